"""A search of a part's privacy, as the finding of a check."""

from collections.abc import Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.inference.fresh_runs import Test
from proofs_as_tests.audit.neighbours.cases import Case, OneRunAudit, Plan
from proofs_as_tests.audit.search import Outcome, search
from proofs_as_tests.audit.trace.sheet import Trace
from proofs_as_tests.check import Context, Finding, InconclusiveError
from proofs_as_tests.rigs.cap import patience
from spec.statement import Violated

FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1000, 10**4, 10**6)
"""The multiples of ε at which the power is measured."""


def sweep(
    plan: Plan, part: object, context: Context, label: str, work: float = 1, risk: float = 1
) -> Outcome:
    """Search with these shares of the check's calls and of its false-alarm probability."""
    runs = Runs(context.derive(label), context.cap, patience=patience(part, context))
    return search(plan, runs, work * context.calls, risk * context.false_alarm)


def as_finding(found: Outcome, trace: Trace, context: Context, **measured: float) -> Finding:
    """The verdict, with the settings that were covered and the bounds that were measured."""
    refused = found.runs.refused
    runs = {subject: made for subject, made in found.runs.made.items() if subject not in refused}
    if not runs and not found.refutation:
        first = next(iter(refused.values()), "there was no time for a run")
        raise InconclusiveError(f"no setting could be run: {first}")
    latest = {test.subject: test for test in found.tests if test.guess or test.refutes}
    if shown := found.refutation or next(iter(latest.values()), None):
        measured |= {
            "epsilon_claimed": shown.subject.epsilon,
            "epsilon_lower_bound": shown.lower_bound,
        }
    covered = [_point(subject) | {"runs": made} for subject, made in runs.items()]
    scope = f"{len(covered):,} setting{'s' * (len(covered) > 1)} with {_ranges(covered)}"
    if refused:
        scope += f"; {len(refused)} more gave no output, as with {min(refused.values())[:120]}"
    return Finding(
        sum(runs.values()),
        _violation(found.refutation) if found.refutation else None,
        scope=scope,
        false_alarm=context.false_alarm,
        measured=measured,
        sweep={
            "power": found.power,
            "trace": asdict(trace),
            "hurried": context.cap.bitten,
            "settings": covered,
            "bounds": [[test.subject.epsilon, test.lower_bound] for test in latest.values()],
        },
    )


def _point(subject: Case | OneRunAudit) -> dict[str, Any]:
    given = subject.settings.items()
    return {name: float(x) if isinstance(x, Fraction) else x for name, x in given}


def _ranges(points: Sequence[dict[str, Any]]) -> str:
    def figure(value: float) -> str:
        power = len(str(int(value))) - 1
        return f"10^{power}" if value == 10**power > 10**4 else f"{value:,.12g}"

    words = {
        "epsilon": "ε {}",
        "delta": "δ {}",
        "scale": "scale {}",
        "columns": "{} columns",
        "way": "way {}",
        "rows": "{} rows",
        "length": "{} counts",
    }
    phrases = []
    for name, phrase in words.items():
        if values := sorted({point[name] for point in points if point.get(name)}):
            ends = dict.fromkeys(map(figure, (values[0], values[-1])))
            phrases.append(phrase.format(" to ".join(ends)))
    return ", ".join(phrases)


def _violation(test: Test) -> Violated:
    subject = test.subject
    claim = f"ε ≤ {subject.epsilon:g}" + (f" at δ = {subject.delta:g}" if subject.delta else "")
    witness = {**subject.settings, **test.witness}
    if isinstance(subject, OneRunAudit):
        witness |= {"test": subject.description, "runs": test.runs}
    else:
        assert test.guess is not None
        events = zip(("first", "second"), test.guess.events, strict=True)
        guesses = (f"the {name} input if {e.words(test.form)}" for name, e in events if e)
        counts = "{} on the first and {} on the second, in {} fresh runs on each"
        witness |= {
            "test": f"guess {', and '.join(guesses)}",
            "first": subject.inputs[0],
            "second": subject.inputs[1],
            "distance": subject.distance,
            "guessed first": counts.format(*test.counts[0], test.runs),
            "guessed second": counts.format(*test.counts[1], test.runs),
        }
    return Violated(claim, f"ε ≥ {test.lower_bound:.4g}", witness)

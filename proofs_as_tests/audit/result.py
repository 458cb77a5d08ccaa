"""One verdict, with its witness and its power, in words and as JSON."""

import dataclasses
import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from proofs_as_tests.audit.inference import binomial
from proofs_as_tests.audit.inference.fresh_runs import Test
from proofs_as_tests.audit.inference.wealth import least_runs
from proofs_as_tests.audit.neighbours.cases import Case, Plan
from proofs_as_tests.audit.outputs.features import Feature
from proofs_as_tests.audit.search import Outcome
from proofs_as_tests.audit.trace.examiner import ACCOUNTED
from proofs_as_tests.audit.trace.sheet import STOPPED, Trace
from proofs_as_tests.targets.plain import printable

FORMAT_VERSION = 2
_ADJACENCIES = {"replace": "one row replaced", "add-remove": "one row added or removed"}
_LONGEST_INPUT, _LONGEST_SHOWN, _SHOWN_ROWS = 400, 1500, 14
_TOO_LONG = "too long to show: run with --json FILE, or read the result's attribute `replay`"
_LAST_BITS = (
    "The leak is in the last bits of floats. With the numbers taken as ideal reals, the search "
    "found no violation. Add exact noise to integers, or audit the design alone "
    "with --no-low-bits."
)


@dataclass(frozen=True)
class AuditResult:
    """With probability at least `confidence`, the true ε at `delta` is ≥ `epsilon_lower_bound`.

    `verdict` is `violated`, `no-violation-found` or `inconclusive`. The `event` came `counts[i]`
    times on `pair[i]`, in `samples` fresh runs on each. `risk` is the error probability of that
    test. The two inputs are `distance` neighbours apart. `last_bits_only` says that the violation
    is in the last bits of floats, and that none was found in the numbers as ideal reals.

    `trace` has the one entry that tracing the noise gave.

    Three figures say what the run could have seen, and are None if nothing. `power` is the least
    multiple of ε at which the same target was refuted. A target that takes no ε has the other two:
    `detectable_epsilon` is the least true ε that an event as frequent as this one would have
    exposed 9 times in 10, and no event rarer than `rarest_visible` could have refuted the claim.

    An audit from a schema has `columns`. Its inputs are tables, which share all but the rows
    `changed[i]`, and its `script` shows a violation. One of given pairs has a `replay` command.
    """

    verdict: str
    epsilon: float
    delta: float
    confidence: float
    trace: tuple[Trace, ...]
    pair: tuple[Any, ...]
    pairs_tried: int
    pairs_made: int
    total_samples: int
    fewest_runs: int
    seconds: float
    capped: bool
    seed: int
    low_bits: bool
    epsilon_lower_bound: float = 0.0
    event: Feature | None = None
    description: str = ""
    opposite: str = ""
    examples: tuple[str, ...] = ()
    counts: tuple[int, ...] = (0, 0)
    samples: int = 0
    runs: tuple[int, ...] = (0, 0)
    risk: float = 0.0
    distance: int = 1
    last_bits_only: bool = False
    power: float | None = None
    detectable_epsilon: float | None = None
    rarest_visible: float | None = None
    unread: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    replay: str = ""
    target: str = ""
    adjacency: str = ""
    environment: str = ""
    columns: tuple[str, ...] = ()
    title: str = ""
    changed: tuple[Any, ...] = ()
    script: str = ""

    @property
    def violated(self) -> bool:
        """Whether the claim is refuted."""
        return self.verdict == "violated"

    @property
    def claim(self) -> str:
        """The claim in words, with any adjacency."""
        claim = f"epsilon = {self.epsilon:g}" + (f", delta = {self.delta:g}" if self.delta else "")
        adjacency = self.adjacency and f", with {_ADJACENCIES[self.adjacency]} ({self.adjacency})"
        return claim + adjacency

    @property
    def headline(self) -> str:
        """The verdict and the claim, in one sentence."""
        if self.violated:
            where = ", in the last bits of floats alone" if self.last_bits_only else ""
            return f"Violated{where}: the target does not keep its claim of {self.claim}."
        if self.trace[0].stops:
            return f"Inconclusive: the noise does not account for the claim {self.claim}."
        if self.verdict == "inconclusive":
            return (
                f"Inconclusive: this run could have missed a violation of the claim {self.claim}."
            )
        return f"No violation found of the claim {self.claim}."

    def facts(self) -> dict[str, str]:
        """The report's lines, by their labels."""
        shown = math.floor(self.epsilon_lower_bound * 1e4) / 1e4
        bound = shown if (shown > self.epsilon) == self.violated else self.epsilon_lower_bound
        counts = "{:,} on the first and {:,} on the second, in {:,} fresh runs on each"
        group = f", for which the claim allows {self.distance} times its epsilon"
        facts = {
            "target": self.target,
            "lower bound": f"epsilon >= {bound}, at {100 * self.confidence:.12g}% confidence",
            "tables": self.title + group * (self.distance > 1),
            "input": "" if self.columns else _brief(self.pair[0]),
            "neighbour": "" if self.columns else _brief(self.pair[1]),
            "event": self.description,
            "for example": ", ".join(self.examples[: 5 if len(str(self.examples)) < 90 else 1]),
            "counts": counts.format(*self.counts, self.samples) if self.samples else "",
            "and also": self.opposite,
            "trace": self.trace[0].summary,
            "power": "" if self.violated else self._power(),
            "effort": f"{self.total_samples:,} runs in {self.seconds:.1f} s, on {self.pairs_tried} "
            f"of {self.pairs_made} pairs, seed {self.seed}",
            "low bits": "" if self.low_bits else "ignored: numbers were taken as ideal reals",
            "environment": self.environment,
            "replay": self.replay if len(self.replay) <= _LONGEST_SHOWN else _TOO_LONG,
        }
        return {label: printable(text) for label, text in facts.items() if text}

    def listing(self, side: int) -> list[tuple[bool, int, list[str]]]:
        """A table's rows: whether it is a changed one, how often it repeats, and its cells."""
        rows, changed, other = self.pair[side], self.changed[side], self.pair[1 - side]
        unlike = (
            at for at, both in enumerate(zip(rows, other, strict=False)) if both[0] != both[1]
        )
        start = next(unlike, len(rows) - len(changed))
        marked = [(start <= at < start + len(changed), row) for at, row in enumerate(rows)]
        return [
            (mark, len(list(same)), ["(missing)" if x is None else printable(str(x)) for x in row])
            for (mark, row), same in groupby(marked)
        ]

    def to_json(self) -> dict[str, Any]:
        """The report that `privlearn audit --json` writes."""
        report = {part.name: getattr(self, part.name) for part in dataclasses.fields(self)}
        if self.columns:
            report["pair"] = [
                [dict(zip(self.columns, r, strict=True)) for r in t] for t in self.pair
            ]
        return {"format_version": FORMAT_VERSION} | {k: plain(v) for k, v in report.items()}

    def __str__(self) -> str:
        lines = [self.headline, *(f"  {label:<12} {text}" for label, text in self.facts().items())]
        sheet = [f"  {printable(row)}" for row in self.trace[0].sheet()]
        lines += ["", "The budget sheet:", *sheet] if sheet else []
        for side, name in enumerate(("first", "second") if self.violated and self.columns else ()):
            size = f"{len(self.pair[side])} row{'s' * (len(self.pair[side]) != 1)}"
            lines += ["", f"The {name} table, of {size}:", *self._drawn(side)]
        return "\n".join([*lines, *([""] if self.notes else []), *map(printable, self.notes)])

    def _drawn(self, side: int) -> list[str]:
        rows = [["", *map(printable, self.columns), ""]]
        for mark, times, cells in self.listing(side):
            rows.append([">" * mark, *cells, f"({times} times)" * (times > 1)])
        if len(rows) > _SHOWN_ROWS:
            rows[_SHOWN_ROWS - 5 : -4] = [["", *["..."] * len(self.columns), ""]]
        widths = [max(1, *map(len, cells)) for cells in zip(*rows, strict=True)]
        return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

    def _power(self) -> str:
        if self.power is not None:
            return f"the same target was refuted when called with {self.power:g} times the epsilon"
        if self.detectable_epsilon is not None:
            least = math.ceil(self.detectable_epsilon * 1e4) / 1e4
            return f"on an event as frequent, a true epsilon of {least} is caught 9 times in 10"
        return "none shown"


def result_of(
    plan: Plan, outcome: Outcome, trace: Trace, confidence: float, min_power: float
) -> AuditResult:
    """The verdict of a search. Without power, or with parts of the output unread, it is no pass."""
    runs, first = outcome.runs, plan.cases[0]
    facts: dict[str, Any] = {"pair": first.inputs, "power": outcome.power}
    if outcome.witness:
        facts |= _witness(outcome.witness, with_limits=not plan.factors)
    is_refuted = outcome.refutation is not None
    doubt = None if is_refuted else _doubt(plan, outcome, trace, min_power, facts)
    unread = tuple(f"{where}: {what}" for where, what in outcome.unread.items())
    notes = [doubt] if doubt else [_LAST_BITS] if facts.get("last_bits_only") else []
    if unread:
        notes.append(
            f"Not read, so a leak there would be missed: {'; '.join(unread)}. Return what is "
            "published as numbers, text, lists, dicts, arrays or frames, and a large output a part "
            "at a time."
        )
    verdict = "violated" if is_refuted else "inconclusive" if notes else "no-violation-found"
    fewest = min(runs.made.values())
    if runs.cap.bitten:
        notes.append(f"The run was {runs.cap}, so another machine may see more or less.")
    if verdict == "no-violation-found":
        rarest = facts.get("rarest_visible")
        notes.append(
            f"This is no proof. Some pairs got only {fewest:,} runs. Rare events escape any "
            f"sampling test{f', here all under {rarest:.1e}' if rarest else ''}. So do other "
            "inputs, other values of epsilon and the time that a call takes."
        )
    return AuditResult(
        verdict=verdict,
        trace=(trace,),
        epsilon=first.epsilon,
        delta=first.delta,
        confidence=confidence,
        pairs_tried=len(runs.made),
        pairs_made=len(plan.cases),
        total_samples=int(runs.done),
        fewest_runs=fewest,
        seconds=runs.cap.elapsed,
        capped=runs.cap.bitten,
        seed=runs.seed,
        low_bits=plan.low_bits,
        unread=unread,
        notes=tuple(notes),
        **facts,
    )


def _witness(test: Test, *, with_limits: bool) -> dict[str, Any]:
    case, step = test.subject, -1 if test.side else 1
    assert isinstance(case, Case) and test.guess is not None
    event, other = test.guess.events[::step]
    counts, other_counts = (tuple(each[::step]) for each in test.counts[::step])
    assert event is not None
    facts = {
        "epsilon_lower_bound": test.lower_bound,
        "pair": case.inputs[::step],
        "event": event,
        "description": event.words(test.form),
        "examples": tuple(test.examples),
        "counts": counts,
        "samples": test.runs,
        "runs": (test.runs, test.runs),
        "risk": test.risk,
        "distance": case.distance,
        "last_bits_only": test.in_last_bits,
    }
    if other is not None:
        words = other.words(test.form)
        facts["opposite"] = "{}: {:,} on the first, {:,} on the second".format(words, *other_counts)
    if with_limits:
        claim = test.runs, case.epsilon, case.delta, test.risk
        facts["detectable_epsilon"] = binomial.detectable_epsilon(counts[0] / test.runs, *claim)
        facts["rarest_visible"] = binomial.rarest_visible(*claim)
    return facts


def _doubt(
    plan: Plan, outcome: Outcome, trace: Trace, min_power: float, facts: dict[str, Any]
) -> str | None:
    """Why a run that refuted nothing could have missed a blatant fault, if it could."""
    runs, epsilon = outcome.runs, plan.cases[0].epsilon
    more = "Allow more seconds or samples" + (
        ", or audit at an epsilon near 1." * (epsilon > 2) or "."
    )
    if trace.stops:
        return STOPPED
    if trace.status == ACCOUNTED and plan.factors:
        return None
    if outcome.power and outcome.power > min_power:
        return f"The power is weaker than the {min_power:g} that was asked for. {more}"
    if len(runs.made) < len(plan.cases):
        return f"The runs were too few to try every pair. {more}"
    if all(len(notes.outputs) < 2 for notes in runs.notes.values()):
        return "The output never varied, so there was nothing to read. Return what is published."
    # An event that is given may well have ceased to occur.
    if outcome.power or facts.get("rarest_visible" if plan.event else "detectable_epsilon"):
        return None
    if not plan.factors or least_runs(epsilon, 1e-4) > runs.done / 8:
        return f"The runs were too few to show even a blatant fault. {more}"
    return (
        f"The target was not refuted even when called with {plan.factors[-1]} times the epsilon, "
        "so nothing shows that this run could see a fault. Check that the target uses its epsilon "
        "and returns what is published, or allow more seconds or samples."
    )


def plain(value: Any) -> Any:
    """The value as strict JSON holds it; what JSON cannot hold becomes its `repr`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Feature):
        value = {"name": value.name, "arguments": value.arguments}
    if isinstance(value, Trace):
        value = dataclasses.asdict(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def _brief(value: Any) -> str:
    text = repr(value.tolist() if isinstance(value, np.ndarray) else value)
    return text if len(text) <= _LONGEST_INPUT else f"{text[:_LONGEST_INPUT]}..."

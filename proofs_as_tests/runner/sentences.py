"""The sentences that every form of a report shares."""

import json
import math
from collections import Counter
from typing import Any

from proofs_as_tests.audit.trace.sheet import STOPPED
from proofs_as_tests.parts import PARTS
from proofs_as_tests.runner.results import Outcome, Report, Result
from proofs_as_tests.targets.plain import printable

OUTCOMES = {
    Outcome.PASSED: "no violation found",
    Outcome.VIOLATED: "violated",
    Outcome.UNSUPPORTED: "skipped",
    Outcome.ERROR: "error",
    Outcome.INCONCLUSIVE: "inconclusive",
}
_LONGEST_SHOWN = 600
_MOST_WITNESS_LINES = 12


def counted(number: int, noun: str) -> str:
    """Such as "1 check" or "2 checks"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(report: Report) -> str:
    """The verdict in a few words."""
    if report.verdict is not Outcome.ERROR:
        return OUTCOMES[report.verdict].capitalize()
    if not report.header.finished:
        return "No verdict: the run was interrupted"
    if errors := report.counts[Outcome.ERROR]:
        return f"No verdict: {counted(errors, 'check')} could not finish"
    return "No verdict: nothing was checked"


def applicable(report: Report) -> list[Result]:
    """The results, less those of checks on parts that the target never offered."""
    offered = (None, *report.target.parts)
    return [r for r in report.checks if r.outcome is not Outcome.UNSUPPORTED or r.part in offered]


def tally(report: Report) -> str:
    """The count of each outcome, zeros included."""
    found = Counter(result.outcome for result in applicable(report))
    counts = ", ".join(f"{found[outcome]} {OUTCOMES[outcome]}" for outcome in report.counts)
    return f"{counted(found.total(), 'check')}: {counts}"


def verdict(report: Report) -> str:
    """The line that a report begins and ends with."""
    return f"{headline(report)}. {tally(report)}."


def caveats(report: Report) -> list[str]:
    """What the verdict does not cover."""
    target, notes = report.target, []
    if any(result.is_stopped for result in report.checks):
        notes.append(STOPPED)
    if report.verdict is Outcome.INCONCLUSIVE and report.powerless:
        notes.append(
            f"No test of the privacy of {', '.join(report.powerless)} could have found a fault"
            + (f" of {least:g} times ε" if (least := report.header.min_power) else "")
            + ", so this run is no pass. Give more --samples, or for a slow part more --seconds."
        )
    if target.kind == "twin":
        notes.append(f"This target is broken on purpose. Its fault: {target.calls_itself}")
    if report.header.only:
        notes.append(f"This is a partial run, of {', '.join(report.header.only)} only.")
    caught = {
        r.id: r.measured["twins_caught"] for r in report.checks if "twins_caught" in r.measured
    }
    if any(caught.values()):
        notes.append(
            f"The checks of your file caught {counted(sum(caught.values()), 'broken twin')}."
        )
    if untried := [id for id, count in caught.items() if not count]:
        notes.append(f"Never seen to fail, for lack of a broken twin: {', '.join(untried)}.")
    if target.kind in ("python", "command"):
        if not target.parts and not report.counts[Outcome.ERROR]:
            notes.append("Names are in lower case. `privlearn init-target` writes each part.")
        if target.parts and target.source.digest is None:
            notes.append("No source file was found to hash. Name the files with --source.")
    elif target.kind == "impl" and not report.own_statements:
        own = sum(result.part is None for result in report.checks)
        notes.append(
            f"{len(report.checks) - own} of the checks test impl as a target, and {own} test the "
            "paper's statements and privlearn's own constructions."
        )
    return notes


def overview(report: Report) -> dict[str, list[str]]:
    """What an auditor signs: the parts, the power and reach of each sweep, and what was skipped."""
    target, results = report.target, applicable(report)
    missing = [part for part in PARTS if part not in target.parts]
    skips: dict[str, list[str]] = {}
    for result in results:
        if result.outcome is Outcome.UNSUPPORTED:
            skips.setdefault(result.reason, []).append(result.id)
    sweeps = [result for result in results if result.sweep and not result.violation]
    sweeps.sort(key=lambda r: -((r.sweep or {}).get("power") or math.inf))  # The weakest first.
    traced = sorted(results, key=lambda result: not (result.trace and result.trace.stops))
    grades = Counter(result.grade for result in results if result.outcome is Outcome.PASSED)
    evidence = ", ".join(f"{name} ({count})" for name, count in grades.most_common())
    lines = {
        "Supplied": [", ".join(target.parts)] if target.parts else [],
        "Not offered": [", ".join(missing)] if missing and target.kind != "twin" else [],
        "Violated": [f"{r.id}: {r.title}" for r in results if r.violation],
        "Unfinished": [r.id for r in results if r.outcome is Outcome.ERROR][:8],
        "Evidence": [evidence] if evidence else [],
        "Traced": [f"{_tested(r)}: {printable(r.trace.summary)}" for r in traced if r.trace],
        "Power": [sentence for result in sweeps for sentence in power(result)],
        "Covered": [f"{_tested(r)}: {counted(r.cases, 'run')} in {r.scope}" for r in sweeps],
        "Capped": [
            f"{r.id}: cut short by the cap of {cap:g} seconds. Give it more --seconds"
            for r in results
            if (cap := r.measured.get("capped_at_seconds")) and not r.violation
        ],
        "Skipped": [f"{', '.join(ids)}: {reason}" for reason, ids in skips.items()],
    }
    return {label: texts for label, texts in lines.items() if texts}


def power(result: Result) -> list[str]:
    """What a sweep that found nothing could have found."""
    assert result.sweep is not None
    name, factor = _tested(result), result.sweep["power"]
    if factor is None:
        sentences = [f"The same test does not refute this {name} at any multiple of its ε tried."]
    else:
        how = f"1/{factor:,g} of its scale" if name == "add_noise" else f"{factor:,g} times its ε"
        sentences = [f"The same test refutes this {name} when it is run at {how}."]
    if "mu_allowed" in result.measured:
        mu, most = result.measured["mu_lower_bound"], result.measured["mu_allowed"]
        sentences.append(
            f"At (ε, δ) = ({result.measured['mu_epsilon']:g}, {result.measured['mu_delta']:g}) it "
            f"has μ ≥ {mu:.3g} (95% confidence), and Gaussian noise may have up to {most:.3g}."
            + (" So if its noise is Gaussian, there is too little." if mu > most else "")
        )
    return sentences


def _tested(result: Result) -> str:
    name = result.part or result.id.removesuffix("-sampled-privacy").replace("-", " ")
    return f"{name} at δ > 0" if result.id.endswith("-approximate-privacy") else name


def settings(report: Report) -> str:
    """What was run, in a line."""
    return f"{report.target.name}, profile {report.header.profile}, seed {report.header.seed}"


def facts(report: Report) -> dict[str, str]:
    """The header of a report, by label."""
    header, target = report.header, report.target
    files = counted(len(target.source.files), "file")
    versions = {**header.versions, **target.libraries}
    lines = {
        "Target": target.name,
        "Calls itself": target.calls_itself if target.kind != "twin" else "",
        "Parts": ", ".join(target.parts),
        "Source SHA-256": f"{target.source.digest} ({files})" if target.source.digest else "",
        "Suite SHA-256": header.suite_digest or "",
        "Profile": header.profile,
        "Seed": str(header.seed),
        "False alarm": f"probability at most {header.false_alarm:g} for the whole run",
        "Finished": f"{'yes' if header.finished else 'no'}, after {header.seconds:.1f} s",
        "Started": header.started,
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    return {label: text for label, text in lines.items() if text}


def details(result: Result) -> dict[str, str]:
    """What went wrong in one check, by label."""
    if result.violation is None:
        return {"cause": result.reason, "replay": result.replay}
    witness = {name: shown(value) for name, value in result.violation["witness"].items()}
    lines = {f"with {name}": text for name, text in witness.items()}
    if len(witness) > _MOST_WITNESS_LINES:
        lines = {"with": "; ".join(f"{name} = {text}" for name, text in witness.items())}
    return {
        "expected": result.violation["expected"],
        "observed": result.violation["observed"],
        **lines,
        "replay": result.replay,
    }


def shown(value: Any) -> str:
    """One value of a witness."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}… (whole in --json)"

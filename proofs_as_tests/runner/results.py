"""What a run found. `to_json` gives the forms that `schemas/report.json` describes."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from proofs_as_tests.audit.trace.sheet import Line, Trace
from proofs_as_tests.check import SWEEPS, Check
from spec.statement import Statement

FORMAT_VERSION = 2


class Outcome(StrEnum):
    """How one check, or a whole run, ended. Only a run is `inconclusive`."""

    PASSED = "no-violation-found"
    VIOLATED = "violated"
    UNSUPPORTED = "unsupported"
    ERROR = "error"
    INCONCLUSIVE = "inconclusive"


EXIT_STATUS = {Outcome.PASSED: 0, Outcome.VIOLATED: 1, Outcome.ERROR: 2, Outcome.INCONCLUSIVE: 2}


@dataclass(frozen=True)
class Result:
    """One check's outcome, in plain data.

    `part` is the part of the target that was tested; None means that the check is about the paper
    or privlearn's own constructions. `reason` explains `unsupported` and `error`. `violation` has
    `expected`, `observed` and `witness`, and `replay` is a command that runs this check alone.
    `sweep` has the power and the settings of a sweep of privacy. `grade` is the `evidence`, told
    apart from a proof of side conditions only.
    """

    id: str
    statement: str
    evidence: str
    title: str
    part: str | None
    outcome: Outcome
    cases: int = 0
    unmet: int = 0
    scope: str = ""
    false_alarm: float = 0.0
    measured: Mapping[str, Any] = field(default_factory=dict)
    violation: Mapping[str, Any] | None = None
    reason: str = ""
    replay: str = ""
    seconds: float = 0.0
    grade: str = ""
    sweep: Mapping[str, Any] | None = None

    @classmethod
    def of(cls, check: Check, outcome: Outcome, **details: Any) -> "Result":
        """A result of `check`."""
        evidence, details = str(check.evidence), {"grade": check.grade, **details}
        return cls(check.id, check.statement, evidence, check.title, check.part, outcome, **details)

    @property
    def trace(self) -> Trace | None:
        """What tracing the noise showed, in a sweep of privacy."""
        found = (self.sweep or {}).get("trace")
        return found and Trace(**found | {"sites": [Line(**each) for each in found["sites"]]})

    @property
    def is_stopped(self) -> bool:
        """Whether the trace found a loss that is neither explained nor confirmed."""
        return self.outcome is Outcome.PASSED and self.trace is not None and self.trace.stops


@dataclass(frozen=True)
class Source:
    """The SHA-256 of each source file by its relative name, and one `digest` of them all."""

    digest: str | None = None
    files: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Description:
    """What was tested. `kind` is `impl`, `python`, `command` or `twin`.

    `calls_itself` is the target's own word. `seeded_parts` take a seed, and so repeat.
    """

    kind: str
    name: str
    calls_itself: str = ""
    parts: tuple[str, ...] = ()
    seeded_parts: tuple[str, ...] = ()
    libraries: Mapping[str, str] = field(default_factory=dict)
    source: Source = Source()


@dataclass(frozen=True, kw_only=True)
class Header:
    """How a run was made. `false_alarm` bounds the chance that correct code is called violated."""

    profile: str
    seed: int
    only: tuple[str, ...]
    false_alarm: float
    finished: bool
    versions: Mapping[str, str]
    suite_digest: str | None
    started: str
    seconds: float
    min_power: float | None = None


@dataclass(frozen=True)
class Report:
    """A run of the suite on one target. `not_covered` lists statements that no check touched."""

    header: Header
    target: Description
    checks: tuple[Result, ...]
    not_covered: tuple[str, ...] = ()
    own_statements: Mapping[str, Statement] = field(default_factory=dict)

    @property
    def counts(self) -> dict[Outcome, int]:
        """How many checks had each outcome."""
        counted = Counter(result.outcome for result in self.checks)
        return {outcome: counted[outcome] for outcome in Outcome if outcome != "inconclusive"}

    @property
    def sweeps(self) -> list[Result]:
        """The results of the sweeps of privacy on the parts that the target offers."""
        return [r for r in self.checks if r.part in self.target.parts and r.id.endswith(SWEEPS)]

    @property
    def powerless(self) -> list[str]:
        """The parts whose privacy was to be tested, and where no sweep could have seen a fault."""
        weakest = self.header.min_power or math.inf
        powers = [(r.part, r.sweep["power"]) for r in self.sweeps if r.sweep]
        seeing = {part for part, power in powers if power and power <= weakest}
        seeing |= {r.part for r in self.sweeps if r.violation}
        seeing |= {r.part for r in self.sweeps if r.trace and r.trace.status != "opaque"}
        return list(dict.fromkeys(str(r.part) for r in self.sweeps if r.part not in seeing))

    @property
    def verdict(self) -> Outcome:
        """A violation stands whatever else went wrong. A run that checked nothing is an error."""
        counts = self.counts
        if counts[Outcome.VIOLATED]:
            return Outcome.VIOLATED
        if counts[Outcome.ERROR] or not counts[Outcome.PASSED] or not self.header.finished:
            return Outcome.ERROR
        return (
            Outcome.INCONCLUSIVE
            if self.powerless or any(r.is_stopped for r in self.checks)
            else Outcome.PASSED
        )

    def to_json(self) -> dict[str, Any]:
        """The report as JSON data."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            "counts": self.counts,
            **asdict(self.header),
            "target": asdict(self.target),
            "checks": [asdict(result) for result in self.checks],
            "trace": [asdict(r.trace) | {"check": r.id} for r in self.checks if r.trace],
            "not_covered": self.not_covered,
        }


@dataclass(frozen=True)
class TwinResult:
    """What the check meant for one broken twin made of it."""

    id: str
    fault: str
    result: Result

    @property
    def caught(self) -> bool:
        """It must be refuted or stopped: an error would not tell an auditor what is wrong."""
        return self.result.outcome is Outcome.VIOLATED or self.result.is_stopped


@dataclass(frozen=True)
class SelfTest:
    """The suite tried on broken twins, which it must reject, and on `correct` targets.

    `without_twin` lists checks that have never been seen to fail.
    """

    header: Header
    twins: tuple[TwinResult, ...]
    correct: tuple[Report, ...]
    without_twin: tuple[str, ...]

    @property
    def verdict(self) -> Outcome:
        """`violated` here means that the suite is at fault."""
        outcomes = {twin.result.outcome for twin in self.twins if not twin.caught}
        verdicts = {report.verdict for report in self.correct}
        missed = outcomes & {Outcome.PASSED, Outcome.UNSUPPORTED}
        if missed or self.without_twin or Outcome.VIOLATED in verdicts:
            return Outcome.VIOLATED
        unsure = {Outcome.ERROR, Outcome.INCONCLUSIVE} & (outcomes | verdicts)
        return Outcome.ERROR if unsure or not self.header.finished else Outcome.PASSED

    def to_json(self) -> dict[str, Any]:
        """The self-test as JSON data."""
        return {
            "format_version": FORMAT_VERSION,
            "verdict": self.verdict,
            **asdict(self.header),
            "twins": [asdict(twin) | {"caught": twin.caught} for twin in self.twins],
            "correct": [report.to_json() for report in self.correct],
            "without_twin": self.without_twin,
        }

"""A check, its broken twins, and the loops that run a checker over many cases."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cache, wraps
from typing import Any, TypeVar, cast

import hypothesis
import numpy as np
from hypothesis.strategies import SearchStrategy

from proofs_as_tests.audit.budget import Cap
from spec.solver import Claim, Refuted, Undecided, decide
from spec.statement import SIDE_CONDITIONS, Evidence, Holds, NotMet, Verdict, Violated

Case = TypeVar("Case")
Size = TypeVar("Size")
Subject = TypeVar("Subject")

SWEEPS = ("-sampled-privacy", "-approximate-privacy")
CALLS, SECONDS = 100_000, 120
"""The work of a sweep, and the cap on a check, in the quick profile."""


class Profile(StrEnum):
    """How hard a run tries."""

    QUICK = "quick"
    THOROUGH = "thorough"


class UnsupportedError(Exception):
    """The target lacks what this check needs. The message says what."""


class InconclusiveError(Exception):
    """The check learnt too little to pass: too few cases, or a solver that did not decide."""


@dataclass(frozen=True)
class Context:
    """What a run gives one check. `false_alarm` is this check's share of the run's budget.

    `calls` is the work of a sweep of privacy. The `cap` on time may cut a check's plan short.
    """

    profile: Profile = Profile.QUICK
    seed: int = 0
    false_alarm: float = 1e-6
    calls: float = CALLS
    cap: Cap = field(default_factory=Cap, compare=False)

    def size(self, quick: Size, thorough: Size) -> Size:
        """The value for this profile."""
        return quick if self.profile is Profile.QUICK else thorough

    def derive(self, label: str) -> int:
        """A seed fixed by the run's seed and `label`, and unrelated to that of any other label."""
        return int.from_bytes(hashlib.sha256(f"{self.seed}/{label}".encode()).digest()[:7])

    def rng(self, label: str = "") -> np.random.Generator:
        """A generator seeded by `derive(label)`."""
        return np.random.default_rng(self.derive(label))


@dataclass(frozen=True)
class Finding:
    """What a check that ran to its end found.

    `cases` met the hypotheses and `unmet` did not. `scope` says what was covered, such as the size
    up to which a search was exhaustive. `false_alarm` bounds the chance that a correct subject is
    reported as violating. `measured` holds figures for the report; a privacy test gives
    `epsilon_claimed` and `epsilon_lower_bound`. A sweep of privacy gives its power and settings as
    `sweep`, in the form that `schemas/report.json` describes.
    """

    cases: int
    violation: Violated | None = None
    unmet: int = 0
    scope: str = ""
    false_alarm: float = 0.0
    measured: Mapping[str, float] = field(default_factory=dict)
    sweep: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Twin:
    """A `subject` with one `fault`, which the check with the id `check` must find violated."""

    id: str
    check: str
    fault: str
    subject: Any


@dataclass(frozen=True)
class Scope:
    """What the cases of a check cover. The other fields are the arguments of `for_each`."""

    text: str
    least: int = 1
    false_alarm: float = 0.0


Cases = Iterator[Scope | Verdict]
"""What a check yields: its scope, and then the verdict on each case, the smallest case first."""
Runner = Callable[[Any, Context], Finding | Cases]


@dataclass(frozen=True, eq=False)
class Check:
    """One piece of evidence for the statement with the id `statement`.

    `run` is given the thing under test. That is the target's part called `part`, if there is one
    (see `proofs_as_tests.parts`), and otherwise `subject`: a construction, formula or constant of
    the specification. A twin puts something broken in the same place. A proof is `whole` if what
    it proves is the statement's own conclusion.
    """

    id: str
    statement: str
    evidence: Evidence
    title: str
    run: Callable[[Any, Context], Finding]
    part: str | None = None
    subject: Any = None
    whole: bool = False
    twins: list[Twin] = field(default_factory=list)
    borrowed: list[str] = field(default_factory=list)

    @property
    def grade(self) -> str:
        """What a pass shows about the statement."""
        partly = self.evidence is Evidence.PROVED and not self.whole
        return SIDE_CONDITIONS if partly else str(self.evidence)

    @property
    def is_sweep(self) -> bool:
        """Whether it sweeps a part's privacy, which takes long and must show some power."""
        return self.part is not None and self.id.endswith(SWEEPS)

    def twin(self, id: str, fault: str, subject: Any) -> None:
        """Add a broken subject that this check must reject."""
        self.twins.append(Twin(id, self.id, fault, subject))

    def falsified(self, fault: str, subject: Any) -> None:
        """Add the twin `ID-falsified`: a formula or construction that makes the statement false."""
        self.twin(f"{self.id}-falsified", fault, subject)

    def broken(
        self, id: str, shape: Callable[[Any], Any] = lambda subject: subject
    ) -> Callable[[Subject], Subject]:
        """Add the function or class below, after `shape`, as a twin. Its docstring is the fault."""

        def add(subject: Subject) -> Subject:
            self.twin(id, summary(subject) + ".", shape(subject))
            return subject

        return add

    def also_rejects(self, *ids: str) -> None:
        """Name twins of other checks, which this one must reject as well."""
        self.borrowed.extend(ids)


REGISTERED: dict[str, Check] = {}
"""The checks of the modules imported so far. `catalogue.checks` imports them all."""
FOREIGN: list[Check] = []
"""Those of any other module. Importing a user's file must not change our own suite."""


def summary(described: object) -> str:
    """The first line of a docstring, without its full stop."""
    return (described.__doc__ or "").partition("\n")[0].removesuffix(".")


@dataclass(frozen=True)
class Grade:
    """Makes a check of the function that it decorates, with the docstring as its title."""

    evidence: Evidence

    def __call__(
        self,
        id: str,
        statement: str,
        *,
        part: str | None = None,
        subject: Any = None,
        title: str = "",
        whole: bool = False,
    ) -> Callable[[Runner], Check]:
        def register(function: Runner) -> Check:
            def run(subject: Any, context: Context) -> Finding:
                found = function(subject, context)
                return found if isinstance(found, Finding) else gather(found)

            name = title or summary(function)
            check = Check(id, statement, self.evidence, name, run, part, subject, whole)
            if not getattr(function, "func", function).__module__.startswith("proofs_as_tests."):
                FOREIGN.append(check)
            elif REGISTERED.setdefault(id, check) is not check:
                raise RuntimeError(f"two checks have the id {id}")
            return check

        return register


exhaustive = Grade(Evidence.EXHAUSTIVE)
property_based = Grade(Evidence.PROPERTY)
statistical = Grade(Evidence.STATISTICAL)
example_based = Grade(Evidence.EXAMPLES)
along_paths = Grade(Evidence.PATHS)


def proved(
    id: str, statement: str, subject: Any, *, given: str = "", whole: bool = False
) -> Callable[[Callable[[Any], Iterable[Claim]]], Check]:
    """Make the check that proves `claims(subject)`. A twin puts a falsified formula for `subject`.

    `given` names a textbook fact that the claims start from, such as Hoeffding's inequality. Say
    `whole` only if the claims end in the statement's own conclusion.
    """
    scope = "all values of the parameters" + (f", given {given}" if given else "")
    scope = scope if whole else f"side conditions only, for {scope}"

    def register(claims: Callable[[Any], Iterable[Claim]]) -> Check:
        title = summary(claims)
        make = Grade(Evidence.PROVED)(id, statement, subject=subject, title=title, whole=whole)
        return make(wraps(claims)(lambda formula, _: prove(claims(formula), scope=scope)))

    return register


def accepts(part: Callable[..., object], parameter: str) -> bool:
    """Whether a target's part names an optional parameter, such as `noise` or `seed`."""
    try:
        return parameter in inspect.signature(part).parameters
    except (TypeError, ValueError):
        return False


def needs(part: Callable[..., object], parameter: str, *, pure: bool = True) -> None:
    """End the check as unsupported unless the part takes this parameter.

    A check that injects `noise` is of `pure` privacy, unless it says otherwise.
    """
    if not accepts(part, parameter):
        raise UnsupportedError(f"the part lacks the argument `{parameter}`. Let it take one")
    if pure and parameter == "noise":
        needs_pure(part)


def needs_pure(part: Callable[..., object]) -> None:
    """End the check as unsupported if the part refuses δ = 0."""
    if getattr(part, "delta", 0):
        raise UnsupportedError("this check is of pure privacy, and the part refuses `delta=0`")


def for_each(
    verdicts: Iterable[Verdict], *, scope: str, least: int = 1, false_alarm: float = 0.0
) -> Finding:
    """Go through listed cases up to the first violation; list the smallest first.

    Fewer than `least` cases that meet the hypotheses are no pass.
    """
    met = unmet = 0
    for verdict in verdicts:
        if not isinstance(verdict, Verdict):
            raise TypeError(f"the check gave {verdict!r}. Give the verdict of require(...)")
        if isinstance(verdict, Violated):
            return Finding(met + 1, verdict, unmet, scope, false_alarm)
        met += isinstance(verdict, Holds)
        unmet += isinstance(verdict, NotMet)
    _require_met(met, unmet, least)
    return Finding(met, None, unmet, scope, false_alarm)


def _require_met(met: int, unmet: int, least: int) -> None:
    if met < least:
        raise InconclusiveError(
            f"only {met} of {met + unmet} cases met the hypotheses, and {least} are needed"
        )


def gather(cases: Cases) -> Finding:
    """What `for_each` finds in the cases that a check yields."""
    scope, verdicts = next(cases, None), cast(Iterator[Verdict], cases)
    assert isinstance(scope, Scope), "a check yields its scope first"
    return for_each(verdicts, scope=scope.text, least=scope.least, false_alarm=scope.false_alarm)


def best_of(verdicts: Iterable[Verdict]) -> Verdict:
    """For a subject that may fail by chance: the first try that does not, or else the last."""
    for verdict in verdicts:
        if not isinstance(verdict, Violated):
            break
    return verdict


def witnessed(verdict: Verdict, **witness: object) -> Verdict:
    """The verdict. A violation gets this witness in place of its own, which may be far longer."""
    return replace(verdict, witness=witness) if isinstance(verdict, Violated) else verdict


class _ViolationError(AssertionError):
    """Tells Hypothesis that the current case is one to shrink."""


def for_all(
    context: Context, cases: SearchStrategy[Case], checker: Callable[[Case], Verdict], examples: int
) -> Iterator[Verdict]:
    """The verdicts on cases that Hypothesis generates, up to a violation, which it shrinks.

    At least a third of `examples` must meet the hypotheses.
    """
    passed: list[Verdict] = []
    violations: list[Violated] = []

    @hypothesis.seed(context.derive("hypothesis"))
    @hypothesis.settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
        suppress_health_check=list(hypothesis.HealthCheck),
        report_multiple_bugs=False,
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(cases)
    def search(case: Case) -> None:
        verdict = checker(case)
        if isinstance(verdict, Violated):
            violations.append(verdict)
            raise _ViolationError
        if not violations:
            passed.append(verdict)

    try:
        search()
    except (_ViolationError, hypothesis.errors.Flaky):
        # A subject with its own randomness may not repeat a violation; it still happened.
        if not violations:
            raise
    yield from (*passed, *violations[-1:])
    met = sum(isinstance(verdict, Holds) for verdict in passed)
    _require_met(met, len(passed) - met, max(1, examples // 3))


_decide = cache(decide)  # Many checks prove parts of one graph.


def prove(claims: Iterable[Claim], *, scope: str) -> Finding:
    """Decide each claim. One counterexample is a violation, and an undecided claim is no pass."""
    proved = 0
    undecided = []
    for claim in claims:
        decision = _decide(claim)
        if isinstance(decision, Refuted):
            witness = {str(symbol): value for symbol, value in decision.counterexample.items()}
            violation = Violated(f"{claim.name}: {claim.conclusion}", "false here", witness)
            return Finding(proved + 1, violation, scope=scope)
        if isinstance(decision, Undecided):
            undecided.append(f"{claim.name}: {decision.reason}")
        else:
            proved += 1
    if undecided or not proved:
        advice = "; take logarithms of powers, or split the claim into steps"
        cause = "; ".join(undecided) + advice if undecided else "there was nothing to prove"
        raise InconclusiveError(cause)
    return Finding(proved, scope=scope)

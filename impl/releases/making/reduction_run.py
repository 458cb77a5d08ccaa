"""A release by the paper's reduction, plain or boosted, under a budgeted or a theorem plan."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.models.estimator import one_thread
from impl.models.mixture import Mixture
from impl.models.staircase import Median, Staircase
from impl.models.synopses import MAX_TABULATED, Synopsis, Thresholds, on_integers
from impl.queries.circuits import Circuit
from impl.queries.distributions import MAX_LISTED, Weighted
from impl.queries.domain import Domain
from impl.reduction import learners
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.boosting import boost_thresholds
from impl.reduction.boosting_plans import budgeted_boosting, require_boostable, theorem_boosting
from impl.reduction.labels import Fitter
from impl.reduction.plans import Goal, staged_plan, theorem_plan
from impl.reduction.stages import learn_in_stages
from impl.releases.certificate import (
    Certificate,
    certificate_share,
    certify_conjunctions,
    certify_queries,
)
from impl.releases.certificate.measured_errors import DEFAULT_GAMMA as CERTIFIED_GAMMA
from impl.releases.making.classes import MAX_CERTIFIED, Asked
from impl.releases.making.run_settings import writable
from impl.releases.making.workloads import Given, distribution_of
from impl.releases.terms import Promise
from spec import protocols
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import Learner
from spec.queries import Conjunctions, Query
from spec.schedule import Parameters, Schedule

LEARNERS: dict[str, Callable[[Domain], Learner | Fitter]] = {
    "ptf": lambda _: learners.PTFLearner(),
    "mixture": learners.MixtureLearner,
    "rows": lambda _: learners.RowLearner(),
    "sieve": lambda _: learners.SieveLearner(),
    "low-degree": lambda _: learners.LowDegreeLearner(),
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options that only the reduction has. None leaves the default."""

    learner: str | Learner | None = None
    distribution: Given | None = None
    plan: str | None = None
    alpha: Number | None = None
    gamma: Number | None = None
    constants: str | None = None

    @property
    def given(self) -> list[str]:
        """The names of those that were set."""
        return [name for name, value in vars(self).items() if value is not None]


class Run:
    """One run's public settings, all checked before `carry_out` spends anything."""

    def __init__(
        self, asked: Asked, domain: Domain, choices: Choices, beta: Fraction, *, boosted: bool
    ) -> None:
        if choices.plan not in (None, "budgeted", "theorem"):
            raise InputError(f"There is no plan {choices.plan!r}. Choose budgeted or theorem.")
        self.is_theorem = choices.plan == "theorem"
        if choices.constants is not None and not self.is_theorem:
            raise InputError("Only a theorem plan has constants. Add --plan theorem.")
        self.asked, self.beta, self.boosted = asked, beta, boosted
        self.constants = choices.constants or "paper"
        self.alpha = Goal.alpha if choices.alpha is None else proportion(choices.alpha, "alpha")
        self.gamma = None if choices.gamma is None else proportion(choices.gamma, "gamma")
        writable(self.alpha, "alpha")
        writable(self.gamma or Goal.gamma, "gamma")
        is_staged = not (boosted or self.is_theorem)
        self.learners = _learners(choices.learner, asked, domain, is_staged=is_staged)
        given = "uniform" if choices.distribution is None else choices.distribution
        self.distribution, self.word = distribution_of(given, asked, domain)
        if boosted and (self.gamma is not None or self.word not in ("uniform", "workload")):
            raise InputError(
                "Boosting aims at every query of the class or of a workload. Leave out gamma, and "
                "give no distribution but a workload."
            )

    def carry_out(self, kernel: Kernel, ledger: Ledger, rng: np.random.Generator) -> dict[str, Any]:
        """The synopsis, the query class and the certificate or promise, as fields of a release."""
        kernel = kernel.asking(self.asked.queries)
        kept = 0 if self.is_theorem else certificate_share(kernel)
        step = "boost the threshold oracle" if self.boosted else "ask the threshold oracle"
        learning, effort, promise = kernel.part(1 - kept, step), None, None
        learnt: Any
        with one_thread():
            if self.boosted or self.is_theorem:
                run = self._boost if self.boosted else self._learn
                learnt, promise = run(learning, ledger, rng)
            else:
                problem = self.asked.queries, self._learner, kernel.rows, learning.allowance
                plan = staged_plan(*problem, Goal(**self._aims), self._support)
                given = learning, self.asked.queries, self.distribution, self.learners, plan
                learnt, effort = learn_in_stages(*given, rng)
        synopsis = self._kept(learnt)
        record = dict(self.asked.record)
        if self.word != "uniform":
            record["distribution"] = self.word
        fields = {"synopsis": synopsis, "query_class": record, "effort": effort}
        if promise is not None:
            return fields | {"promise": promise}
        certifying = kernel.part(kept, "certify the error")
        return fields | {"certificate": self._certify(certifying, synopsis, rng)}

    @property
    def _learner(self) -> Any:
        return next(iter(self.learners.values()))

    @property
    def _aims(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta, "gamma": self.gamma or Goal.gamma}

    @property
    def _support(self) -> int:
        if isinstance(self.distribution, Weighted):
            return self.distribution.support_size
        return self.asked.size if self.word == "uniform" else self.asked.queries.size

    def _members(self) -> list[Query]:
        listed = self.distribution if isinstance(self.distribution, Weighted) else None
        return list(listed or self.asked.members)

    def _promise(self, schedule: Schedule) -> Promise:
        """What a theorem plan's schedule promises, and the sample bound that it was made from."""
        assert isinstance(schedule, Parameters)
        writable(Fraction(schedule.b_base), "The learner's sample bound")
        name = next(iter(self.learners))
        return Promise(
            self.alpha,
            self.beta,
            Fraction(0) if self.boosted else self.gamma or Goal.gamma,
            learner=name if name in LEARNERS else type(self._learner).__name__,
            built_in=name in LEARNERS,
            sample_bound=schedule.b_base,
            constants=self.constants,
        )

    def _learn(
        self, kernel: Kernel, ledger: Ledger, rng: np.random.Generator
    ) -> tuple[Staircase, Promise]:
        schedule = theorem_plan(
            self.asked.queries,
            self._learner,
            kernel.rows,
            epsilon=ledger.epsilon,
            delta=ledger.delta,
            constants=self.constants,
            uniform=self.word == "uniform",
            **self._aims,
        )
        if min(schedule.b_iter, self._support) > MAX_LISTED:
            raise InputError(
                f"The theorem needs {schedule.min_rows:,} rows, and there are enough. But its "
                f"{schedule.b_iter:,} queries would be drawn one at a time; the limit is "
                f"{MAX_LISTED:,}. Use the budgeted plan, or a smaller class."
            )
        given = kernel, self.asked.queries, self.distribution, self._learner, schedule
        promise = self._promise(schedule)
        return learn_thresholds(*given, rng), promise

    def _boost(
        self, kernel: Kernel, ledger: Ledger, rng: np.random.Generator
    ) -> tuple[Median, Promise | None]:
        require_boostable(self._learner, self._support)  # Before they are listed.
        problem, listed = (self.asked.queries, self._learner, kernel.rows), self._members()
        if not self.is_theorem:
            plan = budgeted_boosting(*problem, kernel.allowance, self.alpha, len(listed))
        elif ledger.delta:
            raise InputError("The boosted theorem is for delta = 0. Leave out delta.")
        else:
            plan = theorem_boosting(
                *problem, Goal(**self._aims), ledger.epsilon, self.constants, len(listed)
            )
        given = kernel, self.asked.queries, self._learner, plan
        promise = self._promise(plan.schedule) if self.is_theorem else None
        return boost_thresholds(*given, rng, listed=listed), promise

    def _kept(self, learnt: Staircase | Median | Synopsis) -> Synopsis:
        """What the release stores. A fit is kept whole, and not rounded to its thresholds."""
        if not isinstance(learnt, Staircase | Median):
            return learnt
        kept = Thresholds((learnt,) if isinstance(learnt, Staircase) else learnt.rounds)
        if self.asked.size > MAX_TABULATED:
            return kept
        return kept.tabulated(list(self.asked.members), self.asked.queries.bits)

    def _certify(self, kernel: Kernel, synopsis: Synopsis, rng: np.random.Generator) -> Certificate:
        workload, given = self.asked.workload, (kernel, on_integers(synopsis), rng)
        is_listed = self.word == "uniform" and self._support <= MAX_CERTIFIED
        if is_listed and workload and isinstance(synopsis, Mixture):  # The same, and far faster.
            return certify_conjunctions(kernel, workload, synopsis.estimate, rng, beta=self.beta)
        if self.word in ("uniform", "workload") and self._support <= MAX_CERTIFIED:
            return certify_queries(*given, beta=self.beta, queries=self._members())
        gamma = self.gamma or CERTIFIED_GAMMA
        return certify_queries(*given, beta=self.beta, distribution=self.distribution, gamma=gamma)


def _learners(
    given: str | Learner | None, asked: Asked, domain: Domain, *, is_staged: bool
) -> dict[str, Learner | Fitter]:
    """By name, in the order of trying: by default a fit of all thresholds, then the paper's."""
    if given is None:
        names = {Conjunctions: ["mixture", "ptf"], Circuit: ["rows", "low-degree"]}
        chosen = names.get(type(asked.queries), ["sieve"])
        return {name: LEARNERS[name](domain) for name in (chosen if is_staged else chosen[-1:])}
    if type(given) is learners.MixtureLearner:
        given = "mixture"  # What it stores must be over the table's own columns.
    if not isinstance(given, str):
        return {"given": _own(given)}
    if given not in LEARNERS:
        raise InputError(
            f"There is no learner {given!r}. Choose one of {', '.join(LEARNERS)}, or your own."
        )
    if given == "rows" and not is_staged:
        raise InputError(
            "The learner 'rows' fits all thresholds at once, and runs neither boosted nor under a "
            "theorem plan. Use the learner 'low-degree'."
        )
    return {given: LEARNERS[given](domain)}


def _own(given: Learner) -> Learner:
    made: Any = given() if isinstance(given, type) else given
    if not callable(getattr(made, "learn", None)) or getattr(made, "access", None) not in list(
        protocols.Access
    ):
        raise InputError(
            f"A {type(made).__name__} is no learner. Give it a method learn(task, oracle, rng), "
            "and an attribute `access` that is 'sampling' or 'evaluation'."
        )
    learner: Learner = made
    return learner

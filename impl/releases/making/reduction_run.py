"""A release by the paper's reduction, plain or boosted, under a budgeted or a theorem plan."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from impl.kernel import Kernel
from impl.models.estimator import one_thread
from impl.models.mixture import Mixture
from impl.models.staircase import Median, Staircase
from impl.models.synopses import MAX_TABULATED, Synopsis, Thresholds, on_integers, require_storable
from impl.queries.circuits import Circuit
from impl.queries.distributions import MAX_HELD, Weighted
from impl.queries.domain import Domain
from impl.queries.kinds import OWN
from impl.queries.own_class import OwnClass
from impl.reduction import learners
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.boosting import (
    boost_thresholds,
    budgeted_boosting,
    require_boostable,
    theorem_boosting,
)
from impl.reduction.labels import Fitter
from impl.reduction.plans import Goal, staged_plan, theorem_plan
from impl.reduction.rehearsal import rehearse
from impl.reduction.stages import learn_in_stages
from impl.releases import certificate
from impl.releases.asking.query_classes import MAX_CERTIFIED, Asked
from impl.releases.making.arguments import distribution_of
from impl.releases.making.request import Request
from impl.releases.making.run_settings import Spending
from impl.releases.terms import Certificate, Promise, writable
from spec.errors import InputError
from spec.exact import proportion
from spec.own_objects import own_learner
from spec.protocols import Learner
from spec.queries import Conjunctions, Parities, Query, QueryClass
from spec.schedule import Parameters, Schedule

LEARNERS: dict[str, Callable[[Domain], Learner | Fitter]] = {
    "ptf": lambda _: learners.PTFLearner(),
    "mixture": learners.MixtureLearner,
    "rows": lambda _: learners.RowLearner(),
    "heavy-rows": lambda _: learners.HeavyRowLearner(),
    "sieve": lambda _: learners.SieveLearner(),
    "low-degree": lambda _: learners.LowDegreeLearner(),
}

_DEFAULTS = {
    Conjunctions: ["mixture", "ptf"],
    Circuit: ["rows", "low-degree"],
    Parities: ["heavy-rows", "sieve"],
    OwnClass: ["low-degree"],
}
_LISTED = ("uniform", "workload")


class Run:
    """One run's public settings, all checked before `carry_out` spends anything."""

    def __init__(self, request: Request, asked: Asked, spending: Spending) -> None:
        self.request, self.asked = request, asked
        self.ledger, self.rng = spending.ledger, spending.rng
        self.is_theorem, self.is_boosted = request.plan == "theorem", request.method == "boosted"
        self.constants = request.constants or "paper"
        aims = {"alpha": request.alpha, "gamma": request.gamma}
        exact = {n: writable(proportion(x, n), n) for n, x in aims.items() if x is not None}
        self.goal = Goal(beta=spending.beta, **exact)
        is_staged = not (self.is_boosted or self.is_theorem)
        self.learners = _learners(request.learner, asked, is_staged=is_staged)
        self.learner: Any = next(iter(self.learners.values()))
        given = "uniform" if request.distribution is None else request.distribution
        self.distribution, self.word = distribution_of(given, asked)
        self.members: Iterable[Query] = asked.members
        self.support = asked.size if self.word == "uniform" else asked.queries.size
        if isinstance(self.distribution, Weighted):
            self.members, self.support = self.distribution, self.distribution.support_size
        if self.is_boosted and ("gamma" in exact or self.word not in _LISTED):
            raise InputError(
                "Boosting aims at every query of the class or of a workload. Leave out gamma, and "
                "give no distribution but a workload."
            )
        self.queries: QueryClass = asked.queries
        if "given" in self.learners:
            if isinstance(self.queries, OwnClass):
                self.queries = self.queries.given  # Their learner may use all that their class has.
            in_memory = asked.kind != OWN if request.in_memory is None else request.in_memory
            if not in_memory and not isinstance(self.learner, Fitter):
                hypothesis = rehearse(self.learner, self.queries, self.distribution)
                if asked.size > MAX_TABULATED:
                    require_storable(hypothesis)

    def carry_out(self, kernel: Kernel) -> dict[str, Any]:
        """The synopsis, the query class and the certificate or promise, as fields of a release."""
        kernel = kernel.asking(self.asked.queries)
        kept = 0 if self.is_theorem else certificate.certificate_share(kernel)
        step = "boost the threshold oracle" if self.is_boosted else "ask the threshold oracle"
        learn = self._boost if self.is_boosted else self._learn if self.is_theorem else self._stage
        with one_thread():
            learnt, fields = learn(kernel.part(1 - kept, step))
        synopsis, record = self._kept(learnt), self.asked.to_json()
        if self.word != "uniform":
            record["distribution"] = self.word
        if not self.is_theorem:
            fields["certificate"] = self._certify(kernel.part(kept, "certify the error"), synopsis)
        return fields | {"method": self.request.method, "synopsis": synopsis, "query_class": record}

    def _stage(self, kernel: Kernel) -> tuple[Any, dict[str, Any]]:
        rows, allowance = kernel.rows, kernel.allowance
        plan = staged_plan(self.queries, self.learner, rows, allowance, self.goal, self.support)
        learnt, effort = learn_in_stages(
            kernel, self.queries, self.distribution, self.learners, plan, self.rng
        )
        return learnt, {"effort": effort}

    def _learn(self, kernel: Kernel) -> tuple[Any, dict[str, Any]]:
        schedule = theorem_plan(
            self.queries,
            self.learner,
            kernel.rows,
            epsilon=self.ledger.epsilon,
            delta=self.ledger.delta,
            constants=self.constants,
            uniform=self.word == "uniform",
            **vars(self.goal),
        )
        if min(schedule.b_iter, self.support) > MAX_HELD:
            raise InputError(
                f"The theorem needs {schedule.min_rows:,} rows, and there are enough. But its "
                f"{schedule.b_iter:,} queries would be drawn one at a time; the limit is "
                f"{MAX_HELD:,}. Use the budgeted plan, or a smaller class."
            )
        fields = {"promise": self._promise(schedule)}
        given = kernel, self.queries, self.distribution, self.learner, schedule
        return learn_thresholds(*given, self.rng), fields

    def _boost(self, kernel: Kernel) -> tuple[Any, dict[str, Any]]:
        require_boostable(self.learner, self.support)  # Before they are listed.
        problem, listed, fields = (self.queries, self.learner, kernel.rows), list(self.members), {}
        if not self.is_theorem:
            plan = budgeted_boosting(*problem, kernel.allowance, self.goal.alpha, len(listed))
        elif self.ledger.delta:
            raise InputError("The boosted theorem is for delta = 0. Leave out delta.")
        else:
            epsilon = self.ledger.epsilon
            plan = theorem_boosting(*problem, self.goal, epsilon, self.constants, len(listed))
            fields["promise"] = self._promise(plan.schedule)
        median = boost_thresholds(kernel, self.queries, self.learner, plan, self.rng, listed=listed)
        return median, fields

    def _promise(self, schedule: Schedule) -> Promise:
        """What a theorem plan's schedule promises, and the sample bound that it was made from."""
        assert isinstance(schedule, Parameters)
        writable(Fraction(schedule.b_base), "The learner's sample bound")
        name = next(iter(self.learners))
        return Promise(
            self.goal.alpha,
            self.goal.beta,
            Fraction(0) if self.is_boosted else self.goal.gamma,
            learner=name if name in LEARNERS else type(self.learner).__name__,
            built_in=name in LEARNERS,
            sample_bound=schedule.b_base,
            constants=self.constants,
        )

    def _kept(self, learnt: Staircase | Median | Synopsis) -> Synopsis:
        """What the release stores. A fit is kept whole, and not rounded to its thresholds."""
        if not isinstance(learnt, Staircase | Median):
            return learnt
        kept = Thresholds((learnt,) if isinstance(learnt, Staircase) else learnt.rounds)
        if self.asked.size > MAX_TABULATED:
            return kept
        return kept.tabulated(list(self.asked.members), self.asked.queries.bits)

    def _certify(self, kernel: Kernel, synopsis: Synopsis) -> Certificate:
        rng, beta, answers = self.rng, self.goal.beta, on_integers(synopsis)
        if self.word not in _LISTED or self.support > MAX_CERTIFIED:
            gamma = certificate.DEFAULT_GAMMA if self.request.gamma is None else self.goal.gamma
            return certificate.certify_queries(
                kernel, answers, rng, beta=beta, distribution=self.distribution, gamma=gamma
            )
        if self.word == "uniform" and isinstance(synopsis, Mixture):  # The same, and far faster.
            workload = self.asked.workload
            return certificate.certify_conjunctions(kernel, workload, synopsis.estimate, rng, beta)
        return certificate.certify_queries(kernel, answers, rng, beta=beta, queries=self.members)


def _learners(
    given: str | Learner | None, asked: Asked, *, is_staged: bool
) -> dict[str, Learner | Fitter]:
    """By name, in the order of trying: by default a fit of all thresholds, then the paper's."""
    if given is None:
        chosen = _DEFAULTS[type(asked.queries)]
        return {
            name: LEARNERS[name](asked.domain) for name in (chosen if is_staged else chosen[-1:])
        }
    if type(given) is learners.MixtureLearner:
        given = "mixture"  # What it stores must be over the table's own columns.
    if not isinstance(given, str):
        return {"given": own_learner(given)}
    if given not in LEARNERS:
        raise InputError(
            f"There is no learner {given!r}. Choose one of {', '.join(LEARNERS)}, or your own."
        )
    if given in ("rows", "heavy-rows") and not is_staged:
        raise InputError(
            f"The learner {given!r} fits all thresholds at once, and runs neither boosted nor "
            "under a theorem plan. Use the learner 'low-degree'."
        )
    return {given: LEARNERS[given](asked.domain)}

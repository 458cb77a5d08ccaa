"""Run PrivLearn again and again on the queries that it has got wrong, and answer with the median.

Which queries were got wrong depends on the data. So each draw is an exponential mechanism, exact
and charged, and the penalties never leave the kernel. The plans are made from public numbers
alone, by the formulas of `spec.boosting`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from impl.kernel import Integers, Kernel, integers
from impl.kernel.accounting import Allowance
from impl.models.staircase import MAX_ROUNDS, Median, Staircase
from impl.queries.distributions import MAX_HELD, multinomial
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.plans import Goal, budgeted_plan, require_rows, theorem_plan
from impl.text.progress import paced
from spec.errors import InputError
from spec.exact import positive, whole
from spec.protocols import Access, Learner
from spec.queries import Query, QueryClass
from spec.schedule import Schedule

MAX_DRAWS = 10**9
"""The most exact draws in one run: some minutes' work."""

_RATE = Fraction(2)
_BASE_GAMMA = Fraction(1, 8)  # e^θ is close to (1 − γ)/γ, the rate that needs the fewest rounds.
_DRAWS_SHARE = Fraction(1, 2)
_LEAST_DRAWS_PER_BIT = 10


@dataclass(frozen=True, kw_only=True)
class BoostingPlan:
    """T = `rounds` runs of PrivLearn on `schedule`. Any values are private; only some are accurate.

    An error up to λ = `tolerance` goes unpunished. One above λ + μ, where μ = `ramp`, multiplies
    the query's weight by e^θ, where θ = `rate`.
    """

    schedule: Schedule
    rounds: int
    tolerance: Fraction
    ramp: Fraction
    rate: Fraction

    def __post_init__(self) -> None:
        if whole(self.rounds, "rounds") % 2 == 0 or self.rounds > MAX_ROUNDS:
            raise InputError(
                f"rounds is {self.rounds}. Give an odd number, so that there is one median, of at "
                f"most {MAX_ROUNDS}."
            )
        for name in ("tolerance", "ramp", "rate"):
            object.__setattr__(self, name, positive(getattr(self, name), name))

    def full_penalty(self, rows: int) -> int:
        """The penalty, in rows, of an error above λ + μ: the least whole number above nμ."""
        return math.floor(self.ramp * rows) + 1

    def draw_shares(self, rows: int, allowance: Allowance) -> list[Fraction]:
        """The share of the allowance that one draw costs after 1, 2, ..., T − 1 rounds."""
        scale = self.full_penalty(rows) / self.rate
        return [
            allowance.choice_share(sensitivity=done, scale=scale) for done in range(1, self.rounds)
        ]


def theorem_boosting(
    queries: QueryClass,
    learner: Learner,
    rows: int,
    goal: Goal,
    epsilon: Fraction,
    constants: str,
    size: int,
) -> BoostingPlan:
    """A plan under which, at pure ε and but for probability β, all `size` queries are within α.

    The learner must be distribution-free.
    """
    # SymPy is slow to load, and a budgeted release has no use for it.
    from spec import boosting, formulas
    from spec.intervals import round_down, round_up

    half = goal.alpha / 2
    values: dict[object, int | Fraction] = {
        formulas.query_count: size,
        formulas.gamma: _BASE_GAMMA,
        formulas.epsilon: epsilon,
        boosting.rate: _RATE,
        boosting.ramp: half,
    }
    values[boosting.rounds] = rounds = max(1, round_down(boosting.ROUNDS_BOUND, values) + 1) | 1
    base = theorem_plan(
        queries,
        learner,
        None,
        alpha=half,
        beta=goal.beta / rounds,
        gamma=_BASE_GAMMA,
        epsilon=epsilon * (1 - _DRAWS_SHARE) / rounds,
        constants=constants,
    )
    values[formulas.b_iter] = base.b_iter
    min_rows = max(base.min_rows, round_up(boosting.DRAWS_ROWS, values))
    require_rows(rows, min_rows, f"the boosted theorem at alpha={goal.alpha}")
    return BoostingPlan(schedule=base, rounds=rounds, tolerance=half, ramp=half, rate=_RATE)


def budgeted_boosting(
    queries: QueryClass,
    learner: Learner,
    rows: int,
    allowance: Allowance,
    alpha: Fraction,
    size: int,
    draws: int | None = None,
) -> BoostingPlan:
    """A plan that aims at α on all `size` queries with the rows there are, and promises nothing.

    There are about 2·ln|Q| rounds, by default each with as many `draws` as the rows can bear.
    The draws get at most half of the allowance; where that is too little, the rate is lowered.
    """
    rounds, half = max(3, math.floor(2 * math.log(size)) | 1), alpha / 2
    each_round = allowance.split((1 - _DRAWS_SHARE) / rounds)
    base = budgeted_plan(queries, learner, rows, each_round, Goal(alpha, gamma=_BASE_GAMMA), size)
    plan = BoostingPlan(schedule=base, rounds=rounds, tolerance=half, ramp=half, rate=_RATE)
    if draws is None:
        cost = sum(plan.draw_shares(rows, allowance))
        affordable = _DRAWS_SHARE // cost if cost else base.b_iter
        draws = min(base.b_iter, max(affordable, _LEAST_DRAWS_PER_BIT * queries.bits))
    plan = replace(plan, schedule=replace(base, b_iter=draws, b_total=min(draws, size)))
    while draws * sum(plan.draw_shares(rows, allowance)) > _DRAWS_SHARE:
        plan = replace(plan, rate=plan.rate / 2)
    return plan


def require_boostable(learner: Learner, size: int) -> None:
    """Refuse a learner that boosting cannot serve, or too many queries to score in every round."""
    if learner.access != Access.SAMPLING:
        raise InputError(
            "This learner asks for the probabilities of queries, and those of boosting depend on "
            "the private data. Use a learner that only samples, or run without boosting."
        )
    if not 1 <= size <= MAX_HELD:
        raise InputError(
            f"Boosting scores every query in every round, and there are {size:,}; it takes from 1 "
            f"to {MAX_HELD:,}. Choose another set of queries, or run without boosting."
        )


def boost_thresholds(
    kernel: Kernel,
    queries: QueryClass,
    learner: Learner,
    plan: BoostingPlan,
    rng: np.random.Generator,
    *,
    listed: Sequence[Query] | None = None,
) -> Median:
    """Boost over the `listed` queries, by default all, on the kernel's budget.

    The draws are paid for first, and the rounds share the rest equally. Every round is run: to
    stop once the answers are good would be a free look at the data.
    """
    require_boostable(learner, queries.size if listed is None else len(listed))
    draws, shares = plan.schedule.b_iter, plan.draw_shares(kernel.rows, kernel.allowance)
    _require_affordable(draws, shares)
    each_round = (1 - draws * sum(shares, Fraction(0))) / plan.rounds
    listed = list(queries if listed is None else listed)
    penalties = kernel.scores(listed)
    rounds: list[Staircase] = []
    for done in paced(range(plan.rounds), "Boosting", plan.rounds):
        if done:
            penalties.add(
                *_bands(rounds[-1], listed, plan, kernel.rows), plan.full_penalty(kernel.rows)
            )
            times = kernel.part(draws * shares[done - 1]).choose(penalties, draws)
        else:
            times = Counter(dict(enumerate(multinomial(draws, [1] * len(listed), rng))))
        drawn = _Drawn(listed, times)
        rounds.append(
            learn_thresholds(kernel.part(each_round), queries, drawn, learner, plan.schedule, rng)
        )
    return Median(tuple(rounds))


def _require_affordable(draws: int, shares: Sequence[Fraction]) -> None:
    if draws * len(shares) > MAX_DRAWS:
        raise InputError(
            f"This plan makes {draws * len(shares):,} exact draws, one at a time; the limit is "
            f"{MAX_DRAWS:,}. Use the sharp constants or the budgeted plan, or raise alpha."
        )
    if draws * sum(shares) >= 1:
        raise InputError(
            "The draws of this boosting plan would use up the whole privacy budget. "
            "Make the plan for this number of rows and this budget."
        )


def _bands(
    staircase: Staircase, listed: Sequence[Query], plan: BoostingPlan, rows: int
) -> tuple[Integers, Integers]:
    """For each query, the least and the greatest count that its answer is within λ of."""
    steps = staircase.steps(listed)
    low = [math.ceil((level - plan.tolerance) * rows) for level in staircase.levels]
    high = [math.floor((level + plan.tolerance) * rows) for level in staircase.levels]
    return integers(low)[steps], integers(high)[steps]


@dataclass(frozen=True)
class _Drawn:
    """One round's draws, already made and paid for, in the shape of a distribution."""

    listed: Sequence[Query]
    times: Counter[int]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        drawn: Counter[Query] = Counter()
        for place, times in (+self.times).items():
            drawn[self.listed[place]] += times
        return drawn

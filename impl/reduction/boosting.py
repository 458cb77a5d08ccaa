"""Run PrivLearn again and again on the queries that it has got wrong, and answer with the median.

Which queries were got wrong depends on the data. So each draw is an exponential mechanism, exact
and charged, and the penalties never leave the kernel.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from impl.kernel import Integers, Kernel, integers
from impl.models.staircase import Median, Staircase
from impl.queries.distributions import multinomial
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.boosting_plans import BoostingPlan, require_boostable
from impl.text.progress import paced
from spec.errors import InputError
from spec.protocols import Learner
from spec.queries import Query, QueryClass

MAX_DRAWS = 10**9
"""The most exact draws in one run: some minutes' work."""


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

"""Two ways to set PrivLearn's schedule, both from public numbers alone.

A theorem plan promises (α, β, γ) and refuses a database that is too small for that. A budgeted
plan promises nothing: it asks as many queries as the rows can bear, and leaves the error to be
measured.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from impl.kernel.accounting import Allowance
from impl.models.staircase import MAX_THRESHOLDS
from impl.queries.distributions import MAX_HELD
from impl.reduction.labels import Fitter
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import Access, Learner
from spec.queries import QueryClass
from spec.schedule import Parameters, Schedule

STAGES, GROWTH = 3, 4
"""A budgeted run has at most this many stages, each with so many times the last one's examples."""

_DEFAULT_APPETITE = 20_000
_FIT_NOISE, _GROWTH_NOISE = Fraction(1, 20), Fraction(1, 50)  # As shares of α.
_PURE_PER_COLUMN, _GAUSSIAN_PER_COLUMN = 5, 25
_CHOSEN_SHARE = Fraction(9, 10)
_HELD_BEYOND, _MOST_HELD = 100, 100_000  # Enough are held back for γ of them to be about 100.
_DRAWS_PER_QUERY = 20  # With this many draws for each query, a uniform sample misses almost none.


@dataclass(frozen=True)
class Goal:
    """The (α, β, γ)-accuracy of Definition 3.3 that a run aims at."""

    alpha: Fraction = Fraction(1, 10)
    beta: Fraction = Fraction(1, 20)
    gamma: Fraction = Fraction(1, 10)


def theorem_plan(
    queries: QueryClass,
    learner: Learner,
    rows: int | None,
    *,
    alpha: Number,
    beta: Number,
    gamma: Number,
    epsilon: Number,
    delta: Number = 0,
    constants: str = "paper",
    uniform: bool = True,
) -> Parameters:
    """The parameters under which the theorem holds for this learner.

    `rows` is the size of the database, or None just to learn the size needed. Unless the queries
    are drawn `uniform`ly, a learner's `distribution_free_bound` stands for its `sample_bound`.
    """

    def base_samples(size: int, learner_gamma: Fraction, learner_beta: Fraction) -> int:
        stated = getattr(learner, "sample_bound", None)
        stated = stated if uniform else getattr(learner, "distribution_free_bound", stated)
        bound: int | None = stated and stated(queries, size, learner_gamma, learner_beta)
        if bound is None:
            raise InputError(
                "This learner states no sample bound for these queries, so the theorem promises "
                "nothing for it. Use the budgeted plan."
            )
        return bound

    parameters = _constants(constants, proportion(delta, "delta", zero=True, one=False))(
        alpha=alpha,
        beta=beta,
        gamma=gamma,
        epsilon=epsilon,
        queries=queries.size,
        base_samples=base_samples,
        access=learner.access,
    )
    require_rows(rows, parameters.min_rows, f"the theorem at alpha={alpha}")
    _require_few(parameters.thresholds)
    return parameters


def require_rows(rows: int | None, needed: int, theorem: str) -> None:
    """Refuse a database that is too small for a theorem."""
    if rows is not None and rows < needed:
        raise InputError(
            f"{rows:,} rows are too few for {theorem}: it needs {needed:,}. Use the budgeted "
            "plan, or raise alpha."
        )


def _constants(name: str, delta: Fraction) -> Callable[..., Parameters]:
    # SymPy takes a third of a second to load, and a budgeted release has no use for it.
    from spec.parameters import paper_parameters
    from spec.sharp import sharp_parameters

    if name not in ("paper", "sharp"):
        raise InputError(f"There are no constants called {name!r}. Choose paper or sharp.")
    if name == "sharp":
        return partial(sharp_parameters, delta=delta)
    if delta:
        raise InputError("The paper gives no constants for delta above 0. Use the sharp constants.")
    return paper_parameters


def budgeted_plan(
    queries: QueryClass,
    learner: Learner,
    rows: int,
    allowance: Allowance,
    goal: Goal,
    support: int | None = None,
) -> Schedule:
    """A schedule that aims at (α, γ) with the rows there are.

    It asks the most queries for which the noise's standard deviation stays within α/3. `support`
    is the number of queries that the distribution can draw, if that is less than |Q|.
    """
    support = support or queries.size
    examples, evaluations = _appetite(learner, queries)
    wanted = min(examples + evaluations, support)
    b_total = _affordable(allowance, rows * goal.alpha / 3, wanted)
    if b_total == support <= examples:
        b_iter = _DRAWS_PER_QUERY * support
    else:
        b_iter = max(1, b_total * examples // (examples + evaluations))
    return _schedule(queries, rows, goal, b_iter, b_total)


@dataclass(frozen=True, kw_only=True)
class StagedPlan:
    """The settings of `impl.reduction.stages`. Any values are private.

    `schedule` has the first stage's draws, and the oracle's bound for all `stages` together. Each
    stage has `held_back` more draws to be judged on, and room for `evaluations` by a learner of one
    threshold. A `Fitter` may pick `chosen` queries in all. G has `support` queries, and the first
    stage `asks_all` of them or not. `noise` is the oracle's deviation, as a share of the rows.
    """

    schedule: Schedule
    goal: Goal
    stages: int
    held_back: int
    evaluations: int
    chosen: int
    support: int
    asks_all: bool
    noise: float


def staged_plan(
    queries: QueryClass,
    learner: Learner | Fitter,
    rows: int,
    allowance: Allowance,
    goal: Goal,
    support: int | None = None,
) -> StagedPlan:
    """A first stage that the rows can bear, and later ones if those keep the noise under α/50.

    A fit averages noise away, so a `Fitter` gets some queries for each column however noisy they
    are: many with Gaussian noise, which grows as the root of their number, and few with Laplace.
    """
    support, chosen, evaluations = support or queries.size, 0, 0
    if isinstance(learner, Fitter):
        learner.require(queries)
        least = queries.columns * (_PURE_PER_COLUMN if allowance.is_pure else _GAUSSIAN_PER_COLUMN)
        wanted = min(learner.first_try, support)
        first = max(
            min(least, wanted), _affordable(allowance, rows * goal.alpha * learner.noise, wanted)
        )
        asks_all = first == support
        chosen = 0 if asks_all else min(learner.chooses, math.floor(first * _CHOSEN_SHARE))
        draws = _DRAWS_PER_QUERY * support if asks_all else first - chosen
        schedule = _schedule(queries, rows, goal, draws, first)
    else:
        schedule = budgeted_plan(queries, learner, rows, allowance, goal, support)
        asks_all = schedule.b_iter >= _DRAWS_PER_QUERY * support
        evaluations = _appetite(learner, queries)[1]
    held, first = min(math.ceil(_HELD_BEYOND / goal.gamma), _MOST_HELD), schedule.b_total
    stages = min(STAGES, getattr(learner, "stages", STAGES))
    most = (schedule.b_iter + held) * GROWTH ** (stages - 1) + stages * evaluations + chosen
    total = _affordable(allowance, rows * goal.alpha * _GROWTH_NOISE, min(most, support, MAX_HELD))
    if total == first or total < min(first + held, support):
        # Only one stage is paid for. Draws are held back only if they are free, and near exact.
        is_clear = allowance.deviation(l1=first, l2_squared=first) <= rows * goal.alpha * _FIT_NOISE
        total, held = first, held if first == support and is_clear else 0
    deviation = Fraction(min(allowance.deviation(l1=total, l2_squared=total), 1e300))
    return StagedPlan(
        schedule=replace(schedule, b_total=total),
        goal=goal,
        stages=stages,
        held_back=held,
        evaluations=evaluations,
        chosen=chosen,
        support=support,
        asks_all=asks_all,
        noise=float(min(deviation / rows, Fraction(100))),
    )


def _schedule(queries: QueryClass, rows: int, goal: Goal, b_iter: int, b_total: int) -> Schedule:
    alpha, gamma = goal.alpha, goal.gamma
    thresholds = _require_few(math.ceil(3 / alpha))
    return Schedule(
        # Hoeffding's size for a subsample within α; it only tells the learner what to expect.
        subsample_size=min(rows, math.ceil(math.log(2 * queries.size) / (2 * alpha**2))),
        thresholds=thresholds,
        learner_gamma=gamma / thresholds,
        learner_beta=goal.beta / (6 * thresholds),
        b_iter=b_iter,
        b_total=b_total,
        tolerance=alpha / 7,
        stop_below=gamma / 2,
    )


def _appetite(learner: Learner, queries: QueryClass) -> tuple[int, int]:
    """The most examples, and distinct evaluation queries, of use in one run of Figure 2."""
    if hasattr(learner, "appetite"):
        examples, evaluations = learner.appetite(queries)
        return examples, evaluations
    return _DEFAULT_APPETITE, 0 if learner.access == Access.SAMPLING else _DEFAULT_APPETITE


def _affordable(allowance: Allowance, deviation: Fraction, most: int) -> int:
    """The most queries, from 1 to `most`, that can share the allowance at this much noise."""
    low, high = 1, most
    while low < high:
        middle = (low + high + 1) // 2
        if allowance.deviation(l1=middle, l2_squared=middle) <= deviation:
            low = middle
        else:
            high = middle - 1
    return low


def _require_few(thresholds: int) -> int:
    if thresholds > MAX_THRESHOLDS:
        raise InputError(
            f"This alpha calls for {thresholds:,} thresholds, each with a hypothesis to learn; "
            f"the limit is {MAX_THRESHOLDS:,}. Raise alpha."
        )
    return thresholds

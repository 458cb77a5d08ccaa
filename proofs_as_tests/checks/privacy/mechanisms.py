"""Every mechanism of `impl`, small enough to run thousands of times.

Each is a function of a database, a ledger and a noise source. All its other randomness is fixed,
which privacy does not rest on.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from impl.counting.packed import PackedTable
from impl.counting.predicates import counts
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.methods import adaptive
from impl.queries.bits import bit_matrix
from impl.queries.domain import Attribute, Domain
from impl.reduction import learners
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.boosting import BoostingPlan, boost_thresholds
from impl.releases.certificate import certify_queries
from impl.releases.making.entry import release
from proofs_as_tests.rigs.scripted import ScriptedDraws, Watcher, fine_schedule
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Learner, NoiseSource
from spec.queries import Conjunctions, Parities, QueryClass

Mechanism = Callable[[Database, Ledger, NoiseSource], Any]

_HALF = Fraction(1, 2)


def learning(make: Callable[[], Learner], queries: QueryClass, draws: list[int]) -> Mechanism:
    """PrivLearn around a learner, with a budget for just these draws."""

    def run(database: Database, ledger: Ledger, noise: NoiseSource) -> list[float]:
        drawn = ScriptedDraws(Distribution.uniform(queries), draws)
        kernel = Kernel.over(counts(database, queries), ledger.take("all", 1), noise)
        schedule, rng = fine_schedule(len(draws), len(set(draws))), np.random.default_rng(0)
        synopsis = learn_thresholds(kernel, queries, drawn, make(), schedule, rng)
        return [float(answer) for answer in synopsis(list(queries))]

    return run


def boosting(listed: list[int], rate: Fraction) -> Mechanism:
    """Three rounds of one draw each. The output is every round's answers."""

    def run(database: Database, ledger: Ledger, noise: NoiseSource) -> list[float]:
        queries, tolerance = Conjunctions(database.columns, 2), Fraction(1, 100)
        plan = BoostingPlan(
            schedule=fine_schedule(1, 1), rounds=3, tolerance=tolerance, ramp=_HALF, rate=rate
        )
        kernel = Kernel.over(counts(database, queries), ledger.take("all", 1), noise)
        rng = np.random.default_rng(0)
        median = boost_thresholds(kernel, queries, Watcher(), plan, rng, listed=listed)
        return [float(answer) for staircase in median.rounds for answer in staircase(listed)]

    return run


def releasing(way: int, categorical: bool = False, **options: Any) -> Mechanism:
    """A whole release, as the text of its file. If `categorical`, so is the first column."""

    def run(database: Database, ledger: Ledger, noise: NoiseSource) -> str:
        items, weights = zip(*database.entries, strict=True)
        bits = bit_matrix(items, database.columns)
        names = [Attribute(f"x{i}") for i in range(database.columns)]
        if categorical:
            bits, names[0] = np.column_stack([~bits[:, 0], bits]), Attribute("x0", ("no", "yes"))
        table = PackedTable.from_array(bits, Domain(tuple(names)), weights)
        budget: dict[str, Any] = {"epsilon": ledger.epsilon, "delta": ledger.delta}
        return release(table, way=way, noise=noise, seed=0, **budget, **options).dumps()

    return run


def certifying(database: Database, ledger: Ledger, noise: NoiseSource) -> list[float]:
    """The three bounds for a synopsis that is far too low, and lowest on one query."""
    queries, asked = Conjunctions(database.columns, 2), range(1, 2**database.columns)

    def synopsis(some: Any) -> list[float]:
        return [0.1 if query == 1 else 0.4 for query in some]

    kernel = Kernel.over(counts(database, queries), ledger.take("all", 1), noise)
    made = certify_queries(kernel, synopsis, np.random.default_rng(0), queries=asked)
    return [float(bound) for bound in (made.alpha, made.percentile_95, made.mean)]


def measuring(measure: Callable[[Kernel], Any]) -> Mechanism:
    """One call of the kernel."""
    return lambda data, ledger, noise: np.ravel(
        measure(Kernel.open(read_table(data), ledger, noise))
    ).tolist()


def choice(kernel: Kernel) -> list[int]:
    """One choice of the method `adaptive`, where one error rises as fifteen fall."""
    answers = np.array([0] + [kernel.rows - 1] * 15)
    return adaptive.choose(kernel, kernel.scores([1] * 16), answers, 1, np.random.default_rng(0))


perturbing = measuring(lambda kernel: kernel.counts([1]))


def with_each_learner(columns: int, draws: list[int]) -> dict[str, Mechanism]:
    """PrivLearn around each learner of `impl`, by its name."""
    conjunctions = Conjunctions(columns, columns)
    return {
        "ptf": learning(learners.PTFLearner, conjunctions, draws),
        "mixture": learning(learners.MixtureLearner, conjunctions, draws),
        "sieve": learning(learners.SieveLearner, Parities(columns), draws),
        "low-degree": learning(learners.LowDegreeLearner, Parities(columns), draws),
    }

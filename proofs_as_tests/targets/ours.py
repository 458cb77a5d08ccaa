"""`impl` as a target: one among others, reached through the same parts."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from impl.counting.predicates import counts
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger, pure
from impl.kernel.noise import ExactNoise
from impl.models.staircase import first_fall
from impl.models.synopses import on_integers
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.learners import for_queries
from impl.reduction.oracle import Oracle
from impl.releases.certificate import DEFAULT_BETA
from impl.releases.making.entry import release_from
from impl.releases.making.request import Request
from impl.releases.making.run_settings import Spending
from proofs_as_tests.audit.neighbours.settings import Setting
from spec.database import Database
from spec.distributions import SamplingAccess
from spec.parameters import paper_parameters
from spec.protocols import Access, Learner, NoiseSource, Synopsis
from spec.queries import QueryClass
from spec.schedule import Parameters, Schedule


def source(noise: NoiseSource | None, seed: int | None) -> NoiseSource:
    """The injected noise, or else exact noise from the seed or the operating system."""
    if noise is not None:
        return noise
    return ExactNoise() if seed is None else ExactNoise.from_seed(seed)


def add_noise(counts: Sequence[int], scale: Fraction, *, seed: int | None = None) -> list[int]:
    """Exact discrete Laplace noise."""
    return source(None, seed).laplace(counts, sensitivity=1, scale=scale)


def oracle(
    database: Database,
    queries: QueryClass,
    tolerance: Fraction,
    budget: int,
    epsilon: Fraction,
    *,
    delta: Fraction = Fraction(0),
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> Oracle:
    """Figure 1."""
    allowance = Ledger(epsilon, delta).take("oracle", 1)
    kernel = Kernel.over(counts(database, queries), allowance, source(noise, seed))
    return Oracle(kernel, tolerance, budget)


def learner(queries: QueryClass) -> Learner:
    """The paper's learner for the class."""
    return for_queries(queries)


def aggregate(bits: Sequence[int]) -> Fraction:
    """Step 4 of Figure 2."""
    return Fraction(int(first_fall(np.array(bits, dtype=np.bool_)[:, None])[0]), len(bits) + 1)


def parameters(
    alpha: Fraction,
    beta: Fraction,
    gamma: Fraction,
    epsilon: Fraction,
    queries: int,
    base_samples: int,
    access: Access,
) -> Parameters:
    """What a theorem plan runs with."""
    return paper_parameters(
        alpha=alpha,
        beta=beta,
        gamma=gamma,
        epsilon=epsilon,
        queries=queries,
        base_samples=base_samples,
        access=access,
    )


def reduction(
    database: Database,
    queries: QueryClass,
    distribution: SamplingAccess,
    learner: Learner,
    schedule: Schedule,
    epsilon: Fraction,
    rng: np.random.Generator,
    *,
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> Synopsis:
    """Figure 2."""
    kernel = Kernel.over(counts(database, queries), pure(epsilon), source(noise, seed))
    return learn_thresholds(kernel, queries, distribution, learner, schedule, rng)


def release(
    database: Database,
    way: int,
    epsilon: Fraction,
    *,
    delta: Fraction = Fraction(0),
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> Synopsis:
    """The default method, with its certificate, even at a delta too large to publish at."""
    spending = Spending.of(epsilon, delta, DEFAULT_BETA, seed, noise)
    kernel = spending.open(read_table(database))
    released = release_from(kernel, spending, Request(way=way))
    return on_integers(released.synopsis)


def fitting_work(setting: Setting) -> float:
    """The further work of a release that fits a model, in releases of a single query."""
    if setting.way == 1:
        return 4 * (setting.columns > 1)
    return setting.size * (2 if setting.columns < 8 else 6)


vars(release)["work"] = fitting_work

"""The reference model as a target. It has no sampler of its own, so it borrows the exact one."""

from fractions import Fraction

import numpy as np

from proofs_as_tests.targets.ours import source
from spec import model
from spec.database import Database
from spec.distributions import SamplingAccess
from spec.protocols import Learner, NoiseSource, Synopsis
from spec.queries import QueryClass
from spec.schedule import Schedule

aggregate = model.aggregate


def oracle(
    database: Database,
    queries: QueryClass,
    tolerance: Fraction,
    budget: int,
    epsilon: Fraction,
    *,
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> model.Oracle:
    """Figure 1."""
    return model.Oracle(database, queries, tolerance, budget, epsilon, source(noise, seed))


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
    drawn = source(noise, seed)
    return model.privlearn(database, queries, distribution, learner, schedule, epsilon, rng, drawn)

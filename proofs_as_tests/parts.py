"""The parts that a target may offer, each an attribute with the name and signature below.

Arguments are passed by position. A part that also names a keyword parameter `noise` (a
`NoiseSource`) gets the deeper checks, and one that names `seed` gets repeatable reports.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

import numpy as np

from spec.database import Database
from spec.distributions import SamplingAccess
from spec.protocols import Access, Learner, Synopsis, ThresholdOracle
from spec.queries import QueryClass
from spec.schedule import Parameters, Schedule


class NoisePart(Protocol):
    """`add_noise`: each count plus independent Laplace noise of at least this scale."""

    def __call__(self, counts: Sequence[int], scale: Fraction, /) -> Sequence[int | float]: ...


class OraclePart(Protocol):
    """`oracle`: a fresh TO(D, α, b) of Figure 1 that is ε-private."""

    def __call__(
        self,
        database: Database,
        queries: QueryClass,
        tolerance: Fraction,
        budget: int,
        epsilon: Fraction,
        /,
    ) -> ThresholdOracle: ...


class LearnerPart(Protocol):
    """`learner`: a fresh learner for this class, or None where the target has none."""

    def __call__(self, queries: QueryClass, /) -> Learner | None: ...


class AggregatePart(Protocol):
    """`aggregate`: step 4 of Figure 2, from the bits h_1(q), ..., h_k(q) to an answer."""

    def __call__(self, bits: Sequence[int], /) -> Fraction | float: ...


class ParametersPart(Protocol):
    """`parameters`: equations 6 to 8. Of the result, only the counts are read."""

    def __call__(
        self,
        alpha: Fraction,
        beta: Fraction,
        gamma: Fraction,
        epsilon: Fraction,
        queries: int,
        base_samples: int,
        access: Access,
        /,
    ) -> Parameters: ...


class ReductionPart(Protocol):
    """`reduction`: Figure 2 around any learner. `rng` is for the draws and the learner only."""

    def __call__(
        self,
        database: Database,
        queries: QueryClass,
        distribution: SamplingAccess,
        learner: Learner,
        schedule: Schedule,
        epsilon: Fraction,
        rng: np.random.Generator,
        /,
    ) -> Synopsis: ...


class ReleasePart(Protocol):
    """`release`: an ε-private synopsis of the monotone conjunctions of 1 to `way` columns."""

    def __call__(self, database: Database, way: int, epsilon: Fraction, /) -> Synopsis: ...


PARTS = ("add_noise", "oracle", "learner", "aggregate", "parameters", "reduction", "release")

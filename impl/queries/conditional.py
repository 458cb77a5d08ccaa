"""A distribution over queries, given that its query is of a wanted kind."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spec.distributions import EvaluationAccess, SamplingAccess
from spec.errors import InputError
from spec.queries import Query

_TRIAL_DRAWS, _LEAST_KEPT = 1000, 50


@dataclass(frozen=True)
class _Redrawn:
    inner: SamplingAccess
    is_wanted: Callable[[Query], bool]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        kept: Counter[Query] = Counter()
        while (missing := count - kept.total()) > 0:
            kept.update(self.attempt(missing, rng))
        return kept

    def attempt(self, count: int, rng: np.random.Generator) -> dict[Query, int]:
        drawn = self.inner.sample(count, rng)
        return {int(query): times for query, times in drawn.items() if self.is_wanted(int(query))}


@dataclass(frozen=True)
class _WithoutZero(_Redrawn):
    inner: EvaluationAccess

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        rest = 1 - self.inner.mass([0])[0]
        masses, last, scaled = [], None, Fraction(0)
        for query, mass in zip(queries, self.inner.mass(queries), strict=True):
            if mass is not last:  # A uniform distribution repeats one object, and so does this.
                last, scaled = mass, mass / rest
            masses.append(scaled if query else Fraction(0))
        return masses


def conditioned(
    inner: SamplingAccess, is_wanted: Callable[[Query], bool], *, only_zero: bool
) -> SamplingAccess:
    """Unwanted draws are drawn again. The masses stay known if `only_zero` is unwanted."""
    redrawn = _Redrawn(inner, is_wanted)
    if sum(redrawn.attempt(_TRIAL_DRAWS, np.random.default_rng(0)).values()) < _LEAST_KEPT:
        raise InputError(
            "Nearly every draw of this distribution is empty or names a column twice, and a "
            "release answers no such query. Change its probability, or give a workload."
        )
    if only_zero and isinstance(inner, EvaluationAccess):
        return _WithoutZero(inner, is_wanted)
    return redrawn

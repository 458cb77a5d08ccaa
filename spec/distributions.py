"""Distributions over queries: access to them (Definition 3.1) and smoothness (Definition 3.8)."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, runtime_checkable

import numpy as np

from spec.errors import InputError
from spec.queries import Query


@runtime_checkable
class SamplingAccess(Protocol):
    """Independent draws from a distribution G that does not depend on the private data."""

    def sample(self, count: int, rng: np.random.Generator) -> Mapping[Query, int]:
        """How often each query came up in `count` draws; a huge count need not cost more."""


@runtime_checkable
class EvaluationAccess(SamplingAccess, Protocol):
    """Draws from G, and its exact probabilities."""

    def mass(self, queries: Sequence[Query]) -> Sequence[Fraction]:
        """G[q] for each query."""


@dataclass(frozen=True)
class Distribution:
    """A distribution written out in full: G[q] is proportional to the integer `weights[q]`."""

    weights: Mapping[Query, int]

    def __post_init__(self) -> None:
        if any(weight < 0 for weight in self.weights.values()) or not any(self.weights.values()):
            raise InputError("Query weights must be at least 0, and one must be above 0.")

    @classmethod
    def uniform(cls, queries: Iterable[Query]) -> "Distribution":
        """Equal mass on each of `queries`."""
        return cls(dict.fromkeys(queries, 1))

    @property
    def support(self) -> list[Query]:
        """The queries of positive mass."""
        return [query for query, weight in self.weights.items() if weight]

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        total = sum(self.weights.values())
        return [Fraction(self.weights.get(query, 0), total) for query in queries]

    def probability(self, event: Callable[[Query], bool]) -> Fraction:
        """The mass of the queries on which `event` is true."""
        inside = sum(self.weights[query] for query in self.support if event(query))
        return Fraction(inside, sum(self.weights.values()))

    def given(self, event: Callable[[Query], bool]) -> "Distribution":
        """G conditioned on an event of positive mass (equation 11)."""
        return Distribution({q: self.weights[q] for q in self.support if event(q)})

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """One multinomial draw. Masses pass through floats, which privacy does not rest on."""
        support = self.support
        drawn = rng.multinomial(count, [float(mass) for mass in self.mass(support)])
        return Counter({q: int(times) for q, times in zip(support, drawn, strict=True) if times})


def smoothness(extension: Distribution, base: Distribution) -> Fraction | None:
    """The least μ with G'[q] ≤ μ·G[q] everywhere, or None when G' has mass where G has none."""
    support = extension.support
    below = base.mass(support)
    if not all(below):
        return None
    return max(a / b for a, b in zip(extension.mass(support), below, strict=True))


def is_smooth_extension(extension: Distribution, base: Distribution, mu: Fraction) -> bool:
    """Whether `extension` lies in the μ-smooth extension of `base`."""
    least = smoothness(extension, base)
    return least is not None and least <= mu

"""Distributions over queries (Definition 3.1), none of which may depend on the private data.

Masses are exact. Draws use floating point, which only accuracy rests on: the run is private for
any queries that are chosen without a look at the data.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from impl.queries.bits import strings
from spec.errors import InputError
from spec.exact import Number, proportion, rational, whole
from spec.queries import Conjunctions, Query, QueryClass

MAX_HELD = 1 << 22
"""The most queries that are ever held at once: a class that is listed, or draws made singly."""

_BLOCK_CELLS = 1 << 22
_NUMPY_COUNT = 1 << 48  # NumPy's binomial works in doubles, so it is given no more trials.
_NORMAL_MEAN = 1 << 32
_ZERO = Fraction(0)


def multinomial(count: int, weights: Sequence[int], rng: np.random.Generator) -> list[int]:
    """How `count` draws fall on cells with these integer weights, at a cost free of `count`.

    Beyond 2^48 draws each cell's binomial is replaced by its normal or Poisson limit, which is
    within about 2^-16 of it in total variation.
    """
    total = sum(weights)
    if count <= _NUMPY_COUNT:
        drawn: list[int] = rng.multinomial(count, [weight / total for weight in weights]).tolist()
        return drawn
    drawn = []
    for weight in weights:
        drawn.append(_binomial(count, weight, total, rng) if weight else 0)
        count -= drawn[-1]
        total -= weight
    return drawn


def _binomial(trials: int, weight: int, total: int, rng: np.random.Generator) -> int:
    if 2 * weight > total:
        return trials - _binomial(trials, total - weight, total, rng)
    if trials <= _NUMPY_COUNT:
        return int(rng.binomial(trials, weight / total))
    if trials * weight < _NORMAL_MEAN * total:
        return int(rng.poisson(trials * weight / total))
    deviation = math.isqrt(trials * weight * (total - weight) // total**2)
    return trials * weight // total + round(deviation * Fraction(rng.standard_normal()))


def tally(
    queries: Iterable[Query], weights: Sequence[int], count: int, rng: np.random.Generator
) -> Counter[Query]:
    """How often each listed query comes up in `count` draws with these weights."""
    drawn = zip(queries, multinomial(count, weights, rng), strict=True)
    return Counter({query: times for query, times in drawn if times})


def require_few_draws(count: int, why: str, remedy: str) -> None:
    """Refuse more than `MAX_HELD` draws that are made singly."""
    if count > MAX_HELD:
        raise InputError(
            f"{count:,} queries would be drawn one at a time, as {why}; the limit is "
            f"{MAX_HELD:,}. Use the budgeted plan, or {remedy}."
        )


def _radius(queries: QueryClass) -> int | None:
    """k, if the class is all the strings with at most k ones."""
    if isinstance(queries, Conjunctions):
        return min(queries.way, queries.bits)
    return queries.bits if queries.size == 1 << queries.bits else None


def _membership(queries: QueryClass) -> Callable[[Query], bool]:
    radius, length = _radius(queries), queries.bits
    if radius is not None:
        return lambda query: not query >> length and query.bit_count() <= radius
    if queries.size > MAX_HELD:
        raise InputError(
            f"This class has {queries.size:,} queries, and its members are known only by listing "
            f"them; the limit is {MAX_HELD:,}. Use a smaller class, or one with every string of "
            "its length."
        )
    return frozenset(queries).__contains__


def _member(query: Query, belongs: Callable[[Query], bool], source: str) -> Query:
    try:
        if belongs(operator.index(query)):
            return operator.index(query)
    except TypeError:
        pass
    raise InputError(
        f"{source} has {query!r}, which is not a query of the class. Give an integer with bit i "
        "set for coordinate i, and no more ones than the class allows."
    )


class Product:
    """Each bit is 1 with this `probability`, independently, given a query of the class.

    The condition matters for conjunctions of at most k literals, where a draw has at most k ones.
    """

    def __init__(self, queries: QueryClass, probability: Number) -> None:
        radius = _radius(queries)
        if radius is None:
            raise InputError(
                "A product distribution needs conjunctions, or a class with every string of its "
                "length. Give the weights of this class's queries instead."
            )
        self._queries, self._radius, self._belongs = queries, radius, _membership(queries)
        self._chance = proportion(probability, "A bit's probability", zero=True)
        if self._chance == 1 and radius < queries.bits:
            raise InputError(f"A query has at most {radius} ones. Give a probability below 1.")

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        total = sum(self._layers)
        weights = (self._weights[q.bit_count()] if self._belongs(q) else 0 for q in queries)
        return [Fraction(weight, total) for weight in weights]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        count = whole(count, "The number of draws", least=0)
        size = self._queries.size
        if size <= min(count, MAX_HELD):
            weights = [self._weights[query.bit_count()] for query in self._queries]
            return tally(self._queries, weights, count, rng)
        require_few_draws(count, f"the class's {size:,} are too many to list", "a smaller class")
        step = max(1, _BLOCK_CELLS // self._queries.bits)
        drawn: Counter[Query] = Counter()
        for first in range(0, count, step):
            drawn.update(self._draw(min(step, count - first), rng))
        return drawn

    @cached_property
    def _weights(self) -> list[int]:
        """Of a query, by its number of ones."""
        one, zero = self._chance.numerator, self._chance.denominator - self._chance.numerator
        return [one**k * zero ** (self._queries.bits - k) for k in range(self._radius + 1)]

    @cached_property
    def _layers(self) -> list[int]:
        """The weight of all the queries with so many ones."""
        return [math.comb(self._queries.bits, k) * own for k, own in enumerate(self._weights)]

    def _draw(self, count: int, rng: np.random.Generator) -> list[Query]:
        length = self._queries.bits
        if self._radius == length:
            return strings((rng.random((length, count)) < float(self._chance)).T)
        ones = np.repeat(np.arange(self._radius + 1), multinomial(count, self._layers, rng))
        return strings(rng.permuted(np.arange(length) < ones[:, None], axis=1))


class Uniform:
    """Equal mass on every query of a class, which is listed only where that is cheaper."""

    def __init__(self, queries: QueryClass) -> None:
        self._queries, self._belongs = queries, _membership(queries)
        self._mass = Fraction(1, queries.size)
        self._fair_bits = None if _radius(queries) is None else Product(queries, Fraction(1, 2))

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        return [self._mass if inside else _ZERO for inside in map(self._belongs, queries)]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        count, size = whole(count, "The number of draws", least=0), self._queries.size
        if self._fair_bits is None or size <= min(count, MAX_HELD):
            return tally(self._queries, [1] * size, count, rng)
        return self._fair_bits.sample(count, rng)


class Weighted:
    """An explicit workload: each listed query has mass in proportion to its weight.

    `support_size` is the number of queries whose weight is above 0.
    """

    def __init__(self, queries: QueryClass, weights: Mapping[Query, Number]) -> None:
        belongs = _membership(queries)
        exact = {
            _member(query, belongs, "The workload"): rational(weight, "A query's weight")
            for query, weight in weights.items()
        }
        if any(weight < 0 for weight in exact.values()) or not any(exact.values()):
            raise InputError(
                "The workload has a negative weight, or none above 0. Give weights of at least 0, "
                "and at least one that is positive."
            )
        common = math.lcm(*(weight.denominator for weight in exact.values()))
        self._weights = {query: int(w * common) for query, w in sorted(exact.items()) if w}
        self._total = sum(self._weights.values())
        self.support_size = len(self._weights)

    def __iter__(self) -> Iterator[Query]:
        """The queries of positive mass."""
        return iter(self._weights)

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        return [Fraction(self._weights.get(query, 0), self._total) for query in queries]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        count = whole(count, "The number of draws", least=0)
        return tally(self._weights, list(self._weights.values()), count, rng)


class Sampler:
    """Sampling access alone, from a function `draw(rng)` that returns one query."""

    def __init__(self, queries: QueryClass, draw: Callable[[np.random.Generator], Query]) -> None:
        self._belongs, self._draw = _membership(queries), draw

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        count = whole(count, "The number of draws", least=0)
        require_few_draws(count, "a sampler gives one a call", "give the queries' weights")
        return Counter(
            _member(self._draw(rng), self._belongs, "The sampler's output") for _ in range(count)
        )

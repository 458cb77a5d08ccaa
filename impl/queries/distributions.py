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
from numpy.typing import NDArray

from impl.queries.bits import strings
from spec.errors import InputError
from spec.exact import Number, proportion, rational, whole
from spec.queries import Conjunctions, Query, QueryClass, coordinates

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
    """Bit i is 1 with probability `probabilities[i]`, independently, given a query of the class.

    One number stands for all the bits. The condition matters for conjunctions of at most k
    literals, where a draw has at most k ones.
    """

    def __init__(self, queries: QueryClass, probabilities: Number | Iterable[Number]) -> None:
        radius = _radius(queries)
        if radius is None:
            raise InputError(
                "A product distribution needs conjunctions, or a class with every string of its "
                "length. Give the weights of this class's queries instead."
            )
        if isinstance(probabilities, str) or not isinstance(probabilities, Iterable):
            probabilities = [probabilities] * queries.bits
        chances = [proportion(p, "A bit's probability", zero=True) for p in probabilities]
        if len(chances) != queries.bits:
            raise InputError(
                f"There are {len(chances)} probabilities for queries of {queries.bits} bits. "
                "Give one for each bit, or a single number."
            )
        self._queries, self._radius, self._belongs = queries, radius, _membership(queries)
        # Bit i weighs ones[i] when it is set and zeros[i] when it is not.
        self._ones = [p.numerator for p in chances]
        self._zeros = [p.denominator - p.numerator for p in chances]
        self._certain = sum(1 << i for i, p in enumerate(chances) if p == 1)
        self._all_zeros = math.prod(filter(None, self._zeros))
        if self._certain.bit_count() > radius:
            raise InputError(
                f"{self._certain.bit_count()} bits have probability 1, and a query has at most "
                f"{radius} ones. Lower some of the probabilities."
            )

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        total = self._steps[1]
        return [Fraction(self._weight(q), total) if self._belongs(q) else _ZERO for q in queries]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        count = whole(count, "The number of draws", least=0)
        size = self._queries.size
        if size <= min(count, MAX_HELD):
            return tally(self._queries, self._listed_weights, count, rng)
        require_few_draws(count, f"the class's {size:,} are too many to list", "a smaller class")
        step = max(1, _BLOCK_CELLS // self._queries.bits)
        drawn: Counter[Query] = Counter()
        for first in range(0, count, step):
            drawn.update(self._draw(min(step, count - first), rng))
        return drawn

    def _weight(self, query: Query) -> int:
        if query & self._certain != self._certain:
            return 0
        weight = self._all_zeros
        for i in coordinates(query ^ self._certain):
            weight = weight // self._zeros[i] * self._ones[i]
        return weight

    @cached_property
    def _listed_weights(self) -> list[int]:
        return [self._weight(query) for query in self._queries]

    @cached_property
    def _steps(self) -> tuple[list[NDArray[np.float64]], int]:
        """For each bit, its chance given how many more ones are allowed; and the total weight."""
        pairs = list(zip(self._ones, self._zeros, strict=True))
        if self._radius == len(pairs):
            chances = [np.broadcast_to(a / (a + b), self._radius + 1) for a, b in pairs]
            return chances, math.prod(a + b for a, b in pairs)
        chances = []
        # tails[r] is the weight of the settings of the later bits that have at most r ones.
        tails = [1] * (self._radius + 1)
        for one, zero in reversed(pairs):
            with_one = [0, *(one * tail for tail in tails[:-1])]
            tails = [part + zero * tail for part, tail in zip(with_one, tails, strict=True)]
            chances.append(np.array([a / (b or 1) for a, b in zip(with_one, tails, strict=True)]))
        return chances[::-1], tails[-1]

    def _draw(self, count: int, rng: np.random.Generator) -> list[Query]:
        allowed = np.full(count, self._radius)
        bits = np.empty((self._queries.bits, count), dtype=np.bool_)
        for row, chances in zip(bits, self._steps[0], strict=True):
            row[:] = rng.random(count) < chances[allowed]
            allowed -= row
        return strings(bits.T)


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

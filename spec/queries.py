"""Counting queries (section 2): a set of descriptions Q and a predicate P(q, u).

Queries and items are bit strings held as integers, with bit i for coordinate i. The classes here
are literal, and are what the fast ones in `impl` are compared with.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Protocol

Item = int
Query = int


class QueryClass(Protocol):
    """A class of counting queries over items of `columns` bits. Iterating lists Q."""

    @property
    def columns(self) -> int:
        """The dimension d of the items."""

    @property
    def bits(self) -> int:
        """The length of a query's description."""

    @property
    def size(self) -> int:
        """|Q|, which may be far too large to list."""

    def __iter__(self) -> Iterator[Query]: ...

    def holds(self, query: Query, item: Item) -> bool:
        """The predicate P(q, u)."""


def coordinates(bits: int) -> list[int]:
    """The positions that are 1, in rising order."""
    return [i for i in range(bits.bit_length()) if bits >> i & 1]


def ball(length: int, radius: int) -> Iterator[Query]:
    """B_k: the strings of `length` bits with at most `radius` ones, lightest first."""
    for weight in range(min(radius, length) + 1):
        for ones in combinations(range(length), weight):
            yield sum(1 << i for i in ones)


@lru_cache(maxsize=256)
def ball_size(length: int, radius: int) -> int:
    """|B_k|."""
    if radius >= length:
        return 1 << length
    total, of_weight = 0, 1
    for weight in range(radius + 1):
        total += of_weight
        of_weight = of_weight * (length - weight) // (weight + 1)
    return total


@dataclass(frozen=True)
class Conjunctions:
    """Conjunctions of at most `way` literals, the empty one included.

    Monotone ones name the columns that must be 1. `general` ones follow the paper's footnote to
    section 1.2: each item is extended by its negation, so bit `columns + i` demands that column i
    be 0.
    """

    columns: int
    way: int
    general: bool = False

    @property
    def bits(self) -> int:
        return 2 * self.columns if self.general else self.columns

    @property
    def size(self) -> int:
        return ball_size(self.bits, self.way)

    def __iter__(self) -> Iterator[Query]:
        return ball(self.bits, self.way)

    def holds(self, query: Query, item: Item) -> bool:
        return all(
            item >> i & 1 == 1 if i < self.columns else item >> (i - self.columns) & 1 == 0
            for i in coordinates(query)
        )


@dataclass(frozen=True)
class Parities:
    """All 2^d parities: an item counts when it shares an odd number of ones with the query."""

    columns: int

    @property
    def bits(self) -> int:
        return self.columns

    @property
    def size(self) -> int:
        return 1 << self.columns

    def __iter__(self) -> Iterator[Query]:
        return iter(range(self.size))

    def holds(self, query: Query, item: Item) -> bool:
        return (query & item).bit_count() % 2 == 1

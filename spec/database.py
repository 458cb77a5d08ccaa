"""Databases, adjacency and the functions f^D and f^D_t (section 2)."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from spec.errors import InputError
from spec.exact import whole
from spec.queries import Item, Query, QueryClass


@dataclass(frozen=True)
class Database:
    """A multiset of items of `columns` bits, as sorted (item, weight) pairs with integer weights.

    Build one with `from_weights` or `from_rows`. The paper's databases are ordered, but no counting
    query sees the order.
    """

    columns: int
    entries: tuple[tuple[Item, int], ...]

    def __post_init__(self) -> None:
        if not self.entries:
            raise InputError("The database has no rows. Give at least one.")
        previous = -1
        for item, weight in self.entries:
            if item >> self.columns:
                raise InputError(
                    f"The item {item} does not fit in {self.columns} columns. Declare more columns."
                )
            if item <= previous or weight < 1:
                raise InputError(
                    "Entries must be sorted, distinct and of positive weight. "
                    "Use Database.from_weights."
                )
            previous = item

    @classmethod
    def from_weights(cls, columns: int, weights: Mapping[Item, int]) -> "Database":
        """The database with `weights[item]` copies of each item."""
        entries = [
            (whole(item, "An item", least=0), whole(weight, "A weight", least=0))
            for item, weight in weights.items()
        ]
        return cls(whole(columns, "columns"), tuple(sorted(e for e in entries if e[1])))

    @classmethod
    def from_rows(cls, columns: int, rows: Iterable[Item]) -> "Database":
        """The database with one row for each of `rows`."""
        return cls.from_weights(columns, Counter(rows))

    @cached_property
    def size(self) -> int:
        """The number of rows, n."""
        return sum(weight for _, weight in self.entries)

    @property
    def weights(self) -> Counter[Item]:
        """How often each item occurs."""
        return Counter(dict(self.entries))

    def count(self, queries: QueryClass, query: Query) -> int:
        """The number of rows that satisfy `query`."""
        return sum(weight for item, weight in self.entries if queries.holds(query, item))

    def answer(self, queries: QueryClass, query: Query) -> Fraction:
        """f^D(q)."""
        return Fraction(self.count(queries, query), self.size)

    def reaches(self, queries: QueryClass, query: Query, threshold: Fraction) -> int:
        """f^D_t(q): 1 when the answer is at least the threshold."""
        return int(self.answer(queries, query) >= threshold)

    def replace(self, old: Item, new: Item) -> "Database":
        """The neighbour in which one row equal to `old` has become `new`."""
        weights = self.weights
        if not weights[old]:
            raise InputError(f"The database has no row {old}. Replace a row that it has.")
        weights[old] -= 1
        weights[new] += 1
        return Database.from_weights(self.columns, weights)

    def scaled(self, factor: int) -> "Database":
        """The database with each row repeated `factor` times, which has the same answers."""
        return Database(self.columns, tuple((u, w * factor) for u, w in self.entries))


def adjacent(first: Database, second: Database) -> bool:
    """Replace-one adjacency: the same size, and at most one row differs."""
    return (
        first.columns == second.columns
        and first.size == second.size
        and (first.weights - second.weights).total() <= 1
    )

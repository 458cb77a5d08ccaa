"""Counting a database's rows quickly, for each class of queries."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from impl.queries.bits import bit_matrix, odd_overlaps, require_strings, strings
from spec.database import Database
from spec.errors import InputError
from spec.protocols import Counts
from spec.queries import Conjunctions, Item, Parities, Query, QueryClass

_BLOCK_CELLS = 1 << 21


@runtime_checkable
class Vectorised(Protocol):
    """A query class that can evaluate its predicate on many pairs at once."""

    def matrix(self, queries: Sequence[Query], items: Sequence[Item]) -> NDArray[np.bool_]:
        """P(q, u), with a row for each query and a column for each item."""


def counts(database: Database, queries: QueryClass) -> Counts:
    """The database's exact counts on queries of this class."""
    if database.columns != queries.columns:
        raise InputError(
            f"The database has {database.columns} columns and the queries are over "
            f"{queries.columns}. Build the query class for the database's columns."
        )
    if isinstance(queries, Conjunctions):
        return _PackedCounts(database, queries)
    return _MatrixCounts(database, queries)


class _PackedCounts:
    """Conjunctions: a column is one integer with a bit for each distinct row, and so is each
    binary digit of the weights. A count is then a few ANDs and population counts.
    """

    def __init__(self, database: Database, queries: Conjunctions) -> None:
        self.size = database.size
        items, weights = zip(*database.entries, strict=True)
        self._everyone = (1 << len(items)) - 1
        self._literals = strings(bit_matrix(items, database.columns).T)
        if queries.general:
            self._literals += [self._everyone ^ column for column in self._literals]
        planes = strings(bit_matrix(weights, max(weights).bit_length()).T)
        self._planes = [(digit, plane) for digit, plane in enumerate(planes) if plane]

    def count(self, queries: Sequence[Query]) -> list[int]:
        require_strings(queries, len(self._literals))
        return [self._count_one(query) for query in queries]

    def _count_one(self, query: Query) -> int:
        rows = self._everyone
        while query and rows:
            lowest = query & -query
            rows &= self._literals[lowest.bit_length() - 1]
            query ^= lowest
        return sum((rows & plane).bit_count() << digit for digit, plane in self._planes)


class _MatrixCounts:
    """Any class: the predicate's matrix times the weights, a bounded block at a time."""

    def __init__(self, database: Database, queries: QueryClass) -> None:
        self.size = database.size
        self._class = queries
        self._items = [item for item, _ in database.entries]
        exact = np.int64 if self.size < 2**63 else object
        self._weights = np.array([weight for _, weight in database.entries], dtype=exact)

    def count(self, queries: Sequence[Query]) -> list[int]:
        require_strings(queries, self._class.bits)
        step = max(1, _BLOCK_CELLS // len(self._items))
        totals: list[int] = []
        for first in range(0, len(queries), step):
            block = self._matrix(queries[first : first + step])
            totals += (block.astype(self._weights.dtype) @ self._weights).tolist()
        return totals

    def _matrix(self, queries: Sequence[Query]) -> NDArray[np.bool_]:
        if isinstance(self._class, Parities):
            return odd_overlaps(queries, self._items, self._class.bits)
        # Casting to Boolean keeps a row's share of a count at 0 or 1, whatever a class returns.
        if isinstance(self._class, Vectorised):
            return np.asarray(self._class.matrix(queries, self._items), dtype=np.bool_)
        holds = self._class.holds
        return np.array([[holds(q, u) for u in self._items] for q in queries], dtype=np.bool_)

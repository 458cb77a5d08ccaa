"""Counting a database's rows quickly, for each class of queries."""

from collections.abc import Sequence

import numpy as np

from impl.queries.bits import bit_matrix, require_strings, strings
from impl.queries.circuits import matrix
from spec.database import Database
from spec.errors import InputError
from spec.protocols import Counts
from spec.queries import Conjunctions, Query, QueryClass

_BLOCK_CELLS = 1 << 21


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
            block = matrix(self._class, queries[first : first + step], self._items)
            totals += (block.astype(self._weights.dtype) @ self._weights).tolist()
        return totals

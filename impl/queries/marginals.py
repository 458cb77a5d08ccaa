"""Chosen contingency tables, in place of all those of up to some number of columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import prod
from typing import Any, Self

import numpy as np

from impl.queries.domain import Domain, IndexArray
from spec.errors import InputError
from spec.exact import rational

MAX_CELLS = 1_000_000
"""The most cells in all the chosen tables together."""
MAX_COLUMNS = 12
"""The most columns in one chosen table."""


@dataclass(frozen=True)
class Marginals:
    """Each of `tables` is the positions of some attributes, and matters as much as its weight.

    Its conjunctions are those on all or some of the columns of one table.
    """

    domain: Domain
    tables: tuple[tuple[int, ...], ...]
    weights: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        if not self.tables:
            raise InputError('No marginal is named. Give some, such as "age,sex;age,income".')
        for table, names, weight in zip(self.tables, self.names, self.weights, strict=True):
            shown = f"The marginal {','.join(names)!r}"
            if not 0 < len(set(table)) == len(table) <= MAX_COLUMNS:
                raise InputError(
                    f"{shown} is empty, repeats a column or is too long. Name 1 to {MAX_COLUMNS} "
                    "columns, each once."
                )
            if weight <= 0:
                raise InputError(f"{shown} has the weight {weight}. Give one above 0.")
        if len(set(map(frozenset, self.tables))) < len(self.tables):
            raise InputError("Two marginals have the same columns. Give each once, with a weight.")
        if sum(self.cells) > MAX_CELLS:
            raise InputError(
                f"The marginals have {sum(self.cells):,} cells; the limit is {MAX_CELLS:,}. "
                "Choose fewer or smaller ones, or merge categories."
            )

    def to_json(self) -> list[dict[str, Any]]:
        """Each table's columns by name, and its weight."""
        pairs = zip(self.names, self.weights, strict=True)
        return [{"columns": names, "weight": str(weight)} for names, weight in pairs]

    @classmethod
    def from_json(cls, data: Any, domain: Domain) -> Self:
        """Read what `to_json` wrote."""
        places = {attribute.name: a for a, attribute in enumerate(domain.attributes)}
        try:
            tables = tuple(tuple(places[name] for name in table["columns"]) for table in data)
            return cls(domain, tables, tuple(rational(t["weight"], "A weight") for t in data))
        except (KeyError, TypeError):
            raise InputError("The list of marginals is damaged. Use an unedited copy.") from None

    @property
    def names(self) -> list[list[str]]:
        """Each table's columns by name."""
        return [[self.domain.attributes[a].name for a in table] for table in self.tables]

    @property
    def cells(self) -> list[int]:
        """Each table's number of cells."""
        return [prod(len(self.domain.attributes[a].values) for a in t) for t in self.tables]

    @property
    def way(self) -> int:
        """The most columns in one table."""
        return max(map(len, self.tables))

    @property
    def sizes(self) -> list[int]:
        """The number of conjunctions of each length."""
        sizes = [0] * self.way
        for columns in self._column_sets:
            sizes[len(columns) - 1] += prod(self.domain.attributes[a].width for a in columns)
        return sizes

    @property
    def size(self) -> int:
        """The number of conjunctions."""
        return sum(self.sizes)

    def covers(self, attributes: Iterable[int]) -> bool:
        """Whether one table has all these columns."""
        return tuple(sorted(set(attributes))) in self._column_sets

    def blocks(self, limit: int = 1 << 16) -> Iterator[IndexArray]:
        """Every conjunction, in the order and the form of `Workload.blocks`."""
        starts = self.domain.starts
        for length in range(1, self.way + 1):
            sets = (columns for columns in self._column_sets if len(columns) == length)
            grids = (np.mgrid[[slice(*starts[a : a + 2]) for a in columns]] for columns in sets)
            every = np.hstack([grid.reshape(length, -1) for grid in grids])
            ordered = every.T[np.lexsort(every[::-1])]
            yield from np.split(ordered, range(limit, len(ordered), limit))

    @cached_property
    def _column_sets(self) -> frozenset[tuple[int, ...]]:
        return frozenset(
            columns
            for table in self.tables
            for length in range(1, len(table) + 1)
            for columns in combinations(sorted(table), length)
        )

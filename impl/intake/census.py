"""How often each cell stands in each column, for a schema that is yet to be found.

The tallies are exact, so only the kernel and a draft see them. What is made of a cell depends on
no other.
"""

import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from impl.counting.source import Footing
from impl.formats.cells import Cells, Column
from impl.formats.sources import Layout, open_source
from impl.tables import strays
from impl.tables.bins import bins_of
from impl.tables.columns import Selection
from impl.tables.header import under_header
from impl.tables.people import People, Roll
from impl.tables.rules import is_usual_missing
from impl.tables.scans import scan
from impl.text import dates, durations, spelling
from spec.errors import InputError

Key = TypeVar("Key", bound=Hashable)

KINDS = (
    *("empty", "missing", "unreadable", "text", "code", "duration"),
    *("whole", "fraction", "point", "comma", "point or thousands", "comma or thousands"),
    *("date", "dmy", "mdy", "either order"),
)
"""A code is text with digits. A number may need one decimal mark, and a date one order."""


@dataclass(frozen=True, repr=False)
class Census:
    """The named columns, each with the rows (or people's units) that hold a cell of some type."""

    names: Sequence[str]
    decimal_commas: bool
    tallies: Sequence[Counter[tuple[str, type]]]
    _last: dict[Any, tuple[NDArray[np.float64], NDArray[Any]]] = field(default_factory=dict)

    @classmethod
    def empty(cls, cells: Cells, selection: Selection) -> Self:
        """Of no rows yet."""
        names = [each.name for each in selection.fields]
        return cls(names, cells.decimal_commas, [Counter() for _ in names])

    def add(self, columns: Sequence[Column], copies: NDArray[Any]) -> None:
        """Row r counts `copies[r]` times."""
        for tally, column in zip(self.tallies, columns, strict=True):
            for text, count in zip(column.texts, column.totals(copies).tolist(), strict=True):
                tally[text, type(text)] += count

    @property
    def size(self) -> int:
        """The number of rows, or of people's units."""
        return self.tallies[0].total()

    def spellings(self, column: int) -> Counter[str]:
        """The count of each text under which a cell could be declared."""
        return self._histogram(column, lambda cell: spelling.tidy(cell) or None)

    def kinds(self, column: int) -> list[int]:
        """The count of each of `KINDS`."""
        found: Counter[str] = Counter()
        for (cell, _), count in self.tallies[column].items():
            found[kind_of(cell)] += count
        return [found[kind] for kind in KINDS]

    def values(
        self, column: int, reading: Mapping[str, Any]
    ) -> tuple[NDArray[np.float64], NDArray[Any]]:
        """The values that bins with these keys read, rising, and the count of each."""
        bins = replace(bins_of(**reading), edges=())

        def value(cell: str) -> float | None:
            exact = bins.value(cell, self.decimal_commas)
            return None if exact is None else float(exact)

        if (column, bins) not in self._last:
            found = self._histogram(column, value)
            rising = sorted(found)
            self._last.clear()
            self._last[column, bins] = np.array(rising), np.array([*map(found.get, rising)], object)
        return self._last[column, bins]

    def _histogram(self, column: int, key: Callable[[str], Key | None]) -> Counter[Key]:
        """A cell adds to its key alone, or with None to nothing. No count is 0."""
        found: Counter[Key] = Counter()
        for (cell, kind), count in self.tallies[column].items():
            if kind is not spelling.Unreadable and (own := key(cell)) is not None:
                found[own] += count
        return +found


def take_census(
    source: Any,
    *,
    frequency: str | None = None,
    person: str | None = None,
    rows_per_person: int | None = None,
    **options: Any,
) -> tuple[Census, Footing]:
    """The options are those of `read_table`. An empty row that could be a record counts as one."""
    layout, people = Layout(**options), People.of(person, rows_per_person)
    if layout.header_row == 0:
        raise InputError(
            "Without a header, one record would decide what the columns are. Add a row of names."
        )
    cells = under_header(open_source(source, layout), None, layout.header_row)
    selection = Selection.of_all(cells, frequency, person)
    census, roll, waiting = Census.empty(cells, selection), people and Roll(people), []
    records = scan(cells, selection, "skip" if people or frequency else "count")
    for batch, counts, ids in strays.checked(records, cells, selection):
        copies = np.ones(len(batch.numbers), np.int64) if counts is None else counts
        if roll and ids:
            roll.add(batch, ids, map(_digests, batch.columns), copies)
            waiting.append(batch.columns)
        else:
            census.add(batch.columns, copies)
    if roll:
        ends = np.cumsum([len(columns[0].indices) for columns in waiting], dtype=int)
        for columns, units in zip(waiting, np.split(roll.units(), ends), strict=False):
            census.add(columns, units)
    return census, Footing(people.units, people.rows) if people else Footing()


def kind_of(cell: str) -> str:
    """One of `KINDS`."""
    if isinstance(cell, spelling.Unreadable):
        return "unreadable"
    if is_usual_missing(cell):
        return "missing" if spelling.tidy(cell) else "empty"
    point, comma = (spelling.grouped_number(cell, mark) for mark in ".,")
    if point is None and comma is None:
        return _kind_of_words(cell)
    if spelling.is_code(cell):
        return "code"
    if point is None:
        return "comma"
    if comma not in (None, point):
        return "comma or thousands" if "," in cell else "point or thousands"
    if point == point.to_integral_value() and "," not in cell:
        return "whole"
    return "point" if comma is None else "fraction"


def _kind_of_words(cell: str) -> str:
    folded = spelling.fold(cell)
    day_first, month_first = dates.instants(folded, "dmy"), dates.instants(folded, "mdy")
    if len(day_first) == 1 == len(month_first):
        return "date" if day_first == month_first else "either order"
    if len(day_first) + len(month_first) == 1:
        return "dmy" if day_first else "mdy"
    if durations.seconds(cell) is not None:
        return "duration"
    return "code" if any(map(str.isnumeric, cell)) else "text"


def _digests(column: Column) -> NDArray[np.int64]:
    digests = [zlib.crc32(spelling.tidy(text).encode(errors="replace")) for text in column.texts]
    return np.array(digests, np.int64).take(column.indices)

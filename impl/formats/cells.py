"""A table's cells, whatever they were stored as. Every format is read into this form."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impl.text import spelling

BATCH_ROWS = 1 << 16
HEAD_ROWS = 200
"""Among how many rows, not counting empty ones, the header is looked for."""
MAX_LENGTH = 1 << 24
"""The most characters in one line, and in one cell."""

Numbers = Sequence[int] | NDArray[np.intp]
Opener = Callable[[], IO[bytes]]
Wanted = Mapping[int, Callable[[str], bool] | None]
"""The positions of the columns to read, in order, each with any test of what it can hold."""


class Column(NamedTuple):
    """Row r holds `texts[indices[r]]`. A missing value is empty text; a text may go unused."""

    texts: Sequence[str]
    indices: NDArray[np.integer[Any]]

    def cell(self, row: int) -> str:
        """The text in a row."""
        return self.texts[int(self.indices[row])]

    def first(self, is_chosen: Sequence[bool]) -> int | None:
        """The first row that has one of the chosen texts."""
        if not any(is_chosen):
            return None
        return next(map(int, np.flatnonzero(np.array(is_chosen)[self.indices])), None)

    def totals(self, weights: NDArray[Any]) -> NDArray[Any]:
        """For each text, the exact sum of the weights of its rows."""
        sums = np.zeros(len(self.texts), weights.dtype)
        np.add.at(sums, self.indices, weights)
        return sums


class Row(NamedTuple):
    """The cells that begin on line `number`, counted from 1, of a text file or a sheet."""

    number: int
    cells: Sequence[str]
    separator: str = ""
    lines: int = 1

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if not _is_empty(cell)]

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is not empty."""
        ends = range(len(self.cells), 0, -1)
        return next((end for end in ends if not _is_empty(self.cells[end - 1])), 0)

    def chosen(self, positions: Iterable[int]) -> list[str]:
        """The cells at these positions. One beyond the row's end is empty."""
        return [self.cells[i] if i < len(self.cells) else "" for i in positions]


Readings = Sequence[Row]
"""One row under each separator that it could have."""


def _is_empty(text: str) -> bool:
    return not text.strip().strip("\ufeff\u200b\x1a")  # Control-Z ends some DOS files.


@dataclass(frozen=True)
class Batch:
    """Some rows of the chosen columns, with the `numbers` that messages call them by.

    Rows whose cells are all empty are left out and listed in `empty`, since only the schema can
    say whether they are records. A text file or a sheet gives the first and the last row whole, as
    `ends`. With this batch, about the share `done` of the table has been read.
    """

    origin: str
    numbers: Numbers
    columns: Sequence[Column]
    empty: Numbers = ()
    ends: Sequence[Row] = ()
    done: float = 0

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.origin}, row {self.numbers[row]}"


@dataclass(frozen=True)
class Cells:
    """An open table. Each call of `batches` goes through the wanted columns.

    `names` are None where the table has none. In a table with `decimal_commas`, the text 1.234 may
    well mean 1234. Names that are `assumed` are the first line that could be the header, with
    nothing to show that it is no record. `titles` are the rows above the header.
    """

    origin: str
    width: int
    names: Sequence[str] | None
    batches: Callable[[Wanted], Iterator[Batch]]
    decimal_commas: bool = False
    assumed: bool = False
    titles: Sequence[int] = ()


def batch_of(origin: str, rows: Sequence[Row], wanted: Wanted) -> Batch:
    """The wanted columns of some rows."""
    columns = [from_texts([r.cells[i] if i < len(r.cells) else "" for r in rows]) for i in wanted]
    return Batch(origin, [row.number for row in rows], columns, ends=[*rows[:1], *rows[-1:]])


def opener_of(path: Path) -> Opener:
    """What opens `path` anew at each call."""
    return lambda: path.open("rb")


def spans(rows: int) -> Iterator[range]:
    """The positions of `rows` rows, a batch at a time."""
    return (range(first, min(first + BATCH_ROWS, rows)) for first in range(0, rows, BATCH_ROWS))


def constant(text: str, rows: int) -> Column:
    """The column with one cell in all its rows."""
    return Column([text], np.zeros(rows, dtype=np.uint8))


def from_texts(texts: Iterable[str]) -> Column:
    """The column with these cells."""
    seen: dict[tuple[str, type], int] = {}
    indices = [seen.setdefault((text, type(text)), len(seen)) for text in texts]
    return Column([text for text, _ in seen], np.array(indices, dtype=np.intp))


@dataclass(frozen=True)
class Header:
    """The `row` of names. A table without names has `row.number` 0, and as many empty cells.

    If the schema takes `all_columns`, a cell beyond the header's is an error even in a sheet.
    """

    row: Row
    all_columns: bool = True

    @property
    def names(self) -> Sequence[str] | None:
        """None for a table without."""
        return self.row.cells if self.row.number else None

    @property
    def least(self) -> int:
        """How many cells a line of text must have: a separator may end the header alone."""
        return self.row.extent or len(self.row.cells)

    def ragged(self, origin: str, row: Row) -> str:
        """The message for a row that does not line up with this one."""
        width = len(self.row.cells)
        if len(row.cells) > width:
            column = f"{width + 1}"
            remedy = "Remove the extra cells, or put quotes around a cell that holds the separator"
        else:
            name = self.row.cells[len(row.cells)]
            column = spelling.shown(name) if name else f"{len(row.cells) + 1}"
            remedy = "Complete the row, or remove it if it is a note"
        own = f"the header, row {self.row.number}," if self.row.number else "the table"
        return (
            f"{origin}, row {row.number}, column {column}: the row has {len(row.cells)} cell(s), "
            f"and {own} has {self.least}. {remedy}. If the table was misread, give --delimiter or "
            "--header-row."
        )


@dataclass(frozen=True)
class Grid:
    """`head(n)` has the first rows from row n on, and `below` gives the table under a header.

    In a sheet every row goes on with empty cells, so none has a width of its own.
    """

    origin: str
    head: Callable[[int], Iterator[Readings]]
    below: Callable[[Header], Cells]
    is_sheet: bool

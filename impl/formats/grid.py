"""What a text file and a sheet share: rows of cells, whose header has yet to be named."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from impl.formats.cells import Cells, Row
from impl.text import spelling

HEAD_ROWS = 200
"""Among how many rows, not counting empty ones, the header is looked for."""

Readings = Sequence[Row]
"""One row under each separator that it could have."""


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

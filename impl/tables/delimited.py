"""CSV, TSV and their kin.

Arrow parses each block in which every line is one full row. Any other block goes to the standard
library's parser, which is slower but can say on which line each row stands.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.csv

from impl.tables.cells import Batch, Cells, from_arrow
from impl.tables.grid import HEAD_ROWS, Grid, Row
from impl.tables.schema import Schema
from impl.tables.text import Lines, Opener, open_lines
from spec.errors import InputError

BLOCK_CHARACTERS = 1 << 22
_DELIMITERS = ",;\t|"


def open_delimited(
    origin: str,
    opener: Opener,
    schema: Schema,
    *,
    encoding: str | None,
    delimiter: str | None,
    header_row: int | None,
) -> Cells:
    """Find the separator and the header of a text file."""
    with open_lines(origin, opener, encoding) as lines:
        head = list(itertools.islice(lines, HEAD_ROWS + (header_row or 0)))
        declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0]) if head else None  # Excel's own hint.
        skipped = max(bool(declared), (header_row or 1) - 1)
        head = head[skipped:]
        if delimiter is None:
            delimiter = declared[1] if declared else _guess_delimiter(origin, head)
        delimiter = "\t" if delimiter.lower() in ("tab", "\\t") else delimiter
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise InputError(f"{delimiter!r} cannot separate cells. Give one character, or 'tab'.")
        records = list(_records(origin, head, lines, skipped, delimiter))
    grid = Grid.find(origin, [row for row, _ in records], schema, header_row)
    start = max([skipped, *(last for row, last in records if row.number <= grid.header)])
    file = _File(grid, opener, encoding, delimiter, start)
    return Cells(origin, grid.width, grid.names, file.batches, decimal_commas=delimiter == ";")


@dataclass(frozen=True)
class _File:
    grid: Grid
    opener: Opener
    encoding: str | None
    delimiter: str
    lines_before_data: int

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        titles = self.grid.titles
        with open_lines(self.grid.origin, self.opener, self.encoding) as lines:
            for _ in range(self.lines_before_data):
                lines.block()
            done = lines.number
            while block := lines.block(BLOCK_CHARACTERS):
                numbers = range(done + 1, lines.number + 1)
                batch = self._regular(block, numbers, positions)
                batch = batch or self._irregular(block, lines, done, positions)
                remarks = {
                    "above the header, skipped": titles,
                    "not UTF-8, read as Windows-1252 (give --encoding if not)": lines.legacy,
                }
                yield replace(batch, remarks={**remarks, **batch.remarks})
                done, titles, lines.legacy = lines.number, (), []

    def _regular(self, block: str, numbers: range, positions: Sequence[int]) -> Batch | None:
        """None unless each line is a full row, which both parsers would read alike."""
        empty_row = rf'\n(?:[^\S\n]|["\x1a\ufeff\u200b{re.escape(self.delimiter)}])*+\n'
        if self.delimiter == " " or ' "' in block or re.search(empty_row, f"\n{block}"):
            return None
        # One more row at the end shows up a quote that the last line leaves open.
        content = f"{block}{self.delimiter * (self.grid.width - 1)}x\n".encode()
        names = [str(position) for position in range(self.grid.width)]
        chosen = [names[position] for position in positions]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(content),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(content) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != len(numbers) + 1:
            return None
        origin = self.grid.origin
        columns = [from_arrow(table[name][: len(numbers)], origin, name) for name in chosen]
        return Batch(origin, numbers, columns)

    def _irregular(self, block: str, rest: Lines, done: int, positions: Sequence[int]) -> Batch:
        lines = list(io.StringIO(block))
        records = list(_records(self.grid.origin, lines, rest, done, self.delimiter))
        batch = self.grid.batch((row for row, _ in records), positions)
        joined = [row.number for row, last in records if last > row.number]
        remark = "continued on the next line by a quoted cell"
        return replace(batch, remarks={**batch.remarks, remark: joined})


def _records(
    origin: str, lines: Sequence[str], rest: Iterable[str], done: int, delimiter: str
) -> Iterator[tuple[Row, int]]:
    """The rows that begin in `lines`, each with its last line. `rest` may finish the last row."""
    taken: list[str] = []

    def feed() -> Iterator[str]:
        for line in itertools.chain(lines, rest):
            taken.append(line)
            yield line

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True)
    while reader.line_num < len(lines):
        number = done + reader.line_num + 1
        try:
            cells = next(reader)
            if len(taken) > 1 or (cells and cells[-1].endswith("\n")):
                # A stray quote would swallow the rows after it, so here nothing is forgiven.
                list(csv.reader(taken, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise InputError(
                f"{origin}, row {number}: a quote opens a cell and is not properly closed, or a "
                f"cell has over {csv.field_size_limit():,} characters. Close the quote, and "
                'write a quote inside a cell as "".'
            ) from None
        taken.clear()
        yield Row(number, cells), done + reader.line_num


def _guess_delimiter(origin: str, head: Sequence[str]) -> str:
    """The separator under which most rows have one and the same number of cells."""
    agreeing = dict.fromkeys(_DELIMITERS, 0)
    for delimiter in _DELIMITERS:
        if not any(delimiter in line for line in head):
            continue
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            for cells in csv.reader(head, delimiter=delimiter, skipinitialspace=True):
                widths[len(cells)] += len(cells) > 1
        agreeing[delimiter] = max(widths.values(), default=0)
    (best, most), (second, next_most) = Counter(agreeing).most_common(2)
    if most == next_most > 0:
        raise InputError(
            f"{origin}: its cells could be separated by {best!r} or by {second!r}. "
            "Say which with --delimiter."
        )
    # In a table of one column, a stray semicolon or bar is part of a cell.
    return best if 2 * most >= sum(bool(line.strip()) for line in head) or best == "\t" else ","

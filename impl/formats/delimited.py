"""CSV, TSV and their kin.

Arrow parses each block in which every line is one full row. Any other block goes to the standard
library's parser, which is slower but can say on which line each row stands.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.csv

from impl.formats.cells import (
    HEAD_ROWS,
    MAX_LENGTH,
    Batch,
    Cells,
    Column,
    Grid,
    Header,
    Numbers,
    Opener,
    Readings,
    Row,
    Wanted,
    batch_of,
)
from impl.formats.lines import Lines, open_lines, wrong_encoding
from impl.formats.values import from_arrow
from spec.errors import InputError

BLOCK_CHARACTERS = 1 << 22
_SEPARATORS = ",;\t|"
_FEW_ROWS = 10
_HINT = re.compile(r'"?sep=(.)"?\s*')  # A first line that tells Excel the separator.


def open_delimited(
    origin: str, opener: Opener, encoding: str | None, delimiter: str | None
) -> Grid:
    """Without a `delimiter`, each of the first lines is read under all the usual ones."""
    if delimiter is not None:
        delimiter = "\t" if delimiter.lower() in ("tab", "\\t") else delimiter
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise InputError(f"{delimiter!r} cannot separate cells. Give one character, or 'tab'.")
    opened = partial(open_lines, origin, opener, encoding)

    def head(start: int) -> Iterator[Readings]:
        with opened() as lines:
            first = _first_lines(itertools.islice(lines, start - 1, None))
        if first and "\0" in first[0]:
            raise wrong_encoding(origin, encoding)
        hint = _HINT.fullmatch(first[0]) if first and start == 1 else None
        separators = delimiter or (hint[1] if hint else _SEPARATORS)
        for at, line in enumerate(first):
            tried = separators if line.strip() and (at or not hint) else ""
            readings = [_reading(first, at, start + at, separator) for separator in tried]
            if readings and all(row.filled for row in readings):
                yield readings

    def below(header: Header) -> Cells:
        if header.row.lines > 1:
            _refuse_swallowed(origin, header.row, header, {})
        batches = partial(_batches, origin, opened, header)
        commas = header.row.separator == ";"
        return Cells(origin, len(header.row.cells), header.names, batches, decimal_commas=commas)

    return Grid(origin, head, below, is_sheet=False)


def _first_lines(lines: Iterable[str]) -> list[str]:
    first: list[str] = []
    rows = size = 0
    for line in lines:
        first.append(line if first else line.removeprefix("\ufeff"))
        rows, size = rows + bool(line.strip()), size + len(line)
        if rows >= HEAD_ROWS or (rows >= _FEW_ROWS and size > BLOCK_CHARACTERS):
            break
    return first


def _reading(lines: Sequence[str], at: int, number: int, separator: str) -> Row:
    """The row that begins at a line, which is one cell if it leaves a quote open."""
    with suppress(InputError), _long_cells():
        return _row("", (lines[i] for i in range(at, len(lines))), number, separator)
    return Row(number, [lines[at].strip()], separator)


def _batches(
    origin: str, opened: Callable[[], AbstractContextManager[Lines]], header: Header, wanted: Wanted
) -> Iterator[Batch]:
    with opened() as lines:
        for _ in range(header.row.number + header.row.lines - 1):
            lines.block()
        parser = _Parser(origin, header, wanted, lines)
        while block := lines.block(BLOCK_CHARACTERS):
            yield replace(parser.batch(block), done=lines.done())


@dataclass
class _Parser:
    """One pass over the `rest` of a file. `width` is the number of cells that its rows have."""

    origin: str
    header: Header
    wanted: Wanted
    rest: Lines
    width: int = 0

    def batch(self, block: str) -> Batch:
        numbers = range(self.rest.number - block.count("\n") + 1, self.rest.number + 1)
        if not re.search(f"\n{self._empty.pattern}", f"\n{block}") and (
            batch := self._regular(block, numbers)
        ):
            return batch
        lines, separator = list(io.StringIO(block)), self._separator
        is_empty = np.fromiter(map(bool, map(self._empty.fullmatch, lines)), bool, len(lines))
        filled = np.flatnonzero(~is_empty)
        batch = self._regular("".join(lines[at] for at in filled), filled + numbers.start)
        if batch is None:
            rows = list(self._rows(lines, filled.tolist(), numbers.start))
            for row in rows:
                is_empty[row.number - numbers.start :][: row.lines] = False
            batch = batch_of(self.origin, rows, self.wanted)
        # An empty line with too few cells for a record is no row at all.
        empty = np.flatnonzero(is_empty)
        counts = map(str.count, itertools.compress(lines, is_empty), itertools.repeat(separator))
        is_wide = np.fromiter(counts, np.intp, len(empty)) + 1 >= self.header.least
        return replace(batch, empty=empty[is_wide] + numbers.start)

    @property
    def _separator(self) -> str:
        return self.header.row.separator

    @cached_property
    def _empty(self) -> re.Pattern[str]:
        """A line of empty cells. In a table of one column, "" is a record with a missing value."""
        quoted = r'|" *"(?!")' if self.header.least > 1 else ""
        return re.compile(
            rf"(?:[^\S\n]|[\x1a\ufeff\u200b{re.escape(self._separator)}]{quoted})*+\n"
        )

    def _regular(self, block: str, numbers: Numbers) -> Batch | None:
        """None unless each line is a full row, which both parsers would read alike."""
        if not block or self._separator == " " or ' "' in block:
            return None
        texts = block[: block.index("\n") + 1], block[block.rfind("\n", 0, -1) + 1 :]
        ends = [_reading(texts[i:][:1], 0, int(numbers[i]), self._separator) for i in (0, -1)]
        if any(text.count('"') % 2 for text in texts) or not self._fits(ends[0]):
            return None
        columns = self._columns(block, len(numbers), len(ends[0].cells))
        return None if columns is None else Batch(self.origin, numbers, columns, ends=ends)

    def _columns(self, block: str, rows: int, width: int) -> list[Column] | None:
        if max(self.wanted, default=0) >= width:
            return None
        # One more row at the end shows up a quote that the last line leaves open.
        content = f"{block}{self._separator * (width - 1)}x\n".encode()
        names = [str(position) for position in range(width)]
        chosen, beyond = [names[i] for i in self.wanted], names[len(self.header.row.cells) :]
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(content),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(content) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self._separator, newlines_in_values=True),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(chosen + beyond, pa.string()),
                    include_columns=chosen + beyond,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != rows + 1 or any(
            "".join(from_arrow(table[n][:rows]).texts) for n in beyond
        ):
            return None
        return [from_arrow(table[name][:rows]) for name in chosen]

    def _rows(self, lines: Sequence[str], starts: Iterable[int], first: int) -> Iterator[Row]:
        """The rows that begin in `lines`. The rest of the file may finish the last."""
        free = 0
        with _long_cells():
            for at in starts:
                if at < free:
                    continue
                following = itertools.chain((lines[i] for i in range(at, len(lines))), self.rest)
                row = _row(self.origin, following, first + at, self._separator)
                if row.lines > 1:
                    _refuse_swallowed(self.origin, row, self.header, self.wanted)
                if not self._fits(row):
                    raise InputError(self.header.ragged(self.origin, row))
                free = at + row.lines
                yield row

    def _fits(self, row: Row) -> bool:
        """Separators may end every row. If just some have more, a cell may have been split."""
        named = len(self.header.row.cells)
        if len(row.cells) < self.header.least or (len(row.cells) > named < row.extent):
            return False
        self.width = self.width or max(named, len(row.cells))
        return len(row.cells) <= self.width


@contextmanager
def _long_cells() -> Iterator[None]:
    """Lift the standard parser's own limit to ours, so that both parsers take the same cells."""
    before = csv.field_size_limit(MAX_LENGTH)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _row(origin: str, lines: Iterable[str], number: int, separator: str) -> Row:
    """The row that begins with the first of `lines`."""
    taken: list[str] = []

    def feed() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    try:
        cells = next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))
        if len(taken) > 1 or (cells and cells[-1].endswith("\n")):
            # A stray quote would swallow the rows after it, so here nothing is forgiven.
            list(csv.reader(taken, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            f"{origin}, row {number}: a quote opens a cell that is not properly closed by row "
            f"{number + len(taken) - 1}, or has over {MAX_LENGTH:,} characters. Close the quote, "
            'and write a quote inside a cell as "".'
        ) from None
    return Row(number, cells, separator, len(taken))


def _refuse_swallowed(origin: str, row: Row, header: Header, wanted: Wanted) -> None:
    """Refuse a row of several lines if, but for a pair of quotes, two of them could be records."""
    lines: list[list[str]] = [[]]
    for cell in row.cells:
        first, *others = [part.split(row.separator) for part in cell.split("\n")]
        lines[-1] += first if others else [cell]
        lines += others

    def is_record(line: Row) -> bool:
        fits = header.least <= len(line.cells) and 0 < line.extent <= len(header.row.cells)
        tests = zip(wanted.values(), line.chosen(wanted), strict=True)
        return fits and all(can_hold(cell) for can_hold, cell in tests if can_hold)

    records = filter(is_record, (Row(0, cells) for cells in lines))
    if len(list(itertools.islice(records, 2))) == 2:
        raise InputError(
            f"{origin}: a quote in row {row.number} and one in row {row.number + row.lines - 1} "
            'make one cell of lines that look like records. Write a quote inside a cell as "", '
            "within quotes. If this is one cell, take out its line breaks, or save the table as "
            "Parquet or xlsx."
        )

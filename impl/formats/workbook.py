"""One sheet of an xlsx, xls or ods workbook. Hidden and filtered rows count like any other."""

import pickle
import subprocess
import sys
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from impl.formats.cells import (
    HEAD_ROWS,
    MAX_LENGTH,
    Batch,
    Cells,
    Grid,
    Header,
    Opener,
    Readings,
    Row,
    Wanted,
    batch_of,
    spans,
)
from impl.formats.values import cell_of
from impl.text import spelling
from spec.errors import InputError

_PARSER = Path(__file__).with_name("sheet_parser.py")
_LEAST_MEMORY, _MEMORY_PER_BYTE = 1 << 29, 150
_DIGITS = 15  # A spreadsheet keeps no more.


def open_workbook(origin: str, opener: Opener, sheet: str | None) -> Grid:
    """The sheet is parsed by a process of its own, whose memory follows the size of the file."""
    with opener() as file:
        content = file.read()
    memory = _LEAST_MEMORY + _MEMORY_PER_BYTE * len(content)
    request = pickle.dumps((content, sheet, memory, MAX_LENGTH))
    done = subprocess.run([sys.executable, "-P", _PARSER], input=request, capture_output=True)
    names, stored, fault = (
        pickle.loads(done.stdout) if done.returncode == 0 else ([], None, "limit")
    )
    if fault is not None and "limit" in fault:  # Ours, or the parser's own on the number of cells.
        raise InputError(
            f"{origin} needs over {memory >> 20:,} MB to open, which is the limit for its size. It "
            "may have a stray cell far from the table, or a huge one. Delete that, or save the "
            "table as CSV."
        )
    if fault is not None:
        raise InputError(
            f"{origin} cannot be read as a workbook ({fault}). Unpack it if it is an archive, "
            "remove its password, correct any date or duration that is out of range, or save it "
            "again as xlsx or CSV."
        )
    if stored is None and sheet is not None:
        hint = spelling.suggestion(sheet, names)
        raise InputError(f"{origin} has no sheet {spelling.shown(sheet)}. {hint}")
    if stored is None:
        raise InputError(
            f"{origin} has {len(names)} sheets with cells. Name the table's with --sheet: "
            f"{', '.join(map(spelling.shown, names)) or 'there is none'}."
        )
    return _grid(f"{origin}, sheet {spelling.shown(names[0])}", stored)


def _grid(origin: str, stored: list[tuple[int, list[Any]]]) -> Grid:
    """From the rows that are not empty, each with its number."""

    def rows_from(number: int) -> list[tuple[int, list[Any]]]:
        return stored[bisect_left(stored, number, key=lambda row: row[0]) :]

    def head(start: int) -> Iterator[Readings]:
        return ([_row(*row)] for row in rows_from(start)[:HEAD_ROWS])

    def batches(header: Header, wanted: Wanted) -> Iterator[Batch]:
        body, before = rows_from(header.row.number + 1), header.row.number
        for span in spans(len(body)):
            rows = [_row(*row) for row in body[span.start : span.stop]]
            for row in rows if header.all_columns else ():
                if len(row.cells) > len(header.row.cells):
                    raise InputError(header.ragged(origin, row))
            batch = batch_of(origin, rows, wanted)
            empty = np.setdiff1d(np.arange(before + 1, rows[-1].number), batch.numbers, True)
            before = rows[-1].number
            yield replace(batch, empty=empty, done=span.stop / len(body))

    def below(header: Header) -> Cells:
        return Cells(origin, len(header.row.cells), header.names, lambda w: batches(header, w))

    return Grid(origin, head, below, is_sheet=True)


def _row(number: int, values: list[Any]) -> Row:
    return Row(number, list(map(_cell, values)))


def _cell(value: Any) -> str:
    if type(value) is tuple:
        return spelling.Unreadable(*value)
    is_rounded = type(value) in (int, float) and 10**_DIGITS <= abs(value) < float("inf")
    return spelling.Rounded(cell_of(value)) if is_rounded else cell_of(value)

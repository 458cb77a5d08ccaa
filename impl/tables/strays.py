"""Lines that are no records, but that `missing` and `other` would take for some.

Each check here can only refuse a table. None changes how a row is read.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np

from impl.formats.cells import Batch, Cells, Column, Row
from impl.tables.columns import Field, Selection
from impl.tables.rules import is_usual_missing
from impl.tables.scans import Records
from impl.text import spelling
from spec.errors import InputError

_UNIT = re.compile(r"[(\[].+[)\]]|[-–%$€£]|(year|month|day|hour)s?|[ck]m|[km]g|usd|eur")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum|summe|gesamt")
_FOOTNOTE = re.compile(r"[*#`].+|\w+: .+|(\S+ ){4}.+")
_MOST_LABELS = 10_000
_ROUNDING = 0.001  # How far a published total may be from the sum of its rounded parts.
_LEAST_SUM = 30  # Smaller counts often add up by chance.


def checked(records: Iterable[Records], cells: Cells, selection: Selection) -> Iterator[Records]:
    """The records of a whole table, unless a header, units, a total or a footnote is among them."""
    fields, sums = selection.fields, _Sums(selection.fields)
    last = None
    for each in records:
        _refuse_names(each.batch, cells, fields)
        if each.batch.ends and last is None:
            _refuse_units(cells.origin, each.batch.ends[0], fields)
        last = each.batch if each.batch.ends else last
        sums.add(each)
        yield each
    sums.refuse_total()
    if last is not None and cells.width > 1 and not selection.frequency:
        _refuse_footer(cells, last, fields)


def _refuse_names(batch: Batch, cells: Cells, fields: Sequence[Field]) -> None:
    """Files joined end to end repeat the header. An assumed one may itself be a record."""
    found = []
    for (_, name, rule), (texts, indices) in zip(fields, batch.columns, strict=True):
        folded = spelling.fold(name)
        is_open = rule is None or (rule.other is not None and not rule.knows(name))
        alike = [
            i for i, text in enumerate(texts if is_open else ()) if spelling.fold(text) == folded
        ]
        if not alike and not cells.assumed:
            return
        found.append(np.isin(indices, alike))
    for row in np.flatnonzero(reduce(np.logical_and, found))[:1]:
        if len(fields) > 1 or fields[0].rule:  # A lone column may be named for one of its values.
            raise InputError(
                f"{batch.place(row)} repeats the header. Remove it. If it is "
                "a record, declare its cells as categories; if the first line is one too, add a "
                "row of column names or give --header-row 0."
            )
    for field, rows in zip(fields, found, strict=True) if cells.assumed else ():
        if rows.any():
            raise InputError(
                f"{batch.place(int(rows.argmax()))}: the name of column "
                f"{field.position + 1} is also one of its values, so the header may be a record. "
                "Add a row of column names, or confirm the header with --header-row."
            )


def _is_declared(row: Row, fields: Sequence[Field], among: Sequence[str]) -> bool:
    cells = zip(fields, row.chosen(field.position for field in fields), strict=True)
    return any(field.rule and cell in among and field.rule.knows(cell) for field, cell in cells)


def _refuse_units(origin: str, first: Row, fields: Sequence[Field]) -> None:
    are_units = all(_UNIT.fullmatch(spelling.fold(cell)) for cell in first.filled)
    if first.filled and are_units and not _is_declared(first, fields, first.filled):
        raise _stray(origin, first.number, first.filled[0], "units")


def _refuse_footer(cells: Cells, batch: Batch, fields: Sequence[Field]) -> None:
    """A last line with a label that no rule declares, and nothing beside it but numbers."""
    last = batch.ends[-1]
    if not last.filled or _is_declared(last, fields, last.filled[:1]):
        return
    label, rest = spelling.fold(last.filled[0]), last.filled[1:]
    if last.extent == 1 and _FOOTNOTE.fullmatch(label):
        raise _stray(cells.origin, last.number, last.filled[0], "a footnote")
    if not all(any(map(str.isdigit, cell)) for cell in rest):
        return

    def is_sum(position: int, column: Column) -> bool:
        value = _value(*last.chosen([position]))
        if not value or 2 * value < 0.999 * _sum(column)[0]:
            return False  # Most records are told by their own batch, with no second pass.
        sums = [_sum(each.columns[0]) for each in cells.batches({position: None})]
        total, terms = map(sum, zip(*sums, strict=True))
        return terms > 2 and math.isclose(2 * value, total, rel_tol=1e-6)

    columns = zip((field.position for field in fields), batch.columns, strict=True)
    if _TOTAL.fullmatch(label) or (not _value(label) and any(is_sum(*c) for c in columns)):
        raise _stray(cells.origin, last.number, last.filled[0], "a total")


def _value(text: str) -> float:
    return float(spelling.number(text) or 0)


def _sum(column: Column) -> tuple[float, int]:
    """Of the numbers in a column, and how many are not 0."""
    values = np.array(list(map(_value, column.texts))).take(column.indices)
    return values.sum(), int(np.count_nonzero(values))


def _stray(origin: str, number: int, text: str, kind: str) -> InputError:
    return InputError(
        f"{origin}, row {number}: {spelling.shown(text)} and its row look like {kind}. Remove the "
        "row, or move it among the others if it is a record."
    )


class _Sums:
    """Finds totals among lines that have counts, by arithmetic alone.

    The first total of a list is the sum of the lines above it. Wherever they stand, the largest
    line is one. The lines with its label then hold as many rows as all the others, or it alone
    holds a whole fraction of them, beside levels of subtotals.
    """

    def __init__(self, fields: Sequence[Field]) -> None:
        self.fields, self.total, self.length = fields, 0, 0
        self.sums: list[Counter[str]] = [Counter() for _ in fields]
        self.lines: list[Counter[str]] = [Counter() for _ in fields]
        self.most, self.place = 0, ""
        self.largest: list[str] = []

    def add(self, records: Records) -> None:
        batch, counts, _ = records
        if counts is None or not counts.any():
            return

        def line(row: int) -> tuple[str, list[str]]:
            return batch.place(row), [column.cell(row) for column in batch.columns]

        above = np.cumsum(counts, dtype=float) - counts + self.total
        is_sum = abs(counts - above) <= _ROUNDING * above
        is_sum &= (counts >= _LEAST_SUM) & (np.cumsum(counts > 0) + self.length > 2)
        for row in np.flatnonzero(is_sum).tolist():
            held = [
                sums[column.cell(row)]
                + counts[:row][column.indices[:row] == column.indices[row]].sum()
                for sums, column in zip(self.sums, batch.columns, strict=True)
            ]
            if not self._is_record(line(row)[1], held, counts[row]):
                self._refuse(*line(row), range(len(self.fields)))
        self.total += int(counts.sum())
        self.length += int(np.count_nonzero(counts))
        if counts[row := int(counts.argmax())] > self.most:
            self.most, (self.place, self.largest) = counts[row], line(row)
        for at, column in enumerate(batch.columns):
            (texts, indices), sums = column, column.totals(counts)
            lines = np.bincount(indices[counts > 0], minlength=len(texts))
            for i in np.argsort(sums)[-_MOST_LABELS:]:
                self.sums[at][texts[i]] += int(sums[i])
                self.lines[at][texts[i]] += int(lines[i])

    def refuse_total(self) -> None:
        """With no rule to declare values, only a line with one label for all columns is doubted."""
        is_doubted = self.fields[0].rule or len(set(self.largest) - {""}) <= 1 < len(self.largest)
        held = [sums[cell] - self.most for sums, cell in zip(self.sums, self.largest, strict=False)]
        is_doubted = is_doubted and not self._is_record(self.largest, held, self.most)
        for at, label in enumerate(self.largest):
            own, lines = self.sums[at][label], self.lines[at][label]
            for levels in range(1, 1 + (len(self.fields) if lines == 1 else 1)):
                adds_up = math.isclose(own * (levels + 1), self.total, rel_tol=_ROUNDING)
                if adds_up and self.length > lines * (levels + 1) and is_doubted:
                    self._refuse(self.place, self.largest, [at])

    def _is_record(self, cells: Sequence[str], held: Sequence[int], count: int) -> bool:
        """A total of the north has no more rows than the other lines of the north have `held`.

        So a line that has more is no total, unless one of its cells could be a total's own label.
        """
        has_more = False
        for (_, _, rule), cell, rows in zip(self.fields, cells, held, strict=False):
            if is_usual_missing(cell):
                continue
            if not (rule.knows(cell) if rule else rows):
                return False
            has_more |= rows < (1 - _ROUNDING) * count and not (
                rule and rule.code(cell) == rule.missing
            )
        return bool(has_more)

    def _refuse(self, place: str, cells: Sequence[str], columns: Iterable[int]) -> None:
        """Unless the rules declare the cells of these columns."""
        for (_, name, rule), cell in ((self.fields[at], cells[at]) for at in columns):
            if rule is None or (rule.levels and rule.code(cell) in (rule.missing, rule.other)):
                raise InputError(
                    f"{place}: the counts of {spelling.shown(cell)} in the column "
                    f"{spelling.shown(name)} add up to those of other lines, so they look like "
                    "totals. Remove those lines. If they are records, "
                    + ("declare that value as a category." if rule else "move them up a line.")
                )

"""One pass over the selected columns of a table, with what the user is told on the way."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impl.formats.cells import Batch, Cells, Column
from impl.tables.columns import Field, Selection
from impl.tables.rules import Rule
from impl.text import spelling
from impl.text.progress import paced
from spec.errors import InputError

MAX_FREQUENCY = 10**100
"""The most rows that one line may stand for."""

_NO_COUNT = "is not a count of rows. Write a whole number, 0 or more, in plain digits."
_NO_NAME = (
    "stands in a column with no name, such as a saved index. Name the column, remove it, or list "
    "the columns to use in a schema. If a title was taken for the header, give --header-row."
)

log = logging.getLogger("privlearn.tables")


class Records(NamedTuple):
    """A batch of the selection's fields, with any `counts` of rows and any `ids`.

    The counts are int64 where their sum is below 2^62, and may be Python integers otherwise.
    """

    batch: Batch
    counts: NDArray[Any] | None
    ids: Column | None


def scan(
    cells: Cells, selection: Selection, empty_rows: str | None, *, notes: bool = False
) -> Iterator[Records]:
    """`empty_rows` is as in a schema. With `notes`, the lines that are passed over are reported."""
    wanted = {
        field.position: partial(_can_hold, field.rule) if field.rule else None
        for part in selection.parts
        for field in part
    }
    width, is_public, skipped, first = len(selection.fields), not selection.person, 0, 0
    for batch in paced(cells.batches(wanted), "Reading", 1, done=lambda batch: batch.done):
        if len(batch.empty) and _counts_empty_rows(batch, selection, empty_rows):
            batch = _with_empty_rows(batch)
        elif len(batch.empty):
            skipped, first = skipped + len(batch.empty), first or batch.empty[0]
        rest = iter(batch.columns[width:])
        counts = [_counts(batch, field, next(rest)) for field in selection.frequency]
        ids = [next(rest) for _ in selection.person]
        for field, column in zip(selection.unnamed, rest, strict=True):
            is_filled = [bool(text.strip()) for text in column.texts]
            if (row := column.first(is_filled)) is not None:
                raise fault_at(batch, row, field, column, _NO_NAME)
        batch = replace(batch, columns=batch.columns[:width])
        yield Records(batch, counts[0] if counts else None, ids[0] if ids else None)
    for row, count, what in (
        (min(cells.titles, default=0), len(cells.titles), "above the header"),
        (first, skipped, "empty"),
    ):
        if notes and count:
            more = f" and {count - 1:,} more" if count > 1 else ""
            place = f"row {row}{more}" if is_public else "one or more rows"
            log.warning("note: %s, %s: %s, skipped.", cells.origin, place, what)


def fault_at(batch: Batch, row: int, field: Field, column: Column, complaint: str) -> InputError:
    """The error for one cell, with its place."""
    text = column.cell(row)
    title = spelling.shown(field.name) if field.name else field.position + 1
    subject = spelling.shown(text) if text.strip() else "the empty cell"
    fault = (
        f"the cell {text}" if isinstance(text, spelling.Unreadable) else f"{subject} {complaint}"
    )
    return InputError(f"{batch.place(row)}, column {title}: {fault}")


def _can_hold(rule: Rule, cell: str) -> bool:
    return rule.code(cell) is not None


def _counts_empty_rows(batch: Batch, selection: Selection, empty_rows: str | None) -> bool:
    """A row with no count or id is no record, nor is one that a rule cannot read."""
    is_readable = all(rule and _can_hold(rule, "") for _, _, rule in selection.fields)
    if empty_rows is None and is_readable and not (selection.frequency or selection.person):
        raise InputError(
            f"{batch.origin}, row {batch.empty[0]}: every cell is empty, so it may be a gap or "
            'a record of missing values. Set "empty_rows" in the schema to "skip" or "count".'
        )
    return empty_rows == "count"


def _with_empty_rows(batch: Batch) -> Batch:
    added = np.ones(len(batch.empty), dtype=np.intp)
    columns = [
        Column([*texts, ""], np.concatenate([indices, added * len(texts)]))
        for texts, indices in batch.columns
    ]
    numbers = np.concatenate([np.asarray(batch.numbers, np.intp), batch.empty])
    return replace(batch, numbers=numbers, columns=columns)


def _counts(batch: Batch, field: Field, column: Column) -> NDArray[Any]:
    counts = list(map(_count_of, column.texts))
    if (row := column.first([count is None for count in counts])) is not None:
        raise fault_at(batch, row, field, column, _NO_COUNT)
    known = [count or 0 for count in counts]
    exact = np.int64 if max(known, default=0) * (len(column.indices) + 1) < 2**62 else object
    return np.array(known, dtype=exact).take(column.indices)


def _count_of(text: str) -> int | None:
    value = None if spelling.may_be_thousands(text, ".,") else spelling.number(text)
    if value is None or not 0 <= value <= MAX_FREQUENCY or value != int(value):
        return None
    return int(value)

"""Which row of a text file or a sheet is the header, and what separates its cells.

A header may be published, so a record must never be taken for it. It is told from the options, the
schema and the lines down to it. Where those leave it open, the table is refused.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from impl.formats.cells import Cells, Grid, Header, Readings, Row
from impl.tables.rules import Rule, is_usual_missing
from impl.tables.schema import Schema
from impl.text import dates, spelling
from impl.text.safe_text import cell_text
from spec.errors import InputError

_JUDGED = 1000  # So many of a row's cells tell whether it is a record.
_MOST_TITLES = 30


def under_header(
    opened: Cells | Grid,
    schema: Schema | None,
    header_row: int | None,
    extras: Sequence[str | None] = (),
    start: int = 1,
) -> Cells:
    """The table, for a `schema` or for finding one. The header is looked for from row `start`.

    `header_row` is 0 for none. `extras` are the columns that options name.
    """
    if isinstance(opened, Cells):
        return opened
    names = {} if schema is None else _names(schema)
    head = list(opened.head(header_row or start))
    rows = [likeliest(readings, names) for readings in head]
    if header_row and not (rows and rows[0].number == header_row):
        raise InputError(f"{opened.origin}, row {header_row} is empty. Give another --header-row.")
    if not rows:
        raise InputError(f"{opened.origin} is empty. Give a table with a header and some rows.")
    rule = None if schema is None else schema.other_columns
    is_assumed = header_row is None and not names and (rule is None or rule.other is not None)
    if header_row is not None:
        at = 0
    elif schema is not None and names:
        at = _by_names(opened.origin, rows, schema, names)
    elif rule is not None and not is_assumed:
        at = _above_records(opened.origin, head, rows, rule)
    else:
        at = _first_wide(opened.origin, rows, rule)
    _refuse_two_separators(opened.origin, head[at], names)
    header = Header(rows[at], all_columns=schema is None or rule is not None)
    if header_row == 0 and schema is not None:
        header = _unnamed(opened, rows[0], schema, extras)
    titles = [row.number for row in rows[:at]]
    return replace(opened.below(header), assumed=is_assumed, titles=titles)


def likeliest(readings: Readings, names: Collection[str] = ()) -> Row:
    """The reading of a line that has the most of `names`, or else the most cells."""
    return max(readings, key=lambda row: _merit(row, names))


def _merit(row: Row, names: Collection[str]) -> tuple[int, ...]:
    found = len(set(map(spelling.fold, row.cells)).intersection(names)) if names else 0
    is_split, has_quotes = len(row.cells) > 1, any('"' in cell for cell in row.cells)
    return found, not has_quotes, is_split and row.separator == "\t", len(row.cells)


def _refuse_two_separators(origin: str, readings: Readings, names: Collection[str]) -> None:
    best = likeliest(readings, names)
    for row in readings if len(best.cells) > 1 else ():
        if row is not best and _merit(row, names) == _merit(best, names):
            raise InputError(
                f"{origin}, row {row.number}: its cells could be separated by {best.separator!r} "
                f"or by {row.separator!r}. Say which with --delimiter."
            )


def _names(schema: Schema) -> dict[str, str]:
    """The columns that have to be there, by each way of writing them."""
    return {
        spelling.fold(form): name for name in schema.required for form in (cell_text(name), name)
    }


def _by_names(origin: str, rows: Sequence[Row], schema: Schema, names: dict[str, str]) -> int:
    """The first row with all the schema's names. One with just some is the fault to report."""
    found = [len({names.get(spelling.fold(cell)) for cell in row.cells} - {None}) for row in rows]
    at = found.index(max(found))
    rules = [
        schema.columns.get(names.get(spelling.fold(name), ""), schema.other_columns)
        for name in rows[at].cells
    ]
    for row in rows[:at]:
        cells = [(r, cell) for r, cell in zip(rules, row.cells, strict=False) if r and cell.strip()]
        fits = len(row.cells) >= rows[at].extent and cells and all(r.knows(c) for r, c in cells)
        if fits or (len(row.filled) >= len(rows[at].filled) and not _is_set_off(rows, at)):
            raise InputError(
                f"{origin}, row {row.number} may be data, but stands above what looks like the "
                f"header, row {rows[at].number}. Say where the header is with --header-row."
            )
    return at


def _above_records(origin: str, head: Iterable[Readings], rows: Sequence[Row], rule: Rule) -> int:
    """Where a rule takes only what it declares, the lines that it cannot read are no records.

    The header is the first of the widest of those.
    """
    records = (at for at, ways in enumerate(head) if any(_is_record(row, rule) for row in ways))
    above = rows[: next(records, len(rows))]
    at = max(range(len(above)), key=lambda at: len(above[at].filled), default=0)
    for first in rows[len(above) :][:1]:
        if not above or len(above[at].filled) == 1 < first.extent - 1:
            raise InputError(_no_header(origin, first))
    return at


def _is_record(row: Row, rule: Rule) -> bool:
    cells = [spelling.tidy(cell) for cell in row.filled[:_JUDGED]]
    known = [cell for cell in cells if rule.knows(cell)]
    has_number = any(spelling.number(cell) is not None for cell in known)
    is_numbered = len(cells) > 2 and cells == list(map(str, range(len(cells))))  # As by pandas.
    return 2 * len(known) + has_number > len(cells) and not is_numbered


def _first_wide(origin: str, rows: Sequence[Row], rule: Rule | None) -> int:
    """Where any line could be a record: the first with several cells, or else the first of all.

    A line of one cell could be a header that lacks names, so it is a title only if it is set off.
    """
    wide = (
        at
        for at, row in enumerate(rows)
        if len(row.filled) > 1 or len(row.cells) == row.extent == 2  # A saved index has no name.
    )
    at = next(wide, 0)
    gaps = [i for i in range(1, min(len(rows), _MOST_TITLES)) if _is_set_off(rows, i)]
    is_lone = len(rows[at].filled) == rows[at].extent == 1
    if (at and at not in gaps) or (is_lone and gaps):
        raise InputError(
            f"{origin}: row {rows[0].number} may be the header, or a title above the header in row "
            f"{rows[at or gaps[0]].number}. Say where the header is with --header-row."
        )
    for cell in rows[at].filled[:_JUDGED]:
        is_figure = any(map(str.isdigit, cell)) and not any(map(str.isalpha, cell))
        is_figure |= bool(dates.moments(spelling.fold(cell))) or is_usual_missing(cell)
        is_value = rule and rule.knows(cell) and rule.code(cell) != rule.other
        if is_figure or (is_value and not re.fullmatch(r"\s*[a-zA-Z]\s*", cell)):
            raise InputError(_no_header(origin, rows[at]))
    return at


def _is_set_off(rows: Sequence[Row], at: int) -> bool:
    """Whether an empty row stands between this one and the one above."""
    return rows[at].number > rows[at - 1].number + rows[at - 1].lines


def _unnamed(grid: Grid, first: Row, schema: Schema, extras: Sequence[str | None]) -> Header:
    """Every line of text has as many cells as the first. The rows of a sheet do not show that."""
    width, rules = len(first.cells), [schema.other_columns, *schema.columns.values()]
    if not grid.is_sheet or (rules[0] and not any(r and r.code("") is not None for r in rules)):
        return Header(Row(0, [""] * width, first.separator))
    listed = schema.listed(*extras)
    if not schema.columns:
        raise InputError(
            f"{grid.origin} has no header and may have empty cells, so only its rows would tell "
            'how many columns there are. List them all under "columns" in the schema.'
        )
    if all(re.fullmatch("x[0-9]{1,5}", name) for name in listed):
        width = 1 + max(int(name[1:]) for name in listed)
        return Header(Row(0, [""] * width), all_columns=schema.other_columns is not None)
    return Header(Row(0, [""] * len(listed)))


def _no_header(origin: str, row: Row) -> str:
    return (
        f"{origin}, row {row.number}, column {row.cells.index(row.filled[0]) + 1}: "
        f"{spelling.shown(row.filled[0])} and its row look like data, and no header stands above "
        "them. Add a row of column names, give --header-row 0 if there is none, or "
        f"--header-row {row.number} if these are the names."
    )

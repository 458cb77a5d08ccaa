"""The auditor's own two tables, read under the schema as a release would read them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from impl.formats.sources import Layout, open_source
from impl.tables.encoder import Encoder
from impl.tables.header import under_header
from impl.tables.rules import Bins, Rule
from impl.tables.scans import scan
from impl.tables.schema import Schema
from impl.text.dates import moment_at
from proofs_as_tests.audit.neighbours.columns import Column, Row, Value, plain_number
from proofs_as_tests.audit.neighbours.tables import MOST_ROWS, Adjacency, Pair
from spec.errors import InputError


def own_pair(
    sources: Sequence[Any], schema: Schema, columns: Sequence[Column], adjacency: Adjacency
) -> Pair:
    """Two files or frames that are neighbours. The rows that they share keep one order in both."""
    if isinstance(sources, str) or len(sources) != 2:
        raise InputError("tables takes two tables, which differ in one row. Give both.")
    fewer, more = sorted((_rows(source, schema, columns) for source in sources), key=len)
    old, new = Counter(fewer) - Counter(more), Counter(more) - Counter(fewer)
    if (old.total(), new.total()) != (adjacency == "replace", 1):
        raise InputError(
            f"The tables are no neighbours under {adjacency}: one has {old.total()} rows that the "
            f"other lacks, and the other {new.total()}. Give tables that differ in one replaced "
            "row, or with --adjacency add-remove in one added row."
        )
    places = [at for at, row in enumerate(more) if row in new]
    place = next((at for at in places if more[at] not in fewer[at : at + 1]), places[-1])
    common = (*more[:place], *more[place + 1 :])
    return Pair("the given tables", common, (*old,), (*new,), len(common) - place, anchor=True)


def _rows(source: Any, schema: Schema, columns: Sequence[Column]) -> list[Row]:
    cells = under_header(open_source(source, Layout()), schema, None)
    encoder, size, commas = Encoder.for_table(cells, schema, None), 0, cells.decimal_commas
    for checked in encoder.rows(cells, first=True):
        if (size := size + len(checked.codes[0])) > MOST_ROWS:
            raise InputError(f"{cells.origin} has over {MOST_ROWS:,} rows. Give a part of it.")
    rows: list[Row] = []
    for batch, _, _ in scan(cells, encoder.selection, schema.empty_rows):
        fields = list(zip(batch.columns, encoder.rules, columns, strict=False))
        for row in range(len(batch.numbers)):
            rows.append(tuple(_value(x.cell(row), rule, to, commas) for x, rule, to in fields))
    return rows


def _value(text: str, rule: Rule, column: Column, decimal_commas: bool) -> Value:
    """A checked cell, as the target's frame holds it."""
    code = rule.code(text, decimal_commas)
    if code is None or (code == rule.missing and rule.knows(text)):
        return None
    if isinstance(rule.reader, Bins):
        if (number := rule.reader.value(text, decimal_commas)) is None:
            raise InputError(f"{column.name} has a cell that is no exact value. Give raw values.")
        return str(moment_at(number)) if column.is_dated else plain_number(number)
    if code < len(column.values):
        return column.values[code]
    return text if isinstance(column.values[0], str) else column.odd["undeclared"]

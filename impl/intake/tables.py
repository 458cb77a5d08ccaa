"""`read_table`: check every row once, and keep the table in the form that suits its size."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from impl.counting.packed import PackedTable
from impl.counting.partitioned import Job, PartitionedTable, Tally, changed, length_of, tally
from impl.counting.source import CountSource, Footing
from impl.formats.cells import Cells
from impl.formats.frames import library_of
from impl.formats.sources import Layout, open_source, watcher
from impl.kernel.shares import to_shares
from impl.queries.bits import bit_matrix
from impl.queries.domain import IndexArray
from impl.tables.encoder import Encoder
from impl.tables.header import under_header
from impl.tables.people import People, Roll
from impl.tables.rules import Holds
from impl.tables.scans import log
from impl.tables.schema import Schema, SchemaSource, load_schema
from spec.database import Database
from spec.errors import InputError

Table = PackedTable | PartitionedTable

MEMORY_LIMIT = 1 << 30
"""A table that takes more bytes than this, at one bit for each indicator, is streamed."""
_PART_BYTES = 1 << 22


@dataclass(frozen=True)
class _Options:
    """How a table is read."""

    schema: Schema
    layout: Layout = Layout()  # noqa: RUF009
    frequency: str | None = None
    people: People | None = None
    stream: bool | None = None


def read_table(
    source: Any,
    schema: SchemaSource | None = None,
    *,
    frequency: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    stream: bool | None = None,
    person: str | None = None,
    rows_per_person: int | None = None,
) -> CountSource:
    """Read a file, a folder of Parquet, an array or a data frame into a source of exact counts.

    `schema` is a schema file or its content; without one, every column must be yes/no. `frequency`
    names a column that says how many rows each line stands for. `header_row` counts from 1, and
    is 0 for none. With `stream` the table is scanned again for each count; by default that
    depends on its size. With `person`, the column of ids, every person counts the same, by at most
    `rows_per_person` of their rows, and whatever is made from the table protects a whole person.

    Every row is checked here, so a bad one raises `InputError` before any privacy is spent. Lines
    that are passed over are reported to the logger `privlearn.tables`.
    """
    layout = Layout(encoding, delimiter, sheet, header_row)
    people = People.of(person, rows_per_person)
    if isinstance(source, Database):
        items, repeats = zip(*source.entries, strict=True)
        source = PackedTable.from_array(bit_matrix(items, source.columns), weights=repeats)
    if isinstance(source, CountSource):
        if schema not in (None, source.domain) or frequency or people or layout != Layout():
            raise InputError("This table has been read already. Give it with no further options.")
        return source
    options = _Options(load_schema(schema), layout, frequency, people, stream)
    options.schema.require_adjacency(person)
    return _reader(source, options)(None)


def is_draft(schema: Any) -> bool:
    """Whether it is known to be one before a table is read. A pipe can be read only once."""
    is_file = isinstance(schema, str | os.PathLike) and Path(schema).is_file()
    return bool(getattr(load_schema(schema) if is_file else schema, "draft", False))


def read_synthetic(source: Any, like: CountSource, holds: str | None = None) -> CountSource:
    """Read a synthetic table over the domain of `like`, which `read_table` returned.

    Its cells may be raw values or labels, and it may have the same counts and ids. Where a cell
    could be either, `holds` decides, as "values" or "labels"; failing that, the table has to be
    all of one kind and not all of the other. A file that cannot be read as it stands gets
    the encoding, delimiter, sheet and header row that were given for `like`.
    """
    if holds not in (None, "values", "labels"):
        raise InputError(f"A synthetic table cannot hold {holds!r}. Say 'values' or 'labels'.")
    if isinstance(source, Database | CountSource):
        return read_table(source)
    given = like.footing.options or _Options(load_schema(like.domain))
    own = replace(given, schema=given.schema.of_synthetic(like.domain, "either"), stream=None)
    try:
        return _read_either(_reader(source, replace(own, layout=Layout())), holds)
    except InputError:
        if isinstance(source, str | os.PathLike) and own.layout != Layout():
            with suppress(InputError):
                return _read_either(_reader(source, own), holds)
        raise


def public_answers(source: Any, like: CountSource) -> Callable[[IndexArray], ArrayLike]:
    """The exact answers of a synthetic table, which the caller calls public."""
    held = read_synthetic(source, like)
    return lambda block: to_shares(held.count(block), held.size)


def _read_either(read: Callable[[Any], Table], holds: str | None) -> Table:
    try:
        return read(holds)
    except InputError:
        found = {}
        for kind in () if holds else ("values", "labels"):
            with suppress(InputError):
                found[kind] = read(kind)
        if len(found) != 1:
            raise
    kind, table = found.popitem()
    log.warning("note: the synthetic table is read as %s, which all of its cells are.", kind)
    return table


def _reader(source: Any, options: _Options) -> Callable[[Holds | None], Table]:
    """What reads the table, if need be as one that holds other cells than its schema says."""
    has_changed, cells, people = watcher(source), None, options.people
    extras = options.frequency, None if people is None else people.column
    is_dask = library_of(source) & {"dask", "dask_expr"} and hasattr(source, "columns")
    if people and (options.stream or is_dask):
        raise InputError(
            "A person's rows may be anywhere in the table, so with --person it is held in memory. "
            + ("Give frame.compute(), or its Parquet files." if is_dask else "Leave out --stream.")
        )
    if is_dask:
        options.layout.allow("a Dask data frame")
    else:
        opened = open_source(source, options.layout)
        cells = under_header(opened, options.schema, options.layout.header_row, extras)

    def read(holds: Holds | None) -> Table:
        schema = replace(options.schema, holds=holds or options.schema.holds)
        table: Table
        if cells is None:
            from impl.intake.cluster import read_dask

            table = read_dask(source, schema, options.frequency)
        else:
            encoder = Encoder.for_table(cells, schema, *extras)
            table = _read_here(cells, encoder, has_changed, options)
            if options.frequency is not None and not encoder.selection.frequency:
                log.warning("note: %s has no counts, so each line counts once.", cells.origin)
        if table.size == 0:
            name = source if isinstance(source, str | os.PathLike) else "The table"
            raise InputError(f"{name} has no rows. Give a table with at least one.")
        units, most = (1, None) if people is None else (people.units, people.rows)
        return replace(table, footing=Footing(units, most, options.frequency is not None, options))

    return read


def _read_here(
    cells: Cells, encoder: Encoder, has_changed: Callable[[], bool], options: _Options
) -> Table:
    domain, kept = encoder.domain, list[PackedTable]()
    roll = Roll(options.people) if options.people and encoder.selection.person else None

    def parts(first: bool) -> Iterator[PackedTable]:
        batches = encoder.rows(cells, first=first, roll=roll)
        yield from _joined(PackedTable.from_rows(domain, *rows) for rows in batches)
        if has_changed():
            raise changed(cells.origin)

    def keeping() -> Iterator[PackedTable]:
        size = 0
        for part in parts(first=True):
            kept.append(part)
            size += part.nbytes
            if options.stream or (options.stream is None and size > MEMORY_LIMIT):
                kept.clear()
            yield part

    def run(job: Job) -> Tally:
        return tally(kept or parts(first=False), job, domain)

    if roll:
        table = PackedTable.concatenate([*parts(first=True)] or [PackedTable.without_rows(domain)])
        return replace(table, weights=roll.units())
    first = tally(keeping(), length_of, domain)
    return kept[0] if len(kept) == 1 else PartitionedTable(cells.origin, domain, first, run)


def _joined(parts: Iterable[PackedTable]) -> Iterator[PackedTable]:
    """Fewer and larger parts, since every part costs a visit to the whole workload."""
    waiting: list[PackedTable] = []
    size = 0
    for part in parts:
        waiting.append(part)
        size += part.nbytes
        if size >= _PART_BYTES:
            yield PackedTable.concatenate(waiting)
            waiting, size = [], 0
    if waiting:
        yield PackedTable.concatenate(waiting)

"""`read_table`: check every row once, and keep the table in the form that suits its size."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from impl.counting.packed import PackedTable
from impl.counting.partitioned import Job, PartitionedTable, Tally, changed, length_of, tally
from impl.counting.source import CountSource
from impl.queries.bits import bit_matrix
from impl.queries.domain import Domain
from spec.database import Database
from spec.errors import InputError

if TYPE_CHECKING:
    from impl.formats.cells import Cells
    from impl.tables.encoder import Encoder
    from impl.tables.options import Options
    from impl.tables.people import People
    from impl.tables.rules import Holds
    from impl.tables.schema import SchemaSource

Table = PackedTable | PartitionedTable

MEMORY_LIMIT = 1 << 30
"""A table that takes more bytes than this, at one bit for each indicator, is streamed."""
_PART_BYTES = 1 << 22

_log = logging.getLogger("privlearn.tables")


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
    if isinstance(source, Database):
        items, repeats = zip(*source.entries, strict=True)
        source = PackedTable.from_array(bit_matrix(items, source.columns), weights=repeats)
    if isinstance(source, CountSource):
        if isinstance(schema, Domain) and schema == source.domain:
            schema = None
        given = schema, frequency, encoding, delimiter, sheet, header_row, person, rows_per_person
        if given != (None,) * len(given):
            raise InputError("This table has been read already. Give it with no further options.")
        return source
    # Arrow is imported only now, so that opening a release does not wait for it.
    from impl.formats.sources import Layout
    from impl.tables.options import Options
    from impl.tables.people import People
    from impl.tables.schema import load_schema

    layout, people = (
        Layout(encoding, delimiter, sheet, header_row),
        People.of(person, rows_per_person),
    )
    options = Options(load_schema(schema), frequency, layout, people)
    options.schema.require_adjacency(person)
    return _opened(source, options, stream)(None)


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
    from impl.formats.sources import Layout
    from impl.tables.options import Options
    from impl.tables.schema import load_schema

    given = getattr(like, "options", None) or Options(load_schema(like.domain), None, Layout())
    own = given._replace(schema=given.schema.of_synthetic(like.domain, "either"))
    try:
        return _read_either(_opened(source, own._replace(layout=Layout()), None), holds)
    except InputError:
        if isinstance(source, str | os.PathLike) and own.layout != Layout():
            with suppress(InputError):
                return _read_either(_opened(source, own, None), holds)
        raise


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
    _log.warning("note: the synthetic table is read as %s, which all of its cells are.", kind)
    return table


def _opened(source: Any, options: Options, stream: bool | None) -> Callable[[Holds | None], Table]:
    """What reads the table, if need be as one that holds other cells than its schema says."""
    from impl.formats.frames import library_of
    from impl.formats.sources import open_source, watcher
    from impl.tables.encoder import Encoder
    from impl.tables.header import under_header

    has_changed, cells = watcher(source), None
    person = None if options.people is None else options.people.column
    is_dask = library_of(source) & {"dask", "dask_expr"} and hasattr(source, "columns")
    if person is not None and (stream or is_dask):
        raise InputError(
            "A person's rows may be anywhere in the table, so with --person it is held in memory. "
            + ("Give frame.compute(), or its Parquet files." if is_dask else "Leave out --stream.")
        )
    if is_dask:
        options.layout.allow("a Dask data frame")
    else:
        opened, extras = open_source(source, options.layout), (options.frequency, person)
        cells = under_header(opened, options.schema, options.layout.header_row, extras)

    def read(holds: Holds | None) -> Table:
        schema = replace(options.schema, holds=holds or options.schema.holds)
        table: Table
        if cells is None:
            from impl.counting.cluster import read_dask

            table = read_dask(source, schema, options.frequency)
        else:
            encoder = Encoder.for_table(cells, schema, options.frequency, person)
            if options.people is None or not encoder.selection.person:
                table = _read_here(cells, encoder, has_changed, stream)
            else:
                table = _read_people(cells, encoder, has_changed, options.people)
            if options.frequency is not None and not encoder.selection.frequency:
                _log.warning("note: %s has no counts, so each line counts once.", cells.origin)
        if table.size == 0:
            name = source if isinstance(source, str | os.PathLike) else "The table"
            raise InputError(f"{name} has no rows. Give a table with at least one.")
        return replace(table, options=options)

    return read


def _read_here(
    cells: Cells, encoder: Encoder, has_changed: Callable[[], bool], stream: bool | None
) -> Table:
    def parts(first: bool) -> Iterator[PackedTable]:
        batches = encoder.rows(cells, first=first)
        yield from _joined(PackedTable.from_rows(encoder.domain, rows) for rows in batches)
        if has_changed():
            raise changed(cells.origin)

    keeper = _Keeper(stream)
    first = tally(map(keeper.keep, parts(first=True)), length_of, encoder.domain)
    if len(keeper.parts) == 1:
        return keeper.parts[0]

    def run(job: Job) -> Tally:
        return tally(keeper.parts or parts(first=False), job, encoder.domain)

    return PartitionedTable(cells.origin, encoder.domain, first, run)


def _read_people(
    cells: Cells, encoder: Encoder, has_changed: Callable[[], bool], people: People
) -> PackedTable:
    from impl.tables.people import Roll

    roll, domain = Roll(people), encoder.domain
    batches = encoder.rows(cells, first=True, roll=roll)
    parts = [PackedTable.from_rows(domain, rows._replace(weights=None)) for rows in batches]
    if has_changed():
        raise changed(cells.origin)
    table = PackedTable.concatenate([PackedTable.without_rows(domain), *parts])
    return replace(table, weights=roll.units())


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


@dataclass
class _Keeper:
    """Holds all the parts that pass, or none if they are to be streamed."""

    stream: bool | None
    parts: list[PackedTable] = field(default_factory=list)
    size: int = 0

    def keep(self, part: PackedTable) -> PackedTable:
        self.size += part.nbytes
        self.parts.append(part)
        if self.stream or (self.stream is None and self.size > MEMORY_LIMIT):
            self.parts.clear()
        return part

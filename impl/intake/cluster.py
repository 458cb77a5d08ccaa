"""A Dask data frame as a count source. Workers return exact counts, and never draw noise."""

from dataclasses import replace
from functools import partial, reduce
from typing import Any

import dask

from impl.counting.packed import PackedTable
from impl.counting.partitioned import Job, PartitionedTable, Tally, length_of, tally
from impl.formats.cells import Cells
from impl.formats.frames import open_frame
from impl.formats.values import cell_of
from impl.tables.columns import ColumnFinder, Selection, column_names
from impl.tables.encoder import Encoder
from impl.tables.schema import Schema

_ORIGIN = "The Dask data frame"
_FAN_IN = 8


def read_dask(frame: Any, schema: Schema, frequency: str | None) -> PartitionedTable:
    """Count on Dask's current scheduler. The tasks are pure, so a lost one is simply run again."""
    names = [cell_of(name) for name in frame.columns]
    cells = Cells(_ORIGIN, len(names), names, lambda _: iter(()))
    encoder = Encoder.for_table(cells, schema, frequency)
    run = partial(_run, frame.to_delayed(), encoder, names)
    return PartitionedTable(_ORIGIN, encoder.domain, run(length_of), run)


def _run(partitions: list[Any], encoder: Encoder, names: list[str], job: Job) -> Tally:
    task = dask.delayed(partial(_tally_partition, encoder, names, job))
    level = [task(partition, number) for number, partition in enumerate(partitions)]
    while len(level) > 1:
        groups = (level[first : first + _FAN_IN] for first in range(0, len(level), _FAN_IN))
        level = [dask.delayed(_sum)(*group) for group in groups]
    found: Tally = level[0].compute()
    return found


def _tally_partition(
    encoder: Encoder, names: list[str], job: Job, partition: Any, number: int
) -> Tally:
    """Dask does not hold a partition to the frame's columns, nor to their order."""
    cells = open_frame(partition, f"{_ORIGIN}, partition {number}")
    if cells.names != names:
        find = ColumnFinder(cells.origin, column_names(cells, Schema(), None))
        moved = (
            [field._replace(position=find(names[field.position])) for field in part]
            for part in encoder.selection.parts
        )
        encoder = replace(encoder, selection=Selection(*moved))
    parts = (PackedTable.from_rows(encoder.domain, *rows) for rows in encoder.rows(cells))
    return tally(parts, job, encoder.domain)


def _sum(*tallies: Tally) -> Tally:
    return reduce(Tally.plus, tallies)

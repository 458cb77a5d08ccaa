"""How a table was read."""

from typing import NamedTuple

from impl.formats.sources import Layout
from impl.tables.people import People
from impl.tables.schema import Schema


class Options(NamedTuple):
    """The schema, and the other arguments of `read_table`."""

    schema: Schema
    frequency: str | None
    layout: Layout
    people: People | None = None

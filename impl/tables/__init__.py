"""Tables as people have them, read into exact counts."""

from impl.tables.packed import PackedTable
from impl.tables.reading import read_table
from impl.tables.source import Counts, CountSource

__all__ = ["CountSource", "Counts", "PackedTable", "read_table"]

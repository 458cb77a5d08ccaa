"""The only reader of exact counts. Whatever is built on a `Kernel` is private.

Read in this order: `measurements` (all that a method can ask), `sensitivity` (how far one row moves
each answer), `scores`, `vault` (the table and the transcript), `accounting` and `noise`.
`partition_selection` is a second, smaller door, for a table that has no schema yet.
"""

from impl.kernel.measurements import Kernel
from impl.kernel.scores import Scores
from impl.kernel.vault import Integers, Queries, integers

__all__ = ["Integers", "Kernel", "Queries", "Scores", "integers"]

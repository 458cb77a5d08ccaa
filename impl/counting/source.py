"""The one interface through which mechanisms read a table."""

from collections import Counter
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.queries.domain import Domain, Workload
from spec.database import Database

Counts = NDArray[Any]
"""Exact counts: int64, or Python integers (dtype object) from 2^62 rows on."""


def count_type(size: int) -> type[Any]:
    """The element type of the counts of a table with `size` rows."""
    return np.int64 if size < 2**62 else object


class Footing(NamedTuple):
    """What is public of how a table was read. A row, or else a person, is `units` of its size.

    With `frequency`, a column said how many rows each line stands for. The `options` serve to read
    another table in the same way.
    """

    units: int = 1
    rows_per_person: int | None = None
    frequency: bool = False
    options: Any = None


@runtime_checkable
class CountSource(Protocol):
    """Exact counts of conjunctions. They are private: pass them only to a noisy mechanism."""

    @property
    def domain(self) -> Domain:
        """The declared columns, which are public."""

    @property
    def size(self) -> int:
        """The number of rows, weights included, which is public."""

    @property
    def footing(self) -> Footing:
        """Whether a row or a person is protected."""

    def count(self, conjunctions: ArrayLike) -> Counts:
        """For each row of an (m, j) array of indicators, how many rows have all of them."""

    def count_all(self, workload: Workload) -> Counts:
        """The count of every conjunction of the workload, in its order."""

    def histograms(self, codes: ArrayLike, cells: int) -> Counts:
        """A (t, cells) array for (t, width) `codes`: in table r, row x is in cell codes[r] @ x."""

    def place_sums(self) -> Counter[int]:
        """By indicator, the sum of its rows' places in their bin, each from 0 to `PLACES` − 1."""

    def database(self) -> Database:
        """The distinct rows with their weights; bit i of an item is indicator i."""

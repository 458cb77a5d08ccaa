"""Tables in parts. Counts add up over the parts, wherever those are kept."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from impl.counting.packed import PackedTable
from impl.counting.source import Counts, Footing, count_type
from impl.queries.domain import Domain, Workload
from spec.database import Database
from spec.errors import InputError

Job = Callable[[PackedTable], Any]


class Tally(NamedTuple):
    """The sum of a job over some parts, with their size and the count of each indicator."""

    size: int
    margins: Counts
    total: Any

    @classmethod
    def of(cls, part: PackedTable, job: Job) -> Tally:
        """Run `job` on one part."""
        return cls(part.size, part.count(np.arange(part.domain.width)[:, None]), job(part))

    def plus(self, other: Tally) -> Tally:
        """The tally of both."""
        size = self.size + other.size

        def add(first: Any, second: Any) -> Any:
            if isinstance(first, np.ndarray):
                return first.astype(count_type(size), copy=False) + second
            return first + second

        return Tally(size, add(self.margins, other.margins), add(self.total, other.total))


def tally(parts: Iterable[PackedTable], job: Job, domain: Domain) -> Tally:
    """Run `job` on the parts, one at a time. No parts count as one without rows."""
    found = Tally.of(PackedTable.without_rows(domain), job)
    for part in parts:
        found = found.plus(Tally.of(part, job))
    return found


def length_of(part: PackedTable) -> int:
    """The job of a first pass, which only checks the rows."""
    return part.length


@dataclass(frozen=True, eq=False)
class PartitionedTable:
    """A `CountSource` in which `run` tallies a job over all the parts, anew for each count.

    A mechanism's passes must all see one table. So each is compared with the `first`, by its size
    and by the count of every indicator.
    """

    origin: str
    domain: Domain
    first: Tally = field(repr=False)
    run: Callable[[Job], Tally] = field(repr=False)
    footing: Footing = field(default_factory=Footing, repr=False)
    _listed: dict[Workload, Counts] = field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        """The number of rows, weights included."""
        return self.first.size

    def count(self, conjunctions: ArrayLike) -> Counts:
        """For each row of an (m, j) array of indicators, how many rows have all of them."""
        indices = self.domain.indices(conjunctions)
        distinct_columns = (np.diff(np.sort(self.domain.groups[indices])) > 0).all()
        for workload, counts in self._listed.items():
            if distinct_columns and 1 <= indices.shape[1] <= workload.way:
                return counts.take(workload.rank(indices))
        return np.asarray(self._total(partial(PackedTable.count, conjunctions=indices)))

    def count_all(self, workload: Workload) -> Counts:
        """The count of every conjunction of the workload. The last such list is remembered."""
        if workload not in self._listed:
            self._listed.clear()
            self._listed[workload] = self._total(partial(PackedTable.count_all, workload=workload))
        return self._listed[workload].copy()

    def histograms(self, codes: ArrayLike, cells: int) -> Counts:
        """A (t, cells) array for (t, width) `codes`: in table r, row x is in cell codes[r] @ x."""
        return np.asarray(self._total(partial(PackedTable.histograms, codes=codes, cells=cells)))

    def place_sums(self) -> Counter[int]:
        """By indicator, the sum of its rows' places in their bin."""
        return Counter(self._total(PackedTable.place_sums))

    def database(self) -> Database:
        """The distinct rows with their weights."""
        rows: Counter[int] = self._total(PackedTable.distinct_rows)
        return Database.from_weights(self.domain.width, rows)

    def _total(self, job: Job) -> Any:
        found = self.run(job)
        if found.size != self.size or not np.array_equal(found.margins, self.first.margins):
            raise changed(self.origin)
        return found.total


def changed(origin: str) -> InputError:
    """The error for a table that differs between two passes."""
    return InputError(f"{origin} changed while it was being read. Work from a fixed copy.")

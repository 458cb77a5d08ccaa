"""Count a whole workload by matrix products.

Among the rows that satisfy a prefix, X'X holds the counts of all its extensions by two indicators.
The products run in floating point and are still exact: every partial sum, in whatever order it
is formed, is a whole number no greater than the total weight, which is kept within the mantissa.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.queries.domain import Workload
from impl.text.progress import Meter

FLOAT32_EXACT = 2**24
FLOAT64_EXACT = 2**53


@dataclass(frozen=True)
class GramCounter:
    """Adds the counts of batches of rows into `totals`, which is in workload order."""

    workload: Workload
    totals: NDArray[np.int64]

    def add(self, rows: NDArray[np.bool_], weights: NDArray[np.int64] | None) -> None:
        """Count an (n, width) batch, whose weights sum to at most `FLOAT64_EXACT`."""
        total = len(rows) if weights is None else int(weights.sum())
        assert total <= FLOAT64_EXACT
        real = np.float32 if total <= FLOAT32_EXACT else np.float64
        scale = None if weights is None else weights.astype(real)
        for length in range(1, self.workload.way + 1):
            self._extend(rows, scale, length, self.workload.offsets[length - 1])
        self._reach.close()

    @cached_property
    def _reach(self) -> Meter:
        return Meter("Counting", self.workload.size)

    @cached_property
    def _is_pair(self) -> NDArray[np.bool_]:
        domain = self.workload.domain
        return np.arange(domain.width) >= domain.following[:, None]

    def _extend(
        self, rows: NDArray[np.bool_], scale: NDArray[Any] | None, length: int, rank: int
    ) -> None:
        """Count from `rank` on the conjunctions of `length` over the trailing columns `rows`."""
        domain = self.workload.domain
        start = domain.width - rows.shape[1]
        self._reach(rank)
        if length <= 2:
            matrix = rows.astype(np.float32 if scale is None else scale.dtype)
            weighted = matrix if scale is None else matrix * scale[:, None]
            if length == 1:
                counts = weighted.sum(axis=0)
            else:
                counts = (weighted.T @ matrix)[self._is_pair[start:, start:]]
            self.totals[rank : rank + len(counts)] += counts.astype(np.int64)
            return
        for column, after in enumerate(domain.following[start:].tolist()):
            extensions = int(self.workload.tails[length - 1, after])
            if extensions == 0:
                return
            kept = rows[:, column].nonzero()[0]
            if len(kept):
                kept_scale = None if scale is None else scale[kept]
                self._extend(rows[kept, after - start :], kept_scale, length - 1, rank)
            rank += extensions

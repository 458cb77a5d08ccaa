"""Likelihood-ratio tables: count each cell on both inputs, and rank the cells by their ratio."""

from dataclasses import dataclass

import numpy as np

from proofs_as_tests.audit.events import Ladder
from proofs_as_tests.audit.features import Cell, Lookup, evaluate
from proofs_as_tests.audit.outputs import Batch, Floats, Integers

_MOST_CELLS = 8192
_MOST_CUTS = 600
_LOG_RATIOS = 0.02 * np.sinh(np.linspace(-7, 7, 71))


@dataclass(frozen=True, eq=False)
class Table:
    """The commonest `cells`, sorted, and their `counts` on each of the two inputs."""

    cells: Integers
    counts: Floats

    @classmethod
    def of(cls, cell: Cell, batches: tuple[Batch, Batch]) -> "Table":
        """Count one chunk of outputs."""
        tagged = [2 * evaluate(cell, b).astype(np.int64) + side for side, b in enumerate(batches)]
        ordered = np.sort(np.concatenate(tagged))
        starts = np.flatnonzero(np.diff(ordered >> 1, prepend=-1))
        totals = np.diff(starts, append=len(ordered))
        seconds = np.add.reduceat(ordered & 1, starts)
        kept = totals >= (1 if len(starts) <= _MOST_CELLS else 2)
        counts = np.array([totals[kept] - seconds[kept], seconds[kept]], dtype=np.float64)
        return cls(ordered[starts[kept]] >> 1, counts)

    def __add__(self, other: "Table") -> "Table":
        cells, places = np.unique(np.concatenate([self.cells, other.cells]), return_inverse=True)
        both = np.hstack([self.counts, other.counts])
        counts = np.array([np.bincount(places, side, len(cells)) for side in both], np.float64)
        kept = np.sort(np.argsort(-counts.sum(axis=0), kind="stable")[:_MOST_CELLS])
        return Table(cells[kept], counts[:, kept])


def table_ladders(cell: Cell, table: Table) -> list[Ladder]:
    """Thresholds on the estimated ratio, if enough cells recur to estimate it."""
    totals = table.counts.sum(axis=0)
    kept = totals >= 2
    if kept.sum() == 0 or totals.max() < 4:
        return []
    scores = _log_ratios(*table.counts[:, kept])
    levels = np.unique(np.append(scores, 0.0))
    if len(levels) > _MOST_CUTS:
        ends = np.geomspace(1, len(levels) / 2, _MOST_CUTS // 2).astype(int)
        levels = np.unique(np.concatenate([levels[ends - 1], levels[-ends - 1]]))
    cells = tuple(table.cells[kept].astype(np.float64).tolist())
    return [Ladder(Lookup(cell, cells, tuple(scores.tolist())), levels)]


def _log_ratios(first: Floats, second: Floats) -> Floats:
    """Each cell's log ratio, shrunk by empirical Bayes.

    Raw ratios would put rare cells at both ends by luck. The spread of the true ratios is fitted
    to the whole table, so a cell is believed as far as its counts and the other cells warrant.
    """
    chance = 1 / (1 + np.exp(-_LOG_RATIOS))
    fit = np.outer(first, np.log(chance)) + np.outer(second, np.log1p(-chance))
    likelihood = np.exp(np.maximum(fit - fit.max(axis=1, keepdims=True), -200))
    prior = np.full(len(chance), 1 / len(chance))
    for _ in range(30):
        claimed = prior * (likelihood.T @ (1 / (likelihood @ prior)))
        prior = (claimed + 2 / len(chance)) / (len(first) + 2)
    shrunk = np.log((likelihood @ (prior * chance)) / (likelihood @ (prior * (1 - chance))))
    # Large cells settle on the same point of the grid; their raw ratio breaks the tie.
    return np.asarray(shrunk + 1e-3 * np.log((first + 1) / (second + 1)))

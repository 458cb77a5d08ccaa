"""Likelihood-ratio tables: count each cell on both inputs, and rank the cells by their ratio."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from proofs_as_tests.audit.attacks import Estimator, Score
from proofs_as_tests.audit.outputs.batches import Batch, Floats, Integers
from proofs_as_tests.audit.outputs.features import (
    ENTRIES,
    Feature,
    binned,
    cell_of,
    lookup,
    remainder,
    stack,
    summary,
)
from proofs_as_tests.audit.outputs.layout import Layout, quantiles
from proofs_as_tests.audit.outputs.sample import Sample

_MOST_CELLS, _MOST_BINNED_CELLS, _MOST_CUTS = 8192, 1024, 600
_LOG_RATIOS = 0.02 * np.sinh(np.linspace(-7, 7, 71))


@dataclass(frozen=True, eq=False)
class Table:
    """The commonest `cells`, sorted, and their `counts` on each of the two inputs."""

    cells: Integers
    counts: Floats

    @classmethod
    def of(cls, cell: Feature, *batches: Batch) -> "Table":
        """Count one chunk of outputs."""
        tagged = [2 * cell.of(b).astype(np.int64) + side for side, b in enumerate(batches)]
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


def attack(sample: Sample) -> Iterator[Estimator]:
    """A table of whole outputs, and for a thorough sample tables of their bins and remainders."""
    if sample.size < 12:
        return
    training = sample.training
    coarser = _coarser(training.layout, training.size) if sample.thorough else ()
    for cell in map(cell_of, [training.vector, *coarser]):
        yield Estimator(partial(Table.of, cell), partial(_scores, cell))


def _coarser(layout: Layout, size: int) -> Iterator[Feature]:
    whole = [column.rest for column in layout.numeric if column.is_whole]
    yield from (stack(remainder(feature, 120)) for feature in whole[:2])
    if 1 < len(whole) == len(layout.numeric) and layout.columns[0].feature.name == "entry":
        yield stack(remainder(summary(ENTRIES, "sum"), 120))
    if not (at_once := sum(len(column.numbers) for column in layout.columns) / size):
        return
    finest = min(32, int(_MOST_BINNED_CELLS ** (1 / max(1.0, at_once))))
    choices = {finest, min(finest, 4)} - {1}
    if len(layout.columns) > 1 and any(column.atoms for column in layout.columns):
        choices.add(1)  # This one ignores the numbers' values.
    for bins in sorted(choices):
        levels = [step / bins for step in range(1, bins)]
        parts = (
            binned(c.feature, c.rest, sorted(set(quantiles(c.numbers, levels))))
            if len(c.numbers)
            else c.feature
            for c in layout.columns
        )
        yield stack(*parts)


def _scores(cell: Feature, table: Table) -> list[Score]:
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
    return [Score(lookup(cell, table.cells[kept].astype(np.float64), scores), 2, cuts=levels)]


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

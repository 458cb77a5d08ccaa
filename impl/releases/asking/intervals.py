"""Intervals that each hold by themselves, from the known noise of a release's measurements.

A question weighs some cells of a table. A measurement that covers those cells answers it without
bias, and with noise of a known law, so no model enters. A method may take a measurement because of
the noise of earlier ones. So they are never pooled: the first that covers a question gets most of
the chance of a miss, later ones get less, the certificate gets the rest, and all must agree.
`privlearn explain each-interval` has the statement.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from impl.queries.domain import Domain, Workload
from impl.queries.parities import Floats
from impl.releases.measurements import Measurement, Measurements

EACH_BETA, OF_CERTIFICATE = Fraction(1, 20), Fraction(1, 200)
"""The chance that an interval misses, and the certificate's part of that."""
CHANCES = (0.04, 0.0044, 0.0005)
"""The parts of the first measurements that cover a question."""
GUARD = 1e-12
"""Far more than floats can be off, as a share of what they add up."""
_MOST_CENTRED = 16

Support = Mapping[int, Sequence[int]]
"""For some columns in order, the positions of some values: a block of the cells of their table."""
Bound = Callable[[Floats], tuple[float, float]]
"""From a weight for each cell of a block to the least and the most that their shares add up to."""


class Estimate(NamedTuple):
    """The truth is from `low` to `high` with 95% confidence. An end that is unknown is None."""

    query: str
    estimate: float
    low: float | None
    high: float | None


def estimate_within(query: str, estimate: float, low: float, high: float) -> Estimate:
    """The interval, stretched to hold the estimate where the model strays from the measurements."""
    ends = (min(low, high, estimate), max(low, high, estimate))
    return Estimate(query, float(estimate), *(float(x) if math.isfinite(x) else None for x in ends))


@dataclass(frozen=True)
class Reading:
    """What one measurement says of a block of cells.

    Weights on the cells pass through each axis's matrix in `bases`, and are then weights on the
    noisy `values`. A value's noise is a weighted sum of draws: `powers` has the sums of the first,
    second and fourth powers of those weights, and `draws` is how many there are in all.
    """

    measurement: Measurement
    values: Floats
    powers: Sequence[Floats | float]
    draws: int
    bases: Sequence[Floats] = ()

    def bound(self, size: int, chance: float, weights: Floats) -> tuple[float, float]:
        """Each end is wrong at most half of `chance` times. The reach is a norm of the weights."""
        for basis in self.bases:
            weights = np.tensordot(weights, basis, (0, 0))
        terms, top = weights * self.values, np.abs(weights).max() or 1
        scaled = np.abs(weights) / top
        l1, l2, l4 = (
            (scaled**p * own).sum() for p, own in zip((1, 2, 4), self.powers, strict=True)
        )
        # Whole noise is within 1 of real-valued noise, and has no larger moments. The first fact
        # gives the narrower bound, unless the noise is small beside the number of draws.
        deviation, rounding = self.measurement.deviation, l1 * (1 / size)
        is_coarse = deviation < math.sqrt(self.draws) * (2 / size)
        if self.measurement.law == "gaussian":
            exact, chernoff = -NormalDist().inv_cdf(chance / 2), math.sqrt(2 * math.log(2 / chance))
            real, whole = (deviation * z * math.sqrt(l2) for z in (exact, chernoff))
        else:
            whole = deviation * (3 * (l2**2 + l4) / chance) ** 0.25  # Markov, on the fourth moment.
            tail = deviation * math.sqrt(l2 / 2) * math.log(1 / chance)
            real = tail if self.draws == 1 else 0.8 * whole  # Gauss and Winckler, for one mode.
        reach = top * (whole if is_coarse else real + rounding) * (1 + 1000 * GUARD)
        reach += GUARD * np.abs(terms).sum()
        return terms.sum() - reach, terms.sum() + reach


@dataclass(frozen=True)
class Intervals:
    """Reads the `measured` numbers of a release over `domain`, if it keeps any."""

    domain: Domain
    measured: Measurements | None

    def bounds(self, support: Support, part: float = 1) -> list[Bound]:
        """From the first measurements that cover the cells, each at a `part` of its chance."""
        found = zip(CHANCES, self._readings(support), strict=False) if all(support.values()) else ()
        return [self.bound(reading, part * chance) for chance, reading in found]

    def bound(self, reading: Reading, chance: float) -> Bound:
        """One reading, at a chance of its own."""
        assert self.measured is not None
        return partial(reading.bound, self.measured.size, chance)

    def sums(self, column: int, values: Sequence[int]) -> Reading | None:
        """The kernel's `sums` for these bins of a column, if they were measured."""
        return next(self._readings({column: values}, sums=True), None)

    @cached_property
    def _taken(self) -> list[tuple[Measurement, list[Floats]]]:
        """Each measurement with its numbers as shares: the parities, or each of the tables."""
        if self.measured is None:
            return []
        size = self.measured.size
        return [
            (one, [np.array([v / size for v in own]) for own in one.lists])
            for one in self.measured.taken
        ]

    @cached_property
    def _workload(self) -> Callable[[int], Workload]:
        return cache(partial(Workload, self.domain))

    def _readings(self, support: Support, sums: bool = False) -> Iterator[Reading]:
        for one, shares in self._taken:
            if one.kind == "parities" and len(support) <= len(one.weights) and not sums:
                yield self._of_parities(one, shares[0], support)
            elif (one.kind == "sums") == sums and (reading := _of_tables(one, shares, support)):
                yield reading

    def _of_parities(self, one: Measurement, shares: Floats, support: Support) -> Reading:
        """Write each value's indicator in terms of 1 and the column's z = s · x − t."""
        bases, axes = [], []
        for column, values in support.items():
            (slope, shift), attribute = one.coding[column], self.domain.attributes[column]
            constant, own = np.zeros(len(values)), np.arange(attribute.width)
            if attribute.levels is None:
                constant, of_x = 1.0 - np.array(values), 2.0 * np.array(values)[:, None] - 1
            elif one.law == "gaussian" and attribute.width <= _MOST_CENTRED:
                # A column's indicators add up to 1, which is known without noise.
                constant += 1 / attribute.width
                of_x = np.equal.outer(values, own) - 1 / attribute.width
            else:
                own, of_x = np.array(values), np.eye(len(values))
            bases.append(np.column_stack([constant + of_x.sum(1) * shift / slope, of_x / slope]))
            axes.append(np.append(-1, self.domain.starts[column] + own))
            if not bases[-1][:, 0].any():
                bases[-1], axes[-1] = bases[-1][:, 1:], axes[-1][1:]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        orders, noisy = (grid >= 0).sum(axis=-1), np.ones(grid.shape[:-1])
        for order, weight in enumerate(one.weights[: len(support)], start=1):
            own = grid[orders == order]
            indicators = list(own[own >= 0].reshape(-1, order).T)
            ranks = self._workload(order).rank_of_sorted(indicators)
            noisy[orders == order] = shares[ranks] / weight
        scales = np.array([0, *(1 / weight for weight in one.weights)])[orders]
        powers = [scales, scales**2, scales**4]
        return Reading(one, noisy, powers, int(np.count_nonzero(orders)), bases)


def _of_tables(one: Measurement, shares: Sequence[Floats], support: Support) -> Reading | None:
    """The mean of the tables that hold these cells apart, each by the inverse of its variance."""
    margins, summed = [], []
    for table, cells in zip(one.tables, shares, strict=False):
        buckets = dict(zip(table.columns, table.buckets, strict=True))
        if not support.keys() <= buckets.keys():
            continue
        places = [[buckets[column][v] for v in values] for column, values in support.items()]
        crowds = (np.bincount(buckets[c])[own] for c, own in zip(support, places, strict=True))
        if all((crowd == 1).all() for crowd in crowds):
            axes = [table.columns.index(column) for column in support]
            block = np.moveaxis(cells.reshape(table.shape), axes, range(len(axes)))[np.ix_(*places)]
            margins.append(block.sum(axis=tuple(range(len(axes), block.ndim))))
            summed.append(block.size // margins[-1].size)
    if not margins:
        return None
    parts = 1 / np.array(summed) / sum(1 / cells for cells in summed)
    powers = [float(parts**p @ summed) for p in (1, 2, 4)]
    return Reading(one, np.tensordot(parts, margins, 1), powers, margins[0].size * sum(summed))

"""What noisy contingency tables say about a mixture.

In one component a table is the outer product of its two sides, so the mixture's table is a matrix
product over components. Tables of like shapes are padded to one, and multiplied in one batch.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from scipy import sparse

from impl.kernel import Kernel, sensitivity
from impl.kernel.shares import noise_variance, to_shares
from impl.methods.table_design import Marginal
from impl.models.estimator import LEAST_VARIANCE, TINY, Likelihood, Noise, Singles
from impl.models.mixture import UNIT, Floats, Mixture
from impl.queries.domain import Domain, IndexArray

_LEAST_LOG = -30  # Products of smaller chances are subnormal numbers, which are slow.


@dataclass(frozen=True)
class NoisyTable:
    """A table's noisy cells as shares of the rows, in its shape, and the variance of each."""

    marginal: Marginal
    values: Floats
    variance: float

    def predicted(self, mixture: Mixture) -> Floats:
        """What the mixture has in each cell."""
        sides = []
        for axes in (self.marginal.left, self.marginal.right):
            side = np.ones((1, len(mixture.weights)))
            for axis in axes:
                buckets = (axis.buckets == np.arange(axis.size)[:, None]) @ mixture.levels(
                    axis.attribute
                )
                side = (side[:, None] * buckets).reshape(-1, side.shape[1])
            sides.append(side)
        return np.asarray(sides[0] * (mixture.weights / UNIT) @ sides[1].T)


def measure(
    kernel: Kernel, marginals: Sequence[Marginal], codes: Sequence[IndexArray] = ()
) -> list[NoisyTable]:
    """Spend the kernel's budget on one noisy look at these tables, by their own or other codes."""
    codes = codes or [marginal.codes(kernel.domain) for marginal in marginals]
    sizes = [prod(marginal.shape) for marginal in marginals]
    reach = np.maximum.reduceat(codes, kernel.domain.starts[:-1], axis=1).sum(axis=1) + 1
    found = kernel.tables(codes, np.maximum(sizes, reach).tolist())
    noisy = [cells[:size] for cells, size in zip(found, sizes, strict=True)]
    moved = sensitivity.of_tables(len(marginals))
    variance = noise_variance(kernel.allowance, kernel.rows, **moved._asdict())
    return [
        NoisyTable(marginal, to_shares(cells, kernel.rows).reshape(marginal.shape), variance)
        for marginal, cells in zip(marginals, noisy, strict=True)
    ]


def column_shares(domain: Domain, tables: Sequence[NoisyTable]) -> Floats:
    """Each indicator's rough share, kept off 0 and 1, by tables that hold each column whole."""
    shares = np.zeros(domain.width)
    for table in tables:
        axes = table.marginal.left + table.marginal.right
        cells = nearest_distribution(table.values.ravel()).reshape([axis.size for axis in axes])
        margin = np.clip(table.variance**0.5, 1e-4, 0.3)
        for place, axis in enumerate(axes):
            first, last = domain.starts[axis.attribute : axis.attribute + 2]
            own = np.moveaxis(cells, place, 0).reshape(axis.size, -1).sum(axis=1)
            shares[first:last] = own[first - last :].clip(margin, 1 - margin)
    return shares


def nearest_distribution(values: Floats) -> Floats:
    """The nearest numbers that are not negative and add up to 1."""
    values = values - values.max()
    excess = (np.cumsum(np.sort(values)[::-1]) - 1) / np.arange(1, len(values) + 1)
    return np.asarray(np.maximum(values - excess.max(), 0))


def table_likelihoods(
    domain: Domain, tables: Sequence[NoisyTable], pure: bool, least: float = LEAST_VARIANCE
) -> list[Likelihood]:
    """The likelihood of any number of tables."""
    alike = defaultdict(list)
    for table in tables:
        alike[tuple(max(5, (n - 1).bit_length()) for n in table.marginal.shape)].append(table)
    return [_Batch(domain, batch, pure, least) for batch in alike.values()]


class _Batch:
    def __init__(
        self, domain: Domain, tables: Sequence[NoisyTable], pure: bool, least: float
    ) -> None:
        shape = np.max([table.marginal.shape for table in tables], axis=0).tolist()
        self._height, lines = shape[0], sum(shape)
        self._values, self._is_cell = np.zeros((2, len(tables), *shape), dtype=np.float32)
        self._noise = Noise([[[table.variance]] for table in tables], pure, least)
        self._columns = len(domain.attributes)
        members: list[tuple[int, int, int]] = []  # (bucket, indicator, coefficient)
        factors: list[tuple[int, int, int]] = []  # (row or column of a table, bucket, 1)
        offsets: list[int] = []
        self._axes: list[list[tuple[int, slice, int]]] = []
        for number, table in enumerate(tables):
            height, width = table.marginal.shape
            self._values[number, :height, :width] = table.values
            self._is_cell[number, :height, :width] = 1
            self._axes.append([])
            for side, axes in enumerate((table.marginal.left, table.marginal.right)):
                ranges = []
                for axis in axes:
                    first, start = len(offsets), int(domain.starts[axis.attribute])
                    if domain.attributes[axis.attribute].levels is None:
                        members += [(first, start, -1), (first + 1, start, 1)]
                        offsets += [1, 0]
                        crowd = 2
                    else:
                        members += [(first + b, start + v, 1) for v, b in enumerate(axis.buckets)]
                        offsets += [0] * axis.size
                        crowd = max(2, len(axis.buckets) // axis.size)
                    ranges.append(range(first, len(offsets)))
                    self._axes[-1].append((axis.attribute, slice(first, len(offsets)), crowd))
                for line, buckets in enumerate(product(*ranges), number * lines + side * shape[0]):
                    factors += [(line, bucket, 1) for bucket in buckets]
        self._offsets = np.array(offsets, dtype=np.float32)[:, None]
        self._members = _matrix(members, (len(offsets), domain.width))
        self._factors = _matrix(factors, (len(tables) * lines, len(offsets)))
        self._members_back, self._factors_back = self._members.T.tocsr(), self._factors.T.tocsr()

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        """Forward from chances to buckets, sides and cells, and back the same way."""
        buckets = self._buckets(chances)
        sides = np.exp(np.maximum(self._factors @ np.log(buckets), _LEAST_LOG))
        sides = sides.reshape(len(self._values), -1, len(weights))
        of_logs, height = np.empty_like(sides), self._height
        left, right = sides[:, :height], sides[:, height:]
        gradients = self._noise.gradient((left * weights) @ right.mT - self._values) * self._is_cell
        np.matmul(gradients, right, out=of_logs[:, :height])
        np.matmul(gradients.mT, left, out=of_logs[:, height:])
        of_logs *= sides
        of_buckets = self._factors_back @ of_logs.reshape(-1, len(weights)) / buckets
        return self._members_back @ of_buckets, of_logs[:, :height].sum(axis=(0, 1))

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        """Two components' tables overlap by the product of the overlaps of their axes."""
        buckets, components = self._buckets(chances), chances.shape[1]
        of_chances = np.zeros((self._columns, components, components))
        of_weights = np.zeros((components, components))
        for axes, precision in zip(self._axes, self._noise.information.flat, strict=True):
            overlaps = [buckets[span].T @ buckets[span] for _, span, _ in axes]
            whole = precision * np.prod(overlaps, axis=0, dtype=np.float64)
            of_weights += whole
            for (attribute, _, crowd), overlap in zip(axes, overlaps, strict=True):
                of_chances[attribute] += crowd * whole / overlap
        return of_chances.astype(np.float32), of_weights.astype(np.float32)

    def _buckets(self, chances: Singles) -> Singles:
        buckets: Singles = np.maximum(self._members @ chances + self._offsets, TINY)
        return buckets


def _matrix(entries: Sequence[tuple[int, int, int]], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = np.array(entries).T
    return sparse.csr_array((values.astype(np.float32), (rows, columns)), shape)

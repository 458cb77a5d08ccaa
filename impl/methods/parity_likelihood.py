"""What noisy parities say about a mixture.

In one component a parity's mean is the product of its factors' means. The parities whose last
column but one is the same form a matrix, with a row for all their factors but the last, so that the
mixture's values for all of them are one matrix product.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from impl.methods.parities import NoisyParities
from impl.models.estimator import Noise, Singles
from impl.models.mixture import Floats
from impl.queries.domain import IndexArray, Workload
from impl.queries.parities import codings, substitute

_EVENNESS = 0.3


@dataclass(frozen=True)
class _Block:
    """The first `shorter` products of the order below, each times each indicator of one `column`.

    They are the `rows` of their own order. `values` extends them by each later indicator.
    """

    shorter: int
    column: slice
    rows: slice
    values: Singles


class ParityLikelihood:
    """The likelihood of all parities up to some order. Order 1 alone is the one-way counts."""

    def __init__(
        self, workload: Workload, parities: Floats, code: Floats, noises: list[Noise]
    ) -> None:
        """The `parities` are of z = code[0] · x − code[1]. Each order has one of the `noises`."""
        domain, values = workload.domain, parities.astype(np.float32)
        self._slopes, self._shifts = code[:, :, None].astype(np.float32)
        self._starts, self._noises = domain.starts, noises
        self._singles = values[: domain.width]
        if workload.way > 1:
            self._is_pair = domain.groups != domain.groups[:, None]
            self._pairs = np.zeros(self._is_pair.shape, np.float32)
            self._pairs[np.triu(self._is_pair)] = values[slice(*workload.offsets[1:3])]
            self._pairs += self._pairs.T
        self._orders = _lay_out(workload, values)

    @classmethod
    def measured(cls, noisy: NoisyParities) -> "ParityLikelihood":
        """From the kernel's answers, scaled so that no product overflows."""
        workload, code = noisy.workload, codings(noisy.workload.domain, noisy.centred)
        unit = float(code[0].max() if noisy.centred else 1)
        scales = unit ** np.arange(1, workload.way + 1)
        noises = [Noise(variance, noisy.pure) for variance in noisy.variances / scales**2]
        return cls(workload, noisy.values / np.repeat(scales, workload.sizes), code / unit, noises)

    @classmethod
    def aiming_at(cls, workload: Workload, answers: Floats) -> "ParityLikelihood":
        """A loss that is least at these answers, and that a descent finds easy.

        Each indicator is centred on its share, and a rare one is scaled up.
        """
        shares = answers[: workload.domain.width].clip(0, 1)
        slopes = (shares * (1 - shares * workload.domain.binary_indicators) + 0.01) ** -_EVENNESS
        slopes /= slopes.max()
        shifts = slopes * shares
        # A parity enters the answers of the next order about this many times over.
        usage = (0.1 + shifts @ shifts / 2) ** np.arange(workload.way)[::-1]
        noises = [Noise(1e-4 * usage.max() / times, False, least=0) for times in usage.clip(1e-9)]
        values = substitute(workload, answers, 1, slopes, -shifts)
        return cls(workload, values, np.array([slopes, shifts]), noises)

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        """Multiply the means up order by order, then pass the residuals back down."""
        means = chances * self._slopes - self._shifts
        weighted = means * weights
        of_means, of_last = np.zeros((2, *means.shape), np.float32)
        products = [means]
        for blocks in self._orders[:-1]:
            products.append(np.concatenate([_extended(products[-1], means, b) for b in blocks]))
        of_rows = None
        for blocks, shorter, noise in zip(
            self._orders[::-1], products[::-1], self._noises[::-1], strict=False
        ):
            of_shorter = np.zeros_like(shorter)
            for block in blocks:
                rows, later = _extended(shorter, means, block), slice(block.column.stop, None)
                gradients = noise.gradient(rows @ weighted[later].T - block.values)
                of_last[later] += gradients.T @ rows
                back = gradients @ means[later]
                if of_rows is not None:
                    back += of_rows[block.rows]
                back = back.reshape(block.shorter, -1, len(weights))
                of_means[block.column] += np.einsum("snk,sk->nk", back, shorter[: block.shorter])
                of_shorter[: block.shorter] += np.einsum("snk,nk->sk", back, means[block.column])
            of_rows = of_shorter
        if of_rows is not None:
            of_means += of_rows
        if len(self._noises) > 1:
            gradients = self._noises[1].gradient(means @ weighted.T - self._pairs) * self._is_pair
            half = gradients @ means / 2
            of_last += half
            of_means += half
        of_last += self._noises[0].gradient(means @ weights - self._singles)[:, None]
        return (of_means + of_last) * self._slopes, (of_last * means).sum(axis=0)

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        """Sums over sets of columns are elementary symmetric polynomials of their overlaps."""
        means, components = chances * self._slopes - self._shifts, chances.shape[1]
        symmetric = np.zeros((len(self._noises) + 1, components, components), dtype=np.float32)
        symmetric[0] = 1
        for column in np.split(means, self._starts[1:-1]):
            symmetric[1:] += symmetric[:-1] * (column.T @ column)
        precisions = np.array([noise.information for noise in self._noises], dtype=np.float32)
        return (
            self._slopes[self._starts[:-1], :, None] ** 2
            * np.tensordot(precisions, symmetric[:-1], 1),
            np.tensordot(precisions, symmetric[1:], 1),
        )


def _extended(shorter: Singles, means: Singles, block: _Block) -> Singles:
    return (shorter[: block.shorter, None] * means[block.column]).reshape(-1, means.shape[1])


def _lay_out(workload: Workload, values: Singles) -> list[list[_Block]]:
    """For each order from 3 on, a block for each column that can be the last but one."""
    starts, width = workload.domain.starts.tolist(), workload.domain.width
    shorter, orders = np.arange(width)[:, None], []
    for _ in range(2, workload.way):
        blocks, made, filled = [], [], 0
        for first, last in pairwise(starts[:-1]):
            before = shorter[shorter[:, -1] < first]
            if len(before):
                made.append(rows := _followed(before, first, last))
                own = values[workload.rank(_followed(rows, last, width))].reshape(len(rows), -1)
                span, filled = slice(filled, filled + len(rows)), filled + len(rows)
                blocks.append(_Block(len(before), slice(first, last), span, own))
        shorter = np.concatenate(made)
        orders.append(blocks)
    return orders


def _followed(rows: IndexArray, first: int, last: int) -> IndexArray:
    """Each row followed by each indicator from `first` up to `last`."""
    added = np.tile(np.arange(first, last), len(rows))
    return np.column_stack([np.repeat(rows, last - first, axis=0), added])

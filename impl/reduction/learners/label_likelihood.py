"""What threshold labels say about a mixture.

A query's labels place its noisy answer between two thresholds. The noise is modelled as logistic,
with a scale that is fitted too, since it also covers what no mixture explains. Unlike a squared
distance, this takes no bias from the many answers only known to lie below the first threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from impl.models.estimator import TINY, Singles
from impl.models.mixture import UNIT, Floats, Mixture
from impl.models.mixture_threshold import possible_queries
from impl.queries.bits import bit_matrix
from impl.queries.domain import Domain
from impl.reduction.labels import Brackets
from spec.queries import Query

_SCALES = np.geomspace(0.0005, 0.5, 31)
_LEAST_GAP = 1e-6
_CLOSE, _MISFIT_PER_QUERY = 0.001, 1e-5
_LOGISTIC = 0.55  # The scale of logistic noise, over its standard deviation.


def literal_matrix(queries: Sequence[Query], domain: Domain) -> sparse.csr_array:
    """Row r marks conjunction r: column i is indicator i, and width + i its negation."""
    marks: Any = sparse.csr_array(bit_matrix(queries, 2 * domain.width))
    literals: sparse.csr_array = marks.astype(np.float32)
    return literals


def answers_of(mixture: Mixture, literals: sparse.csr_array) -> Floats:
    """The mixture's answers to the rows of a `literal_matrix`, roughly and quickly."""
    _, products = _products(literals, (mixture.chances / UNIT).astype(np.float32))
    answers: Floats = products @ mixture.weights / UNIT
    return answers


@dataclass
class LabelLikelihood:
    """The likelihood that answer r lies between `lows[r]` and `highs[r]`, which may be infinite."""

    domain: Domain
    literals: sparse.csr_array
    lows: Floats
    highs: Floats
    importance: Floats
    least_scale: float
    most_scale: float
    scale: float

    @classmethod
    def of(
        cls, domain: Domain, known: Brackets, noise: float | None = None, scale: float = 0.05
    ) -> "LabelLikelihood":
        """From brackets whose noise has this standard deviation, and a guess at the scale."""
        known = known.where(possible_queries(known.queries, domain))
        least = _LOGISTIC * (noise or 0)
        # A mixture can follow few queries closely, but would not if the prior were let to win.
        most = np.inf if noise is None else max(_CLOSE, _MISFIT_PER_QUERY * len(known.queries))
        given = literal_matrix(known.queries, domain), known.lows, known.highs, known.importance
        return cls(domain, *given, least, most, max(least, scale))

    @property
    def is_single(self) -> NDArray[np.bool_]:
        """Which conjunctions have one literal."""
        single: NDArray[np.bool_] = np.diff(self.literals.indptr) == 1
        return single

    def rough_shares(self) -> Floats:
        """A place to start: an indicator's own answer if known, or one that suits the mean."""
        middles = (self.lows.clip(0, 1) + self.highs.clip(0, 1)) / 2
        length = max(1, self.literals.nnz / max(1, len(middles)))
        share = ((middles.sum() + 1 / 2) / (len(middles) + 1)) ** (1 / length)
        widths = np.diff(self.domain.starts)[self.domain.groups]
        shares = np.where(widths > 1, 1 / widths, np.clip(share, 0.05, 0.8))
        alone = np.flatnonzero(self.is_single)
        literals = self.literals.indices[self.literals.indptr[alone]]
        plain, margin = literals < self.domain.width, np.clip(self.least_scale, 0.002, 0.3)
        shares[literals[plain]] = middles[alone[plain]].clip(margin, 1 - margin)
        return shares

    def rescale(self, mixture: Mixture) -> None:
        """Take the scale that best explains the labels, given a fitted mixture, within bounds."""
        answers = answers_of(mixture, self.literals)
        gaps = np.maximum(self.highs - self.lows, _LEAST_GAP)

        def loss(scale: float) -> float:
            below = np.logaddexp(0, (self.lows - answers) / scale)
            above = np.logaddexp(0, (answers - self.highs) / scale)
            return float(self.importance @ (below + above - np.log1p(-np.exp(-gaps / scale))))

        most = max(self.most_scale, self.scale / 3)
        self.scale = max(self.least_scale, min(most, min(_SCALES.tolist(), key=loss)))

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        """A conjunction's chance in a component is the exponential of a sum of logarithms."""
        factors, products = _products(self.literals, chances)
        answers, width = products @ weights, 2 * self.scale
        gradients = np.tanh((answers - self.highs) / width) - np.tanh((self.lows - answers) / width)
        products *= (gradients * self.importance / width).astype(np.float32)[:, None]
        of_ones, of_zeros = np.split(self._holders @ products / factors, 2)
        return of_ones - of_zeros, products.sum(axis=0)

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        """Each query counts with the Fisher information of logistic noise."""
        factors, products = _products(self.literals, chances)
        products *= np.sqrt(self.importance / 3).astype(np.float32)[:, None] / self.scale
        components = chances.shape[1]
        of_chances = np.zeros((len(self.domain.attributes), components, components), np.float32)
        for literal, holders in enumerate(
            np.split(self._holders.indices, self._holders.indptr[1:-1])
        ):
            slopes = products[holders] / factors[literal]
            attribute = self.domain.groups[literal % self.domain.width]
            of_chances[attribute] += slopes.T @ slopes
        return of_chances, products.T @ products

    @cached_property
    def _holders(self) -> sparse.csr_array:
        return self.literals.T.tocsr()


def _products(literals: sparse.csr_array, chances: Singles) -> tuple[Singles, Singles]:
    factors = np.maximum(np.vstack([chances, 1 - chances]), TINY)
    return factors, np.exp(np.maximum(literals @ np.log(factors), 2.5 * np.log(TINY)))

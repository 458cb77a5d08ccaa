"""A weighted mixture of product distributions, as a synopsis.

Lemma 4.2 says that a small database explains every answer. A mixture is such a database with
soft rows: in each component the columns are independent. Being a distribution, it gives answers
that agree with one another, whole contingency tables, and rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from impl.models.forms import Form, Many, damaged
from impl.queries.domain import Domain, IndexArray
from spec.exact import whole

Floats = NDArray[np.float64]

UNIT = 1 << 20
"""Weights and chances are stored as whole multiples of 1 / UNIT."""

# A weight times all chances but the last is rounded to a multiple of 1 / _GRID. Sums of these
# times a last chance are then integers below 2^53, which floats add exactly in any order.
_GRID = 1 << 32
_BATCH_NUMBERS = 1 << 19
_MATRIX_ADVANTAGE = 40  # How many multiplications in a matrix product cost as much as one outside.


class _Stored(Form):
    unit: Annotated[int, Field(ge=UNIT, le=UNIT)]
    weights: Many[Annotated[int, Field(ge=0, le=UNIT)]]
    chances: Many[Many[Annotated[int, Field(ge=0, le=UNIT)]]]


@dataclass(frozen=True, eq=False)
class Mixture:
    """Component k has weight `weights[k]` and sets indicator i with chance `chances[i, k]`.

    Both are in units of 1 / UNIT. The weights add up to UNIT, and so do the chances of the
    categories of one column in one component.
    """

    kind: ClassVar[str] = "mixture"

    domain: Domain
    weights: IndexArray
    chances: IndexArray

    @classmethod
    def rounded(cls, domain: Domain, weights: ArrayLike, chances: ArrayLike) -> Self:
        """The stored form of real weights (components,) and chances (indicators, components)."""
        real = np.asarray(chances, dtype=np.float64)
        units = np.rint(real * UNIT).astype(np.int64)
        for span in _categorical_spans(domain):
            units[span] = _apportion(real[span])
        return cls(domain, _apportion(np.asarray(weights, dtype=np.float64)), units)

    @classmethod
    def of_rows(cls, domain: Domain, rows: ArrayLike, weights: ArrayLike) -> Self:
        """A component for each row, which is given as `Domain.indicators` takes it."""
        return cls.rounded(domain, weights, domain.indicators(rows).T)

    def estimate(self, conjunctions: ArrayLike) -> Floats:
        """The chance of each row of an (m, j) array of indicators of different columns.

        An answer is the same to the last bit on any machine, whatever else is asked with it.
        """
        indices = np.sort(self.domain.indices(conjunctions), axis=1)
        if not indices.size:
            return np.ones(len(indices))
        fresh = np.append(True, (indices[1:, :-1] != indices[:-1, :-1]).any(axis=1))
        starts = np.append(np.flatnonzero(fresh), len(indices))
        prefix_of = np.cumsum(fresh) - 1
        totals = np.empty(len(indices))
        step = max(1, _BATCH_NUMBERS // max(self.chances.shape))
        for first in range(0, len(starts) - 1, step):
            bounds = starts[first : first + step + 1]
            span = slice(bounds[0], bounds[-1])
            totals[span] = self._complete(
                indices[bounds[:-1], :-1], prefix_of[span] - first, indices[span, -1]
            )
        return np.minimum(totals / (_GRID * UNIT), 1.0)

    def sample_rows(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """Independent synthetic rows, as a (count, indicators) array. They cost no privacy."""
        count = whole(count, "The number of rows", least=0)
        components = rng.choice(len(self.weights), size=count, p=self.weights / UNIT)
        rows = np.zeros((count, self.domain.width), dtype=np.bool_)
        for first, last in zip(self.domain.starts, self.domain.starts[1:], strict=False):
            draws = rng.integers(UNIT, size=count)
            for indicator in range(first, last):
                chances = self.chances[indicator, components]
                rows[:, indicator] = (draws >= 0) & (draws < chances)
                draws -= chances
        return rows

    def levels(self, attribute: int) -> Floats:
        """The chance of each value of one column in each component, as (values, components)."""
        first, last = self.domain.starts[attribute : attribute + 2]
        chances = self._shares[first:last]
        if self.domain.attributes[attribute].levels is None:
            return np.vstack([1 - chances, chances])
        return chances

    def to_json(self) -> dict[str, Any]:
        """The mixture in whole numbers, with one list of chances for each component."""
        return {"unit": UNIT, "weights": self.weights.tolist(), "chances": self.chances.T.tolist()}

    @classmethod
    def from_json(cls, data: object, domain: Domain) -> Self:
        """Read what `to_json` wrote, refusing anything that is not a distribution."""
        stored = _Stored.read(data)
        if sum(stored.weights) != UNIT:
            raise damaged("the weights do not add up to the unit")
        if list(map(len, stored.chances)) != [domain.width] * len(stored.weights):
            raise damaged(f"each component needs {domain.width} chances")
        units = np.array(stored.chances, dtype=np.int64).T
        if any((units[span].sum(axis=0) != UNIT).any() for span in _categorical_spans(domain)):
            raise damaged("the chances of one column's categories do not add up to the unit")
        read = cls(domain, np.array(stored.weights, dtype=np.int64), units)
        for masks in domain.impossible_masks:
            if np.all([mask @ read.levels(a) > 0 for a, mask in masks.items()], axis=0).any():
                raise damaged("it has mass on an impossible combination")
        return read

    @cached_property
    def _shares(self) -> Floats:
        return np.ascontiguousarray(self.chances / UNIT)

    def _complete(self, prefixes: IndexArray, prefix_of: IndexArray, last: IndexArray) -> Floats:
        """In units of 1 / (_GRID · UNIT), the chance of `prefixes[prefix_of]` and `last`."""
        products = np.tile(self.weights * float(_GRID // UNIT), (len(prefixes), 1))
        for indicators in prefixes.T:
            products *= self._shares[indicators]
        np.rint(products, out=products)
        if len(prefixes) * self.domain.width <= _MATRIX_ADVANTAGE * len(last):
            totals: Floats = (products @ self._shares.T)[prefix_of, last]
        else:
            totals = np.einsum("mk,mk->m", products[prefix_of], self._shares[last])
        return totals * UNIT


def _categorical_spans(domain: Domain) -> list[slice]:
    return [
        slice(start, start + attribute.width)
        for attribute, start in zip(domain.attributes, domain.starts, strict=False)
        if attribute.levels is not None
    ]


def _apportion(shares: Floats) -> IndexArray:
    """Whole numbers in proportion to `shares` that add up to UNIT along the first axis."""
    running = np.cumsum(shares, axis=0)
    ends: IndexArray = np.rint(running / running[-1] * UNIT).astype(np.int64)
    return np.diff(ends, axis=0, prepend=0)

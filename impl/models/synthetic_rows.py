"""Synthetic rows that were fixed before the certificate, which therefore covers these very rows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.models.forms import Form, Many, damaged
from impl.models.mixture import UNIT, Floats, Mixture
from impl.queries.domain import Domain
from spec.errors import InputError
from spec.exact import whole

MAX_VALUES = 20_000_000
"""The most rows times columns that a release stores."""

_GOLDEN = (5**0.5 - 1) / 2
_SORTED_BY = 3
_BATCH_WORDS = 1 << 16
_WORTH_SPLITTING = 16  # Conjunctions to an indicator.


class _Stored(Form):
    columns: Many[Many[int]]


@dataclass(frozen=True, eq=False)
class DrawnRows:
    """Row r has the value at position `values[r, a]` of attribute a. Answers are their shares."""

    kind: ClassVar[str] = "drawn-rows"

    domain: Domain
    values: NDArray[np.int16]

    @classmethod
    def drawn(cls, mixture: Mixture, count: int, rng: np.random.Generator) -> Self:
        """Each row has the mixture's law, and together they follow it closer than chance would.

        Rows that are alike so far get evenly spread draws for their next column.
        """
        domain, steps = mixture.domain, np.arange(count)
        spread = (steps * UNIT + rng.integers(UNIT)) // count
        components = np.searchsorted(np.cumsum(mixture.weights), spread, side="right")
        values = np.zeros((len(domain.attributes), count), np.int16)
        for a, own in enumerate(values):
            draws = np.empty(count)
            order = np.lexsort([*values[max(0, a - _SORTED_BY) : a], components])
            draws[order] = (rng.random() + _GOLDEN * steps) % 1
            for edge in np.cumsum(mixture.levels(a), axis=0)[:-1]:
                own += draws >= edge[components]
        return cls(domain, values.T[rng.permutation(count)])

    def estimate(self, conjunctions: ArrayLike) -> Floats:
        """The share of the rows that have all of each row of an (m, j) array of indicators."""
        indices = self.domain.indices(conjunctions)
        if not indices.size:
            return np.ones(len(indices))
        counts = np.zeros(len(indices))
        if indices.shape[1] < 3 or len(indices) < _WORTH_SPLITTING * self.domain.width:
            step = max(1, _BATCH_WORDS // self._packed.shape[1])
            for first in range(0, len(indices), step):
                words = np.bitwise_and.reduce(self._packed[indices[first : first + step].T])
                counts[first : first + step] = np.bitwise_count(words).sum(axis=1)
            return counts / len(self.values)
        for first in np.unique(indices[:, 0]):  # A category has few rows, so look only at those.
            has = np.unpackbits(self._packed[first].view(np.uint8), count=len(self.values)) > 0
            if has.any():
                own, rows = indices[:, 0] == first, replace(self, values=self.values[has])
                counts[own] = np.rint(rows.estimate(indices[own, 1:]) * has.sum())
        return counts / len(self.values)

    def sample_rows(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """The rows of `resized`, as a (count, indicators) array."""
        return self.domain.indicators(self.resized(count, rng).values)

    def resized(self, count: int, rng: np.random.Generator) -> Self:
        """So many rows, evenly spaced among the sorted ones. None comes twice before all have."""
        count, held = whole(count, "The number of rows", least=0), len(self.values)
        places = (rng.permutation(count) * held + rng.integers(held)) // max(1, count)
        return replace(self, values=self.values[np.lexsort(self.values.T[::-1])[places]])

    def to_json(self) -> dict[str, Any]:
        """A list of positions for each column."""
        return {"columns": self.values.T.tolist()}

    @classmethod
    def from_json(cls, data: object, domain: Domain) -> Self:
        """Read what `to_json` wrote, refusing any row that the domain does not allow."""
        columns = _Stored.read(data).columns
        if len(columns) != len(domain.attributes) or len(set(map(len, columns))) != 1:
            raise damaged("there should be one list for each column, all of one length")
        for column, attribute in zip(columns, domain.attributes, strict=True):
            if not column or min(column) < 0 or max(column) >= len(attribute.values):
                raise damaged("a column has no rows, or a value that it does not declare")
        values = np.array(columns, np.int16).T
        if not domain.are_possible(values).all():
            raise damaged("it has an impossible row")
        return cls(domain, values)

    @cached_property
    def _packed(self) -> NDArray[np.uint64]:
        """Each indicator's column, 64 rows to a word."""
        domain, rows = self.domain, len(self.values)
        octets = np.zeros((domain.width, -(-rows // 64) * 8), np.uint8)
        for indicator, a in enumerate(domain.groups):
            value = indicator - domain.starts[a] + domain.binary_indicators[indicator]
            octets[indicator, : -(-rows // 8)] = np.packbits(self.values[:, a] == value)
        return octets.view(np.uint64)


def require_storable(count: int, domain: Domain) -> None:
    """Refuse a number of rows that a release cannot hold."""
    most = MAX_VALUES // len(domain.attributes)
    if whole(count, "The number of synthetic rows") > most:
        raise InputError(
            f"A release holds at most {most:,} synthetic rows of these columns. Ask for fewer, or "
            "draw any number later with `privlearn query --sample`."
        )

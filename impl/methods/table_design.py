"""Wide contingency tables to measure, laid out from public information only.

Every row falls in exactly one cell of a table, so replacing a row moves two cells by 1 however
many cells there are. A table of eight 0/1 columns thus costs no more than a table of one, and
speaks of 56 triples. A column with many categories enters with them merged into a few buckets.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np

from impl.models.mixture import Floats
from impl.queries.domain import Domain, IndexArray

_MOST_BUCKETS = 16


@dataclass(frozen=True, eq=False)
class Axis:
    """Value v of `attribute` goes to bucket `buckets[v]`. Value 0 goes to bucket 0."""

    attribute: int
    buckets: IndexArray

    @property
    def size(self) -> int:
        """The number of buckets."""
        return int(self.buckets.max()) + 1


@dataclass(frozen=True)
class Marginal:
    """A table whose row is given by the `left` axes and whose column by the `right` axes."""

    left: tuple[Axis, ...]
    right: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return prod(axis.size for axis in self.left), prod(axis.size for axis in self.right)

    @classmethod
    def whole(cls, domain: Domain, attributes: Sequence[int]) -> "Marginal":
        """The table of these columns with no categories merged, about as high as it is wide."""
        sides: tuple[list[Axis], list[Axis]] = ([], [])
        axes = [Axis(a, np.arange(len(domain.attributes[a].values))) for a in attributes]
        for axis in sorted(axes, key=lambda axis: -axis.size):
            min(sides, key=lambda side: prod(other.size for other in side)).append(axis)
        return cls(tuple(sides[0]), tuple(sides[1]))

    def codes(self, domain: Domain) -> IndexArray:
        """A row's cell, in row-major order, is the sum of the codes of its indicators."""
        codes = np.zeros(domain.width, dtype=np.int64)
        stride = 1
        for axis in (self.left + self.right)[::-1]:
            first, last = domain.starts[axis.attribute : axis.attribute + 2]
            codes[first:last] = stride * axis.buckets[first - last :]
            stride *= axis.size
        return codes


def covering(domain: Domain, cells: int, order: Iterable[int]) -> list[Marginal]:
    """Tables of at most so many cells, or of one column, that take the columns whole in order."""
    groups: list[list[int]] = []
    room = 0
    for a in order:
        size = len(domain.attributes[a].values)
        if size > room:
            groups.append([])
            room = cells
        groups[-1].append(a)
        room //= size
    return [Marginal.whole(domain, group) for group in groups]


class Designer:
    """Builds tables of up to `side` rows and columns around chosen indicators.

    The spare room goes to the columns whose ties to those in the table are most in `doubt`.
    """

    def __init__(
        self, domain: Domain, side: int, doubt: Callable[[int], Floats], rng: np.random.Generator
    ) -> None:
        self._domain, self._side, self._doubt, self._rng = domain, side, cache(doubt), rng
        self._uses = np.zeros(len(domain.attributes))

    def around(self, indicators: Sequence[int], shares: Floats) -> Marginal:
        """A table in which these indicators, as many as fit, have buckets of their own.

        `shares` estimates each indicator's share of the rows.
        """
        domain = self._domain
        wanted: dict[int, int | None] = {}
        for indicator in indicators:
            attribute = int(domain.groups[indicator])
            wanted.setdefault(attribute, indicator - int(domain.starts[attribute]))
        sides: tuple[list[Axis], list[Axis]] = ([], [])
        room, doubts = [self._side] * 2, np.full(len(self._uses), 1e-30)
        for place in range(len(doubts)):
            luck = self._rng.exponential(size=len(doubts))
            appeal = doubts * luck / (1 + self._uses) / np.diff(domain.starts) ** 0.5
            attribute = list(wanted)[place] if place < len(wanted) else int(appeal.argmax())
            side = int(room[1] > room[0])
            if room[side] < 2:
                break
            # Leave a factor 2 for each wanted column that is still to come on this side.
            waiting = max(0, len(wanted) - place - 1) // 2
            most = max(2, min(_MOST_BUCKETS, room[side] >> waiting))
            axis = self._axis(attribute, wanted.get(attribute), shares, most)
            sides[side].append(axis)
            room[side] //= axis.size
            self._uses[attribute] += 1
            doubts += self._doubt(attribute)
            doubts[attribute] = -np.inf
        return Marginal(tuple(sides[0]), tuple(sides[1]))

    def _axis(self, attribute: int, alone: int | None, shares: Floats, most: int) -> Axis:
        """At most `most` buckets of about equal mass, with the value `alone` by itself."""
        if self._domain.attributes[attribute].levels is None:
            return Axis(attribute, np.arange(2))
        first, last = self._domain.starts[attribute : attribute + 2]
        masses = shares[first:last] + 1e-9
        entropy = float(-masses @ np.log2(masses))
        size = min(len(masses), most, max(2, 1 << max(0, round(entropy))))
        buckets, loads = np.zeros(len(masses), dtype=np.int64), np.zeros(size)
        if alone is not None:
            loads[0] = np.inf
        for value in np.argsort(self._rng.exponential(size=len(masses)) / masses):
            if value != alone:
                buckets[value] = loads.argmin()
                loads[buckets[value]] += masses[value]
        return Axis(attribute, (buckets - buckets[0]) % size)

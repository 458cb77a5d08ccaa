"""`Finder`: all that may be asked of a table that has no schema yet.

Half of delta turns the budget into a rho, as for a release. The other half covers the chance that
`common` shows a value which a neighbouring table does not have at all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.formats.sources import Layout
from impl.kernel import sensitivity
from impl.kernel.accounting import Account, Allowance, Ledger, UnitAccount, log_above
from impl.kernel.noise import ExactNoise
from impl.tables.bins import bins_of
from impl.tables.census import KINDS, Census, kind_of, spelling_of, take_census
from impl.tables.people import People
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import NoiseSource


@dataclass(frozen=True, eq=False, repr=False)
class Finder:
    """A table's cells behind a budget. A row, or else a person, counts as `units`.

    They are spread over at most `spread` rows. Each measurement spends a `share` of the budget.
    """

    _census: Census
    _account: Account
    _noise: NoiseSource
    _rare: Fraction
    units: int
    spread: int

    @classmethod
    def open(
        cls,
        source: Any,
        epsilon: Number,
        delta: Number,
        noise: NoiseSource | None = None,
        *,
        frequency: str | None = None,
        person: str | None = None,
        rows_per_person: int | None = None,
        **layout: Any,
    ) -> Finder:
        """The options are those of `read_table`. Any `noise` but the default is for tests."""
        half = proportion(delta, "delta", zero=True, one=False) / 2
        if not half:
            raise InputError(
                "With delta = 0 no category can be found, since any might be one person's. Give "
                "a --delta such as 1e-9."
            )
        ledger, people = Ledger(epsilon, half), People.of(person, rows_per_person)
        units, spread = (people.units, people.rows) if people else (1, 1)
        census = take_census(source, frequency, Layout(**layout), people)
        return cls(census, UnitAccount(ledger, units), noise or ExactNoise(), half, units, spread)

    # What is public.

    @property
    def names(self) -> Sequence[str]:
        """The columns, from the header."""
        return self._census.names

    @property
    def decimal_commas(self) -> bool:
        """Whether the header is separated by semicolons."""
        return self._census.decimal_commas

    @property
    def size(self) -> int:
        """The number of rows, or of people."""
        return self._census.tallies[0].total() // self.units

    def allowance(self, share: Fraction) -> Allowance:
        """What a share comes to for one unit, for planning."""
        return self._account.preview(share)

    def threshold(self, share: Fraction) -> int:
        """The least noisy count that `common` shows.

        One person alone holds at most `spread` values in each column, each with at most `units`.
        Discrete Gaussian noise reaches t with a chance of at most exp(−t² / (2 variance)).
        """
        columns = len(self.names)
        variance = sensitivity.of_tables(columns).l2_squared / (2 * self.allowance(share).amount)
        rarity = log_above(columns * self.spread / (self._rare * share))
        return self.units + math.isqrt(math.ceil(2 * variance * rarity)) + 1

    # The measurements.

    def common(self, share: Fraction) -> list[dict[str, int]]:
        """For each column, in sorted order, the values whose noisy counts reach the threshold."""
        least, columns = self.threshold(share), range(len(self.names))
        exact = [dict(sorted(self._census.histogram(i, spelling_of).items())) for i in columns]
        return [{k: n for k, n in one.items() if n >= least} for one in self._noisy(share, exact)]

    def kinds(self, share: Fraction) -> list[dict[str, int]]:
        """For each column, a noisy count of the cells of each of `KINDS`."""
        exact = (self._census.histogram(i, kind_of) for i in range(len(self.names)))
        return self._noisy(share, [{kind: one[kind] for kind in KINDS} for one in exact])

    def counts(
        self, share: Fraction, column: int, bins: Mapping[str, Any], without: Iterable[float]
    ) -> list[int]:
        """A noisy count for each of some public `bins`, which are given as in a schema.

        Here and in `ranked`, cells with one of the values `without` are left out.
        """
        below = self._below(column, bins, list(map(float, bins_of(**bins).edges)), without)
        return list(self._noisy(share, [dict(enumerate(np.diff(below).tolist()))])[0].values())

    def ranked(
        self,
        share: Fraction,
        column: int,
        bins: Mapping[str, Any],
        grid: ArrayLike,
        rank: int,
        without: Iterable[float],
    ) -> int:
        """A cell of the grid near the value of that rank. `bins` says how the cells are read.

        A cell's score is minus the distance from the rank to those of its own values. The count
        below any edge moves by at most 1, and so does that.
        """
        spans = pairwise(self._below(column, bins, grid, without).tolist())
        scores = [-max(0, low - rank, rank - high) for low, high in spans]
        allowance = self._account.take("place an edge", share)
        return allowance.choose(self._noise, scores, sensitivity=1)[0]

    def _below(
        self, column: int, bins: Mapping[str, Any], edges: ArrayLike, without: Iterable[float]
    ) -> NDArray[Any]:
        values, counts = self._census.sorted_values(column, bins_of(**bins))
        kept = np.where(np.isin(values, list(without)), 0, counts)
        return np.append(0, np.cumsum(kept)).take(np.searchsorted(values, edges))

    def _noisy(self, share: Fraction, exact: Sequence[dict[Any, int]]) -> list[dict[Any, int]]:
        counts = [count for histogram in exact for count in histogram.values()]
        moved = sensitivity.of_tables(len(exact))._asdict()
        noisy = iter(self._account.take("count", share).perturb(self._noise, counts, **moved))
        return [{key: next(noisy) for key in histogram} for histogram in exact]

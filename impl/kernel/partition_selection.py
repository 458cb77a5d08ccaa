"""`Finder`: all that may be asked of a table that has no schema yet.

Half of delta turns the budget into a rho, as for a release. The other half covers the chance that
`common` shows a value which a neighbouring table does not have at all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.counting.source import Footing, count_type
from impl.kernel import sensitivity
from impl.kernel.accounting import Account, Allowance, Ledger, UnitAccount, log_above
from impl.kernel.noise import ExactNoise
from impl.kernel.vault import Entry, Vault
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import NoiseSource


class Tallies(Protocol):
    """Exact counts of cells. In each answer, a cell adds to one count at most, by itself alone."""

    @property
    def names(self) -> Sequence[str]:
        """The columns, which are public."""

    @property
    def size(self) -> int:
        """The number of rows, or of people's units, which is public."""

    def spellings(self, column: int) -> Mapping[str, int]:
        """Of each text that occurs."""

    def kinds(self, column: int) -> Sequence[int]:
        """Of each of some public kinds of cell."""

    def values(self, column: int, reading: Mapping[str, Any]) -> tuple[ArrayLike, ArrayLike]:
        """The numbers that occur under the keys of a schema's bins, rising, and their counts."""


@dataclass(frozen=True, eq=False, repr=False)
class Finder:
    """A table's cells behind a budget. Each measurement spends a `share` of it."""

    names: Sequence[str]
    _tallies: Tallies
    _vault: Vault
    _account: Account
    _rare: Fraction

    @classmethod
    def open(
        cls,
        tallies: Tallies,
        footing: Footing,
        epsilon: Number,
        delta: Number,
        noise: NoiseSource | None = None,
    ) -> Finder:
        """Any `noise` but the default is for tests."""
        half = proportion(delta, "delta", one=False) / 2
        vault = Vault(tallies.size, None, noise or ExactNoise(), footing=footing)
        account = UnitAccount(Ledger(epsilon, half), footing.units)
        return cls(tuple(tallies.names), tallies, vault, account, half)

    def replaying(self, transcript: Sequence[Entry]) -> Finder:
        """The same unspent budget with no cells, which answers as the transcript does."""
        nothing: Any = None
        return replace(self, _tallies=nothing, _vault=replace(self._vault, script=transcript))

    # What is public.

    @property
    def units(self) -> int:
        """What a row, or else a person, counts as."""
        return self._vault.footing.units

    @property
    def size(self) -> int:
        """The number of rows, or of people."""
        return self._vault.rows // self.units

    @property
    def transcript(self) -> tuple[Entry, ...]:
        """Every noisy answer so far, in order."""
        return tuple(self._vault.transcript)

    def allowance(self, share: Fraction) -> Allowance:
        """What a share comes to for one unit, for planning."""
        return self._account.preview(share)

    def threshold(self, share: Fraction) -> int:
        """The least noisy count that `common` shows.

        One person alone holds at most as many values in each column as rows are kept, each with at
        most `units`. Discrete Gaussian noise reaches t with a chance of at most
        exp(−t² / (2 variance)).
        """
        columns, spread = len(self.names), self._vault.footing.rows_per_person or 1
        variance = sensitivity.of_tables(columns).l2_squared / (2 * self.allowance(share).amount)
        rarity = log_above(columns * spread / (self._rare * share))
        return self.units + math.isqrt(math.ceil(2 * variance * rarity)) + 1

    # The measurements.

    def common(self, share: Fraction) -> list[dict[str, int]]:
        """For each column, in sorted order, the values whose noisy counts reach the threshold."""
        least, allowance = self.threshold(share), self._account.take("find the values", share)

        def shown() -> Iterator[tuple[int, int, int]]:
            exact = [sorted(self._tallies.spellings(i).items()) for i in range(len(self.names))]
            noisy = iter(self._noisy(allowance, [[n for _, n in column] for column in exact]))
            for position, column in enumerate(exact):
                for (value, _), count in zip(column, noisy, strict=False):
                    if count >= least:  # A transcript holds integers, so the text is one too.
                        yield position, int.from_bytes(f".{value}".encode(errors="replace")), count

        found: list[dict[str, int]] = [{} for _ in self.names]
        for position, text, count in self._vault.publish("values", allowance, shown).tolist():
            found[position][text.to_bytes((text.bit_length() + 7) // 8).decode()[1:]] = count
        return found

    def kinds(self, share: Fraction) -> list[list[int]]:
        """For each column, a noisy count of the cells of each kind."""
        allowance, columns = self._account.take("count the kinds", share), range(len(self.names))
        noisy = self._vault.publish(
            "kinds", allowance, lambda: self._noisy(allowance, [*map(self._tallies.kinds, columns)])
        )
        return [own.tolist() for own in np.split(noisy, len(columns))]

    def counts(self, share: Fraction, ruler: Ruler) -> list[int]:
        """A noisy count for each bin of the ruler."""
        allowance = self._account.take("count the bins", share)

        def noisy() -> list[int]:
            return self._noisy(allowance, [np.diff(self._below(ruler)).tolist()])

        return list(map(int, self._vault.publish("bins", allowance, noisy)))

    def ranked(self, share: Fraction, ruler: Ruler, rank: int) -> int:
        """A bin of the ruler near the value of that rank.

        A bin's score is minus the distance from the rank to those of its own values. The count
        below any edge moves by at most 1, and so does that.
        """
        allowance = self._account.take("place an edge", share)

        def drawn() -> list[int]:
            below = self._below(ruler).astype(count_type(self._vault.rows + abs(rank)))
            scores = -np.maximum(0, np.maximum(below[:-1] - rank, rank - below[1:]))
            return allowance.choose(self._vault.noise, scores, sensitivity=1)

        return int(self._vault.publish("edge", allowance, drawn)[0])

    def _below(self, ruler: Ruler) -> NDArray[Any]:
        edges = np.array(ruler.edges, np.float64)
        if not (edges[1:] >= edges[:-1]).all():
            raise InputError("The edges do not rise, so their bins would overlap. Sort them.")
        values, counts = self._tallies.values(ruler.column, ruler.reading)
        kept = np.where(np.isin(values, list(ruler.without)), 0, counts)
        return np.append(0, np.cumsum(kept)).take(np.searchsorted(values, edges))

    def _noisy(self, allowance: Allowance, tables: Sequence[Sequence[int]]) -> list[int]:
        counts = [count for table in tables for count in table]
        moved = sensitivity.of_tables(len(tables))._asdict()
        return allowance.perturb(self._vault.noise, counts, **moved)


@dataclass(frozen=True)
class Ruler:
    """Public `edges` for a column's values, as its `reading` gives them, but those `without`."""

    column: int
    reading: Mapping[str, Any]
    edges: ArrayLike
    without: Iterable[float] = ()

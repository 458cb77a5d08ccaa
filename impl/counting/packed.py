"""A table in memory, one bit for each cell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.counting import popcount
from impl.counting.gram import FLOAT32_EXACT, GramCounter
from impl.counting.source import Counts, Footing, count_type
from impl.queries.bits import strings
from impl.queries.domain import PLACES, Domain, Workload
from spec.database import Database
from spec.errors import InputError

Places = dict[int, NDArray[np.uint16]]

WORD = np.dtype("<u8")
_BATCH_CELLS = 1 << 22
_BATCH_WORDS = 1 << 15
_LIMB_BITS = 30  # A batch has at most 2^22 rows, so a limb's sum stays below 2^53.


def pack(bits: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """Pack the last axis into 64-bit words, padding with zeros."""
    packed = np.zeros((*bits.shape[:-1], -(-bits.shape[-1] // 64) * 8), dtype=np.uint8)
    packed[..., : -(-bits.shape[-1] // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view(WORD)


@dataclass(frozen=True, eq=False)
class PackedTable:
    """A `CountSource` whose `columns[i]` holds indicator i of all `length` stored rows.

    `places[a]` has each row's place in its bin of attribute a, if that is bounded.
    """

    domain: Domain
    columns: NDArray[np.uint64] = field(repr=False)
    length: int = field(repr=False)
    weights: Counts | None = field(default=None, repr=False)
    footing: Footing = field(default_factory=Footing, repr=False)
    places: Places = field(default_factory=dict, repr=False)

    @classmethod
    def from_array(
        cls, bits: ArrayLike, domain: Domain | None = None, weights: ArrayLike | None = None
    ) -> PackedTable:
        """From (rows, indicators) bits, unchecked: users' tables come through `read_table`.

        The columns are x0, x1, ... by default. Row r stands for `weights[r]` equal rows.
        """
        ones = np.asarray(bits, np.bool_)
        domain = domain or Domain.binary(f"x{i}" for i in range(ones.shape[1]))
        return cls(domain, pack(ones.T), len(ones), _exact(weights))

    @classmethod
    def from_rows(
        cls, domain: Domain, columns: Sequence[NDArray[Any]], weights: Counts | None, places: Places
    ) -> PackedTable:
        """From checked codes: `columns[a][r]` is row r's category of attribute a, or its 0 or 1."""
        length = len(columns[0])
        packed = np.empty((domain.width, -(-length // 64)), dtype=WORD)
        for attribute, start, codes in zip(domain.attributes, domain.starts, columns, strict=False):
            for level in range(attribute.width):
                packed[start + level] = pack(codes == (level if attribute.levels else 1))
        exact = None if weights is None else weights.astype(count_type(weights.sum()))
        return cls(domain, packed, length, exact, places=places)

    @classmethod
    def without_rows(cls, domain: Domain) -> PackedTable:
        """The table in which every count is 0."""
        return cls(domain, np.zeros((domain.width, 0), dtype=WORD), 0)

    @classmethod
    def concatenate(cls, parts: Sequence[PackedTable]) -> PackedTable:
        """The rows of all `parts`, which share a domain and are all weighted or all unweighted."""
        if len(parts) == 1:
            return parts[0]
        length = sum(part.length for part in parts)
        columns = np.zeros((parts[0].domain.width, -(-length // 64)), dtype=WORD)
        position = 0
        for part in parts:
            word, bit = divmod(position, 64)
            words = part.columns.shape[1]
            columns[:, word : word + words] |= part.columns << bit
            if bit:
                carried = columns[:, word + 1 : word + 1 + words]
                carried |= part.columns[:, : carried.shape[1]] >> (64 - bit)
            position += part.length
        weights = [part.weights for part in parts if part.weights is not None]
        exact = count_type(sum(part.size for part in parts))
        joined = np.concatenate([w.astype(exact) for w in weights]) if weights else None
        places = {a: np.concatenate([part.places[a] for part in parts]) for a in parts[0].places}
        return cls(parts[0].domain, columns, length, joined, places=places)

    @property
    def nbytes(self) -> int:
        """The memory that the table takes."""
        arrays = (self.columns, self.weights, *self.places.values())
        return sum(array.nbytes for array in arrays if array is not None)

    @cached_property
    def size(self) -> int:
        """The number of rows, weights included."""
        return self.length if self.weights is None else int(self.weights.sum())

    def count(self, conjunctions: ArrayLike) -> Counts:
        """For each row of an (m, j) array of indicators, how many rows have all of them."""
        indices = self.domain.indices(conjunctions)
        counts = np.zeros(len(indices), dtype=count_type(self.size))
        if indices.shape[1] == 0:
            return counts + self.size
        step = max(1, _BATCH_WORDS // max(1, self.columns.shape[1]))
        for first in range(0, len(indices), step):
            block = indices[first : first + step]
            matching = self.columns[block[:, 0]]
            for position in range(1, block.shape[1]):
                matching &= self.columns[block[:, position]]
            if self.weights is None:
                counts[first : first + step] = _ones(matching)
            for bit, plane in enumerate(self._weight_planes):
                counts[first : first + step] += _ones(matching & plane).astype(counts.dtype) << bit
        return counts

    def count_all(self, workload: Workload) -> Counts:
        """The count of every conjunction of the workload, in its order."""
        workload.require_listable()
        if self.weights is None and popcount.suits(workload, self.columns.shape[1]):
            return popcount.count_all(self.columns, workload)
        if self.weights is None:
            return self._count_all(workload, None)
        counts = np.zeros(workload.size, dtype=count_type(self.size))
        for shift in range(0, self._weight_bits, _LIMB_BITS):
            limb = ((self.weights >> shift) & (2**_LIMB_BITS - 1)).astype(np.int64)
            counts += self._count_all(workload, limb).astype(counts.dtype) << shift
        return counts

    def histograms(self, codes: ArrayLike, cells: int) -> Counts:
        """A (t, cells) array for (t, width) `codes`: in table r, row x is in cell codes[r] @ x."""
        checked = _checked_codes(codes, cells, self.domain)
        used = np.flatnonzero(checked.any(axis=0))
        matrix = checked[:, used].astype(np.float32)
        counts = np.zeros((len(checked), cells), dtype=count_type(self.size))
        step = 1 << 13
        octets = self.columns.view(np.uint8)
        for first in range(0, self.length, step):
            last = min(first + step, self.length)
            chunk = octets[used, first // 8 : -(-last // 8)]
            bits = np.unpackbits(chunk, axis=1, count=last - first, bitorder="little")
            places = (matrix @ bits.astype(np.float32)).astype(np.intp)
            for table, place in zip(counts, places, strict=True):
                np.add.at(table, place, 1 if self.weights is None else self.weights[first:last])
        return counts

    def place_sums(self) -> Counter[int]:
        """By indicator, the sum of its rows' places in their bin."""
        sums: Counter[int] = Counter()
        for attribute, places in self.places.items():
            weighted = places.astype(count_type(self.size * PLACES))
            weighted *= 1 if self.weights is None else self.weights.astype(weighted.dtype)
            for i in range(*self.domain.starts[attribute : attribute + 2]):
                octets = self.columns[i].view(np.uint8)
                rows = np.unpackbits(octets, count=self.length, bitorder="little").view(np.bool_)
                sums[i] = int(weighted[rows].sum())
        return sums

    def distinct_rows(self) -> Counter[int]:
        """The weight of each distinct row; bit i of a row is indicator i."""
        found: Counter[int] = Counter()
        for span, rows in self._batches():
            weights = [1] * len(rows) if self.weights is None else self.weights[span].tolist()
            for item, weight in zip(strings(rows), weights, strict=True):
                found[item] += weight
        return +found

    def database(self) -> Database:
        """The distinct rows with their weights."""
        return Database.from_weights(self.domain.width, self.distinct_rows())

    @property
    def _weight_bits(self) -> int:
        return 0 if self.weights is None else int(self.weights.max(initial=0)).bit_length()

    @cached_property
    def _weight_planes(self) -> list[NDArray[np.uint64]]:
        """Plane b marks the rows whose weight has bit b set."""
        if self.weights is None:
            return []
        return [pack((self.weights >> bit) & 1 == 1) for bit in range(self._weight_bits)]

    def _count_all(self, workload: Workload, weights: NDArray[np.int64] | None) -> Counts:
        counter = GramCounter(workload, np.zeros(workload.size, dtype=np.int64))
        for span, rows in self._batches():
            counter.add(rows, None if weights is None else weights[span])
        return counter.totals

    def _batches(self) -> Iterator[tuple[slice, NDArray[np.bool_]]]:
        """The stored rows unpacked, a bounded number at a time."""
        # Wide tables take more cells at once, since each batch visits the whole workload.
        step = max(_BATCH_CELLS // self.domain.width // 64 * 64, 1 << 14)
        octets = self.columns.view(np.uint8)
        for first in range(0, self.length, step):
            last = min(first + step, self.length)
            chunk = np.ascontiguousarray(octets[:, first // 8 : -(-last // 8)].T)
            rows = np.unpackbits(chunk, axis=0, count=last - first, bitorder="little")
            yield slice(first, last), rows.view(np.bool_)


def _ones(words: NDArray[np.uint64]) -> NDArray[np.int64]:
    totals: NDArray[np.int64] = np.bitwise_count(words).sum(axis=1, dtype=np.int64)
    return totals


def _checked_codes(codes: ArrayLike, cells: int, domain: Domain) -> NDArray[np.int64]:
    """Codes under which every possible row has a cell, so that no error can depend on the rows."""
    array = np.asarray(codes)
    if (
        array.shape[1:] != (domain.width,)
        or array.dtype.kind not in "iu"
        or not 1 <= cells <= FLOAT32_EXACT
        or ((array < 0) | (array >= cells)).any()
        or (np.maximum.reduceat(array, domain.starts[:-1], axis=1).sum(axis=1) >= cells).any()
    ):
        raise InputError(
            f"Give a whole number for each of the {domain.width} indicators in each table, such "
            f"that any row's sum is from 0 to cells - 1, with at most {FLOAT32_EXACT:,} cells."
        )
    return array.astype(np.int64)


def _exact(weights: ArrayLike | None) -> Counts | None:
    whole = [] if weights is None else list(map(int, np.asarray(weights, dtype=object)))
    return np.array(whole, dtype=count_type(sum(whole))) if whole else None

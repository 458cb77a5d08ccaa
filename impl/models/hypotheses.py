"""What the learners return: the sign of a sum of monomials or of parities, in whole numbers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from impl.models.forms import Form, damaged
from impl.queries.bits import bit_matrix, require_strings
from spec.errors import InputError
from spec.queries import Query, QueryClass, coordinates

MAX_TERMS = 1 << 14
MAX_WEIGHT = 1 << 38
"""With these two limits every sum is a whole number that a double holds exactly."""

_BLOCK_CELLS = 1 << 20

Bits = NDArray[np.float32]
"""Queries as rows of zeros and ones, ready for a matrix product."""


def as_bits(queries: Sequence[Query], length: int) -> Bits:
    """The queries' bits, a row for each."""
    return bit_matrix(queries, length).astype(np.float32)


def strings_from_json(listed: list[list[int]], length: int) -> tuple[Query, ...]:
    """Bit strings that were stored as the coordinates of their ones."""
    for ones in listed:
        if len(set(ones)) < len(ones) or not all(0 <= i < length for i in ones):
            raise damaged(f"a string's indicators lie from 0 to {length - 1}, and differ")
    return tuple(sum(1 << i for i in ones) for ones in listed)


class _Stored(Form):
    terms: Annotated[list[list[int]], Field(max_length=MAX_TERMS)]
    weights: list[Annotated[int, Field(ge=-MAX_WEIGHT, le=MAX_WEIGHT)]]
    exceptions: list[list[int]]


@dataclass(frozen=True)
class SignOfSum(ABC):
    """1 where Σ weight·term(q) ≥ 0, and the opposite on the listed `exceptions`.

    A term is a set of coordinates, held like a query; the empty one is the constant 1.
    """

    kind: ClassVar[str]

    bits: int
    terms: tuple[Query, ...]
    weights: tuple[int, ...]
    exceptions: frozenset[Query] = frozenset()

    def __post_init__(self) -> None:
        weights, terms = self.weights, self.terms
        is_whole = all(type(x) is int for x in (*terms, *weights)) and len(terms) == len(weights)
        if not is_whole or len(terms) > MAX_TERMS or max(map(abs, weights), default=0) > MAX_WEIGHT:
            raise InputError(
                f"A threshold has up to {MAX_TERMS:,} terms, each with a weight of size at most "
                "2^38. Give both as Python ints."
            )

    @staticmethod
    @abstractmethod
    def features(queries: Bits, terms: Bits) -> Bits:
        """The value of each term (a column) on each query (a row)."""

    @classmethod
    def constant(cls, bits: int, label: bool) -> Self:
        """The hypothesis that always says `label`."""
        return cls(bits, (0,), (1 if label else -1,))

    @classmethod
    def rounded(
        cls, bits: int, terms: Sequence[Query], weights: NDArray[np.float64], unit: float
    ) -> Self:
        """From real weights, in multiples of `unit` or as finely as `MAX_WEIGHT` allows."""
        unit = max(unit, float(np.abs(weights).max()) / MAX_WEIGHT)
        pairs = zip(terms, np.rint(weights / unit).astype(np.int64).tolist(), strict=True)
        kept = {term: weight for term, weight in pairs if weight}
        return cls(bits, tuple(kept), tuple(kept.values()))

    def sums(self, queries: Bits) -> NDArray[np.float64]:
        """The sum on each query, exactly."""
        terms, weights = as_bits(self.terms, self.bits), np.array(self.weights, dtype=np.float64)
        sums = np.empty(len(queries))
        step = max(1, _BLOCK_CELLS // max(1, len(terms)))
        for first in range(0, len(queries), step):
            block = slice(first, first + step)
            sums[block] = self.features(queries[block], terms) @ weights
        return sums

    def __call__(self, queries: Sequence[Query], /) -> list[int]:
        require_strings(queries, self.bits)
        labels: list[int] = []
        step = max(1, _BLOCK_CELLS // self.bits)
        for first in range(0, len(queries), step):
            block = queries[first : first + step]
            signs = self.sums(as_bits(block, self.bits)) >= 0
            if self.exceptions:
                signs ^= np.fromiter(map(self.exceptions.__contains__, block), np.bool_, len(block))
            labels += signs.view(np.uint8).tolist()
        return labels

    def to_json(self) -> dict[str, Any]:
        """Terms and exceptions as lists of coordinates, so that no reader needs big integers."""
        return {
            "terms": [coordinates(term) for term in self.terms],
            "weights": list(self.weights),
            "exceptions": [coordinates(query) for query in sorted(self.exceptions)],
        }

    @classmethod
    def from_json(cls, data: object, queries: QueryClass) -> Self:
        """The hypothesis in `data`, or an `InputError` if it is none for this class."""
        stored = _Stored.read(data)
        if len(stored.terms) != len(stored.weights):
            raise damaged(f"{len(stored.terms)} terms and {len(stored.weights)} weights")
        terms = strings_from_json(stored.terms, queries.bits)
        exceptions = frozenset(strings_from_json(stored.exceptions, queries.bits))
        return cls(queries.bits, terms, tuple(stored.weights), exceptions)


@dataclass(frozen=True)
class PolynomialThreshold(SignOfSum):
    """A PTF (Definition 5.2): a term is the product of its coordinates."""

    kind: ClassVar[str] = "polynomial-threshold"

    @staticmethod
    def features(queries: Bits, terms: Bits) -> Bits:
        products: Bits = (queries @ terms.T == terms.sum(axis=1)).astype(np.float32)
        return products


@dataclass(frozen=True)
class ParityThreshold(SignOfSum):
    """A weighted vote of parities: a term is −1 where an odd number of its coordinates are 1."""

    kind: ClassVar[str] = "parity-threshold"

    @staticmethod
    def features(queries: Bits, terms: Bits) -> Bits:
        return (1 - 2 * ((queries @ terms.T).astype(np.int32) & 1)).astype(np.float32)

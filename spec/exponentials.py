"""Sums of rational multiples of e^q with q rational: the exact form of Laplace probabilities.

Such a sum is 0 only if its terms cancel one by one (Lindemann–Weierstrass). So its sign is
decidable, also where a privacy bound is met with equality.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import Any

from mpmath.ctx_iv import MPIntervalContext

_CONTEXT = MPIntervalContext()


@dataclass(frozen=True)
class ExpSum:
    """Σ c·e^q over the pairs (q, c) of `terms`, each q distinct and no c zero."""

    terms: tuple[tuple[Fraction, Fraction], ...] = ()

    @classmethod
    def of(cls, coefficient: Fraction | int, exponent: Fraction | int = 0) -> "ExpSum":
        """The single term coefficient·e^exponent."""
        return cls._gather([(Fraction(exponent), Fraction(coefficient))])

    @classmethod
    def _gather(cls, terms: Iterable[tuple[Fraction, Fraction]]) -> "ExpSum":
        totals: dict[tuple[int, int], tuple[Fraction, Fraction]] = {}  # A Fraction hashes slowly.
        for q, c in terms:
            key = q.as_integer_ratio()
            totals[key] = (q, totals[key][1] + c) if key in totals else (q, c)
        return cls(tuple(sorted((term for term in totals.values() if term[1]), key=itemgetter(0))))

    def __add__(self, other: "ExpSum") -> "ExpSum":
        return self._gather(self.terms + other.terms)

    def __sub__(self, other: "ExpSum") -> "ExpSum":
        return self._gather(self.terms + tuple((q, -c) for q, c in other.terms))

    def __mul__(self, other: "ExpSum") -> "ExpSum":
        return self._gather((p + q, a * b) for p, a in self.terms for q, b in other.terms)

    def __str__(self) -> str:
        return " + ".join(f"{c}·e^({q})" if q else str(c) for q, c in self.terms) or "0"

    def sign(self) -> int:
        """−1, 0 or 1."""
        if len({c > 0 for _, c in self.terms}) < 2:
            return 0 if not self.terms else 1 if self.terms[0][1] > 0 else -1
        _CONTEXT.prec = 64
        while True:
            value: Any = sum(
                _power(*q.as_integer_ratio(), _CONTEXT.prec) * c.numerator / c.denominator
                for q, c in self.terms
            )
            if 0 not in value:
                return 1 if value > 0 else -1
            _CONTEXT.prec *= 2


@lru_cache(maxsize=4096)
def _power(numerator: int, denominator: int, precision: int) -> Any:
    """An interval around e to this fraction. `precision` is the context's, and keys the cache."""
    return _CONTEXT.exp(_CONTEXT.mpf(numerator) / denominator)

"""Polynomials in the bits of a query, with exact coefficients."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from spec.expressions import gather
from spec.queries import Query


@dataclass(frozen=True)
class Multilinear:
    """Σ terms[S]·∏_{i∈S} q_i, with each set S held as bits. On {0,1}^d every polynomial is one."""

    terms: Mapping[int, Fraction]

    @property
    def degree(self) -> int:
        """The most variables in a term whose coefficient is not 0."""
        return max((term.bit_count() for term, c in self.terms.items() if c), default=0)

    @property
    def weight(self) -> Fraction:
        """The sum of the coefficients' sizes, which no value on the cube exceeds."""
        return sum(map(abs, self.terms.values()), Fraction(0))

    def __call__(self, query: Query) -> Fraction:
        return sum((c for term, c in self.terms.items() if term & query == term), Fraction(0))

    def sign(self, query: Query) -> int:
        """The threshold function of Definition 5.2: 1 where the value is at least 0, else 0."""
        return int(self(query) >= 0)

    def times_variable(self, variable: int) -> "Multilinear":
        """The product with q_variable, using q² = q."""
        return Multilinear(gather((term | 1 << variable, c) for term, c in self.terms.items()))


def constant(value: Fraction | int) -> Multilinear:
    """The polynomial with this value everywhere."""
    return Multilinear({0: Fraction(value)})


def combination(parts: Iterable[tuple[Fraction | int, Multilinear]]) -> Multilinear:
    """Σ factor·polynomial."""
    terms = ((term, factor * c) for factor, part in parts for term, c in part.terms.items())
    return Multilinear(gather(terms))

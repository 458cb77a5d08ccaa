"""Fourier analysis on the cube of queries (section 6), from the definitions, exactly."""

from collections.abc import Callable
from fractions import Fraction

from spec.database import Database
from spec.distributions import Distribution
from spec.expressions import gather
from spec.formulas import rows
from spec.queries import Item, Query

Function = Callable[[Query], Fraction | int]

# Under any distribution, an n-threshold of parities correlates this well with one parity.
LEAST_CORRELATION = 1 / (2 * rows + 1)


def character(item: Item, query: Query) -> int:
    """χ_u(q): −1 if the two share an odd number of ones, and otherwise 1."""
    return -1 if (item & query).bit_count() % 2 else 1


def correlation(function: Function, item: Item, distribution: Distribution) -> Fraction:
    """The mean of function(q)·χ_u(q) over the distribution."""
    weights = distribution.weights
    total = sum(weight * function(q) * character(item, q) for q, weight in weights.items())
    return Fraction(total) / sum(weights.values())


def spectrum(function: Function, length: int) -> dict[Item, Fraction]:
    """The full Walsh–Hadamard transform: every coefficient that is not 0."""
    cube = range(1 << length)
    values, uniform = list(map(function, cube)), Distribution.uniform(cube)
    coefficients = {item: correlation(values.__getitem__, item, uniform) for item in cube}
    return {item: value for item, value in coefficients.items() if value}


def parity_spectrum(database: Database) -> dict[Item, Fraction]:
    """The spectrum of f^D for parities: 1/2 at 0, and minus half its share at each row."""
    terms = [(item, Fraction(-weight, 2 * database.size)) for item, weight in database.entries]
    return gather([(0, Fraction(1, 2)), *terms])

"""Spikes: polynomials that are 1 at k and at most `error` in size at 0, ..., k−1 (Claim 5.4).

All coefficients are exact rationals.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from spec.degrees import ceil_sqrt, root_degree, spike_plan, tail_degree
from spec.exact import Number, proportion, whole

j = sympy.Symbol("j")

Polynomial = Any  # a sympy.Poly in j over the rationals


def spike(k: int, error: Number) -> Polynomial:
    """A spike of degree at most 3·√(k·ln(2/error)), the order that the paper cites.

    One Chebyshev polynomial falls slowly just beside k, and quickly further off. So each of the
    few nearest points k−i gets a factor of degree about √(k/i) that vanishes there and stays within
    [−1, 1] below it, and a last factor makes all the rest small.
    """
    return _spike(whole(k, "k"), proportion(error, "The error", one=False))


@lru_cache(maxsize=256)
def _spike(k: int, error: Fraction) -> Polynomial:
    _, roots = spike_plan(k, error)
    if roots == k:
        return _one_at(k, math.prod(sympy.Poly(j - point) for point in range(k)))
    product = _bounded_up_to(k - roots - 1, tail_degree(k, roots + 1, error))
    for root in range(1, roots + 1):
        product *= _bounded_up_to(k - root, root_degree(k, root)) - 1
    return _one_at(k, product)


def powered_spike(k: int, error: Number) -> Polynomial:
    """Equation 14 with its logarithm to base 2, of degree ⌈√k⌉·⌈log₂(1/error)⌉."""
    reciprocal = math.ceil(1 / proportion(error, "The error", one=False))
    return halving_spike(k) ** (reciprocal - 1).bit_length()


def halving_spike(k: int) -> Polynomial:
    """The base of the power in equation 14: a spike of degree ⌈√k⌉ and error 1/2."""
    k = whole(k, "k")
    stretch = sympy.Poly(j * sympy.Rational(k + 1, k * k))
    return _one_at(k, chebyshev(ceil_sqrt(Fraction(k))).compose(stretch))


def chebyshev(degree: int) -> Polynomial:
    """The Chebyshev polynomial of the first kind, the paper's C_r."""
    return sympy.chebyshevt_poly(degree, j, polys=True)


def values(polynomial: Polynomial, last: int) -> list[Fraction]:
    """The polynomial at 0, ..., `last`."""
    denominator, integral = polynomial.clear_denoms(convert=True)
    return [Fraction(int(integral.eval(point)), int(denominator)) for point in range(last + 1)]


def _bounded_up_to(end: int, degree: int) -> Polynomial:
    """The Chebyshev polynomial moved from [−1, 1] to [0, end], where it ends at the value 1."""
    return chebyshev(degree).compose(sympy.Poly(j * sympy.Rational(2, end) - 1))


def _one_at(point: int, polynomial: Polynomial) -> Polynomial:
    return polynomial.to_field().quo_ground(polynomial.eval(point))

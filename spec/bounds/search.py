"""The least short decimal at which one number of rows falls to another."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

_GUESSES = 8
_FIRST = 1000  # Decimals have four significant digits.
_DECADE = 9 * _FIRST

Pair = tuple[int, int] | None
"""The rows needed and the rows there are; None where the first is too large to work out."""


def least_decimal(
    compare: Callable[[Fraction], Pair], lowest_power: int, highest_power: int
) -> Fraction | None:
    """A decimal between two powers of ten, one on each side of 1, at which the rows suffice.

    It was seen that they do suffice there, and, unless it is the lowest, that they do not at the
    decimal just below. So it is the least such decimal if the need falls steadily. None means that
    they suffice at none of 1, 10, 10^2, 10^4, 10^8, ... and the highest power.
    """

    @cache
    def gap(index: int) -> float:
        pair = compare(_decimal(index))
        if pair is None:
            return math.inf
        size = abs(math.log(pair[0]) - math.log(pair[1])) + 1e-12
        return -size if pair[0] <= pair[1] else size

    downwards = gap(0) < 0
    end = _DECADE * (lowest_power if downwards else highest_power)
    near = far = 0
    while (gap(far) < 0) == downwards:
        if far == end:
            return _decimal(end) if downwards else None
        reach = min(abs(end), max(_DECADE, 2 * abs(far)))
        near, far = far, -reach if downwards else reach
    return _decimal(_close_in(gap, *sorted((near, far))))


def _close_in(gap: Callable[[int], float], low: int, high: int) -> int:
    """Rows are close to a power law, so a straight line between logarithms guesses well."""
    guesses = _GUESSES
    while high - low > 1:
        middle = (low + high) // 2
        if guesses and gap(low) < math.inf:
            guesses -= 1
            share = gap(low) / (gap(low) - gap(high))
            guess = _index((1 - share) * _exponent(low) + share * _exponent(high))
            middle = min(high - 1, max(low + 1, guess))
        low, high = (low, middle) if gap(middle) < 0 else (middle, high)
    return high


def _decimal(index: int) -> Fraction:
    power, offset = divmod(index, _DECADE)
    return Fraction(_FIRST + offset, _FIRST) * Fraction(10) ** power


def _exponent(index: int) -> float:
    power, offset = divmod(index, _DECADE)
    return power + math.log10(1 + offset / _FIRST)


def _index(exponent: float) -> int:
    power = math.floor(exponent)
    return power * _DECADE + round(_FIRST * (math.pow(10, exponent - power) - 1))

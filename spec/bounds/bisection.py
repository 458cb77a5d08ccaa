"""The least value that passes a test, where all greater ones pass too."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

_FIRST = 1000  # Decimals have four significant digits.
_DECADE = 9 * _FIRST


def least_integer(passes: Callable[[int], bool], low: int, most: int, stride: int) -> int | None:
    """Exponential search, at distances from `low` that start at `stride`. None if `most` fails.

    The result was seen to pass, and the number before it to fail, unless that is `low`.
    """
    start = low
    while not passes(high := min(start + stride, most)):
        if high == most:
            return None
        low, stride = high, 2 * stride
    return low + 1 + bisect_left(range(low + 1, high), True, key=passes)


def least_decimal(passes: Callable[[Fraction], bool], lowest: int, highest: int) -> Fraction | None:
    """The same for decimals from 10^`lowest` to 10^`highest`, going outwards from 1."""
    if not passes(Fraction(1)):
        index = least_integer(lambda i: passes(_decimal(i)), 0, _DECADE * highest, _DECADE)
        return None if index is None else _decimal(index)
    fails = least_integer(lambda i: not passes(_decimal(-i)), 0, -_DECADE * lowest, _DECADE)
    return _decimal(_DECADE * lowest if fails is None else 1 - fails)


def _decimal(index: int) -> Fraction:
    power, offset = divmod(index, _DECADE)
    return Fraction(_FIRST + offset, _FIRST) * Fraction(10) ** power

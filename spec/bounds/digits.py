"""Numbers of any size as text. What is shortened is rounded in a stated direction."""

import math
from fractions import Fraction

from sympy import Pow, Symbol

from spec.intervals import round_down, round_up

_value, _shift = Symbol("x"), Symbol("j")
_WRITTEN_OUT = 10**24


def scientific(value: int | Fraction, digits: int = 4, *, up: bool = True) -> str:
    """A positive number to so many significant digits, as in 1.235e+5678."""
    exponent = math.floor(math.log10(value.numerator) - math.log10(value.denominator))
    scaled = _value * Pow(10, _shift)
    # The floating-point logarithm can be on the wrong side of a power of ten.
    for guess in (exponent - 1, exponent, exponent + 1):
        values = {_value: value, _shift: digits - 1 - guess}
        leading = str((round_up if up else round_down)(scaled, values))
        if len(leading) <= digits:
            break
    return f"{leading[0]}.{leading[1:]}e{guess:+d}"


def brief(value: int | Fraction, *, up: bool = True) -> str:
    """A number in full where that is short, and otherwise to four digits."""
    if value < 0:
        return "-" + brief(-value, up=not up)
    if value.denominator == 1:
        return f"{int(value):,}" if value < _WRITTEN_OUT else scientific(value, up=up)
    if max(value.numerator, value.denominator) < 10**6:
        decimal = f"{float(value):.6g}"
        return decimal if Fraction(decimal) == value else str(value)
    text = scientific(value, up=up)
    return f"{float(text):.4g}" if Fraction(1, 10**300) < value < 10**4 else text

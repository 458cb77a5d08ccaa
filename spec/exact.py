"""Numbers as users give them, read as exact rationals."""

import numbers
import operator
import re
from decimal import Decimal
from fractions import Fraction
from typing import SupportsIndex

from spec.errors import InputError

Number = int | float | str | Fraction | Decimal

_HUGE_EXPONENT = re.compile(r"[eE][-+]?0*\d{5,}")


def rational(value: Number, name: str) -> Fraction:
    """Read `value` as the number that was typed: the float 0.1 and the text "0.1" are both 1/10."""
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    text = str(value).strip()
    if _HUGE_EXPONENT.search(text.replace("_", "")):
        raise InputError(f"{name} is {text}, which is out of range. Keep the exponent under 10000.")
    try:
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(
            f"{name} is {text!r}, which is not a finite number. "
            "Give a decimal such as 0.1 or a fraction such as 1/10."
        ) from None


def positive(value: Number, name: str) -> Fraction:
    """A rational above 0."""
    number = rational(value, name)
    if number.numerator <= 0:
        raise InputError(f"{name} is {value}, but it must be above 0. Give a positive number.")
    return number


def proportion(value: Number, name: str, *, zero: bool = False, one: bool = True) -> Fraction:
    """A rational between 0 and 1; `zero` and `one` say whether the ends are allowed."""
    number = rational(value, name)
    above, below = number.as_integer_ratio()
    if 0 < above < below or (zero and above == 0) or (one and above == below):
        return number
    interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
    raise InputError(f"{name} is {value}, but it must lie in {interval}. Give a value inside it.")


def whole(value: SupportsIndex | Number, name: str, *, least: int = 1) -> int:
    """An integer of at least `least`; "1e9" is accepted, 2.5 is not."""
    if type(value) is int and value >= least:
        return value
    if isinstance(value, SupportsIndex) and not isinstance(value, bool):
        number = Fraction(operator.index(value))
    else:
        number = rational(value, name)
    if number.denominator != 1 or number < least:
        raise InputError(f"{name} is {value}. Give a whole number of at least {least}.")
    return int(number)

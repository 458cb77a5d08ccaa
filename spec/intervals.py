"""SymPy formulas evaluated without rounding error, by interval arithmetic at rising precision."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any

import sympy
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import to_rational

Values = Mapping[Any, int | Fraction]

_PRECISIONS = (128, 512, 4096, 32768)


def substitute(formula: Any, values: Values) -> Any:
    """The formula with exact numbers in place of its symbols."""
    return sympy.sympify(formula, strict=True).xreplace(
        {s: sympy.Rational(v.numerator, v.denominator) for s, v in values.items()}
    )


def exact_value(formula: Any, values: Values) -> Fraction:
    """The value of a formula that is rational at these values."""
    number = substitute(formula, values)
    return Fraction(int(number.p), int(number.q))


def enclosures(formula: Any, values: Values) -> Iterator[tuple[Fraction, Fraction]]:
    """Ever narrower rational intervals that contain the formula's value."""
    number = substitute(formula, values)
    if number.is_Rational:
        yield (exact_value(number, {}),) * 2
        return
    context = MPIntervalContext()
    for context.prec in _PRECISIONS:
        low, high = (to_rational(end) for end in _interval(number, context)._mpi_)
        yield Fraction(int(low[0]), int(low[1])), Fraction(int(high[0]), int(high[1]))


def round_up(formula: Any, values: Values) -> int:
    """The ceiling of the formula's value; never less, even where the intervals cannot settle it."""
    for low, high in enclosures(formula, values):
        if math.ceil(low) == math.ceil(high):
            break
    return math.ceil(high)


def round_down(formula: Any, values: Values) -> int:
    """The floor of the formula's value; never more."""
    return -round_up(-formula, values)


def at_most(left: Any, right: Any, values: Values) -> bool:
    """Whether left ≤ right. Raises ArithmeticError where the intervals cannot tell."""
    for low, high in enclosures(right - left, values):
        if low >= 0 or high < 0:
            return low >= 0
    raise ArithmeticError(f"cannot order {left} and {right} at {values}")


def _interval(number: Any, context: Any) -> Any:
    if number.is_Rational:
        return context.mpf(int(number.p)) / context.mpf(int(number.q))
    if number is sympy.E:
        return context.exp(1)
    parts = [_interval(part, context) for part in number.args]
    if number.is_Add or number.is_Mul:
        return reduce(add if number.is_Add else mul, parts)
    if number.is_Pow:
        return parts[0] ** (int(number.exp) if number.exp.is_Integer else parts[1])
    if isinstance(number, sympy.log | sympy.exp):
        return getattr(context, type(number).__name__)(parts[0])
    raise TypeError(f"no interval rule for {number}")

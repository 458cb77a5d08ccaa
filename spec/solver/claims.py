"""A claim, the three things that can be learnt about it, and its truth at one point."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.relational import Relational

from spec.intervals import enclosures, substitute

Point = Mapping[Any, Fraction]


@dataclass(frozen=True)
class Claim:
    """For all values of the symbols, the `hypotheses` imply the `conclusion`.

    Both are SymPy conditions. A symbol is real, and brings its own assumptions of sign and of being
    an integer as further hypotheses. Write equality as `sympy.Eq`.
    """

    name: str
    hypotheses: tuple[Any, ...]
    conclusion: Any


@dataclass(frozen=True)
class Proved:
    """The claim holds for all values. `example` meets its hypotheses, so it is not vacuous."""

    example: Point


@dataclass(frozen=True)
class Refuted:
    """The values of `counterexample` meet the hypotheses and not the conclusion."""

    counterexample: Point


@dataclass(frozen=True)
class Undecided:
    """Neither a proof nor a counterexample was found."""

    reason: str


Decision = Proved | Refuted | Undecided


def truth(condition: Any, point: Point) -> bool | None:
    """Whether a condition holds at a point; None where it is undefined or too close to call."""
    if isinstance(condition, Relational):
        sign = _sign(condition.lhs - condition.rhs, point)
        return None if sign is None else bool(condition.func(sign, 0))
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    parts = [truth(part, point) for part in condition.args]
    known = (sympy.Dummy() if part is None else part for part in parts)
    value = condition.func(*known)
    return bool(value) if value in (sympy.true, sympy.false) else None


def _sign(expression: Any, point: Point) -> int | None:
    try:
        number = substitute(expression, point)
        if number.is_real is not True:
            return None
        for low, high in enclosures(number, {}):
            if low > 0 or high < 0 or low == high:
                return (low > 0) - (high < 0)
    except (ArithmeticError, TypeError, ValueError):
        return None
    return 0 if sympy.expand_log(number, factor=True) == 0 else None

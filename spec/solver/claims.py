"""A claim, the three things that can be learnt about it, and its truth at one point."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.relational import Relational

from spec.intervals import NO_VALUE, sign, substitute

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
        side = _sign_at(condition.lhs - condition.rhs, point)
        return None if side is None else bool(condition.func(side, 0))
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    parts = [truth(part, point) for part in condition.args]
    known = (sympy.Dummy() if part is None else part for part in parts)
    value = condition.func(*known)
    return bool(value) if value in (sympy.true, sympy.false) else None


def _sign_at(expression: Any, point: Point) -> int | None:
    try:
        number = substitute(expression, point)
        if number.is_real is not True:
            return None
        side = sign(number)
    except NO_VALUE:
        return None
    return 0 if side is None and sympy.expand_log(number, factor=True) == 0 else side

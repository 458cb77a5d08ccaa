"""Building SymPy expressions without setting off a computation that would not end.

SymPy works out 9^(9^9) as soon as it sees it, and asks slow questions about anything inside a
ceiling. So roundings are left standing, and a power is measured before it is built.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import sympy

from spec.intervals import enclosures

LONGEST_BITS = 4096
"""No number in an expression is longer than this. A longer value keeps its symbol."""

_LEFT_STANDING = (sympy.ceiling, sympy.floor, sympy.Max, sympy.Min, sympy.binomial)
_Key = TypeVar("_Key")


def gather(terms: Iterable[tuple[_Key, Any]]) -> dict[_Key, Any]:
    """Like terms collected: the total for each key, where it is not 0."""
    totals: dict[_Key, Any] = {}
    for key, amount in terms:
        totals[key] = totals[key] + amount if key in totals else amount
    return {key: total for key, total in totals.items() if total}


def rebuild(formula: Any, replacements: Mapping[Any, Any]) -> Any:
    """The formula simplified, with all the replacements made at once; or an OverflowError."""
    built: dict[Any, Any] = {}

    def build(part: Any) -> Any:
        if part in replacements:
            return sympy.sympify(replacements[part], strict=True)
        if part.args and part not in built:
            built[part] = _apply(part.func, [build(argument) for argument in part.args])
        return built.get(part, part)

    result = build(formula)
    _require_short(_longest(result))
    return result


def along(formula: Any, replacements: Mapping[Any, Any]) -> Any:
    """The formula with the replacements made, and nothing worked out."""
    done = dict(replacements)

    def visit(part: Any) -> Any:
        if part.args and part not in done:
            done[part] = part.func(*map(visit, part.args), evaluate=False)
        return done.get(part, part)

    return visit(formula)


def _apply(function: Any, arguments: list[Any]) -> Any:
    if function in _LEFT_STANDING:
        if all(argument.is_Rational for argument in arguments) and function is not sympy.binomial:
            return function(*arguments)
        return function(*arguments, evaluate=False)
    if function is sympy.Pow:
        base, exponent = arguments
        if exponent.is_number and base != 1 and (base.is_number or base.is_Mul):
            size = max(map(abs, next(enclosures(exponent, {}))))
            _require_short(_longest(base) * math.ceil(size))
    if function is sympy.exp and arguments[0].has(sympy.log):
        _require_short(_longest(arguments[0]) * _largest(arguments[0]))
    return function(*arguments)


def _require_short(bits: int) -> None:
    if bits > LONGEST_BITS:
        raise OverflowError("a number in the formula is too long to write out")


def _longest(formula: Any) -> int:
    """The binary digits of the longest number in a formula."""
    lengths = (max(abs(x.p), x.q).bit_length() for x in formula.atoms(sympy.Rational))
    return int(max(lengths, default=1))


def _largest(formula: Any) -> int:
    """A bound on any whole power that SymPy could split off from this exponent."""
    return int(max((-(-abs(x.p) // x.q) for x in formula.atoms(sympy.Rational)), default=1))

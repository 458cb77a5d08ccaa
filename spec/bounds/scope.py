"""Quantities as numbers where they can be, and otherwise as expressions in what is left open."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy

from spec.bounds.digits import brief
from spec.bounds.symbols import BELOW_ONE, COUNTS, SHARES, Value, is_number
from spec.errors import InputError
from spec.expressions import LONGEST_BITS, rebuild
from spec.intervals import NO_VALUE, enclosures, last_place, round_up
from spec.sharp.formulas import delta

MOST_COUNT_BITS = 2**22

_KEPT_BITS = 64


class TooLargeError(InputError):
    """A quantity has too many digits to work with."""


@dataclass
class Scope:
    """The quantities that have been worked out so far, by symbol."""

    values: dict[Any, Value] = field(default_factory=dict)

    @property
    def numbers(self) -> dict[Any, int | Fraction]:
        """Those that are numbers."""
        return {symbol: value for symbol, value in self.values.items() if is_number(value)}

    def has_numbers(self, *symbols: Any) -> bool:
        """Whether all of these are numbers."""
        return all(is_number(self.values.get(symbol)) for symbol in symbols)

    def evaluate(self, formula: Any, *, whole: bool) -> Value:
        """A formula's number if it has one, and else its expression in the open parameters.

        A `whole` quantity is rounded up. Any other that is irrational is rounded down: α, β, γ, ε
        and δ all promise more when they are smaller.
        """
        if not self.has_numbers(*formula.free_symbols):
            filled = self.filled(formula)
            rounds = whole and not _is_whole(filled)
            return sympy.ceiling(filled, evaluate=False) if rounds else filled
        if whole:
            count = round_up(formula, self.numbers)
            if count.bit_length() > MOST_COUNT_BITS:
                raise OverflowError("the value has more than 1,260,000 digits")
            return count
        low, high = next(enclosures(formula, self.numbers))
        if low == high:
            return low
        unit = last_place(low, _KEPT_BITS)
        return math.floor(low / unit) * unit

    def filled(self, formula: Any) -> Any:
        """The formula, not rounded, with the values that are known put in."""
        replacements = {s: v for s, v in self.values.items() if not is_number(v) or _is_short(v)}
        try:
            return rebuild(formula, replacements)
        except OverflowError:
            # Short numbers can make a long one, as d does in 2^d. Then they keep their symbols.
            return rebuild(formula, {s: v for s, v in self.values.items() if not is_number(v)})


def _is_short(value: int | Fraction) -> bool:
    return max(value.numerator, value.denominator).bit_length() <= LONGEST_BITS // 8


def _is_whole(expression: Any) -> bool:
    """Whether it is plainly an integer. SymPy's own test can be slow."""
    if isinstance(expression, sympy.ceiling | sympy.floor | sympy.binomial):
        return True
    if isinstance(expression, sympy.Add | sympy.Mul | sympy.Max | sympy.Min):
        return all(map(_is_whole, expression.args))
    if expression.is_Pow:
        exponent = expression.exp
        return _is_whole(expression.base) and bool(exponent.is_integer and exponent.is_positive)
    return bool(expression.is_Atom and expression.is_integer)


@dataclass(frozen=True)
class Source:
    """A count that the reduction is given: |Q|, or the learner's b(n, γ, β).

    `exact` gives it from numbers for the symbols in `needs`. Otherwise `formula` is used, which is
    never below it. In a learner's bound, n, γ and β are the learner's own arguments.
    """

    formula: Any = None
    exact: Callable[[Mapping[Any, Any]], int] | None = None
    needs: tuple[Any, ...] = ()

    @property
    def depends_on(self) -> set[Any]:
        """The symbols that must be numbers for the count to be one."""
        return set(self.needs if self.exact is not None else self.formula.free_symbols)

    def value(self, scope: Scope) -> Value:
        """The count, or an expression that is at least the count."""
        if self.exact is not None and scope.has_numbers(*self.needs):
            return self.exact(scope.numbers)
        if self.formula is None:
            raise InputError(
                "Your sample bound or class fails on symbols, so it needs numbers for alpha, beta, "
                "gamma and the queries or columns. Give those, or write it in SymPy."
            )
        return scope.evaluate(self.formula, whole=True)


@contextmanager
def evaluating(name: str) -> Iterator[None]:
    """Turns a formula's failure to have a usable value into bad input."""
    try:
        yield
    except InputError:
        raise
    except OverflowError as error:
        raise TooLargeError(
            f"{name} is too large to work with: {error}. Give smaller parameters, or leave the "
            "large one symbolic."
        ) from None
    except NO_VALUE as error:
        raise InputError(
            f"{name} has no real value at these parameters ({error}). Check its formula."
        ) from None


def require_legal(symbol: Any, value: Value, name: str) -> Value:
    """The value, unless it is a number that the theorem does not allow."""
    if not is_number(value):
        if value.has(sympy.zoo, sympy.nan, sympy.I) or value.is_positive is False:
            raise InputError(f"{name} is {value}, which is never positive. Check its formula.")
        return value
    if symbol in COUNTS:
        legal, wanted = value >= 1 and value.denominator == 1, "a whole number of at least 1"
    elif symbol in BELOW_ONE:
        legal, wanted = 0 < value < 1, f"a number in {'[' if symbol is delta else '('}0, 1)"
    elif symbol in SHARES:
        legal, wanted = 0 < value <= 1, "a number in (0, 1]"
    else:
        legal, wanted = value > 0, "a number above 0"
    if not legal:
        raise InputError(f"{name} is {brief(value)}. Give {wanted}.")
    return int(value) if symbol in COUNTS else value

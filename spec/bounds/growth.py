"""A formula bounded from above or below by a `Series`, on a box whose sides may be unbounded.

On a side [a, ∞) a parameter is a·y, and on (0, b] it is b/y, with y ≥ 1. On a bounded side it is
known only to lie between the ends, as in interval arithmetic.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from spec.bounds.series import (
    Series,
    Shape,
    gather,
    log_ratio,
    plus,
    positive_part,
    scaled,
    termwise_max,
    times,
)
from spec.intervals import enclosures

ABOVE, BELOW = 1, -1

_x = sympy.Symbol("x")
_LOG_AS_POWER = Fraction(1, 16)  # Inside a logarithm, ln y is bounded by a multiple of y to this.
_MOST_TERMS = 2000
_LARGEST_POWER = 200


class NoBoundError(Exception):
    """No bound of this form was found. It says nothing about the formula."""


@dataclass(frozen=True)
class Range:
    """The positive numbers from `low` to `high`; 0 and None leave that end unbounded."""

    low: Fraction
    high: Fraction | None


class Growth:
    """The bounds on one box. Where a minimum or maximum offers a choice, `last` picks the last."""

    def __init__(self, box: Mapping[Any, Range], *, last: bool = False) -> None:
        self._box, self._last = box, last
        self._rays = [x for x, side in box.items() if not side.low or side.high is None]
        self._none = (0,) * len(self._rays)
        self._one = Shape(self._none, self._none)
        self._known: dict[tuple[Any, int], Series] = {}
        self.work = 0

    def bound(self, formula: Any, side: int) -> Series:
        """A series that is nowhere on the other `side` of the formula."""
        if (formula, side) not in self._known:
            try:
                self._known[formula, side] = series = self._bound(formula, side)
            except (ArithmeticError, ValueError):
                raise NoBoundError from None
            self.work += 1 + len(series)
        return self._known[formula, side]

    def _bound(self, formula: Any, side: int) -> Series:
        if formula.is_Symbol:
            return self._parameter(formula, side)
        if formula.is_number:
            return self._constant(_end(formula, {}, side))
        match type(formula):
            case sympy.Add:
                return plus(*(self.bound(part, side) for part in formula.args))
            case sympy.Mul:
                return self._product(formula.args, side)
            case sympy.Pow if formula.exp.is_Rational and abs(formula.exp) <= _LARGEST_POWER:
                return self._power(formula.base, Fraction(formula.exp.p, formula.exp.q), side)
            case sympy.Pow:
                exponent = formula.exp, sympy.log(formula.base, evaluate=False)
                return self._exp(self._product(exponent, side), side)
            case sympy.exp:
                return self._exp(self.bound(formula.args[0], side), side)
            case sympy.log:
                return self._log(formula.args[0], side)
            case sympy.ceiling | sympy.floor:
                return self._rounding(formula, side)
            case sympy.Max | sympy.Min:
                return self._extreme(formula, side)
            case sympy.binomial if formula.args[1].is_Integer and formula.args[1] <= _LARGEST_POWER:
                top, count = formula.args
                return self._product([(top - j) / (j + 1) for j in range(count)], side)
        raise NoBoundError

    def _constant(self, value: Fraction | int) -> Series:
        return gather([(self._one, Fraction(value))])

    def _unit(self, ray: int, exponent: int = 1) -> tuple[int, ...]:
        return tuple(exponent * (other == ray) for other in range(len(self._rays)))

    def _parameter(self, symbol: Any, side: int) -> Series:
        low, high = self._box[symbol].low, self._box[symbol].high
        if low and high:
            return self._constant(high if side == ABOVE else low)
        if not (low or high):
            raise NoBoundError
        powers = self._unit(self._rays.index(symbol), 1 if low else -1)
        return {Shape(powers, self._none): high or low}

    def _times(self, first: Series, second: Series) -> Series:
        if len(first) * len(second) > _MOST_TERMS:
            raise NoBoundError
        self.work += len(first) * len(second)
        return times(first, second)

    def _product(self, factors: Any, side: int) -> Series:
        """Each factor must keep one sign, unless the others are exact numbers."""
        exact = math.prod((Fraction(x.p, x.q) for x in factors if x.is_Rational), start=Fraction(1))
        rest = [factor for factor in factors if not factor.is_Rational]
        if len(rest) == 1:
            return scaled(self.bound(rest[0], side if exact > 0 else -side), exact)
        signs = [self._sign(factor) for factor in rest]
        toward = side * math.prod(signs) * (1 if exact > 0 else -1)
        parts = (self.bound(x, toward * sign) for x, sign in zip(rest, signs, strict=True))
        return reduce(self._times, parts, self._constant(exact))

    def _sign(self, formula: Any) -> int:
        for sign in (1, -1):
            if positive_part(scaled(self.bound(formula, -sign), sign)) is not None:
                return sign
        raise NoBoundError

    def _at_least_zero(self, formula: Any, side: int) -> Series:
        """A bound with no negative term, on a formula that is shown never to be negative."""
        below = positive_part(self.bound(formula, BELOW))
        if below is None:
            raise NoBoundError
        above = () if side == BELOW else self.bound(formula, ABOVE).items()
        return below if side == BELOW else {shape: c for shape, c in above if c > 0}

    def _power(self, base: Any, exponent: Fraction, side: int) -> Series:
        if exponent < 0:
            shape, coefficient = self._one_term(base, -side)
            power = _end(_x ** sympy.Rational(exponent), {_x: coefficient}, side)
            return {shape.to_the(exponent): power}
        series = self._at_least_zero(base, side)
        whole, part = divmod(exponent, 1)
        factors = [series] * whole
        if part and series:
            # For N terms and 0 < p < 1: N^(p − 1)·Σ t^p ≤ (Σ t)^p ≤ Σ t^p.
            share = len(series) if side == BELOW else 1
            root = _x ** sympy.Rational(part)
            factors.append(
                {
                    shape.to_the(part): _end(root, {_x: c * share}, side) / share
                    for shape, c in series.items()
                }
            )
        return reduce(self._times, factors, self._constant(1)) if series else series

    def _one_term(self, formula: Any, side: int) -> tuple[Shape, Fraction]:
        """A single term without logarithms, on this side of a formula shown to be positive."""
        below = [
            term for term in self._at_least_zero(formula, BELOW).items() if not any(term[0].logs)
        ]
        if not below:
            raise NoBoundError
        if side == BELOW:
            return max(below, key=lambda term: term[0].order)
        powers, total = [], Fraction(0)
        for shape, coefficient in self._at_least_zero(formula, ABOVE).items():
            powers.append([a + b * _LOG_AS_POWER for a, b in zip(*shape, strict=True)])
            ratios = (log_ratio(b, b * _LOG_AS_POWER) for b in shape.logs if b)
            total += math.prod(ratios, start=coefficient)
        return Shape(tuple(map(max, zip(*powers, strict=True))), self._none), total

    def _log(self, argument: Any, side: int) -> Series:
        if any(power.exp.free_symbols for power in argument.atoms(sympy.Pow)):
            # An exponential has no series above it, but its logarithm may have one.
            if argument.is_Pow:
                return self._product((argument.exp, sympy.log(argument.base, evaluate=False)), side)
            if argument.is_Mul or isinstance(argument, sympy.Max | sympy.Min):
                logs = [sympy.log(part, evaluate=False) for part in argument.args]
                combine = sympy.Add if argument.is_Mul else argument.func
                return self.bound(combine(*logs, evaluate=False), side)
        shape, coefficient = self._one_term(argument, side)
        slopes = (
            (Shape(self._none, self._unit(ray)), Fraction(power))
            for ray, power in enumerate(shape.powers)
        )
        return gather([(self._one, _end(sympy.log(_x), {_x: coefficient}, side)), *slopes])

    def _exp(self, exponent: Series, side: int) -> Series:
        """exp(c + Σ a_j·ln y_j) is a single term; of other exponents, exp is only above 1 + x."""
        slopes = [Shape(self._none, self._unit(ray)) for ray in range(len(self._rays))]
        if not exponent.keys() <= {self._one, *slopes}:
            if side == ABOVE:
                raise NoBoundError
            return plus(exponent, self._constant(1))
        shape = Shape(tuple(exponent.get(slope, 0) for slope in slopes), self._none)
        return gather([(shape, _end(sympy.exp(_x), {_x: exponent.get(self._one, 0)}, side))])

    def _rounding(self, formula: Any, side: int) -> Series:
        series = self.bound(formula.args[0], side)
        up = isinstance(formula, sympy.ceiling)
        if series.keys() <= {self._one}:
            value = series.get(self._one, 0)
            return self._constant(math.ceil(value) if up else math.floor(value))
        return plus(series, self._constant(side * (up == (side == ABOVE))))

    def _extreme(self, formula: Any, side: int) -> Series:
        """All is turned by `side`, so that it is an upper bound that is wanted."""
        needs_all = isinstance(formula, sympy.Max) == (side == ABOVE)
        options = []
        for part in reversed(formula.args) if self._last else formula.args:
            try:
                options.append(scaled(self.bound(part, side), side))
            except NoBoundError:
                if needs_all:
                    raise
        if not options:
            raise NoBoundError
        return scaled(reduce(_higher if needs_all else _lower, options), side)


def _is_above(first: Series, second: Series) -> bool:
    return positive_part(plus(first, scaled(second, -1))) is not None


def _higher(first: Series, second: Series) -> Series:
    if _is_above(first, second):
        return first
    return second if _is_above(second, first) else termwise_max(first, second)


def _lower(first: Series, second: Series) -> Series:
    return second if _is_above(first, second) else first


def _end(formula: Any, values: Mapping[Any, Fraction | int], side: int) -> Fraction:
    low, high = next(enclosures(formula, values))
    return high if side == ABOVE else low

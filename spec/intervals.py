"""SymPy formulas evaluated without rounding error: exactly, or in intervals at rising precision.

A formula with no real value raises ValueError or ZeroDivisionError, one whose value has more than
`MOST_BITS` binary digits raises OverflowError, and one that has no rule here raises TypeError.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import add, mul
from typing import Any

import sympy
from mpmath.ctx_iv import MPIntervalContext
from mpmath.libmp import from_rational, mpf_ceil, mpf_exp, mpf_floor, mpf_log, to_rational

Values = Mapping[Any, int | Fraction]

End = Fraction | float
"""One end of an interval: an exact number, or a float that is infinite."""

NO_VALUE = (ArithmeticError, TypeError, ValueError)
"""All that evaluation raises."""

ABOVE, BELOW = 1, -1
MOST_BITS = 2**25

_PRECISIONS = (128, 512, 4096)
_END_BITS, _LARGEST_EXPONENT = 80, 400
_EXACT_BITS = 2**14  # A power or a binomial coefficient longer than this is enclosed instead.


class _TooWideError(ArithmeticError):
    """An interval reaches outside a function's domain, and a narrower one might not."""


def substitute(formula: Any, values: Values) -> Any:
    """The formula with exact numbers in place of its symbols."""
    return sympy.sympify(formula, strict=True).xreplace(
        {s: sympy.Rational(v.numerator, v.denominator) for s, v in values.items()}
    )


def exact_value(formula: Any, values: Values) -> Fraction:
    """The value of a formula that is rational at these values."""
    low, high = next(enclosures(formula, values))
    if low == high:
        return low
    number = substitute(formula, values)
    return Fraction(int(number.p), int(number.q))


def enclosures(formula: Any, values: Values) -> Iterator[tuple[Fraction, Fraction]]:
    """Ever narrower rational intervals that contain the formula's value; at least one."""
    formula = sympy.sympify(formula, strict=True)
    for precision in _PRECISIONS:
        try:
            value = _Evaluation(values, _context(precision)).of(formula)
        except _TooWideError:
            if precision == _PRECISIONS[-1]:
                raise
            continue
        if isinstance(value, Fraction):
            yield value, value
            return
        yield _ends(value)


def round_up(formula: Any, values: Values) -> int:
    """The ceiling of the formula's value; never less, even where the intervals cannot settle it.

    Beyond about 1,200 digits only the leading ones are settled, and the rest are rounded up.
    """
    for low, high in enclosures(formula, values):
        if math.ceil(low) == math.ceil(high) or min(abs(low), abs(high)) > 1 << _PRECISIONS[-1]:
            return math.ceil(high)
    if values and high - low < 1:
        # The value may be a whole number because logarithms or roots cancel.
        return round_up(substitute(formula, values), {})
    return math.ceil(high)


def round_down(formula: Any, values: Values) -> int:
    """The floor of the formula's value; never more."""
    return -round_up(-formula, values)


def at_most(left: Any, right: Any, values: Values) -> bool:
    """Whether left ≤ right. Raises ArithmeticError where the intervals cannot tell."""
    for low, high in enclosures(right - left, values):
        if low >= 0 or high < 0:
            return low >= 0
    if values:
        return at_most(substitute(left, values), substitute(right, values), {})
    raise ArithmeticError(f"cannot order {left} and {right}")


def sign(number: Any) -> int | None:
    """−1, 0 or 1 for a formula without symbols; None where the intervals cannot tell."""
    for low, high in enclosures(number, {}):
        if low > 0 or high < 0 or low == high:
            return (low > 0) - (high < 0)
    return None


def last_place(value: Fraction, bits: int) -> Fraction:
    """The power of 2 whose multiples near this value have about so many binary digits."""
    return Fraction(2) ** (value.numerator.bit_length() - value.denominator.bit_length() - bits)


@lru_cache(maxsize=4096)
def log_end(value: End, side: int) -> End:
    """A bound on ln(value) from this side. It is exact at 1, and −∞ from 0 down."""
    if value <= 0 or value == math.inf:
        return math.inf if value > 0 else -math.inf
    if _length(value := Fraction(value)) > _EXACT_BITS:
        x = sympy.Dummy()
        return next(enclosures(sympy.log(x), {x: value}))[side == ABOVE]
    return _directed(mpf_log, value, side)


def exp_end(value: End, side: int) -> End:
    """A bound on exp(value) from this side. It is exact at 0, and coarse beyond ±400."""
    if side * value > _LARGEST_EXPONENT:
        return math.inf if side == ABOVE else 0
    value = max(-_LARGEST_EXPONENT, min(value, _LARGEST_EXPONENT))
    return _directed(mpf_exp, Fraction(value), side)


def log_sum(logarithms: Sequence[End], side: int) -> End:
    """A bound on ln Σ exp(x) from this side."""
    top = max(logarithms, default=-math.inf)
    if abs(top) == math.inf or len(logarithms) == 1:
        return top
    return top + log_end(sum(exp_end(x - top, side) for x in logarithms), side)


def _directed(rising: Any, value: Fraction, side: int) -> Fraction:
    mode = _END_BITS, "c" if side == ABOVE else "f"
    result = rising(from_rational(value.numerator, value.denominator, *mode), *mode)
    return Fraction(*map(int, to_rational(result)))


@cache
def _context(precision: int) -> Any:
    context = MPIntervalContext()
    context.prec = precision
    return context


@lru_cache(maxsize=512)
def _enclosed(context: Any, numerator: int, denominator: int) -> Any:
    # mpmath takes quadratic time over a long integer, of which only the first bits matter.
    dropped = max(0, numerator.bit_length() - _EXACT_BITS)
    top = numerator >> dropped
    interval = context.mpf(top if top << dropped == numerator else [top, top + 1])
    if dropped:
        interval *= context.ldexp(1, dropped)
    return interval if denominator == 1 else interval / denominator


def _ends(interval: Any) -> tuple[Fraction, Fraction]:
    if any(abs(exponent + length) > MOST_BITS for _, _, exponent, length in interval._mpi_):
        raise OverflowError("the value has more than ten million digits")
    low, high = (to_rational(end) for end in interval._mpi_)
    return Fraction(int(low[0]), int(low[1])), Fraction(int(high[0]), int(high[1]))


def _length(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


class _Evaluation:
    """One pass over a formula. Each part is a Fraction while it is exact, and else an interval."""

    def __init__(self, values: Values, context: Any) -> None:
        self._context = context
        self._values = values
        self._known: dict[Any, Any] = {}

    def of(self, formula: Any) -> Any:
        if formula.is_Rational:
            return Fraction(int(formula.p), int(formula.q))
        if formula not in self._known:
            given = self._values.get(formula)
            self._known[formula] = self._compute(formula) if given is None else Fraction(given)
        return self._known[formula]

    def _compute(self, formula: Any) -> Any:
        if formula is sympy.E:
            return self._context.exp(1)
        if formula is sympy.pi:
            return +self._context.pi
        parts = [self.of(part) for part in formula.args]
        exact = all(isinstance(part, Fraction) for part in parts)
        match type(formula):
            case sympy.Add | sympy.Mul:
                combine = add if formula.is_Add else mul
                return reduce(combine, parts if exact else map(self._interval, parts))
            case sympy.Pow:
                return self._power(*parts)
            case sympy.log if len(parts) == 1:
                return self._log(*parts)
            case sympy.exp:
                return self._exp(*parts)
            case sympy.Abs:
                return abs(parts[0])
            case sympy.ceiling | sympy.floor:
                return self._rounded(parts[0], up=isinstance(formula, sympy.ceiling))
            case sympy.Max | sympy.Min:
                pick = max if isinstance(formula, sympy.Max) else min
                return pick(parts) if exact else self._extreme(pick, parts)
            case sympy.binomial if exact and all(p.denominator == 1 and p >= 0 for p in parts):
                return self._binomial(*map(int, parts))
        raise TypeError(f"no interval rule for {formula}")

    def _interval(self, value: Any) -> Any:
        if not isinstance(value, Fraction):
            return value
        return _enclosed(self._context, value.numerator, value.denominator)

    def _log(self, value: Any) -> Any:
        if isinstance(value, Fraction) and value == 1:
            return Fraction(0)
        value = self._interval(value)
        if value.b <= 0:
            raise ValueError("a logarithm or a root of a number that is not positive")
        if value.a <= 0:
            raise _TooWideError("a logarithm or a root of a number too near 0")
        return self._context.log(value)

    def _exp(self, value: Any) -> Any:
        if isinstance(value, Fraction) and value == 0:
            return Fraction(1)
        value = self._interval(value)
        if value.b < -MOST_BITS // 2:
            return self._context.mpf([0, self._context.ldexp(1, -MOST_BITS // 2)])
        if abs(value).b > MOST_BITS:
            raise OverflowError("the value has more than ten million digits")
        return self._context.exp(value)

    def _power(self, base: Any, exponent: Any) -> Any:
        if isinstance(base, Fraction) and isinstance(exponent, Fraction):
            exact = _exact_power(base, exponent)
            if exact is not None:
                return exact
        base = self._interval(base)
        if isinstance(exponent, Fraction) and exponent.denominator == 1:
            if exponent < 0 and 0 in base:
                raise _TooWideError("a division by a number too near 0")
            if abs(exponent) <= MOST_BITS:
                return base ** int(exponent)
        return self._exp(self._interval(exponent) * self._interval(self._log(base)))

    def _rounded(self, value: Any, *, up: bool) -> Any:
        if isinstance(value, Fraction):
            return Fraction(math.ceil(value) if up else math.floor(value))
        low, high = map(mpf_ceil if up else mpf_floor, value._mpi_)
        rounded = self._context.make_mpf((low, high))
        return _ends(rounded)[0] if low == high else rounded

    def _extreme(self, pick: Any, parts: list[Any]) -> Any:
        intervals = [self._interval(part) for part in parts]
        for position, (part, interval) in enumerate(zip(parts, intervals, strict=True)):
            others = intervals[:position] + intervals[position + 1 :]
            if all(interval.a >= x.b if pick is max else interval.b <= x.a for x in others):
                return part
        return self._context.mpf([pick(x.a for x in intervals), pick(x.b for x in intervals)])

    def _binomial(self, total: int, chosen: int) -> Any:
        if min(chosen, total - chosen) * total.bit_length() <= _EXACT_BITS:
            return Fraction(math.comb(total, chosen))
        top, left, right = (
            self._context.loggamma(self._context.mpf(count + 1))
            for count in (total, chosen, total - chosen)
        )
        return self._exp(top - left - right)


def _exact_power(base: Fraction, exponent: Fraction) -> Fraction | None:
    """The power if it is rational and not too long to work with."""
    if base in (0, 1):
        return base ** ((exponent > 0) - (exponent < 0))
    if exponent.denominator > 1:
        if base < 0 or max(_length(base), exponent.denominator) > _PRECISIONS[1]:
            return None
        top, bottom = (
            sympy.integer_nthroot(part, exponent.denominator) for part in base.as_integer_ratio()
        )
        if not (top[1] and bottom[1]):
            return None
        base = Fraction(int(top[0]), int(bottom[0]))
    count = exponent.numerator
    if abs(count) == 1 or abs(count) * _length(base) <= _EXACT_BITS:
        return base**count
    return Fraction(1 << count) if base == 2 and 0 < count <= MOST_BITS else None

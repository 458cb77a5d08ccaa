"""Orders of growth: the leading terms of a formula in t as t → ∞, with a bound on the rest.

Coefficients are exact. They may name positive constants, and unknowns that stay bounded; a sign
that would depend on those raises an ArithmeticError, as does a formula with no value.
"""

from collections.abc import Iterable
from functools import cmp_to_key, lru_cache, reduce
from typing import Any, NamedTuple

import sympy
from sympy import Add, Max, Min, Mul, Pow, S, ceiling, exp, floor, log

from spec.expressions import along, gather, rebuild
from spec.intervals import round_up, sign

t = sympy.Symbol("t", positive=True, integer=True)

LARGE, LARGER = sympy.symbols("large larger", positive=True)
"""Constants that are as large as is needed. The second is chosen once the first is known."""

Scale = frozenset[tuple[Any, Any]]
"""exp(Σ c·key). The key j is the logarithm of t taken j times; any other key is a growing scale."""

_FLAT: Scale = frozenset()
_IN_EXPONENT = 6  # The terms that are kept there. Elsewhere it is two.


class Expansion(NamedTuple):
    """Σ coefficient·scale, the largest first, plus O(`error`)."""

    terms: tuple[tuple[Scale, Any], ...]
    error: Scale | None = None

    @property
    def order(self) -> list[Scale]:
        """A scale whose multiples bound the size, or nothing for 0."""
        return [scale for scale, _ in self.terms[:1]] or self.errors

    @property
    def errors(self) -> list[Scale]:
        return [] if self.error is None else [self.error]

    @property
    def sign(self) -> int:
        """The sign for all large t."""
        if not self.terms and self.errors:
            raise ArithmeticError("the leading terms cancel")
        return _sign(self.terms[0][1]) if self.terms else 0

    def outgrows(self, other: "Expansion") -> bool:
        """Whether this is positive, and its ratio to the other grows without bound."""
        return self.sign > 0 and all(_compare(self.order[0], x) > 0 for x in other.order)

    @property
    def growth(self) -> Any:
        """The order as a formula, with c for an exponent that is not a plain number."""
        return Add(*map(_formula, self.order))


def _formula(scale: Scale) -> Any:
    exponent = Add(*(c * _key_formula(key) for key, c in scale if c.is_Rational))
    if others := [key for key, c in scale if not c.is_Rational]:
        exponent += sympy.Symbol("c") * _key_formula(max(others, key=cmp_to_key(_compare_keys)))
    return exp(exponent)


def _key_formula(key: Any) -> Any:
    if isinstance(key, int):
        return log(_key_formula(key - 1)) if key else t
    return _formula(key)


@lru_cache(maxsize=4096)
def _sign(value: Any) -> int:
    if value.is_number:
        if known := sign(value):
            return known
    elif value.is_positive or value.is_negative:
        return 1 if value.is_positive else -1
    elif value.has(LARGER, LARGE):
        return expand(along(value, {LARGER if value.has(LARGER) else LARGE: t})).sign
    elif (factored := sympy.factor_terms(value)) != value:
        return _sign(factored)
    raise ArithmeticError("a sign is not known")


def _times(first: Scale, second: Scale, power: Any = 1) -> Scale:
    return frozenset(gather([*first, *((key, power * c) for key, c in second)]).items())


def _scale(key: Any) -> Scale:
    return frozenset([(key + 1, S.One)]) if isinstance(key, int) else key


def _compare_keys(first: Any, second: Any) -> int:
    if isinstance(first, int) and isinstance(second, int):
        return second - first
    return _compare(_scale(first), _scale(second))


@lru_cache(maxsize=4096)
def _compare(first: Scale, second: Scale) -> int:
    ratio = dict(_times(first, second, -1))
    return _sign(ratio[max(ratio, key=cmp_to_key(_compare_keys))]) if ratio else 0


def _sum(terms: Iterable[tuple[Scale, Any]], errors: list[Scale], keep: int) -> Expansion:
    size = cmp_to_key(_compare)
    error, totals = max(errors, key=size, default=None), gather(terms)
    scales = [x for x in totals if error is None or _compare(x, error) > 0]
    scales.sort(key=size, reverse=True)
    return Expansion(tuple((x, totals[x]) for x in scales[:keep]), [*scales[keep:], error][0])


def _product(first: Expansion, second: Expansion, keep: int) -> Expansion:
    terms = ((_times(s, u), a * b) for s, a in first.terms for u, b in second.terms)
    sides = (first, second), (second, first)
    return _sum(terms, [_times(s, u) for x, y in sides for s in x.errors for u in y.order], keep)


def _line(constant: Any, slope: Any, small: Expansion, keep: int) -> Expansion:
    """A smooth function of something small, from its value and its slope at 0."""
    terms = [(_FLAT, constant), *((scale, slope * c) for scale, c in small.terms)]
    return _sum(terms, [*small.errors, *(_times(x, x) for x in small.order)], keep)


def _factored(value: Expansion) -> tuple[Scale, Any, Expansion]:
    """A positive value as scale·c·(1 + small)."""
    if value.sign <= 0:
        raise ArithmeticError("a logarithm or a power of something that is not positive")
    (scale, c), *rest = value.terms
    inverse = Expansion(((_times(_FLAT, scale, -1), 1 / c),))
    return scale, c, _product(Expansion(tuple(rest), value.error), inverse, len(rest))


def _positive(constant: Any) -> Any:
    """A positive constant worked out, or an unknown in its place if it is too long for that."""
    try:
        return rebuild(constant, {})
    except OverflowError:
        return sympy.Dummy(positive=True)


def _log(value: Expansion, keep: int) -> Expansion:
    scale, c, small = _factored(value)
    rest = _line(log(c), 1, small, keep)
    return _sum([*((_scale(key), a) for key, a in scale), *rest.terms], rest.errors, keep)


def _exp(value: Expansion, keep: int) -> Expansion:
    terms, error = list(value.terms), value.error
    if error is not None and _compare(error, _FLAT) >= 0:
        terms, error = [*terms, (error, sympy.Dummy(real=True))], None
    keys = {_scale(j - 1): j - 1 for x, _ in terms for j, _ in x if isinstance(j, int) and j > 1}
    scale = gather((keys.get(x, x), sympy.expand(c)) for x, c in terms if _compare(x, _FLAT) > 0)
    c = _positive(exp(dict(terms).get(_FLAT, 0), evaluate=False))
    small = Expansion(tuple(term for term in terms if _compare(term[0], _FLAT) < 0), error)
    return _product(Expansion(((frozenset(scale.items()), c),)), _line(S.One, 1, small, keep), keep)


def _power(base: Any, exponent: Any, keep: int) -> Expansion:
    power = expand(exponent, _IN_EXPONENT)
    if power.errors or any(scale for scale, _ in power.terms):
        logarithm = _log(expand(base, _IN_EXPONENT), _IN_EXPONENT)
        return _exp(_product(power, logarithm, _IN_EXPONENT), keep)
    p, value = dict(power.terms).get(_FLAT, S.Zero), expand(base, keep)
    if p == 2 or (not value.order and p.is_positive):
        return _product(value, value, keep)
    scale, c, small = _factored(value)
    lead = _times(_FLAT, scale, p), _positive(Pow(c, p, evaluate=False))
    return _product(Expansion((lead,)), _line(S.One, p, small, keep), keep)


def _ceiling(formula: Any, keep: int) -> Expansion:
    value = expand(formula, keep)
    limit = dict(value.terms).get(_FLAT, S.Zero)
    if limit.is_number and all(_compare(x, _FLAT) <= 0 for x in value.order):
        whole = round_up(limit, {})
        whole += sign_of(formula, S(whole)) > 0
        if sign_of(formula, S(whole - 1)) > 0:
            return expand(S(whole), keep)
    return _sum(value.terms, [*value.errors, _FLAT], keep)


def _negated(formula: Any) -> Any:
    return Mul(-1, formula, evaluate=False)


def sign_of(first: Any, second: Any) -> int:
    """The sign of first − second for all large t."""
    return 0 if first == second else expand(Add(first, _negated(second), evaluate=False), 2).sign


@lru_cache(maxsize=8192)
def expand(formula: Any, keep: int = 2) -> Expansion:
    """At most `keep` leading terms."""
    kind, parts = type(formula), formula.args
    if not parts:
        scale, c = (_scale(0), S.One) if formula == t else (_FLAT, formula)
        return _sum([(scale, c)], [], keep)
    if kind is Add:
        values = [expand(part, keep) for part in parts]
        terms = (term for value in values for term in value.terms)
        return _sum(terms, [error for value in values for error in value.errors], keep)
    if kind is Mul:
        return reduce(lambda a, b: _product(a, b, keep), (expand(x, keep) for x in parts))
    if kind is Pow:
        return _power(parts[0], parts[1], keep)
    if kind is log:
        return _log(expand(parts[0], keep), keep)
    if kind is exp:
        return _exp(expand(parts[0], _IN_EXPONENT), keep)
    if kind is ceiling:
        return _ceiling(parts[0], keep)
    if kind is floor:
        return expand(_negated(ceiling(_negated(parts[0]), evaluate=False)), keep)
    if kind in (Min, Max):
        side = 1 if kind is Max else -1
        return expand(reduce(lambda a, b: a if side * sign_of(a, b) >= 0 else b, parts), keep)
    if kind is sympy.binomial and parts[1].is_Integer and 0 <= parts[1] < 64:
        return expand(Mul(*((parts[0] - j) / (j + 1) for j in range(parts[1]))), keep)
    raise ArithmeticError(f"there is no rule for {formula}")

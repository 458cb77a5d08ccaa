"""SymPy conditions as polynomial constraints for Z3.

A logarithm, exponential, root or rounding becomes a fresh real variable, tied to its argument only
by facts that are true of the function. So the constraints admit every real solution and perhaps
more: "unsatisfiable" can be believed, while a solution must be checked.
"""

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from itertools import combinations, permutations
from typing import Any

import sympy
import z3

from spec.intervals import NO_VALUE, enclosures

_RELATIONS: dict[Any, Callable[[Any, Any], Any]] = {
    sympy.Eq: operator.eq,
    sympy.Ne: operator.ne,
    sympy.Le: operator.le,
    sympy.Lt: operator.lt,
    sympy.Ge: operator.ge,
    sympy.Gt: operator.gt,
}
_CONNECTIVES: dict[Any, Callable[..., Any]] = {
    sympy.And: z3.And,
    sympy.Or: z3.Or,
    sympy.Not: z3.Not,
    sympy.Implies: z3.Implies,
    sympy.Equivalent: lambda first, *others: z3.And(*(first == other for other in others)),
}
_LARGEST_POWER = 64
_GRID = 2**24


class UntranslatableError(Exception):
    """The formula uses something that has no translation."""


class Translation:
    """The variables and facts that one claim gives rise to.

    `facts` are always asserted. `defined` says that no denominator is 0 and no logarithm or root is
    taken outside its domain, which a proof has to show as well. `required` is what the translation
    needs although the formula might be defined without it, so it may never be assumed.
    """

    def __init__(self, context: Any) -> None:
        self.context = context
        self.symbols: dict[Any, Any] = {}
        self.unknowns: list[Any] = []
        self.facts: list[Any] = []
        self.defined: list[Any] = []
        self.required: list[Any] = []
        self.integers: list[Any] = []
        self.logarithms: list[tuple[Any, Any]] = []  # pairs (x, ln x); exp adds them too
        self.terms: dict[Any, Any] = {}

    def condition(self, formula: Any) -> Any:
        """A SymPy condition as a Z3 formula."""
        if formula in (sympy.true, sympy.false):
            return z3.BoolVal(bool(formula), self.context)
        if formula.func in _RELATIONS:
            return _RELATIONS[formula.func](self.term(formula.lhs), self.term(formula.rhs))
        if formula.func in _CONNECTIVES:
            return _CONNECTIVES[formula.func](*map(self.condition, formula.args))
        raise UntranslatableError(f"{formula} is not a comparison")

    def term(self, formula: Any) -> Any:
        """A SymPy expression as a real Z3 term."""
        if formula not in self.terms:
            self.terms[formula] = self._translate(formula)
        return self.terms[formula]

    def number(self, value: Fraction) -> Any:
        """An exact constant."""
        return z3.RealVal(str(value), self.context)

    def general_facts(self, value: Callable[[Any], Fraction]) -> Iterator[Any]:
        """More that is true of logarithms and integers, to be asserted only where it is needed.

        Of the many facts about pairs, only those are made that the `value` of each term breaks.
        """
        roots = [
            (root, self.terms[sympy.log(power.base)] / power.exp.q)
            for power, root in self.terms.items()
            if power.is_Pow and power.exp.is_Rational and power.exp.p == 1
            if sympy.log(power.base) in self.terms
        ]
        for x, log in self.logarithms + roots:
            yield z3.Implies(x > 0, z3.And(log <= x - 1, x * log >= x - 1))
        logarithms = [(x, log, value(x), value(log)) for x, log in self.logarithms]
        for (x, log_x, a, log_a), (y, log_y, b, log_b) in permutations(logarithms, 2):
            if (a <= b) != (log_a <= log_b):
                yield z3.Implies(z3.And(x > 0, y > 0), (x <= y) == (log_x <= log_y))
        integers = [(n, value(n)) for n in (self.number(Fraction(0)), *self.integers)]
        for (m, a), (n, b) in combinations(integers, 2):
            if 0 < abs(a - b) < 1:
                yield z3.Or(m <= n - 1, m == n, m >= n + 1)

    def tangents(self, x: Any, log: Any, at: Fraction) -> Any:
        """ln c + 1 − c/x ≤ ln x ≤ ln c + x/c − 1, which is tight where x is c = `at`."""
        low, high = self._enclose(sympy.log(sympy.Rational(at.numerator, at.denominator)))
        c = self.number(at)
        return z3.Implies(x > 0, z3.And(x * (log - low - 1) >= -c, log <= high + x / c - 1))

    def _translate(self, formula: Any) -> Any:
        if formula.is_Rational:
            return self.number(Fraction(int(formula.p), int(formula.q)))
        if formula.is_Symbol:
            return self._symbol(formula)
        if formula.is_Add or formula.is_Mul:
            combine = operator.add if formula.is_Add else operator.mul
            return reduce(combine, map(self.term, formula.args))
        if formula is sympy.E or isinstance(formula, sympy.exp):
            return self._exponential(sympy.S.One if formula is sympy.E else formula.args[0])
        if formula.is_Pow:
            return self._power(formula.base, formula.exp)
        if isinstance(formula, sympy.log):
            return self._logarithm(formula)
        if isinstance(formula, sympy.ceiling | sympy.floor):
            return self._rounding(formula)
        if isinstance(formula, sympy.Abs):
            x = self.term(formula.args[0])
            return z3.If(x >= 0, x, -x)
        if isinstance(formula, sympy.Max | sympy.Min):
            wins = operator.ge if isinstance(formula, sympy.Max) else operator.le
            return reduce(lambda x, y: z3.If(wins(x, y), x, y), map(self.term, formula.args))
        raise UntranslatableError(f"the solver has no rule for {formula}")

    def _fresh(self) -> Any:
        self.unknowns.append(z3.FreshReal("x", self.context))
        return self.unknowns[-1]

    def _symbol(self, symbol: Any) -> Any:
        x = self.symbols[symbol] = self._fresh()
        if symbol.is_integer:
            self.integers.append(x)
        if symbol.is_positive:
            self.facts.append(x >= 1 if symbol.is_integer else x > 0)
        elif symbol.is_nonnegative:
            self.facts.append(x >= 0)
        elif symbol.is_nonpositive:
            self.facts.append(x < 0 if symbol.is_negative else x <= 0)
        return x

    def _power(self, base: Any, exponent: Any) -> Any:
        if not exponent.is_Rational or max(abs(exponent.p), exponent.q) > _LARGEST_POWER:
            return self._general_power(base, exponent)
        x = self.term(base)
        if exponent.is_negative:
            divisor, inverse = self.term(base**-exponent), self._fresh()
            self.defined.append(x != 0)
            self.facts.append(z3.Implies(divisor != 0, inverse * divisor == 1))
            return inverse
        if exponent.p > 1:
            return reduce(operator.mul, [self.term(sympy.root(base, exponent.q))] * exponent.p)
        root = self._fresh()
        self.defined.append(x >= 0)
        power = reduce(operator.mul, [root] * exponent.q)
        self.facts.append(z3.Implies(x >= 0, z3.And(root >= 0, power == x)))
        return root

    def _general_power(self, base: Any, exponent: Any) -> Any:
        """exp(exponent·ln base) for a positive base. Nothing is known of a power such as (−1)^n."""
        x, (shift, rest) = self.term(base), exponent.as_coeff_Add()
        if shift.is_Integer and 0 < shift <= _LARGEST_POWER and not rest.is_number:
            return self.term(base**shift) * self.term(base**rest)
        self.term(exponent)
        known = len(self.defined)
        power = self._exponential(exponent * sympy.log(base))
        self.required += [x > 0, *self.defined[known:]]
        del self.defined[known:]
        return z3.If(x > 0, power, self._fresh())

    def _logarithm(self, formula: Any) -> Any:
        x, log = self.term(formula.args[0]), self._fresh()
        self.defined.append(x > 0)
        self._relate(x, log)
        expanded = sympy.expand_log(formula)
        if expanded != formula:
            self.facts.append(log == self.term(expanded))
        elif formula.is_number:
            self._bound(log, formula)
        if formula.args[0].is_Integer and formula.args[0] < _GRID:
            factors = sympy.factorint(formula.args[0])
            if len(factors) > 1:
                parts = (power * sympy.log(prime) for prime, power in factors.items())
                self.facts.append(log == self.term(sympy.Add(*parts)))
        return log

    def _exponential(self, exponent: Any) -> Any:
        x = self._fresh()
        self.facts.append(x > 0)
        self._relate(x, self.term(exponent))
        if exponent.is_number and abs(exponent) < _LARGEST_POWER:
            self._bound(x, sympy.exp(exponent))
        return x

    def _relate(self, x: Any, log: Any) -> None:
        self.logarithms.append((x, log))
        self.facts.append(z3.Implies(x > 0, z3.And((x > 1) == (log > 0), (x < 1) == (log < 0))))

    def _rounding(self, formula: Any) -> Any:
        x, n = self.term(formula.args[0]), self._fresh()
        self.integers.append(n)
        gap = n - x if isinstance(formula, sympy.ceiling) else x - n
        self.facts.append(z3.And(gap >= 0, gap < 1))
        return n

    def _bound(self, x: Any, constant: Any) -> None:
        low, high = self._enclose(constant)
        self.facts.append(z3.And(low <= x, x <= high))

    def _enclose(self, constant: Any) -> tuple[Any, Any]:
        try:
            low, high = next(enclosures(constant, {}))
        except NO_VALUE:
            raise UntranslatableError(f"{constant} is not a real number") from None
        # Short numbers keep the solver quick; both ends are rounded outwards.
        below, above = low * _GRID // 1, -(-high * _GRID // 1)
        return self.number(Fraction(below, _GRID)), self.number(Fraction(above, _GRID))

"""The value of a formula of `spec.proof`, given what its words stand for."""

import math
import operator
from fractions import Fraction
from itertools import product

import sympy
from sympy.core.function import AppliedUndef

from spec.proof.language import INDICES, Degree, Mass, Named, Property, Some, free, i, j, q
from spec.solver import truth

_OPERATIONS = {
    sympy.Add: lambda *parts: sum(parts),
    sympy.Mul: lambda *parts: math.prod(parts),
    sympy.Pow: lambda base, exponent: Fraction(base) ** exponent,
    sympy.Abs: abs,
    sympy.Min: min,
    sympy.Max: max,
    sympy.ceiling: lambda x: math.ceil(x - 1e-9 if isinstance(x, float) else x),  # of a root
    sympy.log: math.log,
    sympy.Not: operator.not_,
    sympy.Equivalent: operator.eq,
    sympy.Eq: operator.eq,
    sympy.Le: operator.le,
    sympy.Lt: operator.lt,
    sympy.Ge: operator.ge,
    sympy.Gt: operator.gt,
}


def _plain(number):
    return int(number) if number % 1 == 0 else number


class Reading:
    """`at` has the numbers, `words` a function of the indices for each word, and `laws` a function
    of the formulas themselves. A subclass says which `places` an index has.
    """

    def __init__(self, at, words, laws):
        self.at, self.words, self.laws, self.memo = at, words, laws, {}

    def holds(self, formula):
        indices = list(free(formula))
        places = product(*map(self.places, indices))
        return all(self.value(formula, dict(zip(indices, p, strict=True))) for p in places)

    def value(self, formula, here):
        key = formula, *(here[index] for index in free(formula))
        if key not in self.memo:
            self.memo[key] = self._value(formula, here)
        return self.memo[key]

    def _value(self, formula, here):
        if formula.is_Relational and not formula.atoms(AppliedUndef) and not free(formula):
            return truth(formula, self.at)
        if formula.is_Symbol:
            return here[formula] if formula in INDICES.values() else self.at[formula]
        if not formula.args and not isinstance(formula, AppliedUndef):
            return Fraction(formula.p, formula.q) if formula.is_Rational else bool(formula)
        if isinstance(formula, Named):
            return self.value(formula.args[1], here)
        if formula.func == Degree:
            return self.degree(*formula.args, here)
        if isinstance(formula, Some) or formula.func == Mass:
            first, condition = formula.args
            index = first if isinstance(formula, Some) else q
            places = [here | {index: place} for place in self.places(index)]
            inside = [place for place in places if self.value(condition, place)]
            return bool(inside) if first == index else sum(self.value(first, p) for p in inside)
        if isinstance(formula, Property):
            name, *subjects = formula.args
            if name.name in self.laws:
                return self.laws[name.name](
                    self, lambda x, **at: self._moved(x, here, at), *subjects
                )
            return self.words[name.name](self, *(_plain(self.value(s, here)) for s in subjects))
        parts = (self.value(part, here) for part in formula.args)
        if isinstance(formula, AppliedUndef):
            return self.words[formula.name](self, *map(_plain, parts))
        if isinstance(formula, sympy.Implies):
            return not next(parts) or next(parts)
        if isinstance(formula, sympy.And | sympy.Or):
            return (all if isinstance(formula, sympy.And) else any)(parts)
        return _OPERATIONS[formula.func](*parts)

    def _moved(self, formula, here, at):
        return self.value(formula, here | {x: at[x.name] for x in (i, j, q) if x.name in at})

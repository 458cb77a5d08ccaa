"""A formula on a box, rewritten exactly as a sum of products of powers of atoms.

An atom is a part that is positive all over the box: a parameter, a sum, a logarithm, an
exponential, a rounding, a minimum or a maximum. Equal parts are one atom, so they cancel exactly.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy import Add, Max, Min, Mul, Pow, Symbol, ceiling, exp, floor, log

from spec.bounds.decider.products import ONE, Atom, Product, Sum, alone, plus, times
from spec.bounds.decider.regions import Range
from spec.expressions import gather
from spec.intervals import ABOVE, BELOW, End, enclosures, exp_end, log_end, log_sum

_SHORT = 64  # A longer power is not multiplied out.


class NotPositiveError(ArithmeticError):
    """A part was not shown to be positive on this box. It may be on a smaller one."""


class Rewriter:
    """The atoms of one box. `doubted` has the symbols of parts not shown to be positive."""

    def __init__(self, box: Mapping[Any, Range]) -> None:
        self._box = box
        self._atoms: dict[Any, Atom] = {}
        self._read: dict[Any, Sum] = {}
        self.doubted: set[Any] = set()
        self.e = alone(self._atom("e", None, [], 1, 1, 1))

    def most(self, product: Product) -> End:
        """A number that the product's logarithm never exceeds."""
        return product.end(ABOVE)

    def read(self, formula: Any) -> Sum:
        if formula not in self._read:
            self._read[formula] = self._rewritten(formula)
        return self._read[formula]

    def _rewritten(self, formula: Any) -> Sum:
        if formula.is_Rational:
            return gather([(ONE, Fraction(formula.p, formula.q))])
        if formula.is_Atom:
            return {self.e: 1} if formula is sympy.E else self._leaf(formula)
        parts = [self.read(part) for part in formula.args]
        kind = type(formula)
        if kind is Add:
            return reduce(plus, parts)
        if kind is Mul:
            return reduce(times, map(self._packed, parts))
        if kind is Pow:
            return self._power(*parts)
        if kind is exp:
            return self.term(self.exp(self._spread(parts[0])))
        if kind is log:
            return self._whole_log(self.positive(parts[0]))
        if kind in (ceiling, floor):
            return self._rounded(kind, parts[0])
        if kind in (Min, Max):
            return self._extreme(kind, parts)
        if kind is sympy.binomial and all(part.is_integer for part in formula.args):
            return self._binomial(*formula.args)
        raise NotPositiveError

    def _atom(
        self, kind: Any, parts: Any, inner: Iterable[Product], low: End, high: End, near: float
    ) -> Atom:
        if (kind, parts) not in self._atoms:
            atom = self._atoms[kind, parts] = Atom(len(self._atoms))
            atom.kind, atom.parts, atom.low, atom.high = kind, parts, low, high
            atom.near = float(min(max(near, low), high))
            own = [parts] if kind is Symbol and parts.is_Symbol else []
            atom.symbols = frozenset(own).union(*(x.symbols for part in inner for x, _ in part))
        return self._atoms[kind, parts]

    def _doubt(self, *products: Product) -> NotPositiveError:
        self.doubted.update(*(atom.symbols for product in products for atom, _ in product))
        return NotPositiveError()

    def _leaf(self, leaf: Any) -> Sum:
        side = self._box[leaf] if leaf.is_Symbol else Range(*next(enclosures(leaf, {})))
        if side.low == side.high:
            return {ONE: side.low}
        ends = log_end(side.low, BELOW), log_end(side.high or math.inf, ABOVE)
        near = float(log_end(side.corner(leaf), ABOVE))
        return {alone(self._atom(Symbol, leaf, [], *ends, near)): 1}

    def number(self, value: Fraction) -> Product:
        """A positive rational. Small primes are split off, so that ln 4 cancels 2·ln 2."""
        powers = []
        for rest, sign in ((value.numerator, 1), (value.denominator, -1)):
            for prime in (2, 3, 5, 7):
                if rest % prime == 0:
                    count = sympy.multiplicity(prime, rest)
                    rest //= prime**count
                    powers.append((prime, sign * count))
            if rest > 1:
                powers.append((rest, sign))
        return Product(
            (self._atom(int, n, [], log_end(n, BELOW), log_end(n, ABOVE), 0), power)
            for n, power in powers
        )

    def term(self, product: Product) -> Sum:
        """The product as a sum, with its rational part for the coefficient."""
        rational = [(x, p) for x, p in product if x.kind is int and p % 1 == 0 and abs(p) < _SHORT]
        coefficient = math.prod(Fraction(x.parts) ** p for x, p in rational)
        return {Product(product.difference(rational)): coefficient}

    def signed(self, total: Sum) -> tuple[list[Product], list[Product]]:
        """What is added and what is taken away, with like terms joined."""
        groups: dict[Product, Sum] = {}
        for product, coefficient in total.items():
            groups.setdefault(product.moving, {})[product.constant] = coefficient
        sides: tuple[list[Product], list[Product]] = [], []
        for moving, group in groups.items():
            if len(group) > 1 and (moving or len(groups) > 1):
                group = self._packed(group)
            for constant, c in group.items():
                sides[c < 0].append(moving * constant * self.number(abs(c)))
        return sides

    def _packed(self, total: Sum) -> Sum:
        """The sum as a single term, if it keeps one sign."""
        for sign in (1, -1) if len(total) > 1 else ():
            with suppress(NotPositiveError):
                return {self.positive(plus({}, total, sign)): sign}
        return total

    def _spread(self, total: Sum) -> Sum:
        """The sum with its brackets multiplied out, so that exponents can cancel."""
        for product, coefficient in total.items():
            for atom, power in product:
                if atom.kind is Add and power in (1, 2):
                    rest = times({product / alone(atom): coefficient}, self.unpacked(atom))
                    return self._spread(plus(plus(total, {product: -coefficient}), rest))
        return total

    def unpacked(self, atom: Atom) -> Sum:
        sides = zip(atom.parts, (1, -1), strict=True)
        terms = ((self.term(product), sign) for side, sign in sides for product in side)
        return gather((x, sign * c) for term, sign in terms for x, c in term.items())

    def positive(self, total: Sum) -> Product:
        """The sum as one product, or a NotPositiveError."""
        return self.add(*self.signed(total))

    def add(self, added: Sequence[Product], taken: Sequence[Product] = ()) -> Product:
        if not added:
            raise self._doubt(*taken)
        if len(added) == 1 and not taken:
            return added[0]
        low, high = (log_sum([x.end(side) for x in added], side) for side in (BELOW, ABOVE))
        near = float(log_sum([Fraction(x.near) for x in added], ABOVE))
        if taken:
            share = self.add(taken) / self.add(added)
            left = log_end(1 - exp_end(self.most(share), ABOVE), BELOW)
            if left == -math.inf:
                raise self._doubt(share)
            low, high = low + left, high + log_end(1 - exp_end(share.end(BELOW), BELOW), ABOVE)
            near += math.log(max(-math.expm1(min(share.near, 0)), 1e-30))
        parts = tuple(tuple(sorted(side, key=sorted)) for side in (added, taken))
        return alone(self._atom(Add, parts, [*added, *taken], low, high, near))

    def _power(self, base: Sum, exponent: Sum) -> Sum:
        if not exponent.keys() <= {ONE}:
            exponent = times(self._spread(exponent), self._whole_log(self.positive(base)))
            return self.term(self.exp(exponent))
        power, base = Fraction(exponent.get(ONE, 0)), self._packed(base)
        if power.denominator == 1 and 0 < power < 9:
            return reduce(times, [base] * int(power))
        return self.term(self.positive(base) ** power) if base or power <= 0 else {}

    def exp(self, total: Sum) -> Product:
        result = ONE
        for product, coefficient in total.items():
            if not product:
                factor = self.e
            elif len(product) == 1 and max(product)[0].kind is log and max(product)[1] == 1:
                factor = max(product)[0].parts
            else:
                low, high = (exp_end(product.end(side), side) for side in (BELOW, ABOVE))
                near = math.exp(min(product.near, 400))
                factor = alone(self._atom(exp, product, [product], low, high, near))
            result *= factor**coefficient
        return result

    def log(self, product: Product) -> Sum:
        total: Sum = {}
        for atom, power in product:
            if atom.kind in (exp, "e"):
                total = plus(total, self.term(atom.parts or ONE), power)
                continue
            sign = -1 if atom.high <= 0 or atom.low == -math.inf else 1
            argument = alone(atom) ** sign
            side = self._box.get(atom.parts) if atom.kind is Symbol else None
            strict = sign < 0 and side is not None and side.open
            total = plus(total, self._log(argument, argument.end(BELOW), strict), power * sign)
        return total

    def _log(self, argument: Product, least: End, strict: bool = False) -> Sum:
        """ln u as ln(u·e^s) − s, with s large enough that the first part is positive."""
        if least == -math.inf:
            raise self._doubt(argument)
        shift = (
            0 if least > 0 or (strict and least == 0) else Fraction(1 - math.floor(least * 16), 16)
        )
        argument *= self.e**shift
        ends = log_end(least + shift, BELOW), log_end(argument.end(ABOVE), ABOVE)
        atom = self._atom(log, argument, [argument], *ends, math.log(max(argument.near, 1e-30)))
        return gather([(alone(atom), 1), (ONE, -shift)])

    def _whole_log(self, product: Product) -> Sum:
        """ln(d/w) stays whole if d/w is bounded below, which ln d − ln w would hide."""
        total = self.log(product)
        if len({c > 0 for term, c in total.items() if term.moving}) == 2:
            with suppress(NotPositiveError):
                whole = self._log(product.moving, -self.most(product.moving**-1))
                return plus(whole, self.log(product.constant))
        return total

    def _rounded(self, kind: Any, total: Sum) -> Sum:
        whole = math.ceil if kind is ceiling else math.floor
        if total.keys() <= {ONE}:
            return gather([(ONE, whole(total.get(ONE, 0)))])
        inner = self.positive(total)
        least = max(whole(exp_end(inner.end(BELOW), BELOW)), int(kind is ceiling))
        most = exp_end(inner.end(ABOVE), ABOVE)
        if most < least + 2 and whole(most) == least:
            return gather([(ONE, least)])
        if not least:
            raise self._doubt(inner)
        low = max(log_end(least, BELOW), inner.end(BELOW) - (kind is floor))
        high = log_end(whole(most), ABOVE) if most < math.inf else inner.end(ABOVE) + 1
        return {alone(self._atom(kind, inner, [inner], low, high, inner.near)): 1}

    def _extreme(self, kind: Any, totals: list[Sum]) -> Sum:
        pick = max if kind is Max else min
        parts = tuple(map(self.positive, totals))
        low, high = (pick(part.end(side) for part in parts) for side in (BELOW, ABOVE))
        return {alone(self._atom(kind, parts, parts, low, high, pick(x.near for x in parts))): 1}

    def _binomial(self, n: Any, k: Any) -> Sum:
        count = self.read(k).get(ONE, 0)
        if self.read(k).keys() <= {ONE} and 0 <= count < _SHORT:
            return self.read(Mul(*((n - j) / (j + 1) for j in range(int(count)))))
        if self.most(share := self.positive(self.read(k)) / self.positive(self.read(n))) > 0:
            raise self._doubt(share)
        above = tuple(self.positive(self.read(x)) for x in (n**k, 2**n, exp(k) * (n / k) ** k))
        high, near = min(x.end(ABOVE) for x in above), min(x.near for x in above)
        return {alone(self._atom(sympy.binomial, above, above, 0, high, near)): 1}

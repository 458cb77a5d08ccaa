"""An upper bound on a product over one box, from what is known about each kind of atom.

A fact is a product that is at most 1. Dividing by powers of facts can only raise a product, and
they are chosen so that what is left is bounded by the ranges of its atoms. Where that is not
enough, an atom is replaced by a sum that is above it, and each term is bounded in turn.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cache, reduce
from itertools import product as pairs
from typing import Any

from sympy import Add, Max, Min, Symbol, binomial, ceiling, exp, floor, log

from spec.bounds.decider.normal_form import NotPositiveError, Rewriter
from spec.bounds.decider.products import ONE, Atom, Product, Sum, alone, plus, times
from spec.bounds.decider.regions import Range, Relation
from spec.bounds.decider.simplex import best_powers
from spec.intervals import ABOVE, BELOW, End, exp_end, log_end, log_sum

_TANGENTS = (Fraction(1, 4), 1, 3, 10, 40, 2**8, 2**12, 2**22)
_LIFTS = 3  # An assumption also says something of logarithms, and of theirs.


class Prover(Rewriter):
    """`spend` is told of all the work that is done."""

    def __init__(self, box: Mapping[Any, Range], spend: Callable[[int], None]) -> None:
        super().__init__(box)
        self._slack, self._spend = 0.2, spend
        self._assumed: defaultdict[tuple[Atom, int], list[Product]] = defaultdict(list)
        self._exponents = False
        self._most: dict[Product, End] = {}
        self._below, self._cases = cache(self._find_below), cache(self._find_cases)
        self._facts = cache(lambda atom, side: list(self._find_facts(atom, side)))

    def assume(self, relation: Relation) -> bool:
        """Take the relation for a fact. False if no point of the box meets it."""
        with suppress(NotPositiveError):
            excess = plus(self.read(relation.small), self.read(relation.large), -1)
            for _ in range(_LIFTS):
                added, taken = self.signed(excess)
                if not added or not taken:
                    return not added
                whole = self.add(added) / self.add(taken)
                if whole.end(BELOW) > 0:
                    return False
                for fact in dict.fromkeys([whole, *(x / self.add(taken) for x in added)]):
                    for atom, power in fact.moving:
                        self._assumed[atom, ABOVE if power > 0 else BELOW].append(fact)
                excess = self.log(whole)
        return True

    def bounds(self, product: Product, goal: float) -> Iterator[End]:
        """A quick bound on the logarithm, and then a closer one if that may help."""
        for slack in (1e100, min(max((goal - product.near) / 4, 0), 0.2)):
            self._slack, self._most = slack, {}
            yield (most := self.most(product))
            if most <= goal or (most == math.inf and not self._exponents):
                return

    def most(self, product: Product) -> End:
        moving = product.moving
        if moving not in self._most:
            self._most[moving] = moving.end(ABOVE)  # This also ends a circle of questions.
            self._most[moving] = self._improved(
                moving, self._most[moving], moving.near + self._slack
            )
        return self._most[moving] + product.constant.end(ABOVE)

    def _improved(self, product: Product, best: End, enough: float) -> End:
        if best <= enough:
            return best
        # Sums are opened before logarithms and exponentials, since that lets factors cancel.
        ranked = sorted(product.moving, key=lambda x: (x[0].kind is exp, x[0].kind is log, -x[0]))
        atom, power = next(((x, p) for x, p in ranked if p > 0 and self._cases(x)), (None, 0))
        if atom is None or atom.kind is not ceiling:
            facts = self._relevant(product.moving)
            self._spend(10 + len(facts))
            used = (fact**-power for fact, power in best_powers(product, facts))
            best = min(best, reduce(Product.__mul__, used, product).end(ABOVE))
        if atom is not None:
            for cases in self._cases(atom):
                if best > enough:
                    best = self._by_cases(product / alone(atom) ** power, power, cases, best)
        for atom, power in product.moving:
            if atom.kind is Min and power < 0 and best > enough:
                parts = (product * (part / alone(atom)) ** power for part in atom.parts)
                return min(best, max(map(self.most, parts)))
        return best

    def _by_cases(self, rest: Product, power: Any, cases: list[Sum], best: End) -> End:
        """R·(Σ t)^p is (Σ (R·t^p)^(1/p))^p."""
        worst: End = -math.inf
        for case in cases:
            sizes = []
            for term in self.signed(case)[0]:
                sizes.append(self.most(rest * term**power) / Fraction(power))
                worst = max(worst, power * log_sum(sizes, ABOVE))
                if worst >= best:
                    return best
        return worst

    def _relevant(self, target: Product) -> list[Product]:
        wanted = [(atom, ABOVE if power > 0 else BELOW) for atom, power in target]
        facts: dict[Product, None] = {}
        for atom, side in wanted:  # The list grows as it is read.
            for fact in (*self._facts(atom, side), *self._assumed[atom, side]):
                facts[fact] = None
                further = ((x, BELOW if p > 0 else ABOVE) for x, p in fact.moving if x != atom)
                wanted += [pair for pair in further if pair not in wanted]
        if any(atom.kind is exp for atom, _ in wanted):
            self._exponents = True
            with suppress(NotPositiveError):
                facts |= dict.fromkeys(self._between_exponents(target, wanted))
        return list(facts)

    def _between_exponents(
        self, target: Product, wanted: list[tuple[Atom, int]]
    ) -> Iterator[Product]:
        """e^p ≤ (e^q)^r wherever p ≤ r·q. A parameter x counts as e^(ln x)."""
        rising: list[Product] = []
        falling: list[Product] = []
        paid: Sum = {}
        for atom, side in wanted:
            with suppress(NotPositiveError):
                for term, c in self.log(alone(atom)).items() if atom.kind in (exp, Symbol) else ():
                    if term.moving:
                        (rising if c * side > 0 else falling).append(term)
                        if c * side < 0 < (share := -c * dict(target).get(atom, 0)):
                            paid = plus(paid, {term: share})
        payers = [{q: 1} for q in falling] + ([paid] if len(paid) > 1 else [])
        for p, q in pairs(rising, payers):
            above, below = self.exp({p: 1}), self.exp(q)
            if any(atom.kind is exp for atom, _ in above * below):
                rate = self._rate(p / self.positive(q))
                if rate < math.inf:
                    yield above / below**rate

    def _rate(self, ratio: Product) -> End:
        """A number above the ratio. In an exponent, 1 and a rounding error is not as good as 1."""
        rate = exp_end(self.most(ratio), ABOVE)
        if rate < math.inf and 0 < rate - (plain := Fraction(rate).limit_denominator(99)) < 1e-18:
            ratio /= self.number(plain or Fraction(1))
            if plain and self._improved(ratio, ratio.end(ABOVE), 0) <= 0:
                return plain
        return rate

    def _find_facts(self, atom: Atom, side: int) -> Iterator[Product]:
        whole = alone(atom)
        if side == BELOW:
            yield from (part / whole for part in self._below(atom))
        else:
            yield from (whole / part for part in self._above(atom))
        if (atom.kind, side) == (exp, ABOVE) and any(self._assumed.values()):
            if (most := exp_end(self.most(atom.parts), ABOVE)) < math.inf:
                yield whole / self.e**most
        elif (atom.kind, side) in ((log, ABOVE), (exp, BELOW)):
            # q ≤ (k/e)·exp(q/k) for every k > 0, with equality at q = k.
            small, large = (whole, atom.parts) if side == ABOVE else (atom.parts, whole)
            corner = Fraction(f"{math.exp(min(max(small.near, -20), 400)):.2g}")
            for k in (corner * step for step in _TANGENTS):
                yield small * self.e ** (1 - log_end(k, ABOVE)) / large ** (1 / k)

    def _above(self, atom: Atom) -> list[Product]:
        """Products that are each nowhere below the atom."""
        if atom.kind in (Min, binomial, floor):
            return [atom.parts] if atom.kind is floor else list(atom.parts)
        if atom.kind is ceiling:
            leads, parts = [atom.parts], [atom.parts, ONE]
        elif atom.kind in (Add, Max):
            leads = parts = list(atom.parts[0] if atom.kind is Add else atom.parts)
        else:
            return []
        if len(parts) > 2 or all(part.moving for part in parts):
            leads = [*leads, reduce(Product.__mul__, (part.moving for part in parts))]
        shares = ([(part / lead).end(ABOVE) for part in parts] for lead in leads)
        sizes = (max(x) if atom.kind is Max else log_sum(x, ABOVE) for x in shares)
        return [x * self.e**size for x, size in zip(leads, sizes, strict=True) if size < math.inf]

    def _find_below(self, atom: Atom) -> list[Product]:
        """Products that are each nowhere above the atom."""
        parts = atom.parts
        if atom.kind in (Max, ceiling):
            return list(parts) if atom.kind is Max else [parts]
        if atom.kind is Add and not parts[1]:
            # A sum is at least Π (t/w)^w for any weights w that add up to 1.
            counts = [round(64 * math.exp(min(x.near - atom.near, 0))) for x in parts[0]]
            weights = [Fraction(count, sum(counts) or 1) for count in counts]
            means = [(x / self.number(w)) ** w for x, w in zip(parts[0], weights, strict=True) if w]
            return [*parts[0], *([reduce(Product.__mul__, means)] if means else [])]
        totals = []
        if atom.kind in (Add, floor):
            totals = [self.unpacked(atom) if atom.kind is Add else plus({parts: 1}, {ONE: -1})]
        elif atom.kind is log:
            totals = self._logs(parts, BELOW)
        return [part for total in totals for part in self._under(total, atom.low)]

    def _logs(self, argument: Product, side: int) -> list[Sum]:
        """Sums that are each on this side of the argument's logarithm."""
        arguments = [argument] if len(argument.moving) > 1 else []
        for atom, power in argument.moving if not arguments else ():
            bounds = self._above(atom) if power * side > 0 else self._below(atom)
            arguments += [argument * (bound / alone(atom)) ** power for bound in bounds]
        totals = []
        for bound in arguments:
            with suppress(NotPositiveError):
                totals.append(self.log(bound))
        return totals

    def _under(self, total: Sum, low: End) -> list[Product]:
        """Products below any x that is at least e^low and at least the total, P − N."""
        added, taken = self.signed(total)
        if not added or not taken:
            return [self.add(added)] if added else []
        whole, less = self.add(added), self.add(taken)
        size = max(
            -log_sum([0, less.end(ABOVE) - low], ABOVE),  # P ≤ x·(1 + N/x)
            log_end(1 - exp_end(self.most(less / whole), ABOVE), BELOW),  # P·(1 − N/P) ≤ x
        )
        return [whole * self.e**size] if size > -math.inf else []

    def _find_cases(self, atom: Atom) -> list[list[Sum]]:
        """Lists of sums. In each list, at every point some sum is at least the atom."""
        parts = atom.parts
        if atom.kind is Add:
            return [[self.unpacked(atom)]]
        if atom.kind is Max:
            return [[self.term(part) for part in parts]]
        if atom.kind is ceiling and parts.end(BELOW) < 0:
            return [[plus(self.term(parts), {ONE: 1})]]
        if atom.kind not in (log, exp):
            return [[self.term(part)] for part in self._above(atom)]
        inner, power = max(parts.moving)
        if atom.kind is log and (power < 0 or len(parts.moving) > 1):
            return [[total] for total in self._logs(parts, ABOVE)]
        if atom.kind is exp:
            opened = [x for x, power in parts.moving if power == 1 and self._cases(x)]
            inner, power = max(opened, default=inner), bool(opened)
        rest, found = parts / alone(inner), []
        for cases in self._cases(inner) if power == 1 else ():
            totals = [times(self.term(rest), case) for case in cases]
            with suppress(NotPositiveError):
                if atom.kind is exp:
                    found.append([self.term(self.exp(total)) for total in totals])
                else:
                    found.append([case for total in totals for case in self._log_cases(total)])
        return found

    def _log_cases(self, total: Sum) -> list[Sum]:
        """ln(s + t) ≤ ln s + t/s, and a sum of n terms is at most n times the largest."""
        terms = self.signed(total)[0]
        for index, lead in enumerate(terms):
            shares = [term / lead for term in terms[:index] + terms[index + 1 :]]
            if log_sum([share.end(ABOVE) for share in shares], ABOVE) <= 0:
                return [reduce(plus, map(self.term, shares), self.log(lead))]
        return [self.log(term * self.number(Fraction(len(terms)))) for term in terms]

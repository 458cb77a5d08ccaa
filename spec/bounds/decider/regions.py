"""Where a claim is made: a box, whose sides may be unbounded, and relations inside it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from spec.bounds.symbols import BELOW_ONE, SHARES
from spec.errors import InputError
from spec.intervals import NO_VALUE, at_most, enclosures

Point = dict[Any, Fraction]

_ONE = Fraction(1)
_LONGEST_CUT = 4096


@dataclass(frozen=True)
class Range:
    """The positive numbers from `low` to `high`, or with `open` to just below it."""

    low: Fraction
    high: Fraction | None
    open: bool = False

    def __contains__(self, value: Fraction) -> bool:
        below = self.high is None or value < self.high or (value == self.high and not self.open)
        return below and value >= self.low and value > 0

    def corner(self, symbol: Any) -> Fraction:
        """The easy end: the least count, or the largest share."""
        if symbol.is_integer or self.high is None:
            return self.low or _ONE
        return max(self.high * 31 / 32, (self.low + self.high) / 2) if self.open else self.high

    def halves(self, symbol: Any) -> tuple["Range", ...]:
        """Two ranges that cover this one, or none. Cuts of a ray move out ever faster."""
        low, high = self.low, self.high
        if low == high or max((low or high or _ONE).as_integer_ratio()) >> _LONGEST_CUT:
            return ()
        if symbol.is_integer:
            last = max(int(low), low**2 // 2) if high is None else math.isqrt(int(low * high))
            return Range(low, Fraction(last)), Range(Fraction(last + 1), high)
        if high is None:
            cut = _ONE if low < 1 else max(2 * low, low**2 / 2)
        elif not low:
            cut = _ONE if high > 1 else min(high / 2, 2 * high**2)
        elif high == 1 and not self.open:
            return Range(low, high, open=True), Range(high, high)
        else:
            cut = low * math.isqrt(high // low) if high > 4 * low else (low + high) / 2
        return Range(low, cut), replace(self, low=cut)


class Relation(NamedTuple):
    """`small` ≤ `large`, or with `strict` less. It is false where a side has no value."""

    small: Any
    large: Any
    strict: bool = False

    @property
    def symbols(self) -> set[Any]:
        return set(self.small.free_symbols | self.large.free_symbols)

    def holds(self, point: Point) -> bool | None:
        """None where the arithmetic cannot tell."""
        try:
            if self.strict:
                return not at_most(self.large, self.small, point)
            return at_most(self.small, self.large, point)
        except (ValueError, ZeroDivisionError):
            return False
        except NO_VALUE:
            return None


@dataclass(frozen=True)
class Region:
    """The points of `box` that meet every relation."""

    box: Mapping[Any, Range]
    relations: tuple[Relation, ...] = ()

    @classmethod
    def whole(cls, symbols: Iterable[Any]) -> "Region":
        """Every value that the theorem allows."""
        shares = {x: Range(Fraction(0), _ONE, open=x in BELOW_ONE) for x in SHARES}
        return cls({x: shares.get(x, Range(Fraction(bool(x.is_integer)), None)) for x in symbols})

    @property
    def corner(self) -> Point:
        return {x: side.corner(x) for x, side in self.box.items()}

    def contains(self, point: Point) -> bool:
        inside = all(point[x] in side for x, side in self.box.items())
        return inside and all(relation.holds(point) for relation in self.relations)

    def where(self, relation: Relation) -> "Region":
        """The part that meets one more relation. A limit on one symbol narrows the box."""
        small, large, strict = relation
        symbol, limit = (small, large) if large.is_number else (large, small)
        if not (symbol.is_Symbol and limit.is_number):
            return Region(self.box, (*self.relations, relation))
        side, (low, high) = self.box[symbol], next(enclosures(limit, {}))
        exact = low == high and not strict
        if symbol.is_integer:
            exact = low == high
            high = Fraction(math.ceil(high) - 1 if strict else math.floor(high))
            low = Fraction(math.floor(low) + 1 if strict else math.ceil(low))
        if symbol == large:
            side = replace(side, low=max(side.low, low))
        elif side.high is None or (high, exact) < (side.high, not side.open):
            side = Range(side.low, high, open=not exact and not symbol.is_integer)
        if side.high is not None and (side.low + side.high) / 2 not in side:
            raise InputError(f"The assumptions leave no value for {symbol}. Widen them.")
        relations = self.relations if exact else (*self.relations, relation)
        return Region({**self.box, symbol: side}, relations)

"""A proved bound on need/offer over a region, by cutting it into boxes, the worst first."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from sympy import Max, Min

from spec.bounds.decider.inequalities import Prover
from spec.bounds.decider.regions import Point, Region, Relation
from spec.expressions import rebuild
from spec.intervals import ABOVE, NO_VALUE, End, at_most, round_down, round_up

_CLOSE = math.log(2)
_BOX, _POLISH = 100, 8000  # The work of rewriting on a box, and the most spent on a closer bound.


class _SpentError(Exception):
    """The work that was allowed is done."""


@dataclass
class _Piece:
    """ln(need/offer) is at most `most` on the region."""

    offer: Any
    region: Region
    order: list[Any]
    most: End = math.inf
    doubted: set[Any] = field(default_factory=set)


@dataclass
class Search:
    """`work` is counted in facts, so that a verdict does not depend on the machine.

    `seen` estimates the largest ln(need/offer) at a corner, and `witness` is a corner at which the
    offer was shown to fall short.
    """

    need: Any
    work: int
    seen: float = -math.inf
    witness: Point | None = None
    _goal: float | None = None
    _given: tuple[Relation, ...] = ()

    def bound(self, offer: Any, region: Region, goal: float | None) -> End:
        """A number above ln(need/offer), wherever the need is more than one row.

        Cutting stops once it is at most `goal`, or with no goal once it is close to `seen`.
        """
        self._goal, self._given = goal, region.relations
        # More branches than these cannot be paid for, and one that is not measured proves nothing.
        branches = _branches(_Piece(offer, region, list(region.box)))
        pieces = list(islice(branches, max(self.work, 0) // _BOX + 1))
        with suppress(_SpentError):
            for piece in pieces:
                self._measure(piece)
            while self.witness is None:
                worst = max(pieces, key=lambda piece: piece.most)
                if goal is None and worst.most < math.inf:
                    self.work = min(self.work, _POLISH)
                if worst.most <= self._enough or not (halves := self._cut(worst)):
                    break
                pieces = [piece for piece in pieces if piece is not worst] + halves
        return max(piece.most for piece in pieces)

    @property
    def _enough(self) -> float:
        return self.seen + _CLOSE if self._goal is None else self._goal

    def _spend(self, amount: int) -> None:
        self.work -= amount
        if self.work < 0:
            raise _SpentError

    def _cut(self, piece: _Piece) -> list[_Piece]:
        """The halves along the first side that helps, or else the one that was cut longest ago."""
        box, relations = piece.region.box, piece.region.relations
        first: list[_Piece] = []
        helps = max(self._enough, min(piece.most - 1, 1e300))
        for symbol in sorted(piece.order, key=lambda x: x not in piece.doubted):
            order = [x for x in piece.order if x != symbol] + [symbol]
            regions = (Region({**box, symbol: x}, relations) for x in box[symbol].halves(symbol))
            halves = [_Piece(piece.offer, region, order, piece.most) for region in regions]
            for half in halves:
                self._measure(half)
            cure = self.witness or (symbol in piece.doubted and piece.most == math.inf)
            if any(cure or half.most <= helps for half in halves):
                return halves
            first = first or halves
        return first

    def _measure(self, piece: _Piece) -> None:
        self._spend(_BOX)
        region, corner = piece.region, piece.region.corner
        fixed = {x for x, side in region.box.items() if side.low == side.high}
        prover = Prover(region.box, self._spend)
        piece.doubted = prover.doubted
        with suppress(ArithmeticError, RecursionError):
            broken = any(x.symbols <= fixed and x.holds(corner) is False for x in self._given)
            if broken or not all(map(prover.assume, region.relations)):
                piece.most = -math.inf
                return
            need = prover.positive(prover.read(self.need))
            exact = self._goal == 0 and fixed == set(corner)
            if need.end(ABOVE) <= 0 or (exact and _suffices(piece.offer, self.need, corner)):
                piece.most = -math.inf
                return
            ratio = need / prover.positive(prover.read(piece.offer))
            short = self._goal == 0 and ratio.near > -1e-9
            if need.near > 0 and (short or ratio.near > self.seen) and region.contains(corner):
                self.seen = max(self.seen, ratio.near)
                if short and shortfall(piece.offer, self.need, corner):
                    self.witness = corner
                    return
            for most in prover.bounds(ratio, self._enough):
                piece.most = min(piece.most, most)


def _branches(piece: _Piece) -> Iterator[_Piece]:
    """A piece for each value that a minimum or a maximum in the offer can take."""
    extreme = min(piece.offer.atoms(Min, Max), key=str, default=None)
    if extreme is None:
        yield piece
        return
    for part in extreme.args:
        sides = ((part, x) if isinstance(extreme, Min) else (x, part) for x in extreme.args)
        relations = (*piece.region.relations, *(Relation(*x) for x in sides if x[0] != x[1]))
        region = Region(piece.region.box, relations)
        yield from _branches(_Piece(rebuild(piece.offer, {extreme: part}), region, piece.order))


def _suffices(offer: Any, need: Any, point: Point) -> bool:
    with suppress(*NO_VALUE):
        needed = round_up(need, point)
        return not at_most(offer, needed - 1, point)
    return False


def shortfall(offer: Any, need: Any, point: Point) -> tuple[int, int] | None:
    """The rows offered and the rows needed, if the first are shown to be fewer."""
    with suppress(*NO_VALUE):
        offered, needed = round_up(offer, point), round_up(need, point)
        # Rounding up can overshoot where the intervals are wide, so the need is seen from below.
        if max(offered, 1) < needed and round_down(need, point) >= offered:
            return offered, needed
    return None

"""Paths through a region, as t → ∞, along which an offer ends up short whatever its constants."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import Any

from sympy import Add, Rational, S, ceiling, floor

from spec.asymptotics import expand, sign_of, t
from spec.bounds.decider.branch_and_bound import shortfall
from spec.bounds.decider.regions import Point, Range, Region, Relation
from spec.expressions import along, rebuild
from spec.intervals import NO_VALUE, enclosures

Path = Mapping[Any, Any]
_SHORT = "the candidate falls short"
UNBOUNDED = "the ratio of the need to the candidate grows without bound"


def paths(region: Region, still: Collection[Any] = ()) -> Iterator[Path]:
    """Paths that end inside the region, the plainest first. Some are single points."""
    seen = []
    for guess in _guesses(region, still):
        with suppress(*NO_VALUE):
            path = _clamped(dict(guess), region)
            if path not in seen and _ends_inside(path, region):
                seen.append(path)
                yield path


def _guesses(region: Region, still: Collection[Any]) -> Iterator[Path]:
    box = region.box
    usual, edge, far = ({x: _held(x, box[x], step) for x in box} for step in (2, 1, 16))
    ways = {x: ends for x in box if x not in still and (ends := _ways(box[x]))}
    singles = [{x: way} for x in ways for way in ways[x]]
    together = {x: ways[x][0] for x in ways}
    yield from (usual | move for move in [*singles, together])
    yield from (edge, usual, far, *(usual | {x: edge[x]} for x in box))
    yield from (start | move for start in (edge, far) for move in singles)
    yield from (usual | {x: Rational(box[x].high)} for x in box if box[x].high)
    for pace in (t, 2**t, t**2, t**8, 2 ** (2**t)):
        for x, y in (combinations if pace == t else permutations)(ways, 2):
            for first, second in product(ways[x], ways[y][:1]):
                yield usual | {x: first, y: second.xreplace({t: pace})}
        yield from (usual | together | {x: together[x].xreplace({t: pace})} for x in ways)


def _held(symbol: Any, side: Range, step: int) -> Any:
    """The value in the range that is nearest to `step`, or to 1/step for what is not a count."""
    value = Fraction(step) ** (1 if symbol.is_integer or symbol.name[0] == "C" else -1)
    nearest = side.low if value < side.low else side.corner(symbol) if side.open else side.high
    return Rational(value if value in side else nearest)


def _ways(side: Range) -> list[Any]:
    """How a parameter can run to each end of its range that is not in it."""
    ways = [] if side.low else [1 / t]
    if side.high is None:
        return [*ways, t]
    return [*ways, 1 - 1 / t] if side.open and side.high == 1 else ways


def _clamped(path: dict[Any, Any], region: Region) -> Path:
    """A parameter that breaks a relation is moved to where it just meets it."""
    for relation in region.relations * 2:
        small, large, strict = relation
        ends = [(small, large / (1 + strict), floor), (large, small * (1 + strict), ceiling)]
        ends = [end for end in ends if end[0].is_Symbol]
        if ends and not _meets(relation, path):
            symbol, limit, rounded = min(ends, key=lambda end: path[end[0]].has(t))
            limit = rebuild(limit, path)
            path[symbol] = rounded(limit) if symbol.is_integer else limit
    return path


def _meets(relation: Relation, path: Path) -> bool:
    small, large = (along(side, path) for side in relation[:2])
    if not relation.strict and (
        small == floor(large, evaluate=False) or large == ceiling(small, evaluate=False)
    ):
        return True
    return sign_of(large, small) >= relation.strict


def _ends_inside(path: Path, region: Region) -> bool:
    limits = list(region.relations)
    for x, side in region.box.items():
        limits.append(Relation(Rational(side.low), x, not side.low))
        limits += [Relation(x, Rational(side.high), side.open)] if side.high else []
    return all(_meets(limit, path) for limit in limits)


def points_on(path: Path) -> Iterator[Point]:
    """Rational points on the path or beside it, ever farther out."""
    for size in (1, 2, 4, *(10**2**j for j in range(9))):
        with suppress(*NO_VALUE):
            point = {x: next(enclosures(value, {t: size}))[0] for x, value in path.items()}
            if all(value.denominator == 1 for x, value in point.items() if x.is_integer):
                yield point


def failure(offer: Any, need: Any, path: Path) -> str | None:
    """How the offer is shown to fail for all large t, in words; or None."""
    if offer.free_symbols <= path.keys() and all(x.is_Rational for x in path.values()):
        return _SHORT if shortfall(offer, need, next(points_on(path))) else None
    with suppress(*NO_VALUE):
        need = along(need, path)
        matters = sign_of(need, S.One) > 0
        parts = [expand(along(part, path)) for part in Add.make_args(offer)]
        if all(map(expand(need).outgrows, parts)) and any(x.sign > 0 for x in parts):
            if matters:
                return UNBOUNDED
            if not offer.free_symbols <= path.keys():
                return f"{UNBOUNDED} (as an order of growth only: one row is enough there)"
        if matters and sign_of(need, along(offer + 1, path)) > 0:
            return _SHORT
    return None

"""Whether a proposed number of rows is always at least what the derivation needs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce
from itertools import islice, product
from typing import Any

import sympy

from spec import formulas as f
from spec.asymptotics import t
from spec.bounds.decider.branch_and_bound import shortfall
from spec.bounds.decider.paths import Path, failure, points_on
from spec.bounds.decider.regions import Point, Range, Region, Relation
from spec.bounds.digits import brief
from spec.bounds.hidden_constants import Claim, prove
from spec.bounds.parser import BIG_O, read_assumptions, read_formula
from spec.bounds.scope import Scope, evaluating
from spec.bounds.symbols import BELOW_ONE, COUNTS, PARAMETERS, SHARES, is_number
from spec.errors import InputError

_FIRST_PATHS, _PATHS = 24, 120


@dataclass(frozen=True)
class Judgement:
    """`outcome` is "proved", "counterexample" or "undecided", and `reason` says it in words.

    `values` is a point at which the candidate falls short, or for a proof the numbers found for
    its constants. `path` gives each parameter as a formula in t, and it falls short as t → ∞.
    """

    outcome: str
    reason: str
    values: Mapping[str, Fraction] = field(default_factory=dict)
    path: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"{self.outcome}: {self.reason}"


def judge(scope: Scope, need: Any, candidate: object, assume: Iterable[str]) -> Judgement:
    """Whether every whole n ≥ `candidate` is at least `need`, wherever `assume` holds.

    A constant that only the candidate names is ours to choose. Any other symbol is for all.
    """
    allowed = set(PARAMETERS.values()) - {f.rows}
    need = _expression(need)
    formula = read_formula(candidate, "The candidate", allowed, taken=need.free_symbols)
    with evaluating("The candidate"):
        offer = _expression(scope.evaluate(formula, whole=True))
    ours = sorted(offer.free_symbols - need.free_symbols - allowed, key=str)
    region = _region((offer.free_symbols | need.free_symbols) - set(ours), scope, assume)
    if not region.box.keys().isdisjoint(ours):
        raise InputError("The candidate's constants are found for you. Assume nothing of them.")
    claim, where = Claim(offer, need, region, ours), "all values in range"
    if BIG_O.search(str(candidate)) and (limits := _margins(claim)):
        shown = (f"{x} <= {y}" if x.is_Symbol else f"{y} >= {x}" for x, y, _ in limits)
        where += f" that have {', '.join(shown)}"
        claim = claim._replace(region=reduce(Region.where, limits, region))
    return _decided(claim, where)


def _decided(claim: Claim, where: str) -> Judgement:
    ways = claim.paths()
    first = list(islice(ways, _FIRST_PATHS))
    if refuted := _refuted(claim, first):
        return refuted
    found, search = prove(claim, first)
    if search.witness is not None:
        return _at(claim, search.witness)
    if not first and search.seen == -math.inf:
        raise InputError("No values were found that meet all the assumptions. Widen them.")
    if found is None:
        return _refuted(claim, islice(ways, _PATHS)) or Judgement(
            "undecided",
            "No proof was found, and no counterexample. See that the candidate has a value all "
            "over the range. A larger factor, or a limit such as epsilon<=1, may also settle it.",
        )
    shown = " and ".join(f"{x} = {_text(value)}" for x, value in found.items())
    reason = f"The candidate is enough for {where}{shown and ', with '}{shown}."
    return Judgement("proved", reason, _numbers(found))


def _refuted(claim: Claim, ways: Iterable[Path]) -> Judgement | None:
    kinds = ((path, failure(claim.offer, claim.need, path)) for path in ways)
    path, how = next((pair for pair in kinds if pair[1]), ({}, None))
    if how is None:
        return None
    points = filter(claim.region.contains, () if claim.ours else points_on(path))
    point = next((x for x in points if shortfall(claim.offer, claim.need, x)), None)
    at = Judgement("counterexample", "") if point is None else _at(claim, point)
    shown = {str(x): _text(value) for x, value in path.items()}
    where = ", ".join(map(" = ".join, shown.items()))
    if claim.ours:
        how += f", whatever {' and '.join(map(str, claim.ours))} may be"
    if any(value.has(t) for value in path.values()):
        return replace(
            at, reason=f"{at.reason} Along {where}, as t → ∞, {how}.".strip(), path=shown
        )
    if at.reason:
        return at
    return Judgement(at.outcome, f"At {where or 'these values'} {how}.", _numbers(path))


def _numbers(values: Mapping[Any, Any]) -> dict[str, Fraction]:
    return {str(x): Fraction(v.p, v.q) for x, v in values.items() if v.is_Rational}


def _text(value: Any) -> str:
    return brief(Fraction(value.p, value.q)) if value.is_Rational else str(value)


def _at(claim: Claim, point: Point) -> Judgement:
    offered, needed = map(brief, shortfall(claim.offer, claim.need, point) or ())
    where = ", ".join(f"{symbol} = {brief(value)}" for symbol, value in point.items())
    start = f"At {where} the" if where else "The"
    reason = f"{start} candidate gives {offered} rows, and the derivation needs {needed}."
    return Judgement("counterexample", reason, {str(x): value for x, value in point.items()})


def _expression(value: Any) -> Any:
    """The value without its last rounding: a whole n is at least x just if it is at least ⌈x⌉."""
    if is_number(value):
        return sympy.Rational(value)
    return value.args[0] if isinstance(value, sympy.ceiling) else value


def _region(symbols: set[Any], scope: Scope, assume: Iterable[str]) -> Region:
    """Where the assumptions hold, and the parameters that are formulas have legal values."""
    relations = []
    for text, small, large, strict in read_assumptions(assume):
        with evaluating(f"The assumption {text!r}"):
            relation = Relation(scope.filled(small), scope.filled(large), strict)
        if not relation.symbols and not relation.holds({}):
            raise InputError(f"The assumption {text!r} is false here. Change it, or leave it out.")
        relations.append(relation)
    for symbol, value in scope.values.items():
        if symbol in PARAMETERS.values() and not is_number(value) and value != symbol:
            if not value.is_positive:
                relations.append(Relation(sympy.S.Zero, _expression(value), strict=True))
            if symbol in SHARES:
                relations.append(Relation(value, sympy.S.One, strict=symbol in BELOW_ONE))
    region = Region.whole(sorted(symbols.union(*(x.symbols for x in relations)), key=str))
    # A number that is too long to write into an expression has kept its symbol.
    long = {x: Fraction(scope.values[x]) for x in region.box if scope.has_numbers(x)}
    region = Region({**region.box, **{x: Range(value, value) for x, value in long.items()}})
    for relation in relations:
        with evaluating("An assumption"):
            region = region.where(relation) if relation.symbols else region
    return region


def _margins(claim: Claim) -> list[Relation]:
    """What O(·) takes for granted: counts and shares so far from 1 that its logarithms are
    positive. A power such as d^O(w) has ln d in it.
    """
    logs = claim.offer.atoms(sympy.log)
    logs |= {sympy.log(x.base) for x in claim.offer.atoms(sympy.Pow) if x.exp.free_symbols}
    box = claim.region.box
    start = claim.region.corner | {x: Fraction(1) for x in box if box[x].high == 1}
    start |= dict.fromkeys(claim.ours, Fraction(1))
    point, limits = dict(start), {}
    for log, margin in product(sorted(logs, key=lambda x: (len(str(x)), str(x))), (2, 3, 16)):
        if not Relation(sympy.S.Zero, log, strict=True).holds(point):
            for x in log.free_symbols & {*COUNTS, *SHARES}:
                end = Fraction(margin) if x.is_integer else Fraction(1, margin)
                if end in box[x] and (end > point[x] if x.is_integer else end < point[x]):
                    point[x], number = end, sympy.Rational(end)
                    limits[x] = Relation(number, x) if x.is_integer else Relation(x, number)
    needed = limits and (
        not Relation(sympy.S.Zero, claim.offer, strict=True).holds(start)
        or any(failure(claim.offer, claim.need, x) for x in islice(claim.paths(), _FIRST_PATHS))
    )
    return [limits[x] for x in box if needed and x in limits]

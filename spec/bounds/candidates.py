"""Whether a proposed number of rows is always at least what the derivation needs.

A proof splits the parameters' range into boxes, and on each compares a series below the candidate
with one above the need. A counterexample is a point at which both were evaluated in intervals.
"""

import math
import random
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy

from spec import formulas as f
from spec.bounds.building import rebuild
from spec.bounds.digits import brief
from spec.bounds.growth import ABOVE, BELOW, Growth, NoBoundError, Range
from spec.bounds.parsing import read_formula
from spec.bounds.scope import Scope, evaluating
from spec.bounds.series import plus, positive_part, scaled
from spec.bounds.symbols import COUNTS, PARAMETERS, SHARES, is_legal, is_number, named
from spec.errors import InputError
from spec.intervals import round_down, round_up

Box = Mapping[Any, Range]
Values = dict[Any, Fraction]

_WORK = 12_000  # Terms of series, so that the verdict does not depend on the machine.
_SAMPLES = 120
_CONSTANT_POWERS = 24
_ASSUMPTION = re.compile(r"\s*(\w+)\s*(<=|>=|≤|≥)(.*)", re.DOTALL)


@dataclass(frozen=True)
class Judgement:
    """`outcome` is "proved", "counterexample" or "undecided", and `reason` says it in words.

    `values` is the counterexample, or for a proof the value found for the candidate's constants.
    """

    outcome: str
    reason: str
    values: Mapping[str, Fraction] = field(default_factory=dict)


def judge(scope: Scope, need: Any, candidate: object, assume: Iterable[str]) -> Judgement:
    """Whether every whole n ≥ `candidate` is at least `need`, wherever `assume` holds.

    A constant C that only the candidate names is ours to choose. Any other symbol is for all.
    """
    allowed = set(PARAMETERS.values()) - {f.rows}
    formula = read_formula(candidate, "The candidate", allowed)
    with evaluating("The candidate"):
        offer = _expression(scope.evaluate(formula, whole=True))
    need = _expression(need)
    ours = sorted(offer.free_symbols - need.free_symbols - allowed, key=str)
    symbols = (offer.free_symbols | need.free_symbols).difference(ours)
    box = _box(sorted(symbols, key=str), scope, assume)
    if ours:
        return _with_constants(offer, need, box, ours)
    if _covers(offer, need, box):
        return Judgement("proved", "The candidate is enough for all values in range.")
    for point in _samples(box):
        if _is_legal(point, scope) and (short := _shortfall(offer, need, point)):
            return Judgement("counterexample", short, {str(x): v for x, v in point.items()})
    if _covers(offer, need, box, work=_WORK):
        return Judgement("proved", "The candidate is enough for all values in range.")
    return Judgement(
        "undecided",
        f"No proof was found, and no counterexample among {_SAMPLES} points. A larger factor or a "
        "narrower range may settle it.",
    )


def _with_constants(offer: Any, need: Any, box: Box, constants: list[Any]) -> Judgement:
    def proved_at(power: int, work: int = 0) -> bool:
        try:
            concrete = rebuild(offer, dict.fromkeys(constants, 10**power))
        except OverflowError:
            return False
        return _covers(concrete, need, box, work=work)

    names = " = ".join(map(str, constants))
    low, high = -1, _CONSTANT_POWERS
    if proved_at(high):
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if proved_at(middle) else (middle, high)
    elif not proved_at(high, _WORK):
        return Judgement(
            "undecided",
            f"No proof was found with {names} = 10^{high}. Narrow the range, or put a number for "
            "the constant to look for a counterexample.",
        )
    return Judgement(
        "proved",
        f"The candidate is enough for all values in range, with {names} = 10^{high}.",
        dict.fromkeys(map(str, constants), Fraction(10**high)),
    )


def _expression(value: Any) -> Any:
    """The value without its last rounding: a whole n is at least x just if it is at least ⌈x⌉."""
    if is_number(value):
        return sympy.Integer(value)
    return value.args[0] if isinstance(value, sympy.ceiling) else value


def _box(symbols: list[Any], scope: Scope, assume: Iterable[str]) -> Box:
    # A number that is too long to write into an expression has kept its symbol.
    box = {
        x: Range(Fraction(scope.values[x]), Fraction(scope.values[x]))
        if scope.has_numbers(x)
        else Range(Fraction(bool(x.is_integer)), Fraction(1) if x in SHARES else None)
        for x in symbols
    }
    for text in (part for line in assume for part in line.split(",")):
        match = _ASSUMPTION.fullmatch(text)
        symbol = named(match[1]) if match else None
        if not match or symbol not in box:
            raise InputError(
                f"The assumption {text.strip()!r} cannot be used. Bound one open parameter "
                f"({', '.join(map(str, box)) or 'there is none'}) by a number, as in beta<=1/2."
            )
        upper = match[2] in ("<=", "≤")
        box[symbol] = _narrowed(box[symbol], symbol, _limit(match[3], text), upper=upper)
    return box


def _limit(text: str, assumption: str) -> Fraction:
    name = f"The limit in {assumption.strip()!r}"
    with evaluating(name):
        limit = rebuild(read_formula(text, name, ()), {})
    if not limit.is_Rational:
        raise InputError(f"{name} is not rational. Give a decimal or a fraction.")
    return Fraction(limit.p, limit.q)


def _narrowed(side: Range, symbol: Any, limit: Fraction, *, upper: bool) -> Range:
    if symbol.is_integer:
        limit = Fraction(math.floor(limit) if upper else math.ceil(limit))
    if upper:
        side = Range(side.low, limit if side.high is None else min(side.high, limit))
    else:
        side = Range(max(side.low, limit), side.high)
    if side.high is not None and (side.high <= 0 or side.high < side.low):
        raise InputError(f"The assumptions leave no value for {symbol}. Widen them.")
    return side


def _covers(offer: Any, need: Any, box: Box, *, work: int = 0) -> bool:
    """Whether offer ≥ need was shown on the whole box. It is split until `work` is spent."""
    ratio = offer / need
    if ratio.is_Rational and ratio >= 1:
        return True
    waiting = deque((part, 0) for part in _one_sided(box))
    while waiting:
        part, turn = waiting.popleft()
        shown, spent = _dominates(offer, need, part)
        work -= spent
        if shown:
            continue
        wide = [x for x, side in part.items() if side.low != side.high]
        if work <= 0 or not wide:
            return False
        symbol = wide[turn % len(wide)]
        waiting += (({**part, symbol: half}, turn + 1) for half in _halves(part[symbol], symbol))
    return True


def _dominates(offer: Any, need: Any, box: Box) -> tuple[bool, int]:
    spent = 0
    for last in (False, True) if (offer - need).has(sympy.Min, sympy.Max) else (False,):
        growth = Growth(box, last=last)
        try:
            lead = plus(growth.bound(offer, BELOW), scaled(growth.bound(need, ABOVE), -1))
        except NoBoundError:
            lead = None
        spent += growth.work + 50
        if lead is not None and positive_part(lead) is not None:
            return True, spent
    return False, spent


def _one_sided(box: Box) -> Iterator[Box]:
    """The box, cut at 1 along each side that is unbounded at both ends."""
    for symbol, side in box.items():
        if not side.low and side.high is None:
            for half in (Range(side.low, Fraction(1)), Range(Fraction(1), None)):
                yield from _one_sided({**box, symbol: half})
            return
    yield box


def _halves(side: Range, symbol: Any) -> tuple[Range, Range]:
    if side.high is None:
        cut = side.low * 4
    elif not side.low:
        cut = side.high / 4
    elif side.high > 4 * side.low:
        cut = side.low * math.isqrt(side.high // side.low)
    else:
        cut = (side.low + side.high) / 2
    if symbol.is_integer:
        return Range(side.low, Fraction(cut // 1)), Range(Fraction(cut // 1 + 1), side.high)
    return Range(side.low, cut), Range(cut, side.high)


def _samples(box: Box) -> Iterator[Values]:
    """Points ever farther from the ordinary, so that a counterexample is a plain one."""
    chooser = random.Random(0)
    for turn in range(_SAMPLES if box else 1):
        reach = 2 ** (turn // 10)
        yield {x: _sample(x, side, chooser, reach) for x, side in box.items()}


def _sample(symbol: Any, side: Range, chooser: random.Random, reach: int) -> Fraction:
    factor = Fraction(10) ** chooser.choice([0, 1, chooser.randint(0, reach), reach])
    options = [side.low * factor] if side.low else []
    if side.high is not None:
        options += [side.high / factor] * 2 + [side.high * (1 - 1 / (2 * factor))]
    value = chooser.choice(options or [factor, 1 / factor])
    value = Fraction(math.ceil(value)) if symbol.is_integer else value
    return max(side.low, value if side.high is None else min(value, side.high))


def _is_legal(point: Values, scope: Scope) -> bool:
    """Whether the theorem allows the point, and the parameters that are formulas in it."""
    there = Scope(dict(point))
    try:
        values = point | {
            x: there.evaluate(value, whole=x in COUNTS)
            for x, value in scope.values.items()
            if x in PARAMETERS.values() and not is_number(value)
        }
    except (ArithmeticError, TypeError, ValueError):
        return False
    return all(not is_number(value) or is_legal(x, value) for x, value in values.items())


def _shortfall(offer: Any, need: Any, point: Values) -> str | None:
    try:
        offered, needed = round_up(offer, point), round_up(need, point)
        # Rounding up can overshoot where the intervals are wide, so the need is seen from below.
        if offered >= needed or round_down(need, point) < offered:
            return None
    except (ArithmeticError, TypeError, ValueError):
        return None
    where = ", ".join(f"{symbol} = {brief(value)}" for symbol, value in point.items())
    return (
        f"{'At ' + where + ' the' if where else 'The'} candidate gives {brief(offered)} rows, and "
        f"the derivation needs {brief(needed)}."
    )

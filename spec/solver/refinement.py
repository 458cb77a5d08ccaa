"""Deciding a claim: ask Z3, check its solution, and tell it more where the solution was false."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import sympy
import z3

from spec.intervals import last_place
from spec.solver.claims import Claim, Decision, Point, Proved, Refuted, Undecided, truth
from spec.solver.translation import Translation, UntranslatableError

# Z3 counts its own steps, so the same claim gets the same answer on a busy machine.
STEPS = 2_000_000
_ROUNDS = 24
_MOST_DIGITS = 600


def decide(claim: Claim, *, steps: int = STEPS) -> Decision:
    """Prove the claim for all values or refute it, giving each call of Z3 at most `steps` steps."""
    hypotheses = [sympy.sympify(part, strict=True) for part in claim.hypotheses]
    conclusion = sympy.sympify(claim.conclusion, strict=True)
    try:
        counterexample = _solve(hypotheses, conclusion, steps, z3.Context())
        if not isinstance(counterexample, Contradiction):
            return Refuted(counterexample)
        example = _solve(hypotheses, sympy.false, steps, counterexample.translation.context)
    except (UntranslatableError, _GaveUpError) as error:
        return Undecided(str(error))
    if isinstance(example, Contradiction):
        return Undecided("the hypotheses contradict each other, so they would imply anything")
    return Proved(example)


class _GaveUpError(Exception):
    """The search ended without an answer."""


@dataclass(frozen=True)
class Contradiction:
    """Z3 formulas that have no common solution."""

    translation: Translation
    hypotheses: list[Any]
    facts: list[Any]
    denial: Any


def contradiction(claim: Claim) -> Contradiction | None:
    """What Z3 finds unsatisfiable when it proves the claim; None if it does not."""
    try:
        found = _solve(claim.hypotheses, claim.conclusion, STEPS, z3.Context())
    except (UntranslatableError, _GaveUpError):
        return None
    return found if isinstance(found, Contradiction) else None


def _solve(
    hypotheses: Sequence[Any], conclusion: Any, steps: int, context: Any
) -> Point | Contradiction:
    """A point that meets the hypotheses and not the conclusion, or why there is none."""
    translation = Translation(context)
    # A point where a plain comparison is undefined does not meet it; elsewhere that is an error.
    assumed = [translation.condition(part) for part in hypotheses if part.is_Relational]
    assumed += translation.defined
    assumed += [translation.condition(part) for part in hypotheses if not part.is_Relational]
    goal = z3.And(translation.condition(conclusion), *translation.defined, *translation.required)
    constraints = [*assumed, *translation.facts, z3.Not(goal)]
    facts = list(translation.facts)
    *tested, denied = _written_out([*hypotheses, conclusion])
    for _ in range(_ROUNDS):
        model = _model(constraints, context, steps)
        if model is None:
            return Contradiction(translation, assumed, facts, z3.Not(goal))
        for point in _points_near(model, translation):
            if all(truth(h, point) for h in tested) and truth(denied, point) is False:
                return {s: v for s, v in point.items() if any(h.has(s) for h in (*tested, denied))}
        lessons = _lessons(model, translation)
        if not lessons:
            raise _GaveUpError("a formula is undefined or too close to call at the solver's values")
        constraints += lessons
        facts += lessons
    raise _GaveUpError(f"{_ROUNDS} rounds of bounds on the logarithms did not settle it")


def _written_out(conditions: list[Any]) -> list[Any]:
    """Hypotheses and a conclusion, less each positive symbol that names a logarithm or a root.

    No rational point would meet the hypothesis that names it.
    """
    for place in range(len(conditions) - 1):
        if isinstance(part := conditions[place], sympy.Eq) and not part.rhs.is_rational_function():
            name, value = part.args
            if name.is_Symbol and name.is_positive and not name.is_integer and not value.has(name):
                conditions = [condition.xreplace({name: value}) for condition in conditions]
                conditions[place] = value > 0
    return conditions


def _model(constraints: Sequence[Any], context: Any, steps: int) -> Any:
    """A solution, or None if there is none. The two procedures are good at different things."""
    for solver in (z3.Tactic("qfnra-nlsat", context).solver(), z3.SimpleSolver(context)):
        solver.set(rlimit=steps)
        solver.add(*constraints)
        answer = solver.check()
        if answer == z3.sat:
            return solver.model()
        if answer == z3.unsat:
            return None
    raise _GaveUpError(f"the solver answered 'unknown' within {steps:,} steps")


def _value(model: Any, term: Any) -> Fraction:
    value = model.eval(term, model_completion=True)
    if z3.is_algebraic_value(value):
        value = value.approx(20)
    text = value.as_string()
    if len(text) > _MOST_DIGITS:
        raise _GaveUpError("the solver's values grew without settling it")
    return Fraction(text)


def _points_near(model: Any, translation: Translation) -> Iterator[Point]:
    """The solution with its integers rounded, which the solver took for reals."""
    values = {symbol: _value(model, x) for symbol, x in translation.symbols.items()}
    roundings: tuple[Callable[[Fraction], int], ...] = (math.ceil, math.floor)
    for rounded in roundings:
        point = {s: Fraction(rounded(v)) if s.is_integer else v for s, v in values.items()}
        if all(_admits(symbol, value) for symbol, value in point.items()):
            yield point


def _admits(symbol: Any, value: Fraction) -> bool:
    number = sympy.Rational(value.numerator, value.denominator)
    return all(getattr(number, f"is_{name}") is fact for name, fact in symbol.assumptions0.items())


def _lessons(model: Any, translation: Translation) -> list[Any]:
    """True facts that the solution breaks, from the first of three kinds that has any."""
    value = partial(_value, model)
    places = [(x, log, value(x)) for x, log in translation.logarithms]
    tangents = (translation.tangents(x, log, _shorten(at)) for x, log, at in places if at > 0)
    for facts in (translation.general_facts(value), tangents, map(z3.IsInt, translation.integers)):
        broken = [f for f in facts if z3.is_false(model.eval(f, model_completion=True))]
        if broken:
            return broken
    return []


def _shorten(value: Fraction) -> Fraction:
    """A nearby positive number of about 12 binary digits."""
    unit = last_place(value, 12)
    return round(value / unit) * unit

"""The theorems with no proof graph, against the rows that equations 6 to 8 give their learners."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from sympy import S, sqrt

from proofs_as_tests.check import Cases, Context, Grade, InconclusiveError, Scope, along_paths
from spec import formulas as f
from spec.bounds.candidates import Judgement, judge
from spec.bounds.scope import Scope as Values
from spec.statement import Evidence, require
from spec.statements.theorems import check_theorem
from spec.theorems import PATHS, THEOREMS, SoftO, Theorem

_ROOT = "The rows grow only as 1/√ε."


def deletions(formula: Any) -> Iterator[tuple[str, Any]]:
    """The formula without one factor, one exponent or the logarithms of Õ, at any depth."""
    parts = formula.args
    if formula.is_Mul:
        for place, factor in enumerate(parts):
            yield f"the factor {factor}", formula.func(*parts[:place], *parts[place + 1 :])
    elif formula.is_Pow and formula.exp != -1:
        sign = -1 if formula.exp.is_negative else 1
        yield f"the exponent of {formula.base}", formula.base**sign
    elif formula.func == SoftO:
        yield "the logarithms of Õ", parts[0]
    for place, part in enumerate(parts):
        for what, rest in deletions(part):
            where = "" if " in " in what or formula.is_Mul else f" in {_place(formula, place)}"
            yield what + where, formula.func(*parts[:place], rest, *parts[place + 1 :])


def _place(formula: Any, place: int) -> str:
    return "the exponent" if formula.is_Pow and place else str(formula)


@cache
def _without_one(part: Theorem) -> list[tuple[str, Theorem]]:
    return [(what, replace(part, mended=rest)) for what, rest in deletions(part.stated)]


def _root_epsilon(part: Theorem) -> Theorem:
    return replace(part, mended=part.stated.xreplace({f.epsilon: sqrt(f.epsilon)}))


def _only(branch: int, part: Theorem) -> Theorem:
    return replace(part, branches=(replace(part.branches[branch], regime=(S.One, S.One)),))


def _derive(parts: Sequence[Theorem], _: Context) -> Cases:
    scope = f"the order of growth along {len(PATHS)} paths, each branch apart in its own regime"
    yield Scope(scope)
    yield from map(check_theorem, parts)


@cache
def _judged(part: Theorem) -> Judgement:
    return judge(Values(), part.branches[0].derive(), part.stated, ["beta <= 1/3"])


def _decide(parts: Sequence[Theorem], _: Context) -> Cases:
    """Whatever constant the learner hides, some C makes the stated rows enough."""
    yield Scope("side conditions only, for all values of the parameters with β ≤ 1/3")
    for found in map(_judged, parts):
        if found.outcome == "undecided":
            raise InconclusiveError(found.reason)
        yield require(found.outcome == "proved", "enough rows", found.reason)


for id in ("theorem-1.5", "theorem-6.1"):
    check = Grade(Evidence.PROVED)(f"{id}-derived", id, subject=THEOREMS[id])(_decide)
    check.twin(f"{id}-root-epsilon", _ROOT, [*map(_root_epsilon, THEOREMS[id])])

for id in ("corollary-1.3", "theorem-1.6", "theorem-6.3"):
    title, parts = "The derived rows grow no faster than the stated ones", THEOREMS[id]
    check = along_paths(f"{id}-derived", id, subject=parts, title=title)(_derive)
    check.twin(f"{id}-root-epsilon", _ROOT, [*map(_root_epsilon, parts)])
    if len(parts[0].branches) > 1:
        fault = "The derivation as printed, which never turns to noise on every query."
        check.twin(f"{id}-unaided", fault, [_only(0, part) for part in parts])
        fault = "Noise on every query, whatever α is."
        check.twin(f"{id}-noise-only", fault, [_only(1, part) for part in parts])
    shorter = (deletion for part in parts for deletion in _without_one(part))
    for number, (what, part) in enumerate(shorter, 1):
        check.twin(f"{id}-deletion-{number}", f"The bound lacks {what}.", [part])

"""Each asymptotic theorem against the bound that equations 6 to 8 give for its learner."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from sympy import S, sqrt

from proofs_as_tests.check import Cases, Context, Scope, along_paths
from spec import formulas as f
from spec.statements.theorems import check_theorem
from spec.theorems import PATHS, THEOREMS, SoftO, Theorem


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


for id, parts in THEOREMS.items():
    title = "The derived rows grow no faster than the stated ones"
    check = along_paths(f"{id}-derived", id, subject=parts, title=title)(_derive)
    check.twin(f"{id}-root-epsilon", "The rows grow only as 1/√ε.", [*map(_root_epsilon, parts)])
    if len(parts[0].branches) > 1:
        fault = "The derivation as printed, which never turns to noise on every query."
        check.twin(f"{id}-unaided", fault, [_only(0, part) for part in parts])
        fault = "Noise on every query, whatever α is."
        check.twin(f"{id}-noise-only", fault, [_only(1, part) for part in parts])
    if parts[0].mended is not None:
        check.twin(
            f"{id}-as-printed", "The bound as printed.", [replace(p, mended=None) for p in parts]
        )
    shorter = (deletion for part in parts for deletion in _without_one(part))
    for number, (what, part) in enumerate(shorter, 1):
        check.twin(f"{id}-deletion-{number}", f"The bound lacks {what}.", [part])

"""From a request to the reduction's parameters, one rule at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import sympy

from spec import formulas as f
from spec.bounds import quantities
from spec.bounds.digits import brief
from spec.bounds.scope import Scope, Source, evaluating, require_legal
from spec.bounds.symbols import COUNTS, OPTION_NAMES, Value, is_number
from spec.parameters import LEARNER_ARGUMENTS
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.sharp.concentrated import concentrated_budget
from spec.sharp.parameters import sharp_derivation, tune


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is asked. `given` has a formula for each parameter that is not left open.

    Each may name only parameters that come before it in `OPTION_NAMES`. `kind` is the name of
    the class, "own" or nothing, and `caption` says where the two counts come from.
    """

    given: Mapping[Any, Any]
    queries: Source
    base_samples: Source
    access: Access
    constants: str
    pure: bool
    kind: str
    caption: str

    def at(self, symbol: Any, value: int | Fraction) -> "Request":
        """The same request with this number for one parameter."""
        number = sympy.Rational(value.numerator, value.denominator)
        if symbol is f.query_count:
            return replace(self, queries=Source(number))
        return replace(self, given={**self.given, symbol: number})


@dataclass(frozen=True, repr=False)
class Step:
    """One quantity of the derivation: `symbol` = `formula`, which comes to `value`.

    `formula` is in the parameters and the symbols of earlier steps, or None for a number that was
    searched for. `value` is exact: a number, or an expression in the open parameters alone.
    `statement` is the id, for `privlearn explain`, of what justifies the step.
    """

    name: str
    symbol: Any
    formula: Any
    value: Value
    statement: str
    reason: str

    @property
    def line(self) -> str:
        """The name and the value, with a long number shortened."""
        return f"{self.name:17} {brief(self.value) if is_number(self.value) else self.value}"

    def __repr__(self) -> str:
        return f"<Step {' = '.join(self.line.split(maxsplit=1))}>"


def parameters(request: Request) -> Scope:
    """The values of the request's parameters, each checked against the theorem's range."""
    scope = Scope()
    for symbol, name in OPTION_NAMES.items():
        with evaluating(name):
            if symbol is f.query_count:
                value = request.queries.value(scope)
            elif symbol in request.given:
                value = scope.evaluate(request.given[symbol], whole=symbol in COUNTS)
            else:
                continue
            scope.values[symbol] = require_legal(symbol, value, name)
    return scope


def derive(request: Request) -> tuple[Scope, list[Step]]:
    """Every quantity's value, and the steps. The last two are the reduction's rows and noise's."""
    scope = parameters(request)
    formulas = quantities.steps(request.constants, request.access, pure=request.pure)
    if request.constants == "sharp":
        formulas |= _tuning(request, scope)
    if scope.has_numbers(f.epsilon, sharp.delta):
        formulas[sharp.rho] = concentrated_budget(
            scope.values[f.epsilon], scope.values[sharp.delta]
        )
    reasons, steps = quantities.reasons(request.constants, pure=request.pure), []
    for symbol, rule in formulas.items():
        name = quantities.NAMES.get(symbol, symbol.name)
        with evaluating(name):
            formula, scope.values[symbol] = _apply(symbol, rule, request, scope)
        steps.append(Step(name, symbol, formula, scope.values[symbol], *reasons[name]))
    return scope, steps


def _apply(symbol: Any, formula: Any, request: Request, scope: Scope) -> tuple[Any, Value]:
    if is_number(formula):
        return None, formula
    if symbol is not f.b_base:
        return formula, scope.evaluate(formula, whole=bool(symbol.is_integer))
    value = _base_samples(request, scope, *(scope.values[x] for x in LEARNER_ARGUMENTS.values()))
    formula = request.base_samples.formula
    return None if formula is None else formula.xreplace(LEARNER_ARGUMENTS), value


def _base_samples(request: Request, scope: Scope, *arguments: Value) -> Value:
    learners = Scope(scope.values | dict(zip(LEARNER_ARGUMENTS, arguments, strict=True)))
    return require_legal(f.b_base, request.base_samples.value(learners), "base_samples")


def _tuning(request: Request, scope: Scope) -> dict[Any, Any]:
    """k and σ as `sharp_parameters` has them, or the untuned choice if it lacks a number."""
    untuned = {
        f.thresholds: sharp.UNTUNED_THRESHOLDS,
        sharp.subsample_error: sharp.UNTUNED_SUBSAMPLE_ERROR,
    }
    learner = request.base_samples.depends_on - LEARNER_ARGUMENTS.keys()
    if not scope.has_numbers(f.alpha, f.beta, f.gamma, f.query_count, *learner):
        return untuned
    # Every tuning is valid at every budget, so any number can stand in for an open ε or δ.
    goal = {f.epsilon: Fraction(1), sharp.delta: Fraction(1, 10**6), **scope.numbers}
    if not request.pure:
        goal[sharp.rho] = concentrated_budget(goal[f.epsilon], goal[sharp.delta])
    derivation = sharp_derivation(request.access, pure=request.pure)
    with evaluating("base_samples"):
        tuned = tune(derivation, goal, partial(_base_samples, request, scope))
    return {symbol: tuned[symbol] for symbol in untuned}

"""Remark 3.4: the α, β, γ or ε that a given number of rows buys."""

import math
from fractions import Fraction
from typing import Any

from sympy import Dummy, log, sqrt

from spec import formulas as f
from spec.bounds.bisection import least_decimal
from spec.bounds.derivation import Request, Step, derive
from spec.bounds.digits import brief
from spec.bounds.scope import Scope, TooLargeError, evaluating
from spec.bounds.symbols import Value, is_number
from spec.errors import InputError
from spec.sharp import formulas as sharp

# The values that are searched. The rows grow only with ln(1/β), so they buy a very small β.
_LOWEST_POWER = {f.alpha: -100, f.epsilon: -100, f.gamma: -100, f.beta: -1000}
_HIGHEST = {f.alpha: "1", f.epsilon: "1e100", f.gamma: "1", f.beta: "0.9999"}


def least_step(request: Request, unknown: Any, rows: Value) -> Step | None:
    """The least value, to four digits, at which the rows suffice; None if a number is lacking."""
    top, lowest = Fraction(_HIGHEST[unknown]), _LOWEST_POWER[unknown]
    if not (is_number(rows_at(request, unknown, min(top, Fraction(1)))) and is_number(rows)):
        return None

    def suffices(value: Fraction) -> bool:
        try:
            return bool(rows_at(request, unknown, min(value, top)) <= rows)
        except TooLargeError:
            return False

    found = least_decimal(suffices, lowest, round(math.log10(top)))
    if found is None:
        other = "the sharp constants, " if request.constants == "paper" else ""
        raise InputError(
            f"{brief(rows)} rows are too few for the theorem at any {unknown}: even {unknown}="
            f"{brief(top)} needs {brief(rows_at(request, unknown, top))}. Try {other}more rows "
            "or looser parameters; a budgeted release works on any number of rows."
        )
    reason = "The least value, to four digits, at which the rows suffice."
    if found == Fraction(10) ** lowest:
        reason = "The rows suffice even here, and no smaller value was tried."
    return Step(str(unknown), unknown, None, min(found, top), "remark-3.4", reason)


def rows_at(request: Request, symbol: Any, value: Fraction) -> Value:
    """The rows that the theorem needs with this number for one parameter."""
    return derive(request.at(symbol, value))[0].values[f.min_rows]


def epsilon_formula(rows_formula: Any) -> Any:
    """The ε at which a formula for the rows, in ε or else in ρ, comes to n."""
    if rows_formula.has(sharp.rho):
        rho = (rows_formula.xreplace({sharp.rho: 1}) / f.rows) ** 2
        return rho + 2 * sqrt(rho * log(1 / sharp.delta))
    inverse = Dummy(positive=True)
    line = rows_formula.xreplace({f.epsilon: 1 / inverse})
    return line.diff(inverse) / (f.rows - line.xreplace({inverse: 0}))


def epsilon_step(scope: Scope, rows_formula: Any, rows: Value) -> Step:
    """ε in closed form, for a derivation in which it was left open."""
    formula = epsilon_formula(rows_formula)
    with evaluating("epsilon"):
        value = Scope(scope.values | {f.rows: rows}).evaluate(formula, whole=False)
    reason = "The bound on the rows, solved for epsilon. It applies where it is positive."
    return Step("epsilon", f.epsilon, formula, value, "remark-3.4", reason)

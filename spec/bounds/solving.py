"""Remark 3.4: the α or the ε that a given number of rows buys."""

from fractions import Fraction
from typing import Any

from sympy import Dummy, log, sqrt

from spec import formulas as f
from spec.bounds import rules
from spec.bounds.derivation import Request, Step, derive
from spec.bounds.digits import brief
from spec.bounds.scope import Scope, TooLargeError, evaluating
from spec.bounds.search import Pair, least_decimal
from spec.bounds.symbols import Value, is_number
from spec.errors import InputError
from spec.sharp import formulas as sharp

_LOWEST_POWER, _HIGHEST_POWER = -100, 100


def least_sufficient(request: Request, unknown: Any, rows: Value) -> Fraction | None:
    """The least α or ε, to four digits, at which the rows suffice; None if a number is lacking."""
    needed = rows_at(request, unknown, Fraction(1))
    if not (is_number(needed) and is_number(rows)):
        return None

    def compare(value: Fraction) -> Pair:
        try:
            return (needed if value == 1 else rows_at(request, unknown, value)), rows
        except TooLargeError:
            return None

    highest = 0 if unknown is f.alpha else _HIGHEST_POWER
    found = least_decimal(compare, _LOWEST_POWER, highest)
    if found is None:
        top = Fraction(10**highest)
        other = "the sharp constants, " if request.constants == "paper" else ""
        raise InputError(
            f"{brief(rows)} rows are too few for the theorem at any {unknown}: even {unknown}="
            f"{brief(top)} needs {brief(rows_at(request, unknown, top))}. Try {other}more rows "
            "or looser parameters; a budgeted release works on any number of rows."
        )
    return found


def rows_at(request: Request, symbol: Any, value: Fraction) -> Value:
    """The rows that the theorem needs with this number for one parameter."""
    return derive(request.at(symbol, value))[0].values[rules.min_rows]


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

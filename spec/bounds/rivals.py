"""The rows that other algorithms need for the reduction's goal. `explain` has each argument."""

from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from sympy import Max, Min, log, sqrt, symbols

from spec import formulas as f
from spec.bounds import quantities
from spec.bounds.derivation import Request
from spec.bounds.digits import brief
from spec.bounds.query_classes import LITERALS, ball
from spec.bounds.scope import Scope, TooLargeError, evaluating
from spec.bounds.symbols import Value, columns, is_number, way
from spec.degrees import spike_plan
from spec.least_degree import least_degree
from spec.sharp.formulas import rho

net_rows, rounds, degree, released, added = symbols("m T t M K", positive=True, integer=True)

# The net and multiplicative weights both leave α/3 to the exponential mechanism.
NET_SIZE = 9 * log(2 * f.query_count) / (8 * f.alpha**2)
NET_ROWS = 6 * (net_rows * columns * log(2) + log(1 / f.beta)) / (f.epsilon * f.alpha)
ROUNDS = 9 * columns * log(2) / (8 * f.alpha**2)
_CHOICE = 6 * log(2 * f.query_count * rounds / f.beta) / f.alpha
WEIGHTS_ROWS = _CHOICE * rounds / f.epsilon
WEIGHTS_ROWS_WITH_DELTA = _CHOICE / Max(f.epsilon / rounds, sqrt(8 * rho / rounds), evaluate=False)

# The polynomial leaves α/2 to a sum of K noises, each with a coefficient of at most this size.
_COEFFICIENT, _TAIL = 1 + f.alpha * (2**degree - 1) / 2, log(2 * quantities.ODDS)
_LAPLACE_SUM = released * (2 * sqrt(added * _TAIL) + _TAIL) / f.epsilon
_EITHER_SUM = Min(_LAPLACE_SUM, sqrt(added * released * _TAIL / rho), evaluate=False)
POLYNOMIAL_ROWS = 2 * _COEFFICIENT * _LAPLACE_SUM / f.alpha
POLYNOMIAL_ROWS_WITH_DELTA = 2 * _COEFFICIENT * _EITHER_SUM / f.alpha

_SEARCHED_WAY = 64  # Beyond it the least degree takes seconds, and that of Claim 5.4 stands in.


class Alternative(NamedTuple):
    """An algorithm's rows, the order of its running time, and the id of its statement."""

    name: str
    min_rows: Value
    time: str
    statement: str


def alternatives(request: Request, derived: Scope) -> tuple[list[Alternative], list[str]]:
    """Those that apply where the reduction has these values, and why the others do not."""
    scope, found, left_out = Scope(dict(derived.values)), [], []

    def add(name: str, statement: str, time: str, rows: Any, parts: dict[Any, Any]) -> None:
        with suppress(TooLargeError), evaluating(name):
            for symbol, part in parts.items():
                value = part if is_number(part) else scope.evaluate(part, whole=True)
                scope.values[symbol] = value
                time += f", {symbol} = {brief(value)}" if is_number(value) else ""
            found.append(Alternative(name, scope.evaluate(rows, whole=True), time, statement))
            return
        left_out.append(f"The rows of the {name} have too many digits to work out.")

    noise = "independent-noise-rows", "n·|Q|"
    add("Laplace noise", *noise, quantities.INDEPENDENT_LAPLACE_ROWS, {})
    if request.pure:
        left_out.append("Gaussian noise needs a delta above 0.")
    else:
        add("Gaussian noise", *noise, quantities.INDEPENDENT_GAUSSIAN_ROWS, {})
    if scope.has_numbers(f.min_rows) and not scope.has_numbers(columns):
        left_out.append("The net mechanism and multiplicative weights need the columns.")
    else:
        add("net mechanism", "net-rows", "|Q|·2^(d·m)", NET_ROWS, {net_rows: NET_SIZE})
        rows = WEIGHTS_ROWS if request.pure else WEIGHTS_ROWS_WITH_DELTA
        add("private multiplicative weights", "weights-rows", "T·|Q|·2^d", rows, {rounds: ROUNDS})
    longest = way if way in request.given else columns
    if request.kind in LITERALS and scope.has_numbers(columns, longest, f.alpha):
        bits = LITERALS[request.kind] * scope.values[columns]
        most = min(bits, scope.values[way]) if longest is way else bits
        rows = POLYNOMIAL_ROWS if request.pure else POLYNOMIAL_ROWS_WITH_DELTA
        parts = polynomial_parts(bits, most, scope.values[f.alpha])
        add("polynomial method", "polynomial-rows", "n·M", rows, parts)
    else:
        left_out.append("The polynomial method needs conjunctions, and their size and alpha.")
    return found, left_out


def polynomial_parts(bits: int, most: int, alpha: Fraction) -> dict[Any, int]:
    """The degree, the counts that are released, and how many of them one answer adds up."""
    t = _degree(most, Fraction(alpha) / 2)
    return {degree: t, released: ball(bits, t) - 1, added: ball(most, t) - 1}


@cache
def _degree(k: int, error: Fraction) -> int:
    return least_degree(k, error).degree if k <= _SEARCHED_WAY else spike_plan(k, error)[0]

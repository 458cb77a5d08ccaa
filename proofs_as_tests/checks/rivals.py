"""The rivals' rows: their arithmetic for all values, and the algorithms on small cases."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from sympy import log

from proofs_as_tests.check import Cases, Context, Scope, example_based, proved
from spec import formulas as f
from spec.bounds import rivals
from spec.bounds.rivals import net_rows, rounds
from spec.bounds.symbols import columns
from spec.database import Database
from spec.intervals import round_up
from spec.queries import Conjunctions, Parities, QueryClass, ball_size
from spec.solver import Claim
from spec.statements.rivals import check_net, check_polynomial, check_weights

_BETA = Fraction(1, 20)
_GOAL: dict[Any, Any] = {f.beta: _BETA, f.gamma: Fraction(1, 10), f.epsilon: 1}


def _runs(check: Any, part: Any, formulas: tuple[Any, Any], width: int, alpha: Fraction) -> Cases:
    yield Scope(f"3 tables of {width} columns and 2 classes, at α = {alpha} and ε = 1", least=6)
    classes: tuple[QueryClass, ...] = Parities(width), Conjunctions(width, width)
    for queries, weights in product(classes, ({3: 1}, {0: 1, 3: 6}, {1: 2, 2: 3, 3: 1})):
        values = {**_GOAL, f.alpha: alpha, f.query_count: queries.size, columns: width}
        values[part] = round_up(formulas[0], values)
        sizes, table = (
            (round_up(formulas[1], values), values[part]),
            Database.from_weights(width, weights),
        )
        yield check(*sizes, table, queries, float(alpha), float(_BETA))


@example_based("net-law", "net-rows", subject=rivals.NET_ROWS)
def net_law(rows: Any, _: Context) -> Cases:
    """The mechanism seldom picks a database that is beyond α."""
    return _runs(check_net, net_rows, (rivals.NET_SIZE, rows), 2, Fraction(1, 4))


@example_based("weights-run", "weights-rows", subject=rivals.WEIGHTS_ROWS)
def weights_run(rows: Any, _: Context) -> Cases:
    """The mean distribution is within α, however the picks fall."""
    return _runs(check_weights, rounds, (rivals.ROUNDS, rows), 5, Fraction(1, 10))


net_law.falsified("The rows leave out the size of the net.", rivals.NET_ROWS.subs(net_rows, 0) / 2)
weights_run.falsified("The rows are a quarter.", rivals.WEIGHTS_ROWS / 4)


def _shares(spread: Any, loss: Any, rows: Any, sizing: Any, surprise: Any) -> Iterator[Claim]:
    """`spread` is the square of the first error, and the pick's is 2·`surprise`/(`loss`·n)."""
    yield Claim("the first error is at most 2α/3", (sizing,), spread <= (2 * f.alpha / 3) ** 2)
    slack = 2 * surprise / (loss * f.rows)
    yield Claim("a pick loses at most α/3", (f.rows >= rows, f.beta < 1), slack <= f.alpha / 3)


@proved("net-proof", "net-rows", rivals.NET_ROWS, given="the assumed bounds")
def net_proof(rows: Any) -> Iterator[Claim]:
    """The subsample's error and the pick's add up to α."""
    spread, surprise = log(2 * f.query_count) / (2 * net_rows), log(2) * columns * net_rows
    sizing = net_rows >= rivals.NET_SIZE
    return _shares(spread, f.epsilon, rows, sizing, surprise - log(f.beta))


@proved("weights-proof", "weights-rows", rivals.WEIGHTS_ROWS, given="the assumed bounds")
def weights_proof(rows: Any) -> Iterator[Claim]:
    """The regret and the picks' error add up to α."""
    spread, surprise = columns * log(2) / (2 * rounds), log(2 * f.query_count * rounds / f.beta)
    return _shares(spread, f.epsilon / rounds, rows, rounds >= rivals.ROUNDS, surprise)


net_proof.falsified("The rows are a tenth fewer.", rivals.NET_ROWS * 9 / 10)
weights_proof.falsified("The rows are a tenth fewer.", rivals.WEIGHTS_ROWS * 9 / 10)


@example_based("polynomial-tail", "polynomial-rows", subject=rivals.POLYNOMIAL_ROWS)
def polynomial_tail(formula: Any, _: Context) -> Cases:
    """The polynomial's error and the noise stay within α often enough."""
    yield Scope("ways from 1 to 30, of 40 columns, at three values of α", least=12)
    for way, alpha in product((1, 3, 8, 30), (Fraction(1, x) for x in (2, 10, 100))):
        size = ball_size(40, way)
        values: dict[Any, Any] = _GOAL | {f.alpha: alpha, f.query_count: size}
        rows = round_up(formula, values | rivals.polynomial_parts(40, way, alpha))
        yield check_polynomial(rows, 40, way, alpha, float(_BETA * _GOAL[f.gamma]))


polynomial_tail.falsified("The rows are a quarter.", rivals.POLYNOMIAL_ROWS / 4)

"""The rows of three other algorithms, for `bounds --compare`. The checkers work in floats."""

import math
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from spec.bounds import rivals
from spec.chebyshev import values
from spec.database import Database
from spec.least_degree import least_degree
from spec.queries import QueryClass, ball_size
from spec.statement import Statement, Verdict, require


def _answers(database: Database, queries: QueryClass) -> tuple[Any, Any]:
    """P(q, u) for every query and item, and the true answers."""
    table = [[queries.holds(q, u) for u in range(1 << queries.columns)] for q in queries]
    return np.array(table, float), np.array([float(database.answer(queries, q)) for q in queries])


def check_net(
    rows: int, size: int, database: Database, queries: QueryClass, alpha: float, beta: float
) -> Verdict:
    """The whole law of the mechanism at ε = 1, over the databases of `size` rows."""
    table, truth = _answers(database, queries)
    net = np.array(list(combinations_with_replacement(range(table.shape[1]), size)))
    errors = np.abs(table[:, net].mean(axis=2).T - truth).max(axis=1)
    masses = np.exp((errors.min() - errors) * rows / 2)
    chance = masses[errors > alpha].sum() / masses.sum()
    return require(chance <= beta, f"a failure with probability at most {beta}", chance, n=rows)


def check_weights(
    rows: int, rounds: int, database: Database, queries: QueryClass, alpha: float, beta: float
) -> Verdict:
    """A run at ε = 1 in which every choice is the worst that the exponential mechanism allows."""
    table, truth = _answers(database, queries)
    table, truth = np.vstack([table, -table]), np.append(truth, -truth)
    slack = 2 * rounds * math.log(len(table) * rounds / beta) / rows
    rate = math.sqrt(8 * math.log(table.shape[1]) / rounds)
    weights, mean = np.ones(table.shape[1]), np.zeros(len(table))
    for _ in range(rounds):
        weights /= weights.sum()
        scores = truth - table @ weights
        mean += scores / rounds
        chosen = np.where(scores >= scores.max() - slack, scores, np.inf).argmin()
        weights *= np.exp(rate * table[chosen])
    return require(mean.max() <= alpha, f"every answer within {alpha}", mean.max(), n=rows)


def check_polynomial(rows: int, columns: int, way: int, alpha: Any, failure: float) -> Verdict:
    """Chernoff's bound at ε = 1, from the true coefficients and the discrete noise's own law."""
    spike = least_degree(way, alpha / 2)
    heights = np.array(values(spike.polynomial, way)[::-1])
    sizes = np.array([np.diff(heights, j)[0] for j in range(1, spike.degree + 1)], float)
    counts = [math.comb(way, j) for j in range(1, spike.degree + 1)]
    rate, room = 1 / (ball_size(columns, spike.degree) - 1), alpha - max(abs(heights[1:]))
    slopes = np.linspace(0, 1, 200, endpoint=False) * rate / max(abs(sizes))
    s = np.outer(slopes, sizes)
    moments = np.log(np.expm1(-rate) ** 2 / (np.expm1(s - rate) * np.expm1(-s - rate))) @ counts
    chance = 2 * math.exp(min(moments - slopes * float(room) * rows))
    return require(chance <= failure, f"a miss with probability at most {failure}", chance, n=rows)


_CHOICE = "the exponential mechanism's privacy and its bound on the score"

STATEMENTS = (
    Statement(
        "net-rows",
        "Rows for the net mechanism",
        (
            "After Blum, Ligett and Roth, the exponential mechanism picks one of the at most "
            "2^(dm) databases of m rows, by its worst error.",
        ),
        "One of them is within 2α/3 on every query. With n rows the pick is at most α/3 worse, "
        "except with probability β.",
        check_net,
        {"m": rivals.NET_SIZE, "n": rivals.NET_ROWS},
        code=("spec.bounds.rivals",),
        assumed=f"Hoeffding's inequality, and {_CHOICE}.",
        beyond_paper=True,
    ),
    Statement(
        "weights-rows",
        "Rows for private multiplicative weights",
        (
            "After Hardt and Rothblum, but offline: in each of T rounds the exponential mechanism "
            "picks a query and a sign by their error, and the weights of the 2^d items move that "
            "way at the rate √(8·d·ln 2/T). The release is the mean of the T distributions.",
        ),
        "The errors that were picked average at most √(d·ln 2/(2T)) ≤ 2α/3. With n rows each is "
        "within α/3 of its round's worst, except with probability β/T. So all are within α.",
        check_weights,
        {
            "T": rivals.ROUNDS,
            "n": rivals.WEIGHTS_ROWS,
            "with delta": rivals.WEIGHTS_ROWS_WITH_DELTA,
        },
        code=("spec.bounds.rivals",),
        assumed=f"The regret bound of exponential weights, and {_CHOICE}. With δ > 0, that a pick "
        "at ε is ε²/8-zCDP (Cesar and Rogers 2021).",
        beyond_paper=True,
    ),
    Statement(
        "polynomial-rows",
        "Rows for the polynomial method",
        (
            "After Thaler, Ullman and Vadhan: p has degree t, is 1 at 0, and is within α/2 of 0 at "
            "1, …, k. For each of the M sets of 1 to t literals, the rows that fail all of it are "
            "counted with noise.",
        ),
        "The mean of p(literals that a row fails) is within α/2 of a conjunction's answer. It is a "
        "sum of K of those counts, with differences of p for coefficients. With n rows its noise "
        "exceeds α/2 with probability at most β/|Q| or β·γ.",
        check_polynomial,
        {"n": rivals.POLYNOMIAL_ROWS, "with delta": rivals.POLYNOMIAL_ROWS_WITH_DELTA},
        code=("spec.bounds.rivals", "spec.least_degree.least_degree"),
        assumed="Bernstein's inequality for Laplace noise, and with δ > 0 the sub-Gaussian tail.",
        beyond_paper=True,
    ),
)

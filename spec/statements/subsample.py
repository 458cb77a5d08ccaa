"""Lemma 4.2: a small database gives nearly the same answers."""

from fractions import Fraction

import numpy as np

from spec import formulas as f
from spec.database import Database
from spec.distributions import Distribution
from spec.intervals import round_down
from spec.queries import QueryClass
from spec.statement import NotMet, Statement, Verdict, Violated, require

_ATTEMPTS = 20  # By Hoeffding's bound, each fails with probability under 10^-4.


def size_limit(queries: QueryClass, alpha: Fraction) -> int:
    """Equation 4, with a single query counted as two."""
    return round_down(f.SUBSAMPLE_BOUND, {f.query_count: max(2, queries.size), f.alpha: alpha})


def distance(first: Database, second: Database, queries: QueryClass) -> Fraction:
    """The largest difference between the two databases' answers."""
    return max(abs(first.answer(queries, q) - second.answer(queries, q)) for q in queries)


def subsample(database: Database, queries: QueryClass, alpha: Fraction) -> Database:
    """D': rows drawn with replacement, and drawn again in the rare case that they are not close."""
    size = size_limit(queries, alpha)
    if database.size <= size:
        return database
    rows, rng = Distribution(database.weights), np.random.default_rng(0)
    for _ in range(_ATTEMPTS):
        candidate = Database.from_weights(database.columns, rows.sample(size, rng))
        if distance(database, candidate, queries) < alpha:
            break
    return candidate


def check_subsample(
    database: Database, queries: QueryClass, alpha: Fraction, small: Database
) -> Verdict:
    """Whether `small` is the D' that the lemma promises, on every query."""
    if not 0 < alpha <= 1:
        return NotMet("alpha is outside (0, 1]")
    witness = {"D": database, "D'": small, "queries": queries, "alpha": alpha}
    limit = size_limit(queries, alpha)
    if small.size > limit:
        return Violated(f"at most {limit} rows", f"{small.size} rows", witness)
    gap = distance(database, small, queries)
    return require(gap < alpha, f"every answer less than {alpha} away", gap, **witness)


STATEMENTS = (
    Statement(
        "lemma-4.2",
        "Subsample",
        ("0 < α ≤ 1.", "Q has at least two queries; a single one is counted as two."),
        "Some database of at most 10·ln|Q|/α² rows answers every query less than α away from D.",
        check_subsample,
        {"equation 4": f.SUBSAMPLE_BOUND},
        code=("spec.statements.subsample.subsample",),
        mended="The printed lemma admits α = 0, and allows no rows at all when |Q| = 1.",
    ),
)

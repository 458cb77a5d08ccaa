"""Falsified forms of the definitions, of the subsample and of equation 7."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from proofs_as_tests.check import Twin
from spec import formulas as f
from spec.database import Database
from spec.distributions import Distribution, is_smooth_extension
from spec.queries import Query, QueryClass
from spec.statement import Verdict
from spec.statements.definitions import Law, check_accuracy, check_privacy
from spec.statements.subsample import size_limit, subsample


def _with_tolerance(first: Law, second: Law, epsilon: Fraction, delta: Fraction) -> Verdict:
    return check_privacy(first, second, epsilon + Fraction(1, 10**12), delta)


def _unweighted(synopsis: Any, database: Any, queries: Any, law: Any, *bounds: Any) -> Verdict:
    return check_accuracy(synopsis, database, queries, Distribution.uniform(law.support), *bounds)


def _within_support(other: Distribution, base: Distribution, mu: Fraction) -> bool:
    inside = base.support.__contains__
    return not other.probability(inside) or is_smooth_extension(other.given(inside), base, mu)


def _flattened(base: Distribution, event: Callable[[Query], bool]) -> Distribution:
    return Distribution.uniform(base.given(event).support)


def _distinct_rows(database: Database, queries: QueryClass, alpha: Fraction) -> Database:
    return Database.from_rows(
        database.columns, list(database.weights)[: size_limit(queries, alpha)]
    )


TWINS = (
    Twin(
        "privacy-with-tolerance",
        "privacy-yardstick",
        "Probabilities are compared with a tolerance of 10^-12.",
        _with_tolerance,
    ),
    Twin(
        "sampling-ignores-weights",
        "sampling-access",
        "Draws are uniform on the support.",
        lambda law, count, rng: Distribution.uniform(law.support).sample(count, rng),
    ),
    Twin(
        "accuracy-ignores-weights",
        "accuracy-yardstick",
        "Wrong answers are counted, not weighed by G.",
        _unweighted,
    ),
    Twin(
        "smooth-within-support",
        "smooth-membership",
        "Mass outside G's support is overlooked.",
        _within_support,
    ),
    Twin(
        "conditioning-flattens",
        "conditioning-is-smooth",
        "The kept queries get equal mass.",
        _flattened,
    ),
    Twin(
        "subsample-of-distinct-rows",
        "subsample-exists",
        "D' holds each distinct row once, whatever its weight.",
        _distinct_rows,
    ),
    Twin(
        "subsample-too-large",
        "subsample-exists",
        "D' is sized for α/2.",
        lambda database, queries, alpha: subsample(database, queries, alpha / 2),
    ),
    Twin("few-draws-for-share", "labelled-share", "Equation 7 has 5 for 100.", f.B_ITER / 20),
    Twin("few-draws-for-examples", "enough-examples", "Equation 7 has 5 for 100.", f.B_ITER / 20),
)

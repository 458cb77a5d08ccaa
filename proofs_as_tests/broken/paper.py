"""Falsified formulas and theorems."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sympy import Rational, log, sqrt

from proofs_as_tests.check import Twin
from spec import boosting, fourier, sample_bounds
from spec import formulas as f
from spec.bounds import bounds, rules
from spec.database import Database
from spec.statements.certificate import LAPLACE_MARGIN
from spec.theorems import THEOREMS, Theorem


def _changed(id: str, change: Callable[[Theorem], Any]) -> tuple[Theorem, ...]:
    return tuple(replace(part, mended=change(part)) for part in THEOREMS[id])


def _shares_as_spectrum(database: Database) -> dict[int, Fraction]:
    return {item: abs(value) for item, value in fourier.parity_spectrum(database).items()}


_FORMULAS: dict[str, tuple[str, Any]] = {
    "subsample-proof": ("Equation 4 has α for α².", f.SUBSAMPLE_BOUND * f.alpha),
    "agreement-proof": ("The margin is α/2.", f.alpha / 2),
    "quiet-noise-proof": ("Equation 5 has 2 for 30.", f.AGREEMENT_ROWS / 15),
    "query-budget-proof": (
        "b_total leaves out the evaluations.",
        (f.thresholds * f.b_iter, f.b_iter),
    ),
    "failure-sum-proof": ("β' is β/(3k).", (2 * f.LEARNER_BETA, f.LEARNER_GAMMA)),
    "rows-proof": ("Equation 8 has 30 for 210.", f.MIN_ROWS / 7),
    "labelled-share-proof": ("Equation 7 has 10 for 100.", f.B_ITER / 10),
    "aggregation-proof": ("There are 1/α thresholds.", 1 / f.alpha),
    "parity-spectrum-transform": ("The rows' coefficients are positive.", _shares_as_spectrum),
    "parity-correlation-small": ("The correlation is 1/2 whatever n.", Rational(1, 2)),
    "parity-correlation-proof": ("The constant's weight is left out.", 1 / f.rows),
    "sample-bound-binomial": (
        "The bound does not grow with |Q|.",
        lambda _, gamma, beta: sample_bounds.listed_examples(1, gamma, beta),
    ),
    "bounds-solved": (
        "It solves for twice the rows.",
        lambda rows, **given: bounds(rows=2 * rows, **given),
    ),
    "independent-noise-tail": ("The rows are halved.", rules.INDEPENDENT_LAPLACE_ROWS / 2),
    "boosting-rounds-proof": ("T is ln|Q|/θ.", log(f.query_count) / boosting.rate),
    "boosting-draws-proof": ("The draws take all of ε.", boosting.DRAWS_ROWS / 2),
    "certificate-sensitivity-proof": ("An error moves by half a row.", Rational(1, 2)),
    "certificate-margin-proof": ("The margin is halved.", LAPLACE_MARGIN / 2),
}

TWINS = (
    *(Twin(f"{check}-falsified", check, *twin) for check, twin in _FORMULAS.items()),
    *(
        Twin(
            f"{id}-root-epsilon",
            f"{id}-derived",
            "The rows grow only as 1/√ε.",
            _changed(id, lambda part: part.stated.xreplace({f.epsilon: sqrt(f.epsilon)})),
        )
        for id in THEOREMS
    ),
    *(
        Twin(
            f"{id}-unaided",
            f"{id}-derived",
            "The derivation as printed, which never turns to noise on every query.",
            tuple(replace(part, derive=part.unaided) for part in parts if part.unaided),
        )
        for id, parts in THEOREMS.items()
        if parts[0].unaided is not None
    ),
    *(
        Twin(
            f"{id}-as-printed",
            f"{id}-derived",
            "The bound as printed.",
            _changed(id, lambda p: None),
        )
        for id, parts in THEOREMS.items()
        if parts[0].mended is not None
    ),
)

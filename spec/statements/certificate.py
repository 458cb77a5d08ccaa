"""A private bound on the error of a fixed synopsis. docs/accuracy.md has the written proof."""

import math
from collections.abc import Sequence
from fractions import Fraction

from sympy import log

from spec.formulas import beta, epsilon
from spec.statement import Statement, Verdict, require
from spec.statements.smooth import binomial_mass

# In rows: discrete Laplace noise of scale 1/ε is below minus this with probability at most β.
LAPLACE_MARGIN = log(1 / (2 * beta)) / epsilon


def true_bounds(errors: Sequence[Fraction], gamma: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """The least α that all but γ of the errors are within; the same for 5%; and their mean."""
    falling = sorted(errors, reverse=True)
    worst, percentile = (falling[math.floor(len(errors) * g)] for g in (gamma, Fraction(1, 20)))
    return worst, percentile, sum(errors, Fraction(0)) / len(errors)


def check_certificates(
    truth: Sequence[Fraction],
    stated: Sequence[Sequence[Fraction]],
    failure: Fraction,
    slack: Fraction,
    false_alarm: float,
) -> Verdict:
    """Over many runs, the stated bounds are seldom below the `truth` and seldom far above it."""
    runs = len(stated)
    misses = {
        "is below the true error": [
            any(bound < true for bound, true in zip(run, truth, strict=True)) for run in stated
        ],
        f"on the worst error is over {slack} too high": [r[0] > truth[0] + slack for r in stated],
    }
    event, count = max(((event, sum(seen)) for event, seen in misses.items()), key=lambda m: m[1])
    return require(
        binomial_mass(runs, failure, count, runs) > false_alarm / 2,
        f"that a bound {event} with probability at most {failure}",
        f"it was so in {count} of {runs} runs",
        truth=list(truth),
    )


STATEMENTS = (
    Statement(
        "certificate",
        "Private certificate of error",
        (
            "The synopsis is fixed: public, or made by steps that were charged already.",
            "Its errors are counted in whole rows, on every query or on independent draws.",
        ),
        "One row moves the error at each rank, and the mean rounded up, by at most 1. Each of them "
        "plus noise for sensitivity 1 plus a margin is private, nearly tight, and an upper bound "
        "with probability 1 − β. With draws, the rank is lowered by a binomial confidence term.",
        check_certificates,
        {"margin in rows": LAPLACE_MARGIN},
        code=(
            "impl.releases.certificate.bounds",
            "impl.releases.making.certification.certify",
        ),
        assumed="Hoeffding's inequality for the mean of a sample. With δ > 0, that the discrete "
        "Gaussian's tail is within the real one's (Canonne, Kamath and Steinke 2020).",
        beyond_paper=True,
    ),
)

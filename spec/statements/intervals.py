"""An interval for one answer, from the known noise of a release's measurements."""

from collections.abc import Sequence
from fractions import Fraction

from spec.statement import Statement, Verdict, require
from spec.statements.smooth import binomial_mass

FAILURE = Fraction(1, 20)


def check_intervals(
    truth: Fraction, stated: Sequence[tuple[float, float]], widest: float, false_alarm: float
) -> Verdict:
    """Over many runs, the intervals seldom miss the `truth`, and most are at most `widest`."""
    runs, misses = len(stated), sum(not low <= truth <= high for low, high in stated)
    width = sorted(high - low for low, high in stated)[runs // 2]
    return require(
        binomial_mass(runs, FAILURE, misses, runs) > false_alarm and width <= widest,
        f"a miss with probability at most {FAILURE}, and a median width of at most {widest}",
        f"{misses} misses in {runs} runs, and the width {width:.3g}",
        truth=truth,
    )


STATEMENTS = (
    Statement(
        "each-interval",
        "An interval for each answer",
        (
            "The table and the question are fixed: a share, a rate, a mean, a sum or a median.",
            "Any method takes the measurements, each in view of the earlier ones, and fits any "
            "model to them. The certificate comes last.",
        ),
        "The interval holds the true answer with probability at least 95%. Given the past, the "
        "j-th measurement to cover the question has fresh noise of a known law, and bounds any "
        "fixed weighted sum of its cells but for a chance p_j. These chances and the certificate's "
        "add up to at most 5%, so the bounds hold together. A ratio or a median is bounded by the "
        "values that they do not refute, and the model's estimate only ever widens the interval.",
        check_intervals,
        code=("impl.releases.asking.intervals.Reading", "impl.releases.asking.statistics"),
        assumed="Discrete Laplace and Gaussian noise is stochastically within 1 of the real-valued "
        "law, and its moment generating function is no larger. The Gauss–Winckler inequality.",
        beyond_paper=True,
    ),
)

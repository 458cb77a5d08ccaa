"""From the kernel's noisy statistics of the errors to three upper bounds.

Each gets a margin that its noise rarely undercuts. Floats set the margins, which bear on the
confidence and not on privacy; they are raised by far more than they can be off.
"""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist

from numpy.typing import ArrayLike

from impl.kernel import Kernel, Queries
from impl.kernel.accounting import Allowance
from impl.kernel.shares import rounding_slack
from impl.releases.certificate.record import Certificate
from spec.errors import InputError

SHARES = (Fraction(3, 5), Fraction(1, 5), Fraction(1, 5))
"""How the allowance and beta are divided among the worst error, the percentile and the mean."""

PERCENTILE_GAMMA = Fraction(1, 20)
MAX_DRAWS = 4_000_000

_LEAST_DRAWS = 20_000
_DRAWS_BEYOND = 100  # With about this many draws beyond a quantile, the sample finds it well.
_GUARD = 1 + 1e-9


@dataclass(frozen=True)
class Design:
    """The public side of a certificate: which ranks of how many errors are read.

    `ranks` count from the largest error, which is 1; 0 means that the sample is too small to say
    anything. `spread` is how far the sample's mean may fall short of the true one.
    """

    queries: int
    beta: Fraction
    gamma: Fraction
    ranks: tuple[int, int]
    spread: Fraction
    noise_beta: Fraction

    @classmethod
    def listed(cls, queries: int, beta: Fraction) -> "Design":
        """Every query is examined, so only the noise can make a bound fail."""
        ranks = (1, math.floor(queries * PERCENTILE_GAMMA) + 1)
        return cls(queries, beta, Fraction(0), ranks, Fraction(0), beta)

    @classmethod
    def sampled(cls, beta: Fraction, gamma: Fraction) -> "Design":
        """Independent draws are examined. Half of beta is for an unlucky sample."""
        worst, percentile, mean = (beta / 2 * share for share in SHARES)
        needed = math.ceil(Fraction(_log_inverse(worst)) / gamma) + 1
        if needed > MAX_DRAWS:
            raise InputError(
                f"This gamma and beta call for a sample of more than {MAX_DRAWS:,} queries. "
                "Raise gamma, or list the queries."
            )
        draws = max(_LEAST_DRAWS, needed, min(math.ceil(_DRAWS_BEYOND / gamma), MAX_DRAWS // 8))
        ranks = (_rank(draws, gamma, worst), _rank(draws, PERCENTILE_GAMMA, percentile))
        spread = Fraction(math.sqrt(_log_inverse(mean) / (2 * draws)) * _GUARD)  # Hoeffding
        return cls(draws, beta, gamma, ranks, spread, beta / 2)


def bounds(
    kernel: Kernel,
    design: Design,
    queries: Queries,
    estimates: Iterable[ArrayLike],
    repeats: ArrayLike | None = None,
    negations: int = 0,
) -> Certificate:
    """Spend the kernel's budget on the three bounds; the arguments are `Kernel.errors`'s."""
    rows, found = kernel.rows, []
    ranks, slack = [max(rank, 1) for rank in design.ranks], rounding_slack(rows << negations)
    noisy = kernel.errors(queries, estimates, ranks, SHARES, repeats, negations)
    extras = (*(0 if rank else rows for rank in design.ranks), math.ceil(design.spread * rows))
    for statistic, share, extra in zip(noisy, SHARES, extras, strict=True):
        # An error is never negative, so no bound is narrower than its own margin.
        raised = max(0, statistic) + margin(
            kernel.allowance.split(share), design.noise_beta * share
        )
        found.append(Fraction(min(rows, raised + extra + slack), rows))
    alpha, percentile, mean = found
    # Wherever alpha holds it implies these, so they take nothing from the confidence.
    if design.gamma <= PERCENTILE_GAMMA:
        percentile = min(percentile, alpha)
    mean = min(mean, alpha + design.gamma * (1 - alpha))
    stated = alpha, design.beta, design.gamma, percentile, mean
    return Certificate(*stated, design.queries, negations > 0)


def margin(allowance: Allowance, failure: Fraction) -> int:
    """An m such that this allowance's noise for sensitivity 1 is below −m at most this often."""
    if failure >= Fraction(1, 2):
        return 0
    if allowance.is_pure:
        return math.ceil(Fraction(_log_inverse(2 * failure)) / allowance.amount)
    # The discrete Gaussian is below −m no more often than the real one of the same parameter.
    if failure > 1e-300:
        squared = (NormalDist().inv_cdf(float(failure)) * _GUARD) ** 2
    else:
        squared = 2 * _log_inverse(failure)
    return math.isqrt(math.floor(Fraction(squared) / (2 * allowance.amount))) + 1


def _log_inverse(chance: Fraction) -> float:
    """An upper bound on ln(1 / chance)."""
    return math.log(chance.denominator) * _GUARD - math.log(chance.numerator)


def _rank(draws: int, gamma: Fraction, failure: Fraction) -> int:
    """The last r for which Binomial(draws, gamma) is below r with a chance of at most `failure`."""
    from scipy.special import bdtr  # Slow to load, and most certificates list their queries.

    if failure < 1e-300:
        return int(draws * gamma >= _log_inverse(failure))

    def too_likely(hits: int) -> bool:
        return float(bdtr(hits, draws, float(gamma))) * (1 + 1e-6) > failure

    return bisect.bisect_left(range(draws), True, key=too_likely)

"""A private bound on the error of any synopsis.

Once a synopsis is fixed, its worst error is just another number that one row can barely move. A
small part of the budget therefore buys a bound on it, whatever method made the synopsis.

Each noisy statistic gets a margin that its noise rarely undercuts. Floats set the margins, which
bear on the confidence and not on privacy; they are raised by far more than they can be off.
"""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from impl.kernel import Kernel, Queries
from impl.kernel.accounting import Allowance
from impl.kernel.shares import rounding_slack
from impl.queries.domain import MAX_LISTED, IndexArray, Workload
from impl.queries.marginals import Marginals
from impl.releases.terms import Certificate
from impl.text.progress import paced
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import Synopsis
from spec.queries import Query

DEFAULT_BETA = Fraction(1, 20)
DEFAULT_GAMMA = Fraction(1, 1000)
SHARES = (Fraction(3, 5), Fraction(1, 5), Fraction(1, 5))
"""How the allowance and beta are divided among the worst error, the percentile and the mean."""

PERCENTILE_GAMMA = Fraction(1, 20)
MAX_DRAWS = 4_000_000

_LEAST_DRAWS = 20_000
_DRAWS_BEYOND = 100  # With about this many draws beyond a quantile, the sample finds it well.
_GUARD = 1 + 1e-9
_USUAL_SHARE = Fraction(1, 25)
_SMALL_TABLE_SHARE = Fraction(1, 10)
_WIDE_MARGIN = Fraction(1, 20)
_MAX_HUGE = 5_000_000  # Counts from 2^62 on are Python integers, ten times the size.
_MAX_FORMS = 500_000_000  # Negated forms of the longest queries, which are gone through once.
_KEPT_COST = 25  # Those of the shorter ones are also held in memory.
_BLOCK = 1 << 16
_STEP = "Certifying"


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


def certificate_share(kernel: Kernel) -> Fraction:
    """The share of the budget to keep for the certificate: 4%, or 10% on a small table."""
    worst = kernel.allowance.split(_USUAL_SHARE * SHARES[0])
    wide = margin(worst, DEFAULT_BETA * SHARES[0]) > _WIDE_MARGIN * kernel.rows
    return _SMALL_TABLE_SHARE if wide else _USUAL_SHARE


def certify_conjunctions(
    kernel: Kernel,
    workload: Workload | Marginals,
    estimate: Callable[[IndexArray], ArrayLike],
    rng: np.random.Generator,
    beta: Fraction,
) -> Certificate:
    """Certify `estimate`, a function of (m, j) arrays of indicators, on the whole workload.

    A workload too large to list is sampled uniformly, with gamma = `DEFAULT_GAMMA`. Negations are
    covered unless there are too many of them to go through.
    """
    is_huge = kernel.rows >= 2**62
    if isinstance(workload, Workload) and workload.size > (_MAX_HUGE if is_huge else MAX_LISTED):
        design = Design.sampled(beta, DEFAULT_GAMMA)
        blocks = [block for block in workload.sample(rng, design.queries) if len(block)]
        return bounds(kernel, design, blocks, map(estimate, blocks))
    listed = workload if isinstance(workload, Workload) else list(workload.blocks(_BLOCK))
    *kept, last = (size << length for length, size in enumerate(workload.sizes, start=1))
    most = _MAX_HUGE if kernel.rows << 2 * workload.way >= 2**62 else _MAX_FORMS
    negations = workload.way if max([last, *(_KEPT_COST * n for n in kept)]) <= most else 0
    every = paced(workload.blocks(_BLOCK), _STEP, workload.way + workload.size // _BLOCK)
    design, estimates = Design.listed(workload.size, beta), map(estimate, every)
    return bounds(kernel, design, listed, estimates, negations=negations)


def certify_queries(
    kernel: Kernel,
    synopsis: Synopsis,
    rng: np.random.Generator,
    *,
    beta: Number = DEFAULT_BETA,
    queries: Iterable[Query] | None = None,
    distribution: SamplingAccess | None = None,
    gamma: Number = DEFAULT_GAMMA,
) -> Certificate:
    """Certify any synopsis: on all of `queries`, or on all but gamma of `distribution`."""
    beta = proportion(beta, "beta", one=False)
    if queries is not None and distribution is None:
        drawn = dict.fromkeys(queries, 1)
        design = Design.listed(len(drawn), beta)
    elif distribution is not None and queries is None:
        design = Design.sampled(beta, proportion(gamma, "gamma"))
        drawn = dict(distribution.sample(design.queries, rng))
    else:
        raise InputError("Say what to certify. Give either `queries` or a `distribution`.")
    if not drawn or sum(drawn.values()) != design.queries:
        raise InputError(
            "There are no queries, or the distribution gave another number than it was asked for. "
            "Give at least one query, or a distribution that returns every draw."
        )
    distinct = list(drawn)
    blocks = (distinct[first : first + _BLOCK] for first in range(0, len(distinct), _BLOCK))
    estimates = (
        np.array(synopsis(block), dtype=np.float64)
        for block in paced(blocks, _STEP, 1 + len(distinct) // _BLOCK)
    )
    return bounds(kernel, design, distinct, estimates, list(drawn.values()))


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


def further_margin(kernel: Kernel, beta: Fraction, failure: Fraction) -> Fraction:
    """What to add to the alpha that this kernel gave at `beta`, for it to fail only so often."""
    worst = kernel.allowance.split(SHARES[0])
    return Fraction(max(0, margin(worst, failure) - margin(worst, beta * SHARES[0])), kernel.rows)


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

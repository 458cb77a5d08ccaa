"""The errors of a synopsis on every query, or on a sample, and the certificate that they give.

The synopsis must be fixed first: public, or made by steps that were themselves charged.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from impl.kernel import Kernel
from impl.queries.domain import MAX_LISTED, IndexArray, Workload
from impl.queries.marginals import Marginals
from impl.releases.certificate.error_bounds import SHARES, Design, bounds, margin
from impl.releases.certificate.record import Certificate
from impl.text.progress import paced
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.exact import Number, proportion
from spec.protocols import Synopsis
from spec.queries import Query

DEFAULT_BETA = Fraction(1, 20)
DEFAULT_GAMMA = Fraction(1, 1000)

_USUAL_SHARE = Fraction(1, 25)
_SMALL_TABLE_SHARE = Fraction(1, 10)
_WIDE_MARGIN = Fraction(1, 20)
_MAX_HUGE = 5_000_000  # Counts from 2^62 on are Python integers, ten times the size.
_MAX_FORMS = 500_000_000  # Negated forms of the longest queries, which are gone through once.
_KEPT_COST = 25  # Those of the shorter ones are also held in memory.
_BLOCK = 1 << 16
_STEP = "Certifying"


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
    *,
    beta: Number = DEFAULT_BETA,
) -> Certificate:
    """Certify `estimate`, a function of (m, j) arrays of indicators, on the whole workload.

    A workload too large to list is sampled uniformly, with gamma = `DEFAULT_GAMMA`. Negations are
    covered unless there are too many of them to go through.
    """
    beta = proportion(beta, "beta", one=False)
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

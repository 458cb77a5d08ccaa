"""The two cases in which the nearest distribution can be solved for, in no time."""

from itertools import product
from math import prod
from typing import Any

import numpy as np

from impl.kernel import Kernel
from impl.kernel.accounting import Allowance
from impl.methods import parities
from impl.methods.table_design import Marginal
from impl.methods.table_likelihood import measure, nearest_distribution
from impl.models.mixture import Floats, Mixture
from impl.queries.domain import Domain, Workload
from impl.queries.parities import codings, to_conjunctions

_FEW_ROWS = 64


def of_columns(kernel: Kernel) -> Mixture:
    """Independent columns, each as near to its noisy counts as a distribution can be."""
    domain, workload = kernel.domain, Workload(kernel.domain, 1)
    shares = to_conjunctions(workload, parities.noisy_parities(kernel, workload).values)
    columns = [
        own.clip(0, 1) if attribute.levels is None else nearest_distribution(own)
        for attribute, own in zip(
            domain.attributes, np.split(shares, domain.starts[1:-1]), strict=True
        )
    ]
    return Mixture.rounded(domain, [1], np.concatenate(columns)[:, None])


def is_tiny(domain: Domain) -> bool:
    """Whether there are very few different rows."""
    return _cells(domain) <= _FEW_ROWS


def suits_rows(workload: Workload, rows: int, allowance: Allowance) -> bool:
    """Whether `of_rows` is the way: on a tiny domain, or if pure with some rows to each cell."""
    most = min(8 ** min(4, workload.way + 1), rows * allowance.amount / 2) * allowance.is_pure
    return _cells(workload.domain) <= max(_FEW_ROWS, most)


def _cells(domain: Domain) -> int:
    return prod(len(attribute.values) for attribute in domain.attributes)


def of_rows(kernel: Kernel, workload: Workload) -> Mixture:
    """A share for each possible row. Laplace noise is least on the one table of all columns."""
    domain = workload.domain
    rows = np.array(list(product(*(range(len(a.values)) for a in domain.attributes))))
    rows = rows[domain.are_possible(rows)]
    if kernel.allowance.is_pure:
        marginal = Marginal.whole(domain, range(len(domain.attributes)))
        [table] = measure(kernel, [marginal])
        cells = domain.indicators(rows) @ marginal.codes(domain)
        shares = nearest_distribution(table.values.ravel()[cells])
    else:
        noisy = parities.noisy_parities(kernel, workload, to_fit=True)
        shares = _least_squares(noisy, domain.indicators(rows))
    return Mixture.of_rows(domain, rows[shares > 0], shares[shares > 0])


def _least_squares(noisy: parities.NoisyParities, indicators: Any) -> Floats:
    from scipy.optimize import nnls  # Slow to load.

    workload = noisy.workload
    slopes, shifts = codings(workload.domain, noisy.centred)
    codes = indicators * slopes - shifts
    of_rows = np.hstack([codes[:, block].prod(axis=2) for block in workload.blocks()])
    # With shares that add up to 1, the misfit is linear in them. So their sum can be one more
    # term of the loss: that shrinks the best shares by a common factor, and changes nothing else.
    misfit = (of_rows - noisy.values) / np.repeat(np.sqrt(noisy.variances), workload.sizes)
    misfit /= np.abs(misfit).max() or 1
    wanted = np.append(np.zeros(workload.size), 1)
    shares: Floats = nnls(np.vstack([misfit.T, np.ones(len(codes))]), wanted, maxiter=10_000)[0]
    return shares

"""What `denoised` measures on a categorical table, and the rows that it fits.

There the pairs of columns say nearly everything, and a cell of three is mostly smaller than its
noise. So the pairs get most of the budget, and the triples only show where those mislead badly.
"""

import numpy as np

from impl.kernel.accounting import Allowance
from impl.methods import parities
from impl.methods.parities import NoisyParities
from impl.methods.shrinkage import mended_pairs
from impl.models.mixture import Floats, Mixture
from impl.models.regression import regressed
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import IndexArray, Workload

LAST_ORDER = 0.002
"""How much the errors of triples count in planning the noise. They then get about a sixth."""

_FEWEST_ROWS, _MOST_ROWS = 5000, 60_000
_MOST_WORK = 250_000_000  # Rows times columns times indicators.
_WIDEST, _MOST_MEASURED, _MOST_ASKED = 1200, 1_500_000, 6_000_000
_LEAST_WIDTH = 2.5  # Indicators to a column.
_LEAST_NOISE = 8  # In held rows. The regressions cannot follow a finer measurement.
_MOST_NOISE = 0.05  # As a share. Beyond it, choosing what to measure does better.
_FEW_CELLS, _FINE = 200_000, 0.004  # A mixture gains by so few triples, measured so well.


def held_rows(workload: Workload, rows: int, allowance: Allowance) -> int:
    """How many rows to fit, or 0 where a mixture does better."""
    domain, columns = workload.domain, len(workload.domain.attributes)
    most = min(_MOST_ROWS, _MOST_WORK // (columns * domain.width))
    if allowance.is_pure or workload.way == 1 or workload.size > _MOST_ASKED:
        return 0
    if not _LEAST_WIDTH * columns <= domain.width <= _WIDEST or most < _FEWEST_ROWS:
        return 0
    is_small = workload.way > 2 and workload.size <= _FEW_CELLS
    if is_small and parities.forecast(workload, rows, allowance) < _FINE:
        return 0
    count = min(max(rows, _FEWEST_ROWS), most)
    noise = parities.forecast(Workload(domain, 2), rows, allowance)
    # A mixture follows many triples less closely than the rows do, however fine their noise.
    least = 0 if workload.way == 3 and workload.size > _FEW_CELLS else _LEAST_NOISE / count
    return count if least <= noise <= _MOST_NOISE else 0


def measured(workload: Workload) -> Workload:
    """The pairs, and the triples if they are asked for and not too many."""
    longest = Workload(workload.domain, min(3, workload.way))
    return longest if longest.size <= _MOST_MEASURED else Workload(workload.domain, 2)


def fitted_rows(
    noisy: NoisyParities, mixture: Mixture, rows: int, count: int, rng: np.random.Generator
) -> DrawnRows:
    """`count` rows with the mixture's pairs of columns, mended by the measurements."""
    workload, domain = noisy.workload, noisy.workload.domain
    cells, variances = noisy.solved()
    places, (first, second) = np.diag(np.arange(domain.width)), workload.of_length(2).T
    places[first, second] = places[second, first] = domain.width + np.arange(len(first))
    fitted = np.concatenate([mixture.estimate(block) for block in Workload(domain, 2).blocks()])
    pairs = mended_pairs(domain, fitted[places], cells[places], variances[places], rows)

    def correct(triples: IndexArray, shares: Floats) -> Floats:
        """Most of each residual that noise would seldom make in any cell, and none of others."""
        ranks = workload.rank(triples)
        residuals = cells[ranks] - shares
        strays = residuals**2 > 2 * np.log(2 * workload.size) * variances[ranks]
        return np.asarray(0.8 * residuals * strays)

    return regressed(domain, pairs, count, correct if workload.way > 2 else None, rng)

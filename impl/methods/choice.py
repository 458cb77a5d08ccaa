"""Which method `auto` runs. It is told the public numbers, and never the table."""

from impl.accounting import Allowance
from impl.domain import Workload
from impl.methods import denoised, parities
from impl.methods.fitting.parity_evidence import matrix_cells


def choose(workload: Workload, rows: int, allowance: Allowance) -> str:
    """The name of the method that is expected to err least."""
    if matrix_cells(workload) > denoised.MAX_CELLS:
        return "adaptive"
    return "denoised" if parities.forecast(workload, rows, allowance) < 0.02 else "adaptive"

"""The methods by name, and which of them `auto` runs. The choice reads only public numbers."""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from impl.kernel import Kernel, sensitivity
from impl.kernel.accounting import Allowance
from impl.kernel.shares import noise_variance
from impl.methods import adaptive, categorical, chosen_tables, denoised, independent, parities
from impl.methods.exact_fits import suits_rows
from impl.models.listed import MAX_STORED, ListedAnswers
from impl.models.mixture import Mixture
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Workload
from impl.queries.marginals import Marginals

Method = Callable[[Kernel, Workload, np.random.Generator], ListedAnswers | Mixture | DrawnRows]
"""Spends the kernel's budget on a synopsis. The generator only steers, and may be public."""

METHODS: dict[str, Method] = {
    "adaptive": adaptive.synopsis,
    "denoised": denoised.synopsis,
    "parities": parities.synopsis,
    "independent": independent.synopsis,
}

MODELS = ("auto", "adaptive", "denoised", "chosen")
"""These release a distribution, so they can draw rows. `auto` runs `chosen` on marginals."""

# Up to this much noise on an answer, measuring everything beats choosing what to measure.
_MEASURED_WELL, _MEASURED_WELL_IF_PURE = 0.012, 0.001
_FEW = 200  # The adaptive rounds measure more cells than this.
_SLOW_TO_FIT, _WORTH_THE_WAIT = 700_000, 0.002


def choose(workload: Workload | Marginals, rows: int, allowance: Allowance) -> str:
    """The name of the method that is expected to err least, among those that release a model."""
    if isinstance(workload, Marginals):
        return "chosen"
    if workload.way == 1 or workload.size <= _FEW or suits_rows(workload, rows, allowance):
        return "denoised"
    if categorical.held_rows(workload, rows, allowance):
        return "denoised"
    if workload.size > denoised.MAX_FITTED:
        return "adaptive"
    limit = _MEASURED_WELL_IF_PURE if allowance.is_pure else _MEASURED_WELL
    limit = min(limit, _WORTH_THE_WAIT) if workload.size > _SLOW_TO_FIT else limit
    return "denoised" if parities.forecast(workload, rows, allowance) < limit else "adaptive"


class Forecast(NamedTuple):
    """The `method` that would run, and as shares its mean error and its largest, negations too."""

    method: str
    typical: float
    worst: float


def forecast(
    workload: Workload | Marginals, rows: int, allowance: Allowance, method: str = "auto"
) -> Forecast:
    """A rough guess from public numbers, for one of `METHODS` or `auto`. It promises nothing.

    The noise of a measurement is known. What a fit leaves of it is a rule of thumb from the tables
    of docs/accuracy.md, in terms of the noise that the whole budget would put on one-way counts.
    """
    method = choose(workload, rows, allowance) if method == "auto" else method
    pure, columns = allowance.is_pure, len(workload.domain.attributes)

    def deviation(moved: sensitivity.Sensitivity) -> float:
        return float(noise_variance(allowance, rows, **moved._asdict()) ** 0.5)

    if isinstance(workload, Marginals):
        parts = 1 / np.array(chosen_tables.shares(workload, pure), dtype=np.float64)
        noise = deviation(sensitivity.of_tables(1)) * float(np.mean(parts if pure else parts**0.5))
    elif method == "independent":
        noise = deviation(sensitivity.of_workload(workload))
    elif workload.size > MAX_STORED:
        noise = 1
    else:
        noise = parities.forecast(workload, rows, allowance)
    odds = log(2 * workload.size)
    typical, worst = 0.8 * noise, noise * (0.7 * odds if pure else (2 * odds) ** 0.5)
    if method == "chosen":
        typical, worst = typical / 2, worst * 1.5
    elif isinstance(workload, Workload) and method in MODELS and workload.way > 1:
        one_way = parities.forecast(Workload(workload.domain, 1), rows, allowance)
        fitted = 10.5 * one_way * min(1, columns / 16) ** 0.5
        fitted = min(fitted, (0.13 * fitted) ** 0.5)  # Under great noise the prior takes over.
        if pure:
            fitted = 2.3 * one_way**0.68 * (workload.way / 2) ** 0.25
        cells = (workload.domain.width / columns) ** workload.way
        if method == "denoised" and pure:  # The fit cannot make up for so much noise.
            fitted = max(fitted, noise)
        # Very fine measurements show more detail than a fit can guess, or quite follow.
        typical = max(min(typical, fitted / 8 / cells**0.25), min(typical / 2, 1e-5))
        # Where there are many small cells, a large one errs by the noise of all those around it.
        crowding = min(1.7, cells**0.1) if pure else min(3, max(1, cells / 50) ** 0.3)
        least = min(2 * worst, 2e-4)
        if method == "denoised" and categorical.held_rows(workload, rows, allowance):
            # Mended pairs escape that. But under fine noise the rows' own error begins to show.
            crowding = (crowding if workload.way > 2 else 1) * max(1, 1e-3 / one_way) ** 0.4
            least = 0.003
        worst = max(min(worst, fitted) * crowding, least)
    return Forecast(method, float(min(typical, 0.5)), float(min(worst, 1)))

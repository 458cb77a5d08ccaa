"""The second baseline: weighted noise on parities.

A conjunction is an average of parities, which cancels much of their noise. And the few low-order
parities, which serve many conjunctions, can be measured more closely than the rest.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from impl.kernel import Kernel, sensitivity
from impl.kernel.accounting import Allowance
from impl.kernel.shares import noise_variance, to_shares
from impl.models.listed import ListedAnswers, require_storable
from impl.models.mixture import Floats
from impl.queries.domain import Workload
from impl.queries.parities import coding, codings, substitute, to_conjunctions, without_slack
from impl.text.progress import paced

_LEAST_WEIGHT = 64  # Weights are whole numbers; this makes their rounding harmless.
_LEAN = 1.5


@dataclass(frozen=True)
class Weighting:
    """Parities of order j are multiplied by `weights[j - 1]`, and then have these bounds."""

    weights: tuple[int, ...]
    l1: int
    l2_squared: int
    centred: bool = False

    def variances(self, rows: int, allowance: Allowance) -> tuple[float, ...]:
        """For each order, the variance of a noisy parity as a share of the rows."""
        return tuple(
            noise_variance(allowance, weight * rows, l1=self.l1, l2_squared=self.l2_squared)
            for weight in self.weights
        )


@dataclass(frozen=True)
class NoisyParities:
    """Each parity over the number of rows, in the workload's order, and each order's variance."""

    workload: Workload
    values: Floats
    variances: tuple[float, ...]
    centred: bool = False
    pure: bool = False

    def up_to(self, way: int) -> "NoisyParities":
        """Only the lower orders."""
        lower = Workload(self.workload.domain, way)
        values, variances = self.values[: lower.size], self.variances[:way]
        return replace(self, workload=lower, values=values, variances=variances)

    def solved(self) -> tuple[Floats, Floats]:
        """From centred parities, each conjunction's unbiased estimate, and its variance."""
        workload, (slopes, shifts) = self.workload, codings(self.workload.domain, True)
        values, variances = self.values.copy(), np.repeat(self.variances, workload.sizes)
        without_slack(workload, values, variances)
        variances = substitute(workload, variances, 0, slopes**-2.0, (shifts / slopes) ** 2)
        return to_conjunctions(workload, values, True), variances


@lru_cache(maxsize=16)
def weighting(workload: Workload, pure: bool, to_fit: bool = False, last: float = 1) -> Weighting:
    """The weights with the least mean squared error over the workload, by a local search.

    Floats only steer the search. The kernel works out the sensitivities of its result exactly.

    Parities `to_fit` a model to are centred where that helps, and lean to the lower orders: a model
    can guess much of an order from those below it. The highest order's errors count `last` times.
    """
    centred = to_fit and not pure and workload.way > 1 and not workload.domain.is_binary
    moves = (
        sensitivity.absolute_moves(workload)
        if pure
        else sensitivity.squared_moves(workload, centred)
    )
    power, costs = 1 if pure else 2, moves.astype(np.float64).clip(1)
    usage = _usage(workload, centred) / (_LEAN if to_fit else 1) ** np.arange(workload.way)
    usage[-1] *= last

    def loss(weights: Floats) -> float:
        return float((costs @ weights**power).max() ** (2 / power) * (usage / weights**2).sum())

    best = (usage / costs.max(axis=0)) ** (1 / (power + 2))
    # The cost is a maximum, so its ridges can be followed only by moving two weights at once.
    axes = np.eye(workload.way)
    directions = [*axes, *(a - b / s for a in axes for b in axes for s in (1, 3, 9, 27))]
    for stride in paced(0.8 ** np.arange(20), "Planning the noise", 20):
        for direction in directions:
            step = np.exp(stride * direction)
            best = min(best, best * step, best / step, key=loss)
    weights = tuple(round(weight) for weight in (best / best.min() * _LEAST_WEIGHT).tolist())
    return Weighting(weights, *sensitivity.of_parities(workload, weights, centred), centred)


def forecast(workload: Workload, rows: int, allowance: Allowance) -> float:
    """The root mean squared error over the workload, before answers are clipped to [0, 1]."""
    variances = weighting(workload, allowance.is_pure).variances(rows, allowance)
    return float(np.sqrt(_usage(workload) @ variances / workload.size))


def noisy_parities(
    kernel: Kernel, workload: Workload, to_fit: bool = False, last: float = 1
) -> NoisyParities:
    """Spend the kernel's budget on one noisy look at all weighted parities."""
    pure, rows = kernel.allowance.is_pure, kernel.rows
    plan = weighting(workload, pure, to_fit, last)
    noisy = kernel.parities(workload.way, plan.weights, plan.centred)
    orders = zip(plan.weights, workload.offsets, workload.offsets[1:], strict=False)
    values = [to_shares(noisy[first:last], weight * rows) for weight, first, last in orders]
    variances = plan.variances(rows, kernel.allowance)
    return NoisyParities(workload, np.concatenate(values), variances, plan.centred, pure)


def synopsis(kernel: Kernel, workload: Workload, rng: np.random.Generator) -> ListedAnswers:
    """Measure the parities and solve for the conjunctions."""
    require_storable(workload, "parities")
    noisy = noisy_parities(kernel, workload)
    return ListedAnswers.rounded(workload, kernel.rows, to_conjunctions(workload, noisy.values))


def _usage(workload: Workload, centred: bool = False) -> Floats:
    """For each order, the sum of the squared coefficients of its parities in all conjunctions."""
    way = workload.way
    usage = np.zeros((way + 1, way + 1))  # By the conjunction's length and the parity's order.
    usage[0, 0] = 1
    for attribute in workload.domain.attributes:
        shorter = usage[:-1].copy()
        slope, shift = coding(attribute, centred)
        usage[1:] += shorter * attribute.width * (shift / slope) ** 2
        usage[1:, 1:] += shorter[:, :-1] * attribute.width / slope**2
    totals: Floats = usage.sum(axis=0)[1:]
    return totals

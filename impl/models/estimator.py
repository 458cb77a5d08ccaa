"""The one loop that fits a mixture to noisy measurements.

A measurement brings its `Likelihood`. A `Variant` gives its start, its step and its finish: the
Langevin chains sample around the best fits, and the refinement descends to one. All of this is
post-processing, on which neither privacy nor the certificate relies.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import ThreadpoolController

from impl.text.progress import paced

Singles = NDArray[np.float32]
Result = TypeVar("Result", covariant=True)

TINY = np.float32(1e-6)
"""The least chance whose logarithm is taken."""
LEAST_VARIANCE = 1e-7
"""No chain's mixture follows a real table more closely, so closer measurements count as this."""

_CORNER = 3.0

# Finding the loaded libraries takes longer than a small release, so it is done once.
_controller = cache(ThreadpoolController)


class Likelihood(Protocol):
    """Measurements with independent noise. The loss is their negative log-likelihood.

    `weights` is (components,) and `chances` is (indicators, components).
    """

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        """The loss's derivatives in the chances, each over its weight, and in the weights."""

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        """Gauss-Newton matrices among components: for each column's chances, and the weights."""


class Noise:
    """The likelihood of a measurement: Gaussian, or if `pure` Laplace with its corner rounded.

    Laplace noise is often far smaller than its variance suggests, and a fit that knows it learns up
    to twice as much from the same numbers.
    """

    def __init__(self, variance: ArrayLike, pure: bool, least: float = LEAST_VARIANCE) -> None:
        self._pure, raised = pure, np.add(variance, least).astype(np.float32)
        self._scale = np.sqrt(raised / 2)
        self.information = (1.5 if pure else 1) / raised

    def gradient(self, residuals: Singles) -> Singles:
        """Overwrite residuals with the loss's derivatives in them."""
        if self._pure:
            residuals *= _CORNER / self._scale
            np.tanh(residuals, out=residuals)
        residuals *= 1 / self._scale if self._pure else self.information
        return residuals


@dataclass(frozen=True)
class _Joint:
    """The product of some likelihoods, to a `power`: the inverse of the temperature."""

    factors: Sequence[Likelihood]
    power: float

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        return self._sums([factor.gradient(weights, chances) for factor in self.factors])

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        return self._sums([factor.curvature(chances) for factor in self.factors])

    def _sums(self, parts: Sequence[tuple[Singles, Singles]]) -> tuple[Singles, Singles]:
        of_chances = np.sum([self.power * part for part, _ in parts], axis=0)
        of_weights = np.sum([self.power * part for _, part in parts], axis=0)
        return of_chances, of_weights


class Variant(Protocol[Result]):
    """A way to move a mixture's parameters. It is preconditioned anew every `refresh` steps."""

    refresh: ClassVar[int]

    def start(self, steps: int) -> None:
        """Get ready for this many steps."""

    def precondition(self, likelihood: Likelihood) -> None:
        """Scale the coming steps to the curvature at the present point."""

    def step(self, number: int, likelihood: Likelihood) -> bool:
        """Move once. False if no move can help any more."""

    def finish(self) -> Result:
        """What was found."""


def burn_in(steps: int) -> int:
    """How many of a run's first steps only bring it into place."""
    return steps // 3


def estimate(
    variant: Variant[Result], likelihoods: Sequence[Likelihood], steps: int, temperature: float = 1
) -> Result:
    """Run `variant`, annealing from `temperature` down to 1 a little before the burn-in ends."""
    variant.start(steps)
    for number in paced(range(steps), "Fitting", steps):
        if number % variant.refresh == 0:
            still_hot = max(0, 1 - 1.2 * number / max(1, burn_in(steps)))
            joint = _Joint(likelihoods, temperature**-still_hot)
            variant.precondition(joint)
        if not variant.step(number, joint):
            break
    return variant.finish()


def one_thread() -> AbstractContextManager[Any]:
    """A fit is thousands of small matrix products, which more threads only slow down."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit

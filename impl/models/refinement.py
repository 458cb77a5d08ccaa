"""A larger mixture, moved towards measurements that are finer than a chain can follow.

The chains' few broad components miss the small groups of rows that a large table shows. So narrow
components are added, the more the finer the measurements are, and all are fitted by L-BFGS.
"""

from collections import deque
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from impl.models.estimator import Likelihood, Singles, estimate
from impl.models.impossible import avoiding
from impl.models.mixture import UNIT, Mixture

_LEAST_GAP = 0.15
_MOST_ADDED = 1024
_MOST_STEPS = 600
_MOST_WORK = 3.5e10  # Measurements times components times steps.
_NARROW = 0.7
_MEMORY = 12
_LONGEST_MOVE = 0.2


def refined(
    mixture: Mixture, target: Sequence[Likelihood], size: int, gap: float, rng: np.random.Generator
) -> Mixture:
    """Fit `size` target values, which are `gap` deviations of their noise from the mixture's."""
    if gap < _LEAST_GAP:
        return mixture
    domain, gap = mixture.domain, min(gap, 100)
    added = int(min(150 * gap, _MOST_ADDED, size / 4, _MOST_WORK / _MOST_STEPS / size))
    steps = min(100 + 100 * gap, _MOST_STEPS, _MOST_WORK / size / (len(mixture.weights) + added))
    share, chances = min(0.1, gap / 30), mixture.chances / UNIT
    typical = chances @ mixture.weights[:, None] / UNIT
    narrow = _NARROW * mixture.sample_rows(added, rng).T + (1 - _NARROW) * typical
    weights = np.append(mixture.weights / UNIT * (1 - share), np.full(added, share / max(1, added)))
    larger = Mixture.rounded(domain, weights, np.hstack([chances, narrow]))
    return estimate(_Descent(avoiding(larger, rng)), target, int(steps))


class _Descent:
    """L-BFGS on the square roots of each column's chances, above those of the weights.

    A 0 stays 0. SciPy's L-BFGS needs the loss, whose changes single precision loses, and takes no
    preconditioner.
    """

    refresh: ClassVar[int] = 10

    def __init__(self, mixture: Mixture) -> None:
        domain = self._domain = mixture.domain
        levels = [mixture.levels(a) for a in range(len(domain.attributes))]
        shares = np.vstack([*levels, mixture.weights / UNIT])
        self._point = np.sqrt(shares + (0 if domain.impossible else 1e-7)).astype(np.float32)
        self._counts = list(map(len, levels))
        self._starts = np.cumsum([0, *self._counts[:-1]])
        self._indicators = np.arange(domain.width) + np.cumsum(domain.binary_indicators)

    def start(self, steps: int) -> None:
        self._slope: Singles | None = None
        self._history: deque[tuple[Singles, Singles, float]] = deque(maxlen=_MEMORY)

    def precondition(self, likelihood: Likelihood) -> None:
        """About the inverse of the loss's curvature in each root."""
        weights, shares = self._mixture()
        weights, shares = weights + 0.1 / len(weights), shares + 0.05
        self._scales = np.vstack([1 / (weights**2 * shares), 1 / weights]) / len(weights) ** 2

    def step(self, number: int, likelihood: Likelihood) -> bool:
        slope = self._gradient(likelihood, self._point) if self._slope is None else self._slope
        move = self._direction(slope)
        longest = float(np.abs(move).max())
        if not 1e-7 < longest < np.inf:
            return False
        move *= min(1, _LONGEST_MOVE / longest) if self._history else 0.01 / longest
        after = self._gradient(likelihood, self._point + move)
        falling, rising = float(np.vdot(slope, move)), float(np.vdot(after, move))
        if rising > falling:
            self._history.append((move, after - slope, rising - falling))
        if falling < 0 and rising > -0.9 * falling:  # It overshot: go back to where it was level.
            move = move * (falling / (falling - rising))
            after = self._gradient(likelihood, self._point + move)
        self._point, self._slope = self._point + move, after
        return True

    def finish(self) -> Mixture:
        weights, shares = self._mixture()
        return Mixture.rounded(self._domain, weights, shares[self._indicators])

    def _direction(self, slope: Singles) -> Singles:
        """The two-loop recursion."""
        move, parts = -slope, []
        for moved, change, curvature in reversed(self._history):
            parts.append(np.vdot(moved, move) / curvature)
            move -= parts[-1] * change
        move *= self._scales
        if self._history:
            _, change, curvature = self._history[-1]
            move *= curvature / np.vdot(change, self._scales * change)
        for (moved, change, curvature), part in zip(self._history, parts[::-1], strict=True):
            move += (part - np.vdot(change, move) / curvature) * moved
        return move

    def _gradient(self, likelihood: Likelihood, roots: Singles) -> Singles:
        squares = roots**2
        sums, total = self._sums(squares[:-1]), squares[-1].sum()
        shares, weights = squares[:-1] / sums, squares[-1] / total
        slopes, chances = np.zeros_like(roots), shares[self._indicators] + 1e-9
        slopes[self._indicators], slopes[-1] = likelihood.gradient(weights, chances)
        slopes[:-1] = (slopes[:-1] - self._sums(slopes[:-1] * shares)) * (weights / sums)
        slopes[-1] = (slopes[-1] - weights @ slopes[-1]) / total
        return np.asarray(slopes * roots)

    def _mixture(self) -> tuple[Singles, Singles]:
        """The weights, and the chance of every value of every column."""
        squares = self._point**2
        return squares[-1] / squares[-1].sum(), squares[:-1] / self._sums(squares[:-1])

    def _sums(self, values: Singles) -> Singles:
        return np.repeat(np.add.reduceat(values, self._starts), self._counts, axis=0)

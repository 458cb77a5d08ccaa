"""A larger mixture, moved towards measurements that are finer than a chain can follow.

The chains' few broad components miss the small groups of rows that a large table shows. So narrow
components are added, the more the finer the measurements are, and all are fitted by L-BFGS.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from impl.models.fitting import Evidence, Singles
from impl.models.impossible import avoiding
from impl.models.mixture import UNIT, Mixture
from impl.text.progress import paced

_LEAST_GAP = 0.15
_MOST_ADDED = 1024
_MOST_STEPS = 600
_MOST_WORK = 3.5e10  # Measurements times components times steps.
_NARROW = 0.7
_MEMORY = 12
_LONGEST_MOVE = 0.2


def refined(
    mixture: Mixture, target: Sequence[Evidence], size: int, gap: float, rng: np.random.Generator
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
    roots = _Roots(avoiding(larger, rng), target)
    best = _minimised(roots.start, roots.gradient, roots.scales, int(steps))
    return Mixture.rounded(domain, *roots.mixture(best))


class _Roots:
    """Square roots of each column's chances, above those of the weights. A 0 stays 0."""

    def __init__(self, mixture: Mixture, target: Sequence[Evidence]) -> None:
        domain, self._target = mixture.domain, target
        levels = [mixture.levels(a) for a in range(len(domain.attributes))]
        shares = np.vstack([*levels, mixture.weights / UNIT])
        self.start = np.sqrt(shares + (0 if domain.impossible else 1e-7)).astype(np.float32)
        self._counts = list(map(len, levels))
        self._starts = np.cumsum([0, *self._counts[:-1]])
        self._indicators = np.arange(domain.width) + np.cumsum(domain.binary_indicators)

    def mixture(self, roots: Singles) -> tuple[Singles, Singles]:
        squares = roots**2
        chances = squares[:-1] / self._sums(squares[:-1])
        return squares[-1] / squares[-1].sum(), chances[self._indicators]

    def gradient(self, roots: Singles) -> Singles:
        squares = roots**2
        sums, total = self._sums(squares[:-1]), squares[-1].sum()
        shares, weights = squares[:-1] / sums, squares[-1] / total
        slopes = np.zeros_like(roots)
        for item in self._target:
            of_chances, of_weights = item.gradient(weights, shares[self._indicators] + 1e-9)
            slopes[self._indicators] += of_chances
            slopes[-1] += of_weights
        slopes[:-1] = (slopes[:-1] - self._sums(slopes[:-1] * shares)) * (weights / sums)
        slopes[-1] = (slopes[-1] - weights @ slopes[-1]) / total
        return np.asarray(slopes * roots)

    def scales(self, roots: Singles) -> Singles:
        """About the inverse of the loss's curvature in each root."""
        squares = roots**2
        weights = squares[-1] / squares[-1].sum() + 0.1 / roots.shape[1]
        shares = squares[:-1] / self._sums(squares[:-1]) + 0.05
        scales: Singles = np.vstack([1 / (weights**2 * shares), 1 / weights]) / len(weights) ** 2
        return scales

    def _sums(self, values: Singles) -> Singles:
        return np.repeat(np.add.reduceat(values, self._starts), self._counts, axis=0)


def _minimised(
    point: Singles,
    gradient: Callable[[Singles], Singles],
    scales_at: Callable[[Singles], Singles],
    steps: int,
) -> Singles:
    """L-BFGS. SciPy's needs the loss, whose changes single precision loses, and has no scales."""
    slope = gradient(point)
    history: deque[tuple[Singles, Singles, float]] = deque(maxlen=_MEMORY)
    for step in paced(range(steps), "Refining", steps):
        if step % 10 == 0:
            scales = scales_at(point)
        move, parts = -slope, []
        for moved, change, curvature in reversed(history):
            parts.append(np.vdot(moved, move) / curvature)
            move -= parts[-1] * change
        move *= scales
        if history:
            _, change, curvature = history[-1]
            move *= curvature / np.vdot(change, scales * change)
        for (moved, change, curvature), part in zip(history, parts[::-1], strict=True):
            move += (part - np.vdot(change, move) / curvature) * moved
        longest = float(np.abs(move).max())
        if not 1e-7 < longest < np.inf:
            break
        move *= min(1, _LONGEST_MOVE / longest) if history else 0.01 / longest
        after = gradient(point + move)
        falling, rising = float(np.vdot(slope, move)), float(np.vdot(after, move))
        if rising > falling:
            history.append((move, after - slope, rising - falling))
        if falling < 0 and rising > -0.9 * falling:  # It overshot: go back to where it was level.
            move = move * (falling / (falling - rising))
            after = gradient(point + move)
        point, slope = point + move, after
    return point

"""From counts to bounds on ε.

If an event has probability p on one input and q on its neighbour, (ε, δ)-privacy demands
ε ≥ ln((p − δ)/q). A verdict rests on `limits` alone; `rough_bounds` only steers the search.
"""

import bisect
import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.outputs.batches import Floats


def limits(hits: int, neighbour_hits: int, samples: int, risk: float) -> tuple[float, float]:
    """One-sided Clopper–Pearson bounds, under p and over q, each wrong with chance `risk`/2."""
    from scipy.special import betainccinv, betaincinv  # slow to import, and workers do without

    if hits == 0 or neighbour_hits == samples:
        return 0.0, 1.0
    least = float(betaincinv(hits, samples - hits + 1, risk / 2))
    return least, float(betainccinv(neighbour_hits + 1, samples - neighbour_hits, risk / 2))


def exact_bound(hits: int, neighbour_hits: int, samples: int, delta: float, risk: float) -> float:
    """A lower bound on ε that is wrong with probability at most `risk`, and is at least 0."""
    least, most = limits(hits, neighbour_hits, samples, risk)
    return math.log((least - delta) / most) if least - delta > most else 0.0


def gaussian_bound(hits: int, neighbour_hits: int, samples: int, risk: float) -> float:
    """A lower bound on the μ of Gaussian differential privacy."""
    least, most = limits(hits, neighbour_hits, samples, risk)
    return NormalDist().inv_cdf(least) - NormalDist().inv_cdf(most) if least > most else 0.0


def rough_bounds(
    hits: NDArray[Any],
    neighbour_hits: NDArray[Any],
    samples: int,
    delta: float,
    width: float | Floats,
) -> Floats:
    """The same for many events, by Wilson intervals of `width` deviations; −inf where hopeless."""

    def limit(count: NDArray[Any], sign: int) -> Floats:
        spread = np.sqrt(count * (1 - count / samples) + width**2 / 4)
        return np.asarray((count + width**2 / 2 + sign * width * spread) / (samples + width**2))

    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(limit(hits, -1) - delta, 0) / limit(neighbour_hits, 1)))


def detectable_epsilon(
    probability: float, samples: int, epsilon: float, delta: float, risk: float
) -> float | None:
    """The least true ε that is confirmed to exceed `epsilon` at least 9 times in 10.

    The event has `probability` on the first input. None if no ε would be enough.
    """
    from scipy.special import betaincinv

    # Each count is on the right side of its 5% quantile with probability 0.95.
    hits = _low_count(probability, samples)
    allowed = _last_true(lambda k: exact_bound(hits, k, samples, delta, risk) > epsilon, samples)
    if allowed < 0 or probability <= delta:
        return None
    return math.log((probability - delta) / betaincinv(allowed + 1, samples - allowed, 0.05))


def rarest_visible(samples: int, epsilon: float, delta: float, risk: float) -> float | None:
    """The least frequency at which an event that the neighbour never shows refutes `epsilon`."""
    too_few = _last_true(lambda k: exact_bound(k, 0, samples, delta, risk) <= epsilon, samples)
    return (too_few + 1) / samples if too_few < samples else None


def _low_count(probability: float, samples: int) -> int:
    """The largest count that is reached with probability at least 0.95."""
    from scipy.special import betainc

    return _last_true(
        lambda k: k == 0 or float(betainc(k, samples - k + 1, probability)) >= 0.95, samples
    )


def _last_true(holds: Callable[[int], bool], most: int) -> int:
    """The last of 0…`most` for which `holds`, given that it holds up to a point; −1 if none."""
    return bisect.bisect_left(range(most + 1), True, key=lambda k: not holds(k)) - 1

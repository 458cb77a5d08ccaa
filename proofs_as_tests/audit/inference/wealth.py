"""Evidence against a privacy claim, from guesses of which input each run had.

The runs come in twos, one on each input. Under (ε, δ)-privacy a guess made from the output has
E[right − e^ε·wrong] ≤ δ on average over the two. So a gambler who stakes a fixed share of her
wealth on that cannot expect to gain from two runs, and by Ville's inequality she ever reaches
1/risk times her start with probability at most `risk`. That holds whenever she stops, and however
the guesses were chosen from earlier runs.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.outputs.batches import Floats

_STAKES = np.array([0.03, 0.08, 0.16, 0.28, 0.45, 0.65, 0.85, 0.99])


def log_mean_exp(values: Any) -> float:
    """The logarithm of an average of wealths, which is a wealth again."""
    return float(np.logaddexp.reduce(np.ravel(values)) - math.log(np.size(values)))


def log_wealth(right: Any, wrong: Any, runs: float, epsilon: float, delta: float) -> float:
    """The log of the average wealth, over some stakes and over guessers with these counts."""
    right, wrong = np.reshape(right, (-1, 1)), np.reshape(wrong, (-1, 1))
    bets = _STAKES / (math.exp(min(epsilon, 700)) + delta)
    gains = right * np.log1p(bets * (1 - delta)) + wrong * np.log1p(-_STAKES)
    return log_mean_exp(gains + (runs - right - wrong) * np.log1p(-bets * delta))


def for_group(epsilon: float, delta: float, distance: int) -> tuple[float, float]:
    """What (ε, δ) promises for inputs that are `distance` neighbours apart."""
    loss = distance * epsilon
    if not delta or not epsilon:
        return loss, min(1.0, distance * delta)
    growth = math.expm1(min(loss, 700)) / math.expm1(min(epsilon, 700))
    return loss, min(1.0, delta * growth)


def greatest(holds: Callable[[float], bool], most: float = 1e4) -> float:
    """The greatest number from 0 to `most` that `holds`, given that all below it do; or 0."""
    low, high = 0.0, most
    for _ in range(55 if holds(low) else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def least_runs(loss: float, risk: float) -> float:
    """The runs in which a guess that is always right refutes this loss."""
    return (2 - math.log(risk)) / math.log1p(math.exp(-min(loss, 700)))


def rough_evidence(
    hits: NDArray[Any], neighbour_hits: NDArray[Any], samples: Any, epsilon: float, delta: float
) -> Floats:
    """About the log wealth of the best stake on an event with these counts. It only steers."""
    unexplained = np.maximum(hits - delta * samples, 1e-9)
    against = neighbour_hits + 1e-9
    total = unexplained + against
    log_right = -np.logaddexp(0, -epsilon)
    gain = unexplained * (np.log(unexplained / total) - log_right)
    gain += against * (np.log(against / total) - log_right + epsilon)
    ahead = np.log(unexplained / against) > epsilon
    return np.asarray(np.where(ahead, gain * unexplained / (hits + 1e-9), 0.0))


def gaussian_delta(mu: float, epsilon: float) -> float:
    """The δ at ε of Gaussian noise whose means are μ deviations apart (Balle and Wang, 2018)."""

    def tail(x: float) -> float:
        return math.erfc(x / math.sqrt(2)) / 2

    return tail(epsilon / mu - mu / 2) - math.exp(epsilon) * tail(epsilon / mu + mu / 2)


def gaussian_limit(epsilon: float, delta: float) -> float:
    """The greatest μ at which Gaussian noise is (ε, δ)-private."""
    return greatest(lambda mu: not mu or gaussian_delta(mu, epsilon) <= delta, 100)

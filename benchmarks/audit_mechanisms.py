"""The 20 mechanisms of the DP-Sniper benchmark (Bichsel, Steffen, Bogunovic and Vechev, 2021).

Written from their descriptions, all at ε = 0.1. Each is `name(answers, n, rng)` and returns n
outputs. The sparse vector variants are Algorithms 1 to 6 of Lyu, Su and Li, 2017.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = 0.1
BELOW, STOPPED = -1000.0, -2000.0


def _laplace(rng: Generator, scale: float, *shape: int) -> Array:
    """A difference of exponentials, which NumPy draws faster than its own Laplace noise."""
    return scale * (rng.standard_exponential(shape) - rng.standard_exponential(shape))


def _noisy(answers: Array, n: int, rng: Generator, scale: float) -> Array:
    """One row for each answer, one column for each of the n runs."""
    noisy: Array = answers[:, None] + _laplace(rng, scale, len(answers), n)
    return noisy


def laplace(answers: Array, n: int, rng: Generator) -> Array:
    return _noisy(answers, n, rng, 1 / EPSILON).ravel()


def truncated_geometric(answers: Array, n: int, rng: Generator) -> Array:
    """Two-sided geometric noise of ratio 1 + 2^−3, clamped to 0…5."""
    stop = 1 - 1 / (1 + 2**-3)
    return np.asarray(
        np.clip(int(answers[0]) + rng.geometric(stop, n) - rng.geometric(stop, n), 0, 5)
    )


def noisy_hist_1(answers: Array, n: int, rng: Generator) -> Array:
    return _noisy(answers, n, rng, 1 / EPSILON).T


def noisy_hist_2(answers: Array, n: int, rng: Generator) -> Array:
    return _noisy(answers, n, rng, EPSILON).T


def _one_sided(answers: Array, n: int, rng: Generator) -> Array:
    noisy: Array = answers[:, None] + rng.exponential(2 / EPSILON, (len(answers), n))
    return noisy


def report_noisy_max_1(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(_noisy(answers, n, rng, 2 / EPSILON).argmax(axis=0))


def report_noisy_max_2(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(_one_sided(answers, n, rng).argmax(axis=0))


def report_noisy_max_3(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(_noisy(answers, n, rng, 2 / EPSILON).max(axis=0))


def report_noisy_max_4(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(_one_sided(answers, n, rng).max(axis=0))


def _stopped(hits: Array, cutoff: int) -> Array:
    """Where `cutoff` hits have come before."""
    stopped = np.empty_like(hits)
    so_far = np.zeros(hits.shape[1], dtype=np.int8)
    for row, hit in enumerate(hits):
        stopped[row] = so_far >= cutoff
        so_far += hit
    return stopped


def _flags(hits: Array, cutoff: int) -> Array:
    """1 for a hit, 0 for a miss, and −1 after the cut-off."""
    return np.asarray((hits.view(np.int8) | -_stopped(hits, cutoff).view(np.int8)).T)


def svt_1(answers: Array, n: int, rng: Generator) -> Array:
    threshold = 0.5 + _laplace(rng, 2 / EPSILON, n)
    return _flags(_noisy(answers, n, rng, 4 / EPSILON) >= threshold, 1)


def svt_2(answers: Array, n: int, rng: Generator) -> Array:
    """The threshold is redrawn after each hit; with a cut-off of 1 no query meets the new one."""
    threshold = 1 + _laplace(rng, 2 / EPSILON, n)
    return _flags(_noisy(answers, n, rng, 4 / EPSILON) >= threshold, 1)


def svt_3(answers: Array, n: int, rng: Generator, cutoff: int = 1) -> Array:
    noisy = _noisy(answers, n, rng, 2 * cutoff / EPSILON)
    hits = noisy >= 1 + _laplace(rng, 2 / EPSILON, n)
    return np.where(_stopped(hits, cutoff), STOPPED, np.where(hits, noisy, BELOW)).T


def svt_4(answers: Array, n: int, rng: Generator, cutoff: int = 1) -> Array:
    threshold = 1 + _laplace(rng, 4 / EPSILON, n)
    return _flags(_noisy(answers, n, rng, 4 / (3 * EPSILON)) >= threshold, cutoff)


def svt_5(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(answers[:, None] >= 1 + _laplace(rng, 2 / EPSILON, n)).T


def svt_6(answers: Array, n: int, rng: Generator) -> Array:
    return np.asarray(_noisy(answers, n, rng, 2 / EPSILON) >= 1 + _laplace(rng, 2 / EPSILON, n)).T


def _bloom_filter(value: float) -> Array:
    """20 bits and 4 hashes, chosen so that the filters of consecutive values differ in 6 bits."""
    bits = np.zeros((20, 1), dtype=np.bool_)
    bits[[7 * (3 * int(value) + hash_number) % 20 for hash_number in range(4)]] = True
    return bits


def _permanent_response(value: float, n: int, rng: Generator, f: float) -> Array:
    """Each bit becomes 1 with probability f/2, becomes 0 with probability f/2, or else stays."""
    chance = np.where(_bloom_filter(value), 1 - f / 2, f / 2)
    return np.asarray(rng.random((20, n)) < chance)


def rappor(answers: Array, n: int, rng: Generator) -> Array:
    permanent = _permanent_response(answers[0], n, rng, 0.75)
    draws = rng.random((20, n))
    return np.asarray((draws < 0.45) | (permanent & (draws < 0.55))).T


def one_time_rappor(answers: Array, n: int, rng: Generator) -> Array:
    return _permanent_response(answers[0], n, rng, 0.95).T


def laplace_parallel(answers: Array, n: int, rng: Generator) -> Array:
    return _noisy(np.repeat(answers, 20), n, rng, 1 / 0.005).T


def svt_34_parallel(answers: Array, n: int, rng: Generator) -> Array:
    return np.vstack([svt_3(answers, n, rng, 2).T, svt_4(answers, n, rng, 2).T]).T


def prefix_sum(answers: Array, n: int, rng: Generator) -> Array:
    return _noisy(answers, n, rng, 1 / EPSILON).cumsum(axis=0).T


def numerical_svt(answers: Array, n: int, rng: Generator) -> Array:
    cutoff = 2
    hits = _noisy(answers, n, rng, 6 * cutoff / EPSILON) >= 1 + _laplace(rng, 3 / EPSILON, n)
    released = np.where(hits, _noisy(answers, n, rng, 3 * cutoff / EPSILON), BELOW)
    return np.where(_stopped(hits, cutoff), STOPPED, released).T


def textbook_laplace(answers: Array, n: int, rng: Generator) -> Array:
    """Claims ε = 1, which holds only for ideal reals."""
    return answers[0] + rng.laplace(size=n)


def discrete_laplace(answers: Array, n: int, rng: Generator, scale: float = 1) -> Array:
    """Exactly (1/scale)-private."""
    chance = -np.expm1(-1 / scale)
    return int(answers[0]) + rng.geometric(chance, n) - rng.geometric(chance, n)


def short_discrete_laplace(answers: Array, n: int, rng: Generator) -> Array:
    """Claims ε = 1, with noise that is 20% too small."""
    return discrete_laplace(answers, n, rng, 0.8)


def randomised_response(answers: Array, n: int, rng: Generator) -> Array:
    """Exactly 1-private."""
    return (rng.random(n) < 1 / (1 + np.e)) ^ (answers[0] == 1)


def two_counts(answers: Array, n: int, rng: Generator) -> Array:
    """Exactly 1-private, with the loss in two halves."""
    return np.column_stack([discrete_laplace(answers, n, rng, 2) for _ in range(2)])

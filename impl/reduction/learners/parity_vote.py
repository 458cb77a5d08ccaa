"""The booster that the Sieve and the AC0 learner share: a weighted vote of parities.

Each round weighs an example by 1/(1 + e^margin), asks a weak learner for parities that correlate
with the labels under those weights, and refits the whole vote. No weight exceeds 1, so a round's
distribution stays a smooth extension of the learner's own.

`boost` is quick and promises nothing. `boost_steadily` takes the small steps that the bounds of
`spec.sample_bounds` count, and runs whenever there are the examples that those bounds ask for.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from impl.models.hypotheses import ParityThreshold, as_bits
from impl.models.mixture import Floats
from impl.reduction.learners.sample import Sample
from spec.queries import Query

MAX_PARITIES = 400
"""The most parities in one vote."""

NEW_PARITIES = 16
"""How many parities a weak learner may propose in one round."""

_RIDGE = 1e-6
_NEWTON_STEPS = 4
_SIGNIFICANT = 4.0  # Standard errors. The best of very many parities gets about this by chance.
_UNIT = 2.0**-12
_BLOCK = 256

FEWEST_STEADY = 10**6
"""No bound for `boost_steadily` is below this, so a smaller run need not work one out."""

Vote = Callable[[NDArray[np.float32]], Floats]


class WeakLearner(Protocol):
    """A search for parities that correlate with the labels."""

    def propose(self, vote: Vote, residuals: Floats) -> list[Query]:
        """Candidates. `vote` gives the current sums; `residuals` are the signed weights."""

    def widen(self) -> bool:
        """Search harder from now on. False if that is not possible."""


def emphasis(margins: Floats) -> Floats:
    """The weight of an example on which label times vote is this margin."""
    weights: Floats = (1 - np.tanh(margins / 2)) / 2
    return weights


def walsh_hadamard(values: Floats) -> Floats:
    """Entry z of the last axis becomes Σ_p (−1)^⟨z, p⟩·values[p]. Its length is a power of two."""
    shape, half = values.shape, 1
    while half < shape[-1]:
        pairs = values.reshape(-1, 2, half)
        values = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1)
        half *= 2
    return values.reshape(shape)


def boost(
    sample: Sample, tolerated: float, weak: WeakLearner, start: Sequence[Query] = ()
) -> ParityThreshold:
    """Add parities until at most `tolerated` draws are wrong, or `weak` finds none that helps.

    The parities in `start` are tried first.
    """
    length = sample.bits.shape[1]
    found = ParityThreshold.constant(length, sample.majority)
    terms, weights = [0], np.zeros(1)
    features = np.ones((len(sample.signs), 1), dtype=np.float32)
    weights = _refit(features, sample, weights)
    waiting = list(start)

    def vote(bits: NDArray[np.float32]) -> Floats:
        return ParityThreshold.rounded(length, terms, weights, _UNIT).sums(bits) * _UNIT

    while sample.mistakes(found) > tolerated and len(terms) < MAX_PARITIES:
        signed = sample.signs * emphasis(sample.signs * (features @ weights))
        proposed = waiting or weak.propose(vote, sample.draws * signed)
        candidates = [term for term in dict.fromkeys(proposed) if term not in terms]
        new = _helpful(candidates, sample, signed)[: MAX_PARITIES - len(terms)]
        if new:
            terms += new
            added = ParityThreshold.features(sample.bits, as_bits(new, length))
            features = np.hstack([features, added])
            weights = _refit(features, sample, np.append(weights, np.zeros(len(new))))
            found = ParityThreshold.rounded(length, terms, weights, _UNIT)
        elif not waiting and not weak.widen():
            break
        waiting = []
    return found


def boost_steadily(
    sample: Sample,
    tolerated: float,
    correlation: float,
    search: Callable[[Vote, Floats], Iterable[Sequence[Query]]],
) -> ParityThreshold | None:
    """A vote with at most `tolerated` mistakes, or None if a search ends without a parity.

    With θ = `correlation`, a parity whose edge is j·θ/2 or more gains j steps of size θ/4.
    `search` is given the vote and each example's signed weight, and yields batches of candidates.
    """
    length, step = sample.bits.shape[1], correlation / 4
    weights, sums = Counter({0: 0}), np.zeros(len(sample.signs))

    def found() -> ParityThreshold:
        return ParityThreshold(length, tuple(weights), tuple(weights.values()))

    while sample.draws @ ((sums >= 0) != (sample.signs > 0)) > tolerated:
        residuals = sample.draws * sample.signs * emphasis(step * sample.signs * sums)
        residuals /= np.abs(residuals).sum()
        for terms in chain(
            [list(weights)], search(lambda bits: step * found().sums(bits), residuals)
        ):
            edges = correlations(sample, residuals, terms)
            best = int(np.abs(edges).argmax())
            if steps := int(2 * edges[best] / correlation):
                break
        else:
            return None
        weights[terms[best]] += steps
        sums += ParityThreshold(length, (terms[best],), (steps,)).sums(sample.bits)
    return found()


def correlations(sample: Sample, residuals: NDArray[np.floating], terms: Sequence[Query]) -> Floats:
    """For each parity, the sum over the examples of its value times `residuals`."""
    listed = as_bits(terms, sample.bits.shape[1])
    blocks = (listed[first : first + _BLOCK] for first in range(0, len(terms), _BLOCK))
    return np.concatenate([residuals @ ParityThreshold.features(sample.bits, b) for b in blocks])


def _helpful(candidates: list[Query], sample: Sample, signed: Floats) -> list[Query]:
    """The candidates whose correlation on the examples is more than chance, the best first."""
    if not candidates:
        return []
    edges = np.abs(correlations(sample, (sample.draws * signed).astype(np.float32), candidates))
    chance = np.sqrt(sample.draws @ signed**2)
    best = np.argsort(-edges, kind="stable")[: 4 * NEW_PARITIES]
    return [candidates[i] for i in best if edges[i] > _SIGNIFICANT * chance]


def _refit(features: NDArray[np.float32], sample: Sample, weights: Floats) -> Floats:
    """Newton steps on the logistic loss, each halved until it lowers the loss."""
    mass = sample.draws / sample.draws.sum()

    def margins(trial: Floats) -> Floats:
        return sample.signs * (features @ trial.astype(np.float32))

    def loss(trial: Floats) -> float:
        return float(mass @ np.logaddexp(0, -margins(trial)) + _RIDGE / 2 * trial @ trial)

    for _ in range(_NEWTON_STEPS):
        missed = emphasis(margins(weights))
        slope = _RIDGE * weights - (mass * missed * sample.signs).astype(np.float32) @ features
        bend = mass * missed * (1 - missed)
        active = bend > 1e-4 * bend.max()
        scaled = features[active] * np.sqrt(bend[active, None], dtype=np.float32)
        step = np.linalg.solve(scaled.T @ scaled + 2 * _RIDGE * np.eye(len(weights)), slope)
        before = loss(weights)
        trials = (weights - step / 2**halvings for halvings in range(12))
        weights = next((trial for trial in trials if loss(trial) < before), weights)
    return weights

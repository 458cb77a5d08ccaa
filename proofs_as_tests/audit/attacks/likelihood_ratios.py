"""Likelihood ratios of the usual noises, from what the two inputs give without noise."""

import math
from collections.abc import Iterator

import numpy as np

from proofs_as_tests.audit.attacks import Guess, Score
from proofs_as_tests.audit.inference.wealth import rough_evidence
from proofs_as_tests.audit.outputs.batches import Floats
from proofs_as_tests.audit.outputs.features import Feature, Values, above, at_most, statistic
from proofs_as_tests.audit.outputs.sample import Sample

Vector = tuple[float, ...]

_WORDS = {
    "nearer": "the distance of {} from the second input's values, less that from the first's",
    "along": "the sum of {}, signed by how the inputs' values differ",
    "exact": "{} equal to the first input's values, less those equal to the second's",
    "remainder": "{} congruent modulo 2, 3 or 5 to the first input's values, less those "
    "congruent to the second's",
    "highest": "the greatest excess of {} over the first input's values",
    "lowest": "the least excess of {} over the first input's values",
    "spread": "the distance of {} from the middle of the two inputs' values",
    "distinct": "the number of different values among {}",
}


@statistic(lambda vector, kind, *_: f"[{_WORDS[kind].format(vector)}]")
def contrast(
    vector: Values, kind: str, first: Vector, second: Vector, rates: Vector = ()
) -> Values:
    """The kind "nearer" is the log likelihood ratio of Laplace noise with these `rates`."""
    entries = vector[: len(first)]
    centre = np.array(first[: len(entries)])[:, None]
    gap, off = centre - np.array(second[: len(entries)])[:, None], entries - centre
    if kind in ("highest", "lowest"):
        return np.asarray((np.fmax if kind == "highest" else np.fmin).reduce(off))
    if kind == "distinct":
        return np.asarray(1.0 + (np.diff(np.sort(entries, axis=0), axis=0) > 0).sum(axis=0))
    if kind == "nearer":
        terms = np.clip(np.sign(gap) * (2 * off + gap), -np.abs(gap), np.abs(gap))
    elif kind == "along":
        terms = np.sign(gap) * (off + gap / 2)
    elif kind == "exact":
        terms = (off == 0) * 1.0 - (off == -gap)
    elif kind == "remainder":
        terms = sum((off % p == 0) * 1.0 - ((off + gap) % p == 0) for p in (2, 3, 5))
    else:
        terms = np.abs(off + gap / 2)
    weights = np.array(rates[: len(entries)])[:, None] if rates else 1
    return np.asarray(np.nansum(terms * weights, axis=0))


@statistic("[{0} not within {3} to {4} of the second input's values, less those of the first's]")
def outside(vector: Values, first: Vector, second: Vector, least: float, most: float) -> Values:
    entries = vector[: len(first)]
    noises = entries - np.array([first, second])[:, : len(entries), None]
    beyond = ((noises < least) | (noises > most)).sum(axis=1)
    return np.asarray(beyond[1] - beyond[0], dtype=np.float64)


def attack(sample: Sample) -> Iterator[Score | Guess]:
    """Where the noise-free values are not known, the medians stand in for them."""
    if sample.size >= 12 and sample.centres.shape[1] > 1:
        training = sample.training
        if (gap := np.abs(training.centres[0] - training.centres[1])).any():
            rates = 1 / (np.abs(np.nan_to_num(training.noise)).mean(axis=1) + gap.max() / 100)
            yield Score(contrast(training.vector, "nearer", *training.centres, rates), 2, True)
    if sample.expected is None or len(sample.expected[0]) > sample.exact.width:
        return
    kinds = _WORDS if sample.centres.shape[1] > 1 else ("exact", "remainder", "spread")
    for kind in kinds:
        yield Score(contrast(sample.vector, kind, *sample.centres), 1 if kind == "nearer" else 3)
    gap = np.abs(sample.centres[0] - sample.centres[1])
    if gap.any() and np.isfinite(sample.noise).all():
        if sample.additive:
            yield from _laplace(sample, gap)
            yield from _piled_up(sample, gap)
        if sample.slack and sample.thorough:
            yield from _gaussian(sample)


def _beyond(score: Feature, low: float, high: float, forecast: float = 0) -> Guess:
    return Guess((above(score, high), at_most(score, low)), forecast=forecast)


def _laplace(sample: Sample, gap: Floats) -> Iterator[Guess]:
    """The guesses that would suit, and their gain, were each entry's noise Laplace on its own."""
    noise = np.abs(sample.noise[gap > 0])
    rate = math.asinh(1 / (float(noise.mean()) + 1e-3))
    shifts = gap * rate / (1 + 2 / math.sqrt(noise.size))
    mean, grid = float((shifts + np.expm1(-shifts)).sum()), np.linspace(-4, 4, 33)
    ratios = np.minimum(mean + math.sqrt(2 * mean) * grid, min(float(shifts.sum()), 30))
    gains = rough_evidence(1 / (1 + np.exp(-ratios)), 1 / (1 + np.exp(ratios)), 0, sample.loss, 0)
    gains *= ratios > sample.loss + 20 * sample.slack
    forecast = float(np.average(gains, weights=np.exp(-(grid**2) / 2)))
    score, total = contrast(sample.vector, "nearer", *sample.centres), float(gap.sum())
    for cut in {min((sample.loss + more) / rate, 0.98 * total) for more in (0.3, 1.0)}:
        yield _beyond(score, -cut, cut, forecast)
    if not sample.centres[0].any():  # Noise that is kept above 0 crowds just there.
        yield from (Guess((above(score, share * total), None)) for share in (0.9, 0.8))


def _piled_up(sample: Sample, gap: Floats) -> Iterator[Guess]:
    """If the noise piles up at an end, its support moves with the data."""
    noise, slack, ends, share = sample.noise, gap[gap > 0].min() / 4, [], 0.0
    for sign in (-1, 1):
        short = (sign * noise).max() - sign * noise
        is_at = short <= 1e-3 * slack
        # An output that is clamped piles up too, but at a noise of its own for each input.
        is_pile = is_at[:, ::2].any() and is_at[:, 1::2].any() and is_at.mean() < 1 / 4
        is_pile = is_pile and is_at.sum() >= 3 + (short < np.abs(noise).mean() / 8)[~is_at].sum()
        ends.append(sign * float((sign * noise).max() + slack if is_pile else np.inf))
        share += is_pile * is_at.mean()
    if share:
        shown = -math.expm1(-share * np.count_nonzero(gap) / 2)
        forecast = shown * math.log1p(math.exp(-sample.loss))
        yield _beyond(outside(sample.vector, *sample.centres, *ends), -1.0, 0.0, forecast)


def _gaussian(sample: Sample) -> Iterator[Guess]:
    """Guess an input where Gaussian noise would make it clearly over e^ε times as likely.

    The wrong guesses are too rare to learn that place from, so the noise's variance gives it.
    """
    for kind in ("along", "nearer"):
        score = contrast(sample.vector, kind, *sample.centres)
        first, second = score.of(sample.outputs).reshape(-1, 2).T
        gap, middle = float(first.mean() - second.mean()), float(first.mean() + second.mean()) / 2
        for more in (1, 3, 6) if gap > 0 else ():
            lead = (sample.loss + more) * float(first.var() + second.var()) / 2 / gap
            yield _beyond(score, middle - lead, middle + lead)

"""Linear scores for vectors, fitted from sums that workers can add up.

The score is Fisher's discriminant on steps and flags of the entries. Where the two distributions
are close, as they are under a privacy claim, that is the log likelihood ratio's best approximation
by those terms. It needs only means and a covariance, so memory does not grow with the samples.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from proofs_as_tests.audit.attacks import Estimator, Score
from proofs_as_tests.audit.outputs.batches import Batch, Floats, Integers
from proofs_as_tests.audit.outputs.features import (
    Feature,
    Values,
    above,
    clipped,
    statistic,
    weighted,
)
from proofs_as_tests.audit.outputs.layout import in_order, quantiles, tidy
from proofs_as_tests.audit.outputs.sample import Sample

_LEAST_RUNS, _MANY_RUNS = 96, 10_000
_MOST_SPARSE_TERMS, _MOST_STEPS = 32, 128
_STEP_LEVELS = (0.15, 0.85, 0.03, 0.97, 0.35, 0.65, 0.005, 0.995, 0.07, 0.93, 0.25, 0.75)
_DEVIATIONS = np.sinh(np.linspace(-4.4, 4.4, 701))


@statistic("|{} - {}|")
def distance(values: Values, middle: float) -> Values:
    return np.asarray(np.abs(values - middle))


@dataclass(frozen=True)
class Term:
    """It enters the fit as (feature − `centre`)/`scale`. A `family` shares a prior on weights."""

    feature: Feature
    family: str
    centre: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Moments:
    """`sums` of each term over `samples` outputs on each input, and `products` over some of them.

    `products` has one more row and column, for the constant 1.
    """

    samples: int
    sums: Floats
    products: Floats

    @classmethod
    def of(cls, terms: Sequence[Term], *batches: Batch) -> "Moments":
        """The moments of one chunk. `products` cost the most, and a share of it will do."""
        size, sums = batches[0].size, np.zeros((2, len(terms)))
        products = np.zeros((len(terms) + 1,) * 2)
        for side, batch in enumerate(batches):
            design = np.ones((len(terms) + 1, min(size, 2000 + size // 12)), dtype=np.float32)
            for index, term in enumerate(terms):
                values = term.feature.of(batch)
                is_flag = values.dtype == np.bool_
                values = values if is_flag else (values - term.centre) / term.scale
                sums[side, index] = np.count_nonzero(values) if is_flag else values.sum()
                design[index] = values[: design.shape[1]]
            products += design @ design.T
        return cls(size, sums, products)

    def __add__(self, other: "Moments") -> "Moments":
        samples = self.samples + other.samples
        return Moments(samples, self.sums + other.sums, self.products + other.products)


def attack(sample: Sample) -> Iterator[Estimator]:
    """The terms are flags, tallies, and each number in several shapes."""
    if not sample.thorough or sample.size < _LEAST_RUNS:
        return
    training = sample.training
    layout = training.layout
    terms = [Term(flag, "flag") for flag in layout.flags]
    terms += [Term(t, "tally", float(t.of(training.outputs).mean())) for t in layout.tallies]
    numbers = [(column.rest, "entry") for column in layout.numeric]
    numbers += [(feature, feature.name) for feature in layout.derived]
    if training.size < _MANY_RUNS:  # Too few to learn a weight for each value of a count.
        numbers += [(c.feature, "count") for c in layout.columns if len(c.atoms) > 2]
        terms = terms[:24]
    for feature, family in numbers:
        terms += _terms(feature, training, family, _MOST_STEPS // len(numbers))
    if len(terms) > 1:
        yield Estimator(partial(Moments.of, terms), partial(_scores, terms))


def _terms(feature: Feature, sample: Sample, family: str, steps: int) -> Iterator[Term]:
    """The feature itself, and steps at its quantiles, from which any shape can be built.

    A small sample gets two shapes in their place: the feature held between its two medians, for
    Laplace noise, and its distance from the middle, for noise whose scale leaks.
    """
    values = feature.of(sample.outputs)
    numbers, *sides = (in_order(v[np.abs(v) < 1e150]) for v in (values, values[::2], values[1::2]))
    if min(map(len, sides)) < 2:
        return
    low, median, high = quantiles(numbers, (0.001, 0.5, 0.999))
    shapes = {"": clipped(feature, low, high, median)}
    if sample.size < _MANY_RUNS:
        medians = sorted(quantiles(side, [0.5])[0] for side in sides)
        shapes |= {"held": clipped(feature, *medians, median), "far": distance(shapes[""], median)}
    else:
        yield Term(above(feature, median), f"{family} median")
        for cut in sorted(set(quantiles(numbers, _STEP_LEVELS[:steps])) - {median}):
            yield Term(above(feature, cut), f"{family} step")
    for name, shape in shapes.items():
        values = shape.of(sample.outputs)
        if values.max() > values.min():
            yield Term(shape, f"{family} {name}", float(values.mean()), float(values.std()))


def _scores(terms: Sequence[Term], moments: Moments) -> list[Score]:
    """Thresholds on two scores: one with a few clear terms, one with many faint ones."""
    products = moments.products / moments.products[-1, -1]
    covariance = products[:-1, :-1] - np.outer(products[-1, :-1], products[-1, :-1])
    covariance += np.diag(1e-4 * np.abs(covariance.diagonal()) + 2 / moments.products[-1, -1])
    gap = (moments.sums[0] - moments.sums[1]) / moments.samples
    noise = 2 / moments.samples
    families = np.unique([term.family for term in terms], return_inverse=True)[1]
    means = moments.sums.mean(axis=0) / moments.samples
    fits = _sparse_fit(covariance, gap, noise), _shrunk_fit(covariance, gap, noise, families)
    return [_score(terms, weights, means, covariance) for weights in fits if weights.any()]


def _sparse_fit(covariance: Floats, gap: Floats, noise: float) -> Floats:
    """Forward selection: add the term that explains most, while that is significant."""
    left, unexplained = covariance.copy(), gap.copy()
    chosen: list[int] = []
    while len(chosen) < _MOST_SPARSE_TERMS:
        gains = unexplained**2 / np.maximum(left.diagonal(), 1e-3 * covariance.diagonal())
        best = int(gains.argmax())
        if gains[best] < (1 + 1.6 * math.log(len(gap))) * noise or left[best, best] <= 0:
            break
        chosen.append(best)
        along = left[best] / left[best, best]
        unexplained -= along * unexplained[best]
        left -= np.outer(along, left[best])
    weights = np.zeros(len(gap))
    if chosen:
        weights[chosen] = np.linalg.solve(covariance[np.ix_(chosen, chosen)], gap[chosen])
    return weights


def _shrunk_fit(covariance: Floats, gap: Floats, noise: float, families: Integers) -> Floats:
    """Ridge regression, with each family's prior variance set by the evidence (MacKay's rule)."""
    prior = np.full(len(gap), 1e-2)
    weights = np.zeros(len(gap))
    for _ in range(12):
        inverse = np.linalg.inv(covariance + np.diag(noise / prior))
        weights = inverse @ gap
        determined = np.maximum(1 - noise * inverse.diagonal() / prior, 1e-9)
        variances = np.bincount(families, weights**2) / np.bincount(families, determined)
        prior = np.clip(variances, 1e-12, 1e2)[families]
    return weights


def _score(terms: Sequence[Term], weights: Floats, means: Floats, covariance: Floats) -> Score:
    """The score in the terms' own units, largest term first, without those that hardly count."""
    sizes = np.abs(weights) * np.sqrt(np.abs(covariance.diagonal()))
    order = [int(i) for i in np.argsort(-sizes, kind="stable") if sizes[i] >= 0.02 * sizes.max()]
    unit = abs(weights[order[0]]) / terms[order[0]].scale
    own = {i: float(f"{weights[i] / terms[i].scale / unit:.3g}") for i in order}
    centre = sum(own[i] * (terms[i].centre + terms[i].scale * means[i]) for i in order)
    spread = float(np.sqrt(abs(weights @ covariance @ weights))) / unit
    score = weighted(list(own.values()), *(terms[i].feature for i in order))
    return Score(score, 2, cuts=np.unique(tidy(centre + spread * _DEVIATIONS, spread)))

"""What noise may leave untouched: a value that recurs, a remainder, a fractional part."""

from collections.abc import Iterator

import numpy as np

from proofs_as_tests.audit.attacks import Score
from proofs_as_tests.audit.inference.wealth import rough_evidence
from proofs_as_tests.audit.outputs.features import (
    Feature,
    Values,
    entry,
    holds,
    remainder,
    statistic,
)
from proofs_as_tests.audit.outputs.sample import Sample

_LEAST_FOR_DIGITS = 16


@statistic("the fractional part of {}")
def fractional_part(values: Values) -> Values:
    return np.asarray(np.round(values % 1, 6) % 1)


def attack(sample: Sample) -> Iterator[Score]:
    """The most lopsided value of the leading features, and of the entries with most ties."""
    features = sample.features[: 8 if sample.thorough else 3]
    if sample.outputs.width > len(features):
        bits = sample.outputs.columns.view(np.uint64)
        ties = [(np.diff(np.sort(bits[:, side::2]), axis=1) == 0).sum(axis=1) for side in (0, 1)]
        features = [*features, *(entry((a - b).argmax()) for a, b in (ties, ties[::-1]))]
    for feature in dict.fromkeys(features):
        forms, values = [feature], feature.of(sample.outputs)
        if sample.size >= _LEAST_FOR_DIGITS and (sample.thorough or sample.expected is None):
            if (values % 1 > 0).any():
                forms.append(fractional_part(feature))
            elif np.fmax.reduce(values) - np.fmin.reduce(values) > 3:
                forms += [remainder(feature, base) for base in (2, 3, 5)]
        for form in forms:
            yield from _lopsided(form, sample)


def _lopsided(feature: Feature, sample: Sample) -> Iterator[Score]:
    codes, places = np.unique(feature.of(sample.outputs).view(np.uint64), return_inverse=True)
    counts = np.array([np.bincount(places[side::2], minlength=len(codes)) for side in (0, 1)])
    recurs = counts.sum(axis=0) > 1
    codes, counts = codes[recurs], counts[:, recurs]
    evidence = rough_evidence(counts, counts[::-1], sample.size / 2, sample.loss, sample.slack)
    for best in {int(side.argmax()) for side in evidence if side.any()}:
        value = sample.outputs.labels.get(int(codes[best]), float(codes.view(np.float64)[best]))
        if value == value:  # A NaN with no label is a feature that does not apply.
            yield Score(holds(feature, value), sample.width * (1 + len(codes)))

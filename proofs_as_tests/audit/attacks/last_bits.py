"""Noise that is added in floating point leaves a trace of the input in the last bits (Mironov)."""

from collections.abc import Iterator

import numpy as np

from proofs_as_tests.audit.attacks import Score
from proofs_as_tests.audit.outputs.features import last_bits, lowest_bit
from proofs_as_tests.audit.outputs.sample import Sample


def attack(sample: Sample) -> Iterator[Score]:
    """Where each float ends, and values that rounding would join."""
    features = sample.exact_features if sample.low_bits else []
    for feature in features[: 48 if sample.thorough else 6]:
        # The trace shows most near 0, so elsewhere it takes more evidence to be believed.
        values = feature.of(sample.exact)
        remoteness = min(20, np.nan_to_num(abs(np.nanmean(values)) / np.nanstd(values)))
        yield Score(lowest_bit(feature), len(features) ** 0.5 * (1 + remoteness**2), exact=True)
        exact, rounded = (np.unique(feature.of(each)) for each in (sample.exact, sample.outputs))
        if len(rounded) < len(exact) < sample.size / 2:
            yield Score(feature, len(features), exact=True)
        elif sample.thorough:
            yield Score(last_bits(feature), 100 * len(features), exact=True)

"""Noise that several entries share cancels in some weighted sum of them."""

from collections.abc import Iterator

import numpy as np

from proofs_as_tests.audit.attacks import Score
from proofs_as_tests.audit.outputs.features import ENTRIES, entry, projection, weighted
from proofs_as_tests.audit.outputs.sample import Sample

_MOST_FITTED = 72


def attack(sample: Sample) -> Iterator[Score]:
    """The difference of two entries with the same noise, and Fisher's discriminant on them all."""
    gap = sample.centres[0] - sample.centres[1]
    if len(gap) < 2 or not gap.any():
        return
    # Two entries with the same noise, or with opposite noise, have the same mark.
    marks = np.nan_to_num(sample.noise) @ np.sin(np.arange(1.0, sample.size + 1) ** 2)
    order = np.argsort(np.abs(marks))
    size, moved = np.abs(marks)[order], (gap * np.sign(marks))[order]
    is_pair = (np.diff(size) < 1e-7 * size[1:]) & ~np.isclose(moved[1:], moved[:-1])
    for at in np.flatnonzero(is_pair)[:1]:
        both = order[at : at + 2].tolist()
        terms = (entry(i) if sample.vector is ENTRIES else sample.vector.arguments[i] for i in both)
        yield Score(weighted((1.0, -np.sign(marks[both].prod())), *terms), 3)

    if sample.size < 12 or len(gap) > min(_MOST_FITTED, sample.size / 2.25):
        return
    training = sample.training
    gap = training.centres[0] - training.centres[1]
    covariance = np.atleast_2d(np.cov(np.nan_to_num(training.noise)))
    covariance += np.eye(len(gap)) * (1e-4 * (gap @ gap) + 1e-10 * covariance.trace())
    if gap.any() and np.isfinite(covariance).all():
        direction = np.linalg.solve(covariance, gap)
        yield Score(projection(training.vector, direction / np.abs(direction).max()), 2, True)

"""Answers from hypotheses at thresholds: the outputs of PrivLearn and of boosting."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from spec.errors import InputError
from spec.protocols import Hypothesis
from spec.queries import Query

MAX_THRESHOLDS = 10_000
MAX_ROUNDS = 999


def predictions(hypothesis: Hypothesis, queries: Sequence[Query]) -> NDArray[np.bool_]:
    """Its label for each query. It may be a user's code, so anything else is refused."""
    form = "Have `learn` return a function from a list of queries to a list of labels, each 0 or 1."
    try:
        given = np.asarray(hypothesis(queries))
        labels = given.astype(np.bool_)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The learner's hypothesis failed: {error!r}. {form}") from error
    if given.shape != (len(queries),) or (labels != given).any():
        raise InputError(f"The learner's hypothesis did not give each query a label. {form}")
    return labels


def first_fall(bits: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Step 4, mended: the number of leading ones in each column of a (k, m) array of bits."""
    leading: NDArray[np.int64] = np.logical_and.accumulate(bits, axis=0).sum(axis=0)
    return leading


@dataclass(frozen=True)
class Staircase:
    """The output of PrivLearn: a query gets `levels[i]` if just the first i hypotheses say 1.

    A run that ended early has one level and no hypotheses.
    """

    levels: tuple[Fraction, ...]
    hypotheses: tuple[Hypothesis, ...]

    def steps(self, queries: Sequence[Query]) -> NDArray[np.int64]:
        """Each query's index into `levels`."""
        bits = np.empty((len(self.hypotheses), len(queries)), dtype=np.bool_)
        for row, hypothesis in zip(bits, self.hypotheses, strict=True):
            row[:] = predictions(hypothesis, queries)
        return first_fall(bits)

    def __call__(self, queries: Sequence[Query], /) -> list[Fraction]:
        return [self.levels[step] for step in self.steps(queries).tolist()]


@dataclass(frozen=True)
class Median:
    """The output of boosting: a query gets the middle one of the answers of its `rounds`."""

    rounds: tuple[Staircase, ...]

    def __post_init__(self) -> None:
        if len(self.rounds) % 2 == 0:
            raise InputError(
                f"A median of {len(self.rounds)} rounds has no middle. Give an odd number."
            )

    def __call__(self, queries: Sequence[Query], /) -> list[Fraction]:
        levels = sorted({level for staircase in self.rounds for level in staircase.levels})
        rank = {level: position for position, level in enumerate(levels)}
        ranks = [
            np.array([rank[level] for level in staircase.levels], np.int32)[
                staircase.steps(queries)
            ]
            for staircase in self.rounds
        ]
        middle = np.sort(ranks, axis=0)[len(ranks) // 2]
        return [levels[position] for position in middle.tolist()]

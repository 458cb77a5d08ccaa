"""Features of a whole vector, measured against what the two inputs give without noise."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.outputs import Batch, Form

Statistic = Literal[
    "nearer", "along", "exact", "remainder", "highest", "lowest", "spread", "distinct"
]

_WORDS = {
    "nearer": "the entries' distance from the second input's values, less that from the first's",
    "along": "the entries' sum, signed by how the inputs' values differ",
    "exact": "the entries equal to the first input's values, less those equal to the second's",
    "remainder": "the entries congruent modulo 2, 3 or 5 to the first input's values, less those "
    "congruent to the second's",
    "highest": "the greatest excess of an entry over the first input's value",
    "lowest": "the least excess of an entry over the first input's value",
    "spread": "the entries' distance from the middle of the two inputs' values",
    "distinct": "the number of different entries",
}


@dataclass(frozen=True)
class Contrast:
    """A statistic of the entries, given their noise-free values on the `first` and `second` input.

    "nearer" is the log likelihood ratio of Laplace noise whose scales are 1/`weights`.
    """

    statistic: Statistic
    first: tuple[float, ...]
    second: tuple[float, ...]
    weights: tuple[float, ...] = ()
    kind: Literal["contrast"] = "contrast"

    def compute(self, batch: Batch) -> NDArray[Any]:
        entries = batch.columns[: len(self.first)]
        first = np.array(self.first[: len(entries)])[:, None]
        gap = first - np.array(self.second[: len(entries)])[:, None]
        off = entries - first
        if self.statistic in ("highest", "lowest"):
            return np.asarray((np.fmax if self.statistic == "highest" else np.fmin).reduce(off))
        if self.statistic == "distinct":
            return np.asarray(1.0 + (np.diff(np.sort(entries, axis=0), axis=0) > 0).sum(axis=0))
        if self.statistic == "nearer":
            terms = np.clip(np.sign(gap) * (2 * off + gap), -np.abs(gap), np.abs(gap))
        elif self.statistic == "along":
            terms = np.sign(gap) * (off + gap / 2)
        elif self.statistic == "exact":
            terms = (off == 0) * 1.0 - (off == -gap)
        elif self.statistic == "remainder":
            terms = sum((off % p == 0) * 1.0 - ((off + gap) % p == 0) for p in (2, 3, 5))
        else:
            terms = np.abs(off + gap / 2)
        if self.weights:
            terms = terms * np.array(self.weights[: len(entries)])[:, None]
        return np.asarray(np.nansum(terms, axis=0))

    def describe(self, form: Form) -> str:
        return f"[{_WORDS[self.statistic]}{', weighted' if self.weights else ''}]"


@dataclass(frozen=True)
class Outside:
    """Which input cannot have given the entries, if their noise is from `least` to `most`."""

    first: tuple[float, ...]
    second: tuple[float, ...]
    least: float
    most: float
    kind: Literal["outside"] = "outside"

    def compute(self, batch: Batch) -> NDArray[Any]:
        entries = batch.columns[: len(self.first)]
        noises = entries - np.array([self.first, self.second])[:, : len(entries), None]
        first, second = ((noises < self.least) | (noises > self.most)).sum(axis=1)
        return np.asarray(second - first, dtype=np.float64)

    def describe(self, form: Form) -> str:
        return (
            f"[the entries not within {self.least:g} to {self.most:g} of the second input's "
            "values, less those not so near the first's]"
        )

"""The outputs seen so far on a pair of inputs, as an attack is shown them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from proofs_as_tests.audit.outputs.batches import TINY, Batch, Floats
from proofs_as_tests.audit.outputs.descriptions import Key, is_count, rank
from proofs_as_tests.audit.outputs.features import ENTRIES, Feature, entry, stack
from proofs_as_tests.audit.outputs.layout import Layout, plan_layout
from proofs_as_tests.audit.outputs.probes import ideal

_MOST_FEATURES = 64
_SUMMARIES = ("sum", "least", "greatest", "distinct", "changes", "length", "place")


@dataclass(frozen=True, eq=False)
class Sample:
    """Outputs from the first input at even places, and from the second at odd ones.

    The claim allows the two inputs the privacy `loss` and the `slack` δ. `expected` has the
    noise-free entries on each, where those are known, and `additive` says that noise is likely
    added to them. A sample is `thorough` if its pair is worth the attacks that take long.
    """

    exact: Batch
    loss: float
    slack: float = 0.0
    expected: tuple[Sequence[float], Sequence[float]] | None = None
    additive: bool = False
    thorough: bool = False
    low_bits: bool = False

    @property
    def outputs(self) -> Batch:
        """The outputs as ideal reals."""
        return self.exact.ideal

    @property
    def size(self) -> int:
        """The number of outputs, on both inputs together."""
        return self.exact.size

    @cached_property
    def training(self) -> "Sample":
        """The first two thirds. A score that is fitted to them is judged on the rest."""
        return replace(self, exact=self.exact.take(slice(self.size // 3 * 2)))

    @property
    def features(self) -> list[Feature]:
        """Some entries or named quantities, those that differ most between the inputs first."""
        return self._ranking[0]

    @cached_property
    def exact_features(self) -> list[Feature]:
        """The features that have fractions, also where they vary in the last bits alone."""
        rest = [Feature("named", (key,)) for key in _recurring(self.exact) if key[0] == "value"]
        rest += [entry(index) for index in range(self.exact.width)]
        features = dict.fromkeys([*self.features, *rest[:_MOST_FEATURES]])
        return [each for each in features if (each.of(self.exact) % 1 > 0).any()]

    @property
    def width(self) -> int:
        """The number of features that those were picked from."""
        return max(1, len(self._ranking[1]))

    @property
    def signal(self) -> float:
        """It grows with any difference between the inputs' outputs, but not with the runs."""
        beyond_luck = np.maximum(self._ranking[1] ** 2 - 2 * math.log(self.width + 1), 0)
        return float(np.sort(beyond_luck)[-8:].sum()) / self.size

    @cached_property
    def vector(self) -> Feature:
        """The output's own numbers together, without the quantities that sum them up."""
        named = [each for each in self.features if each.name == "named"]
        own = [each for each in named if each.arguments[0][0] not in _SUMMARIES]
        values = [each for each in own if each.arguments[0][0] == "value"]
        values = [each for each in values if "[-1]" not in each.arguments[0][1]]
        return stack(*(values if len(values) > 1 else own or named)) if named else ENTRIES

    @cached_property
    def centres(self) -> Floats:
        """For each input, a row with the middle of each number of `vector`."""
        if self.expected is not None and len(self.expected[0]) <= self.exact.width:
            return np.array(self.expected, dtype=np.float64)
        values = np.nan_to_num(self.vector.of(self.outputs)[:, :20_000])
        return np.array([np.median(values[:, side::2], axis=1) for side in (0, 1)])

    @cached_property
    def noise(self) -> Floats:
        """Each number of `vector`, less its centre on the input that it came from."""
        values = self.vector.of(self.outputs)[: self.centres.shape[1]]
        return np.asarray(values - np.tile(self.centres.T, self.size // 2))

    @cached_property
    def layout(self) -> Layout:
        """A closer look at `features`, for the thorough attacks."""
        return plan_layout(self.outputs, self.features, self.vector)

    @cached_property
    def _ranking(self) -> tuple[list[Feature], Floats]:
        keys, values = _recurring(self.exact), self.outputs.columns
        if keys:
            values = np.vstack([values, ideal(_matrix(self.exact, keys), TINY)])
        with np.errstate(all="ignore"):
            values = _filled(np.clip(values, -1e100, 1e100))
            varies = values.max(axis=1) > values.min(axis=1)
            shifts = _shifts(values)
            spreads = _shifts(np.abs(values - values.mean(axis=1, keepdims=True)))
        ranks = np.array([0] * self.exact.width + [rank(key) for key in keys])
        order = np.lexsort((ranks, -np.round(np.maximum(shifts, spreads), 3)))
        chosen = (order[varies[order]][:_MOST_FEATURES] - self.exact.width).tolist()
        features = [
            entry(at + self.exact.width) if at < 0 else Feature("named", (keys[at],))
            for at in chosen
        ]
        return features, shifts[varies]


def _recurring(batch: Batch) -> list[Key]:
    seen = Counter(key for reading in batch.readings for key in reading)
    most = max(200, 4_000_000 // batch.size)
    return [key for key, count in seen.most_common(most) if count >= 2 + batch.size // 500]


def _matrix(batch: Batch, keys: Sequence[Key]) -> Floats:
    absent = {key: 0.0 if is_count(key) else np.nan for key in keys}
    rows = [list(map(reading.get, keys, absent.values())) for reading in batch.readings]
    return np.array(rows, dtype=np.float64).T


def _filled(values: Floats) -> Floats:
    """Each symbol as a number of its own, so that a change in its frequency is a shift too."""
    if not (is_symbol := np.isnan(values)).any():
        return values
    numbers = np.where(is_symbol, 0, values)
    count = np.maximum((~is_symbol).sum(axis=1, keepdims=True), 1)
    middle = numbers.sum(axis=1, keepdims=True) / count
    spread = np.abs(np.where(is_symbol, 0, values - middle)).sum(axis=1, keepdims=True) / count
    offsets = 1 + values.view(np.int64) % 1021 / 512
    return np.where(is_symbol, middle + offsets * np.where(spread > 0, spread, 1), values)


def _shifts(values: Floats) -> Floats:
    """For each row, by how many standard errors the means on the two inputs differ."""
    gap = np.abs(values[:, ::2].mean(axis=1) - values[:, 1::2].mean(axis=1))
    ratio = np.nan_to_num(gap / values.std(axis=1), posinf=0)
    return np.asarray(ratio * math.sqrt(values.shape[1]) / 2)

"""What kinds of values each feature takes, and the further features that this suggests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from proofs_as_tests.audit.outputs.batches import ABSENT, Batch, Floats
from proofs_as_tests.audit.outputs.features import (
    ENTRIES,
    Feature,
    Values,
    above,
    holds,
    projection,
    summary,
    tally,
    weighted,
    without,
)

_MOST_COLUMNS, _MOST_ATOMS = 48, 8
_SUMMARIES = ("sum", "minimum", "maximum", "range", "sum of squares")


@dataclass(frozen=True, eq=False)
class Column:
    """A feature's `atoms` (values that recur), and the `rest` of it with its `numbers`, sorted."""

    feature: Feature
    atoms: tuple[float | str, ...]
    rest: Feature
    numbers: Floats

    @property
    def is_whole(self) -> bool:
        """Whether no number has a fraction."""
        return bool((self.numbers == np.floor(self.numbers)).all())


@dataclass(frozen=True)
class Layout:
    """`flags` are events on atoms, `tallies` count across entries, and `derived` are numbers."""

    columns: Sequence[Column]
    flags: Sequence[Feature]
    tallies: Sequence[Feature]
    derived: Sequence[Feature]

    @property
    def numeric(self) -> list[Column]:
        """The columns that have more than atoms."""
        return [column for column in self.columns if len(column.numbers)]


def plan_layout(pooled: Batch, features: Sequence[Feature], vector: Feature) -> Layout:
    """Study the first of `features` on the outputs of both inputs together."""
    columns = [_study(pooled, feature) for feature in features[:_MOST_COLUMNS]]
    if vector is ENTRIES:
        columns.sort(key=lambda column: column.feature.arguments)
    numeric = [column for column in columns if len(column.numbers)]
    flags = [
        holds(column.feature, atom)
        for column in columns
        # With two values and nothing else, one flag says it all.
        for atom in column.atoms[: 1 if len(column.atoms) == 2 and column not in numeric else None]
    ]
    derived = [*_residuals(pooled, numeric), *_summaries(pooled, numeric, vector)]
    return Layout(columns, flags, list(_tallies(pooled, columns)), derived)


def in_order(values: Values) -> Floats:
    """The values that are not NaN, sorted."""
    ordered = np.sort(np.asarray(values, dtype=np.float64))
    return ordered[: np.searchsorted(ordered, np.nan)]


def tidy(values: Floats, spread: float) -> Floats:
    """Round to a few digits of `spread`, so that an event is easy to read."""
    if not 1e-250 < spread < 1e250:
        return values
    digits = 3 - math.floor(math.log10(spread))
    return np.array([round(value, digits) + 0.0 for value in values.tolist()])


def quantiles(numbers: Floats, levels: Sequence[float]) -> list[float]:
    """Tidy quantiles of sorted numbers."""
    places = (np.array([0.1, 0.9, *levels]) * len(numbers)).astype(int)
    low, high, *wanted = numbers[places].tolist()
    return [float(value) for value in tidy(np.array(wanted), high - low)]


def _study(pooled: Batch, feature: Feature) -> Column:
    bits, counts = np.unique(feature.of(pooled).view(np.uint64), return_counts=True)
    order = np.argsort(-counts, kind="stable")
    bits, counts = bits[order], counts[order]
    is_symbol = np.isnan(bits.view(np.float64))
    symbols = [pooled.labels.get(code) for code in bits[is_symbol][:_MOST_ATOMS].tolist()]
    numbers, counts = bits[~is_symbol].view(np.float64), counts[~is_symbol]
    # Among many values, an atom is one that stands far out from the crowd.
    least = max(3, 5 * counts[_MOST_ATOMS]) if len(numbers) > _MOST_ATOMS else 2
    markers = tuple(dict.fromkeys((numbers[counts >= least] + 0.0).tolist()))
    rest = without(feature, markers) if markers else feature
    ordered = in_order(rest.of(pooled))
    atoms = (*markers, *filter(None, symbols))
    return Column(feature, atoms, rest, ordered if len(ordered) > 3 else ordered[:0])


def _residuals(pooled: Batch, numeric: list[Column]) -> Iterator[Feature]:
    """Each column less its share of the earlier one most like it: this undoes shared noise."""
    if len(numeric) < 2:
        return
    values = np.array([column.rest.of(pooled) for column in numeric])
    with np.errstate(all="ignore"):
        centred = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
        present = (~np.isnan(values)).astype(np.float64)
        products, squares = centred @ centred.T, centred**2 @ present.T
        likeness = np.nan_to_num(products**2 / (squares * squares.T))
    likeness[present @ present.T < 30] = 0
    for later in range(1, len(numeric)):
        earlier = int(likeness[later, :later].argmax())
        if likeness[later, earlier] > 0.2:
            slope = products[later, earlier] / squares[earlier, later]
            slope = float(np.sign(slope) if abs(abs(slope) - 1) < 0.03 else f"{slope:.3g}")
            yield weighted((1.0, -slope), numeric[later].rest, numeric[earlier].rest)


def _summaries(pooled: Batch, numeric: list[Column], vector: Feature) -> Iterator[Feature]:
    if len(numeric) > 1 and vector is ENTRIES:
        markers = sorted({a for column in numeric for a in column.atoms if not isinstance(a, str)})
        rest = without(vector, markers) if 0 < len(markers) <= _MOST_ATOMS else vector
        yield from (summary(rest, kind) for kind in _SUMMARIES)
    if pooled.width > _MOST_COLUMNS:
        values = np.nan_to_num(pooled.columns)
        with np.errstate(all="ignore"):
            weights = (values[:, ::2] - values[:, 1::2]).mean(axis=1) / values.var(axis=1)
        yield projection(ENTRIES, np.where(np.isfinite(weights), weights, 0.0))


def _tallies(pooled: Batch, columns: list[Column]) -> Iterator[Feature]:
    """Counts across entries, which pool the evidence when entries are alike."""
    if pooled.width < 2 or not columns:
        return
    atoms = [atom for column in columns for atom in column.atoms if atom != ABSENT]
    shared = [atom for atom in dict.fromkeys(atoms) if atoms.count(atom) > 1]
    yield from (tally(holds(ENTRIES, atom)) for atom in shared[:_MOST_ATOMS])
    if len(numbers := np.sort(np.concatenate([column.numbers for column in columns]))):
        cuts = set(quantiles(numbers, (0.5, 0.15, 0.85, 0.03, 0.97)))
        yield from (tally(above(ENTRIES, cut)) for cut in sorted(cuts))

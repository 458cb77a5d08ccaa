"""A first look at a pair's outputs, which decides the features worth trying on them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from proofs_as_tests.audit.events import in_order
from proofs_as_tests.audit.features import (
    Binned,
    Cell,
    Clipped,
    Condition,
    Digits,
    Entry,
    Feature,
    Projection,
    Summary,
    Tally,
    Weighted,
    evaluate,
)
from proofs_as_tests.audit.outputs import ABSENT, Batch, Floats, Form

MOST_COLUMNS = 48
_MOST_ATOMS = 8
_MOST_STEPS = 128
_MOST_BINNED_CELLS = 1024
_STEP_LEVELS = (0.15, 0.85, 0.03, 0.97, 0.35, 0.65, 0.005, 0.995, 0.07, 0.93, 0.25, 0.75)
_STATISTICS: tuple[Literal["sum", "minimum", "maximum", "range", "sum of squares"], ...]
_STATISTICS = ("sum", "minimum", "maximum", "range", "sum of squares")


@dataclass(frozen=True)
class Term:
    """A feature that a linear score may use. Terms of one `family` share a prior on their weight.

    It enters the fit as (feature − `centre`)/`scale`.
    """

    feature: Feature
    family: str
    centre: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class Layout:
    """The features for rules, the terms for linear scores, and the cells for tables."""

    form: Form
    width: int
    features: tuple[Feature, ...]
    terms: tuple[Term, ...]
    cells: tuple[Cell, ...]


@dataclass(frozen=True, eq=False)
class _Column:
    """An entry's `atoms` (values that recur) and the rest of its `numbers`, sorted."""

    index: int
    atoms: tuple[float | str, ...]
    entry: Entry
    numbers: Floats

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers == np.floor(self.numbers)).all())


def plan_layout(pooled: Batch, shifts: Floats | None, *, low_bits: bool) -> Layout:
    """Choose features from the outputs on both inputs together.

    Of long outputs, only the entries with the largest `shifts` get features of their own.
    """
    chosen = range(pooled.width) if shifts is None else np.argsort(-np.abs(shifts))[:MOST_COLUMNS]
    columns = [_study(pooled, int(index)) for index in sorted(chosen)]
    numeric = [column for column in columns if len(column.numbers)]
    derived = [*_residuals(pooled, numeric), *_summaries(pooled, numeric, shifts)]
    flags = [
        Condition(Entry(column.index), "is", atom)
        for column in columns
        # With two values and nothing else, one flag says it all.
        for atom in column.atoms[: 1 if len(column.atoms) == 2 and column not in numeric else None]
    ]
    tallies = list(_tallies(pooled, columns))
    exact = [column for column in numeric if low_bits or column.is_whole]
    features: list[Feature] = [*flags, *(column.entry for column in numeric), *derived, *tallies]
    features += [Entry(c.index) for c in columns if c not in numeric and len(c.atoms) != 2]
    features += [Digits(column.entry, "lowest bit") for column in exact]

    terms = [Term(flag, "flag") for flag in flags]
    terms += [Term(t, "tally", float(evaluate(t, pooled).mean())) for t in tallies]
    steps = _MOST_STEPS // max(1, len(numeric) + len(derived))
    for column in numeric:
        terms += _terms(column.entry, column.numbers, "entry", steps)
    for feature in derived:
        terms += _terms(feature, in_order(evaluate(feature, pooled)), feature.kind, steps)

    cells = [Cell(), *_binnings(columns, pooled.size)]
    cells += [
        Cell((Digits(c.entry, "remainder" if c.is_whole else "last bits"),)) for c in exact[:2]
    ]
    if len(numeric) > 1 and all(column.is_whole for column in numeric):
        cells.append(Cell((Digits(Summary("sum"), "remainder"),)))
    return Layout(pooled.form, pooled.width, tuple(features), tuple(terms), tuple(cells))


def tidy(values: Floats, spread: float) -> Floats:
    """Round to a few digits of `spread`, so that an event is easy to read."""
    if not 1e-250 < spread < 1e250:
        return values
    digits = 3 - math.floor(math.log10(spread))
    return np.array([round(value, digits) + 0.0 for value in values.tolist()])


def _study(pooled: Batch, index: int) -> _Column:
    values = pooled.column(index)
    bits, counts = np.unique(values.view(np.uint64), return_counts=True)
    order = np.argsort(-counts, kind="stable")
    bits, counts = bits[order], counts[order]
    is_symbol = np.isnan(bits.view(np.float64))
    symbols = [pooled.labels[int(code)] for code in bits[is_symbol][:_MOST_ATOMS]]
    numbers, counts = bits[~is_symbol].view(np.float64), counts[~is_symbol]
    # Among many values, an atom is one that stands far out from the crowd.
    crowded = len(numbers) > _MOST_ATOMS
    least = max(3, 5 * counts[_MOST_ATOMS]) if crowded else 2
    markers = tuple(dict.fromkeys((numbers[counts >= least] + 0.0).tolist()))
    entry = Entry(index, markers)
    rest = in_order(evaluate(entry, pooled))
    return _Column(index, (*markers, *symbols), entry, rest if len(rest) > 3 else rest[:0])


def _quantiles(numbers: Floats, levels: tuple[float, ...]) -> list[float]:
    """Tidy quantiles of sorted numbers."""
    places = (np.array([0.1, 0.9, *levels]) * len(numbers)).astype(int)
    low, high, *wanted = numbers[places].tolist()
    return [float(value) for value in tidy(np.array(wanted), high - low)]


def _terms(feature: Feature, numbers: Floats, family: str, steps: int) -> Iterator[Term]:
    """The feature itself, and steps at its quantiles, from which any shape can be built."""
    numbers = numbers[np.abs(numbers) < 1e150]
    if len(numbers) < 4:
        return
    low, median, high = _quantiles(numbers, (0.001, 0.5, 0.999))
    scale = float(np.clip(numbers, low, high).std())
    if low < high and scale > 0:
        yield Term(Clipped(feature, low, high, median), family, median, scale)
    yield Term(Condition(feature, ">", median), f"{family} median")
    for cut in sorted(set(_quantiles(numbers, _STEP_LEVELS[:steps])) - {median}):
        yield Term(Condition(feature, ">", cut), f"{family} step")


def _residuals(pooled: Batch, numeric: list[_Column]) -> Iterator[Feature]:
    """Each entry less its share of the earlier entry most like it: this undoes shared noise."""
    if len(numeric) < 2:
        return
    values = np.array([evaluate(column.entry, pooled) for column in numeric])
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
            yield Weighted(((1.0, numeric[later].entry), (-slope, numeric[earlier].entry)))


def _summaries(pooled: Batch, numeric: list[_Column], shifts: Floats | None) -> Iterator[Feature]:
    if len(numeric) > 1:
        markers = sorted({marker for column in numeric for marker in column.entry.excluded})
        excluded = tuple(markers) if len(markers) <= _MOST_ATOMS else ()
        yield from (Summary(statistic, excluded) for statistic in _STATISTICS)
    if shifts is not None:
        with np.errstate(all="ignore"):
            weights = shifts[: pooled.width] / np.nan_to_num(pooled.columns).std(axis=1)
        yield Projection(tuple(np.where(np.isfinite(weights), weights, 0.0).tolist()))


def _tallies(pooled: Batch, columns: list[_Column]) -> Iterator[Tally]:
    """Counts across entries, which pool the evidence when entries are alike."""
    if pooled.width < 2:
        return
    atoms = [atom for column in columns for atom in column.atoms if atom != ABSENT]
    shared = [atom for atom in dict.fromkeys(atoms) if atoms.count(atom) > 1]
    yield from (Tally("is", atom) for atom in shared[:_MOST_ATOMS])
    numbers = np.sort(np.concatenate([column.numbers for column in columns]))
    if len(numbers):
        cuts = set(_quantiles(numbers, (0.5, *_STEP_LEVELS[:4])))
        yield from (Tally(">", cut) for cut in sorted(cuts))


def _binnings(columns: list[_Column], size: int) -> Iterator[Cell]:
    """Joint tables of entries: one that ignores the numbers' values, and ones that bin them."""
    at_once = sum(len(column.numbers) for column in columns) / size
    if at_once == 0:
        return
    finest = min(32, int(_MOST_BINNED_CELLS ** (1 / max(1.0, at_once))))
    choices = {finest, min(finest, 4)} - {1}
    if len(columns) > 1 and any(column.atoms for column in columns):
        choices.add(1)
    for bins in sorted(choices):
        levels = tuple(step / bins for step in range(1, bins))
        yield Cell(
            tuple(
                Binned(column.entry, tuple(sorted(set(_quantiles(column.numbers, levels)))))
                if len(column.numbers)
                else Entry(column.index)
                for column in columns
            )
        )

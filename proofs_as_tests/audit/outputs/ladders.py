"""Ladders: the nested events that thresholds make of one feature. One sort counts them all."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from proofs_as_tests.audit.outputs.batches import Floats, Integers
from proofs_as_tests.audit.outputs.features import (
    Feature,
    Values,
    above,
    all_of,
    at_most,
    negation,
)
from proofs_as_tests.audit.outputs.layout import in_order

_EVENTS = ("is_number", "is_symbol", "above", "at_most", "negation", "all_of")
_FEW_VALUES, _MANY_VALUES = 200, 10_000
_BEYOND = 1.5 ** np.arange(-5, 4)


@dataclass(frozen=True, eq=False)
class Ladder:
    """The events `feature` > cut and `feature` <= cut. No value was seen within `gaps` of a cut."""

    feature: Feature
    cuts: Floats
    gaps: Floats | None = None

    def count(self, values: Values) -> Integers:
        """How many values lie in each event: first those above each cut, then those at most."""
        return _tails(in_order(values), self.cuts)

    def event(self, rung: int) -> Feature:
        """The event whose count stands at this place, written as plainly as it can be."""
        is_above, place = rung < len(self.cuts), rung % len(self.cuts)
        cut, feature, conditions = float(self.cuts[place]), self.feature, list[Feature]()
        if self.gaps is not None:
            rounded = (float(f"{cut:.{digits}g}") for digits in range(1, 17))
            cut = next((x for x in rounded if abs(x - cut) <= self.gaps[place] / 2), cut)
        if feature.name == "within":
            outer, feature = feature.arguments
            conditions += outer.arguments if outer.name == "all_of" else [outer]
        if feature.name in _EVENTS and 0 <= cut < 1:
            conditions.append(feature if is_above else negation(feature))
        else:
            last = (above if is_above else at_most)(feature, cut)
            conditions = [c for c in conditions if not _implies(last, c)] + [last]
        return all_of(*conditions) if conditions[1:] else conditions[0]


def ladder_of(feature: Feature, first: Values, second: Values) -> tuple[Ladder, Integers] | None:
    """Cuts between the values on the two inputs, with each one's counts; None if there are none.

    Among many values they are evenly spaced in the bulk, and ever closer in the tails.
    """
    if first.dtype == np.bool_:
        hits = np.array([np.count_nonzero(first), np.count_nonzero(second)])
        counts = np.column_stack([hits, np.array([len(first), len(second)]) - hits])
        return Ladder(feature, np.array([0.5])), counts
    sides = in_order(first), in_order(second)
    lows = np.unique(np.concatenate([side[_ranks(len(side))] for side in sides]))
    highs = np.minimum(*(np.append(s, np.inf)[s.searchsorted(lows, "right")] for s in sides))
    if len(sides[0]) + len(sides[1]) < len(first) + len(second):
        highs[-1:] = lows[-1:]  # That the feature applies at all is an event too.
    kept = np.isfinite(lows) & np.isfinite(highs)
    if not kept.any():
        return None
    cuts, gaps = (lows / 2 + highs / 2)[kept], (highs / 2 - lows / 2)[kept]
    if len(first) > _MANY_VALUES and len(cuts) > _FEW_VALUES / 2:
        # Later outputs are far more than these, and will reach further out.
        under, over = cuts[0] - (cuts[10] - cuts[0]) * _BEYOND, (cuts[-1] - cuts[-11]) * _BEYOND
        cuts, gaps = np.concatenate([under[::-1], cuts, cuts[-1] + over]), np.pad(gaps, len(over))
    ladder = Ladder(feature, cuts, gaps)
    return ladder, np.array([_tails(side, ladder.cuts) for side in sides])


@lru_cache(maxsize=256)
def _ranks(size: int) -> Integers:
    if size <= _FEW_VALUES / 2:
        return np.arange(size)
    tail = (1.4 ** np.arange(np.log(size) / np.log(1.4))).astype(int) - 1
    return np.concatenate([tail, size - 1 - tail, np.arange(64) * size // 64])


def _tails(ordered: Floats, cuts: Floats) -> Integers:
    at_most_each = ordered.searchsorted(cuts, side="right")
    return np.concatenate([len(ordered) - at_most_each, at_most_each])


def _implies(first: Feature, second: Feature) -> bool:
    """Whether both limit one feature on one side, and `first` leaves no more."""
    if (first.name, first.arguments[0]) != (second.name, second.arguments[0]):
        return False
    return bool((first.arguments[1] >= second.arguments[1]) == (first.name == "above"))

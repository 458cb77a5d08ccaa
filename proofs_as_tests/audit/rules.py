"""Rules: conjunctions of simple conditions, grown one at a time to raise the lower bound."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.binomial import rough_bounds
from proofs_as_tests.audit.events import Event, Ladder, count_tails, in_order
from proofs_as_tests.audit.features import Condition, Feature, evaluate
from proofs_as_tests.audit.outputs import Batch, Floats, Integers
from proofs_as_tests.audit.survey import tidy

_MOST_CONDITIONS = 12
_CAUTION = 2.5
_RECURRING = 4
_BETWEEN_FALSE_AND_TRUE = np.array([0.5])

Rows = tuple[NDArray[np.intp] | slice, ...]


@dataclass(frozen=True, eq=False)
class _Split:
    """The ways to cut on one feature, with their counts on the two inputs."""

    feature: Feature
    cuts: Floats
    counts: Integers


def rule_ladders(
    features: Sequence[Feature], batches: tuple[Batch, Batch], delta: float
) -> list[Ladder]:
    """For each order of the pair, the best rule at its first and its last two lengths."""
    first = _splits(features, batches, (slice(None),) * 2, delta)
    ladders: dict[tuple[Feature, Event], Ladder] = {}
    for side in (0, 1):
        within, splits, best = Event(), first, -np.inf
        grown: list[Ladder] = []
        while splits and len(grown) < _MOST_CONDITIONS:
            bounds = [_bounds(split.counts, side, batches[0].size, delta) for split in splits]
            winner = int(np.argmax([each.max() for each in bounds]))
            if grown and bounds[winner].max() <= best:
                break
            best = bounds[winner].max()
            grown.append(Ladder(splits[winner].feature, splits[winner].cuts, within))
            within = grown[-1].event(int(bounds[winner].argmax()))
            rows = tuple(np.flatnonzero(within.holds(batch)) for batch in batches)
            splits = _splits(features, batches, rows, delta)
        ladders |= {(ladder.feature, ladder.within): ladder for ladder in grown[:1] + grown[-2:]}
    return list(ladders.values())


def _bounds(counts: Integers, side: int, samples: int, delta: float) -> Floats:
    return rough_bounds(counts[side], counts[1 - side], samples, delta, _CAUTION)


def _splits(
    features: Sequence[Feature], batches: tuple[Batch, Batch], rows: Rows, delta: float
) -> list[_Split]:
    splits = []
    for feature in features:
        values = [evaluate(feature, batch)[kept] for batch, kept in zip(batches, rows, strict=True)]
        if isinstance(feature, Condition):
            hits = [int(np.count_nonzero(side)) for side in values]
            splits.append(_flag_split(feature, hits, [len(side) for side in values]))
            continue
        ordered = [in_order(side) for side in values]
        cuts = _cuts(ordered)
        if len(cuts):
            splits.append(_Split(feature, cuts, np.array([count_tails(o, cuts) for o in ordered])))
        points = np.unique(np.concatenate([_recurring(side) for side in ordered]))
        if len(points):
            # One value may leak by itself, like a true answer that now and then goes out unnoised.
            equal = np.array(
                [o.searchsorted(points, "right") - o.searchsorted(points) for o in ordered]
            )
            for side in (0, 1):
                best = int(_bounds(equal, side, batches[0].size, delta).argmax())
                flag = Condition(feature, "is", float(points[best]))
                splits.append(_flag_split(flag, equal[:, best].tolist(), [len(v) for v in values]))
    return splits


def _flag_split(flag: Condition, hits: Sequence[int], sizes: Sequence[int]) -> _Split:
    counts = [[count, size - count] for count, size in zip(hits, sizes, strict=True)]
    return _Split(flag, _BETWEEN_FALSE_AND_TRUE, np.array(counts))


def _recurring(ordered: Floats) -> Floats:
    """Finite values that come several times. Every such run is met by a stride of that length."""
    strided = ordered[::_RECURRING]
    starts = np.flatnonzero(strided[1:] == strided[:-1])
    starts = starts[np.diff(starts, prepend=-2) > 1]
    return np.asarray(strided[starts][np.isfinite(strided[starts])][:1000])


def _cuts(sides: Sequence[Floats]) -> Floats:
    """Order statistics of both sides: evenly spaced in the bulk, and ever closer in the tails."""
    found = [np.empty(0)]
    for ordered in sides:
        if (size := len(ordered)) == 0:
            continue
        tail = (1.5 ** np.arange(np.log(size) / np.log(1.5))).astype(int) - 1
        ranks = np.concatenate([tail, size - 1 - tail, np.arange(64) * size // 64, [size - 1]])
        values = ordered[ranks]
        rounded = tidy(values, float(ordered[size * 9 // 10]) - float(ordered[size // 10]))
        # Rounding is for the reader, and is dropped wherever it would change the event much.
        exact = ordered.searchsorted(values, "right")
        moved = np.abs(ordered.searchsorted(rounded, "right") - exact)
        found.append(np.where(moved <= 1 + np.minimum(exact, size - exact) / 50, rounded, values))
    cuts = np.unique(np.concatenate(found))
    return cuts[np.isfinite(cuts)]

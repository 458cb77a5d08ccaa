"""Rules: conjunctions of simple conditions, grown one at a time to raise the lower bound."""

from collections.abc import Iterator, Sequence

import numpy as np

from proofs_as_tests.audit.attacks import Score
from proofs_as_tests.audit.inference.binomial import rough_bounds
from proofs_as_tests.audit.outputs.batches import Integers
from proofs_as_tests.audit.outputs.features import Feature, holds, lowest_bit, within
from proofs_as_tests.audit.outputs.ladders import Ladder, ladder_of
from proofs_as_tests.audit.outputs.layout import in_order
from proofs_as_tests.audit.outputs.sample import Sample

_LEAST_RUNS, _MOST_CONDITIONS, _RECURRING = 400, 12, 4
_CAUTION = 2.5


def attack(sample: Sample) -> Iterator[Score]:
    """For each order of the pair, the best rule at its first and its last two lengths."""
    if not sample.thorough or sample.size < _LEAST_RUNS:
        return
    training = sample.training
    layout, found = training.layout, list[Feature]()
    features = [*layout.flags, *(c.rest for c in layout.numeric), *layout.derived, *layout.tallies]
    features += [c.feature for c in layout.columns if not len(c.numbers) and len(c.atoms) != 2]
    features += [lowest_bit(column.rest) for column in layout.numeric if column.is_whole]
    every = np.arange(training.size).reshape(-1, 2).T
    first = list(_splits(features, training, every))
    for side in (0, 1):
        splits, best, grown, event = first, -np.inf, list[Feature](), None
        while splits and len(grown) < _MOST_CONDITIONS:
            bounds = [_bounds(counts, side, training) for _, counts in splits]
            winner = int(np.argmax([each.max() for each in bounds]))
            if grown and bounds[winner].max() <= best:
                break
            best, ladder = bounds[winner].max(), splits[winner][0]
            grown.append(within(event, ladder.feature) if event else ladder.feature)
            event = Ladder(grown[-1], ladder.cuts, ladder.gaps).event(int(bounds[winner].argmax()))
            inside = event.of(training.outputs)
            splits = list(_splits(features, training, [rows[inside[rows]] for rows in every]))
        found += grown[:1] + grown[-2:]
    yield from (Score(feature, 2, fitted=True) for feature in dict.fromkeys(found))


def _bounds(counts: Integers, side: int, sample: Sample) -> np.ndarray:
    return rough_bounds(counts[side], counts[1 - side], sample.size // 2, sample.slack, _CAUTION)


def _splits(
    features: Sequence[Feature], sample: Sample, rows: Sequence[Integers] | Integers
) -> Iterator[tuple[Ladder, Integers]]:
    """The ways to cut these rows of each input, with their counts."""
    for feature in features:
        values = [feature.of(sample.outputs)[each] for each in rows]
        if (split := ladder_of(feature, *values)) is None:
            continue
        yield split
        if values[0].dtype == np.bool_:
            continue
        # One value may leak by itself, like a true answer that now and then goes out unnoised.
        ordered = [in_order(side) for side in values]
        strided = np.sort(np.concatenate([side[::_RECURRING] for side in ordered]))
        if len(points := np.unique(strided[1:][strided[1:] == strided[:-1]])[:2000]):
            equal = np.array(
                [o.searchsorted(points, "right") - o.searchsorted(points) for o in ordered]
            )
            for point in {float(points[_bounds(equal, s, sample).argmax()]) for s in (0, 1)}:
                if split := ladder_of(holds(feature, point), *(v == point for v in values)):
                    yield split

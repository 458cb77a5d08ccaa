"""Events, and ladders: nested families of events that one sort counts all at once."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.features import Condition, Feature, Lookup, Weighted, evaluate
from proofs_as_tests.audit.outputs import Batch, Floats, Form, Integers


@dataclass(frozen=True)
class Event:
    """The set of outputs that meet all of `conditions`."""

    conditions: tuple[Condition, ...] = ()

    def holds(self, batch: Batch) -> NDArray[np.bool_]:
        """Which outputs lie in the event."""
        inside = np.ones(batch.size, dtype=np.bool_)
        for condition in self.conditions:
            inside &= evaluate(condition, batch)
        return inside

    def describe(self, form: Form) -> str:
        """The event in words."""
        return " and ".join(part.describe(form) for part in self.conditions) or "any output"


@dataclass(frozen=True, eq=False)
class Ladder:
    """The events "`within`, and `feature` > cut" and "`within`, and `feature` <= cut"."""

    feature: Feature
    cuts: Floats
    within: Event = Event()

    @property
    def is_learnt(self) -> bool:
        """Whether the feature is a fitted score, which is harder to read than a rule."""
        return isinstance(self.feature, Lookup | Weighted)

    def count(self, batch: Batch) -> Integers:
        """How many outputs lie in each event: first those above each cut, then those at most."""
        values = evaluate(self.feature, batch)
        if self.within.conditions:
            values = values[self.within.holds(batch)]
        return count_tails(in_order(values), self.cuts)

    def event(self, rung: int) -> Event:
        """The event whose count stands at this place."""
        above = rung < len(self.cuts)
        cut = float(self.cuts[rung % len(self.cuts)])
        conditions = dict.fromkeys(
            [*self.within.conditions, _threshold(self.feature, cut, above=above)]
        )
        needed = (c for c in conditions if not any(_is_tighter(other, c) for other in conditions))
        return Event(tuple(needed))


def in_order(values: NDArray[np.generic]) -> Floats:
    """The values that are not NaN, sorted."""
    ordered = np.sort(np.asarray(values, dtype=np.float64))
    return ordered[: np.searchsorted(ordered, np.nan)]


def count_tails(ordered: Floats, cuts: Floats) -> Integers:
    """How many sorted values are above each cut, followed by how many are at most each."""
    at_most = np.searchsorted(ordered, cuts, side="right")
    return np.concatenate([len(ordered) - at_most, at_most])


def _is_tighter(first: Condition, second: Condition) -> bool:
    """Whether both limit one feature on one side, and `first` leaves less."""
    if (first.of, first.relation) != (second.of, second.relation):
        return False
    if first.relation == ">":
        return float(first.value) > float(second.value)
    return first.relation == "<=" and float(first.value) < float(second.value)


def _threshold(feature: Feature, cut: float, *, above: bool) -> Condition:
    """The plainest condition that says `feature` > cut, or its opposite."""
    if isinstance(feature, Condition):
        opposite: Literal["is", "is not"] = "is not" if feature.relation == "is" else "is"
        return feature if above else replace(feature, relation=opposite)
    if isinstance(feature, Lookup):
        # List the cells on the other side of the cut from the cells never seen, which score 0.
        unseen_above = cut < 0
        scored = zip(feature.cells, feature.scores, strict=True)
        cells = tuple(cell for cell, score in scored if (score > cut) != unseen_above)
        members = Lookup(feature.cell, cells, (1.0,) * len(cells))
        return Condition(members, ">" if above != unseen_above else "<=", 0.0)
    return Condition(feature, ">" if above else "<=", cut)

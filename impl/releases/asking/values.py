"""The numbers and dates that a column's bins stand for, and where in a bin they tend to lie."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from impl.queries import spans
from impl.queries.axes import axis_of
from impl.queries.domain import PLACES, Attribute, IndexArray
from impl.queries.parities import Floats
from impl.releases.asking.intervals import Reading
from impl.text.dates import DAY, moment_at

_DOUBT = 0.15  # In widths of a bin, about how far its mean is from what its neighbours suggest.
_SECOND, _WIDE, _TRIES = 10**6, 100, 20


@dataclass(frozen=True)
class Extents:
    """Category `categories[i]` holds the values from `lows[i]` up to `highs[i]`, or just that one.

    Dates are in ticks. Missing values are in none, nor are the `others`, which may hold values
    beyond the bins.
    """

    categories: list[int]
    lows: Floats
    highs: Floats
    is_dated: bool
    is_whole: bool
    others: Sequence[int]

    @classmethod
    def of(cls, attribute: Attribute) -> "Extents | None":
        """From the declared bins, or else from labels such as `30-39` and `2`."""
        labels, missing, is_dated = attribute.levels or (), attribute.missing or (), attribute.dated
        ends = dict(enumerate(attribute.bins))
        rest = [i for i in range(len(ends), len(labels)) if labels[i] not in missing]
        others: Sequence[int] = rest if np.isinf(attribute.bins).sum() < 2 else ()
        if not ends and (axis := axis_of(labels, attribute.missing)):
            is_dated, others = axis.scale is spans.date, axis.others
            for (low, high), category in axis.bins:
                start = ends.get(category, [float(low.value)])[0]
                ends[category] = start, start if axis.is_whole else float(high.value)
            if is_dated and all(labels[category].isdecimal() for category in ends):
                return None  # These may be years, or codes.
        if not ends:
            return None
        lows, highs = edges = np.array([ends[category] for category in sorted(ends)]).T
        finite = edges[np.isfinite(edges) & (lows < highs)]
        is_wide = finite.max(initial=0) - finite.min(initial=0) >= _WIDE
        is_whole = not (finite % 1).any() and (is_wide or " to <" not in "".join(labels))
        return cls(sorted(ends), lows, highs, is_dated, bool(is_whole), others)

    @property
    def widths(self) -> Floats:
        """Of the closed bins, and 0 for the others."""
        return np.asarray(np.nan_to_num(self.highs - self.lows, posinf=0))

    def within(self, low: float, high: float) -> "Extents":
        """Of the same values, with any beyond these bounds moved to them."""
        return replace(self, lows=self.lows.clip(low, high), highs=self.highs.clip(low, high))

    def places(self, shares: Floats, sums: Reading | None) -> Floats:
        """The mean of each bin, from 0 at its lower edge to 1 at its upper one.

        A first guess lets the density slope as it does to the bins beside it, by the gentler side.
        The measured `sums` move that as far as their noise warrants.
        """
        widths, places = self.widths, np.full(len(shares), 0.5)
        if len(own := np.flatnonzero(widths)) > 1:
            logs = np.log((shares[own] + 1e-4) / widths[own])
            slopes = np.diff(logs) / np.diff(self.lows[own] + widths[own] / 2)
            sides = [np.append(slopes[0], slopes), np.append(slopes, slopes[-1]), 0 * logs]
            tilt = np.median(sides, axis=0) * widths[own]
            places[own] += tilt / np.hypot(6, tilt) / 2  # Near the mean under a density e^(tilt·u).
        if self.is_whole:
            places *= 1 - 1 / widths.clip(1)
        if sums is not None:
            noise = (sums.measurement.deviation / PLACES / _DOUBT) ** 2 + 1e-300
            missed = sums.values / PLACES - shares * (places - 0.5)
            places += shares * missed / (shares**2 + noise)
        return places.clip(0, 1)

    def drawn(self, places: Floats, categories: IndexArray, rng: np.random.Generator) -> list[Any]:
        """A value in each row's bin, with the mean `places`, or None. An open bin gives its end."""
        widths, edges = self.widths, np.append(self.lows, self.highs)
        digits = 2 - math.floor(math.log10(min(widths[widths > 0], default=1)))
        step = 1 if self.is_whole else 10.0**-digits
        if self.is_dated:
            step = _SECOND if (edges[np.isfinite(edges)] % DAY).any() else DAY
        has_value = np.isin(categories, self.categories)
        bins = np.searchsorted(self.categories, categories[has_value])
        last = np.nan_to_num(self.highs - step, posinf=0)
        starts = np.where(np.isinf(self.lows), last, self.lows)
        # Draws are rounded down, so they aim half a step higher.
        means = (places + step / 2 / widths.clip(step)).clip(0.001, 0.999)
        odds, values, waiting = means / (1 - means), np.zeros(len(bins)), np.arange(len(bins))
        # A value with a category of its own is not in the bin around it, and is drawn again.
        for attempt in range(_TRIES):
            own = bins[waiting]
            within = rng.beta(odds[own].clip(1), (1 / odds[own]).clip(1)).clip(0, 1 - 1e-9)
            outward = np.isposinf(self.highs[own]) * 1.0 - np.isneginf(self.lows[own])
            found = starts[own] + (within * widths[own] // step + attempt * outward) * step
            rounded = found if self.is_whole else found.round(digits)
            is_inside = (self.lows[own] <= rounded) & (rounded < self.highs[own])
            values[waiting] = np.where(is_inside, rounded, found)
            is_apart = np.isin(values[waiting], self.lows[self.lows == self.highs])
            waiting = waiting[is_apart & (self.lows[own] < self.highs[own])]
        typed: list[Any] = [int(x) if self.is_whole and x % 1 == 0 else x for x in values.tolist()]
        if self.is_dated:
            typed = [moment_at(x).date() if step == DAY else moment_at(x) for x in typed]
        remaining = iter(typed)
        return [next(remaining) if has else None for has in has_value.tolist()]


def binned(attribute: Attribute) -> Extents | None:
    """The extents of a column that has bins, and not only single values such as codes."""
    extents = Extents.of(attribute)
    return extents if extents and (extents.lows < extents.highs).any() else None


def labels_present(attribute: Attribute, categories: IndexArray, _: object) -> list[Any]:
    """Each row's label, or None for a missing value."""
    labels = [None if label in (attribute.missing or ()) else label for label in attribute.values]
    return [labels[category] for category in categories.tolist()]

"""`a given b`, `mean(x)`, `sum(x)` and `median(x)`: estimates from the model, with intervals.

An interval holds the values that the measurements do not refute. A mean is m just if the group's
values less m add up to 0, which is a weighted sum of cells (Fieller's method). Of a value only its
bin is known, so the lower end takes each at its bin's lower edge, and the upper end at the upper.
"""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product, takewhile

import numpy as np

from impl.queries.conditions import Condition, written
from impl.queries.domain import PLACES
from impl.queries.language import MAX_READINGS
from impl.queries.parities import Floats
from impl.releases.asking.answerers import Answer, ConjunctionAnswerer
from impl.releases.asking.intervals import (
    CHANCES,
    Bound,
    Estimate,
    Intervals,
    Support,
    estimate_within,
)
from impl.releases.asking.values import Extents
from impl.text.spelling import shown
from spec.errors import InputError

_GIVEN, _CALL = re.compile(r"\sgiven\s"), re.compile(r"\s*(mean|sum|median)\s*\((.*)\)\s*", re.S)
_NUMBER = r"\s*(-?[0-9]{1,30}(?:\.[0-9]{1,30})?)\s*"
_BOUNDED = re.compile(f"(.+),{_NUMBER},{_NUMBER}", re.S)
_STEPS = 60


@dataclass(frozen=True)
class Statistics:
    """Of a release of so many `rows`. `alpha` is the certificate's part of an interval, if any."""

    answerer: ConjunctionAnswerer
    intervals: Intervals
    alpha: float | None
    rows: int

    def of(self, text: str) -> Estimate | None:
        """None if `text` names no statistic, or can be read as a plain query."""
        marks = islice(_GIVEN.finditer(text), MAX_READINGS)
        readings = [(text[: mark.start()], text[mark.end() :]) for mark in marks]
        readings += [(text, "")] if _CALL.fullmatch(text) else []
        with suppress(InputError):
            if not readings or self.answerer.language.conjunction(text):
                return None
        found, faults = [], []
        for subject, group in readings:
            try:
                found.append(self._estimate(subject, group, is_given=subject != text))
            except InputError as error:
                faults.append(error)
        if len(found) > 1:
            raise InputError(f"{shown(text)} can be read in two ways. Put its names in quotes.")
        if not found:
            raise faults[0]
        return found[0]

    def share(self, answer: Answer) -> Estimate:
        """A plain answer with its interval."""
        conditions, _ = self.answerer.language.conjunction(answer.query)
        support = self.answerer.language.support(conditions)
        ones = np.ones([len(values) for values in support.values()])
        ends = [bound(ones) for bound in self.intervals.bounds(support)]
        if (alpha := self._alpha(support)) is not None:
            reach = answer.terms * alpha
            ends.append((answer.estimate - reach, answer.estimate + reach))
        if not ends:
            return Estimate(*answer[:2], None, None)
        lows, highs = np.clip(ends, 0, 1).T
        return estimate_within(*answer[:2], lows.max(), highs.min())

    def places(self, column: int, extents: Extents, *, measured: bool = True) -> Floats:
        """Where the values of each bin lie on average, over all rows."""
        shares, _ = self._cells({column: extents.categories})
        sums = self.intervals.sums(column, extents.categories) if measured else None
        return extents.places(shares, sums)

    def _estimate(self, subject: str, group: str, is_given: bool) -> Estimate:
        language, domain = self.answerer.language, self.intervals.domain
        given = self._conditions(group) if is_given else ()
        support, suffix = language.support(given), f" given {written(given)}" * is_given
        if call := _CALL.fullmatch(subject):
            with suppress(InputError):
                call = None if language.conjunction(subject) else call
        if call:
            is_name = any(attribute.name == call[2].strip() for attribute in domain.attributes)
            bounded = None if is_name else _BOUNDED.fullmatch(call[2])
            name, *limits = bounded.groups() if bounded else [call[2]]
            column = language.attribute(name)
            inside = ", ".join([language.write_name(domain.attributes[column].name), *limits])
            text = f"{call[1]}({inside}){suffix}"
            return self._of_numbers(text, call[1], column, support, list(map(float, limits)))
        asked = self._conditions(subject)
        text, wanted = written(asked) + suffix, language.support(asked)
        every = {column: list(range(len(domain.attributes[column].values))) for column in wanted}
        support = dict(sorted((every | support).items()))
        shares, bounds = self._group(text, support)
        hits = np.ones(())
        for column, values in support.items():
            hits = np.multiply.outer(hits, np.isin(values, wanted.get(column, values)))
        ends = _mean(bounds(1), hits, hits, (0, 0), (0, 1))
        return estimate_within(text, np.average(hits, weights=shares), *ends)

    def _of_numbers(
        self, text: str, kind: str, column: int, group: Support, limits: Sequence[float]
    ) -> Estimate:
        attribute = self.intervals.domain.attributes[column]
        extents = Extents.of(attribute)
        if extents is None or extents.is_dated:
            raise InputError(
                f"{shown(text)} needs a column of numbers, and {shown(attribute.name)} has no bins "
                "of numbers. Ask for the shares of its categories or ranges."
            )
        if limits and limits[0] >= limits[1]:
            raise InputError(f"The bounds in {shown(text)} do not rise. Give the lower one first.")
        extents = extents.within(*limits) if limits else extents
        kept = np.isin(extents.categories, group.get(column, extents.categories))
        bins = np.array(extents.categories)[kept].tolist()
        support = dict(sorted({**group, column: bins}.items()))
        shares, bounds = self._group(text, support, may_be_empty=kind == "sum")

        def spread(values: Floats) -> Floats:
            axes = [-1 if other == column else 1 for other in support]
            return np.broadcast_to(values[kept].reshape(axes), shares.shape)

        lows, highs, widths = map(spread, (extents.lows, extents.highs, extents.widths))
        is_open = np.isinf(highs - lows)
        if kind == "median":
            middle = _median(shares, lows, highs)
            is_open &= (lows <= middle) & (middle <= highs)
        for category in spread(np.array(extents.categories))[is_open][:1]:
            raise InputError(
                f"{shown(text)} reaches the open bin {shown(str(attribute.values[category]))}, "
                f"whose values may be of any size. Give a bound on each side, as in {kind}(x, 0, "
                "120), or close that bin in the schema of a new release."
            )
        for other in set(extents.others).intersection(group.get(column, extents.others)):
            label = self.answerer.language.labels[self.intervals.domain.starts[column] + other]
            raise InputError(
                f"{shown(text)} reaches a category that may hold numbers beyond the bins. To leave "
                f"those rows out, ask it given !{label}"
            )
        if kind == "median":
            tests = bounds(1)
            ends = _least_median(tests, lows), -_least_median(tests, -highs)
            is_rounded = extents.is_whole and middle not in extents.lows
            return estimate_within(text, middle // 1 if is_rounded else middle, *ends)
        values = lows + widths * spread(self.places(column, extents, measured=not limits))
        # Sums within bins are of all rows, so they bound only a group that is made of whole bins.
        sums = self.intervals.sums(column, bins) if len(support) == 1 and not limits else None
        ways = [(bounds(1 if sums is None else 0.4), lows, highs, (0.0, 0.0))]
        if sums is not None:
            shift = self.intervals.bound(sums, 0.2 * sum(CHANCES))(widths / PLACES)
            ways.append((ways[0][0], lows + widths / 2, lows + widths / 2 + widths / PLACES, shift))
        if kind == "mean":
            least, most = np.transpose([_mean(*way, (lows.min(), highs.max())) for way in ways])
            return estimate_within(text, np.average(values, weights=shares), max(least), min(most))
        low = max((b(x)[0] + s[0] for own, x, _, s in ways for b in own), default=-math.inf)
        high = min((b(x)[1] + s[1] for own, _, x, s in ways for b in own), default=math.inf)
        totals = np.clip(
            [(values * shares).sum(), low, high], min(0, lows.min()), max(0, highs.max())
        )
        return estimate_within(text, *(totals * self.rows))

    def _conditions(self, text: str) -> tuple[Condition, ...]:
        self.answerer.check(text)
        return self.answerer.language.conjunction(text)[0]

    def _alpha(self, support: Support) -> float | None:
        chosen = self.answerer.marginals
        return self.alpha if chosen is None or chosen.covers(support) else None

    def _cells(self, support: Support) -> tuple[Floats, Floats]:
        """The model's share of each cell, and how many certified answers that adds up."""
        language, shape = self.answerer.language, [len(values) for values in support.values()]
        self.answerer.require_few_terms(math.prod(shape))
        every = {column: language.values(column) for column in support}
        axes = [[every[column][v] for v in values] for column, values in support.items()]
        answers = self.answerer.evaluate(list(product(*axes)))
        shares, terms = (np.reshape([answer[i] for answer in answers], shape) for i in (1, 2))
        return shares, terms

    def _group(
        self, text: str, support: Support, may_be_empty: bool = False
    ) -> tuple[Floats, Callable[[float], list[Bound]]]:
        """The model's shares of the cells, and their bounds at a part of the usual chances."""
        if fault := self.answerer.nearest_columns(list(support), shown(text))[1]:
            raise InputError(f"{fault} Ask about fewer columns.")
        (shares, terms), alpha = self._cells(support), self._alpha(support)
        if not (shares.size if may_be_empty else shares.sum()):
            raise InputError(f"The release has no rows for {shown(text)}. Ask about a wider group.")

        def certified(weights: Floats) -> tuple[float, float]:
            total, reach = (weights * shares).sum(), (np.abs(weights) * terms).sum() * (alpha or 0)
            return total - reach, total + reach

        own = [] if alpha is None else [certified]
        return shares, lambda part: [*self.intervals.bounds(support, part), *own]


def _mean(
    bounds: Sequence[Bound],
    lows: Floats,
    highs: Floats,
    shift: Sequence[float],
    ends: Sequence[float],
) -> tuple[float, float]:
    """Within `ends`, of values whose sum is between those of `lows` and `highs`, with `shift`."""
    start, end = ends
    low = max((_least_mean(b, lows, shift[0], start, end) for b in bounds), default=start)
    high = max((_least_mean(b, -highs, -shift[1], -end, -start) for b in bounds), default=-end)
    return low, 0 - high


def _least_mean(bound: Bound, values: Floats, shift: float, mean: float, end: float) -> float:
    """From `mean` towards `end`, over means that the bound refutes.

    The least sum of the values less m is concave in m. So wherever a chord is above 0, it is too.
    """
    at_end, close = min(0, bound(values - end)[0] + shift), (end - mean) * 1e-7
    for _ in range(_STEPS):
        excess = bound(values - mean)[0] + shift
        step = (end - mean) * excess / (excess - at_end) if excess > 0 else 0
        mean += step
        if step <= close:
            break
    return mean


def _least_median(bounds: Sequence[Bound], lows: Floats) -> float:
    """The last edge, going up, with surely more rows at or above it than below."""
    first, *edges = np.unique(lows).tolist()

    def is_passed(edge: float) -> bool:
        return any(bound(np.where(lows >= edge, 1.0, -1.0))[0] > 0 for bound in bounds)

    return float(max([first, *takewhile(is_passed, edges)]))


def _median(shares: Floats, lows: Floats, highs: Floats) -> float:
    """With the rows of a closed bin spread evenly, and those of an open one at its edge."""
    lows, highs = np.where(np.isinf(lows), highs, lows), np.where(np.isinf(highs), lows, highs)
    edges, widths = np.unique(np.nan_to_num([lows, highs])), np.where(lows < highs, highs - lows, 1)
    below = [
        (shares * np.where(lows < highs, ((x - lows) / widths).clip(0, 1), side(lows, x))).sum()
        for x in edges
        for side in (np.less, np.less_equal)
    ]
    return float(np.interp(shares.sum() / 2, below, edges.repeat(2)))

"""Which of a column's categories make up a range, and whether they make it up exactly.

A release stores only labels, so the bins' edges are read from those. The bin `23-29` reaches up to
30 and may hold 29.5; only categories that are all single whole numbers show that the values are
whole. A category such as `other` may hold any value that no bin does.
"""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from impl.queries import spans
from impl.queries.spans import BOTTOM, TOP, Cut, Scale, Span, span_of
from impl.text import spelling

Test = Callable[[int, Cut | None], bool]
"""Whether a query takes in a row, given its category and its value, if it has one."""

_YEAR = "(?:1[5-9]|2[01])[0-9]{2}"
_YEARS = re.compile(rf"(?:before |after |from |since )?{_YEAR}(?: to {_YEAR})?")
_MISSING = re.compile(r"\(*(?:missing|unknown|blank|#?n/?a|nan|null|\?)\)*")
_MOST_UNPLACED = 2  # A column of bins may also have a category for missing and for other values.


@dataclass(frozen=True)
class Axis:
    """A column's categories, laid out on the line of numbers or of time.

    `bins` has rising spans, each with its category. A value in one of the `gaps` would be in one of
    the categories `others`. `ends` takes the 29 of the label `23-29` to the end of that bin.
    """

    labels: tuple[str, ...]
    scale: Scale
    is_whole: bool
    bins: Sequence[tuple[Span, int]]
    gaps: Sequence[Span]
    others: Sequence[int]
    ends: dict[Cut, Cut]

    def span(self, text: str) -> Span | None:
        """The values that a range names. `18-29` ends where a bin that is labelled so would."""
        span = span_of(text, self.scale)
        if span is None:
            return None
        if self.is_whole:
            return Span(*map(_next_whole, span))
        is_like_label = span.low != BOTTOM and not span.is_point
        return Span(span.low, self.ends.get(span.high, span.high)) if is_like_label else span

    def select(self, test: Test, ranges: Sequence[Span]) -> tuple[set[int], str | None]:
        """The categories that come nearest to passing `test`, and why they fall short, if they do.

        The test may change only at the ends of `ranges`.
        """
        cuts = {cut for span in ranges for cut in span}

        def outcomes(span: Span, category: int) -> set[bool]:
            return {test(category, cut) for cut in (span.low, *filter(span.holds, cuts))}

        found: dict[int, set[bool]] = {}
        for span, category in self.bins:
            found.setdefault(category, set()).update(outcomes(span, category))
        chosen = {c for span, c in self.bins if test(c, _middle(span))}
        chosen |= {c for c in range(len(self.labels)) if c not in found and test(c, None)}
        if split := [c for c in found if len(found[c]) > 1]:
            label = spelling.shown(self.labels[split[0]])
            fault = f"has an edge inside the bin {label}, which the release cannot split"
            if self.scale is spans.number and any(cut.is_after for cut in cuts):
                fault += " and which may hold fractions"
            return chosen or set(split), fault
        for other in self.others:
            if any(outcomes(gap, other) != {other in chosen} for gap in self.gaps):
                label = spelling.shown(self.labels[other])
                fault = f"reaches values that have no bin, and some of {label} may be among them"
                return chosen or {other}, fault
        if chosen:
            return chosen, None
        return {self.bins[0 if ranges[0].high <= self.bins[0][0].low else -1][1]}, "holds no bin"

    def spelt(self, categories: Collection[int]) -> str | None:
        """A sign and a range from the first of these bins to the last, if one can be written."""
        own = [span for span, category in self.bins if category in categories]
        if not own:
            return None
        low, high = own[0].low, own[-1].high
        start, end = (
            None if cut in (BOTTOM, TOP) else spans.cut_text(cut, self.scale) for cut in (low, high)
        )
        if start and end:
            return f"={start} to {'' if high.is_after else '<'}{end}"
        if start:
            return (">" if low.is_after else ">=") + start
        return end and ("<=" if high.is_after else "<") + end


@lru_cache(maxsize=256)
def axis_of(labels: tuple[str, ...], missing: tuple[str, ...] | None) -> Axis | None:
    """It is None if bins overlap, or if a label that may be a bin cannot be read."""
    if missing is None:
        missing = tuple(label for label in labels if _MISSING.fullmatch(spelling.fold(label)))
    numbered = [spelling.fold(label) for label in labels if any(map(str.isnumeric, label))]
    is_years = all(map(_YEARS.fullmatch, numbered))
    for scale in (spans.date,) if is_years else (spans.number, spans.date):
        said = {i: span for i, label in enumerate(labels) if (span := span_of(_bare(label), scale))}
        if said and len(said) == len(numbered) >= len(labels) - _MOST_UNPLACED:
            return _axis(labels, missing, scale, said)
    return None


def _axis(
    labels: tuple[str, ...], missing: tuple[str, ...], scale: Scale, said: dict[int, Span]
) -> Axis | None:
    bins = _apart(said)
    if any(second.low < first.high for (first, _), (second, _) in pairwise(bins)):
        return None
    edges = [cut.value for span in said.values() for cut in span if cut not in (BOTTOM, TOP)]
    has_whole_edges = scale is spans.number and all(edge % 1 == 0 for edge in edges)
    is_listed = all(span.is_point for span in said.values())
    is_whole = has_whole_edges and is_listed
    # Between such edges, a schema gives the bin from 23 up to 24 the label `23`.
    has_unit_bins = has_whole_edges and min(edges) >= 0 and " to <" not in "".join(labels)
    ends: dict[Cut, Cut] = {}
    placed, gaps = [], [Span(BOTTOM, bins[0][0].low)]
    for (span, category), following in zip(bins, [*(s.low for s, _ in bins[1:]), TOP], strict=True):
        end = span.high
        is_rounded = is_whole or has_unit_bins or not span.is_point
        if scale is spans.number and end.is_after and is_rounded:
            reach = span_of(_bare(labels[category]), spans.rounded_down) or span
            end = ends[span.high] = min(reach.high, following)
        placed.append((Span(span.low, end), category))
        # Bins leave no gaps, so a single value among them has all that comes before the next.
        if is_listed or not span.is_point or following.value > span.low.value + 1:
            gaps.append(Span(end, following))
    gaps = [gap for gap in gaps if gap.low < gap.high]
    others = [
        i for i, label in enumerate(labels) if gaps and i not in said and label not in missing
    ]
    return Axis(labels, scale, is_whole, placed, gaps, others, ends)


def _bare(label: str) -> str:
    """Without the values that it excepts, which have categories of their own."""
    return label.partition(" except ")[0]


def _apart(said: dict[int, Span]) -> list[tuple[Span, int]]:
    """The spans in order. A value with a category of its own is cut out of the bin around it."""
    points = sorted((span, category) for category, span in said.items() if span.is_point)
    bins = list(points)
    for category, span in said.items():
        if not span.is_point:
            inner = (cut for point, _ in points if span.holds(point.low) for cut in point)
            cuts = [span.low, *inner, span.high]
            pieces = map(Span, cuts[::2], cuts[1::2])
            bins += [(piece, category) for piece in pieces if piece.low < piece.high]
    return sorted(bins)


def _next_whole(cut: Cut) -> Cut:
    if cut in (BOTTOM, TOP):
        return cut
    return Cut(math.floor(cut.value) + 1 if cut.is_after else math.ceil(cut.value))


def _middle(span: Span) -> Cut:
    """A value that stands for the bin. It is whole if it can be, as the values often are."""
    if span.low == BOTTOM:
        return BOTTOM
    if span.high == TOP:
        return Cut(2.0**1000)
    middle = (span.low.value + span.high.value) / 2
    return next(filter(span.holds, [Cut(math.floor(middle)), Cut(middle)]), span.low)

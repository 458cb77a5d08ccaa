"""A schema's rules. All that is decided here follows from the header and noisy answers."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any

from impl.drafting import edges, grids
from impl.kernel.partition_selection import Finder
from impl.queries.domain import MAX_WIDTH
from impl.tables.bins import bins_of
from impl.tables.rules import Bins, is_usual_missing
from impl.text import spelling
from spec.errors import InputError

VALUES, _KINDS, _EDGES, _BINS = (Fraction(share, 20) for share in (10, 3, 5, 2))
"""The shares of the budget."""

_FAMILIES = {
    "number": ("whole", "fraction", "point", "comma", "point or thousands", "comma or thousands"),
    "date": ("date", "dmy", "mdy", "either order"),
    "duration": ("duration",),
    "text": ("text", "code"),
    "unreadable": ("unreadable",),
}
_SHORT_CODE = re.compile(r"-?(\.?[0-9]){1,3}|-?9+[0-9]")
_SURE = 4  # A noisy count of this many deviations is taken to be above 0.
_LEAD = 12  # In scales of the draw. A grid has up to e^12 edges, nearly all far from any value.
_MOST_BINS = 5

_log = logging.getLogger("privlearn.tables")


def rules_from(finder: Finder, decimal_mark: str | None = None) -> dict[str, Any]:
    """Each column's rule. Any may have a rare value, so each has a category for those."""
    sure = _sure(finder, _KINDS, len(finder.names))
    kinds = [{kind: n for kind, n in own.items() if n > sure} for own in finder.kinds(_KINDS)]
    marks = [
        decimal_mark or _decimal_mark(_Column(name, own, {}), finder.decimal_commas)
        for name, own in zip(finder.names, kinds, strict=True)
    ]
    answers = zip(finder.names, kinds, finder.common(VALUES), marks, strict=True)
    columns = [_Column(*answer, finder.threshold(VALUES)) for answer in answers]
    binned = sum(column.wants_bins for column in columns)
    rules: dict[str, Any] = {}
    room = MAX_WIDTH
    for position, column in enumerate(columns):
        rule = _bins(finder, position, column, Fraction(1, binned)) if column.wants_bins else {}
        rule = rule or ({"categories": column.categories} if column.categories else {})
        width = len(rule.get("bins", ())) + len(rule.get("categories", ())) + 2
        if not rule or width > room:
            why = "to keep to the limit of indicators" if rule else column.excuse
            _log.warning("note: %s is left out, %s.", spelling.shown(column.name), why)
            rules[column.name] = "ignore"
            continue
        listed = list(map(str, rule.get("categories", ())))
        has_marks = "missing" in column.kinds and not any(map(is_usual_missing, listed))
        taken = set(map(spelling.fold, listed))
        for key in ("missing", "other") if "empty" in column.kinds or has_marks else ("other",):
            labels = (f"{'(' * depth}{key}{')' * depth}" for depth in count())
            rule[key] = next(label for label in labels if label not in taken)
        rules[column.name], room = rule, room - width
    return rules


@dataclass(frozen=True)
class _Column:
    """The noisy counts of a column's `kinds` of cell, and of the values above the `threshold`."""

    name: str
    kinds: Mapping[str, int]
    common: Mapping[str, int]
    mark: str | None = None
    threshold: int = 0

    def total(self, *families: str) -> int:
        return sum(self.kinds.get(kind, 0) for family in families for kind in _FAMILIES[family])

    @cached_property
    def family(self) -> str | None:
        """Numbers beside codes such as V45.1 are codes too, as are 250.1 and 250.10."""
        family = max(filter(self.total, _FAMILIES), key=self.total, default=None)
        fractions = [x for x in map(spelling.number, self.common) if x is not None and x % 1]
        are_codes = "code" in self.kinds or len(set(fractions)) < len(fractions)
        return "text" if family == "number" and are_codes else family

    @cached_property
    def values(self) -> dict[str, int]:
        """The commonest first. Among words, NA may be a place and None an answer."""
        ranked = sorted(self.common.items(), key=lambda item: -item[1])
        is_text = self.family in (None, "text")
        return {value: n for value, n in ranked if is_text or not is_usual_missing(value)}

    @cached_property
    def coverage(self) -> float:
        """The share of the cells, missing ones aside, that hold a common value."""
        held = sum(n for value, n in self.values.items() if not is_usual_missing(value))
        return held / self.total(*_FAMILIES) if self.family else 1

    def may_list(self, value: str) -> bool:
        """Among mostly rare values, a common one may be the name or the id of one person."""
        is_code = self.family == "number" and _SHORT_CODE.fullmatch(value.replace(",", "."))
        return self.coverage >= 0.5 or bool(is_code and not edges.names_an_id(self.name))

    @cached_property
    def categories(self) -> list[str]:
        if "unreadable" in self.kinds or self.family == "duration":
            return []
        listed = list(filter(self.may_list, self.values))[: edges.MOST_CATEGORIES]
        return sorted(listed, key=edges.order_of)

    @property
    def wants_bins(self) -> bool:
        if self.family in (None, "text") or "unreadable" in self.kinds or self.reading is None:
            return False
        if self.family != "number":
            return True
        is_few = self.coverage >= 0.9 and len(self.values) <= edges.MOST_NUMERIC_CATEGORIES
        return not is_few and not edges.names_an_id(self.name)

    @property
    def reading(self) -> dict[str, Any] | None:
        """The keys that say how the cells are read, or None if the order of dates is not seen."""
        if self.family == "date":
            orders = [order for order in ("dmy", "mdy") if order in self.kinds]
            if len(orders) == 1:
                return {"date_order": orders[0]}
            return None if "either order" in self.kinds else {}
        if self.family == "duration":
            return {"unit": "seconds"}
        return {"decimal_mark": self.mark} if self.mark else {}

    @property
    def excuse(self) -> str:
        if self.reading is None:
            return 'as its dates could have the day or the month first. Declare its "date_order"'
        return "as most of its values are rare" if self.values else "as nothing in it is common"


def _decimal_mark(column: _Column, decimal_commas: bool) -> str | None:
    marks = [mark for kind, mark in (("point", "."), ("comma", ",")) if kind in column.kinds]
    if len(marks) == 1 or column.family != "number":
        return marks[0] if len(marks) == 1 else None
    if "comma or thousands" in column.kinds or (
        "point or thousands" in column.kinds and (decimal_commas or marks)
    ):
        raise InputError(
            f"{edges.which_mark(column.name)} To see this took {_KINDS} of this run's budget."
        )
    return None


def _sure(finder: Finder, share: Fraction, columns: int) -> float:
    return _SURE * finder.allowance(share).deviation(l1=2 * columns, l2_squared=2 * columns)


def _bins(finder: Finder, position: int, column: _Column, share: Fraction) -> dict[str, Any]:
    """About equal bins with round edges, as many as the noise allows, or else nothing.

    A value that stands out is listed apart if it may be. It takes no part in placing the edges,
    one of which would otherwise spell it out.
    """
    family, reading = column.family or "", dict(column.reading or {})
    scale = {"bins": [None, "2000-01-01" if family == "date" else 0, None], **reading}
    peaks = _peaks(column, bins_of(**scale))
    total = column.total(family) - sum(column.values[text] for text in peaks)
    allowance = finder.allowance(share * _EDGES)
    affordable = [
        pieces
        for pieces in range(2, _MOST_BINS + 1)
        if total >= pieces * _LEAD * allowance.choice_scale(sensitivity=1, draws=pieces - 1)
    ]
    if not affordable:
        return {}
    pieces, whole = affordable[-1], column.total(family) == column.kinds.get("whole")
    grid = grids.date_grid() if family == "date" else grids.number_grid(whole=whole)
    cuts, each = [], share * _EDGES / (pieces - 1)
    for piece in range(1, pieces):
        cell = finder.ranked(each, position, scale, grid, total * piece // pieces, peaks.values())
        cuts.append(float(grid[cell]))
        grid = grids.refined(grid, cell, whole=whole)
    rounded: Sequence[Any]
    listed: set[float]
    if family == "date":
        rounded, listed = edges.round_dates(cuts), set()
    elif family == "duration":
        (rounded, reading["unit"]), listed = edges.round_durations(cuts), {0.0} & {*peaks.values()}
    else:
        rounded = edges.round_numbers(cuts)
        listed = {value for text, value in peaks.items() if column.may_list(text)}
    counts = finder.counts(
        share * _BINS, position, {"bins": [None, *rounded, None], **reading}, listed
    )
    kept = edges.filled(rounded, counts, _sure(finder, share * _BINS, 1))
    apart = {"categories": list(map(edges.plain, sorted(listed)))} if listed else {}
    return {"bins": [None, *kept, None], **reading, **apart} if kept else {}


def _peaks(column: _Column, reader: Bins) -> dict[str, float]:
    """The values with a twentieth of the rows, and short codes twice as common as those beside."""
    read = ((reader.value(text, False), text) for text in column.values)
    rising = sorted((float(value), text) for value, text in read if value is not None)
    counts = [0, *(column.values[text] for _, text in rising), 0]
    peaks = {}
    for (value, text), below, own, above in zip(
        rising, counts, counts[1:], counts[2:], strict=False
    ):
        is_code = _SHORT_CODE.fullmatch(text) and own >= 2 * max(below, above, column.threshold)
        if is_code or 20 * own >= column.total(column.family or ""):
            peaks[text] = value
    return peaks

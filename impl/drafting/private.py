"""A schema's rules. All that is decided here follows from the header and noisy answers."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

from impl.drafting import edges
from impl.drafting.profiles import (
    FAMILIES,
    MOST_CATEGORIES,
    MOST_NUMERIC_CATEGORIES,
    Profile,
    in_order,
)
from impl.kernel.partition_selection import Finder, Ruler
from impl.queries.domain import MAX_WIDTH
from impl.tables.bins import bins_of
from impl.tables.rules import is_usual_missing
from impl.tables.scans import log
from impl.text import spelling
from impl.text.dates import moment_at
from spec.errors import InputError

VALUES, _KINDS, _EDGES, _BINS = (Fraction(share, 20) for share in (10, 3, 5, 2))
"""The shares of the budget."""

_SHORT_CODE = re.compile(r"-?([.,]?[0-9]){1,3}|-?([0-9])\2+[0-9]")
_SURE = 4  # A noisy count of this many deviations is taken to be above 0.
_LEAD = 12  # In scales of the draw. A grid has up to e^12 edges, nearly all far from any value.
_MOST_BINS = 32


def rules_from(
    finder: Finder, decimal_commas: bool = False, decimal_mark: str | None = None
) -> dict[str, Any]:
    """Each column's rule. Any may have a rare value, so each has a category for those."""
    sure = _sure(finder, _KINDS, len(finder.names))
    answers = zip(finder.names, finder.kinds(_KINDS), strict=True)
    columns = [Profile.of_kinds(name, counts, sure) for name, counts in answers]
    try:
        columns = [replace(c, mark=decimal_mark or c.decimal_mark(decimal_commas)) for c in columns]
    except InputError as error:
        spent = f"To see this took {_KINDS} of this run's budget, and a ledger counts all of it."
        raise InputError(f"{error} {spent}") from None
    columns = [replace(c, common=n) for c, n in zip(columns, finder.common(VALUES), strict=True)]
    binned = sum(map(_wants_bins, columns))
    rules: dict[str, Any] = {}
    room = MAX_WIDTH
    for position, column in enumerate(columns):
        rule = _bins(finder, position, column, Fraction(1, binned)) if _wants_bins(column) else None
        rule = rule or _categories(column)
        if not rule or edges.width_of(rule) > room:
            why = "to keep to the limit of indicators" if rule else _excuse(column)
            log.warning("note: %s is left out, %s.", spelling.shown(column.name), why)
            rules[column.name] = "ignore"
            continue
        listed = list(map(str, rule.get("categories", ())))
        has_marks = "missing" in column.kinds and not any(map(is_usual_missing, listed))
        taken = set(map(spelling.fold, listed))
        has_missing = "empty" in column.kinds or has_marks or "missing_values" in rule
        for key in ("missing", "other") if has_missing else ("other",):
            labels = (f"{'(' * depth}{key}{')' * depth}" for depth in count())
            rule[key] = next(label for label in labels if label not in taken)
        rules[column.name], room = rule, room - edges.width_of(rule)
    return rules


def _rare(column: Profile) -> int:
    """About how many cells, missing ones aside, hold no common value."""
    held = sum(n for value, n in column.values.items() if not is_usual_missing(value))
    return column.total(*FAMILIES) - held


def _listable(column: Profile) -> list[str]:
    """Among mostly rare values, a common one may be the name or the id of one person.

    A filler such as `unknown`, which alone outnumbers the rare ones, does not change that.
    """
    rare, marks = _rare(column), list(filter(is_usual_missing, column.values))
    values = {value: n for value, n in column.values.items() if value not in marks}
    least = rare if sum(n for n in values.values() if n < rare) < rare else 0
    has_codes = column.family == "number" and not column.names_an_id
    listed = [
        x for x, n in values.items() if n >= least or (has_codes and _SHORT_CODE.fullmatch(x))
    ]
    return listed and listed + marks


def _categories(column: Profile) -> dict[str, Any] | None:
    listed = _listable(column)[:MOST_CATEGORIES]
    is_usable = listed and "unreadable" not in column.kinds and column.family != "duration"
    return {"categories": in_order(listed)} if is_usable else None


def _wants_bins(column: Profile) -> bool:
    is_covered = 10 * _rare(column) <= column.total(column.family)
    is_few = is_covered and len(column.values) <= MOST_NUMERIC_CATEGORIES
    is_listed = column.family == "number" and (is_few or column.names_an_id)
    return column.reading is not None and not is_listed


def _excuse(column: Profile) -> str:
    if column.family == "date" and column.reading is None:
        return 'as its dates could have the day or the month first. Declare its "date_order"'
    return "as most of its values are rare" if column.values else "as nothing in it is common"


def _sure(finder: Finder, share: Fraction, columns: int) -> float:
    return _SURE * finder.allowance(share).deviation(l1=2 * columns, l2_squared=2 * columns)


def _bins(finder: Finder, position: int, column: Profile, share: Fraction) -> dict[str, Any] | None:
    """About equal bins with round edges, as many as the noise allows, if it allows two.

    A value that stands out is listed apart if it may be. It takes no part in placing the edges,
    one of which would otherwise spell it out.
    """
    reading, peaks = column.reading or {}, _peaks(column, finder.threshold(VALUES))
    total = column.total(column.family) - sum(column.values[text] for text in peaks)
    allowance = finder.allowance(share * _EDGES)
    affordable = [
        pieces
        for pieces in range(2, _MOST_BINS + 1)
        if total >= pieces * _LEAD * allowance.choice_scale(sensitivity=1, draws=pieces - 1)
    ]
    if not affordable:
        return None
    pieces, whole = affordable[-1], column.total(column.family) == column.kinds.get("whole")
    grid = edges.date_grid() if column.family == "date" else edges.number_grid(whole=whole)
    cuts = []
    for piece in range(1, pieces):
        ruler = Ruler(position, reading, grid, peaks.values())
        cell = finder.ranked(share * _EDGES / (pieces - 1), ruler, total * piece // pieces)
        cuts.append(float(grid[cell]))
        grid = edges.refined(grid, cell, whole=whole)
    # A duration's unit is yet to be chosen, and only 0 is the same in all.
    listable = _listable(column) if column.family == "number" else ()
    apart = sorted({value for text, value in peaks.items() if text in listable or value == 0})
    rule = edges.rounded(cuts, reading)
    counts = finder.counts(share * _BINS, Ruler(position, rule, edges.as_floats(rule), apart))
    kept = edges.filled(rule, counts, _sure(finder, share * _BINS, 1))
    if kept and column.family == "date":  # No real date is so common and so far away.
        unset = [text for text, x in peaks.items() if not 1900 < moment_at(x).year < 2100]
        return {**kept, "missing_values": {"add": unset}} if unset else kept
    return {**kept, "categories": list(map(edges.plain, apart))} if kept and apart else kept


def _peaks(column: Profile, threshold: int) -> dict[str, float]:
    """The values with a twentieth of the rows, and short codes twice as common as those beside."""
    reader = bins_of(**column.reading or {})
    read = ((reader.value(text, False), text) for text in column.values)
    rising = sorted((float(value), text) for value, text in read if value is not None)
    counts = [0, *(column.values[text] for _, text in rising), 0]
    peaks = {}
    for at, (value, text) in enumerate(rising):
        below, own, above = counts[at : at + 3]
        is_code = _SHORT_CODE.fullmatch(text) and own >= 2 * max(below, above, threshold)
        if is_code or 20 * own >= column.total(column.family):
            peaks[text] = value
    return peaks

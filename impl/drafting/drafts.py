"""Guess a schema from a table's rows. This looks at the rows freely, so it is not private."""

import heapq
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from impl.drafting import edges
from impl.drafting.profiles import (
    MOST_CATEGORIES,
    MOST_NUMERIC_CATEGORIES,
    Profile,
    in_order,
    require_mark,
)
from impl.formats.cells import Cells, Grid
from impl.formats.sources import Layout, open_source
from impl.intake.census import Census
from impl.queries.domain import MAX_WIDTH
from impl.tables import strays
from impl.tables.columns import Selection
from impl.tables.header import likeliest, under_header
from impl.tables.rules import is_usual_missing
from impl.tables.scans import log, scan
from impl.text import spelling
from impl.text.safe_text import visible_json
from spec.errors import InputError

DRAFT_WARNING = (
    "NOT PRIVATE while the mark 'draft' stands: this draft was read from the rows, and its "
    "categories, bins and missing values can give a person away. A release publishes them. Replace "
    "them with what is known without the rows, as from a codebook. Only then remove the mark."
)
_FEWEST_IDS = 100  # Fewer different numbers in a row may well be ages.
_SAMPLE = 20_000  # Of a column with more different cells, about so many are kept.


def draft_schema(
    source: Any,
    *,
    frequency: str | None = None,
    person: str | None = None,
    decimal_mark: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """A schema under which `source` can be read, to be edited. The draft is NOT PRIVATE."""
    require_mark(decimal_mark)
    layout = Layout(**options)
    opened = open_source(source, layout)
    cells = under_header(opened, None, layout.header_row, start=_likely_header(opened))
    selection = Selection.of_all(cells, frequency, person)
    census, rows, has_empty_rows = Census.empty(cells, selection), 0, False
    for batch, _, _ in strays.checked(scan(cells, selection, "skip", notes=True), cells, selection):
        rows, has_empty_rows = rows + len(batch.numbers), has_empty_rows or len(batch.empty) > 0
        census.add(batch.columns, np.ones(len(batch.numbers), np.int64))
        for tally in census.tallies:
            _thin_out(tally)
    if not rows:
        raise InputError(f"{cells.origin} has no rows. Give it some.")
    columns, room = {}, MAX_WIDTH
    for position, name in enumerate(census.names):
        profile = Profile.of_kinds(name, census.kinds(position))
        mark = decimal_mark or profile.decimal_mark(cells.decimal_commas)
        profile = replace(profile, common=census.spellings(position), mark=mark)
        is_id = _is_id(profile, rows)
        rule = "ignore" if is_id else _rule(profile, rows, _bins(census, position, profile))
        if is_id or edges.width_of(rule) > room:
            why = "as it looks like an id" if is_id else "to keep to the limit of indicators"
            log.warning("note: %r is ignored, %s.", name, why)
            rule = "ignore"
        columns[name], room = rule, room - edges.width_of(rule)
    return {
        "format_version": 2,
        "draft": True,
        "comment": DRAFT_WARNING,
        **({"empty_rows": "skip"} if has_empty_rows else {}),
        "columns": columns,
    }


def draft_text(draft: Mapping[str, Any]) -> str:
    """JSON with one line for each column."""

    def line(key: str, value: Any) -> str:
        return f"{visible_json(key)}: {visible_json(value)}"

    head = "".join(f"  {line(key, value)},\n" for key, value in draft.items() if key != "columns")
    columns = ",\n".join(f"    {line(*column)}" for column in draft["columns"].items())
    return f'{{\n{head}  "columns": {{\n{columns}\n  }}\n}}\n'


def _likely_header(opened: Cells | Grid) -> int:
    """The first row that is as wide as most are, and mostly filled or beside a saved index."""
    rows = list(map(likeliest, opened.head(1))) if isinstance(opened, Grid) else []
    extents = Counter(row.extent for row in rows if row.extent > 1)
    usual = max(extents, key=lambda extent: (extents[extent], extent), default=1)
    for row in rows:
        is_indexed = list(row.cells[1 : row.extent]) == row.filled
        if row.extent >= usual and (2 * len(row.filled) > usual or is_indexed):
            return row.number if len(row.filled) > len(rows[0].filled) else 1
    return 1


def _thin_out(tally: Counter[tuple[str, type]]) -> None:
    """Keep the missing values and the commonest, and of the others a sample that is always one."""

    def worth(cell: tuple[str, type]) -> tuple[bool, bool, int]:
        digest = zlib.crc32(cell[0].encode(errors="replace"))
        return is_usual_missing(cell[0]), tally[cell] * _SAMPLE > total, digest

    if len(tally) > 4 * _SAMPLE:
        total = tally.total()
        for cell in heapq.nsmallest(len(tally) - _SAMPLE, tally, worth):
            del tally[cell]


def _is_id(profile: Profile, rows: int) -> bool:
    """By its name if it has many values, or as different whole numbers that lie close."""
    seen = [text.removesuffix(".0") for text in profile.values if not is_usual_missing(text)]
    has_repeats = any(profile.values.get(text, 1) > 1 for text in seen)
    if profile.names_an_id and len(seen) > 2:
        return len(seen) > MOST_NUMERIC_CATEGORIES or not has_repeats
    if has_repeats or len(seen) < _FEWEST_IDS or not all(x.isdecimal() for x in seen):
        return False
    is_long = len(set(map(len, seen))) == 1 and len(seen[0]) >= 7
    return is_long or max(map(float, seen)) - min(map(float, seen)) < 3 * rows


def _rule(profile: Profile, rows: int, bins: dict[str, Any] | None) -> Any:
    marks = list(filter(is_usual_missing, profile.common))
    missing = {"missing": "missing"} if marks or "empty" in profile.kinds else {}
    if bins:
        return bins | missing
    spelt = {spelling.fold(x): x for x in reversed(profile.values) if not is_usual_missing(x)}
    # F and N are both no, and yet are hardly one answer.
    is_mixed = {"f", "n"} <= spelt.keys() or {"t", "y"} <= spelt.keys()
    if spelt and not is_mixed and all(spelling.truth(value) is not None for value in spelt):
        return missing or "yes/no"
    words = [mark for mark in marks if mark.isalpha() and mark in profile.values]
    values = in_order([*spelt.values(), *words]) if len(spelt) <= MOST_CATEGORIES else []
    # Names, identifiers and free text are left out, rather than copied into the draft.
    is_listable = "unreadable" not in profile.kinds and profile.family != "duration"
    if not is_listable or not spelt or not 0 < len(values) <= max(5, rows // 2):
        return "ignore"
    has_missing = "empty" in profile.kinds or len(words) < len(marks)
    return {"categories": values, **missing} if has_missing else values


def _bins(census: Census, position: int, profile: Profile) -> dict[str, Any] | None:
    """Fifths with round edges, of which none is empty, if they can read every cell."""
    most = MOST_NUMERIC_CATEGORIES if profile.family == "number" else 1
    if profile.reading is None or len(profile.values) <= most:
        return None
    values, counts = census.values(position, profile.reading)
    ranks = np.cumsum(counts)
    if not len(ranks) or ranks[-1] < sum(profile.values.values()):
        return None
    places = np.searchsorted(
        ranks, [ranks[-1] * fifth // 5 for fifth in range(5)], "right"
    ).tolist()
    # A value that holds several of the fifths, or the first one whole, gets an edge above it.
    places += [place + 1 for place in places if places.count(place) > 1]
    cuts = [x for place in places[1:] for x in values[place : place + 1].tolist() if abs(x) < 1e300]
    rule = edges.rounded(cuts, profile.reading)
    values, counts = census.values(position, rule)
    below = np.append(0, np.cumsum(counts)).take(np.searchsorted(values, edges.as_floats(rule)))
    return edges.filled(rule, np.diff(below).tolist(), 1)

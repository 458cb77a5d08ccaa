"""Guess a schema from a table's rows. This looks at the rows freely, so it is not private."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.drafting import edges
from impl.formats.cells import Cells, Column
from impl.formats.grid import Grid
from impl.formats.sources import Layout, open_source
from impl.queries.domain import MAX_WIDTH
from impl.tables import strays
from impl.tables.bins import DateBins, bins_of
from impl.tables.columns import Selection
from impl.tables.header import likeliest, under_header
from impl.tables.rules import Bins, is_usual_missing
from impl.tables.scans import log, scan
from impl.text import dates, durations, spelling
from impl.text.durations import Duration
from impl.text.safe_text import visible_json
from spec.errors import InputError

DRAFT_WARNING = (
    "NOT PRIVATE while the mark 'draft' stands: this draft was read from the rows, and its "
    "categories, bins and missing values can give a person away. A release publishes them. Replace "
    "them with what is known without the rows, as from a codebook. Only then remove the mark."
)
_FEWEST_IDS = 100  # Fewer different numbers in a row may well be ages.
_DIGITS = re.compile("[0-9]{1,40}")
_SAMPLE = 2000
"""Bins are cut from at most this many of a column's cells, drawn at random."""


def draft_schema(
    source: Any,
    *,
    frequency: str | None = None,
    person: str | None = None,
    decimal_mark: str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """A schema under which `source` can be read, to be edited. The draft is NOT PRIVATE."""
    layout = Layout(**options)
    opened = open_source(source, layout)
    cells = under_header(opened, None, layout.header_row, start=_likely_header(opened))
    selection = Selection.of_all(cells, frequency, person)
    profiles = [_Profile(f.name, cells.decimal_commas, decimal_mark) for f in selection.fields]
    rows, has_empty_rows, rng = 0, False, np.random.default_rng(0)
    for batch, _, _ in strays.checked(scan(cells, selection, "skip", notes=True), cells, selection):
        rows += len(batch.numbers)
        has_empty_rows |= len(batch.empty) > 0
        lots = rng.random(len(batch.numbers))
        drawn = np.argsort(lots)[:_SAMPLE]
        for profile, column in zip(profiles, batch.columns, strict=True):
            profile.add(column, drawn, lots[drawn])
    if not rows:
        raise InputError(f"{cells.origin} has no rows. Give it some.")
    columns, room = {}, MAX_WIDTH
    for profile in profiles:
        rule, width = ("ignore", 0) if profile.is_id(rows) else profile.rule(rows)
        if profile.is_id(rows):
            log.warning("note: %r is ignored, as it looks like an id.", profile.name)
        if width > room:
            log.warning("note: %r is ignored, to keep to the limit of indicators.", profile.name)
        columns[profile.name] = rule if width <= room else "ignore"
        room -= width if width <= room else 0
    return {
        "format_version": 2,
        "draft": True,
        "comment": DRAFT_WARNING,
        **({"empty_rows": "skip"} if has_empty_rows else {}),
        "columns": columns,
    }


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


def draft_text(draft: Mapping[str, Any]) -> str:
    """JSON with one line for each column."""

    def line(key: str, value: Any) -> str:
        return f"{visible_json(key)}: {visible_json(value)}"

    head = "".join(f"  {line(key, value)},\n" for key, value in draft.items() if key != "columns")
    columns = ",\n".join(f"    {line(*column)}" for column in draft["columns"].items())
    return f'{{\n{head}  "columns": {{\n{columns}\n  }}\n}}\n'


@dataclass
class _Profile:
    """A column's first values, and the `readers` under which all its values could be binned.

    `sample` holds the cells that drew the lowest lots, each after its lot. It starts with the
    batch in which the column turns out to need bins.
    """

    name: str
    decimal_commas: bool
    mark: str | None
    values: dict[str, str] = field(default_factory=dict)
    words: set[str] = field(default_factory=set)
    sample: list[tuple[float, str]] = field(default_factory=list)
    has_missing: bool = False
    has_repeats: bool = False
    is_readable: bool = True
    is_doubtful: bool = False
    has_comma: bool = False
    needs_order: bool = False
    readers: list[tuple[dict[str, Any], Bins]] = field(init=False)

    def __post_init__(self) -> None:
        keys: list[dict[str, Any]] = [] if self.mark else [{}]
        keys += [{"decimal_mark": mark} for mark in self.mark or ".,"]
        keys += [{"unit": "seconds"}, {"date_order": "dmy"}, {"date_order": "mdy"}]
        self.readers = [(key, bins_of([None, None], **key)) for key in keys]

    def add(self, column: Column, drawn: NDArray[np.intp], lots: NDArray[np.float64]) -> None:
        times = np.bincount(column.indices)
        texts = [column.texts[i] for i in np.flatnonzero(times).tolist()]
        present = [text for text in texts if not is_usual_missing(text)]
        marks = set(map(spelling.tidy, filter(is_usual_missing, texts)))
        self.words |= set(filter(str.isalpha, marks))
        self.has_missing |= not all(map(str.isalpha, marks))
        repeated = (column.texts[i] for i in np.flatnonzero(times > 1).tolist())
        self.has_repeats |= not all(map(is_usual_missing, repeated))
        self.is_readable &= not any(
            isinstance(text, spelling.Unreadable | Duration) for text in present
        )
        for text in present:
            if len(self.values) > edges.MOST_CATEGORIES:
                break
            self.values.setdefault(spelling.fold(text), text)
        self.readers = [
            (key, reader)
            for key, reader in self.readers
            if all(self._reads(reader, text) for text in present)
        ]
        if self._is_numeric:
            self.is_doubtful |= any(spelling.may_be_thousands(text, ".") for text in present)
            self.has_comma |= any(map(spelling.needs_comma, present))
        elif len(self.readers) == 2:  # Dates in either order.
            self.needs_order |= any(
                len(dates.instants(spelling.fold(t), None)) > 1 for t in present
            )
        if self._needs_bins:
            cells = (column.texts[i] for i in column.indices[drawn].tolist())
            self.sample = sorted([*self.sample, *zip(lots.tolist(), cells, strict=True)])[:_SAMPLE]

    def _reads(self, reader: Bins, text: str) -> bool:
        value = durations.seconds(text) if reader.unit else reader.value(text, self.decimal_commas)
        return value is not None

    @property
    def _is_numeric(self) -> bool:
        return any(key.keys() <= {"decimal_mark"} for key, _ in self.readers)

    @property
    def _needs_bins(self) -> bool:
        most = edges.MOST_NUMERIC_CATEGORIES if self._is_numeric else 1
        return bool(self.readers) and len(self.values) > most

    @property
    def _seen(self) -> list[str]:
        """The sample's values. A column that is mostly missing leaves too few, and gets more."""
        seen = [text for _, text in self.sample if not is_usual_missing(text)]
        return seen if len(seen) > edges.MOST_NUMERIC_CATEGORIES else list(self.values.values())

    def is_id(self, rows: int) -> bool:
        """By its name if it has many values, or as different whole numbers that lie close."""
        if edges.names_an_id(self.name) and len(self.values) > 2:
            return len(self.values) > edges.MOST_NUMERIC_CATEGORIES or not self.has_repeats
        seen = [text.strip().removesuffix(".0") for text in self._seen]
        if self.has_repeats or len(seen) < _FEWEST_IDS or not all(map(_DIGITS.fullmatch, seen)):
            return False
        is_long = len(set(map(len, seen))) == 1 and len(seen[0]) >= 7
        return is_long or max(map(int, seen)) - min(map(int, seen)) < 3 * rows

    def rule(self, rows: int) -> tuple[Any, int]:
        """The column's rule, and the most indicators that it makes."""
        missing = {"missing": "missing"} if self.has_missing or self.words else {}
        if self._needs_bins and (binned := self._bins()):
            return binned | missing, len(binned["bins"])
        values = sorted(map(spelling.tidy, self.values.values()), key=edges.order_of)
        # F and N are both no, and yet are hardly one answer.
        is_mixed = {"f", "n"} <= self.values.keys() or {"t", "y"} <= self.values.keys()
        if values and not is_mixed and all(spelling.truth(value) is not None for value in values):
            return missing or "yes/no", 3 if missing else 1
        if self.words and not self.readers:  # Among words, NA may be a place and None an answer.
            values, missing = values + sorted(self.words), missing if self.has_missing else {}
        # Names, identifiers and free text are left out, rather than copied into the draft.
        most = min(edges.MOST_CATEGORIES, max(5, rows // 2))
        if not self.is_readable or not 0 < len(values) <= most:
            return "ignore", 0
        return {"categories": values, **missing} if missing else values, len(values) + len(missing)

    def _bins(self) -> dict[str, Any] | None:
        """Fifths with round edges, of which none is empty."""
        usable = [r for r in self.readers if r[0] or not (self.is_doubtful and self.has_comma)]
        if not usable:
            return None
        (key, reader), known = usable[0], [*self._seen, *self.values.values()]
        if "decimal_mark" in key and sum("decimal_mark" in other for other, _ in usable) == 2:
            raise edges.which_mark(self.name)
        if "date_order" in key and len(usable) == 2:
            if self.needs_order:
                log.warning('note: %s needs a "date_order" for bins.', spelling.shown(self.name))
                return None
            key = {}
        found: list[Any] = [reader.value(text, self.decimal_commas) for text in known]
        values = [x for x in found if x is not None and abs(x) < 1e300] or [0]
        ranked = sorted(values[: len(self._seen)])
        chosen = [ranked[len(ranked) * fifth // 5] for fifth in range(1, 5)]
        # A value that holds several of the fifths, or the first one whole, gets an edge above it.
        heavy = {x for x in chosen if [ranked[0], *chosen].count(x) > 1}
        chosen += [min((x for x in values if x > cut), default=cut) for cut in heavy]
        cuts = list(map(float, chosen))
        rounded: Sequence[Any]
        if isinstance(reader, DateBins):
            rounded = edges.round_dates(cuts)
        elif reader.unit:
            rounded, unit = edges.round_durations(cuts)
            key = {"unit": unit}
        else:
            rounded = edges.round_numbers(cuts)
        bins = bins_of([None, *rounded, None], **key)
        counts = Counter(bins.find(text, self.decimal_commas) for text in known)
        kept = edges.filled(rounded, [counts[i] for i in range(len(rounded) + 1)], 1)
        return {"bins": [None, *kept, None], **key} if kept else None

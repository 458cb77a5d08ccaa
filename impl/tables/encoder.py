"""Turn each row of cells into codes. The domain comes from the schema and the header alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from impl.formats.cells import Batch, Cells
from impl.queries.domain import PLACES, Domain
from impl.tables import strays
from impl.tables.columns import Selection
from impl.tables.people import Roll
from impl.tables.rules import Bins, Rule
from impl.tables.scans import fault_at, scan
from impl.tables.schema import Schema
from impl.text import spelling
from spec.errors import InputError

_REMEMBERED = 1 << 17  # The codes of so many cells are kept from one batch to the next.


class Rows(NamedTuple):
    """Checked rows: `codes[a][r]` is row r's category of attribute a, or its 0 or 1.

    Row r stands for `weights[r]` rows. In a bounded column a, it has `places[a][r]` in its bin.
    """

    codes: Sequence[NDArray[np.integer[Any]]]
    weights: NDArray[Any] | None
    places: dict[int, NDArray[np.uint16]]


@dataclass(frozen=True)
class Encoder:
    """A row's codes are those that the `rules` give its cells, each by itself."""

    domain: Domain
    rules: Sequence[Rule]
    selection: Selection
    empty_rows: str | None

    @classmethod
    def for_table(
        cls, cells: Cells, schema: Schema, frequency: str | None, person: str | None = None
    ) -> Self:
        """Match the schema's columns with the table's."""
        selection = Selection.of_schema(cells, schema, frequency, person)
        rules = {name: rule for _, name, rule in selection.fields if rule}
        attributes = [rule.attribute(name) for name, rule in rules.items()]
        return cls(schema.domain(attributes), list(rules.values()), selection, schema.empty_rows)

    def rows(
        self, cells: Cells, *, first: bool = False, roll: Roll | None = None
    ) -> Iterator[Rows]:
        """One pass. The `first` over a whole table also checks it as a whole, and gives notes."""
        records = scan(cells, self.selection, self.empty_rows, notes=first)
        records = strays.checked(records, cells, self.selection) if first else records
        marks: dict[str, dict[str, str]] = defaultdict(dict)
        remembered = lru_cache(_REMEMBERED // len(self.rules), typed=True)
        coders = [remembered(rule.code) for rule in self.rules]
        bounded = [a for a, attribute in enumerate(self.domain.attributes) if attribute.is_bounded]
        for batch, counts, ids in records:
            codes = self._codes(batch, coders, cells.decimal_commas)
            places = {a: self._places(a, batch, codes[a], cells.decimal_commas) for a in bounded}
            rows = Rows(codes, counts, places)
            self._refuse_mixed_marks(batch, marks)
            self._refuse_impossible(batch, rows)
            if roll and ids:
                roll.add(batch, ids, [*codes, *places.values()], counts)
            yield rows

    def _codes(
        self,
        batch: Batch,
        coders: Sequence[Callable[[str, bool], int | None]],
        decimal_commas: bool,
    ) -> list[NDArray[np.integer[Any]]]:
        """An error names the first row at fault."""
        found, faults = [], []
        for at, column in enumerate(batch.columns):
            is_few = len(column.texts) * len(coders) * 4 <= _REMEMBERED
            code_of = coders[at] if is_few else self.rules[at].code
            codes = [code_of(text, decimal_commas) for text in column.texts]
            if None in codes and (row := column.first([c is None for c in codes])) is not None:
                faults.append((row, at))
            known = np.array([code or 0 for code in codes], np.int16)
            found.append(column.indices if codes == [0, 1] else known.take(column.indices))
        if not faults:
            return found
        row, at = min(faults)
        column = batch.columns[at]
        complaint = self.rules[at].complaint(column.cell(row), decimal_commas)
        raise fault_at(batch, row, self.selection.fields[at], column, complaint)

    def _places(
        self, at: int, batch: Batch, codes: NDArray[Any], decimal_commas: bool
    ) -> NDArray[np.uint16]:
        """A number beyond its bin is at the nearer edge, and any other cell is in the middle."""
        reader, (texts, indices) = self.rules[at].reader, batch.columns[at]
        assert isinstance(reader, Bins)
        values = np.array([reader.value(text, decimal_commas) for text in texts], np.float64)
        lows, highs = np.array(self.domain.attributes[at].bins).take(codes, axis=0, mode="clip").T
        with np.errstate(all="ignore"):
            within = (values.take(indices) - lows) / (highs - lows)
        places = np.nan_to_num(within.clip(0, 1), nan=0.5) * PLACES
        return np.asarray(places.clip(0, PLACES - 1), np.uint16)

    def _refuse_impossible(self, batch: Batch, rows: Rows) -> None:
        """A release gives such a row no mass, so to count it would be to move it elsewhere."""
        for masks in () if self.rules[0].holds else self.domain.impossible_masks:
            inside = reduce(np.logical_and, (mask[rows.codes[a]] for a, mask in masks.items()))
            inside = inside if rows.weights is None else inside & (rows.weights > 0)
            for row in np.flatnonzero(inside)[:1]:
                held = ((self.domain.attributes[a], rows.codes[a][row]) for a in masks)
                values = " with ".join(spelling.shown(f"{a.name}={a.values[i]}") for a, i in held)
                raise InputError(
                    f"{batch.place(row)} has {values}, which the schema "
                    'declares impossible. Correct or remove the row, or narrow "impossible".'
                )

    def _refuse_mixed_marks(self, batch: Batch, seen: dict[str, dict[str, str]]) -> None:
        """4.100 is a fraction. A column that also has 4.100,5 is refused, and not read anew."""
        for (_, name, rule), column in zip(self.selection.fields, batch.columns, strict=True):
            if not rule or type(rule.reader) is not Bins or rule.reader.decimal_mark:
                continue
            own = seen[name]
            for text in column.texts:
                if isinstance(text, spelling.Number):
                    continue
                is_first = "." not in own and text.rstrip()[-4:-3] == "."
                if is_first and spelling.may_be_thousands(text, "."):
                    own["."] = text
                elif ("," in text or text.count(".") > 1) and spelling.needs_comma(text):
                    own.setdefault(",", text)
            if len(own) == 2:
                raise InputError(
                    f"{batch.origin}, column {spelling.shown(name)}: beside {own[',']!r}, "
                    f"{own['.']!r} could be a fraction or thousands. Give the column its "
                    '"decimal_mark" ("." or ",") in the schema.'
                )

"""Tables in which a person has many rows: whose each row is, and how much it counts.

Every person counts as the same number of units, spread over some of their rows by a rule that reads
no one else's. So replacing a person replaces at most that many units, and the table's size shows
only the number of people.
"""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.formats.cells import Batch, Column
from impl.tables.rules import is_usual_missing
from impl.text import spelling
from spec.errors import InputError
from spec.exact import whole

MAX_ROWS_PER_PERSON = 100_000
_EVEN_UP_TO = 10
_PADDED = re.compile(r"\+?0*([0-9]+)(?:[.,]0+)?")
_SHORTENED = re.compile(r"[0-9]([.,][0-9]+)?e\+[0-9]+|[0-9]{16,}[.,]0+")  # After a float.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class People:
    """The `column` of ids, and the most `rows` that are used of each person."""

    column: str
    rows: int

    @classmethod
    def of(cls, person: str | None, rows_per_person: int | None) -> People | None:
        """From the arguments of `read_table`."""
        if person is None and rows_per_person is None:
            return None
        if not isinstance(person, str) or rows_per_person is None:
            raise InputError(
                "--person and --rows-per-person go together. Give the name of the column of ids, "
                "and the most rows to use of each person, chosen without a look at the table."
            )
        rows = whole(rows_per_person, "--rows-per-person")
        if rows > MAX_ROWS_PER_PERSON:
            raise InputError(f"--rows-per-person is at most {MAX_ROWS_PER_PERSON:,}. Lower it.")
        return cls(person, rows)

    @property
    def units(self) -> int:
        """What a person counts as. Up to 10 rows share it exactly, and more to 1 part in 2,520."""
        even = math.lcm(*range(1, min(self.rows, _EVEN_UP_TO) + 1))
        return even if self.rows <= _EVEN_UP_TO else even * self.rows


@dataclass
class Roll:
    """Notes whose each row is, a batch at a time, and at the end allots the units."""

    people: People
    _numbers: dict[str, int] = field(default_factory=dict)
    _spellings: dict[str, str] = field(default_factory=dict)
    _batches: list[tuple[NDArray[Any], NDArray[Any], NDArray[Any]]] = field(default_factory=list)

    def add(
        self,
        batch: Batch,
        ids: Column,
        codes: Iterable[NDArray[Any]],
        weights: NDArray[Any] | None,
    ) -> None:
        """A row's `codes` say which of a person's rows are alike."""
        numbers = np.zeros(len(ids.texts), np.int64)
        used, firsts = np.unique(ids.indices, return_index=True)
        for first, index in sorted(zip(firsts.tolist(), used.tolist(), strict=True)):
            try:
                numbers[index] = self._number(ids.texts[index])
            except InputError as error:
                title = spelling.shown(self.people.column)
                raise InputError(f"{batch.place(first)}, column {title}: {error}") from None
        content = np.zeros(len(ids.indices), np.uint64)
        for column in codes:
            content = (content + column.astype(np.uint64) + np.uint64(1)) * _MIXER
            content ^= content >> np.uint64(32)
        copies = np.ones(len(content), np.int64) if weights is None else weights
        self._batches.append((numbers[ids.indices], content, copies))

    def units(self) -> NDArray[np.int64]:
        """Each row's units, in the order in which the rows were added."""
        if not self._numbers:
            return np.zeros(0, np.int64)
        owners, content, copies = map(np.concatenate, zip(*self._batches, strict=True))
        for nobody in np.setdiff1d(owners, owners[copies > 0])[:1]:
            raise InputError(
                f"Every row of the id {spelling.shown(list(self._numbers)[nobody])} has the count "
                "0, so they may or may not be a person. Remove those rows, or count one."
            )
        lots = [zlib.crc32(id.encode(errors="replace")) for id in self._numbers]
        order = np.lexsort((content, owners))
        units = np.empty(len(order), np.int64)
        units[order] = _spread(owners[order], copies[order], lots, self.people)
        return units

    def _number(self, cell: str) -> int:
        if isinstance(cell, spelling.Unreadable):
            raise InputError(f"the cell {cell}")
        id = spelling.tidy(cell)
        is_rounded = isinstance(cell, spelling.Rounded)
        if id in self._numbers and not is_rounded:
            return self._numbers[id]
        loose = spelling.fold(id)
        if is_usual_missing(id):
            raise InputError(
                "the id is missing, so the row may be anyone's. Fill it in, or remove the row."
            )
        if is_rounded or _SHORTENED.fullmatch(loose):
            raise InputError(
                f"the id {spelling.shown(id)} has lost digits in a float, and may be several "
                "people's. Export the ids again, as text."
            )
        padded = _PADDED.fullmatch(loose)
        other = self._spellings.setdefault(padded[1] if padded else loose, id)
        if other != id:
            raise InputError(
                f"the ids {spelling.shown(other)} and {spelling.shown(id)} may be one person or "
                "two. Spell them alike if they are one, and give one a new id if they are two."
            )
        return self._numbers.setdefault(id, len(self._numbers))


def _spread(
    owners: NDArray[Any], copies: NDArray[Any], lots: Sequence[int], people: People
) -> NDArray[Any]:
    """For rows sorted by their owners, who are numbered from 0; row r stands for `copies[r]`.

    A person's rows are kept at even steps, from a start that their lot sets. So each row has the
    same chance, and rows that are alike are kept in proportion.
    """
    if int(copies.max()) * len(copies) * people.rows >= 2**61:
        copies = copies.astype(object)
    ends = np.cumsum(copies)
    before = (ends - copies)[np.searchsorted(owners, np.arange(len(lots)))]
    total = np.maximum(np.diff(before, append=ends[-1:]), 1)[owners]
    kept, start = np.minimum(total, people.rows), np.array(lots)[owners] % total

    def units_of_first(rows: NDArray[Any]) -> NDArray[Any]:
        """0 for none of a person's rows, and all their units for all of them."""
        return np.asarray((rows * kept + start) // total * people.units // kept)

    own = ends - before[owners]
    return np.asarray(units_of_first(own) - units_of_first(own - copies))

"""What a cell means: from its text to the number of its category."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Literal

from impl.queries.domain import FARTHEST, Attribute
from impl.text import durations, spelling
from impl.text.lookalikes import Lookalikes
from impl.text.safe_text import cell_text

USUAL_MISSING = ("", "?", "NA", "N/A", "#N/A", "NaN", "null", "None")
"""The spellings of a missing value, unless a schema lists its own."""

Holds = Literal["values", "labels", "either"]
"""What the cells of a synthetic table are: raw values, or the labels of their categories."""

_USUAL_MISSING = frozenset(map(spelling.fold, USUAL_MISSING))
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?")
_DOTTED_CODE = re.compile(r"[a-z]+[0-9]+(\.[0-9a-z]+)?")
_NUMBER_WORD = re.compile(r"\s*(true|false|[-+]?inf(inity)?)\s*", re.IGNORECASE)
_YES_NO_PAIRS = ({"0", "1"}, {"n", "y"}, {"no", "yes"}, {"false", "true"}, {"f", "t"})


def is_usual_missing(text: str) -> bool:
    """Whether `text` is one of the usual spellings of a missing value."""
    return spelling.fold(text) in _USUAL_MISSING


class UnknownValueError(ValueError):
    """A cell has no meaning. The message says why, and what to do."""


@dataclass(frozen=True)
class YesNo:
    """No is 0 and yes is 1, in any usual spelling."""

    codes = range(2)

    def find(self, text: str, decimal_commas: bool) -> int | None:
        return spelling.truth(text)

    def complaint(self, text: str) -> str:
        return (
            "is not a yes/no value (0/1, true/false, yes/no). Correct it, or declare the column's "
            "categories or bins in a schema (--schema); `privlearn schema` drafts one."
        )


@dataclass(frozen=True)
class Categories:
    """Declared `spellings`. Case, spaces and 1.0 for 1 matter only where they tell two apart."""

    spellings: Mapping[str, int]

    @property
    def codes(self) -> Iterable[int]:
        return self.spellings.values()

    def find(self, text: str, decimal_commas: bool) -> int | None:
        exact = self.spellings.get(text)
        exact = self.spellings.get(spelling.tidy(text)) if exact is None else exact
        if exact is not None:
            return exact
        key = spelling.key(text)
        if isinstance(key, Decimal) and self._are_codes and key != key.to_integral_value():
            key = key if isinstance(text, spelling.Number) else text  # 250.10 is not 250.1.
        alike = self._by_key.get(key, set())
        if decimal_commas and spelling.may_be_thousands(text, "."):
            thousands = self._by_key.get(spelling.grouped_number(text, ",") or "", set())
            alike = alike | thousands if alike else alike
        if len(alike) > 1:
            raise UnknownValueError("could be several of the categories. Spell it as declared.")
        return min(alike) if alike else self._by_truth.get(spelling.truth(text))

    def complaint(self, text: str) -> str:
        return (
            f"is not among the declared categories. {spelling.suggestion(text, self.spellings)} "
            'Correct it, add it to the schema, or declare an "other" category.'
        )

    @cached_property
    def _by_key(self) -> dict[str | Decimal, set[int]]:
        codes: dict[str | Decimal, set[int]] = {}
        for text, code in self.spellings.items():
            codes.setdefault(spelling.key(text), set()).add(code)
        return codes

    @cached_property
    def _are_codes(self) -> bool:
        """Whether there is a spelling such as V45.1, or two such as 250.1 and 250.10."""
        return any(
            len(codes) > 1 if isinstance(key, Decimal) else _DOTTED_CODE.fullmatch(key)
            for key, codes in self._by_key.items()
        )

    @cached_property
    def _by_truth(self) -> dict[int | None, int]:
        """Categories such as y, n and ? also take the other spellings of yes and no."""
        pair = {t: code for t, code in self.spellings.items() if spelling.truth(t) is not None}
        numbers = [t for t in self.spellings if t not in pair and spelling.number(t) is not None]
        if numbers or len(pair) != 2 or set(map(spelling.fold, pair)) not in _YES_NO_PAIRS:
            return {}
        return {spelling.truth(text): code for text, code in pair.items()}


@dataclass(frozen=True)
class Bins:
    """Bin i holds the numbers x with edges[i] <= x < edges[i + 1], compared exactly.

    With a `unit`, a duration is so many of those. The values `apart` are in no bin, and have the
    codes that follow those of the bins.
    """

    edges: tuple[Decimal, ...]
    decimal_mark: str | None = None
    unit: durations.Unit | None = None
    apart: tuple[Decimal, ...] = ()

    @property
    def codes(self) -> Iterable[int]:
        return range(len(self.edges) - 1 + len(self.apart))

    def value(self, text: str, decimal_commas: bool) -> Decimal | Fraction | None:
        """The number that `text` spells, if it spells just one."""
        if self.unit is not None and (seconds := durations.seconds(text)) is not None:
            return seconds / durations.UNITS[self.unit]
        if self.decimal_mark is not None:
            return spelling.grouped_number(text, self.decimal_mark)
        if decimal_commas and spelling.may_be_thousands(text, "."):
            return None
        return Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else spelling.number(text)

    def find(self, text: str, decimal_commas: bool) -> int | None:
        value = self.value(text, decimal_commas)
        if value is None and (any(map(str.isnumeric, text)) or _NUMBER_WORD.fullmatch(text)):
            # An "other" category must not swallow $1,200, 1.234, or the true that equals 1.
            raise UnknownValueError(
                "is not a plain number, or could be a fraction or thousands. Remove any unit, and "
                'give the column its "decimal_mark" ("." or ",") in the schema. A duration such as '
                '1:30:00 or 90 min needs a "unit" there, and a date needs bins of dates.'
            )
        if value in self.apart:
            return len(self.edges) - 1 + self.apart.index(value)
        if value is None or not self.edges[0] <= value < self.edges[-1]:
            return None
        return bisect_right(self.edges, value) - 1

    def complaint(self, text: str) -> str:
        return (
            f"is not a number from {self.edges[0]} up to, but not including, {self.edges[-1]}. "
            'Correct it, widen the bins (null is an open end), or declare an "other" category.'
        )


@dataclass(frozen=True)
class Rule:
    """A column's meaning. With `levels` None it stays one 0/1 indicator.

    `missing` and `other` are the codes of a missing and of an undeclared value, where the schema
    gives those a meaning. In a private table a label is read only where the cell is no value.
    In a synthetic one, which `holds` either, a cell with two readings has no meaning.
    """

    reader: YesNo | Categories | Bins = field(default_factory=YesNo)
    levels: tuple[str, ...] | None = None
    missing: int | None = None
    missing_values: tuple[str, ...] = USUAL_MISSING
    other: int | None = None
    holds: Holds | None = None

    def attribute(self, name: str) -> Attribute:
        """What is public of a column with this rule."""
        missing: tuple[str, ...] | None
        reader, missing = self.reader, None
        if self.levels and self.missing not in (None, self.other, *reader.codes):
            missing = (self.levels[self.missing or 0],)
        elif self.levels and self.other is not None:
            missing = ()
        if not isinstance(reader, Bins):
            return Attribute(name, self.levels, missing)
        edges = [x if abs(x) < FARTHEST else x * math.inf for x in map(float, reader.edges)]
        bins = (*pairwise(edges), *((float(x), float(x)) for x in reader.apart))
        return Attribute(name, self.levels, missing, bins, type(reader) is not Bins)

    def code(self, text: str, decimal_commas: bool = False) -> int | None:
        """The cell's category, or None where it has no meaning. It depends on no other cell."""
        try:
            return self._code(text, decimal_commas)
        except UnknownValueError:
            return None

    def complaint(self, text: str, decimal_commas: bool) -> str:
        """Why `text` has no code, and what to do."""
        try:
            self._code(text, decimal_commas)
        except UnknownValueError as error:
            return str(error)
        return self.reader.complaint(text)

    def knows(self, text: str) -> bool:
        """Whether `text` is a declared value, as opposed to one that only `other` would take."""
        try:
            declared = self._is_missing(text) or self._labelled(text)
            return bool(declared) or self.reader.find(text, False) is not None
        except UnknownValueError:
            return False

    def _code(self, text: str, decimal_commas: bool) -> int | None:
        if isinstance(text, spelling.Unreadable):
            raise UnknownValueError(text)
        if type(text) is durations.Duration and not getattr(self.reader, "unit", None):
            raise UnknownValueError('is a duration. Give it "bins" and a "unit", such as "days".')
        try:
            value = None if self.holds == "labels" else self._value(text, decimal_commas)
        except UnknownValueError:
            if not self._named(text):
                raise
            value = None
        if value is not None and self.holds != "either":
            return value
        readings = self._named(text) | ({value} if value is not None else set())
        if len(readings) > 1:
            first, second, *_ = (spelling.shown((self.levels or "01")[i]) for i in sorted(readings))
            raise UnknownValueError(
                f"could be a raw value or a label, and so mean {first} or {second}. Say which "
                "with --synthetic-holds, or rename the label in the schema."
            )
        if readings:
            return readings.pop()
        if self.holds == "labels":
            raise UnknownValueError("is not the label of a category. Correct it.")
        if self.other is not None and (alike := self._lookalikes(text)):
            raise UnknownValueError(
                f'may stand for {spelling.shown(alike)}, and so is not counted as "other". Correct '
                'it, or list it under the "categories" that it belongs to.'
            )
        return self.other

    def _value(self, text: str, decimal_commas: bool) -> int | None:
        """The category of a raw value, or None if it is not declared."""
        # A declared category may be spelt NA, while -999 may mean missing in spite of the bins.
        marks_first = self._has_own_marks and not isinstance(self.reader, Categories)
        if marks_first and self._is_missing(text):
            return self._missing_code()
        found = self.reader.find(text, decimal_commas)
        if found is not None:
            return found
        if self._is_missing(text) and (self.missing is not None or self.other is None):
            return self._missing_code()
        is_outside = isinstance(self.reader, Bins) and any(map(str.isdigit, text))
        return self.other if is_outside else None

    def _named(self, text: str) -> set[int]:
        """The categories of which `text` is here taken for a label. A number may be a raw code."""
        codes = self._labelled(text)
        is_raw = self.holds == "values" or (not self.holds and spelling.number(text) is not None)
        return {code for code in codes if code == self.other or not is_raw}

    def _labelled(self, text: str) -> set[int]:
        if self.levels is None:
            return {truth for truth in [spelling.truth(text)] if truth is not None}
        exact, alike = self._labels
        return set(exact.get(spelling.tidy(text)) or alike.get(spelling.key(text), []))

    @cached_property
    def _labels(self) -> tuple[dict[str, list[int]], dict[str | Decimal, list[int]]]:
        exact: dict[str, list[int]] = {}
        alike: dict[str | Decimal, list[int]] = {}
        for code, level in enumerate(self.levels or ()):
            for text in (level, cell_text(level)):
                exact.setdefault(text, []).append(code)
            alike.setdefault(spelling.key(level), []).append(code)
        return exact, alike

    @cached_property
    def _lookalikes(self) -> Lookalikes:
        spellings = self.reader.spellings if isinstance(self.reader, Categories) else ()
        labels = (x for code, x in enumerate(self.levels or ()) if code != self.other)
        marks = self.missing_values if self._has_own_marks else ()
        pair = ("yes", "no", "true", "false") if isinstance(self.reader, YesNo) else ()
        return Lookalikes([*labels, *spellings, *marks, *pair])

    def _is_missing(self, text: str) -> bool:
        return self._key(text) in self._missing_keys

    def _key(self, text: str) -> str | Decimal | Fraction:
        value = self.reader.value(text, False) if isinstance(self.reader, Bins) else None
        return spelling.key(text) if value is None else value

    def _missing_code(self) -> int:
        if self.missing is None:
            raise UnknownValueError(
                'is a missing value. Fill it in, or say what it means with "missing" in a schema '
                "(--schema); `privlearn schema` drafts one."
            )
        return self.missing

    @cached_property
    def _missing_keys(self) -> frozenset[str | Decimal | Fraction]:
        return frozenset(map(self._key, ("", *self.missing_values)))

    @cached_property
    def _has_own_marks(self) -> bool:
        return self.missing_values != USUAL_MISSING

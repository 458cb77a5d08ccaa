"""Queries as text: `smoker & !insured`, `sex=F & age=30-39`, `"salt & pepper" & x1`.

Every indicator has one label, which is its bare name unless that could be misread, by this parser
or by a spreadsheet; then it is a JSON string. Labels joined by ` & ` always read back as
themselves. What people type is read more leniently, as long as it has a single reading.
"""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

from impl.queries.domain import Domain
from impl.text import spelling
from impl.text.safe_text import FORMULA_START, is_plain, quoted
from spec.errors import InputError

MAX_QUERY_LENGTH = 100_000
"""The most characters in one query."""
MAX_READINGS = 64
"""The most places at which a query is tried for a joiner or a sign."""

STRING = r'"(?:[^"\\]|\\.)*"'

Term = TypeVar("Term")


class Literal(NamedTuple):
    """An indicator, or its negation."""

    indicator: int
    negated: bool = False


@dataclass(frozen=True)
class Language:
    """Reads and writes queries over `domain`, whose terms are joined by `joiner`."""

    domain: Domain
    joiner: str = "&"

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """How each indicator is written."""
        return tuple(
            self.write_name(attribute.name)
            + ("" if level is None else f"={level if self._is_bare(level) else quoted(level)}")
            for attribute in self.domain.attributes
            for level in attribute.levels or (None,)
        )

    def write(self, literals: Sequence[Literal]) -> str:
        """The text that `terms` reads as `literals`."""
        terms = ("!" * negated + self.labels[indicator] for indicator, negated in literals)
        return f" {self.joiner} ".join(terms)

    def terms(self, text: str) -> list[Literal]:
        """The literals of a query, as they stand."""
        return self._read(text, self._term, self.write)

    def parse(self, text: str) -> tuple[Literal, ...]:
        """The literals of a conjunction, sorted and without repeats."""
        literals = sorted(set(self.terms(text)))
        for first, second in pairwise(literals):
            group = self.domain.groups[first.indicator]
            if group == self.domain.groups[second.indicator]:
                raise InputError(
                    f"The query {spelling.shown(text)} has two conditions on the column "
                    f"{spelling.shown(self.domain.attributes[group].name)}. Ask for each by itself."
                )
        return tuple(literals)

    def attribute(self, name: str) -> int:
        """The position of the column with this name, which may be quoted."""
        found = self._columns.get(name)
        found = self._find_column(name.strip()) if found is None else found
        if found is None:
            hint = spelling.suggestion(name, self._columns)
            if re.search(r"\||\s(and|or)\s|^\s*not\s", name, re.IGNORECASE):
                hint = (
                    f"Join conditions with {self.joiner!r}, and negate with '!'. There is no OR, "
                    "except between the categories of one column, as in pet=cat|dog."
                )
            raise InputError(f"The release has no column {spelling.shown(name.strip())}. {hint}")
        return found

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {attribute.name: i for i, attribute in enumerate(self.domain.attributes)}

    @cached_property
    def _tidy_columns(self) -> dict[str, list[int]]:
        positions = defaultdict(list)
        for name, position in self._columns.items():
            positions[spelling.tidy(name)].append(position)
        return dict(positions)

    @cached_property
    def _by_label(self) -> dict[str, int]:
        return {label: indicator for indicator, label in enumerate(self.labels)}

    def _is_bare(self, text: str) -> bool:
        misleading = f" {self.joiner} " in f" {text} " or '="' in f"={text}"
        return is_plain(text) and not misleading

    def write_name(self, name: str) -> str:
        """A column's name as it stands in a query."""
        marked = name.startswith((*FORMULA_START, "!", "#")) or name.endswith("!")
        like_condition = any(left in self._columns for left, _, _ in _conditions(name))
        return name if self._is_bare(name) and not marked and not like_condition else quoted(name)

    def _read(
        self, text: str, term: Callable[[str], Term], write: Callable[[list[Term]], str]
    ) -> list[Term]:
        if len(text) > MAX_QUERY_LENGTH:
            raise InputError(f"A query may have {MAX_QUERY_LENGTH:,} characters. Shorten this one.")
        try:
            return list(map(term, self._split(text)))
        except InputError:
            return self._only_reading(text, term, write)

    def _split(self, text: str) -> list[str]:
        """The terms between the joiners that stand among spaces and outside quotes."""
        joiner = rf"(?<= ){re.escape(self.joiner)}(?= )"
        terms: list[str] = []
        start = 0
        padded = f"{text} {self.joiner} "
        # A quote opens a string only where a name or a value begins.
        scanner = re.compile(rf"(?:^ *+!?|=){STRING}|({joiner})(?: ++!?{STRING})?")
        for match in scanner.finditer(padded):
            if match[1]:
                terms.append(padded[start : match.start(1)])
                start = match.end(1)
        return terms

    def _only_reading(
        self, text: str, term: Callable[[str], Term], write: Callable[[list[Term]], str]
    ) -> list[Term]:
        """Try each joiner both as a joiner and as part of a name, as in `R&D&smoker`."""
        pieces = text.split(self.joiner)

        @cache
        def readings(first: int) -> list[list[Term]]:
            if first == len(pieces):
                return [[]]
            found = []
            for last in range(first + 1, len(pieces) + 1):
                if readings(last):
                    with suppress(InputError):
                        read = term(self.joiner.join(pieces[first:last]))
                        found += [[read, *rest] for rest in readings(last)]
            return found[:2]

        found = readings(0) if len(pieces) <= MAX_READINGS else []
        if len(found) > 1:
            raise InputError(
                f"The query {spelling.shown(text)} can be read in two ways. "
                f"Write {write(found[0])} or {write(found[1])}"
            )
        if found:
            return found[0]
        # There is no reading, so one of these calls names the term at fault.
        spaced = self._split(text)
        named = any(self.joiner in name for name in self.domain.names)
        return list(map(term, spaced if named else pieces))

    def _term(self, text: str) -> Literal:
        term = text.strip()
        if not term.lstrip("!") and term not in self._columns:
            raise InputError(
                f"The query is empty, or lacks a name beside a {self.joiner!r} or '!'. "
                f"Write it like this: {self.labels[0]} {self.joiner} {self.labels[-1]}"
            )
        if not term.startswith("!"):
            return self._condition(term)
        try:
            indicator, negated = self._condition(term[1:].strip())
        except InputError:
            with suppress(InputError):
                return self._condition(term)  # The name itself begins with `!`.
            raise
        return Literal(indicator, not negated)

    def _condition(self, term: str) -> Literal:
        if term in self._by_label:
            return Literal(self._by_label[term])
        conditions = list(_conditions(term))
        for name, negated, value in conditions:
            column = self._find_column(name)
            if column is not None:
                try:
                    indicator, is_zero = self._value(column, value)
                except InputError:
                    if self._find_column(term) is None:
                        raise
                    break
                return Literal(indicator, negated != is_zero)
        mistyped = conditions and self._find_column(term) is None and not self._has_equals_sign
        column = self.attribute(conditions[0][0] if mistyped else term)
        start = int(self.domain.starts[column])
        if self.domain.attributes[column].levels is not None:
            raise InputError(
                f"The column {spelling.shown(term)} has categories. "
                f"Name one, as in {self.labels[start]}"
            )
        return Literal(start)

    @cached_property
    def _has_equals_sign(self) -> bool:
        return any("=" in name for name in self._columns)

    def _find_column(self, text: str) -> int | None:
        for name in _unquotings(text):
            if name in self._columns:
                return self._columns[name]
            alike = self._tidy_columns.get(spelling.tidy(name), [])
            if len(alike) == 1:
                return alike[0]
        return None

    def _value(self, column: int, text: str) -> Literal:
        attribute, start = self.domain.attributes[column], int(self.domain.starts[column])
        levels = attribute.levels or ()
        for value in _unquotings(text):
            if value in levels:
                return Literal(start + levels.index(value))
            alike = [
                i for i, level in enumerate(levels) if spelling.key(level) == spelling.key(value)
            ]
            if len(alike) == 1:
                return Literal(start + alike[0])
            if not levels and spelling.truth(value) is not None:
                return Literal(start, not spelling.truth(value))
        raise InputError(
            f"The column {spelling.shown(attribute.name)} has no value {spelling.shown(text)}. "
            + spelling.suggestion(text, levels or ("0", "1"))
        )


def _conditions(term: str) -> Iterator[tuple[str, bool, str]]:
    """The first ways to read `term` as a name, `=` or `!=`, and a value."""
    for sign, _ in zip(re.finditer("=", term), range(MAX_READINGS), strict=False):
        name, value = term[: sign.start()], term[sign.end() :]
        yield name.strip(), False, value.strip()
        if name.endswith("!"):
            yield name[:-1].strip(), True, value.strip()


def _unquotings(text: str) -> Iterator[str]:
    """What `text` may stand for, the likeliest first."""
    if re.fullmatch(STRING, text):
        with suppress(ValueError):
            yield json.loads(text, strict=False)
    yield text
    if len(text) > 2 and text[0] == text[-1] and text[0] in "\"'`":
        yield text[1:-1].replace(text[0] * 2, text[0])

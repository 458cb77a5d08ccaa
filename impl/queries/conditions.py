"""Conditions on several values of a column: `age>=18`, `age=18-64`, `pet=cat|dog`.

A name or a category may itself hold `<`, `>`, `-` or `|`. So whatever can be read as plain
literals is read so, and only the rest is tried as ranges and unions.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from impl.queries.axes import Axis, axis_of
from impl.queries.language import MAX_READINGS, STRING, Language, Literal
from impl.queries.spans import Cut, Span
from impl.text import spelling
from impl.text.safe_text import quoted
from spec.errors import InputError

_SIGN = re.compile(r"(?=(!=|<=|>=|[=<>≤≥]))")  # They may overlap, as a name may end in `<`.
_ALTERNATIVE = re.compile(rf"\s*({STRING}(?=\s*(?:\||$))|[^|]*)\s*(?:\||$)")


class Condition(NamedTuple):
    """A row has one of these indicators of a column or, if `negated`, none of them.

    While it is being read, a value in one of its `ranges` counts as one of the indicators.
    """

    column: int
    indicators: tuple[int, ...]
    negated: bool
    text: str
    is_literal: bool = False
    ranges: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Conditions(Language):
    """The language of conjunctions, with ranges and unions."""

    def conjunction(self, text: str) -> tuple[tuple[Condition, ...], str | None]:
        """One condition for each column that the query names, in the columns' order.

        If the categories cannot make up a range, these are the nearest that they can, and come
        with the cause.
        """
        try:
            conditions = list(map(self.condition, self.terms(text)))
        except InputError:
            conditions = self._read(text, self._wide_term, written)
        by_column = defaultdict(list)
        for condition in dict.fromkeys(conditions):
            by_column[condition.column].append(condition)
        found = [self._all_of(by_column[column], text) for column in sorted(by_column)]
        faults = (fault for _, fault in found if fault)
        return tuple(condition for condition, _ in found), next(faults, None)

    def condition(self, literal: Literal) -> Condition:
        """A literal as a condition."""
        indicator, negated = literal
        column, text = int(self.domain.groups[indicator]), "!" * negated + self.labels[indicator]
        return Condition(column, (indicator,), negated, text, is_literal=True)

    def values(self, column: int) -> list[Condition]:
        """A condition for each of a column's values. The 0 of a 0/1 column is a negation."""
        own = self._indicators(column)
        zero = [] if self.domain.attributes[column].levels else [Literal(own[0], negated=True)]
        return list(map(self.condition, [*zero, *map(Literal, own)]))

    def turned(self, condition: Condition) -> Condition:
        """The same condition by way of the column's other categories, if it has categories."""
        if self.domain.attributes[condition.column].levels is None:
            return condition
        others = sorted(set(self._indicators(condition.column)) - set(condition.indicators))
        return condition._replace(indicators=tuple(others), negated=not condition.negated)

    def support(self, conditions: Iterable[Condition]) -> dict[int, list[int]]:
        """For each condition's column, the positions of the values that meet it."""
        support = {}
        for column, indicators, negated, *_ in conditions:
            attribute, start = self.domain.attributes[column], int(self.domain.starts[column])
            named = {i - start + (attribute.levels is None) for i in indicators}
            support[column] = sorted(
                set(range(len(attribute.values))) - named if negated else named
            )
        return support

    def _indicators(self, column: int) -> range:
        return range(*self.domain.starts[column : column + 2].tolist())

    def _all_of(self, conditions: Sequence[Condition], query: str) -> tuple[Condition, str | None]:
        """All conditions on one column as one, as in `age>=18 & age<65`, and its fault if any."""
        first, *others = conditions
        if not others and not first.ranges:
            return first, None
        attribute = self.domain.attributes[first.column]
        chosen, fault = self._select(conditions)
        if attribute.levels is None or not chosen:
            raise InputError(
                f"The query {spelling.shown(query)} has two conditions on the column "
                f"{spelling.shown(attribute.name)}, and no row meets them all. Ask for each by "
                "itself, or join categories with '|'."
            )
        text = self._spelt(first.column, chosen) if fault else written(conditions)
        own = self._indicators(first.column)
        joined = Condition(first.column, tuple(own[i] for i in sorted(chosen)), False, text)
        return (
            self.turned(joined) if first.negated and not others else joined,
            fault and f"The range {spelling.shown(written(conditions))} {fault}.",
        )

    def _select(self, conditions: Sequence[Condition]) -> tuple[set[int], str | None]:
        """The positions of the column's categories that meet all these conditions."""
        column = conditions[0].column
        own, named = self._indicators(column), [set(c.indicators) for c in conditions]

        def test(category: int, value: Cut | None) -> bool:
            return all(
                c.negated != (own[category] in indicators or _is_within(value, c.ranges))
                for c, indicators in zip(conditions, named, strict=True)
            )

        ranges = [span for condition in conditions for span in condition.ranges]
        if ranges and (axis := self._axis(column)):
            return axis.select(test, ranges)
        return {category for category in range(len(own)) if test(category, None)}, None

    def _spelt(self, column: int, categories: set[int]) -> str:
        """A condition that means just these categories: a range if one does, or else a union."""
        attribute, axis = self.domain.attributes[column], self._axis(column)
        rest = set(range(attribute.width)) - categories
        for mark, bins in (("", categories), ("!", rest)):
            if len(categories) > 1 and axis and (span := axis.spelt(bins)):
                with suppress(InputError):
                    read = self._wide_term(mark + self.write_name(attribute.name) + span)
                    if self._select([read]) == (categories, None):
                        return read.text
        return self._term_text(column, "=", [str(attribute.values[i]) for i in sorted(categories)])

    def _wide_term(self, text: str) -> Condition:
        try:
            return self.condition(self._term(text))
        except InputError as error:
            fault = error
        for comparison in self._comparisons(text.strip()):
            try:
                return self._several(*comparison)
            except InputError as error:
                fault = error
        raise fault

    def _comparisons(self, term: str) -> Iterator[tuple[int, bool, str, str]]:
        """The ways to read `term` as a column, a sign and the rest."""
        negations = [(True, term[1:])] * term.startswith("!") + [(False, term)]
        for negated, text in negations:
            for sign in islice(_SIGN.finditer(text), MAX_READINGS):
                column = self._find_column(text[: sign.start()].strip())
                if column is not None:
                    rest = text[sign.end(1) :].strip()
                    yield column, negated != (sign[1] == "!="), sign[1].lstrip("!"), rest

    def _several(self, column: int, negated: bool, sign: str, values: str) -> Condition:
        attribute, own = self.domain.attributes[column], self._indicators(column)
        if attribute.levels is None:
            name = self.labels[own[0]]
            raise InputError(
                f"The column {spelling.shown(attribute.name)} is yes or no, and has no value or "
                f"range {spelling.shown(values)}. Write {name} or !{name}"
            )
        if sign == "=":
            parts = [self._alternative(column, text) for text in _alternatives(values)]
        elif span := self._range(column, sign + values):
            parts = [(span, spelling.tidy(values))]
        else:
            raise InputError(
                f"{spelling.shown(sign + values)} is no range of the column "
                f"{spelling.shown(attribute.name)}. A range needs a plain number, or a date such "
                "as 2024-03-01 with no time zone, and bins whose labels are of that kind and do "
                f"not overlap. Otherwise join categories with '|', as in {self._example(column)}"
            )
        indicators = tuple(sorted({part for part, _ in parts if isinstance(part, int)}))
        ranges = tuple(part for part, _ in parts if isinstance(part, Span))
        term = self._term_text(column, sign, [text for _, text in parts])
        return Condition(column, indicators, negated, "!" * negated + term, ranges=ranges)

    def _term_text(self, column: int, sign: str, texts: Sequence[str]) -> str:
        name, spelt = self.domain.attributes[column].name, texts[0]
        if sign == "=":
            spelt = "|".join(t if self._is_bare(t) and "|" not in t else quoted(t) for t in texts)
        term = self.write_name(name) + sign + spelt
        if sign != "=" or len(texts) > 1:
            with suppress(InputError):
                self._term(term)  # It would be read back as a literal, which quotes prevent.
                return (
                    quoted(name) + sign + ("|".join(map(quoted, texts)) if sign == "=" else spelt)
                )
        return term

    def _alternative(self, column: int, text: str) -> tuple[int | Span, str]:
        """The indicator of one category or the span of one range, and its spelling."""
        try:
            indicator = self._value(column, text).indicator
        except InputError:
            text = spelling.tidy(text).strip('"')
            # `=>18` may be meant as `>=18`, so it is not read as `>18`.
            if not _SIGN.match(text) and (span := self._range(column, text)):
                return span, text
            raise
        levels = self.domain.attributes[column].values
        return indicator, str(levels[indicator - self._indicators(column)[0]])

    def _range(self, column: int, text: str) -> Span | None:
        axis = self._axis(column)
        return None if axis is None else axis.span(text)

    def _axis(self, column: int) -> Axis | None:
        attribute = self.domain.attributes[column]
        return axis_of(attribute.levels or (), attribute.missing)

    def _example(self, column: int) -> str:
        attribute = self.domain.attributes[column]
        levels = (x if self._is_bare(x) else quoted(x) for x in (attribute.levels or ())[:2])
        return f"{self.write_name(attribute.name)}={'|'.join(levels)}"


def written(conditions: Iterable[Condition]) -> str:
    """The text that reads as these conditions."""
    return " & ".join(condition.text for condition in conditions)


def _is_within(value: Cut | None, ranges: Iterable[Span]) -> bool:
    return value is not None and any(span.holds(value) for span in ranges)


def _alternatives(text: str) -> Iterator[str]:
    """The pieces between the bars that stand outside quotes."""
    for match in _ALTERNATIVE.finditer(text):
        yield match[1].strip()
        if not match[0].endswith("|"):
            return

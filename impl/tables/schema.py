"""The declared meaning of a table's columns, and the JSON file that holds it."""

from __future__ import annotations

import datetime
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from impl.queries.axes import axis_of
from impl.queries.conditions import Conditions
from impl.queries.domain import MAX_WIDTH, Attribute, Domain
from impl.tables.declarations import rule_of, texts_of, validated
from impl.tables.rules import Categories, Holds, Rule, YesNo
from impl.text import json_input, spelling
from impl.text.json_input import Exact, Strict
from impl.text.safe_text import quoted
from spec.errors import InputError

FORMAT_VERSION = 3
"""The newest version. A file of any version may have any key: an older reader refuses it."""
MAX_BYTES = 2**26
"""The largest schema file."""

ANY_PERSON = "COLUMN"
"""Stands for the column of ids where a domain was found for people: a release does not name it."""

SchemaSource = str | os.PathLike[str] | Mapping[str, Any] | Domain

_FIRST_DRAFTS = "NOT PRIVATE: this draft was read from the rows"  # They had only this comment.


class Cost(Strict):
    """What finding a schema spent, for one row or else for one `person` of this column."""

    epsilon: Exact
    delta: Exact
    person: str | None = None


@dataclass(frozen=True)
class Schema:
    """The rule of each named column, and of all the others. None leaves a column out.

    A `draft` was read from the rows, and a schema with a `cost` was found privately. Only the
    schema of a synthetic table says what it `holds`.
    """

    columns: Mapping[str, Rule | None] = field(default_factory=dict)
    other_columns: Rule | None = None
    empty_rows: Literal["skip", "count"] | None = None
    draft: bool = False
    impossible: Sequence[str | Mapping[str, Any]] = ()
    cost: Cost | None = None
    holds: Holds | None = None

    def domain(self, attributes: Sequence[Attribute]) -> Domain:
        """These columns, with the impossible combinations in their own terms."""
        named = {attribute.name: attribute for attribute in attributes}
        language = Conditions(Domain(tuple(attributes)))

        def met(query: str) -> dict[str, list[Any]]:
            conditions, fault = language.conjunction(query)
            if fault:
                raise InputError(f'{fault} In "impossible", end a range at the edge of a bin.')
            own = ((attributes[c], at) for c, at in language.support(conditions).items())
            return {a.name: [a.values[i] for i in positions] for a, positions in own}

        def ranged(name: str, text: str) -> list[Any]:
            axis = axis_of(named[name].levels or (), named[name].missing)
            if not axis or not axis.span(text):
                return [text]
            return met(quoted(name) + ("" if text[0] in "<>≤≥" else "=") + text)[name]

        def meant(name: str, given: Any) -> Any:
            if name not in named:
                return given
            texts, levels = texts_of(given), named[name].levels
            reader = Categories({x: i for i, x in enumerate(levels)}) if levels else YesNo()
            codes = map(Rule(reader).code, texts)
            values = named[name].values
            pairs = zip(texts, codes, strict=True)
            return [x for t, c in pairs for x in (ranged(name, t) if c is None else [values[c]])]

        impossible = [
            met(one)
            if isinstance(one, str)
            else {spelling.tidy(n): meant(spelling.tidy(n), v) for n, v in one.items()}
            for one in self.impossible
        ]
        cost = None if self.cost is None else (self.cost.epsilon, self.cost.delta)
        of_people = self.cost is not None and self.cost.person is not None
        return Domain(tuple(attributes), impossible, self.draft, cost, of_people)

    def require_adjacency(self, person: str | None) -> None:
        """Refuse to add the schema's cost to that of a run which protects something else."""
        if self.cost is None or self.draft:
            return
        if self.cost.person == ANY_PERSON and person is not None:
            return
        if spelling.fold(self.cost.person or "") != spelling.fold(person or ""):
            was, now = (
                "no --person" if name is None else f"--person {name}"
                for name in (self.cost.person, person)
            )
            raise InputError(
                f"The schema was found with {was}, and this run has {now}, so they protect "
                "different things. Give the same as then, or find the schema again."
            )

    @property
    def required(self) -> list[str]:
        """The columns that a table must have: one to ignore, if a slip would have it used."""
        return [name for name, rule in self.columns.items() if rule or self.other_columns]

    def listed(self, *extras: str | None) -> list[str]:
        """The names for a table without a header: the columns, and any that options name."""
        return list(dict.fromkeys([*self.columns, *(x for x in extras if x is not None)]))

    def of_synthetic(self, domain: Domain, holds: Holds) -> Schema:
        """For a synthetic copy of a table that has `domain` under this schema."""
        used = {a.name: self.columns.get(a.name, self.other_columns) for a in domain.attributes}
        return replace(self, columns={**self.columns, **used}, other_columns=None, holds=holds)


class _File(Strict):
    format_version: int
    comment: str = ""
    draft: bool = False
    privacy: Cost | None = None
    columns: dict[str, Any] = Field(default_factory=dict)
    impossible: list[str | dict[str, Any]] = Field(default_factory=list)
    other_columns: Any = "ignore"
    empty_rows: Literal["skip", "count"] | None = None


def load_schema(source: SchemaSource | None) -> Schema:
    """From a file, its content, or a domain whose categories the cells spell out.

    With None, every column is yes/no.
    """
    if source is None:
        return Schema(other_columns=Rule())
    if isinstance(source, Domain):
        columns = {a.name: a.levels or "yes/no" for a in source.attributes}
        impossible = list(map(dict, source.impossible))
        content = {"format_version": FORMAT_VERSION, "columns": columns, "impossible": impossible}
        person = ANY_PERSON if source.of_people else None
        cost = source.cost and Cost(epsilon=source.cost[0], delta=source.cost[1], person=person)
        return replace(load_schema(content), draft=source.draft, cost=cost)
    if isinstance(source, str | os.PathLike):
        name = f"The schema {source}"
        text = json_input.read_bytes(Path(source), "schema", MAX_BYTES)
    else:
        name, text = "The schema", _dumps(source)
    try:
        content = json_input.parse(text)
    except ValueError as error:
        raise InputError(f"{name} cannot be used: {error}. Correct it.") from None
    try:
        return _schema(content)
    except InputError as error:
        raise InputError(f"{name} cannot be used. {error}") from None


def _dumps(content: object) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, datetime.date):
            return value.isoformat()
        return dict(value) if isinstance(value, Mapping) else list(value)

    try:
        return json.dumps(content, default=plain).encode()
    except (TypeError, ValueError, RecursionError):
        raise InputError("The schema is not plain data. Give a path, or a dict of JSON.") from None


def _schema(content: Any) -> Schema:
    if not isinstance(content, dict):
        raise InputError('Write it as {"format_version": 1, "columns": {"NAME": RULE, ...}}.')
    if "format_version" not in content:
        if isinstance(content.get("columns"), dict) or "other_columns" in content:
            raise InputError('It has no version. Add "format_version": 1.')
        content = {"format_version": FORMAT_VERSION, "columns": content}  # As mbi writes them.
    if content["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"Its format version is {content['format_version']!r}, and this privlearn reads "
            f"1 to {FORMAT_VERSION}. Correct it, or upgrade privlearn if the file is newer."
        )
    file = validated(_File, content)
    columns: dict[str, Rule | None] = {}
    width = 0
    for name, declared in file.columns.items():
        if spelling.tidy(name) in columns:
            raise InputError(f"It has the column {spelling.shown(name)} twice. Remove one.")
        rule = columns[spelling.tidy(name)] = rule_of(name, declared)
        width += 0 if rule is None else Attribute(name, rule.levels).width
        if width > MAX_WIDTH:
            raise InputError(
                f"Its columns and categories make more than the limit of {MAX_WIDTH:,} "
                "indicators. Use fewer columns, or merge categories."
            )
    others = rule_of("other_columns", file.other_columns)
    if others is None and not any(columns.values()):
        raise InputError('It uses no column. Name one under "columns".')
    draft = file.draft or file.comment.startswith(_FIRST_DRAFTS)
    return Schema(columns, others, file.empty_rows, draft, file.impossible, file.privacy)

"""Which of a table's columns are read, and as what. That follows from the schema and the header."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from impl.formats.cells import Cells
from impl.queries.domain import MAX_WIDTH
from impl.tables.rules import Rule
from impl.tables.schema import Schema
from impl.text import spelling
from impl.text.safe_text import cell_text
from spec.errors import InputError


class Field(NamedTuple):
    """A column's position and name, and its rule if there is a schema."""

    position: int
    name: str
    rule: Rule | None = None


@dataclass(frozen=True)
class Selection:
    """The columns to read: the `fields`, any `frequency` and `person`, and the `unnamed`.

    Those last must be empty, since a schema that takes all columns would have to name them.
    """

    fields: Sequence[Field]
    frequency: Sequence[Field] = ()
    person: Sequence[Field] = ()
    unnamed: Sequence[Field] = ()

    @classmethod
    def of_schema(
        cls, cells: Cells, schema: Schema, frequency: str | None, person: str | None
    ) -> Self:
        """Match the schema's columns with the table's. A synthetic one may lack counts and ids."""
        names = column_names(cells, schema, frequency, person)
        find = ColumnFinder(cells.origin, names)
        declared = {find(name): (name, schema.columns[name]) for name in schema.required}
        if len(declared) < len(schema.required):
            raise InputError(f"The schema names a column of {cells.origin} twice. Remove one.")
        if schema.holds and frequency and declared.keys() >= set(find.matches(frequency)):
            frequency = None
        if schema.holds and person is not None and not find.matches(person):
            person = None
        counts, ids = find.extras(frequency, person)
        for extras, role in ((counts, "the counts"), (ids, "the ids, which stay secret")):
            for position, name, _ in extras:
                if declared.setdefault(position, (name, None))[1]:
                    shown = spelling.shown(name)
                    raise InputError(f"{shown} holds {role}. Take it out of the schema.")
        others = [i for i in range(len(names)) if schema.other_columns and i not in declared]
        declared |= {find(names[i]): (names[i], schema.other_columns) for i in others if names[i]}
        fields = [
            Field(position, name, replace(rule, holds=schema.holds) if schema.holds else rule)
            for position, (name, rule) in declared.items()
            if rule
        ]
        return cls(fields, counts, ids, [Field(i, "") for i in others if not names[i]])

    @classmethod
    def of_all(cls, cells: Cells, frequency: str | None, person: str | None) -> Self:
        """Every named column, for a schema that is yet to be made."""
        names = column_names(cells, Schema())
        if len(names) - (frequency is not None) - (person is not None) > MAX_WIDTH:
            raise InputError(
                f"{cells.origin} has {len(names):,} columns, and a release takes at most "
                f"{MAX_WIDTH:,}. Write a schema that names the columns to use."
            )
        find = ColumnFinder(cells.origin, names)
        counts, ids = find.extras(frequency, person)
        taken = {extra.position for extra in counts + ids}
        fields = [Field(find(name), name) for name in names if name and find(name) not in taken]
        if not fields:
            raise InputError(f"{cells.origin} has no named column to describe. Give it some.")
        # The first may be a saved index. Cells under any other gap show that this is no header.
        gaps = range(fields[0].position, len(names)) if cells.assumed else ()
        return cls(fields, counts, ids, [Field(i, "") for i in gaps if not names[i]])

    @property
    def parts(self) -> tuple[Sequence[Field], ...]:
        """The four kinds, in the order in which they are read."""
        return self.fields, self.frequency, self.person, self.unnamed


def column_names(cells: Cells, schema: Schema, *extras: str | None) -> list[str]:
    """A table without names has x0, x1, ..., or the schema's and the `extras` if as many."""
    used = [name for name, rule in schema.columns.items() if rule]
    if cells.names is not None:
        for position, name in enumerate(cells.names):
            if isinstance(name, spelling.Unreadable):
                raise InputError(f"{cells.origin}: the name of column {position + 1} {name}")
        names = [spelling.tidy(name) for name in cells.names]
        escaped = {cell_text(name): name for name in used}  # As `query --sample` writes them.
        is_escaped = set(names).issuperset(escaped) and not set(names).issuperset(used)
        return [escaped.get(name, name) for name in names] if is_escaped else names
    numbered, listed = [f"x{i}" for i in range(cells.width)], schema.listed(*extras)
    for names in (listed, list(schema.columns), used) if schema.holds else (listed,):
        if len(names) == cells.width and not set(names) <= set(numbered):
            return names
    return numbered


class ColumnFinder:
    """The position of a named column. Letter case matters only where it tells two apart."""

    def __init__(self, origin: str, names: Sequence[str]) -> None:
        self._origin, self._names = origin, names
        self._alike: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            self._alike[spelling.fold(name)].append(position)

    def matches(self, name: str) -> list[int]:
        """The positions of all the columns that `name` could mean."""
        alike = self._alike[spelling.fold(name)]
        return [i for i in alike if self._names[i] == spelling.tidy(name)] or alike

    def extras(self, frequency: str | None, person: str | None) -> tuple[list[Field], list[Field]]:
        """The column of counts and that of ids, each in a list that may be empty."""
        counts, ids = ([] if x is None else [Field(self(x), x)] for x in (frequency, person))
        if counts and ids and counts[0].position == ids[0].position:
            raise InputError("--frequency and --person name one column. Give each its own.")
        return counts, ids

    def __call__(self, name: str) -> int:
        found = self.matches(name)
        if not found:
            hint = spelling.suggestion(name, self._names)
            raise InputError(f"{self._origin} has no column {spelling.shown(name)}. {hint}")
        if len(found) > 1:
            raise InputError(
                f"{self._origin}, header row: columns {found[0] + 1} and {found[1] + 1} are both "
                f"named {spelling.shown(name)}. Rename one."
            )
        return found[0]

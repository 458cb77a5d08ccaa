"""Match a schema's columns with a table's, by name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from impl.tables.cells import Cells
from impl.tables.rules import Unreadable
from impl.tables.schema import Schema
from impl.text import spelling
from impl.text.escaping import cell_text
from spec.errors import InputError


def column_names(cells: Cells, schema: Schema, *extras: str | None) -> list[str]:
    """A table without names has x0, x1, ..., or the schema's and the `extras` if as many."""
    used = [name for name, rule in schema.columns.items() if rule]
    if cells.names is not None:
        for position, name in enumerate(cells.names):
            if isinstance(name, Unreadable):
                raise InputError(f"{cells.origin}: the name of column {position + 1} {name}")
        names = [spelling.tidy(name) for name in cells.names]
        escaped = {cell_text(name): name for name in used}  # As `query --sample` writes them.
        is_escaped = set(names).issuperset(escaped) and not set(names).issuperset(used)
        return [escaped.get(name, name) for name in names] if is_escaped else names
    numbered = [f"x{i}" for i in range(cells.width)]
    listed = list(dict.fromkeys([*schema.columns, *(x for x in extras if x is not None)]))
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

    def extras(self, weights: str | None, person: str | None) -> tuple[list[int], list[int]]:
        """The position of the weights and that of the ids, each in a list that may be empty."""
        counting, owning = ([] if name is None else [self(name)] for name in (weights, person))
        if counting and counting == owning:
            raise InputError("--frequency and --person name one column. Give each its own.")
        return counting, owning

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

"""Worst-case pairs of tables, made from the columns alone."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from proofs_as_tests.audit.neighbours.columns import ODD_KINDS, Column, Row, Value
from spec.errors import InputError

Table = tuple[Row, ...]
Adjacency = Literal["replace", "add-remove"]
MOST_ROWS = 100_000

_COPIES = (1, 4, 9, 2, 5, 10, 3, 19, 20)
_MOST_ATTEMPTS, _ALL = 2000, 10**9
_SIZES = (99, 999, 4, 5, 49, 100)
_MOST_VALUES, _MOST_LONE_COLUMNS, _RANDOM_TABLES, _LARGEST_GROUP = 12, 6, 3, 200


@dataclass(frozen=True)
class Pair:
    """Two tables that share the rows `common`. Besides, the first has `old` and the second `new`.

    Those come before the last `after` common rows. An `anchor` is worth a long look in any case.
    """

    title: str
    common: Table
    old: Table
    new: Table
    after: int = 0
    anchor: bool = False

    @property
    def place(self) -> int:
        """The number of common rows that come first."""
        return max(0, len(self.common) - self.after)

    @cached_property
    def tables(self) -> list[Table]:
        """The rows of the two tables."""
        before, after = self.common[: self.place], self.common[self.place :]
        return [before + rows + after for rows in (self.old, self.new)]

    def dtypes(self, columns: Sequence[Column]) -> dict[str, str]:
        """One for each column, in both tables."""
        cells = zip(*{*self.common, *self.old, *self.new}, strict=True)
        return {c.name: _dtype(c, values) for c, values in zip(columns, cells, strict=True)}

    def for_worker(self, columns: Sequence[Column]) -> dict[str, Any]:
        """The tables, with one dtype for a column in both, and the rows to look for in outputs."""
        names = [column.name for column in columns]
        changed = [*self.new[:1], *self.old[:1]]
        return {
            "tables": self.tables,
            "dtypes": self.dtypes(columns),
            "sought": [
                tuple(zip(names, form, strict=True))
                for row in changed
                for form in dict.fromkeys([row, tuple(map(Column.like, columns, row))])
            ],
        }


def _dtype(column: Column, values: Sequence[Value]) -> str:
    if isinstance(column.values[0], str):
        return "datetime64[us]" if column.is_dated else "object"
    fits = all(isinstance(value, int) and abs(value) < 2**63 for value in (*values, *column.values))
    return "int64" if fits else "float64"


def make_pairs(
    columns: Sequence[Column],
    is_possible: Callable[[Row], bool],
    adjacency: Adjacency,
    rows: int | None,
    epsilon: float,
    rng: np.random.Generator,
    least: int = 0,
) -> list[Pair]:
    """Pairs to start from, the most wanted first. A first table has `rows`, or `least` or more."""

    @cache
    def mended(row: Row) -> Row:
        """The row, or a possible one that differs from it in few columns."""
        changed = list(row)
        for attempt in range(_MOST_ATTEMPTS):
            if is_possible(tuple(changed)):
                return tuple(changed)
            changed = list(row)
            for at in rng.integers(len(row), size=1 + attempt // 20).tolist():
                changed[at] = columns[at].values[rng.integers(len(columns[at].values))]
        raise InputError('Nearly every row of the schema is "impossible". Audit on fewer columns.')

    pairs: dict[Any, Pair] = {}
    for pair in _scenarios(columns, epsilon, rng):
        common, old, new = (tuple(map(mended, each)) for each in (pair.common, pair.old, pair.new))
        old = old if adjacency == "replace" else ()
        if rows is not None or len(common) + len(old) < least:
            filler = common or (mended(tuple(column.values[0] for column in columns)),)
            common = tuple(filler[i % len(filler)] for i in range((rows or least) - len(old)))
        if old != new and len(old) <= (rows or len(old)):
            made = Pair(pair.title, common, old, new, pair.after, pair.anchor)
            pairs.setdefault(tuple(made.tables), made)
    return list(pairs.values())


def _scenarios(
    columns: Sequence[Column], epsilon: float, rng: np.random.Generator
) -> Iterator[Pair]:
    def nth(place: int) -> Row:
        return tuple(column.values[place % len(column.values)] for column in columns)

    def inner(place: int) -> Row:
        """No greatest value, and no least one either where a column has more than two."""
        choices = [column.values[1:-1] or column.values[:1] for column in columns]
        return tuple(values[place % len(values)] for values in choices)

    def drawn() -> Row:
        return tuple(column.values[rng.integers(len(column.values))] for column in columns)

    def one(title: str, common: Sequence[Row], old: Row, new: Row, **options: Any) -> Pair:
        return Pair(title, tuple(common), (old,), (new,), **options)

    low, high = nth(0), nth(-1)
    most = max(len(column.values) for column in columns)
    varied = [low, high, *map(nth, range(1, min(most, 30))), *(drawn() for _ in range(6))]
    middling = [inner(place) for place in range(6)]

    yield one("a row with values that no other has", middling, low, high, anchor=True)
    yield one("a row that differs in every column", varied, low, high, anchor=True)
    yield one("a row with the least values", [high, *middling], inner(1), low, after=_ALL)
    yield one("one row unlike many duplicates", [low] * 9, low, high, after=_ALL)
    for kind in ODD_KINDS:
        odd = tuple(column.odd.get(kind, column.values[-1]) for column in columns)
        if odd != high:
            yield one(f"a row with {kind} values", varied, low, odd)
    yield one("the smallest tables of several rows", [low], low, high, anchor=True)
    yield one("a larger table", [varied[i % len(varied)] for i in range(200)], high, low)
    yield one("the smallest tables", [], low, high)
    yield one("a row that passes a middling one", middling[:1], low, high)
    yield one("a lone row with the least values", [high] * 30, high, low, anchor=True)
    for copies in _COPIES:
        tied = [low, high] * copies
        yield one(f"a tie between rows that occur {copies} times", tied, low, high)
    for size in _SIZES:
        yield one(f"one row unlike {size} duplicates", [low] * size, low, high)
    mixed = [tuple((low, high)[(i + side) % 2][i] for i in range(len(low))) for side in (0, 1)]
    yield one("a row whose columns move in opposite directions", varied, *mixed, after=_ALL)
    yield one("the first row of a varied table", varied, high, low, after=_ALL)
    for place in sorted(rng.permutation(range(1, max(1, most - 1)))[:_MOST_VALUES].tolist()):
        yield one("a row with values from the middle of the schema", [low] * 4, low, nth(place))
    lone = [
        (at, kind, value)
        for at, column in enumerate(columns)
        for kind, value in {"greatest": column.values[-1], **column.odd}.items()
    ]
    for pick in sorted(rng.permutation(len(lone))[: 2 * _MOST_LONE_COLUMNS].tolist()):
        at, kind, value = lone[pick]
        title = f"a row that differs only in {columns[at].name}, where its value is {kind}"
        yield one(title, [low, *middling], low, (*low[:at], value, *low[at + 1 :]))
    for number in range(_RANDOM_TABLES):
        yield one("a random table", [drawn() for _ in range(3 * 4**number)], drawn(), drawn())
    if (group := min(round(1 / epsilon), _LARGEST_GROUP)) > 1:
        # At a small ε one row moves the output too little to see, and a group shows the same fault.
        title = f"a group of {group} rows that differ in every column"
        yield Pair(title, tuple(varied), (low,) * group, (high,) * group, anchor=True)

"""The values that a schema allows in each column, as a target would meet them in a data frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Any

from impl.queries.domain import Attribute
from impl.tables.bins import DateBins
from impl.tables.rules import Bins, Categories, Rule
from impl.tables.schema import Schema
from impl.text import spelling
from impl.text.dates import moment_at
from spec.errors import InputError

Value = str | int | float | None
Row = tuple[Value, ...]

ODD_KINDS = ("huge", "hugely negative", "missing", "undeclared", "fractional", "vast")
_NARROW = 4


@dataclass(frozen=True)
class Column:
    """`values` run from the least to the greatest. `odd` has those of `ODD_KINDS` that are allowed.

    A missing value is None, and a date is ISO text.
    """

    name: str
    values: tuple[Value, ...]
    odd: dict[str, Value] = field(default_factory=dict)
    edges: tuple[float, ...] = ()
    is_dated: bool = False

    def like(self, value: Value) -> Any:
        """The value, or for a number in a bin the bin's two edges."""
        bins = zip(self.edges, self.edges[1:], strict=False)
        is_number = isinstance(value, int | float)
        return next((pair for pair in bins if is_number and pair[0] <= value < pair[1]), value)  # type: ignore[operator]


def columns_of(schema: Schema) -> list[Column]:
    """The columns that a schema names and uses."""
    columns = [_column(name, rule) for name, rule in schema.columns.items() if rule is not None]
    if not columns:
        raise InputError('The schema names no column to make tables of. List them under "columns".')
    return columns


def possible_under(schema: Schema) -> Callable[[Row], bool]:
    """A test that a row is in none of the schema's impossible combinations."""
    rules = {name: rule for name, rule in schema.columns.items() if rule is not None}
    masks = schema.domain([Attribute(n, rule.levels) for n, rule in rules.items()]).impossible_masks

    def is_possible(row: Row) -> bool:
        texts = ("" if value is None else str(value) for value in row)
        codes = list(map(Rule.code, rules.values(), texts)) if masks else []
        return not any(all(mask[codes[at]].all() for at, mask in one.items()) for one in masks)

    return is_possible


def _column(name: str, rule: Rule) -> Column:
    odd: dict[str, Value] = {} if rule.missing is None else {"missing": None}
    reader = rule.reader
    if type(reader) is Bins:
        return _binned(name, reader.edges, odd, has_other=rule.other is not None)
    if isinstance(reader, DateBins):
        return _dated(name, reader.edges, odd)
    values: list[Any] = [0, 1]
    if type(reader) is Categories:
        values = list((rule.levels or ())[: max(reader.spellings.values()) + 1])
        numbers = {text for text in reader.spellings if isinstance(text, spelling.Number)}
        if numbers.issuperset(values):
            values = [plain_number(Decimal(text)) for text in values]
    if rule.other is not None and isinstance(values[0], str):
        odd["undeclared"] = next(t for n in range(999) if not rule.knows(t := "zzz" + "z" * n))
    elif rule.other is not None:
        odd["undeclared"] = max(values) + 1000
    return Column(name, tuple(values), odd)


def _binned(
    name: str, edges: tuple[Decimal, ...], odd: dict[str, Value], has_other: bool
) -> Column:
    closed = [edge for edge in edges if edge.is_finite()] or [Decimal(0)]
    span = closed[-1] - closed[0] or Decimal(100)
    is_whole = span > _NARROW and all(edge == int(edge) for edge in closed)
    step = Decimal(1) if is_whole else Decimal(10) ** (span.adjusted() - 3)
    low = edges[0] if edges[0].is_finite() else closed[0] - span
    high = edges[-1] - step if edges[-1].is_finite() else closed[-1] + span
    inside = [(low + (high - low) * part / 4) // step * step for part in (1, 2, 3)]
    values = sorted({low, high, *(x for x in (*closed, *inside) if low < x < high)})
    size = max(1, int(abs(low)), int(abs(high)))
    if has_other or edges[-1].is_infinite():
        odd |= {"huge": size * 10**4, "vast": size + 10**12}
    if has_other or edges[0].is_infinite():
        odd["hugely negative"] = -size * 10**4
    if is_whole:
        odd["fractional"] = float(high) + 0.375
    return Column(
        name,
        tuple(map(plain_number if is_whole else float, values)),
        odd,
        tuple(
            plain_number(edge) if edge.is_finite() else math.copysign(math.inf, edge)
            for edge in edges
        ),
    )


def _dated(name: str, edges: tuple[Decimal, ...], odd: dict[str, Value]) -> Column:
    """The first and the last day of each bin. An open bin reaches ten years further."""
    closed = [moment_at(edge) for edge in edges if edge.is_finite()]
    reach, day = timedelta(days=3652), timedelta(days=1)
    ends = [closed[0] - reach] * edges[0].is_infinite() + closed
    ends += [closed[-1] + reach] * edges[-1].is_infinite()
    moments = {moment for low, high in pairwise(ends) for moment in (low, max(low, high - day))}
    return Column(name, tuple(map(str, sorted(moments))), odd, is_dated=True)


def plain_number(number: Decimal | Fraction) -> int | float:
    """An integer if it is whole."""
    return int(number) if number == int(number) else float(number)

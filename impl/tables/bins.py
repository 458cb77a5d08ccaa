"""Bins of numbers, durations and dates as a schema declares them, and their labels."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from impl.tables.rules import Bins, UnknownValueError
from impl.text import dates, spelling
from impl.text.dates import DAY, moment_at, ticks
from impl.text.durations import Unit
from spec.errors import InputError

_ZONES = (-14 * DAY // 24, 12 * DAY // 24)  # How far UTC can be from a local time.


@dataclass(frozen=True)
class DateBins(Bins):
    """A moment has its own date and time of day, whatever its time zone.

    Only where the edges are `zoned` are they, and the moments, taken in UTC.
    """

    order: dates.Order | None = None
    zoned: bool = False

    def value(self, text: str, decimal_commas: bool) -> Decimal | None:
        """The moment that `text` spells, if it spells just one."""
        found = dates.instants(spelling.fold(text), self.order)
        return Decimal(ticks(found.pop(), self.zoned)) if len(found) == 1 else None

    def find(self, text: str, decimal_commas: bool) -> int | None:
        folded = spelling.fold(text)
        found = dates.instants(folded, self.order) or dates.period(folded)
        places = {
            bisect_right(self.edges, ticks(moment, self.zoned) + shift)
            for moment in found
            for shift in (_ZONES if self.zoned and not moment.tzinfo else (0,))
        }
        if len(places) > 1:
            raise UnknownValueError(
                'could be dates in different bins. Give the column its "date_order" ("dmy" or '
                '"mdy") in the schema, and write whole dates with years of four digits. Give the '
                "edges a time zone only if the cells have one."
            )
        if not places and any(map(str.isnumeric, text)):
            raise UnknownValueError(
                'is not a date, or not one in the column\'s "date_order". Write it like '
                '2024-02-13, or list it under "missing_values".'
            )
        place = places.pop() if places else 0
        return place - 1 if 0 < place < len(self.edges) else None

    def complaint(self, text: str) -> str:
        return (
            "is not a date within the bins, which leave out their last edge. Correct it, widen "
            'them (null is an open end), or declare an "other" category.'
        )


def bins_of(
    bins: Sequence[Any],
    decimal_mark: str | None = None,
    unit: Unit | None = None,
    date_order: dates.Order | None = None,
) -> Bins:
    """From the keys of a column's rule. Edges that are text are dates."""
    is_dated = date_order is not None or any(isinstance(edge, str) for edge in bins)
    ends = {0: Decimal("-Infinity"), len(bins) - 1: Decimal("Infinity")}
    read = (ends.get(i) if edge is None else _edge(edge, is_dated) for i, edge in enumerate(bins))
    edges = tuple(edge for edge in read if edge is not None)
    if len(edges) < max(2, len(bins)) or any(low >= high for low, high in pairwise(edges)):
        raise InputError(
            'Give "bins" two or more rising numbers, such as [0, 18, 65, null], or dates, such as '
            '["2020-01-01", "2021-01-01", null], which alone have a "date_order". Only the first '
            "and the last may be null, for an open end."
        )
    if is_dated and (decimal_mark or unit):
        raise InputError('Dates have no "decimal_mark" and no "unit". Remove it.')
    if not is_dated:
        return Bins(edges, decimal_mark, unit)
    zoned = any(datetime.fromisoformat(edge).tzinfo for edge in bins if edge is not None)
    return DateBins(edges, order=date_order, zoned=zoned)


def _edge(declared: Any, is_dated: bool) -> Decimal | None:
    if not is_dated:
        return Decimal(str(declared)) if type(declared) in (int, float) else None
    with suppress(ValueError, TypeError, OverflowError):
        return Decimal(ticks(datetime.fromisoformat(declared), in_utc=True))
    return None


def bin_labels(bins: Bins) -> list[str]:
    """One for each bin, from which a query can tell its edges."""
    return _date_labels(bins.edges) if isinstance(bins, DateBins) else _number_labels(bins.edges)


def _number_labels(edges: tuple[Decimal, ...]) -> list[str]:
    """`30-39` where the edges are whole and not negative, as for ages; otherwise `0.5 to <1`.

    Labels that were all single numbers would pass for the values themselves.
    """
    whole = all(edge >= 0 and edge == int(edge) for edge in edges if edge.is_finite())
    whole &= edges[-1] - edges[0] != len(edges) - 1

    def label(low: Decimal, high: Decimal) -> str:
        start, end = (f"{edge:f}".removesuffix(".0") for edge in (low, high))
        if low.is_infinite():
            return "any" if high.is_infinite() else f"under {end}"
        if high.is_infinite():
            return f"{start}+"
        if not whole:
            return f"{start} to <{end}"
        return start if int(high) == int(low) + 1 else f"{start}-{int(high) - 1}"

    return [label(low, high) for low, high in pairwise(edges)]


def _date_labels(edges: tuple[Decimal, ...]) -> list[str]:
    """In whole years, months or days where the edges allow: `2020`, `2020-01 to 2020-03`."""
    full = [str(moment_at(edge)) for edge in edges if edge.is_finite()]
    start_of_year = "0000-01-01 00:00:00"
    sizes = (n for n in (4, 7, 10, 16) if all(text[n:] == start_of_year[n:] for text in full))
    size = next(sizes, None)

    def text(edge: Decimal | int) -> str:
        return str(moment_at(edge))[:size]

    def label(low: Decimal, high: Decimal) -> str:
        if low.is_infinite():
            return "any" if high.is_infinite() else f"before {text(high)}"
        if high.is_infinite():
            return f"from {text(low)}"
        if size in (16, None):
            return f"{text(low)} to <{text(high)}"
        return " to ".join(dict.fromkeys([text(low), text(int(high) - 1)]))

    return [label(low, high) for low, high in pairwise(edges)]

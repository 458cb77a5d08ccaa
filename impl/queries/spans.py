"""The stretch of numbers or of time that a text such as `>=18` or `2020-01 to 2020-06` names."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from impl.text import dates, spelling


class Cut(NamedTuple):
    """A place on the line: just before a value, or just after it."""

    value: Fraction | float
    is_after: bool = False


BOTTOM, TOP = Cut(-math.inf), Cut(math.inf)


class Span(NamedTuple):
    """All that lies between two cuts."""

    low: Cut
    high: Cut

    def holds(self, cut: Cut) -> bool:
        """Whether the span has what comes right after `cut`."""
        return self.low <= cut < self.high

    @property
    def is_point(self) -> bool:
        """Whether it is a single value."""
        return self.low.value == self.high.value


Scale = Callable[[str], Span | None]
"""Reads one value."""

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,400}(?:\.[0-9]{1,400})?|\.[0-9]{1,400})")
_PERIOD = re.compile(r"([0-9]{4})(?:-([0-9]{2})|[- ]?q([1-4]))?")
_FROM = re.compile(r"(?:>=|≥|from |since )(.+)|(.+)(?:\+| (?:or|and) (?:more|over|older|later))")
_AFTER = re.compile(r"(?:>|over |above |after |more than )(.+)")
_UP_TO = re.compile(r"(?:<=|≤|up to )(.+)|(.+) (?:or|and) (?:less|fewer|under|younger|earlier)")
_BEFORE = re.compile(r"(?:<|under |below |before |less than )(.+)")
_BETWEEN = re.compile(r" to <| to |\.\.|[-–]")
_LONGEST = 1000


def span_of(label: str, scale: Scale) -> Span | None:
    """What a label or a range says, if it is of this scale."""
    if len(label) > _LONGEST:
        return None
    text = spelling.fold(label)

    def value(pattern: re.Pattern[str]) -> Span | None:
        match = pattern.fullmatch(text)
        return match and scale(match[match.lastindex or 0].strip())

    if found := scale(text):
        return found
    if found := value(_FROM):
        return Span(found.low, TOP)
    if found := value(_AFTER):
        return Span(found.high, TOP)
    if found := value(_UP_TO):
        return Span(BOTTOM, found.high)
    if found := value(_BEFORE):
        return Span(BOTTOM, found.low)
    for mark in _BETWEEN.finditer(text):
        first, last = scale(text[: mark.start()].strip()), scale(text[mark.end() :].strip())
        if first and last:
            end = last.low if mark[0].endswith("<") else last.high
            return Span(first.low, end) if first.low < end else None
    return None


def number(text: str) -> Span | None:
    """Just that number."""
    return _point(Fraction(text)) if _NUMBER.fullmatch(text) else None


def rounded_down(text: str) -> Span | None:
    """All numbers that begin with these digits: 39 reaches up to 40, and 0.9 up to 1."""
    if not _NUMBER.fullmatch(text):
        return None
    step = Fraction(1, 10 ** len(text.partition(".")[2]))
    return Span(Cut(Fraction(text)), Cut(Fraction(text) + step))


def date(text: str) -> Span | None:
    """A whole year, quarter, month or day, or a moment. Bins have no time zone, nor has this."""
    with suppress(ValueError, OverflowError):
        if period := _PERIOD.fullmatch(text):
            year, month, quarter = period.groups()
            first = int(month) if month else 3 * int(quarter or 1) - 2
            start = datetime(int(year), first, 1)
            years, months = divmod(first - 1 + (1 if month else 3 if quarter else 12), 12)
            return _period(start, datetime(start.year + years, months + 1, 1))
        [moment] = dates.moments(text)
        if ":" not in text:
            return _period(moment, moment + timedelta(days=1))
        if not moment.utcoffset():
            return _point(Fraction(dates.ticks(moment)))
    return None


def cut_text(cut: Cut, scale: Scale) -> str:
    """The value of a finite cut, as it is typed."""
    if scale is date:
        return str(dates.moment_at(cut.value)).removesuffix(" 00:00:00")
    top, bottom = cut.value.as_integer_ratio()
    return f"{Decimal(top) / bottom:f}"


def _point(value: Fraction) -> Span:
    return Span(Cut(value), Cut(value, is_after=True))


def _period(start: datetime, end: datetime) -> Span:
    return Span(Cut(Fraction(dates.ticks(start))), Cut(Fraction(dates.ticks(end))))

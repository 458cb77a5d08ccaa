"""The moments that a piece of text may spell.

`datetime` decides what is a date. The patterns here only bring other spellings into its form,
since a lenient parser would pick one reading where there are two.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal, SupportsInt

Order = Literal["dmy", "mdy"]
"""Whether the day or the month comes first in a date such as 01/02/2024."""

DAY = 86_400 * 10**6
"""In the microseconds that `ticks` counts."""
_TICK = timedelta(microseconds=1)

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}"
_PART = rf"([0-9]{{1,4}}|{_MONTH})(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )"
_JOINT = r"(?:[-/., 年月]+|(?<=[0-9])(?=[a-z])|(?<=[a-z])(?=[0-9]))"  # 23jun2023 has none.
_MOMENT = re.compile(
    rf"(?:{_WEEKDAY}?{_PART}{_JOINT}{_PART}{_JOINT}{_PART}[.日]?(?:$|[t:, ]+))?"
    r"(?:([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]{1,6})0*)?)? ?([ap]m)? ?"
    r"([a-z]{3,5}|z|[-+][0-9]{2}(?::?[0-9]{2})?)?(?:\[[a-z_/]+\])?)?"
)
_ISO = re.compile(r"[0-9]{4}(?:-[0-9]{2}-[0-9]{2}|[0-9]{4}|-w[0-9]{2}-[0-9])(?:[t ].+)?")
_NANOSECONDS = re.compile(r"(?<=:[0-9]{2}[.,][0-9]{6})[0-9]+")
_TIME_ALONE = re.compile(r"[0-9]{1,2}:")
_WEEK = re.compile(r"([1-9][0-9]{3})w([0-9]{1,2})")  # As Stata counts them, from 1 January.
_PERIODS = [
    re.compile(pattern.replace("YEAR", "(?P<year>[0-9]{4})"))
    for pattern in (
        r"YEAR(?:[-/]|[- ]?(?P<unit>[mqh]))(?P<place>[0-9]{1,2})",
        r"(?P<place>[0-9]{1,2})(?:[-/]| ?(?P<unit>q) ?)YEAR",
        r"(?P<unit>[qh])(?P<place>[1-4])[-/ ]YEAR",
        rf"(?P<unit>)(?P<place>{_MONTH})[-/ ]?YEAR",
        rf"YEAR(?P<unit>)[-/ ]?(?P<place>{_MONTH})",
    )
]


def moments(folded: str, order: Order | None = None) -> set[datetime]:
    """One for 2024-02-01 or 1feb2024, and two for 01/02/2024. A time alone is in the year 1."""
    match = _MOMENT.fullmatch(folded) if 0 < len(folded) < 60 else None
    if match is None:
        return set()
    a, b, c, hour, minute, second, fraction, half, zone = match.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour or 0)
    if zone.isalpha():  # Names such as CST are shared by several zones.
        zone = "Z" if zone in ("z", "utc", "gmt") else ""
    time = f"{hours:02}:{minute:0>2}:{second:0>2}.{fraction:0<6}{zone}"
    found = set()
    readings = {"ymd": (a, b, c), "dmy": (c, b, a), "mdy": (c, a, b)}
    if order and len(a) <= 2 and (a.isdigit() and (b.isdigit() or order == "dmy")):
        readings = {order: readings[order]}
    for year, month, day in readings.values() if a else [("0001", "1", "2")]:
        for century in ("19", "20") if len(year) == 2 else ("",):
            with suppress(ValueError):
                date = f"{century}{year}-{_month(month):02}-{day:0>2}"
                found.add(datetime.fromisoformat(f"{date}T{time}"))
    return found


def instants(folded: str, order: Order | None) -> set[datetime]:
    """The `moments` that have a date, down to the microsecond, and also 20240201."""
    if _ISO.fullmatch(folded):
        try:
            return {datetime.fromisoformat(folded.upper())}
        except ValueError:
            pass  # Such as a time with "pm" or "utc".
    return set() if _TIME_ALONE.match(folded) else moments(_NANOSECONDS.sub("", folded), order)


def period(folded: str) -> set[datetime]:
    """The first and the last moment of a period such as 2023w25, 2023m6 or 2 Q 2023."""
    if (week := _WEEK.fullmatch(folded)) and 1 <= int(week[2]) <= 52:
        start = datetime(int(week[1]), 1, 1) + timedelta(weeks=int(week[2]) - 1)
        return {start, start.replace(day=31) if week[2] == "52" else start + timedelta(days=6)}
    for match in filter(None, (pattern.fullmatch(folded) for pattern in _PERIODS)):
        year, months = int(match["year"]), {"q": 3, "h": 6}.get(match["unit"], 1)
        with suppress(ValueError):
            last = months * _month(match["place"])
            end = datetime(year + last // 12, last % 12 + 1, 1) - _TICK
            return {datetime(year, last - months + 1, 1), end}
    return set()


def _month(text: str) -> int:
    return MONTHS.index(text[:3]) + 1 if text.isalpha() else int(text)


def standard(moment: datetime) -> str:
    """One text for each moment, in any time zone."""
    with suppress(OverflowError):
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return str(moment)


def ticks(moment: datetime, in_utc: bool = False) -> int:
    """The microseconds since the year 1 began, by the moment's own clock unless `in_utc`."""
    zone = moment.tzinfo and (UTC if in_utc else moment.tzinfo)
    return (moment - datetime(1, 1, 1, tzinfo=zone)) // _TICK


def moment_at(count: SupportsInt) -> datetime:
    """The moment with so many `ticks`."""
    return datetime.min + int(count) * _TICK

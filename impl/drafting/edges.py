"""What a drafted schema and a privately found one share: round edges, and the names of ids."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from impl.tables.bins import DAY, moment_at
from impl.text import spelling
from impl.text.durations import UNITS, Unit
from spec.errors import InputError

MOST_CATEGORIES = 100
MOST_NUMERIC_CATEGORIES = 20
"""A column with more different numbers than this gets bins."""

_ID_NAME = re.compile(
    r"(.* )?(id|uuid|guid|key|no|nr|number|ssn|mrn)|id .*|unnamed( [0-9]+)?|"
    r"(row|line|serial|record|case|user|person|patient|subject|customer|respondent|household)"
    r"( ?(id|no|nr|num|number))?|index|idx|uid|pid|"
)
# A length of time, how much of a moment's text it keeps, and what completes that.
_PERIODS = (
    *((365 * DAY, 4, "-01-01"), (30 * DAY, 7, "-01"), (DAY, 10, "")),
    *((DAY // 24, 13, ":00"), (DAY // 1440, 16, ""), (0, 19, "")),
)


def names_an_id(name: str) -> bool:
    """Whether a column's name is such as `id`, `PatientID`, `order_no` or `Unnamed: 0`."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]", " ", name)
    return _ID_NAME.fullmatch(spelling.fold(parted)) is not None


def order_of(category: str) -> tuple[Any, ...]:
    """Sorts numbers by their values, and before words."""
    key = spelling.key(category)
    return isinstance(key, str), key, category


def round_numbers(cuts: Iterable[float]) -> list[float]:
    """Each to the power of ten that moves it at most a quarter of the way to the nearest other."""
    rising, edges = [-math.inf, *sorted(set(cuts)), math.inf], set()
    for below, cut, above in zip(rising, rising[1:], rising[2:], strict=False):
        gap = min(cut - below, above - cut)
        edges.add(cut if math.isinf(gap) else round(cut, -math.floor(math.log10(gap / 2))))
    return list(map(plain, sorted(edges)))


def plain(number: float) -> float:
    """As a schema would write it."""
    return int(Decimal(str(number))) if number % 1 == 0 else number


def round_dates(cuts: Iterable[float]) -> list[str]:
    """From microseconds to the nearest year, month, day or less: about what keeps them apart."""
    rising = sorted(set(cuts))
    gap = min((after - before for before, after in pairwise(rising)), default=DAY)
    length, kept, rest = next(period for period in _PERIODS if period[0] <= 1.25 * gap)
    return sorted({f"{str(moment_at(cut + length // 2))[:kept]}{rest}" for cut in rising})


def round_durations(cuts: Sequence[float]) -> tuple[list[float], Unit]:
    """From seconds to the largest usual unit of which the longest cut has three."""
    usual: tuple[Unit, ...] = ("days", "hours", "minutes")
    longest = max(map(abs, cuts), default=0)
    unit: Unit = next((unit for unit in usual if longest >= 3 * UNITS[unit]), "seconds")
    return round_numbers(float(f"{cut / UNITS[unit]:.9g}") for cut in cuts), unit


def filled(edges: Sequence[Any], counts: Sequence[int], least: float) -> list[Any]:
    """The edges to keep so that each bin has the `least` count. Both outer bins are open."""
    kept: list[Any] = []
    below, above = 0, sum(counts)
    for edge, count in zip(edges, counts, strict=False):
        below, above = below + count, above - count
        if min(below, above) >= least:
            kept, below = [*kept, edge], 0
    return kept


def which_mark(name: str) -> InputError:
    """The error for a column whose numbers do not show their decimal mark."""
    return InputError(
        f"The column {spelling.shown(name)} has numbers like 2.500 or 2,500, which could be "
        'fractions or thousands. Give the decimal mark: --decimal-mark "." or --decimal-mark ",".'
    )

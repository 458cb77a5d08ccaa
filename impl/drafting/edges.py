"""The edges of bins, for a drafted schema and a privately found one alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.tables.bins import bins_of
from impl.text.dates import DAY, moment_at
from impl.text.durations import UNITS, Unit

Grid = NDArray[np.float64]
"""The public places at which an edge may be drawn. It is refined where a draw falls."""

_PIECES = 1000

# A length of time, how much of a moment's text it keeps, and what completes that.
_PERIODS = (
    *((365 * DAY, 4, "-01-01"), (30 * DAY, 7, "-01"), (DAY, 10, "")),
    *((DAY // 24, 13, ":00"), (DAY // 1440, 16, ""), (0, 19, "")),
)


def rounded(cuts: Sequence[float], reading: Mapping[str, Any]) -> dict[str, Any]:
    """The rule with round edges near the cuts, which are values under a profile's `reading`."""
    if isinstance(reading["bins"][1], str):
        return {**reading, "bins": [None, *_round_dates(cuts), None]}
    if "unit" not in reading:
        return {**reading, "bins": [None, *_round_numbers(cuts), None]}
    # The largest usual unit of which the longest cut has three.
    usual: tuple[Unit, ...] = ("days", "hours", "minutes")
    longest = max(map(abs, cuts), default=0)
    unit: Unit = next((unit for unit in usual if longest >= 3 * UNITS[unit]), "seconds")
    scaled = (float(f"{cut / UNITS[unit]:.9g}") for cut in cuts)
    return {"bins": [None, *_round_numbers(scaled), None], "unit": unit}


def as_floats(rule: Mapping[str, Any]) -> list[float]:
    """A rule's edges, on the scale of the values that it reads."""
    return list(map(float, bins_of(**rule).edges))


def filled(rule: Mapping[str, Any], counts: Sequence[int], least: float) -> dict[str, Any] | None:
    """The rule with just the edges that leave each bin the `least` count, if any do."""
    kept: list[Any] = []
    below, above = 0, sum(counts)
    for edge, count in zip(rule["bins"][1:-1], counts, strict=False):
        below, above = below + count, above - count
        if min(below, above) >= least:
            kept, below = [*kept, edge], 0
    return {**rule, "bins": [None, *kept, None]} if kept else None


def width_of(rule: Any) -> int:
    """At least the number of indicators that a column's rule makes."""
    if isinstance(rule, dict):
        return len(rule.get("bins", ())) + len(rule.get("categories", ())) + 3
    return len(rule) if isinstance(rule, list) else int(rule == "yes/no")


def _round_numbers(cuts: Iterable[float]) -> list[float]:
    """Each to the power of ten that moves it at most a quarter of the way to the nearest other."""
    rising, edges = [-math.inf, *sorted(set(cuts)), math.inf], set()
    for below, cut, above in zip(rising, rising[1:], rising[2:], strict=False):
        gap = min(cut - below, above - cut)
        edges.add(cut if math.isinf(gap) else round(cut, -math.floor(math.log10(gap / 2))))
    return list(map(plain, sorted(edges)))


def plain(number: float) -> float:
    """As a schema would write it."""
    return int(Decimal(str(number))) if number % 1 == 0 else number


def _round_dates(cuts: Iterable[float]) -> list[str]:
    """From microseconds to the nearest year, month, day or less: about what keeps them apart."""
    rising = sorted(set(cuts))
    gap = min((after - before for before, after in pairwise(rising)), default=DAY)
    length, kept, rest = next(period for period in _PERIODS if period[0] <= 1.25 * gap)
    return sorted({f"{str(moment_at(cut + length // 2))[:kept]}{rest}" for cut in rising})


def number_grid(*, whole: bool) -> Grid:
    """Three digits from 10^-6 to 10^15, whole numbers to 10,000, and powers of ten beyond."""
    sizes = {float(f"{digits}e{power}") for digits in range(100, 1000) for power in range(-8, 13)}
    sizes |= {float(f"1e{power}") for power in range(-300, 301)}
    kept = np.array([size for size in sizes if not whole or size.is_integer()] + [*range(10_000)])
    return np.union1d(kept, -kept[kept > 0])


def date_grid() -> Grid:
    """Each day from 1900 to 2099, and each year before and after, in microseconds."""
    days = np.arange("1900", "2100", dtype="datetime64[D]")
    years = np.arange("0001", "9999", dtype="datetime64[Y]").astype(days.dtype)
    return np.asarray((np.union1d(days, years) - years[0]).astype(np.float64) * DAY)


def refined(grid: Grid, cell: int, *, whole: bool) -> Grid:
    """With a thousand cells in place of one, so that the next draw can tell close values apart."""
    points = np.linspace(grid[cell], grid[cell + 1], _PIECES + 1)
    return np.union1d(grid, np.floor(points) if whole else points)

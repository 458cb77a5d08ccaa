"""The reduction beside independent noise on each query, as the class of queries grows."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from spec import formulas as f
from spec.bounds import quantities
from spec.bounds.bisection import least_decimal
from spec.bounds.derivation import Request, derive
from spec.bounds.digits import brief
from spec.bounds.scope import TooLargeError
from spec.bounds.symbols import columns, is_number
from spec.errors import InputError

REAL_ROWS = 10**10
"""The rows of the largest real table. A row is a person, and there are fewer people than this."""

_MOST_COLUMNS_POWER, _MOST_QUERIES_POWER = 6, 1024
_POINTS = 12


@dataclass(frozen=True)
class Point:
    """The rows that each way needs at one size of the class."""

    size: int
    reduction_rows: int
    independent_rows: int


@dataclass(frozen=True)
class Comparison:
    """Both needs along one `axis`, "columns" or "queries", with all else held fixed.

    `crossover` is a size at which the reduction needs fewer rows and just below which it does
    not, found to four digits; or None if it won at no size that was tried.
    """

    axis: str
    points: tuple[Point, ...]
    crossover: Point | None

    @property
    def beyond_real_tables(self) -> bool:
        """Whether the reduction wins, if at all, only on more than 10^10 rows."""
        return self.crossover is None or self.crossover.reduction_rows > REAL_ROWS

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.crossover is None:
            return (
                "The reduction needs no fewer rows than independent noise at any size tried, up "
                f"to {brief(self.points[-1].size)} {self.axis}."
            )
        where = (
            f"The reduction starts to win at {brief(self.crossover.size)} {self.axis}, where it "
            f"needs {brief(self.crossover.reduction_rows)} rows."
        )
        if self.beyond_real_tables:
            return f"{where} That is beyond any real table: there are fewer than 10^10 people."
        return where


def comparison(request: Request, *, curve: bool) -> Comparison:
    """Vary the columns if |Q| follows from them, and otherwise |Q| itself.

    With `curve`, more points are worked out than the search needs, to draw both lines.
    """
    by_columns = columns in request.queries.depends_on
    axis = columns if by_columns else f.query_count
    points: dict[int, Point] = {}

    @cache
    def wins(size: int) -> bool:
        try:
            values = derive(request.at(axis, size))[0].values
        except TooLargeError:
            return False
        needs = values[f.min_rows], values[quantities.independent_rows]
        if not all(map(is_number, needs)):
            names = sorted({str(x) for need in needs for x in getattr(need, "free_symbols", ())})
            raise InputError(
                f"The comparison needs numbers, and lacks one for {', '.join(names)}. Give each a "
                "value, or give a sample bound without unknown constants."
            )
        points[size] = Point(size, *needs)
        return bool(needs[0] < needs[1])

    highest = _MOST_COLUMNS_POWER if by_columns else _MOST_QUERIES_POWER
    found = least_decimal(lambda size: wins(math.ceil(size)), 0, highest)
    if not points:
        raise TooLargeError("The bound is too large to compare at any size. Check its formula.")
    last = max(points) if found is None else math.ceil(found)
    if curve and found is not None:
        last = 4 * last if by_columns else max(last**3 // math.isqrt(last**3), 100)
    if curve:
        for step in range(1, _POINTS + 1):
            wins(_power_of_two(math.log2(last) * step / _POINTS))
    shown = tuple(points[size] for size in sorted(points) if size <= 2 * last)
    crossover = None if found is None else points[math.ceil(found)]
    return Comparison("columns" if by_columns else "queries", shown, crossover)


def _power_of_two(exponent: float) -> int:
    return round(Fraction(2 ** (exponent % 1)) * (1 << int(exponent)))

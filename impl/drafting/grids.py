"""The public grids on which the edges of bins are drawn. Each is refined where a draw falls."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from impl.tables.bins import DAY

Grid = NDArray[np.float64]

_PIECES = 1000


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

"""Shares as whole counts with their intervals, and tables of counts that add up."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impl.releases.asking.answerers import Answer
from impl.releases.asking.intervals import Estimate

Whole = NDArray[Any]
"""Python's integers, as a count may pass 2^63."""
_HAIR = Fraction(1, 10**9)  # No true count is so near to a whole one, even of people.


class Count(NamedTuple):
    """An estimated count. The true one is from `low` to `high`, which are None with no bound."""

    query: str
    count: int  # type: ignore[assignment]
    low: int | None
    high: int | None


def as_count(answer: Answer, bound: Fraction | None, size: int) -> Count:
    """The nearest whole number, and the interval rounded outwards. None passes `size`."""
    top, bottom = float(answer.estimate).as_integer_ratio()
    count = (2 * top * size + bottom) // (2 * bottom)
    if bound is None:
        return Count(answer.query, count, None, None)
    middle, reach = top * bound.denominator * size, bound.numerator * bottom * size
    step = bottom * bound.denominator
    low, high = (middle - reach) // step, -(-(middle + reach) // step)
    return Count(answer.query, count, max(0, low), min(size, high))


def within(count: Count, estimate: Estimate, size: int) -> Count:
    """The same count with the estimate's own interval, rounded outwards."""
    if estimate.low is None or estimate.high is None:
        return count._replace(low=None, high=None)
    low, high = Fraction(estimate.low) * size + _HAIR, Fraction(estimate.high) * size - _HAIR
    return _moved(count._replace(low=math.floor(low), high=math.ceil(high)), count.count)


def adding_up(
    answers: Sequence[Answer],
    counts: Sequence[Count],
    size: int,
    margins: Sequence[Sequence[int]] = (),
    *,
    keep_zeros: bool = False,
) -> tuple[Count, ...]:
    """The `counts` of a table's cells, moved within their intervals until they sum to `size`.

    Each column's totals are then made its `margins`, as far as the intervals allow. Shares that
    sum to 1 get the method of largest remainders. With `keep_zeros`, a share of 0 gets no row.
    """
    cells = np.array([count.count for count in counts], dtype=object)
    wanted = np.array([Fraction(answer.estimate) * size for answer in answers], dtype=object)
    low = np.array([count.low or 0 for count in counts], dtype=object)
    high = np.array([size if count.high is None else count.high for count in counts], dtype=object)
    if keep_zeros:
        high[wanted == 0] = 0
    if not low.sum() <= size <= high.sum():
        # No table lies within these intervals, so this release is one whose certificate failed.
        low[:], high[:] = 0, size
    if cells.sum() < size:
        cells += _spread(size - cells.sum(), high - cells, wanted - cells)
    else:
        cells -= _spread(cells.sum() - size, cells - low, cells - wanted)
    shape = tuple(map(len, margins))
    for axis, margin in enumerate(margins):
        views = (np.moveaxis(array.reshape(shape), axis, 0) for array in (cells, wanted, low, high))
        _match(margin, *views)
    return tuple(map(_moved, counts, cells))


def _match(margin: Sequence[int], cells: Whole, wanted: Whole, low: Whole, high: Whole) -> None:
    """Move rows along the first axis only, which leaves the totals of the other axes alone."""
    excess = [layer.sum() - total for layer, total in zip(cells, margin, strict=True)]
    short = [taker for taker, rows in enumerate(excess) if rows < 0]
    for giver in range(len(margin)):
        for taker in short:
            if (amount := min(excess[giver], -excess[taker])) > 0:
                room = np.minimum(cells[giver] - low[giver], high[taker] - cells[taker])
                need = wanted[taker] - cells[taker] - (wanted[giver] - cells[giver])
                moved = _spread(amount, room.ravel(), need.ravel()).reshape(room.shape)
                cells[giver] -= moved
                cells[taker] += moved
                excess[giver] -= moved.sum()
                excess[taker] += moved.sum()


def _spread(amount: int, room: Whole, need: Whole) -> Whole:
    """As much of `amount` as there is `room` for, in equal parts. The neediest get the rest."""
    given = np.zeros(len(room), dtype=object)
    order = np.argsort(-need.astype(float), kind="stable")
    while amount and len(order := order[given[order] < room[order]][:amount]):
        parts = np.minimum(room[order] - given[order], amount // len(order))
        given[order] += parts
        amount -= parts.sum()
    return given


def _moved(count: Count, rows: int) -> Count:
    if count.low is None or count.high is None:
        return count._replace(count=rows)
    return Count(count.query, rows, min(count.low, rows), max(count.high, rows))

"""Sums of terms c·Π y_j^a_j·(ln y_j)^b_j in variables y_j ≥ 1, with rational c, a_j and b_j ≥ 0.

Every such product is at least 0, and it is plain when one outgrows another. That is what lets
`spec.bounds.growth` compare two formulas on an unbounded range.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

Exponent = int | Fraction


class Shape(NamedTuple):
    """A term without its coefficient: the exponents of each y_j, and of each ln y_j."""

    powers: tuple[Exponent, ...]
    logs: tuple[Exponent, ...]

    def times(self, other: "Shape") -> "Shape":
        return Shape(
            tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)),
            tuple(a + b for a, b in zip(self.logs, other.logs, strict=True)),
        )

    def to_the(self, exponent: Exponent) -> "Shape":
        return Shape(*(tuple(a and a * exponent for a in part) for part in self))

    @property
    def order(self) -> tuple[Exponent, Exponent]:
        """A key that puts faster growth later."""
        return sum(self.powers), sum(self.logs)


Series = Mapping[Shape, Fraction]


def gather(terms: Iterable[tuple[Shape, Fraction]]) -> Series:
    """The sum of the terms."""
    totals: defaultdict[Shape, Fraction] = defaultdict(Fraction)
    for shape, coefficient in terms:
        totals[shape] += coefficient
    return {shape: total for shape, total in totals.items() if total}


def plus(*parts: Series) -> Series:
    """The sum of several series."""
    return gather(term for part in parts for term in part.items())


def scaled(series: Series, factor: Fraction | int) -> Series:
    """A multiple of a series."""
    return gather((shape, factor * coefficient) for shape, coefficient in series.items())


def times(first: Series, second: Series) -> Series:
    """The product of two series."""
    return gather((s.times(t), a * b) for s, a in first.items() for t, b in second.items())


def termwise_max(first: Series, second: Series) -> Series:
    """A series that is nowhere below either."""
    zero = Fraction(0)
    return gather((s, max(first.get(s, zero), second.get(s, zero))) for s in {**first, **second})


def positive_part(series: Series) -> Series | None:
    """A series with no negative term that is nowhere above this one, or None if none is found.

    Each negative term is paid for out of positive terms that outgrow it, the slowest first.
    """
    ranked = sorted(series, key=lambda shape: shape.order)
    credit = {shape: series[shape] for shape in ranked if series[shape] > 0}
    for shape in reversed(ranked):
        debt = -series[shape]
        for payer in credit:
            if debt <= 0:
                break
            rate = _largest_ratio(shape, payer)
            if rate is not None:
                paid = min(debt * rate, credit[payer])
                credit[payer] -= paid
                debt -= paid / rate
        if debt > 0:
            return None
    return gather(credit.items())


def _largest_ratio(shape: Shape, other: Shape) -> Fraction | None:
    """A bound on shape/other over all y ≥ 1, or None where there is none."""
    ratio = Fraction(1)
    for power, log, other_power, other_log in zip(*shape, *other, strict=True):
        lead, lag = other_power - power, log - other_log
        if lead < 0 or lag < 0 or (lag and not lead):
            return None
        if lag:
            ratio *= log_ratio(lag, lead)
    return ratio


def log_ratio(log: Exponent, power: Exponent) -> Fraction:
    """A bound on (ln y)^log/y^power for y ≥ 1. Its peak is (log/(e·power))^log, and e > 8/3."""
    base = Fraction(3 * log) / (8 * power)
    return base ** (math.ceil(log) if base > 1 else math.floor(log))

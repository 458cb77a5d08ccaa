"""The ρ of zero-concentrated privacy that an (ε, δ) budget allows (Remark 3.10)."""

import math
from fractions import Fraction
from functools import lru_cache

import mpmath
from mpmath.libmp import to_rational

from spec import formulas as f
from spec.intervals import enclosures, last_place
from spec.sharp import formulas as sharp

_KEPT_BITS = 30
_BISECTIONS = 64


@lru_cache(maxsize=256)
def concentrated_budget(epsilon: Fraction, delta: Fraction) -> Fraction:
    """A ρ that implies (ε, δ)-privacy, one or two parts in 2^30 below the conversion's best.

    The gap is deliberate. An accountant that rounds the best ρ down more finely adds less noise
    than this ρ would, so rows computed from it are enough for that accountant too.
    """
    values = {f.epsilon: epsilon, sharp.delta: delta, sharp.order: _best_order(epsilon, delta)}
    low = next(
        low
        for low, high in enclosures(sharp.RHO_AT_ORDER, values)
        if (high - low) * 2 ** (2 * _KEPT_BITS) < low
    )
    unit = last_place(low, _KEPT_BITS)
    return (math.floor(low / unit) - 1) * unit


def _best_order(epsilon: Fraction, delta: Fraction) -> Fraction:
    """The Rényi order at which ρ peaks. Any order above 1 is valid, so floats may choose it.

    The slope of ρ changes sign once between 1 and 1/δ. The search runs over ln(order − 1).
    """
    context = mpmath.mp.clone()
    context.prec = 100
    budget = context.mpf(epsilon.numerator) / epsilon.denominator
    odds = context.mpf(delta.denominator - delta.numerator) / delta.numerator
    surprise = context.log1p(odds)
    low, high = context.log(min(surprise, 1) / (4 * (1 + budget))), context.log(odds)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        excess = context.exp(middle)
        spare = (surprise - context.log1p(excess)) / excess
        rising = spare * (2 + 1 / excess) - context.log1p(1 / excess) > budget
        low, high = (middle, high) if rising else (low, middle)
    numerator, denominator = to_rational(context.exp(low)._mpf_)
    return 1 + Fraction(int(numerator), int(denominator))

"""The search for the two free numbers. Every choice that it can make has the same guarantee."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from spec import formulas as f
from spec.intervals import exact_value, round_up
from spec.sharp import formulas as sharp

# A learner whose bound grows like n^p does best when σ takes the share 2p/(2p + 1) of the room.
_SHARES = tuple(Fraction(share, 32) for share in (0, 1, 2, 4, 8, 12, 16, 21, 26, 28, 30, 31))
_PROBES = 8


@dataclass(frozen=True)
class Tuning:
    """The number of thresholds k, and the error σ that the subsample may have."""

    thresholds: int
    subsample_error: Fraction


def tune(alpha: Fraction, cost: Callable[[Tuning], float]) -> Tuning:
    """A tuning of low cost, among those that ask no more of the learner than equation 6 does.

    It improves σ, then k, then σ again. That need not find the least cost of an irregular bound,
    but it never does worse than the paper's own k with the least σ.
    """
    least_error = exact_value(sharp.LEAST_SUBSAMPLE_ERROR, {f.alpha: alpha})
    most = round_up(f.THRESHOLDS, {f.alpha: alpha})
    # The least k at which half a gap and the least σ leave some of α for the noise.
    fewest = max(1, math.floor(1 / (2 * (alpha - least_error))))
    cost = cache(cost)

    def tuning(thresholds: int, share: Fraction) -> Tuning:
        room = alpha - exact_value(sharp.SHIFT, {f.thresholds: thresholds})
        return Tuning(thresholds, max(least_error, share * room))

    def best_share(thresholds: int) -> Fraction:
        return min(_SHARES, key=lambda share: cost(tuning(thresholds, share)))

    share = best_share(math.ceil(1 / alpha))
    thresholds = _narrow(fewest, most, lambda thresholds: cost(tuning(thresholds, share)))
    return min(tuning(thresholds, best_share(thresholds)), tuning(most, Fraction(0)), key=cost)


def _narrow(low: int, high: int, cost: Callable[[int], float]) -> int:
    """The cheapest of evenly spaced probes, refined around the best until k is known to 1/100."""
    while True:
        step = max(1, -((low - high) // _PROBES))
        best = min([*range(low, high, step), high], key=cost)
        if step == 1 or 100 * step < best:
            return best
        low, high = max(low, best - step), min(high, best + step)

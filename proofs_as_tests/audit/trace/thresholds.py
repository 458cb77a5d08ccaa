"""Noise on only the values that occur, with a threshold that is to hide a lone one within δ.

That is partition selection. The two runs then measure different things, and cannot be aligned. But
the threshold can be found by bisection, and with it the chance that a lone value is published.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from proofs_as_tests.audit.trace.losses import TAILS
from proofs_as_tests.audit.trace.runs import Again, Run, Script, differences
from proofs_as_tests.audit.trace.tape import Site

_FAR, _MANY = 60, 10**5  # In scales, and in rows.
_HALVINGS, _MOST_LONE = 13, 4


def may_be_thresholded(runs: Sequence[Run], with_zeros: set[Site]) -> bool:
    """The runs are alike but for their sizes, and add noise to a 1 where no 0 was ever seen."""
    sites = [[site for site, _ in groupby(step.site for step in run.added)] for run in runs]
    is_alike = sites[0] == sites[1] or not all(sites) or len({*sites[0], *sites[1]}) < 3
    steps = (step for run in runs for step in run.added if step.site not in with_zeros)
    return is_alike and any(1 in step.values for step in steps)


class Exposure(NamedTuple):
    """The `chance` that a lone count shows, and whether it then `is_new`: never the neighbour's."""

    site: Site
    chance: float
    is_new: bool


def extreme(run: Run, sign: int) -> Script:
    """Every noisy value is far above or far below any threshold."""
    added = [[sign * (_FAR * abs(scale) + _MANY) for scale in step.scales] for step in run.added]
    return run.script() | {"added": added}


def exposures(run: Run, again: Again, other: Run, other_again: Again) -> Iterator[Exposure]:
    """One for each addition to a count of 1 that changes the output, while all others are low."""

    def lifted(turn: int, at: int, rise: float) -> Run:
        script = extreme(run, -1)
        script["added"][turn][at] = 1 + rise
        return again(script)

    hidden = again(extreme(run, -1))
    usual = {*hidden.output, *other.output}
    usual |= {key for sign in (1, -1) for key in other_again(extreme(other, sign)).output}
    cells = [(t, at) for t, s in enumerate(run.added) for at, x in enumerate(s.values) if x == 1]
    for turn, at in cells[:_MOST_LONE]:
        step = run.added[turn]
        low, high = 0.0, _FAR * (scale := abs(step.scales[at]))
        if not scale or not differences(hidden, shown := lifted(turn, at, high)):
            continue
        is_new = not shown.output.keys() <= usual
        for _ in range(_HALVINGS):
            shown = lifted(turn, at, middle := (low + high) / 2)
            shows = not shown.output.keys() <= usual if is_new else differences(hidden, shown)
            low, high = (low, middle) if shows else (middle, high)
        # Of whole-number noise, the continuous tail from the next whole number is a lower bound.
        high = math.ceil(high) if step.result[at].is_integer() else high
        tail = TAILS["normal" if step.law == "normal" else "laplace"](np.array([high / scale]))
        yield Exposure(step.site, float(tail[0]), is_new)

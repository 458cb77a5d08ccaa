"""Noise on only the values that occur, with a threshold that is to hide a lone one within δ.

That is partition selection. The two runs then measure different things, and cannot be aligned. But
the threshold can be found by bisection, and with it the chance that a lone value is published.
"""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from proofs_as_tests.audit.trace.losses import TAILS
from proofs_as_tests.audit.trace.runs import Again, Run, Script
from proofs_as_tests.audit.trace.tape import Site

_FAR, _HALVINGS, _MOST_LONE = 60, 14, 6  # The first is in scales.


def may_be_thresholded(runs: Sequence[Run], with_zeros: set[Site]) -> bool:
    """The runs are alike but for their sizes, and add noise to a 1 where no 0 was ever seen."""
    sites = [[site for site, _ in groupby(step.site for step in run.added)] for run in runs]
    is_alike = sites[0] == sites[1] or not all(sites) or len({*sites[0], *sites[1]}) < 3
    steps = (step for run in runs for step in run.added if step.site not in with_zeros)
    return is_alike and any(1 in step.values for step in steps)


def exposures(run: Run, again: Again, other: Run, other_again: Again) -> dict[int, float]:
    """For additions to a count of 1, the chance of an output that the `other` table never gives."""

    def forced(run: Run, sign: int, cell: tuple[int, int] = (-1, 0), rise: float = 0) -> Script:
        added = [np.add(s.values, sign * _FAR * np.abs(s.scales)).tolist() for s in run.added]
        for turn, at in [cell] if rise else []:
            added[turn][at] = 1 + rise
        return run.script() | {"added": added}

    usual = {*other_again(forced(other, 1)).output, *other_again(forced(other, -1)).output}
    usual |= {*other.output, *again(forced(run, -1)).output}
    cells = [(t, at) for t, s in enumerate(run.added) for at, x in enumerate(s.values) if x == 1]
    found: dict[int, float] = {}
    for turn, at in cells[:_MOST_LONE]:
        step = run.added[turn]
        low, high = 0.0, _FAR * (scale := abs(step.scales[at]))
        if not scale or again(forced(run, -1, (turn, at), high)).output.keys() <= usual:
            continue
        for _ in range(_HALVINGS):
            is_hidden = again(forced(run, -1, (turn, at), (low + high) / 2)).output.keys() <= usual
            low, high = ((low + high) / 2, high) if is_hidden else (low, (low + high) / 2)
        # Of whole-number noise, the continuous tail from the next whole number is a lower bound.
        high = math.ceil(high) if step.result[at].is_integer() else high
        tail = TAILS["normal" if step.law == "normal" else "laplace"](np.array([high / scale]))[0]
        found[turn] = 1 - (1 - found.get(turn, 0)) * (1 - float(tail))
    return found

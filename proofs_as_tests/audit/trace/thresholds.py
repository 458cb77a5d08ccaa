"""Noise on only the values that occur, with a threshold that is to hide a lone one within δ.

That is partition selection. The two runs then measure different things, and cannot be aligned. But
the threshold can be found by bisection, and with it the chance that a lone value is published.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from proofs_as_tests.audit.trace.losses import TAILS
from proofs_as_tests.audit.trace.runs import Again, Run, Script, differences
from proofs_as_tests.audit.trace.tape import Site

_FAR, _EXTREME = 60, 1e9  # The first is in scales.
_HALVINGS, _MOST_LONE, _MOST_CELLS = 13, 4, 20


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
    return run.script() | {"added": [], "rest": sign * _EXTREME}


def _lifted(hidden: Run, again: Again, turn: int, at: int, value: float) -> Run:
    """The run in which all noisy values are low, but for one."""
    added = [list(step.result) for step in hidden.added[: turn + 1]]
    added[turn][at] = value
    return again(extreme(hidden, -1) | {"added": added})


def _cells(run: Run) -> list[tuple[int, int]]:
    return [(turn, at) for turn, step in enumerate(run.added) for at in range(len(step.values))]


def exposures(run: Run, again: Again, other: Run, other_again: Again) -> Iterator[Exposure]:
    """One for each addition to a count of 1 that changes the output, while all others are low."""
    hidden, other_hidden = again(extreme(run, -1)), other_again(extreme(other, -1))
    lone = [(turn, at) for turn, at in _cells(hidden) if hidden.added[turn].values[at] == 1]
    if not lone or len(theirs := _cells(other_hidden)) > _MOST_CELLS:
        return
    shown = (_lifted(other_hidden, other_again, *cell, _EXTREME) for cell in theirs)
    possible = (hidden, other, other_again(extreme(other, 1)), *shown)
    usual = {key for each in possible for key in each.output}
    is_whole = all(x.is_integer() for step in (*run.added, *other.added) for x in step.result)
    for turn, at in lone[:_MOST_LONE]:
        step, lifted = hidden.added[turn], partial(_lifted, hidden, again, turn, at)
        low, high = 0.0, _FAR * (scale := abs(step.scales[at]))
        if not scale or not differences(hidden, passed := lifted(1 + high)):
            continue
        # Some keys hold a noisy value, so only those that two such values share are names.
        new = (passed.output.keys() & lifted(_EXTREME).output.keys()) - usual
        for _ in range(_HALVINGS):
            passed = lifted(1 + (middle := (low + high) / 2))
            shows = new & passed.output.keys() if new else differences(hidden, passed)
            low, high = (low, middle) if shows else (middle, high)
        # Of whole-number noise, the continuous tail from the next whole number is a lower bound.
        high = math.ceil(high) if is_whole else high
        tail = TAILS["normal" if step.law == "normal" else "laplace"](np.array([high / scale]))
        yield Exposure(step.site, float(tail[0]), bool(new))

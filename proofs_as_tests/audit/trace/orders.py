"""Align noise that a target adds in an order of the table's, such as that of first appearance.

The draws of one site are independent, so the neighbour may be handed their results in any order.
If some order gives the same output, then the loss is that of the values which it pairs.
"""

from dataclasses import replace
from heapq import nsmallest
from itertools import product

from proofs_as_tests.audit.trace.runs import STRUCTURE, Again, Run, differences

_NEAREST, _MOST_CELLS = 4, 200


def reordered(first: Run, second: Run, again: Again) -> Run:
    """The `second` run, in the order of the first if one is found. `again` makes it anew."""
    cells = [(turn, at) for turn, step in enumerate(first.added) for at in range(len(step.values))]
    sites = [first.added[turn].site for turn, _ in cells]
    results = [first.added[turn].result[at] for turn, at in cells]

    def nearest(value: float) -> list[int]:
        return nsmallest(_NEAREST, order, key=lambda cell: abs(results[order[cell]] - value))

    def swapped(one: int, other: int) -> tuple[list[int], Run]:
        changed = [order[{one: other, other: one}.get(cell, cell)] for cell in range(len(cells))]
        forced = iter(results[cell] for cell in changed)
        added = [[next(forced) for _ in step.result] for step in first.added]
        return changed, again(first.script() | {"added": added})

    order, run = list(range(len(cells))), second
    while keys := differences(first, run):
        wanted, shown = first.shown(keys[0]), run.shown(keys[0])
        if keys[0][0] == STRUCTURE or wanted is None or shown is None or len(cells) > _MOST_CELLS:
            return second
        # An output is often a noisy value itself, so those that are nearest to it are tried.
        swaps = dict.fromkeys(map(frozenset, product(nearest(wanted), nearest(shown))))
        tries = (swapped(*s) for s in swaps if len(s) == 2 and sites[min(s)] == sites[max(s)])
        better = next((t for t in tries if set(differences(first, t[1])) < set(keys)), None)
        if better is None:
            return second
        order, run = better
    return second if run is second else _in_order(run, [cells[cell] for cell in order])


def _in_order(run: Run, places: list[tuple[int, int]]) -> Run:
    """Move each value and its scale to the addition and the place whose result it was given."""
    steps = [s._replace(values=list(s.values), scales=list(s.scales)) for s in run.steps]
    moved = replace(run, steps=steps)
    cells = (cell for step in run.added for cell in zip(step.values, step.scales, strict=True))
    for (turn, at), cell in zip(places, cells, strict=True):
        moved.added[turn].values[at], moved.added[turn].scales[at] = cell
    return moved

"""Cheaper alignments of noise that is only compared: report-noisy-max and the sparse vector.

To keep every noisy value the same costs the sum of their moves. But if the run is the same when all
of a site's noisy values rise together, perhaps with a threshold's, then they may move by any common
amount. And a value that loses its comparisons may fall further at no cost (Zhang and Kifer, 2017).
Both facts are found by running the target on changed noisy values.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from proofs_as_tests.audit.outputs.batches import Floats
from proofs_as_tests.audit.trace.runs import Again, Run, differences, paired
from proofs_as_tests.audit.trace.tape import Site, Step

_FAR = 7  # In scales.
_MOST_PROBES = 80


@dataclass(frozen=True)
class Selection:
    """In a block of a site's noisy values, up to `winners` matter. A `threshold` moves along."""

    winners: int
    threshold: Site | None = None


def blocks(added: Sequence[Step], site: Site, threshold: Site | None) -> list[list[int]]:
    """The turns of the site's steps that are compared with each other, after any threshold's."""
    found: list[list[int]] = []
    for turn, step in enumerate(added):
        before = added[turn - 1] if turn else None
        is_joined = (
            before and (before.site, before.scales) == (site, step.scales) and not step.values[1:]
        )
        if step.site == threshold or (
            step.site == site and not (found and (threshold or is_joined))
        ):
            found.append([])
        if step.site in (site, threshold):
            found[-1].append(turn)
    return found


def cheapest(moves: Floats, scales: Floats, is_threshold: Floats, winners: int) -> Floats:
    """How far each noise must be shifted, if the winners are those that cost most.

    Only a loser may fall. A winner's value may matter, as where weights are normalised.
    """

    def cost(shifts: Floats) -> float:
        return float((shifts / scales).sum())

    def shifts(moves: Floats) -> Floats:
        rank = np.argsort(np.argsort(np.where(is_threshold, np.inf, moves), kind="stable"))
        options: list[Floats] = []
        for common in np.unique(np.quantile(moves, np.linspace(0, 1, 17), method="nearest")):
            is_held = (rank < winners) | is_threshold.astype(bool)
            options.append(np.where(is_held, np.abs(moves - common), np.maximum(moves - common, 0)))
        return min(options, key=cost)

    return max([shifts(moves), shifts(-moves)], key=cost)


@dataclass
class Prober:
    """Changes the noisy values of `run`. `again` makes the same run under another script."""

    run: Run
    again: Again
    probes: int = 0

    def selection(self, site: Site) -> Selection | None:
        """How the site's noisy values are compared, or None if they matter in themselves."""
        added = self.run.added
        turns = [turn for turn, step in enumerate(added) if step.site == site]
        far = _FAR * math.ceil(max(max(map(abs, added[turn].scales)) for turn in turns))
        earlier = (step.site for step in added[: turns[0] + 2][::-1] if len(step.values) == 1)
        thresholds = [each for each in dict.fromkeys(earlier) if each != site][:2]
        for threshold, follows in [(None, 0), *((t, f) for t in thresholds for f in (1, 0, -1))]:
            moved = {site: 1, threshold: follows}
            if all(
                self._is_same(
                    [np.add(s.result, sign * far * moved.get(s.site, 0)) for s in added], threshold
                )
                for sign in (1, -1)
            ):
                return Selection(self._winners(site, threshold, far), threshold)
        return None

    def _winners(self, site: Site, threshold: Site | None, far: float) -> int:
        """By group testing: the values that cannot be sent to the losing end. It may miss some."""
        added = self.run.added
        groups = [
            [t for t in block if added[t].site == site] for block in blocks(added, site, threshold)
        ]
        cells = [
            (n, turn, at)
            for n, g in enumerate(groups)
            for turn in g
            for at in range(len(added[turn].result))
        ]

        def needed(some: list[tuple[int, int, int]], sign: int) -> list[int]:
            results = [list(step.result) for step in added]
            end = min(sign * results[turn][at] for _, turn, at in cells) - far
            for _, turn, at in some:  # Their order is turned round, so that none keeps its lead.
                results[turn][at] = 2 * sign * end - results[turn][at]
            if not some or self.probes > _MOST_PROBES or self._is_same(results, threshold):
                return []
            if len(some) == 1:
                return [some[0][0]]
            return needed(some[: len(some) // 2], sign) + needed(some[len(some) // 2 :], sign)

        # The losers are at the end at which the most extreme value can be dropped.
        lowest = min(cells, key=lambda cell: added[cell[1]].result[cell[2]])
        sign = -1 if needed([lowest], 1) and len(cells) > 1 else 1
        return max(Counter(needed(cells, sign)).values(), default=1)

    def _is_same(self, results: Sequence[Sequence[float] | Floats], threshold: Site | None) -> bool:
        self.probes += 1
        other = self.again(
            self.run.script() | {"added": [list(map(float, each)) for each in results]}
        )
        return not differences(self.run, other) and all(
            twin is not None
            and (step.site == threshold or np.allclose(step.values, twin.values, 1e-9, 1e-9))
            for _, step, twin in paired(self.run, other)
        )

"""Search for the pair of tables with the greatest traced loss.

A trace costs two calls and has no variance, so the search can climb. And with the noisy results
forced, even distant tables must give the same run. Where they do not, or where the loss between
them is concentrated, bisection finds the two neighbours that show it.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from proofs_as_tests.audit.budget import Cap
from proofs_as_tests.audit.neighbours.mutations import Space
from proofs_as_tests.audit.neighbours.tables import Pair
from proofs_as_tests.audit.trace.accountant import Accountant
from proofs_as_tests.audit.trace.examiner import ACCOUNTED, DIVERGED, OPAQUE, Examiner, Finding
from proofs_as_tests.audit.trace.runs import Call, Run, differences
from proofs_as_tests.audit.trace.sheet import Trace, trace_of

_KEPT, _BISECT_EVERY, _HOPELESS, _PATIENCE = 4, 9, 10, 4
FOUND_ATTENTION = 8
_SHARE_OF_CAP = 0.4
_AFTER_A_FINDING = 150


@dataclass(eq=False)
class Climb:
    """The search under one claim. `starts` are pairs to try first. `settings` has it in words."""

    examiner: Examiner
    space: Space | None
    starts: list[Pair]
    settings: str = ""
    best: list[Finding] = field(default_factory=list)
    faults: list[Finding] = field(default_factory=list)
    opaque: list[Finding] = field(default_factory=list)
    trials: int = 0
    walker: Finding | None = None
    stalls: int = 0
    raising: Pair | None = None

    @classmethod
    def of(
        cls,
        call: Call,
        epsilon: float,
        delta: float,
        space: Space | None,
        starts: Sequence[Pair],
        is_aligned: Callable[[Pair], bool],
        settings: str = "",
    ) -> "Climb":
        """With no `space`, the pairs are given, and only the noise is varied."""
        chance = space.chance if space else random.Random(0)
        return cls(
            Examiner(call, Accountant(epsilon, delta), chance, is_aligned),
            space,
            list(starts),
            settings,
        )

    @property
    def is_hopeless(self) -> bool:
        """Whether the trace has seen nothing but randomness that it cannot follow."""
        is_blind = not self.faults and not any(found.loss for found in self.best)
        return is_blind and len(self.opaque) >= _HOPELESS

    def step(self) -> None:
        """Try one more pair."""
        chance, self.trials = self.examiner.chance, self.trials + 1
        seed, parents = chance.getrandbits(31), self.faults or self.best
        if self.space is None:
            self._try(self.starts[self.trials % len(self.starts)], seed)
        elif (self.trials % _BISECT_EVERY == 0 or self.is_hopeless) and not self.faults:
            self._bisect(self.space, seed)
        elif self.starts and (not parents or self.trials % 2):
            self._try(self.starts.pop(0), seed)
        elif not parents or (self.trials % 2 and not self.faults):
            self._walk(self.space, seed)
        else:
            parent = parents[int(len(parents) * chance.random() ** 3)]
            self._try(*self._near(self.space, parent, seed))
        if self.best and self.trials.bit_count() == 1:
            self._probe_again(self.best[0])

    def _near(self, space: Space, parent: Finding, seed: int) -> tuple[Pair, int]:
        """A change to the tables, to the noise, or to both."""
        pick = space.chance.random()
        pair = parent.pair if pick < 0.1 else space.mutated(parent.pair)
        return pair, seed if pick < 0.3 else parent.seed

    def _walk(self, space: Space, seed: int) -> None:
        """A second climb, which starts afresh when it stalls. The first may be on a low peak."""
        if self.walker is None or self.stalls >= _PATIENCE:
            self.walker, self.stalls = self._try(space.fresh(), seed), 0
            return
        found = self._try(*self._near(space, self.walker, seed))
        is_better = self._breadth(found) > 1.02 * self._breadth(self.walker)
        self.stalls = 0 if is_better else self.stalls + 1
        self.walker = max(found, self.walker, key=self._breadth)

    def _breadth(self, found: Finding) -> float:
        """It favours a pair that costs something at every step over one that costs all at a few."""
        delta = self.examiner.accountant.delta
        return sum(math.sqrt(charge.loss.weight(delta)) for charge in found.charges if charge.loss)

    def _try(self, pair: Pair, seed: int, run: Run | None = None) -> Finding:
        if pair.old == pair.new:
            return Finding(ACCOUNTED, pair)
        is_diverged = any(each.status == DIVERGED for each in self.faults)
        known = max((each.loss * 1.5 for each in self.faults), default=0)
        found = self.examiner.examine(
            pair, seed, run.script() if run else None, math.inf if is_diverged else known
        )
        self.raising = pair if found.raised else self.raising
        kept = {OPAQUE: self.opaque, ACCOUNTED: self.best}.get(found.status, self.faults)
        if found.status != OPAQUE:
            kept[:] = [
                found,
                *(each for each in kept if each.pair != pair or each.loss > found.loss),
            ]
            kept.sort(
                key=lambda each: (
                    each.status != DIVERGED,
                    -round(each.loss, 3),
                    len(each.pair.common) > 500,
                )
            )
            del kept[_KEPT:]
        else:
            kept.append(found)
        return found

    def _probe_again(self, found: Finding) -> None:
        """How many noisy values win their comparisons may depend on the table and on the noise."""
        pair, seed = found.pair, self.examiner.chance.getrandbits(31)
        for site in [site for site, known in self.examiner.accountant.selections.items() if known]:
            run = self.examiner.run(pair, pair.tables[0], seed)
            if any(step.site == site for step in run.added):
                self.examiner.probe(replace(found, pair=pair, seed=seed), run, site)

    def _bisect(self, space: Space, seed: int) -> None:
        """Between distant tables. One may be a table that raised, or grow from the best pair."""
        examiner, raising, self.raising = self.examiner, self.raising, None
        best = self.best[0].pair if self.best and examiner.chance.random() < 0.4 else None
        length, link = space.path(raising.tables[0] if raising else (), best)
        low, high = 0, length
        ends = replace(link(0), new=link(length - 1).tables[1])  # It has every row, for the types.
        start = examiner.run(ends, link(0).tables[0], seed)
        runs = {
            0: start,
            length: examiner.run(ends, link(length - 1).tables[1], seed, start.script()),
        }

        def badness(first: int, second: int) -> tuple[bool, bool, float]:
            one, other = runs[first], runs[second]
            loss = examiner.loss(link(first), one, other)[0]
            return bool(one.raised) != bool(other.raised), bool(differences(one, other)), loss

        if self.is_hopeless and not badness(low, high)[0]:  # Only an exception could be told.
            self.raising = link(0) if start.raised and not raising else None
            return
        while high - low > 1:
            middle = (low + high) // 2
            runs[middle] = examiner.run(ends, link(middle).tables[0], seed, start.script())
            low, high = max((low, middle), (middle, high), key=lambda half: badness(*half))
        _, differs, loss = badness(low, high)
        # Noise of the pair's own is likelier to show the fault again in an ordinary run.
        tries = (
            self._try(link(low), seed + turn) for turn in range(4 if differs or loss > 1 else 1)
        )
        if all(found.status == ACCOUNTED for found in tries) and (differs or loss > 1):
            self._try(link(low), seed, start)


def trace(
    climbs: Sequence[Climb], calls: float, cap: Cap
) -> tuple[Trace, list[tuple[Climb, Pair]]]:
    """Climb for about `calls` calls, by turns. Also gives the pairs that are best to sample."""

    def made() -> int:
        return sum(climb.examiner.calls for climb in climbs)

    found_at = None
    for turn in count():
        live = [c for c in climbs if not c.is_hopeless or (c.space and made() < calls / 4)]
        live = [climb for climb in live if climb.faults] or live
        if (
            not live
            or made() >= calls
            or turn >= 2 * calls
            or (turn and cap.reached(_SHARE_OF_CAP))
        ):
            break
        leader = max(live, key=lambda climb: max((found.loss for found in climb.best), default=0))
        (leader if turn % 3 == 2 else live[turn * 2 // 3 % len(live)]).step()
        if found_at is None and any(climb.faults for climb in climbs):
            found_at, calls = made(), min(calls, made() + _AFTER_A_FINDING)
    faults = [(climb, found) for climb in climbs for found in climb.faults]
    best = faults or [(climb, found) for climb in climbs for found in climb.best if found.loss]
    best.sort(key=lambda each: (each[1].status != DIVERGED, -each[1].loss))
    opaque = [found for climb in climbs for found in climb.opaque]
    shown = best[0] if best and (faults or not opaque) else None
    settings, delta = (shown[0].settings, shown[0].examiner.accountant.delta) if shown else ("", 0)
    result = trace_of(shown and shown[1], opaque, settings, delta, found_at or made())
    unknown = [(climb, found) for climb in climbs for found in climb.opaque[::-2][:_KEPT]]
    chosen = best[:_KEPT] if faults else best[:2] + unknown[:_KEPT]
    return result, [(climb, found.pair) for climb, found in chosen]

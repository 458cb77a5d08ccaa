"""Trace one pair of tables, and doubt each finding before it stands.

A run is recorded on one table and replayed on the other with the same noisy results. Randomness
that the trace did not follow is the same in both, though it may be what hides the row. So a finding
stands only if it outlasts fresh draws of that randomness. Otherwise the pair is `opaque`.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.tables import Pair, Table
from proofs_as_tests.audit.outputs.descriptions import quantity, rank
from proofs_as_tests.audit.trace.accountant import Accountant, Charge, outcomes_of
from proofs_as_tests.audit.trace.alignment import Prober
from proofs_as_tests.audit.trace.gaps import Gaps
from proofs_as_tests.audit.trace.orders import reordered
from proofs_as_tests.audit.trace.runs import (
    STRUCTURE,
    Call,
    Run,
    Script,
    differences,
    is_near,
    paired,
)
from proofs_as_tests.audit.trace.tape import CHOSEN, Site, Step
from proofs_as_tests.audit.trace.thresholds import exposures, extreme, may_be_thresholded

ACCOUNTED, OVERSPENT, DIVERGED, OPAQUE = "accounted", "overspent", "diverged", "opaque"
UNFOLLOWED = "its runs differ through randomness that the trace does not follow"
_RELABELLED = "its choices are among options that depend on the table"
_FEW_CHANCES, _MANY_CHANCES, _SAMPLE_CHANCES = 10, 50, 120
_LONE_COUNTS = 6
_PLAUSIBLE = 5  # In scales.


@dataclass(frozen=True, eq=False)
class Finding:
    """What a trace showed of a `pair`: a `loss` in claims, or a `site` where it diverged."""

    status: str
    pair: Pair
    seed: int = 0
    loss: float = 0.0
    charges: Sequence[Charge] = ()
    reason: str = ""
    site: Site = ()
    raised: bool = False


@dataclass
class Examiner:
    """`is_aligned(pair)` says that the rows of its two tables come in the same order."""

    call: Call
    accountant: Accountant
    chance: random.Random
    is_aligned: Callable[[Pair], bool]
    calls: int = 0
    dependent: set[Site] = field(default_factory=set)
    with_zeros: set[Site] = field(default_factory=set)
    tried_coins: set[Site] = field(default_factory=set)
    trusted: set[Site] = field(default_factory=set)
    gaps: Gaps = field(default_factory=Gaps)
    lone_chances: list[float] = field(default_factory=list)
    has_chance: bool = False

    def run(self, pair: Pair, table: Table, seed: int, script: Script | None = None) -> Run:
        """One traced run, in which the coins that pick rows keep them all."""
        self.calls += 1
        run = self.call(pair, table, seed, {"heads": self.accountant.heads} | (script or {}))
        self.with_zeros.update(step.site for step in run.added if 0 in step.values)
        return run

    def both(self, pair: Pair, seed: int, script: Script | None = None) -> tuple[Run, Run]:
        """A run on the first table, and its replay on the second."""
        for _ in range(12):
            first = self.run(pair, pair.tables[0], seed, script)
            second = (
                first
                if first.learnt
                else self.run(pair, pair.tables[1], seed, (script or {}) | first.script())
            )
            if not second.learnt:
                break
        return first, second

    def loss(
        self, pair: Pair, first: Run, second: Run, seed: int | None = None
    ) -> tuple[float, list[Charge]]:
        """The loss as a multiple of the claim, and the charges. A `seed` allows more runs."""
        charges = self.accountant.charges(first, second)
        again = [] if seed is None else [partial(self.run, pair, t, seed) for t in pair.tables]
        charges = self.gaps.charged(charges, first, second, len(pair.tables[0]), again)
        self.dependent |= self.gaps.sites
        self.dependent.update(charge.step.site for charge in charges if charge.loss)
        between = 0.5 if self.accountant.heads and pair.old else 0  # The cheapest, unless measured.
        if between and pair.common and seed is not None:
            without = self.run(pair, pair.common, seed, first.script())
            between = between if without.raised else self.accountant.between(first, second, without)
        return self.accountant.total(charges, first, len(pair.tables[0]), between), charges

    def examine(
        self, pair: Pair, seed: int, script: Script | None = None, known: float = 0
    ) -> Finding:
        """Trace the pair. A loss up to the `known` one has been doubted already."""
        first, second = self.both(pair, seed, script)
        if self._finds_subsampling(pair, seed, first):
            first, second = self.both(pair, seed, script)
        if not (first.masked or first.gap):
            second = reordered(first, second, partial(self.run, pair, pair.tables[1], seed))
        loss, charges = self.loss(pair, first, second, seed)
        found = Finding(ACCOUNTED, pair, seed, loss, charges, raised=bool(first.raised))
        keys = differences(first, second)
        if gap := first.gap or second.gap:
            return _opaque(found, gap)
        if not all(self.gaps.is_measured.values()):
            return _opaque(found, _RELABELLED)
        if first.raised and not script and not self.call(pair, pair.tables[0], seed, None).raised:
            return _opaque(found, f"it raises only when it is traced: {first.raised}")
        if not keys and not self._is_over(loss):
            intervals = {at for at, step in enumerate(first.steps) if step.law == "interval"}
            lost = (at for at, a, b in paired(first, second) if b is None and a.law == "choice")
            is_lost = any(at + 1 not in intervals for at in lost)
            return _opaque(found, _RELABELLED) if is_lost else found
        if self.accountant.delta and may_be_thresholded((first, second), self.with_zeros):
            return self._thresholded(found, first, second)
        if keys:
            return self._divergence(found, first, second, keys, script is not None)
        return (
            replace(found, status=OVERSPENT)
            if loss <= known
            else self._overspend(found, first, second)
        )

    def _is_over(self, loss: float) -> bool:
        return loss > (1.01 if self.accountant.delta else 1 + 1e-6)

    def _fresh(self) -> int:
        return self.chance.getrandbits(31)

    def _thresholded(self, found: Finding, first: Run, second: Run) -> Finding:
        """The first few such pairs are asked whether their thresholds keep to δ."""
        pair, delta = found.pair, self.accountant.delta
        sides = [
            (run, partial(self.run, pair, table, found.seed))
            for run, table in zip((first, second), pair.tables, strict=True)
        ]
        reason = "it measures only the values that occur, which a threshold may hide within δ"
        if first.masked or first.samples:
            return _opaque(found, reason)
        for mine, theirs in (sides, sides[::-1]) if len(self.lone_chances) < _LONE_COUNTS else ():
            lone = list(exposures(*mine, *theirs))
            self.lone_chances += [each.chance for each in lone]
            new = [each for each in lone if each.is_new]
            if self._is_over((total := 1 - math.prod(1 - each.chance for each in new)) / delta):
                reason = f"a value of one row alone is published with chance {total:.3g}, above δ"
                return replace(found, status=DIVERGED, reason=reason, site=new[0].site)
        one, other = (again(extreme(run, -1)).output for run, again in sides)
        is_hidden = one == other and not self._is_over(max(self.lone_chances, default=0) / delta)
        return replace(found, loss=0, charges=()) if is_hidden else _opaque(found, reason)

    def _divergence(
        self, found: Finding, first: Run, second: Run, keys: list[Any], is_forced: bool
    ) -> Finding:
        pair, runs = found.pair, (first, second)
        noises = (
            abs(y - x) / (abs(b) or 1)
            for s in first.added
            for x, y, b in zip(s.values, s.result, s.scales, strict=True)
        )
        if is_forced and self.accountant.delta and max(noises, default=0) > _PLAUSIBLE:
            return replace(found, loss=0)  # Noise this rare may be what δ is for.
        is_free = any(r.masked or r.samples or len(r.added) < len(r.steps) for r in runs)
        script = first.script(self.dependent - self.accountant.relabelled)
        script["heads"] = {}
        # Where one run has stopped, the other's next step is free: only that it goes on counts.
        has_stopped = keys[0][0] == STRUCTURE and any(run.shown(keys[0]) is None for run in runs)
        is_alike = (lambda a, b: (a is None) == (b is None)) if has_stopped else is_near
        for _ in range(_MANY_CHANCES if is_free or self.has_chance else _FEW_CHANCES):
            for table, run in zip(pair.tables, runs, strict=True):
                again = self.run(pair, table, self._fresh(), script)
                keys = [key for key in keys if is_alike(again.shown(key), run.shown(key))]
                if not keys:
                    self.has_chance = True
                    return _opaque(found, UNFOLLOWED)
        if keys[0][0] == STRUCTURE:
            turn = keys[0][1]
            site = max(runs, key=lambda run: run.shown(keys[0]) or 0).added[turn].site
            sizes = (f"{run.shown(keys[0]) or 0:.0f}" for run in runs)
            words = "it adds noise here to {} values on the first table, and to {} on the second"
            reason = words.format(*sizes)
        else:
            key, last = min(keys, key=rank), [step.site for run in runs for step in run.steps[-1:]]
            site = next(iter(last), ())
            values = ("absent" if (x := run.shown(key)) is None else f"{x:.9g}" for run in runs)
            reason = "{} is {} on the first table, and {} on the second".format(
                quantity(key).words, *values
            )
        reason = f"with the same noisy values, {reason}"
        site = first.raised_at or second.raised_at or site
        return replace(found, status=DIVERGED, reason=reason, site=site)

    def _overspend(self, found: Finding, first: Run, second: Run) -> Finding:
        """Look for a cheaper alignment, for other meanings of a choice, and at fresh coins."""
        pair, accountant = found.pair, self.accountant
        additions = (c.step.site for c in found.charges if c.loss and c.step.law not in CHOSEN)
        for site in dict.fromkeys(additions):
            if site not in accountant.selections:
                self.probe(found, first, site)
        for charge in found.charges:
            if (
                charge.loss
                and charge.step.law in CHOSEN
                and self._is_relabelled(found, first, second, charge)
            ):
                accountant.relabelled.add(charge.step.site)
                return _opaque(found, _RELABELLED)
        self._learn_what_is_sampled(found, first)
        loss, charges = self.loss(pair, first, second, found.seed)
        found = replace(found, loss=loss, charges=charges)
        if not self._is_over(loss):
            return found
        if second.reused:
            return _opaque(found, "it adds one noise to several values")
        return self._at_fresh_coins(replace(found, status=OVERSPENT), first)

    def probe(self, found: Finding, run: Run, site: Site) -> None:
        """Learn whether the site's noisy values are only compared. The dearest finding is kept."""
        pair, known = found.pair, self.accountant.selections
        seen = Prober(
            run, lambda script: self.run(pair, pair.tables[0], found.seed, script)
        ).selection(site)
        earlier = known.get(site)
        known[site] = earlier if earlier and seen and earlier.winners > seen.winners else seen

    def _is_relabelled(self, found: Finding, first: Run, second: Run, charge: Charge) -> bool:
        """Steer a choice to its dearest option, which must mean the same on both tables."""
        step, other = next((a, b) for place, a, b in paired(first, second) if place == charge.place)
        if other is None or step.law in ("cuts", "interval") or len(step.result) > 1:
            return False
        [outcomes, *_] = outcomes_of(step, other)
        with np.errstate(all="ignore"):
            ratios = np.nan_to_num(np.abs(np.log(outcomes.first / outcomes.second)))
        if step.site in self.trusted and ratios.max() < 1e3:
            return False
        self.trusted.add(step.site)
        script, turn = first.script(), sum(s.site == step.site for s in first.steps[: charge.place])
        script["chosen"][step.site][turn:] = [
            (script["chosen"][step.site][turn][0], [int(ratios.argmax())])
        ]
        steered = self.both(found.pair, found.seed, script)
        counts = {sum(s.site == step.site for s in run.steps) for run in (first, *steered)}
        return bool(differences(*steered)) or (step.law == "coins" and len(counts) > 1)

    def _finds_subsampling(self, pair: Pair, seed: int, run: Run) -> bool:
        """Coins of one chance, one for each row and before some noise, may pick a subsample."""
        tosses, rows, heads = Counter[Site](), len(pair.tables[0]), self.accountant.heads
        last = max(
            (place for place, step in enumerate(run.steps) if step.law != "coins"), default=0
        )
        for step in run.steps[:last]:
            tosses[step.site] += int(sum(step.scales)) * (
                step.law == "coins" and len(set(step.values)) == 1
            )
        for site in (
            s for s, count in tosses.items() if count and count % max(rows, 5) == 0 and rows >= 5
        ):
            if site not in self.tried_coins:
                losses = {}
                for side in (True, False):
                    runs = self.both(pair, seed, {"heads": heads | {site: side}})
                    losses[side] = {c.step.site for c in self.loss(pair, *runs)[1] if c.loss}
                if losses[True] or losses[False]:
                    self.tried_coins.add(site)
                if losses[True] != losses[False]:
                    heads[site] = len(losses[True]) > len(losses[False])
                    self.accountant.on_sample |= losses[True] ^ losses[False]
                    return True
        return False

    def _learn_what_is_sampled(self, found: Finding, run: Run) -> None:
        """Under a subsample of fixed size, a site sees the changed row in only some runs."""
        pair, accountant = found.pair, self.accountant
        taken = [n for _, population, n in run.samples if population == len(pair.tables[0]) > 1]
        lossy = {charge.step.site for charge in found.charges if charge.loss} - accountant.on_sample
        if not taken or not lossy or not self.is_aligned(pair):
            return
        tries, hits = _MANY_CHANCES // 2 if all(taken) else _SAMPLE_CHANCES, Counter[Site]()
        for _ in range(tries):
            charges = self.loss(pair, *self.both(pair, self._fresh()))[1]
            hits.update({charge.step.site for charge in charges if charge.loss})
        accountant.on_sample |= {site for site in lossy if hits[site] < tries}
        most = max((hits[site] for site in accountant.on_sample), default=0)
        # An order of the rows does not say how many are taken, so this is a lower bound.
        accountant.sample_rate = (
            max(most - 3 * math.sqrt(most * (1 - most / tries) + 1), 0.5) / tries
        )

    def _at_fresh_coins(self, found: Finding, first: Run) -> Finding:
        """An overspend stands if no other randomness moves it, or if it recurs at most draws."""
        pair, script, rows = found.pair, first.script(self.dependent), len(found.pair.tables[0])
        lossy = [charge.place for charge in found.charges if charge.loss]
        earlier = (step for step in first.steps[: lossy[-1]] if step.site not in self.dependent)
        is_masked = first.masked or any(step.law in ("coins", "cuts") for step in earlier)
        for _ in range(_MANY_CHANCES if is_masked or first.samples else 2):
            again = self.run(pair, pair.tables[0], self._fresh(), script)
            steps = [(a, b) for place, a, b in paired(first, again) if place in lossy]
            if any(b and a.law not in CHOSEN and _widths(a) != _widths(b) for a, b in steps):
                return _opaque(found, "the scale of its noise is itself random")
            if any(b is None or a.values != b.values for a, b in steps):
                break
        else:
            return found
        if self.accountant.rates(first, rows) and not (self.accountant.heads or first.masked):
            return found if self.is_aligned(pair) else replace(found, status=ACCOUNTED, loss=0)
        # Choices after the last noise may only be drawing rows from what that randomness hides.
        last = max(
            (at for at, step in enumerate(first.steps) if step.law not in CHOSEN), default=-1
        )
        over = 0
        for _ in range(_FEW_CHANCES):
            one, other = self.both(pair, self._fresh(), script)
            charges = [charge for charge in self.loss(pair, one, other)[1] if charge.place <= last]
            over += self._is_over(self.accountant.total(charges, one, rows))
        is_usual = over >= _FEW_CHANCES / (1 if is_masked else 2)
        return found if is_usual else _opaque(found, UNFOLLOWED)


def _widths(step: Step) -> list[float]:
    return [abs(scale) for scale in step.scales]


def _opaque(found: Finding, reason: str) -> Finding:
    return replace(found, status=OPAQUE, reason=reason, loss=0)

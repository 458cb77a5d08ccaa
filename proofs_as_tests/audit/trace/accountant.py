"""Charge each step of two runs for what it shows of their difference."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from proofs_as_tests.audit.outputs.batches import Floats
from proofs_as_tests.audit.trace.alignment import Selection, blocks, cheapest
from proofs_as_tests.audit.trace.libraries import softmax
from proofs_as_tests.audit.trace.losses import Loss, Outcomes, epsilon_of, of_noise
from proofs_as_tests.audit.trace.runs import Run, paired
from proofs_as_tests.audit.trace.tape import CHOSEN, Site, Step

_ONE_SIDED_AFTER = 30
_FINEST_CUT = 1e-9


@dataclass(frozen=True, eq=False)
class Charge:
    """The `loss` of the step at this `place` of the first run."""

    place: int
    step: Step
    loss: Loss


@dataclass
class Accountant:
    """Adds up losses against the claim (`epsilon`, `delta`), with what is known of each site.

    `selections` has the sites whose noisy values were probed. The coins at the sites in `heads`
    pick rows, and keep them on that side. The sites `on_sample` see only the rows that were picked.
    The choices at `relabelled` sites are among options that differ between the inputs.
    """

    epsilon: float
    delta: float
    selections: dict[Site, Selection | None] = field(default_factory=dict)
    heads: dict[Site, bool] = field(default_factory=dict)
    on_sample: set[Site] = field(default_factory=set)
    coin_rate: float = 1.0
    sample_rate: float = 0.0
    relabelled: set[Site] = field(default_factory=set)
    signs: Counter[tuple[Site, bool]] = field(default_factory=Counter)

    def charges(self, first: Run, second: Run) -> list[Charge]:
        """One for each step that the runs share."""
        pairs = [(place, a, b) for place, a, b in paired(first, second) if b is not None]
        added = [pair for pair in pairs if pair[1].law not in CHOSEN]
        found = {place: Charge(place, a, self._loss(a, b)) for place, a, b in pairs}
        for place, step, _ in () if self.delta else pairs:
            if step.charged > found[place].loss.weight(0):
                found[place] = Charge(place, step, Loss([step.charged]))
        for site, selection in self.selections.items():
            for block in (
                blocks([a for _, a, _ in added], site, selection.threshold) if selection else ()
            ):
                assert selection is not None
                found |= {c.place: c for c in self._aligned([added[t] for t in block], selection)}
        return sorted(found.values(), key=lambda charge: charge.place)

    def total(self, charges: list[Charge], run: Run, rows: int, between: float = 0) -> float:
        """The loss of them all, as a multiple of the claim. `between` is for `Loss.subsampled`."""
        rates = self.rates(run, rows)
        stages: dict[int | None, Loss] = {}
        for charge in (charge for charge in charges if charge.loss):
            earlier = [place for place in rates if place <= charge.place]
            stage = max(earlier) if earlier and charge.step.site in self.on_sample else None
            stages[stage] = stages.get(stage, Loss()) + charge.loss

        def one_way(direction: int) -> float:
            each = (
                loss if at is None else loss.subsampled(rates[at], direction, self.delta, between)
                for at, loss in stages.items()
            )
            return epsilon_of(sum(each, Loss()), direction, self.epsilon, self.delta)

        is_even = not rates and not any(loss.others for loss in stages.values())
        return max(map(one_way, (1,) if is_even else (1, -1))) / self.epsilon if stages else 0.0

    def between(self, first: Run, second: Run, without: Run) -> float:
        """How near a run `without` the replaced row is to either, as a share of their distance."""

        def distance(one: Run, other: Run) -> float:
            seen = (c.loss for c in self.charges(one, other) if c.step.site in self.on_sample)
            return math.pow(sum(seen, Loss()).weight(self.delta), 0.5 if self.delta else 1)

        nearer = min(distance(first, without), distance(second, without))
        return min(0.5, nearer / whole) if 0 < (whole := distance(first, second)) < math.inf else 0

    def rates(self, run: Run, rows: int) -> dict[int, float]:
        """For each place at which the run subsamples, the chance that it takes a given row."""
        found = {
            place: step.values[0] if self.heads[step.site] else 1 - step.values[0]
            for place, step in enumerate(run.steps)
            if step.site in self.heads and step.values
        }
        if self.heads and not rows:  # An empty table tosses no coin, but its neighbour does.
            found[0] = self.coin_rate
        self.coin_rate = max(found.values(), default=self.coin_rate)
        for place, population, taken in run.samples:
            if population == rows > 1:
                found[place] = min(1, found.get(place, 0) + (taken / rows or self.sample_rate or 1))
        return found

    def _loss(self, step: Step, other: Step) -> Loss:
        if step.law == "interval":
            return Loss()
        if step.law in CHOSEN:
            is_same = (
                np.allclose(step.values, other.values, 1e-9, 0) or step.site in self.relabelled
            )
            return Loss() if is_same else Loss(others=list(outcomes_of(step, other)))
        law, moves = step.law, _moves(step, other)
        if law == "exponential":  # Its sign may come from a coin, which makes it Laplace noise.
            self.signs.update((step.site, scale > 0) for scale in step.scales[:50])
            fewer, more = sorted(self.signs[step.site, sign] for sign in (False, True))
            if not fewer and more >= _ONE_SIDED_AFTER and moves.any():
                return of_noise("laplace", moves, 0 * moves, 0 * moves)
        law = "laplace" if law in ("exponential", "gumbel") else law
        return of_noise(law, moves, np.abs(step.scales), np.abs(other.scales))

    def _aligned(
        self, block: list[tuple[int, Step, Step]], selection: Selection
    ) -> Iterator[Charge]:
        moves = np.concatenate([_moves(a, b) for _, a, b in block])
        scales = np.abs(np.concatenate([a.scales for _, a, _ in block]))
        others = np.abs(np.concatenate([b.scales for _, _, b in block]))
        if not (np.isfinite(moves).all() and scales.all() and np.allclose(scales, others, 1e-7, 0)):
            return
        place, last, _ = block[-1]
        if last.law == "gumbel" and selection.threshold is None:  # It is the exponential mechanism.
            scores, scale = np.concatenate([a.values for _, a, _ in block]), last.scales[0]
            choice = Outcomes(
                softmax(scores, scale), softmax(scores + moves, scale), selection.winners
            )
            yield from (Charge(at, step, Loss()) for at, step, _ in block)
            yield Charge(place, last, Loss(others=[choice] if moves.any() else []))
            return
        is_threshold = np.concatenate(
            [[a.site == selection.threshold] * len(a.values) for _, a, _ in block]
        )
        shifts, start = cheapest(moves, scales, is_threshold, selection.winners), 0
        for place, step, _ in block:
            own, start = slice(start, start + len(step.values)), start + len(step.values)
            law = "normal" if step.law == "normal" else "laplace"
            yield Charge(place, step, of_noise(law, shifts[own], scales[own], scales[own]))


def _moves(step: Step, other: Step) -> Floats:
    """How far each value moved, beyond the rounding of floats."""
    first, second = np.array(step.values), np.array(other.values)
    with np.errstate(invalid="ignore"):
        moves = second - first
        moves = np.sign(moves) * np.maximum(np.abs(moves) - 1e-13 * np.abs(first), 0)
    return np.where((first == second) | (np.isnan(first) & np.isnan(second)), 0, moves)


def outcomes_of(step: Step, other: Step) -> Iterator[Outcomes]:
    """The probabilities of a choice, or of each coin that differs, on the two inputs."""
    first, second = np.array(step.values), np.array(other.values)
    if step.law == "choice":
        yield Outcomes(first, second, step.scales[0])
    elif step.law == "cuts":
        order = np.argsort(first, kind="stable")
        cells = np.array([np.diff(each[order], prepend=0, append=1) for each in (first, second)])
        cells = np.maximum(cells, 0) * (cells.max(axis=0) > math.sqrt(_FINEST_CUT))
        yield Outcomes(cells[0], cells[1])
    else:
        for at in np.flatnonzero(first != second):
            mine, theirs = (np.array([1 - each[at], each[at]]) for each in (first, second))
            yield Outcomes(mine, theirs, step.scales[at])

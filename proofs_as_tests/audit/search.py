"""Find the pair and the event that promise the highest lower bound.

Pairs race: each phase learns new candidates, counts them on outputs that they have not seen, and
drops the weaker pairs. Nothing here can make a verdict wrong, only weak.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from math import ceil, sqrt
from statistics import NormalDist

import numpy as np

from proofs_as_tests.audit import jobs
from proofs_as_tests.audit.binomial import rough_bounds
from proofs_as_tests.audit.budget import Budget, Pair
from proofs_as_tests.audit.events import Event, Ladder
from proofs_as_tests.audit.outputs import Integers

_SEARCH_SHARE = 0.5
_FINAL_SHARE = 0.1
_KEPT_PER_PAIR = 4
_FINALISTS = 5
_RULE_VALUES = 2**22
_LEAST_WIDTH = 1.2  # In standard deviations.
_CONFIRMATION_GAIN = 1.5  # How much narrower the confirmation's intervals are than a candidate's.
_RARITY = 1.6


@dataclass(frozen=True)
class Choice:
    """The event is expected to be likelier on input number `side` of the pair."""

    pair: Pair
    side: int
    event: Event


@dataclass(eq=False)
class _Candidate:
    """A ladder, with its counts on `samples` outputs drawn after it was made."""

    pair: Pair
    ladder: Ladder
    counts: Integers | int = 0
    samples: int = 0

    def best(self, delta: float, width: float, *, careful: bool) -> tuple[float, int, int]:
        """The highest rough bound, with its side and rung.

        There are about 1/p unrelated events of probability p, so some rare one always looks good
        by luck. A `careful` bound widens its interval to allow for that. The other is more hopeful,
        as far as the careful one lets it be, since a rare event may also really be the best.
        """
        counts = np.asarray(self.counts)
        width *= 1.1 if self.ladder.is_learnt else 1  # a tie goes to what can be read
        wide = np.sqrt(width**2 + _RARITY * np.log((self.samples + 1) / (counts + 1)))
        bounds = rough_bounds(counts, counts[::-1], self.samples, delta, wide)
        if not careful:
            narrow = rough_bounds(counts, counts[::-1], self.samples, delta, width)
            bounds = (bounds + 2 * narrow) / 3
        # An event that nearly always happens bounds ε by about 0 at no risk, and says nothing.
        bounds[counts > 0.95 * self.samples] -= 1 / sqrt(self.samples)
        side, rung = np.unravel_index(bounds.argmax(), bounds.shape)
        return float(bounds.max()), int(side), int(rung)


@dataclass
class _Race:
    budget: Budget
    delta: float
    width: float
    candidates: list[_Candidate] = field(default_factory=list)
    knowledge: dict[Pair, jobs.Knowledge] = field(default_factory=dict)

    def explore(self, pairs: Sequence[Pair], share: float, kind: str) -> None:
        """One stage. "learn" also grows rules, "count" still learns, and "final" only counts."""
        counted = {pair: [c for c in self.candidates if c.pair is pair] for pair in pairs}

        def work() -> Iterator[tuple[tuple[Pair, str], Callable[[], jobs.Done[jobs.Exploration]]]]:
            opening = _rule_samples if kind == "learn" else None
            for pair, job_kind, samples in self.budget.stage(pairs, share, kind, opening):
                job = partial(
                    jobs.explore,
                    samples=samples,
                    layout=pair.survey.layout,
                    ladders=[candidate.ladder for candidate in counted[pair]],
                    learn=kind != "final",
                    grow_for_delta=self.delta if job_kind == "grow" else None,
                )
                yield (pair, job_kind), self.budget.job(pair.source, job)

        for (pair, job_kind), done in self.budget.pool.run(work()):
            found = pair.record(job_kind, done.result.samples, done)
            for candidate, counts in zip(counted[pair], found.counts, strict=True):
                candidate.counts = candidate.counts + counts
                candidate.samples += found.samples
            if found.knowledge is not None:
                known = self.knowledge.get(pair)
                self.knowledge[pair] = found.knowledge if known is None else known + found.knowledge
            self.candidates += [_Candidate(pair, ladder) for ladder in found.rules]

    def fit(self, pairs: Sequence[Pair]) -> None:
        """Add the scores that the outputs so far suggest."""
        work = [(p, partial(jobs.fit, p.survey.layout, self.knowledge[p])) for p in pairs]
        for pair, ladders in self.budget.pool.run(work):
            self.candidates += [_Candidate(pair, ladder) for ladder in ladders]

    def ranked(self, *, careful: bool) -> list[_Candidate]:
        """The candidates, the most promising first."""
        return sorted(
            self.candidates, key=lambda c: -c.best(self.delta, self.width, careful=careful)[0]
        )

    def keep(self, most_pairs: int, most_each: int, most: int | None = None) -> list[Pair]:
        """Keep, and return, the best pairs, with their best candidates by either bound."""
        best: dict[Pair, list[_Candidate]] = {}
        in_turn = zip(self.ranked(careful=True), self.ranked(careful=False), strict=True)
        for candidate in list(dict.fromkeys(chain.from_iterable(in_turn)))[:most]:
            best.setdefault(candidate.pair, []).append(candidate)
        pairs = list(best)[:most_pairs]
        self.candidates = [candidate for pair in pairs for candidate in best[pair][:most_each]]
        self.knowledge = {pair: self.knowledge[pair] for pair in pairs}
        return pairs


def search(
    pairs: Sequence[Pair],
    budget: Budget,
    delta: float,
    risk: float,
    progress: Callable[[str], None],
) -> Choice:
    """Spend about half the budget on choosing what to confirm at this `risk`."""
    fields = [len(pairs), *([ceil(sqrt(2 * len(pairs)))] if len(pairs) > 3 else []), 2]
    deviations = -NormalDist().inv_cdf(max(risk, 1e-300) / 2)
    race = _Race(budget, delta, max(_LEAST_WIDTH, deviations / _CONFIRMATION_GAIN))
    racing = list(pairs)
    stage = (_SEARCH_SHARE - _FINAL_SHARE) / (2 * len(fields))
    for phase, following in enumerate([*fields[1:], 2]):
        progress(f"searching {len(racing)} of {len(pairs)} pairs")
        race.explore(racing, stage / (1 - 2 * phase * stage), "learn")
        race.fit(racing)
        race.explore(racing, stage / (1 - (2 * phase + 1) * stage), "count")
        racing = race.keep(following, _KEPT_PER_PAIR)
        if not racing:
            return Choice(pairs[0], 0, Event())
        if budget.is_overdue(_SEARCH_SHARE):
            break
    else:
        racing = race.keep(2, _KEPT_PER_PAIR, _FINALISTS)
        race.explore(racing, _FINAL_SHARE / (1 - _SEARCH_SHARE + _FINAL_SHARE), "final")
    winner = race.ranked(careful=True)[0]
    _, side, rung = winner.best(delta, race.width, careful=True)
    return Choice(winner.pair, side, winner.ladder.event(rung))


def _rule_samples(pair: Pair) -> int:
    """Rules are grown on outputs held in memory, with all their features."""
    layout = pair.survey.layout
    return max(16, _RULE_VALUES // (layout.width + len(layout.features) + 6))

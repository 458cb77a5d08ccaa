"""Run the attacks on a pair's outputs, and rank the events that they propose.

Nothing here can make a verdict wrong, only weak.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from proofs_as_tests.audit.attacks import Estimator, Guess, Score, attacks
from proofs_as_tests.audit.inference.binomial import rough_bounds
from proofs_as_tests.audit.inference.wealth import rough_evidence
from proofs_as_tests.audit.outputs.batches import Batch, Floats, Integers, in_turn
from proofs_as_tests.audit.outputs.features import READERS, Values
from proofs_as_tests.audit.outputs.ladders import Ladder, ladder_of
from proofs_as_tests.audit.outputs.sample import Sample

Promise = tuple[float, float]

_KEPT = 3
_RARITY = 1.6
_SELDOM_WRONG = 3.5  # From this loss on, a private mechanism's outputs lie far apart too.


@dataclass(eq=False)
class Candidate:
    """A score's ladder, with its `counts` on `samples` outputs from each input.

    `separation` is how surely the two inputs' values lie further apart than the claim allows, which
    shows in a handful of runs.
    """

    score: Score
    ladder: Ladder
    counts: Integers
    samples: int = 0
    separation: float = 0.0

    def gains(self, loss: float, slack: float) -> Floats:
        """For each input and event, the log wealth that a bet would have won."""
        return rough_evidence(self.counts, self.counts[::-1], self.samples, loss, slack)

    def evidence(self, promise: Promise) -> float:
        """What the best guess would have won, less what luck would give one of its rivals."""
        won = float(self.gains(*promise).max(axis=1).sum()) * (2 if self.score.fitted else 1)
        return won - math.log(self.score.rivals) - 1e-3 * self.score.feature.intricacy

    def guess(self, loss: float, slack: float) -> Guess:
        """The best event for each input, but for one that adds little."""
        gains = self.gains(loss, slack)
        first, second = (
            self.ladder.event(int(side.argmax())) if side.max() > 0.15 * gains.max() else None
            for side in gains
        )
        return Guess((first, second), self.score.exact)

    def bounds(self, slack: float, width: float, *, careful: bool = True) -> Floats:
        """For each input and event, a rough lower bound on the loss at `width` deviations.

        There are about 1/p unrelated events of probability p, so some rare one always looks good
        by luck. A `careful` bound widens its interval to allow for that. The other is more hopeful,
        as far as the careful one lets it be, since a rare event may also really be the best.
        """
        counts, samples = self.counts, max(1, self.samples)
        width *= 1.1 if self.score.fitted else 1  # A tie goes to what can be read.
        wide = np.sqrt(width**2 + _RARITY * np.log((samples + 1) / (counts + 1)))
        bounds = rough_bounds(counts, counts[::-1], samples, slack, wide)
        if not careful:
            bounds = (bounds + 2 * rough_bounds(counts, counts[::-1], samples, slack, width)) / 3
        # An event that nearly always happens bounds ε by about 0 at no risk, and says nothing.
        bounds[counts > 0.95 * samples] -= 1 / math.sqrt(samples)
        return bounds - 1e-9 * self.score.feature.intricacy


@dataclass(eq=False)
class Proposals:
    """What the attacks made of one sample. Each estimator has its `statistics` so far."""

    candidates: list[Candidate] = field(default_factory=list)
    forecasts: list[Guess] = field(default_factory=list)
    estimators: list[Estimator] = field(default_factory=list)
    statistics: list[Any] = field(default_factory=list)
    signal: float = 0.0

    def of_kind(self, exact: bool) -> list[Candidate]:
        """The candidates on the last bits, or those on ideal reals."""
        return [each for each in self.candidates if each.score.exact == exact and each.samples]

    def prune(self, promise: Promise, width: float | None) -> None:
        """Keep the best of each kind: by their evidence, or with a `width` by their bounds."""
        kept = []
        for some in map(self.of_kind, (False, True)):
            kept += [] if width else _most_telling(some, promise)
            for careful in (True, False) if width else ():
                best = {c: c.bounds(promise[1], width or 0, careful=careful).max() for c in some}
                kept += sorted(some, key=best.__getitem__, reverse=True)[:_KEPT]
        self.candidates = list(dict.fromkeys(kept))

    def guesses(self, promise: Promise, exact: bool) -> list[Guess]:
        """The guesses to bet on. In a few runs both events may look sure where only one is."""
        loss, slack = promise
        best = _most_telling(self.of_kind(exact), promise)
        made = [each.guess(loss, slack) for each in best]
        for first, second in [guess.events for guess in made[:2]]:
            made += [Guess((first, None), exact), Guess((None, second), exact)]
        made += [each.guess(loss * part, slack) for each in best[:2] for part in (0.6, 1.5, 4)]
        made += [] if exact else self.forecasts
        return [guess for guess in dict.fromkeys(made) if any(guess.events)]


def _most_telling(candidates: Sequence[Candidate], promise: Promise) -> list[Candidate]:
    """The best by evidence, the best that can be read, and the one that lies furthest apart."""
    ranked = sorted(candidates, key=lambda each: -each.evidence(promise))
    readable = [each for each in ranked if each.score.feature.name in READERS]
    apart = sorted(candidates, key=lambda each: -each.separation)
    return list(dict.fromkeys(ranked[:_KEPT] + readable[:1] + apart[:1]))


def propose(sample: Sample, width: float | None) -> Proposals:
    """Run every attack, and keep the best of what they propose."""
    with np.errstate(all="ignore"):
        found = list(chain.from_iterable(attack(sample) for attack in attacks()))
        made = Proposals(signal=sample.signal)
        made.forecasts = [each for each in found if isinstance(each, Guess)]
        if estimators := [each for each in found if isinstance(each, Estimator)]:
            sides = [sample.training.outputs.take(slice(side, None, 2)) for side in (0, 1)]
            made.estimators = estimators
            made.statistics = [estimator.statistics(*sides) for estimator in estimators]
        learnt = [replace(score, cuts=None) for score in refit(made.estimators, made.statistics)]
        scores = [each for each in found if isinstance(each, Score)] + learnt
        made.candidates = list(_rated(scores, sample))
        made.prune((sample.loss, sample.slack), width)
    return made


def refit(estimators: Sequence[Estimator], statistics: Sequence[Any]) -> list[Score]:
    """The scores that the estimators learn from these statistics."""
    pairs = zip(estimators, statistics, strict=True)
    return [replace(s, fitted=True) for estimator, total in pairs for s in estimator.scores(total)]


def uncounted(score: Score) -> Candidate:
    """A candidate with the score's own cuts, to be counted on later outputs."""
    assert score.cuts is not None
    counts = np.zeros((2, 2 * len(score.cuts)), np.int64)
    return Candidate(score, Ladder(score.feature, score.cuts), counts)


def explore(
    ladders: Sequence[tuple[Ladder, bool]],
    estimators: Sequence[Estimator],
    keep: bool,
    chunks: Iterator[tuple[Batch, Batch]],
) -> tuple[list[Any], list[Any], list[Batch]]:
    """One job: the counts of ladders, the estimators' statistics, and any outputs to keep."""
    counts: list[Any] = [0] * len(ladders)
    statistics: list[Any] = []
    kept: list[Batch] = []
    for batches in chunks:
        for place, (ladder, exact) in enumerate(ladders):
            values = (ladder.feature.of(batch if exact else batch.ideal) for batch in batches)
            counts[place] += np.array([ladder.count(side) for side in values])
        new = [each.statistics(batches[0].ideal, batches[1].ideal) for each in estimators]
        statistics = added(statistics, new)
        kept += [in_turn(*batches)] if keep else []
    return counts, statistics, kept


def added(totals: list[Any], more: list[Any]) -> list[Any]:
    """The sums of statistics, where either list may be empty."""
    return [a + b for a, b in zip(totals, more, strict=True)] if totals and more else totals or more


def _rated(scores: Sequence[Score], sample: Sample) -> Iterator[Candidate]:
    for score in scores:
        values = score.feature.of(sample.exact if score.exact else sample.outputs)
        values = values[sample.training.size if score.fitted else 0 :]
        first, second = values[::2], values[1::2]
        if score.cuts is None:
            split = ladder_of(score.feature, first, second)
        else:
            ladder = Ladder(score.feature, score.cuts)
            split = ladder, np.array([ladder.count(first), ladder.count(second)])
        if split is not None:
            apart = _separation(first, second, sample.loss) - math.log(score.rivals)
            yield Candidate(score, *split, len(first), apart - 1e-3 * score.feature.intricacy)


def _separation(first: Values, second: Values, loss: float) -> float:
    """About −ln p of a t-test that the means are no further apart than a biased coin's."""
    first, second = (side[side == side].astype(np.float64) for side in (first, second))
    freedom = len(first) + len(second) - 2
    if loss >= _SELDOM_WRONG or min(len(first), len(second), freedom) < 1:
        return 0.0
    gap = abs(first.sum() / len(first) - second.sum() / len(second))
    squares = first.var() * len(first) + second.var() * len(second) + (gap / 20) ** 2
    excess = gap / np.sqrt(squares / freedom) - 2 * math.sinh(loss / 2)
    t_squared = excess**2 * len(first) * len(second) / (freedom + 2)
    found = freedom / 2 * math.log1p(t_squared / freedom) if 0 < excess < np.inf else 0.0
    # Among few values, a clean split is no rarer than so many tosses of a coin.
    is_tied = found > 4 and len(np.unique(np.concatenate([first, second]))) <= 3
    return min(found, 5 + freedom * math.log(2)) if is_tied else found

"""What is known of each pair, and how more runs add to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.candidates import Proposals, added, explore, propose, refit, uncounted
from proofs_as_tests.audit.neighbours.cases import Case
from proofs_as_tests.audit.outputs.batches import Batch, join
from proofs_as_tests.audit.outputs.sample import Sample

_ROOM = 3 * 2**22
_THOROUGH_RUNS = 2000
CLEAR, _APART = 8.0, 12.0


@dataclass(eq=False)
class Study:
    """The `outputs` that are kept of a case's `runs`, and what the attacks have proposed.

    Once there is no room for more, further outputs are only counted and learnt from. Its last test
    of each kind came when it had `tested_at` runs, and `failed` longer tests found nothing.
    """

    case: Case
    runs: int = 0
    outputs: Batch | None = None
    proposals: Proposals = field(default_factory=Proposals)
    tested_at: dict[bool, int] = field(default_factory=dict)
    failed: int = 0
    _proposed_at: int = 0
    _refitted_at: int = 0
    _was_thorough: bool = False

    @property
    def kept(self) -> int:
        """The number of outputs at hand."""
        return self.outputs.size if self.outputs else 0

    def evidence(self, exact: bool = False) -> float:
        """The log wealth that the best guess would have won so far."""
        found = (each.evidence(self.case.promise) for each in self.proposals.of_kind(exact))
        return max(found, default=-np.inf)

    def separation(self, exact: bool = False) -> float:
        """How surely the outputs lie further apart than the claim allows."""
        return max((each.separation for each in self.proposals.of_kind(exact)), default=0)

    @property
    def forecast(self) -> float:
        """The log wealth that a run would gain, if the noise is as it looks."""
        return max((guess.forecast for guess in self.proposals.forecasts), default=0)

    def bound(self, width: float, exact: bool = False) -> float:
        """A rough lower bound on ε, at `width` deviations."""
        found = (c.bounds(self.case.promise[1], width).max() for c in self.proposals.of_kind(exact))
        return float(max(found, default=-np.inf)) / self.case.distance

    def is_clear(self, exact: bool = False) -> bool:
        """Whether the outputs so far seem to refute the claim."""
        return self.evidence(exact) > CLEAR or self.separation(exact) > _APART

    def room(self, share: float) -> int:
        """How many more outputs may be kept from each input, in this share of the memory."""
        if self.outputs is None:
            return int(share * _ROOM) // 2**13 + 2
        named = max(map(len, self.outputs.readings[:8]), default=0)
        most = int(share * _ROOM) // (12 + 4 * self.outputs.width + 12 * named)
        return max(0, max(most, 16) - self.kept) // 2

    def sample(self, thorough: bool, low_bits: bool) -> Sample | None:
        """The outputs for the attacks, unless they have little more to show than last time."""
        thorough = self._was_thorough or self.kept >= (96 if thorough else _THOROUGH_RUNS)
        # The longer the attacks take, the less often they are run again.
        is_large = self.kept >= 10 * _THOROUGH_RUNS and self.room(1)
        growth = 6 if is_large else 2 if thorough else 1.3
        if self.outputs is None or (
            self.kept < growth * self._proposed_at and thorough <= self._was_thorough
        ):
            return None
        self._proposed_at, self._refitted_at, self._was_thorough = self.kept, self.runs, thorough
        case, outputs = self.case, self.outputs.take(slice(None))
        return Sample(outputs, *case.promise, case.expected, case.additive, thorough, low_bits)

    def is_due_for_refit(self) -> bool:
        """Whether the estimators have learnt from twice as much as at their last fit."""
        is_due = self.runs >= 2 * self._refitted_at and self.runs > 1.5 * self.kept
        self._refitted_at = self.runs if is_due else self._refitted_at
        return is_due


@dataclass
class Observer:
    """Makes runs for studies. With a `width`, candidates are kept for their bounds."""

    runs: Runs
    low_bits: bool
    width: float | None = None

    def look(self, counts: Mapping[Study, int], room: float = 1, thorough: bool = False) -> None:
        """Make so many more runs on each input of each study."""
        studies = {study.case: study for study in counts}
        to_keep = {study: min(count, study.room(room)) for study, count in counts.items()}
        new: dict[Study, list[Batch]] = {}
        keep = partial(explore, (), (), True)
        for case, made, (_, _, kept) in self.runs.map(
            [(s.case, n, keep) for s, n in to_keep.items()]
        ):
            studies[case].runs += 2 * made
            new.setdefault(studies[case], []).extend(kept)
        for study, batches in new.items():
            study.outputs = join([*filter(None, [study.outputs]), *batches])
        samples = ((study, study.sample(thorough, self.low_bits)) for study in counts)
        work = (
            (study, partial(propose, sample, self.width))
            for place, (study, sample) in enumerate(samples)
            if sample and not (place and self.runs.is_late)
        )
        for study, proposals in self.runs.dispatch.run(work):
            study.proposals = proposals
        self._count({study: counts[study] - to_keep[study] for study in counts})

    def _count(self, counts: Mapping[Study, int]) -> None:
        """Count the candidates on outputs that are not kept, and let the estimators learn."""
        studies, orders = {study.case: study for study in counts}, []
        for study, count in counts.items():
            ladders = [(each.ladder, each.score.exact) for each in study.proposals.candidates]
            work = partial(explore, ladders, study.proposals.estimators, False)
            orders.append((study.case, count, work))
        for case, made, (tallies, statistics, _) in self.runs.map(orders):
            studies[case].runs += 2 * made
            known = studies[case].proposals
            known.statistics = added(known.statistics, statistics)
            for candidate, more in zip(known.candidates, tallies, strict=True):
                candidate.counts, candidate.samples = (
                    candidate.counts + more,
                    candidate.samples + made,
                )
        due = [study for study in counts if not self.runs.is_late and study.is_due_for_refit()]
        fits = ((s, partial(refit, s.proposals.estimators, s.proposals.statistics)) for s in due)
        for study, scores in self.runs.dispatch.run(fits):
            study.proposals.prune(study.case.promise, self.width)
            study.proposals.candidates += map(uncounted, scores)

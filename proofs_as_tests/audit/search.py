"""Successive halving over pairs and attacks, within a budget of calls.

The search makes passes, each with three times the work of the last. What it does next depends on
the seed and the outputs alone. The cap on time can only end it, so a slower machine sees the start
of the same evidence.

Only the tests on fresh runs can refute. Each has its share of the risk before its first run, and
the shares add up to at most the whole. So nothing that the search does can raise a false alarm.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count, zip_longest
from statistics import NormalDist

import numpy as np

from impl.text.progress import Meter
from proofs_as_tests.audit.attacks import Guess, attacks
from proofs_as_tests.audit.calls.dispatch import MechanismError
from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.inference.fresh_runs import Test, bet, measure, play
from proofs_as_tests.audit.inference.wealth import least_runs
from proofs_as_tests.audit.neighbours.cases import Case, OneRunAudit, Plan, Play
from proofs_as_tests.audit.outputs.batches import first_unread, tokens
from proofs_as_tests.audit.studies import CLEAR, Observer, Study

_FIRST_PASS, _GROWTH = 48, 3
_FIELDS = (24, 8, 4)
_SUSPECT, _LIKELY = 2.5, 20  # Log wealth: won so far, and forecast for a test.
_FEW_RUNS = 100
_POWER, _LAST_BITS = 0.15, 0.25  # Shares of the work.
_POWER_SECONDS = 1.5  # However low the cap, since there is no pass without power.
_FIRST_FACTORS = (100, 3, 1.5)


@dataclass(frozen=True)
class Outcome:
    """What a search found. `power` is the least factor on ε that was refuted, if one was."""

    tests: Sequence[Test]
    runs: Runs
    unread: dict[str, str]
    power: float | None = None

    @property
    def refutation(self) -> Test | None:
        """The strongest test that refuted the claim; one in the last bits only if no other did."""
        refuting = (test for test in self.tests if test.refutes)
        return max(refuting, key=lambda t: (not t.in_last_bits, t.lower_bound), default=None)

    @property
    def witness(self) -> Test | None:
        """The test to report: the refutation, or else the one with the highest lower bound."""
        counted = (t for t in self.tests if t.guess and t.runs and not t.in_last_bits)
        return self.refutation or max(counted, key=lambda test: test.lower_bound, default=None)


def search(plan: Plan, runs: Runs, work: float, risk: float) -> Outcome:
    """Test the claims of a plan. If they are true, one is refuted with probability at most `risk`.

    It takes about `work` calls of the simplest kind, or ends sooner at a refutation.
    """
    attacks()  # Workers send back events, whose statistics must be known here too.
    share = 1 - plan.measured - _POWER * bool(plan.factors)
    state, tests = _Search(plan, runs, work, risk), list[Test]()
    runs.deadline = 0.45 if plan.only_test else 0.65
    for test in () if plan.event else state.passes(share * work):
        tests.append(test)
        if test.refutes and not test.in_last_bits:
            break
        state.observer.low_bits &= not test.refutes
    state.progress.close()
    if runs.cap.bitten and not plan.only_test:
        work = runs.done / share
    if plan.measured and runs.has_returned | bool(plan.event):
        runs.deadline = 0.97 if plan.only_test else max(0.72, runs.cap.share + 0.05)
        finals = state.finals()
        if witness := Outcome(tests, runs, {}).refutation:
            finals, work = [witness.clearer], min(work, 2 * runs.done / plan.measured)
        tests += list(state.measurements(finals, plan.measured * work))
    unread = {at: what for notes in runs.notes.values() for at, what in notes.unread.items()}
    unread |= tokens(study.outputs for study in state.studies if study.outputs)
    found = Outcome(tests, runs, first_unread(unread))
    if found.refutation or not plan.factors or not runs.made.keys() - runs.refused.keys():
        return found
    # These runs are of another mechanism, and so are kept apart.
    trials = Runs(runs.seed + 1, runs.cap, runs.dispatch, runs.patience)
    trials.deadline = max(1, runs.cap.share + _POWER_SECONDS / runs.cap.seconds)
    power = _Search(plan, trials, work, risk).power(state.most_telling())
    if power is None and plan.reserve:
        power = _Search(plan, trials, work, risk).power(plan.reserve)
    runs.done += trials.done
    return replace(found, power=power)


@dataclass
class _Search:
    plan: Plan
    runs: Runs
    work: float
    risk: float
    plays: dict[OneRunAudit, list[Play]] = field(default_factory=dict)
    bets: Iterator[int] = field(default_factory=count)
    progress: Meter = field(default_factory=lambda: Meter("Searching"))

    def __post_init__(self) -> None:
        # Candidates are ranked as if the last test had intervals half as wide again as theirs.
        self.width = max(1.2, -NormalDist().inv_cdf(max(self.risk, 1e-300) / 2) / 1.5)
        self.observer = Observer(self.runs, self.plan.low_bits, self.width * self.plan.only_test)
        self.studies = [Study(case) for case in self.plan.cases]
        self.anchors = [Study(case) for case in self.plan.anchors]

    def passes(self, work: float) -> Iterator[Test]:
        """Every test of the search, the cheapest ways to a refutation first."""
        for audit in self.plan.audits:
            yield self._play(audit, 1)
        levels: Iterator[float] = (_FIRST_PASS * _GROWTH**k for k in count())
        if work < math.inf:
            passes = max(0, int(math.log(work / _FIRST_PASS, _GROWTH)))
            levels = (work / _GROWTH**k for k in range(passes, -1, -1))
        for level in levels:
            if self.runs.is_late or self._is_exhausted():
                return
            yield from self._one_pass(level)
            self.progress(0.65 * max(level / work, self.runs.cap.share / self.runs.deadline))

    def _is_exhausted(self) -> bool:
        return all(each.case in self.runs.refused for each in (*self.studies, *self.anchors))

    def _one_pass(self, level: float) -> Iterator[Test]:
        def part(share: float) -> float:
            return max(0, share * (level - self.runs.done))

        for study in self.anchors:
            yield from self._long_test(study, _long(level))
        yield from self._visit(self.studies, part(0.3 if self.plan.only_test else 0.45), level, 0)
        for audit in self.plan.audits:
            left = audit.repeats - len(self.plays[audit])
            if (times := min(left, int(part(0.3) / audit.weight))) > 0:
                yield self._play(audit, times)
        for stage, most in enumerate(_FIELDS, start=1):
            leaders = self._leaders(min(most, max(2, len(self.studies) >> stage)))
            share = 1 / (len(_FIELDS) + 1 - stage) if self.plan.only_test else 0.22
            yield from self._visit(leaders, part(share), level, stage)
        finalists = [] if self.plan.only_test else self._leaders(5)
        kinds = (False, True)[: 1 + self.observer.low_bits]
        for study in sorted(finalists, key=lambda study: -max(map(study.evidence, kinds))):
            exact = max(kinds, key=study.evidence)
            work = max(part(0.7), level / 2 * (study.evidence(exact) > _SUSPECT))
            if study.runs > 1.3 * study.tested_at.get(exact, 0) and work > 0:
                yield from self._bet(study, work, exact)

    def _visit(
        self, studies: Sequence[Study], work: float, level: float, stage: int
    ) -> Iterator[Test]:
        """Share the work among the studies, and test at once any that looks clear."""
        shares = {study: 1 if stage else study.case.attention for study in studies}
        quota, counts, left = work / max(1, sum(shares.values())), {}, 1.6 * work + 4
        for study in studies:
            planned = int(quota * shares[study] / study.case.weight / 2)
            is_wanted = stage or not study.runs or planned > 1 + study.runs / 8
            # The last pass leaves out no case that is cheap.
            is_owed = not study.runs and study.case.weight <= 1 and level > self.work / _GROWTH
            if is_owed or (is_wanted and left >= 4 * study.case.weight):
                counts[study] = max(2, planned)
                left -= 2 * counts[study] * study.case.weight
        room, thorough = min(1, 8 / max(1, len(counts))), stage == len(_FIELDS)
        if self.plan.only_test:
            self.observer.look(counts, room, thorough and level > self.work / _GROWTH)
            return
        end = self.runs.done + 1.8 * work + 4
        for study, runs in counts.items():
            if study.runs and self.runs.done > end:  # Tests have used what was planned for it.
                continue
            self.observer.look({study: runs}, room, thorough)
            for exact in (False, True)[: 1 + self.observer.low_bits]:
                yield from self._follow(study, level / 4, exact)

    def _follow(self, study: Study, work: float, exact: bool) -> Iterator[Test]:
        """Test a study that looks clear, or whose noise looks short, if a second look agrees."""
        weight = study.case.weight

        def is_likely() -> bool:
            return not exact and not study.failed and study.forecast * work / weight >= _LIKELY

        if study.runs < 3 * study.tested_at.get(exact, 0):
            return
        for runs in (4, 8, 12, 16):
            if study.runs == runs and study.separation(exact) > runs / 2:
                self.observer.look({study: 2 * (not study.is_clear(exact))})
        if study.runs < _FEW_RUNS and (study.evidence(exact) > CLEAR or is_likely()):
            self.observer.look({study: study.runs})
        if study.is_clear(exact) or (is_likely() and study.runs >= 12):
            rate = max(study.evidence(exact) / study.runs, study.forecast, 1e-9)
            enough = self._enough(study) * study.is_clear(exact)
            yield from self._bet(study, max(enough, min(work, 3 * _LIKELY / rate * weight)), exact)

    def _leaders(self, most: int) -> list[Study]:
        """The most suspect studies, taken in turn from several rankings."""
        views: list[Callable[[Study], float]] = [
            lambda s: s.evidence() / (s.runs * s.case.weight) ** 0.25,
            lambda s: (s.evidence(True) + 3) * self.observer.low_bits,
            lambda s: s.forecast / s.case.weight * (s.forecast > 1e-4),
            lambda s: s.separation() - 1,
            lambda s: (
                (s.proposals.signal * min(1, s.runs / 100) + 1e-9 * s.case.attention)
                * (s.case.expected is None)
            ),
        ]
        if self.plan.only_test:
            views = [lambda s: math.exp(max(-99, s.bound(self.width)))]
        tried = [s for s in self.studies if s.runs and s.case not in self.runs.refused]
        rankings = []
        for view in views:
            scores = {study: view(study) / 3**study.failed for study in tried}
            rankings.append(sorted((s for s in tried if scores[s] > 0), key=lambda s: -scores[s]))
        return list(dict.fromkeys(filter(None, chain(*zip_longest(*rankings)))))[:most]

    def _enough(self, study: Study) -> float:
        """The work in which a blatant fault is surely refuted, if the plan has that much."""
        runs = least_runs(study.case.promise[0], self.risk / 100)
        return min(4 * runs * study.case.weight, self.work / 2)

    def _bet(self, study: Study, work: float, exact: bool = False) -> Iterator[Test]:
        guesses = study.proposals.guesses(study.case.promise, exact)
        if guesses and self.runs.has_returned and study.case not in self.runs.refused:
            study.tested_at[exact], number = study.runs, next(self.bets)
            risk = 0.6 * self.risk * 12 / (number + 12) / (number + 13)
            yield (test := bet(self.runs, study.case, guesses, work, risk))
            study.failed += not test.refutes and test.runs > study.runs

    def _play(self, audit: OneRunAudit, times: int) -> Test:
        risk = 0.2 * self.risk / len(self.plan.audits)
        return play(self.runs, audit, self.plays.setdefault(audit, []), times, risk)

    def _long_test(self, study: Study, work: float) -> Iterator[Test]:
        """Learn for a share of the work, which is small if the noise-free output is known."""
        runs = work / study.case.weight
        if runs < least_runs(study.case.promise[0], self.risk):
            return
        most = runs * (0.04 if study.case.expected else 0.35)
        while study.runs < max(8, most) and not (study.runs and study.is_clear()):
            before, more = study.runs, min(max(4, 1.5 * study.runs), (most - study.runs) / 2 + 2)
            self.observer.look({study: int(more)}, thorough=study.runs + 2 * more >= most)
            if study.runs == before:
                return
        yield from self._bet(study, work)

    def finals(self) -> list[tuple[Case, Guess]]:
        """The event that promises the highest bound, after any better one in the last bits."""
        plan, finals = self.plan, list[tuple[Case, Guess]]()
        for exact in (True, False)[not self.observer.low_bits :]:
            if plan.event:
                finals.append((plan.cases[0], Guess((plan.event, None), exact)))
                continue
            best = max(self.studies, key=lambda study: study.bound(self.width, exact))
            rivals = [study.bound(self.width) for study in self.studies] if exact else []
            if best.bound(self.width, exact) > max([-math.inf, *rivals]):
                slack, known = best.case.promise[1], best.proposals.of_kind(exact)
                winner = max(known, key=lambda each: each.bounds(slack, self.width).max())
                bounds = winner.bounds(slack, self.width)
                side, rung = np.unravel_index(bounds.argmax(), bounds.shape)
                event = winner.ladder.event(int(rung))
                finals.append((best.case, Guess((None, event) if side else (event, None), exact)))
        return finals

    def measurements(self, finals: Sequence[tuple[Case, Guess]], work: float) -> Iterator[Test]:
        """Lower bounds on ε, from one event each."""
        plan = self.plan
        for case, guess in finals:
            share = 1 if len(finals) == 1 else _LAST_BITS if guess.exact else 1 - _LAST_BITS
            runs = work * (1 if plan.event else share) / case.weight / 2
            if plan.only_test and (self.runs.cap.bitten or work == math.inf):
                runs = min(runs, self._affordable(case, guess) * (share if guess.exact else 1))
            risk = self.risk * share * (1 if plan.only_test else 0.2)
            yield measure(self.runs, case, guess, max(2, int(runs)), risk)

    def _affordable(self, case: Case, guess: Guess) -> float:
        """The runs on each input that fit in the time left, going by a short rehearsal."""
        runs, end, start = self.runs, self.runs.deadline, self.runs.cap.share
        runs.deadline = start + 0.04
        rehearsed = measure(runs, case, guess, 2**60, 1).runs
        runs.deadline = max(end, runs.cap.share + 0.2)
        return 0.9 * rehearsed * (runs.deadline - runs.cap.share) / (runs.cap.share - start + 1e-9)

    def most_telling(self) -> list[Case]:
        """The cases to measure the power on: the one whose outputs differ most, or else several."""
        usable = [s for s in (*self.anchors, *self.studies) if s.case.overspent and s.runs]
        usable = [study for study in usable if study.case not in self.runs.refused]
        usable.sort(key=lambda s: (-s.proposals.signal * (s.runs > 50), -s.case.attention))
        is_sure = (
            usable and usable[0].runs > 200 and usable[0].proposals.signal * usable[0].runs > 30
        )
        return [study.case for study in usable[: 1 if is_sure else None]] or [
            *self.plan.anchors[:1]
        ]

    def power(self, cases: Sequence[Case]) -> float | None:
        """The least factor on ε at which a case or the first one-run audit is refuted."""
        factors = self.plan.factors
        # No test of so few runs sees a smaller factor, and to try would take the longest of all.
        least = min(1.5, 1 + 12.5 / math.sqrt(_long(self.work)))
        low, high = sum(factor < least for factor in factors) - 1, len(factors)
        wanted = [factors.index(factor) for factor in _FIRST_FACTORS if factor in factors]
        with suppress(MechanismError):  # It may hang or die at an ε that it does not claim.
            chosen = self._loudest(cases) if cases[1:] else cases
            while high - low > 1 and not self.runs.is_late:
                at = next((at for at in wanted if low < at < high), (low + high + 1) // 2)
                low, high = (low, at) if self._is_refuted(chosen, factors[at]) else (at, high)
        return factors[high] if high < len(factors) else None

    def _loudest(self, cases: Sequence[Case]) -> list[Case]:
        """The noise hid which pair's outputs differ most, so look with less of it."""
        signals = {}
        for case in cases:
            self.observer.look({(study := Study(_overspent(case, _FIRST_FACTORS[0]))): 8})
            signals[case] = math.inf if study.is_clear() else study.proposals.signal
            if study.is_clear() or self.runs.done > self.work / 4:
                break
        return [max(signals, key=signals.__getitem__)]

    def _is_refuted(self, cases: Sequence[Case], factor: float) -> bool:
        self.observer.low_bits, self.bets = False, count()
        risk = 0.2 * self.risk / max(1, len(self.plan.audits))
        audits = (play(self.runs, audit, [], 1, risk, factor) for audit in self.plan.audits[:1])
        studies = (Study(_overspent(case, factor)) for case in cases)
        tests = (
            test
            for study in studies
            for test in self._long_test(study, max(_long(self.work), self._enough(study)))
        )
        # A slow target may have time for no more than a single run.
        in_order = chain(audits, tests) if self.runs.cap.bitten else chain(tests, audits)
        return any(test.refutes for test in in_order)


def _long(work: float) -> float:
    """The part of the work that a long test may take. It is larger where there is little."""
    return max(work / 7, min(work / 3, 4000))


def _overspent(case: Case, factor: float) -> Case:
    assert case.overspent is not None
    return replace(case, draw=case.overspent(factor))

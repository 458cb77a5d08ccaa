"""Search many settings for a privacy fault: screen them all, focus on a few, confirm afresh.

Only the tests on fresh runs can refute. Each has its share of the risk before its first run, and
the shares add up to at most the whole. So nothing that the search does can raise a false alarm.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from proofs_as_tests.audit.focusing import joint_guess
from proofs_as_tests.audit.pacing import Meter, patience
from proofs_as_tests.audit.plans import Case, Plan, Swept, Test
from proofs_as_tests.audit.screening import Screened, screen
from proofs_as_tests.audit.testing import Tester

FACTORS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1000, 10**4, 10**6)
"""The multiples of ε at which the power is measured."""

_FIRST_FACTORS = (100, 3, 1.5)
_EARLY_TESTS, _HUNCHES, _FINALISTS, _CLEAR = 18, 8, 6, 10.0
_ANCHOR_WORK, _LEAST_ANCHOR_RUNS = 1 / 7, 120
_LEAST = 2.5  # Seconds for the first anchor and for the power, however short the sweep.
# Shares of the effort. A stage that ends early leaves its rest to those after it.
_GAMES, _FIRST_ANCHOR, _OTHER_ANCHORS, _POWER, _EARLY = 0.1, 0.3, 0.1, 0.15, 0.25


def sweep(
    plan: Plan,
    *,
    work: float,
    seconds: float,
    risk: float,
    seed: int,
    overspent: Callable[[float], Plan] | None = None,
    factors: Sequence[float] = FACTORS,
    low_bits: bool = False,
    longest_run: float | None = None,
) -> Swept:
    """Test the claims of a plan. If they are true, one is refuted with probability at most `risk`.

    The sweep ends at a refutation, or when the weights of its runs add up to about `work`, or after
    about `seconds`. `overspent(c)` is the plan with the same claims and a mechanism that is run at
    c times its ε; a pass then measures the least of `factors` that it refutes. A run in this
    thread is stopped after `longest_run` seconds, and its case dropped. Without `low_bits`, floats
    are ideal reals.
    """
    with patience(longest_run) as limited:
        tester = Tester(Meter(work, seconds), np.random.default_rng(seed), limited, low_bits)
        search = _Search(tester, plan, risk)
        tests = []
        for test in search.tests(1 - _POWER * bool(overspent)):
            tests.append(test)
            if test.refutes:
                break
        runs = {each: n for each, n in tester.runs.items() if each not in tester.refused}
        swept = Swept(tests, runs, dict(tester.refused), None, tester.meter.hurried)
        if swept.refutation or not overspent or not runs:
            return swept
        power = search.power(overspent, factors)
        return replace(swept, power=power, hurried=tester.meter.hurried)


@dataclass
class _Search:
    tester: Tester
    plan: Plan
    risk: float
    screened: dict[Case, Screened] = field(default_factory=dict)
    tested: set[Case] = field(default_factory=set)
    early_tests: int = 0
    hunches: int = 0
    is_slow: bool | None = None

    def tests(self, end: float) -> Iterator[Test]:
        """Every test of the sweep, the cheapest ways to a refutation first."""
        meter, games = self.tester.meter, self.plan.games
        for game in games:
            yield self.tester.play(game, 1, 2 * _GAMES, self._game_risk)
            if meter.reached(_GAMES):
                break
        for place, anchor in enumerate(self.plan.anchors):
            # A further anchor is for a faint fault, and needs thousands of runs to be of use.
            if not place or meter.clock() / meter.seconds < 3 * meter.done / meter.work:
                share = _OTHER_ANCHORS if place else _FIRST_ANCHOR
                yield from self._anchored(anchor, max(share * meter.seconds, _LEAST * (not place)))

        def part(share: float) -> float:
            return meter.used + share * (end - meter.used)

        yield from self._visit(self.plan.cases, part(0.45), part(0.75))
        for game in games:
            if game.repeats > 1 and game not in self.tester.refused:
                yield self.tester.play(game, game.repeats, part(0.3), self._game_risk)
        yield from self._visit(self._leaders(24), part(0.22))
        yield from self._visit(self._leaders(9), part(0.22))
        finalists = self._leaders(_FINALISTS)
        for place, case in enumerate(finalists):
            if meter.reached(end):
                break
            guesses = self.screened[case].guesses
            if place < _FINALISTS / 2:
                joint = joint_guess(case, self.tester.outputs[case], low_bits=self.tester.low_bits)
                guesses += joint[1:] if joint else ()
            if guesses:
                yield self.tester.confirm(case, guesses, part(0.7), self._case_risk)

    def power(self, overspent: Callable[[float], Plan], factors: Sequence[float]) -> float | None:
        """The least factor at which the first game or an anchor, tested as before, is refuted."""
        meter = self.tester.meter
        end = max(meter.seconds, meter.clock() + max(_POWER * meter.seconds, _LEAST))

        def seconds() -> float:
            return min(max(_FIRST_ANCHOR * meter.seconds, _LEAST), end - meter.clock())

        def is_refuted(factor: float) -> bool:
            plan = overspent(factor)
            more = max(_POWER, _LEAST / meter.seconds)
            anchors = (test for a in plan.anchors[:1] for test in self._anchored(a, seconds()))
            games = (
                self.tester.play(game, 1, meter.used + more, self._game_risk)
                for game in plan.games[:1]
            )
            # A game that gains slowly can use all the time, so it comes last.
            return any(test.refutes for test in chain(anchors, games))

        # No test of so few runs sees a smaller factor, and to try would take the longest of all.
        least = 1 + 22 / (_ANCHOR_WORK * meter.work) ** 0.5
        low, high = sum(factor < min(least, 1.25) for factor in factors) - 1, len(factors)
        wanted = [factors.index(factor) for factor in _FIRST_FACTORS if factor in factors]
        while high - low > 1:
            if meter.clock() >= end:
                meter.hurried = True
                break
            at = next((at for at in wanted if low < at < high), (low + high + 1) // 2)
            low, high = (low, at) if is_refuted(factors[at]) else (at, high)
        return factors[high] if high < len(factors) else None

    @property
    def _game_risk(self) -> float:
        return self.risk / 4 / len(self.plan.games)

    @property
    def _case_risk(self) -> float:
        return self.risk / 2 / (_EARLY_TESTS + _FINALISTS)

    def _anchored(self, case: Case, seconds: float) -> Iterator[Test]:
        """A long test of one case, unless too few runs would fit in the time."""
        meter, risk = self.tester.meter, self.risk / 4 / len(self.plan.anchors)
        before = meter.clock()
        if self.is_slow or self.tester.explore(case, 0, 4) is None:
            return
        if self.is_slow is None:
            self.is_slow = (meter.clock() - before) / 4 * _LEAST_ANCHOR_RUNS > seconds
        if self.is_slow:
            meter.hurried = True
            return
        # A meter of its own allows the test the same work each time.
        own = self.tester.meter = Meter(_ANCHOR_WORK * meter.work, max(seconds, 1e-3))
        try:
            pooled = self.tester.explore(case, 0.02)
            guesses = pooled and screen(case, pooled, low_bits=self.tester.low_bits).guesses
            test = guesses and self.tester.confirm(case, guesses, 1, risk, 1.5)
        finally:
            self.tester.meter = meter
            meter.done += own.done
            meter.hurried |= own.hurried
        if test:
            yield test

    def _visit(self, cases: Sequence[Case], until: float, latest: float = 0) -> Iterator[Test]:
        """Share the effort up to `until` among the cases, and test at once any that looks clear.

        The first visit has a `latest` end, which leaves room for those tests and for long runs.
        """
        meter, first = self.tester.meter, bool(latest)
        waiting, put_off = list(cases), list[Case]()
        quota = (until - meter.used) / max(1, sum(c.attention if first else 1 for c in cases))
        while waiting and not meter.reached(max(until, latest)):
            case = waiting.pop(0)
            start, before, had = meter.used, meter.clock(), self.tester.runs[case]
            seen = self._look(case, start + quota * (case.attention if first else 1), 4)
            runs = max(1, self.tester.runs[case] - had)
            seconds = (meter.clock() - before) / runs
            if first and runs <= 4 and seconds > meter.seconds / 250:
                # Cases of this size are slow for this mechanism, so smaller ones go first.
                alike = [c for c in waiting if c.weight >= case.weight and c not in put_off]
                waiting = [other for other in waiting if other not in alike] + alike
                put_off += alike
            if seen and self.early_tests < _EARLY_TESTS:
                yield from self._test_if_clear(case, seen, max(meter.used - start, 1e-9) / runs)

    def _look(self, case: Case, until: float, least: int) -> Screened | None:
        self.screened.pop(case, None)
        if (pooled := self.tester.explore(case, until, least)) is not None:
            self.screened[case] = screen(case, pooled, low_bits=self.tester.low_bits)
        return self.screened.get(case)

    def _test_if_clear(self, case: Case, seen: Screened, cost: float) -> Iterator[Test]:
        """Test a case whose outputs are far apart, or whose noise looks too small: a hunch."""
        meter, runs = self.tester.meter, max(60, _EARLY / cost)
        if seen.evidence < _CLEAR and seen.separation < 1.4 * _CLEAR:
            if self.hunches >= _HUNCHES or seen.forecast * runs < 2 or case in self.tested:
                return
            again = self._look(case, 0, int(min(3 * seen.runs, runs / 20)))
            if again is None or again.forecast * runs < 8:
                return
            seen, self.hunches = again, self.hunches + 1
        if seen.guesses:
            self.early_tests += 1
            self.tested.add(case)
            until = min(1, meter.used + runs * cost)
            yield self.tester.confirm(case, seen.guesses, until, self._case_risk)
            self.screened[case] = replace(seen, evidence=seen.evidence / 2, forecast=0)

    def _leaders(self, most: int) -> list[Case]:
        """The most suspect cases, taken in turn by each view of the screen."""
        views: list[Callable[[Case, Screened], float]] = [
            lambda case, seen: seen.evidence / (seen.runs * case.weight) ** 0.25,
            lambda case, seen: seen.forecast / case.weight * (seen.forecast > 1e-4),
            lambda case, seen: seen.separation - 1,
        ]
        ranked = []
        for view in views:
            scores = {case: view(case, seen) for case, seen in self.screened.items()}
            leading = sorted((c for c in scores if scores[c] > 0), key=lambda c: -scores[c])
            ranked += [(place, case) for place, case in enumerate(leading)]
        return list(dict.fromkeys(c for _, c in sorted(ranked, key=lambda r: r[0])))[:most]

"""Share the runs among the pairs, test the suspects on fresh runs, and measure the power of a pass.

Only `Tester.confirm` can refute. Each of its tests has a share of the risk before its first run,
and the shares add up to at most the whole.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from proofs_as_tests.audit.betting import for_group
from proofs_as_tests.audit.events import Event
from proofs_as_tests.audit.features import Condition, Entry
from proofs_as_tests.audit.outputs import Floats, Integers
from proofs_as_tests.audit.plans import Case, Guess, Test
from proofs_as_tests.audit.sampling import MechanismError
from proofs_as_tests.audit.tabular import clues
from proofs_as_tests.audit.tabular.guessing import Lead, Rule, as_matrix, study, study_last_bits
from proofs_as_tests.audit.tabular.pairs import Pair
from proofs_as_tests.audit.testing import Tester

FACTORS = (100, 10, 5, 3, 2, 1.5, 1.25)
"""The multiples of ε at which the power is measured."""

_MOST_TESTS, _FINALISTS, _BIT_TESTS, _LAST_RISK = 20, 2, 2, 0.2
_FIRST_RUNS, _MOST_RUNS, _ANCHOR_RUNS = 4, 20_000, 8
_CLEAR, _APART, _HINT = 5.0, 12.0, 5.0
# The shares of the effort at which the stages end. The rest measures the power.
_FIRST_LOOK, _ROUNDS, _LEADERS, _FINALS, _BOUND = 0.6, 0.33, 0.5, 0.68, 0.78
_SECOND_TRY = 0.3


@dataclass(eq=False)
class Entrant:
    """A pair on which the target is called with `epsilon`, and what its runs have shown."""

    number: int
    pair: Pair
    epsilon: float
    runs: list[tuple[Integers, Floats]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    lead: Lead = field(default_factory=Lead)
    tested_at: int = 0

    @property
    def always_raised(self) -> bool:
        """Whether there were runs, and none of them returned."""
        return 0 < len(self.runs) == len(self.errors)


@dataclass(frozen=True)
class Finding:
    """A test on fresh runs, and the rule that did best in it, which may be on the `last_bits`."""

    entrant: Entrant
    rule: Rule
    test: Test
    last_bits: bool = False


@dataclass
class Race:
    """One audit. `ask` calls the target's `Runner`, which holds the pairs of the `entrants`."""

    ask: Callable[..., Any]
    tester: Tester
    entrants: Sequence[Entrant]
    epsilon: float
    delta: float
    risk: float
    low_bits: bool
    progress: Callable[[str], None]
    findings: list[Finding] = field(default_factory=list)
    keys: list[clues.Key] = field(default_factory=list)
    noisy: set[int] = field(default_factory=set)
    varied: bool = False
    _absent: list[float] = field(default_factory=list)

    @property
    def test_risk(self) -> float:
        """The risk of each test but the last."""
        return self.risk * (1 - _LAST_RISK) / (_MOST_TESTS + _FINALISTS + _BIT_TESTS)

    def run(self) -> Finding | None:
        """The finding with the greatest lower bound on ε, if there was any event to test.

        The last bits of floats come last, so that a leak in them hides no other.
        """
        meter = self.tester.meter
        for finding in self._search():
            self.findings.append(finding)
            if finding.test.refutes:
                self.progress("refuted; raising the lower bound")
                leader, rules = finding.entrant, [finding.rule]
                until = min(1, meter.used + min(0.05, max(meter.used, 1.5 / meter.seconds)))
                break
        else:
            for finding in self._search_last_bits() if self.low_bits else ():
                if finding.test.refutes:
                    return finding
            leader = max(self.entrants, key=lambda e: e.lead.signal * (len(e.runs) > 50))
            rules, until = leader.lead.rules(), _BOUND
        if rules and not meter.reached(until):
            self.findings.append(self._test(leader, rules, until, self.risk * _LAST_RISK, False))
        return max(self.findings, key=lambda f: (f.test.refutes, f.test.lower_bound), default=None)

    def power(self) -> float | None:
        """The least of `FACTORS` for which the target, called with that multiple of ε, is refuted.

        Each is one trial on one pair, with less effort than the claim itself got. With no power
        there is no pass, so a failure gets a second try on any pair, beyond the planned effort.
        """
        meter, refuted = self.tester.meter, list[float]()
        usable = [e for e in self.entrants if len(e.runs) > len(e.errors)]
        with suppress(MechanismError):  # It may hang or die at an ε that it does not claim.
            refuted.extend(self._refuted_factors(self._most_telling(usable), 1))
            if not refuted:
                end = meter.used + _SECOND_TRY
                usable.sort(key=lambda entrant: len(entrant.pair.common))
                best = self._loudest(usable, end - _SECOND_TRY / 2)
                refuted.extend(self._refuted_factors(best, end))
        return min(refuted, default=None)

    def _refuted_factors(self, best: Entrant, end: float) -> Iterator[float]:
        meter, has_power = self.tester.meter, False
        for factor in FACTORS:
            until = meter.used + (end - meter.used) * (1 if has_power else 0.6)
            if self._is_refuted(Entrant(best.number, best.pair, factor * self.epsilon), until):
                has_power = True
                yield factor
            elif has_power or meter.reached(end):
                break

    def tokens(self) -> list[str]:
        """The paths of texts that keep bringing words which never recur, as encoded data does."""
        runs = [places for entrant in self.entrants for places, _ in entrant.runs]
        once = np.flatnonzero(np.bincount(np.concatenate(runs) + 1)[1:] == 1)
        paths = Counter(self.keys[at][1] for at in once if self.keys[at][0] == "word")
        return [path for path, words in paths.items() if words > len(runs) / 4]

    def _most_telling(self, usable: Sequence[Entrant]) -> Entrant:
        """The pair whose outputs differ most. If the noise hid that, look with less of it."""
        meter = self.tester.meter
        best = max(usable, key=lambda entrant: entrant.lead.signal * (len(entrant.runs) > 50))
        if best.lead.signal * len(best.runs) > 30 and len(best.runs) > 200:
            return best
        until = meter.used + (1 - meter.used) / 3
        chosen = dict.fromkeys([best, *(entrant for entrant in usable if entrant.pair.anchor)])
        return self._loudest(list(chosen), until)

    def _loudest(self, entrants: Sequence[Entrant], until: float) -> Entrant:
        louder = [Entrant(e.number, e.pair, FACTORS[0] * self.epsilon) for e in entrants]
        for entrant in louder:
            self._explore(entrant, 16, until)
            if self._is_clear(entrant):
                return entrant
        return max(louder, key=lambda entrant: entrant.lead.signal)

    def _is_refuted(self, entrant: Entrant, until: float) -> bool:
        meter = self.tester.meter
        halfway = (meter.used + until) / 2
        while not self._is_clear(entrant) and not meter.reached(halfway):
            self._explore(entrant, max(_FIRST_RUNS, 2 * len(entrant.runs)), halfway)
            if entrant.always_raised or len(entrant.runs) >= _MOST_RUNS:
                break
        rules = [] if entrant.always_raised else entrant.lead.rules()
        return bool(rules) and self._test(entrant, rules, until, self.test_risk).test.refutes

    def _search(self) -> Iterator[Finding]:
        meter, runs = self.tester.meter, _FIRST_RUNS
        self.progress(f"trying {len(self.entrants)} pairs of tables")
        for entrant in self.entrants:
            yield from self._visit(entrant, runs, _FIRST_LOOK)
        if all(entrant.always_raised for entrant in self.entrants if entrant.runs):
            raise MechanismError(
                f"The target raised on every table, at first {self.entrants[0].errors[0]}. Mend "
                "it, or if it needs larger tables, set their size with --rows."
            )
        while not meter.reached(_ROUNDS) and runs < _MOST_RUNS:
            runs *= 3
            for entrant in sorted(self.entrants, key=lambda e: not e.pair.anchor):
                more = runs * _ANCHOR_RUNS if entrant.pair.anchor else runs
                # Runs that only ever raise show what they can at once.
                more = min(more, 36) if entrant.always_raised else more
                share = meter.used + max(0.01, (_ROUNDS - meter.used) / 8)
                yield from self._visit(entrant, more, min(_ROUNDS, share))
            # A budget that is overspent shows on any anchor, so one long look serves for them all.
            anchors = [entrant for entrant in self.entrants if entrant.pair.anchor]
            for leader in sorted(anchors, key=lambda e: -e.lead.signal)[:1]:
                for more in (3, 6):
                    share = min(_ROUNDS + 0.08, meter.used + 0.08)
                    yield from self._visit(leader, more * runs * _ANCHOR_RUNS, share)
        self.progress("following the most suspect pairs")
        for count, end in ((6, (_ROUNDS + _LEADERS) / 2), (_FINALISTS, _LEADERS)):
            leaders = self._leaders(count)
            for place, entrant in enumerate(leaders):
                share = meter.used + (end - meter.used) / (len(leaders) - place)
                yield from self._visit(entrant, _MOST_RUNS, share)
        for entrant in self._leaders(_FINALISTS):
            if rules := entrant.lead.rules():
                until = max(meter.used + (_FINALS - meter.used) * 0.75, meter.used + 0.05)
                yield self._test(entrant, rules, min(1, until), self.test_risk)

    def _search_last_bits(self) -> Iterator[Finding]:
        """Successive halving on the runs so far and a few more, and then tests of the best."""
        meter = self.tester.meter

        def lead(entrant: Entrant) -> Lead | None:
            places, matrix = as_matrix(entrant.runs, np.array(self._absent))
            return study_last_bits([self.keys[at] for at in places], matrix, self._promise(entrant))

        def best(most: int) -> list[Entrant]:
            # With no sign yet, small tables are best: the bits show most where a count is near 0.
            return sorted(leads, key=lambda e: (-max(leads[e].evidence, 1), len(e.pair.common)))[
                :most
            ]

        leads = {e: found for e in self.entrants if e.runs and (found := lead(e))}
        if leads:
            self.progress("looking at the last bits of floats")
        for most in (8, 4, 2, 1):
            share = max(_BOUND - meter.used, 0.02) / most.bit_length() / most
            for entrant in best(most):
                if leads[best(1)[0]].evidence < _CLEAR:
                    self._explore(entrant, _MOST_RUNS // most, meter.used + share)
                    leads[entrant] = lead(entrant) or Lead()
        for entrant in best(_BIT_TESTS):
            if leads[entrant].evidence > 1 and (rules := leads[entrant].rules()):
                until = meter.used + (0.3 if leads[entrant].evidence > _CLEAR else 0.12)
                yield replace(self._test(entrant, rules, until, self.test_risk), last_bits=True)

    def _promise(self, entrant: Entrant) -> tuple[float, float]:
        return for_group(self.epsilon, self.delta, len(entrant.pair.new))

    def _visit(self, entrant: Entrant, runs: int, until: float) -> Iterator[Finding]:
        """Bring the pair up to this many runs, follow any hint, and test it if it looks clear."""
        meter = self.tester.meter
        self._explore(entrant, runs, until)
        while entrant.lead.hint > _HINT and not self._is_clear(entrant) and len(entrant.runs) < 24:
            if not self._explore(entrant, len(entrant.runs) + _FIRST_RUNS, _FIRST_LOOK):
                break
        has_returned = any(len(e.runs) > len(e.errors) for e in self.entrants)
        is_due = len(entrant.runs) >= 2 * entrant.tested_at and len(self.findings) < _MOST_TESTS
        if self._is_clear(entrant) and has_returned and is_due and (rules := entrant.lead.rules()):
            entrant.tested_at = len(entrant.runs)
            self.progress(f"testing {entrant.pair.title}")
            is_sure = entrant.lead.separation > _APART and not self.findings
            until = 1 if is_sure else min(1, meter.used + 0.15)
            yield self._test(entrant, rules, until, self.test_risk)

    def _is_clear(self, entrant: Entrant) -> bool:
        return entrant.lead.evidence > _CLEAR or entrant.lead.separation > _APART

    def _leaders(self, most: int) -> list[Entrant]:
        """By turns, the pairs with most evidence, and those whose outputs differ most."""
        views: list[Callable[[Entrant], float]] = [
            lambda e: e.lead.evidence / len(e.runs) ** 0.25,
            lambda e: e.lead.signal * min(1, len(e.runs) / 100) + 1e-9 * e.pair.anchor,
        ]
        tried = [entrant for entrant in self.entrants if entrant.runs]
        ranked = zip(*(sorted(tried, key=view, reverse=True) for view in views), strict=True)
        return list(dict.fromkeys(entrant for both in ranked for entrant in both))[:most]

    def _explore(self, entrant: Entrant, runs: int, until: float) -> bool:
        """Whether there was time for more runs."""
        meter, before = self.tester.meter, len(entrant.runs)
        while len(entrant.runs) < min(runs, _MOST_RUNS):
            if meter.reached(until) and (entrant.runs or entrant is not self.entrants[0]):
                break
            for side in (0, 1, 0, 1):
                seed = int(self.tester.rng.integers(2**31, 2**32))
                places, values, new, raised = self._call("read", entrant, side, seed)
                meter.done += 1
                self.keys += new
                self._absent += [0.0 if clues.is_count(key) else np.nan for key in new]
                entrant.runs.append((np.frombuffer(places, np.intc), np.frombuffer(values)))
                entrant.errors += [raised] if raised else []
        if len(entrant.runs) == before:
            return False
        places, matrix = as_matrix(entrant.runs, np.array(self._absent))
        with np.errstate(invalid="ignore"):
            varies = (np.abs(matrix[:, 2:] - matrix[:, :-2]) > 0).any(axis=1)
        self.noisy.update(places[varies].tolist())
        self.varied |= bool(len(places))
        entrant.lead = study(
            [self.keys[place] for place in places],
            matrix,
            np.array([place in self.noisy for place in places.tolist()]),
            self._promise(entrant),
        )
        return True

    def _test(
        self,
        entrant: Entrant,
        rules: Sequence[Rule],
        until: float,
        risk: float,
        decide: bool = True,
    ) -> Finding:
        """Bet on the rules. Unless it is to `decide`, the test uses all its time on the bound."""
        scores = list(dict.fromkeys(rule.quantity.code for rule in rules))
        code = "[" + ", ".join(f"read(lambda: {score})" for score in scores) + "]"

        def event(rule: Rule, side: int) -> Event | None:
            if (cut := rule.events[side]) is None:
                return None
            entry = Entry(scores.index(rule.quantity.code))
            return Event((Condition(entry, ">" if cut[0] else "<=", cut[1]),))

        case = Case(
            {},
            (0, 1),
            lambda side, seed: self._call("score", entrant, side, seed, code),
            self.epsilon,
            self.delta,
            len(entrant.pair.new),
        )
        guesses = [Guess((event(rule, 0), event(rule, 1))) for rule in rules]
        test = self.tester.confirm(case, guesses, until, risk, 1.2 if decide else None)
        assert test.guess is not None
        return Finding(entrant, rules[guesses.index(test.guess)], test)

    def _call(self, method: str, entrant: Entrant, side: int, *more: Any) -> Any:
        try:
            return self.ask(method, entrant.number, side, entrant.epsilon, *more)
        except MechanismError as error:
            rows = len(entrant.pair.tables[side])
            raise MechanismError(
                f"{error} It was called on {rows} rows, from the pair with {entrant.pair.title}."
            ) from None

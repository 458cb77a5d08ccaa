"""The three tests: a sequential bet, a count of fixed size, and a one-run audit."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from reprlib import Repr
from typing import Any

import numpy as np

from proofs_as_tests.audit.attacks import Guess
from proofs_as_tests.audit.budget import TooSlowError
from proofs_as_tests.audit.calls.runs import TOO_SLOW, Runs
from proofs_as_tests.audit.inference import binomial, canaries
from proofs_as_tests.audit.inference.wealth import for_group, greatest, log_mean_exp, log_wealth
from proofs_as_tests.audit.neighbours.cases import Case, OneRunAudit, Play, Refusal
from proofs_as_tests.audit.outputs.batches import Batch, Form, Integers

_AUDIT_STAKES = np.array([0.99, 0.5, 1 / 30, 1 / 2000])
_MOST_WINS, _WELL_ON_ITS_WAY, _LUCK = 200, 2.5, 1.2
_PLANNED_RISK = 0.95
_BRIEF = Repr()
_BRIEF.maxlist = _BRIEF.maxtuple = 24
_BRIEF.maxstring = _BRIEF.maxother = 80


@dataclass(frozen=True)
class Test:
    """The true ε is at least `lower_bound`, except with probability `risk`.

    For a case, `counts[i][j]` of the `runs` on input j gave the `guess` of input i. `examples` are
    some outputs in the event.
    """

    subject: Case | OneRunAudit
    lower_bound: float
    refutes: bool
    runs: int
    risk: float
    guess: Guess | None = None
    counts: Sequence[Sequence[int]] = ()
    form: Form = Form.LIST
    examples: Sequence[str] = ()
    witness: Mapping[str, Any] = field(default_factory=dict)

    @property
    def in_last_bits(self) -> bool:
        """Whether it looked at the last bits of floats."""
        return self.guess is not None and self.guess.exact

    @property
    def side(self) -> int:
        """The input to which the clearer event of its guess points."""
        assert self.guess is not None
        events, ratio = self.guess.events, math.exp(min(self.lower_bound, 700) / 2)

        def clarity(side: int) -> float:
            # Of two that are alike, "has a row with" reads better than "has no row with".
            is_positive = getattr(events[side], "name", "") not in ("at_most", "negation")
            right, wrong = self.counts[side][side], self.counts[side][1 - side]
            return (right - ratio * wrong) * (2 + is_positive)

        return max((side for side in (1, 0) if events[side]), key=clarity)

    @property
    def clearer(self) -> tuple[Case, Guess]:
        """Its case, and its guess with that event alone."""
        assert isinstance(self.subject, Case) and self.guess is not None
        first, second = self.guess.events
        return self.subject, Guess((None, second) if self.side else (first, None), self.guess.exact)


@dataclass(frozen=True)
class _Tally:
    counts: Integers
    form: Form = Form.SCALAR
    examples: tuple[str, ...] = ()

    def __add__(self, other: "_Tally") -> "_Tally":
        form = max(self.form, other.form)
        return _Tally(self.counts + other.counts, form, self.examples or other.examples)


def _tally(guesses: Sequence[Guess], chunks: Iterator[tuple[Batch, Batch]]) -> _Tally:
    total = _Tally(np.zeros((len(guesses), 2, 2), np.int64))
    for batches in chunks:
        for side, batch in enumerate(batches):
            counts, examples = np.zeros_like(total.counts), total.examples
            for place, guess in enumerate(guesses):
                view, nothing = batch if guess.exact else batch.ideal, np.zeros(batch.size, bool)
                first, second = (event.of(view) if event else nothing for event in guess.events)
                said = first & ~second, second & ~first
                counts[place, :, side] = [np.count_nonzero(each) for each in said]
                if len(guesses) == 1 and len(batch.originals) and not examples:
                    examples = _commonest(
                        [batch.originals[i] for i in said[side].nonzero()[0][:40]]
                    )
            total += _Tally(counts, batch.form, examples)
    return total


def _commonest(outputs: Sequence[Any]) -> tuple[str, ...]:
    plain = (x.tolist() if isinstance(x, np.ndarray | np.generic) else x for x in outputs)
    return tuple(text for text, _ in Counter(map(_BRIEF.repr, plain)).most_common(5))


def _tallies(
    runs: Runs, case: Case, guesses: Sequence[Guess], count: int
) -> Iterator[tuple[int, _Tally]]:
    parts = (part for guess in guesses for e in filter(None, guess.events) for part in e.walk())
    wanted = list(dict.fromkeys(part.arguments[0] for part in parts if part.name == "named"))
    for _, made, tally in runs.map([(case, count, partial(_tally, guesses))], wanted):
        yield made, tally


def bet(runs: Runs, case: Case, guesses: Sequence[Guess], work: float, risk: float) -> Test:
    """Bet on the guesses until that refutes the claim, or could not within the work even with luck.

    A bet that is well on its way gets three times the work, and the rest of the time.
    """
    total, each = _Tally(np.zeros((len(guesses), 2, 2), np.int64)), 0
    needed, deadline = -math.log(risk), runs.deadline
    right = wrong = total.counts[:, 0, 0]

    def evidence(epsilon: float, some: slice = slice(None)) -> float:
        promise = for_group(epsilon, case.delta, case.distance)
        return log_wealth(right[some], wrong[some], 2 * each, *promise)

    while (wealth := evidence(case.epsilon)) < needed:
        most = work / case.weight / 2 * (3 if wealth > _WELL_ON_ITS_WAY else 1)
        runs.deadline = 1 if wealth > _WELL_ON_ITS_WAY else deadline
        hopeful = right + _LUCK * np.sqrt(right) + 2, np.maximum(wrong - _LUCK * wrong**0.5 - 1, 0)
        guessed, more = max((hopeful[0] + hopeful[1]).max(), 2 * each), most / max(each, 1)
        at_best = log_wealth(more * hopeful[0], more * hopeful[1], more * guessed, *case.promise)
        before = each
        if each < most and (at_best >= needed or not each):
            for made, tally in _tallies(runs, case, guesses, max(2, each // 6)):
                total, each = total + tally, each + made
        if each == before:
            break
        right = total.counts[:, 0, 0] + total.counts[:, 1, 1]
        wrong = total.counts[:, 0, 1] + total.counts[:, 1, 0]
    runs.deadline = deadline
    bound, refutes = greatest(lambda epsilon: evidence(epsilon) >= needed), wealth >= needed
    won = [evidence(bound, slice(at, at + 1)) for at in range(len(guesses))]
    near_best = (at for at in range(len(guesses)) if won[at] >= max(won) - needed / 10)
    best = min(near_best, key=lambda at: max(e.intricacy for e in guesses[at].events if e))
    bound = (
        max(bound, math.nextafter(case.epsilon, math.inf)) if refutes else min(bound, case.epsilon)
    )
    counts = total.counts[best].tolist()
    return Test(case, bound, refutes, each, risk, guesses[best], counts, total.form)


def measure(runs: Runs, case: Case, guess: Guess, count: int, risk: float) -> Test:
    """Count the one event of `guess` in `count` runs on each input, for a Clopper–Pearson bound.

    If the cap stops it early, the mechanism's running time may have chosen the sample. So every
    earlier place to stop has a small share of the risk, and by the union bound that is no matter.
    """
    total, each, jobs = _Tally(np.zeros((1, 2, 2), np.int64)), 0, 0
    for made, tally in _tallies(runs, case, [guess], count):
        total, each, jobs = total + tally, each + made, jobs + 1
    risk *= _PLANNED_RISK if each == count else (1 - _PLANNED_RISK) / (jobs + 1) / (jobs + 2)
    counts, side = total.counts[0].tolist(), int(guess.events[0] is None)
    least, most = binomial.limits(counts[side][side], counts[side][1 - side], each, risk)

    def is_refuted(epsilon: float) -> bool:
        loss, slack = for_group(epsilon, case.delta, case.distance)
        return least - slack > most * math.exp(min(loss, 700))

    bound, refutes = greatest(is_refuted), is_refuted(case.epsilon)
    return Test(case, bound, refutes, each, risk, guess, counts, total.form, total.examples)


def play(
    runs: Runs, audit: OneRunAudit, plays: list[Play], times: int, risk: float, factor: float = 1
) -> Test:
    """Add `times` runs to the earlier `plays` of a one-run audit, and go on while it gains."""

    def wealths(some: Sequence[Play], epsilon: float) -> Any:
        won = np.array([each.evidence(epsilon) for each in some]).reshape(-1, 1)
        return np.logaddexp(np.log1p(-_AUDIT_STAKES), np.log(_AUDIT_STAKES) + won).sum(axis=0)

    wealth, needed, request = wealths(plays, audit.epsilon), -math.log(risk), runs.request(1)
    rng = np.random.default_rng(request.first)
    for number in range(times + _MOST_WINS):
        if audit in runs.refused or runs.is_late:
            break
        run = partial(audit.play, rng, next(runs.request(1).runs())[1], factor)
        try:
            plays.append(runs.cap.limited(run, runs.patience))
        except TooSlowError:
            plays.append(Play(canaries.nothing, {"output": Refusal(TOO_SLOW)}))
        runs.done += audit.weight
        runs.made[audit] += 1
        if isinstance(refusal := plays[-1].witness.get("output"), Refusal) and not number:
            runs.refused[audit] = refusal
        wealth += wealths(plays[-1:], audit.epsilon)
        total = log_mean_exp(wealth)
        if total >= needed or (number + 1 >= times and total < len(plays) / 4 - 0.5):
            break
    if log_mean_exp(wealth) < needed:
        return Test(audit, 0.0, False, len(plays), risk)
    bound = greatest(lambda epsilon: log_mean_exp(wealths(plays, epsilon)) >= needed)
    best = max(plays, key=lambda each: each.evidence(audit.epsilon))
    return Test(audit, bound, True, len(plays), risk, witness=best.witness)

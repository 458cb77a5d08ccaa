"""Definition 2.1 on known laws; the oracle and the reduction from exact output probabilities."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np

from proofs_as_tests.check import Cases, Context, Scope, example_based, exhaustive, needs
from proofs_as_tests.checks.privacy.exact_law import exact_law
from proofs_as_tests.rigs.faults import FaultyReduction, UnlimitedOracle, oracle_with
from proofs_as_tests.rigs.scripted import ScriptedDraws, Watcher, fine_schedule
from proofs_as_tests.strategies import every_database
from proofs_as_tests.targets.model import as_part
from spec import model
from spec.database import Database, adjacent
from spec.distributions import Distribution
from spec.exponentials import ExpSum
from spec.protocols import NoiseSource, Reply, Synopsis, ThresholdOracle
from spec.queries import Conjunctions, Query
from spec.statement import Holds, Verdict, all_of, require
from spec.statements.privacy import Law, check_privacy

QUERIES = Conjunctions(2, 2)
A, B, BOTH = 0b01, 0b10, 0b11
HALF = Fraction(1, 2)
# The margin is 1/5, under one count on these databases, so noise of n + 1 passes every cut-off.
TOLERANCE = Fraction(3, 10)
_A_HAIR = 1 + Fraction(1, 10**6)


def _response(loss: Fraction, bit: int) -> Law:
    """Randomised response, whose privacy loss is exactly `loss`."""
    return Law({bit: ExpSum.of(1, loss), 1 - bit: ExpSum.of(1)}, ExpSum.of(1, loss) + ExpSum.of(1))


def _coin(exponent: Fraction) -> Law:
    """Heads with probability e^(−exponent)."""
    heads = ExpSum.of(1, -exponent)
    return Law({"heads": heads, "tails": ExpSum.of(1) - heads}, ExpSum.of(1))


@example_based("privacy-yardstick", "definition-2.1", subject=check_privacy)
def privacy_yardstick(judge: Callable[..., Verdict], context: Context) -> Cases:
    """Known privacy losses are judged exactly."""
    hair, none = Fraction(1, 10**30), Fraction(0)

    def known() -> Iterator[tuple[Law, Law, Fraction, Fraction, bool]]:
        for loss in (Fraction(1, 10), Fraction(1), Fraction(5)):
            pair = _response(loss, 0), _response(loss, 1)
            yield *pair, loss, none, True
            yield *pair, loss - hair, none, False
            yield *pair, loss - hair, hair, True
            # Heads is e^loss times as likely one way round; tails hardly differs.
            for one, other in product([_coin(9 + none), _coin(9 + loss)], repeat=2):
                yield one, other, loss, none, True
                yield one, other, loss / 2, none, one == other

    yield Scope("coins of known loss, on it and 10^-30 past it", least=33)
    for first, second, epsilon, delta, private in known():
        yield require(
            (judge(first, second, epsilon, delta) == Holds()) == private,
            "private" if private else "not private",
            "the opposite verdict",
            first={outcome: str(weight) for outcome, weight in first.weights.items()},
            second={outcome: str(weight) for outcome, weight in second.weights.items()},
            epsilon=epsilon,
            delta=delta,
        )


@privacy_yardstick.broken("privacy-with-tolerance")
def _with_tolerance(first: Law, second: Law, epsilon: Fraction, delta: Fraction) -> Verdict:
    """Probabilities are compared with a tolerance of 10^-12."""
    return check_privacy(first, second, epsilon + Fraction(1, 10**12), delta)


def _ask(oracle: ThresholdOracle, queries: Sequence[int], threshold: Fraction) -> tuple[str, ...]:
    return tuple(Reply(reply).name for reply in oracle.ask(queries, threshold))


def _once(oracle: ThresholdOracle) -> Hashable:
    """a at 1/2"""
    return _ask(oracle, [A], HALF)


def _repeating(oracle: ThresholdOracle) -> Hashable:
    """a twice in one call at 1/2, then again at 1/4"""
    return _ask(oracle, [A, A], HALF) + _ask(oracle, [A], Fraction(1, 4))


def _greedy(oracle: ThresholdOracle) -> Hashable:
    """a, b and a & b at 1/2"""
    return _ask(oracle, [A, B, BOTH], HALF)


def _adaptive(oracle: ThresholdOracle) -> Hashable:
    """a at 1/2; then b at 3/4 if that was above, and otherwise a & b at 1/4"""
    first = _ask(oracle, [A], HALF)
    if first == ("ABOVE",):
        return first + _ask(oracle, [B], Fraction(3, 4))
    return first + _ask(oracle, [BOTH], Fraction(1, 4))


ANALYSTS = ((_once, 1), (_repeating, 1), (_greedy, 2), (_adaptive, 2))


def _all_pairs(
    mechanism: Callable[[Database, NoiseSource], Hashable],
    rows: int,
    epsilon: Fraction,
    **witness: object,
) -> Iterator[Verdict]:
    databases = [d for d in every_database(QUERIES.columns, rows) if d.size == rows]
    laws = {d: exact_law(partial(mechanism, d), reach=rows + 1) for d in databases}
    for first, second in combinations(databases, 2):
        if adjacent(first, second):
            verdict = check_privacy(laws[first], laws[second], epsilon)
            yield all_of([verdict], first=first, second=second, epsilon=epsilon, **witness)


@exhaustive("oracle-exact-privacy", "lemma-4.1", part="oracle")
def oracle_exact_privacy(make: Callable[..., ThresholdOracle], context: Context) -> Cases:
    """Exact probabilities of the replies are within e^ε."""
    needs(make, "noise")
    most = context.size(2, 4)

    def transcript(analyst: Any, settings: Any, database: Database, noise: NoiseSource) -> Any:
        return analyst(make(database, QUERIES, TOLERANCE, *settings, noise=noise))

    scope = f"every adjacent pair of up to {most} rows on 2 columns, against 4 analysts"
    yield Scope(scope, least=100)
    epsilons = Fraction(1), Fraction(7, 3)
    for rows, (analyst, budget), epsilon in product(range(1, most + 1), ANALYSTS, epsilons):
        mechanism = partial(transcript, analyst, (budget, epsilon))
        yield from _all_pairs(mechanism, rows, epsilon, asked=analyst.__doc__, b=budget)


@oracle_exact_privacy.broken("oracle-fresh-noise", as_part)
class _FreshNoise(model.Oracle):
    """A repeated query gets fresh noise."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        self.noisy_answers.pop(query, None)
        return super().ask_one(query, threshold)


@oracle_exact_privacy.broken("oracle-true-margin", as_part)
class _TrueMargin(model.Oracle):
    """'Too close' is decided on the true answer."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        reply = super().ask_one(query, threshold)
        close = abs(self.database.answer(self.queries, query) - threshold) < 2 * self.tolerance / 3
        return Reply.TOO_CLOSE if close and reply != Reply.SPENT else reply


for name, fault, twin in (
    ("halved-noise", "The noise has half its scale.", oracle_with("epsilon", 2)),
    ("noise-a-hair-short", "The noise is a millionth too small.", oracle_with("epsilon", _A_HAIR)),
    ("no-budget", "The budget is never enforced.", as_part(UnlimitedOracle)),
):
    oracle_exact_privacy.twin(f"oracle-{name}", fault, twin)


@exhaustive("reduction-exact-privacy", "lemma-4.4", part="reduction")
def reduction_exact_privacy(reduction: Callable[..., Synopsis], context: Context) -> Cases:
    """Exact probabilities of the synopses are within e^ε."""
    needs(reduction, "noise")
    most, epsilon = context.size(2, 4), Fraction(1)
    distribution = Distribution.uniform([A, B, BOTH])

    def output(
        draws: Sequence[int], probes: Sequence[int], database: Database, noise: NoiseSource
    ) -> Hashable:
        fine = fine_schedule(len(draws), len({*draws, *probes}), thresholds=3)
        schedule = replace(fine, subsample_size=database.size, tolerance=TOLERANCE, stop_below=HALF)
        drawn, rng = ScriptedDraws(distribution, draws), np.random.default_rng(0)
        synopsis = reduction(
            database, QUERIES, drawn, Watcher(probes), schedule, epsilon, rng, noise=noise
        )
        return tuple(map(str, synopsis(list(QUERIES))))

    scope = f"every adjacent pair of up to {most} rows on 2 columns, for 3 sets of draws"
    yield Scope(scope, least=50)
    for rows in range(1, most + 1):
        for draws, probes in (([A], []), ([A, A, B], []), ([A], [BOTH])):
            mechanism = partial(output, draws, probes)
            yield from _all_pairs(mechanism, rows, epsilon, draws=draws, evaluated=probes)


reduction_exact_privacy.twin(
    "reduction-halved-noise", "The oracle spends 2ε.", FaultyReduction(overspend=2)
)
reduction_exact_privacy.twin(
    "reduction-stops-on-true-answers",
    "Early termination is decided on the true answers.",
    FaultyReduction(stops_on_true_answers=True),
)

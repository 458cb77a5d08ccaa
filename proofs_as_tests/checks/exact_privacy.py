"""Privacy of the oracle and of the whole reduction, from exact output probabilities."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations, combinations_with_replacement

import numpy as np

from proofs_as_tests.check import Check, Context, Finding, for_each, needs
from proofs_as_tests.exact_law import exact_law
from proofs_as_tests.scripted import ScriptedDraws, Watcher
from spec.database import Database, adjacent
from spec.distributions import Distribution
from spec.protocols import NoiseSource, Reply, Synopsis, ThresholdOracle
from spec.queries import Conjunctions
from spec.schedule import Schedule
from spec.statement import Evidence, Verdict, all_of
from spec.statements.definitions import check_privacy

QUERIES = Conjunctions(2, 2)
A, B, BOTH = 0b01, 0b10, 0b11
HALF = Fraction(1, 2)
# The margin is 1/5, under one count on these databases, so noise of n + 1 passes every cut-off.
TOLERANCE = Fraction(3, 10)


def _all_pairs(
    mechanism: Callable[[Database, NoiseSource], Hashable],
    rows: int,
    epsilon: Fraction,
    **witness: object,
) -> Iterator[Verdict]:
    every = combinations_with_replacement(range(2**QUERIES.columns), rows)
    databases = [Database.from_rows(QUERIES.columns, items) for items in every]
    laws = {d: exact_law(partial(mechanism, d), reach=rows + 1) for d in databases}
    for first, second in combinations(databases, 2):
        if adjacent(first, second):
            verdict = check_privacy(laws[first], laws[second], epsilon)
            yield all_of([verdict], first=first, second=second, epsilon=epsilon, **witness)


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


def _oracle_privacy(make: Callable[..., ThresholdOracle], context: Context) -> Finding:
    needs(make, "noise")
    most = context.size(2, 4)

    def transcript(
        analyst: Callable[[ThresholdOracle], Hashable],
        budget: int,
        epsilon: Fraction,
        database: Database,
        noise: NoiseSource,
    ) -> Hashable:
        return analyst(make(database, QUERIES, TOLERANCE, budget, epsilon, noise=noise))

    verdicts = (
        verdict
        for rows in range(1, most + 1)
        for analyst, budget in ANALYSTS
        for epsilon in (Fraction(1), Fraction(7, 3))
        for verdict in _all_pairs(
            partial(transcript, analyst, budget, epsilon),
            rows,
            epsilon,
            asked=analyst.__doc__,
            b=budget,
        )
    )
    scope = f"every adjacent pair of up to {most} rows on 2 columns, against 4 analysts"
    return for_each(verdicts, scope=scope, least=100)


def _reduction_privacy(reduction: Callable[..., Synopsis], context: Context) -> Finding:
    needs(reduction, "noise")
    most, epsilon = context.size(2, 4), Fraction(1)
    distribution = Distribution.uniform([A, B, BOTH])

    def output(
        draws: Sequence[int], probes: Sequence[int], database: Database, noise: NoiseSource
    ) -> Hashable:
        schedule = Schedule(
            subsample_size=database.size,
            thresholds=3,
            learner_gamma=HALF,
            learner_beta=HALF,
            b_iter=len(draws),
            b_total=len({*draws, *probes}),
            tolerance=TOLERANCE,
            stop_below=HALF,
        )
        drawn, rng = ScriptedDraws(distribution, draws), np.random.default_rng(0)
        synopsis = reduction(
            database, QUERIES, drawn, Watcher(probes), schedule, epsilon, rng, noise=noise
        )
        return tuple(map(str, synopsis(list(QUERIES))))

    verdicts = (
        verdict
        for rows in range(1, most + 1)
        for draws, probes in (([A], []), ([A, A, B], []), ([A], [BOTH]))
        for verdict in _all_pairs(
            partial(output, draws, probes), rows, epsilon, draws=draws, evaluated=probes
        )
    )
    scope = f"every adjacent pair of up to {most} rows on 2 columns, for 3 sets of draws"
    return for_each(verdicts, scope=scope, least=50)


CHECKS = (
    Check(
        "oracle-exact-privacy",
        "lemma-4.1",
        Evidence.EXHAUSTIVE,
        "Exact probabilities of the replies are within e^ε",
        _oracle_privacy,
        part="oracle",
    ),
    Check(
        "reduction-exact-privacy",
        "lemma-4.4",
        Evidence.EXHAUSTIVE,
        "Exact probabilities of the synopses are within e^ε",
        _reduction_privacy,
        part="reduction",
    ),
)

"""Record and replay: a mechanism must learn of the data only through noise that it pays for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from impl.kernel.accounting import Ledger
from proofs_as_tests import strategies
from proofs_as_tests.audit import MechanismError, record_and_replay
from proofs_as_tests.check import (
    Check,
    Context,
    Finding,
    Runner,
    UnsupportedError,
    for_all,
    for_each,
    property_based,
)
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.rigs.scripted import Watcher
from spec.database import Database
from spec.protocols import Hypothesis, NoiseSource, Task
from spec.queries import Conjunctions, Parities
from spec.statement import Verdict, all_of
from spec.statements.paid_reads import check_charged

Pair = tuple[Database, Database]
QUERIES = Conjunctions(3, 3)
ALL = list(QUERIES)
_ONES = Database.from_weights(3, {0b111: 20, 0b010: 11, 0: 10})
# A complement moves the most counts, and a single flip moves the most parities.
HARDEST = [(_ONES, _ONES.replace(0, 0b111)), (_ONES, _ONES.replace(0b111, 0b110))]


def replayed(mechanism: mechanisms.Mechanism, pair: Pair, delta: Any, seed: int) -> Verdict:
    def run(side: int, noise: NoiseSource) -> Any:
        return mechanism(pair[int(side)], Ledger(1, delta), noise)

    result = record_and_replay(run, [(0, 1)], seed=seed)
    spent = result.rho if delta else result.epsilon
    if spent is None:
        raise UnsupportedError("this check adds up ε, and the part drew Gaussian noise")
    verdict = check_charged(result.leak, result.calls, spent, Ledger(1, delta).preview(1).amount)
    return all_of([verdict], database=pair[0], neighbour=pair[1], delta=delta)


def searched(mechanism: mechanisms.Mechanism, context: Context, sizes: tuple[int, int]) -> Finding:
    def checker(pair: Pair) -> Verdict:
        return replayed(mechanism, pair, 0, context.derive(repr(pair)))

    scope = "adjacent databases on 3 columns, in both orders"
    found = for_each(map(checker, HARDEST), scope=scope)
    if found.violation or not context.size(*sizes):
        return found
    pairs = strategies.adjacent_databases(3, huge=False)
    return for_each(for_all(context, pairs, checker, context.size(*sizes)), scope=scope)


def replay_target(
    mechanism: mechanisms.Mechanism, context: Context, sizes: tuple[int, int], lack: str
) -> Finding:
    """A target may have randomness of its own, and then no replay can judge it."""
    try:
        return searched(mechanism, context, sizes)
    except MechanismError as error:
        if error.__cause__ is None:
            raise UnsupportedError(f"this check needs {lack}") from None
        raise


def replay_check(name: str, statement: str, **given: Any) -> Callable[[Runner], Check]:
    """Name and register a check by replay; `given` is its part or its subject."""
    title = "It reads the data only through noise that it pays for"
    return property_based(f"{name}-replay", statement, title=title, **given)


@property_based("learner-replay", "lemma-4.4", part="learner")
def learner_replay(make: Any, context: Context) -> Finding:
    """Its hypothesis depends on the labels, and not on the database.

    The learner runs inside privlearn's reduction, which has the database within its reach.
    """
    for queries in (QUERIES, Parities(3)):
        if make(queries) is not None:
            mechanism = mechanisms.learning(partial(make, queries), queries, ALL)
            return replay_target(mechanism, context, (10, 200), "a learner that `rng` fixes")
    raise UnsupportedError("the target has no learner for conjunctions or parities")


class _Peeking(Watcher):
    """Answers from the counts, which it finds through the private attributes of its oracle."""

    def learn(self, task: Task, oracle: Any, rng: np.random.Generator) -> Hypothesis:
        data = oracle._oracle._kernel._vault.counts
        return lambda asked: [int(c >= task.threshold * data.size) for c in data.count(asked)]


learner_replay.twin("learner-reads-database", "It reads the database.", lambda _: _Peeking())

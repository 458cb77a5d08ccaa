"""What privacy limits whatever the noise: the queries that get a label, and a release's shape."""

import math
import numbers
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from proofs_as_tests.check import (
    Cases,
    Context,
    InconclusiveError,
    Scope,
    property_based,
    statistical,
)
from proofs_as_tests.checks.reduction.trials import Reduction, Trial
from proofs_as_tests.rigs.blackbox import FALLBACK_DELTA, released, released_queries, seed_for
from proofs_as_tests.rigs.faults import SOUND, with_argument
from proofs_as_tests.rigs.scripted import Watcher
from proofs_as_tests.targets import skeleton
from spec.database import Database
from spec.protocols import Hypothesis, RestrictedOracle, Synopsis, Task
from spec.queries import Conjunctions, Query
from spec.statement import Holds, NotMet, Verdict, Violated, require

_EPSILON = Fraction(1, 4)
RUNS = 20


@dataclass
class _Glutton(Watcher):
    """A learner that evaluates every query, whatever is left of the budget."""

    labelled: set[Query] = field(default_factory=set)
    at_once: bool = False

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        self.labelled.update(oracle.examples.queries)
        # In another order at each threshold, so that a budget for each one would show.
        self.probes = self.probes[::-1]
        for batch in [self.probes] if self.at_once else [[query] for query in self.probes]:
            with suppress(Exception):  # Any refusal will do.
                answers = zip(batch, oracle.evaluate(batch), strict=False)
                self.labelled.update(query for query, (_, label) in answers if label is not None)
        return lambda asked: [0] * len(asked)


@property_based("reduction-budget", "lemma-4.4", part="reduction")
def reduction_budget(reduction: Reduction, context: Context) -> Cases:
    """No learner gets labels for more than b_total queries."""

    def verdict(columns: int, b_iter: int, b_total: int, at_once: bool = False) -> Verdict:
        queries, full = Conjunctions(columns, columns), 2**columns - 1
        database = Database.from_rows(columns, [full, full >> 1, full >> 2, full >> 3, 0])
        trial = Trial(database, queries, dict.fromkeys(queries, 1), Fraction(1), Fraction(1, 10))
        learner = _Glutton(list(queries), at_once=at_once)
        schedule = replace(trial.schedule, b_iter=b_iter, b_total=b_total)
        seeded = partial(reduction, **seed_for(reduction, context, trial))
        try:
            trial.run(seeded, learner, schedule)([0])
        except Exception:
            # Ending the run is a fair answer to a learner like this, or to too many draws.
            if not learner.labelled and b_iter <= b_total and columns == 4:
                raise
        return require(
            len(learner.labelled) <= b_total,
            f"labels for at most b_total = {b_total} distinct queries",
            f"labels for {len(learner.labelled)}",
            **trial.witness(schedule),
            labelled=learner.labelled,
        )

    cases = [(4, b_iter, b_iter + more, False) for b_iter in (1, 2, 5) for more in (0, 1, 4)]
    cases += [(4, 2, 5, True), (4, 12, 5, False), (9, 150, 300, False), (9, 400, 300, True)]
    scope = "a learner that evaluates every query, and draws beyond the budget, up to b_total = 300"
    yield Scope(scope)
    yield from (verdict(*case) for case in cases)


reduction_budget.twin(
    "reduction-loose-budget",
    "The oracle's budget is b_total for each threshold.",
    with_argument(SOUND["reduction"], 4, lambda s: replace(s, b_total=s.b_total * s.thresholds)),
)


def _flaw(release: Any, context: Context, database: Database, run: int) -> str | None:
    """What keeps one run from giving a finite number for each query."""
    try:
        answers = released(
            release, database, 2, _EPSILON, **seed_for(release, context, (database, run))
        )
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    wanted = len(released_queries(database.columns, 2))
    if len(answers) != wanted:
        return f"{len(answers)} answers to {wanted} queries"
    bad = [a for a in answers if not isinstance(a, numbers.Real) or not math.isfinite(a)]
    return f"the answer {bad[0]!r}" if bad else None


@statistical("release-shape", "definition-2.1", part="release")
def release_shape(release: Any, context: Context) -> Cases:
    """Which queries get an answer does not depend on the rows.

    A release may refuse for a public reason, but not on one database and never on the next.
    """
    flaws, held = [], False

    def verdict(first: Database, second: Database) -> Verdict:
        seen = [_flaw(release, context, database, 0) for database in (first, second)]
        if not any(seen):
            return Holds()
        flaws.append(seen[0] or seen[1])
        failing, working = (first, second) if seen[0] else (second, first)
        if all(seen) or not all(
            _flaw(release, context, failing, run) and not _flaw(release, context, working, run)
            for run in range(1, RUNS + 1)
        ):
            return NotMet("it fails on both databases")
        expected = "a number for every query on a database, as on its neighbour"
        observed = f"in each of {RUNS} runs a failure, such as {flaws[-1]}"
        return Violated(expected, observed, {"database": failing, "neighbour": working})

    # Under ε-privacy, failing on one side and working on the other has probability at most e^ε/4.
    risk = 6 * (math.exp(_EPSILON) / 4 + FALLBACK_DELTA) ** RUNS
    yield Scope("constant columns against one row that differs", false_alarm=risk)
    for rows in (4, 10**4):
        for common, rare in ((0b000, 0b100), (0b111, 0b011), (0b001, 0b110)):
            database = Database.from_weights(3, {common: rows})
            yield (judged := verdict(database, database.replace(common, rare)))
            held |= judged == Holds()
    if not held:
        raise InconclusiveError(f"the release failed on every table, as with {flaws[-1]}")


@release_shape.broken("release-learnt-columns")
def _columns_seen(
    database: Database, way: int, epsilon: Fraction, seed: int | None = None
) -> Synopsis:
    """It answers only about columns in which it has seen a 1."""
    seen = 0
    for item, _ in database.entries:
        seen |= item
    synopsis = skeleton.release(database, way, epsilon, seed=seed)
    return lambda asked: synopsis([query for query in asked if query & seen == query])

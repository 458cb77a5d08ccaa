"""Figure 1's noise in anyone's oracle: its scale, and that no two queries share it."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from proofs_as_tests.check import Context, Finding, for_each, needs_pure, statistical
from proofs_as_tests.rigs.blackbox import MakeOracle, replies, seed_for
from proofs_as_tests.rigs.faults import SOUND, oracle_with
from proofs_as_tests.rigs.scripted import ScriptedNoise
from proofs_as_tests.rigs.sweeps.settings import Setting
from proofs_as_tests.rigs.sweeps.tails import noise_reaches
from proofs_as_tests.targets.ours import add_noise
from spec.database import Database
from spec.protocols import Reply
from spec.queries import Conjunctions, Parities
from spec.statement import Verdict, require

_TIES = 16


def _tails(make: MakeOracle, setting: Setting, depth: int, **seed: int) -> Any:
    """Every query has one count, and is asked just short of `depth` above it and below it."""
    rows, queries = setting.rows, setting.queries
    count = {"zero": 0, "full": rows, "rare": 1}.get(setting.data, rows // 2)
    database = Database.from_weights(
        setting.columns, {0: rows - count, 2**setting.columns - 1: count}
    )
    given = setting.query_class, Fraction(1, 16 * rows), len(queries)
    oracle = make(database, *given, setting.epsilon, **seed)
    batches = [[query] for query in queries] if setting.asking == "singly" else [queries]
    short = depth - Fraction(1, 4)
    return np.array(
        [
            [reply == label for batch in batches for reply in oracle.ask(list(batch), cut / rows)]
            for label, cut in ((Reply.ABOVE, count + short), (Reply.BELOW, count - short))
            if 0 < cut < rows
        ]
    )


@statistical("oracle-noise-scale", "figure-1", part="oracle")
def oracle_noise_scale(make: MakeOracle, context: Context) -> Finding:
    """The noise has a scale of at least b/ε."""
    return noise_reaches("oracle", _tails, make, context)


oracle_noise_scale.twin(
    "oracle-scale-short", "It uses 4/5 of the scale.", oracle_with("epsilon", Fraction(5, 4))
)


@oracle_noise_scale.broken("oracle-scale-capped")
def _capped(*arguments: Any, seed: int | None = None) -> Any:
    """Its noise is sized for at most 300 queries."""
    *first, budget, epsilon = arguments
    return SOUND["oracle"](*first, budget, epsilon * max(1, Fraction(budget, 300)), seed=seed)


@oracle_noise_scale.broken("oracle-half-for-parities")
def _halved(*arguments: Any, seed: int | None = None) -> Any:
    """For parities it has half the noise, as if a row moved only half of those asked."""
    *first, epsilon = arguments
    return SOUND["oracle"](*first, epsilon * (1 + isinstance(first[1], Parities)), seed=seed)


@oracle_noise_scale.broken("oracle-redrawn-into-range")
def _redrawn(database: Database, *rest: Any) -> Any:
    """A noisy count below 0 or above the number of rows is drawn again."""

    def offset(count: int, scale: Fraction) -> int:
        while not 0 <= (noisy := add_noise([count], scale)[0]) <= database.size:
            pass
        return noisy - count

    return SOUND["oracle"](database, *rest, noise=ScriptedNoise(offset))


@statistical("oracle-separate-noise", "figure-1", part="oracle")
def oracle_separate_noise(make: MakeOracle, context: Context) -> Finding:
    """Each query has its own noise.

    All the queries have one count, and are split by thresholds until each noisy count stands alone.
    Noise of scale s has no value with a probability above 1/s, so the i-th ties with an earlier one
    with probability at most i/s. For m queries, t ties have probability at most (m²/2s)^t / t!.
    """
    needs_pure(make)
    rows, epsilon, budget = 2**36, Fraction(1, 100), 20_000

    def verdict(klass: Conjunctions, singly: bool) -> Verdict:
        asked = list(klass)[1:]
        database = Database.from_weights(
            klass.columns, {0: rows // 2, 2**klass.columns - 1: rows // 2}
        )
        given = database, klass, Fraction(1, 16 * rows), budget, epsilon
        oracle = make(*given, **seed_for(make, context, klass))
        for query in asked if singly else ():
            oracle.ask([query], Fraction(1, 2))
        groups, tied = [(asked, rows // 2 - 2**33, rows // 2 + 2**33)], list[list[int]]()
        while groups and sum(len(group) - 1 for group in tied) < _TIES:
            group, low, high = groups.pop()
            if len(group) > 1 and high - low == 1:
                tied.append(group)
            elif len(group) > 1:
                middle = (low + high) // 2
                said = replies(oracle, group, (middle - Fraction(1, 2)) / rows)
                above = {q for q, reply in zip(group, said, strict=True) if reply == Reply.ABOVE}
                groups.append(([q for q in group if q not in above], low, middle))
                groups.append(([q for q in group if q in above], middle, high))
        return require(
            sum(len(group) - 1 for group in tied) < _TIES,
            f"noisy counts that seldom tie, at a scale of {budget / epsilon}",
            f"ties such as that of the queries {tied[0][:4] if tied else ()}",
            **dict(
                zip(("database", "queries", "tolerance", "budget", "epsilon"), given, strict=True)
            ),
        )

    def verdicts() -> Iterator[Verdict]:
        yield verdict(Conjunctions(7, 7), True)
        yield verdict(Conjunctions(70, 1, general=True), False)
        yield verdict(Conjunctions(11, 5 + context.size(1, 6)), False)

    scope = "up to 1,485 queries with one count, in one batch and singly"
    return for_each(verdicts(), scope=scope, false_alarm=1e-12)


@oracle_separate_noise.broken("oracle-shared-noise")
def _shared_noise(*arguments: Any, seed: int | None = None) -> Any:
    """All queries get one draw."""
    draw = cache(lambda scale: add_noise([0], scale, seed=seed)[0])
    return SOUND["oracle"](*arguments, noise=ScriptedNoise(lambda _, scale: draw(scale)))

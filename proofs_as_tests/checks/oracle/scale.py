"""Figure 1's noise in anyone's oracle: its scale, and that no two queries share it."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.settings import Setting
from proofs_as_tests.check import Cases, Context, Finding, Scope, needs_pure, statistical
from proofs_as_tests.rigs.blackbox import Interview, MakeOracle, replies, seed_for, zeros_and_ones
from proofs_as_tests.rigs.faults import SOUND, oracle_with
from proofs_as_tests.rigs.scripted import ScriptedNoise
from proofs_as_tests.rigs.sweeps.tails import noise_reaches
from proofs_as_tests.targets.ours import add_noise
from spec.database import Database
from spec.protocols import Reply, ThresholdOracle
from spec.queries import Conjunctions, Parities, Query, QueryClass
from spec.statement import Verdict, require

_ROWS, _BUDGET, _EPSILON = 2**36, 20_000, Fraction(1, 100)


def _tails(make: MakeOracle, setting: Setting, depth: int, **seed: int) -> Any:
    """Every query has one count, and is asked just short of `depth` above it and below it."""
    rows, queries = setting.rows, setting.queries
    count = {"zero": 0, "full": rows, "rare": 1}.get(setting.data, rows // 2)
    database = zeros_and_ones(setting.columns, rows, count)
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


def _ties(oracle: ThresholdOracle, queries: list[Query]) -> Iterator[tuple[Query, Query]]:
    """Queries with noise of one size, found by splitting with thresholds until each is alone."""

    def reaching(group: list[Query], label: Reply, noise: Fraction) -> set[Query]:
        said = replies(oracle, group, Fraction(1, 2) + noise / _ROWS) if group else []
        return {query for query, reply in zip(group, said, strict=True) if reply == label}

    raised = reaching(queries, Reply.ABOVE, Fraction(1, 2))
    groups = [(queries, 0, _ROWS // 8)]
    while groups:
        group, low, high = groups.pop()
        if high - low == 1:
            yield from itertools.pairwise(group)
        elif len(group) > 1:
            middle = (low + high) // 2
            size = middle - Fraction(1, 2)
            larger = reaching([q for q in group if q in raised], Reply.ABOVE, size)
            larger |= reaching([q for q in group if q not in raised], Reply.BELOW, -size)
            groups.append(([q for q in group if q not in larger], low, middle))
            groups.append(([q for q in group if q in larger], middle, high))


@statistical("oracle-separate-noise", "figure-1", part="oracle")
def oracle_separate_noise(make: MakeOracle, context: Context) -> Cases:
    """Each query has its own noise.

    Noise of scale s has no size with a probability above 2/s, so the i-th query ties with an
    earlier one with probability at most 2i/s. For m queries, t ties have at most (m²/s)^t / t!.
    """
    needs_pure(make)
    chance, scale = random.Random(context.derive("classes")), _BUDGET / _EPSILON
    cases: list[tuple[QueryClass, int]] = []
    for batch in (1, chance.randint(2, 16), _BUDGET) * context.size(1, 5):
        narrow, wide = chance.randint(2, 7), chance.randint(65, 70)
        classes = Conjunctions(narrow, narrow), Parities(narrow + 1), Conjunctions(wide, 1, True)
        cases += [(queries, batch) for queries in classes]
    cases += [(Conjunctions(7, 7), 1), (Conjunctions(11, context.size(6, 11)), _BUDGET)]
    risk = context.false_alarm / len(cases)

    def verdict(queries: QueryClass, batch: int) -> Verdict:
        database = zeros_and_ones(queries.columns, _ROWS, _ROWS // 2)
        asked = [query for query in queries if database.count(queries, query) == _ROWS // 2]
        settings = database, queries, Fraction(1, 16 * _ROWS), _BUDGET, _EPSILON
        oracle = make(*settings, **seed_for(make, context, (queries, batch)))
        for start in range(0, len(asked), batch):
            oracle.ask(asked[start : start + batch], Fraction(1, 2))
        mean = len(asked) ** 2 / scale
        too_many = next(t for t in itertools.count(1) if mean**t / math.factorial(t) <= risk)
        ties = list(itertools.islice(_ties(oracle, asked), too_many))
        return require(
            len(ties) < too_many,
            f"fewer than {too_many} ties in the size of the noise, at a scale of {scale}",
            f"ties such as those of the queries {ties[:4]}",
            **vars(Interview(*settings, [])),
            batch=batch,
        )

    scope = "generated classes of 3 to 1,485 queries with one count, asked singly and in batches"
    yield Scope(scope, false_alarm=context.false_alarm)
    yield from itertools.starmap(verdict, cases)


def _reusing(signs: Sequence[int], period: int) -> MakeOracle:
    """An oracle that goes round `period` draws, and takes the next of `signs` for each query."""

    def make(*arguments: Any, seed: int | None = None) -> Any:
        draws = cache(lambda scale: itertools.cycle(add_noise([0] * period, scale, seed=seed)))
        sign = itertools.cycle(signs)
        noise = ScriptedNoise(lambda _, scale: next(sign) * next(draws(scale)))
        return SOUND["oracle"](*arguments, noise=noise)

    return make


for name, fault, twin in (
    ("shared-noise", "All queries get one draw.", _reusing([1], 1)),
    ("mirrored-noise", "It uses 1,001 draws, and then their negatives.", _reusing([1, -1], 1001)),
):
    oracle_separate_noise.twin(f"oracle-{name}", fault, twin)

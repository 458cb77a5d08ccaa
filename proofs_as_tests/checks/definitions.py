"""Definitions 3.1 and 3.3: the yardsticks on cases of known answer, and anyone's whole release."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from itertools import cycle, product
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.settings import Reach, counts
from proofs_as_tests.check import (
    Cases,
    Context,
    Finding,
    Scope,
    UnsupportedError,
    accepts,
    best_of,
    example_based,
    property_based,
    statistical,
    witnessed,
)
from proofs_as_tests.rigs.blackbox import (
    FALLBACK_DELTA,
    grown,
    released_queries,
    seed_for,
    unless_refused,
)
from proofs_as_tests.rigs.cap import capped
from proofs_as_tests.rigs.sweeps.reach import reach_of
from proofs_as_tests.targets import skeleton
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Synopsis
from spec.queries import Conjunctions, Query, coordinates
from spec.statement import Holds, NotMet, Verdict, Violated, require
from spec.statements.definitions import check_accuracy, check_sample

# Columns that nest, exclude each other and are independent, so that neither a product of the
# columns' shares nor a mix-up of the columns passes.
_TABLES = (
    Database.from_weights(4, {0b0001: 2, 0b0011: 3, 0b0111: 4, 0b1111: 1}),
    Database.from_weights(4, {0b1100: 5, 0b0011: 5}),
    Database.from_weights(4, {0b1110: 9, 0b1000: 1, 0b1011: 2}),
)
ALPHA, BETA, GAMMA = Fraction(1, 5), Fraction(1, 4), Fraction(1, 5)
SIZES = (10**4, 10**6, 10**12, 10**18)


@statistical("sampling-access", "definition-3.1", subject=Distribution.sample)
def sampling_access(sample: Callable[..., Mapping[Query, int]], context: Context) -> Cases:
    """Draws follow the stated masses."""
    laws = [Distribution(dict(enumerate(w))) for w in ([1, 1], [1, 0, 3], [10**20, 10**19, 1])]
    count, rng, share = 10**6, context.rng(), context.false_alarm / len(laws)
    scope = f"{count:,} draws from each of 3 distributions"
    yield Scope(scope, least=3, false_alarm=context.false_alarm)
    for law in laws:
        yield check_sample(law, sample(law, count, rng), count, share)


sampling_access.twin(
    "sampling-ignores-weights",
    "Draws are uniform on the support.",
    lambda law, count, rng: Distribution.uniform(law.support).sample(count, rng),
)


@example_based("accuracy-yardstick", "definition-3.3", subject=check_accuracy)
def accuracy_yardstick(judge: Callable[..., Verdict], context: Context) -> Cases:
    """Known errors are judged exactly."""
    queries, database = Conjunctions(2, 2), Database.from_rows(2, [0b00, 0b01, 0b11])
    distribution = Distribution({0b01: 1, 0b10: 2, 0b11: 5})
    alpha = Fraction(1, 10)
    errors: list[Fraction | float] = [Fraction(0), alpha, -alpha - Fraction(1, 10**30), math.nan]
    yield Scope("errors of 0, α, just over α and NaN on 3 queries", least=512)
    for chosen in product(errors, repeat=3):
        off = dict(zip(distribution.support, chosen, strict=True))
        answers = {query: database.answer(queries, query) + off[query] for query in off}
        eighths = sum(distribution.weights[q] for q in off if off[q] not in errors[:2])
        for gamma in range(8):
            verdict = judge(
                lambda asked, answers=answers: [answers[query] for query in asked],
                *(database, queries, distribution, alpha, Fraction(gamma, 8)),
            )
            accurate = eighths <= gamma
            expected = "accurate" if accurate else "not accurate"
            witness = {"errors": off, "alpha": alpha, "gamma": Fraction(gamma, 8)}
            yield require((verdict == Holds()) == accurate, expected, verdict, **witness)


@accuracy_yardstick.broken("accuracy-ignores-weights")
def _unweighted(synopsis: Any, database: Any, queries: Any, law: Any, *bounds: Any) -> Verdict:
    """Wrong answers are counted, not weighed by G."""
    return check_accuracy(synopsis, database, queries, Distribution.uniform(law.support), *bounds)


def _varied_table(columns: int, way: int, rng: np.random.Generator, light: int = 0) -> Database:
    """Of a few tables with uneven weights, the one whose answers spread the most."""

    def drawn() -> Database:
        shares = rng.uniform(0.1, 1.15, columns) ** (1 / way)
        ones = rng.random((5, columns)) < shares
        rows = [sum(1 << int(i) for i in np.flatnonzero(row)) for row in ones]
        heavy = {row: (light + 1) * w for row, w in zip(rows, (1, 2, 5, 8, 13), strict=True)}
        return Database.from_weights(columns, dict.fromkeys(range(light), 1) | heavy)

    some = released_queries(columns, way)[-60:]
    tables = [drawn() for _ in range(2 if light else 12)]
    return max(tables, key=lambda table: float(np.std(counts(table, some))) / table.size)


def _far_requests(
    reach: Reach, rng: np.random.Generator
) -> Iterator[tuple[Database, int, Fraction]]:
    for epsilon, table in zip(("1/100", "20", "1/7", "3"), cycle(_TABLES)):
        yield table, 2, Fraction(epsilon)
    shapes = (70, 1), (3, 3), (6, 3), (12, 2), (2, 1), (20, 1), (5, 5), (7, 4), (40, 2)
    for columns, way in shapes:
        columns = max(reach.plain.columns, min(columns, reach.columns))
        yield _varied_table(columns, min(way, columns), rng), min(way, columns), Fraction(1)
    if reach.columns >= 12:
        yield _varied_table(12, 1, rng, light=1200), 1, Fraction(1)


@statistical("release-accuracy", "definition-3.3", part="release")
def release_accuracy(release: Any, context: Context) -> Finding:
    """With enough rows, the release is accurate where no constant is.

    The theorem promises accuracy from some size on, and so does this check ask for it.
    """
    reach, rng = reach_of("release", release, context), context.rng()
    is_huge = reach.rows >= 10**12
    requests = [(table, 2, Fraction(1)) for table in _TABLES]
    requests += _far_requests(reach, rng) if is_huge else ()
    tries = math.ceil(math.log(context.false_alarm / (len(requests) + 1), BETA))

    def one_run(database: Database, way: int, epsilon: Fraction, **given: Any) -> Verdict:
        synopsis = release(database, way, epsilon, **given)
        if database.entries[0][0] == _TABLES[1].entries[0][0] and epsilon == 1:
            release(grown(_TABLES[2], database.size), way, epsilon, **given)
        asked = released_queries(database.columns, way)
        asked = [asked[place] for place in rng.permutation(len(asked))]
        answers = dict(zip(asked, synopsis(list(asked)), strict=False))
        judged = database, Conjunctions(database.columns, way), Distribution.uniform(asked)
        verdict = check_accuracy(
            lambda some: [answers.get(q, math.nan) for q in some], *judged, ALPHA, GAMMA
        )
        return witnessed(verdict, database=database, way=way, epsilon=epsilon, **given)

    def verdict(table: Database, way: int, epsilon: Fraction, **delta: Fraction) -> Verdict:
        true = np.sort(counts(table, released_queries(table.columns, way)))
        within_reach = true.searchsorted(true + 0.4 * table.size, "right") - np.arange(len(true))
        if within_reach.max() >= 0.8 * len(true):
            return NotMet("a constant would pass")
        misses, refusals = [], []
        for rows in SIZES[2:] if is_huge else SIZES[:2]:
            seeds = (seed_for(release, context, (table, rows, epsilon, n)) for n in range(tries))
            run = partial(one_run, grown(table, rows), way, epsilon, **delta)
            try:
                if not isinstance(judged := best_of(run(**seed) for seed in seeds), Violated):
                    return Holds()
                misses.append(judged)
            except Exception as error:  # Too few rows for its theorem, or too many for its types.
                refusals.append(error)
        if not misses and (table in _TABLES and epsilon == 1 and not delta):
            raise refusals[0]
        if not misses:
            return NotMet(f"the release refused: {refusals[0]}")
        observed = f"more in all {tries} runs at each size; in one run {misses[0].observed}"
        return replace(misses[0], observed=observed)

    cases = [partial(verdict, *request) for request in requests]
    usual, large = cases[: len(_TABLES)], cases[len(_TABLES) :]
    usual += [partial(usual[-1], delta=FALLBACK_DELTA)] if accepts(release, "delta") else []
    text = f"(α, β, γ) = ({ALPHA}, {BETA}, {GAMMA}), " + (
        f"with ε from 0.01 to 20 and up to {reach.columns} columns, at 10^12 or 10^18 rows"
        if is_huge
        else "at ε = 1 on three tables of 4 columns, at 10^4 or 10^6 rows"
    )
    return capped(release, context, Scope(text, len(_TABLES), context.false_alarm), usual, large)


@release_accuracy.broken("release-independent-columns")
def _independent_columns(
    database: Database, way: int, epsilon: Fraction, seed: int | None = None
) -> Synopsis:
    """It multiplies the columns' shares."""
    shares = skeleton.release(database, 1, epsilon, seed=seed)
    return lambda asked: [math.prod(shares([1 << i for i in coordinates(q)])) for q in asked]


@property_based("release-repeats", "definition-3.3", part="release")
def release_repeats(release: Any, context: Context) -> Finding:
    """The synopsis is a function: asked again, it gives the same answers to within two rows."""
    reach = reach_of("release", release, context)

    def verdict(columns: int, way: int, copies: int = 1) -> Verdict:
        setting = reach.fit(replace(reach.plain, columns=columns, way=way, epsilon=Fraction(1, 20)))
        database, asked = setting.pair[0], setting.queries
        seed = seed_for(release, context, setting)
        synopsis = release(database, setting.way, setting.epsilon, **seed)
        first: dict[Query, Any] = {}
        batches = [asked * copies, asked, asked[::-1], *([query] for query in asked[:3] * 400)]
        for batch in batches[: 20 if len(asked) > 9 else None]:
            for query, answer in zip(batch, synopsis(list(batch)), strict=True):
                if abs(answer - first.setdefault(query, answer)) > max(2 / database.size, 1e-9):
                    witness = {**setting.shown(), "database": database, "query": query, **seed}
                    return Violated(f"{first[query]}, as at first", str(answer), witness)
        return Holds()

    shapes = (3, 1), (2, 2, 3), (8, 4), (13, 13)
    first, *large = (partial(unless_refused, verdict, *shape) for shape in shapes)
    scope = Scope("up to 8,191 queries, in several batches", least=0)
    found = capped(release, context, scope, [first], large)
    if not found.cases:
        raise UnsupportedError("the release answers nothing twice")
    return found


@release_repeats.broken("release-batch-repeats")
def _batched(database: Database, way: int, epsilon: Fraction) -> Synopsis:
    """A new query that one batch repeats is measured each time."""
    kept: dict[Query, Any] = {}

    def synopsis(asked: Any) -> list[Any]:
        measured = partial(skeleton.release, database, way, epsilon)
        answers = [kept[q] if q in kept else measured()([q])[0] for q in asked]
        kept.update(zip(asked, answers, strict=True))
        return answers

    return synopsis


@release_repeats.broken("release-small-cache")
def _small_cache(database: Database, way: int, epsilon: Fraction) -> Synopsis:
    """It keeps the noise of only the last 128 queries."""
    queries = Conjunctions(database.columns, way)

    @lru_cache(128)
    def answer(query: Query) -> Fraction:
        scale = queries.size / epsilon
        [noisy] = skeleton.add_noise([database.count(queries, query)], scale)
        return Fraction(noisy, database.size)

    return lambda asked: list(map(answer, asked))

"""Anyone's whole release, by any method: the shape of its output, and its accuracy."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from proofs_as_tests.blackbox import grown, released, released_queries, seed_for
from proofs_as_tests.check import Check, Context, Finding, InconclusiveError, for_each
from spec.database import Database
from spec.distributions import Distribution
from spec.queries import Conjunctions
from spec.statement import Evidence, Holds, NotMet, Verdict, Violated
from spec.statements.definitions import best_constant_error_mass, check_accuracy

ALPHA, BETA, GAMMA = Fraction(1, 5), Fraction(1, 4), Fraction(1, 5)
SIZES = (10**4, 10**6, 10**12, 10**18)
RUNS = 20
_EPSILON = Fraction(1, 4)

# Columns that nest, exclude each other and are independent, so that neither a product of the
# columns' shares nor a mix-up of the columns passes.
_TABLES = (
    Database.from_weights(4, {0b0001: 2, 0b0011: 3, 0b0111: 4, 0b1111: 1}),
    Database.from_weights(4, {0b1100: 5, 0b0011: 5}),
    Database.from_weights(4, {0b1110: 9, 0b1000: 1, 0b1011: 2}),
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


def _same_shape(release: Any, context: Context) -> Finding:
    """A release may refuse for a public reason, but not on one database and never on the next."""
    flaws = []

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

    def verdicts() -> Iterator[Verdict]:
        for rows in (4, 10**4):
            for common, rare in ((0b000, 0b100), (0b111, 0b011), (0b001, 0b110)):
                database = Database.from_weights(3, {common: rows})
                yield verdict(database, database.replace(common, rare))

    try:
        finding = for_each(verdicts(), scope="constant columns against one row that differs")
    except InconclusiveError:
        raise InconclusiveError(f"the release failed on every table, as with {flaws[-1]}") from None
    # Under ε-privacy, failing on one side and working on the other has probability at most e^ε/4.
    return replace(finding, false_alarm=6 * (math.exp(_EPSILON) / 4) ** RUNS)


def _accurate(release: Any, context: Context) -> Finding:
    """The theorem promises accuracy from some size on, and so does this check ask for it."""
    tries = math.ceil(math.log(context.false_alarm / len(_TABLES), BETA))
    queries, asked = Conjunctions(4, 2), released_queries(4, 2)
    uniform = Distribution.uniform(asked)

    def one_run(database: Database, run: int) -> Verdict:
        seed = seed_for(release, context, (database, run))
        answers = dict(zip(asked, released(release, database, 2, Fraction(1), **seed), strict=True))
        return check_accuracy(
            lambda some: [answers[q] for q in some], database, queries, uniform, ALPHA, GAMMA
        )

    def verdict(table: Database) -> Verdict:
        if best_constant_error_mass(table, queries, uniform, ALPHA) <= GAMMA:
            return NotMet("a constant would pass")
        misses, refusals = [], []
        for rows in SIZES:
            try:
                runs = []
                for run in range(tries):
                    runs.append(one_run(grown(table, rows), run))
                    if not isinstance(runs[-1], Violated):
                        return Holds()
                misses.append(runs[-1])
            except Exception as error:  # Too few rows for its theorem, or too many for its types.
                refusals.append(error)
        if not misses:
            raise refusals[0]
        assert isinstance(misses[-1], Violated)
        observed = f"more in all {tries} runs at each size; in the last run {misses[-1].observed}"
        return replace(misses[-1], observed=observed)

    scope = (
        f"(α, β, γ) = ({ALPHA}, {BETA}, {GAMMA}) at ε = 1 on three tables of 4 columns, each at "
        "one of the sizes 10^4, 10^6, 10^12 and 10^18"
    )
    finding = for_each(map(verdict, _TABLES), scope=scope, least=len(_TABLES))
    return replace(finding, false_alarm=len(_TABLES) * float(BETA) ** tries)


CHECKS = (
    Check(
        "release-shape",
        "definition-2.1",
        Evidence.STATISTICAL,
        "Which queries get an answer does not depend on the rows",
        _same_shape,
        part="release",
    ),
    Check(
        "release-accuracy",
        "definition-3.3",
        Evidence.STATISTICAL,
        "With enough rows, the release is accurate where no constant is",
        _accurate,
        part="release",
    ),
)

"""Calls of a target's parts for checks that see only what comes out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from proofs_as_tests.check import Context, accepts
from proofs_as_tests.targets.command import CommandError
from spec.database import Database
from spec.protocols import Reply, ThresholdOracle
from spec.queries import Conjunctions, Query, QueryClass
from spec.statement import NotMet, Verdict
from spec.statements.oracle import Exchange

Part = Callable[..., Any]
MakeOracle = Callable[..., ThresholdOracle]

PRIVACY_OF = {"oracle": "lemma-4.1", "reduction": "lemma-4.4", "release": "definition-2.1"}
"""The statement that says that a part is private."""

RARE = 1e-15
"""The β of Lemma 4.3 in checks that take a single wrong reply for a violation."""

FALLBACK_DELTA = Fraction(1, 10**6)
"""The δ that a part gets in every check, if it refuses 0."""


def seed_for(part: Callable[..., object], context: Context, case: object) -> dict[str, int]:
    """The keyword `seed`, fixed by the run and the case, if the part takes one."""
    return {"seed": context.derive(repr(case)) % 2**31} if accepts(part, "seed") else {}


def unless_refused(verdict: Callable[..., Verdict], *case: Any, **given: Any) -> Verdict:
    """The verdict on a case so far out that a part may refuse it. A program may not crash on it."""
    try:
        return verdict(*case, **given)
    except CommandError:
        raise
    except Exception as error:
        return NotMet(f"the part refused: {error}")


def rows_for_agreement(tolerance: Fraction, budget: int, epsilon: Fraction, beta: float) -> int:
    """Rows that satisfy equation 5, with one to spare for the rounding of the logarithm."""
    return math.ceil(30 * budget * math.log(budget / beta) / (epsilon * tolerance)) + 1


def zeros_and_ones(columns: int, rows: int, ones: int) -> Database:
    """Rows of zeros and rows of ones, so every conjunction but the empty one counts `ones`."""
    return Database.from_weights(columns, {0: rows - ones, 2**columns - 1: ones})


def grown(database: Database, rows: int) -> Database:
    """A database with the same answers and at least this many rows."""
    return database.scaled(-(-rows // database.size))


def replies(oracle: ThresholdOracle, queries: Sequence[Query], threshold: Fraction) -> list[Reply]:
    """What the oracle says, or an error that names what is wrong with its shape."""
    said, known = list(oracle.ask(list(queries), threshold)), list(Reply)
    if len(said) != len(queries) or not all(reply in known for reply in said):
        raise ValueError(
            f"`ask` returned {said[:8]!r} for {len(queries)} queries. It must return one of "
            "0 (below), 1 (above), 2 (too close) and 3 (budget spent) for each"
        )
    return [known[int(reply)] for reply in said]


@dataclass(frozen=True)
class Interview:
    """An oracle's settings, and the batches that it is asked."""

    database: Database
    queries: QueryClass
    tolerance: Fraction
    budget: int
    epsilon: Fraction
    batches: list[tuple[list[Query], Fraction]]

    def transcript(self, make: MakeOracle, **given: object) -> list[Exchange]:
        """What a fresh oracle says. `given` is its `noise` or its `seed`."""
        oracle = make(
            self.database, self.queries, self.tolerance, self.budget, self.epsilon, **given
        )
        return [
            Exchange(query, threshold, reply)
            for batch, threshold in self.batches
            for query, reply in zip(batch, replies(oracle, batch, threshold), strict=True)
        ]

    def run(self, make: MakeOracle, context: Context, repeat: int = 0) -> list[Exchange]:
        """The transcript under the oracle's own noise."""
        return self.transcript(make, **seed_for(make, context, (self, repeat)))


def released_queries(columns: int, way: int) -> list[Query]:
    """What the part `release` must answer: the monotone conjunctions of 1 to `way` columns."""
    return list(Conjunctions(columns, way))[1:]


def released(
    release: Callable[..., Any], database: Database, way: int, epsilon: object, **seed: int
) -> list[Any]:
    """The answers of one release to all its queries."""
    synopsis = release(database, way, epsilon, **seed)
    return list(synopsis(released_queries(database.columns, way)))

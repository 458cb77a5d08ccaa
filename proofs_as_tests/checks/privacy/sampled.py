"""Privacy claims under the empirical tester, each set up so that a doubled ε is caught."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from proofs_as_tests.audit import audit
from proofs_as_tests.check import Check, Context, Finding, Runner, statistical
from spec.database import Database
from spec.statement import Violated, all_of
from spec.statements.paid_reads import check_sampled

Sampler = Callable[[Database, int, np.random.Generator], Sequence[Any]]
EPSILON = Fraction(3, 2)


def flipping_pair(columns: int, rows: int) -> tuple[Database, Database]:
    """One row becomes its complement, and every conjunction passes from under 1/2 to over it."""
    full = 2**columns - 1
    first = Database.from_weights(columns, {0: rows // 2 + 1, full: rows // 2})
    return first, first.replace(0, full)


def audited(
    sampler: Sampler,
    pair: tuple[Database, Database],
    context: Context,
    samples: int,
    delta: Fraction = Fraction(0),
) -> Finding:
    def mechanism(side: int, count: int, rng: np.random.Generator) -> Sequence[Any]:
        return sampler(pair[int(side)], count, rng)

    result = audit(
        mechanism,
        [(0, 1)],
        EPSILON,
        delta,
        confidence=1 - Fraction(context.false_alarm),
        samples=samples * context.size(1, 8),
        seed=context.derive("audit"),
        workers=0,
    )
    first, second = (pair[int(side)] for side in result.pair)
    judged = check_sampled(result.epsilon_lower_bound, EPSILON, result.description)
    verdict = all_of([judged], counts=result.counts, of=result.samples, on=first, against=second)
    return Finding(
        result.total_samples,
        verdict if isinstance(verdict, Violated) else None,
        scope=f"one pair of {first.size:,} rows; rare events escape any sampling test",
        false_alarm=context.false_alarm,
        measured={
            "epsilon_claimed": float(EPSILON),
            "epsilon_lower_bound": result.epsilon_lower_bound,
        },
    )


def sampled_check(name: str, statement: str, **given: Any) -> Callable[[Runner], Check]:
    """Name and register a check by the tester; `given` is its part or its subject."""
    title = "Sampled outputs show no loss above ε"
    return statistical(f"{name}-sampled-privacy", statement, title=title, **given)

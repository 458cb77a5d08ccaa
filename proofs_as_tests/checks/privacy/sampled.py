"""Privacy claims under the empirical tester, each set up so that a doubled ε is caught."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.neighbours.cases import Case, Plan, Request
from proofs_as_tests.audit.outputs.batches import Batch, read
from proofs_as_tests.audit.search import search
from proofs_as_tests.check import Check, Context, Finding, InconclusiveError, Runner, statistical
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
    """A long test of one pair, which may take `samples` outputs."""

    def draw(request: Request) -> Iterator[tuple[Batch, Batch]]:
        rng = np.random.default_rng(request.first)
        first, second = (read(sampler(database, request.count, rng)) for database in pair)
        yield first, second

    plan = Plan(anchors=[Case(pair, draw, float(EPSILON), float(delta))])
    runs, work = Runs(context.derive("audit"), context.cap), 7 * samples * context.size(1, 8)
    test = search(plan, runs, work, context.false_alarm).witness
    if test is None:
        raise InconclusiveError("the outputs showed no event to test")
    event = " or ".join(each.words(test.form) for each in filter(None, test.clearer[1].events))
    judged = check_sampled(test.lower_bound, EPSILON, event)
    verdict = all_of([judged], counts=test.counts, of=test.runs, on=pair[0], against=pair[1])
    return Finding(
        int(runs.done),
        verdict if isinstance(verdict, Violated) else None,
        scope=f"one pair of {pair[0].size:,} rows; rare events escape any sampling test",
        false_alarm=context.false_alarm,
        measured={"epsilon_claimed": float(EPSILON), "epsilon_lower_bound": test.lower_bound},
    )


def sampled_check(name: str, statement: str, **given: Any) -> Callable[[Runner], Check]:
    """Name and register a check by the tester; `given` is its part or its subject."""
    title = "Sampled outputs show no loss above ε"
    return statistical(f"{name}-sampled-privacy", statement, title=title, **given)

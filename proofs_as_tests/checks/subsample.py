"""Lemma 4.2: build D' and compare it with D on every query."""

from collections.abc import Callable
from fractions import Fraction

from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.check import Check, Context, Finding, for_all
from spec.database import Database
from spec.queries import QueryClass
from spec.statement import Evidence, Verdict
from spec.statements.subsample import check_subsample, size_limit, subsample

Case = tuple[Database, QueryClass, Fraction]


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    """Databases too large to serve as their own subsample."""
    queries = draw(strategies.query_classes(5))
    database = draw(strategies.databases(queries.columns, distinct=12))
    alpha = draw(strategies.proportions(Fraction(1, 100)))
    return database.scaled(size_limit(queries, alpha) // database.size + 1), queries, alpha


def _exists(construct: Callable[..., Database], context: Context) -> Finding:
    def checker(case: Case) -> Verdict:
        return check_subsample(*case, construct(*case))

    scope = "up to 5 columns, α down to 1/100, every query of each class"
    return for_all(context, _cases(), checker, examples=context.size(100, 2000), scope=scope)


CHECKS = (
    Check(
        "subsample-exists",
        "lemma-4.2",
        Evidence.PROPERTY,
        "A small database is α-close on every query",
        _exists,
        subject=subsample,
    ),
)

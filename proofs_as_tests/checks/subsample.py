"""Lemma 4.2: build D' and compare it with D on every query, and prove that it exists."""

from collections.abc import Callable
from fractions import Fraction

from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.check import Cases, Context, Scope, for_all, property_based
from proofs_as_tests.rigs.faults import with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f
from spec.database import Database
from spec.queries import QueryClass
from spec.statement import Verdict
from spec.statements.subsample import check_subsample, size_limit, subsample

Case = tuple[Database, QueryClass, Fraction]


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    """Databases too large to serve as their own subsample."""
    queries = draw(strategies.query_classes(5))
    database = draw(strategies.databases(queries.columns, distinct=12))
    alpha = draw(strategies.proportions(Fraction(1, 100)))
    return database.scaled(size_limit(queries, alpha) // database.size + 1), queries, alpha


@property_based("subsample-exists", "lemma-4.2", subject=subsample)
def subsample_exists(construct: Callable[..., Database], context: Context) -> Cases:
    """A small database is α-close on every query."""

    def checker(case: Case) -> Verdict:
        return check_subsample(*case, construct(*case))

    yield Scope("up to 5 columns, α down to 1/100, every query of each class")
    yield from for_all(context, _cases(), checker, context.size(100, 2000))


subsample_exists.twin(
    "subsample-too-large",
    "D' is sized for α/2.",
    lambda database, queries, alpha: subsample(database, queries, alpha / 2),
)


@subsample_exists.broken("subsample-of-distinct-rows")
def _distinct_rows(database: Database, queries: QueryClass, alpha: Fraction) -> Database:
    """D' holds each distinct row once, whatever its weight."""
    return Database.from_rows(
        database.columns, list(database.weights)[: size_limit(queries, alpha)]
    )


graph_proof("subsample-proof", "lemma-4.2", "A small database is α-close on every query").falsified(
    "Equation 4 has α for α².", {"size": f.SUBSAMPLE_BOUND * f.alpha}
)

parameters_subsample = count_check(
    "subsample", "subsample_size", "lemma-4.2", "n' is at least that of equation 6"
)
parameters_subsample.twin(
    "parameters-ninety",
    "n' is that of Lemma 4.3, without the 7² for the oracle's tolerance.",
    with_count("subsample_size", lambda size: size // 49),
)

"""Lemmas 5.3 and 5.7 to 5.9: PTFs and trees are built, and compared with f^D_t query by query."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import Any

from hypothesis import strategies as st
from sympy import Abs, And, Rational, Symbol, floor, log, symbols

from proofs_as_tests import strategies
from proofs_as_tests.check import Check, Context, Finding, for_all, for_each
from proofs_as_tests.proof import proof
from spec import degrees, ptf, trees
from spec.database import Database
from spec.formulas import rows
from spec.multilinear import Multilinear
from spec.queries import Conjunctions
from spec.solver import Claim
from spec.statement import Evidence, Verdict
from spec.statements import ptf as statements

Case = tuple[Database, Fraction, int]
Judge = Callable[[Any, Database, Fraction, int], Verdict]


def _sparse(construct: Any, database: Database, t: Fraction, k: int) -> Verdict:
    return statements.check_sparse_ptf(construct(database, t, k), database, t, k)


def _narrow(construct: Any, database: Database, t: Fraction, _: int) -> Verdict:
    return statements.check_width_ptf(construct(database, t), database, t)


def _tree(construct: Any, database: Database, t: Fraction, r: int) -> Verdict:
    return statements.check_tree(construct(database, t, r), database, t, r)


def _cube(construct: Any, database: Database, t: Fraction, r: int) -> Verdict:
    return statements.check_cube_ptf(construct(database, t, r), database, t, r)


def _small_databases(columns: int, most_rows: int) -> Iterator[Database]:
    for n in range(1, most_rows + 1):
        for items in combinations_with_replacement(range(2**columns), n):
            yield Database.from_rows(columns, items)


def _every_small_case(judge: Judge) -> Callable[[Any, Context], Finding]:
    def run(construct: Any, context: Context) -> Finding:
        columns, most_rows = context.size((3, 2), (3, 4))
        verdicts = (
            judge(construct, database, Fraction(count, database.size), limit)
            for d in range(1, columns + 1)
            for database in _small_databases(d, most_rows)
            for count, limit in product(range(database.size + 1), range(1, d + 1))
        )
        scope = f"every database of up to {most_rows} rows and {columns} columns, at every t = i/n"
        return for_each(verdicts, scope=scope, least=100)

    return run


@st.composite
def _wider_cases(draw: st.DrawFn, most_columns: int) -> Case:
    """Few rows on many columns, so that the degree falls below d; or a huge weight."""
    d = draw(st.integers(most_columns - 2, most_columns))
    few = st.lists(strategies.items(d), min_size=1, max_size=4)
    database = draw(few.map(lambda items: Database.from_rows(d, items)) | strategies.databases(d))
    queries = Conjunctions(d, 2)
    answers = sorted({database.answer(queries, query) for query in queries})
    t = draw(st.sampled_from(answers) | strategies.thresholds(answers))
    return database, t, draw(st.integers(1, d))


def _generated_cases(judge: Judge) -> Callable[[Any, Context], Finding]:
    def run(construct: Any, context: Context) -> Finding:
        columns = context.size(6, 8)
        return for_all(
            context,
            _wider_cases(columns),
            lambda case: judge(construct, *case),
            examples=context.size(25, 100),
            scope=f"databases of up to {columns} columns, each on every query",
        )

    return run


def _signs(sign: Any, context: Context) -> Finding:
    sizes = context.size((-1, 0, 1), (-2, -1, 0, 1, 2))
    polynomials = (
        Multilinear(dict(enumerate(map(Fraction, coefficients))))
        for coefficients in product(sizes, repeat=4)
    )

    def judge(polynomial: Multilinear) -> Verdict:
        return statements.check_represents(polynomial, lambda q: sign(polynomial, q), range(4), 2)

    scope = f"every polynomial in two bits with whole coefficients up to {max(sizes)} in size"
    return for_each(map(judge, polynomials), scope=scope, least=81)


def _widths(width: Any, context: Context) -> Finding:
    most_rows = context.size(3, 5)
    verdicts = (statements.check_width(width(D), D) for D in _small_databases(3, most_rows))
    return for_each(verdicts, scope=f"every database of up to {most_rows} rows and 3 columns")


def _rounding_claims(row_error: Any) -> Iterator[Claim]:
    """`count` rows add exactly 1 each, and the others add up to `rest`."""
    count = Symbol("count", nonnegative=True, integer=True)
    rest = Symbol("rest", real=True)
    given = (count <= rows, Abs(rest) <= (rows - count) * row_error)
    value = count + rest - ptf.CUTOFF
    yield Claim("positive where f^D_t is 1", (*given, count >= ptf.needed), value >= ptf.GAP)
    yield Claim("negative where f^D_t is 0", (*given, count < ptf.needed), value <= -ptf.GAP)


def _rank_claims(rank: Any) -> Iterator[Claim]:
    d, r = degrees.columns, degrees.width
    yield Claim(
        "that many steps to a 1 leave less than one wide row",
        (r + 1 < d,),
        log(rows) + floor(rank) * log(1 - (r + 1) / d) < 0,
    )
    yield Claim("it is within the printed rank", (r <= d,), rank <= degrees.PRINTED_RANK)


def _outvote_claims(factor: Any) -> Iterator[Claim]:
    zero, one = symbols("P_zero P_one", real=True)
    value, bounded = zero + factor * one, Abs(zero) <= ptf.lower_weight
    yield Claim("a positive branch decides", (bounded, one >= ptf.GAP), value >= ptf.GAP)
    yield Claim("a negative branch decides", (bounded, one <= -ptf.GAP), value <= -ptf.GAP)


def _cube_degree_claims(bound: Any) -> Iterator[Claim]:
    """With r = ⌊d^(2/3)·ln(6n)^(1/3)⌋, the rank is at most x + 1 and the leaves' degree 3x."""
    d, r, depth = degrees.columns, degrees.width, log(6 * rows)
    balanced = d ** Rational(2, 3) * depth ** Rational(1, 3)
    x = d ** Rational(1, 3) * depth ** Rational(2, 3)
    leaves = degrees.SPARSE_DEGREE.subs(degrees.way, r)
    yield Claim("the rank", (balanced < r + 1,), x + 1 >= degrees.TREE_RANK)
    yield Claim("the leaves' degree", (r <= balanced,), leaves <= 3 * x)
    yield Claim("their sum", (), And(balanced >= 1, 4 * x + 1 <= bound))
    yield Claim("where r would pass d, degree d is within the bound", (balanced >= d,), d <= bound)


def _built(name: str, statement: str, title: str, judge: Judge, subject: Any) -> Iterator[Check]:
    for size, evidence, cases in (
        ("small", Evidence.EXHAUSTIVE, _every_small_case),
        ("wide", Evidence.PROPERTY, _generated_cases),
    ):
        run = cases(judge)
        yield Check(f"{name}-{size}", statement, evidence, f"{title} ({size})", run, None, subject)


CHECKS = (
    Check(
        "ptf-sign",
        "definition-5.2",
        Evidence.EXHAUSTIVE,
        "A value of 0 counts as 1",
        _signs,
        subject=Multilinear.sign,
    ),
    *_built("sparse-ptf", "lemma-5.3", "The PTF equals f^D_t on B_k", _sparse, ptf.sparse_ptf),
    proof(
        "sparse-ptf-rounding-proof",
        "lemma-5.3",
        "The rows' errors cannot cross the cutoff",
        _rounding_claims,
        degrees.ROW_ERROR,
    ),
    Check(
        "width-counted",
        "definition-5.6",
        Evidence.EXHAUSTIVE,
        "The width is the most zeros in a row",
        _widths,
        subject=trees.width,
    ),
    *_built("width-ptf", "lemma-5.7", "The PTF equals f^D_t on the cube", _narrow, ptf.width_ptf),
    *_built("tree", "lemma-5.8", "The tree has low rank and is f^D_t", _tree, trees.decision_tree),
    proof("tree-rank-proof", "lemma-5.8", "The rank is low", _rank_claims, degrees.TREE_RANK),
    *_built("cube-ptf", "lemma-5.9", "The tree's PTF is f^D_t on the cube", _cube, ptf.cube_ptf),
    proof(
        "cube-ptf-branch-proof",
        "lemma-5.9",
        "The branch that a query takes decides the sign",
        _outvote_claims,
        ptf.OUTVOTE,
    ),
    proof(
        "cube-ptf-degree-proof",
        "lemma-5.9",
        "Rank plus leaf degree is at most 4·d^(1/3)·ln(6n)^(2/3) + 1",
        _cube_degree_claims,
        degrees.CUBE_DEGREE,
    ),
)

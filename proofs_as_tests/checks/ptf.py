"""Lemmas 5.3 and 5.7 to 5.9: PTFs and trees are built, and compared with f^D_t query by query."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from hypothesis import strategies as st
from sympy import floor, log

from proofs_as_tests import strategies
from proofs_as_tests.check import (
    Cases,
    Check,
    Context,
    Scope,
    exhaustive,
    for_all,
    property_based,
    proved,
    summary,
)
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import degrees, ptf, trees
from spec.database import Database
from spec.formulas import rows
from spec.multilinear import Multilinear, combination, constant
from spec.queries import Conjunctions
from spec.solver import Claim
from spec.statement import Verdict
from spec.statements import ptf as statements
from spec.trees import Branch, Leaf, Tree

Judge = Callable[[Any, Database, Fraction, int], Verdict]
Case = tuple[Database, Fraction, int]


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


def _generated_cases(judge: Judge, construct: Any, context: Context) -> Cases:
    columns = context.size(6, 8)
    yield Scope(f"databases of up to {columns} columns, each on every query")
    yield from for_all(
        context, _wider_cases(columns), lambda case: judge(construct, *case), context.size(25, 100)
    )


def _every_small_case(judge: Judge, construct: Any, context: Context) -> Cases:
    columns, most_rows = context.size((3, 2), (3, 4))
    scope = f"every database of up to {most_rows} rows and {columns} columns, at every t = i/n"
    yield Scope(scope, least=100)
    for d in range(1, columns + 1):
        for database in strategies.every_database(d, most_rows):
            for count, limit in product(range(database.size + 1), range(1, d + 1)):
                yield judge(construct, database, Fraction(count, database.size), limit)


def _built(name: str, statement: str, subject: Any, judge: Judge, twin: str, broken: Any) -> Check:
    """Check a construction on wide cases and on every small one; return the second check."""
    for size, grade, cases in (
        ("wide", property_based, _generated_cases),
        ("small", exhaustive, _every_small_case),
    ):
        register = grade(
            f"{name}-{size}", statement, subject=subject, title=f"{summary(judge)} ({size})"
        )
        check = register(partial(cases, judge))
        check.twin(f"{twin}-{size}", summary(broken) + ".", broken)
    return check


@exhaustive("ptf-sign", "definition-5.2", subject=Multilinear.sign)
def ptf_sign(sign: Any, context: Context) -> Cases:
    """A value of 0 counts as 1."""
    sizes = context.size((-1, 0, 1), (-2, -1, 0, 1, 2))
    polynomials = (
        Multilinear(dict(enumerate(map(Fraction, coefficients))))
        for coefficients in product(sizes, repeat=4)
    )

    def judge(polynomial: Multilinear) -> Verdict:
        return statements.check_represents(polynomial, lambda q: sign(polynomial, q), range(4), 2)

    scope = f"every polynomial in two bits with whole coefficients up to {max(sizes)} in size"
    yield Scope(scope, least=81)
    yield from map(judge, polynomials)


ptf_sign.twin("ptf-sign-strict", "A value of 0 counts as 0.", lambda p, q: int(p(q) > 0))


def _sparse(construct: Any, database: Database, t: Fraction, k: int) -> Verdict:
    """The PTF equals f^D_t on B_k."""
    return statements.check_sparse_ptf(construct(database, t, k), database, t, k)


def _cutoff_one_higher(database: Database, t: Fraction, k: int) -> Multilinear:
    """The cutoff is ⌈tn⌉ + 1/2."""
    return combination([(1, ptf.sparse_ptf(database, t, k)), (-1, constant(1))])


sparse_ptf_small = _built(
    "sparse-ptf", "lemma-5.3", ptf.sparse_ptf, _sparse, "ptf-cutoff-high", _cutoff_one_higher
)


@sparse_ptf_small.broken("ptf-exact-products")
def _exact_product(database: Database, t: Fraction, k: int) -> Multilinear:
    """Each row is represented exactly, at a degree above the bound.

    Right on every query, but with the degree of the rows' own conjunctions.
    """
    d = database.columns
    parts = [(w, ptf.item_polynomial(u, d, d, "1e-40")) for u, w in database.entries]
    return combination([*parts, (-t, constant(database.size))])


graph_proof(
    "sparse-ptf-rounding-proof", "lemma-5.3", "The sum of the rows' polynomials is a PTF"
).twin("ptf-row-error-large", "Each row may err by 1/(2n).", {"row_error": 1 / (2 * rows)})


@exhaustive("width-counted", "definition-5.6", subject=trees.width)
def width_counted(width: Any, context: Context) -> Cases:
    """The width is the most zeros in a row."""
    most_rows = context.size(3, 5)
    yield Scope(f"every database of up to {most_rows} rows and 3 columns")
    for D in strategies.every_database(3, most_rows):
        yield statements.check_width(width(D), D)


width_counted.twin(
    "width-counts-ones",
    "The width counts ones.",
    lambda database: max(item.bit_count() for item, _ in database.entries),
)


def _narrow(construct: Any, database: Database, t: Fraction, _: int) -> Verdict:
    """The PTF equals f^D_t on the cube."""
    return statements.check_width_ptf(construct(database, t), database, t)


def _width_one_short(database: Database, t: Fraction) -> Multilinear:
    """The spike is built for width r−1."""
    return ptf.sparse_ptf(database, t, max(1, trees.width(database) - 1))


_built("width-ptf", "lemma-5.7", ptf.width_ptf, _narrow, "ptf-width-short", _width_one_short)


def _tree(construct: Any, database: Database, t: Fraction, r: int) -> Verdict:
    """The tree has low rank and is f^D_t."""
    return statements.check_tree(construct(database, t, r), database, t, r)


def _threshold_not_rescaled(database: Database, t: Fraction, r: int) -> Tree:
    """A leaf keeps the threshold t on its own rows, as printed."""

    def as_printed(tree: Tree) -> Tree:
        if isinstance(tree, Branch):
            return Branch(tree.variable, as_printed(tree.zero), as_printed(tree.one))
        size = sum(weight for _, weight in tree.entries)
        return Leaf(tree.entries, t * size) if size else tree

    return as_printed(trees.decision_tree(database, t, r))


tree_small = _built(
    "tree", "lemma-5.8", trees.decision_tree, _tree, "tree-as-printed", _threshold_not_rescaled
)
tree_small.twin(
    "tree-wide-leaves",
    "The tree stops at width r+1.",
    lambda database, t, r: trees.decision_tree(database, t, r + 1),
)


@tree_small.broken("tree-complete")
def _complete_tree(database: Database, t: Fraction, _: int) -> Tree:
    """Every path reads every variable.

    Right on every query, with leaves of no free variable, but of rank d.
    """
    tree: Tree = Leaf(database.entries, t * database.size)
    for variable in range(database.columns):
        tree = Branch(variable, tree, tree)
    return tree


@proved("tree-rank-proof", "lemma-5.8", degrees.TREE_RANK)
def tree_rank_proof(rank: Any) -> Iterator[Claim]:
    """The rank is low."""
    d, r = degrees.columns, degrees.width
    yield Claim(
        "that many steps to a 1 leave less than one wide row",
        (r + 1 < d,),
        log(rows) + floor(rank) * log(1 - (r + 1) / d) < 0,
    )
    yield Claim("it is within the printed rank", (r <= d,), rank <= degrees.PRINTED_RANK)


tree_rank_proof.twin(
    "tree-rank-halved",
    "The rank is (d/2(r+1))·ln n + 1.",
    degrees.columns / (2 * degrees.width + 2) * log(rows) + 1,
)


def _cube(construct: Any, database: Database, t: Fraction, r: int) -> Verdict:
    """The tree's PTF is f^D_t on the cube."""
    return statements.check_cube_ptf(construct(database, t, r), database, t, r)


def _without_the_tree(database: Database, t: Fraction, r: int) -> Multilinear:
    """The leaves' polynomial is used without the tree."""
    return ptf.sparse_ptf(database, t, r)


_built("cube-ptf", "lemma-5.9", ptf.cube_ptf, _cube, "ptf-no-tree", _without_the_tree)


graph_proof("cube-ptf-branch-proof", "lemma-5.9", "The tree's polynomial is a PTF").twin(
    "ptf-branch-too-light",
    "The factor ignores that a branch's value may be as small as 1/6.",
    {"outvote": ptf.lower_weight + 1},
)
graph_proof("cube-ptf-degree-proof", "lemma-5.9", "Rank plus leaf degree is low").twin(
    "ptf-degree-is-maximum",
    "The degree is the larger of rank and leaf degree, as in the printed proof.",
    {"ptf_degree": (degrees.CUBE_DEGREE - 1) * 3 / 4},
)

"""PTFs, trees and their formulas with one fault each."""

from fractions import Fraction

from sympy import log

from proofs_as_tests.check import Twin
from spec import degrees, ptf, trees
from spec.database import Database
from spec.formulas import rows
from spec.multilinear import Multilinear, combination, constant
from spec.trees import Branch, Leaf, Tree


def _cutoff_one_higher(database: Database, t: Fraction, k: int) -> Multilinear:
    return combination([(1, ptf.sparse_ptf(database, t, k)), (-1, constant(1))])


def _exact_product(database: Database, t: Fraction, k: int) -> Multilinear:
    """Right on every query, but with the degree of the rows' own conjunctions."""
    d = database.columns
    parts = [(w, ptf.item_polynomial(u, d, d, "1e-40")) for u, w in database.entries]
    return combination([*parts, (-t, constant(database.size))])


def _width_one_short(database: Database, t: Fraction) -> Multilinear:
    return ptf.sparse_ptf(database, t, max(1, trees.width(database) - 1))


def _threshold_not_rescaled(database: Database, t: Fraction, r: int) -> Tree:
    def as_printed(tree: Tree) -> Tree:
        if isinstance(tree, Branch):
            return Branch(tree.variable, as_printed(tree.zero), as_printed(tree.one))
        size = sum(weight for _, weight in tree.entries)
        return Leaf(tree.entries, t * size) if size else tree

    return as_printed(trees.decision_tree(database, t, r))


def _complete_tree(database: Database, t: Fraction, _: int) -> Tree:
    """Right on every query, with leaves of no free variable, but of rank d."""
    tree: Tree = Leaf(database.entries, t * database.size)
    for variable in range(database.columns):
        tree = Branch(variable, tree, tree)
    return tree


def _without_the_tree(database: Database, t: Fraction, r: int) -> Multilinear:
    return ptf.sparse_ptf(database, t, r)


def _both(name: str, check: str, fault: str, subject: object) -> list[Twin]:
    return [Twin(f"{name}-{size}", f"{check}-{size}", fault, subject) for size in ("small", "wide")]


TWINS = (
    Twin("ptf-sign-strict", "ptf-sign", "A value of 0 counts as 0.", lambda p, q: int(p(q) > 0)),
    *_both("ptf-cutoff-high", "sparse-ptf", "The cutoff is ⌈tn⌉ + 1/2.", _cutoff_one_higher),
    Twin(
        "ptf-exact-products",
        "sparse-ptf-small",
        "Each row is represented exactly, at a degree above the bound.",
        _exact_product,
    ),
    Twin("ptf-row-error-large", "sparse-ptf-rounding-proof", "Each row may err by 1/n.", 1 / rows),
    Twin(
        "width-counts-ones",
        "width-counted",
        "The width counts ones.",
        lambda database: max(item.bit_count() for item, _ in database.entries),
    ),
    *_both("ptf-width-short", "width-ptf", "The spike is built for width r−1.", _width_one_short),
    *_both(
        "tree-as-printed",
        "tree",
        "A leaf keeps the threshold t on its own rows, as printed.",
        _threshold_not_rescaled,
    ),
    Twin(
        "tree-wide-leaves",
        "tree-small",
        "The tree stops at width r+1.",
        lambda database, t, r: trees.decision_tree(database, t, r + 1),
    ),
    Twin("tree-complete", "tree-small", "Every path reads every variable.", _complete_tree),
    Twin(
        "tree-rank-halved",
        "tree-rank-proof",
        "The rank is (d/2(r+1))·ln n + 1.",
        degrees.columns / (2 * degrees.width + 2) * log(rows) + 1,
    ),
    *_both(
        "ptf-no-tree",
        "cube-ptf",
        "The leaves' polynomial is used without the tree.",
        _without_the_tree,
    ),
    Twin(
        "ptf-branch-too-light",
        "cube-ptf-branch-proof",
        "The factor ignores that a branch's value may be as small as 1/6.",
        ptf.lower_weight + 1,
    ),
    Twin(
        "ptf-degree-is-maximum",
        "cube-ptf-degree-proof",
        "The degree is the larger of rank and leaf degree, as in the printed proof.",
        (degrees.CUBE_DEGREE - 1) * 3 / 4,
    ),
)

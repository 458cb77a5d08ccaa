"""Polynomial threshold functions for f^D_t on monotone conjunctions (section 5.1)."""

from fractions import Fraction
from itertools import combinations, pairwise

from sympy import Rational, Symbol, ceiling

from spec.chebyshev import spike, values
from spec.database import Database
from spec.degrees import ROW_ERROR, cube_plan
from spec.exact import Number, proportion
from spec.formulas import rows
from spec.intervals import exact_value
from spec.multilinear import Multilinear, combination, constant
from spec.queries import Item, coordinates
from spec.trees import Leaf, Tree, decision_tree, width

needed = Symbol("m", nonnegative=True)  # t·n, the rows that the threshold asks for

# What Lemma 5.3 subtracts from the sum of the rows' polynomials.
CUTOFF = ceiling(needed) - Rational(1, 2)
# No value of the result is nearer to 0 than this.
GAP = Rational(1, 6)

lower_weight = Symbol("w", nonnegative=True)

# The factor that lets one branch of a tree outvote a polynomial of weight w (Lemma 5.9).
OUTVOTE = lower_weight / GAP + 1


def item_polynomial(item: Item, columns: int, k: int, error: Number) -> Multilinear:
    """A_u of Corollary 5.5: on B_k it is 1 where the item counts, and within `error` of 0 if not.

    It is s(k − Σ q_i), summed over the item's zeros. Newton's forward differences of x ↦ s(k − x)
    are the coefficients of its terms of each size.
    """
    polynomial = spike(k, error)
    zeros = [1 << i for i in coordinates(~item & (1 << columns) - 1)]
    differences = values(polynomial, k)[::-1]
    terms: dict[int, Fraction] = {}
    for size in range(polynomial.degree() + 1):
        terms |= dict.fromkeys(map(sum, combinations(zeros, size)), differences[0])
        differences = [after - before for before, after in pairwise(differences)]
    return Multilinear(terms)


def sparse_ptf(database: Database, threshold: Number, k: int) -> Multilinear:
    """Lemma 5.3: a PTF for f^D_t over B_k."""
    count = proportion(threshold, "The threshold", zero=True) * database.size
    return _leaf_ptf(Leaf(database.entries, count), 0, database, k)


def width_ptf(database: Database, threshold: Number) -> Multilinear:
    """Lemma 5.7: a PTF over the whole cube. No query meets more of a row's zeros than it has."""
    return sparse_ptf(database, threshold, max(1, width(database)))


def cube_ptf(database: Database, threshold: Number, leaf_width: int | None = None) -> Multilinear:
    """Lemma 5.9: a PTF over the whole cube, from the tree that stops at this width or the best one.

    At a branch on q_i it is P_zero + M·q_i·P_one, with M so large that the second part decides
    whenever it is present. Only steps to `one` add to the degree.
    """
    limit = cube_plan(database.columns, database.size)[1] if leaf_width is None else leaf_width

    def build(tree: Tree, fixed: int) -> Multilinear:
        if isinstance(tree, Leaf):
            return _leaf_ptf(tree, fixed, database, limit)
        zero, one = (build(child, fixed | 1 << tree.variable) for child in (tree.zero, tree.one))
        factor = exact_value(OUTVOTE, {lower_weight: zero.weight})
        return combination([(1, zero), (factor, one.times_variable(tree.variable))])

    return build(decision_tree(database, threshold, limit), 0)


def _leaf_ptf(leaf: Leaf, fixed: int, database: Database, k: int) -> Multilinear:
    """Σ_u A_u − cutoff, in the variables that are not `fixed`."""
    error = exact_value(ROW_ERROR, {rows: database.size})
    parts = [(w, item_polynomial(u | fixed, database.columns, k, error)) for u, w in leaf.entries]
    return combination([*parts, (-1, constant(exact_value(CUTOFF, {needed: leaf.needed})))])

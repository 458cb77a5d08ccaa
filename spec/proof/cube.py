"""Lemma 5.9: a PTF over the whole cube, from a decision tree whose leaves are narrow databases.

The tree is that of Lemma 5.8, with the databases numbered as a heap. Where that lemma drops a row
which the query is known to fail, this one keeps a narrow row which it fails too. So every node has
n' rows, and the same threshold.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import Abs, And, Eq, Equivalent, Max, Not, Rational, floor, log

from spec import degrees, ptf
from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts
from spec.proof.graph import Node, at, choice, define, induction, leaf, step
from spec.proof.language import Degree, Known, db, named, put, q, quantity, r, t, u, way
from spec.proof.ptf import (
    NEAR_COUNT,
    PTF_DEGREE,
    SparsePTF,
    asks,
    counted,
    d,
    has,
    leaf_ptf,
    meets,
    missed,
    separates,
    tally,
)
from spec.proof.spike import polynomials, renamed
from spec.protocols import Access

zeros, wides, load, pick = (
    quantity(name, meaning, Known.FIXED, integer=True)
    for name, meaning in {
        "zeros": "zeros(db, u, r): how many of the first r bits of row u are 0.",
        "wides": "wides(db, u): how many of the first u rows have more than w zeros.",
        "load": "load(db, u, r): the zeros of those wide rows in the first r columns.",
        "pick": "The column on which the tree branches at this database.",
    }.items()
)
tree = quantity("tree", "tree(r, db, t, q): the PTF of r levels of the tree.", Known.FIXED)
heaviest = quantity("top", "top(r, db, t): the largest size of that polynomial.", Known.FIXED)

n, column, zero, one = a.subsample_size, pick(db), 2 * db + 1, 2 * db + 2
wide = named("wide", zeros(db, u, d) >= way + 1)
narrow = named("narrow", wides(db, n) < 1)
asked, kept = Eq(asks(column, q), 1), Eq(has(db, u, column), 1)
CUBE_DEGREE = renamed(degrees.CUBE_DEGREE)


def _lacking(rows: Any, place: Any) -> Any:
    """How many of the first wide rows lack this column."""
    return load(db, rows, place + 1) - load(db, rows, place)


def _rank(node: Any) -> Any:
    """The rank of Lemma 5.8, for the rows that are still wide at this node."""
    return degrees.TREE_RANK.xreplace({degrees.width: way, f.rows: Max(1, wides(node, n))})


def _at_each(id: str, **values: Any) -> list[Any]:
    """A node at this database and at its two children."""
    return [at(id, db=node, **values) for node in (db, zero, one)]


def _branching() -> Iterator[Node]:
    """The column that is picked is lacked by a share above w/d of the wide rows."""
    equation = Eq(zeros(db, u, r + 1), zeros(db, u, r) + 1 - has(db, u, r))
    yield define("zeros", "Definition 5.6: a row's width.", Eq(zeros(db, u, 0), 0), equation)
    yield define("wides", "The wide rows.", tally(wides(db, u), wide))
    yield define("load", "Their zeros.", tally(load(db, u, r), wide, zeros(db, u, r)))
    most = _lacking(n, column)
    says = "The tree branches on a column that most wide rows lack."
    largest = (r + 1 <= d) >> (_lacking(n, r) <= most)
    yield define("pick", says, column >= 0, column + 1 <= d, largest)
    then = And(Eq(load(db, u, 0), 0), wides(db, u) >= 0, load(db, u, d) >= (way + 1) * wides(db, u))
    uses = ("wides", at("load", r=0), at("load", r=d), "zeros")
    yield induction("many-zeros", "Each wide row has over w zeros.", u, then, *uses)
    says, then = "No column has more than that one.", (r <= d) >> (load(db, n, r) <= r * most)
    yield induction("average", says, r, then, "pick", at("many-zeros", u=n))
    says, then = "So many wide rows lack it.", And(most >= 1, most * d >= (way + 1) * wides(db, n))
    yield step("heavy", says, then, at("average", r=d), at("many-zeros", u=n), when=Not(narrow))


def _children() -> Iterator[Node]:
    """The child that a query takes has the same count, and is nearer to a leaf."""
    here, bit = Eq(r, column), has(db, u, r)
    yield define(
        "children",
        "The child for 0 fills that column. In that for 1, a row that lacks it lacks nothing else.",
        And(here >> Eq(has(zero, u, r), 1), here | Eq(has(zero, u, r), bit)),
        kept >> Eq(has(one, u, r), bit),
        kept | And(here >> Eq(has(one, u, r), 0), here | Eq(has(one, u, r), 1)),
    )
    for name, word in (("row", bit), ("query", asks(r, q))):
        says = f"At that column, this is the {name}'s bit."
        yield leaf(f"{name}-bit", says, facts.congruence, (word, r, r, column))
    own, left, right = (zeros(node, u, r) for node in (db, zero, one))
    passed = r >= column + 1
    yield induction(
        "child-widths",
        "A row that lacks the column loses a zero in one child, and has but one in the other.",
        r,
        And(
            kept >> And(Eq(left, own), Eq(right, own)),
            kept | passed | And(Eq(left, own), Eq(right, 0)),
            kept | Not(passed) | And(Eq(left, own - 1), Eq(right, 1)),
        ),
        *(*_at_each("zeros"), "children", "row-bit", "pick", "bits"),
    )
    own, left, right = (meets(node, u, r, q) for node in (db, zero, one))
    yield induction(
        "child-rows",
        "A row satisfies a query just if it does in the child that the query takes.",
        r,
        And(asked | Equivalent(left, own), And(asked, kept | passed) >> Equivalent(right, own)),
        *(*_at_each("conjunctions"), "children", "row-bit", "query-bit", "pick", "bits"),
        via=And(asked, Not(kept), passed) >> Not(own),
    )
    own, left, right = (counted(node, u, q) for node in (db, zero, one))
    then = And(asked | Eq(left, own), asked >> Eq(right, own))
    uses = (*_at_each("counting"), at("child-rows", r=d), "pick")
    yield induction("child-counts", "So the counts agree.", u, then, *uses)
    lost = _lacking(u, column)
    yield induction(
        "child-loads",
        "Both children lose the wide rows' zeros in that column. The child for 1 loses those rows.",
        u,
        And(
            And(wides(zero, u) <= wides(db, u), wides(one, u) <= wides(db, u) - lost),
            *(load(child, u, d) <= load(db, u, d) - lost for child in (zero, one)),
        ),
        *(*_at_each("wides"), *_at_each("load", r=d), at("child-widths", r=d), "pick"),
        *(at("load", r=column), at("load", r=column + 1), at("zeros", r=column)),
        at("bits", r=column),
    )


@dataclass(frozen=True, kw_only=True)
class CubePTF(SparsePTF):
    """Lemma 5.9. Here w is the width of the leaves, and a query may have any size."""

    separator: Any = tree(load(0, n, d), 0, t, q)
    outvote: Any = ptf.OUTVOTE
    ptf_degree: Any = degrees.CUBE_DEGREE

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from (*super().amendments(access), *_branching(), *_children())
        says, then = "A query misses only a row's zeros.", missed(db, u, r, q) <= zeros(db, u, r)
        yield induction("few-missed", says, r, then, "missed", "zeros", "bits")
        says, then = "With no wide row, the sum is as near.", (wides(db, u) < 1) >> NEAR_COUNT
        uses = ("total", "counting", "row-near", at("few-missed", r=d), "wides", "many-zeros")
        yield induction("total-values", says, u, then, *uses)
        says, near = "A narrow database has a PTF.", at("total-values", u=n)
        yield step("sum-sign", says, separates(leaf_ptf), "ptf", near, "row-error", when=narrow)
        yield from (*self._tree(), *self._root())

    def _tree(self) -> Iterator[Node]:
        """The sign and the degree at every node, by induction on the levels below it."""
        now, later, left = tree(r, db, t, q), tree(r + 1, db, t, q), tree(r, zero, t, q)
        factor = self.outvote.xreplace({ptf.lower_weight: heaviest(r, zero, t)})
        yield from polynomials(
            "tree",
            "At a branch, the child for 1 outvotes the other if the query has the column.",
            q,
            Eq(tree(0, db, t, q), leaf_ptf),
            narrow >> Eq(later, leaf_ptf),
            Not(narrow) >> Eq(later, left + factor * asks(column, q) * tree(r, one, t, q)),
        )
        yield define("top", "A polynomial is bounded on Q.", Abs(now) <= heaviest(r, db, t))
        yield induction(
            "tree-sign",
            "With a level for each zero of a wide row, the tree has the sign of the threshold.",
            r,
            (load(db, n, d) <= r) >> separates(now),
            *(at("tree-sign", db=zero), at("tree-sign", db=one), "tree", at("top", db=zero)),
            *("sum-sign", "heavy", at("many-zeros", u=n), at("bits", r=column), "pick"),
            *(at("child-loads", u=n), at("child-counts", u=n)),
        )
        yield step(
            "rank-falls",
            "A step to 1 takes (w + 1)/d off the logarithm of the number of wide rows.",
            And(_rank(zero) <= _rank(db), put(narrow, db, one) | (_rank(one) + 1 <= _rank(db))),
            *("heavy", at("child-loads", u=n)),
            when=Not(narrow),
            via=log(Max(1, wides(one, n)) / Max(1, wides(db, n))) <= 0,
        )
        yield induction(
            "tree-degree",
            "The rank and the leaves' degree add.",
            r,
            Degree(q, now) <= _rank(db) + PTF_DEGREE,
            *(at("tree-degree", db=zero), at("tree-degree", db=one), "tree-terms", "sum-degree"),
            *("rank-falls", at("bits", r=column), "pick"),
            via=narrow >> (Degree(q, now) <= PTF_DEGREE),
        )

    def _root(self) -> Iterator[Node]:
        """The lemma itself."""
        root, full = {"db": 0, "r": load(0, n, d)}, at("many-zeros", db=0, u=n)
        says = "Lemma 5.9: at the root, its sign is the threshold function."
        then = Equivalent(self.separator >= 0, a.subsampled >= t)
        yield step("ptf-sign", says, then, at("tree-sign", **root), "share", full)
        says, then = "There are no more wide rows than rows.", wides(db, u) <= u
        yield induction("few-wide", says, u, then, "wides")
        balanced = d ** Rational(2, 3) * log(6 * n) ** Rational(1, 3)
        yield choice("width", "The width that balances the two degrees.", way, floor(balanced))
        part = (CUBE_DEGREE - 1) / 4
        says, then = "The rank takes one part in four.", _rank(0) <= part + 1
        yield step("root-rank", says, then, at("few-wide", db=0, u=n), "width")
        yield step("leaf-degree", "The leaves take three.", 3 * part >= PTF_DEGREE, "width")
        says, then = "Lemma 5.9: its degree.", Degree(q, self.separator) <= renamed(self.ptf_degree)
        uses = (at("tree-degree", **root), full, "root-rank", "leaf-degree")
        yield step("ptf-degree", says, then, *uses)

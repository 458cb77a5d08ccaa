"""Corollary 5.5 and Lemma 5.3, from the bits of rows and queries.

They are about any database `db` of n' rows. The database 0 is D'.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import Abs, And, Eq, Equivalent

from spec import degrees, ptf
from spec.proof import algorithm as a
from spec.proof import facts
from spec.proof.graph import Node, assume, at, choice, define, induction, leaf, step
from spec.proof.language import Degree, Known, db, predicate, put, q, quantity, r, t, u, way
from spec.proof.spike import Spike, error, polynomials, renamed, spike
from spec.protocols import Access

d, n = degrees.columns, a.subsample_size
asks, has, size, missed, counted = (
    quantity(name, meaning, Known.FIXED, integer=True)
    for name, meaning in {
        "asks": "asks(r, q): the bit r of the query, counted from 0.",
        "has": "has(db, u, r): the bit r of row u of a database, counted from 0.",
        "size": "size(r, q): how many of the first r columns the query asks for.",
        "missed": "missed(db, u, r, q): how many of those row u lacks.",
        "counted": "counted(db, u, q): how many of the first u rows satisfy the query.",
    }.items()
)
meets = predicate("meets", "meets(db, u, r, q): row u has all that q asks of the first r columns.")
row = quantity("A_", "A_(db, u, q): the polynomial of Corollary 5.5.", Known.FIXED)(db, u, q)
total = quantity("total", "total(db, u, q): its sum over the first u rows.", Known.FIXED)
leaf_ptf = quantity("ptf", "ptf(db, t, q): the polynomial of Lemma 5.3.", Known.FIXED)(db, t, q)
satisfies = meets(db, u, d, q)
NEAR_COUNT = Abs(total(db, u, q) - counted(db, u, q)) <= u * error
PTF_DEGREE = renamed(degrees.SPARSE_DEGREE)


def tally(count: Any, condition: Any, each: Any = 1) -> Any:
    """That `count` adds `each` for every row before u that meets the condition."""
    more = put(count, u, u + 1) - count
    return And(Eq(count.subs(u, 0), 0), condition >> Eq(more, each), condition | Eq(more, 0))


def separates(polynomial: Any) -> Any:
    """Its sign says whether t·n' rows satisfy the query, with a gap about 0."""
    return And(Equivalent(polynomial >= 0, counted(db, n, q) >= t * n), Abs(polynomial) >= ptf.GAP)


@dataclass(frozen=True, kw_only=True)
class RowPolynomial(Spike):
    """Corollary 5.5."""

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        bit, held, lacks = asks(r, q), has(db, u, r), missed(db, u, r, q)
        bits = (Eq(each, 0) | Eq(each, 1) for each in (bit, held))
        yield define("bits", "A query and a row are bits.", *bits, Degree(q, bit) <= 1)
        yield define(
            "conjunctions",
            "A row satisfies a query if it has each 1 of the query.",
            And(Eq(size(0, q), 0), Eq(size(r + 1, q), size(r, q) + bit), meets(db, u, 0, q)),
            Equivalent(meets(db, u, r + 1, q), And(meets(db, u, r, q), held >= bit)),
        )
        yield assume("short", "Every query is in B_w.", size(d, q) <= way)
        first, more = Eq(missed(db, u, 0, q), 0), Eq(put(lacks, r, r + 1), lacks + bit * (1 - held))
        yield from polynomials("missed", "The sum of q's bits where the row is 0.", q, first, more)
        yield induction(
            "linear-form",
            "That sum is linear, at most the query's size, and 0 just where the row meets q.",
            r,
            And(
                And(lacks >= 0, lacks <= size(r, q), Degree(q, lacks) <= 1),
                Equivalent(meets(db, u, r, q), Eq(lacks, 0)),
            ),
            *("bits", "conjunctions", "missed", "missed-terms"),
        )
        lacks, form = missed(db, u, d, q), at("linear-form", r=d)
        says = "A_u is the spike at w less that sum."
        yield from polynomials("row", says, q, Eq(row, spike(way - lacks)))
        says = "Where the sum is 0, it is s(w)."
        yield leaf("at-peak", says, facts.congruence, (spike(t), t, way - lacks, way))
        says = "A_u is 1 where the row satisfies the query, and else within err of 0."
        then = And(satisfies >> Eq(row, 1), satisfies | (Abs(row) <= error))
        uses = ("row", "at-peak", form, at("spike-values", y=lacks), at("spike-values", y=1))
        yield step("row-near", says, then, *uses, when=lacks <= way)
        yield step("row-values", "Corollary 5.5: so on B_w.", then, "row-near", "short", form)
        says = "Corollary 5.5: it has the spike's degree."
        then = Degree(q, row) <= renamed(self.degree)
        yield step("row-degree", says, then, "row-terms", form, "spike-degree")


@dataclass(frozen=True, kw_only=True)
class SparsePTF(RowPolynomial):
    """Lemma 5.3."""

    separator: Any = leaf_ptf.subs(db, 0)
    row_error: Any = degrees.ROW_ERROR
    cutoff: Any = ptf.CUTOFF.xreplace({ptf.needed: t * n})

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        so_far = total(db, u, q)
        yield choice("row-error", "What each row may be off.", error, renamed(self.row_error))
        yield step("error", "That is below 1.", error < 1, "row-error")
        yield define("counting", "The rows that satisfy q.", tally(counted(db, u, q), satisfies))
        yield define("share", "D' answers their share.", Eq(a.subsampled * n, counted(0, n, q)))
        equations = Eq(total(db, 0, q), 0), Eq(total(db, u + 1, q), so_far + row)
        yield from polynomials("total", "The sum of the rows' polynomials.", q, *equations)
        says = "It is off the count by err a row."
        yield induction("total-values", says, u, NEAR_COUNT, "total", "counting", "row-values")
        says, then = "It has their degree.", Degree(q, so_far) <= renamed(self.degree)
        yield induction("total-degree", says, u, then, "total-terms", "row-degree")
        equation = Eq(leaf_ptf, total(db, n, q) - self.cutoff)
        yield from polynomials("ptf", "The sum, less a cutoff between two counts.", q, equation)
        says, uses = "The errors cannot cross the cutoff.", (at("total-values", u=n), "row-error")
        yield step("sum-sign", says, separates(leaf_ptf), "ptf", *uses)
        says, then = "Its degree is 3·√(w·ln(6n')).", Degree(q, leaf_ptf) <= PTF_DEGREE
        yield step("sum-degree", says, then, "ptf-terms", at("total-degree", u=n), "row-error")
        says = "Lemma 5.3: its sign is the threshold function."
        then = Equivalent(self.separator >= 0, a.subsampled >= t)
        yield step("ptf-sign", says, then, at("sum-sign", db=0), "share")
        then = Degree(q, self.separator) <= PTF_DEGREE
        yield step("ptf-degree", "Lemma 5.3: its degree.", then, at("sum-degree", db=0))

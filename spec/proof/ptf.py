"""Corollary 5.5 and Lemma 5.3, for any database of n' rows, from the bits of rows and queries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import Abs, And, Eq, Equivalent, Not

from spec import degrees, ptf
from spec.proof import algorithm as a
from spec.proof import facts
from spec.proof.graph import Node, assume, at, choice, define, induction, leaf, step
from spec.proof.language import Degree, Known, predicate, q, quantity, r, t, u, way
from spec.proof.spike import Spike, error, polynomials, renamed, spike
from spec.protocols import Access

d = degrees.columns
asks, has, size, missed, counted = (
    quantity(name, meaning, Known.FIXED, integer=True)
    for name, meaning in {
        "asks": "asks(r, q): the bit r of the query, counted from 0.",
        "has": "has(u, r): the bit r of row u of D', counted from 0.",
        "size": "size(r, q): how many of the first r columns the query asks for.",
        "missed": "missed(u, r, q): how many of those row u lacks.",
        "counted": "counted(u, q): how many of the first u rows satisfy the query.",
    }.items()
)
meets = predicate("meets", "meets(u, r, q): row u has all that q asks of the first r columns.")
row = quantity("A_", "A_(u, q): the polynomial of Corollary 5.5.", Known.FIXED)(u, q)
total = quantity("total", "total(u, q): its sum over the first u rows.", Known.FIXED)
separator = quantity("ptf", "ptf(t, q): the polynomial of Lemma 5.3.", Known.FIXED)(t, q)
satisfies = meets(u, d, q)
PTF_DEGREE = renamed(degrees.SPARSE_DEGREE)


@dataclass(frozen=True, kw_only=True)
class RowPolynomial(Spike):
    """Corollary 5.5."""

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        bit, lacks = asks(r, q), missed(u, r, q)
        yield define(
            "conjunctions",
            "A query and a row are bits. The row satisfies it if it has each 1 of the query.",
            *(Eq(each, 0) | Eq(each, 1) for each in (bit, has(u, r))),
            And(Degree(q, bit) <= 1, Eq(size(0, q), 0), Eq(size(r + 1, q), size(r, q) + bit)),
            meets(u, 0, q),
            Equivalent(meets(u, r + 1, q), And(meets(u, r, q), has(u, r) >= bit)),
        )
        yield assume("short", "Every query is in B_w.", size(d, q) <= way)
        equations = Eq(missed(u, 0, q), 0), Eq(missed(u, r + 1, q), lacks + bit * (1 - has(u, r)))
        yield from polynomials("missed", "The sum of q's bits where the row is 0.", q, *equations)
        yield induction(
            "linear-form",
            "That sum is linear, at most the query's size, and 0 just where the row meets q.",
            r,
            And(
                lacks >= 0,
                lacks <= size(r, q),
                Degree(q, lacks) <= 1,
                Equivalent(meets(u, r, q), Eq(lacks, 0)),
            ),
            *("conjunctions", "missed", "missed-terms"),
        )
        point = way - missed(u, d, q)
        yield from polynomials(
            "row", "A_u is the spike at w less that sum.", q, Eq(row, spike(point))
        )
        yield leaf(
            "at-peak", "Where the sum is 0, it is s(w).", facts.congruence, (spike, point, way)
        )
        yield step(
            "row-values",
            "Corollary 5.5: A_u is 1 where the row satisfies the query, and else within err of 0.",
            And(satisfies >> Eq(row, 1), satisfies | (Abs(row) <= error)),
            *("row", "at-peak", "short", at("linear-form", r=d)),
            *(at("spike-values", y=missed(u, d, q)), at("spike-values", y=1)),
        )
        says, then = (
            "Corollary 5.5: it has the spike's degree.",
            Degree(q, row) <= renamed(self.degree),
        )
        yield step("row-degree", says, then, "row-terms", at("linear-form", r=d), "spike-degree")


@dataclass(frozen=True, kw_only=True)
class SparsePTF(RowPolynomial):
    """Lemma 5.3."""

    row_error: Any = degrees.ROW_ERROR
    cutoff: Any = ptf.CUTOFF.xreplace({ptf.needed: t * a.subsample_size})

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        rows, so_far = a.subsample_size, total(u, q)
        yield choice("row-error", "What each row may be off.", error, renamed(self.row_error))
        yield step("error", "That is below 1.", error < 1, "row-error")
        yield define(
            "counting",
            "The answer of D' is the share of its n' rows that satisfy the query.",
            And(Eq(counted(0, q), 0), Eq(a.subsampled * rows, counted(rows, q))),
            satisfies >> Eq(counted(u + 1, q), counted(u, q) + 1),
            Not(satisfies) >> Eq(counted(u + 1, q), counted(u, q)),
        )
        equations = Eq(total(0, q), 0), Eq(total(u + 1, q), so_far + row)
        yield from polynomials("total", "The sum of the rows' polynomials.", q, *equations)
        says, then = "It is off the count by err a row.", Abs(so_far - counted(u, q)) <= u * error
        yield induction("total-values", says, u, then, "total", "counting", "row-values")
        says, then = "It has their degree.", Degree(q, so_far) <= renamed(self.degree)
        yield induction("total-degree", says, u, then, "total-terms", "row-degree")
        equation = Eq(separator, total(rows, q) - self.cutoff)
        yield from polynomials("ptf", "The sum, less a cutoff between two counts.", q, equation)
        yield step(
            "ptf-sign",
            "Lemma 5.3: its sign is the threshold function, with a gap of 1/6 about 0.",
            And(Equivalent(separator >= 0, a.subsampled >= t), Abs(separator) >= ptf.GAP),
            *("ptf", "counting", at("total-values", u=rows), "row-error"),
        )
        says, then = "Lemma 5.3: its degree is 3·√(w·ln(6n')).", Degree(q, separator) <= PTF_DEGREE
        yield step("ptf-degree", says, then, "ptf-terms", at("total-degree", u=rows), "row-error")

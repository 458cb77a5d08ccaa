"""The proof of section 5, held against the polynomials that the code builds and exact cases."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy
from proof_reading import Reading
from sympy.core.function import AppliedUndef

from spec import chebyshev, degrees, ptf, sample_bounds
from spec import formulas as f
from spec.database import Database
from spec.intervals import exact_value, round_up
from spec.proof import Kind, Proof, conjunctions, facts, proof_of, spike
from spec.proof import algorithm as a
from spec.proof.language import Degree, db, q, r, t, u, v, way, x, y
from spec.proof.ptf import d
from spec.queries import Conjunctions, ball, ball_size
from spec.registry import statement
from spec.solver import Proved, decide, truth
from spec.statements.smooth import binomial_mass

NODES = proof_of("lemma-5.3").nodes
ROWS = [0b111, 0b101, 0b000, 0b101, 0b110, 0b011, 0b111, 0b001, 0b100, 0b111]


def exactly(polynomial, point):
    value = polynomial.eval(sympy.Rational(point))
    return Fraction(value.p, value.q)


class Polynomials(Reading):
    """The words of Lemmas 5.3 and 5.9 for these rows of 3 bits, with the code's spike."""

    def __init__(self, k, rows, monkeypatch, cube=False):
        error, queries = Fraction(1, 3 * len(rows)), Conjunctions(3, 3 if cube else k)
        depth = math.log(2 / error)
        start, exact = int(depth / 4) + 1, k <= 9 * depth
        monkeypatch.setattr(chebyshev, "spike_plan", lambda *_: (0, k if exact else start - 1))
        built = chebyshev._spike.__wrapped__(k, error)
        last = degrees.tail_degree(k, start, error)
        self.k, self.listed, self.rows, self.cube = k, dict(enumerate(queries, 1)), rows, cube

        def moved(near, degree, distance):
            end = max(1, k - near)
            return exactly(chebyshev._bounded_up_to(end, degree), end + near - distance)

        def roots(count, distance):
            near = range(1, count + 1)
            return math.prod(moved(n, degrees.root_degree(k, n), distance) - 1 for n in near)

        @cache
        def table(db):
            if not db:
                return rows
            parent = (db - 1) // 2
            bit = 1 << pick(parent)
            return [row | bit if db % 2 or row & bit else ~bit for row in table(parent)]

        def zeros(row, columns):
            return (~row & (1 << columns) - 1).bit_count()

        def wide(db, count=None):
            return [row for row in table(db)[:count] if zeros(row, 3) > k]

        def pick(db):
            return max(range(3), key=lambda column: sum(~row >> column & 1 for row in wide(db)))

        def missed(db, row, columns, query):
            return zeros(table(db)[row] | ~self.listed[query], columns)

        def meets(db, row, columns, query):
            return queries.holds(self.listed[query] % (1 << columns), table(db)[row] % 8)

        @cache
        def total(db, count, query):
            return sum(exactly(built, k - missed(db, row, 3, query)) for row in range(count))

        def leaf(db, t, query):
            return total(db, len(rows), query) - math.ceil(t * len(rows)) + Fraction(1, 2)

        @cache
        def tree(levels, db, t, query):
            if not levels or not wide(db):
                return leaf(db, t, query)
            zero, one = (tree(levels - 1, 2 * db + side, t, query) for side in (1, 2))
            factor = exact_value(ptf.OUTVOTE, {ptf.lower_weight: top(levels - 1, 2 * db + 1, t)})
            return zero + factor * (self.listed[query] >> pick(db) & 1) * one

        @cache
        def top(levels, db, t):
            return max(abs(tree(levels, db, t, query)) for query in self.listed)

        peak = math.factorial(k) if exact else roots(start - 1, 0) * moved(start, last, 0)
        words = {
            "C": lambda r, x: exactly(chebyshev.chebyshev(r), x),
            "linear": lambda r, x: math.prod(root - x for root in range(1, r + 1)),
            "roots": roots,
            "peaked": lambda x: peak * exactly(built, k - x),
            "spike": lambda x: exactly(built, x),
            "asks": lambda r, q: self.listed[q] >> r & 1,
            "has": lambda db, u, r: table(db)[u] >> r & 1,
            "size": lambda r, q: (self.listed[q] % (1 << r)).bit_count(),
            "missed": missed,
            "meets": meets,
            "counted": lambda db, u, q: sum(meets(db, row, 3, q) for row in range(u)),
            "f'": lambda q: Database.from_rows(3, rows).answer(queries, self.listed[q]),
            "A_": lambda db, u, q: total(db, u + 1, q) - total(db, u, q),
            "total": total,
            "ptf": leaf,
            "zeros": lambda db, u, r: zeros(table(db)[u], r),
            "wides": lambda db, u: len(wide(db, u)),
            "load": lambda db, u, r: sum(zeros(row, r) for row in wide(db, u)),
            "pick": pick,
            "tree": tree,
            "top": top,
        }
        at = {way: k, d: 3, a.subsample_size: len(rows), spike.error: error, spike.start: start}
        at |= {spike.depth: Fraction(depth), spike.last: last, spike.scale: 1 / Fraction(peak)}
        cached = {name: cache(word) for name, word in words.items()}
        super().__init__(at, {n: lambda _, *x, w=w: w(*x) for n, w in cached.items()}, {})

    def places(self, index):
        fractions = [Fraction(top, 3) for top in (-4, -3, 0, 1, 3, 4, 9)]
        whole = {r: range(4), u: range(len(self.rows)), y: range(1, self.k + 1), q: self.listed}
        whole[db] = range(3 if self.cube else 1)
        return (whole | {x: fractions, t: fractions[2:5], v: fractions[3:]})[index]

    def degree(self, variable, term, here):
        """By Newton's differences, or by Möbius inversion on the queries."""
        if variable == q:
            at = {bits: self.value(term, here | {q: n}) for n, bits in self.listed.items()}
            signed = {bits: value * (-1) ** bits.bit_count() for bits, value in at.items()}
            used = (s for s in at if sum(signed[part] for part in at if part & s == part))
            return max(map(int.bit_count, used), default=0)
        values = np.array([self.value(term, here | {x: n}) for n in range(48)], dtype=object)
        return next(degree for degree in range(47) if not any(np.diff(values, degree + 1)))


@pytest.mark.parametrize(("k", "rows"), [(2, ROWS[:3]), (40, ROWS)], ids=["exact", "one-root"])
def test_definitions_facts_and_steps_hold_of_the_polynomials_of_the_code(k, rows, monkeypatch):
    world = Polynomials(k, rows, monkeypatch)
    nodes = [node for node in NODES.values() if node.formula.has(AppliedUndef)]
    assert len(nodes) >= 40 and world.holds(spike.exact) is (k == 2)
    assert [node.id for node in nodes if not world.holds(node.formula)] == []
    assert not world.holds(Degree(x, spike.spike(x)) <= 1)


def test_those_of_the_tree_hold_where_one_leaf_would_not_do(monkeypatch):
    world = Polynomials(1, [0b000, 0b100, 0b001, 0b110, 0b010, 0b111], monkeypatch, cube=True)
    own = [node for id, node in proof_of("lemma-5.9").nodes.items() if node != NODES.get(id)]
    nodes = [node for node in own if node.formula.has(AppliedUndef)]
    assert len(nodes) >= 25 and [node.id for node in nodes if not world.holds(node.formula)] == []
    assert not world.holds(NODES["ptf-sign"].formula)


def test_the_spike_is_small_for_any_number_of_roots():
    """`degrees.spike_plan` picks the cheapest number, so the proof's own must not matter."""
    given = {
        id: replace(NODES[id], kind=Kind.HYPOTHESIS, uses=(), rule=None)
        for id in ("few-roots", "depth")
    }
    graph = Proof((NODES | given).values(), "spike-values")
    assert "start" not in graph.nodes
    assert all(isinstance(decide(claim), Proved) for claim in graph.claims())


def test_the_logarithmic_mean_promises_no_more_than_is_true():
    rule = facts.logarithmic_mean.general()
    for value in map(Fraction, ("1/9", "99/100", "1", "1000001/1000000", "3/2", "8", "1e9")):
        assert truth(rule.gives, {v: value}) is truth(rule.needs, {v: value}) is (value >= 1)


@pytest.mark.parametrize(("columns", "degree"), [(1, 1), (2, 1), (3, 1), (2, 2)])
@pytest.mark.parametrize("gamma", [Fraction(1), Fraction(1, 3)])
def test_the_bound_for_halfspaces_promises_no_more_than_is_true(columns, degree, gamma):
    """Whole weights up to 3 in size give every halfspace on cubes this small."""
    cube, beta = range(2**columns), Fraction(1, 10)
    monomials = [[query & term == term for query in cube] for term in ball(columns, degree)]
    weights = np.array([*itertools.product(range(-3, 4), repeat=len(monomials))])
    signs = len(np.unique(weights @ np.array(monomials) >= 0, axis=0))
    assert signs == {(1, 1): 4, (2, 1): 14, (3, 1): 104, (2, 2): 16}[columns, degree]
    terms = (columns + 1) ** degree
    at = {conjunctions.N: terms, f.query_count: len(cube)}
    at |= {a.learner_gamma: gamma, a.learner_beta: beta}
    examples = round_up(conjunctions.Conjunctions().b_base, at)
    assert signs <= (math.e * len(cube)) ** terms and len(monomials) <= terms
    assert signs * binomial_mass(examples, gamma, 0, examples * gamma // 2) < beta
    assert examples >= sample_bounds.halfspace_examples(len(monomials), len(cube), gamma, beta)


def test_a_ball_is_no_larger_than_is_assumed():
    for columns, radius in itertools.product(range(1, 12), repeat=2):
        assert ball_size(columns, radius) <= (columns + 1) ** radius


@pytest.mark.parametrize("id", ["theorem-1.2", "theorem-1.4"])
def test_the_parts_of_the_proved_rows_make_the_printed_ones(id):
    nodes = proof_of(id).nodes
    rows = nodes["stated-rows"].formula.lts
    for part in (nodes[name].formula for name in "XFEY"):
        rows = rows.xreplace({part.gts: part.lts})
    assert rows == statement(id).formulas["rows, as proved"]

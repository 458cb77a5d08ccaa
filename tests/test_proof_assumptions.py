"""What the proof takes on trust, held against the code and against exact laws."""

import math
from fractions import Fraction
from itertools import product

import pytest
import sympy
from proof_runs import SCHEDULE

from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.reduction.oracle import Oracle
from spec import formulas as f
from spec.intervals import round_up
from spec.parameters import paper_parameters
from spec.proof import CONSTANTS, Kind, facts, main_proof
from spec.proof import algorithm as a
from spec.proof.language import word_of
from spec.protocols import Access
from spec.sharp import concentrated, sharp_parameters
from spec.sharp import formulas as sharp
from spec.solver import truth
from spec.statements.smooth import binomial_mass

GOALS = [
    {"alpha": "1/10", "beta": "1/20", "gamma": "1/10", "epsilon": 1, "queries": 697},
    {"alpha": 1, "beta": "99/100", "gamma": 1, "epsilon": 10**6, "queries": 1},
    {"alpha": "3/1000", "beta": "1e-9", "gamma": "2/7", "epsilon": "1/100", "queries": 10**30},
]


class Spreads:
    """A source of no noise, which notes the law and the size that it was asked for."""

    def __init__(self):
        self.seen = set()

    def laplace(self, counts, *, sensitivity, scale):
        self.seen.add(("Laplace", scale))
        return list(counts)

    def gaussian(self, counts, *, sensitivity_squared, variance):
        self.seen.add(("Gaussian", variance))
        return list(counts)


def noise_that_runs(schedule, ledger):
    """What the oracle of `impl` adds on yes/no columns, in batches of two sizes."""
    spreads = Spreads()
    oracle = Oracle(
        Kernel.open(read_table([[0, 1]]), ledger, spreads), schedule.tolerance, schedule.b_total
    )
    for batch in ([0], [1, 2, 3]):
        oracle.ask(batch, Fraction(1, 2))
    [(law, spread)] = spreads.seen
    return law, spread


@pytest.mark.parametrize("access", Access)
@pytest.mark.parametrize("constants", ["paper", "sharp", "gaussian"])
@pytest.mark.parametrize(("goal", "b_base"), list(zip(GOALS, (1000, 1, 10**12), strict=True)))
def test_the_parameters_that_the_code_returns_meet_every_hypothesis(
    goal, b_base, constants, access
):
    delta = Fraction(1, 10**9)
    compute = paper_parameters if constants == "paper" else sharp_parameters
    more = {"delta": delta} if constants == "gaussian" else {}
    p = compute(**goal, **more, base_samples=b_base, access=access)
    at = {s: Fraction(goal[s.name]) for s in (f.alpha, f.beta, f.gamma, f.epsilon)}
    at |= {f.query_count: goal["queries"], f.b_base: p.b_base, f.rows: p.min_rows}
    at |= {symbol: getattr(p, name) for name, symbol in SCHEDULE.items()}
    ledger = Ledger(at[f.epsilon], **more)
    law, at[a.spread] = noise_that_runs(p, ledger)
    at[a.smoothness] = (10 if constants == "paper" else 2) / at[f.gamma]
    # The schedule does not hold the sharp constants' inner numbers, but it determines them.
    at[a.eta] = at[f.alpha] - p.shift - 2 * p.tolerance / 3
    at[a.sigma] = 2 * p.tolerance / 3 - at[a.eta]
    at[a.L] = round_up(sharp.TAIL_EXPONENT, at)
    at[sharp.least_kept] = max(p.b_base, round_up(sharp.LEAST_KEPT, at))
    at[sharp.expected_kept] = at[f.gamma] * at[sharp.least_kept] / p.stop_below
    if more:
        at |= {sharp.delta: delta, sharp.rho: ledger.preview(1).rho}
        at[sharp.order] = concentrated._best_order(at[f.epsilon], delta)
    nodes = main_proof(CONSTANTS[constants], access).nodes
    assert word_of(nodes["fresh-noise"].formula) == law
    hypotheses = [
        n for n in nodes.values() if n.kind is Kind.HYPOTHESIS and n.id != "learner-queries"
    ]
    assert len(hypotheses) >= 13
    for node in hypotheses:
        assert truth(node.formula, at) is True, node.id
        for symbol in node.formula.free_symbols:
            assert at[symbol] > 0 or not symbol.is_positive, symbol
            assert at[symbol] % 1 == 0 or not symbol.is_integer, symbol


def promises(fact, chance, **subjects):
    """Whether the fact's own statement would bound this probability by slightly less."""
    needs = [part for part in fact.general().needs.args if part.is_Relational]
    subjects["p"] = Fraction(chance) * (1 - Fraction(1, 10**6))
    at = {s: Fraction(subjects[s.name]) for part in needs for s in part.free_symbols}
    return all(truth(part, at) for part in needs)


@pytest.mark.parametrize("spread", [0.1, 0.5, 1, 7, 60])
@pytest.mark.parametrize("w", [0, 0.99, 1, 2.5])
def test_the_tails_of_the_noise_promise_no_more_than_is_true(spread, w):
    for fact, law in (
        (facts.laplace_tail, lambda z: math.exp(-abs(z) / spread)),
        (facts.gaussian_tail, lambda z: math.exp(-z * z / (2 * spread))),
    ):
        values = range(-3000, 3001)
        tail = sum(law(z) for z in values if abs(z) > w) / sum(map(law, values))
        assert not promises(fact, tail, s=spread, v=spread, w=w)
        assert promises(fact, 2.1, s=spread, v=spread, w=w)


@pytest.mark.parametrize("m", [1, 5, 40])
@pytest.mark.parametrize("Z", [Fraction(1, 30), Fraction(1, 2), Fraction(9, 10)])
def test_the_binomial_tails_promise_no_more_than_is_true(m, Z):
    masses = [binomial_mass(m, Z, x, x) for x in range(m + 1)]
    for L in (Fraction(1, 10), 1, 4):
        for fact, event in ((facts.chernoff, facts.far_below), (facts.bernstein, facts.far_above)):
            tail = sum(p for x, p in enumerate(masses) if event(sympy.S(x), sympy.S(m * Z), L))
            assert not tail or not promises(fact, tail, L=L)
    for sigma in (Fraction(1, 10), Fraction(1, 2)):
        tail = sum(p for x, p in enumerate(masses) if abs(Fraction(x, m) - Z) >= sigma)
        assert not tail or not promises(facts.hoeffding, tail, m=m, sigma=sigma)


@pytest.mark.parametrize("access", Access)
def test_the_printed_rows_cover_those_of_the_code_with_little_to_spare(access):
    nodes, shares = main_proof(CONSTANTS["printed"], access).nodes, []
    for alpha, gamma, b_base in product(["0.999", "0.74", "1/2", "1/30"], [1, "1/9"], [1, 10**6]):
        at = {f.alpha: Fraction(alpha), f.gamma: Fraction(gamma), f.epsilon: 1}
        at[f.beta] = min(Fraction(99, 100), 1 / (2 * at[f.alpha]))
        goal = {symbol.name: value for symbol, value in at.items()}
        p = paper_parameters(**goal, queries=9, base_samples=b_base, access=access)
        at |= {f.b_base: b_base} | {symbol: getattr(p, name) for name, symbol in SCHEDULE.items()}
        for id in ("thresholds-rounded", "b-iter-rounded", "b-total-most", "not-trivial"):
            assert truth(nodes[id].formula, at), id
        shares.append(p.min_rows / round_up(nodes["stated-rows"].formula.lts, at))
    assert 0.9 < max(shares) <= 1

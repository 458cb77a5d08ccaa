"""Whole runs with each learner, on a few heavy rows where no constant is accurate."""

import runpy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import privlearn
from impl.counting.predicates import counts
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger, pure
from impl.kernel.noise import ExactNoise
from impl.queries.circuits import Circuit, any_of, matrix, query_bit, row_bit
from impl.queries.distributions import Product, Sampler, Uniform, Weighted
from impl.queries.domain import Attribute, Domain, Workload
from impl.reduction import learners
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.boosting import boost_thresholds, budgeted_boosting
from impl.reduction.learners.parity_vote import FEWEST_STEADY, walsh_hadamard
from impl.reduction.plans import Goal, budgeted_plan, theorem_plan
from impl.releases.asking.query_classes import Listed
from proofs_as_tests.rigs.scripted import Watcher
from spec import fourier, sample_bounds
from spec.database import Database
from spec.distributions import Distribution
from spec.queries import Conjunctions, Parities
from spec.statement import Holds
from spec.statements.definitions import check_sample

CIRCUITS = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "circuits.py"))
TENTH = Fraction(1, 10)


def heavy_rows(columns, density=0.5, scale=10**9, seed=0):
    ones = np.random.default_rng(seed).random((5, columns)) < density
    rows = [sum(1 << int(i) for i in np.flatnonzero(row)) for row in ones]
    return Database.from_weights(columns, dict(zip(rows, (34, 26, 18, 13, 9), strict=True))).scaled(
        scale
    )


def run(database, queries, distribution, learner, plan, seed=0, allowance=None):
    noise, rng = ExactNoise.from_seed(seed), np.random.default_rng(seed)
    kernel = Kernel.over(counts(database, queries), allowance or pure(1), noise)
    synopsis = learn_thresholds(kernel, queries, distribution, learner, plan, rng)
    assert synopsis.hypotheses
    return synopsis


def beyond_alpha(synopsis, database, queries, asked):
    """The share of `asked` that is off by more than 1/10. The best constant must miss over 1/5."""
    truth = np.array([count / database.size for count in counts(database, queries).count(asked)])
    assert min(np.mean(np.abs(truth - c) > 0.1) for c in np.linspace(0, 1, 201)) > 0.2
    return np.mean(np.abs(truth - np.array(synopsis(asked), dtype=float)) > 0.1)


@pytest.mark.parametrize(
    ("queries", "density", "chance"),
    [
        (Parities(40), 0.5, None),
        (CIRCUITS["depth_three"](12), 0.5, None),
        (CIRCUITS["dnf"](22), 0.6, None),
        (Conjunctions(16, 16), 0.8, "1/4"),
        (Conjunctions(12, 3, general=True), 0.5, None),
    ],
    ids=["sieve", "depth-three", "wide-dnf", "all-conjunctions", "general"],
)
def test_the_learnt_formula_meets_alpha_and_gamma(queries, density, chance):
    database, learner = heavy_rows(queries.columns, density), learners.for_queries(queries)
    distribution = Product(queries, chance) if chance else Uniform(queries)
    plan = budgeted_plan(queries, learner, database.size, pure(1), Goal())
    synopsis = run(database, queries, distribution, learner, replace(plan, b_iter=6000))
    # With the memorised exceptions taken out, what passes is what was learnt.
    formulas = tuple(replace(h, exceptions=frozenset()) for h in synopsis.hypotheses)
    asked = list(distribution.sample(5000, np.random.default_rng(1)).elements())
    assert beyond_alpha(replace(synopsis, hypotheses=formulas), database, queries, asked) <= 0.1


@pytest.mark.parametrize(
    "queries",
    [Conjunctions(8, 3), Parities(6), CIRCUITS["depth_three"](8)],
    ids=["conjunctions", "parities", "ac0"],
)
@pytest.mark.parametrize(("constants", "delta"), [("paper", 0), ("sharp", 0), ("sharp", "1e-9")])
def test_the_theorem_keeps_its_promise_on_the_fewest_rows_it_allows(queries, constants, delta):
    """With β = 1e-6, a correct run fails this test less than once in 100,000 times."""
    goal = {"alpha": TENTH, "beta": "1e-6", "gamma": TENTH, "epsilon": 1, "delta": delta}
    plan = theorem_plan(queries, learners.for_queries(queries), None, constants=constants, **goal)
    database = heavy_rows(queries.columns, 0.6, -(-plan.min_rows // 100), seed=3)
    assert constants == "sharp" or database.size > 10**14
    for seed in range(3):
        given = Uniform(queries), learners.for_queries(queries), plan, seed
        synopsis = run(database, queries, *given, Ledger(1, delta).preview(1))
        assert beyond_alpha(synopsis, database, queries, list(queries)) <= 0.1
    with pytest.raises(privlearn.InputError, match=f"it needs {plan.min_rows:,}"):
        theorem_plan(queries, given[1], plan.min_rows - 1, constants=constants, **goal)


@pytest.mark.parametrize("constants", ["paper", "sharp"])
def test_a_theorem_plan_for_many_parities_names_rows_that_grow_polynomially(constants, monkeypatch):
    monkeypatch.setattr(Parities, "__iter__", None)
    goal = {"alpha": TENTH, "beta": "0.05", "gamma": TENTH, "epsilon": 1, "constants": constants}

    def plan(columns, **more):
        return theorem_plan(Parities(columns), learners.SieveLearner(), None, **goal, **more)

    rows = plan(40).min_rows
    assert plan(40).b_base < plan(80).b_base < 2**7 * plan(40).b_base
    # The sharp constants cap the queries at |Q|, which is the lesser up to about 200 columns.
    assert plan(512).min_rows < 2**7 * plan(256).min_rows
    # Theorem 6.2 is about the uniform distribution. Any other gets the bound from |Q|.
    assert plan(80, uniform=False).b_base > 2**39 * plan(40, uniform=False).b_base
    options = {"queries": "parities", "plan": "theorem", **goal}
    with pytest.raises(privlearn.InputError, match=f"too few .* it needs {rows:,}"):
        privlearn.release(heavy_rows(40), **options)
    with pytest.raises(privlearn.InputError, match=f"needs {rows:,} rows, .* drawn one at a time"):
        privlearn.release(heavy_rows(40, scale=rows), **options)
    with pytest.raises(
        privlearn.InputError, match=f"it needs {plan(40, uniform=False).min_rows:,}"
    ):
        privlearn.release(heavy_rows(40), distribution="product:1/4", **options)


def test_the_bound_for_a_circuit_follows_the_query_bits_that_it_reads():
    def bound(read, learner):
        gate = any_of(*(query_bit(i) & row_bit(i) for i in range(read)))
        return learner.sample_bound(Circuit(gate, 300, 300), 100, TENTH, TENTH)

    full = learners.LowDegreeLearner()
    assert bound(2, full) < bound(3, full) < 2**300 < bound(300, full)


def test_no_bound_for_the_steady_booster_is_below_its_guard():
    easiest = 1, Fraction(1), Fraction(1)
    assert sample_bounds.sieve_queries(1, *easiest) > FEWEST_STEADY
    assert sample_bounds.low_degree_examples(1, 1, *easiest) > FEWEST_STEADY


def test_boosting_mends_what_one_run_gets_wrong():
    queries, database = Conjunctions(12, 3), heavy_rows(12, 0.7)
    plan = budgeted_boosting(
        queries, learners.PTFLearner(), database.size, pure(1), TENTH, queries.size, draws=300
    )
    kernel = Kernel.over(counts(database, queries), pure(1), ExactNoise.from_seed(0))
    median = boost_thresholds(
        kernel, queries, learners.PTFLearner(), plan, np.random.default_rng(0)
    )
    assert all(staircase.hypotheses for staircase in median.rounds)
    assert beyond_alpha(median.rounds[0], database, queries, list(queries)) > 0.02
    assert beyond_alpha(median, database, queries, list(queries)) == 0


def test_the_boosted_theorem_promises_every_query():
    database = heavy_rows(4, scale=10**18)
    options = {"method": "boosted", "plan": "theorem", "constants": "sharp", "beta": "1e-6"}
    release = privlearn.release(database, way=2, epsilon=1, alpha="1/2", seed=0, **options)
    queries = Conjunctions(4, 2)
    asked = list(queries)[1:]
    errors = [
        abs(a - database.answer(queries, q))
        for q, a in zip(asked, release.synopsis(asked), strict=True)
    ]
    assert release.promise.gamma == 0 and max(errors) < 0.25


def test_a_users_learner_is_stored_as_a_table():
    release = privlearn.release(heavy_rows(6, 0.7), way=2, epsilon=1, learner=Watcher(), seed=0)
    asked, opened = list(Conjunctions(6, 2))[1:], privlearn.Release.loads(release.dumps())
    assert beyond_alpha(opened.synopsis, heavy_rows(6, 0.7), Conjunctions(6, 2), asked) == 0


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (300, {"queries": "parities"}, "limit is 256 bits"),
        (8, {"way": 2, "learner": "rows"}, "only circuits"),
        (8, {"queries": CIRCUITS["dnf"](8), "learner": "rows", "method": "boosted"}, "low-degree"),
        (40, {"way": 20, "method": "boosted"}, "Boosting scores every query"),
        (40, {"way": 20, "method": "independent"}, "stores every answer"),
        (
            8,
            {"queries": "parities", "learner": "sieve", "distribution": lambda rng: 1},
            "can only be sampled",
        ),
        (8, {"way": 1, "distribution": lambda rng: 3}, "not a query of the class"),
        (8, {"way": 1, "learner": object()}, "is no learner"),
    ],
)
def test_what_cannot_run_is_refused_with_a_way_out(columns, options, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        privlearn.release(heavy_rows(columns, scale=10**40), epsilon=1, **options)


@given(st.lists(st.integers(-9, 9), min_size=8, max_size=8))
def test_the_fast_transform_is_the_full_one(values):
    fast = walsh_hadamard(np.array(values, dtype=float)) / 8
    assert {u: c for u, c in enumerate(fast) if c} == fourier.spectrum(values.__getitem__, 3)


@pytest.mark.parametrize(("name", "depth"), [("conjunction", 2), ("dnf", 2), ("depth_three", 3)])
def test_circuits_agree_in_every_form(name, depth):
    circuit = CIRCUITS[name](8)
    assert circuit.output.depth == depth and Circuit.from_json(circuit.to_json()) == circuit
    some = list(range(0, 256, 7))
    literal = [[circuit.holds(q, u) for u in some] for q in some]
    assert matrix(circuit, some, some).tolist() == literal
    as_conjunctions = [[Conjunctions(8, 8).holds(q, u) for u in some] for q in some]
    assert (literal == as_conjunctions) is (name == "conjunction")


@pytest.mark.parametrize(
    ("gate", "cause"),
    [
        ("q2", "from 0 to 1"),
        ({"xor": []}, "neither a gate"),
        ({"and": []}, "no input"),
        (3, "neither"),
    ],
)
def test_a_bad_circuit_gets_the_cause(gate, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        Circuit.from_json({"columns": 2, "bits": 2, "circuit": gate})


def test_a_deep_circuit_is_refused():
    gate = query_bit(0)
    with pytest.raises(privlearn.InputError, match="depth 21"):
        for _ in range(11):
            gate = gate & query_bit(0) | query_bit(1)


MIXED = Workload(Domain((Attribute("a"), Attribute("b", ("x", "y")), Attribute("c"))), 2)


@pytest.mark.parametrize(
    ("distribution", "support"),
    [
        (Uniform(Conjunctions(5, 2)), 16),
        (Product(Conjunctions(5, 2), "1/5"), 16),
        (Product(Parities(4), "1/3"), 16),
        (Weighted(Parities(3), {1: 0.1, 6: "3/10"}), 2),
        (Listed(MIXED, general=False), 9),
        (Listed(MIXED, general=True), 28),
    ],
)
@pytest.mark.parametrize("at_once", [4, 12_000])
def test_draws_follow_the_masses(distribution, support, at_once):
    """A false alarm once in a million, for each case."""
    masses = dict(zip(range(256), distribution.mass(range(256)), strict=True))
    assert sum(masses.values()) == 1 and sum(map(bool, masses.values())) == support
    rng, drawn = np.random.default_rng(0), distribution.sample(0, np.random.default_rng(0))
    for _ in range(12_000 // at_once):
        drawn.update(distribution.sample(at_once, rng))
    law = Distribution({query: int(mass * 10**12) for query, mass in masses.items()})
    assert check_sample(law, drawn, 12_000, 1e-6) == Holds()


def test_any_number_of_draws_is_one_multinomial():
    drawn = Uniform(Parities(3)).sample(10**30, np.random.default_rng(0))
    assert drawn.total() == 10**30 and all(abs(8 * n / 10**30 - 1) < 1e-12 for n in drawn.values())
    with pytest.raises(privlearn.InputError, match="one at a time"):
        Sampler(Parities(3), lambda rng: 0).sample(10**30, np.random.default_rng(0))

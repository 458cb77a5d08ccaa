"""The proof's definitions, held against runs of the reference model and of broken ones."""

import random
from fractions import Fraction
from functools import cache

import pytest
from proof_runs import LAWS, NEVER_SPENT, QUERIES, WORDS, World
from sympy import Eq, preorder_traversal

from spec import formulas as f
from spec.database import Database
from spec.distributions import Distribution
from spec.intervals import exact_value
from spec.proof import CONSTANTS, Kind, accuracy, example, main_proof, one_threshold, proof_of
from spec.proof import algorithm as a
from spec.proof.language import Some, word_of
from spec.protocols import Access

NODES = proof_of("theorem-3.9").nodes | proof_of("lemma-4.3").nodes
DEFINED = [id for id, node in NODES.items() if node.kind is Kind.DEFINITION]
ONLY_IN_THE_PROOF = {"trial", "subsample"}
ROWS = {0: 5, 1: 3, 2: 7, 3: 5}
SEEDS = range(60)


def distribution(pick):
    return Distribution({query: pick.choice([1, 1, 9]) for query in pick.sample(list(QUERIES), 3)})


@cache
def small_run(seed, *edits):
    """A schedule so poor that runs stop, spend the budget and meet large noise."""
    pick = random.Random(seed)
    at = {
        f.query_count: 4,
        f.rows: 20,
        f.epsilon: Fraction(1, 2),
        f.thresholds: pick.randint(1, 4),
        f.b_iter: pick.choice([1, 2, 6]),
        f.b_total: pick.randint(1, 4),
        a.eta: Fraction(1, 10),
        a.subsample_size: 7,
        a.learner_gamma: Fraction(1, 10),
        a.learner_beta: Fraction(1, 20),
        a.tolerance: Fraction(3 * pick.randint(1, 6), 40),
        a.stop_below: Fraction(pick.randint(1, 4), 6),
        a.shift: Fraction(pick.randint(0, 2), 4),
    }
    at[a.spread] = exact_value(CONSTANTS["paper"].spread, at)
    noise = {query: pick.randint(-3, 3) for query in QUERIES}
    probes = pick.sample(list(QUERIES), 1)
    return World(at, Database.from_weights(2, ROWS), distribution(pick), noise, probes, seed, edits)


@pytest.mark.parametrize("id", sorted({*DEFINED} - ONLY_IN_THE_PROOF))
def test_a_definition_holds_in_runs_of_the_reference_model(id):
    assert [seed for seed in SEEDS if not small_run(seed).holds(NODES[id].formula)] == []


@pytest.mark.parametrize(
    "case",
    [
        a.ends_early,
        ~a.ends_early,
        a.wanted > f.b_total,
        Eq(a.wanted, f.b_total),
        Some(a.j, accuracy.loud),
        Some(a.i, Eq(a.kept, 0) & (a.labelled_mass > 0)),
    ],
    ids=["stops", "finishes", "spent", "just-lasts", "loud", "no-examples"],
)
def test_the_runs_meet_each_case(case):
    assert sum(small_run(seed).holds(case) for seed in SEEDS) >= 5


_PEEK = "self.database.database.answer(self.queries, query)"
BROKEN = [
    ("limit", ">= self.budget:", "> self.budget:"),
    ("all-noise", "if query not in self.noisy_answers:", "if True:"),
    ("fresh-noise", "scale=self.budget /", "scale=(1 + len(self.noisy_answers)) /"),
    ("measuring", "Fraction(noisy) /", "Fraction(max(0, noisy - 1)) /"),
    ("neighbours", "laplace([count]", "laplace([2 * count]"),
    ("replying", "if self.noisy_answers[query] <=", f"if {_PEEK} <="),
    ("only-the-oracle", "_constant(threshold)", "_constant(database.database.answer(queries, 1))"),
    ("two-runs", ">= self.budget:", ">= self.budget - 1 > 0:"),
    ("oracle", ">= threshold + 2 *", ">= threshold + 1 *"),
    ("real-oracle", ">= threshold + 2 *", ">= threshold + 1 *"),
    ("kept-draws", "[drawn[q] for q in kept]", "[1 for q in kept]"),
    ("learning", "[int(replies[q]) for", "[1 - int(replies[q]) for"),
    ("learning", "schedule.learner_gamma,", "2 * schedule.learner_gamma,"),
    ("learning", "size, int(reply)", "size, 1 - int(reply)"),
    ("evaluation", "mass * self.b_iter / self.examples.size", "mass"),
    ("early-answer", "_constant(threshold)", "_constant(threshold + schedule.shift)"),
    ("first-fall", "aggregate(row) + schedule.shift", "aggregate(row)"),
    ("questions", "    # Step 3.\n", "    oracle.ask(list(queries), Fraction(0))\n"),
]


@pytest.mark.parametrize(("id", "old", "new"), BROKEN, ids=[id for id, *_ in BROKEN])
def test_a_definition_fails_in_a_broken_model(id, old, new):
    assert not all(small_run(seed, (old, new)).holds(NODES[id].formula) for seed in SEEDS)


def test_the_ideal_oracle_has_to_count_its_budget_as_the_real_one_does():
    """A learner reads `remaining`, so it can tell an oracle with no limit from the real one."""
    quiet = (a.wanted <= f.b_total) & ~Some(a.j, accuracy.loud)
    worlds = [world for world in map(small_run, SEEDS) if world.holds(quiet)]
    assert all(world.real.answers == world.ideal.answers for world in worlds)
    assert any(w.real.answers != w.run(w.quiet, NEVER_SPENT, b_total=99).answers for w in worlds)


def readable(formula):
    """Whether one run gives each of its words a value, as it does not a probability."""
    fixed = {symbol.name for symbol in formula.free_symbols}
    return set(map(word_of, preorder_traversal(formula))) <= {None, "Mass", *WORDS, *LAWS, *fixed}


@pytest.mark.parametrize("access", Access)
@pytest.mark.parametrize("constants", ["paper", "sharp"])
def test_hypotheses_definitions_and_steps_hold_together_in_a_run(constants, access):
    proof = main_proof(CONSTANTS[constants], access)
    at = example(proof)
    for node in proof.nodes.values():
        if node.kind is Kind.CHOICE:
            at[node.formula.lhs] = exact_value(node.formula.rhs, at)
    times = -(-at[f.rows] // 20)
    at[f.rows], size = 20 * times, int(at[a.subsample_size])
    weights = {row: weight * size // 20 for row, weight in ROWS.items()}
    weights[0] += size - sum(weights.values())
    nodes = [node for node in proof.nodes.values() if readable(node.formula)]
    assert len(nodes) >= 70
    ready = 0
    for seed in range(3):
        pick, width = random.Random(seed), int(at[a.eta] * at[f.rows] * 5 / 4)
        noise = {query: pick.randint(-width, width) for query in QUERIES}
        probes = pick.sample(list(QUERIES), int(access is Access.EVALUATION))
        database = Database.from_weights(2, ROWS).scaled(times)
        world = World(at, database, distribution(pick), noise, probes, seed)
        world.subsample = Database.from_weights(2, weights)
        assert [node.id for node in nodes if not world.holds(node.formula)] == []
        ready += world.holds(Some(a.i, one_threshold.ready))
    assert ready

"""The budgeted reduction through `release`: its accuracy, its effort, and what stops it."""

import json
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import privlearn
from impl.counting.predicates import counts
from impl.kernel.accounting import pure
from impl.models.synopses import on_integers
from impl.queries.bits import strings
from impl.queries.distributions import Product
from impl.reduction import learners
from impl.reduction.labels import bracket, fine_thresholds
from impl.reduction.plans import Goal, staged_plan
from impl.reduction.stages import Attempt
from impl.releases.document import checksum
from spec.database import Database
from spec.protocols import Reply
from spec.queries import Conjunctions, Parities
from spec.statements.smooth import binomial_mass

ROOT = Path(__file__).resolve().parents[1]
equal_blocks = runpy.run_path(str(ROOT / "benchmarks" / "learners.py"))["equal_blocks"]


def ranked(columns, distinct, density=0.5, total=10**12):
    """Random rows whose weights fall as 1/rank."""
    rows = strings(np.random.default_rng(0).random((distinct, columns)) < density)
    shares = 1 / np.arange(1, distinct + 1)
    weights = (total * shares / shares.sum()).astype(np.int64).tolist()
    return Database.from_weights(columns, dict(zip(rows, weights, strict=True)))


def released(database, **options):
    made = privlearn.release(database, epsilon=1, seed=0, method="privlearn", **options)
    opened = privlearn.Release.loads(made.dumps())
    assert opened.effort == made.effort and opened.effort.summary in opened.summary
    return opened


def beyond(release, database, queries, chance="1/2", alpha=0.1):
    """The share of fresh draws beyond α. Every constant must miss at least twice γ = 1/10."""
    drawn = Product(queries, chance).sample(4000, np.random.default_rng(1)).elements()
    asked = [query for query in drawn if query and not query & query >> queries.columns]
    truth = np.array(counts(database, queries).count(asked)) / database.size
    assert min(np.mean(np.abs(truth - c) > alpha) for c in np.linspace(0, 1, 2001)) > 0.2
    return np.mean(np.abs(truth - np.array(on_integers(release.synopsis)(asked), float)) > alpha)


@pytest.mark.parametrize("distinct", [5, 200])
def test_a_circuit_too_large_to_list(distinct):
    circuit, database = equal_blocks(8, 3), ranked(24, distinct)
    release = released(database, queries=circuit)
    assert (release.effort.learner, release.effort.stopped) == ("rows", "met")
    assert beyond(release, database, circuit) < 0.01


def test_all_conjunctions_of_64_columns():
    database = ranked(64, 200, 0.8)
    release = released(database, way=64, distribution="product:1/16")
    assert (release.effort.learner, release.effort.stopped) == ("mixture", "met")
    assert beyond(release, database, Conjunctions(64, 64), "1/16") < 0.01


def test_a_column_that_meets_no_other_is_not_lost():
    database = Database.from_weights(6, {10: 16, 14: 48, 15: 12, 32: 24}).scaled(10**10)
    assert beyond(released(database, way=3), database, Conjunctions(6, 3), alpha=0.03) == 0


@pytest.mark.parametrize(
    ("queries", "kind"),
    [(Conjunctions(12, 2), "mixture"), (Conjunctions(3, 2, general=True), "signed-mixture")],
)
def test_a_few_exact_answers_outweigh_the_prior(queries, kind):
    database = ranked(queries.columns, 4)
    name = "general" if queries.general else "conjunctions"
    release = released(database, way=2, queries=name)
    assert release.synopsis.kind == kind and beyond(release, database, queries, alpha=0.02) == 0


@pytest.mark.parametrize(
    ("name", "mean"), [("plants", 5e-3), ("mushrooms", 3e-3), ("msnbc", 15e-4)]
)
def test_real_tables_beat_every_constant(real_tables, name, mean):
    table = privlearn.read_table(real_tables / f"{name}.csv")
    release = released(table, way=3, delta="1e-9")
    triples = release.workload.of_length(3)
    truth = table.count(triples) / table.size
    errors = np.abs(release.synopsis.estimate(triples) - truth)
    assert errors.mean() <= mean < np.abs(truth - np.median(truth)).mean()
    assert errors.max() < np.ptp(truth) / 2


class Memory:
    """Right on the queries that it has seen, so it improves with more of them."""

    access = "sampling"

    def __init__(self, examples, remembers=True):
        self.examples, self.remembers, self.seen = examples, remembers, set()

    def appetite(self, queries):
        return self.examples, 0

    def learn(self, task, oracle, rng):
        self.seen.update(oracle.examples.queries)
        pairs = zip(oracle.examples.queries, oracle.examples.labels, strict=True)
        known = dict(pairs) if self.remembers else {}
        return lambda queries: [known.get(query, 0) for query in queries]


@pytest.mark.parametrize(
    ("columns", "total", "learner", "stopped", "least", "most"),
    [
        (11, 10**12, Memory(800), "met", 2000, 2047),
        (14, 10**12, Memory(800), "limit", 9000, 14_000),
        (13, 10**12, Memory(800, remembers=False), "stalled", 3000, 5200),
        (13, 4 * 10**6, Memory(800), "rows", 3000, 5500),
        (13, 10**5, Memory(800), "rows", 700, 800),
        (6, 10**12, Memory(800, remembers=False), "class", 63, 63),
    ],
)
def test_effort_grows_until_something_stops_it(columns, total, learner, stopped, least, most):
    database = ranked(columns, 5, total=total)
    release = released(database, queries="parities", learner=learner)
    effort, missed = release.effort, beyond(release, database, Parities(columns))
    assert effort.stopped == stopped and least <= effort.queries <= most
    assert bool(missed <= 0.1) is (stopped == "met")
    assert ("that meets gamma" in release.summary) is (stopped == "met")
    if effort.held_back:
        # Over four standard errors: a false alarm under once in 10,000 for each case.
        assert abs(effort.beyond / effort.held_back - missed) < 0.08
        assert len(learner.seen) < effort.queries or missed < 0.02 or stopped == "class"


def test_the_papers_learner_takes_over_where_the_fit_misses(monkeypatch):
    monkeypatch.setattr("impl.reduction.learners.rows._PATIENCE", 0)
    circuit, database = equal_blocks(3, 2), ranked(6, 3)
    release = released(database, queries=circuit)
    assert (release.effort.learner, release.effort.stopped) == ("low-degree", "met")
    assert beyond(release, database, circuit) == 0


def test_labels_that_are_mostly_noise_give_no_verdict():
    effort = released(Database.from_weights(1, {1: 1}), way=1).effort
    assert (effort.held_back, effort.stopped) == (0, "rows")


def test_gamma_is_said_to_be_met_just_when_the_binomial_law_allows():
    plan = staged_plan(Parities(30), learners.SieveLearner(), 10**12, pure(1), Goal())
    most = max(n for n in range(200) if Attempt("any", None, 1, plan.held_back, n).meets(plan))
    fooled = [binomial_mass(plan.held_back, plan.goal.gamma, 0, n) for n in (most, most + 1)]
    assert fooled[0] <= plan.goal.beta / 4 < fooled[1]
    assert not Attempt("any", None, 1, 0, 0).meets(plan)


@settings(max_examples=15)
@given(
    st.lists(st.fractions(-1, 2, max_denominator=300**2)), st.sampled_from(["1", "1/10", "1/50"])
)
def test_bisection_gives_the_labels_of_every_threshold(answers, alpha):
    def ask(queries, threshold):
        return [Reply(answers[query] >= threshold) for query in queries]

    thresholds = fine_thresholds(Fraction(alpha))
    assert np.diff([0, *thresholds, 1]).max() < Fraction(alpha) / 6 and thresholds[0] < 1e-4
    found = bracket(ask, dict.fromkeys(range(len(answers)), 1), thresholds)
    for answer, low, high in zip(answers, found.lows, found.highs, strict=True):
        assert low == float(max((t for t in thresholds if t <= answer), default=-np.inf))
        assert high == float(min((t for t in thresholds if t > answer), default=np.inf))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("synopsis", "data", "weights"), [], "rows and 0 weights"),
        (("synopsis", "data", "rows", 0), [99], "indicators lie from 0"),
        (("synopsis", "data", "constant"), 2**70, "damaged"),
        (("synopsis", "kind"), "signed-mixture", "answers no circuit"),
        (("query_class", "circuit"), None, "neither a gate"),
        (("effort", "learner"), "\x1b[2J", "effort"),
        (("effort", "stopped"), "bored", "effort"),
    ],
)
def test_a_damaged_fit_is_refused(path, value, cause):
    part = content = json.loads((ROOT / "tests/fixtures/releases/rows.json").read_text())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(privlearn.InputError, match=cause):
        privlearn.Release.loads(json.dumps(content | {"checksum": checksum(content)}))


def against_the_constant(release, database, chance="1/2"):
    """The mean error on fresh parities, over that of the best constant."""
    queries = Parities(database.columns)
    asked = [q for q in Product(queries, chance).sample(3000, np.random.default_rng(1)) if q]
    truth = np.array(counts(database, queries).count(asked)) / database.size
    errors = np.abs(np.array(release.synopsis(asked), float) - truth)
    return errors.mean() / np.abs(truth - np.median(truth)).mean()


@pytest.mark.parametrize(
    ("columns", "density", "total", "chance"),
    [
        (6, 0.5, 10**4, "1/2"),
        (14, 0.5, 10**5, "1/2"),
        (30, 0.5, 10**6, "1/2"),
        (30, 0.5, 10**6, "1/10"),
        (70, 0.02, 25_000, "1/2"),
    ],
    ids=["every-parity", "every-row", "subspaces", "product", "neighbours"],
)
def test_the_common_rows_are_found_from_parities(columns, density, total, chance):
    database = ranked(columns, 6, density, total)
    given = {} if chance == "1/2" else {"distribution": f"product:{chance}"}
    release = released(database, queries="parities", **given)
    assert release.effort.learner == "heavy-rows" and '"format_version": 3' in release.dumps()
    assert against_the_constant(release, database, chance) < 0.3


@pytest.mark.parametrize("delta", [0, "1e-9"])
def test_noise_is_not_taken_for_common_rows(delta):
    """One false row would double the error. By design, up to one seed in ten has one."""
    rows = np.random.default_rng(0).integers(2**17, size=5000).tolist()
    database = Database.from_rows(17, rows)
    release = released(database, queries="parities", delta=delta)
    assert against_the_constant(release, database) < 1.1


def test_all_parities_of_a_real_table(real_tables):
    table = privlearn.read_table(real_tables / "plants.csv")
    release = released(table, queries="parities", delta="1e-9")
    assert against_the_constant(release, table.database()) < 0.5


def test_a_second_learner_is_not_tried_without_the_access_that_it_needs():
    options = {"distribution": lambda rng: int(rng.integers(1, 2**10)), "alpha": "0.002"}
    release = released(ranked(10, 1000), queries="parities", **options)
    assert (release.effort.learner, release.effort.stopped) == ("heavy-rows", "class")

"""The oracle and the reduction, on cases worked out by hand."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import privlearn
from impl.counting.predicates import counts
from impl.kernel import Kernel
from impl.kernel.accounting import Allowance, pure
from impl.models.staircase import first_fall
from impl.queries.distributions import Sampler
from impl.reduction.algorithm import learn_thresholds
from impl.reduction.learners import PTFLearner
from impl.reduction.oracle import Oracle
from impl.reduction.plans import theorem_plan
from proofs_as_tests.rigs.scripted import ScriptedDraws, ScriptedNoise, Watcher
from spec.database import Database
from spec.distributions import Distribution
from spec.errors import InputError
from spec.protocols import BudgetSpentError, Examples, Reply, Task
from spec.queries import Conjunctions
from spec.schedule import Schedule

QUERIES = Conjunctions(3, 3)
# The answers to the queries 1, 2, 3 and 4 are 9/10, 1/2, 1/2 and 1/10.
DATA = counts(Database.from_weights(3, {0b001: 40, 0b011: 50, 0b100: 10}), QUERIES)
HALF = Fraction(1, 2)
SCHEDULE = Schedule(
    subsample_size=7,
    thresholds=3,
    learner_gamma=Fraction(1, 11),
    learner_beta=Fraction(1, 13),
    b_iter=4,
    b_total=4,
    tolerance=Fraction(3, 100),
    stop_below=HALF,
)
G = Distribution({1: 2, 2: 1, 3: 3, 4: 1, 5: 1})


class Recorder:
    def __init__(self):
        self.calls = []

    def laplace(self, values, **settings):
        self.calls.append((list(values), settings))
        return list(values)

    gaussian = laplace


def reduce(draws, learner, distribution=None, **changes):
    given = distribution or ScriptedDraws(G, draws), learner, replace(SCHEDULE, **changes)
    kernel = Kernel.over(DATA, pure(1), Recorder())
    return learn_thresholds(kernel, QUERIES, *given, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("allowance", "first", "second"),
    [
        (pure(2), {"sensitivity": 2, "scale": 2}, {"sensitivity": 1, "scale": 2}),
        (
            Allowance(rho=HALF),
            {"sensitivity_squared": 2, "variance": 4},
            {"sensitivity_squared": 1, "variance": 4},
        ),
    ],
)
def test_each_distinct_query_is_measured_once_at_its_share(allowance, first, second):
    noise = Recorder()
    oracle = Oracle(Kernel.over(DATA, allowance, noise), Fraction(3, 100), 4)
    assert oracle.ask([1, 2, 1], HALF) == [Reply.ABOVE, Reply.TOO_CLOSE, Reply.ABOVE]
    assert oracle.ask([2], Fraction(1, 4)) == [Reply.ABOVE] and oracle.remaining == 2
    assert oracle.ask([2, 4], HALF) == [Reply.TOO_CLOSE, Reply.BELOW]
    assert noise.calls == [([90, 50], first), ([10], second)]
    assert oracle.ask([3, 5, 1], HALF) == [Reply.TOO_CLOSE, Reply.SPENT, Reply.ABOVE]
    assert oracle.remaining == 0 and noise.calls[2:] == [([50], second)]


@pytest.mark.parametrize(("tolerance", "edge"), [("3/100", 2), ("3/80", 3)])
def test_the_margin_in_whole_rows(tolerance, edge):
    def reply(offset):
        kernel = Kernel.over(DATA, pure(1), ScriptedNoise.by_count([offset]))
        return Oracle(kernel, tolerance, 1).ask([2], HALF)[0]

    seen = [reply(offset) for offset in (-edge, 1 - edge, edge - 1, edge)]
    assert seen == [Reply.BELOW, Reply.TOO_CLOSE, Reply.TOO_CLOSE, Reply.ABOVE]


@pytest.mark.parametrize(
    ("tolerance", "budget", "threshold", "name"),
    [
        (0, 1, 0, "The oracle's tolerance"),
        (1, 0, 0, "The oracle's budget"),
        (1, 1, "nan", "The threshold"),
    ],
)
def test_a_bad_setting_is_named(tolerance, budget, threshold, name):
    with pytest.raises(InputError, match=f"^{name} is "):
        Oracle(Kernel.over(DATA, pure(1), Recorder()), tolerance, budget).ask([1], threshold)


def test_step_four_takes_the_first_fall():
    assert first_fall(np.array([[1, 0, 1, 1], [0, 1, 1, 1], [1, 1, 0, 1]], bool)).tolist() == [
        1,
        0,
        2,
        3,
    ]


class Heedless(Watcher):
    """Evaluates all its probes, whatever is left."""

    def learn(self, task, oracle, rng):
        unlimited = SimpleNamespace(
            examples=oracle.examples, evaluate=oracle.evaluate, remaining=99
        )
        return super().learn(task, unlimited, rng)


def test_a_whole_run():
    learner = Heedless([2, 3, 7])
    synopsis = reduce([1, 1, 2, 4], learner)
    assert synopsis([1, 2, 4]) == [Fraction(3, 4), Fraction(1, 4), 0] and synopsis.hypotheses
    first, second, _ = learner.rounds
    assert first.task == Task(QUERIES, 7, Fraction(1, 4), Fraction(1, 11), Fraction(1, 13))
    assert first.examples == Examples([1, 2, 4], [1, 1, 0], [2, 1, 1])
    assert first.evaluations == {2: (Fraction(1, 8), 1), 3: (Fraction(3, 8), 1), 7: (0, None)}
    assert second.examples == Examples([1, 4], [1, 0], [2, 1])
    assert set(second.evaluations.values()) == {(0, None)}


def test_masses_are_scaled_by_the_labelled_share_and_answers_are_shifted():
    learner = Watcher([1])
    synopsis = reduce([1, 1, 2, 4], learner, shift=Fraction(3, 10))
    assert learner.rounds[1].evaluations == {1: (Fraction(2, 8) * 4 / 3, 1)}
    assert synopsis([1, 4]) == [1, Fraction(3, 10)]


@pytest.mark.parametrize(("draws", "ends"), [([2, 2, 3, 1], True), ([2, 3, 1, 4], False)])
def test_the_run_ends_early_only_below_the_share(draws, ends):
    learner = Watcher()
    synopsis = reduce(draws, learner)
    assert (not synopsis.hypotheses) is ends and len(learner.rounds) == (1 if ends else 3)
    assert (synopsis([1, 4]) == [HALF, HALF]) is ends


@pytest.mark.parametrize(("b_iter", "b_total", "left"), [(4, 5, 2), (4, 8, 8), (12, 8, 12)])
def test_the_learner_is_told_what_is_left(b_iter, b_total, left):
    class Asking(Watcher):
        def learn(self, task, oracle, rng):
            assert oracle.remaining == left and isinstance(rng, np.random.Generator)
            return super().learn(task, oracle, rng)

    assert reduce([1, 1, 2, 4], Asking(), b_iter=b_iter, b_total=b_total).hypotheses


def test_a_learner_gets_no_more_access_than_there_is():
    with pytest.raises(BudgetSpentError, match=r"^The learner asked more .* `oracle.remaining`\.$"):
        reduce([1, 1, 2, 4], Heedless([3, 5]))
    only_sampled = Sampler(QUERIES, lambda rng: int(rng.choice([1, 4])))
    with pytest.raises(InputError, match=r"^This learner asks for .* only samples\.$"):
        reduce([], Watcher([1]), only_sampled)

    class Undeclared(Watcher):
        access = "sampling"

    with pytest.raises(InputError, match=r"^The learner made an evaluation .* `mass` method\.$"):
        reduce([], Undeclared([1]), only_sampled)


def test_a_theorem_plan_gives_categories_noise_of_one_size():
    table = {"a": list("xyz"), "b": list("xxy"), "n": [10**20] * 3}
    schema = {"format_version": 1, "columns": {"a": list("xyz"), "b": list("xy")}}
    noise = ScriptedNoise(lambda count, scale: 0)
    read = privlearn.read_table(table, schema, frequency="n")
    privlearn.release(read, way=2, epsilon=1, plan="theorem", alpha="0.9", noise=noise, seed=0)
    [scale] = set(noise.scales)
    plan = theorem_plan(
        Conjunctions(5, 2), PTFLearner(), None, alpha="0.9", beta="0.05", gamma="0.1", epsilon=1
    )
    assert scale == plan.b_total

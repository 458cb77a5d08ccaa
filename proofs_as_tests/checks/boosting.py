"""Boosting against a base release that errs as much as it may, and the privacy of its draws."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from types import SimpleNamespace
from typing import Any

import numpy as np
from sympy import Rational, Sum, Symbol, log

from impl.counting.predicates import counts
from impl.kernel import Kernel
from impl.kernel.accounting import pure
from impl.kernel.noise import ExactNoise
from impl.reduction.boosting import BoostingPlan, boost_thresholds
from proofs_as_tests.check import Cases, Context, Scope, proved, statistical
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.checks.privacy.ours import replay_ours, sample_ours
from proofs_as_tests.rigs.scripted import Watcher, fine_schedule
from spec import boosting
from spec import formulas as f
from spec.database import Database
from spec.intervals import Values, round_down
from spec.protocols import Hypothesis, NoiseSource, RestrictedOracle, Task
from spec.queries import Conjunctions
from spec.solver import Claim
from spec.statement import Verdict
from spec.statements.boosting import check_boosted

_QUERIES, _DRAWS = Conjunctions(6, 3), 4000
_GAMMA, _RATE, _HALF_ALPHA = Fraction(1, 8), Fraction(2), Fraction(1, 20)


@dataclass
class _Stubborn(Watcher):
    """Wrong on as long a first part of the class as holds at most γ/2 of the draws."""

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        drawn = dict(zip(oracle.examples.queries, oracle.examples.repeats, strict=True))
        running = zip(_QUERIES, accumulate(drawn.get(q, 0) for q in _QUERIES), strict=True)
        wrong = {query for query, draws in running if draws <= _GAMMA / 2 * _DRAWS}
        return lambda asked: [self.guess(q, task.threshold) ^ (q in wrong) for q in asked]


@statistical("boosting-stubborn-learner", "boosting-accuracy", subject=boost_thresholds)
def boosting_stubborn_learner(boost: Any, context: Context) -> Cases:
    """The median is within α everywhere, though no round is."""
    values: Values = {f.query_count: _QUERIES.size, f.gamma: _GAMMA, boosting.rate: _RATE}
    rounds = round_down(boosting.ROUNDS_BOUND, values) + 1 | 1
    # Answers are tenths and thresholds are 21sts, so every draw gets its true label.
    fine = fine_schedule(_DRAWS, _QUERIES.size, thresholds=20)
    schedule = replace(fine, subsample_size=10, learner_gamma=_GAMMA, stop_below=_GAMMA)
    plan = BoostingPlan(
        schedule=schedule, rounds=rounds, tolerance=_HALF_ALPHA, ramp=_HALF_ALPHA, rate=_RATE
    )

    def verdict(number: int) -> Verdict:
        rng, noise = context.rng(str(number)), ExactNoise.from_seed(context.derive(str(number)))
        database = Database.from_rows(6, rng.integers(64, size=10).tolist()).scaled(10**12)
        answers = {query: database.answer(_QUERIES, query) for query in _QUERIES}
        learner = _Stubborn(guess=lambda query, threshold: int(answers[query] >= threshold))
        kernel = Kernel.over(counts(database, _QUERIES), pure(1), noise)
        median = boost(kernel, _QUERIES, learner, plan, rng)
        return check_boosted(median.rounds[0], median, database, _QUERIES, 2 * _HALF_ALPHA)

    runs = context.size(2, 30)
    # By the DKW inequality, no first part has γ/2 more of the weight than of the draws.
    risk = runs * rounds * 2 * math.exp(-_DRAWS * _GAMMA**2 / 2)
    yield Scope("3-way conjunctions on 6 columns", least=runs, false_alarm=risk)
    yield from map(verdict, range(runs))


@boosting_stubborn_learner.broken("boosting-never-reweighted")
def _never_reweighted(kernel: Kernel, queries: Any, learner: Any, plan: Any, rng: Any) -> Any:
    """No error is ever penalised, so every round draws uniformly."""
    return boost_thresholds(kernel, queries, learner, replace(plan, tolerance=Fraction(1)), rng)


@proved("boosting-rounds-proof", "boosting-accuracy", boosting.ROUNDS_BOUND)
def boosting_rounds_proof(bound: Any) -> Iterator[Claim]:
    """After T rounds no query can have a wrong median."""
    growth = Symbol("g", positive=True)
    half = boosting.rate / 2
    yield Claim(
        "all queries together weigh less than one with a wrong median",
        (log(growth) < half, boosting.rounds > bound.xreplace({boosting.GROWTH: growth})),
        log(f.query_count) + boosting.rounds * log(growth) < half * (boosting.rounds + 1),
    )
    used = {f.gamma: Rational(_GAMMA), boosting.rate: Rational(_RATE)}
    yield Claim(
        "θ = 2 and γ = 1/8 outpace the growth", (), (log(boosting.GROWTH) < half).subs(used)
    )


boosting_rounds_proof.falsified("T is ln|Q|/θ.", log(f.query_count) / boosting.rate)


@proved(
    "boosting-draws-proof",
    "boosting-privacy",
    boosting.DRAWS_ROWS,
    given="the cost of the exponential mechanism",
)
def boosting_draws_proof(rows: Any) -> Iterator[Claim]:
    """The rows pay for every draw."""
    done = Symbol("t", integer=True)
    each = 2 * boosting.rate * done / (f.rows * boosting.ramp)
    total = Sum(f.b_iter * each, (done, 1, boosting.rounds - 1)).doit()
    yield Claim("the draws' costs add up", (), total <= boosting.DRAWS_EPSILON)
    yield Claim("they take at most half of ε", (f.rows >= rows,), total <= f.epsilon / 2)


boosting_draws_proof.falsified("The draws take all of ε.", boosting.DRAWS_ROWS / 2)

sample_ours(
    "boosting", "boosting-privacy", mechanisms.boosting([1], Fraction(1, 100)), samples=3500
)

_replayed = mechanisms.boosting([1, 2, 3, 5], Fraction(1, 20))
boosting_replay = replay_ours("boosting", "boosting-privacy", _replayed)


@boosting_replay.broken("boosting-free-draws")
def _free_draws(database: Database, ledger: Any, noise: NoiseSource) -> Any:
    """The next round is given the worst-answered query, with no noise."""

    def worst(scores: Any, draws: int, **_: Any) -> list[int]:
        return [int(np.argmax(scores))] * draws

    unpaid = SimpleNamespace(laplace=noise.laplace, gaussian=noise.gaussian, select=worst)
    return _replayed(database, ledger, unpaid)

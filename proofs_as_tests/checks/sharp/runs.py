"""The sharp constants as a whole: over all legal parameters, and through the reference model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
from hypothesis import strategies as st

from proofs_as_tests.check import Cases, Context, Scope, for_all, property_based, statistical
from proofs_as_tests.checks.sharp.worst_case import GrudgingLearner, Prefixes, with_counts
from proofs_as_tests.rigs.scripted import ScriptedNoise, Watcher
from spec import model
from spec.distributions import Distribution
from spec.parameters import paper_parameters
from spec.protocols import Access, Hypothesis, RestrictedOracle, Task
from spec.schedule import Parameters
from spec.sharp import sharp_parameters
from spec.statement import Verdict, Violated
from spec.statements.definitions import check_accuracy
from spec.statements.sharp.accuracy import Goal, check_budget, check_no_harder, check_parameters

Constants = Callable[..., Parameters]
_ONE = Fraction(1)
_QUERIES = Prefixes(61)


@dataclass(frozen=True)
class _PowerLaw:
    """The sample bound n^power·log2(1/β)/γ, rounded up."""

    power: int

    def __call__(self, size: int, gamma: Fraction, beta: Fraction) -> int:
        return math.ceil(Fraction(size) ** self.power * math.ceil(1 / beta).bit_length() / gamma)


def _goals(*, pure: bool) -> st.SearchStrategy[Goal]:
    scales = st.sampled_from([_ONE, _ONE, Fraction(1, 10), Fraction(1, 10**6)])
    unit = st.builds(lambda step, scale: scale * step / 97, st.integers(1, 97), scales)
    below_one = unit.filter(lambda value: value < 1)
    counts = st.integers(1, 2000) | st.sampled_from([10**9, 2**200])
    return st.builds(
        Goal,
        alpha=unit,
        beta=below_one,
        gamma=unit,
        epsilon=unit | unit.map(lambda value: 1 / value),
        queries=counts,
        base_samples=counts | st.builds(_PowerLaw, st.integers(0, 4)),
        access=st.sampled_from(Access),
        delta=st.just(Fraction(0)) | (st.nothing() if pure else below_one),
    )


@property_based("sharp-conditions", "sharp-accuracy", subject=sharp_parameters)
def sharp_conditions(constants: Constants, context: Context) -> Cases:
    """The tuned numbers meet every condition of the argument."""
    yield Scope("α, β, γ and δ from 10^-8 to 1, ε from 10^-8 to 10^8, counts up to 2^200")
    yield from for_all(
        context,
        _goals(pure=False),
        lambda goal: check_parameters(goal, constants(**vars(goal))),
        context.size(30, 400),
    )


@property_based("sharp-against-paper", "sharp-no-harder", subject=sharp_parameters)
def sharp_against_paper(constants: Constants, context: Context) -> Cases:
    """The tuned numbers ask less of the learner and of the database than the paper's."""

    def compare(goal: Goal) -> Verdict:
        arguments = {name: value for name, value in vars(goal).items() if name != "delta"}
        return check_no_harder(constants(**arguments), paper_parameters(**arguments))

    yield Scope("pure privacy")
    yield from for_all(context, _goals(pure=True), compare, context.size(15, 200))


@dataclass
class _GreedyLearner(Watcher):
    """At each threshold it evaluates `bound` queries that nobody has asked before."""

    bound: int = 0
    asked: int = 0

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        oracle.evaluate([(self.asked + i) % task.queries.size for i in range(self.bound)])
        self.asked += self.bound
        return lambda queries: [0] * len(queries)


@property_based("sharp-budget-model", "sharp-budget", subject=sharp_parameters)
def sharp_budget_model(constants: Constants, context: Context) -> Cases:
    """The model's run stays within b_total distinct queries."""
    goal = {"alpha": 0.3, "beta": 0.5, "gamma": 0.9, "epsilon": 1}
    yield Scope("a learner that spends its whole bound", least=8)
    for size, bound, access in product((7, 2**40), (1, 150), Access):
        p = constants(queries=size, base_samples=bound, access=access, **goal)
        # With no limit on the oracle and no early stop, the run asks all that it ever could.
        unlimited = replace(p, b_total=10**9, stop_below=Fraction(0), tolerance=Fraction(0))
        queries, noise = Prefixes(size), ScriptedNoise.by_count([0])
        learner = _GreedyLearner(bound=bound if access is Access.EVALUATION else 0)
        database = with_counts([1], 1)
        model.privlearn(database, queries, queries, learner, unlimited, _ONE, context.rng(), noise)
        yield check_budget(p, len(noise.added))


def _worst_run(
    constants: Constants, goal: Goal, spread: Fraction, guess: int, rng: np.random.Generator
) -> Verdict:
    """One run in which all but the mass `spread` sits on a query exactly at a threshold."""
    p = constants(**vars(goal))
    steps = _QUERIES.size - 1
    rows = p.min_rows * steps * (p.thresholds + 1)
    counts = [rows * query // steps for query in _QUERIES]
    heavy = min(_QUERIES, key=lambda query: abs(counts[query] - rows // (p.thresholds + 1)))
    counts[heavy] = rows // (p.thresholds + 1)
    weights = dict.fromkeys(_QUERIES, spread.numerator)
    weights[heavy] += (spread.denominator - spread.numerator) * _QUERIES.size
    distribution, database = Distribution(weights), with_counts(counts, rows)

    # All the noise that β and ε leave possible, pushing the same way as the learner's guess.
    largest = p.b_total * math.log(p.b_total / goal.beta) / goal.epsilon * rows / p.min_rows
    push = (2 * guess - 1) * int(largest)
    noise = ScriptedNoise(lambda count, _: 0 if count == counts[heavy] else push)
    learner = GrudgingLearner(guess)
    synopsis = model.privlearn(database, _QUERIES, distribution, learner, p, _ONE, rng, noise)
    for examples, labelled in learner.seen:
        mass = distribution.probability(labelled.__contains__)
        factor = sum(labelled.values())
        if examples < p.b_base or mass < goal.gamma / 2 or not Fraction(1, 3) <= factor <= 3:
            return Violated(
                f"{p.b_base} examples, Z_i ≥ {goal.gamma / 2} and a factor c in [1/3, 3]",
                f"{examples} examples, Z_i = {mass} and c = {factor}",
                {"parameters": p, "G": distribution},
            )
    return check_accuracy(synopsis, database, _QUERIES, distribution, goal.alpha, goal.gamma)


@statistical("sharp-worst-runs", "sharp-accuracy", subject=sharp_parameters)
def sharp_worst_runs(constants: Constants, context: Context) -> Cases:
    """The model is accurate under the largest noise and the worst lawful learner."""
    alphas = context.size([Fraction(1, 5)], [Fraction(1, 5), Fraction(1, 3), Fraction(2, 23)])
    cases = [
        (alpha, gamma, spread, guess)
        for alpha, gamma, guess in product(alphas, (Fraction(1, 100), Fraction(1, 4)), (0, 1))
        for spread in (_ONE, 2 * gamma, gamma / 2)
    ]
    beta = Fraction(context.false_alarm) / len(cases)
    size, rng = _QUERIES.size, context.rng()
    goal = partial(Goal, epsilon=_ONE, queries=size, base_samples=size, access=Access.EVALUATION)
    scope = "answers spread over [0, 1] or heaped on a threshold; the worst noise and learner"
    yield Scope(scope, least=len(cases), false_alarm=context.false_alarm)
    for alpha, gamma, spread, guess in cases:
        yield _worst_run(constants, goal(alpha=alpha, beta=beta, gamma=gamma), spread, guess, rng)

"""Steps 1 and 3(c) of Figure 2 in anyone's PrivLearn: the oracle's noise, and the early end."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.settings import Setting
from proofs_as_tests.check import Cases, Context, Finding, Scope, statistical
from proofs_as_tests.checks.reduction.trials import Reduction, Trial
from proofs_as_tests.rigs.blackbox import RARE, seed_for, zeros_and_ones
from proofs_as_tests.rigs.faults import FaultyReduction, with_epsilon
from proofs_as_tests.rigs.scripted import ScriptedDraws, Watcher, fine_schedule
from proofs_as_tests.rigs.sweeps.tails import noise_reaches
from spec.database import Database
from spec.distributions import Distribution
from spec.queries import Conjunctions
from spec.statement import Verdict, all_of, require


def _tails(reduction: Reduction, setting: Setting, depth: int, **seed: int) -> Any:
    """Every count lies on the one threshold, and the margin is just short of `depth`.

    The empty query always gets a label, so that the run goes on. Its part of the budget is spare.
    """
    rows, queries = setting.rows - setting.rows % 2, setting.queries
    database = zeros_and_ones(setting.columns, rows, rows // 2)
    drawn, probes = ([0], queries) if setting.asking == "singly" else ([0, *queries], [])
    schedule = replace(
        fine_schedule(1 if probes and setting.way > 1 else len(queries) + 1, len(queries) + 1),
        tolerance=3 * (depth - Fraction(1, 4)) / (2 * rows),
        stop_below=Fraction(1, 10**4),
    )
    learner, draws = Watcher(probes), ScriptedDraws(Distribution.uniform([0, *queries]), drawn)
    given = setting.query_class, draws, learner, schedule, setting.epsilon
    reduction(database, *given, np.random.default_rng(0), **seed)([0])
    if probes and not (learner.rounds and len(learner.rounds[0].evaluations) == len(probes)):
        raise ValueError("the learner could not evaluate every query")
    labels = learner.rounds[0].labels if learner.rounds else {}
    return np.array([[labels.get(query) == label for query in queries] for label in (1, 0)])


@statistical("reduction-noise-scale", "figure-2", part="reduction")
def reduction_noise_scale(reduction: Reduction, context: Context) -> Finding:
    """The labels have noise of a scale of at least b_total/ε."""
    return noise_reaches("reduction", _tails, reduction, context)


reduction_noise_scale.twin(
    "reduction-scale-short",
    "It uses 3/4 of the scale.",
    with_epsilon("reduction", lambda epsilon: epsilon * Fraction(4, 3)),
)


@statistical("reduction-early-end", "figure-2", part="reduction")
def reduction_early_end(reduction: Reduction, context: Context) -> Cases:
    """It ends just where too few of the draws are labelled, and answers that threshold."""
    queries, alpha = Conjunctions(5, 1), Fraction(1, 5)

    def verdict(place: int, near: dict[int, int], far: dict[int, int], gamma: Fraction) -> Verdict:
        # The `near` queries lie on the threshold, and the `far` ones have the answer 1.
        rows = {sum(near) + sum(far): place, sum(far): 16 - place}
        trial = Trial(Database.from_weights(5, rows), queries, near | far, alpha, gamma)
        threshold, share = Fraction(place, 16), Fraction(sum(far.values()), trial.schedule.b_iter)
        seeded = partial(reduction, **seed_for(reduction, context, trial))
        answers = trial.watch(seeded)[0](list(trial.weights))
        ended = all(abs(float(answer) - float(threshold)) < 1e-9 for answer in answers)
        wanted = "the answer" if share < gamma / 2 else "a run that goes on, and not the answer"
        expected = f"{wanted} {threshold} to every query, as {share} of the draws get a label there"
        return all_of([require(ended == (share < gamma / 2), expected, answers)], **trial.witness())

    scope = "labelled shares of the draws under, at and over `stop_below`"
    yield Scope(scope, false_alarm=17 * RARE)
    for place, labelled in product((8, 1, 11), (20, 24, 28)):
        yield verdict(place, {1: 24, 2: 24, 4: 24}, {8: labelled}, Fraction(1, 2))
    for place in (3, 8):
        yield verdict(place, {1: 90}, {2: 1, 4: 1, 8: 1, 16: 1}, Fraction(1, 10))
        yield verdict(place, {1: 1, 2: 1, 4: 1, 8: 1}, {16: 9}, Fraction(1, 2))
        yield verdict(place, {1: 50}, {2: 1}, Fraction(1, 50))
        yield verdict(place, {1: 5, 2: 5}, {}, Fraction(1, 10))


reduction_early_end.twin(
    "reduction-never-ends",
    "It goes on however few of the draws are labelled.",
    FaultyReduction(schedule=lambda s: replace(s, stop_below=Fraction(1, 10**9))),
)

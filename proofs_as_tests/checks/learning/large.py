"""Anyone's learner on large classes, at a small γ or β, and when it is given several tasks."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

from proofs_as_tests.check import (
    Context,
    Finding,
    Scope,
    UnsupportedError,
    best_of,
    statistical,
    witnessed,
)
from proofs_as_tests.checks.learning.learners import MakeLearner, attempt, examples_for
from proofs_as_tests.checks.learning.lessons import BETA, GAMMA, hard_lesson, shallow_circuit
from proofs_as_tests.rigs.cap import capped
from proofs_as_tests.targets import skeleton
from spec.protocols import Examples, Hypothesis, Task
from spec.queries import Conjunctions, Parities, QueryClass
from spec.statement import NotMet, Verdict, all_of

_TINY = Fraction(1, 10**9)  # At this β a single failure is a violation.
_MOST_EXAMPLES = 2 * 10**7


def _tasks() -> Iterator[tuple[QueryClass, Fraction, Fraction]]:
    small = (Conjunctions(6, 3), Parities(5), Conjunctions(4, 2, True), shallow_circuit(6))
    yield from ((queries, GAMMA, BETA) for queries in small)
    yield from ((queries, Fraction(1, 500), _TINY) for queries in small)
    yield Conjunctions(70, 1), Fraction(1, 100), _TINY
    yield Conjunctions(70, 1), GAMMA, BETA
    yield from ((queries, GAMMA, _TINY) for queries in small * 4)
    yield Conjunctions(14, 4), GAMMA, BETA
    yield Parities(12), GAMMA, BETA
    yield Conjunctions(10, 10), Fraction(1, 50), BETA
    yield Conjunctions(16, 2, True), Fraction(1, 50), _TINY
    yield Conjunctions(70, 2), Fraction(1, 30), BETA
    yield shallow_circuit(12), GAMMA, BETA
    yield Conjunctions(36, 3), Fraction(1, 30), BETA


@statistical("learner-large-classes", "definition-3.5", part="learner")
def learner_large_classes(make: MakeLearner, context: Context) -> Finding:
    """It keeps its promise on thousands of queries, at a small γ or β, and over several tasks."""
    tasks = [task for task in _tasks() if make(task[0]) is not None] * context.size(1, 5)
    if not tasks:
        raise UnsupportedError("the target has no learner for conjunctions, parities or circuits")

    def verdict(number: int, queries: QueryClass, gamma: Fraction, beta: Fraction) -> Verdict:
        rng = context.rng(str(number))
        lesson = hard_lesson(queries, gamma, beta, rng)
        if not 0 < (examples_for(make(queries), lesson) or 0) <= _MOST_EXAMPLES:
            lesson = hard_lesson(queries, GAMMA, BETA, rng)
        if not lesson.is_hard or (examples_for(make(queries), lesson) or 0) > _MOST_EXAMPLES:
            return NotMet("a constant would nearly pass, or the examples are too many")
        other = hard_lesson(queries, GAMMA, BETA, rng) if number < 4 else None
        tries = math.ceil(math.log(context.false_alarm / len(tasks), lesson.beta))
        attempts = (attempt(make, lesson, None, context, turn, other) for turn in range(tries))
        judged = best_of(all_of([allowed, learnt]) for learnt, allowed in attempts)
        return witnessed(judged, lesson=lesson, before_and_after_it=other)

    cases = [partial(verdict, number, *task) for number, task in enumerate(tasks)]
    text = "up to 7,807 queries, 70 columns and 40 rows, with γ down to 1/500 and β to 10^-9"
    return capped(make, context, Scope(text, false_alarm=context.false_alarm), cases[:4], cases[4:])


@learner_large_classes.broken("learner-keeps-256")
class _Forgetful(skeleton.learner):
    """It keeps only 256 examples."""

    def learn(self, task: Task, oracle: Any, rng: Any) -> Hypothesis:  # type: ignore[override]
        seen = oracle.examples
        oracle.examples = Examples(seen.queries[:256], seen.labels[:256], seen.repeats[:256])
        return super().learn(task, oracle, rng)


@learner_large_classes.broken("learner-one-table")
class _Overwriting(skeleton.learner):
    """Each task overwrites the table that earlier hypotheses read."""

    def learn(self, task: Task, oracle: Any, rng: Any) -> Hypothesis:  # type: ignore[override]
        self.latest = super().learn(task, oracle, rng)
        return lambda asked: self.latest(asked)

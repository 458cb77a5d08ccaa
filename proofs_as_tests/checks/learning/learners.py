"""Learners against Definitions 3.5 and 3.6, under smooth distributions that Hypothesis draws.

A learner may fail with probability β, so only a lesson that it fails again and again counts.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from hypothesis import strategies as st

from impl.reduction import learners
from proofs_as_tests.check import (
    Cases,
    Check,
    Context,
    Scope,
    UnsupportedError,
    example_based,
    for_all,
    statistical,
    witnessed,
)
from proofs_as_tests.checks.learning.lessons import (
    BETA,
    GAMMA,
    Lesson,
    Teacher,
    hard_lesson,
    lessons,
    shallow_circuit,
)
from proofs_as_tests.rigs.faults import FaultyLearner
from proofs_as_tests.rigs.scripted import Watcher
from proofs_as_tests.targets import skeleton
from spec import sample_bounds
from spec.protocols import Access, Learner, Task
from spec.queries import Conjunctions, Parities, QueryClass
from spec.statement import Holds, Verdict, all_of, require
from spec.statements.learning import check_hypothesis, check_sample_bound

MakeLearner = Callable[[QueryClass], Learner | None]
THIN = 1500
"""The examples, and the evaluation queries, on classes too large to memorise from them."""
_FEW = 12
_UNSTATED = 100_000  # For a learner that states no bound: some hundreds of draws of each query.
_SMALL = (Conjunctions(7, 3), Conjunctions(4, 2, general=True), Parities(6), shallow_circuit(6))


def examples_for(learner: Any, lesson: Lesson) -> int | None:
    """The learner's own bound, if it states one."""
    if not hasattr(learner, "sample_bound"):
        return None
    task = lesson.task
    bound = learner.sample_bound(task.queries, task.subsample_size, task.gamma, task.beta)
    return None if bound is None else math.ceil(bound)


def attempt(
    make: MakeLearner,
    lesson: Lesson,
    budget: int | None,
    context: Context,
    number: int,
    between: Lesson | None = None,
) -> tuple[Verdict, Verdict]:
    """One run, judged by Definitions 3.5 and 3.6. The learner gets `between` before and after."""
    learner, rng = make(lesson.queries), context.rng(f"{lesson}/{number}")
    assert learner is not None
    runs = []
    for each in [between, lesson, between] if between else [lesson]:
        oracle = each.oracle(budget or examples_for(learner, each) or _UNSTATED, rng)
        runs.append((learner.learn(each.task, oracle, rng), oracle))
    hypothesis, oracle = runs[len(runs) // 2]
    is_sampling = learner.access == Access.SAMPLING
    allowed, asked = (
        (0, len(oracle.evaluated)) if is_sampling else (oracle.examples.size, oracle.new)
    )
    return (
        check_hypothesis(hypothesis, lesson.labels.__getitem__, lesson.distribution, lesson.gamma),
        require(asked <= allowed, f"at most {allowed} evaluation queries, as declared", asked),
    )


def _taught(
    classes: tuple[QueryClass, ...],
    budget: int | None,
    sizes: tuple[int, int],
    judged: slice,
    make: MakeLearner,
    context: Context,
) -> Cases:
    offered = [queries for queries in classes if make(queries) is not None]
    if not offered:
        raise UnsupportedError("the target has no learner for conjunctions, parities or circuits")
    examples = context.size(*sizes)
    tries = math.ceil(math.log(context.false_alarm / examples, BETA))

    def checker(lesson: Lesson) -> Verdict:
        for number in range(tries):
            learnt, allowed = attempt(make, lesson, budget, context, number)
            verdict = all_of([allowed, learnt][judged])
            if verdict == Holds() or verdict == allowed:
                break
        return witnessed(verdict, lesson=lesson)

    given = f"{budget:,} examples" if budget else "the examples that the learner asks for"
    kinds = ", ".join(f"{type(q).__name__.lower()} on {q.columns} columns" for q in offered)
    scope = f"γ = β = 1/10, up to 4 rows, {given}; {kinds}"
    cases = st.sampled_from(offered).flatmap(lessons)
    risk = examples * float(BETA) ** tries
    yield Scope(scope, false_alarm=risk)
    yield from for_all(context, cases, checker, examples)


@statistical("learner-accuracy", "definition-3.5", part="learner")
def learner_accuracy(make: Any, context: Context) -> Cases:
    """With the examples that it asks for, it errs on at most γ."""
    return _taught(_SMALL, None, (40, 600), slice(1, 2), make, context)


def faulty(**fault: Any) -> MakeLearner:
    """The paper's learner for each class, with this fault."""
    return lambda queries: FaultyLearner(learners.for_queries(queries), **fault)


learner_accuracy.twin(
    "learner-small-bound",
    "Its stated sample bound is 500 times too small.",
    faulty(bound=lambda bound: (bound or 0) // 500 + 1),
)
learner_accuracy.twin(
    "learner-ignores-gamma",
    "It stops at a fixed error of 1/2, whatever γ is asked.",
    faulty(task=lambda task: replace(task, gamma=Fraction(1))),
)


@statistical("learner-access", "definition-3.6", part="learner")
def learner_access(make: Any, context: Context) -> Cases:
    """It evaluates no more queries than it declares."""
    yield from _taught(_SMALL, None, (20, 300), slice(1), make, context)
    for queries, left in product([q for q in _SMALL if make(q) is not None], (_FEW, 1, 0)):
        # With so few examples it may fail in any way, but not evaluate beyond `remaining`.
        lesson, rng = hard_lesson(queries, GAMMA, BETA, context.rng()), context.rng("few")
        oracle, learner = Teacher(lesson, lesson.oracle(_FEW, rng).examples, left), make(queries)
        with suppress(Exception):
            learner.learn(lesson.task, oracle, rng)
        expected = f"at most {left} new evaluation queries, as `remaining` said"
        yield require(oracle.remaining >= 0, expected, oracle.new, lesson=lesson)


def _evaluating(declared: Access, chosen: Callable[[int], slice]) -> MakeLearner:
    """A learner that first evaluates the part `chosen(remaining)` of the queries."""

    def view(queries: QueryClass, oracle: Any) -> Any:
        oracle.evaluate(list(queries)[chosen(oracle.remaining)])
        return oracle

    return lambda q: FaultyLearner(skeleton.learner(q), partial(view, q), declared=declared)


learner_access.twin(
    "learner-ignores-remaining",
    "It evaluates every query, whatever remains.",
    _evaluating(Access.EVALUATION, lambda _: slice(None)),
)
learner_access.twin(
    "learner-none-is-all",
    "It evaluates the last `remaining` queries, which for 0 is all of them.",
    _evaluating(Access.EVALUATION, lambda remaining: slice(-remaining, None)),
)
learner_access.twin(
    "learner-undeclared-evaluations",
    "It makes evaluation queries, and says that it only samples.",
    _evaluating(Access.SAMPLING, lambda _: slice(None)),
)


def _ours(name: str, statement: str, learner: Any, *classes: QueryClass, quick: int = 12) -> Check:
    title = "It meets Definitions 3.5 and 3.6 from too few examples to memorise"
    register = statistical(f"{name}-learns", statement, subject=lambda _: learner(), title=title)
    return register(partial(_taught, classes, THIN, (quick, 8 * quick), slice(2)))


ptf_learns = _ours(
    "ptf", "theorem-5.10", learners.PTFLearner, Conjunctions(13, 13), Conjunctions(30, 3)
)
ptf_learns.twin(
    "ptf-memorises", "It memorises the examples, and says 0 elsewhere.", lambda _: Watcher()
)

mixture_learns = _ours(
    "mixture", "definition-3.5", learners.MixtureLearner, Conjunctions(30, 3), quick=3
)


@mixture_learns.broken("mixture-inverted", lambda kind: lambda _: kind())
class _Inverted(learners.PTFLearner):
    """It says 1 below the threshold."""

    def learn(self, task: Task, oracle: Any, rng: np.random.Generator) -> Any:
        hypothesis = super().learn(task, oracle, rng)
        return lambda asked: [1 - label for label in hypothesis(asked)]


sieve_learns = _ours("sieve", "theorem-6.2", learners.SieveLearner, Parities(13))


@sieve_learns.broken("sieve-no-search", lambda kind: lambda _: kind())
class _Short(learners.LowDegreeLearner):
    """It tries only short parities."""

    def _top_degree(self, length: int) -> int:
        return 2


low_degree_learns = _ours(
    "low-degree", "theorem-6.4", learners.LowDegreeLearner, shallow_circuit(13)
)
low_degree_learns.twin(
    "low-degree-memorises", "It memorises the examples, and says 0 elsewhere.", lambda _: Watcher()
)


@example_based(
    "sample-bound-binomial", "explicit-sample-bound", subject=sample_bounds.listed_examples
)
def sample_bound_binomial(
    bound: Callable[[int, Fraction, Fraction], int], context: Context
) -> Cases:
    """The examples rule out every bad hypothesis."""
    gammas = [Fraction(1, 2), Fraction(1, 10), *context.size([], [Fraction(1, 50)])]
    yield Scope("every function on up to 20 queries, on a grid of γ and β")
    for size, gamma, beta in product((1, 4, 20), gammas, (Fraction(1, 2), Fraction(1, 1000))):
        yield check_sample_bound(bound(size, gamma, beta), 2**size, gamma, beta)


sample_bound_binomial.falsified(
    "The bound does not grow with |Q|.",
    lambda _, gamma, beta: sample_bounds.listed_examples(1, gamma, beta),
)

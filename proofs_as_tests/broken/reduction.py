"""Reductions and aggregation rules with one fault each, made from the reference model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from proofs_as_tests.check import Twin
from proofs_as_tests.targets.ours import source
from spec import model
from spec.database import Database
from spec.distributions import SamplingAccess
from spec.protocols import Access, Hypothesis, Learner, NoiseSource, Reply, Synopsis, Task
from spec.queries import Query, QueryClass
from spec.schedule import Schedule


def _first_rise(bits: Sequence[int]) -> int | None:
    """Step 4 as printed."""
    h = [0, *bits]
    return next((i for i in range(1, len(h)) if h[i] == 1 and h[i - 1] == 0), None)


def _rise_as_threshold(bits: Sequence[int]) -> Fraction:
    return Fraction(_first_rise(bits) or 0, len(bits) + 1)


@dataclass
class _Between:
    """Stands between the model and its learner, and changes what passes."""

    learner: Learner
    view: Callable[[model.LearnerAccess], model.LearnerAccess]
    task: Callable[[Task], Task]
    hypotheses: list[Hypothesis] = field(default_factory=list)

    @property
    def access(self) -> Access:
        return self.learner.access

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int | None:
        return self.learner.sample_bound(queries, subsample_size, gamma, beta)

    def learn(self, task: Task, oracle: Any, rng: np.random.Generator) -> Hypothesis:
        self.hypotheses.append(self.learner.learn(self.task(task), self.view(oracle), rng))
        return self.hypotheses[-1]


@dataclass(frozen=True)
class _Faulty:
    """The model's PrivLearn, with a place for each kind of fault."""

    overspend: int = 1
    schedule: Callable[[Schedule], Schedule] = lambda schedule: schedule
    view: Callable[[model.LearnerAccess], model.LearnerAccess] = lambda view: view
    task: Callable[[Task], Task] = lambda task: task
    aggregate: Callable[[Sequence[int]], Fraction] | None = None
    stops_on_true_answers: bool = False

    def __call__(
        self,
        database: Database,
        queries: QueryClass,
        distribution: SamplingAccess,
        learner: Learner,
        schedule: Schedule,
        epsilon: Fraction,
        rng: np.random.Generator,
        *,
        noise: NoiseSource | None = None,
        seed: int | None = None,
    ) -> Synopsis:
        if self.stops_on_true_answers:
            answers = [
                database.answer(queries, q) for q in distribution.sample(schedule.b_iter, rng)
            ]
            for i in range(1, schedule.thresholds + 1):
                level = Fraction(i, schedule.thresholds + 1)
                if all(abs(answer - level) < 2 * schedule.tolerance / 3 for answer in answers):
                    return lambda asked: [level] * len(asked)
        between = _Between(learner, self.view, self.task)
        spent, drawn = epsilon * self.overspend, source(noise, seed)
        synopsis = model.privlearn(
            database, queries, distribution, between, self.schedule(schedule), spent, rng, drawn
        )
        combine = self.aggregate
        if combine is None or len(between.hypotheses) < schedule.thresholds:
            return synopsis
        return lambda asked: [combine([h([q])[0] for h in between.hypotheses]) for q in asked]


class _LabelsWithoutMass(model.LearnerAccess):
    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        reply = self.oracle.ask_one(query, self.threshold)
        return super()._evaluate_one(query)[0], int(reply) if reply <= Reply.ABOVE else None


class _UniformMass(model.LearnerAccess):
    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        mass, label = super()._evaluate_one(query)
        return Fraction(bool(mass), self.oracle.queries.size), label


def _each_once(view: model.LearnerAccess) -> model.LearnerAccess:
    return replace(view, examples=replace(view.examples, repeats=[1] * len(view.examples.queries)))


def _flipped(view: model.LearnerAccess) -> model.LearnerAccess:
    labels = [1 - label for label in view.examples.labels]
    return replace(view, examples=replace(view.examples, labels=labels))


_PRIVACY, _ACCESS = "reduction-exact-privacy", "reduction-restricted-oracle"

TWINS = (
    Twin("step-4-as-printed", "aggregation-error", "The index of the first rise.", _first_rise),
    Twin(
        "aggregate-first-rise",
        "aggregation-error",
        "The threshold of the first rise, not the first fall.",
        _rise_as_threshold,
    ),
    Twin(
        "aggregate-index",
        "aggregation-error",
        "The index of the first fall, not its threshold.",
        lambda bits: model.aggregate(bits) * (len(bits) + 1),
    ),
    Twin("reduction-halved-noise", _PRIVACY, "The oracle spends 2ε.", _Faulty(overspend=2)),
    Twin(
        "reduction-stops-on-true-answers",
        _PRIVACY,
        "Early termination is decided on the true answers.",
        _Faulty(stops_on_true_answers=True),
    ),
    Twin(
        "reduction-step-4-as-printed",
        "reduction-accuracy-given-noise",
        "Step 4 looks for a rise.",
        _Faulty(aggregate=_rise_as_threshold),
    ),
    Twin(
        "reduction-stops-too-soon",
        "reduction-accuracy-given-noise",
        "It stops when more than γ/2 of the draws are unlabelled, not when fewer are labelled.",
        _Faulty(schedule=lambda s: replace(s, stop_below=1 - s.stop_below)),
    ),
    Twin(
        "reduction-one-threshold-short",
        "reduction-transcript",
        "It uses k − 1 thresholds.",
        _Faulty(schedule=lambda s: replace(s, thresholds=s.thresholds - 1)),
    ),
    Twin(
        "reduction-label-without-mass",
        _ACCESS,
        "Step 3(d) as printed: a label where G[q] = 0.",
        _Faulty(view=lambda view: _LabelsWithoutMass(**vars(view))),
    ),
    Twin(
        "reduction-uniform-mass",
        _ACCESS,
        "Evaluation queries are answered as if G were uniform.",
        _Faulty(view=lambda view: _UniformMass(**vars(view))),
    ),
    Twin(
        "reduction-drops-repeats",
        "reduction-examples",
        "A query drawn many times counts once.",
        _Faulty(view=_each_once),
    ),
    Twin(
        "reduction-flipped-labels",
        "reduction-learning-task",
        "The labels say f^D(q) < t.",
        _Faulty(view=_flipped),
    ),
    Twin(
        "reduction-loose-gamma",
        "reduction-learning-task",
        "The learner is asked for three times the error γ'.",
        _Faulty(task=lambda task: replace(task, gamma=3 * task.gamma)),
    ),
)

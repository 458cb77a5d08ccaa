"""Sound parts with a place for a fault, out of which several groups make their twins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from proofs_as_tests.targets import model as reference
from proofs_as_tests.targets import skeleton
from proofs_as_tests.targets.ours import source
from spec import model
from spec.protocols import Access, Hypothesis, NoiseSource, Reply, Synopsis, Task
from spec.queries import Query
from spec.schedule import Schedule

Part = Callable[..., Any]

SOUND: dict[str, Part] = {
    "oracle": reference.oracle,
    "reduction": reference.reduction,
    "release": skeleton.release,
}
_EPSILON_AT = {"oracle": 4, "reduction": 5, "release": 2}


def with_seed(part: Part, change: Callable[[int | None], int | None]) -> Part:
    """The part, run with the seed `change(seed)`."""

    def run(*arguments: Any, seed: int | None = None) -> Any:
        return part(*arguments, seed=change(seed))

    return run


def without_seed(part: Part) -> Part:
    """The part, as one that takes no seed."""
    return lambda *arguments: part(*arguments)


def with_argument(part: Part, position: int, change: Callable[[Any], Any]) -> Part:
    """The part, with the argument at `position` changed."""

    def run(*arguments: Any, noise: NoiseSource | None = None, seed: int | None = None) -> Any:
        changed = [change(a) if i == position else a for i, a in enumerate(arguments)]
        return part(*changed, noise=noise, seed=seed)

    return run


def with_epsilon(name: str, change: Callable[[Any], Any]) -> Part:
    """The sound part of this name, which spends `change(ε)`."""
    return with_argument(SOUND[name], _EPSILON_AT[name], change)


def with_count(count: str, change: Callable[[int], int]) -> Part:
    """The part `parameters`, with one count changed."""

    def run(*arguments: Any) -> dict[str, int]:
        counts = skeleton.parameters(*arguments)
        return counts | {count: change(counts[count])}

    return run


class UnlimitedOracle(model.Oracle):
    """The model's oracle, whose budget never runs out."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        if query not in self.noisy_answers and len(self.noisy_answers) == self.budget:
            self.noisy_answers.popitem()
        return super().ask_one(query, threshold)


def oracle_with(setting: str, factor: Fraction | int) -> Part:
    """The model's oracle, with its `tolerance` or its `epsilon` multiplied."""
    position = {"tolerance": 2, "epsilon": 4}[setting]
    return with_argument(SOUND["oracle"], position, lambda value: value * factor)


@dataclass
class FaultyLearner:
    """A learner, with a place for a fault in its view of the oracle, its task and its bound."""

    learner: Any
    view: Callable[[Any], Any] = lambda view: view
    task: Callable[[Task], Task] = lambda task: task
    bound: Callable[[Any], int | None] = lambda bound: bound
    declared: Access | None = None
    hypotheses: list[Hypothesis] = field(default_factory=list)

    @property
    def access(self) -> Access:
        return Access(self.declared or self.learner.access)

    def sample_bound(self, *arguments: Any) -> int | None:
        return self.bound(self.learner.sample_bound(*arguments))

    def learn(self, task: Task, oracle: Any, rng: np.random.Generator) -> Hypothesis:
        self.hypotheses.append(self.learner.learn(self.task(task), self.view(oracle), rng))
        return self.hypotheses[-1]


@dataclass(frozen=True)
class FaultyReduction:
    """The model's PrivLearn, with a place for each kind of fault."""

    overspend: int = 1
    schedule: Callable[[Schedule], Schedule] = lambda schedule: schedule
    view: Callable[[model.LearnerAccess], model.LearnerAccess] = lambda view: view
    task: Callable[[Task], Task] = lambda task: task
    aggregate: Callable[[Sequence[int]], Fraction] | None = None
    stops_on_true_answers: bool = False

    def __call__(
        self, *given: Any, noise: NoiseSource | None = None, seed: int | None = None
    ) -> Synopsis:
        database, queries, distribution, learner, schedule, epsilon, rng = given
        if self.stops_on_true_answers:
            answers = [
                database.answer(queries, q) for q in distribution.sample(schedule.b_iter, rng)
            ]
            for i in range(1, schedule.thresholds + 1):
                level = Fraction(i, schedule.thresholds + 1)
                if all(abs(answer - level) < 2 * schedule.tolerance / 3 for answer in answers):
                    return lambda asked: [level] * len(asked)
        between = FaultyLearner(learner, self.view, self.task)
        spent, drawn = epsilon * self.overspend, source(noise, seed)
        synopsis = model.privlearn(
            database, queries, distribution, between, self.schedule(schedule), spent, rng, drawn
        )
        combine = self.aggregate
        if combine is None or len(between.hypotheses) < schedule.thresholds:
            return synopsis
        return lambda asked: [combine([h([q])[0] for h in between.hypotheses]) for q in asked]


def with_view(change: Callable[[model.LearnerAccess], model.LearnerAccess]) -> FaultyReduction:
    """The model's PrivLearn, which changes what its learner is shown."""
    return FaultyReduction(view=change)


def first_rise(bits: Sequence[int]) -> int | None:
    """Step 4 as printed."""
    h = [0, *bits]
    return next((i for i in range(1, len(h)) if h[i] == 1 and h[i - 1] == 0), None)


def rise_as_threshold(bits: Sequence[int]) -> Fraction:
    """The threshold at the index that step 4 prints."""
    return Fraction(first_rise(bits) or 0, len(bits) + 1)

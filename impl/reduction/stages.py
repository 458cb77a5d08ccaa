"""A budgeted run: more and more examples, until held-back ones say that γ is met.

All stages share one oracle, whose bound and noise are fixed beforehand. Every decision is made from
its replies, so where the run stops costs no privacy. The verdict only steers the run: it is the
certificate that bounds the error.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.special import bdtr

from impl.kernel import Kernel
from impl.models.effort import Effort, Stop
from impl.models.synopses import on_integers
from impl.reduction.algorithm import Progress, learn_from_draws, require_access
from impl.reduction.labels import Brackets, Fitter, bracket, fine_thresholds
from impl.reduction.oracle import Oracle
from impl.reduction.plans import GROWTH, STAGES, StagedPlan
from spec.distributions import EvaluationAccess, SamplingAccess
from spec.protocols import Learner, Reply
from spec.queries import Query, QueryClass

_PROGRESS = 0.8  # A stage has helped if it leaves at most this part of what was beyond α.


@dataclass(frozen=True)
class Attempt:
    """What the learner of this name returned, and how it did on the draws held back from it."""

    learner: str
    answers: Any
    thresholds: int
    held_back: int
    beyond: int

    def meets(self, plan: StagedPlan) -> bool:
        """Whether so few would be unlikely, were γ of the mass beyond α. The looks share β."""
        chance = bdtr(self.beyond, self.held_back, float(plan.gamma)) if self.held_back else 1
        return bool(chance <= plan.beta / (STAGES + 1))


def learn_in_stages(
    kernel: Kernel,
    queries: QueryClass,
    distribution: SamplingAccess,
    learners: Mapping[str, Learner | Fitter],
    plan: StagedPlan,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> tuple[Any, Effort]:
    """The best that was learnt: a `Fitter`'s own synopsis, or a `Staircase`.

    `plan` is for the first of `learners`. If that one misses γ though it has seen the whole class,
    the second tries the same examples. The paper's learners can list the queries that they miss.
    """
    (name, learner), *others = learners.items()
    if not isinstance(learner, Fitter):
        require_access(learner, distribution)
    run = _Run(kernel, queries, distribution, plan, rng, progress)
    attempts: list[Attempt] = []
    stopped: Stop | None = None
    wanted = plan.schedule.b_iter
    while stopped is None:
        run.draw(wanted)
        attempts.append(run.attempt(name, learner))
        had = run.drawn.total()
        wanted = min((GROWTH - 1) * had, run.room - plan.held_back - plan.evaluations)
        stopped = _reason(attempts, plan, can_grow=2 * wanted >= had)
    if stopped == "class":
        attempts += [run.attempt(*other) for other in others]
    best = min(reversed(attempts), key=lambda attempt: attempt.beyond)
    return best.answers, Effort(
        learner=best.learner,
        thresholds=best.thresholds,
        queries=plan.schedule.b_total - run.oracle.remaining,
        held_back=best.held_back,
        beyond=best.beyond,
        stopped="met" if best.meets(plan) else stopped,
    )


def _reason(attempts: Sequence[Attempt], plan: StagedPlan, *, can_grow: bool) -> Stop | None:
    if attempts[-1].meets(plan):
        return "met"
    if not plan.held_back:
        return "rows"
    if plan.asks_all:
        return "class"
    if len(attempts) > 1 and attempts[-1].beyond > _PROGRESS * attempts[-2].beyond:
        return "stalled"
    if len(attempts) == plan.stages:
        return "limit"
    return None if can_grow else "rows"


class _Run:
    """The oracle, and the draws so far."""

    def __init__(
        self,
        kernel: Kernel,
        queries: QueryClass,
        distribution: SamplingAccess,
        plan: StagedPlan,
        rng: np.random.Generator,
        progress: Progress | None,
    ) -> None:
        self.oracle = Oracle(kernel, plan.schedule.tolerance, plan.schedule.b_total, pooled=True)
        self.queries, self.distribution, self.plan = queries, distribution, plan
        self.drawn, self.evaluated = Counter[Query](), Counter[Query]()
        self.thresholds = fine_thresholds(plan.alpha)
        self._rng, self._progress = rng, progress
        self._held = Counter[Query]()

    @property
    def room(self) -> int:
        """How many more draws are sure to be answered. An oracle for all of G never runs out."""
        is_whole = self.plan.schedule.b_total >= self.plan.support
        return 1 << 62 if is_whole else self.oracle.remaining

    def draw(self, count: int) -> None:
        """Add examples, and hold back new ones. Those held back so far become examples too."""
        self.drawn.update(self._held)
        self.drawn.update(self.distribution.sample(count, self._rng))
        if self.plan.held_back:
            self._held = Counter(self.distribution.sample(self.plan.held_back, self._rng))
        # They are asked now, so that a learner's evaluation queries leave room for them.
        self.oracle.ask(list(self.drawn + self._held), self.thresholds[0])

    def place(self, drawn: Mapping[Query, int]) -> Brackets:
        """The labels at all the fine thresholds."""

        def ask(queries: Sequence[Query], threshold: Fraction) -> Sequence[Reply]:
            # ABOVE means a margin above, so this leaves no query too close to place.
            return self.oracle.ask(queries, threshold - self.oracle.margin)

        return bracket(ask, drawn, self.thresholds)

    def attempt(self, name: str, learner: Learner | Fitter) -> Attempt:
        """Let a learner try the examples, and judge it on what is held back."""
        if isinstance(learner, Fitter):
            answers = learner.fit_thresholds(self.queries, _Labels(self), self._rng)
            thresholds = len(self.thresholds)
            if self._progress:
                self._progress(thresholds, thresholds)
        else:
            schedule = replace(self.plan.schedule, b_iter=self.drawn.total())
            given = self.oracle, self.drawn, self.queries, self.distribution, learner, schedule
            answers = learn_from_draws(*given, self._rng, self._progress)
            thresholds = schedule.thresholds
        held = self._held.total()
        beyond = held and self.place(self._held).beyond(on_integers(answers), self.plan.alpha)
        return Attempt(name, answers, thresholds, held, beyond)


class _Labels:
    """A `Fitter`'s view of the run: `impl.reduction.labels.Labels`."""

    def __init__(self, run: _Run) -> None:
        self._run = run
        self.examples = run.place(run.drawn | run.evaluated)
        self.alpha, self.noise = run.plan.alpha, run.plan.noise

    @property
    def remaining(self) -> int:
        return min(self._run.plan.chosen - len(self._run.evaluated), self._run.oracle.remaining)

    def unlabelled(self, count: int, rng: np.random.Generator) -> list[Query]:
        return list(self._run.distribution.sample(count, rng))

    def possible(self, queries: Sequence[Query]) -> list[Query]:
        if not isinstance(self._run.distribution, EvaluationAccess):
            return []
        masses = self._run.distribution.mass(queries)
        return [query for query, mass in zip(queries, masses, strict=True) if mass]

    def evaluate(self, queries: Sequence[Query]) -> Brackets:
        asked = dict.fromkeys(queries[: self.remaining], 1)
        self._run.evaluated.update(asked)
        return self._run.place(asked)

"""A budgeted run: more and more examples, until held-back ones say that γ is met.

All stages share one oracle, whose bound and noise are fixed beforehand. Every decision is made from
its replies, so where the run stops costs no privacy. The verdict only steers the run: it is the
certificate that bounds the error.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import bdtr

from impl.kernel import Kernel
from impl.models.effort import Effort, Stop
from impl.models.synopses import on_integers
from impl.reduction.algorithm import learn_from_draws, require_access
from impl.reduction.labels import Fitter, Labels
from impl.reduction.oracle import Oracle
from impl.reduction.plans import GROWTH, STAGES, StagedPlan
from spec.distributions import EvaluationAccess, SamplingAccess
from spec.protocols import Learner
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
        chance = bdtr(self.beyond, self.held_back, float(plan.goal.gamma)) if self.held_back else 1
        return bool(chance <= plan.goal.beta / (STAGES + 1))


def learn_in_stages(
    kernel: Kernel,
    queries: QueryClass,
    distribution: SamplingAccess,
    learners: Mapping[str, Learner | Fitter],
    plan: StagedPlan,
    rng: np.random.Generator,
) -> tuple[Any, Effort]:
    """The best that was learnt: a `Fitter`'s own synopsis, or a `Staircase`.

    `plan` is for the first of `learners`. If that one misses γ though it has seen the whole class,
    the second tries the same examples. The paper's learners can list the queries that they miss.
    """
    (name, learner), *others = learners.items()
    if not isinstance(learner, Fitter):
        require_access(learner, distribution)
    schedule, alpha = plan.schedule, plan.goal.alpha
    oracle = Oracle(kernel, schedule.tolerance, schedule.b_total, pooled=True)
    labels, held = Labels(oracle, distribution, alpha, plan.noise, plan.chosen), Counter[Query]()

    def attempt(name: str, learner: Learner | Fitter) -> Attempt:
        """Let a learner try the examples, and judge it on what is held back."""
        if isinstance(learner, Fitter):
            answers = learner.fit_thresholds(queries, labels, rng)
            thresholds = len(labels.thresholds)
        else:
            stage = replace(schedule, b_iter=labels.drawn.total())
            given = oracle, labels.drawn, queries, distribution, learner, stage
            answers, thresholds = learn_from_draws(*given, rng), schedule.thresholds
        beyond = labels.place(held).beyond(on_integers(answers), alpha) if held else 0
        return Attempt(name, answers, thresholds, held.total(), beyond)

    attempts: list[Attempt] = []
    stopped: Stop | None = None
    wanted = schedule.b_iter
    while stopped is None:
        labels.drawn.update(held)  # Those held back so far become examples too.
        labels.drawn.update(distribution.sample(wanted, rng))
        if plan.held_back:
            held = Counter(distribution.sample(plan.held_back, rng))
        # They are asked now, so that a learner's evaluation queries leave room for them.
        oracle.ask(list(labels.drawn + held), labels.thresholds[0])
        attempts.append(attempt(name, learner))
        had = labels.drawn.total()
        wanted = (GROWTH - 1) * had
        if schedule.b_total < plan.support:  # An oracle for all of G never runs out.
            wanted = min(wanted, oracle.remaining - plan.held_back - plan.evaluations)
        stopped = _reason(attempts, plan, can_grow=2 * wanted >= had)
    if stopped == "class":
        can_evaluate = isinstance(distribution, EvaluationAccess)
        usable = (x for x in others if can_evaluate or getattr(x[1], "access", "") != "evaluation")
        attempts += [attempt(*other) for other in usable]
    best = min(reversed(attempts), key=lambda tried: tried.beyond)
    return best.answers, Effort(
        learner=best.learner,
        thresholds=best.thresholds,
        queries=schedule.b_total - oracle.remaining,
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

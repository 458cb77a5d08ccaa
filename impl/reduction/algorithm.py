"""PrivLearn (Figure 2): learn each threshold from the oracle's labels, then combine them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from impl.kernel import Kernel
from impl.models.staircase import Staircase
from impl.reduction.oracle import Oracle
from impl.text.progress import paced
from spec.distributions import EvaluationAccess, SamplingAccess
from spec.errors import InputError
from spec.protocols import Access, BudgetSpentError, Examples, Learner, Reply, Task
from spec.queries import Query, QueryClass
from spec.schedule import Schedule

_NO_LABEL = (Fraction(0), None)


def learn_thresholds(
    kernel: Kernel,
    queries: QueryClass,
    distribution: SamplingAccess,
    learner: Learner,
    schedule: Schedule,
    rng: np.random.Generator,
) -> Staircase:
    """Run Figure 2 on the kernel's budget. The learner sees only the oracle's labels."""
    require_access(learner, distribution)
    oracle = Oracle(kernel, schedule.tolerance, schedule.b_total)
    drawn = distribution.sample(schedule.b_iter, rng)
    return learn_from_draws(oracle, drawn, queries, distribution, learner, schedule, rng)


def require_access(learner: Learner, distribution: SamplingAccess) -> None:
    """Refuse a learner that needs more access than the distribution gives."""
    if learner.access == Access.EVALUATION and not isinstance(distribution, EvaluationAccess):
        raise InputError(
            "This learner asks for the probabilities of queries, and the distribution can only be "
            "sampled. Give the distribution a `mass` method, or use a learner that only samples."
        )


def learn_from_draws(
    oracle: Oracle,
    drawn: Mapping[Query, int],
    queries: QueryClass,
    distribution: SamplingAccess,
    learner: Learner,
    schedule: Schedule,
    rng: np.random.Generator,
) -> Staircase:
    """Steps 3 and 4, on the b_iter queries that were `drawn`."""
    grid = [Fraction(i, schedule.thresholds + 1) for i in range(schedule.thresholds + 1)]
    hypotheses = []
    for threshold in paced(grid[1:], "Learning thresholds", schedule.thresholds):
        examples = _label(oracle, drawn, threshold)
        if examples.size < schedule.stop_below * schedule.b_iter:
            return Staircase((threshold,), ())
        task = Task(
            queries,
            schedule.subsample_size,
            threshold,
            schedule.learner_gamma,
            schedule.learner_beta,
        )
        access = _Restricted(oracle, distribution, schedule, task, examples)
        hypotheses.append(learner.learn(task, access, rng))
    levels = tuple(min(Fraction(1), level + schedule.shift) for level in grid)
    return Staircase(levels, tuple(hypotheses))


def _label(oracle: Oracle, drawn: Mapping[Query, int], threshold: Fraction) -> Examples:
    replies = zip(drawn, oracle.ask(list(drawn), threshold), strict=True)
    labels = {query: int(reply) for query, reply in replies if reply <= Reply.ABOVE}
    return Examples(list(labels), list(labels.values()), [drawn[query] for query in labels])


@dataclass(frozen=True)
class _Restricted:
    """Step 3(d): the learner's view at one threshold, a `spec.protocols.RestrictedOracle`."""

    _oracle: Oracle
    _distribution: SamplingAccess
    _schedule: Schedule
    _task: Task
    examples: Examples

    @property
    def remaining(self) -> int:
        if self._schedule.b_total >= self._task.queries.size:
            return max(self._schedule.b_iter, self._task.queries.size)
        return self._oracle.remaining

    def evaluate(self, queries: Sequence[Query]) -> list[tuple[Fraction, int | None]]:
        if not isinstance(self._distribution, EvaluationAccess):
            raise InputError(
                "The learner made an evaluation query, and the distribution can only be sampled. "
                "Declare `access = Access.EVALUATION`, and give the distribution a `mass` method."
            )
        masses = self._distribution.mass(queries)
        possible = [position for position, mass in enumerate(masses) if mass]
        replies = self._oracle.ask(
            [queries[position] for position in possible], self._task.threshold
        )
        if Reply.SPENT in replies:
            raise BudgetSpentError(
                "The learner asked more new queries than the oracle had left. "
                "Have it keep within `oracle.remaining`."
            )
        factor = Fraction(self._schedule.b_iter, self.examples.size)
        answers: list[tuple[Fraction, int | None]] = [_NO_LABEL] * len(queries)
        mass = scaled = Fraction(0)
        for position, reply in zip(possible, replies, strict=True):
            if reply != Reply.TOO_CLOSE:
                # A uniform distribution repeats one object, and the product is the slow part.
                if masses[position] is not mass:
                    mass = masses[position]
                    scaled = mass * factor
                answers[position] = scaled, int(reply)
        return answers

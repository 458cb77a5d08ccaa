"""Figures 1 and 2, line by line: slow, exact, and the standard that transcripts are held to.

Three things differ from the printed figures, each marked "mended" where it happens.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from spec.database import Database
from spec.distributions import EvaluationAccess, SamplingAccess
from spec.protocols import (
    BudgetSpentError,
    Examples,
    Learner,
    NoiseSource,
    Reply,
    Synopsis,
    Task,
)
from spec.queries import Query, QueryClass
from spec.schedule import Schedule


@dataclass
class Oracle:
    """Figure 1: TO(D, α, b), with α = `tolerance` and b = `budget`."""

    database: Database
    queries: QueryClass
    tolerance: Fraction
    budget: int
    epsilon: Fraction
    noise: NoiseSource
    noisy_answers: dict[Query, Fraction] = field(default_factory=dict, init=False)

    def ask(self, queries: Sequence[Query], threshold: Fraction) -> list[Reply]:
        """The replies to several queries, asked in turn."""
        return [self.ask_one(query, threshold) for query in queries]

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        """The reply to (q, t)."""
        if query not in self.noisy_answers:
            # Mended: the bound counts distinct queries, not calls, and has a reply of its own.
            if len(self.noisy_answers) >= self.budget:
                return Reply.SPENT
            # Noise of scale b/ε on a count is noise of scale b/(εn) on an answer.
            count = self.database.count(self.queries, query)
            [noisy] = self.noise.laplace([count], sensitivity=1, scale=self.budget / self.epsilon)
            self.noisy_answers[query] = Fraction(noisy) / self.database.size
        if self.noisy_answers[query] <= threshold - 2 * self.tolerance / 3:
            return Reply.BELOW
        if self.noisy_answers[query] >= threshold + 2 * self.tolerance / 3:
            return Reply.ABOVE
        return Reply.TOO_CLOSE


@dataclass
class LearnerAccess:
    """Step 3(d) of Figure 2: what the learner can see at one threshold."""

    oracle: Oracle
    distribution: SamplingAccess
    threshold: Fraction
    b_iter: int
    examples: Examples

    @property
    def remaining(self) -> int:
        """How many new queries the oracle will still answer."""
        if self.oracle.budget >= self.oracle.queries.size:
            return max(self.b_iter, self.oracle.queries.size)
        return self.oracle.budget - len(self.oracle.noisy_answers)

    def evaluate(self, queries: Sequence[Query]) -> list[tuple[Fraction, int | None]]:
        """The answers to several evaluation queries, asked in turn."""
        return [self._evaluate_one(query) for query in queries]

    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        if not isinstance(self.distribution, EvaluationAccess):
            raise TypeError("an evaluation query needs evaluation access to the distribution")
        [mass] = self.distribution.mass([query])
        # Mended: Definition 3.6 gives no label where the distribution has no mass.
        if mass == 0:
            return Fraction(0), None
        reply = self.oracle.ask_one(query, self.threshold)
        if reply is Reply.SPENT:
            raise BudgetSpentError("the learner asked more queries than the oracle's budget")
        if reply is Reply.TOO_CLOSE:
            return Fraction(0), None
        return mass * self.b_iter / self.examples.size, int(reply)


def aggregate(bits: Sequence[int]) -> Fraction:
    """Step 4 of Figure 2, from the bits h_1(q), ..., h_k(q).

    Mended: with h_0 = 1 and h_{k+1} = 0, the answer is t_i at the first fall from 1 to 0.
    """
    k = len(bits)
    h = [1, *bits, 0]
    first_fall = min(i for i in range(k + 1) if h[i] == 1 and h[i + 1] == 0)
    return Fraction(first_fall, k + 1)


def privlearn(
    database: Database,
    queries: QueryClass,
    distribution: SamplingAccess,
    learner: Learner,
    schedule: Schedule,
    epsilon: Fraction,
    rng: np.random.Generator,
    noise: NoiseSource,
) -> Synopsis:
    """Figure 2."""
    # Step 1.
    oracle = Oracle(database, queries, schedule.tolerance, schedule.b_total, epsilon, noise)
    # Step 2.
    drawn = distribution.sample(schedule.b_iter, rng)
    # Step 3.
    hypotheses = []
    for i in range(1, schedule.thresholds + 1):
        # (a)
        threshold = Fraction(i, schedule.thresholds + 1)
        # (b)
        replies = {query: oracle.ask_one(query, threshold) for query in drawn}
        kept = [query for query in drawn if replies[query] in (Reply.BELOW, Reply.ABOVE)]
        examples = Examples(kept, [int(replies[q]) for q in kept], [drawn[q] for q in kept])
        # (c)
        if Fraction(examples.size, schedule.b_iter) < schedule.stop_below:
            return _constant(threshold)
        # (d) and (e)
        access = LearnerAccess(oracle, distribution, threshold, schedule.b_iter, examples)
        task = Task(
            queries,
            schedule.subsample_size,
            threshold,
            schedule.learner_gamma,
            schedule.learner_beta,
        )
        hypotheses.append(learner.learn(task, access, rng))

    # Step 4.
    def synopsis(asked: Sequence[Query]) -> list[Fraction]:
        bits = zip(*(hypothesis(asked) for hypothesis in hypotheses), strict=True)
        return [min(Fraction(1), aggregate(row) + schedule.shift) for row in bits]

    return synopsis


def _constant(value: Fraction) -> Synopsis:
    return lambda asked: [value] * len(asked)

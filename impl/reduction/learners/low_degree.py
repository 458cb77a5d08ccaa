"""The learner of Theorem 6.4, after Jackson, Klivans and Servedio: boosted low-degree parities.

A threshold of shallow circuits correlates with a parity of few coordinates under any smooth
distribution. The weak learner tries every parity up to a degree, which rises when none helps. It
measures correlations on the examples, so it makes no evaluation query.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from impl.models.hypotheses import ParityThreshold
from impl.models.mixture import Floats
from impl.queries.circuits import Circuit
from impl.reduction.learners import parity_vote
from impl.reduction.learners.parity_vote import Vote, walsh_hadamard
from impl.reduction.learners.sample import BoundedDegree, Sample, listed_bound, with_exceptions
from spec.protocols import RestrictedOracle, Task
from spec.queries import Query, QueryClass, ball, ball_size

MAX_TRIED = 10_000
"""The most parities that are tried one by one in a round."""

_TRANSFORM_BITS = 20  # Up to this length, one transform tries all parities faster.


@dataclass
class _Search:
    sample: Sample
    top_degree: int
    degree: int = 1

    def propose(self, vote: Vote, residuals: Floats) -> list[Query]:
        length = self.sample.bits.shape[1]
        if length <= _TRANSFORM_BITS:
            terms = np.flatnonzero(np.bitwise_count(np.arange(1 << length)) <= self.degree)
            by_query = np.bincount(self.sample.queries, residuals, 1 << length)
            edges = walsh_hadamard(by_query.astype(np.float64, copy=False))[terms]
        else:
            terms = np.array(list(ball(length, self.degree)), dtype=object)
            edges = parity_vote.correlations(
                self.sample, residuals.astype(np.float32), terms.tolist()
            )
        best: list[Query] = terms[
            np.argsort(-np.abs(edges), kind="stable")[: parity_vote.NEW_PARITIES]
        ].tolist()
        return best

    def widen(self) -> bool:
        self.degree += 1
        return self.degree <= self.top_degree


class LowDegreeLearner(BoundedDegree[ParityThreshold]):
    """Learns thresholds of AC0 queries."""

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int:
        """The bound from |Q|, or that of Theorem 6.4 where it is less.

        The degree in the second is the number of query bits that the circuit reads, which rests on
        no cited constant and holds under every distribution.
        """
        listed = listed_bound(queries, gamma, beta)
        if not isinstance(queries, Circuit):
            return listed
        from spec.sample_bounds import low_degree_examples

        read = max(1, len({wire.index for wire in queries.output.wires() if wire.kind == "q"}))
        return min(listed, low_degree_examples(queries.bits, read, subsample_size, gamma, beta))

    def learn(
        self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator
    ) -> ParityThreshold:
        """A vote of low-degree parities that fits the examples."""
        length = task.queries.bits
        sample = Sample.of(oracle.examples, length)
        tolerated = sample.tolerated(task.gamma)
        if steady := self._steadily(task, sample, oracle.examples.size):
            return steady
        found = self._earlier(task)
        if found is None or sample.mistakes(found) > tolerated:
            search = _Search(sample, self._top_degree(length))
            found = parity_vote.boost(sample, tolerated, search, found.terms if found else ())
        self._last = task, found
        return with_exceptions(found, sample, task.gamma)

    def _steadily(self, task: Task, sample: Sample, examples: int) -> ParityThreshold | None:
        """Boost over the highest degree whose bound the examples meet, if there is one."""
        if examples < parity_vote.FEWEST_STEADY:
            return None
        from spec.sample_bounds import low_degree_examples

        length, goal = task.queries.bits, (task.subsample_size, task.gamma, task.beta)
        top = 0
        while top < length and low_degree_examples(length, top + 1, *goal) <= examples:
            top += 1
        if not top:
            return None

        def search(vote: Vote, residuals: Floats) -> Iterator[list[Query]]:
            return (list(ball(length, degree)) for degree in range(1, top + 1))

        inverse = 2 * (2 * task.subsample_size + 1) * math.sqrt(ball_size(length, top))
        return parity_vote.boost_steadily(sample, sample.tolerated(task.gamma), 1 / inverse, search)

    def _top_degree(self, length: int) -> int:
        most = length if length <= _TRANSFORM_BITS else 1
        while most < length and ball_size(length, most + 1) <= MAX_TRIED:
            most += 1
        return most

"""The learner of Theorem 5.10: a polynomial threshold function, found by linear programming.

It needs labelled examples only, and works under any distribution. The degree starts at 1 and rises
while examples that were held back say that it helps, up to the degree of `spec.sample_bounds`.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from impl.models.hypotheses import PolynomialThreshold
from impl.reduction.learners.linear_programs import separate, soft_fit
from impl.reduction.learners.sample import BoundedDegree, Sample, listed_bound, with_exceptions
from spec.protocols import RestrictedOracle, Task
from spec.queries import Conjunctions, QueryClass, ball_size

_HELD_BACK = 0.25


class PTFLearner(BoundedDegree[PolynomialThreshold]):
    """Learns thresholds of conjunctions, and is a fair try for any class."""

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int:
        """The bound from |Q|, or the one from the degree where that applies and is less."""
        from spec.sample_bounds import ptf_examples

        degree = _sufficient_degree(queries, subsample_size)
        return ptf_examples(ball_size(queries.bits, degree), queries.size, gamma, beta)

    def learn(
        self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator
    ) -> PolynomialThreshold:
        """A PTF that fits the examples."""
        sample = Sample.of(oracle.examples, task.queries.bits)
        tolerated = sample.tolerated(task.gamma)
        found = PolynomialThreshold.constant(task.queries.bits, sample.majority)
        if sample.mistakes(found) > tolerated:
            # Thresholds with no answer between them share a hypothesis.
            found = self._earlier(task) or found
        if sample.mistakes(found) > tolerated:
            degree = _sufficient_degree(task.queries, task.subsample_size)
            found = _rise(sample, degree, task, rng)
            if sample.mistakes(found) > tolerated and self._rests_on_degree(task, oracle):
                found = separate(sample, degree, tolerated) or found
        self._last = task, found
        return with_exceptions(found, sample, task.gamma)

    def _rests_on_degree(self, task: Task, oracle: RestrictedOracle) -> bool:
        """Whether the examples meet the bound from the degree, and not the one from |Q|."""
        needed = self.sample_bound(task.queries, task.subsample_size, task.gamma, task.beta)
        return needed <= oracle.examples.size < listed_bound(task.queries, task.gamma, task.beta)


def _sufficient_degree(queries: QueryClass, subsample_size: int) -> int:
    # SymPy is slow to load, and reading a release has no use for it.
    from spec.sample_bounds import sufficient_degree

    if isinstance(queries, Conjunctions):
        return min(sufficient_degree(queries, subsample_size), queries.bits)
    return queries.bits


def _rise(
    sample: Sample, top_degree: int, task: Task, rng: np.random.Generator
) -> PolynomialThreshold:
    """Raise the degree while that mends more held-back examples than chance would explain."""
    held = _held_back(sample.draws, rng)
    training = replace(sample, draws=sample.draws - held)
    best = soft_fit(training, 1, None, rng)
    wrong, degree = sample.wrong(best), 1
    while degree < top_degree and sample.draws @ wrong > sample.tolerated(task.gamma):
        higher = soft_fit(training, degree + 1, best, rng)
        now_wrong = sample.wrong(higher)
        mended, spoilt = held @ (wrong & ~now_wrong), held @ (now_wrong & ~wrong)
        if mended - spoilt <= math.sqrt(mended + spoilt):
            break
        best, wrong, degree = higher, now_wrong, degree + 1
    if sample.draws @ wrong <= sample.tolerated(task.gamma):
        return best
    return soft_fit(sample, degree, best, rng)


def _held_back(draws: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    """A random quarter of the draws."""
    few = np.minimum(draws, 1000).astype(np.int64)
    held: NDArray[np.float64] = rng.binomial(few, _HELD_BACK) + (draws - few) * _HELD_BACK
    return held

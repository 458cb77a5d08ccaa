"""Labelled examples as arrays, and what the paper's three learners share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from impl.models.hypotheses import Bits, SignOfSum, as_bits
from spec.protocols import Access, Examples, Task
from spec.queries import Query, QueryClass

Learnt = TypeVar("Learnt", bound=SignOfSum)

_OFTEN = 3
_APPETITE = 20_000
_MAX_DRAWS = 1 << 60


@dataclass(frozen=True)
class Sample:
    """Distinct queries, their labels as ±1, and how often each was drawn."""

    queries: Sequence[Query]
    bits: Bits
    signs: NDArray[np.float64]
    draws: NDArray[np.float64]

    @classmethod
    def of(cls, examples: Examples, length: int) -> "Sample":
        """The arrays for queries of `length` bits. Huge counts are scaled down to fit a double."""
        shrink = -(-examples.size // _MAX_DRAWS)
        repeats = examples.repeats if shrink <= 1 else [r / shrink for r in examples.repeats]
        return cls(
            examples.queries,
            as_bits(examples.queries, length),
            2 * np.array(examples.labels, dtype=np.float64) - 1,
            np.array(repeats, dtype=np.float64),
        )

    @property
    def majority(self) -> bool:
        """The more common label."""
        return bool(self.draws @ self.signs > 0)

    def wrong(self, hypothesis: SignOfSum) -> NDArray[np.bool_]:
        """Where the sign of the hypothesis's sum is not the label."""
        differs: NDArray[np.bool_] = (hypothesis.sums(self.bits) >= 0) != (self.signs > 0)
        return differs

    def mistakes(self, hypothesis: SignOfSum) -> float:
        """The number of draws that it labels wrongly."""
        return float(self.draws @ self.wrong(hypothesis))

    def tolerated(self, gamma: Fraction) -> float:
        """The mistakes at which a learner may stop: γ/2 of the draws, less a rounding allowance."""
        return float(gamma) / 2 * float(self.draws.sum()) * (1 - 1e-9)


def with_exceptions(hypothesis: Learnt, sample: Sample, gamma: Fraction) -> Learnt:
    """List the most drawn mistakes as exceptions, until at most γ/2 of the draws are wrong.

    Only a query drawn at least three times is listed, so a sample that is thin for its class is
    never memorised. The others are at most 2|Q| draws, so 4|Q|/γ examples always reach γ/2.
    """
    wrong = np.flatnonzero(sample.wrong(hypothesis))
    wrong = wrong[np.argsort(sample.draws[wrong], kind="stable")]
    needed = np.cumsum(sample.draws[wrong]) > sample.tolerated(gamma)
    listed = wrong[needed & (sample.draws[wrong] >= _OFTEN)]
    return replace(hypothesis, exceptions=frozenset(sample.queries[i] for i in listed))


def listed_bound(queries: QueryClass, gamma: Fraction, beta: Fraction) -> int:
    """b(n, γ, β) for any learner that ends with `with_exceptions`."""
    # SymPy is slow to load, and reading a release has no use for it.
    from spec.sample_bounds import listed_examples

    return listed_examples(queries.size, gamma, beta)


def follows(task: Task, last: Task) -> bool:
    """Whether `task` is a later threshold of the run that set `last`.

    Only then may a learner build on what it found: another run can be on another database.
    """
    return last.threshold < task.threshold and replace(last, threshold=task.threshold) == task


@dataclass
class BoundedDegree(Generic[Learnt]):
    """A learner that only samples, and whose degree rises as needed."""

    access: ClassVar[Access] = Access.SAMPLING
    stages: ClassVar[int] = 1  # Its fit is of a bounded size, which more examples do not raise.

    _last: tuple[Task, Learnt] | None = field(default=None, init=False, repr=False)

    def appetite(self, queries: QueryClass) -> tuple[int, int]:
        """The most examples that it can use, and no evaluation queries."""
        return _APPETITE, 0

    def _earlier(self, task: Task) -> Learnt | None:
        """What it found at the last threshold of this run."""
        return self._last[1] if self._last and follows(task, self._last[0]) else None

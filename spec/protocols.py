"""The roles that an implementation fills. Checks reach an implementation only through these."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from fractions import Fraction
from typing import Protocol

import numpy as np

from spec.queries import Query, QueryClass


class Counts(Protocol):
    """Private data as a mechanism sees it: a public size and exact counts."""

    @property
    def size(self) -> int:
        """The number of rows, n."""

    def count(self, queries: Sequence[Query]) -> Sequence[int]:
        """n·f^D(q) for each query."""


class NoiseSource(Protocol):
    """The only way out for a private count, so that a test can script, record or replay it.

    Each call declares how far its input can move between adjacent databases.
    """

    def laplace(self, counts: Sequence[int], *, sensitivity: int, scale: Fraction) -> list[int]:
        """Add independent noise of mass ∝ exp(−|x|/scale). `sensitivity` bounds the L1 change."""

    def gaussian(
        self, counts: Sequence[int], *, sensitivity_squared: int, variance: Fraction
    ) -> list[int]:
        """Add independent noise of mass ∝ exp(−x²/(2·variance)), given the squared L2 change."""

    def select(
        self, scores: Sequence[int], *, sensitivity: int, scale: Fraction, draws: int = 1
    ) -> list[int]:
        """Independent indices of mass ∝ exp(score/scale). `sensitivity` bounds each change."""


class Reply(IntEnum):
    """An answer of the threshold oracle. Figure 1 writes ⊥ for both of the last two."""

    BELOW = 0
    ABOVE = 1
    TOO_CLOSE = 2
    SPENT = 3


class ThresholdOracle(Protocol):
    """Figure 1, with the bound counting distinct queries, as Lemma 4.1 does."""

    def ask(self, queries: Sequence[Query], threshold: Fraction) -> Sequence[int]:
        """One `Reply` for each query, as if they had been asked one at a time in this order."""


class Access(StrEnum):
    """What a learner needs: labelled examples alone (3.2), or evaluation queries too (3.6)."""

    SAMPLING = "sampling"
    EVALUATION = "evaluation"


@dataclass(frozen=True)
class Examples:
    """Labelled draws (Definition 3.2): distinct queries, their 0/1 labels, how often each came."""

    queries: Sequence[Query]
    labels: Sequence[int]
    repeats: Sequence[int]

    @property
    def size(self) -> int:
        """The number of draws."""
        return sum(self.repeats)


class BudgetSpentError(RuntimeError):
    """A learner asked about more new queries than `RestrictedOracle.remaining` allowed."""


class RestrictedOracle(Protocol):
    """Approximate G'-restricted evaluation access to a target function (Definition 3.6)."""

    @property
    def examples(self) -> Examples:
        """Independent labelled draws from G'."""

    @property
    def remaining(self) -> int:
        """How many queries never seen before `evaluate` will still answer. Repeats are free.

        A budget that covers all of Q cannot run out. Ours then stays at max(b_iter, |Q|).
        """

    def evaluate(self, queries: Sequence[Query]) -> Sequence[tuple[Fraction, int | None]]:
        """(c·G'[q], f(q)) for one fixed c in [1/3, 3], and (0, None) where G'[q] = 0."""


@dataclass(frozen=True)
class Task:
    """The arguments of L(n, t, γ, β) in Definition 3.5, with the class that is learnt."""

    queries: QueryClass
    subsample_size: int
    threshold: Fraction
    gamma: Fraction
    beta: Fraction


class Hypothesis(Protocol):
    """A function from queries to {0, 1}."""

    def __call__(self, queries: Sequence[Query], /) -> Sequence[int]: ...


class Learner(Protocol):
    """A learner of thresholds (Definition 3.5). It sees labels, and never the database."""

    @property
    def access(self) -> Access:
        """Whether it calls `RestrictedOracle.evaluate`."""

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int | None:
        """b(n, γ, β), or None where no bound with explicit constants is derived."""

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        """A hypothesis that, with probability above 1−β, errs on at most γ of the mass of G'."""


class Synopsis(Protocol):
    """A function from queries to shares of the rows: the output of a release (Definition 3.3)."""

    def __call__(self, queries: Sequence[Query], /) -> Sequence[Fraction | float]: ...

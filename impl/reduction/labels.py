"""The labels of all thresholds at once, for learners that fit them together.

The oracle answers every threshold from one noisy count, so a query's labels run 1, …, 1, 0, …, 0,
and any number of thresholds cost the privacy of one. Bisection finds the fall.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from impl.models.mixture import Floats
from impl.reduction.oracle import Oracle
from spec.distributions import EvaluationAccess, SamplingAccess
from spec.protocols import Reply, Synopsis
from spec.queries import Query, QueryClass

_LEAST_THRESHOLDS = 255


@dataclass(frozen=True)
class Brackets:
    """Distinct queries, the last threshold that each reached, the first it missed, and its draws.

    Where there is no such threshold, the end is infinite.
    """

    queries: Sequence[Query]
    lows: Floats
    highs: Floats
    draws: Floats

    def __add__(self, other: "Brackets") -> "Brackets":
        return Brackets(
            [*self.queries, *other.queries],
            np.append(self.lows, other.lows),
            np.append(self.highs, other.highs),
            np.append(self.draws, other.draws),
        )

    def where(self, kept: NDArray[np.bool_]) -> "Brackets":
        """Those that are marked."""
        queries = [self.queries[i] for i in np.flatnonzero(kept).tolist()]
        return Brackets(queries, self.lows[kept], self.highs[kept], self.draws[kept])

    @property
    def middles(self) -> Floats:
        """The middle of each bracket, within [0, 1]."""
        middles: Floats = (self.lows.clip(0, 1) + self.highs.clip(0, 1)) / 2
        return middles

    @property
    def importance(self) -> Floats:
        """From 1 to 10. A query drawn often matters more, and yet was measured only once."""
        relative: Floats = self.draws * len(self.draws) / max(1, self.draws.sum())
        return relative.clip(1, 10)

    def beyond(self, answers: Synopsis, alpha: Fraction) -> int:
        """The draws whose bracket does not lie wholly within α of their answer."""
        given = np.array(answers(self.queries), dtype=np.float64)
        apart = np.maximum(given - self.lows.clip(0, 1), self.highs.clip(0, 1) - given)
        return int(self.draws @ (apart > float(alpha)))


def fine_thresholds(alpha: Fraction) -> list[Fraction]:
    """The squares of an even grid: under α/6 apart, and far closer near 0, where answers crowd."""
    parts = max(_LEAST_THRESHOLDS, math.ceil(12 / alpha)) + 1
    return [Fraction(i, parts) ** 2 for i in range(1, parts)]


def bracket(
    ask: Callable[[Sequence[Query], Fraction], Sequence[Reply]],
    drawn: Mapping[Query, int],
    thresholds: Sequence[Fraction],
) -> Brackets:
    """Place each query among rising `thresholds`. `ask` says ABOVE at those that it reaches."""
    queries = np.array(list(drawn), dtype=object)
    reached = np.zeros(len(queries), dtype=np.intp)
    waiting = [(np.arange(len(queries)), 0, len(thresholds))]
    while waiting:
        places, least, most = waiting.pop()
        if least == most or not len(places):
            reached[places] = least
            continue
        middle = (least + most) // 2
        above = np.array(ask(queries[places].tolist(), thresholds[middle])) == Reply.ABOVE
        waiting += [(places[above], middle + 1, most), (places[~above], least, middle)]
    ends = np.array([-np.inf, *map(float, thresholds), np.inf])
    draws = np.array(list(drawn.values()), dtype=np.float64)
    return Brackets(queries.tolist(), ends[reached], ends[reached + 1], draws)


@dataclass
class Labels:
    """Definition 3.6 for all thresholds at once, with the public numbers of the plan.

    The run aims at `alpha`. The standard deviation of the oracle's noise, as a share of the rows,
    is at most `noise`. A learner may evaluate `chosen` queries besides those that were `drawn`.
    """

    _oracle: Oracle
    _distribution: SamplingAccess
    alpha: Fraction
    noise: float
    chosen: int

    def __post_init__(self) -> None:
        self.thresholds = fine_thresholds(self.alpha)
        self.drawn, self._evaluated = Counter[Query](), Counter[Query]()

    @property
    def remaining(self) -> int:
        """How many new queries `evaluate` will still answer."""
        return min(self.chosen - len(self._evaluated), self._oracle.remaining)

    def examples(self) -> Brackets:
        """Labelled draws from G, and the queries that were evaluated in earlier stages."""
        return self.place(self.drawn | self._evaluated)

    def unlabelled(self, count: int, rng: np.random.Generator) -> list[Query]:
        """The distinct queries among this many draws from G. They are public, and free."""
        return list(self._distribution.sample(count, rng))

    def possible(self, queries: Sequence[Query]) -> list[Query]:
        """Those of these queries that G is known to give mass."""
        if not isinstance(self._distribution, EvaluationAccess):
            return []
        masses = self._distribution.mass(queries)
        return [query for query, mass in zip(queries, masses, strict=True) if mass]

    def evaluate(self, queries: Sequence[Query]) -> Brackets:
        """The labels of new queries, each from `unlabelled` or `possible`."""
        asked = dict.fromkeys(queries[: self.remaining], 1)
        self._evaluated.update(asked)
        return self.place(asked)

    def place(self, drawn: Mapping[Query, int]) -> Brackets:
        """The labels at all the thresholds."""

        def ask(queries: Sequence[Query], threshold: Fraction) -> Sequence[Reply]:
            # ABOVE means a margin above, so this leaves no query too close to place.
            return self._oracle.ask(queries, threshold - self._oracle.margin)

        return bracket(ask, drawn, self.thresholds)


class Fitter(ABC):
    """A learner whose hypotheses are all thresholds of one function, which it can return whole.

    It wants `first_try` queries to begin with, and would sooner choose up to `chooses` of them.
    It gets as many as keep the noise's deviation within the share `noise` of α.
    """

    first_try: ClassVar[int]
    chooses: ClassVar[int] = 0
    noise: ClassVar[Fraction] = Fraction(1, 20)

    @abstractmethod
    def require(self, queries: QueryClass) -> None:
        """Raise an `InputError` unless it can learn this class."""

    @abstractmethod
    def fit_thresholds(self, queries: QueryClass, labels: Labels, rng: np.random.Generator) -> Any:
        """The function, as a synopsis that a release can store."""

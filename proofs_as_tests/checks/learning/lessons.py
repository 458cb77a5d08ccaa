"""One task for a learner: a threshold, a smooth distribution, and the oracle of Definition 3.6."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from hypothesis import strategies as st

from impl.counting.predicates import counts
from impl.queries.circuits import Circuit, all_of, any_of, query_bit, row_bit
from impl.queries.distributions import multinomial
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Examples, Task
from spec.queries import Conjunctions, Query, QueryClass

GAMMA, BETA = Fraction(1, 10), Fraction(1, 10)


def shallow_circuit(columns: int) -> Circuit:
    """Depth 3: in some block of three columns, the row has each one that the query names."""
    blocks = (range(first, first + 3) for first in range(0, columns - 2, 3))
    gates = (all_of(*(~query_bit(i) | row_bit(i) for i in block)) for block in blocks)
    return Circuit(any_of(*gates), columns, columns)


@dataclass(frozen=True)
class Lesson:
    """The target is 1 where `needed` rows of the database count.

    G' weighs a query by `tilts[q's bits at marked]`, which is from 0 to 3, so it is at most
    12-smooth, within the 2/γ of the theorems. Evaluation queries return `factor`·G'[q].
    """

    queries: QueryClass
    database: Database
    needed: int
    marked: tuple[int, int]
    tilts: tuple[int, ...]
    factor: Fraction
    gamma: Fraction = GAMMA
    beta: Fraction = BETA

    @property
    def task(self) -> Task:
        """What the learner is told."""
        size = self.database.size
        return Task(
            self.queries, size, Fraction(2 * self.needed - 1, 2 * size), self.gamma, self.beta
        )

    @cached_property
    def distribution(self) -> Distribution:
        """G'. A long conjunction is nearly always 0, so each further column halves its weight."""
        low, high = self.marked
        is_long = isinstance(self.queries, Conjunctions) and self.queries.way == self.queries.bits
        return Distribution(
            {
                q: self.tilts[q >> low & 1 | 2 * (q >> high & 1)]
                << is_long * (self.queries.bits - q.bit_count())
                for q in self.queries
            }
        )

    @cached_property
    def labels(self) -> dict[Query, int]:
        """The target on the support of G'."""
        support = self.distribution.support
        totals = counts(self.database, self.queries).count(support)
        return {q: int(total >= self.needed) for q, total in zip(support, totals, strict=True)}

    @property
    def is_hard(self) -> bool:
        """Whether both constants miss by twice γ."""
        return self.balance >= 2 * self.gamma

    @cached_property
    def balance(self) -> Fraction:
        """The mass of the rarer label."""
        ones = self.distribution.probability(lambda q: self.labels[q] == 1)
        return min(ones, 1 - ones)

    def oracle(self, budget: int, rng: np.random.Generator) -> "Teacher":
        """Access with `budget` draws, and as many evaluation queries."""
        support = self.distribution.support
        times = multinomial(budget, [self.distribution.weights[q] for q in support], rng)
        drawn = {query: count for query, count in zip(support, times, strict=True) if count}
        examples = Examples(list(drawn), [self.labels[q] for q in drawn], list(drawn.values()))
        return Teacher(self, examples, budget)


@dataclass
class Teacher:
    """A `RestrictedOracle` that keeps a note of what was evaluated."""

    _lesson: Lesson
    examples: Examples
    _budget: int
    evaluated: set[Query] = field(default_factory=set)

    @property
    def remaining(self) -> int:
        """Negative once the learner has asked too much."""
        return self._budget - self.new

    @property
    def new(self) -> int:
        """How many of the evaluated queries were not among the examples."""
        return len(self.evaluated.difference(self.examples.queries))

    def evaluate(self, queries: Sequence[Query]) -> list[tuple[Fraction, int | None]]:
        """(c·G'[q], f(q)), and (0, None) off the support."""
        self.evaluated.update(queries)
        lesson = self._lesson
        masses = zip(queries, lesson.distribution.mass(queries), strict=True)
        return [(lesson.factor * mass, lesson.labels.get(query)) for query, mass in masses]


def _drawn(
    queries: QueryClass, rows: int, density: float, rng: np.random.Generator, *goal: Fraction
) -> Lesson:
    """Random rows, a threshold that splits the queries, and a G' with holes."""
    ones = rng.random((rows, queries.columns)) < density
    items = [sum(1 << int(i) for i in np.flatnonzero(row)) for row in ones]
    database, listed = Database.from_rows(queries.columns, items), list(queries)
    some = [listed[i] for i in rng.integers(len(listed), size=50)]
    middle = int(np.median(counts(database, queries).count(some))) + int(rng.integers(2))
    low, high = rng.choice(queries.bits, 2, replace=False).tolist()
    tilts = (int(rng.integers(1, 4)), *rng.integers(4, size=3).tolist())
    needed, factor = min(rows, max(1, middle)), Fraction(3) ** int(rng.integers(-1, 2))
    return Lesson(queries, database, needed, (low, high), tilts, factor, *goal)


def lessons(queries: QueryClass) -> st.SearchStrategy[Lesson]:
    """Lessons with up to 4 rows, on which no constant comes near to passing."""
    density = st.just(0.75 if isinstance(queries, Conjunctions) else 0.4)
    generators = st.integers(0, 10**6).map(np.random.default_rng)
    drawn = st.builds(_drawn, st.just(queries), st.sampled_from([3, 4, 2, 1]), density, generators)
    return drawn.filter(lambda lesson: lesson.is_hard)


def hard_lesson(
    queries: QueryClass, gamma: Fraction, beta: Fraction, rng: np.random.Generator
) -> Lesson:
    """The most balanced of a few lessons with up to 40 rows."""
    density = 0.5 ** (1 / min(3, queries.way)) if isinstance(queries, Conjunctions) else 0.4
    drawn: list[Lesson] = []
    while len(drawn) < 6 and not (drawn and drawn[-1].balance >= max(2 * gamma, Fraction(3, 10))):
        drawn.append(_drawn(queries, int(rng.choice([1, 3, 7, 40])), density, rng, gamma, beta))
    return max(drawn, key=lambda lesson: lesson.balance)

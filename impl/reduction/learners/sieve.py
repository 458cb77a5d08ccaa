"""The Harmonic Sieve (Theorem 6.2): boosting over a Goldreich–Levin search for heavy parities.

The search looks at g(q) = weight(q)·G'[q]·label(q) on a random affine subspace of dimension k, and
on the d copies of it that are shifted along one coordinate. A Walsh–Hadamard transform of size 2^k
sorts the parities into buckets. Where one parity dominates its bucket, the bucket changes sign on
copy i just if the parity has coordinate i. That takes (d + 1)·2^k queries, the same ones in every
round and at every threshold, and k grows only when the search fails.

With the examples that the bound of Theorem 6.2 asks for, each search has a subspace of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from impl.models.hypotheses import ParityThreshold, as_bits
from impl.models.mixture import Floats
from impl.queries.bits import strings
from impl.reduction.learners import parity_vote
from impl.reduction.learners.parity_vote import Vote, emphasis, walsh_hadamard
from impl.reduction.learners.sample import Sample, follows, listed_bound, with_exceptions
from spec.errors import InputError
from spec.protocols import Access, RestrictedOracle, Task
from spec.queries import Parities, Query, QueryClass

MAX_BITS = 256
"""The longest query. The search holds (d + 1)·2^k queries of d bits."""

_EXAMPLES = 12_000
_FIRST_DIMENSION, _LAST_DIMENSION = 8, 12
_MOST_CELLS = 1 << 25


@dataclass
class Subspace:
    """Point p is the first point plus the sum of the directions that p's bits select."""

    length: int
    rng: np.random.Generator
    points: list[Query] = field(init=False)

    def __post_init__(self) -> None:
        self.points = [self._random()]

    def double(self) -> None:
        """Add a random direction. The points so far keep their places."""
        direction = self._random()
        self.points += [point ^ direction for point in self.points]

    def queries(self) -> list[Query]:
        """The points, and then their copy for each coordinate."""
        shifts = [0, *(1 << i for i in range(self.length))]
        return [point ^ shift for shift in shifts for point in self.points]

    def heavy(self, values: Floats, most: int) -> list[Query]:
        """The parities of the heaviest buckets, from a function's `values` on `queries()`."""
        buckets = walsh_hadamard(values.reshape(self.length + 1, len(self.points)))
        heaviest = np.argsort(-np.abs(buckets).sum(axis=0), kind="stable")[:most]
        return strings((buckets[1:, heaviest] * buckets[0, heaviest] < 0).T)

    def _random(self) -> Query:
        return int.from_bytes(self.rng.bytes(self.length // 8 + 1), "little") % (1 << self.length)


@dataclass
class _Search:
    """The weak learner at one threshold. `asked` are the points of the run that are paid for."""

    oracle: RestrictedOracle
    space: Subspace
    asked: int
    _seen: tuple[NDArray[np.float32], Floats] | None = None

    def propose(self, vote: Vote, residuals: Floats) -> list[Query]:
        if not self.asked:
            if not self.affords(1):
                return []
            while len(self.space.points) < 1 << _FIRST_DIMENSION and self.widen():
                pass
        return self.heavy(vote, 4 * parity_vote.NEW_PARITIES)

    def heavy(self, vote: Vote, most: int) -> list[Query]:
        if self._seen is None:
            self._seen, self.asked = self._evaluate(), len(self.space.points)
        bits, signed = self._seen
        return self.space.heavy(signed * emphasis(np.sign(signed) * vote(bits)), most)

    def widen(self, most: int | None = None) -> bool:
        size = 2 * len(self.space.points)
        if size > (most or _most_points(self.space.length)) or not self.affords(size):
            return False
        self.space.double()
        self._seen = None
        return True

    def affords(self, points: int) -> bool:
        new = (self.space.length + 1) * (points - self.asked)
        return min(new, 1 << self.space.length) <= self.oracle.remaining

    def _evaluate(self) -> tuple[NDArray[np.float32], Floats]:
        """The queries' bits, and 2^d·c·G'[q]·(±1). It is 0 where there is no mass or no label."""
        queries, scale = self.space.queries(), 1 << self.space.length
        signed = np.zeros(len(queries))
        last, density = None, 0.0
        for position, (mass, label) in enumerate(self.oracle.evaluate(queries)):
            if mass and label is not None:
                if mass is not last:  # A uniform distribution repeats one object.
                    last, density = mass, float(mass * scale)
                signed[position] = density if label else -density
        return as_bits(queries, self.space.length), signed


@dataclass
class SieveLearner:
    """Learns thresholds of parities under smooth extensions of the uniform distribution."""

    access: ClassVar[Access] = Access.EVALUATION

    _last: tuple[Task, _Search, ParityThreshold] | None = field(
        default=None, init=False, repr=False
    )

    def appetite(self, queries: QueryClass) -> tuple[int, int]:
        """The most examples, and the queries of the widest search."""
        return _EXAMPLES, (checked_bits(queries) + 1) * _most_points(queries.bits)

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int:
        """The polynomial bound of Theorem 6.2 for parities too many to list, or that from |Q|."""
        if not isinstance(queries, Parities):
            return listed_bound(queries, gamma, beta)
        from spec.sample_bounds import parity_queries

        return parity_queries(queries.bits, subsample_size, gamma, beta)

    def distribution_free_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int:
        """The bound from |Q|. Theorem 6.2 is about the uniform distribution alone."""
        return listed_bound(queries, gamma, beta)

    def learn(
        self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator
    ) -> ParityThreshold:
        """A vote of parities that fits the examples."""
        length = checked_bits(task.queries)
        sample = Sample.of(oracle.examples, length)
        if steady := _steadily(task, sample, oracle, rng):
            return steady
        search, start = _Search(oracle, Subspace(length, rng), 0), ParityThreshold(length, (), ())
        if self._last and follows(task, self._last[0]):
            _, earlier, start = self._last
            search = _Search(oracle, earlier.space, earlier.asked)
        tolerated = sample.tolerated(task.gamma)
        fits = start.terms and sample.mistakes(start) <= tolerated
        found = start if fits else parity_vote.boost(sample, tolerated, search, start.terms)
        self._last = task, search, found
        return with_exceptions(found, sample, task.gamma)


def _steadily(
    task: Task, sample: Sample, oracle: RestrictedOracle, rng: np.random.Generator
) -> ParityThreshold | None:
    """The Sieve as `spec.statements.parity_vote` analyses it, if the examples meet its bound."""
    length, examples = task.queries.bits, oracle.examples.size
    if examples < parity_vote.FEWEST_STEADY or not isinstance(task.queries, Parities):
        return None
    from spec import formulas
    from spec import sample_bounds as bounds
    from spec.degrees import columns
    from spec.intervals import round_up

    if examples < bounds.sieve_queries(length, task.subsample_size, task.gamma, task.beta):
        return None
    least = Fraction(1, 2 * task.subsample_size + 1)
    values = {formulas.gamma: task.gamma, formulas.beta: task.beta, bounds.correlation: least}
    points = round_up(bounds.SEARCH_POINTS, {**values, columns: length})
    searches = iter(range(round_up(bounds.SEARCHES, values)))

    def search(vote: Vote, residuals: Floats) -> Iterator[list[Query]]:
        for _ in searches:
            fresh = _Search(oracle, Subspace(length, rng), 0)
            if not fresh.affords(1):
                return
            yield fresh.heavy(vote, 1)
            while fresh.widen(2 * points - 1):
                yield fresh.heavy(vote, len(fresh.space.points))

    return parity_vote.boost_steadily(sample, sample.tolerated(task.gamma), float(least), search)


def _most_points(length: int) -> int:
    fitting = (_MOST_CELLS // (length * (length + 1))).bit_length() - 1
    return 1 << min(_LAST_DIMENSION, length + 2, fitting)


def checked_bits(queries: QueryClass) -> int:
    """The length of a query, unless the search cannot run on this class."""
    if queries.size != 1 << queries.bits:
        raise InputError(
            "The Sieve asks about random strings, and not every string is a query of this class. "
            "Use it for parities or a circuit, and the learner 'ptf' for short conjunctions."
        )
    if queries.bits > MAX_BITS:
        raise InputError(
            f"The Sieve would hold {(queries.bits + 1) << _FIRST_DIMENSION:,} queries of "
            f"{queries.bits:,} bits; the limit is {MAX_BITS} bits. Choose fewer columns."
        )
    return queries.bits

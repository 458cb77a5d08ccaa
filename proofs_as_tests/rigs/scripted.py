"""Stand-ins that take the chance out of a run: chosen noise and draws, a learner that watches."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import cycle, islice
from typing import Any

import numpy as np

from proofs_as_tests.check import UnsupportedError
from spec.distributions import Distribution
from spec.protocols import Access, Examples, Hypothesis, RestrictedOracle, Task
from spec.queries import Query, QueryClass
from spec.schedule import Schedule
from spec.statements.kernel import Call


class InterceptedNoise(ABC):
    """A `NoiseSource` that takes the calls of all three laws in one place."""

    @abstractmethod
    def answer(self, law: str, values: Sequence[int], settings: dict[str, Any]) -> list[int]:
        """What the method `law` returns for these values and keywords."""

    def laplace(self, counts: Sequence[int], **settings: Any) -> list[int]:
        return self.answer("laplace", counts, settings)

    def gaussian(self, counts: Sequence[int], **settings: Any) -> list[int]:
        return self.answer("gaussian", counts, settings)

    def select(self, scores: Sequence[int], **settings: Any) -> list[int]:
        return self.answer("select", scores, settings)


@dataclass
class ScriptedNoise(InterceptedNoise):
    """A `NoiseSource` that adds `offset(count, scale)`, and keeps each scale and value it used."""

    offset: Callable[[int, Fraction], int]
    scales: list[Fraction] = field(default_factory=list)
    added: list[int] = field(default_factory=list)

    @classmethod
    def by_count(cls, offsets: Sequence[int]) -> "ScriptedNoise":
        """Noise that depends on the count alone, and so not on the order of the calls."""
        return cls(lambda count, _: offsets[count % len(offsets)])

    def answer(self, law: str, values: Sequence[int], settings: dict[str, Any]) -> list[int]:
        """The counts with the scripted noise. Figure 1 has no other law than Laplace's."""
        if law != "laplace":
            raise UnsupportedError(f"this check scripts Laplace noise, and the part called `{law}`")
        scale = Fraction(settings["scale"])
        added = [self.offset(int(count), scale) for count in values]
        self.scales += [scale] * len(added)
        self.added += added
        return [int(count) + value for count, value in zip(values, added, strict=True)]


@dataclass
class RecordedNoise(InterceptedNoise):
    """Notes each call. It adds no noise, or else repeats the answers of an `earlier` run.

    A selection gives `pick`, or else the best score.
    """

    earlier: "RecordedNoise | None" = None
    pick: int | None = None
    calls: list[Call] = field(default_factory=list)

    def answer(self, law: str, values: Sequence[int], settings: dict[str, Any]) -> list[int]:
        spread = settings["variance" if law == "gaussian" else "scale"]
        call = Call(law, tuple(map(int, values)), spread, settings.get("draws", 1))
        before = self.earlier.calls[len(self.calls) :] if self.earlier else []
        self.calls.append(call)
        if before and len(before[0].values) == len(values):
            call = before[0]
        if law != "select":
            return list(call.values)
        return [int(np.argmax(call.values)) if self.pick is None else self.pick] * call.draws


class ScriptedDraws:
    """Evaluation access to a distribution, whose draws are `draws` in order."""

    def __init__(self, distribution: Distribution, draws: Sequence[Query]) -> None:
        self._distribution = distribution
        self._draws = cycle(draws)

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """The next `count` draws."""
        return Counter(islice(self._draws, count))

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        return self._distribution.mass(queries)


@dataclass(frozen=True)
class Round:
    """What a learner was shown at one threshold."""

    task: Task
    examples: Examples
    evaluations: dict[Query, tuple[Fraction, int | None]]
    remaining: int | None = None

    @property
    def labels(self) -> dict[Query, int]:
        """Every label, from an example or an evaluation."""
        known = dict(zip(self.examples.queries, self.examples.labels, strict=True))
        return known | {q: label for q, (_, label) in self.evaluations.items() if label is not None}


@dataclass
class Watcher:
    """A learner that evaluates `probes`, keeps what it saw, and repeats the labels it was given.

    It evaluates only as many new queries as `remaining` offers. Where it got no label, it answers
    `guess(query, threshold)`.
    """

    probes: Sequence[Query] = ()
    guess: Callable[[Query, Fraction], int] = lambda query, threshold: 0
    rounds: list[Round] = field(default_factory=list)

    @property
    def access(self) -> Access:
        """Evaluation access if it has anything to evaluate."""
        return Access.EVALUATION if self.probes else Access.SAMPLING

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> None:
        """It promises nothing."""

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        """A lookup table of the labels."""
        examples, remaining, evaluations = oracle.examples, None, {}
        if self.probes:
            remaining = oracle.remaining
            seen = {*examples.queries, *(q for past in self.rounds for q in past.evaluations)}
            new = [query for query in self.probes if query not in seen]
            left_out = set(new[max(0, remaining) :])
            asked = [query for query in self.probes if query not in left_out]
            answers = zip(asked, oracle.evaluate(asked) if asked else [], strict=True)
            evaluations = {query: (mass, label) for query, (mass, label) in answers}
        self.rounds.append(Round(task, examples, evaluations, remaining))
        known = self.rounds[-1].labels
        return lambda asked: [
            known[q] if q in known else self.guess(q, task.threshold) for q in asked
        ]


def fine_schedule(draws: int, budget: int, thresholds: int = 1) -> Schedule:
    """A few thresholds with a margin far under one row, so that a label tells all that it can."""
    return Schedule(
        subsample_size=8,
        thresholds=thresholds,
        learner_gamma=Fraction(1, 10),
        learner_beta=Fraction(1, 2),
        b_iter=draws,
        b_total=budget,
        tolerance=Fraction(1, 1000),
        stop_below=Fraction(1, 10),
    )

"""What the search is given: pairs of inputs with a way to run them, and one-run audits."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from proofs_as_tests.audit.inference.wealth import for_group
from proofs_as_tests.audit.outputs.batches import Batch, read
from proofs_as_tests.audit.outputs.descriptions import Key
from proofs_as_tests.audit.outputs.features import Feature


class Refusal(str):
    """The output of a run that raised."""


@dataclass(frozen=True)
class Request:
    """`count` runs on each input. They are numbered from `first`, and no other run shares a number.

    An output has had up to `width` entries. Where `wanted` is given, no other quantity is needed.
    """

    count: int
    first: int
    width: int = 1
    wanted: Sequence[Key] | None = None

    def runs(self) -> Iterator[tuple[int, int]]:
        """The input and the seed of each single run. A coin orders each two, so none can tell."""
        coins = random.Random(self.first)
        for number in range(self.first, self.first + 2 * self.count, 2):
            for step, side in enumerate(coins.choice([(0, 1), (1, 0)])):
                # An odd factor visits every seed before it repeats one.
                yield side, (number + step) * 1_327_217_885 % 2**31


Draw = Callable[[Request], Iterator[tuple[Batch, Batch]]]
"""The outputs on the two inputs, in chunks."""


def singly(run: Callable[[Any, int], Any], inputs: tuple[Any, Any]) -> Draw:
    """Draw by calls of `run(input, seed)`, which returns one output or a `Refusal`."""

    def batch(outputs: list[Any]) -> Batch:
        errors = [str(each) for each in outputs if isinstance(each, Refusal)]
        plain = [str(each) if isinstance(each, Refusal) else each for each in outputs]
        return replace(read(plain), errors=errors)

    def draw(request: Request) -> Iterator[tuple[Batch, Batch]]:
        outputs: tuple[list[Any], list[Any]] = [], []
        for side, seed in request.runs():
            outputs[side].append(run(inputs[side], seed))
        yield batch(outputs[0]), batch(outputs[1])

    return draw


@dataclass(frozen=True, eq=False)
class Case:
    """Two `inputs`, `distance` neighbours apart, on which a mechanism claims (`epsilon`, `delta`).

    `settings` are for the report alone. `overspent(c)` draws from the mechanism at c times its ε.

    The rest only steers. `expected` has the noise-free output on each input, if that is a known
    vector, and `additive` says that noise is likely added to each entry. `weight` is the work of a
    run, in calls of the simplest kind. The search gives a case `attention` times the usual work.
    """

    inputs: tuple[Any, Any]
    draw: Draw
    epsilon: float
    delta: float = 0.0
    distance: int = 1
    settings: Mapping[str, Any] = field(default_factory=dict)
    overspent: Callable[[float], Draw] | None = None
    expected: tuple[Sequence[float], Sequence[float]] | None = None
    additive: bool = False
    weight: float = 1.0
    attention: float = 1.0

    @property
    def promise(self) -> tuple[float, float]:
        """The ε and δ that the claim gives these two inputs."""
        return for_group(self.epsilon, self.delta, self.distance)


@dataclass(frozen=True)
class Play:
    """One run of a one-run audit. Under ε-privacy, exp(`evidence(ε)`) has a mean of at most 1."""

    evidence: Callable[[float], float]
    witness: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class OneRunAudit:
    """`play(rng, seed, c)` hides a secret in the input, and runs the mechanism at c times its ε.

    It is played again while it gains, and `repeats` times if the work allows.
    """

    description: str
    play: Callable[[np.random.Generator, int, float], Play]
    epsilon: float
    delta: float = 0.0
    settings: Mapping[str, Any] = field(default_factory=dict)
    weight: float = 1.0
    repeats: int = 1


@dataclass(frozen=True)
class Plan:
    """All that a search tries, each list with the most wanted first.

    `anchors` get a long test whatever their first runs show. The power is measured at `factors`
    times ε, on the cases that can be overspent and on the first of the one-run `audits`. If
    they show none, it is measured on the `reserve`.

    The last test has the share `measured` of the work, and only measures a lower bound on ε. If it
    is the `only_test`, the search looks for the highest bound and stops for nothing. With
    an `event` there is no search.
    """

    cases: Sequence[Case] = ()
    anchors: Sequence[Case] = ()
    audits: Sequence[OneRunAudit] = ()
    factors: Sequence[float] = ()
    measured: float = 0.0
    only_test: bool = False
    low_bits: bool = False
    event: Feature | None = None
    reserve: Sequence[Case] = ()

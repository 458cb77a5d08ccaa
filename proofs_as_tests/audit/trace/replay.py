"""Record and replay: find a leak in two runs, with no statistics.

A mechanism that reads its input only through a `NoiseSource` is a function of the noisy values.
Handed the same noisy values on a neighbouring input, it must therefore make the same calls and give
the same output, and what it passes to each call must move by no more than that call declares.
"""

import copy
import reprlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from impl.kernel.noise import ExactNoise
from proofs_as_tests.audit.calls.dispatch import MechanismError
from proofs_as_tests.audit.calls.generators import reseeded
from proofs_as_tests.audit.calls.mechanisms import requires_rng
from proofs_as_tests.audit.neighbours.given import read_pairs
from proofs_as_tests.audit.outputs.batches import read
from proofs_as_tests.targets.plain import describe_error
from spec.exact import whole
from spec.protocols import NoiseSource

Kind = Literal["laplace", "gaussian", "select"]

_CONTROL_RUNS = 20


@dataclass(frozen=True)
class ReplayResult:
    """The first `leak`, in words, with its `pair`; both are None if there was none.

    `calls` is the number of noise calls that were compared, in `replays` replays. `epsilon` and
    `rho` are the most that one run's calls declared in all, as pure privacy and as zCDP; `epsilon`
    is None if there was Gaussian noise, whose part of `rho` is `gaussian_rho`.
    """

    leak: str | None
    pair: tuple[Any, Any] | None
    replays: int
    calls: int
    epsilon: Fraction | None
    rho: Fraction
    gaussian_rho: Fraction = Fraction(0)


@dataclass(frozen=True)
class _Call:
    """What a call declares. `spread` is the scale, or for Gaussian noise the variance."""

    kind: Kind
    length: int
    sensitivity: int
    spread: Fraction
    draws: int = 1

    def __str__(self) -> str:
        spread = f"{'variance' if self.kind == 'gaussian' else 'scale'} {self.spread}"
        draws = f", {self.draws} draws" if self.draws > 1 else ""
        return f"{self.kind}({self.length} values, sensitivity {self.sensitivity}, {spread}{draws})"

    def distance(self, first: Sequence[int], second: Sequence[int]) -> int:
        """How far the values moved, in the norm that `sensitivity` bounds."""
        moves = [abs(a - b) for a, b in zip(first, second, strict=True)]
        if self.kind == "select":
            return max(moves, default=0)
        return sum(moves) if self.kind == "laplace" else sum(move**2 for move in moves)

    def cost(self) -> tuple[Fraction, Fraction]:
        """Its ε, which means nothing for Gaussian noise, and its ρ."""
        ratio = self.sensitivity / self.spread
        if self.kind == "select":
            return 2 * ratio * self.draws, ratio**2 / 2 * self.draws
        return ratio, ratio**2 / 2 if self.kind == "laplace" else ratio / 2


class _DivergedError(BaseException):
    """Ends a replay that has left its tape. A mechanism's `except Exception` lets it through."""


@dataclass
class _Tape:
    """A `NoiseSource` that records the draws of `source`, or without one plays `entries` back."""

    source: NoiseSource | None
    entries: list[tuple[_Call, list[int], list[int]]] = field(default_factory=list)
    played: int = 0
    fault: str | None = None

    def laplace(self, counts: Sequence[int], *, sensitivity: int, scale: Fraction) -> list[int]:
        call = _Call("laplace", len(counts), sensitivity, Fraction(scale))
        return self._answer(
            call, counts, lambda noise: noise.laplace(counts, sensitivity=sensitivity, scale=scale)
        )

    def gaussian(
        self, counts: Sequence[int], *, sensitivity_squared: int, variance: Fraction
    ) -> list[int]:
        return self._answer(
            _Call("gaussian", len(counts), sensitivity_squared, Fraction(variance)),
            counts,
            lambda noise: noise.gaussian(
                counts, sensitivity_squared=sensitivity_squared, variance=variance
            ),
        )

    def select(
        self, scores: Sequence[int], *, sensitivity: int, scale: Fraction, draws: int = 1
    ) -> list[int]:
        return self._answer(
            _Call("select", len(scores), sensitivity, Fraction(scale), draws),
            scores,
            lambda noise: noise.select(scores, sensitivity=sensitivity, scale=scale, draws=draws),
        )

    def _answer(
        self, call: _Call, given: Sequence[int], draw: Callable[[NoiseSource], list[int]]
    ) -> list[int]:
        values = [int(value) for value in given]
        self.played += 1
        if self.source is not None:
            self.entries.append((call, values, draw(self.source)))
        elif fault := self.fault or self._difference(call, values):
            self.fault = fault
            raise _DivergedError
        return list(self.entries[self.played - 1][2])

    def _difference(self, call: _Call, values: list[int]) -> str | None:
        if self.played > len(self.entries):
            return f"the neighbour's run went on to a call {self.played}, {call}"
        recorded, before, _ = self.entries[self.played - 1]
        if call != recorded:
            return f"call {self.played} was {recorded}, but on the neighbour {call}"
        if (moved := call.distance(before, values)) > call.sensitivity:
            return f"the values of call {self.played}, {call}, moved by {moved}"
        return None


@dataclass(frozen=True)
class _Runner:
    """Runs the mechanism with all its other randomness fixed by `key`."""

    mechanism: Callable[..., Any]
    key: tuple[int, ...]
    reseed: bool

    def run(self, given: Any, tape: _Tape) -> Any:
        own, others = np.random.default_rng(self.key).integers(2**62, size=2).tolist()
        extra = {"rng": np.random.default_rng(own)} if requires_rng(self.mechanism) else {}
        argument = copy.deepcopy(given) if isinstance(given, np.ndarray | list | dict) else given
        with reseeded(self.mechanism, others, restore=True) if self.reseed else nullcontext():
            return self.mechanism(argument, tape, **extra)

    def record(self, given: Any) -> tuple[_Tape, Any]:
        tape = _Tape(ExactNoise(np.random.default_rng([*self.key, 1]).bytes))
        try:
            output = self.run(given, tape)
        except Exception as error:
            raise MechanismError(
                f"The run on {reprlib.repr(given)} ended in {describe_error(error)}. It is "
                "called as name(input, noise)."
            ) from error
        return tape, output

    def replay(self, given: Any, recorded: _Tape, expected: Any) -> str | None:
        """How a run on `given` departs from the recorded one, if it does."""
        tape = _Tape(None, recorded.entries)
        try:
            output = self.run(given, tape)
            same = read([output]).digests() == read([expected]).digests()
        except (_DivergedError, Exception) as error:
            return tape.fault or f"only the neighbour's run raised {describe_error(error)}"
        if tape.fault is None and tape.played < len(tape.entries):
            return f"the neighbour's run made {tape.played} of the {len(tape.entries)} calls"
        if tape.fault is None and not same:
            return (
                f"the same noisy values gave {reprlib.repr(expected)}, "
                f"but on the neighbour {reprlib.repr(output)}"
            )
        return tape.fault


def record_and_replay(
    mechanism: Callable[..., Any],
    pairs: Iterable[Any],
    *,
    runs: int = 1,
    seed: int = 0,
    reseed: bool = True,
) -> ReplayResult:
    """Record `mechanism(input, noise)` on each input, `runs` times, and replay on its neighbour.

    Any other randomness must come from an argument `rng`, or from a generator that `audit` would
    reseed. Raises `MechanismError` if a run does not repeat on its own input, or fails there.
    To look for those generators takes time, which `reseed=False` saves where there are none.
    """
    runs, seed = whole(runs, "runs"), whole(seed, "seed", least=0)
    ordered = [pair[::step] for pair in read_pairs(pairs) for step in (1, -1)] * runs
    calls, is_pure = 0, True
    epsilon = rho = gaussian_rho = Fraction(0)
    for replays, (first, second) in enumerate(ordered, start=1):
        runner = _Runner(mechanism, (seed, replays), reseed)
        tape, output = runner.record(first)
        costs = [call.cost() for call, _, _ in tape.entries]
        calls += len(costs)
        epsilon = max(epsilon, sum((cost[0] for cost in costs), Fraction(0)))
        rho = max(rho, sum((cost[1] for cost in costs), Fraction(0)))
        gaussian = [call.cost()[1] for call, _, _ in tape.entries if call.kind == "gaussian"]
        gaussian_rho, is_pure = (
            max(gaussian_rho, sum(gaussian, Fraction(0))),
            is_pure and not gaussian,
        )
        if leak := runner.replay(second, tape, output):
            if any(runner.replay(first, tape, output) for _ in range(_CONTROL_RUNS)):
                raise MechanismError(
                    "A replay on the very same input came out differently, so the mechanism has "
                    "state or randomness of its own. Draw only from `noise` and an argument `rng`."
                )
            break
    pair = (first, second) if leak else None
    return ReplayResult(leak, pair, replays, calls, epsilon if is_pure else None, rho, gaussian_rho)

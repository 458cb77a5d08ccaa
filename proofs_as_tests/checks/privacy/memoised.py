"""Sample a mechanism quickly when its output is a function of the noisy values that it gets.

The noise is drawn afresh for every sample, by the same calls as in a real run. Only the work that
follows from a sequence of noisy values is done once and remembered.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

from spec.protocols import NoiseSource

Path = tuple[tuple[int, ...], ...]


@dataclass
class Remembered:
    """`run(noise)`, with the call that comes next, or the output, for each path seen so far."""

    run: Callable[[NoiseSource], Any]
    calls: dict[Path, Callable[[NoiseSource], list[int]]] = field(default_factory=dict)
    outputs: dict[Path, Any] = field(default_factory=dict)

    def sample(self, noise: NoiseSource) -> Any:
        """One output."""
        path: Path = ()
        while path in self.calls:
            path += (tuple(self.calls[path](noise)),)
        if path not in self.outputs:
            walk = _Walk(self, noise, path)
            output = self.run(walk)
            path = walk.path
            self.outputs[path] = output
        return self.outputs[path]


@dataclass
class _Walk:
    """A `NoiseSource` that repeats the values of `path`, and then draws and notes new ones."""

    memory: Remembered
    noise: NoiseSource
    path: Path
    done: int = 0

    def laplace(self, counts: Sequence[int], *, sensitivity: int, scale: Fraction) -> list[int]:
        return self._next("laplace", counts, sensitivity=sensitivity, scale=scale)

    def gaussian(
        self, counts: Sequence[int], *, sensitivity_squared: int, variance: Fraction
    ) -> list[int]:
        return self._next(
            "gaussian", counts, sensitivity_squared=sensitivity_squared, variance=variance
        )

    def select(
        self, scores: Sequence[int], *, sensitivity: int, scale: Fraction, draws: int = 1
    ) -> list[int]:
        return self._next("select", scores, sensitivity=sensitivity, scale=scale, draws=draws)

    def _next(self, kind: str, values: Sequence[int], **settings: Any) -> list[int]:
        if self.done == len(self.path):
            call = partial(_call, kind, [int(value) for value in values], settings)
            self.memory.calls[self.path] = call
            self.path += (tuple(call(self.noise)),)
        self.done += 1
        return list(self.path[self.done - 1])


def _call(kind: str, values: list[int], settings: Any, noise: NoiseSource) -> list[int]:
    noisy: list[int] = getattr(noise, kind)(values, **settings)
    return noisy

"""Sample a mechanism quickly when its output is a function of the noisy values that it gets.

The noise is drawn afresh for every sample, by the same calls as in a real run. Only the work that
follows from a sequence of noisy values is done once and remembered.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

from proofs_as_tests.rigs.scripted import InterceptedNoise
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
class _Walk(InterceptedNoise):
    """A `NoiseSource` that repeats the values of `path`, and then draws and notes new ones."""

    memory: Remembered
    noise: NoiseSource
    path: Path
    done: int = 0

    def answer(self, law: str, values: Sequence[int], settings: dict[str, Any]) -> list[int]:
        if self.done == len(self.path):
            call = methodcaller(law, [int(value) for value in values], **settings)
            self.memory.calls[self.path] = call
            self.path += (tuple(call(self.noise)),)
        self.done += 1
        return list(self.path[self.done - 1])

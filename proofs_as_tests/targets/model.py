"""The reference model as a target. It has no sampler of its own, so it borrows the exact one."""

from collections.abc import Callable
from typing import Any

from proofs_as_tests.targets.ours import source
from spec import model
from spec.protocols import NoiseSource


def as_part(figure: Callable[..., Any]) -> Callable[..., Any]:
    """A function or class whose last argument is its noise, in the shape of a part."""

    def part(*arguments: Any, noise: NoiseSource | None = None, seed: int | None = None) -> Any:
        return figure(*arguments, source(noise, seed))

    return part


oracle = as_part(model.Oracle)
reduction = as_part(model.privlearn)
aggregate = model.aggregate

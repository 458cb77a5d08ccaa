"""Call a mechanism `name(input, n)`, which returns n outputs."""

import copy
import inspect
import reprlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, cast

import numpy as np

from proofs_as_tests.audit.calls.dispatch import MechanismError
from proofs_as_tests.audit.calls.generators import reseeded
from proofs_as_tests.audit.neighbours.cases import Request
from proofs_as_tests.audit.outputs.batches import Batch, Outputs, read
from proofs_as_tests.targets.loader import load
from proofs_as_tests.targets.plain import describe_error

Mechanism = Callable[..., Any]

_CHUNK_ENTRIES, _CHUNK_OUTPUTS = 2**18, 2**16


@dataclass(frozen=True)
class InBulk:
    """Draws from a mechanism, or from a TARGET that a worker loads, on two inputs."""

    mechanism: Mechanism | str
    inputs: tuple[Any, Any]
    in_process: bool
    since: float = field(default_factory=time.time)

    def __call__(self, request: Request) -> Iterator[tuple[Batch, Batch]]:
        mechanism = loaded(self.mechanism)
        extra = {"rng": np.random.default_rng(request.first)} if requires_rng(mechanism) else {}
        largest = max(4, min(_CHUNK_OUTPUTS, _CHUNK_ENTRIES // request.width))
        chunks = -(-request.count // largest)
        with reseeded(mechanism, request.first, restore=self.in_process):
            for index in range(chunks):
                count = request.count // chunks + (index < request.count % chunks)
                first, second = (self._call(mechanism, x, count, extra) for x in self.inputs)
                yield first, second

    def _call(self, mechanism: Mechanism, given: Any, count: int, extra: dict[str, Any]) -> Batch:
        argument = copy.deepcopy(given) if isinstance(given, np.ndarray | list | dict) else given
        try:
            returned = mechanism(argument, count, **extra)
            if isinstance(returned, Iterator):
                returned = list(islice(returned, count + 1))
        except (Exception, SystemExit) as error:
            raise MechanismError(
                f"The mechanism raised {describe_error(error)} on the input "
                f"{reprlib.repr(given)}. It is called as name(input, n). If failing is one of its "
                "outcomes, catch the exception and return a marker such as None."
            ) from error
        return read(_exactly(count, returned), self.since)


def loaded(mechanism: Mechanism | str) -> Mechanism:
    """The function itself, or the one that a TARGET names."""
    found = load(mechanism) if isinstance(mechanism, str) else mechanism
    if not callable(found):
        raise MechanismError(
            f"The mechanism is {reprlib.repr(found)}, which cannot be called. "
            "Name a function name(input, n) that returns n outputs."
        )
    return cast(Mechanism, found)


def requires_rng(mechanism: Mechanism) -> bool:
    """Whether the mechanism has a parameter `rng` with no default."""
    try:
        parameter = inspect.signature(mechanism).parameters.get("rng")
    except (TypeError, ValueError):
        return False
    return parameter is not None and parameter.default is parameter.empty


def _exactly(count: int, returned: Any) -> Outputs:
    """What was returned as a list or array, provided that it holds `count` outputs."""
    outputs = returned
    if isinstance(returned, np.ma.MaskedArray):
        outputs = list(returned) if np.ma.is_masked(returned) else returned.data
    elif hasattr(returned, "reset_index"):  # The labels of pandas are a part of each output.
        is_numbered = returned.index.tolist() == list(range(len(returned)))
        frame = returned.reset_index(drop=is_numbered)
        outputs = frame.to_numpy()
        if frame.ndim > 1:
            names = frame.columns.tolist()
            outputs = [[*row, *names] for row in outputs.tolist()]
    elif hasattr(returned, "__array__"):
        outputs = np.asarray(returned)
    is_array = isinstance(outputs, np.ndarray) and outputs.ndim > 0
    if not is_array and (isinstance(outputs, str | bytes) or not isinstance(outputs, Sequence)):
        got = f"the single value {reprlib.repr(returned)}"
    elif len(outputs) != count:
        got = f"an array of shape {outputs.shape}" if is_array else f"{len(outputs)}"
    else:
        checked: Outputs = outputs
        return checked
    raise MechanismError(
        f"The mechanism was asked for n = {count} outputs and returned {got}. "
        "Return a list or array whose first dimension is n."
    )

"""Call the mechanism, and notice when what it returns is not n independent outputs."""

import copy
import hashlib
import inspect
import reprlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.features import Cell
from proofs_as_tests.audit.outputs import Batch, encode
from proofs_as_tests.audit.streams import reseeded
from proofs_as_tests.audit.tabular.parts import FILE_NAME, names_a_file
from proofs_as_tests.targets.loader import load
from proofs_as_tests.targets.plain import describe_error
from spec.errors import InputError

Mechanism = Callable[..., Any]
Outputs = Sequence[Any] | NDArray[Any]

_CHUNK_ENTRIES = 2**18
_CHUNK_OUTPUTS = 2**16
_WATCHED_OUTPUTS = 256
_WATCHED_CALLS = 4
_SURPRISES = 32


class MechanismError(InputError):
    """The mechanism raised, hung, crashed or broke its contract, so there is no verdict."""


@dataclass(frozen=True)
class Source:
    """A mechanism, or a TARGET for a worker to load, with the two inputs to run it on."""

    mechanism: Mechanism | str
    inputs: tuple[Any, Any]
    low_bits: bool
    in_process: bool
    since: float = field(default_factory=time.time)


@dataclass
class Traces:
    """Marks of calls, by side, that independent outputs match with probability under 2^−64.

    `openings` are digests of the first outputs of calls that varied a lot, and must all differ.
    `constants` are the values of calls that did not vary at all, and must all agree.

    `outputs` are hashes of the first two different outputs, and `unread` says where each kind of
    part that could not be read was first met.
    """

    openings: set[tuple[int, bytes]] = field(default_factory=set)
    constants: set[tuple[int, float]] = field(default_factory=set)
    outputs: set[float] = field(default_factory=set)
    unread: dict[str, str] = field(default_factory=dict)

    def note(self, side: int, batch: Batch) -> None:
        """Take the marks of one call."""
        cells = Cell().compute(Batch(batch.columns[:, :_WATCHED_OUTPUTS], batch.form, {}))
        if np.count_nonzero(cells[:-1:2] != cells[1::2]) >= _SURPRISES:
            self.add(Traces(openings={(side, hashlib.sha256(cells.tobytes()).digest())}))
        elif len(cells) >= 2 * _SURPRISES and (cells == cells[0]).all():
            self.add(Traces(constants={(side, float(cells[0]))}))

    def look(self, batch: Batch, since: float) -> None:
        """Note what could be seen in one call of an audit that began at `since`."""
        if len(self.outputs) < 2:
            hashes = Cell().compute(batch)
            self.outputs |= {float(hashes.min()), float(hashes.max())}
        unread = dict(batch.unread)
        if FILE_NAME not in self.unread:
            files = (place for text, place in batch.texts.items() if names_a_file(text, since))
            if (first := next(files, None)) is not None:
                unread[FILE_NAME] = first
        self.unread = {what: batch.form.entry(at) for what, at in unread.items()} | self.unread

    def add(self, other: "Traces") -> None:
        """Take the marks of other calls on the same pair."""
        if self.openings & other.openings:
            raise MechanismError(
                "The mechanism returned the same outputs in two calls, so they are not "
                "independent and no confidence would hold. Do not seed it inside the call: draw "
                "fresh randomness, or take a third argument `rng`."
            )
        if len(self.openings) < 10_000:
            self.openings |= other.openings
        self.constants |= other.constants
        self.unread = other.unread | self.unread
        if len(self.outputs) < 2:
            self.outputs |= other.outputs
        if len(self.constants) > len({side for side, _ in self.constants}):
            raise MechanismError(
                "The mechanism returned n copies of one output, and other copies in another call. "
                "Draw fresh noise for each of the n outputs."
            )


class Sampler:
    """Draws from one source during one job."""

    def __init__(self, source: Source, mechanism: Mechanism, rng: np.random.Generator) -> None:
        self.source = source
        self.traces = Traces()
        self._mechanism = mechanism
        self._extra = {"rng": rng} if requires_rng(mechanism) else {}
        self._calls = 0

    def draw(self, side: int, count: int) -> tuple[Outputs, Batch]:
        """`count` outputs on one of the two inputs, as returned and encoded."""
        given = self.source.inputs[side]
        argument = copy.deepcopy(given) if isinstance(given, np.ndarray | list | dict) else given
        try:
            returned = self._mechanism(argument, count, **self._extra)
            if isinstance(returned, Iterator):
                returned = list(islice(returned, count + 1))
        except (Exception, SystemExit) as error:
            raise MechanismError(
                f"The mechanism raised {describe_error(error)} on the input "
                f"{reprlib.repr(given)}. It is called as name(input, n). If failing is one of its "
                "outcomes, catch the exception and return a marker such as None."
            ) from error
        outputs = _exactly(count, returned)
        try:
            batch = encode(outputs, low_bits=self.source.low_bits)
        except (TypeError, ValueError, OverflowError, RecursionError) as error:
            raise MechanismError(
                f"The mechanism's outputs cannot be read: {error}. "
                "Return numbers, text, None, or lists, arrays or dicts of these."
            ) from error
        self.traces.look(batch, self.source.since)
        self._calls += 1
        if self._calls <= _WATCHED_CALLS:
            self.traces.note(side, batch)
        return outputs, batch

    def both(self, count: int, width: int) -> Iterator[tuple[Batch, Batch]]:
        """`count` outputs on each input, in chunks of bounded size."""
        for size in even_sizes(count, largest_chunk(width)):
            yield self.draw(0, size)[1], self.draw(1, size)[1]


@contextmanager
def sampling(source: Source, seed: np.random.SeedSequence) -> Iterator[Sampler]:
    """A sampler whose random streams come from `seed`."""
    mechanism = load(source.mechanism) if isinstance(source.mechanism, str) else source.mechanism
    if not callable(mechanism):
        raise MechanismError(
            f"The mechanism is {reprlib.repr(mechanism)}, which cannot be called. "
            "Name a function name(input, n) that returns n outputs."
        )
    own, others = seed.spawn(2)
    with reseeded(mechanism, others, restore=source.in_process):
        yield Sampler(source, mechanism, np.random.default_rng(own))


def largest_chunk(width: int) -> int:
    """The most outputs of this width that are asked for in one call."""
    return max(4, min(_CHUNK_OUTPUTS, _CHUNK_ENTRIES // width))


def even_sizes(count: int, most: int) -> Iterator[int]:
    """The fewest sizes of at most `most` that add up to `count`, and are nearly equal."""
    chunks = -(-count // most)
    return (count // chunks + (index < count % chunks) for index in range(chunks))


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

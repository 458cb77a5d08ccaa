"""The one reader of outputs.

A nest of numbers, text and None is read fast, as *entries* by position. A finite number stands for
itself. Anything else (None, text, NaN, an infinity, the lack of an entry in a short list) is a
*symbol*: a NaN whose payload is a hash of its label. Any other output is read as named quantities.

How an output is read never depends on the others in its batch. So an event on a batch is an event
on single outputs, and independent outputs stay independent.
"""

import hashlib
import math
import re
import struct
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.outputs.descriptions import Key, in_words, is_count
from proofs_as_tests.audit.outputs.parts import FILE_NAME, names_a_file
from proofs_as_tests.audit.outputs.probes import ideal
from proofs_as_tests.audit.outputs.quantities import Reading

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Outputs = Sequence[Any] | NDArray[Any]

ABSENT = "absent"
TOKENS = "text that never recurs, such as an id or encoded data"
TINY = 1e-12
"""A named quantity under this is a rounding error: a sum that should be 0, say."""

_EXACT_INTEGERS = 2**53
_LONGEST_LABEL, _MOST_UNREAD, _MANY_SYMBOLS = 60, 5, 100
_PLAIN = {int, float, bool, list, tuple, np.ndarray}
_NUMERAL = re.compile(r"(?<![\w.])(-?(?:0|[1-9]\d{0,30})(?:\.\d+)?(?:[eE][-+]?\d+)?)(?![\w.])")


class Form(IntEnum):
    """How outputs are built, which decides what to call an entry."""

    SCALAR = 0
    LIST = 1
    NESTED = 2

    def entry(self, column: int) -> str:
        """The name of one entry in the description of an event."""
        if self is Form.SCALAR and column == 0:
            return "output"
        return f"output[{column}]" if self is Form.LIST else f"flat(output)[{column}]"


@dataclass(frozen=True, eq=False)
class Batch:
    """Outputs as read. `columns[j, i]` is entry j of output i, and `labels` names symbols by bits.

    `readings` has the named quantities of each output, unless none has any. `unread` says what was
    passed over at each place, and `errors` what the runs raised. `originals` are the outputs
    themselves, where they are at hand. A `rounded` batch shows no rounding errors.
    """

    columns: Floats
    form: Form = Form.SCALAR
    labels: Mapping[int, str] = field(default_factory=dict)
    readings: Sequence[Mapping[Key, float]] = ()
    unread: Mapping[str, str] = field(default_factory=dict)
    errors: Sequence[str] = ()
    originals: Outputs = ()
    is_whole: bool = False
    rounded: bool = False
    cache: dict[Any, NDArray[Any]] = field(default_factory=dict, init=False)

    @property
    def size(self) -> int:
        """The number of outputs."""
        return int(self.columns.shape[1])

    @property
    def width(self) -> int:
        """The number of entries of the longest output."""
        return len(self.columns)

    @cached_property
    def ideal(self) -> "Batch":
        """The same outputs as ideal reals."""
        columns = self.columns if self.is_whole else ideal(self.columns)
        return replace(self, columns=columns, rounded=True)

    def entries(self) -> Floats:
        """A row for each entry, and at least one."""
        return self.columns if self.width else self.entry(0)[None]

    def entry(self, index: int) -> Floats:
        """One entry of every output."""
        return self.columns[index] if index < self.width else np.full(self.size, symbol(ABSENT))

    def named(self, key: Key) -> Floats:
        """One quantity of every output. Where it is absent a count is 0, and anything else NaN."""
        absent = 0.0 if is_count(key) else np.nan
        values = np.array([each.get(key, absent) for each in self._every_reading], np.float64)
        return ideal(values, TINY) if self.rounded else values

    def take(self, places: slice | Integers) -> "Batch":
        """Some of the outputs."""
        chosen = np.arange(self.size)[places].tolist() if self.readings else []
        return replace(
            self,
            columns=np.ascontiguousarray(self.columns[:, places]),
            readings=[self.readings[place] for place in chosen],
            originals=(),
        )

    def digests(self) -> set[bytes]:
        """A digest of the first output, and of a different one if there is any."""
        bits, readings = self.columns.view(np.int64), self._every_reading
        differs = (bits != bits[:, :1]).any(axis=0)
        if self.readings:
            differs |= [each != readings[0] for each in readings]
        return {
            hashlib.sha256(bits[:, at].tobytes() + repr(readings[at]).encode()).digest()
            for at in (0, int(differs.argmax()))
        }

    @property
    def _every_reading(self) -> Sequence[Mapping[Key, float]]:
        return self.readings or [{}] * self.size


@lru_cache(maxsize=4096)
def symbol(label: str) -> float:
    """The quiet NaN that stands for `label`."""
    payload = hashlib.blake2b(label.encode(errors="replace"), digest_size=6).digest()
    return float(struct.unpack(">d", b"\x7f\xf8" + payload)[0])


def bits_of(label: str) -> int:
    """The 64 bits of the symbol with this label."""
    return int.from_bytes(struct.pack(">d", symbol(label)))


def read(outputs: Outputs, since: float = math.inf) -> Batch:
    """Read outputs. Text that names a file written after `since` is noted as unread."""
    if (array := _as_numbers(outputs)) is not None:
        return replace(_read_array(array), originals=outputs)
    flattener, ends, readings = _Flattener(), [], list[Reading | None]()
    for output in outputs:
        readings.append(None if flattener.add(output) else Reading(output, [], since))
        ends.append(len(flattener.entries))
    lengths = np.diff(ends, prepend=0)
    rows = np.full((len(ends), lengths.max()), symbol(ABSENT))
    rows[np.arange(rows.shape[1]) < lengths[:, None]] = flattener.entries
    texts = flattener.texts.items() if since < math.inf else ()
    unread = {flattener.form.entry(at): FILE_NAME for t, at in texts if names_a_file(t, since)}
    for reading in filter(None, readings):
        unread |= {in_words(path): what for path, what in reading.unread.items()}
    return Batch(
        np.ascontiguousarray(rows.T),
        flattener.form,
        {bits_of(label): label for label in (*flattener.labels, ABSENT)},
        [each.quantities if each else {} for each in readings] if any(readings) else (),
        first_unread(unread),
        originals=outputs,
    )


def first_unread(unread: Mapping[str, str]) -> dict[str, str]:
    """As many as a report lists."""
    return dict(islice(unread.items(), _MOST_UNREAD))


def join(batches: Sequence[Batch]) -> Batch:
    """One batch with the outputs of all."""
    shape = max(batch.width for batch in batches), sum(batch.size for batch in batches)
    columns, labels, start = np.full(shape, symbol(ABSENT)), {bits_of(ABSENT): ABSENT}, 0
    for batch in batches:
        columns[: batch.width, start : start + batch.size] = batch.columns
        labels.update(batch.labels)
        start += batch.size
    named = batches if any(batch.readings for batch in batches) else ()
    readings = [each for batch in named for each in batch._every_reading]
    form, is_whole = max(b.form for b in batches), all(b.is_whole for b in batches)
    return Batch(columns, form, labels, readings, is_whole=is_whole)


def in_turn(first: Batch, second: Batch) -> Batch:
    """The outputs of two batches of one size, from each by turns."""
    return join([first, second]).take(np.arange(2 * first.size).reshape(2, -1).T.ravel())


def tokens(batches: Iterable[Batch]) -> dict[str, str]:
    """The places whose text never recurs. Text is only ever compared, so they were not read."""
    places, words, runs = [], Counter[Key](), 0
    for batch in batches:
        runs += batch.size
        words.update(key for each in batch.readings for key in each if key[0] == "word")
        for place in np.flatnonzero(np.isnan(batch.columns).sum(axis=1) >= _MANY_SYMBOLS).tolist():
            column = batch.columns[place]
            counts = np.unique(column[np.isnan(column)].view(np.int64), return_counts=True)[1]
            if np.count_nonzero(counts == 1) > 0.9 * counts.sum():
                places.append(batch.form.entry(place))
    once = Counter(key[1] for key, count in words.items() if count == 1)
    places += [in_words(path) for path, count in once.items() if count > runs / 4]
    return dict.fromkeys(places, TOKENS)


def _as_numbers(outputs: Outputs) -> NDArray[Any] | None:
    """The outputs as a numeric array, if that loses nothing."""
    level: Any = [] if type(outputs) is np.ndarray else outputs
    while len(level):  # NumPy also takes objects that hold more than numbers, such as a series.
        kinds = set(map(type, level))
        if not all(kind in _PLAIN or issubclass(kind, np.generic) for kind in kinds):
            return None
        nests = (each for each in level if type(each) in (list, tuple))
        level = list(chain.from_iterable(nests)) if kinds & {list, tuple} else []
    try:
        array = np.asarray(outputs)
    except ValueError:
        return None
    if array.dtype.kind not in "biuf" or array.size == 0:
        return None
    if array.itemsize >= 8 and not (array is outputs and array.dtype.kind == "f"):
        least, most = np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)
        if least <= -_EXACT_INTEGERS or most >= _EXACT_INTEGERS:
            return None
    return array


def _read_array(array: NDArray[Any]) -> Batch:
    columns = np.array(array.reshape(len(array), -1).T, dtype=np.float64, order="C")
    names, is_whole = [], array.dtype.kind != "f"
    if not is_whole and not np.isfinite(columns).all():
        names = ["nan", "inf", "-inf"]
        places = np.isnan(columns), columns == np.inf, columns == -np.inf
        for name, place in zip(names, places, strict=True):
            columns[place] = symbol(name)
    if array.ndim > 2:
        names.append(_shorten(f"shape {array.shape[1:]}"))
        columns = np.vstack([columns, np.full(len(array), symbol(names[-1]))])
    labels = {bits_of(name): name for name in names}
    return Batch(columns, Form(min(array.ndim - 1, 2)), labels, is_whole=is_whole)


def _shorten(label: str) -> str:
    if len(label) <= _LONGEST_LABEL:
        return label
    return f"{label[:40]}… (hash {hashlib.sha256(label.encode(errors='replace')).hexdigest()[:12]})"


@lru_cache(maxsize=4096)
def _read_text(text: str) -> tuple[str, tuple[int | float, ...]]:
    """Split "count: 3.5" into the label "'count: #'" and the number 3.5."""
    pieces = _NUMERAL.split(text)
    found = tuple(int(p) if p.lstrip("-").isdigit() else float(p) for p in pieces[1::2])
    return repr("#".join(pieces[::2])), found


class _Flattener:
    """Lays the entries of outputs end to end. `texts` has the first place of each text."""

    def __init__(self) -> None:
        self.entries: list[float] = []
        self.labels: set[str] = set()
        self.form = Form.SCALAR
        self.texts: dict[str, int] = {}
        self._start = 0

    def add(self, output: Any) -> bool:
        """Append an output with its shape, or else say that it is no plain nest."""
        self._start = len(self.entries)
        try:
            shape = self._visit(output)
        except (TypeError, RecursionError):
            del self.entries[self._start :]
            return False
        if len(shape) > 1:
            self._add_symbol(f"shape {shape}")
        if len(shape) > self.form:
            self.form = Form(min(len(shape), 2))
        return True

    def _visit(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        if kind is float or kind is int or kind is bool:
            self._add_number(value)
        elif kind is list or kind is tuple or kind is dict:
            shapes = [self._visit(item) for item in (value.items() if kind is dict else value)]
            if len(set(shapes)) > 1:
                return (len(shapes), repr(shapes))
            return (len(shapes), *shapes[0]) if shapes else (0,)
        elif value is None:
            self._add_symbol("None")
        elif kind is str:
            self.texts.setdefault(value, len(self.entries) - self._start)
            label, found = _read_text(value)
            self._add_symbol(label)
            for number in found:
                self._add_number(number)
                self.form = Form.NESTED
        elif kind is Fraction or kind is Decimal:
            self._add_number(float(value))
        elif (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.names:
            return self._visit(value.tolist())
        else:
            raise TypeError
        return ()

    def _add_number(self, number: int | float) -> None:
        if -_EXACT_INTEGERS < number < _EXACT_INTEGERS:
            self.entries.append(number)
        elif isinstance(number, int):
            # No float holds the last digits, so they follow as an entry of their own.
            limit = 2**1000
            self.entries += [float(max(-limit, min(limit, number))), (number + 2**31) % 2**32]
            self.form = Form.NESTED
        elif math.isfinite(number):
            self.entries.append(number)
        else:
            self._add_symbol(repr(number))

    def _add_symbol(self, label: str) -> None:
        label = _shorten(label)
        self.labels.add(label)
        self.entries.append(symbol(label))

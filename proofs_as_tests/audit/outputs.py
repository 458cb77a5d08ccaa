"""Outputs of any type, as columns of floats.

An output is flattened into entries. A finite number stands for itself. Anything else (None, text,
NaN, an infinity, the lack of an entry in a short list) is a *symbol*: a NaN whose payload is a hash
of its label. The encoding of an output never depends on the others in its batch, so an event on the
columns is an event on single outputs, and independent outputs stay independent.
"""

import hashlib
import math
import numbers
import re
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.tabular.parts import MASKED, UnreadableError, attributes, plainer

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ABSENT = "absent"
_EXACT_INTEGERS = 2**53
_IDEAL_BITS = 40
_LONGEST_LABEL = 60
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
    """Encoded outputs: `columns[j, i]` is entry j of output i. `labels` names symbols by bits.

    `unread` has the first entry of each kind that could not be read, and `texts` that of each text.
    """

    columns: Floats
    form: Form
    labels: Mapping[int, str]
    cache: dict[Any, NDArray[Any]] = field(default_factory=dict)
    unread: Mapping[str, int] = field(default_factory=dict)
    texts: Mapping[str, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """The number of outputs."""
        return int(self.columns.shape[1])

    @property
    def width(self) -> int:
        """The number of entries of the longest output."""
        return len(self.columns)

    def column(self, index: int) -> Floats:
        """One entry of every output."""
        return self.columns[index] if index < self.width else np.full(self.size, symbol(ABSENT))


@lru_cache(maxsize=4096)
def symbol(label: str) -> float:
    """The quiet NaN that stands for `label`."""
    payload = hashlib.blake2b(label.encode(errors="replace"), digest_size=6).digest()
    return float(struct.unpack(">d", b"\x7f\xf8" + payload)[0])


def bits_of(value: float | str) -> int:
    """The 64 bits that encode a number, or the symbol with this label."""
    number = symbol(value) if isinstance(value, str) else value
    return int.from_bytes(struct.pack(">d", number))


def encode(outputs: Sequence[Any] | NDArray[Any], *, low_bits: bool = True) -> Batch:
    """Encode outputs. Without `low_bits`, numbers are rounded so that no rounding error shows."""
    array = _as_numbers(outputs)
    batch = _encode_objects(outputs) if array is None else _encode_array(array)
    if not low_bits and (array is None or array.dtype.kind == "f"):
        _round_off(batch.columns)
    return batch


def join(batches: Sequence[Batch]) -> Batch:
    """One batch with the outputs of all."""
    shape = max(batch.width for batch in batches), sum(batch.size for batch in batches)
    columns = np.full(shape, symbol(ABSENT))
    labels = {bits_of(ABSENT): ABSENT}
    start = 0
    for batch in batches:
        columns[: batch.width, start : start + batch.size] = batch.columns
        labels.update(batch.labels)
        start += batch.size
    return Batch(columns, max(batch.form for batch in batches), labels)


def _as_numbers(outputs: Sequence[Any] | NDArray[Any]) -> NDArray[Any] | None:
    """The outputs as a numeric array, if that loses nothing."""
    try:
        array = np.asarray(outputs)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in "biuf" or array.size == 0:
        return None
    level: Any = [] if array is outputs else outputs
    while len(level):  # NumPy also takes objects that hold more than numbers, such as a series.
        kinds = set(map(type, level))
        if not all(kind in _PLAIN or issubclass(kind, np.generic) for kind in kinds):
            return None
        nests = (each for each in level if type(each) is not np.ndarray)
        level = list(chain.from_iterable(nests)) if kinds & {list, tuple} else []
    floats_already = array is outputs and array.dtype.kind == "f"
    if not floats_already and array.itemsize >= 8:
        least, most = np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)
        if least <= -_EXACT_INTEGERS or most >= _EXACT_INTEGERS:
            return None
    return array


def _encode_array(array: NDArray[Any]) -> Batch:
    columns = np.array(array.reshape(len(array), -1).T, dtype=np.float64, order="C")
    names = []
    if array.dtype.kind == "f" and not np.isfinite(columns).all():
        names = ["nan", "inf", "-inf"]
        places = np.isnan(columns), columns == np.inf, columns == -np.inf
        for name, place in zip(names, places, strict=True):
            columns[place] = symbol(name)
    if array.ndim > 2:
        names.append(_shorten(f"shape {array.shape[1:]}"))
        columns = np.vstack([columns, np.full(len(array), symbol(names[-1]))])
    return Batch(columns, Form(min(array.ndim - 1, 2)), {bits_of(name): name for name in names})


def _encode_objects(outputs: Sequence[Any] | NDArray[Any]) -> Batch:
    flattener = _Flattener()
    ends = [flattener.add(output) for output in outputs]
    lengths = np.diff(ends, prepend=0)
    rows = np.full((len(ends), max(1, lengths.max())), symbol(ABSENT))
    rows[np.arange(rows.shape[1]) < lengths[:, None]] = flattener.entries
    labels = {bits_of(label): label for label in (*flattener.labels, ABSENT)}
    columns = np.ascontiguousarray(rows.T)
    return Batch(columns, flattener.form, labels, unread=flattener.unread, texts=flattener.texts)


def _round_off(columns: Floats) -> None:
    """Keep the leading bits of each number, and all of any integer. Zero loses its sign."""
    dropped = 53 - _IDEAL_BITS
    small = (columns < 2.0**_IDEAL_BITS) & (columns > -(2.0**_IDEAL_BITS))
    where: Any = True if small.all() else small
    np.add(columns, 0.0, out=columns, where=where)
    bits = columns.view(np.int64)
    np.add(bits, 1 << (dropped - 1), out=bits, where=where)
    np.bitwise_and(bits, -(1 << dropped), out=bits, where=where)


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
    """Lays the entries of outputs end to end."""

    def __init__(self) -> None:
        self.entries: list[float] = []
        self.labels: set[str] = set()
        self.form = Form.SCALAR
        self.unread: dict[str, int] = {}
        self.texts: dict[str, int] = {}
        self._start = 0
        self._above: set[int] = set()

    def add(self, output: Any) -> int:
        """Append an output, with its shape if that is not plain. Returns the total length."""
        self._start = len(self.entries)
        shape = self._visit(output)
        if len(shape) > 1:
            self._add_symbol(f"shape {shape}")
        if len(shape) > self.form:
            self.form = Form(min(len(shape), 2))
        return len(self.entries)

    def _visit(self, value: Any) -> tuple[Any, ...]:
        kind = type(value)
        if kind is float or kind is int or kind is bool:
            self._add_number(value)
        elif kind is list or kind is tuple:
            shapes = [self._visit(item) for item in value]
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
        elif isinstance(value, np.number | np.bool_):
            return self._visit(_plain(value))
        elif id(value) in self._above:
            self._add_symbol("an object that holds itself")
        else:
            return self._visit_object(value)
        return ()

    def _visit_object(self, value: Any) -> tuple[Any, ...]:
        place, named = len(self.entries) - self._start, attributes(value)
        if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
            self.unread.setdefault(MASKED, place)
        if isinstance(value, bytes):
            self.texts.setdefault(value.decode("latin-1"), place)
        try:
            plain = _plain(value)
        except UnreadableError as error:
            self.unread.setdefault(str(error), place)
            return self._visit(type(value).__name__)
        self._above.add(id(value))
        # The names come last, so that an entry has the same place as in a list of the values.
        is_bare = type(plain) is list and not plain
        whole = [*([] if is_bare else [plain]), *named.values(), type(value).__name__, *named]
        shape = self._visit(whole if named else plain)
        self._above.remove(id(value))
        return shape

    def _add_number(self, number: int | float) -> None:
        if -_EXACT_INTEGERS < number < _EXACT_INTEGERS:
            self.entries.append(number)
        elif isinstance(number, float):
            if math.isfinite(number):
                self.entries.append(number)
            else:
                self._add_symbol(repr(number))
        else:
            # No float holds the last digits, so they follow as an entry of their own.
            limit = 2**1000
            self.entries += [float(max(-limit, min(limit, number))), (number + 2**31) % 2**32]
            self.form = Form.NESTED

    def _add_symbol(self, label: str) -> None:
        label = _shorten(label)
        self.labels.add(label)
        self.entries.append(symbol(label))


def _plain(value: Any) -> Any:
    """The value, without its attributes, in terms of Python's numbers, text and lists."""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if isinstance(value, numbers.Complex):
        return [value.real, value.imag]
    if isinstance(value, np.ndarray | np.generic):
        return [value.tolist(), value.dtype.names] if value.dtype.names else value.tolist()
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, str):
        return str.__str__(value)
    if hasattr(type(value), "axes") and hasattr(value, "dtypes"):  # A frame or a series.
        dtypes = [value.dtypes] if value.ndim == 1 else value.dtypes
        kinds = [[str(dtype), list(getattr(dtype, "categories", ()))] for dtype in dtypes]
        return [np.asarray(value), *map(list, value.axes), kinds]
    categories = getattr(getattr(value, "dtype", None), "categories", None)
    return plainer(value)[0] if categories is None else [list(value), list(categories)]

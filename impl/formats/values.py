"""From typed values and arrays to cells.

A cell is text. Where its type says more than its text would, it is a `spelling.Number`, which no
decimal mark can change, a `Duration`, or `Unreadable`.
"""

import datetime
import math
import uuid
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
from numpy.typing import NDArray

from impl.formats.cells import Column, constant, from_texts
from impl.text.durations import Duration
from impl.text.spelling import Number, Rounded, Unreadable

_CALENDAR = Unreadable("is a duration with no fixed length. Convert it to a unit such as days.")
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9}
_NANOSECONDS |= {"D": 86_400 * 10**9, "W": 604_800 * 10**9}
_WHOLE_UP_TO = {2: 2**11, 4: 2**24, 8: 2**53}  # What a float of so many bytes counts to.
_FAULTS = (pa.ArrowException, ValueError, OverflowError, KeyError)
_PLAIN_EXTENSIONS = ("arrow.bool8", "arrow.json", "arrow.uuid")


def cell_of(value: Any) -> str:
    """The cell that holds a value of Python, NumPy, pandas or Arrow."""
    if type(value) is str:
        return value
    if isinstance(value, (float, np.floating)):
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        # A fraction is its shortest decimal, so that 0.1 is a tenth at any precision.
        size = getattr(value, "itemsize", 8)
        kind = Number if abs(float(value)) < _WHOLE_UP_TO.get(size, 2**64) else Rounded
        return kind(int(value) if value.is_integer() and abs(int(value)) < 256**size else value)
    if isinstance(value, Enum | pa.Scalar):
        return cell_of(value.value if isinstance(value, Enum) else value.as_py())
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return ""
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return "" if str(value) == "NaT" else _duration(value)
    if isinstance(value, int | np.integer | Fraction | Decimal):
        exact = value if isinstance(value, Decimal) else Decimal(int(value.numerator))
        exact = exact / value.denominator if isinstance(value, Fraction) else exact
        return Number(exact) if exact.is_finite() else "" if exact.is_nan() else str(exact)
    if isinstance(value, datetime.date | datetime.time | np.datetime64):
        return str(value).removesuffix(" 00:00:00").removesuffix("NaT")
    if isinstance(value, bytes | bytearray):
        text = value.decode(errors="replace")
        return of_type("bytes") if "\ufffd" in text or "\0" in text else text
    if isinstance(value, str | uuid.UUID) or type(value).__name__ in ("Interval", "Period"):
        return str(value)
    return of_type(type(value).__name__)


def _duration(value: Any) -> str:
    value = getattr(value, "asm8", value)  # pandas keeps nanoseconds.
    if isinstance(value, datetime.timedelta):
        return Duration.of(value // datetime.timedelta(microseconds=1) * 1000)
    unit, step = np.datetime_data(value.dtype)
    ticks = int(value.astype(np.int64)) * step
    return Duration.of(ticks * _NANOSECONDS[unit]) if unit in _NANOSECONDS else _CALENDAR


def of_type(kind: object) -> Unreadable:
    """A cell of a type that has no reading."""
    return Unreadable(
        f"has the type {kind}, which is not text, a number or a date. Convert the column, or "
        "leave it out of the schema."
    )


def from_arrow(array: Any) -> Column:
    """The column that an Arrow array or chunked array holds."""
    try:
        return _from_arrow(array)
    except _FAULTS:
        return constant(of_type(array.type), len(array))


def _from_arrow(array: Any) -> Column:
    chunks = list(map(_decoded, array.chunks if isinstance(array, pa.ChunkedArray) else [array]))
    array = chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    kind = array.type
    if not array.null_count and pa.types.is_boolean(kind):
        bits = np.unpackbits(_octets(array, 1), bitorder="little")
        return Column(("false", "true"), bits[array.offset % 8 :][: len(array)])
    if not array.null_count and pa.types.is_integer(kind):
        values = _unsigned(array)
        largest = int(values.max(initial=0))
        if largest < 128:  # So none is negative.
            return Column(list(map(Number, range(largest + 1))), values.astype(np.uint8))
    if pa.types.is_duration(kind):
        ticks, indices = _from_arrow(array.view("int64"))
        return Column([t and Duration.of(int(t) * _NANOSECONDS[kind.unit]) for t in ticks], indices)
    if pa.types.is_timestamp(kind) and kind.unit == "ns":  # Python has no nanoseconds.
        array = pyarrow.compute.floor_temporal(array.cast(pa.timestamp("ns")), unit="microsecond")
        array = array.cast(pa.timestamp("us", kind.tz))
    if pa.types.is_interval(kind):
        return constant(_CALENDAR, len(array))
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name not in _PLAIN_EXTENSIONS:
        return constant(of_type(kind), len(array))
    if pa.types.is_floating(kind) and kind.bit_width < 64:
        texts, indices = _from_arrow(array.view(f"uint{kind.bit_width}"))
        size = kind.bit_width // 8
        floats = np.array([int(text or 0) for text in texts], f"u{size}").view(f"f{size}")
        return Column([text and cell_of(x) for text, x in zip(texts, floats, strict=True)], indices)
    try:
        coded = array.dictionary_encode(null_encoding="encode")
    except pa.ArrowNotImplementedError:
        return from_texts(_cells_of(array))
    return Column(_cells_of(coded.dictionary), _unsigned(coded.indices))


def _cells_of(array: Any) -> list[str]:
    """A value that Python cannot hold, such as the year 10,000, spoils no other."""
    try:
        return list(map(cell_of, array.to_pylist()))
    except _FAULTS:
        if len(array) == 1:
            return [of_type(array.type)]
    return [cell for i in range(len(array)) for cell in _cells_of(array[i : i + 1])]


def _decoded(array: Any) -> Any:
    """The same values, one after another."""
    if pa.types.is_dictionary(array.type):
        return _decoded(array.dictionary).take(array.indices)
    if pa.types.is_run_end_encoded(array.type):
        places = array.offset + np.arange(len(array))
        return _decoded(array.values).take(np.searchsorted(array.run_ends, places, side="right"))
    return array.cast(pa.large_string()) if pa.types.is_string_view(array.type) else array


def _unsigned(array: Any) -> NDArray[np.integer[Any]]:
    return _octets(array, array.type.bit_width).view(f"u{array.type.bit_width // 8}")


def _octets(array: Any, bits: int) -> NDArray[np.uint8]:
    """The bytes of an array's values. Arrow's own `to_numpy` would take 0.3 s to import pandas."""
    first, last = array.offset * bits // 8, -(-(array.offset + len(array)) * bits // 8)
    return np.frombuffer(array.buffers()[1] or b"", dtype=np.uint8)[first:last]

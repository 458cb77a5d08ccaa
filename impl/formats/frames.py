"""Tables that are already in memory: NumPy, pandas, and whatever exports Arrow, as Polars does."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from impl.formats.cells import Batch, Cells, Column, Wanted, from_texts, spans
from impl.formats.values import cell_of, from_arrow
from spec.errors import InputError

_ORIGIN = "The table"


def library_of(value: object) -> set[str]:
    """The packages that define `value`'s class and its bases, found without importing any."""
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def open_frame(source: Any, origin: str = _ORIGIN) -> Cells:
    """Rows are counted from 1, by position. An index is not a column."""
    source = source.compute() if "dask" in library_of(source) else source
    if "pandas" in library_of(source) and source.ndim == 2:
        names = [cell_of(str(name) if isinstance(name, tuple) else name) for name in source.columns]
        return _cells(origin, names, [source.iloc[:, i] for i in range(len(names))])
    if "polars" in library_of(source) and hasattr(source, "lazy"):
        source = source.collect() if hasattr(source, "collect") else source
        return _cells(origin, source.columns, source.get_columns())
    if hasattr(source, "__arrow_c_stream__"):
        try:
            # Arrow 23 and earlier can crash in exporting string views, even to themselves.
            table = source if isinstance(source, pa.Table) else pa.table(source)
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"{origin} cannot be read ({error}). Give a data frame.") from None
        return _cells(origin, table.column_names, table.columns)
    if isinstance(source, Mapping):
        indices = [v.index for v in source.values() if hasattr(v, "iloc")]
        if not all(index.equals(indices[0]) for index in indices):
            raise InputError(f"{origin} has series with different indices. Join them in a frame.")
        return _cells(origin, list(map(cell_of, source)), [_array(v, 1) for v in source.values()])
    if isinstance(source, np.ndarray) and source.dtype.names:
        fields = source.dtype.names
        return _cells(origin, fields, [_array(source[name], 1) for name in fields])
    return _cells(origin, None, list(_array(source, 2).T))


def _array(values: Any, dimensions: int) -> Any:
    is_typed = library_of(values) & {"pandas", "polars", "pyarrow"}
    if is_typed and dimensions == 1 == len(getattr(values, "shape", [0])):
        return values
    kind = object if isinstance(values, list | tuple) else None
    with suppress(ValueError):
        array = values if np.ma.isMaskedArray(values) else np.asarray(values, dtype=kind)
        if array.ndim == dimensions:
            return array
    raise InputError(
        f"This {type(values).__name__} is not a table. Give a file's path, a data frame, a dict of "
        "columns, or a two-dimensional array whose rows have one length."
    )


def _cells(origin: str, names: Sequence[str] | None, columns: Sequence[Any]) -> Cells:
    lengths = set(map(len, columns))
    if len(lengths) > 1:
        raise InputError(f"{origin} has columns of different lengths. Give each row every value.")

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for span in spans(max(lengths, default=0)):
            parts = (getattr(columns[i], "iloc", columns[i]) for i in wanted)
            converted = [_column(part[span.start : span.stop]) for part in parts]
            numbers = range(span.start + 1, span.stop + 1)
            yield Batch(origin, numbers, converted, done=span.stop / max(lengths))

    return Cells(origin, len(columns), names, batches)


def _column(values: Any) -> Column:
    """Through Arrow where that keeps every value as it is, and otherwise one value at a time."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return from_arrow(values)
    kind = str(values.dtype)
    with suppress(pa.ArrowException, TypeError, ValueError):
        if "polars" in library_of(values):
            if kind not in ("Object", "Int128", "UInt128"):
                return from_arrow(values.to_arrow())
        elif getattr(values.dtype, "kind", "") in ("b", "i", "u", "f"):
            return from_arrow(pa.array(values, from_pandas=True))
        elif "pandas" in library_of(values) and kind != "object":
            array = pa.array(values, from_pandas=True)
            if "extension<pandas" not in str(array.type):  # Periods and intervals.
                return from_arrow(array)
    return from_texts(map(cell_of, getattr(values, "array", values)))

"""Tables that are already in memory: NumPy, pandas, and whatever exports Arrow, as Polars does."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from impl.tables.cells import Batch, Cells, Column, from_arrow, from_texts, spans, text_of
from spec.errors import InputError

_ORIGIN = "The table"


def library_of(value: object) -> set[str]:
    """The packages that define `value`'s class and its bases, found without importing any."""
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}


def open_frame(source: Any, origin: str = _ORIGIN) -> Cells:
    """Rows are counted from 1, by position. An index is not a column."""
    if "pandas" in library_of(source) and source.ndim == 2:
        names = [text_of(name) for name in source.columns]
        return _cells(origin, names, [source.iloc[:, i] for i in range(len(names))], _from_pandas)
    if "polars" in library_of(source) and hasattr(source, "collect"):
        source = source.collect()
    if hasattr(source, "__arrow_c_stream__"):
        try:
            table = pa.table(source)
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"{origin} cannot be read ({error}). Give a data frame.") from None
        return _cells(origin, table.column_names, table.columns, from_arrow)
    if isinstance(source, Mapping):
        columns = [_array(values, 1) for values in source.values()]
        return _cells(origin, list(map(text_of, source)), columns, _from_numpy)
    if isinstance(source, np.ndarray) and source.dtype.names:
        fields = source.dtype.names
        return _cells(origin, fields, [_array(source[name], 1) for name in fields], _from_numpy)
    return _cells(origin, None, list(_array(source, 2).T), _from_numpy)


def _array(values: Any, dimensions: int) -> Any:
    kind = object if isinstance(values, list | tuple) else None
    with suppress(ValueError):
        array = values if np.ma.isMaskedArray(values) else np.asarray(values, dtype=kind)
        if array.ndim == dimensions:
            return array
    raise InputError(
        f"This {type(values).__name__} is not a table. Give a file's path, a data frame, a dict of "
        "columns, or a two-dimensional array whose rows have one length."
    )


def _cells(
    origin: str,
    names: Sequence[str] | None,
    columns: Sequence[Any],
    convert: Callable[[Any, str, str], Column],
) -> Cells:
    lengths = set(map(len, columns))
    if len(lengths) > 1:
        raise InputError(f"{origin} has columns of different lengths. Give each row every value.")

    def batches(positions: Sequence[int]) -> Iterator[Batch]:
        for span in spans(max(lengths, default=0)):
            converted = [
                convert(_part(columns[i], span), origin, f"x{i}" if names is None else names[i])
                for i in positions
            ]
            yield Batch(origin, range(span.start + 1, span.stop + 1), converted)

    return Cells(origin, len(columns), names, batches)


def _part(column: Any, span: range) -> Any:
    return getattr(column, "iloc", column)[span.start : span.stop]


def _from_numpy(values: Any, origin: str, name: str) -> Column:
    if values.dtype.kind in "biuf" and values.dtype.isnative and values.itemsize <= 8:
        return from_arrow(pa.array(values), origin, name)
    return from_texts(map(text_of, values.tolist()))


def _from_pandas(series: Any, origin: str, name: str) -> Column:
    if series.dtype != object:
        with suppress(pa.ArrowException, TypeError, InputError):
            return from_arrow(pa.array(series, from_pandas=True), origin, name)
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    return from_texts("" if is_missing else text_of(value) for value, is_missing in pairs)

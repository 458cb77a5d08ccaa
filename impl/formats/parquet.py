"""Parquet: one file, or a folder of parts as Spark and Dask write them."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import filterfalse
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet

from impl.formats.cells import BATCH_ROWS, Batch, Cells, Column, Opener, Wanted, constant, opener_of
from impl.formats.values import from_arrow, of_type
from impl.text import spelling
from spec.errors import InputError

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_HARMLESS = re.compile(
    r"_SUCCESS|_(common_)?metadata|.*\.crc|\._.*|\.(DS_Store|git.*|keep|ipynb_checkpoints)"
)
_LOGS = ("_delta_log", "_spark_metadata", ".hoodie", "metadata/*.metadata.json")


class Part(NamedTuple):
    """A file, and the columns that folders named `column=value` give to all its rows."""

    origin: str
    opener: Opener
    constants: dict[str, str]


def files_in(folder: Path) -> list[Path]:
    """Every file at any depth, but for those like `_SUCCESS` and `.part.crc` that writers add.

    Any other hidden name may be a table format's log, which alone knows which rows are current.
    """

    def refuse(error: OSError) -> None:
        raise error

    found, above = [], folder.resolve()
    while above != above.parent and ("=" in above.name or above.name == "data"):
        above = above.parent  # The folder may be a part of such a table.
    logs = [path for pattern in _LOGS for path in above.glob(pattern)]
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        folders[:], files[:] = ([*filterfalse(_HARMLESS.fullmatch, x)] for x in (folders, files))
        logs += [Path(parent, name) for name in folders + files if re.fullmatch("[._][^=]*", name)]
        found += [Path(parent, name) for name in files]
        if logs:
            raise InputError(
                f"{logs[0]} may be the log of a table format, such as Delta, Hudi or Iceberg, or "
                f"of an unfinished job. So {folder} may hold stale or deleted rows. Export the "
                "table as plain Parquet, or move that away if it is no log."
            )
    return sorted(found)


def open_folder(folder: Path) -> Cells:
    """All the folder's files as one table. One that is not Parquet is an error, never skipped."""
    parts = []
    for path in files_in(folder):
        pairs = (name.split("=", 1) for name in path.relative_to(folder).parts[:-1] if "=" in name)
        constants = {unquote(k): _constant(unquote(v)) for k, v in pairs}
        parts.append(Part(str(path), opener_of(path), constants))
    if not parts:
        raise InputError(f"The folder {folder} has no files. Give a file, or a folder of Parquet.")
    return open_parquet(str(folder), parts)


def _constant(text: str) -> str:
    """A folder's name has lost its type, but a program wrote it, and with a decimal point."""
    if re.fullmatch(r"-?[0-9]+\.[0-9]+", text):
        return spelling.Number(text)
    return "" if text == _NO_VALUE else text


def open_parquet(origin: str, parts: Sequence[Part]) -> Cells:
    """The parts have the same columns, in any order and of any types."""
    with _opened(parts[0]) as file:
        names = _names(file, parts[0])

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for number, part in enumerate(parts):
            with _opened(part) as file:
                for odd in sorted(set(names) ^ set(_names(file, part)))[:1]:
                    raise InputError(
                        f"Only one of {parts[0].origin} and {part.origin} has the column "
                        f"{spelling.shown(odd)}. Give every part the same columns."
                    )
                for batch in _batches(file, part, [names[position] for position in wanted]):
                    yield replace(batch, done=(number + batch.done) / len(parts))

    return Cells(origin, len(names), names, batches)


@contextmanager
def _opened(part: Part) -> Iterator[Any]:
    try:
        with part.opener() as raw:
            yield pyarrow.parquet.ParquetFile(
                raw,
                buffer_size=1 << 16,
                pre_buffer=False,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",  # Nanoseconds wrap around after the year 2262.
            )
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{part.origin} is cut off, damaged or not Parquet ({str(error).strip()}). "
            "Get a fresh copy. If it is a table format's record of which files are current, export "
            "the table as plain Parquet; if it is no part of the table, move it away."
        ) from None


def _names(file: Any, part: Part) -> list[str]:
    """The columns, less the nameless index that pandas and Dask save."""
    stored = [
        name
        for name in file.schema_arrow.names
        if not name.startswith(("__index_level_", "__null_dask_index__"))
    ]
    return stored + [name for name in part.constants if name not in stored]


def _batches(file: Any, part: Part, names: list[str]) -> Iterator[Batch]:
    present = set(file.schema_arrow.names)
    stored = [name for name in names if name in present]
    done = 0
    for batch in file.iter_batches(BATCH_ROWS, columns=stored, use_threads=False):
        columns = [
            _column(batch, name) if name in present else constant(part.constants[name], len(batch))
            for name in names
        ]
        numbers, done = range(done + 1, done + len(batch) + 1), done + len(batch)
        yield Batch(part.origin, numbers, columns, done=done / max(done, file.metadata.num_rows, 1))
    if done != file.metadata.num_rows:
        raise OSError(f"it has {done:,} of its {file.metadata.num_rows:,} rows")


def _column(batch: Any, name: str) -> Column:
    # Arrow hands over the bare storage of a type that it does not know, such as a pandas period.
    unknown = (batch.schema.field(name).metadata or {}).get(b"ARROW:extension:name")
    if unknown:
        return constant(of_type(unknown.decode(errors="replace")), len(batch))
    return from_arrow(batch.column(name))

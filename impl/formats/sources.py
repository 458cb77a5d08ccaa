"""Open a table of any format, which is told from its content and not from its file's name."""

import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from impl.formats.cells import Cells, Grid, Opener, opener_of
from impl.formats.delimited import open_delimited
from impl.formats.frames import open_frame
from impl.formats.parquet import Part, files_in, open_folder, open_parquet
from impl.formats.workbook import open_workbook
from spec.errors import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Layout:
    """What the user said of the file."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        row = self.header_row
        if row is not None and not (type(row) is int and 0 <= row < 2**31):
            raise InputError(f"The header row is {row!r}. Count from 1, or give 0 for none.")

    def allow(self, kind: str, *names: str) -> None:
        """Refuse an option that would have no effect on a table of this kind."""
        for option in fields(self):
            if option.name not in names and getattr(self, option.name) is not None:
                flag = option.name.replace("_", "-")
                raise InputError(f"--{flag} does not apply to {kind}. Leave it out.")


def open_source(source: Any, layout: Layout) -> Cells | Grid:
    """Open a path or an object. A path is only ever a name: never a pattern, and never a URL."""
    if not isinstance(source, str | os.PathLike):
        layout.allow("a table in memory")
        return open_frame(source)
    path, origin = Path(source), os.fspath(source)
    try:
        if origin and path.is_dir():
            layout.allow("a folder of Parquet")
            return open_folder(path)
        # A pipe can be read only once.
        opener: Opener = (
            opener_of(path) if path.is_file() else partial(io.BytesIO, path.read_bytes())
        )
        with opener() as file:
            start = file.read(5)
    except OSError as error:
        raise InputError(
            f"The table {origin} cannot be read: {error.strerror}. Check the path."
        ) from None
    if re.match(rb"PAR1[^\s -~]", start):
        layout.allow("Parquet")
        return open_parquet(origin, [Part(origin, opener, {})])
    if start.startswith(_WORKBOOKS):
        layout.allow("a workbook", "sheet", "header_row")
        return open_workbook(origin, opener, layout.sheet)
    layout.allow("a text file", "encoding", "delimiter", "header_row")
    return open_delimited(origin, opener, layout.encoding, layout.delimiter)


def watcher(source: Any) -> Callable[[], bool]:
    """A test of whether a table's files have been written to since this call."""

    def stamps() -> list[tuple[Path, int, int]] | None:
        if not isinstance(source, str | os.PathLike):
            return None
        try:
            paths = files_in(Path(source)) if Path(source).is_dir() else [Path(source)]
            return [(p, p.stat().st_size, p.stat().st_mtime_ns) for p in paths if p.is_file()]
        except OSError:
            return None

    before = stamps()
    return lambda: stamps() != before

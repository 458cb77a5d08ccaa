"""A text file's lines, a block at a time."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from impl.formats.cells import MAX_LENGTH, Opener
from spec.errors import InputError

_COMPRESSED: tuple[tuple[bytes, Callable[[IO[bytes]], Any]], ...] = (
    (rb"\x1f\x8b", gzip.open),
    (rb"BZh[1-9]1AY&SY", bz2.open),
    (rb"\xfd7zXZ\x00", lzma.open),
)


@dataclass
class Lines:
    """Whole lines, each ended by a line feed. `number` have been read, the share `done()`."""

    origin: str
    file: IO[str]
    done: Callable[[], float]
    number: int = 0

    def __iter__(self) -> Iterator[str]:
        return iter(self.block, "")

    def block(self, size: int = 0) -> str:
        """About `size` characters and at least one line; empty at the end of the file."""
        text = self.file.read(size)
        last = self.file.readline(MAX_LENGTH + 1)
        if len(text) - text.rfind("\n") + len(last.removesuffix("\n")) > MAX_LENGTH + 1:
            raise InputError(
                f"{self.origin} has a line of over {MAX_LENGTH:,} characters, which is the "
                "limit. Give a table with one row to a line."
            )
        text += last
        if text and not text.endswith("\n"):
            text += "\n"
        self.number += text.count("\n")
        return text


@contextmanager
def open_lines(origin: str, opener: Opener, encoding: str | None) -> Iterator[Lines]:
    """The lines of a text file, which may be compressed with gzip, bzip2 or xz."""
    try:
        with opener() as raw:
            start, size = raw.read(16), raw.seek(0, io.SEEK_END)
            raw.seek(0)
            stream = next((un(raw) for magic, un in _COMPRESSED if re.match(magic, start)), raw)
            try:
                file = io.TextIOWrapper(stream, encoding or "utf-8-sig")
            except (LookupError, ValueError):
                raise wrong_encoding(origin, encoding) from None
            with file:
                yield Lines(origin, file, lambda: raw.tell() / size)
    except UnicodeError:
        raise wrong_encoding(origin, encoding) from None
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        raise InputError(
            f"{origin} is cut off, damaged or unreadable ({error}). Get a fresh copy."
        ) from None


def wrong_encoding(origin: str, encoding: str | None) -> InputError:
    """The error for bytes that are not text."""
    return InputError(
        f"{origin} is not text in the encoding {encoding or 'UTF-8'}. Name its own with "
        "--encoding, such as cp1252, cp1251 or utf-16, or save it as UTF-8 CSV, Parquet or xlsx."
    )

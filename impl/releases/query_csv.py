"""Queries in from a file, and answers out as CSV that a spreadsheet keeps as text."""

import codecs
import csv
import io
import itertools
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path

from impl.releases.asking.counts import Count
from impl.releases.asking.intervals import Estimate
from impl.text.json_input import read_bytes
from impl.text.safe_text import cell_text
from spec.errors import InputError
from spec.exact import rational

MAX_QUERY_FILE_BYTES = 2**28
_LINES = 1 << 14
HEADER = ("query", "estimate")


def read_queries(path: Path, check: Callable[[str], None]) -> list[str]:
    """The queries in a file, or on standard input for `-`; each must pass the `check`.

    There is one to a line, and empty lines and lines that begin with # are passed over. The
    output of `privlearn query` is also read, so one release's queries can be put to another.
    """
    lines = _lines(path)
    is_output = lines[0] in map(",".join, (HEADER, Count._fields, Estimate._fields))
    queries = []
    for number, line in enumerate(lines, start=1):
        if line.strip()[:1] in ("", "#") or (is_output and number == 1):
            continue
        try:
            query = next(csv.reader([line]))[0] if is_output else line
            check(query)
        except (InputError, csv.Error) as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        queries.append(query)
    if not queries:
        raise InputError(f"{path} holds no queries. Write one to a line.")
    return queries


def read_numbers(path: Path, name: str, key: str = "query") -> dict[str, Fraction]:
    """A CSV file with the header `<key>,<name>`, as a number for each key."""
    reader = csv.reader(_lines(path))
    numbers: dict[str, Fraction] = {}
    try:
        rows = (row for row in reader if any(cell.strip() for cell in row))
        if [cell.strip().lower() for cell in next(rows, [])] != [key, name]:
            raise InputError(f"The header is not {key},{name}. Begin the file with that line.")
        for row in rows:
            if len(row) != 2 or row[0] in numbers:
                raise InputError(
                    f"Give each {key} once, on a line with its {name} and no more. Put one that "
                    "has commas in double quotes."
                )
            numbers[row[0]] = rational(row[1], f"The {name}")
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    return numbers


def _lines(path: Path) -> list[str]:
    if str(path) == "-":
        content = sys.stdin.buffer.read()
    else:
        content = read_bytes(path, "query file", MAX_QUERY_FILE_BYTES)
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.split("\r\n?|\n", content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not Unicode text. Save the queries as UTF-8.") from None


def csv_pieces(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """CSV in bounded memory. The text of a query is safe as it is; other text needs `as_text`."""
    remaining = itertools.chain(as_text([header]), rows)
    while some := list(itertools.islice(remaining, _LINES)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(some)
        yield text.getvalue()


def as_text(rows: Iterable[Iterable[object]]) -> Iterator[list[object]]:
    """The rows, with names and categories that a spreadsheet will not run."""
    safe = cache(cell_text)
    return ([safe(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)

"""A program that parses one sheet within a limit of memory, and imports nothing of privlearn.

Calamine holds every cell up to the farthest, and aborts its process if it cannot. The request and
the reply are pickles on standard input and output. A cell with no value to read is sent as a tuple
that holds the reason.
"""

import io
import itertools
import pickle
import posixpath
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineWorkbook, CellError, SheetVisibleEnum

Place = tuple[int, int]
Fault = tuple[Place, Place, Any]
"""The first and the last place of some cells, and what stands for each."""

_MERGED = ("is merged with another. Unmerge the cells, and give each row its own value.",)
_UNCOMPUTED = (
    "is a formula with no saved value, or with a placeholder. Recalculate the workbook in a "
    "spreadsheet and save it, or write values in place of the formulas.",
)
_TOO_LONG = ("has more characters than the limit. Shorten it, or leave its column out.",)


def parse(content: bytes, sheet: str | None, longest: int) -> tuple[list[str], Any]:
    """The sheet's name and its rows that are not empty; or else the names to choose from."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if sheet is not None and sheet not in book.sheet_names:
        return book.sheet_names, None
    names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if sheet is None and len(names) > 1:
        names = [n for n in names if book.get_sheet_by_name(n, load_merged_cells=False).height]
    if sheet is None and len(names) != 1:
        return names, None
    sheet = names[0] if sheet is None else sheet
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    parts = archive.namelist() if archive else []
    page = book.get_sheet_by_name(sheet, load_merged_cells="content.xml" not in parts)

    rows: dict[int, list[Any]] = {}
    values: list[list[Any]] = page.to_python(skip_empty_area=False, preserve_errors=True)
    for number, row in enumerate(values):
        while row and isinstance(row[-1], str) and not row[-1].strip():
            row.pop()
        if row:
            rows[number] = [_plain(value, longest) for value in row]
    faults: list[Fault] = []
    if archive and "content.xml" in parts:
        faults += _faults_of_ods(archive, sheet)
    else:
        faults += ((first, last, _MERGED) for first, last in page.merged_cell_ranges)
        faults += _formulas(archive, sheet) if archive and "xl/workbook.xml" in parts else ()
    for first, last, fault in faults:
        _mark(rows, first, last, fault)
    return [sheet], [(number + 1, rows[number]) for number in sorted(rows)]


def _plain(value: Any, longest: int) -> Any:
    if isinstance(value, CellError):
        return value.value
    return _TOO_LONG if isinstance(value, str) and len(value) > longest else value


def _mark(rows: dict[int, list[Any]], first: Place, last: Place, fault: Any) -> None:
    """A merged range keeps its first cell, and is no fault if that is empty."""
    places = itertools.product(range(first[0], last[0] + 1), range(first[1], last[1] + 1))
    if fault is _MERGED:
        if rows.get(first[0], [])[first[1] : first[1] + 1] in ([], [""]):
            return
        next(places)
    for number, column in places:
        row = rows.setdefault(number, [])
        row += [""] * (column + 1 - len(row))
        row[column] = fault


def _formulas(archive: zipfile.ZipFile, sheet: str) -> Iterator[Fault]:
    """Those of an xlsx sheet with no value, or with the 0 that a writer left to be recalculated."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    settings = next((entry.attrib for entry in book.iterfind("{*}calcPr")), {})
    is_stale = settings.get("fullCalcOnLoad") in ("1", "true")
    is_stale |= settings.get("calcOnSave") in ("0", "false")
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    content = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    if not re.search(rb"[<:]f[ >/]", content):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                saved, formula = cell.findtext("{*}v"), cell.find("{*}f")
                is_text = cell.get("t") == "inlineStr" or (cell.get("t") == "str" and saved == "")
                is_computed = saved not in (None, "", "0") if is_stale else saved or is_text
                if formula is not None and not is_computed:
                    end = formula.get("ref", "") if formula.get("t") == "array" else ""
                    last = _place(end.rpartition(":")[2]) if end else (row, column)
                    yield (row, column), last, _UNCOMPUTED
            element.clear()


def _place(name: str) -> Place:
    letters = name.rstrip("0123456789").upper()
    column = reduce(lambda total, letter: 26 * total + ord(letter) - 64, letters, 0)
    return int(name[len(letters) :]) - 1, column - 1


def _faults_of_ods(archive: zipfile.ZipFile, sheet: str) -> list[Fault]:
    """The merged cells, errors and formulas with no value, which calamine gives as empty."""
    faults: list[Fault] = []
    is_wanted, row, below, column = False, 0, 0, 0

    def start(tag: str, keys: dict[str, str]) -> None:
        nonlocal is_wanted, row, below, column

        def count(name: str) -> int:
            return int(keys.get(f"table:number-{name}", 1))

        if tag == "table:table":
            is_wanted, below = keys.get("table:name") == sheet, 0
        elif tag == "table:table-row":
            row, below, column = below, below + count("rows-repeated"), 0
        elif is_wanted and tag in ("table:table-cell", "table:covered-table-cell"):
            first, column = (row, column), column + count("columns-repeated")
            last = row + count("rows-spanned") - 1, first[1] + count("columns-spanned") - 1
            if last != first:
                faults.append((first, last, _MERGED))
            if keys.get("calcext:value-type") == "error":
                faults.append((first, (below - 1, column - 1), "#N/A"))
            elif "table:formula" in keys and "office:value-type" not in keys:
                faults.append((first, (below - 1, column - 1), _UNCOMPUTED))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(archive.open("content.xml"))
    return faults


if __name__ == "__main__":
    workbook, wanted, memory, limit = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError):  # Not every system has limits, and one may be lower.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    reply: tuple[Any, ...]
    try:
        reply = (*parse(workbook, wanted, limit), None)
    except MemoryError:
        raise
    except BaseException as error:  # A panic of the parser is not even an `Exception`.
        reply = ([], None, str(error))
    pickle.dump(reply, sys.stdout.buffer)

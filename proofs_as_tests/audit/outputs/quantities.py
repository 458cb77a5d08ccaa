"""Take any output apart into quantities: numbers under keys, which `descriptions` can explain.

A key is (kind, path, arguments…), where the path is Python that leads from `out` to a part of it.
Whatever is passed over is listed as unread. This file runs in the target's interpreter, like
`probes`.
"""

from __future__ import annotations

import contextlib
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import combinations, islice
from numbers import Real
from typing import Any

import numpy as np

from .parts import FILE_NAME, MASKED, UnreadableError, attributes, names_a_file, plainer
from .probes import by_name, column, fits, keyed, labelled, numbers, words

LONGEST = 100_000
_DEEPEST, _MOST_QUANTITIES, _FEW, _ENDS, _LONGEST_LABEL = 40, 20_000, 64, 3, 15
_NUMBERS = (float, int, np.bool_, Real, Decimal)
_SCALARS = frozenset({float, int, bool, str, type(None)})
_TOO_MUCH = "more than the tester can hold"


def _is_plain(value: Any) -> bool:
    """Whether its repr is Python for an equal value."""
    kind = type(value)
    if kind is tuple:
        return all(map(_is_plain, value))
    return kind in (str, int, bool, type(None)) or (kind is float and math.isfinite(value))


def _is_pandas(value: Any, *kinds: str) -> bool:
    """An audit of given pairs needs no pandas, and then no output comes from it."""
    pandas = sys.modules.get("pandas")
    return any(isinstance(value, getattr(pandas, kind, ())) for kind in kinds)


def _is_numbered(rows: Any) -> bool:
    return bool(rows.index.equals(sys.modules["pandas"].RangeIndex(len(rows))))


class Reading:
    """The `quantities` of one output, and what is `unread` at each path.

    `sought` are the changed rows, as pairs of a name and a value. The audit began at `since`.
    """

    def __init__(
        self, output: Any, sought: Sequence[Sequence[tuple[str, Any]]], since: float = math.inf
    ) -> None:
        self.quantities: dict[tuple[Any, ...], float] = {}
        self.unread: dict[str, str] = {}
        self._sought = sought
        self._names = {name for row in sought[:1] for name, _ in row}
        self._texts: dict[str, str] = {}
        self._above: list[Any] = []
        self._visit(output, "out", _DEEPEST)
        for text, path in self._texts.items():
            if names_a_file(text, since):
                self.unread[path] = FILE_NAME

    def _visit(self, value: Any, path: str, depth: int) -> None:
        if not depth:
            self.unread[path] = "a nest that is too deep"
        elif self._has_room(1, path) and not any(value is each for each in self._above):
            self._above.append(value)
            try:
                self._take(value, path, depth - 1)
            except UnreadableError as error:
                self.unread[path] = str(error)
            except Exception as error:  # What cannot be read leaves the rest readable.
                self.unread[path] = f"a value whose reading raised {type(error).__name__}"
            self._above.pop()

    def _has_room(self, more: int, path: str) -> bool:
        if len(self.quantities) + more > _MOST_QUANTITIES and _TOO_MUCH not in self.unread.values():
            self.unread[path] = _TOO_MUCH
        return len(self.quantities) < _MOST_QUANTITIES

    def _head(self, items: Any, path: str) -> Any:
        if len(items) > LONGEST:
            self.unread[path] = _TOO_MUCH
        return items[:LONGEST]

    def _take(self, value: Any, path: str, depth: int) -> None:
        kind = "raises" if isinstance(value, BaseException) and path == "out" else "type"
        self.quantities[kind, path, type(value).__name__] = 1
        if isinstance(value, _NUMBERS):
            self._number(value, path)
        elif isinstance(value, str):
            self._text(value, path, depth)
        elif isinstance(value, (bytes, bytearray)):
            if "\ufffd" in value.decode(errors="replace"):
                self.unread[path] = "bytes that are not text"
            self._visit(value.decode("latin-1"), f"{path}.decode('latin-1')", depth)
        elif _is_pandas(value, "DataFrame"):
            self._frame(value, path, depth)
        elif isinstance(value, np.ndarray) or _is_pandas(value, "Series", "Index", "Categorical"):
            self._array(value, path, depth)
        elif isinstance(value, Mapping):
            self._has_room(len(value), path)
            self._mapping(dict(islice(value.items(), _MOST_QUANTITIES)), path, depth)
        elif isinstance(value, (list, tuple)):
            self._sequence(value, path, depth)
        elif value is not None:
            plain, code = plainer(value)
            self._visit(plain, code.replace("@", path), depth)
        if type(value) not in _SCALARS:
            for name, part in attributes(value).items():
                self._visit(part, f"attributes({path})[{name!r}]", depth)

    def _number(self, value: Any, path: str) -> None:
        if not math.isfinite(value):
            self.quantities["spells", path, str(value)] = 1
            return
        self.quantities["value", path] = float(value)
        if isinstance(value, int) and abs(value) > 2**53:
            self.quantities["value", f"({path} % 1000000)"] = value % 1000000

    def _text(self, text: str, path: str, depth: int) -> None:
        if text.lstrip()[:1] in ("{", "["):
            with contextlib.suppress(ValueError):
                return self._visit(json.loads(text), f"json.loads({path})", depth)
        text = str(self._head(text, path))
        self._texts.setdefault(text, path)
        found, said, lines = numbers(text), words(text), text.splitlines()
        if len(text) < 200:
            self.quantities["spells", path, text] = 1
        for mark, count in Counter(re.findall(r"[^\w.-]", text)).items():
            self.quantities["count", path, None, mark] = count
        if found:
            self._sequence(found, f"numbers({path})", depth)
            for label, number in islice(labelled(text).items(), _FEW):
                self.quantities["value", f"labelled({path})[{label!r}]"] = number
        else:
            self.quantities["length", path] = len(text)
        if said and not (text.isalpha() and len(text) <= _LONGEST_LABEL):
            self.quantities["length", f"words({path})"] = len(said)
            places = {word: place for place, word in reversed(list(enumerate(said)))}
            self._has_room(2 * len(places), path)
            for word, count in islice(Counter(said).items(), _MOST_QUANTITIES):
                self.quantities["word", path, word] = count
                self.quantities["place", f"words({path})", word] = places[word]
        if len(lines) > 1:
            self._bag(lines, f"{path}.splitlines()", None)

    def _array(self, value: Any, path: str, depth: int) -> None:
        self.quantities["spells", f"{path}.dtype", str(value.dtype)] = 1
        if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
            self.unread[path] = MASKED
        if _is_pandas(value.dtype, "CategoricalDtype"):
            self._visit(value.dtype.categories.tolist(), f"{path}.dtype.categories.tolist()", depth)
        if _is_pandas(value, "Series") and not _is_numbered(value):
            if value.index.is_unique:
                return self._mapping(value.to_dict(), f"{path}.to_dict()", depth)
            self._visit(value.index, f"{path}.index", depth)
        if value.ndim > 1:
            self.quantities["spells", f"{path}.shape", str(value.shape)] = 1
        is_rows = value.ndim == 2 and value.shape[1] == len(self._names)
        if value.size > LONGEST or (value.ndim > 1 and not is_rows):
            self.quantities["value", f"{path}.size"] = value.size
            entries = self._head(np.ravel(value), path).tolist()
            self._sequence(entries, f"np.ravel({path}).tolist()", depth)
        else:
            self._visit(value.tolist(), f"{path}.tolist()", depth)

    def _mapping(self, entries: dict[Any, Any], path: str, depth: int) -> None:
        self.quantities["length", path] = len(entries)
        if not all(map(_is_plain, entries)):
            self._sequence(list(entries), f"list({path})", depth)
            if len(by_name(entries)) < len(entries):
                self._sequence(list(entries.values()), f"list({path}.values())", depth)
            entries, path = by_name(entries), f"by_name({path})"
        values = list(entries.values())
        for place, key in enumerate(entries):
            self.quantities["key", path, key] = 1
            self.quantities["place", path, key] = place
            if type(key) is str:
                self._texts.setdefault(key, path)
        if any(type(key) is float for key in entries):  # The keys may be noisy numbers.
            self._sequence(list(entries), f"list({path})", depth)
        if values and all(isinstance(value, _NUMBERS) for value in column(values)):
            self._summaries(values, f"{path}.values()", None)
        elif self._names & entries.keys():
            with contextlib.suppress(Exception):
                if all(np.ndim(each) == 1 and len(each) == len(values[0]) for each in values):
                    self._rows(entries, list(entries), path)
        for key, value in entries.items():
            self._visit(value, f"{path}[{key!r}]", depth)

    def _sequence(self, items: Sequence[Any], path: str, depth: int) -> None:
        self.quantities["length", path] = len(items)
        items = self._head(items, path)
        kinds = set(map(type, items))
        with contextlib.suppress(Exception):  # These only sum up what is read below.
            if kinds == {dict}:
                self._rows(items, [name for name in items[0] if _is_plain(name)], path)
            elif kinds and kinds <= {list, tuple} and 0 < len(items[0]) <= _FEW:
                self._rows(items, list(range(len(items[0]))), path)
            else:
                self._bag(column(items), path, None)
        is_sample = kinds == {dict} and all(
            row.keys() == items[0].keys() <= self._names
            and set(map(type, row.values())) <= _SCALARS
            for row in items
        )
        for place in _ends(len(items)) if is_sample else range(len(items)):
            self._cell(items[place], f"{path}[{place}]", depth, is_brief=len(items) > _FEW)
        if kinds & {int, float}:  # A cell's number does not say which it was.
            for place in range(min(len(items), _MOST_QUANTITIES) if len(kinds) > 1 else 1):
                self.quantities["type", f"{path}[{place}]", type(items[place]).__name__] = 1
        # The last of a ragged list is read twice. Once on a path is enough, or the cost doubles.
        if len(items) > 1 and not kinds <= {int, float} and "[-1]" not in path:
            self._cell(items[-1], f"{path}[-1]", depth, is_brief=len(items) > _FEW)

    def _cell(self, cell: Any, path: str, depth: int, *, is_brief: bool) -> None:
        """One of many entries. A plain one that `is_brief` gets one quantity for each value."""
        if not self._has_room(1, path):
            return
        if type(cell) is float or (type(cell) is int and abs(cell) < 1e300):
            self._number(cell, path)
        elif is_brief and type(cell) is str and cell.isalpha():
            self.quantities["spells", path, cell] = 1
            self._texts.setdefault(cell, path)
        elif is_brief and type(cell) in (list, tuple) and set(map(type, cell)) <= _SCALARS:
            self.quantities["length", path] = len(cell)
            for place, entry in enumerate(cell):
                self._cell(entry, f"{path}[{place}]", depth, is_brief=True)
        else:
            self._visit(cell, path, depth)

    def _frame(self, frame: Any, path: str, depth: int) -> None:
        self.quantities["length", path] = len(frame)
        if not _is_numbered(frame):
            frame = frame.assign(_index=frame.index.to_flat_index().map(str))
            path = f"{path}.assign(_index={path}.index.to_flat_index().map(str))"
        if not all(map(_is_plain, frame.columns.tolist())) or not frame.columns.is_unique:
            names = [f"{place}: {name}" for place, name in enumerate(frame.columns)]
            frame = frame.set_axis(names, axis=1)
            path = f"{path}.set_axis([f'{{i}}: {{n}}' for i, n in enumerate({path})], axis=1)"
        self._has_room(frame.shape[1], path)
        columns = dict(islice(frame.items(), _MOST_QUANTITIES))
        names = list(columns)
        for place, name in enumerate(names):
            dtype = columns[name].dtype
            self.quantities["key", path, name] = 1
            self.quantities["place", path, name] = place
            self.quantities["spells", f"{path}[{name!r}].dtype", str(dtype)] = 1
            if _is_pandas(dtype, "CategoricalDtype"):
                listed = f"{path}[{name!r}].dtype.categories.tolist()"
                self._visit(dtype.categories.tolist(), listed, depth)
        # Rows of the table's own columns are a sample, in which a position means little.
        listed_columns = {name: self._head(each.tolist(), path) for name, each in columns.items()}
        for name, cells in self._rows(listed_columns, names, path).items():
            is_sample = set(names) <= self._names and set(map(type, cells)) <= _SCALARS
            for place in _ends(len(cells)) if is_sample else range(len(cells)):
                self._cell(cells[place], f"column({path}, {name!r})[{place}]", depth, is_brief=True)

    def _rows(self, rows: Any, names: list[Any], path: str) -> dict[Any, list[Any]]:
        """Marginal counts, the changed rows and the distance to them, and numbers by label."""
        table = {name: column(rows, name) for name in names}
        for name, cells in table.items():
            with contextlib.suppress(Exception):
                self._bag(cells, path, name)
        for row in self._sought:
            by_place = names == list(range(len(row)))
            shared = [(at if by_place else name, value) for at, (name, value) in enumerate(row)]
            with contextlib.suppress(Exception):
                self._seek(table, [pair for pair in shared if pair[0] in table], path)
        labels = tuple(name for name in names if table[name] and type(table[name][0]) is str)
        size = len(table[names[0]]) if names else 0
        keys = zip(*(map(str, table[label]) for label in labels))
        if labels and size <= 4 * _FEW and len(set(keys)) == size:
            for name in (name for name in names if name not in labels):
                for key, cell in keyed(table, labels, name).items():
                    if isinstance(cell, _NUMBERS):
                        self._visit(cell, f"keyed({path}, {labels}, {name!r})[{key}]", 1)
        return table

    def _seek(self, table: dict[Any, list[Any]], row: list[tuple[Any, Any]], path: str) -> None:
        agree = np.array([[fits(x, wanted) for x in table[name]] for name, wanted in row], bool)
        if not agree.size:
            return
        for at, (name, wanted) in enumerate(row):
            if isinstance(wanted, tuple):
                self.quantities["rows", path, (row[at],)] = agree[at].sum()
            elif type(wanted) in (int, float) and type(table[name][0]) in (int, float):
                gaps = [abs(x - wanted) for x in table[name] if x is not None]
                self.quantities["gap", path, name, wanted] = min(gaps)
        for one, other in islice(combinations(range(len(row)), 2), _FEW // 2):
            self.quantities["rows", path, (row[one], row[other])] = (
                agree[one] & agree[other]
            ).sum()
        if len(row) > 1:
            totals, whole = agree.sum(axis=0), tuple(row)
            self.quantities["rows", path, whole] = (totals == len(row)).sum()
            self.quantities["nearest", path, whole] = len(row) - totals.max()
            self.quantities["agreeing", path, whole] = totals.sum()
            for place in (0, -1):
                self.quantities["distance", path, whole, place] = len(row) - totals[place]

    def _bag(self, cells: list[Any], path: str, name: Any) -> None:
        counts = Counter(cells)
        self.quantities["distinct", path, name] = len(counts)
        for value, count in counts.items():
            if type(value) is str and name is not None:  # A sample's cells come only here.
                self._texts.setdefault(value, f"column({path}, {name!r})")
            if _is_plain(value) and (type(value) is not float or count > 1 or value.is_integer()):
                if not self._has_room(1, path):
                    break
                self.quantities["count", path, name, value] = count
        if counts and all(isinstance(value, _NUMBERS) for value in counts):
            self._summaries(cells, path, name)
        if len(cells) > 2 * _ENDS:
            self.quantities["changes", path, name] = sum(a != b for a, b in zip(cells, cells[1:]))

    def _summaries(self, values: list[Any], path: str, name: Any) -> None:
        for kind, summary in (("sum", sum), ("least", min), ("greatest", max)):
            self.quantities[kind, path, name] = float(summary(values))


def _ends(length: int) -> list[int]:
    """Every place of a short sample, and the two ends of a long one."""
    if length <= 2 * _ENDS:
        return [*range(length), -1][: 2 * length]
    return [*range(_ENDS), *range(-_ENDS, 0)]

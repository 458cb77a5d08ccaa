"""What each key of `quantities` means, as Python on the output `out` and in plain words."""

import re
from dataclasses import dataclass
from typing import Any

Key = tuple[Any, ...]


@dataclass(frozen=True)
class Quantity:
    """A number that `code` computes from `out`. One that counts has words for `some` and `none`."""

    code: str
    words: str
    some: str = ""
    none: str = ""

    def condition(self, above: bool, cut: float) -> str:
        """In words, that the number is above the cut, or else at most the cut."""
        if self.some and 0 <= cut < 1:
            return self.some if above else self.none
        return f"{self.words} is {'above' if above else 'at most'} {cut:.11g}"


# Kinds in the order in which a reader would rather be told of them. A flag has no words of its own.
# {0} is the path. In words, {all} is the column or list, and {row} the row that is sought.
_COUNTS = {
    "raises": ("type({0}).__name__ == {1!r}", "", "the call [raises|does not raise] {1}"),
    "key": ("{1!r} in {0}", "", "{0} [has|lacks] the key {1!r}"),
    "count": (
        "column({0}, {1!r}).count({2!r})",
        "the number of {cells} in {0}",
        "{0} has [a|no] {cell}",
    ),
    "rows": (
        "agreement({0}, {sought}).count({width})",
        "the number of rows with {row} in {0}",
        "{0} has [a|no] row with {row}",
    ),
    "word": (
        "words({0}).count({1!r})",
        "the number of times that {0} says {1!r}",
        "{0} [has|lacks] the word {1!r}",
    ),
    "type": ("type({0}).__name__ == {1!r}", "", "{0} [is|is not] of type {1}"),
    "spells": ("str({0}) == {1!r}", "", "{0} [is|is not] {1!r}"),
}
_NUMBERS = {
    "value": ("{0}", "{0}"),
    "length": ("len({0})", "the length of {0}"),
    "greatest": ("max(column({0}, {1!r}))", "the greatest of {all}"),
    "least": ("min(column({0}, {1!r}))", "the least of {all}"),
    "sum": ("sum(column({0}, {1!r}))", "the sum of {all}"),
    "place": ("list({0}).index({1!r})", "the position of {1!r} in {0}, counted from 0,"),
    "distinct": ("len(set(column({0}, {1!r})))", "the number of different values in {all}"),
    "gap": (
        "min(abs(x - {2!r}) for x in column({0}, {1!r}) if x is not None)",
        "the distance from {2!r} to the nearest of {all}",
    ),
    "nearest": (
        "{width} - max(agreement({0}, {sought}))",
        "the number of columns in which the nearest row of {0} differs from ({row})",
    ),
    "distance": (
        "{width} - agreement({0}, {sought})[{2}]",
        "the number of columns in which row [{2}] of {0} differs from ({row})",
    ),
    "agreeing": (
        "sum(agreement({0}, {sought}))",
        "the number of cells of {0} that agree with ({row})",
    ),
    "changes": (
        "sum(a != b for a, b in zip(column({0}, {1!r}), column({0}, {1!r})[1:]))",
        "the number of changes from one value to the next in {all}",
    ),
}
_RANKS = {
    kind: place
    for place, kind in enumerate(
        dict.fromkeys(["raises", "key", "value", "count", "rows", "length", *_COUNTS, *_NUMBERS])
    )
}
_CONVERSIONS = re.compile(r"\.(tolist|to_dict)\(\)|\.assign\(.*?str\)\)|\.set_axis\(.*?axis=1\)")


def is_count(key: Key) -> bool:
    """Whether an output without this quantity has it at 0, and not at no value."""
    return key[0] in _COUNTS


def rank(key: Key) -> float:
    """Lower for a quantity that is easier to read."""
    return _RANKS[key[0]] + len(key[1]) / 100


def in_words(path: str) -> str:
    """The part of the output that a path leads to."""
    shown = _CONVERSIONS.sub("", re.sub(r"(?<![\w'\" ])out(?![\w'\" ])", "output", path))
    return "the output" if shown == "output" else shown


def quantity(key: Key) -> Quantity:
    """The quantity as code and words. Text from a schema or an output is quoted by `repr`."""
    kind, path, *arguments = key
    code, words, *flag = _COUNTS.get(kind) or _NUMBERS[kind]
    shown = in_words(path)
    first, value = (*arguments, None, None)[:2]
    row: Any = first if "{sought}" in code else ()
    names = {
        "sought": dict(row),
        "width": len(row),
        "row": ", ".join(_cell(*pair) for pair in row),
        "all": shown if first is None else f"the column {first} of {shown}",
        "cell": f"value {value!r}" if first is None else f"row with {_cell(first, value)}",
        "cells": f"values {value!r}" if first is None else f"rows with {_cell(first, value)}",
    }
    forms = [re.sub(r"\[(.*?)\|(.*?)\]", f"\\{side}", text) for text in flag for side in (1, 2)]
    words, *said = (text.format(shown, *arguments, **names) for text in (words, *forms))
    return Quantity(code.format(path, *arguments, **names), words or f"[{said[0]}]", *said)


def _cell(name: Any, value: Any) -> str:
    name = f"column {name}" if isinstance(name, int) else name
    if isinstance(value, tuple) and len(value) == 2:
        return f"{value[0]} <= {name} < {value[1]}"
    return f"{name} missing" if value is None else f"{name} = {value}"

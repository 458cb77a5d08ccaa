"""Values from checks and targets, as JSON data that is exact, bounded and safe to print."""

import dataclasses
import math
import re
import sysconfig
import traceback
from collections.abc import Collection, Mapping, Set
from enum import Enum
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

LONGEST_TEXT = 2000
LONGEST_LIST = 10_000
DEEPEST = 8
_NOT_THE_TARGET = (
    *(Path(__file__).parents[2] / package for package in ("impl", "spec", "proofs_as_tests")),
    *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
)
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def printable(text: str) -> str:
    """`text`, cut to length and `escaped`."""
    if len(text) > LONGEST_TEXT:
        text = f"{text[:LONGEST_TEXT]}… ({len(text):,} characters in all)"
    return escaped(text)


def escaped(text: str) -> str:
    """`text` with escapes for all that could steer a terminal or break XML."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def describe_error(error: BaseException) -> str:
    """An exception as one line, with the last place in the target's own files that it passed."""
    message = _ADDRESS.sub("", str(error))
    text = f"{type(error).__name__}: {message}" if message else type(error).__name__
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        file = Path(frame.filename)
        if file.suffix == ".py" and not any(file.is_relative_to(str(p)) for p in _NOT_THE_TARGET):
            return printable(f"{text} ({file.name}, line {frame.lineno})")
    return printable(text)


def plain(value: object, depth: int = DEEPEST) -> Any:
    """`value` as JSON data. Numbers that a double would round become strings, such as "1/3"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.name
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int | Fraction):
        return _exact(Fraction(value))
    if isinstance(value, str):
        return printable(value)
    if depth == 0:
        return "…"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__, **plain(fields, depth)}
    if isinstance(value, Mapping):
        pairs = islice(value.items(), LONGEST_LIST)
        shown = {str(plain(key, depth - 1)): plain(entry, depth - 1) for key, entry in pairs}
        return shown | ({"…": _rest(value)} if len(value) > LONGEST_LIST else {})
    if isinstance(value, list | tuple | range | Set):
        entries = sorted(value, key=repr) if isinstance(value, Set) else value
        listed = [plain(entry, depth - 1) for entry in islice(entries, LONGEST_LIST)]
        return listed + ([f"… {_rest(value)}"] if len(value) > LONGEST_LIST else [])
    return printable(_ADDRESS.sub("", repr(value)))


def _exact(number: Fraction) -> int | str:
    if number.denominator == 1 and abs(number) <= 2**53:
        return int(number)
    bits = max(number.numerator.bit_length(), number.denominator.bit_length())
    return str(number) if bits < 3000 else f"a rational number of {bits:,} bits"


def _rest(values: Collection[object]) -> str:
    return f"{len(values) - LONGEST_LIST:,} more"

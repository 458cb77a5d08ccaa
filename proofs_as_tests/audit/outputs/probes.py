"""The few functions that events are written in. A stand-alone script copies those that it uses.

This file runs in the target's interpreter: Python 3.8 or later, with NumPy alone.
"""

from __future__ import annotations

import re
from math import isfinite, nan
from typing import Any, Callable

import numpy as np


def read(quantity: Callable[[], Any], otherwise: float = nan) -> float:
    try:
        return float(value) if isfinite(value := quantity()) else otherwise
    except Exception:
        return otherwise


def ideal(values: Any, tiny: float = 0) -> np.ndarray:
    """The leading 40 bits of each number, and all of any integer. Zero loses its sign."""
    rounded: np.ndarray = np.add(values, 0.0)
    size, bits = np.abs(rounded), rounded.view(np.int64)
    small: Any = True if size.max(initial=0) < 2.0**40 else size < 2.0**40
    np.add(bits, 2**12, out=bits, where=small)
    np.bitwise_and(bits, -(2**13), out=bits, where=small)
    return np.where(size < tiny, 0.0, rounded) if tiny else rounded


def column(rows: Any, name: Any = None) -> list[Any]:
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if name is not None:
        rows = [row[name] for row in rows] if isinstance(rows, (list, tuple)) else list(rows[name])
    return [
        None if type(x).__name__ == "NAType" or (isinstance(x, float) and x != x) else x
        for x in rows
    ]


def fits(cell: Any, wanted: Any) -> bool:
    is_range = isinstance(wanted, tuple) and cell is not None and not isinstance(cell, str)
    return bool(wanted[0] <= cell < wanted[1] if is_range else cell == wanted)


def agreement(rows: Any, sought: dict[Any, Any]) -> list[int]:
    found = [[fits(x, wanted) for x in column(rows, name)] for name, wanted in sought.items()]
    return [sum(row) for row in zip(*found)]


def keyed(rows: Any, labels: tuple[Any, ...], name: Any) -> dict[Any, Any]:
    keys = zip(*[map(str, column(rows, label)) for label in labels])
    return dict(zip(keys, column(rows, name)))


def by_name(entries: Any) -> dict[str, Any]:
    return {str(key): value for key, value in entries.items()}


def numbers(text: str) -> list[float]:
    return [float(x) for x in re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?", text)]


def labelled(text: str) -> dict[str, float]:
    found = re.findall(r"([^\W\d]\w*)\W+?(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)", text)
    return {label: float(x) for label, x in found}


def words(text: str) -> list[str]:
    return re.findall(r"(?<!\w)[^\W\d]\w*", text)

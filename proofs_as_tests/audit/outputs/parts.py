"""The parts of any object that a target returns, and what stops one from being read.

A part that is not read may leak, so it forbids a pass.
This file runs in the target's interpreter, like `probes`.
"""

from __future__ import annotations

import datetime
import enum
import inspect
import io
import os
import random
import re
import types
from collections.abc import Iterator, MappingView, Sequence, Set
from pathlib import Path
from typing import Any

import numpy as np

FILE_NAME, MASKED = "the name of a file", "values under a mask"
_CLOCK_TICK = 0.01  # The times of files lag by up to this.
_IN_MEMORY = (io.StringIO, io.BytesIO)
_TOLD_BY_TEXT = (datetime.date, datetime.time, datetime.timedelta, enum.Enum, np.dtype, range, type)
_CONVERSIONS = ("to_pydict", "toarray", "tolist", "to_dicts", "to_list")
_OBSTACLES: tuple[tuple[Any, str], ...] = (
    (os.PathLike, FILE_NAME),
    (io.IOBase, "a handle of a file"),
    (Iterator, "an iterator"),
    ((types.ModuleType, property), "code"),
    ((np.random.Generator, np.random.RandomState, random.Random), "a random generator"),
)


class UnreadableError(Exception):
    """The message says what the value is, as a noun."""


def attributes(value: Any) -> dict[str, Any]:
    """What an object carries by name, but for the inner workings of the usual containers."""
    libraries = {"builtins", "enum", "fractions", "numpy", "pandas", "polars", "pyarrow"}
    bases = {base: base.__module__.partition(".")[0] for base in type(value).__mro__}
    found = {} if isinstance(value, type) else dict(getattr(value, "__dict__", {}))
    if bases[type(value)] in libraries or {"enum", "pandas"} & set(bases.values()):
        found = {name: part for name, part in found.items() if name[:1] != "_"}
    for base in (base for base, library in bases.items() if library not in libraries):
        for name, member in vars(base).items():
            if inspect.ismemberdescriptor(member):
                if name[:2] != "__" and hasattr(value, name):
                    found[name] = getattr(value, name)
            elif "<locals>" in base.__qualname__ and (name[0] != "_" or name == "__call__"):
                # A class that was made in a call can hold that call's data.
                closure = getattr(getattr(member, "fget", member), "__closure__", None)
                if closure or not hasattr(member, "__get__"):
                    found.setdefault(name, member)
    if "pandas" in bases.values():
        names = [n for axis in getattr(value, "axes", [value]) for n in getattr(axis, "names", [])]
        names += [value.name] if hasattr(type(value), "axes") and value.ndim == 1 else []
        found.update(getattr(value, "attrs", {}))
        found.update({"names": names} if any(name is not None for name in names) else {})
    return found


def pickled(value: Any) -> list[Any]:
    """What pickle would save besides the `attributes`. It refuses state in C that it cannot see."""
    recipe, named = value.__reduce_ex__(4), attributes(value)
    if isinstance(recipe, str):
        return [recipe]
    state = recipe[2] if len(recipe) > 2 else None
    found = []
    for part in (*recipe[1], *(state if type(state) is tuple else [state])):
        if type(part) is dict:
            found += [{key: part[key]} for key in part if key not in named]
        elif part is not None and part is not type(value):
            found.append(part)
    return found + [list(items) for items in recipe[3:5] if items is not None]


def plainer(value: Any) -> tuple[Any, str]:
    """All that an object holds besides its `attributes`, and code for that with @ for the object.

    Raises `UnreadableError` if there may be more.
    """
    kind = type(value).__name__
    if isinstance(value, _IN_MEMORY) and not value.closed:
        return value.getvalue(), "@.getvalue()"
    for kinds, noun in _OBSTACLES:
        if isinstance(value, kinds):
            raise UnreadableError(f"{noun} ({kind})")
    if inspect.isroutine(value) or (isinstance(value, type) and "<locals>" in value.__qualname__):
        raise UnreadableError(f"code ({kind})")
    if isinstance(value, (*_TOLD_BY_TEXT, BaseException)):
        return str(value), "str(@)"
    if isinstance(value, Set):
        return sorted(value, key=repr), "sorted(@, key=repr)"
    try:
        for method in _CONVERSIONS:
            if hasattr(value, method):
                return getattr(value, method)(), f"@.{method}()"
        if isinstance(value, (Sequence, MappingView)):
            return list(value), "list(@)"  # type: ignore[arg-type]
        if hasattr(value, "__array__"):
            return np.asarray(value), "np.asarray(@)"
        state = pickled(value)
        if not state and hasattr(value, "__len__") and hasattr(value, "__iter__"):
            return list(value), "list(@)"
    except Exception as error:
        raise UnreadableError(f"an object that does not show its state ({kind})") from error
    if not state and not attributes(value):
        raise UnreadableError(f"an object with nothing to read ({kind})")
    return state, "pickled(@)"


def names_a_file(text: str, since: float) -> bool:
    """Whether the text, or a path in it, names a file or folder that was written after `since`.

    An older file holds nothing of the audit's inputs, so a label that is also its name is no doubt.
    """
    names = {text} if len(text) < 4096 else set()
    if "." in text or os.sep in text:
        words = (word.rstrip(".") for word in re.findall(r"[\w.~/\\-]+", text))
        names.update(word for word in words if "." in word or os.sep in word)
    for name in names:
        if not re.search(r"[^\W\d_]", name) or not os.access(name.replace("\0", ""), os.F_OK):
            continue
        try:
            entries = [Path(name), *Path(name).glob("*")]
            if any(entry.stat().st_mtime >= since - _CLOCK_TICK for entry in entries):
                return True
        except (OSError, ValueError):
            continue
    return False

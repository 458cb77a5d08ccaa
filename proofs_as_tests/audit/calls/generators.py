"""Give each job its own random stream, whichever generator the mechanism draws from.

Workers that import a module with `rng = default_rng(0)`, or unpickle the same closure, would all
draw the same numbers, and repeated samples would make the confidence a fiction.

This file also runs in the target's interpreter, so it needs only Python 3.8.
"""

from __future__ import annotations

import functools
import gc
import random
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_MOST_OBJECTS = 3000
_MOST_ITEMS = 64
_KINDS = (np.random.RandomState, np.random.BitGenerator, random.Random)
_LIBRARIES = {"numpy", "scipy", "hypothesis", "sympy", *getattr(sys, "stdlib_module_names", ())}


@contextmanager
def reseeded(mechanism: object, seed: int, *, restore: bool) -> Iterator[None]:
    """Reseed the global generators of NumPy and Python, and those that `mechanism` refers to.

    `restore` puts them back afterwards. That is only safe if no other job shares the process.
    """
    generators = generators_of(mechanism)
    states = [each.__getstate__() for each in generators if restore]
    reseed(generators, seed)
    try:
        yield
    finally:
        for generator, state in zip(generators, states):
            generator.__setstate__(state)


def reseed(generators: Sequence[Any], seed: int) -> None:
    """Give each generator a stream of its own, for a seed under 2^64."""
    for place, generator in enumerate(generators):
        words = [seed % 2**32, seed >> 32, place + 1]
        if isinstance(generator, random.Random):
            generator.seed(seed + (words[2] << 64))
        elif not isinstance(generator, np.random.RandomState):
            if not any(getattr(g, "_bit_generator", None) is generator for g in generators):
                generator.state = type(generator)(words).state
        elif isinstance(bits := generator._bit_generator, np.random.MT19937):
            generator.seed(words)
        else:
            bits.state = type(bits)(words).state


def all_generators() -> list[Any]:
    """Every generator in this process. Forked children would otherwise repeat their noise."""
    return [each for each in gc.get_objects() if issubclass(type(each), _KINDS)]


def generators_of(mechanism: object) -> list[Any]:
    """The global generators, and then those within reach of `mechanism`, nearest first."""
    found: list[object] = []
    seen: dict[int, object] = {}
    waiting = deque([np.random.random, random.random, mechanism])
    while waiting and len(seen) < _MOST_OBJECTS:
        value = waiting.popleft()
        if id(value) in seen or isinstance(value, (random.SystemRandom, str, int, float)):
            continue
        seen[id(value)] = value
        if isinstance(value, _KINDS):
            found.append(value)
        else:
            waiting.extend(_referents(value))
    return found


def _referents(value: object) -> list[object]:
    if isinstance(value, np.random.Generator):
        return [value.bit_generator]
    if isinstance(value, dict):
        return list(islice(value.values(), _MOST_ITEMS))
    if isinstance(value, (list, tuple)):
        return list(value[:_MOST_ITEMS])
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, FunctionType):
        return _used_by(value) if _is_users(value.__module__) else []
    if isinstance(value, type):
        return [dict(vars(value)), *value.__bases__] if _is_users(value.__module__) else []
    if isinstance(value, ModuleType):
        return []
    wrapped = ("__self__", "__func__", "__dict__") if callable(value) else ("__dict__",)
    return [*(_attribute(value, name) for name in wrapped), type(value)]


def _used_by(function: FunctionType) -> list[object]:
    """Defaults, captured variables, the globals that the code names, and attributes of modules."""
    names = list(dict.fromkeys(_names(function.__code__)))
    used: list[object] = [function.__globals__.get(name) for name in names]
    for cell in function.__closure__ or ():
        try:
            used.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    modules = [m for m in used if isinstance(m, ModuleType) and _is_users(m.__name__)]
    attributes = [vars(module).get(name) for module in modules for name in names]
    return [function.__defaults__, function.__kwdefaults__, *used, *attributes]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users(module: str | None) -> bool:
    return (module or "").partition(".")[0] not in _LIBRARIES


def _attribute(value: object, name: str) -> object:
    """The walk meets anyone's objects, and the `__getattr__` of some raises whatever it likes."""
    try:
        return getattr(value, name, None)
    except Exception:
        return None

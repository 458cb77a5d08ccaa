"""Listen to the generators of NumPy and Python for one run, with no edit to the target.

SciPy's laws and `secrets` draw from those. Every hook makes the real draw first, so a traced run
has the law of an ordinary one.
"""

from __future__ import annotations

import ctypes
import gc
import math
import os
import random
import secrets
import sys
from contextlib import ExitStack
from functools import lru_cache, wraps
from traceback import walk_tb
from typing import Any, Callable, Sized

import numpy as np

from . import libraries, samplers
from .noise import NoiseFloat, NoiseInt, apply, around, gathered, keeping, mark_of, noise, plain
from .tape import Knowledge, Tape, is_targets

Hook = Callable[..., Any]
"""Given the tape, the real function and its arguments, it returns what the target is to get."""

_ABSENT = object()
_MASKING = "bytes getrandbits gamma standard_gamma poisson beta dirichlet negative_binomial "
_MASKING += "hypergeometric multivariate_hypergeometric multivariate_normal standard_t gammavariate"


def _located(law: str) -> Hook:
    def hook(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
        centre = given[0] if given else named.get("loc", named.get("mu", 0.0))
        scale = given[1] if given[1:] else named.get("scale", named.get("sigma", 1.0))
        return around(tape, real(self, *given, **named), law, plain(centre), plain(scale))

    return hook


def _scaled(law: str, scale: Callable[..., Any] = lambda *_, **__: 1.0) -> Hook:
    def hook(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
        value = real(self, *given, **named)
        with np.errstate(all="ignore"):
            return noise(tape, value, law, np.asarray(scale(*given, **named), float))

    return hook


def _uniform(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
    low = np.asarray(given[0] if given else named.get("low", named.get("a", 0.0)), float)
    high = np.asarray(given[1] if given[1:] else named.get("high", named.get("b", 1.0)), float)
    value = tape.interval(low, high, real(self, *given, **named))
    return noise(tape, value, "uniform", high - low, low)


def _choice(
    tape: Tape,
    real: Any,
    self: Any,
    a: Any,
    size: Any = None,
    replace: bool = True,
    p: Any = None,
    **more: Any,
) -> Any:
    count = len(a) if isinstance(a, Sized) and np.iterable(a) else a
    if p is None or more:
        tape.samples.append(
            (len(tape.steps), int(count), int(np.prod(1 if size is None else size)))
        )
        return real(self, a, size, replace, p, **more)
    drawn = real(self, count, size, replace, p)
    places = tape.chosen("choice", p, np.size(drawn), drawn).reshape(np.shape(drawn))
    return np.asarray(a)[places[()]] if np.iterable(a) else places if places.ndim else int(places)


def _choices(
    tape: Tape,
    real: Any,
    self: Any,
    population: Any,
    weights: Any = None,
    *,
    cum_weights: Any = None,
    k: int = 1,
) -> Any:
    places = real(self, range(len(population)), weights, cum_weights=cum_weights, k=k)
    if cum_weights is not None:
        weights = np.diff(np.array(cum_weights, float), prepend=0)
    if weights is None:
        tape.samples.append((len(tape.steps), len(population), k))
    else:
        chances = np.array(list(weights), float)
        places = tape.chosen("choice", chances / chances.sum(), k, places).tolist()
    return [population[place] for place in places]


def _multinomial(tape: Tape, real: Any, self: Any, n: Any, pvals: Any, size: Any = None) -> Any:
    counts = real(self, n, pvals, size)
    return tape.chosen("choice", pvals, n, counts) if counts.ndim == 1 else counts


def _binomial(tape: Tape, real: Any, self: Any, n: Any, p: Any, size: Any = None) -> Any:
    heads = real(self, n, p, size)
    chances, times = (np.broadcast_to(np.asarray(x, float), np.shape(heads)) for x in (p, n))
    forced = tape.chosen("coins", chances, times, heads).reshape(np.shape(heads))
    return forced if forced.ndim else int(forced)


def _sampled(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
    """A draw of places, or an order. It may be a subsample of the rows."""
    result, items = real(self, *given, **named), given or tuple(named.values())
    if real.__name__ in ("integers", "randint", "randrange"):
        population, taken = (
            max(np.max(bound) for bound in items[:2] if np.ndim(bound) == 0),
            np.size(result),
        )
    else:
        population = len(items[0]) if isinstance(items[0], Sized) else items[0]
        taken = len(result) if real.__name__ == "sample" else 0
    tape.samples.append((len(tape.steps), int(population), taken))
    tape.note_draw(handled=False)
    return result


def _unfollowed(tape: Tape, real: Any, *given: Any, **named: Any) -> Any:
    tape.masked = True
    tape.note_draw(handled=False)
    return real(*given, **named)


_HOOKS: dict[str, Hook] = {
    **{name: _located(name) for name in ("laplace", "normal", "gumbel", "logistic")},
    **dict.fromkeys(("gauss", "normalvariate"), _located("normal")),
    **dict.fromkeys(("standard_normal", "randn"), _scaled("normal")),
    **dict.fromkeys(("random", "random_sample", "rand"), _scaled("uniform")),
    **dict.fromkeys(
        ("permutation", "shuffle", "sample", "integers", "randint", "randrange"), _sampled
    ),
    **dict.fromkeys(_MASKING.split(), _unfollowed),
    "standard_cauchy": _scaled("cauchy"),
    "standard_exponential": _scaled("exponential"),
    "exponential": _scaled("exponential", lambda scale=1.0, size=None: scale),
    "expovariate": _scaled("exponential", lambda lambd=1.0: 1 / lambd),
    "geometric": _scaled("exponential", lambda p, size=None: -1 / np.log1p(-np.asarray(p, float))),
    "uniform": _uniform,
    "choice": _choice,
    "choices": _choices,
    "multinomial": _multinomial,
    "binomial": _binomial,
}


def hooked(real: Any, hook: Hook) -> Any:
    """`real`, which goes through the hook while a tape listens."""

    @wraps(real)
    def listen(*given: Any, **named: Any) -> Any:
        tape = Tape.listening()
        if tape is None:
            return real(*given, **named)
        with tape.paused():
            return hook(tape, real, *given, **named)

    return listen


def _array(real: Any) -> Any:
    def array(*given: Any, **named: Any) -> Any:
        first = given[0] if given else None
        item = first[0] if type(first) in (list, tuple) and first else first
        if mark_of(item) is None or not is_targets(sys._getframe(1).f_code.co_filename):
            return real(*given, **named)
        if item is first:
            return keeping(first, lambda value: real(value, *given[1:], **named))
        return gathered(first, real(*given, **named))

    return array


def _searchsorted(real: Any) -> Any:
    def searchsorted(a: Any, v: Any, *given: Any, **named: Any) -> Any:
        places, mark, tape = real(a, plain(v), *given, **named), mark_of(v), Tape.listening()
        if tape is None or mark is None or mark.law != "uniform" or not mark.gain.any():
            return places
        points = np.clip((np.asarray(a, float) - mark.offset.flat[0]) / mark.gain.flat[0], 0, 1)
        chances = np.diff(points, prepend=0, append=1)
        chances[chances < 1e-9] = 0  # A difference of sums says nothing finer.
        return tape.chosen("choice", chances, np.size(places), places).reshape(np.shape(places))[()]

    return searchsorted


def _logarithm(real: Any) -> Any:
    def logarithm(*given: Any) -> Any:
        return (
            apply(real.__name__, real, *given)
            if len(given) == 1 and mark_of(given[0])
            else real(*given)
        )

    return logarithm


def _stand_in(kind: type) -> type:
    """For the name `int` or `float` in the target's code: a conversion keeps noise marked."""

    class Alike(type):
        dtype = np.dtype(kind)
        __name__ = kind.__name__

        def __call__(cls, *given: Any, **named: Any) -> Any:
            if len(given) == 1 and isinstance(given[0], (NoiseFloat, NoiseInt)):
                return keeping(given[0], kind)
            return kind(*given, **named)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, kind)

        def __subclasscheck__(cls, other: Any) -> bool:
            return issubclass(other, kind)

        def __eq__(cls, other: object) -> bool:
            return other is cls or other is kind

        def __hash__(cls) -> int:
            return hash(kind)

    return Alike(kind.__name__, (kind,), {})


@lru_cache(maxsize=None)
def _patches() -> list[tuple[Any, str, Any]]:
    """Each class or module, a name in it, and what is to stand there."""
    found: list[tuple[Any, str, Any]] = []
    for owner in (np.random.Generator, np.random.RandomState, random.Random, random.SystemRandom):
        for name, hook in _HOOKS.items():
            is_python = issubclass(owner, random.Random)
            if hasattr(owner, name) and not (is_python and name == "choice"):
                found.append((owner, name, hooked(getattr(owner, name), hook)))
    found += [(np, name, _array(getattr(np, name))) for name in ("array", "asarray")]
    found += [(math, name, _logarithm(getattr(math, name))) for name in ("log", "log1p")]
    return [*found, (np, "searchsorted", _searchsorted(np.searchsorted))]


_STAND_INS = {"int": _stand_in(int), "float": _stand_in(float)}


def _set(owner: Any, name: str, value: Any) -> Any:
    """Set or delete a name in a class, a module or globals, and return what stood there.

    NumPy's generators are classes in C, which refuse `setattr`. Their namespace is a dict all the
    same, and CPython has a call to say that it changed.
    """
    names = owner if isinstance(owner, dict) else vars(owner)
    names = gc.get_referents(names)[0] if isinstance(owner, type) else names
    before = names.pop(name, _ABSENT) if value is _ABSENT else names.get(name, _ABSENT)
    if value is not _ABSENT:
        names[name] = value
    if isinstance(owner, type):
        ctypes.pythonapi.PyType_Modified(ctypes.py_object(owner))
    return before


def _entropy(seed: int) -> list[tuple[Any, str, Any]]:
    """The system's randomness, made to repeat."""
    stream, seeding = np.random.PCG64([seed, 1]), random.Random.seed

    def urandom(count: int) -> bytes:
        return bytes(stream.random_raw(count // 8 + 1).tobytes()[:count])

    def reseed(self: Any, a: Any = None, version: int = 2) -> None:
        seeding(self, urandom(16) if a is None else a, version)

    return [
        (os, "urandom", hooked(urandom, _unfollowed)),
        (random, "_urandom", urandom),
        (random.Random, "seed", reseed),
    ]


def knowledge_of(target: Any) -> Knowledge:
    """What is known before any run: the module of the target's own function."""
    names = getattr(getattr(target, "func", target), "__globals__", {})
    return Knowledge(modules={id(names): names} if is_targets(names.get("__file__") or "") else {})


def traced(
    call: Callable[[], Any], known: Knowledge, seed: int, script: Any
) -> tuple[Any, dict[str, Any]]:
    """One run's output, or what it raised, and its `Tape.report`. With no `script`, no steps."""
    tape, replaced = Tape(known, script), {}
    adapters = [
        (owner, name, hooked(getattr(owner, name), hook))
        for owner, name, hook in libraries.adapters()
    ]
    own = [(owner, name, hooked(real, hook)) for owner, name, real, hook in samplers.hooks(known)]
    with ExitStack() as stack:
        for owner, name, value in (*_patches(), *_entropy(seed), *adapters, *own):
            stack.callback(_set, owner, name, before := _set(owner, name, value))
            replaced[id(before)] = value
        for names in (vars(np.random), vars(random), vars(secrets), *known.modules.values()):
            # These names were bound before the hooks were set.
            for name, value in list(names.items()):
                source = getattr(value, "__self__", None) if callable(value) else None
                if isinstance(source, (np.random.Generator, np.random.RandomState, random.Random)):
                    stack.callback(
                        _set, names, name, _set(names, name, getattr(source, value.__name__))
                    )
                elif id(value) in replaced:
                    stack.callback(_set, names, name, _set(names, name, replaced[id(value)]))
        for names in () if script is None else known.modules.values():
            for name in _STAND_INS.keys() - names.keys():
                stack.callback(_set, names, name, _set(names, name, _STAND_INS[name]))
        stack.callback(setattr, Tape, "current", None)
        Tape.current = None if script is None else tape
        try:
            output = call()
        except (Exception, SystemExit) as error:
            output = error
    report = tape.report()
    if isinstance(output, BaseException):
        lines = [(frame.f_code.co_filename, line) for frame, line in walk_tb(output.__traceback__)]
        report["raised_at"] = tuple(
            at for at in lines[::-1] if is_targets(at[0]) and ".pyx" not in at[0]
        )
    report["learnt"] |= samplers.review(known, report) or len(libraries.adapters()) > len(adapters)
    return output, report

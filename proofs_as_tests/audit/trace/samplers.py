"""Recognise a sampler that the target wrote for itself, such as an exact one that tosses coins.

Such a function takes only numbers, and returns noise around 0 or around one of them. It is called
some thousand times to find its law, and then counts as a single draw. Its scale is the simple
formula of its arguments that fits, or else the largest that the calls leave plausible.
"""

from __future__ import annotations

import inspect
import math
from itertools import permutations
from numbers import Number
from typing import Any, Iterator

import numpy as np

from .noise import around, noise
from .tape import Knowledge, Tape

_CALLS, _DEVIATIONS = 3000, 4
_MOST_TRIED, _MOST_SCALES = 12, 200
_NORMAL_SHAPE = 1.33
"""The deviation over the mean size is 1.25 for normal noise, and 1.41 for Laplace noise."""


class Sampler:
    """A function that ran at a draw. `law` is None until it is tried, and "" if it has none."""

    def __init__(self, owner: Any, name: str, function: Any) -> None:
        self.owner, self.name, self.function = owner, name, function
        self.law: str | None = None
        self._centre: int | str | None = None
        self._formulas: set[Any] | None = None
        self._scales: dict[Any, float] = {}

    def __call__(self, tape: Tape, real: Any, *given: Any, **named: Any) -> Any:
        arguments: dict[Any, Any] = {**dict(enumerate(given)), **named}
        if self.law is None:
            self.law, tape.learnt = "", True
            with np.errstate(all="ignore"):
                self.law = self._recognise(arguments)
        if not self.law or len(self._scales) > _MOST_SCALES:
            tape.is_paused = False
            return real(*given, **named)
        value, scale = real(*given, **named), self._scale(arguments)
        if self._centre is not None:
            return around(tape, value, self.law, arguments[self._centre], scale)
        if isinstance(value, list):
            return [noise(tape, each, self.law, scale) for each in value]
        return noise(tape, value, self.law, scale)

    def _draws(self, arguments: dict[Any, Any], count: int) -> np.ndarray:
        """What the function adds to its centre."""
        given = [value for key, value in arguments.items() if isinstance(key, int)]
        named = {key: value for key, value in arguments.items() if isinstance(key, str)}
        centre = np.asarray(arguments.get(self._centre, 0), float)
        found: list[float] = []
        for _ in range(count):
            found.extend(np.ravel(np.asarray(self.function(*given, **named), float) - centre))
            if len(found) >= count:
                break
        return np.array(found)

    def _recognise(self, arguments: dict[Any, Any]) -> str:
        try:
            for key, value in arguments.items():
                if _is_numeric(value) and self._moves_with(arguments, key):
                    self._centre = key
                    break
            others = (value for key, value in arguments.items() if key != self._centre)
            if any(hasattr(value, "__len__") and not isinstance(value, tuple) for value in others):
                return ""
            if len(set(self._draws(arguments, 100))) < 3:
                return ""
            draws = self._draws(arguments, _CALLS)
        except Exception:  # It is no function from numbers to numbers.
            return ""
        if draws.min() >= 0:
            excess = draws - (draws.min() == 1)
            ratio = excess.var() / (excess.mean() * (excess.mean() + _is_whole(draws)))
            return "exponential" if abs(ratio - 1) < 0.25 else ""
        shape = draws.std() / np.abs(draws).mean()
        if abs(draws.mean()) > 5 * draws.std() / math.sqrt(len(draws)) or shape < 1.2:
            return ""
        return "normal" if shape < _NORMAL_SHAPE else "laplace"

    def _moves_with(self, arguments: dict[Any, Any], key: Any) -> bool:
        """Whether the result follows this argument, and keeps its spread."""
        value, self._centre = arguments[key], key
        try:
            near = self._draws(arguments, 30)
            if np.abs(near.mean()) >= near.std():
                return False
            step = int(1000 * (np.abs(near).max() + 1))
            moved = [x + step for x in value] if isinstance(value, (list, tuple)) else value + step
            return bool(np.abs(self._draws({**arguments, key: moved}, 3)).max() < step / 50)
        except Exception:
            return False
        finally:
            self._centre = None

    def _scale(self, arguments: dict[Any, Any]) -> float:
        numbers: dict[Any, float] = {}
        for key, value in arguments.items():
            held: Any = {"": value} if isinstance(value, Number) else getattr(value, "__dict__", {})
            names = (n for n in held if isinstance(held[n], Number) and key != self._centre)
            numbers.update({(key, name): float(held[name]) for name in names})
        signature = tuple(numbers.items())
        if signature not in self._scales:
            formulas = {
                name: x
                for name, x in _formulas(numbers)
                if self._formulas is None or name in self._formulas
            }
            if len(self._scales) < 2 or not formulas or np.ptp(list(formulas.values())) > 1e-9:
                least, most = self._plausible(self._draws(arguments, _CALLS))
                formulas = {name: x for name, x in formulas.items() if least <= x <= most}
                self._formulas, formulas = set(formulas), formulas or {None: most}
            self._scales[signature] = max(formulas.values())
        return self._scales[signature]

    def _plausible(self, draws: np.ndarray) -> tuple[float, float]:
        """The scales that fit, where whole-number noise may be discrete or only rounded."""
        slack = _DEVIATIONS / math.sqrt(len(draws))
        if self.law == "normal":
            unrounded = math.sqrt(max(0, draws.var() - _is_whole(draws) / 12))
            return unrounded * (1 - slack), draws.std() * (1 + slack)
        size = np.abs(draws - (self.law == "exponential" and draws.min() == 1)).mean()
        if not _is_whole(draws):
            return size * (1 - slack), size * (1 + slack)
        slack *= math.sqrt(1 + 1 / (size + 1e-3))
        low, high = max(size * (1 - slack), 1e-9), size * (1 + slack) + 1e-3
        if self.law == "exponential":
            return 1 / math.log1p(1 / low), 1 / math.log1p(1 / high)
        return 0.5 / math.asinh(0.5 / low), 1 / math.asinh(1 / high)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, (Number, list, np.ndarray))


def _is_whole(draws: np.ndarray) -> bool:
    return bool((draws == np.floor(draws)).all())


def _formulas(numbers: dict[Any, float]) -> Iterator[tuple[Any, float]]:
    """How a scale is usually given: itself, a rate, a variance, a chance or a ratio."""
    positive = {name: x for name, x in numbers.items() if 0 < x < math.inf}
    for name, x in positive.items():
        yield from (((name, "itself"), x), ((name, "rate"), 1 / x), ((name, "variance"), x**0.5))
        if x < 1:
            yield from (
                ((name, "ratio"), -1 / math.log(x)),
                ((name, "chance"), -1 / math.log1p(-x)),
            )
    yield from (((a, b), positive[a] / positive[b]) for a, b in permutations(positive, 2))


def hooks(known: Knowledge) -> list[tuple[Any, str, Any, Sampler]]:
    """Where each sampler stands, with its function."""
    standing = (each for each in known.samplers.values() if each and each.law != "")
    return [(each.owner, each.name, each.function, each) for each in standing]


def review(known: Knowledge, report: dict[str, Any]) -> bool:
    """After a run with randomness that was not followed, put the next suspect on trial."""
    coins = sum(step[1] in ("coins", "cuts") for step in report["steps"])
    is_followed = not report["masked"] and not coins and len(report["samples"]) < 3
    suspects = dict(known.suspects)
    known.suspects.clear()
    if is_followed or len(known.samplers) >= _MOST_TRIED:
        return False
    for code, names in suspects.items():
        if code not in known.samplers:
            known.samplers[code] = _found(code, names)
            if known.samplers[code]:
                return True
    return False


def _found(code: Any, names: dict[str, Any]) -> Sampler | None:
    """The function with this code, if it stands in its module or in a class there."""
    for owner in (names, *(each for each in names.values() if isinstance(each, type))):
        function = (owner if owner is names else vars(owner)).get(code.co_name)
        if inspect.isfunction(function) and function.__code__ is code:
            return Sampler(owner, code.co_name, function)
    return None

"""Adapters for libraries whose noise is drawn out of sight, or by exact arithmetic.

An adapter is a hook on a mechanism's function. It makes the real draw, and tells the tape the law.
"""

from __future__ import annotations

import math
import sys
from typing import Any, Callable

import numpy as np

from .noise import with_values
from .tape import Tape


def softmax(scores: Any, scale: float) -> np.ndarray:
    """The exponential mechanism's probabilities."""
    exponents = np.asarray(scores, float) / scale
    weights = np.exp(exponents - exponents.max())
    return np.asarray(weights / weights.sum())


def _added(tape: Tape, law: str, values: Any, scale: float, result: Any) -> Any:
    return (
        with_values(result, tape.added(law, values, scale, result)) if np.size(result) else result
    )


def _kernel_noise(tape: Tape, real: Any, self: Any, counts: Any, **named: Any) -> Any:
    counts = counts if isinstance(counts, np.ndarray) else list(counts)
    result = real(self, counts, **named)
    if "scale" not in named:
        return _added(tape, "normal", counts, math.sqrt(named["variance"]), result)
    result = _added(tape, "laplace", counts, float(named["scale"]), result)
    return _charged(tape, result, named["sensitivity"] / named["scale"])


def _kernel_choice(tape: Tape, real: Any, self: Any, scores: Any, **named: Any) -> Any:
    scores = scores if isinstance(scores, np.ndarray) else list(scores)
    places = real(self, scores, **named)
    places = tape.chosen("choice", softmax(scores, float(named["scale"])), len(places), places)
    return _charged(tape, places.tolist(), 2 * len(places) * named["sensitivity"] / named["scale"])


def _charged(tape: Tape, result: list[int], epsilon: Any) -> list[int]:
    """The kernel adds up the worst case of every call, so none of its calls may count for less."""
    if result and next(tape.frames()).f_globals["__name__"].startswith("impl.kernel."):
        tape.steps[-1] = tape.steps[-1]._replace(charged=float(epsilon))
    return result


_ADAPTERS: list[tuple[str, str, str, Any]] = [
    ("impl.kernel.noise.source", "ExactNoise", "laplace", _kernel_noise),
    ("impl.kernel.noise.source", "ExactNoise", "gaussian", _kernel_noise),
    ("impl.kernel.noise.source", "ExactNoise", "select", _kernel_choice),
]
"""A module, a class in it or "" for the module itself, a function there, and its hook."""


def adapters() -> list[tuple[Any, str, Callable[..., Any]]]:
    """Those of the libraries that the target has imported."""
    found = []
    for module, kind, name, hook in _ADAPTERS:
        owner = sys.modules.get(module)
        owner = getattr(owner, kind, None) if kind else owner
        found += [(owner, name, hook)] if hasattr(owner, name) else []
    return found

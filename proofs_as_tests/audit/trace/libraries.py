"""Adapters for libraries whose noise is drawn out of sight, or by exact arithmetic.

An adapter is a hook on a mechanism's function. It makes the real draw, and tells the tape the law.
It takes the library's word for that law, so a fault inside a sampler is left to sampling.
"""

from __future__ import annotations

import copy
import math
import operator
import sys
from typing import Any, Callable

import numpy as np

from .noise import noise, with_values
from .tape import Tape

_NO_SCALE = 1e-200
_RANDOM_TRANSFORMATIONS = ("make_resize", "make_impute_uniform_float", "make_ordered_random")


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


def _permute_and_flip(scores: Any, scale: float) -> np.ndarray:
    """An option wins if its coin is heads, and none that comes earlier in a random order is."""
    heads = np.exp((np.asarray(scores, float) - np.max(scores)) / scale)
    times, weights = np.polynomial.legendre.leggauss(64)  # Exact for up to 128 options.
    tails = np.log1p(-np.outer((times + 1) / 2, heads))
    return np.asarray(heads * (weights / 2 @ np.exp(tails.sum(axis=1, keepdims=True) - tails)))


def _noisy(tape: Tape, law: str, values: Any, scale: float, result: Any) -> Any:
    """A mechanism that is run on zeros gives bare noise, which its caller may add to something."""
    if not np.size(result) or not tape.is_offset(math.inf if np.any(values) else 0, is_draw=True):
        return _added(tape, law, values, scale, result)
    if isinstance(result, list):
        return [noise(tape, each, law, scale, is_part=False) for each in result]
    return noise(tape, result, law, scale, is_part=False)


def _unseen(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
    tape.gap = f"its library's {_recipe(self)[0] or type(self).__name__} has no adapter"
    return real(self, *given, **named)


def _additive(law: str, scale: Callable[[Any], float]) -> Any:
    def hook(tape: Tape, real: Any, self: Any, *given: Any, **named: Any) -> Any:
        result, [value] = real(self, *given, **named), [*given, *named.values()]
        return _noisy(tape, law, value, scale(self), result)

    return hook


def _diffprivlib_scale(self: Any) -> float:
    return float(self.sensitivity / (self.epsilon - math.log1p(-self.delta)))


def _diffprivlib_choice(law: Callable[[Any, float], np.ndarray]) -> Any:
    def hook(tape: Tape, real: Any, self: Any, value: Any = None) -> Any:
        numbered = copy.copy(self)
        numbered.candidates = None
        place = real(numbered, value)
        scale = max(_diffprivlib_scale(self) * (2 - self.monotonic), _NO_SCALE)
        # Its own probabilities are running sums, in which the rare options are rounded away.
        with np.errstate(all="ignore"):
            chances = law(np.array(self.utility) + scale * np.log(self.measure or 1), scale)
        [place] = tape.chosen("choice", chances, 1, place).tolist()
        return self.candidates[place] if self.candidates else place

    return hook


def _recipe(part: Any) -> tuple[str, dict[str, Any]]:
    """The constructor of one of OpenDP's objects and its arguments, which it keeps from 0.13 on."""
    made = getattr(part, "__opendp_dict__", {})
    return made.get("__function__", ""), made.get("__kwargs__", {})


def _is_random(transformation: Any) -> bool:
    name, given = _recipe(transformation)
    return name in _RANDOM_TRANSFORMATIONS or any(map(_is_random, given.values()))


def _opendp(tape: Tape, real: Any, self: Any, arg: Any) -> Any:
    """A measurement is run part by part, so that the values are seen on their way to the noise."""
    name, given = _recipe(self)
    if name == "make_chain_mt" and not _is_random(given["transformation0"]):
        return _opendp(tape, real, given["measurement1"], given["transformation0"](arg))
    if name == "make_chain_pm" and (after := _recipe(given["postprocess1"])[1].get("function")):
        return after(_opendp(tape, real, given["measurement0"], arg))
    if "measurements" in given:
        return [_opendp(tape, real, part, arg) for part in given["measurements"]]
    if given.keys() - {"delta"} == {"measurement"}:  # Only the terms of its claim are changed.
        return _opendp(tape, real, given["measurement"], arg)
    is_pure = str(self.output_measure).startswith("MaxDivergence")
    if name == "make_noisy_max":
        place, scores = real(self, arg), np.asarray(arg, float) * (-1 if given["negate"] else 1)
        chances = (_permute_and_flip if is_pure else softmax)(scores, given["scale"] or _NO_SCALE)
        return int(tape.chosen("choice", chances, 1, place)[0])
    if name in ("make_laplace", "make_gaussian") or (not name and _is_additive(self)):
        scale = given["scale"] if name else _mapped_scale(self, is_pure)
        return _noisy(tape, "laplace" if is_pure else "normal", arg, scale, real(self, arg))
    return _unseen(tape, real, self, arg)


def _is_additive(measurement: Any) -> bool:
    """Of an older measurement, only the metric and the measure are known."""
    terms = (measurement.input_metric, measurement.output_measure)
    metric, measure = (str(each).partition("(")[0] for each in terms)
    norm = {"MaxDivergence": "L1Distance", "ZeroConcentratedDivergence": "L2Distance"}.get(measure)
    return norm is not None and metric in ("AbsoluteDistance", norm)


def _mapped_scale(measurement: Any, is_pure: bool) -> float:
    loss = measurement.map(1.0 if str(measurement.input_distance_type).startswith("f") else 1)
    return float(1 / loss if is_pure else (2 * loss) ** -0.5)


def _pydp(tape: Tape, real: Any, self: Any, result: Any) -> Any:
    law, scale = ("normal", self.std) if hasattr(self, "std") else ("laplace", self.diversity)
    return _noisy(tape, law, result, scale, real(self, result))


def _pandas_in_place(tape: Tape, real: Any, self: Any, other: Any, method: Any) -> Any:
    """`+=` calls the frame's own method, and crashes if that leaves the operation to the noise."""
    tape.is_paused = False
    return real(self, other, getattr(operator, method.__name__))


_DIFFPRIVLIB = {
    **dict.fromkeys(("Laplace", "Geometric"), _additive("laplace", _diffprivlib_scale)),
    **dict.fromkeys(
        ("Gaussian", "GaussianDiscrete"), _additive("normal", operator.attrgetter("_scale"))
    ),
    "Exponential": _diffprivlib_choice(softmax),
    "PermuteAndFlip": _diffprivlib_choice(_permute_and_flip),
    **dict.fromkeys(("LaplaceBoundedDomain", "LaplaceBoundedNoise", "Snapping"), _unseen),
    **dict.fromkeys(("Binary", "Bingham", "ExponentialCategorical"), _unseen),
    **dict.fromkeys(("Staircase", "Uniform", "Vector"), _unseen),
}
_ADAPTERS: list[tuple[str, str, str, Any]] = [
    *(("diffprivlib.mechanisms", kind, "randomise", hook) for kind, hook in _DIFFPRIVLIB.items()),
    ("opendp.mod", "Measurement", "__call__", _opendp),
    ("opendp.mod", "Measurement", "invoke", _opendp),
    ("opendp.mod", "Queryable", "__call__", _unseen),
    ("pandas.core.generic", "NDFrame", "_inplace_method", _pandas_in_place),
    # PipelineDP draws its noise through PyDP.
    ("pydp._pydp._mechanisms", "NumericalMechanism", "add_noise", _pydp),
    ("pydp.algorithms._algorithm", "MetaAlgorithm", "quick_result", _unseen),
    ("pydp.algorithms._algorithm", "MetaAlgorithm", "result", _unseen),
    ("pydp._pydp._algorithms", "QuantileTree", "compute_quantiles", _unseen),
    *(
        ("pydp._pydp._partition_selection", f"{kind}PartitionSelectionStrategy", name, _unseen)
        for kind in ("Gaussian", "Laplace", "PreThresholding", "TruncatedGeometric")
        for name in ("should_keep", "noised_value_if_should_keep")
    ),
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

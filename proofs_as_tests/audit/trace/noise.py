"""Numbers and arrays that know that they are noise, and see what they are added to.

Noise stays noise through scaling, rounding and the usual ways to make one law of another. Any other
use gives a plain number, and the draw is then randomness that the trace has not followed.
"""

from __future__ import annotations

import copy
import math
import operator
from typing import Any, Callable, NamedTuple

import numpy as np

from .tape import ADDED, FRESH, SPOILT, Tape

_ROUNDINGS = ("rint", "floor", "ceil", "trunc")
_BELOW = {"less": True, "less_equal": True, "greater": False, "greater_equal": False}
_LARGEST = 100_000


class Mark(NamedTuple):
    """A value is `offset` + `gain`·Z, where Z has the standard `law` and is numbered by `cells`.

    One-sided noise that has been added at some `step` may still be made two-sided. For a uniform
    number, that is the step of its first comparison.
    """

    law: str
    cells: Any
    gain: Any
    offset: Any
    step: int | None = None


def noise(
    tape: Tape, value: Any, law: str, gain: Any = 1.0, offset: Any = 0.0, *, is_part: bool = True
) -> Any:
    """A value that has just been drawn, marked as noise. It `is_part` of a sampler, perhaps."""
    if np.size(value) > _LARGEST:
        tape.masked = True
        return value
    tape.note_draw(handled=True, is_part=is_part)
    cells = tape.new_cells(np.size(value), is_noise=law not in ("uniform", "normal"))
    return _marked(tape, value, Mark(law, cells.reshape(np.shape(value)), gain, offset))


def around(tape: Tape, value: Any, law: str, centre: Any, scale: Any) -> Any:
    """A value that has just been drawn around a `centre`, which may be private."""
    if tape.is_offset(centre, is_draw=True):
        return noise(tape, value, law, scale, centre)
    centres, scales = (
        np.broadcast_to(np.asarray(x, float), np.shape(value)) for x in (centre, scale)
    )
    return with_values(value, tape.added(law, centres, scales, value))


def with_values(like: Any, values: np.ndarray) -> Any:
    """A number, list, array or frame as `like` is, that holds these values."""
    natural = np.asarray(like)
    values = values.reshape(natural.shape)
    if np.array_equal(natural.astype(float), values):
        return like
    kind = type(natural.flat[0])
    is_whole = issubclass(kind, (int, np.integer)) and np.isfinite(values).all()
    values = np.rint(values) if is_whole else values
    if not natural.ndim:
        return type(like)(values.item()) if np.isfinite(values) else values.item()
    values = values.astype(natural.dtype) if is_whole or natural.dtype.kind == "f" else values
    if isinstance(like, (list, tuple)):
        return type(like)(values.tolist())
    changed = like.copy()
    changed[:] = values
    return changed


def mark_of(value: Any) -> Mark | None:
    """What is known of a value, if it is noise."""
    return value.mark if isinstance(value, _Traced) else None


def plain(value: Any) -> Any:
    """The same number or array, with no mark."""
    if not isinstance(value, _Traced):
        return value
    if isinstance(value, np.ndarray):
        return np.ndarray.view(value, np.ndarray)
    return float.__float__(value) if isinstance(value, float) else int.__int__(value)  # type: ignore[arg-type]


def keeping(value: Any, convert: Callable[[Any], Any]) -> Any:
    """A conversion that leaves noise as it is, or only rounds it."""
    result, mark, tape = convert(plain(value)), mark_of(value), Tape.listening()
    if tape is None or mark is None or np.shape(result) != np.shape(value):
        return result
    if mark.law == "uniform" and not np.array_equal(result, plain(value)):
        return result
    return _marked(tape, result, mark)


def gathered(items: Any, array: np.ndarray) -> Any:
    """The `array` that was made of a list of noise."""
    marks, tape = [mark_of(item) for item in items], Tape.listening()
    known = [mark for mark in marks if mark and mark.step is None]
    if tape is None or len(known) < len(marks) or len({mark.law for mark in known}) != 1:
        return array
    cells, gain, offset = (np.array([mark[at] for mark in known]) for at in (1, 2, 3))
    return _marked(tape, array, Mark(known[0].law, cells, gain, offset))


def _marked(tape: Tape, value: Any, mark: Mark) -> Any:
    traced: Any
    if isinstance(value, np.ndarray):
        traced = value.view(NoiseArray)
    elif isinstance(value, (float, np.floating)):
        traced = NoiseFloat(value)
    elif isinstance(value, (int, np.integer)):
        traced = NoiseInt(value)
    else:
        return value
    cells, gain, offset = (np.broadcast_to(part, np.shape(value)) for part in mark[1:4])
    traced.mark = mark._replace(cells=cells, gain=gain, offset=offset)
    tape.marked.append(traced)
    return traced


def apply(name: str, compute: Callable[..., Any], *inputs: Any) -> Any:
    """The result of the operation that NumPy calls `name`, on inputs of which some are noise."""
    values, tape = [plain(each) for each in inputs], Tape.listening()
    result, marks = compute(*values), [mark_of(each) for each in inputs]
    if tape is None or not any(marks) or result is NotImplemented:
        return result
    with tape.paused(), np.errstate(all="ignore"):
        if name in ("add", "subtract"):
            return _sum(tape, values, marks, -1 if name == "subtract" else 1, result)
        place, mark = next((at, mark) for at, mark in enumerate(marks) if mark)
        other = values[-1 - place]
        if mark.step is not None and mark.law != "uniform":
            return result
        if np.ndim(values[place]) == 0 and values[place] in tape.settled:
            return result
        if name in _BELOW and sum(map(bool, marks)) == 1:
            if mark.law == "uniform":
                return _toss(tape, inputs[place], other, _BELOW[name] == (not place), result)
            values[place] = _add(tape, mark, 0.0, values[place])
            return compute(*values)
        if (changed := _changed(tape, name, marks, other, values[place], result)) is not None:
            return _marked(tape, result, changed)
        if mark.law != "uniform":
            tape.state[mark.cells] = np.where(tape.state[mark.cells] == FRESH, SPOILT, ADDED)
        return result


def _changed(
    tape: Tape, name: str, marks: list[Mark | None], other: Any, value: Any, result: Any
) -> Mark | None:
    """The mark of the result, if that is still noise of a known law."""
    if sum(map(bool, marks)) > 1:
        return None
    mark = next(filter(None, marks))
    factor = {"negative": -1.0, "positive": 1.0, "multiply": other}.get(name)
    if name in ("divide", "true_divide") and marks[0]:
        factor = 1 / np.asarray(other, float)
    if factor is not None:
        factor = np.asarray(factor, float)
        return mark._replace(gain=mark.gain * factor, offset=mark.offset * factor)
    if mark.law != "uniform":
        if name == "log" and mark.law == "exponential" and np.all(abs(mark.offset) < 1e-9):
            return Mark("gumbel", mark.cells, -1.0, np.log(mark.gain))
        return mark if name in _ROUNDINGS else None
    low, high = np.sort([mark.offset, mark.offset + mark.gain], axis=0) + (name == "log1p")
    if name in ("absolute", "fabs") and np.allclose(low, -high):
        return Mark("uniform", mark.cells, high, 0.0)
    if name in ("log", "log1p") and np.all(abs(low) < 1e-6):
        cells = tape.new_cells(np.size(value), is_noise=True).reshape(np.shape(value))
        return Mark("exponential", cells, -1.0, np.log(high))
    return (
        mark if name in ("maximum", "minimum", "clip") and np.array_equal(value, result) else None
    )


def _sum(tape: Tape, values: list[Any], marks: list[Mark | None], sign: int, result: Any) -> Any:
    first, second = marks
    second = second and second._replace(gain=sign * second.gain, offset=sign * second.offset)
    if first and second and first.law == second.law == "exponential" and second.step is None:
        if not np.allclose(first.gain, -second.gain):
            return result
        tape.state[second.cells] = ADDED
        if first.step is None:  # The difference of two one-sided noises is two-sided.
            offset = first.offset + second.offset
            return _marked(tape, result, Mark("laplace", first.cells, first.gain, offset))
        tape.steps[first.step] = tape.steps[first.step]._replace(law="laplace")
        return _finished(tape, first.step, result)
    first, second = (
        m if m and (m.step is None or m.law == "uniform") else None for m in (first, second)
    )
    if bool(first) == bool(second):
        return result
    mark, addend = (first, sign * _floats(values[1])) if first else (second, _floats(values[0]))
    assert mark is not None
    if mark.law == "uniform" and mark.step is None:
        result = tape.interval(mark.offset + addend, mark.offset + addend + mark.gain, result)
    if mark.law == "uniform" or tape.is_offset(values[1] if first else values[0]):
        return _marked(tape, result, mark._replace(offset=mark.offset + addend))
    steps, result = len(tape.steps), _add(tape, mark, addend, result)
    if mark.law == "exponential" and len(tape.steps) > steps:
        return _marked(tape, result, mark._replace(step=steps))
    return result


def _floats(value: Any) -> np.ndarray:
    return np.asarray(value, float)


def _finished(tape: Tape, place: int, result: Any) -> Any:
    """The second half of a step's noise has come, so this is the result to record or to force."""
    step = tape.steps[place]
    if len(step.result) != np.size(result):
        return result
    if place not in tape.forced:
        step.result[:] = _floats(result).ravel().tolist()
    return with_values(result, np.array(step.result))


def _add(tape: Tape, mark: Mark, addend: Any, result: Any) -> Any:
    """A cell of noise is aligned where it is first added. Later uses see the same shift."""
    shape, natural = np.shape(result), _floats(result).ravel()
    parts = (mark.cells, mark.gain, mark.offset + addend)
    cells, gain, centre = (np.broadcast_to(part, shape).ravel() for part in parts)
    firsts = np.sort(np.unique(cells, return_index=True)[1])
    fresh = firsts[tape.state[cells[firsts]] == FRESH]
    forced = natural[fresh]
    if len(fresh):
        forced = tape.added(mark.law, centre[fresh], gain[fresh], forced)
        shift = (forced - natural[fresh]) / gain[fresh]
        tape.shift[cells[fresh]], tape.state[cells[fresh]] = np.nan_to_num(shift), ADDED
    values = natural + tape.shift[cells] * gain
    tape.reused |= bool(np.delete(tape.shift[cells], fresh).any())
    values[fresh] = forced
    return with_values(result, values)


def _toss(tape: Tape, uniform: Any, other: Any, is_below: bool, result: Any) -> Any:
    """Compare a uniform number with a point. `is_below` says that true means it is the smaller."""
    mark = uniform.mark
    if np.shape(result) != np.shape(uniform) or not np.size(result):
        tape.masked = True
        return result
    chance, flips = (
        np.clip((_floats(other) - mark.offset) / mark.gain, 0, 1),
        (mark.gain > 0) != is_below,
    )
    heads = np.asarray(result) ^ flips
    if mark.step is not None and np.ndim(result) == 0:
        return bool(tape.cut_again(mark.step, float(chance), bool(heads)) ^ flips)
    if mark.step is not None:
        return result
    uniform.mark = mark._replace(step=len(tape.steps))
    heads = tape.chosen("coins", chance, 1, heads).reshape(np.shape(result)).astype(bool)
    return (
        with_values(result, (heads ^ flips).astype(float))
        if np.ndim(result)
        else bool(heads ^ flips)
    )


class _Traced:
    mark: Mark | None = None

    @property
    def __pandas_priority__(self) -> int | None:
        """A frame would strip the mark, so it leaves the operation to the noise."""
        return 5000 if self.mark and Tape.listening() else None

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        outs, call = options.pop("out", None), getattr(ufunc, method)
        name = ufunc.__name__ if method == "__call__" and not options else method
        if outs and (name == method or len(outs) > 1):
            return call(*map(plain, inputs), out=tuple(map(plain, outs)), **options)
        result = apply(name, lambda *values: call(*values, **options), *inputs)
        if not outs:
            return result
        np.copyto(plain(outs[0]), plain(result))
        if isinstance(outs[0], _Traced):
            outs[0].mark = mark_of(result)
        return outs[0]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return copy.copy, (plain(self),)

    def __repr__(self) -> str:
        return repr(plain(self))

    def __round__(self, digits: int | None = None) -> Any:
        return keeping(self, lambda value: round(value, digits))

    def round(self, decimals: int = 0, out: None = None) -> Any:
        return keeping(self, lambda value: np.round(value, decimals))

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return keeping(self, lambda value: np.asarray(value).astype(*arguments, **options)[()])


class _Scalar(_Traced):
    """The draw may have been one of NumPy's own numbers, which act much like arrays."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(np.array(plain(self))[()], name)

    def item(self) -> Any:
        return self

    tolist = item


# Before NumPy 2, its floats give way to a subclass of their own, but not to one of `float`.
_REAL: Any = np.float64 if np.__version__.startswith("1.") else float


class NoiseFloat(_REAL, _Scalar):  # type: ignore[misc]
    """One real number of noise. NumPy takes its first base for its type, and crashes on another."""

    __hash__ = float.__hash__

    def __getitem__(self, key: Any) -> Any:
        return self if key == () else np.array(plain(self))[key]


class NoiseInt(_Scalar, int):  # type: ignore[misc]
    """One whole number of noise."""

    __hash__ = int.__hash__


class NoiseArray(_Traced, np.ndarray):  # type: ignore[misc]
    """An array of noise. Its views are noise too, if one of the methods below makes them."""

    _laws: Any = None

    def __iter__(self) -> Any:
        return (self[place] for place in range(len(self)))

    def __setitem__(self, key: Any, value: Any) -> None:
        """A plain number is noise of scale 0. A new law takes over once it is in every cell."""
        plain(self)[key] = plain(value)
        mark, new, tape = self.mark, mark_of(value), Tape.listening()
        if mark is None or tape is None or mark.step is not None:
            return
        if new is None or new.step is not None:
            new = Mark(mark.law, mark.cells[key], 0.0, plain(value))
        parts = np.array(mark.cells), np.array(mark.gain, float), np.array(mark.offset, float)
        self._laws = np.full(self.shape, mark.law, object) if self._laws is None else self._laws
        for whole, part in zip((self._laws, *parts), new):
            whole[key] = part
        self.mark = Mark(new.law if (self._laws == new.law).all() else mark.law, *parts)
        tape.values += self.size // 100

    def tolist(self) -> Any:
        return (
            [each.tolist() if np.ndim(each) else each for each in self]
            if self.mark
            else plain(self).tolist()
        )


def _operator(name: str, compute: Callable[..., Any], *, reflected: bool = False) -> Any:
    return lambda *inputs: apply(name, compute, *(inputs[::-1] if reflected else inputs))


def _view(method: str) -> Any:
    def view(self: NoiseArray, *arguments: Any, **options: Any) -> Any:
        def of(array: Any) -> Any:
            return getattr(array, method)(*arguments, **options)

        result, mark, tape = of(plain(self)), self.mark, Tape.listening()
        if mark is None or tape is None or mark.step is not None:
            return result
        return _marked(tape, result, Mark(mark.law, *map(of, mark[1:4])))

    return view


for _name in ("__reduce_ex__", "__repr__", "__round__", "round", "astype", "item", "tolist"):
    setattr(NoiseFloat, _name, getattr(_Scalar, _name))
for _kind in (NoiseFloat, NoiseInt):
    for _short, _name in zip(
        ("add", "sub", "mul", "truediv"), ("add", "subtract", "multiply", "divide")
    ):
        setattr(_kind, f"__{_short}__", _operator(_name, getattr(operator, _short)))
        setattr(
            _kind, f"__r{_short}__", _operator(_name, getattr(operator, _short), reflected=True)
        )
    for _short, _name in zip(
        ("lt", "le", "gt", "ge", "neg", "abs"), (*_BELOW, "negative", "absolute")
    ):
        setattr(_kind, f"__{_short}__", _operator(_name, getattr(operator, _short)))
    for _name in _ROUNDINGS[1:]:
        setattr(_kind, f"__{_name}__", _operator(_name, getattr(math, _name)))
for _short, _name in (("add", "add"), ("sub", "subtract")):  # A frame's ufuncs strip the mark.
    setattr(
        NoiseArray, f"__r{_short}__", _operator(_name, getattr(operator, _short), reflected=True)
    )
for _name in ("__getitem__", "reshape", "ravel", "flatten", "copy", "squeeze", "transpose", "item"):
    setattr(NoiseArray, _name, _view(_name))

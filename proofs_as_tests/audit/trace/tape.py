"""The record of one run's random steps, and the script that forces another run to repeat them.

This file runs in the target's interpreter, like `noise`, `hooks`, `samplers` and `libraries`. Only
Python's own types leave it.
"""

from __future__ import annotations

import os
import sys
import threading
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Tuple

import numpy as np

Site = Tuple[Tuple[str, int], ...]
"""The target's own calls that led to a draw, as files and lines, the innermost first."""

CHOSEN = ("choice", "coins", "cuts", "interval")
FRESH, ADDED, SPOILT = range(3)
MOST_VALUES = 300_000

_DEEPEST = 8
_AUDIT = Path(__file__).parents[1]
_OURS = str(_AUDIT), str(_AUDIT.parent / "rigs" / "sweeps"), "<"
_PLUMBING = tuple(f"-packages{os.sep}{name}{os.sep}" for name in ("numpy", "scipy", "pandas"))


class Step(NamedTuple):
    """Noise of some `law` and `scales` was added to `values`, or a choice was made by them.

    A "choice" has the probabilities of its options, and `scales[0]` draws. "coins" have their
    chances of heads, and are each tossed `scales[i]` times. "cuts" are the points with which one
    uniform number was compared. An "interval" has the ends of a uniform draw that follows a
    choice. Our kernel also gives the ε that it has `charged` for the step.
    """

    site: Site
    law: str
    values: list[float]
    scales: list[float]
    result: list[float]
    charged: float = 0.0

    @property
    def is_one_choice(self) -> bool:
        """Whether it may be all of one choice among several options."""
        is_listed = self.law == "choice" and self.scales == [1] and len(self.result) == 1
        return is_listed or (self.law == "gumbel" and len(self.values) > 1)


@dataclass
class Knowledge:
    """What outlasts a run. `offsets` has the one constant that a site adds to noise, or else None.

    `modules` are the globals of the code that handles noise. `suspects` has the functions that were
    running at a draw, and `samplers` the stand-ins for those that turned out to be noise.
    """

    offsets: dict[Any, float | None] = field(default_factory=dict)
    modules: dict[int, dict[str, Any]] = field(default_factory=dict)
    suspects: dict[Any, dict[str, Any]] = field(default_factory=dict)
    samplers: dict[Any, Any] = field(default_factory=dict)


@lru_cache(maxsize=None)
def is_targets(file: str) -> bool:
    """Whether a file is the target's or its library's, and not ours or Python's plumbing."""
    if file.startswith(_OURS) or any(part in file for part in _PLUMBING):
        return False
    return "-packages" in file or not file.startswith(str(Path(os.__file__).parent))


class Tape:
    """One run. A `script` forces the results that it has, and leaves the others to chance.

    Its key "added" lists the noisy values of each addition in turn, and "rest" is that of all later
    ones. "chosen" has for each site a list of ((scales, options), result), and "heads" has the side
    on which a site's coins all fall.

    Each cell of noise has a `state`, and the `shift` that gave it its forced result. A run is
    `masked` if it had randomness that was not followed and may well hide data. It has `learnt` if
    later runs will see steps that earlier ones did not. `samples` lists, for each draw from a
    population, the steps so far, the population and the number taken. A `gap` says why the tape
    can show nothing at all. The `settled` numbers were drawn from a chosen interval, and what is
    done with them is post-processing.
    """

    current: Tape | None = None

    def __init__(self, known: Knowledge, script: dict[str, Any] | None) -> None:
        self.known, self.script = known, script or {}
        self.steps: list[Step] = []
        self.samples: list[tuple[int, int, int]] = []
        self.marked: list[Any] = []
        self.forced: set[int] = set()
        self.settled: list[float] = []
        self.state, self.shift = np.zeros(64, np.int8), np.zeros(64)
        self.draws: list[tuple[int, int]] = []
        self.masked = self.reused = self.learnt = self.is_paused = False
        self.gap = ""
        self.cells = self.values = self._additions = 0
        self._turns: Counter[Site] = Counter()
        self._thread, self._top = threading.get_ident(), sys._getframe(1)

    @classmethod
    def listening(cls) -> Tape | None:
        """The tape that a draw belongs on, if it is the target's own."""
        tape = cls.current
        is_on = tape and not tape.is_paused and tape._thread == threading.get_ident()
        return tape if tape and is_on and tape.values < MOST_VALUES else None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The draws inside a draw are no steps of their own."""
        before, self.is_paused = self.is_paused, True
        try:
            yield
        finally:
            self.is_paused = before

    def frames(self) -> Iterator[Any]:
        """The target's calls that are under way, the innermost first."""
        frame: Any = sys._getframe(1)
        while frame is not None and frame is not self._top:
            if is_targets(frame.f_code.co_filename):
                yield frame
            frame = frame.f_back

    def site(self) -> Site:
        """Where the target is."""
        return tuple((f.f_code.co_filename, f.f_lineno) for f in self.frames())[:_DEEPEST]

    def note_draw(self, *, handled: bool, is_part: bool = True) -> None:
        """Remember the running functions, and their modules if they are `handled` noise."""
        self.values += 5
        for frame in self.frames():
            if is_part:
                self.known.suspects.setdefault(frame.f_code, frame.f_globals)
            if handled and id(frame.f_globals) not in self.known.modules:
                self.known.modules[id(frame.f_globals)], self.learnt = frame.f_globals, True

    def new_cells(self, count: int, *, is_noise: bool) -> np.ndarray:
        """Numbers for so many independent cells. If none `is_noise` and is added, it was missed."""
        start, self.cells = self.cells, self.cells + count
        if self.cells > len(self.state):
            self.state = np.pad(self.state, (0, self.cells))
            self.shift = np.pad(self.shift, (0, self.cells))
        self.draws += [(start, self.cells)] if is_noise else []
        return np.arange(start, self.cells)

    def is_offset(self, addend: Any, *, is_draw: bool = False) -> bool:
        """Whether noise stays noise: this site has only ever added one small constant to it."""
        # One line may both draw noise and add it, and so may one call of a library.
        frames = islice(self.frames(), _DEEPEST)
        site, offsets = (*((f.f_code, f.f_lasti) for f in frames), is_draw), self.known.offsets
        is_small = np.ndim(addend) == 0 and abs(addend) in (0, 0.5, 1)
        if offsets.setdefault(site, addend if is_small else None) is None:
            return False
        if not is_small or offsets[site] != addend:
            offsets[site], self.learnt = None, True
        return offsets[site] is not None

    def added(self, law: str, values: Any, scales: Any, result: Any) -> np.ndarray:
        """Record noise that is added to values, and give the noisy values that the run must use."""
        result = np.ravel(result).astype(float)
        rest = [[self.script["rest"]] * len(result)] if "rest" in self.script else []
        for forced in self.script.get("added", [])[self._additions : self._additions + 1] or rest:
            if len(forced) == len(result):
                result = np.array(forced)
                self.forced.add(len(self.steps))
        self._additions += 1
        values, scales = _listed(values, result), _listed(scales, result)
        self._append(Step(self.site(), law, values, scales, result.tolist()))
        return np.asarray(result)

    def chosen(self, law: str, chances: Any, times: Any, result: Any) -> np.ndarray:
        """Record a choice or coins, and give the result that the run must use."""
        site, result = self.site(), np.ravel(result).astype(int)
        scales = _listed(times, chances if law == "coins" else [0])
        shape, forced = self._scripted(site)
        if law == "coins" and site in self.script.get("heads", {}):
            result = np.array(scales, int) * self.script["heads"][site]
        elif shape == (scales, np.size(chances)) and len(forced) >= len(result):
            result = np.array(forced[: len(result)], int)
        self._append(Step(site, law, _listed(chances, chances), scales, result.tolist()))
        return np.asarray(result)

    def interval(self, low: Any, high: Any, result: Any) -> Any:
        """Record a uniform number that follows a choice, and give the one that the run must use."""
        last = self.steps[-1] if self.steps and np.ndim(result) == 0 else None
        if last is None or last.law not in ("choice", "gumbel", "cuts"):
            return result
        is_unit = {abs(float(low)), abs(float(high))} <= {0, 0.5, 1}
        if is_unit and not last.is_one_choice:
            return result
        site = self.site()
        [result] = self._scripted(site)[1][:1] or [result]
        self._append(Step(site, "interval", [float(low), float(high)], [1], [float(result)]))
        self.settled += [float(result)] * (last.is_one_choice and not is_unit)
        return result

    def cut_again(self, place: int, chance: float, is_below: bool) -> bool:
        """A uniform number that was a coin at this `place` on the tape meets a further point."""
        step = self.steps[place] = self.steps[place]._replace(law="cuts")
        turn = sum(earlier.site == step.site for earlier in self.steps[:place])
        for _, forced in self.script.get("chosen", {}).get(step.site, [])[turn : turn + 1]:
            is_below = bool(forced[len(step.result)]) if forced[len(step.result) :] else is_below
        step.values.append(chance)
        step.result.append(is_below)
        return is_below

    def report(self) -> dict[str, Any]:
        """The run, as plain data. What was noise is ordinary from here on."""
        for value in self.marked:
            vars(value).pop("mark", None)
        is_missed = any(ADDED not in self.state[start:stop] for start, stop in self.draws)
        return {
            "steps": [tuple(step) for step in self.steps],
            "samples": self.samples,
            "masked": self.masked or is_missed,
            "reused": self.reused,
            "learnt": self.learnt,
            "gap": self.gap if self.values < MOST_VALUES else "it makes too many draws",
        }

    def _scripted(self, site: Site) -> tuple[Any, list[float]]:
        turn, self._turns[site] = self._turns[site], self._turns[site] + 1
        listed = self.script.get("chosen", {}).get(site, [])
        return listed[turn] if turn < len(listed) else (None, [])

    def _append(self, step: Step) -> None:
        self.steps.append(step)
        self.values += 10 + len(step.values)


def _listed(values: Any, like: Any) -> list[float]:
    flat = np.ravel(values).astype(float)
    listed: list[float] = np.broadcast_to(flat, np.size(like)).tolist()
    return listed

"""Make single runs of a target, in this process or for a parent in another environment.

This file runs in the target's interpreter, like `probes`. Only Python's own types cross the pipe.
"""

from __future__ import annotations

import inspect
import io
import json
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...targets.importer import TargetName
from ..outputs import parts, probes
from ..outputs.quantities import LONGEST, Reading
from ..trace.hooks import knowledge_of, traced
from .generators import all_generators, reseed

MARK = b"privlearn-answer "
_SEARCHES = (0, 1, 8, 64)
_SCOPE = {**vars(parts), **vars(probes), "json": json, "inf": math.inf}


class UnusableError(Exception):
    """The target cannot be audited. The message says why, and what to do."""


class Runner:
    """Runs `function`, with each of the `generators()` seeded afresh before every run."""

    def __init__(self, function: Any, delta: float, generators: Callable[[], list[Any]]) -> None:
        self._function, self._find = function, generators
        self._call = _convention(function, delta)
        self._generators: list[Any] = []
        self._known = knowledge_of(function)
        self._pairs: dict[int, tuple[list[Any], Any]] = {}
        self._first: dict[Any, Any] = {}
        self._code: dict[str, Any] = {}
        self._runs, self._last_draw, self._resets = 0, -1.0, 0
        self._warnings: dict[str, None] = {}
        self._start, self._is_noisy = time.time(), False

    def add_pair(self, number: int, pair: dict[str, Any]) -> None:
        """Keep two tables under a number."""
        frames = [_frame(table, pair["dtypes"]) for table in pair["tables"]]
        self._pairs[number] = frames, pair["sought"]

    def trace(
        self, table: Any, dtypes: dict[str, str], epsilon: float, seed: int, script: Any
    ) -> tuple[Any, str | None, dict[str, Any]]:
        """One traced run: its quantities, what it raised, and its steps."""
        frame = _frame(table, dtypes)
        self._reseed(seed)
        out, report = traced(lambda: self._call_on(frame, epsilon), self._known, seed, script)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            quantities = Reading(out, []).quantities
        return quantities, _describe(out) if isinstance(out, BaseException) else None, report

    def run(
        self, number: int, side: int, epsilon: float, seed: int, code: str | None
    ) -> tuple[Any, dict[str, str], str | None]:
        """One run: its quantities, what was not read, and what it raised.

        With `code`, a list of expressions in `out`, their values stand for the quantities.
        """
        self._reseed(seed)
        out = self._call_on(self._pairs[number][0][side].copy(), epsilon)
        draw = np.random.random()  # noqa: NPY002
        self._resets, self._last_draw = self._resets + (draw == self._last_draw), draw
        raised = _describe(out) if isinstance(out, BaseException) else None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if code is not None:
                return self._compiled(f"lambda out: {code}")(out), {}, raised
            reading = Reading(out, self._pairs[number][1], self._start)
        if not self._is_noisy:
            earlier = self._first.setdefault((number, side, epsilon), reading.quantities)
            self._is_noisy = earlier != reading.quantities
        return reading.quantities, reading.unread, raised

    def _compiled(self, code: str) -> Any:
        if code not in self._code:
            self._code[code] = eval(code, _SCOPE)
        return self._code[code]

    def facts(self) -> dict[str, Any]:
        """What the report says of the target besides the verdict."""
        return {
            "call": self._call,
            "warnings": list(self._warnings),
            "is_noisy": self._is_noisy,
            "reseeds": self._resets > self._runs / 4 > 1,
            "versions": f"Python {sys.version.split()[0]}, NumPy {np.__version__}, "
            f"pandas {pd.__version__}",
        }

    def _reseed(self, seed: int) -> None:
        if self._runs in _SEARCHES:  # A library may be imported during a call.
            self._generators = self._find()
        self._runs += 1
        reseed(self._generators, seed)

    def _call_on(self, table: Any, epsilon: float) -> Any:
        call, process = self._compiled(f"lambda f, table, epsilon: f({self._call})"), os.getpid()
        with warnings.catch_warnings(record=True) as caught:
            try:
                out = call(self._function, table, epsilon)
                if isinstance(out, Iterator) and not isinstance(out, io.IOBase):
                    out = list(islice(out, LONGEST + 1))
            except (Exception, SystemExit) as error:
                out = error
        if os.getpid() != process:
            os._exit(0)  # A forked child must not answer as well.
        for each in caught[: max(0, 5 - len(self._warnings))]:
            if not issubclass(each.category, (DeprecationWarning, FutureWarning, ResourceWarning)):
                self._warnings[f"{each.category.__name__}: {each.message}"] = None
        return out


def _frame(table: Any, dtypes: dict[str, str]) -> Any:
    rows = [[math.nan if x is None else x for x in row] for row in table]
    return pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)


def _convention(function: Any, delta: float) -> str:
    """The arguments of a call, as code."""
    if not callable(function):
        raise UnusableError("The target cannot be called. Name a function name(table, epsilon).")
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return "table, epsilon"
    names = list(signature.parameters)
    named: dict[str, Any] = {}
    if "delta" in names[2:]:
        named["delta"] = delta
    if "rng" in names[2:] and signature.parameters["rng"].default is signature.empty:
        named["rng"] = "np.random.default_rng(np.random.randint(2**31, size=4))"
    if "epsilon" in names[2:] or (
        names[1:2] == ["epsilon"] and signature.parameters["epsilon"].kind.name == "KEYWORD_ONLY"
    ):
        named["epsilon"] = "epsilon"
        named.update({"delta": delta} if "delta" in names else {})
    given = ["table"] if "epsilon" in named else ["table", "epsilon"]
    remedy = "With a schema it is called as name(table, epsilon), and gets delta if it takes that."
    if names[1:2] == ["n"] and "epsilon" not in named:
        raise UnusableError(f"The target takes {signature}, as for --pairs. {remedy}")
    try:
        signature.bind(*given, **named)
    except TypeError as error:
        raise UnusableError(
            f"The target takes {signature}, which does not fit. {remedy}"
        ) from error
    return ", ".join([*given, *(f"{name}={value}" for name, value in named.items())])


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename != __file__ and frame.filename[0] != "<"]
    place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    return f"{type(error).__name__}: {str(error)[:300]}{place}"


def _load(name: TargetName) -> tuple[Any, str | None]:
    """The target and its module's file."""
    try:
        module = name.import_module(alone=True)
    except (Exception, SystemExit) as error:
        raise UnusableError(
            f"{name.place} could not be imported by {sys.executable}: {_describe(error)}. Install "
            "what it needs there, or name the library's own interpreter with --python."
        ) from None
    try:
        return name.find_in(module), getattr(module, "__file__", None)
    except LookupError as error:
        raise UnusableError(str(error)) from None


def serve(requests: Any, answers: Any) -> None:
    """Load the target that the first request names, and then call the methods of its `Runner`."""
    waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:  # The parent is gone, and nothing that the target started may outlive it.
            if sys.platform != "win32" and os.getpgrp() == os.getpid():
                os.killpg(os.getpid(), signal.SIGKILL)
            os._exit(2)

    def answer(result: Any, failure: str | None = None) -> None:
        message = pickle.dumps((result, failure), 4)
        answers.write(b"\n%b%d\n%b" % (MARK, len(message), message))
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    target, delta = waiting.get()[1]
    try:
        function, file = _load(TargetName.parse(target))
        runner = Runner(function, delta, all_generators)
    except UnusableError as error:
        return answer(None, str(error))
    answer(file)
    while True:
        method, arguments = waiting.get()
        answer(getattr(runner, method)(*arguments))

"""Reach the target's `Runner`: in this process, or in a child that may be another interpreter."""

import contextlib
import io
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import count
from pathlib import Path
from typing import IO, Any

import numpy as np

from proofs_as_tests.audit.calls.dispatch import MechanismError
from proofs_as_tests.audit.calls.generators import generators_of, reseeded
from proofs_as_tests.audit.neighbours.cases import Case, Draw, Request
from proofs_as_tests.audit.neighbours.columns import Column
from proofs_as_tests.audit.neighbours.tables import Pair, Table
from proofs_as_tests.audit.outputs.batches import Batch, first_unread
from proofs_as_tests.audit.outputs.descriptions import Key, in_words, quantity
from proofs_as_tests.audit.trace.runs import Call, Run, Script
from proofs_as_tests.processes.child import Child, EndedError, find_interpreter
from proofs_as_tests.processes.pool import SETTINGS, START_SECONDS
from proofs_as_tests.targets.importer import TargetName
from proofs_as_tests.targets.loader import absolute
from proofs_as_tests.targets.plain import printable
from spec.errors import InputError

_ANCHOR_ATTENTION = 8
_MARK = b"privlearn-answer "
_NO_PANDAS = "A target gets its table as a pandas data frame"

# The pipes move to private descriptors before anything can print or read. Our folders then become
# packages with private names, so that the child needs no privlearn and sees none of it.
_START = """
import os, sys, types
if sys.version_info < (3, 8):
    sys.exit("The target's interpreter must be Python 3.8 or later.")
pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.dont_write_bytecode = True
sys.path[:] = sys.argv[2:] or [place for place in sys.path if place]
for name, folder in ("_privlearn", ""), ("_privlearn.audit", "audit"):
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = [os.path.join(sys.argv[1], folder)]
del sys.argv[1:]
try:
    import pandas
except Exception as error:
    sys.exit("import pandas failed: %s" % error)
from _privlearn.audit.calls.worker import serve
serve(*pipes)
"""


@dataclass(frozen=True)
class Connection:
    """`ask(method, *arguments)` calls the `Runner`. The target is `name` in `module`, or `file`."""

    ask: Callable[..., Any]
    name: str
    module: str | None
    file: str | None
    _numbers: Iterator[int] = field(default_factory=count)

    def case(self, pair: Pair, columns: Sequence[Column], epsilon: float, delta: float) -> Case:
        """Hand over a pair of tables, to be run at `epsilon`."""
        self.ask("add_pair", number := next(self._numbers), pair.for_worker(columns))

        def overspent(factor: float) -> Draw:
            return partial(self._draw, number, pair, factor * epsilon)

        first, second = pair.tables
        attention = _ANCHOR_ATTENTION if pair.anchor else 1
        claim = epsilon, delta, len(pair.new)
        return Case((first, second), overspent(1), *claim, overspent=overspent, attention=attention)

    def traced(self, columns: Sequence[Column], epsilon: float) -> Call:
        """A way to make traced runs at `epsilon`."""

        def call(pair: Pair, table: Table, seed: int, script: Script | None) -> Run:
            return Run.of(*self.ask("trace", table, pair.dtypes(columns), epsilon, seed, script))

        return call

    def _draw(
        self, number: int, pair: Pair, epsilon: float, request: Request
    ) -> Iterator[tuple[Batch, Batch]]:
        wanted, answers = request.wanted, (list[Any](), list[Any]())
        code = wanted and f"[{', '.join(f'read(lambda: {quantity(key).code})' for key in wanted)}]"
        for side, seed in request.runs():
            try:
                answers[side].append(self.ask("run", number, side, epsilon, seed, code or None))
            except MechanismError as error:
                where = f"{len(pair.tables[side])} rows, from the pair with {pair.title}"
                raise MechanismError(f"{error} It was called on {where}.") from None
        yield _batch(answers[0], wanted), _batch(answers[1], wanted)


@lru_cache(maxsize=2**16)
def _shared(key: Key) -> Key:
    """Equal keys as one object, to save memory."""
    return key


def _batch(answers: list[Any], wanted: Sequence[Key] | None) -> Batch:
    found = (zip(wanted, each, strict=True) if wanted else each.items() for each, _, _ in answers)
    readings = [{_shared(key): x for key, x in each if x == x} for each in found]
    unread = {in_words(path): what for _, each, _ in answers for path, what in each.items()}
    errors = [error for _, _, error in answers if error]
    empty = np.empty((0, len(answers)))
    return Batch(empty, readings=readings, unread=first_unread(unread), errors=errors)


@contextlib.contextmanager
def in_this_process(function: Any, delta: float, seed: int) -> Iterator[Connection]:
    """The generators that the runs reseed are put back afterwards."""
    try:
        from proofs_as_tests.audit.calls.worker import Runner, UnusableError
    except ImportError as error:
        raise InputError(f"{_NO_PANDAS}, but {error}. Install it: pip install pandas") from None
    try:
        runner = Runner(function, delta, partial(generators_of, function))
    except UnusableError as error:
        raise MechanismError(printable(str(error))) from None

    def ask(method: str, *arguments: Any) -> Any:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            return getattr(runner, method)(*arguments)

    name = getattr(function, "__qualname__", "")
    module = sys.modules.get(getattr(function, "__module__", ""))
    is_named = getattr(module, name, None) is function
    with reseeded(function, seed, restore=True):
        yield Connection(ask, name, None, getattr(module, "__file__", None) if is_named else None)


@contextlib.contextmanager
def in_a_child(
    target: str, python: str | os.PathLike[str] | None, delta: float, timeout: float
) -> Iterator[Connection]:
    """A call that takes over `timeout` seconds, or that ends the child, raises `MechanismError`."""
    named = TargetName.parse(absolute(target))
    program = sys.executable if python is None else find_interpreter(os.fspath(python))
    if program is None:
        raise InputError(
            f"There is no interpreter {printable(str(python))}. Name that of the library's "
            "environment, such as .venv/bin/python."
        )
    paths = [str(entry) for entry in sys.path if entry] if python is None else []
    try:
        words = [program, "-c", _START, str(Path(__file__).parents[2]), *paths]
        child = Child(words, _read_answer, environment=os.environ | SETTINGS, leads=True)
    except OSError as error:
        raise InputError(f"{program} cannot be run: {error.strerror}. Name a Python.") from None

    def ask(method: str, *arguments: Any) -> Any:
        seconds = START_SECONDS if method == "load" else timeout
        try:
            result, failure = pickle.loads(
                child.exchange(pickle.dumps((method, arguments), 4), seconds)
            )
        except TimeoutError:
            raise MechanismError(
                f"The target did not return within {seconds:g} seconds, so it seems to hang. "
                "If it is only slow, raise the timeout."
            ) from None
        except EndedError as error:
            remedy = "Call the target by itself in that interpreter, to find out why."
            if method == "load" and "import pandas failed" in str(error):
                remedy = f"{_NO_PANDAS}. Install it there, as by: {program} -m pip install pandas"
            raise MechanismError(printable(f"{program} {error}. {remedy}")) from None
        if failure:
            raise MechanismError(printable(failure))
        return result

    try:
        file = ask("load", ":".join(named), delta)
        yield Connection(ask, named.attribute, None if named.file else named.place, file)
    finally:
        child.stop()


def _read_answer(stream: IO[bytes]) -> bytes:
    """The next answer. Whatever the interpreter printed as it started is passed over."""
    while line := stream.readline():
        if line.startswith(_MARK):
            return stream.read(int(line.removeprefix(_MARK)))
    return b""

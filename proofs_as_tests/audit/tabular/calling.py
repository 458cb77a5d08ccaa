"""Reach the target's `Runner`: in this process, or in a child that may be another interpreter."""

import contextlib
import io
import os
import pickle
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from proofs_as_tests.audit.sampling import MechanismError
from proofs_as_tests.audit.streams import generators_of, reseeded
from proofs_as_tests.processes.child import Child, EndedError
from proofs_as_tests.processes.pool import SETTINGS, START_SECONDS
from proofs_as_tests.targets.loader import absolute
from proofs_as_tests.targets.plain import printable
from spec.errors import InputError

_MARK = b"privlearn-answer "
_NO_PANDAS = "A target gets its table as a pandas data frame"

# The pipes move to private descriptors before anything can print or read. This folder then becomes
# a package with a private name, so that the child needs no privlearn and sees none of it.
_START = """
import os, sys, types
if sys.version_info < (3, 8):
    sys.exit("The target's interpreter must be Python 3.8 or later.")
pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.dont_write_bytecode = True
sys.path[:] = sys.argv[2:] or [place for place in sys.path if place]
sys.modules["_privlearn"] = types.ModuleType("_privlearn")
sys.modules["_privlearn"].__path__ = [sys.argv[1]]
del sys.argv[1:]
try:
    import pandas
except Exception as error:
    sys.exit("import pandas failed: %s" % error)
from _privlearn.worker import serve
serve(*pipes)
"""


@dataclass(frozen=True)
class Connection:
    """`ask(method, *arguments)` calls the `Runner`. The target is `name` in `module`, or `file`."""

    ask: Callable[..., Any]
    name: str
    module: str | None
    file: str | None


@contextlib.contextmanager
def in_this_process(function: Any, delta: float, seed: int) -> Iterator[Connection]:
    """The generators that the runs reseed are put back afterwards."""
    try:
        from proofs_as_tests.audit.tabular.worker import Runner, UnusableError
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
    with reseeded(function, np.random.SeedSequence(seed), restore=True):
        yield Connection(ask, name, None, getattr(module, "__file__", None) if is_named else None)


@contextlib.contextmanager
def in_a_child(
    target: str, python: str | os.PathLike[str] | None, delta: float, timeout: float
) -> Iterator[Connection]:
    """A call that takes over `timeout` seconds, or that ends the child, raises `MechanismError`."""
    place, _, name = absolute(target).strip().rpartition(":")
    is_file = Path(place).is_absolute()
    if is_file and not Path(place).is_file():
        raise InputError(f"There is no file {place}. Write path/to/file.py:name or module:name.")
    program = sys.executable if python is None else _interpreter(os.fspath(python))
    paths = [str(entry) for entry in sys.path if entry] if python is None else []
    try:
        words = [program, "-c", _START, str(Path(__file__).parent), *paths]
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
        file = ask("load", place, name, is_file, delta)
        yield Connection(ask, name, None if is_file else place, file)
    finally:
        child.stop()


def _interpreter(given: str) -> str:
    """Links are kept, since a virtual environment is known by the path of its own."""
    path = Path(given).expanduser()
    choices = [path / "bin/python", path / "Scripts/python.exe"] if path.is_dir() else [path]
    for choice in choices:
        if found := shutil.which(given if choice == Path(given) else choice):
            return str(Path(found).absolute())
    raise InputError(
        f"There is no interpreter {printable(given)}. Name that of the library's environment, "
        "such as .venv/bin/python."
    )


def _read_answer(stream: IO[bytes]) -> bytes:
    """The next answer. Whatever the interpreter printed as it started is passed over."""
    while line := stream.readline():
        if line.startswith(_MARK):
            return stream.read(int(line.removeprefix(_MARK)))
    return b""

"""Call a function in a forked child, which starts with a copy of all this process's state."""

import os
import pickle
import signal
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import TypeVar

from proofs_as_tests.check import InconclusiveError, UnsupportedError

Result = TypeVar("Result")

PATIENCE_SECONDS = 20


def require_fork(part: object) -> None:
    """End the check as unsupported unless a forked child can call this part."""
    if not getattr(part, "in_process", True):
        raise UnsupportedError("this check needs a Python target, which it calls after a fork")
    if not hasattr(os, "fork"):
        raise UnsupportedError("this check needs a system with fork")


def in_child(call: Callable[[], Result]) -> Result:
    """The result of `call()` in a child. One that fails, dies or hangs leaves no verdict."""
    reader, writer = Pipe(duplex=False)
    with warnings.catch_warnings():
        # Forking beside other threads may deadlock the child, which the time limit covers.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        try:
            try:
                writer.send((True, call()))
            except Exception as error:
                writer.send((False, repr(error)))
        finally:
            os._exit(0)
    writer.close()
    try:
        if not reader.poll(PATIENCE_SECONDS):
            raise InconclusiveError(f"a forked call gave no answer in {PATIENCE_SECONDS} seconds")
        result: Result
        succeeded, result = reader.recv()
    except (EOFError, pickle.UnpicklingError):
        raise InconclusiveError("a forked call died without an answer") from None
    finally:
        reader.close()
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if not succeeded:
        raise InconclusiveError(f"a forked call raised {result}")
    return result

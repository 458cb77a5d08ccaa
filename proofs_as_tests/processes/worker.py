"""A worker of the pool: reads calls from standard input, and writes what came of each."""

import gc
import os
import pickle
import pkgutil
import queue
import signal
import sys
import threading
from typing import IO


def framed(message: bytes) -> bytes:
    """The message after its length."""
    return len(message).to_bytes(8) + message


def read_frame(stream: IO[bytes]) -> bytes:
    """The next message, or nothing if the stream ends before the message does."""
    size = int.from_bytes(stream.read(8))
    message = stream.read(size)
    return message if len(message) == size else b""


def serve(prepare: str) -> None:
    """Call the function named `prepare`, and then what the parent sends, until it goes away.

    The two pipes move to private descriptors first, so that a target that prints or reads cannot
    disturb them. What it prints joins standard error.
    """
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    pkgutil.resolve_name(prepare)()
    gc.freeze()  # The imports leave a great many objects, which no collection need go through.
    gc.set_threshold(20_000)
    while True:
        answers.write(framed(pickle.dumps(_outcome(calls.get()))))
        answers.flush()


def _outcome(message: bytes) -> tuple[object, Exception | None]:
    try:
        call = pickle.loads(message)
    except Exception as error:
        return None, pickle.PicklingError(repr(error))
    try:
        return call(), None
    except Exception as error:
        return None, error


def _listen(requests: IO[bytes], calls: "queue.SimpleQueue[bytes]") -> None:
    """Pass calls on. If the parent is killed, end this process and all that the target started."""
    try:
        while message := read_frame(requests):
            calls.put(message)
    finally:
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(2)

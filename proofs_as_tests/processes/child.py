"""A child process that answers each request on its standard input, within a time limit."""

import contextlib
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO

KEPT_BYTES = 600


class EndedError(Exception):
    """The child will not answer. The message, a verb phrase, says how it ended and what it said."""


def find_interpreter(given: str) -> str | None:
    """A program, or the Python of an environment's folder. A link is kept: it marks which one."""
    path = os.path.expanduser(given)  # noqa: PTH111, as Path.expanduser raises for ~nobody
    for choice in (Path(path, "bin/python"), Path(path, "Scripts/python.exe"), path):
        if found := shutil.which(choice):
            return str(Path(found).absolute())
    return None


class Child:
    """Threads do the waiting, so that neither a silent child nor a noisy one blocks its parent.

    `read` takes one answer from the child's output, and returns nothing at its end. A child that
    `leads` gets a process group, which is stopped with it. Its standard error is ours if `echo`,
    and otherwise only the end of it is kept.
    """

    def __init__(
        self,
        words: Sequence[str],
        read: Callable[[IO[bytes]], bytes],
        *,
        environment: Mapping[str, str] | None = None,
        leads: bool = False,
        echo: bool = False,
    ) -> None:
        self._process = subprocess.Popen(
            words,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if echo else subprocess.PIPE,
            env=environment,
            start_new_session=leads,
        )
        self.stopped, self.last_output, self._leads = False, b"", leads
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._drainer = threading.Thread(target=self._drain, daemon=True)
        self._drainer.start()
        threading.Thread(target=self._relay, args=(read,), daemon=True).start()

    def exchange(self, request: bytes, seconds: float | None) -> bytes:
        """The answer to one request. Raises `TimeoutError` or `EndedError`."""
        self._requests.put(request)
        try:
            if answer := self._answers.get(timeout=seconds):
                return answer
            status = self._process.wait(timeout=2)
        except queue.Empty:
            raise TimeoutError from None
        except subprocess.TimeoutExpired:
            raise EndedError("closed its standard output") from None
        how = f"exited with status {status}"
        if status < 0:
            how = f"was killed by signal {-status} ({signal.strsignal(-status)})"
        self._drainer.join(timeout=1)
        said = self.last_output.decode(errors="replace").strip()
        raise EndedError(f"{how}; its last output was: {said}" if said else how)

    def stop(self) -> None:
        """Kill it. An exchange that is under way, or that begins now, ends at once."""
        if not self.stopped:
            self.stopped = True
            self._requests.put(b"")
            self._answers.put(b"")
            with contextlib.suppress(OSError):
                if self._leads and sys.platform != "win32":
                    os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        self._process.wait()

    def _relay(self, read: Callable[[IO[bytes]], bytes]) -> None:
        requests, answers = self._process.stdin, self._process.stdout
        assert requests is not None and answers is not None
        with contextlib.suppress(OSError), requests, answers:
            while request := self._requests.get():
                with contextlib.suppress(OSError):  # What it printed before it left is still read.
                    requests.write(request)
                    requests.flush()
                self._answers.put(read(answers))

    def _drain(self) -> None:
        if (pipe := self._process.stderr) is not None:
            with pipe:
                while chunk := os.read(pipe.fileno(), 1 << 16):
                    self.last_output = (self.last_output + chunk)[-KEPT_BYTES:]

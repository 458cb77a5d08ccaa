"""Run jobs here, in worker processes or on any `concurrent.futures` executor."""

import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from proofs_as_tests.audit.sampling import MechanismError
from spec.errors import InputError

Tag = TypeVar("Tag")
Result = TypeVar("Result")

_MOST_DEFAULT_WORKERS = 8
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Pool:
    """Keeps `workers` jobs running on `executor`, or runs them here if there is none."""

    executor: Executor | None
    workers: int
    timeout: float

    def run(self, jobs: Iterable[tuple[Tag, Callable[[], Result]]]) -> Iterator[tuple[Tag, Result]]:
        """Results in the order of the jobs. A job is taken only when a worker is free for it."""
        if self.executor is None:
            yield from ((tag, job()) for tag, job in jobs)
            return
        remaining = iter(jobs)
        pending: deque[tuple[Tag, Future[Result]]] = deque()
        try:
            while True:
                running = [future for _, future in pending if not future.done()]
                # Finished jobs wait behind a slow one, but not without limit.
                room = min(self.workers - len(running), 16 * self.workers - len(pending))
                if room > 0 and (following := next(remaining, None)) is not None:
                    pending.append((following[0], self.executor.submit(following[1])))
                elif not pending:
                    return
                elif pending[0][1].done():
                    tag, future = pending.popleft()
                    yield tag, future.result()
                elif not wait(running, self.timeout, FIRST_COMPLETED).done:
                    raise MechanismError(
                        f"The mechanism did not return within {self.timeout:g} seconds, so it "
                        "seems to hang. If it is only slow, raise the timeout."
                    )
        except (BrokenExecutor, pickle.PicklingError) as error:
            raise _lost(error) from error
        finally:
            for _, future in pending:
                future.cancel()


@contextmanager
def open_pool(executor: Executor | None, workers: int | None, timeout: float) -> Iterator[Pool]:
    """The caller's executor, no executor for 0 workers, or else processes of our own."""
    if executor is None and workers == 0:
        with threadpool_limits(1):
            yield Pool(None, 1, timeout)
        return
    import loky  # unlike the standard pool it sends closures, and can end a worker that hangs

    workers = workers or min(loky.cpu_count(), _MOST_DEFAULT_WORKERS)
    if executor is not None:
        yield Pool(executor, workers, timeout)
        return
    own = loky.ProcessPoolExecutor(
        workers, env=_ONE_THREAD, initializer=_prepare_worker, initargs=(os.getpid(),)
    )
    try:
        yield Pool(own, workers, timeout)
    finally:
        own.shutdown(kill_workers=True)


def _prepare_worker(parent: int) -> None:
    """Keep the mechanism's prints out of the results, and never outlive the audit."""
    os.dup2(2, 1)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _lost(error: Exception) -> InputError:
    if isinstance(error, pickle.PicklingError) or "un-serialize" in str(error):
        return InputError(
            "The mechanism or its inputs could not be sent to a worker process. "
            "Name it as a TARGET (file.py:name), or run in this process with workers=0."
        )
    codes = [line for line in str(error).splitlines() if "exit codes" in line]
    return MechanismError(
        "A worker process died while running the mechanism: it crashed, exited or ran out of "
        f"memory. {' '.join(codes)} Call the mechanism by itself to find out which."
    )

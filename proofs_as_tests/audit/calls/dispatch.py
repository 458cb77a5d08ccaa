"""Hand out jobs: to this process, to the pool, or to any `concurrent.futures` executor."""

import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import TypeVar

from threadpoolctl import threadpool_limits

from proofs_as_tests.processes.child import EndedError
from proofs_as_tests.processes.pool import Pool
from spec.errors import InputError

Tag = TypeVar("Tag")
Result = TypeVar("Result")

_MOST_DEFAULT_WORKERS = 8


class MechanismError(InputError):
    """The mechanism raised, hung, crashed or broke its contract, so there is no verdict."""


@dataclass(frozen=True)
class Dispatch:
    """Keeps `workers` jobs running on `executor`, or runs them here if there is none."""

    executor: Executor | None = None
    workers: int = 1
    timeout: float | None = None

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
        except pickle.PicklingError as error:
            raise InputError(
                "The mechanism or its inputs could not be sent to a worker process. "
                "Name it as a TARGET (file.py:name), or run in this process with workers=0."
            ) from error
        except (BrokenExecutor, EndedError) as error:
            how = error if isinstance(error, EndedError) else "crashed, exited or ran out of memory"
            raise MechanismError(
                f"A worker process died while running the mechanism: it {how}. "
                "Call the mechanism by itself to find out why."
            ) from error
        finally:
            for _, future in pending:
                future.cancel()


@contextmanager
def dispatching(
    executor: Executor | None, workers: int | None, timeout: float
) -> Iterator[Dispatch]:
    """The caller's executor, no executor for 0 workers, or else processes of our own."""
    if executor is None and workers == 0:
        with threadpool_limits(1):
            yield Dispatch()
        return
    from loky import cpu_count  # unlike that of `os`, it heeds a container's share of the cores

    workers = workers or min(cpu_count(), _MOST_DEFAULT_WORKERS)
    with Pool(workers, None, echo=True) if executor is None else nullcontext(executor) as used:
        yield Dispatch(used, workers, timeout)

"""The cap on time. Work is planned in calls, and the clock has no say until the cap is reached."""

import math
import signal
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

clock = time.monotonic


class TooSlowError(BaseException):
    """Ends a call that would use up the time. A mechanism's `except Exception` lets it through."""


class Cap:
    """At most `seconds` from now. Once it has `bitten`, the same seed may give other evidence."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self.bitten, self._start = seconds, False, clock()

    def restart(self) -> None:
        """Count the seconds from now."""
        self._start = clock()

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return clock() - self._start

    @property
    def share(self) -> float:
        """The share of the time that has passed."""
        return self.elapsed / self.seconds

    def reached(self, share: float = 1) -> bool:
        """Whether this share of the time has passed. Ask only where that cuts planned work."""
        is_over = self.share >= share
        self.bitten |= is_over
        return is_over

    def limited(self, call: Callable[[], Result], seconds: float | None) -> Result:
        """Make the call, and raise `TooSlowError` after `seconds` if a timer is free for that."""
        is_free = hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]
        if seconds is None or not is_free or threading.current_thread() != threading.main_thread():
            return call()

        def ring(*_: object) -> None:
            self.bitten = True
            raise TooSlowError

        before = signal.signal(signal.SIGALRM, ring)
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
        try:
            return call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, before)

    def __str__(self) -> str:
        return f"cut short by the cap of {self.seconds:g} seconds"

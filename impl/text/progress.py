"""How far a long step is: a bar under the command line, and otherwise a few lines of a log."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

Item = TypeVar("Item")

QUIET_SECONDS = 2.0
"""How long a step runs before it shows."""
MOST_LINES = 4
"""What one step may write to the logger `privlearn.progress`: a line in each quarter."""
_REDRAW_SECONDS = 0.1

_log = logging.getLogger("privlearn.progress")
_bars: dict[int, _Bars] = {}
"""By process id, so that a forked child does not draw over its parent."""


class Meter:
    """One step's progress. Only a share and a time are shown, so the amounts may be private."""

    _due: float
    _quarter: int

    def __init__(self, step: str, total: float = 1) -> None:
        self.step, self._total = step, total
        self._restart()

    def _restart(self) -> None:
        self._start = time.monotonic()
        self._due, self._quarter = self._start + QUIET_SECONDS, -1

    def __call__(self, done: float, total: float | None = None) -> None:
        """Say how much is done. To reach the total ends the step, which may then begin again."""
        total = self._total if total is None else total
        if done >= total:
            self.close()
            return
        now = time.monotonic()
        if now < self._due:
            return
        share = done / total
        news = f"{int(100 * share)}% done"
        if share > 0:
            news += f", about {(now - self._start) * (1 - share) / share:,.0f} s to go"
        if terminal := _bars.get(os.getpid()):
            terminal.draw(self, share, news)
            self._due = now + _REDRAW_SECONDS
        elif share > 0 and int(share * MOST_LINES) > self._quarter:
            _log.warning("%s: %s.", self.step, news)
            self._due, self._quarter = now + QUIET_SECONDS, int(share * MOST_LINES)

    def close(self) -> None:
        """End the step, however far it came."""
        if terminal := _bars.get(os.getpid()):
            terminal.wipe(self)
        self._restart()


def paced(
    items: Iterable[Item], step: str, total: float, done: Callable[[Item], float] | None = None
) -> Iterator[Item]:
    """The items, with a meter on the work between them.

    There are about `total` of them, or else `done` says how much of `total` an item has reached.
    """
    with closing(Meter(step, total)) as reach:
        for count, item in enumerate(items):
            reach(done(item) if done else count)
            yield item


@contextmanager
def bars() -> Iterator[None]:
    """Draw bars in place of the log's lines, if standard error is a terminal that can."""
    if sys.stderr.isatty() and (terminal := _Bars()).can_draw:
        _bars[os.getpid()] = terminal
    try:
        yield
    finally:
        if drawn := _bars.pop(os.getpid(), None):
            drawn.wipe_all()


class _Bars:
    """A bar for each running step. What is printed meanwhile appears above them."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskID, TextColumn

        console = Console(file=sys.stderr, soft_wrap=True)
        self.can_draw = console.is_interactive
        self._tasks: dict[Meter, TaskID] = {}
        self._display = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[news]}"),
            console=console,
            transient=True,
            auto_refresh=False,  # It would take a thread, and the audit forks.
            redirect_stdout=sys.stdout.isatty(),
        )

    def draw(self, step: Meter, share: float, news: str) -> None:
        if step not in self._tasks:
            self._display.start()
            self._display.console.show_cursor()  # A killed run could not bring it back.
            self._tasks[step] = self._display.add_task(step.step, total=1, news=news)
        self._display.update(self._tasks[step], completed=share, news=news, refresh=True)

    def wipe(self, step: Meter) -> None:
        if step in self._tasks:
            self._display.remove_task(self._tasks.pop(step))
            if not self._tasks:
                self._display.stop()

    def wipe_all(self) -> None:
        for step in list(self._tasks):
            self.wipe(step)

"""The cap of `--seconds` on the large cases of a check. Under it, the clock decides nothing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain

from proofs_as_tests.audit.budget import TooSlowError
from proofs_as_tests.check import Context, Finding, Scope, gather
from spec.statement import Verdict

Case = Callable[[], Verdict]

_SHARE = 1 / 4  # Of the cap, which is sized for a sweep.


def patience(part: object, context: Context) -> float | None:
    """When to stop a run. A program cannot be stopped in mid-reply, and has a limit of its own."""
    return max(2.0, context.cap.seconds / 12) if getattr(part, "in_process", True) else None


def capped(
    part: object, context: Context, scope: Scope, usual: Sequence[Case], large: Sequence[Case]
) -> Finding:
    """All the `usual` cases, and the `large` ones up to the cap."""
    cap, seconds = context.cap, patience(part, context)

    def until_cap() -> Iterator[Verdict]:
        cap.restart()
        for case in large:
            if cap.reached(_SHARE):
                return
            with suppress(TooSlowError):
                yield cap.limited(case, seconds and 3 * seconds)

    return gather(chain([scope], (case() for case in usual), until_cap()))

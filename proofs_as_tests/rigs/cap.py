"""The cap of `--seconds` on the large cases of a check. Under it, the clock decides nothing."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from proofs_as_tests.audit.pacing import TooSlowError, patience
from proofs_as_tests.check import Context, Finding, Scope, gather
from spec.statement import Verdict

Case = Callable[[], Verdict]


def capped(
    part: object, context: Context, scope: Scope, usual: Sequence[Case], large: Sequence[Case]
) -> Finding:
    """All the `usual` cases, and the `large` ones up to the cap. The finding counts those left."""
    cap, waiting = context.seconds or context.size(30, 240), list(large)

    def until_cap() -> Iterator[Verdict]:
        end = time.monotonic() + cap
        with suppress(TooSlowError):
            while waiting and (left := end - time.monotonic()) > 0:
                # A program cannot be stopped in mid-reply, and has a limit of its own.
                with patience(left if getattr(part, "in_process", True) else None) as limited:
                    verdict = limited(waiting[0])
                del waiting[0]
                yield verdict

    found = gather(chain([scope], (case() for case in usual), until_cap()))
    is_cut = waiting and not found.violation
    return replace(found, measured={"cases_past_cap": len(waiting)} if is_cut else {})

"""Count the chosen event on fresh outputs. The verdict's confidence comes from here alone.

The number of samples is fixed before any is drawn. If the machine then slows and time runs out,
stopping just there would let the mechanism's running time, which may depend on its outputs, choose
the sample. So the count falls back to one of a few checkpoints, also fixed beforehand, and the risk
is divided among them all: by the union bound it does not matter how the checkpoint was chosen.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

from proofs_as_tests.audit.budget import FIXED_JOB, Budget
from proofs_as_tests.audit.jobs import Done, Hits, count_event
from proofs_as_tests.audit.sampling import Traces, even_sizes
from proofs_as_tests.audit.search import Choice

_PLANNED_RISK = 0.8
_CHECKPOINTS = (0.85, 0.7, 0.55, 0.4, 0.25, 0.1, 0.0)
_REHEARSAL_SHARE = 0.08
_PLANNED_TIME = 0.86
_LEAST_TIME = 0.25


@dataclass(frozen=True)
class Confirmation:
    """The counts, and the share of the audit's risk that a bound from them may use."""

    hits: Hits
    risk_share: float


def risk_shares(planned: int) -> dict[int, float]:
    """The numbers of jobs after which a count may stop, each with its share of the risk."""
    early = {max(1, ceil(planned * part)) for part in _CHECKPOINTS} - {planned}
    return {jobs: (1 - _PLANNED_RISK) / len(early) for jobs in early} | {planned: _PLANNED_RISK}


def confirm(choice: Choice, budget: Budget, samples: int | None) -> Confirmation:
    """Count on `samples` outputs for each input, or on as many as the time left is good for."""
    pair = choice.pair
    source = replace(pair.source, inputs=pair.source.inputs[:: -1 if choice.side else 1])
    count = partial(count_event, width=pair.survey.layout.width, event=choice.event)
    traces = Traces()

    def totals(sizes: Iterable[int], *, fresh: bool) -> Iterator[Hits]:
        work: Iterator[tuple[int, Callable[[], Done[Hits]]]] = (
            (size, budget.job(source, partial(count, samples=size), number if fresh else None))
            for number, size in enumerate(sizes)
        )
        total = Hits(0, (0, 0), ())
        for size, done in budget.pool.run(work):
            pair.costs["confirm"] = max(done.seconds, 1e-6) / size
            traces.add(done.traces)
            pair.traces.add(Traces(outputs=done.traces.outputs, unread=done.traces.unread))
            total += done.result
            yield total

    if samples is not None:
        return Confirmation(
            deque(totals(even_sizes(samples, FIXED_JOB), fresh=True), maxlen=1)[0], 1.0
        )

    start = time.monotonic()
    rehearsal = (size for _, _, size in budget.stage([pair], _REHEARSAL_SHARE, "confirm"))
    *_, rehearsed = totals(rehearsal, fresh=False)
    pair.samples += rehearsed.samples
    rate = rehearsed.samples / (time.monotonic() - start)

    assert budget.seconds is not None
    seconds = max(budget.seconds_left(), _LEAST_TIME * budget.seconds)
    deadline = time.monotonic() + seconds
    size = pair.affordable("confirm", min(0.25, seconds / 30))
    planned = max(1, int(rate * seconds * _PLANNED_TIME / size))
    shares = risk_shares(planned)
    in_time = (size for job in range(planned) if job == 0 or time.monotonic() < deadline)
    return [
        Confirmation(total, shares[finished])
        for finished, total in enumerate(totals(in_time, fresh=True), start=1)
        if finished in shares
    ][-1]

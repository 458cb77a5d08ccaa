"""Share out an audit's seconds or samples among stages, pairs and jobs."""

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

from proofs_as_tests.audit.dispatch import Dispatch
from proofs_as_tests.audit.jobs import Done, Survey, run_job
from proofs_as_tests.audit.sampling import Sampler, Source, Traces, even_sizes

Result = TypeVar("Result")

FIXED_JOB = 2**18
"""The most samples of a job under a fixed number of samples, whatever the number of workers."""
_JOB_SECONDS = 0.25


@dataclass(eq=False)
class Pair:
    """A pair under test. `costs` are the seconds a sample took in each kind of job."""

    source: Source
    survey: Survey
    traces: Traces
    costs: dict[str, float] = field(default_factory=dict)
    samples: int = 0

    def affordable(self, kind: str, seconds: float) -> int:
        """The samples that a job can draw in this time; never so few that overhead rules."""
        guess = self.survey.cost + 1e-7 * (2 + self.survey.layout.width)
        return max(2, self.survey.last_call // 4, int(seconds / self.costs.get(kind, guess)))

    def record(self, kind: str, samples: int, done: Done[Result]) -> Result:
        """Take note of a finished job, and return its result."""
        self.traces.add(done.traces)
        self.costs[kind] = max(done.seconds, 1e-6) / samples
        self.samples += samples
        return done.result


@dataclass
class Budget:
    """Either `seconds` of wall time or a total of `samples`. With samples, no clock has a say."""

    pool: Dispatch
    seed: int
    seconds: float | None
    samples: int | None
    start: float
    _shared_out: float = 0.0
    _part: int = 1
    _jobs: Iterator[int] = field(default_factory=itertools.count)

    def job(
        self, source: Source, work: Callable[[Sampler], Result], number: int | None = None
    ) -> Callable[[], Done[Result]]:
        """`work` bound to a stream of its own. Numbered jobs never share one with the search."""
        key = (0, next(self._jobs)) if number is None else (self._part, number)
        return partial(run_job, work, source, self.seed, key)

    def part(self, share: float, *, is_last: bool = False) -> "Budget":
        """A share of the effort, with streams of its own. The last of two gets the time left."""
        part = replace(self, start=time.monotonic(), _shared_out=0.0, _part=3 if is_last else 2)
        if self.samples is not None:
            return replace(part, samples=int(self.samples * share))
        assert self.seconds is not None
        left = self.seconds_left() * (1 if is_last else share)
        return replace(part, seconds=max(left, self.seconds * share / 2))

    def seconds_left(self) -> float:
        """The time until the audit should end."""
        assert self.seconds is not None
        return self.start + self.seconds - time.monotonic()

    def is_overdue(self, share: float) -> bool:
        """Whether more than this share of the time has gone."""
        return self.seconds is not None and self.seconds_left() < (1 - share) * self.seconds

    def stage(
        self,
        pairs: Sequence[Pair],
        share: float,
        kind: str,
        opening: Callable[[Pair], int] | None = None,
    ) -> Iterator[tuple[Pair, str, int]]:
        """The jobs of a stage, as (pair, kind, samples on each input), in turn for each pair.

        It uses `share` of what the earlier stages left. With `opening`, each pair's first job is
        of the kind "grow", and is as large as the stage and `opening(pair)` allow.
        """
        if self.samples is not None:
            each = max(2, int(self.samples * (1 - self._shared_out) * share / (2 * len(pairs))))
            self._shared_out += (1 - self._shared_out) * share
            for pair in pairs:
                first = min(each, opening(pair)) if opening else 0
                if first:
                    yield pair, "grow", first
                yield from (
                    (pair, kind, size) for size in even_sizes(each - first, FIXED_JOB) if size > 1
                )
            return
        seconds = max(0.0, self.seconds_left()) * share
        end = time.monotonic() + seconds
        each_pair = seconds * min(1, self.pool.workers / len(pairs))
        for pair in pairs if opening else ():
            assert opening is not None
            yield pair, "grow", min(opening(pair), pair.affordable("grow", each_pair / 2))
        slot = min(_JOB_SECONDS, each_pair / 4)
        for turn, pair in enumerate(itertools.cycle(pairs)):
            if time.monotonic() + slot / 2 > end and (opening or turn >= len(pairs)):
                return
            yield pair, kind, pair.affordable(kind, slot)

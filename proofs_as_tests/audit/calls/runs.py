"""Every run is made here, in jobs whose sizes and seeds follow from the calls so far."""

import hashlib
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from proofs_as_tests.audit.budget import Cap, TooSlowError
from proofs_as_tests.audit.calls.dispatch import Dispatch, MechanismError
from proofs_as_tests.audit.neighbours.cases import Case, Draw, OneRunAudit, Request
from proofs_as_tests.audit.outputs.batches import Batch, first_unread
from proofs_as_tests.audit.outputs.descriptions import Key
from proofs_as_tests.audit.outputs.features import ENTRIES, cell_of

Result = TypeVar("Result")
Work = Callable[[Iterator[tuple[Batch, Batch]]], Result]

TOO_SLOW = "a run took too long"
_LARGEST_JOB = 2**18
_GROWTH = 12  # A job has at most this share of the calls so far, so that it overruns a cap little.
_WATCHED_OUTPUTS, _SURPRISES = 256, 32


@dataclass
class Notes:
    """What the runs of a case showed besides their outputs.

    `raised` of them raised, at first `error`. `outputs` has digests of up to two different ones.

    `openings` and `constants` are marks of calls for many outputs, by side, which independent
    outputs match with probability under 2^−64. The first are digests of calls that varied a lot,
    and must all differ. The second are the values of calls that did not vary, and must all agree.
    """

    raised: int = 0
    error: str = ""
    width: int = 1
    unread: dict[str, str] = field(default_factory=dict)
    outputs: set[bytes] = field(default_factory=set)
    openings: set[tuple[int, bytes]] = field(default_factory=set)
    constants: set[tuple[int, float]] = field(default_factory=set)

    def see(self, side: int, batch: Batch, *, watch: bool) -> None:
        """Take note of one chunk."""
        new = Notes(len(batch.errors), "".join(batch.errors[:1]), batch.width, dict(batch.unread))
        new.outputs = batch.digests() if len(self.outputs) < 2 else set()
        if watch and batch.size >= 2 * _SURPRISES and not batch.readings:
            cells = cell_of(ENTRIES).of(batch.take(slice(_WATCHED_OUTPUTS)))
            if np.count_nonzero(cells[:-1:2] != cells[1::2]) >= _SURPRISES:
                new.openings = {(side, hashlib.sha256(cells.tobytes()).digest())}
            elif (cells == cells[0]).all():
                new.constants = {(side, float(cells[0]))}
        self.add(new)

    def add(self, other: "Notes") -> None:
        """Take the notes of other runs on the same pair."""
        if self.openings & other.openings:
            raise MechanismError(
                "The mechanism returned the same outputs in two calls, so they are not "
                "independent and no confidence would hold. Do not seed it inside the call: draw "
                "fresh randomness, or take a third argument `rng`."
            )
        self.raised, self.error = self.raised + other.raised, self.error or other.error
        self.width = max(self.width, other.width)
        self.unread = first_unread(self.unread | other.unread)
        self.outputs |= other.outputs if len(self.outputs) < 2 else set()
        self.openings |= other.openings if len(self.openings) < 10_000 else set()
        self.constants |= other.constants
        if len(self.constants) > len({side for side, _ in self.constants}):
            raise MechanismError(
                "The mechanism returned n copies of one output, and other copies in another call. "
                "Draw fresh noise for each of the n outputs."
            )


def _job(draw: Draw, request: Request, work: Work[Result], watch: bool) -> tuple[Result, Notes]:
    notes = Notes()

    def chunks() -> Iterator[tuple[Batch, Batch]]:
        for number, batches in enumerate(draw(request)):
            for side, batch in enumerate(batches):
                notes.see(side, batch, watch=watch and number < 2)
            yield batches

    return work(chunks()), notes


@dataclass
class Runs:
    """`done` is the work so far, in calls of the simplest kind, and `made` the runs of each case.

    No job starts once the share `deadline` of the cap has passed. A case is `refused` if a job in
    this thread takes over `patience` seconds for each run, or all its first runs raise alike.
    `in_bulk` says that one call gives many outputs, which are then watched for independence.
    """

    seed: int
    cap: Cap = field(default_factory=Cap)
    dispatch: Dispatch = field(default_factory=Dispatch)
    patience: float | None = None
    in_bulk: bool = False
    deadline: float = 1.0
    done: float = 0.0
    made: Counter[Case | OneRunAudit] = field(default_factory=Counter)
    notes: dict[Case, Notes] = field(default_factory=dict)
    refused: dict[Case | OneRunAudit, str] = field(default_factory=dict)
    _handed_out: int = 0

    def __post_init__(self) -> None:
        self._first = random.Random(self.seed).getrandbits(62)

    @property
    def is_late(self) -> bool:
        """Whether the cap stops further runs. It allows the first."""
        return bool(self.made) and self.cap.reached(self.deadline)

    @property
    def has_returned(self) -> bool:
        """Whether any run gave an output that was no exception."""
        return any(self.made[case] > notes.raised for case, notes in self.notes.items())

    def request(self, count: int, width: int = 1, wanted: Sequence[Key] | None = None) -> Request:
        """Runs that share no seed with any others."""
        first = self._first + self._handed_out
        self._handed_out += 2 * count
        return Request(count, first, width, wanted)

    def map(
        self, orders: Sequence[tuple[Case, int, Work[Result]]], wanted: Sequence[Key] | None = None
    ) -> Iterator[tuple[Case, int, Result]]:
        """Do each order's work on so many runs on each input, a job at a time and in order."""
        widths = {case: self.notes[case].width for case, _, _ in orders if case in self.notes}

        def jobs() -> Iterator[tuple[tuple[Case, int], Callable[[], Any]]]:
            for case, left, work in orders:
                while left > 0 and case not in self.refused and not self.is_late:
                    most = min(max(2, self._handed_out // (2 * _GROWTH)), _LARGEST_JOB)
                    count = left if left <= most + 1 else most
                    left -= count
                    request = self.request(count, widths.get(case, 1), wanted)
                    job = partial(_job, case.draw, request, work, self.in_bulk)
                    yield (
                        (case, count),
                        partial(self._limited, job, count) if self.patience else job,
                    )

        for (case, count), answer in self.dispatch.run(jobs()):
            self.done += 2 * count * case.weight
            if answer is None:
                self.refused[case] = TOO_SLOW
                continue
            self.made[case] += 2 * count
            notes = self.notes.setdefault(case, Notes())
            notes.add(answer[1])
            if notes.raised == self.made[case] >= 4 and len(notes.outputs) == 1:
                self.refused[case] = notes.error
            yield case, count, answer[0]

    def _limited(self, job: Callable[[], Result], count: int) -> Result | None:
        assert self.patience is not None
        try:
            return self.cap.limited(job, self.patience * (4 + count / 50))
        except TooSlowError:
            return None

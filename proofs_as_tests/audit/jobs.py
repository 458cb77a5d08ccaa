"""The work that goes to a worker. Each job is a function of its arguments and a sampler."""

import reprlib
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from proofs_as_tests.audit.events import Event, Ladder
from proofs_as_tests.audit.outputs import Batch, Floats, Integers, encode, join
from proofs_as_tests.audit.rules import rule_ladders
from proofs_as_tests.audit.sampling import (
    Outputs,
    Sampler,
    Source,
    Traces,
    even_sizes,
    largest_chunk,
    sampling,
)
from proofs_as_tests.audit.scores import Moments, score_ladders
from proofs_as_tests.audit.survey import MOST_COLUMNS, Layout, plan_layout
from proofs_as_tests.audit.tables import Table, table_ladders
from proofs_as_tests.audit.verdict import TOKENS

Result = TypeVar("Result")

_SURVEY_OUTPUTS = 2**14
_SURVEY_ENTRIES = 2**19
_EXAMPLES = 5
_MANY_SYMBOLS = 100
_BRIEF = reprlib.Repr()
_BRIEF.maxlist = _BRIEF.maxtuple = 24
_BRIEF.maxstring = _BRIEF.maxother = 80


@dataclass(frozen=True)
class Done(Generic[Result]):
    """A job's result, how long it took, and the marks of the outputs that it drew."""

    result: Result
    seconds: float
    traces: Traces


def run_job(
    work: Callable[[Sampler], Result], source: Source, seed: int, number: tuple[int, ...]
) -> Done[Result]:
    """Do `work` on the random stream that belongs to the job with this `number`."""
    with sampling(source, np.random.SeedSequence(seed, spawn_key=number)) as sampler:
        start = time.perf_counter()
        result = work(sampler)
        return Done(result, time.perf_counter() - start, sampler.traces)


@dataclass(frozen=True)
class Survey:
    """The layout, and from the last call its size and the seconds for an output on each input.

    `has_fractions` says that some number was not whole, and so has last bits that may leak.
    """

    layout: Layout
    samples: int
    last_call: int
    cost: float
    has_fractions: bool


def survey(sampler: Sampler, *, most: int, seconds: float | None) -> Survey:
    """Draw ever larger chunks until there are enough to choose features, or `seconds` are up."""
    kept: list[Batch] = []
    shifts = _Shifts()
    drawn, size, width, durations = 0, 2, 1, []
    while True:
        start = time.perf_counter()
        batches = sampler.draw(0, size)[1], sampler.draw(1, size)[1]
        durations.append(time.perf_counter() - start)
        width = max(width, *(batch.width for batch in batches))
        shifts.add(batches)
        if drawn * width < _SURVEY_ENTRIES:
            kept += batches
        drawn += size
        # While calls take no longer as they grow, their time is overhead and says nothing.
        growing = durations[-1] > 2 * min(durations) or size == largest_chunk(width)
        late = seconds is not None and sum(durations) > seconds / 2 and growing
        if late or most - drawn < 2 or (width <= MOST_COLUMNS and drawn >= _SURVEY_OUTPUTS):
            break
        size = min(4 * size, largest_chunk(width), most - drawn)
    wide = shifts.standardised() if width > MOST_COLUMNS else None
    pooled = join(kept)
    layout = plan_layout(pooled, wide, low_bits=sampler.source.low_bits)
    for place in np.flatnonzero(np.isnan(pooled.columns).sum(axis=1) >= _MANY_SYMBOLS):
        # Symbols are only ever compared, so one that never recurs says nothing.
        column = pooled.columns[place]
        counts = np.unique(column[np.isnan(column)].view(np.int64), return_counts=True)[1]
        if np.count_nonzero(counts == 1) > 0.9 * counts.sum():
            sampler.traces.unread.setdefault(TOKENS, pooled.form.entry(int(place)))
    has_fractions = bool((pooled.columns > np.floor(pooled.columns)).any())
    return Survey(layout, drawn, size, durations[-1] / size, has_fractions)


class _Shifts:
    """For long outputs: how far each entry's mean moves between the inputs, in deviations."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, 0))

    def add(self, batches: tuple[Batch, Batch]) -> None:
        both, size = join(batches).columns, batches[0].size
        with np.errstate(all="ignore"):
            # A symbol counts by its hash, so that a change in its frequency is a shift too.
            both = np.where(np.isnan(both), both.view(np.int64) % 7 - 3.5, both)
            gaps = both[:, :size] - both[:, size:]
            sums = [gaps.sum(axis=1), (gaps**2).sum(axis=1), np.full(len(gaps), size)]
        self._sums = np.pad(self._sums, ((0, 0), (0, max(0, len(gaps) - self._sums.shape[1]))))
        self._sums[:, : len(gaps)] += sums

    def standardised(self) -> Floats:
        total, squares, count = self._sums
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(total / np.sqrt(squares * count), posinf=0, neginf=0))


@dataclass(frozen=True)
class Knowledge:
    """All that is kept of the outputs seen so far. Its size does not depend on their number."""

    moments: Moments
    tables: tuple[Table, ...]

    def __add__(self, other: "Knowledge") -> "Knowledge":
        tables = tuple(
            mine + theirs for mine, theirs in zip(self.tables, other.tables, strict=True)
        )
        return Knowledge(self.moments + other.moments, tables)


@dataclass(frozen=True)
class Exploration:
    """From `samples` outputs on each input: the ladders' counts, knowledge, and new rules."""

    samples: int
    counts: list[Integers]
    knowledge: Knowledge | None
    rules: list[Ladder]


def explore(
    sampler: Sampler,
    *,
    samples: int,
    layout: Layout,
    ladders: Sequence[Ladder],
    learn: bool,
    grow_for_delta: float | None,
) -> Exploration:
    """Count `ladders` on fresh outputs, and use the same outputs to learn and to grow rules."""
    counts = [np.zeros((2, 2 * len(ladder.cuts)), dtype=np.int64) for ladder in ladders]
    knowledge: Knowledge | None = None
    kept: list[tuple[Batch, Batch]] = []
    for index, batches in enumerate(sampler.both(samples, layout.width)):
        for total, ladder in zip(counts, ladders, strict=True):
            total += [ladder.count(batch) for batch in batches]
        if learn:
            moments = Moments.of(layout.terms, batches, products=index % 8 == 0)
            new = Knowledge(moments, tuple(Table.of(cell, batches) for cell in layout.cells))
            knowledge = new if knowledge is None else knowledge + new
        if grow_for_delta is not None:
            kept.append(batches)
        for batch in batches:
            batch.cache.clear()
    rules = []
    if grow_for_delta is not None:
        whole = join([first for first, _ in kept]), join([second for _, second in kept])
        kept.clear()
        rules = rule_ladders(layout.features, whole, grow_for_delta)
    return Exploration(samples, counts, knowledge, rules)


def fit(layout: Layout, knowledge: Knowledge) -> list[Ladder]:
    """Thresholds on every score that can be learnt from `knowledge`."""
    ladders = score_ladders(layout.terms, knowledge.moments)
    for cell, table in zip(layout.cells, knowledge.tables, strict=True):
        ladders += table_ladders(cell, table)
    return ladders


@dataclass(frozen=True)
class Hits:
    """How often an event came in `samples` outputs on each input, and some outputs in it.

    `needs_last_bits` says that rounding was seen to move outputs into the event or out of it.
    """

    samples: int
    counts: tuple[int, int]
    examples: tuple[str, ...]
    needs_last_bits: bool = False

    def __add__(self, other: "Hits") -> "Hits":
        counts = self.counts[0] + other.counts[0], self.counts[1] + other.counts[1]
        examples, needs = self.examples or other.examples, self.needs_last_bits
        return Hits(self.samples + other.samples, counts, examples, needs or other.needs_last_bits)


def count_event(sampler: Sampler, *, samples: int, width: int, event: Event) -> Hits:
    """Count one event on fresh outputs."""
    counts = [0, 0]
    examples: tuple[str, ...] = ()
    needs_last_bits = False
    for size in even_sizes(samples, largest_chunk(width)):
        for side in (0, 1):
            outputs, batch = sampler.draw(side, size)
            inside = event.holds(batch)
            counts[side] += int(np.count_nonzero(inside))
            if side == 0 and not examples:
                examples = _commonest(outputs, np.flatnonzero(inside)[:40].tolist())
                if examples and sampler.source.low_bits:
                    rounded = event.holds(encode(outputs, low_bits=False))
                    needs_last_bits = bool((rounded != inside).any())
    return Hits(samples, (counts[0], counts[1]), examples, needs_last_bits)


def _commonest(outputs: Outputs, places: Sequence[int]) -> tuple[str, ...]:
    chosen = [outputs[place] for place in places]
    plain = [
        each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in chosen
    ]
    return tuple(text for text, _ in Counter(map(_BRIEF.repr, plain)).most_common(_EXAMPLES))

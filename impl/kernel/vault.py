"""What the parts of one kernel share and hide: the table and the noise. Only answers come out."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from impl.counting import predicates
from impl.counting.source import CountSource, Footing
from impl.kernel.accounting import Allowance
from impl.queries.bits import by_length
from impl.queries.domain import Domain, IndexArray, Workload
from spec import protocols
from spec.errors import InputError
from spec.protocols import NoiseSource
from spec.queries import Query, QueryClass

Integers = NDArray[Any]
"""Exact whole numbers: int64 where they fit, and Python integers otherwise."""

Queries = Workload | Sequence[IndexArray] | Sequence[Query]
"""A whole workload, (m, j) arrays of indicators, or queries of the kernel's class as integers."""


class Entry(NamedTuple):
    """One line of a transcript: what was measured, at what cost, and the noisy answers.

    `asked` has what is needed to read them: the request, and how far one row `moved` it.
    """

    measurement: str
    allowance: Allowance
    answers: Integers
    asked: Mapping[str, Any]


@dataclass(eq=False, repr=False)
class Vault:
    """A table, or only `counts` of one, or neither and a `script` of answers to repeat.

    `pay` is called with the first measurement's allowance before it is drawn, and may refuse it.
    """

    rows: int
    domain: Domain | None
    noise: NoiseSource
    table: CountSource | None = None
    counts: protocols.Counts | None = None
    script: Sequence[Entry] | None = None
    footing: Footing = field(default_factory=Footing)
    pay: Callable[[Allowance], None] | None = None
    transcript: list[Entry] = field(default_factory=list)
    process: int = field(default_factory=os.getpid)

    def __reduce__(self) -> NoReturn:
        raise TypeError("A kernel and its scores hold exact counts, and cannot be pickled.")

    def __post_init__(self) -> None:
        self._counter: Callable[[Any], Any] = cache(self._counts_of)

    def publish(
        self,
        measurement: str,
        allowance: Allowance,
        draw: Callable[[], Iterable[Any]],
        **asked: Any,
    ) -> Integers:
        """The one way out: `draw` reads the table and ends in noise, and its result is kept."""
        if self.pay is not None:
            self.pay(allowance)
            self.pay = None
        if self.script is None:
            answers = integers(draw())
        else:
            expected = self.script[len(self.transcript) :][:1]
            if [entry[:2] for entry in expected] != [(measurement, allowance)]:
                raise InputError(
                    f"The transcript has no {measurement!r} at this cost as entry "
                    f"{len(self.transcript) + 1}. Replay it with the same options and seed."
                )
            answers = expected[0].answers
        answers.flags.writeable = False
        self.transcript.append(Entry(measurement, allowance, answers, asked))
        return answers.copy()

    def exact(self, queries: Queries, kind: QueryClass | None) -> Integers:
        """The counts of the queries, in order, in an array that the caller may change."""
        if isinstance(queries, Workload):
            return np.require(self.source.count_all(queries), requirements="W")
        if isinstance(queries[0], np.ndarray):
            return np.concatenate([self.source.count(block) for block in queries])
        return integers(self._counter(kind)(queries))

    @property
    def source(self) -> CountSource:
        """The table."""
        if self.table is None:
            raise InputError("This kernel holds no table. Open one with Kernel.open.")
        return self.table

    def _counts_of(self, kind: QueryClass | None) -> Callable[[Any], Iterable[int]]:
        if self.counts is not None:
            return self.counts.count
        if kind is None:
            return partial(_monotone, self.source)
        return predicates.counts(self.source.database(), kind).count


def integers(values: Iterable[Any]) -> Integers:
    """An array with room for one more bit in each value."""
    listed = values if isinstance(values, list | np.ndarray) else list(values)
    try:
        array = np.array(listed, dtype=np.int64)
        if array.min(initial=0) > -(2**62) and array.max(initial=0) < 2**62:
            return array
    except OverflowError:
        pass
    return np.array(listed, dtype=object)


def _monotone(table: CountSource, queries: Sequence[Query]) -> Integers:
    """Monotone conjunctions are counted by the table itself, wherever its rows are."""
    found = np.zeros(len(queries), dtype=object)
    for positions, indicators in by_length(queries):
        found[positions] = table.count(indicators).tolist()
    return found

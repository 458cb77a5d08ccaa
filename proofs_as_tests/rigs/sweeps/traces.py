"""Trace a part's noise, on the tables that a search finds under each of a few claims."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from proofs_as_tests.audit.budget import TooSlowError
from proofs_as_tests.audit.calls.generators import generators_of
from proofs_as_tests.audit.neighbours.cases import Case
from proofs_as_tests.audit.neighbours.columns import Column
from proofs_as_tests.audit.neighbours.mutations import Space
from proofs_as_tests.audit.neighbours.settings import Setting
from proofs_as_tests.audit.neighbours.tables import Pair, Table
from proofs_as_tests.audit.trace.climb import FOUND_ATTENTION, Climb, trace
from proofs_as_tests.audit.trace.examiner import OPAQUE
from proofs_as_tests.audit.trace.runs import calls_of
from proofs_as_tests.audit.trace.sheet import Trace
from proofs_as_tests.check import Context
from proofs_as_tests.rigs.cap import patience
from proofs_as_tests.rigs.sweeps.observers import OBSERVERS
from proofs_as_tests.rigs.sweeps.plans import Planner
from spec.database import Database

_SHARE, _LEAST_CALLS = 1 / 50, 16
_CLAIMS = (
    (3, 2, "1"),
    (4, 2, "1"),
    (2, 1, "1/10"),
    (5, 1, "3"),
    (4, 3, "1/4"),
    (6, 2, "1"),
    (1, 1, "1"),
)
_CALLS_A_CLAIM = 40


def traced(
    part: Any, context: Context, arenas: Sequence[tuple[int, float, float, str, Callable[..., Any]]]
) -> tuple[Trace, list[tuple[int, Pair]]]:
    """Each arena has its columns of bits, ε, δ, words for them, and `run(table, seed)`.

    The pairs that are best to sample come with the numbers of their arenas.
    """
    if not getattr(part, "in_process", True):
        return Trace(OPAQUE, reason="it is a program, whose noise is out of sight"), []
    chance, calls = (
        random.Random(context.derive("trace")),
        max(_LEAST_CALLS, _SHARE * context.calls),
    )
    climbs, generators = [], generators_of(part)
    for width, epsilon, delta, words, run in arenas[: max(1, int(calls / _CALLS_A_CLAIM))]:
        space = Space([Column(f"x{i}", (0, 1)) for i in range(width)], chance, sizes=(1, 20_000))
        zeros, ones = (0,) * width, (1,) * width
        starts = [
            space.pair([zeros, ones] * 10, zeros, ones),
            space.pair(space.rows(50), ones, zeros),
        ]
        limited = partial(_limited, context, patience(part, context), run)
        call = calls_of(limited, part, generators)
        climbs.append(Climb.of(call, epsilon, delta, space, starts, _is_aligned, words))
    try:
        found, best = trace(climbs, calls, context.cap)
    except TooSlowError:
        return Trace(OPAQUE, reason="a traced run took too long"), []
    return found, [(climbs.index(climb), pair) for climb, pair in best]


def _limited(context: Context, seconds: float | None, run: Callable[..., Any], *given: Any) -> Any:
    return context.cap.limited(partial(run, *given), seconds)


def trace_part(planner: Planner, context: Context) -> tuple[Trace, list[Case]]:
    """The trace of an oracle, a reduction or a release, and the cases that it suggests."""
    plain = planner.reach.plain
    claims = (replace(plain, columns=d, way=way, epsilon=Fraction(e)) for d, way, e in _CLAIMS)
    settings = list(dict.fromkeys(map(planner.reach.fit, claims)))

    def run(setting: Setting, observer: Any, table: Table, seed: int) -> Any:
        return planner.observe(observer, setting, 1, _database(table), seed)

    arenas = [
        (
            s.columns,
            float(s.epsilon),
            float(s.delta),
            f"ε = {s.epsilon}, way {s.way} on {s.columns} columns",
            partial(run, s, OBSERVERS[planner.name](s)),
        )
        for s in settings
    ]
    found, best = traced(planner.part, context, arenas)
    cases = []
    for number, pair in best:
        first, second = map(_database, pair.tables)
        given = replace(settings[number], rows=first.size, data="traced", given=(first, second))
        cases.append(
            planner.case(replace(given, attention=FOUND_ATTENTION * (1 + 4 * found.stops)))
        )
    return replace(found, part=planner.name), cases


def _database(table: Table) -> Database:
    weights = {
        sum(bool(bit) << at for at, bit in enumerate(row)): n for row, n in Counter(table).items()
    }
    return Database.from_weights(len(table[0]), weights)


def _is_aligned(pair: Pair) -> bool:
    """A database lists its rows in order, so a third kind of row can shift between the two."""
    return len({*pair.common, *pair.old, *pair.new}) <= 2

"""A replaced person: their units, what a whole release pays for them, and sampled outputs."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np

from impl.counting.source import Footing
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.queries.domain import Workload
from impl.releases.making.certification import certify
from impl.releases.making.entry import release
from impl.tables.people import People
from proofs_as_tests.check import Cases, Context, Finding, Scope, example_based, exhaustive
from proofs_as_tests.checks.privacy.memoised import Remembered
from proofs_as_tests.checks.privacy.sampled import EPSILON, audited, sampled_check
from proofs_as_tests.rigs.scripted import RecordedNoise
from spec.database import Database
from spec.statement import all_of, require
from spec.statements.people import check_replaced, check_units

Rows = Sequence[tuple[str, int]]
"""Each row's id, and its two yes/no columns as a number."""


def _columns(rows: Rows) -> dict[str, list[Any]]:
    ids, items = zip(*rows, strict=True)
    return {"id": list(ids), "a": [x & 1 for x in items], "b": [x >> 1 for x in items]}


def _read(rows: Rows, most: int) -> Any:
    return read_table(_columns(rows), person="id", rows_per_person=most)


def _unbounded(rows: Rows, most: int) -> Any:
    """It skips the bound: every row gets the units of one that is kept."""
    return replace(_read(rows, most), weights=np.full(len(rows), People("id", most).units // most))


def _as_rows(rows: Rows, most: int) -> Any:
    """The kernel is not told that a person has several units."""
    table = _read(rows, most)
    return replace(table, footing=Footing())


def _by_position(rows: Rows, most: int) -> Any:
    """A person's rows are bounded only where they are adjacent."""
    runs = np.cumsum([i == 0 or rows[i - 1][0] != id for i, (id, _) in enumerate(rows)])
    return _read([(f"{id}{run}", x) for (id, x), run in zip(rows, runs, strict=True)], most)


@exhaustive("person-units", "person-privacy", subject=_read)
def person_units(read: Any, context: Context) -> Cases:
    """Every person has the same units, on rows that no other person has a say in."""
    longest = context.size(4, 5)
    scope = f"every order of two people's rows, up to {longest} in all, under 4 bounds"
    yield Scope(scope, least=200)
    for most in (1, 2, 3, 12):
        alone: dict[Rows, Counter[Any]] = {}
        shapes = (s for n in range(1, longest + 1) for s in product("pq", repeat=n))
        for ids in (*shapes, "pq" * 13 + "p", "p" * 11):
            for step in (1, 2):
                rows = [(id, i // step % 4) for i, id in enumerate(ids)]
                owns = [tuple(r for r in rows if r[0] == id) for id in sorted(set(ids))]
                for own in set(owns) - alone.keys():
                    alone[own] = Counter(dict(read(own, most).database().entries))
                whole = People("id", most).units
                each = [check_units([x for _, x in o], alone[o], whole, most) for o in owns]
                held = Counter(dict(read(rows, most).database().entries))
                summed = sum((alone[own] for own in owns), Counter[Any]())
                each.append(require(held == summed, f"the sum of its people, {summed}", held))
                yield all_of(each, rows=rows, rows_per_person=most)


@example_based("person-cost", "person-privacy", subject=_read)
def person_cost(read: Any, context: Context) -> Cases:
    """A whole release pays for all that a person moves, and shows nothing of their rows."""
    people = [[0], [3], [1, 2], [0] * 7, [3] * 7, *context.size([], [[2], [0, 3, 3], [1] * 40])]

    def released(method: str, table: Any, **budget: Any) -> str:
        return release(table, way=1, method=method, seed=0, **budget).dumps()

    def certified(table: Any, **budget: Any) -> str:
        return certify(table, synthetic={"a": [0], "b": [0]}, way=1, seed=0, **budget).summary

    yield Scope(f"all pairs of {len(people)} people in a table of two, in ε and in ρ", least=40)
    for most, delta in product((3, 12), ("0", "1e-6")):
        tables = [read([("q", 0), *(("p", x) for x in own), ("q", 0)], most) for own in people]
        pairs = list(combinations(range(len(people)), 2))
        runs: Any = product((partial(released, "independent"), certified), pairs)
        for run, (i, j) in (*runs, (partial(released, "auto"), (3, 4))):
            noises = (first := RecordedNoise(), RecordedNoise(first))
            texts = [
                run(tables[k], epsilon=1, delta=delta, noise=noise)
                for k, noise in zip((i, j), noises, strict=True)
            ]
            budget, calls = Ledger(1, delta).preview(1), [noise.calls for noise in noises]
            verdict = check_replaced(texts, calls, budget.amount, budget.is_pure)
            yield all_of([verdict], person=people[i], replaced_by=people[j], delta=delta)


@sampled_check("person", "person-privacy", subject=_read)
def person_sampled(read: Any, context: Context) -> Finding:
    def once(table: Any, noise: Any) -> list[int]:
        return list(Kernel.open(table, Ledger(EPSILON), noise).counts(Workload(table.domain, 1)))

    pair = Database.from_weights(2, {0: 8, 1: 1}), Database.from_weights(2, {3: 8, 1: 1})
    memories = {
        database: Remembered(partial(once, read([("q", 1), *[("p", item)] * 8], 2)))
        for database, item in zip(pair, (0, 3), strict=True)
    }

    def sampler(database: Database, count: int, rng: np.random.Generator) -> list[Any]:
        noise = ExactNoise.from_seed(int(rng.integers(2**62)))
        return [memories[database].sample(noise) for _ in range(count)]

    found = audited(sampler, pair, context, 6000)
    return replace(found, scope="one person's 8 rows replaced; rare events escape any sampling")


for check, twins in (
    (person_units, [_unbounded, _by_position]),
    (person_cost, [_unbounded, _as_rows]),
    (person_sampled, [_unbounded, _as_rows]),
):
    for twin in twins:
        check.broken(f"{check.id}{twin.__name__.replace('_', '-')}")(twin)

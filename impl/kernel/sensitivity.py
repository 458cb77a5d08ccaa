"""How far replacing one row can move each measurement. Only the queries and the domain are read."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from math import comb, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impl.queries.domain import PLACES, Domain, Workload
from impl.queries.parities import coding
from spec.queries import Query, coordinates

_MOST_CASES = 4096


class Sensitivity(NamedTuple):
    """Bounds on the sum of the absolute changes, and on the sum of their squares."""

    l1: int
    l2_squared: int


def of_workload(workload: Workload) -> Sensitivity:
    """All conjunctions. Each count that changes does so by 1.

    On each set of columns a row satisfies at most one conjunction. The old row leaves one and
    the new row joins one, and a set of 0/1 columns has only one conjunction in all.
    """
    binary, categorical = _column_kinds(workload.domain)
    lengths = range(1, workload.way + 1)
    bound = sum(2 * comb(binary + categorical, j) - comb(binary, j) for j in lengths)
    return Sensitivity(*[min(bound, workload.size)] * 2)


def of_queries(queries: Sequence[Query], domain: Domain | None) -> Sensitivity:
    """Listed counting queries, repeats included. With a `domain` they are monotone conjunctions.

    Any count moves by at most 1. Different conjunctions on the same columns exclude one another,
    so at most two of them move.
    """
    if domain is None or domain.is_binary:
        return Sensitivity(len(queries), len(queries))
    column, by_columns = domain.groups.tolist(), defaultdict(list)
    for query, times in Counter(queries).items():
        by_columns[tuple(column[i] for i in coordinates(query))].append(times)
    moved = sum(sum(sorted(times)[-2:]) for times in by_columns.values())
    return Sensitivity(moved, moved)


def of_tables(count: int) -> Sensitivity:
    """A row is in exactly one cell of a table, so two cells of each table move by 1."""
    return Sensitivity(2 * count, 2 * count)


def of_sums(columns: int) -> Sensitivity:
    """In each column, one bin's sum moves by less than `PLACES`, or two by at most half of it."""
    return Sensitivity(columns * PLACES, columns * PLACES**2)


def of_parities(workload: Workload, weights: Sequence[int], centred: bool) -> Sensitivity:
    """All parities, those of order j multiplied by `weights[j - 1]`."""
    factors = np.array(weights, dtype=object)
    squared = (squared_moves(workload, centred) @ factors**2).max(initial=1)
    # No whole number is above its square.
    return Sensitivity(squared if centred else (absolute_moves(workload) @ factors).max(), squared)


@lru_cache(maxsize=16)
def absolute_moves(workload: Workload) -> NDArray[Any]:
    """For each number of 0/1 columns that flip, the L1 change of each order, if not centred.

    A parity of 0/1 columns moves by 2 when an odd number of them flip. On a set of columns that
    has a categorical one, either two parities move by 1 or one by 2.
    """
    binary, categorical = _column_kinds(workload.domain)
    every, own = (_sums(1, 1, n, workload.way)[0] for n in (binary + categorical, binary))
    return np.asarray(2 * every - own - _sums(1, -1, binary, workload.way))[:, 1:]


@lru_cache(maxsize=16)
def squared_moves(workload: Workload, centred: bool) -> NDArray[Any]:
    """The squared L2 change of each order, in cases among which is one as bad as any real one.

    In one column, the codes of two rows have the inner product u if they agree and v if not. On a
    set of columns the inner products multiply, so the squared change is 2 · (∏ u − ∏ (u or v)).
    Columns with one (u, v) are alike, so a case says how many of each kind change. If that makes
    too many cases, two kinds become one whose range holds both: a sum of such products is linear in
    each column, so it is least at an end of each range, and a wider range can only lower it.
    """
    kinds: Counter[tuple[int, int]] = Counter()
    for attribute in workload.domain.attributes:
        s, t = coding(attribute, centred)
        u = (s - t) ** 2 + (attribute.width - 1) * t * t
        kinds[u, -t * (s - t) if attribute.levels is None else u - s * s] += 1
    unchanged = _cases(kinds, workload.way, slice(1))
    while len(kinds) > 1 and prod(n + 1 for n in kinds.values()) > _MOST_CASES:
        one, other = sorted(kinds)[-2:]
        columns = kinds.pop(one) + kinds.pop(other)
        kinds[other[0], min(one[1], other[1])] += columns
    return np.asarray(2 * (unchanged - _cases(kinds, workload.way, slice(None))))[:, 1:]


def _cases(kinds: Counter[tuple[int, int]], way: int, changed: slice) -> NDArray[Any]:
    """`_sums` over all the columns, for each way to pick how many of each kind have `changed`."""
    cases = _sums(1, 1, 0, way)
    for (u, v), columns in kinds.items():
        own = _sums(u, v, columns, way)[changed]
        cases = np.array([(cases[:, j::-1] @ own.T[: j + 1]).ravel() for j in range(way + 1)]).T
    return cases


def _sums(u: int, v: int, n: int, way: int) -> NDArray[Any]:
    """At [k, j], the sum of all products of j among n numbers, of which k are v and the rest u."""

    def total(k: int, j: int) -> int:
        return sum(comb(k, i) * v**i * comb(n - k, j - i) * u ** (j - i) for i in range(j + 1))

    return np.array([[total(k, j) for j in range(way + 1)] for k in range(n + 1)], dtype=object)


def _column_kinds(domain: Domain) -> tuple[int, int]:
    """The numbers of 0/1 columns and of categorical columns."""
    binary = sum(attribute.levels is None for attribute in domain.attributes)
    return binary, len(domain.attributes) - binary

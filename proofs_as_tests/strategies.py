"""Hypothesis strategies that go for the hard cases on purpose.

Those are one row, all rows equal, weights beyond 64 bits, lopsided distributions, and thresholds
that sit exactly on an answer or exactly a margin away from one.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

from hypothesis import strategies as st

from spec.database import Database
from spec.queries import Conjunctions, Parities, Query, QueryClass

# 2^53 + 1 and 2^60 + 1 lose their low bit in a float, and 10^20 does not fit in 64 bits.
HUGE_WEIGHTS = (2**53 + 1, 2**60 + 1, 10**20)


@cache  # Hypothesis validates each new strategy, which takes longer than a draw.
def items(columns: int) -> st.SearchStrategy[int]:
    """Any row."""
    return st.integers(0, 2**columns - 1)


@cache
def databases(columns: int, *, distinct: int = 5, huge: bool = True) -> st.SearchStrategy[Database]:
    """One row, one row repeated, or up to `distinct` different rows with any weights."""
    weights: st.SearchStrategy[int] = st.integers(1, 12)
    if huge:
        weights = st.one_of(weights, st.integers(1, 10**6), st.sampled_from(HUGE_WEIGHTS))
    mixed = st.dictionaries(items(columns), weights, min_size=2, max_size=max(2, distinct))
    shapes = {
        "one row": st.dictionaries(items(columns), st.just(1), min_size=1, max_size=1),
        "all equal": st.dictionaries(items(columns), weights, min_size=1, max_size=1),
    }
    return (
        st.sampled_from(["one row", "all equal", *["mixed"] * 4])
        .flatmap(lambda shape: shapes.get(shape, mixed))
        .map(lambda chosen: Database.from_weights(columns, chosen))
    )


def every_database(columns: int, most_rows: int) -> Iterator[Database]:
    """For exhaustive checks: all the databases up to this size, the smallest first."""
    for rows in range(1, most_rows + 1):
        for chosen in combinations_with_replacement(range(2**columns), rows):
            yield Database.from_rows(columns, chosen)


@st.composite
def adjacent_databases(
    draw: st.DrawFn, columns: int, *, huge: bool = True
) -> tuple[Database, Database]:
    """Two that differ in a row; often by its complement, which moves the most counts."""
    database, everything = draw(databases(columns, huge=huge)), 2**columns - 1
    old = draw(st.sampled_from([item for item, _ in database.entries]))
    flipped = draw(st.just(everything) | st.integers(1, everything))
    return database, database.replace(old, old ^ flipped)


@st.composite
def query_classes(draw: st.DrawFn, most_columns: int = 4) -> QueryClass:
    """Monotone or general conjunctions, or parities, on a few columns."""
    columns = draw(st.integers(1, most_columns))
    way = draw(st.integers(1, columns))
    choices: list[QueryClass] = [
        Conjunctions(columns, way),
        Conjunctions(columns, min(way, 2), general=True),
        Parities(columns),
    ]
    return draw(st.sampled_from(choices))


def queries(query_class: QueryClass) -> st.SearchStrategy[Query]:
    """A query of a class that is small enough to list."""
    return st.sampled_from(list(query_class))


@cache
def proportions(least: Fraction = Fraction(1, 20)) -> st.SearchStrategy[Fraction]:
    """A value for α, β or γ, from `least` to 1."""
    return st.integers(0, 20).map(lambda step: 1 - (1 - least) * Fraction(step, 20))


def rationals(numbers: str) -> list[Fraction]:
    """The rationals that spaces separate."""
    return [Fraction(number) for number in numbers.split()]


@cache
def among(numbers: str) -> st.SearchStrategy[Fraction]:
    """One of these rationals."""
    return st.sampled_from(rationals(numbers))


def epsilons() -> st.SearchStrategy[Fraction]:
    """Privacy parameters, among them ones that no float equals and ones with a scale under 1."""
    return among("1 1/2 1/10 2/3 3 50")


def thresholds(
    answers: Sequence[Fraction], offsets: Sequence[Fraction] = ()
) -> st.SearchStrategy[Fraction]:
    """A threshold in [0, 1): on an answer, one of `offsets` to either side of it, or anywhere."""
    shifts = [Fraction(0), *offsets, *(-offset for offset in offsets)]
    edges = sorted({a + shift for a in answers for shift in shifts if 0 <= a + shift < 1})
    anywhere = st.integers(0, 23).map(lambda step: Fraction(step, 24))
    return st.sampled_from(edges) | anywhere if edges else anywhere

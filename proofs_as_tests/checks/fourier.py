"""The Fourier facts, against the full transform."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import Any

import numpy as np
from hypothesis import strategies as st
from sympy import Abs, Rational, Symbol

from impl.reduction.learners.sieve import Subspace
from proofs_as_tests import strategies
from proofs_as_tests.check import Cases, Context, Scope, exhaustive, for_all, property_based, proved
from spec import fourier
from spec.database import Database
from spec.distributions import Distribution
from spec.formulas import rows
from spec.intervals import exact_value
from spec.queries import Query
from spec.solver import Claim
from spec.statement import Verdict
from spec.statements.fourier import check_correlation, check_search, check_spectrum


@property_based("parity-spectrum-transform", "parity-spectrum", subject=fourier.parity_spectrum)
def parity_spectrum_transform(closed_form: Any, context: Context) -> Cases:
    """The closed form is the full transform."""
    yield Scope("up to 5 columns, with any weights")
    cases, examples = st.integers(1, 5).flatmap(strategies.databases), context.size(40, 1000)
    yield from for_all(context, cases, lambda D: check_spectrum(D, closed_form(D)), examples)


@parity_spectrum_transform.broken("parity-spectrum-transform-falsified")
def _shares_as_spectrum(database: Database) -> dict[int, Fraction]:
    """The rows' coefficients are positive."""
    return {item: abs(value) for item, value in fourier.parity_spectrum(database).items()}


@exhaustive("parity-correlation-small", "parity-correlation", subject=fourier.LEAST_CORRELATION)
def parity_correlation_small(bound: Any, context: Context) -> Cases:
    """Some row's parity, or the constant, correlates."""
    most, sizes = context.size((3, (3,)), (4, (2, 3, 4)))
    supports = [s for count in (*sizes, 8) for s in combinations(range(8), count)]
    laws = list(map(Distribution.uniform, supports[:: context.size(5, 1)]))
    least = {size: exact_value(bound, {rows: size}) for size in range(1, most + 1)}
    scope = f"every threshold of up to {most} parities on 3 columns, on a list of distributions"
    yield Scope(scope, least=500)
    for database in strategies.every_database(3, most):
        for needed, law in product(range(1, database.size + 1), laws):
            yield check_correlation(
                database, Fraction(needed, database.size), law, least[database.size]
            )


parity_correlation_small.falsified("The correlation is 1/2 whatever n.", Rational(1, 2))


@proved(
    "parity-correlation-proof",
    "parity-correlation",
    fourier.LEAST_CORRELATION,
    given="that the threshold is the sign of that odd sum",
)
def parity_correlation_proof(bound: Any) -> Iterator[Claim]:
    """The integer sum has weight at most 2n + 1."""
    needed, best = Symbol("m", integer=True, nonnegative=True), Symbol("c", positive=True)
    # f·(n − 2m + 1 − Σχ_u) ≥ 1 at every query, so the weighted correlations add up to 1 or more.
    yield Claim(
        "the best of the correlations is at least the bound",
        (needed <= rows + 1, best * (rows + Abs(rows - 2 * needed + 1)) >= 1),
        best >= bound,
    )


parity_correlation_proof.falsified("The constant's weight is left out.", 1 / rows)


@property_based("parity-search-transform", "parity-search", subject=Subspace)
def parity_search_transform(subspace: Any, context: Context) -> Cases:
    """The Sieve's search finds what the full transform does."""
    length = 5

    def checker(case: tuple[dict[int, int], int, int]) -> Verdict:
        terms, dimension, seed = case
        cube = range(1 << length)
        values = [sum(w * fourier.character(u, q) for u, w in terms.items()) for q in cube]
        space = subspace(length, np.random.default_rng(seed))
        for _ in range(dimension):
            space.double()
        found = space.heavy(np.array(values, dtype=np.float64)[space.queries()], 1)
        return check_search(values, length, found)

    items = strategies.items(length)
    small = st.dictionaries(items, st.integers(-3, 3), max_size=3)
    terms = st.builds(lambda s, u, w: s | {u: w}, small, items, st.sampled_from([-19, 12, 19]))
    cases = st.tuples(terms, st.integers(0, 6), st.integers(0, 1000))
    yield Scope("sums of up to 4 parities on 5 bits, and subspaces of up to 6 directions")
    yield from for_all(context, cases, checker, context.size(60, 1500))


@parity_search_transform.broken("search-reversed-bits")
class _Reversed(Subspace):
    """It reverses the bits."""

    def heavy(self, values: Any, most: int) -> list[Query]:
        return [int(f"{term:0{self.length}b}"[::-1], 2) for term in super().heavy(values, most)]

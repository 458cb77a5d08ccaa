"""b(n, γ, β) with explicit constants, for the learners of sections 5 and 6.

One argument gives both bounds. A fixed hypothesis that errs on more than γ of the mass errs on at
most γ/2 of m draws with probability under exp(−γm/8), by Chernoff's bound. So a learner that always
reaches γ/2 on its examples, with a hypothesis from a set H fixed beforehand, meets Definition 3.5
under every distribution once m ≥ (8/γ)·ln(|H|/β).

The bounds poly(d, n, 1/γ) of Theorem 6.2 and d^polylog of Theorem 6.4 have no constants here.
"""

from fractions import Fraction
from functools import lru_cache

from sympy import Symbol, log

from spec import degrees
from spec.formulas import beta, gamma, query_count
from spec.intervals import round_up
from spec.queries import Conjunctions

log_hypotheses = Symbol("lnH", positive=True)
monomials = Symbol("N", positive=True, integer=True)

OCCAM_EXAMPLES = 8 * (log_hypotheses + log(1 / beta)) / gamma
# H is every function on Q. This holds for any class, and owes nothing to its structure.
LISTED_EXAMPLES = OCCAM_EXAMPLES.subs(log_hypotheses, query_count * log(2))
# H is the halfspaces over N ≤ |Q| monomials: at most (e·|Q|/N)^N functions, by Sauer's lemma.
HALFSPACE_EXAMPLES = OCCAM_EXAMPLES.subs(
    log_hypotheses, monomials * (1 + log(query_count) - log(monomials))
)


@lru_cache(maxsize=256)
def listed_examples(queries: int, error: Fraction, failure: Fraction) -> int:
    """`LISTED_EXAMPLES` for |Q| = `queries`, γ = `error` and β = `failure`."""
    return round_up(LISTED_EXAMPLES, {query_count: queries, gamma: error, beta: failure})


@lru_cache(maxsize=256)
def halfspace_examples(terms: int, queries: int, error: Fraction, failure: Fraction) -> int:
    """`HALFSPACE_EXAMPLES` for N = `terms`: the bound of Theorem 5.10."""
    return round_up(
        HALFSPACE_EXAMPLES,
        {monomials: min(terms, queries), query_count: queries, gamma: error, beta: failure},
    )


@lru_cache(maxsize=256)
def sufficient_degree(queries: Conjunctions, rows: int) -> int:
    """A degree at which every `rows`-threshold of these conjunctions is a PTF (5.3 and 5.9)."""
    way = max(1, min(queries.way, queries.bits))
    return min(degrees.sparse_degree(way, rows), degrees.cube_degree(queries.bits, rows))

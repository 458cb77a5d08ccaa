"""b(n, γ, β) with explicit constants, for the learners of sections 5 and 6.

Two bounds come from counting. A fixed hypothesis that errs on more than γ of the mass errs on at
most γ/2 of m draws with probability under exp(−γm/8), by Chernoff's bound. So a learner that always
reaches γ/2 on its examples, with a hypothesis from a set H fixed beforehand, meets Definition 3.5
under every distribution once m ≥ (8/γ)·ln(|H|/β).

The bounds of Theorems 6.2 and 6.4 are those of a booster that takes small steps. It needs only a
θ such that, however the queries are weighed, some parity in reach correlates with the labels by θ.
`spec.statements.parity_vote` has the argument.
"""

from fractions import Fraction
from functools import lru_cache

from sympy import Min, Symbol, ceiling, log, sqrt

from spec import degrees
from spec.degrees import columns as d
from spec.formulas import beta, gamma, query_count
from spec.formulas import rows as n
from spec.fourier import LEAST_CORRELATION
from spec.intervals import round_up
from spec.limits import MAX_LISTED, MAX_MONOMIALS
from spec.queries import Conjunctions, ball_size

log_hypotheses = Symbol("lnH", positive=True)
monomials = Symbol("N", positive=True, integer=True)
correlation = Symbol("theta", positive=True)
gates = Symbol("M", positive=True, integer=True)
depth = Symbol("ell", positive=True, integer=True)
tail_constant = Symbol("C_LMN", positive=True)

OCCAM_EXAMPLES = 8 * (log_hypotheses + log(1 / beta)) / gamma
# H is every function on Q. This holds for any class, and owes nothing to its structure.
LISTED_EXAMPLES = OCCAM_EXAMPLES.subs(log_hypotheses, query_count * log(2))
# H is the halfspaces over N ≤ |Q| monomials: at most (e·|Q|/N)^N functions, by Sauer's lemma.
HALFSPACE_EXAMPLES = OCCAM_EXAMPLES.subs(
    log_hypotheses, monomials * (1 + log(query_count) - log(monomials))
)

# The booster on queries of d bits: its steps, and examples that judge every vote of so many steps.
VOTE_STEPS = 33 / (gamma * correlation**2)
VOTE_DEVIATION = gamma * correlation / 16
VOTE_EXAMPLES = 2 * ((d + 2) * (VOTE_STEPS + 1) * log(2) + log(4 / beta)) / VOTE_DEVIATION**2

# The Sieve: the points with which one search succeeds at least half the time, and the searches.
# A subspace has under twice those points, on d + 1 copies, and the searches are rounded up.
SEARCH_POINTS = 22 * (d + 1) / (gamma * correlation) ** 2
SEARCHES = 4 * VOTE_STEPS + 8 * log(2 / beta)
SIEVE_QUERIES = (VOTE_EXAMPLES + 2 * (d + 1) * SEARCH_POINTS * (SEARCHES + 1)).subs(
    correlation, LEAST_CORRELATION
)

# The AC0 learner, over the N parities up to a degree beyond which each row's function has Fourier
# weight at most CIRCUIT_TAIL. For M gates in depth ℓ, Linial, Mansour and Nisan (1993) bound the
# weight beyond degree t by 2M·2^(−t^(1/ℓ)/C). We have not derived their C, so it stays a symbol.
CIRCUIT_TAIL = 3 * (gamma * LEAST_CORRELATION) ** 2 / 128
CIRCUIT_DEGREE = Min(
    d, ceiling((tail_constant * log(2 * gates / CIRCUIT_TAIL) / log(2)) ** depth), evaluate=False
)
LOW_DEGREE_CORRELATION = LEAST_CORRELATION / (2 * sqrt(monomials))
LOW_DEGREE_EXAMPLES = VOTE_EXAMPLES.subs(correlation, LOW_DEGREE_CORRELATION)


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


def ptf_examples(
    terms: int,
    queries: int,
    error: Fraction,
    failure: Fraction,
    most_terms: float = MAX_MONOMIALS,
) -> int:
    """The PTF learner's b(n, γ, β), where a sufficient degree has `terms` monomials.

    The bound of Theorem 5.10 is earned only by a linear program over all of them. With more than
    `most_terms`, the learner fits its examples by listing exceptions, and has the bound from |Q|.
    """
    if terms > most_terms or 2 * terms >= queries:
        return listed_examples(queries, error, failure)
    bound = halfspace_examples(terms, queries, error, failure)
    # The bound from |Q| exceeds |Q|, and is slow to work out for a vast class.
    return bound if bound < queries else min(bound, listed_examples(queries, error, failure))


@lru_cache(maxsize=256)
def sieve_queries(bits: int, size: int, error: Fraction, failure: Fraction) -> int:
    """`SIEVE_QUERIES` for d = `bits` and n = `size`: the bound of Theorem 6.2."""
    return round_up(SIEVE_QUERIES, {d: bits, n: size, gamma: error, beta: failure})


def parity_queries(bits: int, size: int, error: Fraction, failure: Fraction) -> int:
    """The Sieve's b(n, γ, β): that of Theorem 6.2, or the one from |Q| if Q can be listed."""
    if bits < MAX_LISTED.bit_length():
        return listed_examples(1 << bits, error, failure)
    return sieve_queries(bits, size, error, failure)


@lru_cache(maxsize=256)
def low_degree_examples(
    bits: int, degree: int, size: int, error: Fraction, failure: Fraction
) -> int:
    """`LOW_DEGREE_EXAMPLES` for the parities up to `degree`: the bound of Theorem 6.4."""
    values = {d: bits, monomials: ball_size(bits, degree), n: size}
    return round_up(LOW_DEGREE_EXAMPLES, {**values, gamma: error, beta: failure})


@lru_cache(maxsize=256)
def sufficient_degree(queries: Conjunctions, rows: int) -> int:
    """A degree at which every `rows`-threshold of these conjunctions is a PTF (5.3 and 5.9)."""
    way = max(1, min(queries.way, queries.bits))
    return min(degrees.sparse_degree(way, rows), degrees.cube_degree(queries.bits, rows))

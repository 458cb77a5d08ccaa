"""Polynomials that pick out one point: Claim 5.4, equation 14, and Corollary 5.5."""

import math
from collections.abc import Sequence
from fractions import Fraction

from sympy import Function, ceiling, sqrt

from spec import degrees
from spec.chebyshev import Polynomial, j, values
from spec.intervals import at_most
from spec.least_degree import LeastDegree
from spec.multilinear import Multilinear
from spec.queries import Conjunctions, Item
from spec.statement import Holds, NotMet, Statement, Verdict, Violated, require


def check_spike(polynomial: Polynomial, k: int, error: Fraction, degree: int) -> Verdict:
    """Whether the polynomial is 1 at k, within `error` of 0 below k, and of at most this degree."""
    if not 0 < error < 1:
        return NotMet("the error is outside (0, 1)")
    *below, top = values(polynomial, k)
    if top != 1:
        return Violated("s(k) = 1", str(top), {"k": k, "error": error})
    for point, value in enumerate(below):
        if abs(value) > error:
            witness = {"k": k, "error": error, "j": point, "s(j)": value}
            return Violated(f"|s({point})| at most {error}", f"{float(abs(value)):.4g}", witness)
    observed = polynomial.degree()
    return require(observed <= degree, f"degree at most {degree}", observed, k=k, error=error)


def check_low_degree_spike(polynomial: Polynomial, k: int, error: Fraction) -> Verdict:
    """Claim 5.4, against both the degree that `spec.degrees` promises and its closed form."""
    if not 0 < error < 1:
        return NotMet("the error is outside (0, 1)")
    degree, _ = degrees.spike_plan(k, error)
    if not at_most(degree, degrees.SPIKE_DEGREE, {degrees.way: k, degrees.error: error}):
        return Violated(f"at most {degrees.SPIKE_DEGREE}", str(degree), {"k": k, "error": error})
    return check_spike(polynomial, k, error, degree)


def check_powered_spike(polynomial: Polynomial, k: int, error: Fraction) -> Verdict:
    """Equation 14, whose degree is ⌈√k⌉·⌈log₂(1/error)⌉."""
    power = 0
    while error > 0 and 2**power * error < 1:
        power += 1
    return check_spike(polynomial, k, error, degrees.ceil_sqrt(Fraction(k)) * power)


def extrapolation(nodes: Sequence[int], k: int) -> Fraction:
    """Σ|λ_i|: the most that a polynomial of degree below len(nodes), within ±1 there, is at k."""
    weights = (math.prod(Fraction(k - y, x - y) for y in nodes if y != x) for x in nodes)
    return sum((abs(Fraction(weight)) for weight in weights), Fraction(0))


def check_least_degree(certificate: LeastDegree, k: int, error: Fraction) -> Verdict:
    """Whether the degree is reached by the polynomial, and the nodes rule out any lower one."""
    verdict = check_spike(certificate.polynomial, k, error, certificate.degree)
    if verdict != Holds():
        return verdict
    nodes = sorted(set(certificate.nodes))
    witness = {"k": k, "error": error, "nodes": nodes}
    if len(nodes) < certificate.degree or not set(nodes) <= set(range(k)):
        return Violated(f"{certificate.degree} different nodes below k", str(nodes), witness)
    reach = error * extrapolation(nodes, k)
    return require(
        reach < 1,
        f"nodes that keep any polynomial of degree {certificate.degree - 1} under 1 at k",
        f"they allow it {float(reach):.4g}",
        **witness,
    )


def check_item_polynomial(
    polynomial: Multilinear, item: Item, queries: Conjunctions, error: Fraction
) -> Verdict:
    """Corollary 5.5, on every query of B_k."""
    if not 0 < error < 1:
        return NotMet("the error is outside (0, 1)")
    witness = {"u": item, "queries": queries, "error": error}
    for query in queries:
        value, counts = polynomial(query), queries.holds(query, item)
        if value != 1 if counts else abs(value) > error:
            expected = "exactly 1" if counts else f"at most {error} in size"
            return Violated(expected, str(value), {**witness, "q": query})
    degree, _ = degrees.spike_plan(queries.way, error)
    observed = polynomial.degree
    return require(observed <= degree, f"degree at most {degree}", observed, **witness)


_k, _chebyshev = degrees.way, Function("C_r")
_ERROR = "k ≥ 1 and 0 < η < 1. The paper writes ε for η."

STATEMENTS = (
    Statement(
        "claim-5.4",
        "Spike polynomial",
        (_ERROR,),
        "Some polynomial s of degree O(√(k·log(1/η))) has s(k) = 1 and |s(j)| ≤ η at j = 0, ..., "
        "k−1. The paper cites this order; the construction here reaches it with the constant 3.",
        check_low_degree_spike,
        {"degree": degrees.SPIKE_DEGREE},
        code=("spec.chebyshev.spike", "spec.degrees.spike_plan"),
    ),
    Statement(
        "equation-14",
        "Chebyshev power",
        (_ERROR, "C_r is the Chebyshev polynomial of degree r = ⌈√k⌉."),
        "This power of C_r meets Claim 5.4 but for its degree, which is ⌈√k⌉·⌈log₂(1/η)⌉.",
        check_powered_spike,
        {
            "s(j)": (_chebyshev(j / _k * (1 + 1 / _k)) / _chebyshev(1 + 1 / _k)) ** degrees.POWER,
            "r": ceiling(sqrt(_k)),
        },
        code=("spec.chebyshev.powered_spike",),
        mended="The logarithm is to base 2. The paper names no base.",
    ),
    Statement(
        "least-degree",
        "Least degree of a spike",
        (_ERROR,),
        "The least degree that Claim 5.4 allows is computed exactly. A polynomial shows that it is "
        "enough, and a set of interpolation nodes shows that one less is not.",
        check_least_degree,
        code=("spec.least_degree.least_degree",),
        beyond_paper=True,
    ),
    Statement(
        "corollary-5.5",
        "Polynomial for one row",
        (_ERROR, "u is any row."),
        "A polynomial A_u of the degree of Claim 5.4 is exactly 1 on the queries of B_k that u "
        "satisfies, and at most η in size on the others.",
        check_item_polynomial,
        {"degree": degrees.SPIKE_DEGREE},
        code=("spec.ptf.item_polynomial",),
    ),
)

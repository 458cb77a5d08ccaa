"""Claim 5.4, equation 14 and Corollary 5.5: the polynomials are built, and their degree proved."""

import dataclasses
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from sympy import And, Eq, Rational, Symbol, ceiling, log, sqrt, symbols

from proofs_as_tests.check import Cases, Context, Scope, exhaustive, proved
from spec import degrees
from spec.chebyshev import Polynomial, halving_spike, powered_spike, spike
from spec.intervals import round_up
from spec.least_degree import LeastDegree, least_degree
from spec.multilinear import Multilinear
from spec.ptf import item_polynomial
from spec.queries import Conjunctions
from spec.solver import Claim
from spec.statement import Verdict
from spec.statements import chebyshev as statements

_ERRORS = tuple(map(Fraction, ("9/10", "1/2", "1/3", "1/10", "1/100", "1/1000", "1/1000000")))
# Only a large k with a small error makes the construction place roots beside the spike.
_LARGE = ((64, Fraction(1, 1000)), (100, Fraction(1, 10**7)), (200, Fraction(1, 10**12)))
_NATURAL_POWER = ceiling(log(1 / degrees.error))


def _on_grid(
    construct: Any, checker: Callable[..., Verdict], most: int, *large: tuple[int, Fraction]
) -> Cases:
    cases = [*product(range(1, most + 1), _ERRORS), *large]
    scope = f"every k up to {most} at {len(_ERRORS)} errors from 9/10 to 10^-6"
    scope += "".join(f"; k = {k} at {float(error):g}" for k, error in large)
    yield Scope(scope, least=len(cases))
    for k, error in cases:
        yield checker(construct(k, error), k, error)


@exhaustive("spike-built", "claim-5.4", subject=spike)
def spike_built(construct: Any, context: Context) -> Cases:
    """The construction is a spike within the stated degree."""
    return _on_grid(construct, statements.check_low_degree_spike, context.size(16, 64), *_LARGE)


spike_built.twin(
    "spike-loose-error",
    "The polynomial is built for the error (1+η)/2.",
    lambda k, error: spike(k, (1 + error) / 2),
)
spike_built.twin(
    "spike-from-equation-14",
    "Equation 14 stands in for the construction of lower degree.",
    powered_spike,
)


@exhaustive("chebyshev-power-built", "equation-14", subject=powered_spike)
def chebyshev_power_built(construct: Any, context: Context) -> Cases:
    """Equation 14 is a spike."""
    return _on_grid(construct, statements.check_powered_spike, context.size(12, 48))


@chebyshev_power_built.broken("chebyshev-power-natural-log")
def _natural_logarithm(k: int, error: Fraction) -> Polynomial:
    """The power is ⌈ln(1/η)⌉."""
    return halving_spike(k) ** round_up(_NATURAL_POWER, {degrees.error: error})


@exhaustive("least-degree-certified", "least-degree", subject=least_degree)
def least_degree_certified(construct: Any, context: Context) -> Cases:
    """The least degree is certified from both sides."""
    return _on_grid(construct, statements.check_least_degree, context.size(12, 40), _LARGE[0])


@least_degree_certified.broken("least-degree-too-high")
def _squared_error(k: int, error: Fraction) -> LeastDegree:
    """The degree is the least for the error η², so it is enough but not least."""
    return least_degree(k, error**2)


@least_degree_certified.broken("least-degree-too-low")
def _one_lower(k: int, error: Fraction) -> LeastDegree:
    """The degree claimed is one below the polynomial's."""
    certificate = least_degree(k, error)
    return dataclasses.replace(certificate, degree=certificate.degree - 1)


@exhaustive("row-polynomial-built", "corollary-5.5", subject=item_polynomial)
def row_polynomial_built(construct: Any, context: Context) -> Cases:
    """A row's polynomial is 1 where it counts and small elsewhere."""
    most = context.size(4, 6)
    scope = f"every row, k and query on up to {most} columns, at the errors 1/2, 1/3 and 1/10"
    yield Scope(scope, least=100)
    for d in range(1, most + 1):
        for k, item, error in product(range(1, d + 1), range(2**d), _ERRORS[1:4]):
            yield statements.check_item_polynomial(
                construct(item, d, k, error), item, Conjunctions(d, k), error
            )


@row_polynomial_built.broken("row-polynomial-over-ones")
def _sums_over_ones(item: int, columns: int, k: int, error: Fraction) -> Multilinear:
    """The linear form sums over the row's ones, not its zeros."""
    return item_polynomial(item ^ (1 << columns) - 1, columns, k, error)


def _growth_claims() -> Iterator[Claim]:
    """C_r(1+δ) ≥ 1 + r²δ, by induction along C_{r+1}(x) = 2x·C_r(x) − C_{r−1}(x)."""
    r = Symbol("r", positive=True, integer=True)
    delta = Symbol("delta", nonnegative=True)
    before, now = symbols("C_before C_now", real=True)

    def invariant(degree: Any, previous: Any, value: Any) -> Any:
        return And(value >= 1 + degree**2 * delta, value - previous >= (2 * degree - 1) * delta)

    yield Claim("the growth of C_1", (), invariant(1, 1, 1 + delta))
    after = 2 * (1 + delta) * now - before
    yield Claim("the growth of C_r", (invariant(r, before, now),), invariant(r + 1, now, after))


@proved("chebyshev-power-proof", "equation-14", degrees.POWER, given="that |C_r| ≤ 1 on [−1, 1]")
def chebyshev_power_proof(power: Any) -> Iterator[Claim]:
    """Each step to the error of equation 14."""
    k, eta = degrees.way, degrees.error
    r = Symbol("r", positive=True, integer=True)
    j = Symbol("j", nonnegative=True, integer=True)
    yield Claim("j below k is mapped into [0, 1)", (j < k,), j / k * (1 + 1 / k) < 1)
    yield from _growth_claims()
    yield Claim("the denominator is at least 2", (r >= sqrt(k),), 1 + r**2 / k >= 2)
    yield Claim("the power of 1/2 is at most η", (eta < 1,), -power * log(2) <= log(eta))


chebyshev_power_proof.twin(
    "chebyshev-power-natural-log-formula", "The power is ⌈ln(1/η)⌉.", _NATURAL_POWER
)


@proved(
    "spike-degree-proof",
    "claim-5.4",
    degrees.SPIKE_DEGREE,
    given="that |C_r| ≤ 1 on [−1, 1] and C_r((w + 1/w)/2) = (w^r + w^−r)/2",
)
def spike_degree_proof(bound: Any) -> Iterator[Claim]:
    """Each step to the degree 3·√(k·ln(2/η)).

    They start from the factors of `spec.chebyshev.spike`.
    """
    k, eta = degrees.way, degrees.error
    i, r = symbols("i r", positive=True, integer=True)
    m = Symbol("m", nonnegative=True, integer=True)
    z, root_k, root_i = symbols("z sqrt_k sqrt_i", positive=True)
    depth = log(2 / eta)

    # The factor (C_r − 1) with its root at k−i is at most 2 in size below it, and C_r ≥ 3 at k.
    yield from _growth_claims()
    yield Claim(
        "a root's factor stays within ±1",
        (i < k, r**2 >= (k - i) / i),
        1 + r**2 * (2 * k / (k - i) - 2) >= 3,
    )
    yield Claim("m roots cost at most 2√(km) + m", (), 2 * sqrt(i - 1) + 1 / sqrt(i) <= 2 * sqrt(i))

    # The last factor starts at i = m+1. With z = √(i/k) it is at least ½·((1+z)/(1−z))^r at k.
    w = (root_k + root_i) / (root_k - root_i)
    yield Claim(
        "k is mapped to (w + 1/w)/2",
        (root_i < root_k,),
        Eq(2 * root_k**2 / (root_k**2 - root_i**2) - 1, (w + 1 / w) / 2),
    )
    excess = log(1 + z) - log(1 - z) - 2 * z
    yield Claim("ln w ≥ 2z", (z < 1,), And(Eq(excess.subs(z, 0), 0), excess.diff(z) >= 0))
    yield Claim(
        "the last factor is at most η",
        (eta < 1, r >= depth / (2 * z)),
        2 * z * r - log(2) >= -log(eta),
    )

    # With m = ⌊ln(2/η)/4⌋ roots the degree has four parts, and each keeps to a share of the bound.
    chosen = (depth >= Rational(2, 3), 4 * depth <= k, 4 * m <= depth, depth <= 4 * (m + 1))
    parts = (2 * sqrt(k * m), m, sqrt(k / (m + 1)) * depth / 2, 1)
    shares = (8, 1, 8, 7)
    for part, share in zip(parts, shares, strict=True):
        yield Claim(f"the part {part} of the degree", chosen, part <= bound * share / sum(shares))
    yield Claim("ln(2/η) is at least 2/3", (eta < 1,), depth >= Rational(2, 3))
    yield Claim("otherwise degree k is within it", (eta < 1, 4 * depth >= k), k <= bound)


spike_degree_proof.twin(
    "spike-degree-constant-2", "The degree's constant is 2, not 3.", degrees.SPIKE_DEGREE * 2 / 3
)

"""Claim 5.4, equation 14 and Corollary 5.5: the polynomials are built, and their degree proved."""

import dataclasses
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from sympy import Symbol, ceiling, log, sqrt

from proofs_as_tests.check import Cases, Context, Scope, exhaustive, proved
from proofs_as_tests.rigs.proof_parts import graph_proof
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


@proved("chebyshev-power-proof", "equation-14", degrees.POWER)
def chebyshev_power_proof(power: Any) -> Iterator[Claim]:
    """Each step to the error of equation 14."""
    from spec.proof import Proof, proof_of

    k, eta = degrees.way, degrees.error
    r = Symbol("r", positive=True, integer=True)
    j = Symbol("j", nonnegative=True, integer=True)
    yield Claim("j below k is mapped into [0, 1)", (j < k,), j / k * (1 + 1 / k) < 1)
    nodes = proof_of("claim-5.4").nodes.values()
    yield from Proof(nodes, "chebyshev-bounded", "chebyshev-growth").claims()
    yield Claim("the denominator is at least 2", (r >= sqrt(k),), 1 + r**2 / k >= 2)
    yield Claim("the power of 1/2 is at most η", (eta < 1,), -power * log(2) <= log(eta))


chebyshev_power_proof.twin(
    "chebyshev-power-natural-log-formula", "The power is ⌈ln(1/η)⌉.", _NATURAL_POWER
)

_SMALLER = {"degree": degrees.SPIKE_DEGREE * 2 / 3}
graph_proof("spike-degree-proof", "claim-5.4", "The construction is a spike of low degree").twin(
    "spike-degree-constant-2", "The degree's constant is 2, not 3.", _SMALLER
)
graph_proof(
    "row-polynomial-proof", "corollary-5.5", "The spike makes a row's polynomial"
).falsified("The degree's constant is 2, not 3.", _SMALLER)

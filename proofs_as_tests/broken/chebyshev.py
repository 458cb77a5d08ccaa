"""Spikes and certificates with one fault each."""

import dataclasses
from fractions import Fraction

from sympy import ceiling, log

from proofs_as_tests.check import Twin
from spec import degrees
from spec.chebyshev import Polynomial, halving_spike, powered_spike, spike
from spec.intervals import round_up
from spec.least_degree import LeastDegree, least_degree
from spec.multilinear import Multilinear
from spec.ptf import item_polynomial

_NATURAL_POWER = ceiling(log(1 / degrees.error))


def _natural_logarithm(k: int, error: Fraction) -> Polynomial:
    return halving_spike(k) ** round_up(_NATURAL_POWER, {degrees.error: error})


def _squared_error(k: int, error: Fraction) -> LeastDegree:
    return least_degree(k, error**2)


def _one_lower(k: int, error: Fraction) -> LeastDegree:
    certificate = least_degree(k, error)
    return dataclasses.replace(certificate, degree=certificate.degree - 1)


def _sums_over_ones(item: int, columns: int, k: int, error: Fraction) -> Multilinear:
    return item_polynomial(item ^ (1 << columns) - 1, columns, k, error)


TWINS = (
    Twin(
        "spike-loose-error",
        "spike-built",
        "The polynomial is built for the error (1+η)/2.",
        lambda k, error: spike(k, (1 + error) / 2),
    ),
    Twin(
        "spike-from-equation-14",
        "spike-built",
        "Equation 14 stands in for the construction of lower degree.",
        powered_spike,
    ),
    Twin(
        "spike-degree-constant-2",
        "spike-degree-proof",
        "The degree's constant is 2, not 3.",
        degrees.SPIKE_DEGREE * 2 / 3,
    ),
    Twin(
        "chebyshev-power-natural-log",
        "chebyshev-power-built",
        "The power is ⌈ln(1/η)⌉.",
        _natural_logarithm,
    ),
    Twin(
        "chebyshev-power-natural-log-formula",
        "chebyshev-power-proof",
        "The power is ⌈ln(1/η)⌉.",
        _NATURAL_POWER,
    ),
    Twin(
        "least-degree-too-high",
        "least-degree-certified",
        "The degree is the least for the error η², so it is enough but not least.",
        _squared_error,
    ),
    Twin(
        "least-degree-too-low",
        "least-degree-certified",
        "The degree claimed is one below the polynomial's.",
        _one_lower,
    ),
    Twin(
        "row-polynomial-over-ones",
        "row-polynomial-built",
        "The linear form sums over the row's ones, not its zeros.",
        _sums_over_ones,
    ),
)

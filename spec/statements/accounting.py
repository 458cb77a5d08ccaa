"""Spending a privacy budget: shares, the exponential mechanism, and (ε, δ) (Remark 3.10)."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from mpmath import MPContext
from numpy.typing import NDArray
from sympy import Symbol, exp, log, sqrt

from spec.formulas import alpha, beta, budget, epsilon
from spec.intervals import at_most
from spec.statement import NotMet, Statement, Verdict, require

rho = Symbol("rho", positive=True)
order = Symbol("lambda", positive=True)
scale = Symbol("s", positive=True)
sensitivity = Symbol("Delta", positive=True, integer=True)

# ρ-zCDP gives (ε, δ)-privacy with this δ, at every Rényi order λ above 1.
LOG_DELTA = (order - 1) * (order * rho - epsilon + log(1 - 1 / order)) - log(order)

GAUSSIAN_VARIANCE = budget / (2 * rho)
# Equation 5 again: b noises stay under nα/3, as each passes x with chance ≤ 2·exp(−x²/(2σ²)).
GAUSSIAN_AGREEMENT_ROWS = 3 * sqrt(budget * log(2 * budget / beta) / rho) / alpha

CHOICE_EPSILON = 2 * sensitivity / scale
CHOICE_RHO = CHOICE_EPSILON**2 / 8

_REACH = 14  # Deviations beyond which a Gaussian's mass, under 1e-42, is left out of a sum.
_ORDERS = (Fraction(1001, 1000), Fraction(2), Fraction(10), Fraction(1000))

_REALS = MPContext()
_REALS.dps = 120


def _real(value: Fraction) -> Any:
    return _REALS.mpf(value.numerator) / value.denominator


def spends_exactly(
    whole: Fraction, shares: Sequence[Fraction], granted: Sequence[Fraction | None]
) -> Verdict:
    """Whether a ledger granted each share that fitted, exactly, and refused (None) the others."""
    left, due = Fraction(1), []
    for share in shares:
        due.append(share * whole if share <= left else None)
        left -= share if share <= left else 0
    if left:
        return NotMet("the shares do not use up the budget")
    expected, observed = (", ".join(str(a or "refused") for a in side) for side in (due, granted))
    return require(due == list(granted), expected, observed, budget=whole, shares=list(shares))


def conversion_is_valid(claimed: Fraction, eps: Fraction, delta: Fraction) -> Verdict:
    """Whether ρ = `claimed` gives (ε, δ) at the best order, judged in interval arithmetic."""
    # The derivative of ln δ in the order rises with the order, so bisection finds its zero.
    low, high = _REALS.mpf(-200), _REALS.mpf(400)
    for _ in range(80):
        excess = _REALS.exp(middle := (low + high) / 2)
        slope = (2 * excess + 1) * _real(claimed) - _real(eps) - _REALS.log1p(1 / excess)
        low, high = (middle, high) if slope < 0 else (low, middle)
    values = {order: 1 + Fraction(float(excess)), rho: claimed, epsilon: eps}
    return require(
        at_most(LOG_DELTA, log(delta), values),
        f"ρ-zCDP implies δ ≤ {delta}",
        f"ρ = {claimed} implies it at no order",
        epsilon=eps,
        delta=delta,
    )


def _gaussian_masses(variance: Fraction) -> NDArray[np.float64]:
    reach = math.ceil(_REACH * math.sqrt(variance))
    weights = np.exp(-(np.arange(-reach, reach + 1.0) ** 2) / float(2 * variance))
    masses: NDArray[np.float64] = weights / weights.sum()
    return masses


def gaussian_oracle_is_private(
    variance: Fraction, queries: int, eps: Fraction, delta: Fraction
) -> Verdict:
    """Whether discrete Gaussian noise on `queries` counts that all move by 1 is (ε, δ)-private.

    This uses no zCDP. The privacy loss is (b + 2S) / (2σ²), where S is the sum of the noises, and
    the least δ is the mean of max(0, 1 − e^(ε − loss)). Every term is positive, so floats lose
    nothing to cancellation.
    """
    law = single = _gaussian_masses(variance)
    for _ in range(queries - 1):
        law = np.convolve(law, single)
    loss = (queries + 2 * (np.arange(len(law)) - len(law) // 2)) / float(2 * variance)
    least = float(law @ -np.expm1(np.minimum(0, float(eps) - loss)))
    case = {"epsilon": eps, "queries": queries, "variance": variance}
    return require(least <= delta, f"δ ≤ {float(delta):.3g}", f"δ = {least:.3g}", **case)


def gaussian_oracle_agrees(
    rows: int, variance: Fraction, queries: int, tolerance: Fraction, failure: Fraction
) -> Verdict:
    """Whether, but for probability β, all `queries` noises are under α/3 of the rows."""
    masses = _gaussian_masses(variance)
    tail = 2 * masses[len(masses) // 2 + math.ceil(rows * tolerance / 3) :].sum()
    chance = -math.expm1(queries * math.log1p(-tail))
    case = {"rows": rows, "variance": variance, "queries": queries, "alpha": tolerance}
    return require(chance <= failure, f"a failure rate ≤ {failure}", f"{chance:.3g}", **case)


def choice_costs(
    first: Sequence[int], second: Sequence[int], at_scale: Fraction
) -> tuple[Fraction, Fraction]:
    """Lower bounds on the ε and the ρ of one draw, from its laws on two lists of scores.

    They are the largest log-ratio, and the largest Rényi divergence over its order at four orders.
    """
    logs = []
    for scores in (first, second):
        exponents = [_real((score - max(scores)) / at_scale) for score in scores]
        total = _REALS.log(sum(map(_REALS.exp, exponents)))
        logs.append([exponent - total for exponent in exponents])
    losses = [a - b for a, b in zip(*logs, strict=True)]

    def divergence(at: Any) -> Any:
        terms = (_REALS.exp(a + (at - 1) * loss) for a, loss in zip(logs[0], losses, strict=True))
        return _REALS.log(sum(terms)) / (at - 1)

    def below(value: Any) -> Fraction:
        return Fraction(max(0, int(value * 10**90) - 1), 10**90)

    concentration = max(divergence(at) / at for at in map(_real, _ORDERS))
    return below(max(map(abs, losses))), below(concentration)


def choice_is_private(
    first: Sequence[int],
    second: Sequence[int],
    at_scale: Fraction,
    draws: int,
    charged: Fraction,
    pure: bool,
) -> Verdict:
    """Whether `draws` selections cost at most the ε (if `pure`) or the ρ that was charged."""
    if len({a - b for a, b in zip(first, second, strict=True)}) == 1:
        return NotMet("the scores all move together, so the two laws are the same")
    cost = draws * choice_costs(first, second, at_scale)[0 if pure else 1]
    name = "ε" if pure else "ρ"
    case = {"scores": list(first), "neighbour": list(second), "scale": at_scale, "draws": draws}
    return require(cost <= charged, f"{name} ≤ {charged}", f"{name} ≥ {float(cost):.6g}", **case)


STATEMENTS = (
    Statement(
        "remark-3.10",
        "Approximate privacy",
        (
            "ρ-zCDP implies (ε, δ)-privacy.",
            "The threshold oracle answers at most b distinct queries, and adds discrete Gaussian "
            "noise of variance b/(2ρ) to each count in place of Laplace noise.",
        ),
        "The oracle, and so the reduction, is (ε, δ)-private. With the rows below, all its "
        "noise is under α/3 with probability at least 1−β, which is what Lemma 4.3 needs. "
        "The rows needed grow with the square root of b.",
        gaussian_oracle_is_private,
        {"variance": GAUSSIAN_VARIANCE, "rows needed": GAUSSIAN_AGREEMENT_ROWS},
        code=(
            "impl.kernel.accounting.Ledger",
            "impl.kernel.noise.ExactNoise.gaussian",
            "impl.reduction.oracle.Oracle",
        ),
        mended="The remark puts the square root on n; it belongs on b. The remark gives no "
        "constants and suggests advanced composition, where we use zCDP. Its first item is "
        "Theorem 4.10.",
        assumed="That discrete Gaussian noise is zCDP and sub-Gaussian, and that zCDP adds up over "
        "adaptively chosen queries, is cited. The checks work out δ for fixed queries.",
    ),
    Statement(
        "zcdp-conversion",
        "From zCDP to (ε, δ)",
        ("ε > 0 and 0 < δ < 1.",),
        "The ρ that a ledger hands out has a Rényi order λ > 1 at which the bound below is at "
        "most δ, with no allowance for rounding.",
        conversion_is_valid,
        {"delta": exp(LOG_DELTA)},
        code=("impl.kernel.accounting.largest_rho",),
        assumed="The bound itself is that of Canonne, Kamath and Steinke (2020).",
        beyond_paper=True,
    ),
    Statement(
        "exponential-mechanism",
        "The cost of a private choice",
        (
            "An index is drawn with probability proportional to exp(score/s).",
            "Replacing a row moves each score by at most Δ.",
        ),
        "The privacy loss lies in an interval of length 2Δ/s that contains 0. A draw is "
        "therefore private with the ε below, and zCDP with the ρ below.",
        choice_is_private,
        {"epsilon": CHOICE_EPSILON, "rho": CHOICE_RHO},
        code=("impl.kernel.accounting.Allowance.choose",),
        beyond_paper=True,
    ),
    Statement(
        "exact-budget",
        "A budget is spent exactly",
        ("Steps ask one ledger for rational shares of its budget.",),
        "Each share that fits is granted exactly, so shares that add up to 1 spend the whole. "
        "Any more is refused, however little. So is an ε, δ or share that is NaN or out of "
        "range, by name.",
        spends_exactly,
        code=("impl.kernel.accounting.Ledger",),
        beyond_paper=True,
    ),
)

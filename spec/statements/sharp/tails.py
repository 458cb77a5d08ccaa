"""The sharp constants, how β is spent: integer noise, adaptive queries and the number of labels."""

import math
from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

import sympy

from spec.intervals import at_most, enclosures
from spec.sharp import formulas as sharp
from spec.statement import NotMet, Statement, Verdict, require
from spec.statements.smooth import binomial_mass


def laplace_tail(scale: Fraction, bound: Fraction) -> Any:
    """Pr[|N| > bound] exactly, for integer noise of mass ∝ exp(−|z|/scale)."""
    rate = sympy.Rational(1 / scale)
    first = math.floor(bound) + 1
    return 2 * sympy.exp(-first * rate, evaluate=False) / (1 + sympy.exp(-rate, evaluate=False))


def check_laplace(scale: Fraction, bound: Fraction, draws: int, failure: Fraction) -> Verdict:
    """The chances of `draws` discrete Laplace noises to exceed `bound` add up to `failure`."""
    return _within(draws * laplace_tail(scale, bound), failure, scale=scale, bound=bound)


def check_gaussian(variance: Fraction, bound: Fraction, draws: int, failure: Fraction) -> Verdict:
    """The same for the discrete Gaussian, by summing its masses; the variance must be small."""
    first = math.floor(bound) + 1
    last = first + 6 * (math.isqrt(math.ceil(variance)) + 1)
    weights = [
        sympy.exp(sympy.Rational(-z * z / (2 * variance)), evaluate=False) for z in range(last + 1)
    ]
    # From `last` on, the weights fall faster than a geometric series of ratio exp(−last/variance).
    rest = weights[last] * sympy.Rational(1 + variance / last)
    outside = sympy.Add(*weights[first:last], rest, evaluate=False)
    inside = sympy.Add(*weights[1:last], evaluate=False)
    tail = 2 * outside / (1 + 2 * inside)
    return _within(draws * tail, failure, variance=variance, bound=bound)


def _within(chance: Any, failure: Fraction, **witness: object) -> Verdict:
    return require(
        at_most(chance, sympy.Rational(failure), {}),
        f"a chance of at most {failure} that some noise is beyond the bound",
        f"{float(next(enclosures(chance, {}))[0]):.4g}",
        **witness,
    )


def check_coupling(
    run: Callable[[tuple[int, ...]], Hashable],
    law: Mapping[int, Fraction],
    queries: int,
    bound: int,
    budget: int,
) -> Verdict:
    """Setting all large noises to 0 seldom changes a run, summed over every table of noises.

    `run` maps the noise of each query to a transcript, and `law` is the distribution of one noise.
    """
    large = sum(chance for noise, chance in law.items() if abs(noise) > bound)
    if budget * large >= 1:
        return NotMet("large noise is so likely that the bound says nothing")
    transcripts = {table: run(table) for table in product(law, repeat=queries)}
    changed = sum(
        math.prod(law[noise] for noise in table)
        for table, transcript in transcripts.items()
        if transcript != transcripts[tuple(z if abs(z) <= bound else 0 for z in table)]
    )
    return require(
        changed <= budget * large,
        f"a changed transcript with probability at most {budget}·{large}",
        changed,
        law=dict(law),
    )


def check_draws(
    gamma: Fraction, b_iter: int, stop_below: Fraction, labelled_mass: Fraction, failure: Fraction
) -> Verdict:
    """Step 3(c) goes wrong with probability at most `failure`, by the exact law of |B_i|."""
    enough = math.ceil(stop_below * b_iter)
    if labelled_mass < gamma / 2:
        right = binomial_mass(b_iter, labelled_mass, 0, enough - 1)
    else:
        mean = labelled_mass * b_iter
        low, high = max(enough, math.ceil(mean / 3)), math.floor(3 * mean)
        right = binomial_mass(b_iter, labelled_mass, low, high)
        if labelled_mass <= gamma:
            right += binomial_mass(b_iter, labelled_mass, 0, enough - 1)
    return require(
        1 - right <= failure,
        f"a wrong stop or a broken promise to the learner with probability at most {failure}",
        f"{float(1 - right):.4g}",
        gamma=gamma,
        b_iter=b_iter,
        stop_below=stop_below,
        Z_i=labelled_mass,
    )


STATEMENTS = (
    Statement(
        "sharp-laplace-noise",
        "Rows for discrete Laplace noise",
        (
            "Each count gets integer noise of mass ∝ exp(−ε|z|/b_total).",
            "η·n ≥ (b_total/ε)·ln(3·b_total/(2β)) + 1/2.",
        ),
        "One noise exceeds η·n in size with probability at most 2β/(3·b_total).",
        check_laplace,
        {"n": sharp.LAPLACE_ROWS},
        code=("spec.sharp.sharp_parameters",),
        beyond_paper=True,
    ),
    Statement(
        "sharp-gaussian-noise",
        "Rows for discrete Gaussian noise",
        (
            "Each count gets integer noise of mass ∝ exp(−ρz²/b_total), which is ρ-zCDP in all.",
            "η·n ≥ √(b_total·ln(3·b_total/β)/ρ).",
        ),
        "One noise exceeds η·n in size with probability at most 2β/(3·b_total).",
        check_gaussian,
        {"n": sharp.GAUSSIAN_ROWS, "rho": sharp.RHO_AT_ORDER},
        code=("spec.sharp.sharp_parameters", "spec.sharp.concentrated.concentrated_budget"),
        assumed="The discrete Gaussian is sub-Gaussian and zCDP, and zCDP converts to (ε, δ) as "
        "stated (Canonne, Kamath and Steinke 2020).",
        beyond_paper=True,
    ),
    Statement(
        "sharp-coupling",
        "Large noise set to zero",
        (
            "Each query has its own independent noise, which is large with probability p.",
            "A run sees at most b_total of them, chosen in any way from what it has seen.",
        ),
        "Except with probability b_total·p, the run is the same as it would be if every large "
        "noise, asked for or not, were 0.",
        check_coupling,
        code=("spec.model.Oracle",),
        beyond_paper=True,
    ),
    Statement(
        "sharp-draws",
        "Sharp number of draws",
        (
            "L ≥ ln(12k/β), c ≥ 20L, and μ is c + L + √(L² + 2cL) rounded up.",
            "b_iter ≥ μ/γ, and the run stops where less than γc/μ of the draws have labels.",
        ),
        "At each threshold, except with probability β/(6k): if the run stops, the labelled "
        "queries have mass Z_i ≤ γ; if it goes on, Z_i ≥ γ/2 and the share of labelled draws is "
        "within a factor 3 of Z_i. A run that goes on always has c examples.",
        check_draws,
        {
            "L": sharp.TAIL_EXPONENT,
            "mu": sharp.EXPECTED_KEPT,
            "b_iter": sharp.B_ITER,
            "stop_below": sharp.STOP_BELOW,
        },
        code=("spec.sharp.sharp_parameters",),
        assumed="The Chernoff and Bernstein bounds on a binomial count.",
        beyond_paper=True,
    ),
)

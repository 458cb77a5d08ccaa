"""Finding a schema privately, where the set of values is not known beforehand."""

import math
from collections.abc import Hashable, Mapping
from fractions import Fraction

from spec.statement import NotMet, Statement, Verdict, Violated, require


def tail(variance: Fraction, start: int) -> float:
    """The chance that discrete Gaussian noise is at least `start`, by summing its weights."""
    twice, reach = float(2 * variance), 40 * (math.isqrt(math.ceil(variance)) + 1)
    weights = {z: math.exp(-z * z / twice) for z in range(-reach, reach + 1)}
    return math.fsum(w for z, w in weights.items() if z >= start) / math.fsum(weights.values())


def check_thresholding(
    counts: Mapping[Hashable, int],
    neighbour: Mapping[Hashable, int],
    variance: Fraction,
    chances: Mapping[int, float],
    rho: Fraction,
    delta: Fraction,
) -> Verdict:
    """Shared values cost at most ρ, and any other is shown with a chance of at most δ in all.

    The keys are the values of all columns. A count of n is shown with the chance `chances[n]`.
    """
    if counts == neighbour:
        return NotMet("the replacement moves no count")
    shared = counts.keys() & neighbour.keys()
    cost = sum((counts[key] - neighbour[key]) ** 2 for key in shared) / (2 * variance)
    if cost > rho:
        return Violated(f"a cost of at most {rho} for the shared values", str(cost))
    hidden = math.prod(1 - chances[counts[key]] for key in counts.keys() - shared)
    expected = f"a chance of at most {delta} to show a value that the neighbour lacks"
    return require(1 - hidden <= delta, expected, 1 - hidden)


STATEMENTS = (
    Statement(
        "private-schema",
        "A schema found privately",
        (
            "Two tables of c columns differ in one row, or in one person's U units on at most M "
            "rows. For a row, U = M = 1.",
            "Each value that occurs gets discrete Gaussian noise of variance σ² = cU²/ρ, and is "
            "shown if its noisy count is above U + σ·sqrt(2 ln(cM/δ′)).",
        ),
        "With a chance of at least 1 − δ′ no value is shown that only one table has, and then the "
        "values shown are ρ-zCDP. All else in the schema follows from the header and from noisy "
        "answers about public kinds and grids. With δ′ ≤ δ/2, and the total ρ converted at δ/2, "
        "the schema is (ε, δ)-private.",
        check_thresholding,
        code=("impl.kernel.partition_selection.Finder", "impl.drafting.private.rules_from"),
        assumed="The tail of the discrete Gaussian (Canonne, Kamath and Steinke 2020), and "
        "composition of approximate zCDP (Bun and Steinke 2016).",
        beyond_paper=True,
    ),
)
"""Thresholding, and the schema that is built on it."""

"""Theorems 6.2 and 6.4 with constants: what a booster of parities needs, step by step.

Labels y are ±1, a vote H is a sum of signed parities χ, and a query weighs M = 1/(1 + e^(θyH/4)).
Write μ for the mean of M, and κ for that of M·y·χ, under G'; a hat marks the same on the examples.

1. While over γ/2 of the examples are wrong, μ̂ > γ/4, since a mistake weighs at least 1/2.
2. A vote of at most T steps is one of 2^((d+2)T), and there are 2^d parities. By Hoeffding's
   inequality, all their κ̂, μ̂ and error rates are within Δ = γθ/16 of the truth, but for β/2.
   So μ ≥ 3γ/16, a parity with |κ| ≥ θμ has |κ̂| ≥ θμ̂/2, and a vote that stops errs on at most γ.
3. The loss ln(1 + e^(−θyH/4)) starts at ln 2. Its second derivative in θH/4 is at most M, which
   grows by at most e^s over a move s. So j steps along a parity with |κ̂| ≥ jθμ̂/2 lower its mean
   by 0.0849·jθ²μ̂ or more, and there are at most T = 33/(γθ²) steps.
4. Sieve. Some parity has |κ| ≥ θμ for θ = 1/(2n + 1). The function g = 2^d·G'·M·y has that
   coefficient, and a mean square of at most 2μ/γ. The points of a fresh subspace are pairwise
   independent, so by Chebyshev's inequality all d + 1 signs of its bucket are right at least half
   the time. By Hoeffding's, 4T + 8·ln(2/β) searches then have T successes, but for β/2.
5. AC0. The constant, or one row's function s = ±1, has ⟨g, s⟩ ≥ μ/(2n + 1) in size. By
   Cauchy–Schwarz the part of s beyond the degree takes at most half of that, and the N coefficients
   up to it add up to at most √N in size. So one of their parities has |κ| ≥ μ/(2(2n + 1)√N).
"""

from collections.abc import Sequence
from fractions import Fraction

from spec import sample_bounds as bounds
from spec.statement import Statement, Verdict, require


def check_vote(weights: Sequence[int], exceptions: int, steps: Fraction) -> Verdict:
    """Whether a hypothesis is among those that the bound counts: a vote of at most T steps."""
    taken = sum(map(abs, weights))
    return require(
        taken <= steps and not exceptions,
        f"at most {float(steps):.0f} steps, and no memorised query",
        f"{taken} steps and {exceptions} memorised queries",
    )


STATEMENTS = (
    Statement(
        "parity-boosting-bound",
        "Sample bounds for the Sieve and the AC0 learner",
        (
            "G' is in the (2/γ)-smooth extension of the uniform distribution on d bits.",
            "The target is an n-threshold of parities, or of functions that each have at most the "
            "stated Fourier weight beyond the N parities of low degree.",
        ),
        "Boosting in small steps ends within T of them. With the stated examples and evaluation "
        "queries it meets Definition 3.5, and memorises no query.",
        check_vote,
        {
            "steps T, at correlation θ": bounds.VOTE_STEPS,
            "Sieve": bounds.SIEVE_QUERIES,
            "AC0": bounds.LOW_DEGREE_EXAMPLES,
            "AC0, weight beyond the degree": bounds.CIRCUIT_TAIL,
            "AC0, degree for M gates in depth ℓ": bounds.CIRCUIT_DEGREE,
        },
        code=(
            "impl.reduction.learners.parity_vote.boost_steadily",
            "spec.sample_bounds.sieve_queries",
            "spec.sample_bounds.low_degree_examples",
        ),
        assumed="The inequalities of Hoeffding, Chebyshev, Cauchy–Schwarz and Taylor, as "
        "the checks apply them, in real arithmetic. The degree of a circuit is "
        "that of Linial, Mansour and Nisan (1993), whose constant C_LMN stays a symbol.",
        beyond_paper=True,
    ),
)

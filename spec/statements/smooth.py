"""The distribution G_i that the learner faces: its smoothness, and how many draws get a label."""

import math
from fractions import Fraction

from sympy import Symbol

from spec import formulas as f
from spec.distributions import Distribution
from spec.queries import Query
from spec.statement import Holds, NotMet, Statement, Verdict, Violated, require


def binomial_mass(trials: int, chance: Fraction, low: int, high: int) -> Fraction:
    """The exact probability that a binomial count lies from `low` to `high`."""
    low, high = max(low, 0), min(high, trials)
    hit, miss = chance.numerator, chance.denominator - chance.numerator
    if low > high or not miss:
        return Fraction(low <= trials <= high)
    term, total = math.comb(trials, low) * hit**low * miss ** (trials - low), 0
    for count in range(low, high + 1):
        total += term
        term = term * (trials - count) * hit // ((count + 1) * miss)
    return Fraction(total, chance.denominator**trials)


def check_smooth(extension: Distribution, base: Distribution, mu: Fraction) -> Verdict:
    """Definition 3.8, query by query."""
    if mu < 1:
        return NotMet("μ is below 1")
    support = extension.support
    for query, above, below in zip(
        support, extension.mass(support), base.mass(support), strict=True
    ):
        if above > mu * below:
            witness = {"G": base, "G'": extension, "query": query}
            return Violated(f"a mass of at most {mu}·{below}", str(above), witness)
    return Holds()


def check_conditioned(base: Distribution, kept: frozenset[Query], given: Distribution) -> Verdict:
    """Equation 11: `given` lies on the kept queries and is 1/Z-smooth, which leaves only G/Z."""
    mass = base.probability(kept.__contains__)
    if not mass:
        return NotMet("the kept queries have no mass")
    if not set(given.support) <= kept:
        return Violated("mass on kept queries only", str(given), {"G": base, "kept": sorted(kept)})
    return check_smooth(given, base, 1 / mass)


def check_kept_share(
    gamma: Fraction, learner_beta: Fraction, b_iter: int, kept_mass: Fraction
) -> Verdict:
    """Lemma 4.7, by the exact distribution of |B_i|."""
    if kept_mass < gamma / 10:
        return NotMet("Z_i is below γ/10")
    mean = kept_mass * b_iter
    failure = 1 - binomial_mass(b_iter, kept_mass, math.ceil(mean / 3), math.floor(3 * mean))
    return require(
        failure <= learner_beta,
        f"|B_i|/b_iter outside [Z_i/3, 3·Z_i] with probability at most {learner_beta}",
        f"{float(failure):.4g}",
        gamma=gamma,
        b_iter=b_iter,
        Z_i=kept_mass,
    )


def check_enough_examples(
    gamma: Fraction, learner_beta: Fraction, b_base: int, b_iter: int, kept_mass: Fraction
) -> Verdict:
    """Claim 4.6 at one threshold, whose share of β/3 is 2β', by the exact law of |B_i|."""
    if kept_mass < gamma / 10:
        return NotMet("Z_i is below γ/10")
    failure = binomial_mass(b_iter, kept_mass, 0, b_base - 1)
    return require(
        failure <= 2 * learner_beta,
        f"fewer than {b_base} examples with probability at most {2 * learner_beta}",
        f"{float(failure):.4g}",
        gamma=gamma,
        b_iter=b_iter,
        Z_i=kept_mass,
    )


STATEMENTS = (
    Statement(
        "definition-3.8",
        "Smooth extension",
        ("μ ≥ 1.",),
        "G' is in the μ-smooth extension of G when it gives no query more than μ times G's mass.",
        check_smooth,
        code=("spec.distributions.is_smooth_extension", "spec.distributions.smoothness"),
    ),
    Statement(
        "equation-11",
        "Conditioned distribution",
        ("The queries that the oracle labels at threshold t_i have mass Z_i > 0.",),
        "G conditioned on them is in the (1/Z_i)-smooth extension of G.",
        check_conditioned,
        {"smoothness": 1 / Symbol("Z_i", positive=True)},
        code=("spec.distributions.Distribution.given",),
    ),
    Statement(
        "lemma-4.7",
        "Share of labelled draws",
        ("b_iter is that of equation 7.", "The noise is fixed, and Z_i ≥ γ/10."),
        "With probability 1 − β/(6k), the share |B_i|/b_iter is within a factor 3 of Z_i.",
        check_kept_share,
        {"b_iter": f.B_ITER, "failure": f.LEARNER_BETA, "least Z_i": f.LEAST_KEPT_MASS},
        code=("spec.model.LearnerAccess",),
        mended="The printed lemma does not state its lower bound on Z_i, and is false without one.",
    ),
    Statement(
        "claim-4.6",
        "Enough examples",
        ("b_iter is that of equation 7.", "The noise is fixed, and every Z_i ≥ γ/10."),
        "With probability 1 − β/3, every threshold leaves the learner b_base examples.",
        check_enough_examples,
        {"b_iter": f.B_ITER, "least Z_i": f.LEAST_KEPT_MASS},
        code=("spec.parameters.paper_parameters",),
    ),
)

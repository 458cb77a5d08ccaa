"""Smoothness, and the number of draws that get a label: 3.8, equation 11, 4.6 and 4.7."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import Any

from proofs_as_tests.check import Check, Context, Finding, for_each
from spec import formulas as f
from spec.distributions import Distribution, is_smooth_extension
from spec.intervals import Values, exact_value, round_up
from spec.statement import Evidence, Holds, Verdict, require
from spec.statements.reduction import check_enough_examples
from spec.statements.smooth import check_conditioned, check_kept_share, check_smooth

POINTS = range(3)
EVENTS = [frozenset(event) for size in (1, 2, 3) for event in combinations(POINTS, size)]


def _distributions(most: int) -> list[Distribution]:
    every = product(range(most + 1), repeat=len(POINTS))
    return [Distribution(dict(enumerate(weights))) for weights in every if any(weights)]


def _membership(is_member: Callable[..., bool], context: Context) -> Finding:
    most = context.size(2, 4)

    def verdicts() -> Iterator[Verdict]:
        for base, other in product(_distributions(most), repeat=2):
            for mu in (Fraction(1), Fraction(3, 2), Fraction(3)):
                wanted, said = check_smooth(other, base, mu) == Holds(), is_member(other, base, mu)
                yield require(said == wanted, str(wanted), said, G=base, other=other, mu=mu)

    return for_each(verdicts(), scope=f"3 queries with weights up to {most}", least=1000)


def _conditioning(given: Callable[..., Distribution], context: Context) -> Finding:
    most = context.size(4, 12)
    verdicts = (
        check_conditioned(base, kept, given(base, kept.__contains__))
        for base in _distributions(most)
        for kept in EVENTS
        if base.probability(kept.__contains__)
    )
    return for_each(verdicts, scope=f"3 queries with weights up to {most}, every Q_i", least=500)


def _draws(
    formula: Any, context: Context
) -> Iterator[tuple[Fraction, Fraction, int, int, Fraction]]:
    """γ, β', b_base, b_iter and Z_i, from the least Z_i that the statements allow."""
    gammas = [Fraction(1), Fraction(1, 3), *context.size([], [Fraction(1, 10)])]
    betas = [Fraction(9, 10), Fraction(1, 20)]
    for gamma, beta, k, b_base in product(gammas, betas, [3, 30], [1, 2]):
        values: Values = {f.gamma: gamma, f.beta: beta, f.thresholds: k, f.b_base: b_base}
        b_iter, learner_beta = round_up(formula, values), exact_value(f.LEARNER_BETA, values)
        for kept_mass in (gamma / 10, gamma / 2, Fraction(1)):
            yield gamma, learner_beta, b_base, b_iter, kept_mass


_GRID = "exact binomial tails on a grid of γ, β, k, b_base and Z_i"


def _kept_share(formula: Any, context: Context) -> Finding:
    cases = _draws(formula, context)
    verdicts = (check_kept_share(gamma, beta, b_iter, z) for gamma, beta, _, b_iter, z in cases)
    return for_each(verdicts, scope=_GRID, least=48)


def _enough_examples(formula: Any, context: Context) -> Finding:
    verdicts = (check_enough_examples(*case) for case in _draws(formula, context))
    return for_each(verdicts, scope=_GRID, least=48)


CHECKS = (
    Check(
        "smooth-membership",
        "definition-3.8",
        Evidence.EXHAUSTIVE,
        "Membership is decided as the definition says",
        _membership,
        subject=is_smooth_extension,
    ),
    Check(
        "conditioning-is-smooth",
        "equation-11",
        Evidence.EXHAUSTIVE,
        "G given Q_i is (1/Z_i)-smooth",
        _conditioning,
        subject=Distribution.given,
    ),
    Check(
        "labelled-share",
        "lemma-4.7",
        Evidence.EXHAUSTIVE,
        "|B_i|/b_iter is within a factor 3 of Z_i",
        _kept_share,
        subject=f.B_ITER,
    ),
    Check(
        "enough-examples",
        "claim-4.6",
        Evidence.EXHAUSTIVE,
        "b_iter draws leave b_base examples",
        _enough_examples,
        subject=f.B_ITER,
    ),
)

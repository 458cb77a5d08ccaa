"""Smoothness, and the number of draws that get a label: 3.8, equation 11, 4.6 and 4.7."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import combinations, product
from typing import Any

from proofs_as_tests.check import Cases, Context, Scope, example_based, exhaustive
from proofs_as_tests.rigs.faults import with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f
from spec.distributions import Distribution, is_smooth_extension
from spec.intervals import Values, exact_value, round_up
from spec.queries import Query
from spec.statement import Holds, require
from spec.statements.smooth import (
    check_conditioned,
    check_enough_examples,
    check_kept_share,
    check_smooth,
)

POINTS = range(3)
EVENTS = [frozenset(event) for size in (1, 2, 3) for event in combinations(POINTS, size)]
_GRID = "exact binomial tails on a grid of γ, β, k, b_base and Z_i"


def _distributions(most: int) -> list[Distribution]:
    every = product(range(most + 1), repeat=len(POINTS))
    return [Distribution(dict(enumerate(weights))) for weights in every if any(weights)]


@exhaustive("smooth-membership", "definition-3.8", subject=is_smooth_extension)
def smooth_membership(is_member: Callable[..., bool], context: Context) -> Cases:
    """Membership is decided as the definition says."""
    most = context.size(2, 4)
    yield Scope(f"3 queries with weights up to {most}", least=1000)
    for base, other in product(_distributions(most), repeat=2):
        for mu in (Fraction(1), Fraction(3, 2), Fraction(3)):
            wanted, said = check_smooth(other, base, mu) == Holds(), is_member(other, base, mu)
            yield require(said == wanted, str(wanted), said, G=base, other=other, mu=mu)


@smooth_membership.broken("smooth-within-support")
def _within_support(other: Distribution, base: Distribution, mu: Fraction) -> bool:
    """Mass outside G's support is overlooked."""
    inside = base.support.__contains__
    return not other.probability(inside) or is_smooth_extension(other.given(inside), base, mu)


@exhaustive("conditioning-is-smooth", "equation-11", subject=Distribution.given)
def conditioning_is_smooth(given: Callable[..., Distribution], context: Context) -> Cases:
    """G given Q_i is (1/Z_i)-smooth."""
    most = context.size(4, 12)
    yield Scope(f"3 queries with weights up to {most}, every Q_i", least=500)
    for base in _distributions(most):
        for kept in EVENTS:
            if base.probability(kept.__contains__):
                yield check_conditioned(base, kept, given(base, kept.__contains__))


@conditioning_is_smooth.broken("conditioning-flattens")
def _flattened(base: Distribution, event: Callable[[Query], bool]) -> Distribution:
    """The kept queries get equal mass."""
    return Distribution.uniform(base.given(event).support)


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


@example_based("labelled-share", "lemma-4.7", subject=f.B_ITER)
def labelled_share(formula: Any, context: Context) -> Cases:
    """|B_i|/b_iter is within a factor 3 of Z_i."""
    cases = _draws(formula, context)
    yield Scope(_GRID, least=48)
    for gamma, beta, _, b_iter, z in cases:
        yield check_kept_share(gamma, beta, b_iter, z)


labelled_share.twin("few-draws-for-share", "Equation 7 has 5 for 100.", f.B_ITER / 20)


@example_based("enough-examples", "claim-4.6", subject=f.B_ITER)
def enough_examples(formula: Any, context: Context) -> Cases:
    """b_iter draws leave b_base examples."""
    yield Scope(_GRID, least=48)
    for case in _draws(formula, context):
        yield check_enough_examples(*case)


enough_examples.twin("few-draws-for-examples", "Equation 7 has 5 for 100.", f.B_ITER / 20)


for id, statement, title in (
    ("labelled-share-proof", "lemma-4.7", "The share of labelled draws is seldom off by 3"),
    ("enough-examples-proof", "claim-4.6", "Seldom has any threshold too few examples"),
):
    graph_proof(id, statement, title).falsified(
        "Equation 7 has 10 for 100.", {"b_iter": f.B_ITER / 10}
    )

graph_proof("smoothness-proof", "equation-11", "G_i is (1/Z_i)-smooth").falsified(
    "At Z_i = γ/10 it is taken to be (9/γ)-smooth.", {"smoothness": 9 / f.gamma}
)

parameters_draws = count_check(
    "draws", "b_iter", "claim-4.6", "b_iter is at least that of equation 7"
)
parameters_draws.twin(
    "parameters-log-ten",
    "b_iter has a logarithm to base 10.",
    with_count("b_iter", lambda draws: draws * 43 // 100),
)

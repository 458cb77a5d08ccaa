"""Smoothness, and the number of draws that get a label: 3.8, equation 11, 4.6 and 4.7."""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations, product

from proofs_as_tests.check import Cases, Context, Scope, exhaustive
from proofs_as_tests.rigs.faults import with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f
from spec.distributions import Distribution, is_smooth_extension
from spec.queries import Query
from spec.statement import Holds, require
from spec.statements.smooth import check_conditioned, check_smooth

POINTS = range(3)
EVENTS = [frozenset(event) for size in (1, 2, 3) for event in combinations(POINTS, size)]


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

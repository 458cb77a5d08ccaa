"""The steps of the sharp argument that the graph does not end in, by exact distributions."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from proofs_as_tests.check import Cases, Context, Scope, exhaustive, property_based
from proofs_as_tests.checks.sharp.worst_case import Prefixes, with_counts
from proofs_as_tests.rigs.scripted import ScriptedNoise
from proofs_as_tests.strategies import rationals
from spec import model
from spec.protocols import Reply
from spec.schedule import Parameters
from spec.sharp import sharp_parameters
from spec.statements.sharp import tails

_ONE = Fraction(1)


@exhaustive("sharp-coupling-oracle", "sharp-coupling", subject=model.Oracle)
def sharp_coupling_oracle(oracle_type: Callable[..., Any], _: Context) -> Cases:
    """Zeroing large noise seldom changes what the model's oracle tells an adaptive asker."""
    database, half = with_counts([9, 10, 11], 20), Fraction(1, 2)
    law = {-8: Fraction(1, 20), 0: Fraction(9, 10), 8: Fraction(1, 20)}

    def run(first: int, second: tuple[int, ...], table: tuple[int, ...]) -> tuple[Reply, ...]:
        noise = ScriptedNoise(lambda count, _: table[count - 9])
        oracle = oracle_type(database, Prefixes(3), Fraction(1, 4), 2, _ONE, noise)
        opening = oracle.ask_one(first, half)
        return opening, *oracle.ask([second[opening], 0, 1, 2], half)

    scope = "every adaptive choice of 2 among 3 queries, over every table of three-valued noise"
    yield Scope(scope, least=81)
    for first, second in product(range(3), product(range(3), repeat=3)):
        yield tails.check_coupling(partial(run, first, second), law, 3, 1, 2)


@property_based("sharp-draws-binomial", "sharp-draws", subject=sharp_parameters)
def sharp_draws_binomial(parameters: Callable[..., Parameters], context: Context) -> Cases:
    """Step 3(c) seldom stops wrongly, or goes on without smoothness."""
    gammas = context.size(rationals("1 1/3"), rationals("1 3/4 1/3 1/10"))
    shares = rationals("0 1/10 49/100 1/2 3/4 1 101/100 3/2 3")
    yield Scope("Z_i on and beside γ/2 and γ, by exact binomials", least=60)
    for gamma, beta, base in product(gammas, rationals("9/10 1/20"), (1, 400)):
        p = parameters(alpha=0.5, beta=beta, gamma=gamma, epsilon=1, queries=9, base_samples=base)
        failure = beta / (6 * p.thresholds)
        for mass in (share * gamma for share in shares if share * gamma <= 1):
            yield tails.check_draws(gamma, p.b_iter, p.stop_below, mass, failure)

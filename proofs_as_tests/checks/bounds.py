"""The solved bound against the paper's parameters, and the baseline against the exact tail."""

from fractions import Fraction
from itertools import product
from typing import Any

from proofs_as_tests.check import Cases, Context, Scope, example_based
from spec import formulas as f
from spec.bounds import bounds, quantities
from spec.intervals import round_up
from spec.parameters import paper_parameters
from spec.statement import Verdict
from spec.statements.bounds import check_independent, check_solved


@example_based("bounds-solved", "remark-3.4", subject=bounds)
def bounds_solved(solve: Any, context: Context) -> Cases:
    """The solved value suffices, and one just below it does not."""

    def verdict(unknown: str, rows: int) -> Verdict:
        given: dict[str, Any] = {"alpha": "1/10", "beta": "1/20", "gamma": "1/10", "epsilon": 1}
        given |= {"queries": 697, "base_samples": 1000}
        value = solve(**given | {unknown: None}, rows=rows)[unknown]
        return check_solved(
            lambda x: paper_parameters(**{**given, unknown: x}).min_rows, rows, value
        )

    sizes = [10**power for power in range(13, 31, context.size(6, 1))]
    cases = [*product(("alpha", "epsilon", "gamma"), sizes), ("beta", 10**14), ("beta", 10**16)]
    yield Scope("α, β, γ and ε, at sizes from 10^13 rows on")
    for case in cases:
        yield verdict(*case)


bounds_solved.falsified(
    "It solves for twice the rows.", lambda rows, **given: bounds(rows=2 * rows, **given)
)


@example_based(
    "independent-noise-tail", "independent-noise-rows", subject=quantities.INDEPENDENT_LAPLACE_ROWS
)
def independent_noise_tail(formula: Any, _: Context) -> Cases:
    """The rows keep each noise within α often enough."""
    symbols = f.query_count, f.alpha, f.beta, f.gamma, f.epsilon
    shares = [Fraction(1, 2), Fraction(1, 1000)]
    cases = product((1, 697, 10**9), shares, shares, shares, (Fraction(1, 10), Fraction(8)))
    yield Scope("a grid of |Q|, α, β, γ and ε, with discrete Laplace noise")
    for case in cases:
        yield check_independent(round_up(formula, dict(zip(symbols, case, strict=True))), *case)


independent_noise_tail.falsified("The rows are halved.", quantities.INDEPENDENT_LAPLACE_ROWS / 2)

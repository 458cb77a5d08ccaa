"""What `privlearn bounds` adds to the derivation: solving it, and the plain baseline."""

from collections.abc import Callable
from fractions import Fraction

from spec.bounds import quantities
from spec.statement import Statement, Verdict, require
from spec.statements.sharp.tails import check_laplace


def check_solved(needed: Callable[[Fraction], int], rows: int, value: Fraction) -> Verdict:
    """The rows suffice at `value`, and not at a value that is 1% smaller."""
    at, below = needed(value), needed(value * 99 / 100)
    expected = f"a need of at most {rows} rows at {value}, and of more just below"
    return require(at <= rows < below, expected, f"{at} and {below}")


def check_independent(
    rows: int, queries: int, alpha: Fraction, beta: Fraction, gamma: Fraction, epsilon: Fraction
) -> Verdict:
    """One noise of scale |Q|/ε exceeds α·n with probability at most β/|Q| or at most β·γ."""
    return check_laplace(
        queries / epsilon, alpha * rows, 1, beta * max(gamma, Fraction(1, queries))
    )


STATEMENTS = (
    Statement(
        "remark-3.4",
        "Rows against error",
        ("The number of rows is given.",),
        "The bound on the rows can be solved for the α, β, γ or ε that they buy.",
        check_solved,
        code=("spec.bounds.bounds",),
    ),
    Statement(
        "independent-noise-rows",
        "Rows for independent noise",
        ("Each of the |Q| counts gets its own noise, at 1/|Q| of the budget.",),
        "With these rows that is (α, β, γ)-accurate, by the union bound or by Markov's inequality.",
        check_independent,
        {
            "pure": quantities.INDEPENDENT_LAPLACE_ROWS,
            "with delta": quantities.INDEPENDENT_GAUSSIAN_ROWS,
        },
        code=("spec.bounds.comparison.comparison", "impl.methods.independent.synopsis"),
        assumed="With δ > 0, the sub-Gaussian tail of the discrete Gaussian.",
        beyond_paper=True,
    ),
)

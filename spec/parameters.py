"""Equations 6 to 8 as one derivation, and a derivation's parameters in numbers."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from sympy import Max, S

from spec import formulas as f
from spec.exact import Number, positive, proportion, whole
from spec.intervals import exact_value, round_up
from spec.protocols import Access
from spec.schedule import Parameters

SampleBound = Callable[[int, Fraction, Fraction], int]
Numbers = dict[Any, Any]

Derivation = dict[Any, Any]
"""Each quantity's formula in those before it, by symbol. One that is None is given or chosen."""

LEARNER_ARGUMENTS = {f.rows: f.subsample_size, f.gamma: f.learner_gamma, f.beta: f.learner_beta}
"""What the reduction passes for the n, γ and β of the learner's b(n, γ, β)."""


def paper_derivation(access: Access) -> Derivation:
    """A single query is counted as two, since the printed formula leaves it an empty subsample."""
    at_least_two = Max(2, f.query_count, evaluate=False)
    return {
        f.subsample_size: f.SUBSAMPLE_SIZE.xreplace({f.query_count: at_least_two}),
        f.thresholds: f.THRESHOLDS,
        f.learner_gamma: f.LEARNER_GAMMA,
        f.learner_beta: f.LEARNER_BETA,
        f.b_base: None,
        f.b_iter: f.B_ITER,
        f.b_total: f.B_TOTAL_SAMPLING if access is Access.SAMPLING else f.B_TOTAL_EVALUATION,
        f.min_rows: f.MIN_ROWS,
    }


def paper_parameters(
    *,
    alpha: Number,
    beta: Number,
    gamma: Number,
    epsilon: Number,
    queries: int,
    base_samples: int | SampleBound,
    access: Access | str = Access.EVALUATION,
) -> Parameters:
    """The parameters of Theorem 3.9, or with sampling access of Theorem 4.10.

    `queries` is |Q|. `base_samples` is b_base, or the learner's b(n, γ, β) to compute it from.
    """
    goal = goal_values(alpha, beta, gamma, epsilon, queries)
    values = worked_out(paper_derivation(Access(access)), goal, base_samples)
    return as_parameters(values, f.TOLERANCE, f.STOP_BELOW, S.Zero)


def goal_values(
    alpha: Number, beta: Number, gamma: Number, epsilon: Number, queries: int
) -> Numbers:
    """What every choice of parameters is asked for, checked, by its symbol."""
    return {
        f.alpha: proportion(alpha, "alpha"),
        f.beta: proportion(beta, "beta", one=False),
        f.gamma: proportion(gamma, "gamma"),
        f.epsilon: positive(epsilon, "epsilon"),
        f.query_count: whole(queries, "The number of queries"),
    }


def worked_out(derivation: Derivation, given: Numbers, base_samples: int | SampleBound) -> Numbers:
    """Every quantity's number. Each count is rounded up before the next uses it."""
    values = dict(given)
    for symbol, formula in derivation.items():
        if symbol is f.b_base:
            task = (values[argument] for argument in LEARNER_ARGUMENTS.values())
            needed = base_samples(*task) if callable(base_samples) else base_samples
            values[symbol] = whole(needed, "The number of base samples")
        elif formula is not None:
            values[symbol] = (round_up if symbol.is_integer else exact_value)(formula, values)
    return values


def as_parameters(values: Numbers, tolerance: Any, stop_below: Any, shift: Any) -> Parameters:
    """A derivation's numbers, with the three settings of Figure 2 that these formulas give."""
    return Parameters(
        subsample_size=values[f.subsample_size],
        thresholds=values[f.thresholds],
        learner_gamma=values[f.learner_gamma],
        learner_beta=values[f.learner_beta],
        b_base=values[f.b_base],
        b_iter=values[f.b_iter],
        b_total=values[f.b_total],
        min_rows=values[f.min_rows],
        tolerance=exact_value(tolerance, values),
        stop_below=exact_value(stop_below, values),
        shift=exact_value(shift, values),
    )

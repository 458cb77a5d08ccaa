"""The sharp constants as a whole: the budget, the theorem, and what the learner is asked."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from sympy import Max, Rational, exp, log

from spec import formulas as f
from spec.intervals import at_most
from spec.parameters import SampleBound
from spec.protocols import Access
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp.concentrated import concentrated_budget
from spec.statement import Holds, Statement, Verdict, Violated, require
from spec.statements.sharp.tails import laplace_tail


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What parameters are asked for. The fields are the arguments of `sharp_parameters`."""

    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    epsilon: Fraction
    queries: int
    base_samples: int | SampleBound
    access: Access
    delta: Fraction = Fraction(0)


def check_budget(parameters: Parameters, distinct_queries: int) -> Verdict:
    """A run that asked about this many queries never found the oracle spent."""
    return require(
        distinct_queries <= parameters.b_total,
        f"at most {parameters.b_total} distinct queries",
        distinct_queries,
        parameters=parameters,
    )


def check_parameters(goal: Goal, parameters: Parameters) -> Verdict:
    """Any parameters meet every condition that the argument uses, however they were found.

    It reads η and σ off the schedule, and shares no formula with `spec.sharp` but that for ρ.
    """
    for condition, met in _conditions(goal, parameters):
        if not met:
            return Violated(condition, "it is not so", {"goal": goal, "parameters": parameters})
    return Holds()


def _conditions(goal: Goal, p: Parameters) -> Iterator[tuple[str, bool]]:
    k, margin = p.thresholds, 2 * p.tolerance / 3
    noise_bound = goal.alpha - max(p.shift, Fraction(1, k + 1) - p.shift) - margin
    yield "some of α is left for the noise", noise_bound > 0
    subsample_error = margin - noise_bound
    yield "the margin is wider than the noise", subsample_error > 0
    exponent = Rational(2 * p.subsample_size * subsample_error**2)
    yield "the subsample is large enough", at_most(log(2 * goal.queries), exponent, {})

    needed = goal.base_samples
    if callable(needed):
        needed = needed(p.subsample_size, p.learner_gamma, p.learner_beta)
    yield "a run that goes on has the learner's examples", p.stop_below * p.b_iter >= needed
    yield "the learners' errors add up to at most γ", k * p.learner_gamma <= goal.gamma
    asked = p.b_iter + (k * needed if goal.access is Access.EVALUATION else 0)
    yield "the oracle's budget lasts", p.b_total >= min(asked, goal.queries)
    yield "the stop lies between γ/2 and γ", goal.gamma / 2 < p.stop_below < goal.gamma

    failure = (
        p.b_total * _noise_failure(goal, p.b_total, noise_bound * p.min_rows)
        + k * _draw_failure(goal.gamma * p.b_iter, p.stop_below * p.b_iter)
        + Rational(k * p.learner_beta)
    )
    yield "the failures add up to at most β", at_most(failure, Rational(goal.beta), {})


def _noise_failure(goal: Goal, b_total: int, bound: Fraction) -> Any:
    if not goal.delta:
        return laplace_tail(b_total / goal.epsilon, bound)
    variance = b_total / (2 * concentrated_budget(goal.epsilon, goal.delta))
    return 2 * _decay(bound**2 / (2 * variance))


def _draw_failure(mean: Fraction, enough: Fraction) -> Any:
    """The worst lower tail of |B_i| plus its worst upper tail; `mean` is its mean at Z_i = γ."""
    excess = enough - mean / 2
    too_few = _decay((mean - enough) ** 2 / (2 * mean)), _decay(mean / 9)
    too_many = _decay(excess**2 / (mean + 2 * excess / 3)), _decay(3 * mean / 5)
    return Max(*too_few, evaluate=False) + Max(*too_many, evaluate=False)


def _decay(exponent: Fraction) -> Any:
    """An upper bound on exp(−exponent) that stays short where the exponent is vast."""
    return exp(-Rational(min(exponent, Fraction(10**5))), evaluate=False)


def check_no_harder(sharp_set: Parameters, paper_set: Parameters) -> Verdict:
    """The learner's task is no harder than under the paper's constants, and fewer rows will do."""
    return require(
        sharp_set.subsample_size <= paper_set.subsample_size
        and sharp_set.learner_gamma >= paper_set.learner_gamma
        and sharp_set.learner_beta >= paper_set.learner_beta
        and sharp_set.min_rows <= paper_set.min_rows,
        f"no larger n' or n, and no smaller γ' or β', than in {paper_set}",
        sharp_set,
    )


STATEMENTS = (
    Statement(
        "sharp-budget",
        "Sharp query budget",
        ("At each threshold the learner makes at most b_base evaluation queries, or none.",),
        "A run asks about at most b_iter + k·b_base distinct queries, or b_iter with none, and "
        "never about more than |Q|.",
        check_budget,
        {"evaluation": sharp.B_TOTAL_EVALUATION, "sampling": sharp.B_TOTAL_SAMPLING},
        code=("spec.sharp.sharp_parameters",),
        beyond_paper=True,
    ),
    Statement(
        "sharp-accuracy",
        "Sharp constants",
        (
            "The learner is that of Theorem 3.9 or 4.10: it learns thresholds over the "
            "(2/γ)-smooth extension from b_base or more examples and at most b_base queries.",
            "The schedule is that of `sharp_parameters`, and the database has `min_rows` rows "
            "or more.",
        ),
        "PrivLearn is (α, β, γ)-accurate: with discrete Laplace noise and ε-private, or with "
        "discrete Gaussian noise and (ε, δ)-private.",
        check_parameters,
        {
            "n, pure": sharp.LAPLACE_ROWS,
            "n, with delta": sharp.GAUSSIAN_ROWS,
            "failure of the noise": sharp.NOISE_FAILURE,
            "failure of the draws": sharp.DRAW_FAILURE,
            "failure of one learner": f.LEARNER_BETA,
        },
        code=("spec.sharp.sharp_parameters", "spec.model.privlearn"),
        assumed="The facts and definitions that `privlearn explain sharp-accuracy --proof` lists.",
        beyond_paper=True,
    ),
    Statement(
        "sharp-no-harder",
        "Sharp constants cost the learner nothing",
        ("k ≤ ⌈3/α⌉ and σ ≥ α/64, as in every tuning that `sharp_parameters` tries.",),
        "The learner's n' is at most, and its γ' and β' are at least, those of equation 6.",
        check_no_harder,
        {"least sigma": sharp.LEAST_SUBSAMPLE_ERROR, "most thresholds": f.THRESHOLDS},
        code=("spec.sharp.parameters.tune",),
        beyond_paper=True,
    ),
)

"""The sharp constants in numbers, each count rounded up before the next uses it."""

import math
from fractions import Fraction

from spec import formulas as f
from spec.exact import Number, proportion, whole
from spec.intervals import exact_value, round_up
from spec.parameters import SampleBound, goal_values
from spec.protocols import Access
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp.concentrated import concentrated_budget
from spec.sharp.free_numbers import Tuning, tune

_Numbers = dict[object, int | Fraction]


def sharp_parameters(
    *,
    alpha: Number,
    beta: Number,
    gamma: Number,
    epsilon: Number,
    queries: int,
    base_samples: int | SampleBound,
    access: Access | str = Access.EVALUATION,
    delta: Number = 0,
) -> Parameters:
    """Parameters with the (α, β, γ) guarantee of `paper_parameters`, tuned for few rows.

    `base_samples` is the learner's b(n, γ, β), or one number that covers every task no harder than
    that of equation 6; no harder one is ever set. With `delta` = 0 the rows are for discrete
    Laplace noise of scale b_total/ε on each count. Otherwise they are for discrete Gaussian noise
    of variance b_total/(2ρ), where ρ-zCDP implies (ε, δ)-privacy.
    """
    given = goal_values(alpha, beta, gamma, epsilon, queries)
    if exact_delta := proportion(delta, "delta", zero=True, one=False):
        given[sharp.rho] = concentrated_budget(Fraction(given[f.epsilon]), exact_delta)
    tried: dict[Tuning, _Numbers] = {}

    def log_rows(tuning: Tuning) -> float:
        try:
            tried[tuning] = _numbers(given, tuning, base_samples, Access(access))
        except OverflowError:
            return math.inf  # A coarser subsample may bring the learner's bound into range.
        return math.log(tried[tuning][f.rows])

    best = tune(Fraction(given[f.alpha]), log_rows)
    values = tried.get(best) or _numbers(given, best, base_samples, Access(access))
    return Parameters(
        subsample_size=round_up(sharp.SUBSAMPLE_SIZE, values),
        thresholds=best.thresholds,
        learner_gamma=exact_value(f.LEARNER_GAMMA, values),
        learner_beta=exact_value(f.LEARNER_BETA, values),
        b_base=int(values[f.b_base]),
        b_iter=int(values[f.b_iter]),
        b_total=int(values[f.b_total]),
        tolerance=exact_value(sharp.TOLERANCE, values),
        stop_below=exact_value(sharp.STOP_BELOW, values),
        shift=exact_value(sharp.SHIFT, values),
        min_rows=int(values[f.rows]),
    )


def _numbers(
    given: _Numbers, tuning: Tuning, base_samples: int | SampleBound, access: Access
) -> _Numbers:
    values: _Numbers = {
        **given,
        f.thresholds: tuning.thresholds,
        sharp.subsample_error: tuning.subsample_error,
    }
    values[sharp.noise_bound] = exact_value(sharp.NOISE_BOUND, values)
    if callable(base_samples):
        base_samples = base_samples(
            round_up(sharp.SUBSAMPLE_SIZE, values),
            exact_value(f.LEARNER_GAMMA, values),
            exact_value(f.LEARNER_BETA, values),
        )
    values[f.b_base] = b_base = whole(base_samples, "The number of base samples")
    values[sharp.tail_exponent] = round_up(sharp.TAIL_EXPONENT, values)
    values[sharp.least_kept] = max(b_base, round_up(sharp.LEAST_KEPT, values))
    values[sharp.expected_kept] = round_up(sharp.EXPECTED_KEPT, values)
    values[f.b_iter] = round_up(sharp.B_ITER, values)
    asked = sharp.B_TOTAL_SAMPLING if access is Access.SAMPLING else sharp.B_TOTAL_EVALUATION
    values[f.b_total] = min(round_up(asked, values), values[f.query_count])
    rows = sharp.GAUSSIAN_ROWS if sharp.rho in values else sharp.LAPLACE_ROWS
    values[f.rows] = round_up(rows, values)
    return values

"""The sharp constants in numbers, each count rounded up before the next uses it."""

import math
from fractions import Fraction

from spec import formulas as f
from spec.exact import Number, positive, proportion, whole
from spec.intervals import exact_value, round_up
from spec.parameters import SampleBound
from spec.protocols import Access
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp.concentrated import concentrated_budget
from spec.sharp.tuning import Tuning, tune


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
    exact_alpha, exact_epsilon = proportion(alpha, "alpha"), positive(epsilon, "epsilon")
    exact_delta = proportion(delta, "delta", zero=True, one=False)
    given: dict[object, int | Fraction] = {
        f.alpha: exact_alpha,
        f.beta: proportion(beta, "beta", one=False),
        f.gamma: proportion(gamma, "gamma"),
        f.epsilon: exact_epsilon,
        f.query_count: whole(queries, "The number of queries"),
    }
    if exact_delta:
        given[sharp.rho] = concentrated_budget(exact_epsilon, exact_delta)
    schedules: dict[Tuning, Parameters] = {}

    def log_rows(tuning: Tuning) -> float:
        schedules[tuning] = _tuned(given, tuning, base_samples, Access(access))
        return math.log(schedules[tuning].min_rows)

    return schedules[tune(exact_alpha, log_rows)]


def _tuned(
    given: dict[object, int | Fraction],
    tuning: Tuning,
    base_samples: int | SampleBound,
    access: Access,
) -> Parameters:
    values = given | {
        f.thresholds: tuning.thresholds,
        sharp.subsample_error: tuning.subsample_error,
    }
    values[sharp.noise_bound] = exact_value(sharp.NOISE_BOUND, values)
    subsample_size = round_up(sharp.SUBSAMPLE_SIZE, values)
    learner_gamma = exact_value(f.LEARNER_GAMMA, values)
    learner_beta = exact_value(f.LEARNER_BETA, values)
    if callable(base_samples):
        base_samples = base_samples(subsample_size, learner_gamma, learner_beta)
    values[f.b_base] = b_base = whole(base_samples, "The number of base samples")
    values[sharp.tail_exponent] = round_up(sharp.TAIL_EXPONENT, values)
    values[sharp.least_kept] = max(b_base, round_up(sharp.LEAST_KEPT, values))
    values[sharp.expected_kept] = round_up(sharp.EXPECTED_KEPT, values)
    values[f.b_iter] = b_iter = round_up(sharp.B_ITER, values)
    asked = sharp.B_TOTAL_SAMPLING if access is Access.SAMPLING else sharp.B_TOTAL_EVALUATION
    values[f.b_total] = b_total = min(round_up(asked, values), int(values[f.query_count]))
    rows = sharp.GAUSSIAN_ROWS if sharp.rho in values else sharp.LAPLACE_ROWS
    return Parameters(
        subsample_size=subsample_size,
        thresholds=tuning.thresholds,
        learner_gamma=learner_gamma,
        learner_beta=learner_beta,
        b_base=b_base,
        b_iter=b_iter,
        b_total=b_total,
        tolerance=exact_value(sharp.TOLERANCE, values),
        stop_below=exact_value(sharp.STOP_BELOW, values),
        shift=exact_value(sharp.SHIFT, values),
        min_rows=round_up(rows, values),
    )

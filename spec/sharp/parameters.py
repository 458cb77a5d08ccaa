"""The sharp constants as a derivation, and the search for its two free numbers."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from sympy import Max, Min

from spec import formulas as f
from spec.exact import Number, proportion
from spec.intervals import exact_value, round_up
from spec.parameters import Derivation, Numbers, SampleBound, as_parameters, goal_values, worked_out
from spec.protocols import Access
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp.concentrated import concentrated_budget

# A learner whose bound grows like n^p does best when σ takes the share 2p/(2p + 1) of the room.
_SHARES = tuple(Fraction(share, 32) for share in (0, 1, 2, 4, 8, 12, 16, 21, 26, 28, 30, 31))
_PROBES = 8


def sharp_derivation(access: Access, *, pure: bool) -> Derivation:
    """The table of docs/sharp-constants.md."""
    asked = sharp.B_TOTAL_SAMPLING if access is Access.SAMPLING else sharp.B_TOTAL_EVALUATION
    return {
        f.thresholds: None,
        sharp.subsample_error: None,
        sharp.noise_bound: sharp.NOISE_BOUND,
        f.subsample_size: sharp.SUBSAMPLE_SIZE,
        f.learner_gamma: f.LEARNER_GAMMA,
        f.learner_beta: f.LEARNER_BETA,
        f.b_base: None,
        sharp.tail_exponent: sharp.TAIL_EXPONENT,
        sharp.least_kept: Max(f.b_base, sharp.LEAST_KEPT, evaluate=False),
        sharp.expected_kept: sharp.EXPECTED_KEPT,
        f.b_iter: sharp.B_ITER,
        f.b_total: Min(asked, f.query_count, evaluate=False),
        f.min_rows: sharp.LAPLACE_ROWS if pure else sharp.GAUSSIAN_ROWS,
    }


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
    goal = goal_values(alpha, beta, gamma, epsilon, queries)
    if exact_delta := proportion(delta, "delta", zero=True, one=False):
        goal[sharp.rho] = concentrated_budget(goal[f.epsilon], exact_delta)
    values = tune(sharp_derivation(Access(access), pure=not exact_delta), goal, base_samples)
    return as_parameters(values, sharp.TOLERANCE, sharp.STOP_BELOW, sharp.SHIFT)


def tune(derivation: Derivation, goal: Numbers, base_samples: int | SampleBound) -> Numbers:
    """The numbers at a k and σ that need few rows, and ask no more of the learner than equation 6.

    It improves σ, then k, then σ again. That need not find the fewest rows for an irregular bound,
    but it never does worse than the paper's own k with the least σ. Every choice is as accurate.
    """
    alpha, least_error = goal[f.alpha], exact_value(sharp.LEAST_SUBSAMPLE_ERROR, goal)
    most = round_up(f.THRESHOLDS, goal)
    # The least k at which half a gap and the least σ leave some of α for the noise.
    fewest = max(1, math.floor(1 / (2 * (alpha - least_error))))

    @cache
    def numbers(thresholds: int, share: Fraction) -> Numbers:
        room = alpha - exact_value(sharp.SHIFT, {f.thresholds: thresholds})
        chosen = {f.thresholds: thresholds, sharp.subsample_error: max(least_error, share * room)}
        return worked_out(derivation, goal | chosen, base_samples)

    @cache
    def cost(thresholds: int, share: Fraction) -> float:
        try:
            return math.log(numbers(thresholds, share)[f.min_rows])
        except OverflowError:
            return math.inf  # A coarser subsample may bring the learner's bound into range.

    def best_share(thresholds: int) -> Fraction:
        return min(_SHARES, key=lambda share: cost(thresholds, share))

    share = best_share(math.ceil(1 / alpha))
    thresholds = _narrow(fewest, most, lambda thresholds: cost(thresholds, share))
    choices = (thresholds, best_share(thresholds)), (most, Fraction(0))
    return numbers(*min(choices, key=lambda choice: cost(*choice)))


def _narrow(low: int, high: int, cost: Callable[[int], float]) -> int:
    """The cheapest of evenly spaced probes, refined around the best until k is known to 1/100."""
    while True:
        step = max(1, -((low - high) // _PROBES))
        best = min([*range(low, high, step), high], key=cost)
        if step == 1 or 100 * step < best:
            return best
        low, high = max(low, best - step), min(high, best + step)

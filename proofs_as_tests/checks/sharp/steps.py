"""Each step of the sharp argument on listed cases: exact distributions, and the model's oracle."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from proofs_as_tests.check import Cases, Context, Scope, exhaustive, property_based
from proofs_as_tests.checks.sharp.worst_case import Prefixes, with_counts
from proofs_as_tests.rigs.scripted import ScriptedNoise
from proofs_as_tests.strategies import rationals
from spec import formulas as f
from spec import model
from spec.intervals import Values, exact_value, round_up
from spec.protocols import Access, Reply
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp import sharp_parameters
from spec.statements.sharp import margins, tails

_ONE = Fraction(1)


@property_based("sharp-subsample-binomial", "sharp-subsample", subject=sharp.SUBSAMPLE_SIZE)
def sharp_subsample_binomial(size: Any, context: Context) -> Cases:
    """The exact chance that the subsample misses a query is below 1/|Q|."""
    errors = context.size(rationals("1/4 1/10"), rationals("1/2 1/4 1/10 1/25"))
    yield Scope(f"σ down to {errors[-1]}, |Q| up to 10,000", least=100)
    for error, queries, answer in product(errors, (1, 2, 50, 10**4), range(13)):
        yield margins.check_subsample(
            round_up(size, {f.query_count: queries, sharp.subsample_error: error}),
            error,
            queries,
            Fraction(answer, 12),
        )


def _reply(tolerance: Fraction, rows: int, count: int, noise: int, threshold: Fraction) -> Reply:
    source = ScriptedNoise.by_count([noise])
    oracle = model.Oracle(with_counts([count], rows), Prefixes(1), tolerance, 1, _ONE, source)
    return oracle.ask_one(0, threshold)


@exhaustive("sharp-agreement-oracle", "sharp-agreement", subject=sharp.TOLERANCE)
def sharp_agreement_oracle(tolerance: Any, context: Context) -> Cases:
    """The model's oracle gives the subsample's labels."""
    rows = context.size(24, 60)
    yield Scope(f"every count and noise on {rows} rows", least=1000)
    for noise_steps, error_steps in ((1, 1), (1, 3), (3, 1)):
        eta, sigma = Fraction(noise_steps, rows), Fraction(error_steps, rows)
        width = exact_value(tolerance, {sharp.noise_bound: eta, sharp.subsample_error: sigma})
        noises = range(-noise_steps, noise_steps + 1)
        for count, noise, t in product(range(rows + 1), noises, rationals("1/2 2/7")):
            reply, answer = _reply(width, rows, count, noise, t), Fraction(count, rows)
            for drift in (-sigma * 99 / 100, sigma * 99 / 100):
                yield margins.check_label(
                    reply, t, answer, Fraction(noise, rows), answer + drift, eta, sigma
                )


def _allowed_noise(parameters: Parameters, beta: Fraction) -> Fraction:
    """η, read back from the rows that pure privacy at ε = 1 asks for."""
    values: Values = {
        f.b_total: parameters.b_total,
        f.beta: beta,
        f.epsilon: 1,
        sharp.noise_bound: 1,
    }
    return Fraction(round_up(sharp.LAPLACE_ROWS, values) - 1, parameters.min_rows)


@property_based("sharp-aggregation-model", "sharp-aggregation", subject=sharp_parameters)
def sharp_aggregation_model(parameters: Callable[..., Parameters], context: Context) -> Cases:
    """The model's step 4 answers within α under the tuned schedules."""
    rows = context.size(120, 600)
    goal = {"beta": 0.1, "gamma": 0.5, "epsilon": 1, "queries": 10**9, "base_samples": 999}
    scope = f"every count on {rows} rows, the largest noise, and all bits where there is no label"
    yield Scope(scope, least=1000)
    for alpha, access in product(rationals("1/2 1/3 1/5"), Access):
        p = parameters(alpha=alpha, access=access, **goal)
        # The most noise that the schedule's rows allow, in counts of this small database.
        most = math.floor(rows * _allowed_noise(p, Fraction(1, 10)))
        thresholds = [Fraction(i + 1, p.thresholds + 1) for i in range(p.thresholds)]
        for count, noise in product(range(rows + 1), (-most, most)):
            replies = [_reply(p.tolerance, rows, count, noise, t) for t in thresholds]
            options = [(0, 1) if r is Reply.TOO_CLOSE else (int(r),) for r in replies]
            for bits in product(*options):
                estimate = model.aggregate(bits) + p.shift
                answer = Fraction(count, rows)
                yield margins.check_answer(p, alpha, answer, replies, bits, estimate)


def _noise(pure: bool, rows: Any, context: Context) -> Cases:
    eta, steps = Fraction(1, 1000), context.size(6, 24)
    yield Scope("up to 9 draws of noise a few counts wide", least=36)
    budgets = [Fraction(3 * step, steps) for step in range(1, steps + 1)]
    for draws, budget, beta in product((1, 2, 9), budgets, rationals("9/10 1/20")):
        values: Values = {f.b_total: draws, f.epsilon: budget, sharp.rho: budget, f.beta: beta}
        bound = eta * round_up(rows, {**values, sharp.noise_bound: eta})
        if pure:
            yield tails.check_laplace(draws / budget, bound, draws, 2 * beta / 3)
        else:
            yield tails.check_gaussian(draws / (2 * budget), bound, draws, 2 * beta / 3)


@property_based("sharp-laplace-tails", "sharp-laplace-noise", subject=sharp.LAPLACE_ROWS)
def sharp_laplace_tails(rows: Any, context: Context) -> Cases:
    """The exact tails of discrete Laplace noise fit their share of β."""
    return _noise(True, rows, context)


@property_based("sharp-gaussian-tails", "sharp-gaussian-noise", subject=sharp.GAUSSIAN_ROWS)
def sharp_gaussian_tails(rows: Any, context: Context) -> Cases:
    """The summed tails of discrete Gaussian noise fit their share of β."""
    return _noise(False, rows, context)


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

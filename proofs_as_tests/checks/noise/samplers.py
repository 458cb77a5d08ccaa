"""Checks that the three samplers of `impl` have the laws that its accounting assumes."""

import os
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy

from impl.kernel.noise import ExactNoise, single
from proofs_as_tests.check import Cases, Context, Scope, exhaustive, property_based, statistical
from proofs_as_tests.checks.noise.coin_tree import exact_law
from proofs_as_tests.rigs.scripted import InterceptedNoise
from spec.intervals import at_most
from spec.statement import Verdict, require
from spec.statements.noise import follows_law

_SCALES = (Fraction(1), Fraction(10**41 + 7, 10**40), Fraction(1000))
_SHORT_CALL = 30


@exhaustive("sampler-coin", "exact-samplers", subject=single.bernoulli_exp)
def sampler_coin(bernoulli_exp: Callable[..., bool], context: Context) -> Cases:
    """The coin behind every sampler has the bias exp(−x)."""
    largest, slack = context.size(6, 12), Fraction(1, 10**12)

    def verdict(x: Fraction) -> Verdict:
        law = exact_law(lambda coins: bernoulli_exp(coins, x.numerator, x.denominator), 1e-15)
        low, high, target = law[True], 1 - law[False], sympy.exp(-sympy.Rational(x))
        bounds = sympy.Rational(low), sympy.Rational(high)
        inside = at_most(bounds[0], target, {}) and at_most(target, bounds[1], {})
        observed = f"a probability from {float(low):.14f} to {float(high):.14f}"
        return require(inside and high - low < slack, f"{float(target):.14f}", observed, x=x)

    exponents = {Fraction(a, b) for b in range(1, largest + 1) for a in range(2 * b + 1)}
    yield Scope(f"exp(−x) to 12 places, for every x up to 2 with a denominator up to {largest}")
    yield from map(verdict, sorted(exponents))


@sampler_coin.broken("noise-short-series")
def _short_series(coins: single.Coins, numerator: int, denominator: int) -> bool:
    """The sampler cuts the series of exp(−x) at six terms."""
    if numerator > denominator:
        return single.bernoulli_exp(coins, numerator, denominator)
    terms = (term for term in range(1, 7) if not coins.chance(numerator, denominator * term))
    return next(terms, 7) % 2 == 1


def _laws(kind: str, from_seed: Any, context: Context) -> Cases:
    noise, draws = from_seed(context.derive(kind)), context.size(60_000, 600_000)
    # Short calls and long ones take different paths through the sampler.
    cases = [*((scale, draws) for scale in _SCALES), (_SCALES[0], _SHORT_CALL)]
    scope = (
        f"{draws:,} draws at each of the scales 1, 10 + 7e-40 and 1000, and {draws // 3:,} in "
        "short calls; the false-alarm rate is that of the chi-squared limit"
    )
    yield Scope(scope, least=len(cases), false_alarm=context.false_alarm)
    for scale, length in cases:
        reach = 50 * int(scale)
        distance = np.abs(np.arange(-reach, reach + 1)) / float(scale)
        if kind == "laplace":
            call = partial(noise.laplace, [reach] * length, sensitivity=1, scale=scale)
        elif kind == "gaussian":
            distance = distance**2 / 2
            call = partial(
                noise.gaussian, [reach] * length, sensitivity_squared=1, variance=scale**2
            )
        else:
            scores = [0, -2, -1] if length < draws else list(range(-reach, 1))
            distance = -np.array(scores) / float(scale)
            call = partial(noise.select, scores, sensitivity=1, scale=scale, draws=length)
        outcomes = np.concatenate([call() for _ in range(max(1, draws // length // 3))])
        level = context.false_alarm / len(cases)
        yield follows_law(outcomes, np.exp(-distance), level, scale=scale, call_length=length)


class _FivePercentShort(InterceptedNoise):
    def __init__(self, seed: int) -> None:
        self._noise = ExactNoise.from_seed(seed)

    def answer(self, law: str, values: Any, settings: dict[str, Any]) -> list[int]:
        spread, power = ("variance", 2) if law == "gaussian" else ("scale", 1)
        settings[spread] *= Fraction(19, 20) ** power
        return list(getattr(self._noise, law)(values, **settings))


for kind, name, fault in (
    ("laplace", "Discrete Laplace noise", "scale"),
    ("gaussian", "Discrete Gaussian noise", "deviation"),
    ("selection", "The exponential mechanism", "scale"),
):
    register = statistical(
        f"sampler-{kind}",
        "exact-samplers",
        subject=ExactNoise.from_seed,
        title=f"{name} has its law",
    )
    register(partial(_laws, kind)).twin(
        f"noise-{kind}-5-percent", f"The sampler has a {fault} 5% short.", _FivePercentShort
    )


@property_based("sampler-marks-seeds", "fresh-noise", subject=ExactNoise)
def sampler_marks_seeds(source: Any, _: Context) -> Cases:
    """A seeded source says so."""
    cases = {
        "no argument": (source(), False),
        "the seed 0": (source.from_seed(0), True),
        "the seed 7": (source.from_seed(7), True),
        "injected bits": (source(lambda size: os.urandom(size)), True),
    }
    yield Scope("each way to make a noise source")
    for name, (noise, seeded) in cases.items():
        yield require(noise.seeded == seeded, f"seeded = {seeded}", noise.seeded, made_with=name)


@sampler_marks_seeds.broken("noise-seed-unannounced")
class _Unmarked(ExactNoise):
    """The sampler does not say that it is seeded."""

    @property
    def seeded(self) -> bool:
        return False

"""Exact samplers for one value, in integer arithmetic.

The methods are those of Canonne, Kamath and Steinke, "The Discrete Gaussian for Differential
Privacy" (2020). Nothing here is rounded or cut off: given uniform bits, each function has exactly
the law in its docstring. `bulk` runs the same steps on arrays.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol


class Coins(Protocol):
    """The only randomness that the samplers use."""

    def below(self, bound: int) -> int:
        """A uniform integer in [0, bound)."""

    def chance(self, numerator: int, denominator: int) -> bool:
        """True with probability numerator / denominator."""


def bernoulli_exp(coins: Coins, numerator: int, denominator: int) -> bool:
    """True with probability exp(-x), for x = numerator / denominator >= 0.

    This is Algorithm 1 of Canonne, Kamath and Steinke (2020).
    """
    while numerator > denominator:
        if not series_stops_odd(coins, 1, 1, 1):
            return False
        numerator -= denominator
    return series_stops_odd(coins, numerator, denominator, 1)


def series_stops_odd(coins: Coins, numerator: int, denominator: int, term: int) -> bool:
    """Toss coins of bias x/term, x/(term + 1), ... and say whether the first to fail is odd.

    From term 1, and for x <= 1, coin k is passed with probability x^k / k!, so the odd stops
    add up to the alternating series of exp(-x).
    """
    while coins.chance(numerator, denominator * term):
        term += 1
    return term % 2 == 1


def block_length(scale: Fraction) -> int:
    """The largest power of two that is at most the scale, or 1 for a smaller scale."""
    return 1 << (scale.numerator // scale.denominator // 2).bit_length()


def laplace(coins: Coins, scale: Fraction) -> int:
    """An integer z with probability proportional to exp(-|z| / scale).

    The magnitude is geometric. Its remainder and quotient by any block length are independent,
    and a block about as long as the scale makes both cheap.
    """
    top, bottom, block = scale.numerator, scale.denominator, block_length(scale)
    while True:
        magnitude = coins.below(block)
        if not bernoulli_exp(coins, magnitude * bottom, top):
            continue
        while bernoulli_exp(coins, block * bottom, top):
            magnitude += block
        if coins.chance(1, 2):
            return magnitude
        if magnitude:  # Minus zero is redrawn, or zero would count twice.
            return -magnitude


@dataclass(frozen=True)
class GaussianEnvelope:
    """Discrete Laplace proposals of scale t, and the chance of keeping each.

    exp(-|z|/t) times exp(-(|z| - variance/t)^2 / (2 variance)) is proportional to
    exp(-z^2 / (2 variance)). The second exponent is `exponent(|z|) / denominator`.
    """

    scale: Fraction
    slope: int
    centre: int
    denominator: int

    @classmethod
    def around(cls, variance: Fraction) -> "GaussianEnvelope":
        """The envelope with t just above the standard deviation, where few are rejected."""
        top, bottom = variance.numerator, variance.denominator
        scale = math.isqrt(top // bottom) + 1
        return cls(Fraction(scale), bottom * scale, top, 2 * top * bottom * scale**2)

    def exponent(self, magnitude: int) -> int:
        """The numerator of the rejection exponent for a proposal of this magnitude."""
        return (magnitude * self.slope - self.centre) ** 2


def gaussian(coins: Coins, envelope: GaussianEnvelope) -> int:
    """An integer z with probability proportional to exp(-z^2 / (2 variance))."""
    while True:
        proposal = laplace(coins, envelope.scale)
        if bernoulli_exp(coins, envelope.exponent(abs(proposal)), envelope.denominator):
            return proposal


def select(coins: Coins, scores: list[int], scale: Fraction) -> int:
    """An index i with probability proportional to exp(scores[i] / scale).

    Takes up to len(scores) tries on average, so it suits short lists; see `selection`.
    """
    best = max(scores)
    while True:
        index = coins.below(len(scores))
        if bernoulli_exp(coins, (best - scores[index]) * scale.denominator, scale.numerator):
            return index

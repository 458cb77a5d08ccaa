"""One test of the privacy inequality on anyone's `add_noise`, and the checks of its noise.

It tests privacy, and not the shape of the noise. A fair coin picks one of two counts for each draw,
and an attack guesses the coin from the output. The checks differ only in their counts and attacks.
"""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from proofs_as_tests.check import (
    Cases,
    Context,
    Scope,
    UnsupportedError,
    accepts,
    property_based,
    statistical,
)
from proofs_as_tests.processes.fork import in_child, require_fork
from proofs_as_tests.targets.ours import add_noise, source
from spec.statement import NotMet, Verdict, require
from spec.statements.noise import median_is_near, odds_are_bounded

Output = float | Fraction
Counts = Sequence[int]
Seed = int | None
Attack = Callable[[Output], int]
"""From one output: 1 to guess the higher count, −1 to guess the lower, and 0 to abstain."""

LARGE = 2**24
"""A sampler may refuse a count or a scale from here on."""
_LONGEST_CALL = 20_000


class RefusedError(Exception):
    """The sampler declined a count or a scale as too large, which is safe."""


def noisy(part: Any, counts: Counts, scale: Fraction, **seed: int) -> list[Output]:
    """The outputs as Python numbers, which compare exactly with integers of any size."""
    try:
        returned = part(list(counts), scale, **seed)
    except Exception as error:
        # A library refuses with an exception of its own, but a program may simply have crashed.
        declined = getattr(part, "in_process", True) or isinstance(
            error, OverflowError | ValueError
        )
        if (max(counts) < LARGE and scale < LARGE) or not declined:
            raise
        raise RefusedError(f"{max(counts)} at the scale {scale}: {error!r}") from error
    outputs = list(returned)
    if not set(map(type, outputs)) <= {int, float}:
        outputs = [value.item() if isinstance(value, np.generic) else value for value in outputs]
    if len(outputs) != len(counts):
        raise ValueError(f"add_noise returned {len(outputs)} values for {len(counts)} counts")
    if not all(map(math.isfinite, outputs)):
        raise ValueError("add_noise returned a value that is not finite")
    return outputs


@dataclass(frozen=True)
class Pair:
    """Two counts, and named attacks that must not tell them apart in this many draws."""

    low: int
    high: int
    scale: Fraction
    attacks: Mapping[str, Attack]
    draws: int
    hidden: bool = False  # Whether the attacks must learn nothing, however far apart the counts.


class Sampler:
    """A target's `add_noise`. Its outputs repeat with the run's seed, if it takes one."""

    def __init__(self, part: Any, context: Context) -> None:
        self.part, self.context, self.rng = part, context, context.rng()
        self.chance = random.Random(context.derive("settings"))  # For integers of any size.

    def seed(self) -> dict[str, int]:
        """A new value of the keyword `seed`, if the part takes one."""
        return {"seed": int(self.rng.integers(2**32))} if accepts(self.part, "seed") else {}

    def draw(self, counts: Counts, scale: Fraction) -> list[Output]:
        """Fresh outputs."""
        calls = (counts[at : at + _LONGEST_CALL] for at in range(0, len(counts), _LONGEST_CALL))
        return [output for call in calls for output in noisy(self.part, call, scale, **self.seed())]

    def scales(self) -> list[Fraction]:
        """A scale from each of several bands between 1/4 and 10^9, and 10^9 itself.

        The bands are narrowest near 1, where a whole count is a large part of the scale.
        """
        bands = np.linspace(math.asinh(-2), math.asinh(math.log2(1e9)), self.context.size(13, 25))
        places = [*(self.chance.uniform(*band) for band in pairwise(bands)), bands[-1]]
        return [Fraction(f"{2 ** math.sinh(place):.3g}") for place in places]

    def count(self, least: int = 1, most: int = LARGE // 2) -> int:
        """A count whose number of bits is uniform."""
        bits = self.chance.randrange(least.bit_length(), most.bit_length())
        return self.chance.randrange(2 ** (bits - 1), 2**bits)

    def test(self, makers: Sequence[Callable[[], Pair]], scope: str) -> Cases:
        """The inequality, on fresh draws for each pair. Making a pair may take draws of its own."""
        risk, refusals = self.context.false_alarm, []
        yield Scope(scope, false_alarm=risk)
        for make in makers:
            try:
                yield from self._judge(make(), risk / len(makers))
            except RefusedError as refusal:
                refusals.append(f"the sampler refuses the count {refusal}")
                yield NotMet(refusals[-1])
        if len(refusals) == len(makers):
            raise UnsupportedError(refusals[0])

    def _judge(self, pair: Pair, risk: float) -> Iterator[Verdict]:
        coins = self.rng.integers(2, size=pair.draws)
        counts = np.array([pair.low, pair.high], dtype=object)[coins].tolist()
        outputs = np.array(self.draw(counts, pair.scale), dtype=object)
        loss = Fraction(0) if pair.hidden else (pair.high - pair.low) / pair.scale
        each = risk / (2 * len(pair.attacks))
        sides = [outputs[coins == coin].tolist() for coin in (0, 1)]
        for name, attack in pair.attacks.items():
            on_low, on_high = (list(map(attack, side)) for side in sides)
            right, wrong = on_high.count(1) + on_low.count(-1), on_high.count(-1) + on_low.count(1)
            case = {"counts": [pair.low, pair.high], "scale": pair.scale, "event": name}
            yield odds_are_bounded(max(right, wrong), min(right, wrong), loss, each, **case)


def tails(low: int, high: int) -> dict[str, Attack]:
    """The attacks by which Laplace noise of exactly the scale reaches the bound."""
    return {
        f"output ≥ {high}, or else ≤ {low}": lambda output: (output >= high) - (output <= low),
        f"output ≥ {high}": lambda output: output >= high,
        f"output ≤ {low}": lambda output: output <= low,
    }


def with_scale(change: Callable[[Fraction], Fraction | int]) -> Callable[..., list[int]]:
    """A sampler that draws sound noise at the scale `change(scale)`, and none if that is 0."""

    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
        used = Fraction(change(scale))
        return add_noise(counts, used, seed=seed) if used else list(counts)

    return sampler


def with_sum(combine: Callable[[int, int], float]) -> Callable[..., list[float]]:
    """A sampler that draws sound noise, and adds it to each count by `combine`."""

    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[float]:
        return list(map(combine, counts, add_noise([0] * len(counts), scale, seed=seed)))

    return sampler


@statistical("noise-scale", "laplace-noise", part="add_noise")
def noise_scale(part: Any, context: Context) -> Cases:
    """The noise is as large as asked."""
    sampler, draws = Sampler(part, context), context.size(10_000, 100_000)

    def pair(scale: Fraction) -> Pair:
        low, step = sampler.count(least=2**10), math.ceil(2 * scale)
        attacks = tails(low, low + step) | tails(low - step, low + 2 * step)
        return Pair(low, low + step, scale, attacks, draws)

    scope = f"near and far tails at generated scales from 1/4 to 10^9, with {draws:,} draws at each"
    return sampler.test([partial(pair, scale) for scale in sampler.scales()], scope)


for name, fault, twin in (
    ("scale-truncated", "rounds a scale above 1 down", with_scale(lambda s: s // 1 or s)),
    ("scale-collapses", "adds no noise at a scale under 1", with_scale(lambda s: s * (s >= 1))),
    ("scale-short", "uses 4/5 of the scale", with_scale(lambda s: s * 4 / 5)),
    ("one-sided", "adds only positive noise", with_sum(lambda c, z: c + abs(z))),
    ("clipped", "cuts noise off at ±3000", with_sum(lambda c, z: c + min(3000, max(-3000, z)))),
    (
        "24-bits",
        "keeps 24 bits of the noise's size",
        with_sum(lambda c, z: c + int(math.fmod(z, 2**24))),
    ),
):
    noise_scale.twin(f"noise-{name}", f"The sampler {fault}.", twin)


@noise_scale.broken("noise-gaussian")
def _gaussian(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler adds Gaussian noise of Laplace's variance."""
    return source(None, seed).gaussian(counts, sensitivity_squared=1, variance=2 * scale**2)


@statistical("noise-low-bits", "laplace-noise", part="add_noise")
def noise_low_bits(part: Any, context: Context) -> Cases:
    """The last bits hide the count."""
    sampler, draws = Sampler(part, context), context.size(3_000, 30_000)

    def finer_than(bits: int) -> Attack:
        return lambda output: -0.5 < output < 0.5 and output.as_integer_ratio()[1] > 2**bits

    attacks = {
        f"|output| < 1/2 and is no multiple of 2^-{bits}": finer_than(bits) for bits in (11, 24, 53)
    }
    # Integer noise has no such bits. For it, the same support means that either parity can occur.
    attacks["output rounds to an even number"] = lambda output: round(output) % 2 == 0
    pairs = [partial(Pair, 0, 1, s, attacks, draws) for s in sampler.scales() if 1 <= s <= 8]
    scope = "the last bits of half, single and double precision, on the counts 0 and 1"
    return sampler.test(pairs, f"{scope}, with {draws:,} draws at each generated scale from 1 to 8")


def _floats(kind: Any, counts: Counts, scale: Fraction, *, seed: Seed = None) -> Any:
    noise = np.random.default_rng(seed).laplace(0, float(scale), len(counts))
    return np.array(counts, kind) + noise.astype(kind)


for name, kind in (("double", np.float64), ("single", np.float32)):
    fault = f"The sampler adds {name}-precision noise to the count."
    noise_low_bits.twin(f"noise-{name}s", fault, partial(_floats, kind))
noise_low_bits.twin(
    "noise-always-even",
    "The sampler doubles its noise, so parity shows.",
    with_sum(lambda c, z: c + 2 * z),
)


@statistical("noise-support", "laplace-noise", part="add_noise")
def noise_support(part: Any, context: Context) -> Cases:
    """The outputs that one count gave come as often from the next."""
    sampler, most = Sampler(part, context), context.size(20_000, 200_000)

    def congruent(count: int, modulus: int) -> Attack:
        return lambda output: (round(output) - count) % modulus == 0

    def pair(scale: Fraction) -> Pair:
        # Noise with holes has about `scale` values or fewer, so its draws recur after √scale.
        count, draws = sampler.count(), min(most, most // 1000 * (25 + math.isqrt(int(scale))))
        seen = set(sampler.draw([count] * draws, scale))
        attacks: dict[str, Attack] = {
            f"output is one of {draws:,} earlier ones on {count}": seen.__contains__,
            "output is none of those": lambda output: output not in seen,
        }
        attacks |= {f"output ≡ {count} modulo {m}": congruent(count, m) for m in (2, 3, 5)}
        return Pair(count, count + 1, scale, attacks, draws)

    scope = f"repeats and remainders at generated scales up to 10^9, with up to {most:,} draws"
    return sampler.test([partial(pair, scale) for scale in sampler.scales()], scope)


@noise_support.broken("noise-short-uniform")
def _short_uniform(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler makes each draw from 20 random bits, so wide noise has holes."""
    words = np.random.default_rng(seed).integers(2**20, size=len(counts))
    noise = np.log((words // 2 + 0.5) / 2**19) * float(scale) * (words % 2 * 2 - 1)
    return [count + round(z) for count, z in zip(counts, noise.tolist(), strict=True)]


noise_support.twin(
    "noise-short-significand",
    "The sampler passes its noise through a single-precision float.",
    with_sum(lambda c, z: c + int(np.float32(z))),
)


@statistical("noise-centred", "laplace-noise", part="add_noise")
def noise_centred(part: Any, context: Context) -> Cases:
    """Each output is centred on its count."""
    counts, scale, draws = [0, 2**20, 2**10], Fraction(10), context.size(1_000, 10_000)
    sampler, risk = Sampler(part, context), context.false_alarm / 6
    scope = f"{draws:,} draws on each of three interleaved counts, and at each of three scales"
    yield Scope(scope, false_alarm=context.false_alarm)
    outputs = sampler.draw(counts * draws, scale)
    for at, count in enumerate(counts):
        yield median_is_near(outputs[at :: len(counts)], count, scale, risk)
    # This count is on any grid of a power of two, and far from a clamp at 0.
    for narrow in (Fraction(1, 2), Fraction(2), scale):
        moved = [output for output in sampler.draw([2**10] * draws, narrow) if output != 2**10]
        yield median_is_near(moved, 2**10, Fraction(0), risk)


noise_centred.twin(
    "noise-rounded-down",
    "The sampler rounds down after the noise, so it is half a count low.",
    with_sum(lambda c, z: c + z - (z % 2 == 1)),
)


@noise_centred.broken("noise-reordered")
def _sorted(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler returns its outputs in another order."""
    return add_noise(sorted(counts), scale, seed=seed)


@property_based("noise-nan", "laplace-noise", part="add_noise")
def noise_nan(part: Any, _: Context) -> Cases:
    """A NaN scale is refused."""
    require_fork(part)  # A rejection loop may never end on NaN, and a child can be stopped.

    def answer() -> str | None:
        try:
            return str(list(part([7], math.nan)))
        except Exception:
            return None

    answered = in_child(answer)
    verdict = require(answered is None, "an error", answered, counts=[7], scale="NaN")
    yield Scope("the scale NaN, which is what ε = NaN gives")
    yield verdict


noise_nan.twin(
    "noise-nan-clamped",
    "The sampler clamps the scale from below, which turns NaN into almost no noise.",
    with_scale(lambda s: max(Fraction(1, 10**9), s)),
)

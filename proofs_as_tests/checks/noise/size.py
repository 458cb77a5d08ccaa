"""Checks of anyone's `add_noise`, from its outputs alone.

They test privacy, and not the shape of the noise: each fixes an event and two counts beforehand,
and asks whether the event tells the counts apart better than the scale allows.
"""

import math
import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from impl.kernel.noise import ExactNoise
from proofs_as_tests.check import (
    Context,
    Finding,
    UnsupportedError,
    accepts,
    for_each,
    property_based,
    statistical,
)
from proofs_as_tests.processes.fork import in_child, require_fork
from proofs_as_tests.targets.ours import add_noise
from spec.statement import NotMet, Verdict, require
from spec.statements.noise import median_is_near, odds_are_bounded, sides_are_even

Output = float | Fraction
Event = Callable[[Output], bool]
Counts = Sequence[int]
Seed = int | None


class _RefusedError(Exception):
    """The sampler declined a count as too large, which is safe."""


def noisy(part: Any, counts: Sequence[int], scale: Fraction, **seed: int) -> list[Output]:
    """The outputs as Python numbers, which compare exactly with integers of any size."""
    try:
        returned = part(list(counts), scale, **seed)
    except Exception as error:
        # A library refuses with an exception of its own, but a program may simply have crashed.
        declined = getattr(part, "in_process", True) or isinstance(
            error, OverflowError | ValueError
        )
        if max(counts) < 2**24 or not declined:
            raise
        raise _RefusedError(repr(error)) from error
    outputs = [value.item() if isinstance(value, np.generic) else value for value in returned]
    if len(outputs) != len(counts):
        raise ValueError(f"add_noise returned {len(outputs)} values for {len(counts)} counts")
    if not all(math.isfinite(output) for output in outputs):
        raise ValueError("add_noise returned a value that is not finite")
    return outputs


def _sample(part: Any, context: Context, counts: Sequence[int], scale: Fraction) -> list[Output]:
    """Outputs that repeat with the run's seed, if the sampler takes one."""
    if accepts(part, "seed"):
        return noisy(part, counts, scale, seed=context.derive(f"{max(counts)}/{scale}") % 2**32)
    return noisy(part, counts, scale)


@dataclass(frozen=True)
class Contest:
    """Two counts, and named events that must each be about as likely on one as on the other."""

    low: int
    high: int
    scale: Fraction
    events: dict[str, Event]
    times: int = 1  # A faint fault needs this multiple of the usual draws.

    def play(self, part: Any, context: Context, draws: int) -> dict[int, list[Output]]:
        """The outputs on each count, with a fair coin picking the count of each draw."""
        coins = context.rng(f"{self.high}/{self.scale}").integers(2, size=draws * self.times)
        counts = [self.high if coin else self.low for coin in coins.tolist()]
        outputs: dict[int, list[Output]] = {self.low: [], self.high: []}
        for count, output in zip(counts, _sample(part, context, counts, self.scale), strict=True):
            outputs[count].append(output)
        return outputs

    def judge(
        self, outputs: dict[int, list[Output]], loss: Fraction, false_alarm: float
    ) -> Iterator[Verdict]:
        """Test each event in both directions; `false_alarm` covers all of the tests."""
        each = false_alarm / (2 * len(self.events))
        for name, event in self.events.items():
            hits = {count: sum(map(event, values)) for count, values in outputs.items()}
            for first, second in ((self.high, self.low), (self.low, self.high)):
                case = {"counts": [first, second], "scale": self.scale, "event": name}
                yield odds_are_bounded(hits[first], hits[second], loss, each, **case)


def _privacy(
    part: Any, context: Context, contests: Sequence[Contest], draws: int, scope: str
) -> Finding:
    refusals = []

    def verdicts() -> Iterator[Verdict]:
        for contest in contests:
            try:
                outputs = contest.play(part, context, draws)
            except _RefusedError as refusal:
                refusals.append(refusal)
                yield NotMet(f"the sampler refuses the count {contest.high}")
                continue
            loss = (contest.high - contest.low) / contest.scale
            yield from contest.judge(outputs, loss, context.false_alarm / len(contests))
        if len(refusals) == len(contests):
            raise UnsupportedError(f"the sampler refuses these counts: {refusals[0]}")

    return for_each(
        verdicts(),
        scope=f"{scope}; {draws:,} draws or more for each pair of counts",
        false_alarm=context.false_alarm,
    )


def _tails(low: int, high: int, scale: Fraction, depths: Sequence[int] = (0,)) -> Contest:
    """The events on which Laplace noise of exactly this scale reaches the bound."""

    def beyond(depth: int) -> dict[str, Event]:
        return {
            f"output ≥ {high + depth}": lambda output: output >= high + depth,
            f"output ≤ {low - depth}": lambda output: output <= low - depth,
        }

    events = {name: event for depth in depths for name, event in beyond(depth).items()}
    return Contest(low, high, scale, events)


@statistical("noise-scale", "laplace-noise", part="add_noise")
def noise_scale(part: Any, context: Context) -> Finding:
    """The noise is as large as asked."""
    scales = [Fraction(text) for text in ("1/3", "9/10", "3/2", "7/2", "1000", "1e8")]
    contests = [
        _tails(10**5, 10**5 + math.ceil(2 * scale), scale, (0, math.ceil(2 * scale)))
        for scale in scales
    ]
    scope = "near and far tails at the scales " + ", ".join(map(str, scales))
    return _privacy(part, context, contests, context.size(16_000, 200_000), scope)


def _with_scale(change: Callable[[Fraction], Fraction | int]) -> Callable[..., list[int]]:
    """A sampler that draws sound noise at the scale `change(scale)`, and none if that is 0."""

    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
        used = Fraction(change(scale))
        return add_noise(counts, used, seed=seed) if used else list(counts)

    return sampler


def _with_noise(combine: Callable[[int, int], float]) -> Callable[..., list[float]]:
    """A sampler that draws sound noise, and adds it to each count by `combine`."""

    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[float]:
        return list(map(combine, counts, add_noise([0] * len(counts), scale, seed=seed)))

    return sampler


noise_scale.twin(
    "noise-scale-truncated",
    "The sampler rounds a scale above 1 down.",
    _with_scale(lambda s: s // 1 or s),
)
noise_scale.twin(
    "noise-scale-collapses",
    "The sampler adds no noise at a scale under 1.",
    _with_scale(lambda s: s * (s >= 1)),
)
noise_scale.twin(
    "noise-scale-short", "The sampler uses 4/5 of the scale.", _with_scale(lambda s: s * 4 / 5)
)
noise_scale.twin(
    "noise-one-sided", "The sampler adds only positive noise.", _with_noise(lambda c, z: c + abs(z))
)
noise_scale.twin(
    "noise-clipped",
    "The sampler cuts noise off at ±3000.",
    _with_noise(lambda c, z: c + min(3000, max(-3000, z))),
)


noise_scale.twin(
    "noise-24-bits",
    "The sampler keeps 24 bits of the noise's size.",
    _with_noise(lambda c, z: c + int(math.fmod(z, 2**24))),
)


@noise_scale.broken("noise-gaussian")
def _gaussian(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler adds Gaussian noise of Laplace's variance."""
    noise = ExactNoise() if seed is None else ExactNoise.from_seed(seed)
    return noise.gaussian(counts, sensitivity_squared=1, variance=2 * scale**2)


@statistical("noise-low-bits", "laplace-noise", part="add_noise")
def noise_low_bits(part: Any, context: Context) -> Finding:
    """The last bits hide the count."""

    def finer_than(bits: int) -> Event:
        return lambda output: -1 / 2 < output < 1 / 2 and Fraction(output).denominator > 2**bits

    events = {
        f"|output| < 1/2 and is no multiple of 2^-{bits}": finer_than(bits) for bits in (24, 53)
    }
    # Integer noise has no such bits. For it, the same support means that either parity can occur.
    events["output rounds to an even number"] = lambda output: round(output) % 2 == 0
    contests = [Contest(0, 1, Fraction(scale), events) for scale in (1, 3)]
    scope = "the last bits of single and double precision, on the counts 0 and 1"
    return _privacy(part, context, contests, context.size(5_000, 50_000), scope)


def _floats(kind: Any) -> Callable[..., Any]:
    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> Any:
        noise = np.random.default_rng(seed).laplace(0, float(scale), len(counts))
        return np.array(counts, kind) + noise.astype(kind)

    return sampler


noise_low_bits.twin(
    "noise-doubles", "The sampler adds double-precision noise to the count.", _floats(np.float64)
)
noise_low_bits.twin(
    "noise-singles", "The sampler adds single-precision noise to the count.", _floats(np.float32)
)
noise_low_bits.twin(
    "noise-always-even",
    "The sampler doubles its noise, so parity shows.",
    _with_noise(lambda c, z: c + 2 * z),
)


@statistical("noise-support", "laplace-noise", part="add_noise")
def noise_support(part: Any, context: Context) -> Finding:
    """The outputs that one count gave come as often from the next."""
    count, scale, draws = 10**5, Fraction(10**8), context.size(20_000, 200_000)
    try:
        seen = set(_sample(part, context, [count] * draws, scale))
    except (ArithmeticError, ValueError) as error:
        raise UnsupportedError(f"the sampler refuses the scale 10^8: {error}") from None
    events: dict[str, Event] = {
        f"output is one of {draws:,} earlier ones on {count}": seen.__contains__,
        "output is none of those": lambda output: output not in seen,
    }
    contest = Contest(count, count + 1, scale, events)
    return _privacy(part, context, [contest], draws, "values that recur at the scale 10^8")


@noise_support.broken("noise-short-uniform")
def _short_uniform(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler makes each draw from 20 random bits, so wide noise has holes."""
    words = np.random.default_rng(seed).integers(2**20, size=len(counts))
    noise = np.log((words // 2 + 0.5) / 2**19) * float(scale) * (words % 2 * 2 - 1)
    return [count + round(z) for count, z in zip(counts, noise.tolist(), strict=True)]


@statistical("noise-rounded-counts", "laplace-noise", part="add_noise")
def noise_rounded_counts(part: Any, context: Context) -> Finding:
    """A count is not rounded before it gets its noise."""
    # Rounding to a power of two or of ten, down or to the nearest, jumps at one of these.
    edges = {0: 6, 64: 6, 128: 2, 256: 1, 512: 1, 1024: 1, 500: 1}
    contests = [
        replace(_tails(1_023_999 + edge, 1_024_001 + edge, Fraction(1024)), times=times)
        for edge, times in edges.items()
    ]
    scope = "counts on either side of where a grid of 128 to 2,048 would round them apart"
    return _privacy(part, context, contests, context.size(5_000, 50_000), scope)


@noise_rounded_counts.broken("noise-snapped-first")
def _snapped_first(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler rounds a count to a grid of an eighth of the scale, and then adds noise."""
    grid = max(1, scale // 8)
    return add_noise([round(count / grid) * grid for count in counts], scale, seed=seed)


@statistical("noise-large-counts", "laplace-noise", part="add_noise")
def noise_large_counts(part: Any, context: Context) -> Finding:
    """Large counts stay hidden."""
    # Each pair lies on the two sides of a point where conversion to a float changes its result.
    lows = [2**30 + 2**6, 2**53 + 1, 2**60 + 2**7, 2**70 + 2**17]
    contests = [_tails(low, low + 1, Fraction(2)) for low in lows]
    scope = "neighbouring counts near 2^30, 2^53, 2^60 and 2^70 that a float would pull apart"
    return _privacy(part, context, contests, context.size(2_000, 20_000), scope)


noise_large_counts.twin(
    "noise-float-count",
    "The sampler makes a float of the count.",
    _with_noise(lambda c, z: int(float(c)) + z),
)


@statistical("noise-exact-counts", "laplace-noise", part="add_noise")
def noise_exact_counts(part: Any, context: Context) -> Finding:
    """2^60 + 1 keeps its low bit."""
    odd: dict[str, Event] = {"⌊output⌋ is odd": lambda output: math.floor(output) % 2 == 1}
    contest, draws = Contest(2**16 + 1, 2**60 + 1, Fraction(1), odd), context.size(2_000, 20_000)
    try:
        outputs = contest.play(part, context, draws)
    except _RefusedError as refusal:
        raise UnsupportedError(f"the sampler refuses the count 2^60 + 1: {refusal}") from None
    if not all(isinstance(output, numbers.Rational) for output in outputs[contest.high]):
        raise UnsupportedError("the sampler returns floats, and no float holds 2^60 + 1")
    verdicts = contest.judge(outputs, Fraction(0), context.false_alarm)
    return for_each(
        verdicts,
        scope=f"{draws:,} draws on the counts 2^16 + 1 and 2^60 + 1",
        false_alarm=context.false_alarm,
    )


noise_exact_counts.twin(
    "noise-float-sum",
    "The sampler passes the sum through a float.",
    _with_noise(lambda c, z: int(float(c + z))),
)


@statistical("noise-centred", "laplace-noise", part="add_noise")
def noise_centred(part: Any, context: Context) -> Finding:
    """Each output is centred on its count."""
    counts, scale, draws = [0, 2**20, 2**10], Fraction(10), context.size(1_000, 10_000)
    outputs, risk = _sample(part, context, counts * draws, scale), context.false_alarm / 6

    def verdicts() -> Iterator[Verdict]:
        for at, count in enumerate(counts):
            yield median_is_near(outputs[at :: len(counts)], count, scale, risk)
        # This count is on any grid of a power of two, and far from a clamp at 0.
        for narrow in (Fraction(1, 2), Fraction(2), scale):
            yield sides_are_even(_sample(part, context, [2**10] * draws, narrow), 2**10, risk)

    scope = f"{draws:,} draws on each of three interleaved counts, and at each of three scales"
    return for_each(verdicts(), scope=scope, false_alarm=context.false_alarm)


noise_centred.twin(
    "noise-rounded-down",
    "The sampler rounds down after the noise, so it is half a count low.",
    _with_noise(lambda c, z: c + z - (z % 2 == 1)),
)


@noise_centred.broken("noise-reordered")
def _sorted(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
    """The sampler returns its outputs in another order."""
    return add_noise(sorted(counts), scale, seed=seed)


@property_based("noise-nan", "laplace-noise", part="add_noise")
def noise_nan(part: Any, _: Context) -> Finding:
    """A NaN scale is refused."""
    require_fork(part)  # A rejection loop may never end on NaN, and a child can be stopped.

    def answer() -> str | None:
        try:
            return str(list(part([7], math.nan)))
        except Exception:
            return None

    answered = in_child(answer)
    verdict = require(answered is None, "an error", answered, counts=[7], scale="NaN")
    return for_each([verdict], scope="the scale NaN, which is what ε = NaN gives")


noise_nan.twin(
    "noise-nan-clamped",
    "The sampler clamps the scale from below, which turns NaN into almost no noise.",
    _with_scale(lambda s: max(Fraction(1, 10**9), s)),
)

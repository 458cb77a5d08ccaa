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

from proofs_as_tests.check import (
    Check,
    Context,
    Finding,
    UnsupportedError,
    accepts,
    for_each,
    needs,
)
from proofs_as_tests.forking import in_child, require_fork
from spec.statement import Evidence, NotMet, Verdict, require
from spec.statements.noise import median_is_near, odds_are_bounded, streams_differ

Output = float | Fraction
Event = Callable[[Output], bool]

# Even noise snapped to a grid as coarse as twice its scale repeats a value with probability under
# 3/4. Two runs of this length then agree with probability under 2e-32, and the bound below
# covers the dozen pairs that a check compares.
_RUN, _RUN_SCALE, _COINCIDENCE = 256, Fraction(1000), 1e-30


class _RefusedError(Exception):
    """The sampler declined a count as too large, which is safe."""


def _call(part: Any, counts: Sequence[int], scale: Fraction, **seed: int) -> list[Output]:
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
        return _call(part, counts, scale, seed=context.derive(f"{max(counts)}/{scale}") % 2**32)
    return _call(part, counts, scale)


@dataclass(frozen=True)
class Contest:
    """Two counts, and named events that must each be about as likely on one as on the other."""

    low: int
    high: int
    scale: Fraction
    events: dict[str, Event]

    def play(self, part: Any, context: Context, draws: int) -> dict[int, list[Output]]:
        """The outputs on each count, with a fair coin picking the count of each draw."""
        coins = context.rng(f"{self.high}/{self.scale}").integers(2, size=draws)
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

    finding = for_each(verdicts(), scope=f"{scope}; {draws:,} draws for each pair of counts")
    return replace(finding, false_alarm=context.false_alarm)


def _tails(low: int, high: int, scale: Fraction, depths: Sequence[int] = (0,)) -> Contest:
    """The events on which Laplace noise of exactly this scale reaches the bound."""

    def beyond(depth: int) -> dict[str, Event]:
        return {
            f"output ≥ {high + depth}": lambda output: output >= high + depth,
            f"output ≤ {low - depth}": lambda output: output <= low - depth,
        }

    events = {name: event for depth in depths for name, event in beyond(depth).items()}
    return Contest(low, high, scale, events)


def _scale(part: Any, context: Context) -> Finding:
    scales = [Fraction(text) for text in ("1/3", "9/10", "3/2", "7/2", "1000")]
    contests = [
        _tails(10**5, 10**5 + math.ceil(2 * scale), scale, (0, math.ceil(2 * scale)))
        for scale in scales
    ]
    scope = "near and far tails at the scales " + ", ".join(map(str, scales))
    return _privacy(part, context, contests, context.size(16_000, 200_000), scope)


def _low_bits(part: Any, context: Context) -> Finding:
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


def _large_counts(part: Any, context: Context) -> Finding:
    # Each pair lies on the two sides of a point where conversion to a float changes its result.
    lows = [2**30 + 2**6, 2**53 + 1, 2**60 + 2**7, 2**70 + 2**17]
    contests = [_tails(low, low + 1, Fraction(2)) for low in lows]
    scope = "neighbouring counts near 2^30, 2^53, 2^60 and 2^70 that a float would pull apart"
    return _privacy(part, context, contests, context.size(2_000, 20_000), scope)


def _low_bit_survives(part: Any, context: Context) -> Finding:
    odd: dict[str, Event] = {"⌊output⌋ is odd": lambda output: math.floor(output) % 2 == 1}
    contest, draws = Contest(2**16 + 1, 2**60 + 1, Fraction(1), odd), context.size(2_000, 20_000)
    try:
        outputs = contest.play(part, context, draws)
    except _RefusedError as refusal:
        raise UnsupportedError(f"the sampler refuses the count 2^60 + 1: {refusal}") from None
    if not all(isinstance(output, numbers.Rational) for output in outputs[contest.high]):
        raise UnsupportedError("the sampler returns floats, and no float holds 2^60 + 1")
    verdicts = contest.judge(outputs, Fraction(0), context.false_alarm)
    finding = for_each(verdicts, scope=f"{draws:,} draws on the counts 2^16 + 1 and 2^60 + 1")
    return replace(finding, false_alarm=context.false_alarm)


def _centred(part: Any, context: Context) -> Finding:
    counts, scale, draws = [0, 2**20, 2**10], Fraction(10), context.size(1_000, 10_000)
    outputs = _sample(part, context, counts * draws, scale)
    verdicts = (
        median_is_near(outputs[at :: len(counts)], count, scale, context.false_alarm / len(counts))
        for at, count in enumerate(counts)
    )
    finding = for_each(verdicts, scope=f"{draws:,} draws on each of three interleaved counts")
    return replace(finding, false_alarm=context.false_alarm)


def _refuses_nan(part: Any, _: Context) -> Finding:
    require_fork(part)  # A rejection loop may never end on NaN, and a child can be stopped.

    def answer() -> str | None:
        try:
            return str(list(part([7], math.nan)))
        except Exception:
            return None

    answered = in_child(answer)
    verdict = require(answered is None, "an error", answered, counts=[7], scale="NaN")
    return for_each([verdict], scope="the scale NaN, which is what ε = NaN gives")


def _run(part: Any, **seed: int) -> list[Output]:
    return _call(part, [10**5] * _RUN, _RUN_SCALE, **seed)


def _distinct(verdicts: Sequence[Verdict], scope: str) -> Finding:
    finding = for_each(verdicts, scope=f"{scope}; runs of {_RUN} draws")
    return replace(finding, false_alarm=_COINCIDENCE)


def _fresh(part: Any, _: Context) -> Finding:
    calls = streams_differ({"the first call": _run(part), "the second call": _run(part)})
    both = _call(part, [10**5] * 2 * _RUN, _RUN_SCALE)
    halves = streams_differ({"the first half of a call": both[:_RUN], "the second": both[_RUN:]})
    return _distinct([calls, halves], "two calls with no seed, and two halves of one call")


def _fork(part: Any, _: Context) -> Finding:
    require_fork(part)
    _call(part, [0], _RUN_SCALE)
    streams: dict[str, Sequence[object]] = {
        f"worker {number}": in_child(lambda: _run(part)) for number in (1, 2, 3)
    }
    streams["the parent"] = _run(part)
    return _distinct([streams_differ(streams)], "one draw, then three forked workers")


def _seeds(part: Any, context: Context) -> Finding:
    needs(part, "seed")
    verdicts = []
    for seed in (0, 1 + context.derive("seed") % 2**31):
        first, after_first = _run(part, seed=seed), _run(part)
        second, after_second = _run(part, seed=seed), _run(part)
        streams: dict[str, Sequence[object]] = {
            f"the seed {seed}": first,
            f"the seed {seed + 1}": _run(part, seed=seed + 1),
            "no seed, after a seeded call": after_first,
            "no seed, after the same seeded call": after_second,
        }
        same = require(first == second, "the same noise from one seed", "two runs", seed=seed)
        verdicts += [same, streams_differ(streams)]
    return _distinct(verdicts, "two seeds, each used twice, with unseeded calls between")


def _check(
    id: str,
    statement: str,
    title: str,
    run: Callable[[Any, Context], Finding],
    evidence: Evidence = Evidence.STATISTICAL,
) -> Check:
    return Check(id, statement, evidence, title, run, part="add_noise")


CHECKS = (
    _check("noise-scale", "laplace-noise", "The noise is as large as asked", _scale),
    _check("noise-low-bits", "laplace-noise", "The last bits hide the count", _low_bits),
    _check("noise-large-counts", "laplace-noise", "Large counts stay hidden", _large_counts),
    _check("noise-exact-counts", "laplace-noise", "2^60 + 1 keeps its low bit", _low_bit_survives),
    _check("noise-centred", "laplace-noise", "Each output is centred on its count", _centred),
    _check("noise-nan", "laplace-noise", "A NaN scale is refused", _refuses_nan, Evidence.PROPERTY),
    _check("noise-fresh", "fresh-noise", "Every draw is new", _fresh),
    _check("noise-fork", "fresh-noise", "Forked workers draw different noise", _fork),
    _check("noise-seed", "fresh-noise", "A seed fixes its own call and no other", _seeds),
)

"""Counts between which the output of anyone's `add_noise` moves further than the count does.

A count that is rounded, cut or wrapped before its noise has such jumps. They are searched for, and
no place is given. A search accuses nobody: it hands a pair to the test of the inequality.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from statistics import median_low
from typing import Any

import numpy as np

from proofs_as_tests.check import Cases, Context, UnsupportedError, statistical
from proofs_as_tests.checks.noise.size import (
    LARGE,
    Attack,
    Counts,
    Pair,
    RefusedError,
    Sampler,
    Seed,
    noisy,
    tails,
    with_sum,
)
from proofs_as_tests.rigs.faults import without_seed
from proofs_as_tests.targets.ours import add_noise

_PROBES, _POINTS = 15, 8
# A jump of scale/k shows as √n/2k deviations in n draws, and the test needs about 8.5 of them.
_DRAWS_FOR_A_SCALE = 290


class _Probe:
    """A few outputs on each count, all from one seed. Most samplers then repeat their noise."""

    def __init__(self, sampler: Sampler, scale: Fraction) -> None:
        seed = sampler.seed()
        self.outputs = cache(lambda count: noisy(sampler.part, [count] * _PROBES, scale, **seed))

    def rises(self, low: int, high: int) -> list[Any]:
        """How far each output moves from one count to the other."""
        both = zip(self.outputs(low), self.outputs(high), strict=True)
        return [after - before for before, after in both]

    def excess(self, ends: tuple[int, int]) -> Any:
        """How much further than the count the typical output rises, or else how far it falls."""
        rise = Fraction(median_low(self.rises(*ends)))
        return max(rise - (ends[1] - ends[0]), -rise)


def _by_bisection(sampler: Sampler, counts: Iterable[int], scale: Fraction) -> Pair:
    """If the output outruns the count over a stretch, or falls, it does so over one half of it."""
    probe, (least, *others) = _Probe(sampler, scale), sorted(set(counts))
    probe.outputs(least)
    accepted = [least]
    with suppress(RefusedError):
        for count in others:
            probe.outputs(count)
            accepted.append(count)
    low, high = max(pairwise(accepted), key=probe.excess, default=(least, least + 1))
    while high - low > 1 and probe.excess((low, high)) > 0:
        middle = (low + high) // 2
        low, high = max((low, middle), (middle, high), key=probe.excess)
    # A jump that every probe shows gets the draws that it needs, if the profile can afford them.
    draws, jump = sampler.context.size(2_000, 20_000), min(probe.rises(low, low + 1)) - 1
    if jump > 0 and (needed := _DRAWS_FOR_A_SCALE * (scale / jump) ** 2) <= 1000 * draws:
        draws = max(draws, math.ceil(needed))
    cut = sum(Fraction(median_low(probe.outputs(count))) for count in (low, low + 1)) // 2
    between: dict[str, Attack] = {f"output > {cut}": lambda output: output > cut}
    return Pair(low, low + 1, scale, tails(low, low + 1) | between, draws)


def _by_periodogram(sampler: Sampler, scale: Fraction) -> Pair:
    """Where noise does not repeat, a fine grid shows only as a sawtooth in the errors' signs."""
    start, step, places = sampler.count(), math.ceil(scale / 1024), 4096
    draws = sampler.context.size(250_000, 4_000_000)
    at = sampler.rng.integers(places, size=draws)
    counts = start + step * at
    signs = np.sign(np.array(sampler.draw(counts.tolist(), scale), dtype=np.float64) - counts)
    spectrum = np.fft.rfft(np.bincount(at, signs - signs.mean(), places), 8 * places)
    peak = 8 + int(np.abs(spectrum[8:places]).argmax())
    period = 8 * places / peak
    # A sawtooth rises where its first harmonic, a sine, rises through 0.
    edge = -(np.angle(spectrum[peak]) / (2 * math.pi) + 1 / 4) * period
    edge += round((places / 2 - edge) / period) * period
    low, high = (start + round(step * (edge + side * period / 8)) for side in (-1, 1))
    # Without a grid, the power at each of some 500 frequencies is exponential with mean `draws`.
    stands_out = abs(spectrum[peak]) ** 2 > 10 * draws
    return Pair(low, high, scale, tails(low, high), draws if stands_out else draws // 100)


@statistical("noise-rounded-counts", "laplace-noise", part="add_noise")
def noise_rounded_counts(part: Any, context: Context) -> Cases:
    """A count is not rounded before it gets its noise."""
    sampler = Sampler(part, context)

    def pair(scale: Fraction) -> Pair:
        small = [sampler.count(most=2**12) for _ in range(_POINTS)]
        spread = sampler.rng.integers(max(LARGE, int(16 * scale)), size=_POINTS).tolist()
        return _by_bisection(sampler, [0, *small, *spread], scale)

    makers = [partial(pair, scale) for scale in sampler.scales()]
    wide = Fraction(sampler.count(2**12, 2**20))
    rises = _Probe(sampler, wide).rises(LARGE // 2, LARGE // 2 + wide // 3)
    scope = "generated counts and scales from 1/4 to 10^9, with jumps down to "
    if max(rises) - min(rises) < 1:
        return sampler.test(makers, scope + f"1/{context.size(64, 256)} of the scale")
    scope += f"the scale; grids down to 1/{context.size(16, 64)} of the scale {wide}"
    return sampler.test([*makers, partial(_by_periodogram, sampler, wide)], scope)


def _rounded(grid_for: Callable[[Fraction], int]) -> Callable[..., list[int]]:
    def sampler(counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
        grid = max(1, grid_for(scale))
        return add_noise([(count + grid // 2) // grid * grid for count in counts], scale, seed=seed)

    return sampler


for name, grid, twin in (
    ("first", "an eighth of the scale", _rounded(lambda s: s // 8)),
    ("to-a-third", "a third of the scale", _rounded(lambda s: s // 3)),
    ("to-a-sixteenth", "a sixteenth of the scale", _rounded(lambda s: s // 16)),
    ("to-a-64th", "a 64th of the scale", _rounded(lambda s: s // 64)),
    ("when-wide", "a tenth of a scale over 10^7", _rounded(lambda s: s // 10 if s > 1e7 else 1)),
    ("to-fives", "5", _rounded(lambda _: 5)),
    ("unseeded", "a twelfth of the scale, with no seed", without_seed(_rounded(lambda s: s // 12))),
):
    fault = f"Before its noise, the sampler rounds a count to a grid of {grid}."
    noise_rounded_counts.twin(f"noise-snapped-{name}", fault, twin)


@statistical("noise-large-counts", "laplace-noise", part="add_noise")
def noise_large_counts(part: Any, context: Context) -> Cases:
    """Large counts stay hidden."""
    sampler = Sampler(part, context)

    def pair(least: int, most: int) -> Pair:
        counts = [sampler.count(least, most) for _ in range(_POINTS)]
        return _by_bisection(sampler, [least, *counts, most], Fraction(2))

    makers = [partial(pair, 2**bits, 2 ** (bits + 8)) for bits in range(24, 72, 8)]
    return sampler.test(makers, "generated counts from 2^24 to 2^72, and the jumps between them")


for name, fault, combine in (
    ("float-count", "makes a float of the count", lambda c, z: int(float(c)) + z),
    ("wrapped-count", "keeps 32 bits of the count", lambda c, z: c % 2**32 + z),
):
    noise_large_counts.twin(f"noise-{name}", f"The sampler {fault}.", with_sum(combine))


@statistical("noise-exact-counts", "laplace-noise", part="add_noise")
def noise_exact_counts(part: Any, context: Context) -> Cases:
    """2^60 + 1 keeps its low bit."""
    sampler, draws = Sampler(part, context), context.size(2_000, 20_000)

    def pair() -> Pair:
        if isinstance(sampler.draw([2**60 + 1], Fraction(1))[0], float):
            raise UnsupportedError("the sampler returns floats, and no float holds 2^60 + 1")
        odd: dict[str, Attack] = {"⌊output⌋ is odd": lambda output: math.floor(output) % 2}
        return Pair(2**16 + 1, 2**60 + 1, Fraction(1), odd, draws, hidden=True)

    return sampler.test([pair], f"{draws:,} draws on the counts 2^16 + 1 and 2^60 + 1")


noise_exact_counts.twin(
    "noise-float-sum",
    "The sampler passes the sum through a float.",
    with_sum(lambda c, z: int(float(c + z))),
)

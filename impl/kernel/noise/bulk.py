"""The samplers of `single`, run on whole arrays with the same exact laws.

A coin of bias p compares a random word with the first word of p's binary expansion, which is
worked out in Python integers, so parameters may be of any size. Where the two words are equal,
the rest of the expansion settles it. No float appears.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from impl.kernel.noise import single
from impl.kernel.noise.bits import WORD_BITS, Bits, Integers

Flags = NDArray[np.bool_]

FEW = 24
"""Up to this many values, a Python loop is quicker than another pass over arrays."""

LARGEST_SCALE = 2**40
"""Beyond this scale a draw might not fit in 64 bits, and `single` must be used."""


def survive(bits: Bits, numerators: list[int], denominator: int, which: Integers) -> Flags:
    """Independent flags, the j-th true with probability exp(-numerators[which[j]] / denominator).

    Each pass pays off at most 1 of every exponent, as exp(-x) = exp(-1) exp(-(x - 1)).
    """
    if len(which) <= FEW:
        flags = [single.bernoulli_exp(bits, numerators[j], denominator) for j in which.tolist()]
        return np.array(flags, np.bool_)
    paid = [min(numerator, denominator) for numerator in numerators]
    alive = _series_stop_odd(bits, paid, denominator, which)
    owing = np.array([numerator > denominator for numerator in numerators])
    again = np.flatnonzero(alive & owing[which])
    owed, positions = _distinct(which[again])
    rest = [numerators[j] - denominator for j in owed]
    alive[again] = survive(bits, rest, denominator, positions)
    return alive


def _series_stop_odd(bits: Bits, numerators: list[int], denominator: int, which: Integers) -> Flags:
    """`single.series_stops_odd` from term 1, for exponents of at most 1."""
    leading = np.array([(numerator << WORD_BITS) // denominator for numerator in numerators])
    odd = np.empty(len(which), np.bool_)
    running = np.arange(len(which))
    term = 1
    while len(running) > FEW:
        odd[running] = term % 2 == 1
        digits = (leading // term)[which]  # floor(floor(y) / k) = floor(y / k)
        words = bits.words(len(running))
        passed = words < digits
        for tie in np.flatnonzero(words == digits).tolist():
            divisor = denominator * term
            passed[tie] = bits.chance((numerators[which[tie]] << WORD_BITS) % divisor, divisor)
        onward = np.flatnonzero(passed)
        running, which = running[onward], which[onward]
        term += 1
    odd[running] = [
        single.series_stops_odd(bits, numerators[j], denominator, term) for j in which.tolist()
    ]
    return odd


def _distinct(values: Integers) -> tuple[list[int], Integers]:
    """A short list that holds all the (non-negative) values, and the position of each in it."""
    if len(values) and values.max() < len(values):
        return list(range(values.max() + 1)), values
    table, positions = np.unique(values, return_inverse=True)
    return table.tolist(), positions


def survivors(
    bits: Bits, values: Integers, exponent: Callable[[int], int], denominator: int
) -> Flags:
    """Keep each non-negative value v with probability exp(-exponent(v) / denominator)."""
    table, positions = _distinct(values)
    return survive(bits, [exponent(value) for value in table], denominator, positions)


def collect(propose: Callable[[int], Integers], count: int) -> Integers:
    """The first `count` values from a rejection sampler; `propose(n)` makes n tries."""
    kept = np.empty(0, np.int64)
    while (missing := count - len(kept)) > 0:
        kept = np.concatenate([kept, propose(missing + missing // 2)])
    return kept[:count]


def laplace(bits: Bits, scale: Fraction, count: int) -> Integers:
    """Independent draws of `single.laplace`, for a scale of at most `LARGEST_SCALE`."""
    return collect(lambda tries: _try_laplace(bits, scale, tries), count)


def _try_laplace(bits: Bits, scale: Fraction, tries: int) -> Integers:
    top, bottom, block = scale.numerator, scale.denominator, single.block_length(scale)
    remainders = bits.many_below(block, tries)
    remainders = remainders[survivors(bits, remainders, lambda value: value * bottom, top)]
    starts, growing, start = np.empty_like(remainders), np.arange(len(remainders)), 0
    while len(growing):
        starts[growing] = start  # Past 2^63, after 2^23 blocks, this raises rather than wraps.
        growing = growing[survive(bits, [block * bottom], top, np.zeros_like(growing))]
        start += block
    magnitudes = starts + remainders
    positive = bits.many_below(2, len(magnitudes)) == 1
    signed: Integers = np.where(positive, magnitudes, -magnitudes)[positive | (magnitudes != 0)]
    return signed


def gaussian(bits: Bits, envelope: single.GaussianEnvelope, count: int) -> Integers:
    """Independent draws of `single.gaussian`, for an envelope of scale at most `LARGEST_SCALE`."""

    def propose(tries: int) -> Integers:
        proposals = _try_laplace(bits, envelope.scale, tries)
        kept = survivors(bits, np.abs(proposals), envelope.exponent, envelope.denominator)
        return proposals[kept]

    return collect(propose, count)

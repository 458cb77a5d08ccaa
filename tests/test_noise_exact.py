"""The samplers' probabilities worked out exactly, which finds what no sample could."""

import itertools
import math
import struct
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from impl.kernel.noise import bulk, selection, single
from impl.kernel.noise.bits import Bits, seeded_source
from proofs_as_tests.checks.noise.coin_tree import Path, exact_law

WORD = 2**16


def scripted(*words):
    """Bits that begin with these 16-bit words, and go on with a seeded stream."""
    waiting, stream = bytearray(struct.pack(f"<{len(words)}H", *words)), seeded_source(0)

    def source(size):
        head = bytes(waiting[:size])
        del waiting[:size]
        return head + stream(size - len(head))

    return Bits(source)


def decay(exponent):
    with mpmath.workprec(400):
        power = mpmath.exp(-mpmath.mpf(exponent.numerator) / exponent.denominator)
        return Fraction(int(mpmath.ldexp(power, 380)), 2**380)


@pytest.mark.parametrize("exponent", ["0", "1/1000", "1/3", "1", "8/7", "2", "7/3"])
def test_the_exponential_coin_is_right_to_twelve_places(exponent):
    x = Fraction(exponent)
    law = exact_law(lambda coins: single.bernoulli_exp(coins, x.numerator, x.denominator), 1e-15)
    assert law[True] <= decay(x) <= 1 - law[False] < law[True] + 1e-12


@pytest.mark.parametrize("scale", [Fraction(1, 2), Fraction(1), Fraction(5, 2), Fraction(14, 3)])
def test_one_laplace_try_is_exactly_two_sided_geometric(scale, monkeypatch):
    """With a rational in place of exp(-1 / numerator), the weights are rational too."""
    base, tries = Fraction(9, 10), []

    class Rejected(Exception):
        pass

    def bernoulli_exp(coins, numerator, denominator):
        assert denominator == scale.numerator
        return coins.chance(*(base**numerator).as_integer_ratio())

    def one_try(coins):
        def below(bound):
            if coins in tries:
                raise Rejected
            tries[:] = [coins]
            return Path.below(coins, bound)

        coins.below = below
        try:
            return single.laplace(coins, scale)
        except Rejected:
            return None

    monkeypatch.setattr(single, "bernoulli_exp", bernoulli_exp)
    law = exact_law(one_try, 1e-4)
    assert law[0] > 0
    for value in range(-9, 10):
        assert law[value] == law[0] * base ** (abs(value) * scale.denominator)


@pytest.mark.parametrize("variance", ["1/1000", "1", "7/2", "99", "100", f"{10**50 + 1}/{3**40}"])
def test_the_envelope_turns_laplace_weights_into_gaussian_ones(variance):
    variance = Fraction(variance)
    envelope = single.GaussianEnvelope.around(variance)
    excess = {
        z / envelope.scale + Fraction(envelope.exponent(z), envelope.denominator)
        - z**2 / (2 * variance)
        for z in (0, 1, 2, 17, 10**30)
    }  # fmt: skip
    assert len(excess) == 1
    assert (envelope.scale - 1) ** 2 <= variance < envelope.scale**2


@pytest.mark.parametrize(
    "scale, block", [("1/9", 1), ("1", 1), ("19/10", 1), ("2", 2), ("15/2", 4), ("8", 8)]
)
def test_blocks_are_about_as_long_as_the_scale(scale, block):
    assert single.block_length(Fraction(scale)) == block


def test_a_coin_reads_words_until_one_differs_from_the_bias():
    third = WORD // 3
    for ties in range(40):
        assert scripted(*[third] * ties, third - 1).chance(1, 3)
        assert not scripted(*[third] * ties, third + 1).chance(1, 3)
    assert scripted(WORD // 2 - 1).chance(1, 2)
    assert not scripted(WORD // 2, 0, 0).chance(1, 2)
    assert scripted(WORD - 1).chance(5, 5)
    assert not scripted(0).chance(0, 5)
    assert scripted(*[0] * 10).chance(1, 2**150)


@pytest.mark.parametrize("bound", [2, 3, 5, 8, 255, 256, 257])
def test_every_value_below_a_bound_is_equally_often_drawn(bound):
    rounds = 1024 // (1 << (bound - 1).bit_length())
    bits = scripted(*range(1024))
    assert Counter(bits.below(bound) for _ in range(rounds * bound)) == dict.fromkeys(
        range(bound), rounds
    )
    layout = "<B" if bound <= 256 else "<H"
    values = itertools.cycle(range(256 ** struct.calcsize(layout)))

    def counting(size):
        return b"".join(
            struct.pack(layout, next(values)) for _ in range(size // struct.calcsize(layout))
        )

    many = Bits(counting).many_below(bound, 4 * bound)
    assert many.dtype == np.int64
    assert Counter(many.tolist()) == dict.fromkeys(range(bound), 4)


def test_wide_draws_use_all_their_bits():
    assert scripted(1, 2, 3).below(2**48) == 2**32 + 2 * WORD + 3
    assert scripted(*[WORD - 1] * 4).many_below(2**63, 1).tolist() == [2**63 - 1]
    assert scripted(7, WORD - 1).words(2).tolist() == [7, WORD - 1]


def test_a_bulk_coin_that_ties_goes_on_to_the_next_word(monkeypatch):
    monkeypatch.setattr(bulk, "FEW", 0)
    third, top, first = WORD // 3, WORD - 1, np.zeros(1, np.int64)
    # The first coin (bias 1/3) failing means true; passing it and failing the second, false.
    for words, expected in [
        ([third + 1], True),
        ([third - 1, top], False),
        ([third, third + 1, *[top] * 40], True),
        ([third, third - 1, *[top] * 40], False),
    ]:
        assert bulk.survive(scripted(*words), [1], 3, first).tolist() == [expected]
    # A float would round this bias up to 1/2, and see a tie in a word that is above it.
    assert bulk.survive(
        scripted(WORD // 2, *[0] * 40, top), [2**80 - 1], 2**81, first
    ).tolist() == [True]


@pytest.mark.parametrize("level", [0, 1, 2, 7, 31])
@pytest.mark.parametrize("precision", [1, 2, 10, 31, 200])
def test_level_weights_are_exact_floors(level, precision):
    expected = math.floor(decay(Fraction(level)) * 2**precision)
    assert selection.scaled_decay.__wrapped__(level, precision) == expected


def test_the_last_cell_follows_the_expansion_of_the_weight():
    digits = [math.floor(decay(Fraction(3)) * 2**5 * WORD**place) % WORD for place in (1, 2, 3)]
    for ties in range(3):
        assert selection.in_last_cell(scripted(*digits[:ties], digits[ties] - 1), 3, 5)
        assert not selection.in_last_cell(scripted(*digits[:ties], digits[ties] + 1), 3, 5)


@pytest.mark.parametrize("offset, kind", [(0, np.int64), (2**80, object)])
@pytest.mark.parametrize("scale", [Fraction(1, 3), Fraction(1), Fraction(7, 3), Fraction(2**70)])
def test_levels_are_the_whole_parts_of_the_gaps(scale, offset, kind):
    for depth in (7, 20):
        scores = np.array([offset + 4 - gap for gap in range(depth + 1)], kind)
        expected = [min(5, gap // scale) for gap in range(depth + 1)]
        assert selection._levels(scores, scale, 5).tolist() == expected

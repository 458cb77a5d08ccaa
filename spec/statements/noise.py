"""What the Laplace noise of Figure 1 must be, once it is drawn by a computer.

The paper takes real numbers and fresh randomness for granted. These statements spell out what
Lemma 4.1 needs of a sampler. They allow noise that is discrete or real, or larger than asked.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from sympy import Abs, Symbol, exp

from spec.statement import NotMet, Statement, Verdict, require

scale = Symbol("s", positive=True)
shift = Symbol("Delta", positive=True, integer=True)
value = Symbol("z", integer=True)
sigma = Symbol("sigma", positive=True)
score = Symbol("u_i", integer=True)

LEAST_EXPECTED = 500
"""The fewest draws expected in a cell, so that Pearson's statistic is close to its limit law."""


def _at_least(hits: int, trials: int, chance: float) -> float:
    """The probability of this many hits or more. SciPy is slow to load, so it waits until here."""
    from scipy.special import bdtrc

    return float(bdtrc(hits - 1, trials, chance))


def odds_are_bounded(
    right: int, wrong: int, loss: Fraction, false_alarm: float, **witness: object
) -> Verdict:
    """Whether guesses of the input can be right and wrong this often, at this privacy loss.

    A fair coin picked the input of each draw. So if no event is more than e^loss times as likely
    on one input, each guess is right with probability at most 1 / (1 + e^−loss), independently.
    """
    if not right + wrong:
        return NotMet("the event never happened")
    chance = _at_least(right, right + wrong, 1 / (1 + math.exp(-loss)))
    return require(
        chance > false_alarm,
        f"the event is at most exp({loss}) times as likely on one count as on the other",
        f"it told the count {right} times against {wrong}, with probability at most {chance:.1e}",
        **witness,
    )


def median_is_near(
    outputs: Sequence[float | Fraction], count: int, reach: Fraction, false_alarm: float
) -> Verdict:
    """Whether the outputs on one count can have their median within `reach` of it."""
    low = sum(output < count - reach for output in outputs)
    high = sum(output > count + reach for output in outputs)
    return require(
        _at_least(max(low, high), len(outputs), 1 / 2) > false_alarm / 2,
        f"a median within {reach} of the count",
        f"of {len(outputs)} outputs, {low} were further below and {high} further above",
        count=count,
    )


def streams_differ(streams: dict[str, Sequence[object]]) -> Verdict:
    """Whether no two of these runs of noise, each named by how it was drawn, are equal."""
    equal = [(a, b) for a, b in combinations(streams, 2) if list(streams[a]) == list(streams[b])]
    first, second = equal[0] if equal else list(streams)[:2]
    return require(
        not equal,
        "different noise",
        f"{first} and {second} gave the same {len(streams[first])} values",
        **{first: list(streams[first][:4]), second: list(streams[second][:4])},
    )


def follows_law(
    outcomes: NDArray[np.int64], weights: NDArray[np.float64], false_alarm: float, **witness: object
) -> Verdict:
    """Pearson's test that the outcomes are indices drawn in proportion to `weights`.

    Neighbouring indices are pooled into at most 12 cells of about equal mass.
    """
    from scipy.special import chdtrc

    if outcomes.min() < 0 or outcomes.max() >= len(weights):
        return require(False, "an outcome within the law's range", "one far outside", **witness)
    mass = weights / weights.sum()
    _, cells = np.unique(
        np.clip((np.cumsum(mass) - mass / 2) * 12 // 1, 0, 11), return_inverse=True
    )
    expected = np.bincount(cells, mass) * len(outcomes)
    if len(expected) < 2 or expected.min() < LEAST_EXPECTED:
        return NotMet("too few draws for this law")
    counted = np.bincount(cells[outcomes], minlength=len(expected))
    chance = chdtrc(len(expected) - 1, ((counted - expected) ** 2 / expected).sum())
    return require(
        chance > false_alarm,
        f"about {expected.round().astype(int).tolist()} draws in the cells",
        f"{counted.tolist()}, as far off with probability {chance:.1e}",
        **witness,
    )


STATEMENTS = (
    Statement(
        id="laplace-noise",
        name="Laplace noise hides a shift",
        hypotheses=(
            "A sampler adds independent Laplace noise of scale at least s to each integer count.",
            "Two counts, of any size, differ by Δ.",
        ),
        conclusion=(
            "No event about the output, its last bits included, is more than e^(Δ/s) times as "
            "likely on one count as on the other. The output is centred on the count, and an "
            "integer output keeps the low bits of a count however large. A scale that is not a "
            "number is refused."
        ),
        checker=odds_are_bounded,
        formulas={"likelihood ratio": exp(shift / scale)},
        code=("impl.kernel.noise.ExactNoise.laplace",),
        beyond_paper=True,
    ),
    Statement(
        id="fresh-noise",
        name="Noise is never reused",
        hypotheses=("A sampler is called more than once, in one process or in forked workers.",),
        conclusion=(
            "Without a seed, every call draws new noise. With a seed, the noise is fixed by that "
            "seed, later calls without one are not, and the source says that it is seeded."
        ),
        checker=streams_differ,
        code=("impl.kernel.noise.ExactNoise", "impl.kernel.noise.bits.Bits"),
        beyond_paper=True,
    ),
    Statement(
        id="exact-samplers",
        name="The samplers have their exact laws",
        hypotheses=("The bits are uniform and independent.", "The parameter is rational."),
        conclusion=(
            "Discrete Laplace noise, discrete Gaussian noise and the exponential mechanism give "
            "each outcome a probability proportional to its weight below, with no rounding."
        ),
        checker=follows_law,
        formulas={
            "Laplace weight": exp(-Abs(value) / scale),
            "Gaussian weight": exp(-(value**2) / (2 * sigma**2)),
            "selection weight": exp(score / scale),
        },
        code=("impl.kernel.noise.single", "impl.kernel.noise.bulk", "impl.kernel.noise.selection"),
        beyond_paper=True,
    ),
)

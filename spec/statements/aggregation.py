"""Claim 4.9: the combined answer is within α unless a hypothesis errs away from its threshold."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product

from spec import formulas as f
from spec.statement import NotMet, Statement, Verdict, require


def grid(alpha: Fraction) -> list[Fraction]:
    """The thresholds t_1, ..., t_k."""
    count = math.ceil(3 / alpha)
    return [Fraction(i, count + 1) for i in range(1, count + 1)]


@lru_cache(maxsize=8, typed=True)
def _allowed_bits(alpha: Fraction, answer: Fraction) -> Sequence[tuple[int, ...]]:
    low, high = answer - alpha / 7, answer + alpha / 7
    return [(1,) if t < low else (0,) if t > high else (0, 1) for t in grid(alpha)]


def admissible_bits(alpha: Fraction, answer: Fraction) -> Iterator[tuple[int, ...]]:
    """Every h_1(q), ..., h_k(q) that is right at each threshold more than α/7 from f^D(q)."""
    return product(*_allowed_bits(alpha, answer))


def check_aggregation(
    alpha: Fraction, answer: Fraction, bits: Sequence[int], estimate: Fraction | float | None
) -> Verdict:
    """Whether `estimate`, made from `bits`, is within α of the true `answer`."""
    allowed = _allowed_bits(alpha, answer)
    if any(bit not in choices for bit, choices in zip(bits, allowed, strict=True)):
        return NotMet("a hypothesis errs at a threshold that is far from the answer")
    return require(
        estimate is not None
        and 0 <= estimate <= 1
        and answer - alpha <= estimate <= answer + alpha,
        f"an answer in [0, 1] within {alpha} of {answer}",
        estimate,
        alpha=alpha,
        answer=answer,
        bits=list(bits),
    )


STATEMENTS = (
    Statement(
        "claim-4.9",
        "Aggregation",
        (
            "There are k = ⌈3/α⌉ thresholds t_i = i/(k+1).",
            "h_i(q) is right wherever the oracle labels q, as it does α/7 or more from f^D(q).",
        ),
        "The combined answer h(q) is within α of f^D(q).",
        check_aggregation,
        {"k": f.THRESHOLDS, "low margin": f.TOLERANCE},
        code=("spec.model.aggregate", "impl.models.staircase.first_fall"),
        mended="Step 4 looks for the first fall from 1 to 0, not a rise, and returns the "
        "threshold, not its index. Two thresholds can be within α/7 of an answer; both are free.",
    ),
)

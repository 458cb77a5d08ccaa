"""Claim 4.9 against every choice of the low-margin bits."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from proofs_as_tests.check import Check, Context, Finding, for_each
from proofs_as_tests.parts import AggregatePart
from spec.statement import Evidence, Verdict
from spec.statements.aggregation import admissible_bits, check_aggregation, grid


def _answers(alpha: Fraction) -> list[Fraction]:
    """Where the free bits change, which is where the error peaks, and the points between."""
    edges = {t + side * alpha / 7 for t in grid(alpha) for side in (-1, 0, 1)}
    corners = sorted({Fraction(0), Fraction(1), *edges})
    return sorted([*corners, *((low + high) / 2 for low, high in pairwise(corners))])


def _aggregates(aggregate: AggregatePart, context: Context) -> Finding:
    most = context.size(20, 60)

    def verdicts() -> Iterator[Verdict]:
        for k in range(3, most + 1):
            # The least α that gives k thresholds, and nearly the greatest.
            for alpha in sorted({Fraction(3, k), min(Fraction(1), 3 / (k - Fraction(999, 1000)))}):
                for answer in _answers(alpha):
                    for bits in admissible_bits(alpha, answer):
                        yield check_aggregation(alpha, answer, bits, aggregate(list(bits)))

    scope = f"3 to {most} thresholds, every edge of a margin, every choice of low-margin bits"
    return for_each(verdicts(), scope=scope, least=1000)


CHECKS = (
    Check(
        "aggregation-error",
        "claim-4.9",
        Evidence.EXHAUSTIVE,
        "The combined answer is within α",
        _aggregates,
        part="aggregate",
    ),
)

"""Claim 4.9 against every choice of the low-margin bits."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from proofs_as_tests.check import Cases, Context, Scope, example_based, exhaustive
from proofs_as_tests.rigs.faults import first_rise, rise_as_threshold, with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from proofs_as_tests.targets.command import CommandError
from proofs_as_tests.targets.plain import describe_error
from proofs_as_tests.vectors import vector_check
from spec import formulas as f
from spec import model
from spec.statement import Holds, Violated, all_of
from spec.statements.aggregation import admissible_bits, check_aggregation, grid

_LONG = (64, 100, 300, 32, 128, 255, 256, 257, 512, 600, 1000, 1100)
_RAISED = object()


def _answers(alpha: Fraction) -> list[Fraction]:
    """Where the free bits change, which is where the error peaks, and the points between."""
    edges = {t + side * alpha / 7 for t in grid(alpha) for side in (-1, 0, 1)}
    corners = sorted({Fraction(0), Fraction(1), *edges})
    return sorted([*corners, *((low + high) / 2 for low, high in pairwise(corners))])


@exhaustive("aggregation-error", "claim-4.9", part="aggregate")
def aggregation_error(aggregate: Any, context: Context) -> Cases:
    """The combined answer is within α."""
    most = context.size(20, 60)
    answered: set[int] = set()
    failures: dict[int, tuple[list[int], Exception]] = {}

    def estimate(bits: Sequence[int]) -> Any:
        try:
            value = aggregate(list(bits))
        except CommandError:
            raise
        except Exception as error:
            failures[len(bits)] = list(bits), error
            return _RAISED
        answered.add(len(bits))
        return value

    scope = (
        f"3 to {most} thresholds with every edge of a margin and every choice of low-margin bits, "
        "and falls in up to 1,100"
    )
    yield Scope(scope, least=1000)
    for k in range(3, most + 1):
        # The least α that gives k thresholds, and nearly the greatest.
        for alpha in sorted({Fraction(3, k), min(Fraction(1), 3 / (k - Fraction(999, 1000)))}):
            for answer in _answers(alpha):
                for bits in admissible_bits(alpha, answer):
                    if (value := estimate(bits)) is not _RAISED:
                        yield check_aggregation(alpha, answer, bits, value)
        if k == 3 and not answered:
            raise failures[k][1]
    for k in (*range(most + 1, 300, context.size(3, 1)), *_LONG):
        alpha, step = Fraction(3, k), Fraction(1, k + 1)
        for ones in range(k + 1) if k in _LONG[:3] else {0, 1, k // 3, k // 2, k - 1, k}:
            # No two thresholds are near one answer here, so the bits fall just once.
            bits = (1,) * ones + (0,) * (k - ones)
            low, high = ones * step - alpha / 7, (ones + 1) * step + alpha / 7
            ends = max(Fraction(0), low), min(Fraction(1), high)
            if (value := estimate(bits)) is _RAISED:
                continue
            # The checker is slow on long lists, so it gets only those that may be wrong.
            least, greatest = max(0, ends[1] - alpha), min(1, ends[0] + alpha)
            doubtful = () if value is not None and least <= value <= greatest else ends
            judged = [check_aggregation(alpha, end, bits, value) for end in doubtful]
            yield all_of(judged) if judged else Holds()
    # A length may be refused, but not some of its bits and never others.
    for k in sorted(answered & set(failures)):
        refused, error = failures[k]
        yield Violated("an answer, as for other bits", describe_error(error), {"bits": refused})


aggregation_error.twin(
    "aggregate-eight-bits",
    "It counts the ones in 8 bits.",
    lambda bits: Fraction(sum(bits) % 256, len(bits) + 1),
)
aggregation_error.twin("step-4-as-printed", "The index of the first rise.", first_rise)
aggregation_error.twin(
    "aggregate-first-rise",
    "The threshold of the first rise, not the first fall.",
    rise_as_threshold,
)
aggregation_error.twin(
    "aggregate-index",
    "The index of the first fall, not its threshold.",
    lambda bits: model.aggregate(bits) * (len(bits) + 1),
)


title = "Any fall is within α, whatever the low-margin bits"
graph_proof("aggregation-proof", "claim-4.9", title).falsified(
    "There are 1/α thresholds.", {"thresholds": 1 / f.alpha}
)

parameters_thresholds = count_check("thresholds", "thresholds", "claim-4.9", "k is at least 3/α")
parameters_thresholds.twin(
    "parameters-floor", "k is rounded down.", with_count("thresholds", lambda k: k - 1)
)

aggregate_vectors = vector_check("aggregate", "claim-4.9", example_based)
aggregate_vectors.also_rejects("step-4-as-printed")

"""Thresholds on single entries, and on summaries of them all."""

from collections.abc import Iterator

from proofs_as_tests.audit.attacks import Score
from proofs_as_tests.audit.outputs.features import ENTRIES, summary
from proofs_as_tests.audit.outputs.sample import Sample


def attack(sample: Sample) -> Iterator[Score]:
    """Named quantities overlap, so more of them are tried."""
    most = 6 if sample.vector is ENTRIES else 32
    yield from (Score(feature, sample.width) for feature in sample.features[:most])
    if sample.exact.width > 1 and sample.expected is None:
        for kind in ("sum", "minimum", "maximum", "range"):
            yield Score(summary(ENTRIES, kind), 3)

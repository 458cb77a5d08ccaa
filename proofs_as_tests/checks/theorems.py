"""Each asymptotic theorem against the bound that equations 6 to 8 give for its learner."""

from collections.abc import Sequence

from proofs_as_tests.check import Check, Context, Finding, for_each
from spec.statement import Evidence
from spec.statements.theorems import check_growth
from spec.theorems import THEOREMS, Theorem


def _derive(parts: Sequence[Theorem], _: Context) -> Finding:
    verdicts = (check_growth(part.derive(), part.stated) for part in parts)
    return for_each(
        verdicts, scope="the order of growth in each parameter alone, and in all together"
    )


CHECKS = tuple(
    Check(
        f"{id}-derived",
        id,
        Evidence.EXHAUSTIVE,
        "The derived rows grow no faster than the stated ones",
        _derive,
        subject=parts,
    )
    for id, parts in THEOREMS.items()
)

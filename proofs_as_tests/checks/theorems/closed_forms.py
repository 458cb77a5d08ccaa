"""The rows that Theorems 1.1, 3.9 and 4.10 state with a constant C, against equation 8."""

from functools import partial
from typing import Any

from proofs_as_tests.check import Context, Finding, Grade, InconclusiveError
from spec.bounds import bounds
from spec.formulas import alpha, beta, epsilon, gamma
from spec.protocols import Access
from spec.statement import Evidence, Violated
from spec.theorems import THEOREMS

# The stated rows have the factor ln(1/(αβ)), which vanishes as α and β near 1.
_SCOPE = "side conditions only, for all values of the parameters with β ≤ 1/2"
_TITLE = "With some constant C, the stated rows are at least those of equation 8"

# It keeps up with 1/(εαγ) when one parameter shrinks, or all do at one pace.
_SUM = 1 / (epsilon * alpha) + 1 / (epsilon * gamma) + 1 / (epsilon**2 * beta)


def _suffices(access: Access, stated: Any, _: Context) -> Finding:
    found = bounds(access=access).judge(stated, assume="beta <= 1/2")
    if found.outcome == "undecided":
        raise InconclusiveError(found.reason)
    if found.outcome == "counterexample":
        violation = Violated("enough rows", found.reason, {**found.values, **found.path})
        return Finding(1, violation, scope=_SCOPE)
    return Finding(1, scope=f"{_SCOPE}, at C = {int(found.values['C']):,}")


for id, access in (
    ("theorem-1.1", Access.SAMPLING),
    ("theorem-3.9", Access.EVALUATION),
    ("theorem-4.10", Access.SAMPLING),
):
    stated = THEOREMS[id][0].stated
    proved = Grade(Evidence.PROVED)(f"{id}-closed-form", id, subject=stated, title=_TITLE)
    proved(partial(_suffices, access)).twin(
        f"{id}-sum-for-product",
        "The bound has 1/(εα) + 1/(εγ) + 1/(ε²β) in place of 1/(εαγ).",
        stated * epsilon * alpha * gamma * _SUM,
    )

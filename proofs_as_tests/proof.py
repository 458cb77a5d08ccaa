"""Checks of the grade `proved`: claims built from a formula, and decided by the solver."""

from collections.abc import Callable, Iterable
from typing import Any

from proofs_as_tests.check import Check, Finding, InconclusiveError
from spec.solver import Claim, Refuted, Undecided, decide
from spec.statement import Evidence, Violated


def prove(claims: Iterable[Claim], *, scope: str) -> Finding:
    """Decide each claim. One counterexample is a violation, and an undecided claim is no pass."""
    proved = 0
    undecided = []
    for claim in claims:
        decision = decide(claim)
        if isinstance(decision, Refuted):
            witness = {str(symbol): value for symbol, value in decision.counterexample.items()}
            violation = Violated(f"{claim.name}: {claim.conclusion}", "false here", witness)
            return Finding(proved + 1, violation, scope=scope)
        if isinstance(decision, Undecided):
            undecided.append(f"{claim.name}: {decision.reason}")
        else:
            proved += 1
    if undecided or not proved:
        raise InconclusiveError("; ".join(undecided) or "there was nothing to prove")
    return Finding(proved, scope=scope)


def proof(
    id: str,
    statement: str,
    title: str,
    claims: Callable[[Any], Iterable[Claim]],
    subject: Any,
    *,
    given: str = "",
) -> Check:
    """The check that proves `claims(subject)`. A twin puts a falsified formula for `subject`.

    `given` names a textbook fact that the claims start from, such as Hoeffding's inequality.
    """
    scope = "all values of the parameters" + (f", given {given}" if given else "")
    return Check(
        id,
        statement,
        Evidence.PROVED,
        title,
        lambda formula, _: prove(claims(formula), scope=scope),
        subject=subject,
    )

"""Parts of the graph of `spec.proof`, for the checks of the statements that it covers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from proofs_as_tests.check import Check, InconclusiveError, proved
from spec.protocols import Access
from spec.solver import Claim

_COMMAND = "`privlearn explain {} --proof`"


def graph_proof(
    id: str,
    statement: str,
    title: str,
    *goals: str,
    constants: Sequence[str | None] = (None,),
    parts: Sequence[str] = (),
    accesses: Iterable[Access] = Access,
    whole: bool = True,
) -> Check:
    """The check that proves a statement's conclusion, or these `goals` of the main proof.

    A statement with `parts` is those other statements together.
    Its subject maps fields of `spec.proof.constants.Constants` to formulas that replace theirs. It
    is empty, except in a twin. There is no proof unless some numbers meet all the hypotheses.
    """

    def claims(formulas: Mapping[str, Any]) -> Iterator[Claim]:
        # Building the language takes a moment, which a run of other checks need not spend.
        from spec.proof import CONSTANTS, example, main_proof, proof_of

        for name in constants:
            if goals:
                chosen = replace(CONSTANTS[name or "paper"], **formulas)
                proofs = [main_proof(chosen, way, *goals) for way in accesses]
            else:
                proofs = [proof_of(part, name, **formulas) for part in parts or [statement]]
            yield from dict.fromkeys(claim for proof in proofs for claim in proof.claims())
            if any(example(proof) is None for proof in proofs):
                raise InconclusiveError(
                    "no numbers were found that meet all the hypotheses together"
                )

    claims.__doc__ = title
    listed = map(_COMMAND.format, parts or ["theorem-3.9" if goals else statement])
    given = f"the facts and definitions in {' and '.join(listed)}"
    return proved(id, statement, {}, given=given, whole=whole)(claims)

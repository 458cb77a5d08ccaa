"""Parts of the proof of Theorems 3.9 and 4.10, for the checks of the statements that it covers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from proofs_as_tests.check import Check, InconclusiveError, proved
from spec.protocols import Access
from spec.solver import Claim

_CITED = "the facts and definitions that `privlearn explain theorem-3.9 --proof` lists"


def graph_proof(
    id: str,
    statement: str,
    title: str,
    *goals: str,
    constants: Sequence[str] = ("paper",),
    accesses: Iterable[Access] = Access,
    given: str = _CITED,
    whole: bool = True,
) -> Check:
    """The check that proves all that the `goals` rest on, under each named set of constants.

    Its subject maps fields of `spec.proof.constants.Constants` to formulas that replace theirs. It
    is empty, except in a twin. There is no proof unless some numbers meet all the hypotheses.
    """

    def claims(formulas: Mapping[str, Any]) -> Iterator[Claim]:
        # Building the language takes a moment, which a run of other checks need not spend.
        from spec.proof import CONSTANTS, example, main_proof

        for name in constants:
            proofs = [main_proof(replace(CONSTANTS[name], **formulas), way) for way in accesses]
            yield from dict.fromkeys(c for proof in proofs for c in proof.up_to(*goals).claims())
            if not all(map(example, proofs)):
                raise InconclusiveError(
                    "no numbers were found that meet all the hypotheses together"
                )

    claims.__doc__ = title
    return proved(id, statement, {}, given=given, whole=whole)(claims)

"""Parts of the proof of Theorems 3.9 and 4.10, for the checks of the statements that it covers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from proofs_as_tests.check import InconclusiveError
from spec.protocols import Access
from spec.solver import Claim

CITED = "the facts and definitions that `privlearn explain theorem-3.9 --proof` lists"


def graph_claims(
    constants: str, *goals: str, accesses: Iterable[Access] = Access, **formulas: Any
) -> Iterator[Claim]:
    """All that the `goals` rest on, under the named constants with `formulas` put in for theirs.

    They are no proof unless some numbers meet all the theorem's hypotheses together.
    """
    # Building the language takes a moment, which a run of other checks need not spend.
    from spec.proof import CONSTANTS, example, main_proof

    changed = replace(CONSTANTS[constants], **formulas)
    proofs = [main_proof(changed, access) for access in accesses]
    yield from dict.fromkeys(claim for proof in proofs for claim in proof.up_to(*goals).claims())
    if not all(map(example, proofs)):
        raise InconclusiveError("no numbers were found that meet all the hypotheses together")

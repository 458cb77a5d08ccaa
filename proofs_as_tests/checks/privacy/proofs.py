"""Lemmas 4.1 and 4.4 for the algorithm as specified, from the size of its noise."""

from collections.abc import Iterator
from typing import Any

from proofs_as_tests.check import proved
from proofs_as_tests.rigs.proof_parts import CITED, graph_claims
from spec import formulas as f
from spec.solver import Claim


def _claims(goal: str, scale: Any) -> Iterator[Claim]:
    return graph_claims("paper", goal, spread=scale.xreplace({f.budget: f.b_total}) * f.rows)


@proved("oracle-privacy-proof", "lemma-4.1", f.NOISE_SCALE, given=CITED, whole=True)
def oracle_privacy_proof(scale: Any) -> Iterator[Claim]:
    """The replies are ε-private, by composition over the b noisy counts."""
    return _claims("oracle-private", scale)


@proved("reduction-privacy-proof", "lemma-4.4", f.NOISE_SCALE, given=CITED, whole=True)
def reduction_privacy_proof(scale: Any) -> Iterator[Claim]:
    """The synopsis is ε-private under any schedule, by post-processing."""
    return _claims("private", scale)


oracle_privacy_proof.twin(
    "oracle-privacy-proof-one-query", "The noise is sized for one query.", f.NOISE_SCALE / f.budget
)
reduction_privacy_proof.twin(
    "reduction-privacy-proof-less-noise", "The noise is 1% smaller.", f.NOISE_SCALE * 99 / 100
)

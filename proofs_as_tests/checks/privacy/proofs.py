"""Lemmas 4.1 and 4.4 for the algorithm as specified, from the size of its noise."""

from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f

_SPREAD = f.NOISE_SCALE.xreplace({f.budget: f.b_total}) * f.rows

title = "The replies are ε-private, by composition over the b noisy counts"
graph_proof("oracle-privacy-proof", "lemma-4.1", title, "oracle-private").twin(
    "oracle-privacy-proof-one-query",
    "The noise is sized for one query.",
    {"spread": _SPREAD / f.b_total},
)

title = "The synopsis is ε-private under any schedule, by post-processing"
graph_proof("reduction-privacy-proof", "lemma-4.4", title, "private").twin(
    "reduction-privacy-proof-less-noise", "The noise is 1% smaller.", {"spread": _SPREAD * 99 / 100}
)

title = "The oracle's budget lasts"
graph_proof("query-budget-proof", "lemma-4.4", title, "budget-lasts", whole=False).falsified(
    "b_total leaves out the evaluations.",
    {"b_total_evaluation": f.b_iter, "b_total_sampling": f.b_iter},
)

"""The totals of Figure 2: proved from the formulas, and asked of anyone's `parameters`."""

from collections.abc import Iterator
from typing import Any

from proofs_as_tests.check import example_based, proved
from proofs_as_tests.rigs.faults import with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from proofs_as_tests.targets import skeleton
from proofs_as_tests.vectors import vector_check
from spec import formulas as f
from spec.solver import Claim
from spec.statements.reduction import LEGAL

title = "A run is accurate unless a bad event occurs, and their chances add up to less than β"
failure_sum_proof = graph_proof("failure-sum-proof", "lemma-4.5", title, "accurate")
failure_sum_proof.falsified("β' is 2β/(3k).", {"learner_beta": 4 * f.LEARNER_BETA})


@proved("rows-proof", "lemma-4.5", f.MIN_ROWS)
def rows_proof(rows: Any) -> Iterator[Claim]:
    """Equation 8 implies equation 5."""
    oracle = {f.budget: f.b_total, f.alpha: f.TOLERANCE, f.beta: f.beta / 3}
    yield Claim(
        "equation 8 gives the oracle the rows of equation 5, at α/7 and β/3",
        (*LEGAL, f.rows >= rows),
        f.rows >= f.AGREEMENT_ROWS.xreplace(oracle),
    )


rows_proof.falsified("Equation 8 has 30 for 210.", f.MIN_ROWS / 7)

parameters_budget = count_check(
    "budget", "b_total", "figure-2", "b_total covers the draws and the evaluations"
)
parameters_budget.twin(
    "parameters-sampling-budget",
    "It has the budget of Theorem 4.10 for evaluation access too.",
    lambda a, b, g, e, size, base, _: skeleton.parameters(a, b, g, e, size, base, "sampling"),
)

parameters_rows = count_check(
    "rows", "min_rows", "lemma-4.5", "The rows are at least those of equation 8"
)
parameters_rows.twin(
    "parameters-thirty",
    "The rows have the 30 of equation 5 for the 210 of equation 8.",
    with_count("min_rows", lambda rows: rows // 7),
)

parameters_vectors = vector_check("parameters", "figure-2", example_based)
parameters_vectors.twin(
    "parameters-one-threshold-short",
    "It has k − 1 thresholds.",
    with_count("thresholds", lambda k: k - 1),
)

"""The totals of Figure 2: proved from the formulas, and asked of anyone's `parameters`."""

from proofs_as_tests.check import example_based
from proofs_as_tests.rigs.faults import with_count
from proofs_as_tests.rigs.parameters import count_check
from proofs_as_tests.rigs.proof_parts import graph_proof
from proofs_as_tests.targets import skeleton
from proofs_as_tests.vectors import vector_check
from spec import formulas as f

title = "A run is accurate unless a bad event occurs, and their chances add up to less than β"
failure_sum_proof = graph_proof("failure-sum-proof", "lemma-4.5", title, "accurate")
failure_sum_proof.falsified("β' is 2β/(3k).", {"learner_beta": 4 * f.LEARNER_BETA})

title = "Equation 8 keeps one noise within η"
graph_proof("rows-proof", "lemma-4.5", title, "one-loud", whole=False).falsified(
    "Equation 8 has 10 for 210.", {"rows": f.MIN_ROWS / 21}
)

title = "Given a fair share of labelled draws, the hypothesis is seldom wrong on γ/k of G_i"
graph_proof("good-hypothesis-proof", "lemma-4.8", title).falsified(
    "γ' is 1% larger.", {"learner_gamma": f.LEARNER_GAMMA * 101 / 100}
)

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

"""Theorems 3.9, 4.10 and 5.1 from end to end. Each twin weakens one constant too far."""

from sympy import Rational, S, Symbol, sqrt

from proofs_as_tests.check import Check
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f
from spec import theorems
from spec.protocols import Access
from spec.sharp import formulas as sharp

_LESS, _MORE = Rational(99, 100), Rational(101, 100)

# By the name of a twin: its fault, the constant that it changes, and what it puts there.
_PAPER = {
    "subsample": ("Equation 6 has 294 for 4410.", "subsample_size", f.SUBSAMPLE_SIZE / 15),
    "thresholds": ("There are 1/α thresholds.", "thresholds", 1 / f.alpha),
    "gamma": ("γ' is 1% larger.", "learner_gamma", f.LEARNER_GAMMA * _MORE),
    "beta": ("β' is 2β/(3k).", "learner_beta", 4 * f.LEARNER_BETA),
    "wide-oracle": ("The oracle's tolerance is 7α/10.", "tolerance", 7 * f.alpha / 10),
    "narrow-oracle": ("The oracle's tolerance is α/30.", "tolerance", f.alpha / 30),
    "early-stop": ("The run stops below the share γ.", "stop_below", f.gamma),
    "late-stop": ("The run stops only below the share γ/10.", "stop_below", f.gamma / 10),
    "shift": ("Step 4 adds α to its answer.", "shift", f.alpha),
    "draws": ("Equation 7 has 20 for 100.", "b_iter", f.B_ITER / 5),
    "rows": ("Equation 8 has 10 for 210.", "rows", f.MIN_ROWS / 21),
    "noise": ("The noise is 1% smaller.", "spread", _LESS * f.b_total / f.epsilon),
    "as-smooth-as-printed": ("The learner copes with 2/γ only.", "smoothness", 2 / f.gamma),
}
_SHARP = {
    "subsample": ("n' is 1% smaller.", "subsample_size", sharp.SUBSAMPLE_SIZE * _LESS),
    "eta": ("η is 1% larger.", "noise_bound", sharp.NOISE_BOUND * _MORE),
    "gamma": ("γ' is 1% larger.", "learner_gamma", f.LEARNER_GAMMA * _MORE),
    "beta": ("β' is 1% larger.", "learner_beta", f.LEARNER_BETA * _MORE),
    "wide-oracle": ("The tolerance is 1% larger.", "tolerance", sharp.TOLERANCE * _MORE),
    "narrow-oracle": ("The tolerance is 1% smaller.", "tolerance", sharp.TOLERANCE * _LESS),
    "early-stop": ("The share that stops is 1% larger.", "stop_below", sharp.STOP_BELOW * _MORE),
    "late-stop": ("The share that stops is 1% smaller.", "stop_below", sharp.STOP_BELOW * _LESS),
    "shift": ("Step 4 answers the lower threshold.", "shift", S.Zero),
    "exponent": ("L is 1% smaller.", "tail_exponent", sharp.TAIL_EXPONENT * _LESS),
    "kept": ("c may be as small as 10L.", "least_kept", sharp.LEAST_KEPT / 2),
    "mean": ("μ is 1% smaller.", "expected_kept", sharp.EXPECTED_KEPT * _LESS),
    "draws": ("b_iter is 1% smaller.", "b_iter", sharp.B_ITER * _LESS),
    "rows": ("There are 1% fewer rows.", "rows", sharp.LAPLACE_ROWS * _LESS),
    "noise": ("The noise is 1% larger.", "spread", _MORE * f.b_total / f.epsilon),
    "smoothness": ("The learner copes with 1.98/γ only.", "smoothness", _LESS * 2 / f.gamma),
}


def _check(id: str, statement: str, constants: str, access: Access) -> Check:
    whose = "the paper's" if constants == "paper" else "the sharp"
    title = f"With {whose} constants, the release is private and accurate"
    check = graph_proof(id, statement, title, constants=[constants])
    if access is Access.SAMPLING:
        # All else is shared with Theorem 3.9.
        fewer = {"b_total_sampling": sharp.B_TOTAL_SAMPLING - 1}
        check.twin(f"{id}-budget", "The oracle's budget is one short of the draws.", fewer)
        return check
    fewer = {"b_total_evaluation": sharp.B_TOTAL_EVALUATION - 1}
    check.twin(f"{id}-budget", "The oracle's budget is one short of the queries.", fewer)
    for name, (fault, constant, formula) in (_PAPER if constants == "paper" else _SHARP).items():
        check.twin(f"{id}-{name}", fault, {constant: formula})
    return check


for statement, access in (("theorem-3.9", Access.EVALUATION), ("theorem-4.10", Access.SAMPLING)):
    _check(f"{statement}-proof", statement, "paper", access)
    _check(f"{statement}-sharp-proof", statement, "sharp", access)

_ROOT = "The rows grow only as 1/√ε."
_TITLE = "With the printed rows, the release is private and accurate"
for statement, field, rows in (
    ("theorem-1.1", "stated_sampling", theorems.SAMPLING_ROWS),
    ("theorem-3.9", "stated_evaluation", theorems.EVALUATION_ROWS),
    ("theorem-4.10", "stated_sampling", theorems.SAMPLING_ROWS),
):
    check = graph_proof(f"{statement}-derived", statement, _TITLE, constants=["printed"])
    check.twin(f"{statement}-root-epsilon", _ROOT, {field: rows * sqrt(f.epsilon)})
    if statement == "theorem-1.1":
        rows = theorems.THEOREMS[statement][0].printed.xreplace({theorems.C: 10**9})
        check.twin(f"{statement}-as-printed", "The bound as printed, at C = 10^9.", {field: rows})

_FACTOR = Symbol("F", positive=True) ** 3 / (sqrt(f.epsilon) * f.alpha * f.gamma**2)
for statement, parts in (
    ("theorem-1.2", ()),
    ("theorem-1.4", ()),
    ("theorem-5.1", ("theorem-1.4", "theorem-1.2")),
):
    check = graph_proof(f"{statement}-derived", statement, _TITLE, parts=parts)
    check.twin(f"{statement}-root-epsilon", _ROOT, {"factor": _FACTOR})
    fault = "The oracle's budget is not capped at |Q|."
    check.twin(f"{statement}-unaided", fault, {"b_total_sampling": f.B_TOTAL_SAMPLING})

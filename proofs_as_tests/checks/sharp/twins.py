"""Sharp constants that are a little too sharp."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sympy import log, sqrt

from proofs_as_tests.check import Check
from proofs_as_tests.checks.sharp import proofs, runs, steps
from proofs_as_tests.rigs.faults import UnlimitedOracle
from spec import formulas as f
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp import sharp_parameters

_eta, _sigma = sharp.noise_bound, sharp.subsample_error
_L, _c = sharp.tail_exponent, sharp.least_kept
_BOTH = runs.sharp_conditions, runs.sharp_worst_runs


def _with(**changes: Callable[[Parameters], Any]) -> Callable[..., Parameters]:
    def constants(**goal: Any) -> Parameters:
        right = sharp_parameters(**goal)
        return replace(right, **{name: change(right) for name, change in changes.items()})

    return constants


def _fault(name: str, fault: str, subject: Any, *checks: Check) -> None:
    """Give the checks a twin each, with this fault."""
    for check in checks:
        check.twin(f"{check.id}-{name}", fault, subject)


fault, size = "The subsample is sized for one query.", log(2) / (2 * _sigma**2)
_fault("one-query", fault, size, steps.sharp_subsample_binomial)
_fault("one-query", fault, {"subsample_size": size}, proofs.subsample)

fault = "The margin covers the noise but not the subsample's error."
_fault("margin-without-sigma", fault, 3 * _eta / 2, steps.sharp_agreement_oracle)
_fault("margin-without-sigma", fault, {"tolerance": 3 * _eta / 2}, proofs.agreement)

fault = "α pays for the noise once, where it is needed twice."
_fault("noise-once", fault, {"noise_bound": 2 * sharp.NOISE_BOUND}, proofs.aggregation)

fault = "Step 4 answers the lower threshold, not the midpoint."
_fault("no-shift", fault, _with(shift=lambda _: Fraction(0)), steps.sharp_aggregation_model, *_BOTH)

fault = "The tail of real-valued Laplace noise is used for the integer noise."
rows = sharp.LAPLACE_ROWS - 1 / (2 * _eta)
_fault("real-valued-tail", fault, rows, steps.sharp_laplace_tails)
_fault("real-valued-tail", fault, {"rows": rows}, proofs.laplace)

fault = "The Gaussian's variance is taken as half of what it is."
rows = sharp.GAUSSIAN_ROWS / sqrt(2)
_fault("half-variance", fault, rows, steps.sharp_gaussian_tails)
_fault("half-variance", fault, {"rows": rows}, proofs.gaussian)

fault = "The oracle goes on drawing noise past its budget."
_fault("no-limit", fault, UnlimitedOracle, steps.sharp_coupling_oracle)

fault = "c may be as small as 10L, too few to tell γ/2 from γ."
_fault("few-examples", fault, {"least_kept": 10 * _L}, proofs.draws)

fault = "μ leaves half the surplus that the lower tail needs."
_fault("thin-surplus", fault, {"expected_kept": (sharp.EXPECTED_KEPT + _c) / 2}, proofs.draws)

fault = "The run stops only below about γ/3, so it goes on without smoothness."
constants = _with(stop_below=lambda p: p.stop_below * 2 / 5)
_fault("early-go", fault, constants, steps.sharp_draws_binomial, *_BOTH)

fault = "The run stops although more than γ of the mass has labels."
constants = _with(stop_below=lambda p: 3 * p.stop_below)
_fault("hasty-stop", fault, constants, steps.sharp_draws_binomial, runs.sharp_worst_runs)

_fault("whole-beta", "The noise takes all of β.", {"noise_failure": f.beta}, proofs.totals)

constants = _with(learner_gamma=lambda p: p.learner_gamma * p.thresholds)
_fault("whole-gamma", "Each learner may err on all of γ.", constants, *_BOTH)

constants = _with(min_rows=lambda p: p.min_rows * 9 // 10)
_fault("tenth-fewer-rows", "The rows are a tenth too few.", constants, runs.sharp_conditions)

fault = "The budget counts the evaluation queries of one threshold only."
constants = _with(b_total=lambda p: min(p.b_total, p.b_iter + p.b_base))
_fault("one-learner", fault, constants, runs.sharp_budget_model)

_fault("finer-subsample", "σ may be as small as α/70.", f.alpha / 70, proofs.sharp_no_harder_proof)

fault = "A symbolic bound uses half the thresholds, which leaves the noise too little of α."
choice = sharp.UNTUNED_THRESHOLDS / 2, sharp.UNTUNED_SUBSAMPLE_ERROR
_fault("coarse-grid", fault, choice, proofs.sharp_untuned_proof)

fault = "The learner's γ' is that of four times as many thresholds."
constants = _with(learner_gamma=lambda p: p.learner_gamma / 4)
_fault("more-thresholds", fault, constants, runs.sharp_against_paper)

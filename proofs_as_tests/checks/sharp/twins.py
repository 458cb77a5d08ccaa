"""Sharp constants that are a little too sharp."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from sympy import Rational, log, sqrt

from proofs_as_tests.check import Check
from proofs_as_tests.checks.sharp import proofs, runs, steps
from proofs_as_tests.rigs.faults import UnlimitedOracle
from spec import formulas as f
from spec.schedule import Parameters
from spec.sharp import formulas as sharp
from spec.sharp import sharp_parameters

_eta, _sigma = sharp.noise_bound, sharp.subsample_error
_L, _c = sharp.tail_exponent, sharp.least_kept


def _with(**changes: Callable[[Parameters], Any]) -> Callable[..., Parameters]:
    def constants(**goal: Any) -> Parameters:
        right = sharp_parameters(**goal)
        return replace(right, **{name: change(right) for name, change in changes.items()})

    return constants


# Each fault, what carries it, and the checks that must each reject it.
_FAULTS: dict[str, tuple[str, Any, tuple[Check, ...]]] = {
    "one-query": (
        "The subsample is sized for one query.",
        log(2) / (2 * _sigma**2),
        (proofs.sharp_subsample_proof, steps.sharp_subsample_binomial),
    ),
    "margin-without-sigma": (
        "The margin covers the noise but not the subsample's error.",
        Rational(3, 2) * _eta,
        (proofs.sharp_agreement_proof, steps.sharp_agreement_oracle),
    ),
    "noise-once": (
        "α pays for the noise once, where it is needed twice.",
        2 * sharp.NOISE_BOUND,
        (proofs.sharp_aggregation_proof,),
    ),
    "no-shift": (
        "Step 4 answers the lower threshold, not the midpoint.",
        _with(shift=lambda _: Fraction(0)),
        (steps.sharp_aggregation_model, runs.sharp_conditions, runs.sharp_worst_runs),
    ),
    "real-valued-tail": (
        "The tail of real-valued Laplace noise is used for the integer noise.",
        sharp.LAPLACE_ROWS - 1 / (2 * _eta),
        (proofs.sharp_laplace_proof, steps.sharp_laplace_tails),
    ),
    "half-variance": (
        "The Gaussian's variance is taken as half of what it is.",
        sharp.GAUSSIAN_ROWS / sqrt(2),
        (proofs.sharp_gaussian_proof, steps.sharp_gaussian_tails),
    ),
    "no-limit": (
        "The oracle goes on drawing noise past its budget.",
        UnlimitedOracle,
        (steps.sharp_coupling_oracle,),
    ),
    "few-examples": (
        "c may be as small as 10L, too few to tell γ/2 from γ.",
        (10 * _L, sharp.EXPECTED_KEPT),
        (proofs.sharp_draws_proof,),
    ),
    "thin-surplus": (
        "μ leaves half the surplus that the lower tail needs.",
        (sharp.LEAST_KEPT, (sharp.EXPECTED_KEPT + _c) / 2),
        (proofs.sharp_draws_proof,),
    ),
    "early-go": (
        "The run stops only below about γ/3, so it goes on without smoothness.",
        _with(stop_below=lambda p: p.stop_below * 2 / 5),
        (steps.sharp_draws_binomial, runs.sharp_conditions, runs.sharp_worst_runs),
    ),
    "hasty-stop": (
        "The run stops although more than γ of the mass has labels.",
        _with(stop_below=lambda p: 3 * p.stop_below),
        (steps.sharp_draws_binomial, runs.sharp_worst_runs),
    ),
    "whole-beta": (
        "The noise takes all of β.",
        (f.beta, sharp.TAIL_EXPONENT, f.LEARNER_GAMMA),
        (proofs.sharp_totals_proof,),
    ),
    "whole-gamma": (
        "Each learner may err on all of γ.",
        _with(learner_gamma=lambda p: p.learner_gamma * p.thresholds),
        (runs.sharp_conditions, runs.sharp_worst_runs),
    ),
    "tenth-fewer-rows": (
        "The rows are a tenth too few.",
        _with(min_rows=lambda p: p.min_rows * 9 // 10),
        (runs.sharp_conditions,),
    ),
    "one-learner": (
        "The budget counts the evaluation queries of one threshold only.",
        _with(b_total=lambda p: min(p.b_total, p.b_iter + p.b_base)),
        (runs.sharp_budget_model,),
    ),
    "finer-subsample": (
        "σ may be as small as α/70.",
        f.alpha / 70,
        (proofs.sharp_no_harder_proof,),
    ),
    "coarse-grid": (
        "A symbolic bound uses half the thresholds, which leaves the noise too little of α.",
        (sharp.UNTUNED_THRESHOLDS / 2, sharp.UNTUNED_SUBSAMPLE_ERROR),
        (proofs.sharp_untuned_proof,),
    ),
    "more-thresholds": (
        "The learner's γ' is that of four times as many thresholds.",
        _with(learner_gamma=lambda p: p.learner_gamma / 4),
        (runs.sharp_against_paper,),
    ),
}

for name, (fault, subject, checks) in _FAULTS.items():
    for check in checks:
        check.twin(f"{check.id}-{name}", fault, subject)

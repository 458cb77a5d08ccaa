"""The sharp constants, proved from the formulas that the code evaluates.

All but the last two checks are parts of the graph of `spec.proof`.
"""

from collections.abc import Iterator
from typing import Any

from sympy import And, Eq, Symbol

from proofs_as_tests.check import proved
from proofs_as_tests.rigs.proof_parts import CITED, graph_claims
from spec import formulas as f
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.solver import Claim

_k, _sigma = f.thresholds, sharp.subsample_error


@proved("sharp-subsample-proof", "sharp-subsample", sharp.SUBSAMPLE_SIZE, given=CITED, whole=True)
def sharp_subsample_proof(size: Any) -> Iterator[Claim]:
    """The union bound over Q leaves room for a good subsample."""
    return graph_claims("sharp", "close-subsample", subsample_size=size)


@proved("sharp-agreement-proof", "sharp-agreement", sharp.TOLERANCE, given=CITED, whole=True)
def sharp_agreement_proof(tolerance: Any) -> Iterator[Claim]:
    """A margin of η + σ makes every label the subsample's."""
    return graph_claims("sharp", "true-labels", "unlabelled-near", tolerance=tolerance)


@proved("sharp-aggregation-proof", "sharp-aggregation", sharp.NOISE_BOUND, given=CITED, whole=True)
def sharp_aggregation_proof(noise_bound: Any) -> Iterator[Claim]:
    """The first fall, and an early stop, answer within α."""
    return graph_claims("sharp", "fall-is-near", "stop-is-near", noise_bound=noise_bound)


@proved("sharp-laplace-proof", "sharp-laplace-noise", sharp.LAPLACE_ROWS, given=CITED, whole=True)
def sharp_laplace_proof(rows: Any) -> Iterator[Claim]:
    """The rows keep discrete Laplace noise within η."""
    return graph_claims("sharp", "one-loud", rows=rows)


@proved(
    "sharp-gaussian-proof", "sharp-gaussian-noise", sharp.GAUSSIAN_ROWS, given=CITED, whole=True
)
def sharp_gaussian_proof(rows: Any) -> Iterator[Claim]:
    """The rows keep discrete Gaussian noise within η."""
    return graph_claims("gaussian", "one-loud", rows=rows)


@proved("sharp-draws-proof", "sharp-draws", (sharp.LEAST_KEPT, sharp.EXPECTED_KEPT), given=CITED)
def sharp_draws_proof(formulas: tuple[Any, Any]) -> Iterator[Claim]:
    """Both tails of the number of labelled draws are rare, and outside them step 3(c) is right."""
    tails = ("too-few", "too-many")
    typical = ("rightly-stops", "small-mass-stops", "fair-share", "enough-examples")
    c, mu = formulas
    return graph_claims(
        "sharp", *tails, *typical, accesses=[Access.EVALUATION], least_kept=c, expected_kept=mu
    )


@proved(
    "sharp-totals-proof",
    "sharp-accuracy",
    (sharp.NOISE_FAILURE, sharp.TAIL_EXPONENT, f.LEARNER_GAMMA),
    given=CITED,
    whole=True,
)
def sharp_totals_proof(formulas: tuple[Any, Any, Any]) -> Iterator[Claim]:
    """The release is private and accurate, with either kind of noise and of access."""
    shares = dict(zip(("noise_failure", "tail_exponent", "learner_gamma"), formulas, strict=True))
    for constants in ("sharp", "gaussian"):
        yield from graph_claims(constants, "theorem", **shares)


@proved("sharp-no-harder-proof", "sharp-no-harder", sharp.LEAST_SUBSAMPLE_ERROR)
def sharp_no_harder_proof(least_error: Any) -> Iterator[Claim]:
    """The least σ asks for no larger a subsample than the paper's."""
    two_or_more = Symbol("M", positive=True)  # equation 6 counts a single query as two
    yield Claim(
        "the subsample is no larger than that of equation 6",
        (_sigma >= least_error, two_or_more >= 2, two_or_more >= f.query_count),
        f.SUBSAMPLE_SIZE.subs(f.query_count, two_or_more) >= sharp.SUBSAMPLE_SIZE,
    )


@proved(
    "sharp-untuned-proof",
    "sharp-no-harder",
    (sharp.UNTUNED_THRESHOLDS, sharp.UNTUNED_SUBSAMPLE_ERROR),
)
def sharp_untuned_proof(choice: tuple[Any, Any]) -> Iterator[Claim]:
    """The k and σ of a symbolic bound are lawful at every α."""
    thresholds, error = choice
    yield Claim(
        "the choice is one that the tuning may make, and leaves α/4 for the noise",
        (f.alpha <= 1, _k >= thresholds, Eq(_sigma, error)),
        And(
            thresholds <= f.THRESHOLDS,
            _sigma >= sharp.LEAST_SUBSAMPLE_ERROR,
            f.alpha / 4 <= sharp.NOISE_BOUND,
        ),
    )

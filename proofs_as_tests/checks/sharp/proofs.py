"""The sharp constants, proved from the formulas that the code evaluates.

All but the last two checks are parts of the graph of `spec.proof`.
"""

from collections.abc import Iterator
from typing import Any

from sympy import And, Eq, Symbol

from proofs_as_tests.check import Check, proved
from proofs_as_tests.rigs.proof_parts import graph_proof
from spec import formulas as f
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.solver import Claim

_k, _sigma = f.thresholds, sharp.subsample_error


def _step(name: str, statement: str, title: str, *goals: str, **options: Any) -> Check:
    options = {"constants": ["sharp"], **options}
    return graph_proof(f"sharp-{name}-proof", f"sharp-{statement}", title, *goals, **options)


title = "The union bound over Q leaves room for a good subsample"
subsample = _step("subsample", "subsample", title, "close-subsample")

title = "A margin of η + σ makes every label the subsample's"
agreement = _step("agreement", "agreement", title, "true-labels", "unlabelled-near")

title = "The first fall, and an early stop, answer within α"
aggregation = _step("aggregation", "aggregation", title, "fall-is-near", "stop-is-near")

title = "The rows keep discrete Laplace noise within η"
laplace = _step("laplace", "laplace-noise", title, "one-loud")

title = "The rows keep discrete Gaussian noise within η"
gaussian = _step("gaussian", "gaussian-noise", title, "one-loud", constants=["gaussian"])

title = "Both tails of the number of labelled draws are rare, and outside them step 3(c) is right"
tails = ("too-few", "too-many")
typical = ("rightly-stops", "small-mass-stops", "fair-share", "enough-examples")
draws = _step("draws", "draws", title, *tails, *typical, accesses=[Access.EVALUATION], whole=False)

title = "The release is private and accurate, with either kind of noise and of access"
totals = _step("totals", "accuracy", title, "theorem", constants=["sharp", "gaussian"])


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

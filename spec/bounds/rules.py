"""The two derivations as lists of rules, over the formulas that the parameter functions use."""

from dataclasses import dataclass
from typing import Any

from sympy import Max, Min, Symbol, log, sqrt

from spec import formulas as f
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.statements.accounting import GAUSSIAN_AGREEMENT_ROWS

subsample_size = Symbol("n_prime", positive=True, integer=True)
learner_gamma = Symbol("gamma_prime", positive=True)
learner_beta = Symbol("beta_prime", positive=True)
min_rows = Symbol("n_min", positive=True, integer=True)
independent_rows = Symbol("n_indep", positive=True, integer=True)

# What the reduction passes for the n, γ and β of the learner's b(n, γ, β).
LEARNER_ARGUMENTS = {f.rows: subsample_size, f.gamma: learner_gamma, f.beta: learner_beta}

# Remark 3.10 gives no constants. These keep what equation 8 ensures: that all the noise is under
# α/21, except with probability β/10.
PAPER_GAUSSIAN_ROWS = GAUSSIAN_AGREEMENT_ROWS.xreplace(
    {f.budget: f.b_total, f.alpha: f.TOLERANCE, f.beta: f.beta / 10}
)

# Noise on each of the |Q| counts is (α, β, γ)-accurate when one noise exceeds α·n with probability
# below β/|Q| (union bound) or below β·γ (Markov's inequality on the mass that is off).
_ODDS = Min(f.query_count, 1 / f.gamma, evaluate=False) / f.beta
INDEPENDENT_LAPLACE_ROWS = (2 * f.query_count * log(_ODDS) / f.epsilon + 1) / (2 * f.alpha)
INDEPENDENT_GAUSSIAN_ROWS = sqrt(f.query_count * log(2 * _ODDS) / sharp.rho) / f.alpha


@dataclass(frozen=True)
class Rule:
    """How one quantity follows from earlier ones. A `symbol` that is an integer is rounded up.

    `statement` is the id of the statement behind it. A rule without a `formula` is a choice.
    """

    name: str
    symbol: Any
    formula: Any
    statement: str
    reason: str


def _learner(statement: str) -> list[Rule]:
    return [
        Rule(
            "learner_gamma",
            learner_gamma,
            f.LEARNER_GAMMA,
            statement,
            "The errors of the k hypotheses add up to gamma.",
        ),
        Rule(
            "learner_beta",
            learner_beta,
            f.LEARNER_BETA,
            statement,
            "The k runs of the learner share a sixth of beta.",
        ),
        Rule("b_base", f.b_base, None, "definition-3.5", "What the learner needs at a threshold."),
    ]


def _rho(pure: bool) -> list[Rule]:
    reason = "A budget of zero-concentrated privacy that implies (epsilon, delta)."
    return [] if pure else [Rule("rho", sharp.rho, None, "sharp-gaussian-noise", reason)]


def paper_rules(access: Access, *, pure: bool) -> list[Rule]:
    """Equations 6 to 8, and for sampling access Theorem 4.10."""
    sampling = access is Access.SAMPLING
    at_least_two = Max(2, f.query_count, evaluate=False)
    return [
        Rule(
            "subsample_size",
            subsample_size,
            f.SUBSAMPLE_SIZE.xreplace({f.query_count: at_least_two}),
            "lemma-4.2",
            "Some database of this size is within alpha/21 on every query.",
        ),
        Rule(
            "thresholds",
            f.thresholds,
            f.THRESHOLDS,
            "claim-4.9",
            "The thresholds are less than alpha/3 apart.",
        ),
        *_learner("lemma-4.8"),
        Rule(
            "b_iter",
            f.b_iter,
            f.B_ITER,
            "claim-4.6",
            "Enough draws that b_base of them have labels at every threshold.",
        ),
        Rule(
            "b_total",
            f.b_total,
            f.B_TOTAL_SAMPLING if sampling else f.B_TOTAL_EVALUATION,
            "lemma-4.4",
            "The distinct queries that the oracle answers.",
        ),
        *_rho(pure),
        Rule(
            "min_rows",
            min_rows,
            f.MIN_ROWS if pure else PAPER_GAUSSIAN_ROWS,
            "lemma-4.3" if pure else "remark-3.10",
            "With this many rows, all the noise stays under alpha/21.",
        ),
    ]


def sharp_rules(access: Access, *, pure: bool) -> list[Rule]:
    """The steps of docs/sharp-constants.md."""
    asked = sharp.B_TOTAL_SAMPLING if access is Access.SAMPLING else sharp.B_TOTAL_EVALUATION
    return [
        Rule("thresholds", f.thresholds, None, "sharp-no-harder", "The number of thresholds."),
        Rule(
            "subsample_error",
            sharp.subsample_error,
            None,
            "sharp-no-harder",
            "The part of alpha that goes to the subsample.",
        ),
        Rule(
            "noise_bound",
            sharp.noise_bound,
            sharp.NOISE_BOUND,
            "sharp-aggregation",
            "What is left of alpha after sigma and half a gap pays for the noise twice.",
        ),
        Rule(
            "subsample_size",
            subsample_size,
            sharp.SUBSAMPLE_SIZE,
            "sharp-subsample",
            "Some database of this size is within sigma on every query.",
        ),
        *_learner("sharp-accuracy"),
        Rule(
            "tail_exponent",
            sharp.tail_exponent,
            sharp.TAIL_EXPONENT,
            "sharp-draws",
            "2k tails of exp(-L) share a sixth of beta.",
        ),
        Rule(
            "least_kept",
            sharp.least_kept,
            Max(f.b_base, sharp.LEAST_KEPT, evaluate=False),
            "sharp-draws",
            "The run goes on where this many draws have labels.",
        ),
        Rule(
            "expected_kept",
            sharp.expected_kept,
            sharp.EXPECTED_KEPT,
            "sharp-draws",
            "A count with this mean seldom falls below c.",
        ),
        Rule(
            "b_iter",
            f.b_iter,
            sharp.B_ITER,
            "sharp-draws",
            "With this many draws, a mass gamma of labelled queries gives the mean mu.",
        ),
        Rule(
            "b_total",
            f.b_total,
            Min(asked, f.query_count, evaluate=False),
            "sharp-budget",
            "The distinct queries that the oracle answers.",
        ),
        *_rho(pure),
        Rule(
            "min_rows",
            min_rows,
            sharp.LAPLACE_ROWS if pure else sharp.GAUSSIAN_ROWS,
            "sharp-laplace-noise" if pure else "sharp-gaussian-noise",
            "With this many rows, all the noise stays within eta.",
        ),
    ]


def independent_rule(*, pure: bool) -> Rule:
    """The rows with which noise on every query has the same guarantee."""
    return Rule(
        "independent_rows",
        independent_rows,
        INDEPENDENT_LAPLACE_ROWS if pure else INDEPENDENT_GAUSSIAN_ROWS,
        "independent-noise-rows",
        "For comparison: independent noise on each query, with the same guarantee.",
    )

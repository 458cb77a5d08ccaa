"""The steps that `bounds` shows: a derivation, the rows for independent noise, and each reason."""

from sympy import Min, Symbol, log, sqrt

from spec import formulas as f
from spec.parameters import Derivation, paper_derivation
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.sharp.parameters import sharp_derivation
from spec.statements.accounting import GAUSSIAN_AGREEMENT_ROWS

independent_rows = Symbol("n_indep", positive=True, integer=True)

# Remark 3.10 gives no constants. These keep what equation 8 ensures: that all the noise is under
# α/21, except with probability β/10.
PAPER_GAUSSIAN_ROWS = GAUSSIAN_AGREEMENT_ROWS.xreplace(
    {f.budget: f.b_total, f.alpha: f.TOLERANCE, f.beta: f.beta / 10}
)

# Noise on each of the |Q| counts is (α, β, γ)-accurate when one noise exceeds α·n with probability
# below β/|Q| (union bound) or below β·γ (Markov's inequality on the mass that is off).
ODDS = Min(f.query_count, 1 / f.gamma, evaluate=False) / f.beta
INDEPENDENT_LAPLACE_ROWS = (2 * f.query_count * log(ODDS) / f.epsilon + 1) / (2 * f.alpha)
INDEPENDENT_GAUSSIAN_ROWS = sqrt(f.query_count * log(2 * ODDS) / sharp.rho) / f.alpha

NAMES = {
    f.subsample_size: "subsample_size",
    f.thresholds: "thresholds",
    f.learner_gamma: "learner_gamma",
    f.learner_beta: "learner_beta",
    f.min_rows: "min_rows",
    sharp.subsample_error: "subsample_error",
    sharp.noise_bound: "noise_bound",
    sharp.tail_exponent: "tail_exponent",
    sharp.least_kept: "least_kept",
    sharp.expected_kept: "expected_kept",
    independent_rows: "independent_rows",
}
"""What a quantity is called, where that is not the name of its symbol."""


def steps(constants: str, access: Access, *, pure: bool) -> Derivation:
    """The last two are the reduction's rows and those of independent noise."""
    paper = constants == "paper"
    found = paper_derivation(access) if paper else sharp_derivation(access, pure=pure)
    if pure:
        return found | {independent_rows: INDEPENDENT_LAPLACE_ROWS}
    rows = found.pop(f.min_rows)
    return found | {
        sharp.rho: sharp.RHO_CLOSED_FORM,
        f.min_rows: PAPER_GAUSSIAN_ROWS if paper else rows,
        independent_rows: INDEPENDENT_GAUSSIAN_ROWS,
    }


def reasons(constants: str, *, pure: bool) -> dict[str, tuple[str, str]]:
    """By the name of a step: the id of the statement behind it, and why it is as it is."""
    paper = constants == "paper"
    learning = "lemma-4.8" if paper else "sharp-accuracy"
    shared = {
        "learner_gamma": (learning, "The errors of the k hypotheses add up to gamma."),
        "learner_beta": (learning, "The k runs of the learner share a sixth of beta."),
        "b_base": ("definition-3.5", "What the learner needs at a threshold."),
        "rho": ("sharp-gaussian-noise", "A budget of zCDP that implies (epsilon, delta)."),
        "independent_rows": ("independent-noise-rows", "Noise on each query, for the same goal."),
    }
    if paper:
        noise = "lemma-4.3" if pure else "remark-3.10"
        return shared | {
            "subsample_size": ("lemma-4.2", "A database of this size can be within alpha/21."),
            "thresholds": ("claim-4.9", "The thresholds are less than alpha/3 apart."),
            "b_iter": ("claim-4.6", "Enough draws that b_base have labels at every threshold."),
            "b_total": ("lemma-4.4", "The distinct queries that the oracle answers."),
            "min_rows": (noise, "With this many rows, all the noise stays under alpha/21."),
        }
    noise = "sharp-laplace-noise" if pure else "sharp-gaussian-noise"
    return shared | {
        "thresholds": ("sharp-no-harder", "The number of thresholds."),
        "subsample_error": ("sharp-no-harder", "The part of alpha that goes to the subsample."),
        "noise_bound": ("sharp-aggregation", "Half of what sigma and half a gap leave of alpha."),
        "subsample_size": ("sharp-subsample", "A database of this size can be within sigma."),
        "tail_exponent": ("sharp-draws", "2k tails of exp(-L) share a sixth of beta."),
        "least_kept": ("sharp-draws", "The run goes on where this many draws have labels."),
        "expected_kept": ("sharp-draws", "A count with this mean seldom falls below c."),
        "b_iter": ("sharp-draws", "So many draws give a labelled mass gamma the mean mu."),
        "b_total": ("sharp-budget", "The distinct queries that the oracle answers."),
        "min_rows": (noise, "With this many rows, all the noise stays within eta."),
    }

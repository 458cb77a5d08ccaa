"""Boosting for queries, which Corollary 1.3 takes from a cited paper: accuracy and privacy."""

from fractions import Fraction

from spec import boosting
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Synopsis
from spec.queries import QueryClass
from spec.statement import NotMet, Statement, Verdict
from spec.statements.definitions import check_accuracy, error_mass
from spec.statements.paid_reads import check_charged


def check_boosted(
    first_round: Synopsis,
    median: Synopsis,
    database: Database,
    queries: QueryClass,
    alpha: Fraction,
) -> Verdict:
    """Every answer of the median is within α, in a run whose first round left some beyond it."""
    problem = database, queries, Distribution.uniform(queries), alpha
    if not error_mass(first_round, *problem):
        return NotMet("one round was already accurate on every query")
    return check_accuracy(median, *problem, Fraction(0))


STATEMENTS = (
    Statement(
        "boosting-accuracy",
        "Accuracy of boosting",
        (
            "Each of T rounds is within λ on all but γ of the weight that it drew from.",
            "A query's weight is exp(θ · its total penalty), and T is odd and above the bound.",
        ),
        "The median over the rounds is within λ + μ on every query.",
        check_boosted,
        {"growth of the total weight": boosting.GROWTH, "bound on T": boosting.ROUNDS_BOUND},
        code=(
            "impl.reduction.boosting.boost_thresholds",
            "impl.reduction.boosting.theorem_boosting",
        ),
        beyond_paper=True,
    ),
    Statement(
        "boosting-privacy",
        "Privacy of boosting",
        (
            "After t rounds, a query is drawn with weight exp(θ · its total penalty), exactly.",
            "A penalty rises from 0 to 1 over an error of μ, so a row moves it by at most 1/(nμ).",
        ),
        "One draw is 2θt/(nμ)-private. The whole run costs that for each draw, plus the T base "
        "releases, and needs no δ.",
        check_charged,
        {"epsilon of all draws": boosting.DRAWS_EPSILON},
        code=("impl.reduction.boosting.boost_thresholds",),
        beyond_paper=True,
    ),
)

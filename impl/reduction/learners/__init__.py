"""Learners of thresholds (Definition 3.5). They see labels, and never the database."""

from impl.reduction.learners.heavy_rows import HeavyRowLearner
from impl.reduction.learners.low_degree import LowDegreeLearner
from impl.reduction.learners.mixture import MixtureLearner
from impl.reduction.learners.ptf import PTFLearner
from impl.reduction.learners.rows import RowLearner
from impl.reduction.learners.sieve import SieveLearner
from spec.protocols import Learner
from spec.queries import Conjunctions, Parities, QueryClass

__all__ = [
    "HeavyRowLearner",
    "LowDegreeLearner",
    "MixtureLearner",
    "PTFLearner",
    "RowLearner",
    "SieveLearner",
    "for_queries",
]


def for_queries(queries: QueryClass) -> Learner:
    """A fresh instance of the paper's learner for this class."""
    if isinstance(queries, Conjunctions):
        return PTFLearner()
    return SieveLearner() if isinstance(queries, Parities) else LowDegreeLearner()

"""Boosting for queries (Corollary 1.3): from accuracy on most queries to accuracy on all."""

from impl.boosting.plans import BoostingPlan, budgeted_boosting, theorem_boosting
from impl.boosting.rounds import Median, boosted_privlearn

__all__ = ["BoostingPlan", "Median", "boosted_privlearn", "budgeted_boosting", "theorem_boosting"]

"""Ways to release all conjunctions of up to k columns, each with a certificate of its error."""

from impl.methods.listed import ListedAnswers
from impl.methods.mixture import Mixture
from impl.methods.publishing import METHODS, publish, synopsis_from_json

__all__ = ["METHODS", "ListedAnswers", "Mixture", "publish", "synopsis_from_json"]

"""A learner's run on a table of one made-up row, which shows what it returns and costs nothing."""

from collections.abc import Sequence
from copy import deepcopy
from fractions import Fraction
from traceback import extract_tb
from typing import Any

import numpy as np

from impl.models.staircase import predictions
from impl.reduction.algorithm import require_access
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.protocols import Examples, Hypothesis, Learner, Task
from spec.queries import Query, QueryClass

_DRAWS, _EVALUATIONS = 200, 20_000


class _OneRow:
    """A `spec.protocols.RestrictedOracle` for a row whose columns alternate between 1 and 0."""

    remaining = _EVALUATIONS

    def __init__(self, queries: QueryClass, distribution: Any, rng: np.random.Generator) -> None:
        self._queries, self._distribution = queries, distribution
        drawn = distribution.sample(_DRAWS, rng)
        self.examples = Examples(list(drawn), list(map(self._label, drawn)), list(drawn.values()))

    def _label(self, query: Query) -> int:
        return int(self._queries.holds(query, (2 << self._queries.columns) // 3))

    def evaluate(self, queries: Sequence[Query]) -> list[tuple[Fraction, int | None]]:
        masses = zip(queries, self._distribution.mass(queries), strict=True)
        return [(mass, self._label(query) if mass else None) for query, mass in masses]


def rehearse(learner: Learner, queries: QueryClass, distribution: SamplingAccess) -> Hypothesis:
    """What a copy of the learner returns at the threshold 1/2, if that is a hypothesis."""
    require_access(learner, distribution)
    half, rng = Fraction(1, 2), np.random.default_rng(0)
    task = Task(queries, 1, half, half / 5, half / 5)
    oracle = _OneRow(queries, distribution, rng)
    try:
        hypothesis = deepcopy(learner).learn(task, oracle, rng)
        predictions(hypothesis, oracle.examples.queries)
    except InputError as error:
        raise InputError(f"{error} This was a trial, and no budget was spent.") from error
    except Exception as error:
        place = extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"A copy of the learner failed on a trial, at {place.filename}:{place.lineno}: "
            f"{error!r}. Mend it; no budget was spent."
        ) from error
    return hypothesis

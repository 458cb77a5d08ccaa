"""A learner for circuits: every hypothesis is a threshold of one and the same few weighted rows.

By Lemma 4.2 a few rows explain all the answers, and the circuit is public. Each round searches for
rows whose values follow what is still unexplained, and then refits all the weights. The search is a
heuristic, so there is no sample bound.
"""

import math

import numpy as np

from impl.models.estimator import Singles
from impl.models.mixture import UNIT, Floats
from impl.models.weighted_rows import MAX_ROWS, MAX_WEIGHT, WeightedRows
from impl.queries.bits import strings
from impl.queries.circuits import Circuit
from impl.reduction.labels import Fitter, Labels
from impl.reduction.learners.local_search import Climber
from spec.errors import InputError
from spec.queries import QueryClass

_NEW, _MOVED = 8, 8  # In each round: searches from a random row, and from a row that is kept.
_PATIENCE = 3
_FINE = 1 / 12  # No closer fit is sought than this share of α, as a root mean square.
_WORK = 2 * 10**10  # About 20 seconds.
_MOST_CELLS = 1 << 24


class RowLearner(Fitter):
    """Learns the thresholds of a circuit's queries, under a budgeted plan."""

    first_try = 6000

    def require(self, queries: QueryClass) -> None:
        _circuit(queries)

    def fit_thresholds(
        self, queries: QueryClass, labels: Labels, rng: np.random.Generator
    ) -> WeightedRows:
        """Add rows while they explain more than the best of all rows would by chance."""
        circuit, examples = _circuit(queries), labels.examples()
        climber, importance = Climber(circuit, examples.queries, rng), examples.importance
        answers, shares = examples.middles, importance / importance.sum()
        rows, weights = np.zeros((0, circuit.columns), dtype=np.bool_), np.zeros(0)
        values, missed = climber.values(rows), answers - shares @ answers
        chance = circuit.columns * math.log(2) / len(answers)
        most, idle = min(MAX_ROWS, _MOST_CELLS // len(answers)) - _NEW - _MOVED, 0
        while idle < _PATIENCE and climber.work < _WORK and len(rows) <= most:
            loss = shares @ missed**2
            if loss <= (_FINE * float(labels.alpha)) ** 2:
                break
            # A kept row is moved as if it were gone, so that a better one can take its place.
            moved = rng.permutation(len(rows))[:_MOVED]
            own = weights[moved, None] * (values[moved] - (values[moved] @ shares)[:, None])
            targets = (np.vstack([own, np.zeros((_NEW, len(answers)))]) + missed) * importance
            fresh = rng.random((_NEW, circuit.columns)) < rng.uniform(0.1, 0.9, (_NEW, 1))
            found = climber.climb(np.vstack([rows[moved], fresh]), targets.astype(np.float32))
            tried = np.unique(np.vstack([rows, found]), axis=0)
            tried_values = climber.values(tried)
            tried_weights = _weights(tried_values, answers, shares)
            kept = np.flatnonzero(tried_weights)
            left = answers - tried_weights @ tried_values
            left -= shares @ left
            if shares @ left**2 < loss * math.exp(-chance * max(1, len(kept) - len(rows))):
                rows, values, weights = tried[kept], tried_values[kept], tried_weights[kept]
                missed, idle = left, 0
            else:
                idle += 1
        constant = shares @ (answers - weights @ values)
        units = np.rint(np.append(constant, weights) * UNIT).clip(-MAX_WEIGHT, MAX_WEIGHT)
        first, *rest = units.astype(np.int64).tolist()
        return WeightedRows(circuit, first, tuple(strings(rows)), tuple(rest))


def _weights(values: Singles, answers: Floats, shares: Floats) -> Floats:
    """The least squares with no negative weight, beside a free constant."""
    # Reading a release needs no solver, which is slow to load.
    from scipy import linalg, optimize

    scaled = (values - (values @ shares)[:, None]) * np.sqrt(shares)
    root = np.linalg.cholesky(scaled @ scaled.T + 1e-9 * np.eye(len(values)))
    target = linalg.solve_triangular(root, scaled @ (answers * np.sqrt(shares)), lower=True)
    return optimize.nnls(root.T, target, maxiter=100 * len(values))[0]


def _circuit(queries: QueryClass) -> Circuit:
    if not isinstance(queries, Circuit):
        raise InputError("The learner 'rows' learns only circuits. Use the learner of this class.")
    return queries

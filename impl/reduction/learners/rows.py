"""A learner for circuits: every hypothesis is a threshold of one and the same few weighted rows.

By Lemma 4.2 a few rows explain all the answers, and the circuit is public. Each round searches for
rows whose values follow what is still unexplained, and then refits all the weights. The search is a
heuristic, so there is no sample bound.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.models.estimator import Singles
from impl.models.mixture import Floats
from impl.models.weighted_rows import MAX_ROWS, WeightedRows
from impl.queries.bits import bit_matrix, strings
from impl.queries.circuits import Circuit, Gate
from impl.reduction.labels import Fitter, Labels
from spec.errors import InputError
from spec.queries import Query, QueryClass

Rows = NDArray[np.bool_]

_NEW, _MOVED = 8, 8  # In each round: searches from a random row, and from a row that is kept.
_PATIENCE = 3
_FINE = 1 / 12  # No closer fit is sought than this share of α, as a root mean square.
_WORK = 2 * 10**10  # About 20 seconds.
_MOST_CELLS = 1 << 24
_WHOLE, _JOINED = 6, 4  # The most bits in a move: of one gate, and of siblings taken together.
_SWEEPS = 4
_CALL_CELLS = 2000  # One call of NumPy takes about as long as this many cells.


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
            tried_weights = least_squares(tried_values, answers, shares)
            kept = np.flatnonzero(tried_weights)
            left = answers - tried_weights @ tried_values
            left -= shares @ left
            if shares @ left**2 < loss * math.exp(-chance * max(1, len(kept) - len(rows))):
                rows, values, weights = tried[kept], tried_values[kept], tried_weights[kept]
                missed, idle = left, 0
            else:
                idle += 1
        constant = shares @ (answers - weights @ values)
        return WeightedRows.rounded(circuit, constant, strings(rows), weights)


def least_squares(values: Singles, answers: Floats, shares: Floats) -> Floats:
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


class Climber:
    """A local search for rows, on fixed queries that are packed 8 to a byte. `work` is its effort.

    Changing one bit of a row often changes nothing that can be seen: a block of equalities is true
    only when all of it is right. So a move tries every setting of a few bits that meet in one gate.
    """

    def __init__(self, circuit: Circuit, queries: Sequence[Query], rng: np.random.Generator):
        self._output, self._count, self._rng = circuit.output, len(queries), rng
        self._planes = np.packbits(bit_matrix(queries, circuit.bits).T, axis=1)
        self.work = 0

    def values(self, rows: Rows) -> Singles:
        """P(q, u), with a row for each of `rows` and a column for each query."""
        return self._values(rows, ())[:, 0]

    def climb(self, rows: Rows, targets: Singles) -> Rows:
        """Move row i uphill in its correlation with `targets[i]`, whose mean must be 0."""
        rows, moving = rows.copy(), np.arange(len(rows))
        for _ in range(_SWEEPS):
            before, aims = rows[moving], targets[moving, :, None]
            for move in self._sweep():
                values = self._values(rows[moving], move)
                ones = values.sum(axis=2)
                scores = (values @ aims)[..., 0] / np.sqrt(ones * (1 - ones / self._count) + 1)
                rows[moving[:, None], move] ^= _flips(len(move))[scores.argmax(axis=1)]
            moving = moving[(rows[moving] != before).any(axis=1)]
            if not len(moving):
                break
        return rows

    def _values(self, rows: Rows, move: Sequence[int]) -> Singles:
        """As (rows, ways to flip the bits of the move, queries)."""
        flips = _flips(len(move))
        wires = list(np.uint8(255) * rows.T[:, :, None, None])
        for column, flipped in zip(move, flips.T, strict=True):
            wires[column] = wires[column] ^ np.uint8(255) * flipped[:, None]

        def join(operator: Any, inputs: Any) -> Any:
            # The inputs that the move leaves alone are smaller, and are joined first.
            rising = sorted(inputs, key=np.size)
            self.work += sum(_CALL_CELLS + part.size // 8 for part in rising)
            return reduce(operator, rising)

        shape = len(rows), len(flips), self._planes.shape[1]
        packed = np.broadcast_to(self._output.value(self._planes, wires, join), shape)
        self.work += 8 * packed.size
        return np.unpackbits(packed, axis=2, count=self._count).astype(np.float32)

    def _sweep(self) -> list[list[int]]:
        """Moves in random order, each with a bit that no earlier one has."""
        moves, covered, kept = self._moves(self._output), set[int](), []
        for place in self._rng.permutation(len(moves)).tolist():
            if not moves[place] <= covered:
                covered |= moves[place]
                kept.append(sorted(moves[place]))
        return kept

    def _moves(self, gate: Gate) -> list[set[int]]:
        if gate.kind in ("q", "u"):
            return [{gate.index}] if gate.kind == "u" else []
        inner = [move for part in gate.inputs for move in self._moves(part)]
        whole = set[int]().union(*inner)
        if len(whole) <= _WHOLE:
            return [whole] if whole else []
        joined = [set[int]()]
        for place in self._rng.permutation(len(inner)).tolist():
            if len(joined[-1] | inner[place]) > _JOINED:
                joined.append(set())
            joined[-1] |= inner[place]
        return list(filter(None, joined))


def _flips(bits: int) -> Rows:
    """Every setting of this many bits, all zeros first."""
    return (np.arange(1 << bits)[:, None] >> np.arange(bits) & 1).astype(np.bool_)

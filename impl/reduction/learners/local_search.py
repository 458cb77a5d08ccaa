"""A local search for rows on which a circuit's value follows a target over many queries.

Changing one bit of a row often changes nothing that can be seen: a block of equalities is true only
when all of it is right. So a move tries every setting of a few row bits that meet in one gate.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.models.estimator import Singles
from impl.queries.bits import bit_matrix
from impl.queries.circuits import Circuit, Gate
from spec.queries import Query

Rows = NDArray[np.bool_]

_WHOLE, _JOINED = 6, 4  # The most bits in a move: of one gate, and of siblings taken together.
_SWEEPS = 4
_CALL_CELLS = 2000  # One call of NumPy takes about as long as this many cells.


class Climber:
    """The circuit on fixed queries, which are packed 8 to a byte. `work` counts its effort."""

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

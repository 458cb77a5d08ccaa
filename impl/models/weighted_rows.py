"""A few weighted rows, as a synopsis of a circuit or of parities: the database of Lemma 4.2."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from impl.models.forms import Form, damaged
from impl.models.hypotheses import strings_from_json
from impl.models.mixture import UNIT, Floats
from impl.queries.bits import require_strings
from impl.queries.circuits import Circuit, matrix
from spec.queries import Item, Parities, Query, coordinates

MAX_ROWS = 1024
MAX_WEIGHT = 1 << 40

_BLOCK_CELLS = 1 << 20

_Weight = Annotated[int, Field(ge=-MAX_WEIGHT, le=MAX_WEIGHT)]


class _Stored(Form):
    unit: Annotated[int, Field(ge=UNIT, le=UNIT)]
    constant: _Weight
    rows: Annotated[list[list[int]], Field(max_length=MAX_ROWS)]
    weights: list[_Weight]


@dataclass(frozen=True)
class WeightedRows:
    """A query gets `constant` plus the weights of the rows that it counts, kept within [0, 1].

    Both are in units of 1 / UNIT. The rows were fitted to noisy labels, and are nobody's record.
    """

    kind: ClassVar[str] = "weighted-rows"

    queries: Circuit | Parities
    constant: int
    rows: tuple[Item, ...]
    weights: tuple[int, ...]

    @classmethod
    def rounded(
        cls, queries: Circuit | Parities, constant: float, rows: Sequence[Item], weights: Floats
    ) -> "WeightedRows":
        """The stored form of real weights."""
        units = np.rint(np.append(constant, weights) * UNIT).clip(-MAX_WEIGHT, MAX_WEIGHT)
        first, *rest = units.astype(np.int64).tolist()
        return cls(queries, first, tuple(rows), tuple(rest))

    def __call__(self, queries: Sequence[Query], /) -> list[float]:
        require_strings(queries, self.queries.bits)
        weights, answers = np.array(self.weights, dtype=np.int64), []
        step = max(1, _BLOCK_CELLS // max(1, len(self.rows)))
        for first in range(0, len(queries), step):
            sums = matrix(self.queries, queries[first : first + step], self.rows) @ weights
            answers += ((sums + self.constant).clip(0, UNIT) / UNIT).tolist()
        return answers

    def to_json(self) -> dict[str, Any]:
        """Each row as the list of its indicators that are 1."""
        return {
            "unit": UNIT,
            "constant": self.constant,
            "rows": [coordinates(row) for row in self.rows],
            "weights": list(self.weights),
        }

    @classmethod
    def from_json(cls, data: object, queries: Circuit | Parities) -> "WeightedRows":
        """Read what `to_json` wrote."""
        stored = _Stored.read(data)
        if len(stored.rows) != len(stored.weights):
            raise damaged(f"{len(stored.rows)} rows and {len(stored.weights)} weights")
        rows = strings_from_json(stored.rows, queries.columns)
        return cls(queries, stored.constant, rows, tuple(stored.weights))

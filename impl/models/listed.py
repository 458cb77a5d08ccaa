"""The plainest synopsis: one stored answer for each conjunction."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from impl.models.forms import Form, Many, damaged
from impl.queries.domain import IndexArray, Workload
from spec.errors import InputError

MAX_STORED = 5_000_000
"""The most answers that a release stores one by one."""

_FINEST_UNIT = 1 << 52


class _Stored(Form):
    unit: Annotated[int, Field(ge=1, le=_FINEST_UNIT)]
    numerators: Many[Annotated[int, Field(ge=0)]]


@dataclass(frozen=True, eq=False)
class ListedAnswers:
    """The conjunction of rank r has the answer `numerators[r] / unit`.

    The unit is the number of rows, so that the numerators are estimated counts, unless that is
    finer than a float can tell apart.
    """

    kind: ClassVar[str] = "listed"

    workload: Workload
    unit: int
    numerators: IndexArray

    @classmethod
    def rounded(cls, workload: Workload, rows: int, answers: ArrayLike) -> Self:
        """Real answers in the workload's order, each moved to the nearest possible one."""
        unit = min(rows, _FINEST_UNIT)
        clipped = np.clip(np.asarray(answers, dtype=np.float64), 0, 1)
        return cls(workload, unit, np.rint(clipped * unit).astype(np.int64))

    def estimate(self, conjunctions: ArrayLike) -> NDArray[np.float64]:
        """The stored answer to each row of an (m, j) array of indicators."""
        answers: NDArray[np.float64] = self.numerators[self.workload.rank(conjunctions)] / self.unit
        return answers

    def to_json(self) -> dict[str, Any]:
        """The answers in whole numbers."""
        return {"unit": self.unit, "numerators": self.numerators.tolist()}

    @classmethod
    def from_json(cls, data: object, workload: Workload) -> Self:
        """Read what `to_json` wrote, refusing a list of the wrong length or range."""
        stored = _Stored.read(data)
        if len(stored.numerators) != workload.size or max(stored.numerators) > stored.unit:
            raise damaged(f"there should be {workload.size:,} answers, none above the unit")
        return cls(workload, stored.unit, np.array(stored.numerators, dtype=np.int64))


def require_storable(workload: Workload, method: str) -> None:
    """Refuse, before anything is spent, a workload with too many answers to store."""
    if workload.size > MAX_STORED:
        raise InputError(
            f"The method {method!r} stores every answer, and there are {workload.size:,}; the "
            f"limit is {MAX_STORED:,}. Use the method 'adaptive' or 'auto', or lower the way."
        )

"""The noisy answers that a release keeps, each with what was asked and the law of its noise.

They are copied from the kernel's transcript, so they cost no further privacy, and mean the same
whatever method asked for them. Whether one is kept depends on none of its own noise.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from impl.kernel import Kernel
from impl.models.forms import Form, Many, damaged
from impl.queries.domain import Domain, Workload
from impl.queries.parities import coding
from impl.text.json_input import Exact

MAX_KEPT = 1_000_000
"""The most noisy counts in a file. Later ones, and parities of higher orders, are left out."""
_WIDEST = 10**30  # As a multiple of the rows, noise that says nothing whatever the weights.

_Position = Annotated[int, Field(ge=0)]
_Factor = Annotated[int, Field(ge=0, lt=_WIDEST)]


class NoisyCells(Form):
    """A table in row-major order. Value v of `columns[i]` is at `buckets[i][v]` on axis i."""

    columns: list[_Position]
    buckets: list[list[_Position]]
    values: Many[int]

    @property
    def shape(self) -> list[int]:
        """The length of each axis."""
        return [max(own) + 1 for own in self.buckets]


class Measurement(Form):
    """One call of the kernel. Each number has noise of its own, by one `law`.

    The `deviation` is that of real-valued noise with the same parameter, as a share of the rows.
    Counts and sums come as `tables`. Parities come as `values` in the workload's order, with each
    order's weight and each column's `coding`; plain counts are the parities of the coding (1, 0).
    """

    kind: Literal["parities", "tables", "sums"]
    law: Literal["laplace", "gaussian"]
    deviation: float = Field(ge=0, le=float(_WIDEST))
    tables: list[NoisyCells] = Field(default_factory=list)
    weights: list[_Factor] = Field(default_factory=list)
    coding: list[list[_Factor]] = Field(default_factory=list)
    values: Many[int] = Field(default_factory=list)

    @property
    def lists(self) -> list[list[int]]:
        """The numbers of each table, or else the parities."""
        return [table.values for table in self.tables] or [self.values]


class Measurements(Form):
    """All that were `taken`, in order, of a table of `size` rows or people's units.

    With the further `margin`, the certificate's alpha fails only as often as one interval allows.
    """

    size: int = Field(ge=1)
    margin: Exact
    taken: list[Measurement]

    @classmethod
    def of(cls, kernel: Kernel, margin: Fraction) -> "Measurements":
        """What the kernel has answered so far."""
        return cls.model_construct(size=kernel.rows, margin=margin, taken=list(_taken(kernel)))

    def to_json(self) -> dict[str, Any]:
        """The fields that were given."""
        taken = [one.model_dump(exclude_unset=True) for one in self.taken]
        return {"size": self.size, "margin": str(self.margin), "taken": taken}

    def require_fit(self, domain: Domain) -> None:
        """Refuse measurements that no kernel would have taken of these columns."""
        sizes, limit = dict(enumerate(len(a.values) for a in domain.attributes)), self.size << 600
        for one in self.taken:
            fits = all(
                [*map(len, t.buckets)] == [*map(sizes.get, sorted(set(t.columns)))]
                and t.columns == sorted(set(t.columns))
                and len(t.values) == math.prod(t.shape)
                for t in one.tables
            )
            if one.kind == "parities":
                size = Workload(domain, len(one.weights)).size
                fits &= not one.tables and len(one.values) == size and 0 not in one.weights
                fits &= [len(c) == 2 and c[0] > 0 for c in one.coding] == [True] * len(sizes)
            if not fits or any(abs(v) > limit for own in one.lists for v in own):
                raise damaged("a measurement does not fit the columns")


def _taken(kernel: Kernel) -> Iterator[Measurement]:
    domain, room = kernel.domain, MAX_KEPT
    for name, allowance, answers, asked in kernel.transcript:
        if not asked.keys() & {"way", "codes", "columns"}:
            continue
        deviation = allowance.deviation(**asked["moved"]._asdict())
        if deviation >= min(kernel.rows * _WIDEST, math.inf):
            continue
        fields: dict[str, Any]
        if "way" in asked:
            ends = [end for end in Workload(domain, asked["way"]).offsets[1:] if end <= room]
            centred = asked.get("centred")
            codes = [(1, 0) if centred is None else coding(a, centred) for a in domain.attributes]
            fields = {
                "weights": asked.get("weights", [1] * len(ends))[: len(ends)],
                "coding": list(map(list, codes)),
                "values": answers[: max(ends, default=0)].tolist(),
            }
            name, size = "parities", len(fields["values"])
        else:
            tables = list((_sums if name == "sums" else _tables)(domain, asked, answers))
            fields, size = {"tables": tables}, sum(len(table.values) for table in tables)
        if size and (size <= room or name == "sums"):
            room -= size
            law = "laplace" if allowance.is_pure else "gaussian"
            share = float(Fraction(deviation) / kernel.rows)
            yield Measurement(kind=name, law=law, deviation=share, **fields)  # type: ignore[arg-type]


def _sums(domain: Domain, asked: Any, answers: Any) -> Iterator[NoisyCells]:
    widths = [domain.attributes[column].width for column in asked["columns"]]
    for column, own in zip(asked["columns"], np.split(answers, np.cumsum(widths)), strict=False):
        yield NoisyCells(columns=[column], buckets=[list(range(len(own)))], values=own.tolist())


def _tables(domain: Domain, asked: Any, answers: Any) -> Iterator[NoisyCells]:
    """Those histograms in which a cell tells the bucket of each column, as in a cross-table."""
    histograms = np.split(answers, np.cumsum(asked["sizes"]))
    for codes, cells in zip(asked["codes"], histograms, strict=False):
        columns = sorted(set(domain.groups[codes > 0].tolist()))
        own = [  # The 0 of a 0/1 column has no indicator, and so the code 0.
            ([] if domain.attributes[c].levels else [0]) + codes[domain.groups == c].tolist()
            for c in columns
        ]
        axes = [sorted(set(column)) for column in own]
        if math.prod(map(len, axes)) > len(cells):
            continue
        places = list(map(sum, product(*axes)))
        if len(set(places)) == len(places) and places[-1] < len(cells):
            buckets = [np.searchsorted(*pair).tolist() for pair in zip(axes, own, strict=True)]
            yield NoisyCells(columns=columns, buckets=buckets, values=cells[places].tolist())

"""Rows drawn from a release whose synopsis is a distribution. They cost no privacy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Domain
from impl.releases.asking.contingency import Cell, data_frame
from spec.errors import InputError
from spec.exact import whole

_BATCH_CELLS = 1 << 22


class Sample(dict[str, list[str | int]]):
    """Synthetic rows by column, and the `warning` of a release that is not private."""

    warning: str | None = None

    def to_pandas(self) -> Any:
        """The rows as a pandas data frame, with any warning in `attrs`."""
        return data_frame(dict(self), self, self.warning)


def draw_rows(synopsis: Any, domain: Domain, count: int, seed: int | None) -> Iterator[Cell]:
    """`count` independent rows, in bounded memory: 0 or 1, or a category, for each column.

    A release that holds just `count` rows gives those very rows.
    """
    if not hasattr(synopsis, "sample_rows"):
        raise InputError(
            "This release stores answers, and no distribution to draw rows from. "
            "A release made by the default method has one."
        )
    count = whole(count, "The number of rows")
    rng = np.random.default_rng(None if seed is None else whole(seed, "The seed", least=0))
    step = _BATCH_CELLS // domain.width
    if holds(synopsis, count):
        batches = np.split(synopsis.values, range(step, count, step))
        return (row for batch in batches for row in _values(domain.indicators(batch), domain))
    sizes = (min(step, count - first) for first in range(0, count, step))
    return (row for size in sizes for row in _values(synopsis.sample_rows(size, rng), domain))


def holds(synopsis: Any, count: int) -> bool:
    """Whether the synopsis is just so many rows, which its certificate then covers."""
    return isinstance(synopsis, DrawnRows) and len(synopsis.values) == count


def _values(indicators: Any, domain: Domain) -> Iterator[Cell]:
    columns = []
    for attribute, start in zip(domain.attributes, domain.starts, strict=False):
        own = indicators[:, start : start + attribute.width]
        if attribute.levels is None:
            columns.append(own[:, 0].astype(int).tolist())
        else:
            columns.append([attribute.levels[level] for level in own.argmax(axis=1).tolist()])
    return zip(*columns, strict=True)

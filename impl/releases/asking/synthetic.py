"""Rows drawn from a release whose synopsis is a distribution. They cost no privacy."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from itertools import repeat
from typing import Any

import numpy as np

from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Domain, IndexArray
from impl.releases.asking.contingency import Cell, data_frame
from spec.errors import InputError
from spec.exact import whole

_BATCH_CELLS = 1 << 22

Drawer = Callable[[IndexArray, np.random.Generator], list[Any]]
"""From the categories of some rows in one column to what stands in their cells."""


class Sample(dict[str, list[Any]]):
    """Synthetic rows by column, and the `warning` of a release that is not private."""

    warning: str | None = None
    levels: Mapping[str, Sequence[str]]

    def to_pandas(self) -> Any:
        """The rows as a pandas data frame with ordered categories, and any warning in `attrs`."""
        frame = data_frame(dict(self), self, self.levels, self.warning)
        dated = (name for name, own in self.items() if any(isinstance(x, date) for x in own))
        return frame.astype(dict.fromkeys(dated, "datetime64[us]"))


def draw_rows(
    synopsis: Any, domain: Domain, count: int, seed: int | None, drawers: Mapping[int, Drawer]
) -> Iterator[Cell]:
    """`count` random rows, in bounded memory: 0 or 1, a category, or what a drawer gives.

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
        blocks = map(domain.indicators, batches)
    else:
        sizes = (min(step, count - first) for first in range(0, count, step))
        blocks = map(synopsis.sample_rows, sizes, repeat(rng))
    return (row for block in blocks for row in _values(block, domain, drawers, rng))


def holds(synopsis: Any, count: int) -> bool:
    """Whether the synopsis is just so many rows, which its certificate then covers."""
    return isinstance(synopsis, DrawnRows) and len(synopsis.values) == count


def _values(
    indicators: Any, domain: Domain, drawers: Mapping[int, Drawer], rng: np.random.Generator
) -> Iterator[Cell]:
    columns = []
    for a, attribute in enumerate(domain.attributes):
        own = indicators[:, slice(*domain.starts[a : a + 2])]
        if a in drawers:
            columns.append(drawers[a](own.argmax(axis=1), rng))
        elif attribute.levels is None:
            columns.append(own[:, 0].astype(int).tolist())
        else:
            columns.append([attribute.levels[level] for level in own.argmax(axis=1).tolist()])
    return zip(*columns, strict=True)

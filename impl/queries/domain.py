"""The declared shape of a table, and the conjunctions that can be asked of it.

Nothing here depends on the rows, so everything here is public.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.queries.impossible import checked_combinations, row_outside
from spec.errors import InputError

IndexArray = NDArray[np.int64]

MAX_WIDTH = 10_000
"""The most indicators in a domain."""
MAX_WAY = 64
"""The most indicators in one conjunction."""
MAX_LISTED = 200_000_000
"""The most conjunctions that are ever counted or listed one by one."""
PLACES = 1 << 16
"""A number's place in its bin is one of so many equal steps, from 0."""
FARTHEST = 1e100
"""An edge this far from 0 is as good as open."""


@dataclass(frozen=True)
class Attribute:
    """One column: 0/1 when `levels` is None, otherwise exactly one of `levels` in each row.

    `missing` has the levels that hold only missing values, and is None where that is not known.
    `bins` has the two edges of each of the first levels: of numbers, or if `dated` of ticks.
    """

    name: str
    levels: tuple[str, ...] | None = None
    missing: tuple[str, ...] | None = field(default=None, compare=False)
    bins: tuple[tuple[float, float], ...] = field(default=(), compare=False)
    dated: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"{self.name!r} is not a column name. Name every column with text.")
        if self.levels is None:
            return
        object.__setattr__(self, "levels", tuple(self.levels))
        if not self.levels or not all(isinstance(level, str) and level for level in self.levels):
            raise InputError(
                f"Column {self.name!r} has no categories, or an empty one. "
                "Declare at least one, each as text."
            )
        _refuse_repeats(self.levels, f"Column {self.name!r} lists the category")

    @property
    def width(self) -> int:
        """The number of indicators that stand for this column."""
        return 1 if self.levels is None else len(self.levels)

    @property
    def is_bounded(self) -> bool:
        """Whether it has bins of numbers, none of them open, and so a mean."""
        return bool(self.bins and not self.dated and np.isfinite(self.bins).all())

    @property
    def values(self) -> tuple[str | int, ...]:
        """What a row can hold here: 0 and 1, or the categories."""
        return self.levels or (0, 1)


@dataclass(frozen=True)
class Domain:
    """Columns laid out as indicators. Those of one attribute are adjacent, in level order.

    `impossible` lists combinations of values to which a release gives no mass. Each may be given as
    a mapping such as `{"age": ["0-9", "10-17"], "married": 1}`: a row is in it if each of these
    columns has one of its values. It is kept as a `Combination`. No sensitivity relies on the table
    having no such row.

    Where the columns came from goes with them, for a domain that serves as a schema: a `draft` was
    read from the rows, and one that was found privately had a `cost` of (epsilon, delta), for
    people if `of_people`.
    """

    attributes: tuple[Attribute, ...]
    impossible: Sequence[Any] = ()
    draft: bool = field(default=False, compare=False)
    cost: tuple[Fraction, Fraction] | None = field(default=None, compare=False)
    of_people: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "attributes", tuple(self.attributes))
        if not self.attributes:
            raise InputError("The table has no columns. Give it at least one.")
        if self.width > MAX_WIDTH:
            raise InputError(
                f"The columns and their categories make {self.width:,} indicators; the limit is "
                f"{MAX_WIDTH:,}. Use a schema that picks fewer columns or merges categories."
            )
        _refuse_repeats((a.name for a in self.attributes), "The table has the column")
        values = {a.name: a.values for a in self.attributes} if self.impossible else {}
        object.__setattr__(self, "impossible", checked_combinations(self.impossible, values))
        row_outside(self.impossible, values)

    @classmethod
    def binary(cls, names: Iterable[str]) -> Self:
        """A domain of 0/1 columns."""
        return cls(tuple(Attribute(name) for name in names))

    @cached_property
    def width(self) -> int:
        """The number of indicators: the paper's d."""
        return sum(attribute.width for attribute in self.attributes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A label for each indicator: `smoker`, or `sex=F` for a category."""
        return tuple(
            attribute.name if level is None else f"{attribute.name}={level}"
            for attribute in self.attributes
            for level in attribute.levels or (None,)
        )

    @cached_property
    def groups(self) -> IndexArray:
        """The index of each indicator's attribute."""
        widths = [attribute.width for attribute in self.attributes]
        return _read_only(np.repeat(np.arange(len(widths), dtype=np.int64), widths))

    @cached_property
    def starts(self) -> IndexArray:
        """Attribute `a` owns the indicators from `starts[a]` up to `starts[a + 1]`."""
        return _read_only(np.cumsum([0, *(a.width for a in self.attributes)], dtype=np.int64))

    @cached_property
    def following(self) -> IndexArray:
        """For each indicator, the first indicator of the next attribute."""
        return _read_only(self.starts[self.groups + 1])

    @cached_property
    def binary_indicators(self) -> NDArray[np.bool_]:
        """Which indicators are 0/1 columns, as opposed to categories."""
        return _read_only(np.array([a.levels is None for a in self.attributes])[self.groups])

    @cached_property
    def impossible_masks(self) -> tuple[dict[int, NDArray[np.bool_]], ...]:
        """For each impossible combination and each of its attributes, which `values` are in it."""
        places = {attribute.name: a for a, attribute in enumerate(self.attributes)}
        return tuple(
            {
                places[name]: np.array([v in values for v in self.attributes[places[name]].values])
                for name, values in combination
            }
            for combination in self.impossible
        )

    @property
    def possible_row(self) -> tuple[int, ...]:
        """One row that is in no impossible combination, as positions among each one's `values`."""
        return row_outside(self.impossible, {a.name: a.values for a in self.attributes})

    def are_possible(self, rows: NDArray[Any]) -> NDArray[np.bool_]:
        """Which of the (n, attributes) rows of such positions are in no impossible combination."""
        possible = np.ones(len(rows), np.bool_)
        for masks in self.impossible_masks:
            possible &= ~np.all([mask[rows[:, a]] for a, mask in masks.items()], axis=0)
        return possible

    def indicators(self, rows: ArrayLike) -> NDArray[np.bool_]:
        """(n, attributes) positions among each one's `values`, as (n, width) indicators."""
        own = np.arange(self.width) - self.starts[self.groups] + self.binary_indicators
        return np.asarray(np.asarray(rows)[:, self.groups] == own)

    @property
    def is_binary(self) -> bool:
        """Whether every attribute is a 0/1 column."""
        return all(attribute.levels is None for attribute in self.attributes)

    def indices(self, conjunctions: ArrayLike) -> IndexArray:
        """`conjunctions` as an (m, j) array, checked to hold indicators of this domain."""
        array = np.asarray(conjunctions)
        if array.ndim != 2 or (array.size and array.dtype.kind not in "iu"):
            raise InputError("Give conjunctions as a two-dimensional array of indicator numbers.")
        if array.size and (array.min() < 0 or array.max() >= self.width):
            raise InputError(f"Indicators are numbered from 0 to {self.width - 1}. Use those.")
        return array.astype(np.int64, copy=False)


@dataclass(frozen=True)
class Workload:
    """All conjunctions of 1 to `way` indicators of different attributes.

    A conjunction is an increasing row of indicator numbers. The order is by length, then
    lexicographic, and a conjunction's position in it is its rank.
    """

    domain: Domain
    way: int

    def __post_init__(self) -> None:
        if isinstance(self.way, bool) or not isinstance(self.way, int | np.integer):
            raise InputError(f"The way is {self.way!r}. Give a whole number of columns.")
        object.__setattr__(self, "way", int(self.way))
        columns = len(self.domain.attributes)
        if not 1 <= self.way <= min(columns, MAX_WAY):
            raise InputError(
                f"The way is {self.way}, and the table has {columns:,} column(s). "
                f"Choose a way from 1 to {min(columns, MAX_WAY)}."
            )

    @cached_property
    def tails(self) -> NDArray[Any]:
        """`tails[j, s]` conjunctions of length j use only indicators from s on.

        The entries are int64 where they fit, and Python integers otherwise.
        """
        tails = np.zeros((self.way + 1, self.domain.width + 1), dtype=object)
        tails[0] = 1
        for length in range(1, self.way + 1):
            beginning_at = tails[length - 1, self.domain.following]
            tails[length, :-1] = np.cumsum(beginning_at[::-1])[::-1]
        return _read_only(tails.astype(np.int64) if tails[:, 0].sum() < 2**62 else tails)

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """Conjunctions of length j have the ranks from `offsets[j - 1]` up to `offsets[j]`."""
        return (0, *(int(total) for total in np.cumsum(self.tails[1:, 0])))

    @property
    def sizes(self) -> list[int]:
        """The number of conjunctions of each length."""
        return [int(size) for size in self.tails[1:, 0]]

    @property
    def size(self) -> int:
        """The number of conjunctions: the paper's |Q|."""
        return self.offsets[-1]

    def require_listable(self) -> None:
        """Refuse a workload too large to go through one conjunction at a time."""
        if self.size > MAX_LISTED:
            raise InputError(
                f"There are {self.size:,} conjunctions of up to {self.way} columns; at most "
                f"{MAX_LISTED:,} can be listed. Lower the way, or use fewer columns or categories."
            )

    def blocks(self, limit: int = 1 << 16) -> Iterator[IndexArray]:
        """Every conjunction in order, as (m, j) arrays with m at most `limit`."""
        for length in range(1, self.way + 1):
            total = int(self.tails[length, 0])
            for first in range(0, total, limit):
                yield self._decode(length, np.arange(first, min(first + limit, total)))

    def of_length(self, length: int) -> IndexArray:
        """Every conjunction of exactly `length` indicators, in order, as one array."""
        self.require_listable()
        return self._decode(length, np.arange(self.tails[length, 0]))

    def rank(self, conjunctions: ArrayLike) -> NDArray[Any]:
        """The ranks of an (m, j) array of conjunctions, whose rows need not be sorted."""
        array = np.sort(self.domain.indices(conjunctions), axis=1)
        length = array.shape[1]
        following = self.domain.following
        if not 1 <= length <= self.way or (array[:, 1:] < following[array[:, :-1]]).any():
            raise InputError(
                f"A conjunction here has 1 to {self.way} indicators, of different columns. "
                "Ask only for those."
            )
        return self.rank_of_sorted(list(array.T))

    def rank_of_sorted(self, indicators: Sequence[IndexArray]) -> NDArray[Any]:
        """`rank` with no checks, given each position's indicators as an array."""
        length, tails = len(indicators), self.tails
        # Each indicator adds a term of its own: what it skips, and what its successor cannot be.
        terms = [tails[j - 1, self.domain.following] - tails[j, :-1] for j in range(length, 0, -1)]
        start = self.offsets[length] - 1
        return np.asarray(sum(map(np.take, terms, indicators), start), dtype=tails.dtype)

    def unrank(self, ranks: ArrayLike) -> list[IndexArray]:
        """The conjunctions with these ranks: one (m, j) array for each j from 1 to `way`.

        An array may be empty. Each keeps the order given, so sorted ranks come back in order.
        """
        wanted = np.asarray(ranks, dtype=self.tails.dtype).ravel()
        if wanted.size and (wanted.min() < 0 or wanted.max() >= self.size):
            raise InputError(f"Ranks run from 0 to {self.size - 1:,}. Use those.")
        bounds = zip(self.offsets, self.offsets[1:], strict=False)
        return [
            self._decode(length, wanted[(low <= wanted) & (wanted < high)] - low)
            for length, (low, high) in enumerate(bounds, start=1)
        ]

    def sample(self, rng: np.random.Generator, count: int) -> list[IndexArray]:
        """`count` independent, exactly uniform conjunctions, grouped by length as in `unrank`."""
        return self.unrank(_uniform(self.size, rng, count))

    def sample_of_length(self, length: int, rng: np.random.Generator, count: int) -> IndexArray:
        """`count` independent, exactly uniform conjunctions of exactly `length` indicators."""
        return self._decode(length, _uniform(int(self.tails[length, 0]), rng, count))

    def _decode(self, length: int, positions: NDArray[Any]) -> IndexArray:
        """The conjunctions at `positions` among those of one length."""
        conjunctions = np.empty((len(positions), length), dtype=np.int64)
        # Counted from the end, a suffix has the same number whatever stands before it.
        from_end = self.tails[length, 0] - positions.astype(self.tails.dtype)
        for position in range(length):
            tail = self.tails[length - position]
            chosen = self.domain.width - np.searchsorted(tail[::-1], from_end)
            conjunctions[:, position] = chosen
            from_end = from_end - tail[chosen + 1]
        return conjunctions


def _uniform(size: int, rng: np.random.Generator, count: int) -> NDArray[Any]:
    if size < 2**62:
        return rng.integers(size, size=count)
    bits = size.bit_length()
    drawn: list[int] = []
    while len(drawn) < count:
        draw = int.from_bytes(rng.bytes(bits // 8 + 1), "little") % (1 << bits)
        if draw < size:
            drawn.append(draw)
    return np.array(drawn, dtype=object)


def _refuse_repeats(values: Iterable[str], subject: str) -> None:
    for value, times in Counter(values).items():
        if times > 1:
            raise InputError(f"{subject} {value!r} {times} times. Rename or remove the repeats.")


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array

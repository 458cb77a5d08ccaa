"""What the caller of a part can choose, and pairs of databases that are hard to hide."""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import chain, product, zip_longest
from typing import Any

from spec.database import Database
from spec.queries import Conjunctions, Parities, QueryClass, ball_size

_EPSILONS = "1/100 1 1/10 3 1/20 3/5 1/4 2 3/100 2/5 3/2 3/4 5 3/20 10 20"
EPSILONS = tuple(map(Fraction, _EPSILONS.split()))
ROWS = (1, 10**12, 10, 10**7, 2, 100, 3, 10**6, 5, 1000, 30, 5 * 10**9, 2**16, 99_999, 256, 3001)
SHAPES = (
    *((2, 1), (2, 2), (3, 3), (70, 1), (9, 1), (3, 1), (3, 2), (4, 2), (5, 5), (17, 1), (12, 2)),
    *((4, 1), (4, 4), (5, 1), (6, 3), (33, 1), (4, 3), (5, 2), (6, 1), (7, 1), (8, 2), (12, 1)),
    *((64, 1), (7, 4), (20, 2), (10, 3), (8, 8), (34, 2), (11, 11), (20, 3), (70, 2)),
)
DATA = ("half", "zero", "swap", "full", "rare", "last", "first", "varied", "scattered", "tenth")
ASKING = ("once", "again", "singly", "beyond", "other")
CLASSES = ("parities", "general")
"""Two more ways of asking, at way 1: the same queries, as members of another class."""
_CROWD = 1500
DELTAS = tuple(map(Fraction, ("1/100", "1e-6", "1/10", "1e-3", "1e-9", "1/30")))


@dataclass(frozen=True)
class Setting:
    """The public arguments of a call, the kind of `data`, and the way of `asking`.

    The two databases differ in as many rows as make their privacy loss about `loss`, and in one at
    least. A fault at ε = 0.01 then shows as soon as it would at ε = 1. With a `centre`, the counts
    on the two lie either side of that number.
    """

    columns: int = 1
    way: int = 1
    rows: int = 10_000
    epsilon: Fraction = Fraction(1, 10)
    delta: Fraction = Fraction(0)
    data: str = "half"
    asking: str = "once"
    loss: float = 1.5
    attention: float = 1
    centre: int = 0
    given: tuple[Database, Database] | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        """The number of queries."""
        return ball_size(self.columns, self.way) - 1

    @property
    def queries(self) -> list[int]:
        """The monotone conjunctions of 1 to `way` columns, the shortest first."""
        return list(_listed(self.columns, self.way))

    @property
    def query_class(self) -> QueryClass:
        """The class that an oracle or a reduction is opened on."""
        if self.asking == "parities":
            return Parities(self.columns)
        return Conjunctions(self.columns, self.way, general=self.asking == "general")

    @cached_property
    def pair(self) -> tuple[Database, Database]:
        """Two databases of `rows` rows."""
        if self.given:
            return self.given
        n, full = self.rows, 2**self.columns - 1
        moved = max(1, min(n, round(self.loss / self.epsilon)))
        rest, odd = n - moved, full // 3 | 1
        chance = random.Random(repr(self))
        some = [chance.getrandbits(self.columns) for _ in range(8)]
        shared, old, new = [(0, rest - rest // 2), (full, rest // 2)], [0], full
        if 0 < self.centre - moved // 2 < rest:
            few = self.centre - moved // 2
            shared = [(0, rest - few), (full, few)]
        elif self.data == "crowded" and rest >= _CROWD:
            shared = [(chance.getrandbits(self.columns), 1) for _ in range(_CROWD)]
            shared += [(0, rest - _CROWD)]
        elif self.data in ("zero", "full"):
            shared = [(0 if self.data == "zero" else full, rest)]
            old, new = [shared[0][0]], full - shared[0][0]
        elif self.data in ("rare", "tenth"):
            few = chance.choice([1, 2, 4, 9]) if self.data == "rare" else n // 10 - moved // 2
            few = max(0, min(rest, few))
            shared = [(0, rest - few), (full, few)]
        elif self.data in ("first", "last"):
            new = 1 if self.data == "first" else 2 ** (self.columns - 1)
        elif self.data == "swap":
            old, new = [odd], full - odd
        elif self.data == "varied":
            cuts = [0, *sorted(chance.randint(0, rest) for _ in range(5)), rest]
            shared = [(row, cuts[i + 1] - cuts[i]) for i, row in enumerate(some[:6])]
            old, new = [some[6]], full - some[6]
        elif self.data == "scattered":
            shared, old, new = [(some[0], rest)], some[: min(8, moved)], some[0] ^ (moved < 2)
        spread = [(row, moved // len(old)) for row in old] + [(old[-1], moved % len(old))]
        return self._database([*shared, *spread]), self._database([*shared, (new, moved)])

    @property
    def distance(self) -> int:
        """How many rows differ."""
        return max(1, (self.pair[0].weights - self.pair[1].weights).total())

    def shown(self) -> dict[str, Any]:
        """What a report says of it."""
        names = ("epsilon", "delta", "columns", "way", "rows", "data", "asking")
        return {name: getattr(self, name) for name in names}

    def _database(self, entries: list[tuple[int, int]]) -> Database:
        weights = dict.fromkeys((row for row, _ in entries), 0)
        for row, weight in entries:
            weights[row] += weight
        return Database.from_weights(self.columns, weights)


@cache
def _listed(columns: int, way: int) -> list[int]:
    return list(Conjunctions(columns, way))[1:]


def counts(database: Database, queries: list[int]) -> list[int]:
    """The count of each monotone conjunction."""
    return [sum(w for row, w in database.entries if row & query == query) for query in queries]


@dataclass(frozen=True)
class Reach:
    """What a part takes: the `plain` setting, and up to so many columns and rows.

    `costs` has the further work of a run on each number of columns or rows that costs much, and
    `stated` what a part of our own says of a setting.
    """

    plain: Setting
    columns: int
    rows: int
    costs: Mapping[tuple[str, int], float] = field(default_factory=dict)
    stated: Callable[[Setting], float] | None = None

    def cost(self, setting: Setting) -> float:
        """The work that the size of the table adds to a run."""
        if self.stated:
            return self.stated(setting)
        steps = self.costs.items()
        return max((cost for (name, n), cost in steps if getattr(setting, name) >= n), default=0)

    def fit(self, setting: Setting) -> Setting:
        """The nearest setting within reach."""
        columns = max(self.plain.columns, min(setting.columns, self.columns))
        rows = min(setting.rows, self.rows)
        return replace(setting, columns=columns, way=min(setting.way, columns), rows=rows)


def swept_settings(reach: Reach, seed: int, mixed: int) -> list[Setting]:
    """Each choice varied alone, and `mixed` random combinations. The first few range widely."""
    plain, chance = reach.plain, random.Random(seed)
    lists = [list(each) for each in _one_at_a_time(plain)]
    lists.append([_mixed(plain, chance) for _ in range(mixed)])
    in_turn = (s for s in chain.from_iterable(zip_longest(*lists)) if s is not None)
    settings = list(dict.fromkeys(map(reach.fit, in_turn)))
    if plain.delta:
        deltas = [chance.choice(DELTAS) for _ in settings]
        pairs = [*zip(settings, deltas, strict=True), *_for_each_delta(plain)]
        settings = [_at_delta(setting, delta) for setting, delta in pairs]
    return sorted(settings, key=lambda setting: setting.size > 1000)


def _one_at_a_time(plain: Setting) -> Iterator[Iterator[Setting]]:
    def at(columns: int, way: int, **changes: Any) -> Setting:
        return replace(plain, columns=columns, way=way, **changes)

    least = EPSILONS[0]
    yield (replace(plain, epsilon=e, attention=8 if e == 5 else 1) for e in EPSILONS)
    yield (at(3, 2, epsilon=epsilon, loss=2.5) for epsilon in EPSILONS[:8])
    yield (replace(plain, rows=n, epsilon=max(plain.epsilon, Fraction(1, n))) for n in ROWS)
    yield (at(*shape, loss=2.5) for shape in SHAPES if ball_size(*shape) < 600)
    # At the least ε the noise dwarfs a row, so an answer that lacks its own noise stands out.
    yield (at(*shape, epsilon=least, data="swap", loss=0.2) for shape in SHAPES)
    for shapes in (((3, 2), (1, 1)), ((2, 1), (9, 1))):
        yield (
            at(*shape, data=data, epsilon=epsilon, loss=loss)
            for (epsilon, loss), shape, data in product(
                ((Fraction(1, 4), 0), (least, 1.2)), shapes, DATA[1:]
            )
        )
    yield (
        at(*shape, asking=asking, epsilon=epsilon)
        for (shape, epsilon), asking in product(
            (((3, 2), plain.epsilon), ((1, 1), Fraction(1)), ((6, 1), plain.epsilon)), ASKING[1:]
        )
    )
    yield iter([at(8, 1, asking="beyond", loss=2.5)])
    yield (
        at(columns, 1, asking=asking, data=data, loss=2, attention=4)
        for (columns, data), asking in product(((2, "half"), (5, "zero")), CLASSES)
    )
    # Any two tables this small are close, whatever a mechanism looks for in them.
    yield (
        at(*shape, rows=n, data=data, epsilon=least, loss=n / 100)
        for n, shape in ((8, (4, 2)), (60, (3, 1)))
        for data in ("scattered", "zero", "varied", "swap")
    )
    # A count that is rounded before the noise jumps where it crosses a half.
    edges = [(10**4, count) for count in (1005, 1050, 1500, 1028, 1056, 1152)]
    edges += [(10**12, 2**38 + 2**14), (10**12, 505 * 10**9), (10**7, 5 * 10**6 + 500)]
    yield (replace(plain, rows=n, centre=c, epsilon=Fraction(1, 4), loss=0.5) for n, c in edges)
    # A fault of a factor of 2 shows on the smallest classes, and even there in hundreds of runs.
    yield (
        at(*shape, data=data, loss=loss, attention=7)
        for shape, data, loss in (
            *(((2, 2), "swap", 1.5), ((2, 2), "half", 2), ((2, 1), "half", 2)),
            *(((3, 3), "half", 2.5), ((2, 1), "swap", 1.5), ((3, 2), "swap", 2)),
            *(((3, 1), "half", 2.5), ((2, 2), "first", 1.5), ((3, 3), "swap", 2)),
        )
    )
    yield (
        at(*shape, data=data, epsilon=Fraction(epsilon), loss=0, attention=3)
        for epsilon, shape, data in product((2, 1), ((1, 1), (2, 2)), ("zero", "full", "rare"))
    )
    # Rare branches and cut tails need many runs of a cheap case.
    yield iter(
        [
            at(12, 1, epsilon=least, data="crowded", loss=0.2, attention=0.1),
            at(70, 1, epsilon=least, rows=10**7, loss=0.05, attention=20),
            replace(plain, loss=3, attention=50),
            replace(plain, epsilon=Fraction(1, 20), loss=0, attention=40),
            at(2, 2, epsilon=least, loss=0, data="zero", attention=25),
        ]
    )


def _mixed(plain: Setting, chance: random.Random) -> Setting:
    columns, way = chance.choice(((1, 1),) * 3 + SHAPES[:18] + SHAPES[:2])
    return replace(
        plain,
        columns=columns,
        way=way,
        rows=chance.choice((*ROWS, plain.rows, plain.rows)),
        epsilon=chance.choice(EPSILONS[:12]),
        data=chance.choice((*DATA, "half", "half")),
        asking=chance.choice((*ASKING, *["once"] * 10)),
        loss=chance.choice((0, 0.5, 1.5, 2.5)),
    )


def _for_each_delta(plain: Setting) -> Iterator[tuple[Setting, Fraction]]:
    for delta, epsilon in product(DELTAS, (Fraction(1, 20), Fraction(1), Fraction(3))):
        yield replace(plain, epsilon=epsilon, attention=4), delta
        yield replace(plain, epsilon=epsilon, data="zero", attention=2), delta


def _at_delta(setting: Setting, delta: Fraction) -> Setting:
    """δ grows with the distance, so the databases are kept near enough for it to stay small."""
    loss = min(setting.loss, float(setting.epsilon / delta) / 200)
    return replace(setting, delta=delta, loss=loss)

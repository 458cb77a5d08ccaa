"""Random tables, and small changes to a pair of them, for a search that climbs."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from proofs_as_tests.audit.neighbours.columns import Column, Row, Value
from proofs_as_tests.audit.neighbours.tables import Pair, Table

_TITLE = "two tables that the trace found"


@dataclass(frozen=True)
class Space:
    """Tables with these columns, of `sizes[0]` to `sizes[1]` rows in the first of a pair."""

    columns: Sequence[Column]
    chance: random.Random
    replaces: bool = True
    sizes: tuple[int, int] = (0, 5000)
    is_possible: Callable[[Row], bool] = lambda _: True

    def value(self, column: Column) -> Value:
        """Often an end of the column's range, and now and then an odd value or one of any size."""
        pick, chance = self.chance.random(), self.chance
        low, high = column.values[0], column.values[-1]
        if pick < 0.1 and column.odd:
            odd = chance.choice(list(column.odd.values()))
            if column.edges and odd is not None and abs(float(odd)) > abs(float(high or 0)) + 1:
                size = 10 ** chance.uniform(6, 45) if pick < 0.08 else math.inf
                return math.copysign(size, float(odd))
            return odd
        if pick > 0.8 and column.edges:
            inside = chance.uniform(float(low or 0), float(high or 0))
            return round(inside) if isinstance(low, int) else inside
        return chance.choice((low, high) if pick < 0.45 else column.values)

    def row(self, near: Row | None = None) -> Row:
        """A possible row: any, or one that differs from `near` in one column."""
        for _ in range(200):
            place = self.chance.randrange(len(self.columns))
            row = tuple(
                near[at] if near and at != place else self.value(column)
                for at, column in enumerate(self.columns)
            )
            if self.is_possible(row):
                break
        return row

    def size(self) -> int:
        """Evenly spread in its logarithm, but seldom large."""
        (least, most), pick = self.sizes, self.chance.random()
        top = most if pick < 0.25 else min(most, 400)
        return most if pick < 0.06 else max(least, round(top ** self.chance.random()))

    def rows(self, count: int) -> Table:
        """A few kinds of rows with uneven or tied weights, in blocks or mixed."""
        kinds = [self.row()]
        for _ in range(self.chance.choice((0, 1, 1, 2, 3, 6, 20, 20, 100))):
            kinds.append(self.row(self.chance.choice([None, *kinds[:1]])))
        if self.chance.random() < 0.3:
            return tuple(kinds[place % len(kinds)] for place in range(count))
        rows = self.chance.choices(kinds, [self.chance.expovariate(1) ** 2 for _ in kinds], k=count)
        return tuple(sorted(rows, key=kinds.index) if self.chance.random() < 0.3 else rows)

    def pair(self, common: Sequence[Row], old: Row, new: Row, after: int = 0) -> Pair:
        """The pair, with its common rows cut or repeated to a size that is allowed."""
        least, most = (max(0, size - self.replaces) for size in self.sizes)
        size, filler = min(max(len(common), least), most), tuple(common) or (old,)
        rows = (filler * (size // len(filler) + 1))[:size]
        return Pair(_TITLE, rows, (old,) * self.replaces, (new,), after)

    def fresh(self) -> Pair:
        """A random pair of modest size."""
        return self.pair(self.rows(min(self.size(), 300)), self.row(), self.row())

    def mutated(self, pair: Pair) -> Pair:
        """A pair with one thing changed, or a new one."""
        chance, common, after = self.chance, list(pair.common), pair.after
        old, new = (pair.old or pair.new)[0], pair.new[0]
        kind = chance.randrange(10)
        some = chance.choice([old, new, self.row(), self.row(new), self.row(old), *common[:1]])
        if kind < 3:
            other = self.row(chance.choice([None, *common[:1], *common[-1:]]))
            changes = [(self.row(old), new), (old, self.row(new)), (old, other), (other, new)]
            old, new = chance.choice([*changes, (new, old)])
        elif kind == 3:
            common = common * chance.choice((2, 3, 10)) if chance.random() < 0.6 else common[::2]
        elif kind == 4:
            common += [some] * round((len(common) + 2) ** chance.random())
        elif kind == 5 and common:
            gone = chance.choice(common)
            common = [some if row == gone else row for row in common]
        elif kind == 6:
            at = chance.randrange(len(some))
            flat = {row: (*row[:at], some[at], *row[at + 1 :]) for row in dict.fromkeys(common)}
            flat = {row: made if self.is_possible(made) else row for row, made in flat.items()}
            common = [flat[row] for row in common]
        elif kind == 7:
            chance.shuffle(common)
            common, after = common[chance.randrange(3) :], chance.randint(0, len(common))
        else:
            common = list(self.rows(self.size()))
            old, new = (old, new) if kind == 8 else (self.row(), self.row())
        return self.pair(common, old, new, after)

    def path(self, given: Table, seed: Pair | None) -> tuple[int, Callable[[int], Pair]]:
        """A chain of neighbours between two distant tables: its length, and each link.

        It ends at any `given` table. Or else it may make the change of a `seed` again and again.
        """
        size = len(given) or max(2, self.size(), self.size())
        start, end = self.rows(size), given or self.rows(size)
        if seed and not given:
            start, end = (((rows or seed.new) * size)[:size] for rows in (seed.old, seed.new))
        if not self.replaces:
            skipped = min(self.sizes[0], size - 1)
            return size - skipped, lambda at: self.pair(
                end[: skipped + at], end[0], end[skipped + at]
            )
        return size, lambda at: self.pair(
            end[:at] + start[at + 1 :], start[at], end[at], size - at - 1
        )

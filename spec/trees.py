"""The width of a database (Definition 5.6) and the low-rank decision tree of Lemma 5.8."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from spec.database import Database
from spec.exact import Number, proportion, whole
from spec.queries import Item, Query, coordinates

Entries = tuple[tuple[Item, int], ...]


def width(database: Database) -> int:
    """The most zeros in any one row."""
    return max(database.columns - item.bit_count() for item, _ in database.entries)


@dataclass(frozen=True)
class Leaf:
    """Answers 1 when at least `needed` of these rows satisfy the query. There may be no rows."""

    entries: Entries
    needed: Fraction


@dataclass(frozen=True)
class Branch:
    """Goes on to `one` if the query has the bit `variable`, and otherwise to `zero`."""

    variable: int
    zero: "Tree"
    one: "Tree"


Tree = Leaf | Branch


def decision_tree(database: Database, threshold: Number, leaf_width: int) -> Tree:
    """A tree for f^D_t whose leaves' rows have at most `leaf_width` zeros among the free variables.

    It branches on the variable at which most of the wider rows are 0. A query with that bit is
    satisfied by none of those rows, so each step to `one` removes a share above leaf_width/d of
    the wide rows, and a path can take few such steps.
    """
    needed = proportion(threshold, "The threshold", zero=True) * database.size
    limit = whole(leaf_width, "The width of the leaves")

    def grow(entries: Entries, free: int) -> Tree:
        wide = [free & ~item for item, _ in entries if (free & ~item).bit_count() > limit]
        if not wide:
            return Leaf(entries, needed)
        [(variable, _)] = Counter(i for zeros in wide for i in coordinates(zeros)).most_common(1)
        left = free & ~(1 << variable)
        survivors = tuple(entry for entry in entries if entry[0] >> variable & 1)
        return Branch(variable, grow(entries, left), grow(survivors, left))

    return grow(database.entries, (1 << database.columns) - 1)


def rank(tree: Tree) -> int:
    """The depth of the largest complete binary tree that can be embedded in this one."""
    if isinstance(tree, Leaf):
        return 0
    zero, one = rank(tree.zero), rank(tree.one)
    return zero + 1 if zero == one else max(zero, one)


def leaves(tree: Tree, fixed: int = 0) -> Iterator[tuple[Leaf, int]]:
    """Each leaf, with the variables that the path to it has fixed."""
    if isinstance(tree, Leaf):
        yield tree, fixed
    else:
        for child in (tree.zero, tree.one):
            yield from leaves(child, fixed | 1 << tree.variable)


def answer(tree: Tree, query: Query) -> int:
    """The tree's bit for a monotone conjunction."""
    while isinstance(tree, Branch):
        tree = tree.one if query >> tree.variable & 1 else tree.zero
    return int(sum(weight for item, weight in tree.entries if not query & ~item) >= tree.needed)

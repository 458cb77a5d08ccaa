"""A user's own class of queries, as the kernel counts it and as a release file records it."""

import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

from impl.queries.domain import MAX_WIDTH
from spec.errors import InputError
from spec.queries import Item, Query, QueryClass

MAX_MEMBERS = 1 << 18
"""The most queries of a class that is not all the strings of its length. The file lists them."""

_TRIED = 16


@dataclass(frozen=True, eq=False)
class OwnClass:
    """The `listed` strings of `bits` bits, or all of them, with the predicate of `given`.

    A file holds no code, so a class that was read from one has no predicate.
    """

    name: str
    columns: int
    bits: int
    listed: tuple[Query, ...] | None
    given: Any = None

    def __post_init__(self) -> None:
        if type(self.bits) is not int or not 0 < self.bits <= MAX_WIDTH:
            raise InputError(f"A query has from 1 to {MAX_WIDTH:,} bits. Give such a number.")
        listed = self.listed or ()
        if len(self._members) != len(listed) or any(query >> self.bits for query in listed):
            raise InputError(
                f"The class lists a query twice, or one that is no string of {self.bits} bits. "
                "Give each once, as an integer from 0 to 2^bits − 1."
            )

    @classmethod
    def of(cls, given: QueryClass) -> "OwnClass":
        """List the class if need be, and try its predicate on rows that are nobody's."""
        is_whole = given.size >> given.bits
        if not is_whole and given.size > MAX_MEMBERS:
            raise InputError(
                f"The class has more than {MAX_MEMBERS:,} queries, too many for a release to list. "
                "Number them so that every string of `bits` bits is one, or use fewer."
            )
        most = min(given.size, MAX_MEMBERS)
        rows = [*range(min(_TRIED, 1 << given.columns)), (1 << given.columns) - 1]
        try:
            listed = tuple(map(operator.index, islice(given, most + (most == given.size))))
            tried = product((*listed[:_TRIED], *listed[-1:]), rows)
            values = {given.holds(query, row) for query, row in tried}
        except Exception as error:
            raise InputError(
                f"The class failed on a trial: {error!r}. It must list its queries as integers, "
                "and `holds(query, row)` must answer for every row of its columns."
            ) from error
        if len(listed) != most:
            raise InputError("The class's `size` is not the number of queries it lists. Mend it.")
        if not values <= {False, True}:
            raise InputError(
                "The class's `holds` gives neither True nor False. Return one of them."
            )
        made = cls(type(given).__name__, given.columns, given.bits, listed, given)
        return replace(made, listed=None) if is_whole else made

    @classmethod
    def from_json(cls, record: Mapping[str, Any], columns: int) -> "OwnClass":
        """Read what `to_json` wrote."""
        match record:
            case {"name": str(name), "bits": bits, "members": None}:
                return cls(name, columns, bits, None)
            case {"name": str(name), "bits": bits, "members": [_, *_] as texts} if all(
                isinstance(text, str) and re.fullmatch("q[01]+", text) for text in texts
            ):
                return cls(name, columns, bits, tuple(int(text[:0:-1], 2) for text in texts))
        raise InputError("The class needs a name, bits and members. Use an unedited copy.")

    def to_json(self) -> dict[str, Any]:
        """Its name and its queries, written as they are asked."""
        texts = self.listed and ["q" + f"{query:0{self.bits}b}"[::-1] for query in self.listed]
        return {"name": self.name, "bits": self.bits, "members": texts}

    @property
    def size(self) -> int:
        """|Q|."""
        return 1 << self.bits if self.listed is None else len(self.listed)

    def __iter__(self) -> Iterator[Query]:
        return iter(self.listed or range(self.size))

    def __contains__(self, query: Query) -> bool:
        return query in self._members if self.listed else not query >> self.bits

    @cached_property
    def _members(self) -> frozenset[Query]:
        return frozenset(self.listed or ())

    def holds(self, query: Query, item: Item) -> bool:
        """P(q, u), shown one row at a time. What it raises could quote the row, and is dropped."""
        try:
            return bool(self.given.holds(query, item))
        except Exception:
            raise InputError(
                "The class's `holds` failed on a row of the table, so nothing is released. Make it "
                "answer for every row of its columns."
            ) from None

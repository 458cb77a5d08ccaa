"""What a column is taken to be, from the counts of its kinds of cell and of its common values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from impl.intake.census import KINDS
from impl.tables.rules import is_usual_missing
from impl.text import spelling
from spec.errors import InputError

MOST_CATEGORIES = 100
MOST_NUMERIC_CATEGORIES = 20
"""A column with more different numbers than this gets bins."""

FAMILIES = {
    "number": ("whole", "fraction", "point", "comma", "point or thousands", "comma or thousands"),
    "date": ("date", "dmy", "mdy", "either order"),
    "duration": ("duration",),
    "text": ("text", "code"),
    "unreadable": ("unreadable",),
}
_ID_NAME = re.compile(
    r"(.* )?(id|uuid|guid|key|no|nr|number|ssn|mrn)|id .*|unnamed( [0-9]+)?|"
    r"(row|line|serial|record|case|user|person|patient|subject|customer|respondent|household)"
    r"( ?(id|no|nr|num|number))?|index|idx|uid|pid|"
)


@dataclass(frozen=True)
class Profile:
    """The counts are exact for a draft, and noisy otherwise. `mark` is a decimal mark, if known."""

    name: str
    kinds: Mapping[str, int]
    common: Mapping[str, int]
    mark: str | None = None

    @classmethod
    def of_kinds(cls, name: str, counts: Sequence[int], least: float = 0) -> Self:
        """With the kinds whose counts are above the `least`, and as yet no values."""
        return cls(name, {kind: n for kind, n in zip(KINDS, counts, strict=True) if n > least}, {})

    def total(self, *families: str) -> int:
        """The cells of these families."""
        return sum(self.kinds.get(kind, 0) for family in families for kind in FAMILIES[family])

    @cached_property
    def family(self) -> str:
        """The commonest. Numbers beside codes such as V45.1 are codes, as are 250.1 and 250.10."""
        family = max(filter(self.total, FAMILIES), key=self.total, default="text")
        fractions = [x for x in map(spelling.number, self.common) if x and x != x.to_integral()]
        is_few = len(fractions) <= MOST_CATEGORIES
        are_codes = "code" in self.kinds or (is_few and len(set(fractions)) < len(fractions))
        return "text" if family == "number" and are_codes else family

    @cached_property
    def values(self) -> dict[str, int]:
        """The commonest first. Among words, NA may be a place and None an answer."""
        ranked = sorted(self.common.items(), key=lambda item: -item[1])
        return {x: n for x, n in ranked if self.family == "text" or not is_usual_missing(x)}

    @property
    def names_an_id(self) -> bool:
        """Whether its name is such as `id`, `PatientID`, `order_no` or `Unnamed: 0`."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]", " ", self.name)
        return _ID_NAME.fullmatch(spelling.fold(parted)) is not None

    @property
    def reading(self) -> dict[str, Any] | None:
        """The keys of bins that read its cells, with one edge to show what they are, if any do."""
        if self.family == "text" or "unreadable" in self.kinds:
            return None
        if self.family == "date":
            orders = [order for order in ("dmy", "mdy") if order in self.kinds]
            order = {"date_order": orders[0]} if len(orders) == 1 else {}
            is_known = order or "either order" not in self.kinds
            return {"bins": [None, "2000-01-01", None], **order} if is_known else None
        keys = {"unit": "seconds"} if self.family == "duration" else {"decimal_mark": self.mark}
        return {"bins": [None, 0, None], **{key: value for key, value in keys.items() if value}}

    def decimal_mark(self, decimal_commas: bool) -> str | None:
        """The mark that its numbers show. It is an error if they need one and show none."""
        marks = [mark for kind, mark in (("point", "."), ("comma", ",")) if kind in self.kinds]
        is_point = not (decimal_commas or marks or "whole" in self.kinds)
        is_open = "comma or thousands" in self.kinds
        is_open |= "point or thousands" in self.kinds and not is_point
        if len(marks) != 1 and self.family == "number" and is_open:
            raise InputError(
                f"The column {spelling.shown(self.name)} has numbers like 2.500 or 2,500, which "
                'could be fractions or thousands. Give --decimal-mark "." or --decimal-mark ",".'
            )
        return marks[0] if len(marks) == 1 else None


def require_mark(decimal_mark: str | None) -> None:
    """Refuse what is no decimal mark."""
    if decimal_mark not in (None, ".", ","):
        raise InputError(f'{decimal_mark!r} is no decimal mark. Give "." or ",".')


def in_order(categories: Sequence[str]) -> list[str]:
    """Numbers by their values, and then words."""
    keys = {text: spelling.key(text) for text in categories}
    return sorted(keys, key=lambda text: (isinstance(keys[text], str), keys[text], text))

"""When two pieces of text mean the same cell value, and what to suggest when none does."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from types import MappingProxyType

from impl.text import dates

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,4})?")
# In threes, or in twos before the last three as in India.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '’.,])((?:[0-9]{3}\1)*|(?:[0-9]{2}\1)*)[0-9]{3}")
_START = re.compile(r"[-+.,0-9]|[a-z]{3,9}[-/., ]")
_RAISED = re.compile("[²³¹⁰-₉]")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_CODE = re.compile(r"0[0-9]+")
_MAX_NUMBER_LENGTH = 400
_TRUTH: Mapping[str, int] = MappingProxyType(
    {"1": 1, "true": 1, "t": 1, "yes": 1, "y": 1, "0": 0, "false": 0, "f": 0, "no": 0, "n": 0}
)


class Number(str):
    """The text of a value that was stored as a number. Its point is always a decimal point."""

    __slots__ = ()


class Rounded(Number):
    """A number too large for the float that held it to tell it from the next whole number."""

    __slots__ = ()


class Unreadable(str):
    """Stands for a cell that no rule can read. Its text says why, and what to do."""

    __slots__ = ()


def tidy(text: str) -> str:
    """`text` with its accents composed and its white space trimmed and made single."""
    visible = text.replace("\ufeff", "").replace("\u200b", "")
    return " ".join(unicodedata.normalize("NFC", visible).split())


def fold(text: str) -> str:
    """`tidy`, and also without regard to letter case or character width."""
    if text.isascii():
        return " ".join(text.lower().split())
    return unicodedata.normalize("NFKC", tidy(text)).casefold().replace("\u2212", "-")


def number(text: str) -> Decimal | None:
    """The exact value of 12, 1.5, 1,5, 1e3 or 4.100,5. None for the ambiguous 1,000.

    1.000 is ambiguous too, and is 1 unless the caller knows better.
    """
    if may_be_thousands(text, ","):
        return None
    value = grouped_number(text, ".")
    return grouped_number(text, ",") if value is None else value


def may_be_thousands(text: str, marks: str) -> bool:
    """Whether `text` is like 1,234 or 1.234, with one of `marks` in the middle."""
    match = None if isinstance(text, Number) else _THOUSANDS.fullmatch(fold(text))
    return match is not None and match[1] in marks


def needs_comma(text: str) -> bool:
    """Whether `text` is a number only where the decimal mark is a comma."""
    return grouped_number(text, ".") is None and grouped_number(text, ",") is not None


def grouped_number(text: str, decimal_mark: str) -> Decimal | None:
    """The exact value of 1,234.5 or 1 234,5 and the like, given which mark is the decimal one."""
    if isinstance(text, Number):
        return Decimal(text)
    if len(text := text.strip()) > _MAX_NUMBER_LENGTH or _RAISED.search(text):
        return None
    whole, mark, fraction = fold(text).partition(decimal_mark)
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    plain = f"{whole}.{fraction}" if mark else whole
    return Decimal(plain) if "." not in whole and _NUMBER.fullmatch(plain) else None


def may_be_figure(folded: str) -> bool:
    """A quick test that every number and date passes, and most words do not."""
    return _START.match(folded) is not None


def is_code(text: str) -> bool:
    """Whether `text` is digits after a zero, as a postcode may be."""
    return _CODE.fullmatch(text.strip()) is not None


def key(text: str) -> str | Decimal:
    """Equal for spellings of one value: `Yes ` and `yes`, 1.0 and 1; but 007 is a code, not 7."""
    folded = fold(text)
    if not may_be_figure(folded):
        return folded
    value = None if _CODE.fullmatch(folded) else number(text)
    if value is not None:
        return value
    moments = dates.moments(folded)
    return dates.standard(*moments) if len(moments) == 1 else folded


def truth(text: str) -> int | None:
    """0 or 1 for the usual spellings of no and yes, and None for anything else."""
    value = number(text)
    if value is not None:
        return int(value) if value in (0, 1) else None
    return _TRUTH.get(fold(text))


def shown(text: str) -> str:
    """A user's text for a message: quoted, escaped and short."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists the first few."""
    listed = list(choices)
    by_fold = {fold(choice): choice for choice in reversed(listed)}
    for nearest in difflib.get_close_matches(fold(typed)[:200], by_fold, n=1):
        return f"Did you mean {shown(by_fold[nearest])}?"
    rest = f" and {len(listed) - 8:,} more" if len(listed) > 8 else ""
    return f"Use one of {', '.join(map(shown, listed[:8]))}{rest}."

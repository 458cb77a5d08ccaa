"""Text that may be a declared value in disguise, and so is too doubtful to count as another."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from impl.text import dates, spelling

_TYPOGRAPHY = str.maketrans("‘’“”‐‑–—", "''\"\"----")
_WORDS = {"true": (1, "t", "y"), "false": (0, "f", "n"), "yes": (1, "y"), "no": (0, "n")}
_FIRST_SERIAL = datetime(1899, 12, 30)


class Lookalikes:
    """Finds the one of `declared` that a text may stand for."""

    def __init__(self, declared: Iterable[str]) -> None:
        self._declared = {
            reading: text
            for text in declared
            for form in (text, *_garbled(text))
            for reading in _readings(form)
        }

    def __call__(self, text: str) -> str | None:
        found = (self._declared.get(reading) for reading in _readings(text))
        # 01/02/2024 is spelt just as 02/01/2024 is, and so means another day.
        return next((other for other in found if other and sorted(other) != sorted(text)), None)


def _readings(text: str) -> Iterator[object]:
    """All that `text` means under some convention."""
    bare = spelling.fold(text)
    if not (bare.isascii() and bare.isprintable()):
        bare = "".join(filter(str.isprintable, bare)).translate(_TYPOGRAPHY)
    bare = bare.removeprefix('="').strip("'\" ") or bare
    yield bare.rstrip(".") or bare
    yield from _WORDS.get(bare, ())
    if not spelling.may_be_figure(bare):
        return
    for mark in ".,":
        if (value := spelling.grouped_number(bare, mark)) is not None:
            # A fraction may have been through a 32-bit float, or through arithmetic.
            is_long = len(bare) > 15 and value != value.to_integral_value()
            yield from (value, Decimal(f"{value:.7g}")) if is_long else (value,)
    for moment in dates.moments(bare):
        local = moment.replace(tzinfo=None)
        yield from (str(local), dates.standard(moment).removesuffix("+00:00"))
        if local.year > 1950 and not (local.hour or local.minute or local.second):
            yield from ((local - _FIRST_SERIAL).days, int(f"{local:%Y%m%d}"))


def _garbled(text: str) -> Iterator[str]:
    """What an earlier program's wrong encoding made of `text`, or a spreadsheet of 10-19."""
    if not text.isascii():
        yield re.sub(r"[^\0-\x7f]", "\ufffd", text)
        yield re.sub(r"[^\0-\x7f]", "?", text)
        yield from (
            text.encode(errors="replace").decode(x, "replace") for x in ("cp1252", "latin-1")
        )
    if pair := re.fullmatch("([0-9]{1,4})[-/]([0-9]{1,4})", text):
        for month, rest in (pair.groups(), pair.groups()[::-1]):
            for name in dates.MONTHS[int(month) - 1 : int(month)]:
                for number in (rest, rest[-2:].zfill(2)):
                    yield from (f"{name}-{number}", f"{number}-{name}")

"""Lengths of time, as a typed column holds them and as programs write them."""

import re
from fractions import Fraction
from typing import Literal, Self

from impl.text import spelling

Unit = Literal["milliseconds", "seconds", "minutes", "hours", "days", "weeks"]
UNITS: dict[Unit, Fraction] = {
    "milliseconds": Fraction(1, 1000),
    "seconds": Fraction(1),
    "minutes": Fraction(60),
    "hours": Fraction(3600),
    "days": Fraction(86_400),
    "weeks": Fraction(604_800),
}
"""In seconds. A month or a year has no one length."""

_N = r"[0-9]{1,30}(?:\.[0-9]{1,18})?"
_CLOCK = re.compile(
    rf"(?:(-?[0-9]{{1,12}}) days?,? \+?)?(-?)([0-9]{{1,9}}):([0-5][0-9]):((?=[0-5][0-9]){_N})"
)
_ISO = re.compile(
    rf"(-?)p(?=.*[0-9])(?:({_N})w)?(?:({_N})d)?(?:t(?:({_N})h)?(?:({_N})m)?(?:({_N})s)?)?"
)
_WORDS = re.compile(
    rf"(-?)(?=[0-9])(?:({_N}) ?(?:w|weeks?),? ?)?(?:({_N}) ?(?:d|days?),? ?)?"
    rf"(?:({_N}) ?(?:h|hrs?|hours?),? ?)?(?:({_N}) ?(?:mins?|minutes?),? ?)?"
    rf"(?:({_N}) ?(?:s|secs?|seconds?))?"
)


class Duration(str):
    """The text of a value that was stored as a duration. Only bins with a unit can read it."""

    __slots__ = ()

    @classmethod
    def of(cls, nanoseconds: int) -> Self:
        """Such as `90.5 seconds`."""
        whole, rest = divmod(abs(nanoseconds), 10**9)
        number = f"{whole}.{rest:09}".rstrip("0").rstrip(".")
        return cls(f"{'-' * (nanoseconds < 0)}{number} seconds")


def seconds(text: str) -> Fraction | None:
    """Of `3 days 04:00:00`, `P3DT4H` or `1h 30min`. None for `1:30` and `5m`, which are unclear."""
    folded = spelling.fold(text)
    if clock := _CLOCK.fullmatch(folded):
        days, sign, *amounts = clock.groups("")
        time = _total(["", "", *amounts], sign)
        return 86_400 * int(days) + time if days else time
    if match := _ISO.fullmatch(folded) or _WORDS.fullmatch(folded):
        sign, *amounts = match.groups("")
        return _total(amounts, sign)
    return None


def _total(amounts: list[str], sign: str) -> Fraction:
    """Weeks, days, hours, minutes and seconds, added as integers, which is far quicker."""
    total = 0
    for amount, unit in zip(amounts, reversed(UNITS.values()), strict=False):
        if amount:
            whole, _, rest = amount.partition(".")
            total += int(sign + whole + rest.ljust(18, "0")) * unit.numerator
    return Fraction(total, 10**18)

"""JSON from a file that anyone may have written: bounded, and with one reading only."""

import json
import math
import re
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, NoReturn

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError

from spec.errors import InputError

MAX_NESTING = 64
"""The deepest nesting of lists and objects."""


def _exact(value: object) -> Fraction:
    if isinstance(value, Fraction):
        return value
    if not isinstance(value, str) or not re.fullmatch("[0-9]+(/[1-9][0-9]*)?", value):
        raise ValueError('expected an exact number such as "1/20"')
    return Fraction(value)


Exact = Annotated[Fraction, PlainValidator(_exact)]
"""A field that holds a rational as text."""


class Strict(BaseModel):
    """The keys of one JSON object, each of exactly its type."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes; `what` names its role in messages."""
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                # A pipe has no size to ask for.
                content = file.read() if path.is_file() else file.read(limit + 1)
            if len(content) <= limit:
                return content
    except OSError as error:
        raise InputError(
            f"The {what} {path} cannot be read: {error.strerror}. Check the path."
        ) from None
    raise InputError(f"{path} is over the limit of {limit:,} bytes for a {what}. Check the path.")


def parse(content: str | bytes) -> Any:
    """Decode JSON. A `ValueError` says what is wrong, for the caller to add the remedy."""
    try:
        value = json.loads(
            content, object_pairs_hook=_unique, parse_constant=_refuse, parse_float=_finite
        )
    except RecursionError:
        raise ValueError(f"it is nested deeper than the limit of {MAX_NESTING}") from None
    except json.JSONDecodeError as error:
        raise ValueError(
            f"it is not complete JSON (line {error.lineno}, column {error.colno}: {error.msg})"
        ) from None
    except UnicodeDecodeError:
        raise ValueError("it is not text in UTF-8") from None
    check_nesting(value)
    return value


def check_nesting(value: Any) -> None:
    """Raise `ValueError` for a value nested deeper than `MAX_NESTING`."""
    level = [value] if isinstance(value, list | dict) else []
    for _ in range(MAX_NESTING):
        members = (part.values() if isinstance(part, dict) else part for part in level)
        level = [inner for outer in members for inner in outer if type(inner) in (list, dict)]
    if level:
        raise ValueError(f"it is nested deeper than the limit of {MAX_NESTING}")


def first_fault(error: ValidationError) -> str:
    """Where a document departs from its model, and how."""
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"]) or "the top level"
    return f"at {place}: {fault['msg'].removeprefix('Value error, ')}"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"it has the key {key!r} twice in one object")
    return members


def _finite(text: str) -> float:
    number = float(text)
    return number if math.isfinite(number) else _refuse(text)


def _refuse(text: str) -> NoReturn:
    raise ValueError(f"it holds {text[:30]}, which is not a finite number")

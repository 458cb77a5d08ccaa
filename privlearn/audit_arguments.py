"""Pairs and events as the command line gives them: in a file, inline, or in an earlier report."""

import json
import re
import reprlib
from pathlib import Path
from typing import Any

from impl.text.json_input import check_nesting, read_bytes
from proofs_as_tests.audit.attacks import attacks
from proofs_as_tests.audit.neighbours.given import SHAPE, vector_pairs
from proofs_as_tests.audit.outputs.batches import read
from proofs_as_tests.audit.outputs.features import Feature
from proofs_as_tests.audit.outputs.stored_events import from_json
from proofs_as_tests.audit.result import FORMAT_VERSION
from spec.errors import InputError

_MOST_BYTES = 2**28
_PATTERN = re.compile(r"(one|all):(\d{1,6})")
_FROM_REPORT = "Give a report written by `privlearn audit --json`, or its key `event`."


def pairs_from(argument: str) -> Any:
    """What `--pairs` names. `audit` checks its shape."""
    if pattern := _PATTERN.fullmatch(argument):
        return vector_pairs(int(pattern[2]), "one" if pattern[1] == "one" else "all")
    data = _read(argument, "pairs", SHAPE)
    return [data.get("pair")] if _is_report(data) else data


def event_from(argument: str) -> Feature:
    """What `--event` names."""
    data = _read(argument, "event", _FROM_REPORT)
    data = data.get("event") if _is_report(data) else data
    attacks()  # Each may have statistics of its own.
    try:
        event = from_json(data)
        if event.of(read([0.0])).dtype != bool:
            raise ValueError("it is a number, and no event")
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"The event {reprlib.repr(data)} cannot be read: {error!r}. " + _FROM_REPORT
        ) from error
    return event


def _is_inline(argument: str) -> bool:
    return argument.lstrip().startswith(("[", "{")) and not argument.endswith(".json")


def _is_report(data: Any) -> bool:
    if not isinstance(data, dict) or "format_version" not in data:
        return False
    if data["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"The report has format version {reprlib.repr(data['format_version'])}, and this "
            f"privlearn reads versions up to {FORMAT_VERSION}. Upgrade privlearn."
        )
    return True


def _read(argument: str, what: str, remedy: str) -> Any:
    """JSON as Python writes it: NaN and Infinity are inputs that an auditor may want to try."""
    inline = _is_inline(argument)
    text = argument if inline else read_bytes(Path(argument), f"{what} file", _MOST_BYTES)
    try:
        data = json.loads(text)
        check_nesting(data)
    except (ValueError, RecursionError) as error:
        source = reprlib.repr(argument) if inline else argument
        raise InputError(f"{source} cannot be read as JSON: {error}. {remedy}") from None
    return data

"""How an earlier report is known by its content, whichever version wrote it.

A mark may be added here and never taken away, since old reports stay on users' disks.
"""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any

from impl.releases.output import Kind

PLOT_TITLE = "privlearn bounds"
_PASSED = "no-violation-found"
_SEAL = "privlearn may replace this file until it is edited: "


def sealed(script: str, comment: str) -> str:
    """The script with a last line that holds its digest, so that any edit shows."""
    return f"{script}{comment} {_SEAL}{hashlib.sha256(script.encode()).hexdigest()[:16]}\n"


def is_sealed(content: bytes, comment: str) -> bool:
    """Whether this is just what `sealed` returned."""
    text = content.decode(errors="replace")
    return text == sealed(text.rpartition(f"{comment} {_SEAL}")[0], comment)


def _fields(content: bytes) -> dict[str, Any]:
    try:
        data = json.loads(content)
    except (ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}


def _json_with(key: str) -> Callable[[bytes], bool]:
    return lambda content: {"format_version", "verdict", key} <= _fields(content).keys()


def _pattern(text: str) -> Callable[[bytes], object]:
    return re.compile(text.encode(), re.DOTALL).match


def _junit_of(command: str) -> Callable[[bytes], object]:
    """The suite must be the only one: a file that merges it with others is the user's."""
    suite = rf'<testsuite [^>]*name="privlearn {command}[ "]'
    return _pattern(rf"<\?xml[^>]*>\s*<testsuites>\s*{suite}(?!.*<testsuite )")


def _page_with(mark: str) -> Callable[[bytes], object]:
    return _pattern(rf"<!doctype html>.*\n{re.escape(mark)}")


VERIFY = {
    "json_file": Kind("a JSON report of `verify`", _json_with("suite_digest")),
    "junit": Kind("a JUnit report of `verify`", _junit_of("verify")),
    "html": Kind(
        "a page of `verify`", _page_with("Timing channels, rare events and cited results")
    ),
}
AUDIT = {
    "json_file": Kind("a JSON report of `audit`", _json_with("epsilon_lower_bound")),
    "junit": Kind("a JUnit report of `audit`", _junit_of("audit")),
    "html": Kind(
        "a page of `audit`", _page_with(".tables { display: flex; flex-wrap: wrap; gap: 1rem 3rem;")
    ),
    "script": Kind("an unedited script of `audit`", lambda content: is_sealed(content, "#")),
}
_PLOT_MARKS = (
    f"Title\0{PLOT_TITLE}",
    f"/Title ({PLOT_TITLE})",
    "<!-- log₁₀ of the rows needed -->",
)
PLOT = Kind(
    "a plot of `bounds`",
    lambda content: (
        content.startswith((b"\x89PNG", b"%PDF", b"<?xml"))
        and any(mark.encode() in content for mark in _PLOT_MARKS)
    ),
)


def _is_pass(content: bytes) -> bool:
    if not any(kind.matches(content) for kind in (*VERIFY.values(), *AUDIT.values())):
        return False
    if content.startswith(b"<?xml"):
        return not re.search(rb"<(failure|error)\b", content)
    if content.startswith(b"<!doctype"):
        return f'<h1 class="{_PASSED}">'.encode() in content
    return _fields(content).get("verdict") == _PASSED


PASS = Kind("a report that found no violation", _is_pass)

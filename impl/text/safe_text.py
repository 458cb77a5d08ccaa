"""A user's text written so that no terminal or spreadsheet acts on it."""

import json
import re

FORMULA_START = tuple("=+-@＝＋－＠")
_FORMULA_INSIDE = re.compile(r";(?=[\s\"]*[=+\-@＝＋－＠])")  # Some spreadsheets split at `;`.
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def visible_json(value: object) -> str:
    """JSON in which just the characters that do not print are escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text)


def quoted(text: str) -> str:
    """`text` as a JSON string, with nothing in it that a terminal or spreadsheet would act on."""
    return _FORMULA_INSIDE.sub(r"\\u003b", visible_json(text))


def cell_text(text: str) -> str:
    """`text` for a CSV cell of its own: quoted where a spreadsheet could run it as a formula."""
    risky = text.startswith((*FORMULA_START, '"', "sep=")) and not _PLAIN_NUMBER.fullmatch(text)
    return quoted(text) if risky or not is_plain(text) else text


def readable(text: str) -> str:
    """`text` for a person to read: as it is, or quoted if part of it would not show."""
    return text if text.isprintable() and text == text.strip() else visible_json(text)


def is_plain(text: str) -> bool:
    """Whether `text` prints as it is, and hides no formula after its start."""
    return text.isprintable() and text == text.strip() and not _FORMULA_INSIDE.search(text)

"""Whether a filed report vouches for the code that is installed."""

import os
from pathlib import Path

from impl.text import json_input
from proofs_as_tests import schemas
from proofs_as_tests.runner import sources
from proofs_as_tests.runner.results import Outcome
from proofs_as_tests.targets.plain import printable
from spec.errors import InputError

_MAX_BYTES = 1 << 28


def objections(report: str | os.PathLike[str]) -> list[str]:
    """Why this JSON report does not vouch for the installed `impl` and `spec`; empty if it does.

    A report is not signed, so it is worth as much as the place that it came from.
    """
    remedy = "Give the file that `privlearn verify --json` wrote."
    text = json_input.read_bytes(Path(report), "report", _MAX_BYTES)
    try:
        content = json_input.parse(text)
    except ValueError as error:
        raise InputError(f"{report} is not a report: {error}. {remedy}") from None
    for fault in schemas.validator("report").iter_errors(content):
        raise InputError(
            printable(
                f"{report} is not a report: {fault.message[:200]} at {fault.json_path}. {remedy}"
            )
        )
    if content["target"]["kind"] != "impl":
        return ["The report is of another target, and not of impl."]
    found = []
    if content["only"] or not content["finished"]:
        found.append("The report is of a partial or unfinished run.")
    if {content["verdict"], *(check["outcome"] for check in content["checks"])} != {Outcome.PASSED}:
        found.append("Not every check in the report ended in 'no violation found'.")
    reported = content["target"]["source"]["files"]
    installed = sources.hashed(sources.package_files(sources.IMPL_PACKAGES)).files
    for name in sorted({*reported, *installed}):
        if reported.get(name) != installed.get(name):
            found.append(f"{printable(name)} is not as the report describes it.")
    return found

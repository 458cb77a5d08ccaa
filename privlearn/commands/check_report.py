"""`privlearn check-report`: is the installed code the code that a report describes?"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    report: Annotated[
        Path, typer.Argument(metavar="REPORT", help="From `privlearn verify --json`.")
    ],
) -> None:
    """Check that a report is a full, passing one of the impl that is installed here."""
    from proofs_as_tests.runner import objections

    found = objections(report)
    for objection in found:
        print(objection)
    if found:
        raise typer.Exit(1)
    print("The installed impl is the code in this report, whose full run found no violation.")

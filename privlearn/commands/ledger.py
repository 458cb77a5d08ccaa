"""`privlearn ledger`: start a table's total budget, or show what is spent of it."""

from pathlib import Path
from typing import Annotated

import typer

import privlearn
from privlearn.options import option


def command(
    file: Annotated[Path, typer.Argument(metavar="LEDGER", help="The ledger's file.")],
    epsilon: Annotated[str | None, option("E", "Start the ledger with this total.")] = None,
    delta: Annotated[str, option("D", "With --epsilon: the total delta (0).")] = "0",
) -> None:
    """Start or show one budget for a table. `--ledger` charges a run to it."""
    print(privlearn.ledger(file, epsilon=epsilon, delta=delta).summary)

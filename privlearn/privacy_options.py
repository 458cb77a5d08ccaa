"""The options of every command that spends privacy. Numbers stay text until read exactly."""

from pathlib import Path
from typing import Annotated

import typer

EpsilonOption = Annotated[
    str, typer.Option("--epsilon", metavar="E", help="The privacy budget, for one row or person.")
]
DeltaOption = Annotated[
    str, typer.Option("--delta", metavar="D", help="Such as 1e-9: far less noise. Below 1/rows.")
]
BetaOption = Annotated[
    str, typer.Option("--beta", metavar="B", help="The chance that the stated accuracy is wrong.")
]
WayOption = Annotated[
    int | None, typer.Option("--way", metavar="K", help="Conjunctions of 1 to K columns.")
]
MarginalsOption = Annotated[
    str | None,
    typer.Option(
        "--marginals",
        metavar="TABLES",
        help="Only these tables, in place of --way: 'age,sex;age,income', or a .csv file with "
        "the header marginal,weight.",
    ),
]
AllowDraftOption = Annotated[
    bool, typer.Option("--allow-draft", help="Use a draft schema. The result is NOT PRIVATE.")
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="For tests: repeatable, and NOT PRIVATE.")
]


def refuse_draft_file(schema: Path | None, *, allowed: bool) -> None:
    """Refuse a draft before a large table is read. A pipe can be read only once, so that waits."""
    from impl.releases.making.cautions import refuse_draft
    from impl.tables.schema import load_schema

    if schema is not None and schema.is_file():
        refuse_draft(load_schema(schema).draft, allowed=allowed)

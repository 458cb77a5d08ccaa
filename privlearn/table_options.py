"""The options of every command that reads a table. Each is an argument of `read_table`."""

from pathlib import Path
from typing import Annotated

import typer

SchemaOption = Annotated[
    Path | None,
    typer.Option(
        "--schema",
        metavar="FILE",
        help="JSON that declares the columns to use, their categories and bins. "
        "Without it, every column must be yes/no.",
    ),
]
FrequencyOption = Annotated[
    str | None,
    typer.Option(
        "--frequency",
        metavar="COLUMN",
        help="A column of how many identical rows each line stands for. Each of those rows is "
        "protected, and not the line, so this is not for survey weights.",
    ),
]
PersonOption = Annotated[
    str | None,
    typer.Option(
        "--person",
        metavar="COLUMN",
        help="A column of ids: protect each person with all their rows.",
    ),
]
RowsPerPersonOption = Annotated[
    int | None,
    typer.Option(
        "--rows-per-person", metavar="M", help="With --person: use at most M rows of each person."
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="A text file's encoding, such as cp1251."),
]
DelimiterOption = Annotated[
    str | None,
    typer.Option("--delimiter", metavar="CHAR", help="What separates cells: a character or 'tab'."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")
]
HeaderRowOption = Annotated[
    int | None,
    typer.Option(
        "--header-row",
        metavar="N",
        help="The row with the column names, counted from 1; 0 if there is none.",
    ),
]
StreamOption = Annotated[
    bool | None,
    typer.Option(
        "--stream/--no-stream",
        help="Scan the file for each count, or hold it in memory. By default, its size decides.",
        show_default=False,
    ),
]

"""The options that commands share. Numbers stay text until they are read exactly."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import privlearn

_READING = "frequency person rows_per_person encoding delimiter sheet header_row stream"


def option(metavar: str, text: str, *name: str, **more: Any) -> Any:
    """An option with a value. It has the name of its parameter, unless one is given."""
    return typer.Option(*name, metavar=metavar, help=text, **{"show_default": False, **more})


def flag(name: str, text: str) -> Any:
    """An option with no value, and no `--no-` form."""
    return typer.Option(name, help=text)


EpsilonOption = Annotated[str, option("E", "The privacy budget, for one row or person.")]
DeltaOption = Annotated[
    str, option("D", "Such as 1e-9: far less noise. Below 1/rows.", show_default=True)
]
BetaOption = Annotated[
    str, option("B", "The chance that the stated accuracy is wrong.", show_default=True)
]
WayOption = Annotated[int | None, option("K", "Conjunctions of 1 to K columns.")]
MarginalsOption = Annotated[
    str | None,
    option(
        "TABLES",
        "Only these tables, in place of --way: 'age,sex;age,income', or a .csv file with "
        "the header marginal,weight.",
    ),
]
AllowDraftOption = Annotated[
    bool, flag("--allow-draft", "Use a draft schema. The result is NOT PRIVATE.")
]
LedgerOption = Annotated[
    Path | None, option("FILE", "Charge this run to a total that `privlearn ledger` started.")
]
TitleOption = Annotated[str | None, option("TEXT", "The title of the page.")]
SourceOption = Annotated[str | None, option("TEXT", "For the page: where the table is from.")]
SeedOption = Annotated[int | None, option("N", "For tests: repeatable, and NOT PRIVATE.")]

SchemaOption = Annotated[
    Path | None,
    option(
        "FILE",
        "JSON that declares the columns to use, their categories and bins. "
        "Without it, every column must be yes/no.",
    ),
]
FrequencyOption = Annotated[
    str | None,
    option(
        "COLUMN",
        "A column of how many identical rows each line stands for. Each of those rows is "
        "protected, and not the line, so this is not for survey weights.",
    ),
]
PersonOption = Annotated[
    str | None, option("COLUMN", "A column of ids: protect each person with all their rows.")
]
RowsPerPersonOption = Annotated[
    int | None, option("M", "With --person: use at most M rows of each person.")
]
EncodingOption = Annotated[str | None, option("NAME", "A text file's encoding, such as cp1251.")]
DelimiterOption = Annotated[
    str | None, option("CHAR", "What separates cells: a character or 'tab'.")
]
SheetOption = Annotated[str | None, option("NAME", "The sheet of a workbook.")]
HeaderRowOption = Annotated[
    int | None, option("N", "The row with the column names, counted from 1; 0 if there is none.")
]
StreamOption = Annotated[
    bool | None,
    typer.Option(
        "--stream/--no-stream",
        help="Scan the file for each count, or hold it in memory. By default, its size decides.",
        show_default=False,
    ),
]


def reading(context: typer.Context) -> dict[str, Any]:
    """The values of a command's options that say how a table is read, for `read_table`."""
    return {name: value for name, value in context.params.items() if name in _READING.split()}


def say_balance(ledger: Path | None) -> None:
    """Before a large table is read, which refuses a mistyped path at once, and after the run."""
    if ledger is not None:
        print(f"The ledger has spent {privlearn.ledger(ledger).status}.", file=sys.stderr)


def is_target(given: str | None) -> bool:
    """Whether an option names an object of the user's, as file.py:name or module:name."""
    if given is None or given.startswith("product:") or given.endswith((".csv", ".json")):
        return False
    return ":" in given


def loaded(given: str | None) -> Any:
    """The user's own object if `given` is a TARGET, and otherwise the name as it is."""
    if given is None or not is_target(given):
        return given
    from proofs_as_tests.targets.loader import load

    return load(given)

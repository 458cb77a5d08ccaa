"""`privlearn schema`: draft a schema from a table, or find one privately."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import privlearn
from privlearn import options, streams
from privlearn.options import flag, option


def command(
    context: typer.Context,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The table to describe.")],
    out: Annotated[Path | None, option("FILE", "Write it here, not to standard output.")] = None,
    force: Annotated[bool, flag("--force", "Replace an existing --out.")] = False,
    epsilon: Annotated[
        str | None, option("E", "Find the schema privately, for this budget of its own.")
    ] = None,
    delta: Annotated[str | None, option("D", "With --epsilon: above 0, such as 1e-9.")] = None,
    decimal_mark: Annotated[
        str | None, option(".|,", "For numbers such as 2.500, which could be thousands.")
    ] = None,
    ledger: options.LedgerOption = None,
    seed: options.SeedOption = None,
    frequency: options.FrequencyOption = None,
    person: options.PersonOption = None,
    rows_per_person: options.RowsPerPersonOption = None,
    encoding: options.EncodingOption = None,
    delimiter: options.DelimiterOption = None,
    sheet: options.SheetOption = None,
    header_row: options.HeaderRowOption = None,
) -> None:
    """Find a schema privately with --epsilon and --delta, or else draft one that is NOT PRIVATE."""
    from impl.drafting.drafts import draft_schema, draft_text
    from impl.releases.output import check_destination, write_atomically, write_or_rescue
    from spec.errors import InputError

    if epsilon is None and (delta, ledger, seed) != (None, None, None):
        raise InputError(
            "--delta, --ledger and --seed go with --epsilon, for a private schema. Add it."
        )
    if out is not None:
        check_destination(out, force=force, inputs=[table, ledger])
    options.say_balance(ledger)
    how: dict[str, Any] = options.reading(context) | {"decimal_mark": decimal_mark}
    if epsilon is None:
        del how["rows_per_person"]  # A draft reads every row.
        schema = draft_schema(table, **how)
    else:
        how |= {"ledger": ledger, "seed": seed}
        schema = privlearn.schema(table, epsilon=epsilon, delta=delta or 0, **how)
    if out is not None:
        write = write_atomically if epsilon is None else write_or_rescue
        write(out, draft_text(schema), force=force)
    elif epsilon is None:
        print(draft_text(schema), end="", flush=True)
    else:
        streams.print_or_rescue(draft_text(schema))
    print(schema["comment"], file=sys.stderr)
    options.say_balance(ledger)
    if all(rule == "ignore" for rule in schema["columns"].values()):
        print(
            "Warning: every column is left out, so this schema is of no use yet. Declare the "
            "columns from a codebook. A private schema needs more rows or a larger epsilon.",
            file=sys.stderr,
        )

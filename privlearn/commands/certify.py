"""`privlearn certify`: privately bound the error of anyone's release."""

import json
from pathlib import Path
from typing import Annotated

import typer

from privlearn import options, streams
from privlearn.options import flag, option


def command(
    context: typer.Context,
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The private table.")],
    epsilon: options.EpsilonOption,
    release: Annotated[
        Path | None, option("FILE", "A release file, or a .csv file of query,estimate.")
    ] = None,
    synthetic: Annotated[
        Path | None, option("TABLE2", "A synthetic table, of raw values or labels.")
    ] = None,
    synthetic_holds: Annotated[
        str | None,
        option(
            "values|labels",
            "What the synthetic table's cells are, where a label could also be a raw value.",
        ),
    ] = None,
    way: options.WayOption = None,
    marginals: options.MarginalsOption = None,
    delta: options.DeltaOption = "0",
    beta: options.BetaOption = "0.05",
    schema: options.SchemaOption = None,
    allow_draft: options.AllowDraftOption = False,
    ledger: options.LedgerOption = None,
    seed: options.SeedOption = None,
    json_file: Annotated[
        Path | None, option("FILE", "Write the certificate here too.", "--json")
    ] = None,
    force: Annotated[bool, flag("--force", "Replace an existing --json.")] = False,
    frequency: options.FrequencyOption = None,
    person: options.PersonOption = None,
    rows_per_person: options.RowsPerPersonOption = None,
    encoding: options.EncodingOption = None,
    delimiter: options.DelimiterOption = None,
    sheet: options.SheetOption = None,
    header_row: options.HeaderRowOption = None,
    stream: options.StreamOption = None,
) -> None:
    """Bound the error of a release or a synthetic table. This spends privacy of its own."""
    import privlearn
    from impl.intake.tables import read_synthetic
    from impl.releases.making.certification import read_for
    from impl.releases.output import check_destination, write_or_rescue

    if synthetic_holds is not None and synthetic is None:
        raise privlearn.InputError(
            "--synthetic-holds goes with --synthetic. Add that, or leave it out."
        )
    if json_file is not None:
        check_destination(
            json_file, force=force, inputs=[table, schema, marginals, release, synthetic, ledger]
        )
    options.say_balance(ledger)
    opened: privlearn.Release | Path | None = release
    if release is not None and release.suffix.lower() != ".csv":
        opened = privlearn.Release.load(release)
    counts = read_for(opened, table, schema, allow_draft, **options.reading(context))
    found = privlearn.certify(
        counts,
        epsilon=epsilon,
        release=opened,
        synthetic=synthetic and read_synthetic(synthetic, counts, synthetic_holds),
        way=way,
        marginals=marginals,
        delta=delta,
        beta=beta,
        allow_draft=allow_draft,
        ledger=ledger,
        seed=seed,
    )
    if json_file is None:
        streams.print_or_rescue(found.summary + "\n", ".txt")
    else:
        write_or_rescue(json_file, json.dumps(found.to_json(), indent=1) + "\n", force=force)
        print(found.summary)
    options.say_balance(ledger)

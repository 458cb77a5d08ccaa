"""`privlearn certify`: privately bound the error of anyone's release."""

import json
from pathlib import Path
from typing import Annotated

import typer

from privlearn import privacy_options as privacy
from privlearn import streams
from privlearn import table_options as tables


def command(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="The private table.")],
    epsilon: privacy.EpsilonOption,
    release: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A release file, or a .csv file of query,estimate."),
    ] = None,
    synthetic: Annotated[
        Path | None,
        typer.Option(metavar="TABLE2", help="A synthetic table, of raw values or labels."),
    ] = None,
    synthetic_holds: Annotated[
        str | None,
        typer.Option(
            metavar="values|labels",
            help="What the synthetic table's cells are, where a label could also be a raw value.",
        ),
    ] = None,
    way: privacy.WayOption = None,
    marginals: privacy.MarginalsOption = None,
    delta: privacy.DeltaOption = "0",
    beta: privacy.BetaOption = "0.05",
    schema: tables.SchemaOption = None,
    allow_draft: privacy.AllowDraftOption = False,
    seed: privacy.SeedOption = None,
    json_file: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Write the certificate here too.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing --json.")] = False,
    frequency: tables.FrequencyOption = None,
    person: tables.PersonOption = None,
    rows_per_person: tables.RowsPerPersonOption = None,
    encoding: tables.EncodingOption = None,
    delimiter: tables.DelimiterOption = None,
    sheet: tables.SheetOption = None,
    header_row: tables.HeaderRowOption = None,
    stream: tables.StreamOption = None,
) -> None:
    """Bound the error of a release or a synthetic table. This spends privacy of its own."""
    import privlearn
    from impl.intake.tables import read_synthetic
    from impl.releases.making.certification import schema_for
    from impl.releases.output import check_destination, write_or_rescue

    if synthetic_holds is not None and synthetic is None:
        raise privlearn.InputError(
            "--synthetic-holds goes with --synthetic. Add that, or leave it out."
        )
    if json_file is not None:
        check_destination(
            json_file, force=force, inputs=[table, schema, marginals, release, synthetic]
        )
    opened: privlearn.Release | Path | None = release
    if release is not None and release.suffix.lower() != ".csv":
        opened = privlearn.Release.load(release)
    privacy.refuse_draft_file(schema, allowed=allow_draft)
    counts = privlearn.read_table(
        table,
        schema_for(opened, schema, allow_draft=allow_draft),
        frequency=frequency,
        encoding=encoding,
        delimiter=delimiter,
        sheet=sheet,
        header_row=header_row,
        stream=stream,
        person=person,
        rows_per_person=rows_per_person,
    )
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
        seed=seed,
    )
    if json_file is None:
        streams.print_or_rescue(found.summary + "\n", ".txt")
    else:
        write_or_rescue(json_file, json.dumps(found.to_json(), indent=1) + "\n", force=force)
        print(found.summary)

"""`privlearn audit`: test a mechanism's privacy claim on samples."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from privlearn.options import flag, option
from privlearn.reports import kinds
from privlearn.reports.destinations import Destinations
from privlearn.target_files import target_files
from spec.errors import InputError

STATUS = {"no-violation-found": 0, "violated": 1, "inconclusive": 2}


def outputs(given: Mapping[str, Any]) -> Destinations:
    """The reports that these options ask for."""
    code = target_files(given.get("target"), given.get("python"))
    files = chain(map(given.get, ("pairs", "event", "schema")), given.get("tables") or ())
    return Destinations(given, kinds.AUDIT, chain(files, code))


def command(
    context: typer.Context,
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help="file.py:name or module:name. With --schema it is name(table, epsilon); with "
            "--pairs, name(input, n) returns n outputs.",
        ),
    ],
    epsilon: Annotated[str, option("E", "The claimed epsilon.")],
    schema: Annotated[Path | None, option("F", "Make the tables from this schema.")] = None,
    pairs: Annotated[
        str | None,
        option(
            "PAIRS.json",
            "A list of [input, neighbour], in a file or inline. Or one:LENGTH or all:LENGTH, "
            "the usual vectors in which one entry or all move by 1.",
        ),
    ] = None,
    delta: Annotated[str, option("D", "The claimed delta; 0 by default.")] = "0",
    adjacency: Annotated[str | None, option("HOW", "replace (the default) or add-remove.")] = None,
    tables: Annotated[
        tuple[Path, Path] | None, option("A B", "Try only these two neighbouring tables.")
    ] = None,
    rows: Annotated[str | None, option("N", "The tables' size; by default up to 5,000.")] = None,
    min_rows: Annotated[str | None, option("N", "The least table to try.")] = None,
    min_power: Annotated[
        str | None, option("C", "The weakest pass to accept where the noise cannot be traced.")
    ] = None,
    python: Annotated[
        str | None, option("PATH", "Run the target in this interpreter, which has pandas.")
    ] = None,
    confidence: Annotated[
        str, option("C", "A true claim is refuted with chance at most 1 - C; 0.95 by default.")
    ] = "0.95",
    samples: Annotated[
        str | None, option("N", "The outputs to draw: 12,000 with --schema, 10^8 with --pairs.")
    ] = None,
    seconds: Annotated[
        str | None, option("S", "A cap on the time: 30. Given alone, it is the only limit.")
    ] = None,
    seed: Annotated[int | None, option("N", "Seed of all streams.")] = None,
    low_bits: Annotated[
        bool,
        flag("--low-bits/--no-low-bits", "Look at the last bits of floats, or take ideal reals."),
    ] = True,
    event: Annotated[
        str | None, option("REPORT", "Skip the search, and recount this report's event.")
    ] = None,
    workers: Annotated[
        int | None, option("N", "Processes, with --pairs; by default the cores, up to 8.", min=1)
    ] = None,
    timeout: Annotated[
        str | None, option("S", "Seconds without an answer that count as a hang.")
    ] = None,
    json_file: Annotated[Path | None, option("FILE", "Write the report as JSON.", "--json")] = None,
    html: Annotated[Path | None, option("FILE", "The report as a page.")] = None,
    junit: Annotated[Path | None, option("FILE", "The verdict for CI.")] = None,
    script: Annotated[
        Path | None, option("FILE", "Save the script that shows a violation; else it prints.")
    ] = None,
    force: Annotated[
        bool, flag("--force", "Replace a file that is not an earlier report.")
    ] = False,
) -> None:
    """Test the (epsilon, delta) claim of any mechanism."""
    reports = outputs(context.params)
    reports.prepare()

    from privlearn.audit_arguments import event_from, pairs_from
    from privlearn.reports.audit_files import audit_page, script_text
    from privlearn.reports.junit import audit_junit
    from proofs_as_tests.audit import audit
    from proofs_as_tests.audit.script import replay_command
    from proofs_as_tests.targets.plain import printable

    if script is not None and schema is None:
        raise InputError("--script goes with --schema alone. Leave it out.")
    options: dict[str, Any] = {
        "schema": schema,
        "pairs": None if pairs is None else pairs_from(pairs),
        "event": None if event is None else event_from(event),
        "adjacency": adjacency,
        "tables": tables,
        "rows": rows,
        "min_rows": min_rows,
        "min_power": min_power,
        "python": python,
        "seconds": seconds,
        "samples": samples,
        "seed": seed,
        "low_bits": low_bits,
        "workers": workers,
        "timeout": timeout,
    }
    result = audit(
        target,
        epsilon=epsilon,
        delta=delta,
        confidence=confidence,
        **{name: value for name, value in options.items() if value is not None},
    )
    if result.replay and json_file is not None:
        result = replace(result, replay=replay_command(result, target, str(json_file)))
    elif script is not None and result.script:
        result = replace(result, script=kinds.sealed(result.script, "#"))
    try:
        reports.write_json(result)
        reports.write("junit", lambda: audit_junit(result, target))
        reports.write("html", lambda: audit_page(result))
    finally:
        print(result, flush=True)
    if script is not None and result.script:
        reports.write("script", lambda: result.script)
        print(f"\n{printable(str(script))} shows the fault, and does not need privlearn.")
    elif text := script_text(result):
        print(f"\nThis script shows the fault, and does not need privlearn:\n\n{text}", end="")
    raise typer.Exit(STATUS[result.verdict])

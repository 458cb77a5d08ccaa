"""`privlearn audit`: test a mechanism's privacy claim on samples."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from privlearn.reports import kinds
from privlearn.reports.destinations import Destinations
from privlearn.target_files import target_files
from spec.errors import InputError

STATUS = {"no-violation-found": 0, "violated": 1, "inconclusive": 2}


def outputs(given: Mapping[str, Any]) -> Destinations:
    """The reports that these options ask for."""
    code = target_files(given.get("target"), given.get("python"))
    return Destinations(
        given, kinds.AUDIT, chain(map(given.get, ("pairs", "event", "schema")), code)
    )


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
    epsilon: Annotated[str, typer.Option(metavar="E", help="The claimed epsilon.")],
    schema: Annotated[
        Path | None, typer.Option(metavar="F", help="Make the tables from this schema.")
    ] = None,
    pairs: Annotated[
        str | None,
        typer.Option(
            "--pairs",
            metavar="PAIRS.json",
            help="A list of [input, neighbour], in a file or inline. Or one:LENGTH or all:LENGTH, "
            "the usual vectors in which one entry or all move by 1.",
        ),
    ] = None,
    delta: Annotated[str, typer.Option(metavar="D", help="The claimed delta.")] = "0",
    adjacency: Annotated[
        str | None,
        typer.Option(metavar="replace|add-remove", help="How tables differ.  [default: replace]"),
    ] = None,
    rows: Annotated[
        str | None, typer.Option(metavar="N", help="The tables' size.  [default: up to 1,000]")
    ] = None,
    python: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Run the target in this interpreter, which has pandas."),
    ] = None,
    confidence: Annotated[
        str, typer.Option(metavar="C", help="A true claim is refuted with chance at most 1 - C.")
    ] = "0.95",
    seconds: Annotated[
        str | None, typer.Option(metavar="S", help="Wall time to spend.  [default: 30]")
    ] = None,
    samples: Annotated[
        str | None,
        typer.Option(metavar="N", help="Spend this many outputs instead; repeatable with --seed."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of all streams.")] = None,
    low_bits: Annotated[
        bool,
        typer.Option(
            "--low-bits/--no-low-bits",
            help="Look at the last bits of floats, or take floats as ideal reals.",
        ),
    ] = True,
    event: Annotated[
        str | None,
        typer.Option(metavar="REPORT", help="Skip the search, and recount this report's event."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Processes, with --pairs.  [default: the cores, up to 8]"
        ),
    ] = None,
    timeout: Annotated[
        str | None,
        typer.Option(metavar="S", help="Seconds without an answer that count as a hang."),
    ] = None,
    json_file: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Write the report here too.")
    ] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="The report as a page.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="The verdict for CI.")] = None,
    script: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the script that shows a violation; else it prints."
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that is not an earlier report.")
    ] = False,
) -> None:
    """Test the (epsilon, delta) claim of any mechanism."""
    reports = outputs(context.params)
    reports.prepare()

    from privlearn.reports.audit_files import audit_page, script_text
    from privlearn.reports.junit import audit_junit
    from proofs_as_tests.audit import AuditResult, audit
    from proofs_as_tests.audit.arguments import event_from, pairs_from
    from proofs_as_tests.audit.verdict import replay_command
    from proofs_as_tests.targets.plain import printable

    if script is not None and schema is None:
        raise InputError("--script goes with --schema alone. Leave it out.")
    options: dict[str, Any] = {
        "schema": schema,
        "pairs": None if pairs is None else pairs_from(pairs),
        "event": None if event is None else event_from(event),
        "adjacency": adjacency,
        "rows": rows,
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
        progress=lambda stage: print(printable(stage), file=sys.stderr),
        **{name: value for name, value in options.items() if value is not None},
    )
    if isinstance(result, AuditResult):
        if json_file is not None:
            result = replace(result, replay=replay_command(result, target, str(json_file)))
    elif script is not None and result.script:
        result = replace(result, script=kinds.sealed(result.script, "#"))
    try:
        reports.write_json(result)
        reports.write("junit", lambda: audit_junit(result, target))
        reports.write("html", lambda: audit_page(result))
    finally:
        print(result, flush=True)
    if script is not None and not isinstance(result, AuditResult) and result.script:
        reports.write("script", lambda: result.script)
        print(f"\n{printable(str(script))} shows the fault, and does not need privlearn.")
    elif text := script_text(result):
        print(f"\nThis script shows the fault, and does not need privlearn:\n\n{text}", end="")
    raise typer.Exit(STATUS[result.verdict])

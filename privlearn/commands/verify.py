"""`privlearn verify`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def command(
    impl: Annotated[str | None, typer.Option(metavar="TARGET")] = None,
    twin: Annotated[str | None, typer.Option(metavar="ID")] = None,
    only: Annotated[list[str] | None, typer.Option(metavar="ID")] = None,
    profile: Annotated[str, typer.Option(metavar="quick|thorough")] = "quick",
    seed: int = 0,
    json_file: Annotated[Path | None, typer.Option("--json")] = None,
    self_test: Annotated[bool, typer.Option("--self-test")] = False,
    list_all: Annotated[bool, typer.Option("--list")] = False,
) -> None:
    """Run the conformance suite, by default on privlearn's own implementation."""
    from privlearn.reports import terminal
    from proofs_as_tests import runner
    from proofs_as_tests.runner.results import EXIT_STATUS

    if list_all:
        terminal.show_catalogue()
        return
    found: runner.Report | runner.SelfTest
    if self_test:
        found = runner.self_test(
            only=only or (), profile=profile, seed=seed, progress=terminal.show_progress
        )
        terminal.show_self_test(found)
    else:
        found = runner.verify(
            impl,
            twin=twin,
            only=only or (),
            profile=profile,
            seed=seed,
            progress=terminal.show_progress,
        )
        terminal.show_report(found)
    if json_file:
        json_file.write_text(json.dumps(found.to_json(), indent=1) + "\n")
    raise typer.Exit(EXIT_STATUS[found.verdict])

"""`privlearn verify`: run the conformance suite."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from privlearn.reports import kinds
from privlearn.reports.destinations import Destinations
from privlearn.target_files import command_files, target_files
from spec.errors import InputError


def _option(name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, **more)


def outputs(given: Mapping[str, Any]) -> Destinations:
    """The reports that these options ask for."""
    code = chain(target_files(given.get("impl")), command_files(given.get("program")))
    return Destinations(given, kinds.VERIFY, chain(code, given.get("source") or ()))


def command(
    context: typer.Context,
    impl: Annotated[
        str | None,
        _option("--impl", "TARGET", "Python parts: file.py, file.py:name or module:name."),
    ] = None,
    program: Annotated[
        str | None, _option("--command", "CMD", "A program that speaks the JSON-lines protocol.")
    ] = None,
    only: Annotated[
        list[str] | None, _option("--only", "ID", "A check, statement or part; may be repeated.")
    ] = None,
    profile: Annotated[
        str, _option("--profile", "NAME", "quick (the default) or thorough.")
    ] = "quick",
    seed: Annotated[int, _option("--seed", "N", "Fixes the cases; 0 by default.")] = 0,
    json_file: Annotated[
        Path | None, _option("--json", "FILE", "Write the report as JSON.")
    ] = None,
    junit: Annotated[Path | None, _option("--junit", "FILE", "Write it as JUnit XML.")] = None,
    html: Annotated[Path | None, _option("--html", "FILE", "Write it as one HTML page.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that is not an earlier report.")
    ] = False,
    source: Annotated[
        list[Path] | None, _option("--source", "PATH", "More of the target's source, for its hash.")
    ] = None,
    timeout: Annotated[
        float | None,
        _option("--timeout", "S", "When a check counts as hung: 120, or 900 if thorough."),
    ] = None,
    seconds: Annotated[
        float | None,
        _option(
            "--seconds",
            "S",
            "Time for each privacy test: 30, or up to 80 if slow.",
            envvar="PRIVLEARN_SECONDS",
        ),
    ] = None,
    workers: Annotated[int | None, _option("--workers", "N", "Processes; 2 by default.")] = None,
    twin: Annotated[
        str | None, _option("--twin", "ID", "Show how one broken twin is caught.")
    ] = None,
    self_test: Annotated[
        bool, typer.Option("--self-test", help="Try the suite on all broken and correct targets.")
    ] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", help="Print every check and every failure.")
    ] = False,
    list_all: Annotated[bool, typer.Option("--list", help="List the checks.")] = False,
) -> None:
    """Run the conformance suite, by default on privlearn's own implementation."""
    reports = outputs({} if list_all else context.params)
    reports.prepare()

    from privlearn.reports import terminal
    from privlearn.reports.junit import junit_xml
    from proofs_as_tests import runner
    from proofs_as_tests.runner.results import EXIT_STATUS

    if list_all:
        terminal.show_catalogue(twins=self_test)
        return
    settings: dict[str, Any] = {"only": only or (), "profile": profile, "seed": seed}
    settings |= {"timeout": timeout, "seconds": seconds, "workers": workers}
    if self_test:
        if any((impl, program, twin, junit, html, source)):
            raise InputError(
                "--self-test has its own targets, and writes only --json. Give it alone."
            )
        tried = runner.self_test(**settings)
        terminal.show_self_test(tried)
        reports.write_json(tried)
        raise typer.Exit(EXIT_STATUS[tried.verdict])
    found = runner.verify(impl, command=program, twin=twin, sources=source or (), **settings)
    try:
        reports.write_json(found)
        reports.write("junit", lambda: junit_xml(found))
        if html is not None:
            from privlearn.reports.page import html_page

            reports.write("html", lambda: html_page(found))
    finally:
        terminal.show_report(found, verbose=verbose)
    raise typer.Exit(EXIT_STATUS[found.verdict])

"""`privlearn verify`: run the conformance suite."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from privlearn.options import flag, option
from privlearn.reports import kinds
from privlearn.reports.destinations import Destinations
from privlearn.target_files import command_files, target_files
from spec.errors import InputError


def outputs(given: Mapping[str, Any]) -> Destinations:
    """The reports that these options ask for."""
    code = chain(target_files(given.get("impl")), command_files(given.get("program")))
    code = chain(code, target_files(given.get("checks")), given.get("source") or ())
    return Destinations(given, kinds.VERIFY, code)


def command(
    context: typer.Context,
    impl: Annotated[
        str | None, option("TARGET", "Python parts: file.py, file.py:name or module:name.")
    ] = None,
    program: Annotated[
        str | None, option("CMD", "A program that speaks the JSON-lines protocol.", "--command")
    ] = None,
    checks: Annotated[
        str | None, option("FILE.py", "Also run the statements, checks and twins of your own file.")
    ] = None,
    only: Annotated[
        list[str] | None, option("ID", "A check, statement, part or that file; may be repeated.")
    ] = None,
    profile: Annotated[str, option("NAME", "quick (the default) or thorough.")] = "quick",
    seed: Annotated[int, option("N", "Fixes the cases; 0 by default.")] = 0,
    json_file: Annotated[Path | None, option("FILE", "Write the report as JSON.", "--json")] = None,
    junit: Annotated[Path | None, option("FILE", "Write it as JUnit XML.")] = None,
    html: Annotated[Path | None, option("FILE", "Write it as one HTML page.")] = None,
    force: Annotated[
        bool, flag("--force", "Replace a file that is not an earlier report.")
    ] = False,
    source: Annotated[
        list[Path] | None, option("PATH", "More of the target's source, for its hash.")
    ] = None,
    timeout: Annotated[
        float | None, option("S", "When a check counts as hung: 120, or 900 if thorough.")
    ] = None,
    samples: Annotated[
        int | None,
        option("N", "Calls for each privacy test: 100,000.", envvar="PRIVLEARN_SAMPLES"),
    ] = None,
    seconds: Annotated[
        float | None, option("S", "A cap on each privacy test: 120.", envvar="PRIVLEARN_SECONDS")
    ] = None,
    min_power: Annotated[
        float | None, option("C", "The weakest pass to accept where the noise cannot be traced.")
    ] = None,
    workers: Annotated[int | None, option("N", "Processes; 2 by default.")] = None,
    twin: Annotated[str | None, option("ID", "Show how one broken twin is caught.")] = None,
    self_test: Annotated[
        bool, flag("--self-test", "Try the suite on all broken and correct targets.")
    ] = False,
    verbose: Annotated[bool, flag("--verbose", "Print every check and every failure.")] = False,
    list_all: Annotated[bool, flag("--list", "List the checks.")] = False,
) -> None:
    """Run the conformance suite, by default on privlearn's own implementation."""
    reports = outputs({} if list_all else context.params)
    reports.prepare()

    from privlearn.reports import terminal
    from privlearn.reports.junit import junit_xml
    from proofs_as_tests import runner
    from proofs_as_tests.runner.results import EXIT_STATUS

    if list_all:
        terminal.show_catalogue(checks, twins=self_test)
        return
    settings: dict[str, Any] = {
        "only": only or (),
        "profile": profile,
        "seed": seed,
        "checks": checks,
        "min_power": min_power,
    }
    settings |= {"timeout": timeout, "samples": samples, "seconds": seconds, "workers": workers}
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

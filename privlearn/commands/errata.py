"""`privlearn errata`: the paper's faults, with their counterexamples run afresh."""

from typing import Annotated

import typer

from privlearn.options import flag


def command(
    markdown: Annotated[bool, flag("--markdown", "Print the errata page.")] = False,
) -> None:
    """List the faults found in the paper, and run the computation behind each."""
    from privlearn.cli import COULD_NOT_FINISH
    from privlearn.reports import statement_text
    from spec.errata import ERRATA

    if markdown:
        print(*statement_text.errata_page(), sep="\n")
        return
    results = []
    for erratum in ERRATA:
        shown = erratum.demonstrate() if erratum.demonstrate else None
        results += [shown.stands] if shown else []
        print(statement_text.erratum_text(erratum, shown), end="\n\n")
    print(
        f"{len(ERRATA)} errata. Of the {len(results)} that can be computed, {sum(results)} stand."
    )
    if not all(results):
        raise typer.Exit(COULD_NOT_FINISH)

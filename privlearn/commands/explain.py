"""`privlearn explain`: one statement, or the list of them."""

from typing import Annotated

import typer


def command(
    key: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Such as 4.3, lemma-4.3 or agreement.")
    ] = None,
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print the paper-to-code page instead.")
    ] = False,
) -> None:
    """Show a statement with its formulas, code and evidence. With no ID, list them all."""
    from privlearn.reports import explaining
    from spec import registry

    if markdown:
        print(explaining.paper_to_code())
    elif key is None:
        print(*(f"{s.id:24} {s.name}" for s in registry.statements().values()), sep="\n")
    else:
        print(explaining.statement_text(registry.statement(key)))

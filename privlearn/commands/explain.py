"""`privlearn explain`: one statement, or the list of them."""

from pathlib import Path
from typing import Annotated

import typer

from privlearn.options import flag, option


def command(
    key: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Such as 4.3, lemma-4.3 or agreement.")
    ] = None,
    markdown: Annotated[bool, flag("--markdown", "Print the paper-to-code page instead.")] = False,
    proof: Annotated[
        bool, flag("--proof", "Print its proof graph, and all that it assumes.")
    ] = False,
    constants: Annotated[
        str | None,
        typer.Option(help="For the proof: paper, printed, sharp, or gaussian (sharp with δ > 0)."),
    ] = None,
    smtlib: Annotated[
        Path | None, option("FOLDER", "Write each step of the proof there as SMT-LIB.")
    ] = None,
    force: Annotated[bool, flag("--force", "Replace a file that is not an earlier step.")] = False,
) -> None:
    """Show a statement with its formulas, code and evidence. With no ID, list them all."""
    from privlearn.reports import statement_text
    from spec import registry
    from spec.errors import InputError

    if proof or smtlib or constants:
        if key is None or markdown:
            raise InputError("Name one statement for its proof: explain theorem-3.9 --proof.")
        _show_proof(registry.statement(key).id, constants, smtlib, force)
    elif markdown:
        print(statement_text.paper_to_code())
    elif key is None:
        print(*(f"{s.id:24} {s.name}" for s in registry.statements().values()), sep="\n")
    else:
        print(statement_text.statement_text(registry.statement(key)))


def _show_proof(statement: str, constants: str | None, folder: Path | None, force: bool) -> None:
    from privlearn.reports import proof_text
    from spec.proof import proof_of

    graph = proof_of(statement, constants)
    if folder is None:
        print(*proof_text.proof_text(statement, constants, graph), sep="\n\n")
    else:
        written = proof_text.write_smtlib(graph, folder, force=force)
        print(f"Wrote {written} scripts to {folder}. A solver should answer unsat to each.")

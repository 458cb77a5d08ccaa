"""`privlearn bounds`: the reduction's parameters, in numbers or as formulas."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from impl.releases.output import check_destination, write_atomically
from privlearn.options import flag, loaded, option
from privlearn.reports.kinds import PLOT
from spec.errors import InputError

if TYPE_CHECKING:
    from spec.bounds import Bounds

_EXIT_STATUS = {"proved": 0, "counterexample": 1, "undecided": 2}
# Every other option is an argument of `bounds`.
_OUTPUT = ("steps", "latex", "as_json", "compare", "plot", "force", "candidate", "assume")


def command(
    context: typer.Context,
    alpha: Annotated[str | None, option("A", "The error of an answer.")] = None,
    beta: Annotated[str | None, option("B", "The chance that the run fails.")] = None,
    gamma: Annotated[str | None, option("G", "The mass that may be beyond alpha.")] = None,
    epsilon: Annotated[str | None, option("E", "The privacy budget.")] = None,
    delta: Annotated[str, option("D", "0 by default; write delta to leave it symbolic.")] = "0",
    queries: Annotated[str | None, option("N", "|Q|, or your class as file.py:name.")] = None,
    base_samples: Annotated[
        str | None, option("N", "A number, or your learner's bound in n, gamma and beta.")
    ] = None,
    access: Annotated[str | None, option("KIND", "sampling or evaluation.")] = None,
    constants: Annotated[str, option("NAME", "paper (the default) or sharp.")] = "paper",
    query_class: Annotated[
        str | None, option("NAME", "conjunctions, general, parities or circuits.")
    ] = None,
    columns: Annotated[str | None, option("D", "The columns d of the class.")] = None,
    way: Annotated[str | None, option("K", "At most K columns in a conjunction; else all.")] = None,
    depth: Annotated[str | None, option("L", "The depth of a circuit.")] = None,
    learner: Annotated[
        str | None,
        option("NAME", "Whose bound: implemented, explicit, exhaustive, paper or file.py:name."),
    ] = None,
    rows: Annotated[
        str | None, option("N", "Solve for the one of alpha, beta, gamma and epsilon left out.")
    ] = None,
    steps: Annotated[bool, flag("--steps", "Show each formula and its reason.")] = False,
    latex: Annotated[bool, flag("--latex", "Print LaTeX.")] = False,
    as_json: Annotated[bool, flag("--json", "Print JSON.")] = False,
    compare: Annotated[bool, flag("--compare", "Add the rows that other algorithms need.")] = False,
    plot: Annotated[
        Path | None, option("FILE", "Draw the rows of all of them, as .pdf, .svg or .png.")
    ] = None,
    force: Annotated[bool, flag("--force", "Replace a file that is not an earlier plot.")] = False,
    candidate: Annotated[
        str | None, option("FORMULA", "Are this many rows always enough? It may use C or O(...).")
    ] = None,
    assume: Annotated[
        list[str] | None, option("LIMIT", "For --candidate, such as d>=2 or gamma<=alpha.")
    ] = None,
) -> None:
    """The reduction's parameters. Each value may be a formula, and one left out stays symbolic."""
    from spec.bounds import bounds

    if as_json and (latex or steps):
        raise InputError("--json prints JSON alone. Leave out --latex and --steps.")
    if assume and candidate is None:
        raise InputError("--assume limits the range of a candidate. Give --candidate too.")
    if plot is not None and plot.suffix.lower() not in (".pdf", ".svg", ".png"):
        raise InputError(f"{plot} is no kind of plot. End it in .pdf, .svg or .png.")
    if plot is not None:
        check_destination(plot, force=force, kind=PLOT)
    given = {name: text for name, text in context.params.items() if name not in _OUTPUT}
    given |= {name: loaded(given[name]) for name in ("queries", "query_class", "learner")}
    found = bounds(**given)
    notes, status = {}, 0
    if plot is not None:
        notes["comparison"] = _draw(found, plot, force)
    if candidate is not None:
        judged = found.judge(candidate, assume or ())
        notes["candidate"] = repr(judged)
        status = _EXIT_STATUS[judged.outcome]
    if as_json:
        print(json.dumps(found.to_json(compare=compare) | notes, indent=1))
    else:
        rivals = ["", found.alternatives()] if compare else []
        # A figure leaves a parameter open, and the formulas in it would bury the verdict.
        is_brief = plot and not (steps or latex or isinstance(found["min_rows"], int))
        lines = [] if is_brief else _lines(found, steps=steps, latex=latex)
        print(*lines, *rivals, *notes.values(), sep="\n")
    raise typer.Exit(status)


def _lines(found: "Bounds", *, steps: bool, latex: bool) -> list[str]:
    from spec.bounds.result import to_latex

    lines = []
    for step in found.steps:
        if latex:
            formula = f"{to_latex(step.formula)} \\;\\to\\; " if steps and step.formula else ""
            value = found.latex(step.name, alone=True)
            lines.append(f"{to_latex(step.symbol)} = {formula}{value} \\\\")
            continue
        lines.append(step.line)
        if steps:
            formula = "" if step.formula is None else f" = {step.formula}"
            lines += [f"    {step.symbol}{formula}", f"    {step.reason} ({step.statement})"]
    return [*lines, found.latex()] if latex and found.order != 1 else lines


def _draw(found: "Bounds", path: Path, force: bool) -> str:
    from privlearn.reports.plots import comparison_plot

    comparison = found.compare(curve=True)
    write_atomically(
        path, comparison_plot(comparison, path.suffix.lower()[1:]), force=force, kind=PLOT
    )
    print(f"Wrote {path}.", file=sys.stderr)
    return comparison.verdict

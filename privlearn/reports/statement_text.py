"""Statements and errata as text for a terminal, and as the two generated pages of the docs."""

import importlib
import pkgutil
import textwrap
from collections.abc import Iterator
from pathlib import Path

from proofs_as_tests import catalogue
from spec.errata import ERRATA, Erratum, Kind, Shown
from spec.registry import statements
from spec.statement import SIDE_CONDITIONS, Evidence, Statement

_WIDTH = 100


def statement_text(statement: Statement) -> str:
    """One statement with its formulas, its code and the evidence that `verify` gathers for it."""
    rows = [("given", hypothesis) for hypothesis in statement.hypotheses]
    rows += [("then", statement.conclusion)]
    rows += [("formula", f"{label}: {formula}") for label, formula in statement.formulas.items()]
    rows += [("mended", statement.mended), ("assumed", statement.assumed)]
    rows += [("code", ", ".join(statement.code))]
    rows += [("errata", ", ".join(e.id for e in ERRATA if statement.id in e.statements))]
    for check in catalogue.checks().values():
        if check.statement == statement.id:
            twins = sum(twin.check == check.id for twin in catalogue.twins().values())
            rows.append((check.grade, f"{check.id}: {check.title}. Broken twins: {twins}."))
    rows.append(("run", f"privlearn verify --only {statement.id}"))
    origin = " (beyond the paper)" if statement.beyond_paper else ""
    return labelled_rows(f"{statement.id}: {statement.name}{origin}", rows)


def erratum_text(erratum: Erratum, shown: Shown | None) -> str:
    """One erratum, with what its demonstration gave."""
    title = f"{erratum.id}: {erratum.kind} ({', '.join(erratum.statements)})"
    return labelled_rows(title, _parts(erratum, shown))


def paper_to_code() -> str:
    """The page docs/paper-to-code.md."""
    lines = [
        "# From the paper to the code",
        "",
        "Written by `privlearn explain --markdown` from the registry.",
        "`privlearn explain ID` shows one statement in full.",
        "The evidence is the grades of its checks: `proved` only where the conclusion itself is.",
    ]
    for title, beyond in (("In the paper", False), ("Beyond the paper", True)):
        lines += ["", f"## {title}", "", "| statement | name | code | evidence | note |"]
        lines += ["|---|---|---|---|---|"]
        lines += [_row(s) for s in statements().values() if s.beyond_paper == beyond]
    return "\n".join(lines)


def errata_page() -> Iterator[str]:
    """The page docs/errata.md."""
    yield "# Errata\n"
    yield _wrapped(
        "The faults we have found in Hardt, Rothblum and Servedio's paper. Most are small, and "
        "none is known to break a main result once it is mended. `privlearn errata` runs the "
        "computations, and `privlearn errata --markdown` writes this page."
    )
    for kind in Kind:
        yield f"\n## {kind.capitalize()}"
        for erratum in (erratum for erratum in ERRATA if erratum.kind is kind):
            yield f"\n### {erratum.id} ({', '.join(erratum.statements)})\n"
            for label, text in _parts(
                erratum, erratum.demonstrate() if erratum.demonstrate else None
            ):
                escaped = text.replace("*", "\\*")
                yield _wrapped(f"**{label.capitalize()}.** {escaped}", "- ", "  ")


def _parts(erratum: Erratum, shown: Shown | None) -> list[tuple[str, str]]:
    if shown is None:
        evidence = "evidence", "By reading; there is nothing to compute."
    else:
        evidence = "computed" if shown.stands else "NOT CONFIRMED", shown.text
    return [
        ("printed", erratum.printed),
        evidence,
        ("mended", erratum.mended),
        ("affects", erratum.affects),
    ]


def _row(statement: Statement) -> str:
    grades = {c.grade for c in catalogue.checks().values() if c.statement == statement.id}
    proof = Evidence.PROVED if Evidence.PROVED in grades else SIDE_CONDITIONS
    shown = (proof, *(grade for grade in Evidence if grade is not Evidence.PROVED))
    notes = {"mended": statement.mended, "part assumed": statement.assumed}
    cells = (
        statement.id,
        statement.name,
        ", ".join(map(_link, statement.code)),
        ", ".join(grade for grade in shown if grade in grades),
        ", ".join(note for note, text in notes.items() if text),
    )
    return f"| {' | '.join(cells)} |"


def _link(name: str) -> str:
    """A link from docs/ to the file that holds a dotted name. It fails if there is no such name."""
    package = Path(importlib.import_module(name.partition(".")[0]).__path__[0]).parent
    parts, held = name.split("."), pkgutil.resolve_name(name)
    while not any((found := path).is_file() for path in _files(package.joinpath(*parts))):
        parts.pop()
    return f"[`{getattr(held, '__name__', name)}`](../{found.relative_to(package).as_posix()})"


def _files(module: Path) -> tuple[Path, Path]:
    return module.with_suffix(".py"), module / "__init__.py"


def labelled_rows(title: str, rows: list[tuple[str, str]]) -> str:
    """A title, and below it each text that is not empty beside its label."""
    width = max(12, *(len(label) for label, _ in rows))
    lines = (
        _wrapped(text, f"  {label:{width}} ", " " * (width + 3)) for label, text in rows if text
    )
    return "\n".join([title, *lines])


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )

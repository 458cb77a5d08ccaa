"""Reports as text. Nothing is read as markup, and no line is cut or folded."""

from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console
from rich.text import Text

from proofs_as_tests import catalogue
from proofs_as_tests.runner import Outcome, Report, Result, SelfTest, sentences

_STYLES = {
    Outcome.PASSED: "green",
    Outcome.VIOLATED: "bold red",
    Outcome.UNSUPPORTED: "yellow",
    Outcome.ERROR: "bold magenta",
    Outcome.INCONCLUSIVE: "bold yellow",
}


def console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def show_progress(done: int, total: int, result: Result) -> None:
    """One line for each check on standard error; on a terminal, one line that is overwritten."""
    out = console(stderr=True)
    line = f"[{done}/{total}] {result.id}: {sentences.OUTCOMES[result.outcome]}"
    if out.is_terminal and not out.is_dumb_terminal:
        out.file.write(f"\r\x1b[K{line[: out.width - 1] if done < total else ''}")
        out.file.flush()
    else:
        out.print(line)


def show_report(report: Report) -> None:
    """The first screen, the header, a row for each check of a part on offer, and each failure."""
    out = console()
    verdict = Text(sentences.headline(report), _STYLES[report.verdict]) + Text(
        f". {sentences.tally(report)}.", "none"
    )
    out.print(verdict)
    out.print(sentences.first_screen(report).partition("\n")[2])
    out.print()
    _labelled(out, sentences.facts(report))
    out.print()
    rows = [
        (r.statement, r.id, r.part or "-", sentences.grade(r), f"{r.cases:,}", _outcome(r))
        for r in sentences.applicable(report)
    ]
    _table(out, ("statement", "check", "part", "evidence", "cases", "outcome"), rows)
    _failures(out, report.checks)
    out.print()
    out.print(verdict)


def show_self_test(test: SelfTest) -> None:
    """Which check catches which twin, and how the correct targets fared."""
    out = console()
    rows = [
        (t.id, t.result.id, Text("caught", "green") if t.caught else Text("MISSED", "red"), t.fault)
        for t in test.twins
    ]
    _table(out, ("broken twin", "check", "outcome", "fault"), rows)
    for twin in test.twins:
        if not twin.caught:
            outcome = sentences.OUTCOMES[twin.result.outcome]
            out.print(f"\n{twin.id} was not caught: {outcome}. {twin.result.reason}")
            out.print(f"  replay  {twin.result.replay}")
    out.print()
    for report in test.correct:
        out.print(f"{report.target.name}: {sentences.headline(report)}. {sentences.tally(report)}.")
        _failures(out, report.checks)
    for check in test.without_twin:
        out.print(f"{check} has no broken twin.")
    groups = {
        "broken implementations of a part": [t for t in test.twins if t.result.part],
        "falsified statements and constructions": [t for t in test.twins if not t.result.part],
    }
    for label, twins in groups.items():
        out.print(f"Caught {sum(twin.caught for twin in twins)} of {len(twins)} {label}.")
    out.print("See any twin's witness with: privlearn verify --twin ID")
    passed = test.verdict is Outcome.PASSED
    out.print(Text(f"The self-test {'passed' if passed else 'failed'}.", _STYLES[test.verdict]))


def show_catalogue(*, twins: bool) -> None:
    """Every check, or else every twin."""
    if twins:
        listed = [(twin.id, twin.check, twin.fault) for twin in catalogue.twins().values()]
        _table(console(), ("broken twin", "check", "fault"), listed)
        return
    checks = catalogue.checks().values()
    rows = [(c.statement, c.id, c.part or "-", c.grade, c.title) for c in checks]
    _table(console(), ("statement", "check", "part", "evidence", "what it checks"), rows)


def _outcome(result: Result) -> Text:
    return Text(sentences.OUTCOMES[result.outcome], _STYLES[result.outcome])


def _failures(out: Console, results: Iterable[Result]) -> None:
    """Each violation, and each cause of errors once."""
    causes: dict[str, list[Result]] = {}
    for result in results:
        if result.outcome is Outcome.ERROR:
            causes.setdefault(result.reason, []).append(result)
        elif result.outcome is Outcome.VIOLATED:
            _failure(out, result, result.title)
    for first, *others in causes.values():
        also = f"and {sentences.counted(len(others), 'more check')}" if others else first.title
        _failure(out, first, also)


def _failure(out: Console, result: Result, remark: str) -> None:
    out.print()
    out.print(Text.assemble(_outcome(result), f": {result.id} ({result.statement}), {remark}"))
    _labelled(out, sentences.details(result), indent="  ")


def _labelled(out: Console, lines: Mapping[str, str], indent: str = "") -> None:
    width = max(map(len, lines))
    for label, text in lines.items():
        out.print(Text.assemble((f"{indent}{label:{width}}  ", "dim"), text))


def _table(out: Console, heads: Sequence[str], rows: Sequence[Sequence[str | Text]]) -> None:
    widths = [max(len(row[i]) for row in (heads, *rows)) for i in range(len(heads))]
    for row in (heads, *rows):
        line = Text(style="bold" if row is heads else "")
        for head, cell, width in zip(heads, row, widths, strict=True):
            gap = " " * (width - len(cell))
            line.append_text(
                Text.assemble(*((gap, cell) if head == "cases" else (cell, gap)), "  ")
            )
        line.rstrip()
        out.print(line)

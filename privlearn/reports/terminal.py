"""Reports on a terminal. Nothing is read as markup, and no line is cut or folded."""

from rich.console import Console
from rich.text import Text

from proofs_as_tests import catalogue
from proofs_as_tests.runner import Outcome, Report, SelfTest, screen, sentences

_STYLES = {
    Outcome.PASSED: "green",
    Outcome.VIOLATED: "bold red",
    Outcome.UNSUPPORTED: "yellow",
    Outcome.ERROR: "bold magenta",
    Outcome.INCONCLUSIVE: "bold yellow",
}


def show_report(report: Report, *, verbose: bool) -> None:
    """The first screen, or else the whole report."""
    _show(screen.whole_report(report) if verbose else screen.first_screen(report), report.verdict)


def show_self_test(test: SelfTest) -> None:
    """Which check catches which twin, and how the correct targets fared."""
    rows = [(t.id, t.result.id, "caught" if t.caught else "MISSED", t.fault) for t in test.twins]
    lines = screen.table([("broken twin", "check", "outcome", "fault"), *rows])
    for twin in test.twins:
        if not twin.caught:
            outcome = sentences.OUTCOMES[twin.result.outcome]
            lines += ["", f"{twin.id} was not caught: {outcome}. {twin.result.reason}"]
            lines.append(f"  replay  {twin.result.replay}")
    lines.append("")
    for report in test.correct:
        lines.append(f"{report.target.name}: {sentences.verdict(report)}")
        lines += [line for failure in screen.failures(report.checks).values() for line in failure]
    lines += [f"{check} has no broken twin." for check in test.without_twin]
    groups = {
        "broken implementations of a part": [t for t in test.twins if t.result.part],
        "falsified statements and constructions": [t for t in test.twins if not t.result.part],
    }
    for label, twins in groups.items():
        lines.append(f"Caught {sum(twin.caught for twin in twins)} of {len(twins)} {label}.")
    lines.append("See any twin's witness with: privlearn verify --twin ID")
    lines.append(f"The self-test {'passed' if test.verdict is Outcome.PASSED else 'failed'}.")
    _show("\n".join(lines), test.verdict)


def show_catalogue(file: str | None, *, twins: bool) -> None:
    """Every check, or else every twin."""
    rows: list[tuple[str, ...]]
    if twins:
        rows = [("broken twin", "check", "fault")]
        rows += [(twin.id, twin.check, twin.fault) for twin in catalogue.twins(file).values()]
    else:
        checks = catalogue.checks(file).values()
        rows = [("statement", "check", "part", "evidence", "what it checks")]
        rows += [(c.statement, c.id, c.part or "-", c.grade, c.title) for c in checks]
    print("\n".join(screen.table(rows)))


def _show(report: str, verdict: Outcome) -> None:
    """Colour each outcome that begins or ends a line, and the last line as the verdict."""
    body, _, last = report.rpartition("\n")
    text = Text(body)
    for outcome, word in sentences.OUTCOMES.items():
        text.highlight_regex(rf"(?m)^{word}(?=:)|(?<=  ){word}$", _STYLES[outcome])
    Console(soft_wrap=True).print(text, Text(last, _STYLES[verdict]), sep="\n")

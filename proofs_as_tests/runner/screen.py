"""A report as plain text: one screen that ends in the verdict, or the whole of it."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice

from proofs_as_tests.runner import sentences
from proofs_as_tests.runner.results import Outcome, Report, Result
from proofs_as_tests.targets.plain import printable

MOST_ROWS = 60
"""With the lines of progress and those of `make`, a run prints at most 70."""
COLUMNS = 100
"""No line is folded, but a longer one counts as the rows that it fills at this width."""
FEW_CHECKS = 8
"""A run of so few also lists them."""
_MOST_NAMED = 12
_LABEL_WIDTH = len("Not offered")


class ShownReport(Report):
    """A report that displays as its first screen, at the prompt and in a notebook."""

    def __repr__(self) -> str:
        return first_screen(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre>'


def first_screen(report: Report) -> str:
    """The verdict and what qualifies it, with as many failures as there is room for.

    Every list keeps its first entry, and says how many of the others it leaves out.
    """
    failed = failures(report.checks)
    for most in range(MOST_ROWS, 0, -1):
        lines = _screen(report, failed, most)
        if sum(max(1, math.ceil(len(line) / COLUMNS)) for line in lines) <= MOST_ROWS:
            break
    return "\n".join(lines)


def whole_report(report: Report) -> str:
    """Also the header, a row for each check of a part on offer, and every failure."""
    lines = [sentences.verdict(report), "", *_labelled(sentences.overview(report))]
    lines += ["", *table(sentences.facts(report).items())]
    lines += ["", *_check_table(sentences.applicable(report))]
    lines += chain.from_iterable(failures(report.checks).values())
    return "\n".join([*lines, "", *sentences.caveats(report), sentences.verdict(report)])


def failures(results: Sequence[Result]) -> dict[str, list[str]]:
    """The lines of each violation, and then of each cause of errors, by the id of a check."""
    blocks = {r.id: _failure(r, r.title) for r in results if r.outcome is Outcome.VIOLATED}
    for r in results:
        if r.trace and r.is_stopped:
            blocks[r.id] = ["", f"stopped: {r.id}, {r.trace.summary}"]
            blocks[r.id] += [f"  {printable(row)}" for row in [*r.trace.sheet()[:8], r.replay]]
    causes: dict[str, list[Result]] = {}
    for result in results:
        if result.outcome is Outcome.ERROR:
            causes.setdefault(result.reason, []).append(result)
    for first, *others in causes.values():
        also = f"and {sentences.counted(len(others), 'more check')}" if others else first.title
        blocks[first.id] = _failure(first, also)
    return blocks


def table(rows: Iterable[Sequence[str]]) -> list[str]:
    """Rows of cells in aligned columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _screen(report: Report, failed: Mapping[str, list[str]], most: int) -> list[str]:
    """The first screen with at most `most` entries in a list, and fewer where they are long."""
    overview, fewer = {"Target": [sentences.settings(report)]}, math.ceil(most / 3)
    for label, texts in sentences.overview(report).items():
        if label not in ("Violated", "Unfinished"):
            overview[label] = texts[: fewer if label == "Covered" else most]
            if left_out := len(texts) - len(overview[label]):
                overview[label].append(f"and {left_out} more, which --verbose shows")
    lines = [sentences.verdict(report), "", *_labelled(overview)]
    if 0 < len(results := sentences.applicable(report)) <= FEW_CHECKS:
        lines += ["", *_check_table(results)]
    lines += chain.from_iterable(islice(failed.values(), fewer))
    if others := list(failed)[fewer:]:
        rest = f" and {len(others) - _MOST_NAMED} more" if others[_MOST_NAMED:] else ""
        lines += ["", f"Also failed: {', '.join(others[:_MOST_NAMED])}{rest}."]
        lines.append("--verbose shows every failure, and --only ID shows one.")
    return [*lines, "", *sentences.caveats(report), sentences.verdict(report)]


def _labelled(lists: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{'' if place else label:{_LABEL_WIDTH}}  {text}"
        for label, texts in lists.items()
        for place, text in enumerate(texts)
    ]


def _check_table(results: Sequence[Result]) -> list[str]:
    rows = [("statement", "check", "part", "evidence", "cases", "outcome")]
    for r in results:
        outcome = sentences.OUTCOMES[r.outcome]
        rows.append((r.statement, r.id, r.part or "-", r.grade, f"{r.cases:,}", outcome))
    return table(rows)


def _failure(result: Result, remark: str) -> list[str]:
    heading = f"{sentences.OUTCOMES[result.outcome]}: {result.id} ({result.statement}), {remark}"
    return ["", heading, *(f"  {row}" for row in table(sentences.details(result).items()))]

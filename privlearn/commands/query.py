"""`privlearn query`: answer from a release file."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, takewhile
from pathlib import Path
from typing import Annotated

import typer

from privlearn import streams
from privlearn.options import flag, option
from spec.errors import InputError


def command(
    release: Annotated[Path, typer.Argument(metavar="RELEASE", help="A release file.")],
    queries: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[QUERY]...",
            help="Such as 'smoker & !insured', 'pet=cat|dog given age>=18' or 'mean(age)'.",
        ),
    ] = None,
    everything: Annotated[bool, flag("--all", "Answer every query of the release.")] = False,
    file: Annotated[
        Path | None, option("FILE", "Queries, one to a line; - is standard input.")
    ] = None,
    table: Annotated[
        list[str] | None,
        option(
            "COLUMNS",
            "The table of these columns: 'sex,age', or --table for each. "
            "It is a cross-table at a terminal, and otherwise CSV.",
        ),
    ] = None,
    sample: Annotated[
        int | None, option("N", "Draw N synthetic rows, or give the N that the release holds.")
    ] = None,
    counts: Annotated[
        bool, flag("--counts", "Give whole counts with intervals, and not shares.")
    ] = False,
    each: Annotated[
        bool, flag("--each", "Give narrower intervals, which each hold with 95% confidence.")
    ] = False,
    values: Annotated[
        bool, flag("--values", "In synthetic rows: numbers, dates and gaps, and not labels.")
    ] = False,
    guess: Annotated[
        bool, flag("--guess", "Also answer, with no bound, what the release does not cover.")
    ] = False,
    out: Annotated[
        Path | None, option("FILE", "Write the CSV here, not to standard output.")
    ] = None,
    force: Annotated[bool, flag("--force", "Replace an existing --out.")] = False,
) -> None:
    """Answer queries from a release, as CSV. This costs no privacy."""
    from impl.releases.asking.answerers import Answer, Statistic
    from impl.releases.asking.counts import Count
    from impl.releases.asking.intervals import Estimate
    from impl.releases.asking.synthetic import holds
    from impl.releases.output import check_destination, write_atomically
    from impl.releases.query_csv import HEADER, as_text, csv_pieces, read_queries
    from impl.releases.release import Release
    from impl.releases.summaries import counting, coverage, each_coverage
    from privlearn.reports.release_text import print_lines

    if [everything, bool(queries or file), bool(table), sample is not None].count(True) != 1:
        raise InputError("Say what to answer: queries or --file, --all, --table, or --sample.")
    if (counts or each) and sample is not None:
        raise InputError(
            "Synthetic rows have no counts or intervals. Leave out --counts and --each."
        )
    if values and sample is None:
        raise InputError("--values is for synthetic rows. Add --sample N, or leave it out.")
    if out is not None:
        check_destination(out, force=force, inputs=[release, file])
    opened = Release.load(release)
    if opened.warning:
        print(opened.warning, file=sys.stderr)

    def as_csv(some: Iterable[Answer]) -> Iterable[str]:
        if counts:
            return csv_pieces(Count._fields, (opened.as_count(a, each=each) for a in some))
        if each:
            return csv_pieces(Estimate._fields, map(opened.as_estimate, some))
        return csv_pieces(HEADER, (answer[:2] for answer in some))

    known = [attribute.name for attribute in opened.domain.attributes]
    answers: Sequence[Answer] = ()
    if everything and (counts or each):
        pieces, terms = as_csv(opened.all_answers(guess=guess)), 1
    elif everything:  # There may be millions, so no `Answer` is made for each.
        blocks = opened.answerer(guess=guess).listing()
        pairs = (zip(texts, shares.tolist(), strict=True) for texts, shares in blocks)
        pieces, terms = csv_pieces(HEADER, chain.from_iterable(pairs)), 1
    elif sample is not None:
        pieces, terms = csv_pieces(known, as_text(opened.draw(sample, values=values))), 0
    elif table:
        names = [name for text in table for name in ([text] if text in known else text.split(","))]
        cells = opened.table(names, each=each, guess=guess)
        answers = cells.answers[:1]
        header, *lines = cells.listed(counts=counts)
        pieces, terms = csv_pieces(header, as_text(lines)), max(a.terms for a in cells.answers)
        if out is None and sys.stdout.isatty():
            pieces = [cells.text(counts=counts, width=shutil.get_terminal_size().columns), "\n\n"]
    else:
        filed = read_queries(file, partial(opened.check, guess=guess)) if file else []
        answers = opened.answers([*(queries or []), *filed], guess=guess)
        pieces = as_csv(answers)
        terms = max(answer.terms for answer in answers)
    if out is None:
        sys.stdout.writelines(takewhile(lambda _: streams.has_reader(), pieces))
    else:
        write_atomically(out, pieces, force=force)
    sys.stdout.flush()
    synthetic = "These rows are synthetic. The certificate covers the answers, and not a sample."
    if sample is not None and holds(opened.synopsis, sample):
        synthetic = f"These are the synthetic rows that the release holds. {coverage(opened)}"
    if streams.has_reader():
        if outside := [answer.query for answer in answers if opened.is_outside(answer)]:
            named = (
                "this table" if table else "; ".join(outside[:10]) + "; ..." * bool(outside[10:])
            )
            print_lines(f"Warning: the certificate does not cover {named}.", sys.stderr)
        statistics = [isinstance(answer, Statistic) for answer in answers]
        if sample is not None or each:
            print_lines(each_coverage(opened) if each else synthetic, sys.stderr)
        elif not (statistics and all(statistics)):
            print_lines(coverage(opened, terms), sys.stderr)
        if any(statistics) and not each:
            print_lines("A rate, mean, sum or median has a bound only with --each.", sys.stderr)
        if counts and not each:
            print_lines(counting(opened), sys.stderr)

"""`privlearn release`: from a private table to a release file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from privlearn import options
from privlearn.options import flag, option

_MOST_NAMES = 200
_OF_ANY_RUN = "epsilon delta beta way marginals synthetic_rows method allow_draft ledger"
_OF_THE_REDUCTION = "plan alpha gamma constants"


def command(
    context: typer.Context,
    epsilon: options.EpsilonOption,
    table: Annotated[
        Path | None, typer.Argument(metavar="TABLE", help="The private table.")
    ] = None,
    out: Annotated[Path | None, option("FILE", "The release file to write.")] = None,
    way: options.WayOption = None,
    marginals: options.MarginalsOption = None,
    delta: options.DeltaOption = "0",
    schema: options.SchemaOption = None,
    allow_draft: options.AllowDraftOption = False,
    method: Annotated[
        str,
        option(
            "NAME",
            "auto (the default), adaptive, denoised, parities or independent; or the paper's "
            "reduction: privlearn or boosted.",
        ),
    ] = "auto",
    synthetic_rows: Annotated[
        int | None, option("N", "Fix N synthetic rows first, and certify those very rows.")
    ] = None,
    beta: options.BetaOption = "0.05",
    ledger: options.LedgerOption = None,
    seed: options.SeedOption = None,
    force: Annotated[bool, flag("--force", "Replace existing files.")] = False,
    html: Annotated[Path | None, option("FILE", "Write the page of `privlearn show` too.")] = None,
    title: options.TitleOption = None,
    source: options.SourceOption = None,
    dry_run: Annotated[
        bool, flag("--dry-run", "Only estimate the error. Spend and write nothing.")
    ] = False,
    rows: Annotated[
        int | None, option("N", "For a dry run: this many rows. A --schema then needs no table.")
    ] = None,
    queries: Annotated[
        str, option("CLASS", "conjunctions, general, parities, CIRCUIT.json or file.py:name.")
    ] = "conjunctions",
    learner: Annotated[
        str | None,
        option("NAME", "mixture, ptf, rows, low-degree, heavy-rows, sieve, file.py:name."),
    ] = None,
    distribution: Annotated[
        str | None,
        option("G", "uniform, product:P, WEIGHTS.csv, or your own sampler as file.py:name."),
    ] = None,
    plan: Annotated[
        str | None,
        option("NAME", "budgeted measures the error; theorem promises it from a sample bound."),
    ] = None,
    alpha: Annotated[str | None, option("A", "The error that the reduction aims at (0.1).")] = None,
    gamma: Annotated[
        str | None, option("G", "The share of queries that may be beyond alpha (0.1).")
    ] = None,
    constants: Annotated[str | None, option("NAME", "paper or sharp, for a theorem plan.")] = None,
    frequency: options.FrequencyOption = None,
    person: options.PersonOption = None,
    rows_per_person: options.RowsPerPersonOption = None,
    encoding: options.EncodingOption = None,
    delimiter: options.DelimiterOption = None,
    sheet: options.SheetOption = None,
    header_row: options.HeaderRowOption = None,
    stream: options.StreamOption = None,
) -> None:
    """Release a table's counting queries privately, with a bound on their error."""
    import privlearn
    from impl.releases.making.cautions import read_settled
    from impl.releases.making.run_settings import Spending
    from impl.releases.output import check_destination, check_distinct
    from impl.text.spelling import shown
    from privlearn.reports.release_text import print_lines, print_summary, require_page, write_page
    from privlearn.target_files import target_files

    Spending.of(epsilon, delta, beta)  # A bad budget is refused before a large table is read.
    code = {"queries": queries, "learner": learner, "distribution": distribution}
    require_page(html, title, source)
    options.say_balance(ledger)
    reduction = (learner, distribution, alpha, gamma, constants)
    if dry_run and (any(reduction) or queries != "conjunctions" or plan not in (None, "budgeted")):
        raise privlearn.InputError(
            "A dry run has no estimate for the paper's reduction. Leave out its options, or size "
            "it with `privlearn bounds`."
        )
    if not dry_run:
        if table is None or out is None or rows is not None:
            raise privlearn.InputError(
                "A release needs a TABLE and --out FILE, and takes no --rows. Give just those, or "
                "add --dry-run."
            )
        words = filter(None, (marginals, queries, distribution))
        named = [word for word in words if word.lower().endswith((".csv", ".txt", ".json"))]
        own = [file for x in code.values() if options.is_target(x) for file in target_files(x)]
        for path in filter(None, (out, html)):
            check_destination(path, force=force, inputs=[table, schema, ledger, *named, *own])
        check_distinct(filter(None, (out, html)))
    chosen = {name: options.loaded(given) for name, given in code.items()}
    asked = {name: context.params[name] for name in _OF_ANY_RUN.split()}
    if table is None:
        if person is not None or rows_per_person is not None:
            raise privlearn.InputError(
                "--person needs the table. Without one, give the number of people as --rows: the "
                "error is the same as for so many rows."
            )
        estimate = privlearn.dry_run(schema=schema, rows=rows, frequency=frequency, **asked)
        print_lines(estimate.summary, sys.stdout)
        return
    counts = read_settled(table, schema, allow_draft or dry_run, **options.reading(context))
    names = [shown(attribute.name) for attribute in counts.domain.attributes]
    listed = ", ".join(names[:_MOST_NAMES]) + ", ..." * (len(names) > _MOST_NAMES)
    size = f"{counts.size // counts.footing.units:,} {'people in' if person else 'rows of'}"
    print(
        f"Read {size} {len(names):,} columns. The release will publish their names: {listed}.",
        file=sys.stderr,
    )
    if dry_run or out is None:
        print_lines(privlearn.dry_run(counts, rows=rows, **asked).summary, sys.stdout)
        return
    chosen |= {name: context.params[name] for name in _OF_THE_REDUCTION.split()}
    released = privlearn.release(counts, **asked, **chosen, in_memory=False, seed=seed)
    released.save(out, force=force)
    print(f"Wrote the release {out}.", file=sys.stderr)
    print_summary(released, out, has_page=html is not None)
    if html is not None:
        write_page(released, html, title, source, force=force)
    options.say_balance(ledger)

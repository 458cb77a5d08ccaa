"""`dry_run`: the error to expect of a release, from its columns and its number of rows alone."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from impl.counting.source import Footing
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.methods import catalogue, chosen_tables
from impl.queries.domain import Domain
from impl.releases import summaries
from impl.releases.certificate import DEFAULT_BETA, SHARES, certificate_share, margin
from impl.releases.making.arguments import Chosen
from impl.releases.making.cautions import require_small_delta, usual_delta
from impl.releases.making.entry import FOR_MEANS, bounded_columns
from impl.releases.making.ledger import charge
from impl.releases.making.request import Request
from impl.releases.making.run_settings import Spending
from impl.releases.output import StrPath
from impl.releases.summaries import REMEDY, TOO_WIDE, bound, in_units
from impl.releases.terms import Privacy
from impl.tables.schema import load_schema
from spec.errors import InputError
from spec.exact import Number, whole


@dataclass(frozen=True, repr=False)
class DryRun:
    """Guesses, as shares of the rows, at the mean error, the largest, and the certified bound."""

    method: str
    typical: float
    worst: float
    certified: float
    summary: str

    def __repr__(self) -> str:
        return self.summary


def dry_run(
    table: Any = None,
    *,
    epsilon: Number,
    way: int | None = None,
    marginals: Chosen | None = None,
    delta: Number = 0,
    schema: Any = None,
    allow_draft: bool = False,
    frequency: str | None = None,
    encoding: str | None = None,
    rows: int | None = None,
    synthetic_rows: int | None = None,
    method: str = "auto",
    beta: Number = DEFAULT_BETA,
    ledger: StrPath | None = None,
) -> DryRun:
    """Estimate the error of `release` with these arguments. Nothing is spent, or promised.

    A `table` gives only its columns and its size. With a `schema` and `rows`, none is needed.
    A draft schema can be tried, as nothing is published; without `allow_draft` the summary says
    that the release would be refused. A `ledger` refuses what it could not pay for.
    """
    spending = Spending.of(epsilon, delta, beta, file=ledger)
    if method not in ("auto", *catalogue.METHODS):
        raise InputError(
            f"A dry run has no estimate for the method {method!r}. Choose auto or one of "
            f"{', '.join(catalogue.METHODS)}; `privlearn bounds` sizes the paper's reduction."
        )
    domain, size, footing = _shape(table, schema, rows, frequency, encoding)
    require_small_delta(spending.privacy_on(footing, domain), size)
    request = Request(way=way, marginals=marginals, synthetic_rows=synthetic_rows, method=method)
    asked = request.asked_of(domain)
    if asked.marginals and chosen_tables.is_better_pure(asked.marginals, spending.ledger):
        spending = spending.without_delta()
    privacy = spending.privacy_on(footing, domain)
    if ledger is not None:
        charge(ledger, "release", privacy, is_dry=True)
    workload = asked.marginals or asked.workload
    kept = certificate_share(Kernel.replaying([], domain, size, spending.ledger))
    measuring = spending.ledger.preview(1 - kept - FOR_MEANS * bool(bounded_columns(workload)))
    guess = catalogue.forecast(workload, size, measuring, method)
    if synthetic_rows:  # Two standard errors of a cell that has half of the drawn rows.
        guess = guess._replace(worst=min(1, math.hypot(guess.worst, synthetic_rows**-0.5)))
    checking = margin(spending.ledger.preview(kept * SHARES[0]), spending.beta * SHARES[0])
    certified = min(Fraction(1), Fraction(guess.worst) + Fraction(checking, size))
    summary = _summary(summaries.subject(asked), size, privacy, guess, certified, allow_draft)
    return DryRun(*guess, float(certified), summary)


def _shape(
    table: Any, schema: Any, rows: int | None, frequency: str | None, encoding: str | None
) -> tuple[Domain, int, Footing]:
    """All that a dry run knows: the columns, the size, and how they were read."""
    rows = None if rows is None else whole(rows, "The number of rows")
    if table is not None:
        counts = read_table(table, schema, frequency=frequency, encoding=encoding)
        return counts.domain, rows or counts.size // counts.footing.units, counts.footing
    declared = load_schema(schema)
    if rows is None or declared.other_columns is not None:
        raise InputError(
            "A dry run needs the columns and the number of rows. Give the table, or --rows with a "
            "--schema that names every column."
        )
    columns = [rule.attribute(name) for name, rule in declared.columns.items() if rule]
    return declared.domain(columns), rows, Footing(frequency=frequency is not None)


def _summary(
    what: str,
    size: int,
    privacy: Privacy,
    guess: catalogue.Forecast,
    certified: Fraction,
    allow_draft: bool,
) -> str:
    def about(share: float | Fraction) -> str:
        return f"about {bound(Fraction(share))} ({in_units(Fraction(share), size, privacy.unit)})"

    advice = "If that will do, run it again without --dry-run."
    if certified >= TOO_WIDE:
        advice = f"That is too wide to rely on any one answer. {REMEDY} would narrow it."
    elif not privacy.delta and guess.method != "chosen":
        usual = usual_delta(size)
        advice += f" Or first try --delta {usual}, which helps most when there are many columns."
    if privacy.draft and not allow_draft:
        advice = "A release would refuse this draft. Settle the schema, or give --allow-draft."
    lines = [
        "Dry run: nothing was spent, and nothing was written.",
        privacy.warning,
        f"Would release: Estimates of {what}, from {size:,} {privacy.unit}.",
        None if guess.method in catalogue.MODELS else "This method could draw no synthetic rows.",
        f"Would cost: {summaries.total_cost(privacy)}.",
        summaries.protected_row(privacy),
        f"Estimated error: A typical answer would be off by {about(guess.typical)}, and the worst "
        f"by {about(guess.worst)}. The release would vouch for {about(certified)}.",
        "This is a rough estimate from the columns and the size alone, and no guarantee. The real "
        "error depends on the data, and the release measures it.",
        f"Next: {advice}",
    ]
    return "\n".join(filter(None, lines))

"""`certify`: a private bound on the error of anyone's release or synthetic table."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from impl.intake.tables import is_draft, public_answers
from impl.models.listed import MAX_STORED
from impl.queries.domain import Domain, IndexArray, Workload
from impl.queries.kinds import GENERAL, MONOTONE
from impl.queries.language import Language, Literal
from impl.queries.marginals import Marginals
from impl.releases import summaries
from impl.releases.asking.query_classes import MAX_CERTIFIED, Asked
from impl.releases.certificate import DEFAULT_BETA, certify_conjunctions, certify_queries
from impl.releases.making.arguments import Chosen, class_of
from impl.releases.making.cautions import read_settled, refuse_draft, require_small_delta
from impl.releases.making.run_settings import Spending
from impl.releases.output import StrPath
from impl.releases.query_csv import read_numbers
from impl.releases.release import Release
from impl.releases.terms import Certificate, Privacy
from impl.text import spelling
from spec.errors import InputError
from spec.exact import Number
from spec.protocols import NoiseSource

Estimate = Callable[[IndexArray], ArrayLike]


@dataclass(frozen=True)
class Certification:
    """A `certificate` on the queries that were `asked`, and the `privacy` that it spent."""

    certificate: Certificate
    privacy: Privacy
    asked: Asked

    def _repr_html_(self) -> str:
        return summaries.as_html(self.summary)

    @property
    def summary(self) -> str:
        """The bound and its cost in plain words."""
        is_partial = self.asked.kind == MONOTONE and not self.certificate.negations
        negations = " A negation, or a table's cell with a no, is not covered." * is_partial
        lines = [
            self.privacy.warning,
            f"Checked the estimates of {summaries.subject(self.asked)}.{negations}",
            summaries.weighing(self.privacy),
            summaries.error_summary(self.certificate),
            summaries.width_warning(self.certificate),
            f"This certificate spent {summaries.total_cost(self.privacy)}. Add that to whatever "
            "the release or the synthetic table cost: the certificate says nothing about their "
            "privacy.",
            summaries.protected_row(self.privacy),
        ]
        return "\n".join(filter(None, lines))

    def to_json(self) -> dict[str, Any]:
        """What `privlearn certify --json` writes."""
        chosen = {"marginals": self.asked.marginals.to_json()} if self.asked.marginals else {}
        version = 2 if self.privacy.rows_per_person or chosen else 1
        return {
            "format_version": 3 if self.privacy.frequency else version,
            **({"warning": self.privacy.warning} if self.privacy.warning else {}),
            "privacy": self.privacy.to_json(),
            "query_class": {"kind": self.asked.kind, **chosen},
            "way": self.asked.way,
            "certificate": self.certificate.to_json(),
        }


def certify(
    table: Any,
    *,
    epsilon: Number,
    release: Release | str | os.PathLike[str] | None = None,
    synthetic: Any = None,
    way: int | None = None,
    marginals: Chosen | None = None,
    delta: Number = 0,
    beta: Number = DEFAULT_BETA,
    schema: Any = None,
    allow_draft: bool = False,
    frequency: str | None = None,
    encoding: str | None = None,
    person: str | None = None,
    rows_per_person: int | None = None,
    ledger: StrPath | None = None,
    seed: int | None = None,
    noise: NoiseSource | None = None,
) -> Certification:
    """Bound the error of a `release` or a `synthetic` table on the queries of up to `way` columns.

    `marginals` names tables in place of a `way`, as it does when making a release.

    `release` is a `Release`, its file, or anyone's answers in a .csv file with the header
    `query,estimate`. It is taken as fixed and public; `table` is private. The bound is
    (epsilon, delta)-private, and fails with probability at most `beta`.

    A `Release` must be of as many rows, or people, as the table has. The table's options, the limit
    on `delta`, `allow_draft` and `ledger` are as for making one.
    """
    spending = Spending.of(epsilon, delta, beta, seed, noise, ledger)
    if (release is None) == (synthetic is None):
        raise InputError("Say what to certify. Give either --release or --synthetic.")
    if isinstance(release, str | os.PathLike) and Path(release).suffix.lower() != ".csv":
        release = Release.load(release)
    how = {"frequency": frequency, "person": person, "rows_per_person": rows_per_person}
    read = read_for(release, table, schema, allow_draft, encoding=encoding, **how)
    kernel = spending.open(read, "certify")
    draft = kernel.domain.draft or (isinstance(release, Release) and release.privacy.draft)
    privacy = replace(spending.privacy(kernel), draft=draft, schema_cost=None)
    size = kernel.rows // kernel.footing.units
    require_small_delta(privacy, size)
    if isinstance(release, Release):
        _require_same_size(size, privacy, release)
        _require_same(kernel.domain, release.domain)
        asked = _asked_of(release, way, marginals)
    else:
        asked = class_of("conjunctions", kernel.domain, way, marginals)
    synopsis: Any = release.synopsis if isinstance(release, Release) else None
    rng, beta = spending.rng, spending.beta
    if asked.kind != MONOTONE:
        scope: Any = {"queries": asked.members}
        scope = scope if asked.size <= MAX_CERTIFIED else {"distribution": asked.uniform()}
        found = certify_queries(kernel.asking(asked.queries), synopsis, rng, beta=beta, **scope)
    else:
        workload, excess = asked.marginals or asked.workload, Fraction(0)
        if isinstance(release, Release):
            estimate = synopsis.estimate
        elif release is None:
            estimate = public_answers(synthetic, read)
        else:
            estimate, excess = _of_answers(Path(release), workload)
        found = certify_conjunctions(kernel, workload, estimate, rng, beta).widened(excess)
    return Certification(found, privacy, asked)


def read_for(release: object, table: Any, schema: Any, allow_draft: bool, **how: Any) -> Any:
    """The table under the schema given, or else under a release's own columns.

    What those cost to find is the release's to show, and is not added to a certificate's.
    """
    own = release.domain if isinstance(release, Release) else None
    refuse_draft(is_draft(schema) or is_draft(own), allowed=allow_draft)
    if isinstance(getattr(table, "domain", None), Domain):  # It has been read already.
        return read_settled(table, None, allow_draft, **how)
    if schema is not None or own is None:
        return read_settled(table, schema, allow_draft, **how)
    try:
        return read_settled(table, replace(own, cost=None), allow_draft, **how)
    except InputError as error:
        raise InputError(f"{error} If the release was made with a schema, give it here.") from None


def _require_same_size(size: int, privacy: Privacy, release: Release) -> None:
    """The size is public, and another one means another table, or one that is read otherwise."""
    if (size, privacy.unit) == (release.rows, release.unit):
        return
    remedy = "Give the table that the release was made from"
    if privacy.unit != release.unit:
        most = release.privacy.rows_per_person
        remedy = "Leave out --person and --rows-per-person"
        if most is not None:
            remedy = f"Give --person with the column of ids, and --rows-per-person {most}"
    elif release.privacy.frequency and not privacy.frequency:
        remedy += ", with its --frequency column"
    raise InputError(
        f"The release is of {release.rows:,} {release.unit}, and the table has {size:,} "
        f"{privacy.unit}. {remedy}."
    )


def _require_same(private: Domain, other: Domain) -> None:
    if private.attributes != other.attributes:
        names = sorted(set(private.names) ^ set(other.names))
        differ = f"in {spelling.shown(names[0])}" if names else "in their order"
        raise InputError(
            f"The columns of the table and of the release differ {differ}. Give the schema that "
            "the release was made with."
        )


def _asked_of(release: Release, way: int | None, marginals: Chosen | None) -> Asked:
    """The release's own class, or as much of it as `way` or `marginals` name."""
    own = release.asked
    if way is None and marginals is None:
        return own
    names = {MONOTONE: "conjunctions", GENERAL: "general"}
    asked = class_of(names.get(own.kind, "parities"), own.domain, way, marginals)
    if asked.workload.way > own.workload.way:
        raise InputError(f"The release combines at most {own.way} columns. Lower the way.")
    return asked


def _of_answers(path: Path, workload: Workload | Marginals) -> tuple[Estimate, Fraction]:
    """The nearest shares to a file's answers, and the furthest that one of those was moved."""
    if workload.size > MAX_STORED:
        raise InputError(
            f"There are {workload.size:,} conjunctions, and a file of answers holds at most "
            f"{MAX_STORED:,}. Lower the way."
        )
    language, given = Language(workload.domain), {}
    for text, number in read_numbers(path, "estimate").items():
        query = language.parse(text)
        if query in given:
            raise InputError(f"{path} answers {spelling.shown(text)} twice. Remove one answer.")
        given[query] = number
    shares, excess = {}, Fraction(0)
    for row in (row for block in workload.blocks() for row in block.tolist()):
        if (query := tuple(map(Literal, row))) not in given:
            raise InputError(
                f"{path} has no answer to {spelling.shown(language.write(query))}. Give one for "
                f"every conjunction of up to {workload.way} columns that is to be certified."
            )
        shares[query] = min(Fraction(1), max(Fraction(0), given[query]))
        excess = max(excess, abs(given[query] - shares[query]))
        if excess >= summaries.TOO_WIDE:
            raise InputError(
                f"{path} answers {spelling.shown(language.write(query))} with a number far outside "
                "0 to 1. Give shares of the rows, and not counts or percentages."
            )
    return lambda block: [float(shares[tuple(map(Literal, r))]) for r in block.tolist()], excess

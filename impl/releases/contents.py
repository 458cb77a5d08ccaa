"""What a release holds, and what makes that consistent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from impl.kernel.accounting import Step
from impl.models.effort import Effort
from impl.models.synopses import Synopsis
from impl.queries.domain import MAX_WIDTH, Domain, Workload
from impl.queries.kinds import CIRCUIT, GENERAL, MONOTONE, PARITIES
from impl.queries.marginals import Marginals
from impl.releases.certificate import Certificate
from impl.releases.terms import Privacy, Promise
from spec.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Contents:
    """The fields of a `Release`, which are those of its file.

    Where `privacy` has `rows_per_person`, `rows` is the number of people.
    """

    domain: Domain
    way: int | None
    rows: int
    privacy: Privacy
    method: str
    steps: tuple[Step, ...]
    synopsis: Synopsis
    certificate: Certificate | None = None
    promise: Promise | None = None
    effort: Effort | None = None
    query_class: Mapping[str, Any] = field(default_factory=lambda: {"kind": MONOTONE})

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        if (self.certificate is None) == (self.promise is None):
            raise InputError("A release has a certificate or a promise. Give exactly one of them.")
        if sum(step.share for step in self.steps) > 1:
            raise InputError("The steps spend more than the whole budget. Use one ledger for all.")
        workload_of(self.domain, self.way, self.query_class)
        if self.marginals and self.marginals.way != self.way:
            raise InputError("The way is that of the longest marginal. Give it so.")

    @property
    def plan(self) -> str:
        """`budgeted` or `theorem`."""
        return "budgeted" if self.promise is None else "theorem"

    @property
    def accuracy(self) -> Certificate | Promise:
        """The certificate or the promise, whichever this release has."""
        accuracy = self.promise if self.certificate is None else self.certificate
        assert accuracy is not None
        return accuracy

    @property
    def distribution(self) -> str | None:
        """What the accuracy is stated over, if not all the release's queries with equal weight."""
        word = self.query_class.get("distribution")
        return None if word is None else str(word)

    @cached_property
    def marginals(self) -> Marginals | None:
        """The chosen tables, if the budget and the certificate went to those alone."""
        listed = self.query_class.get("marginals")
        return None if listed is None else Marginals.from_json(listed, self.domain)

    @property
    def unit(self) -> str:
        """What `rows` counts, and what the answers are shares of."""
        return self.privacy.unit

    @property
    def warning(self) -> str | None:
        """What must go with every output of a release that is not private, and otherwise None."""
        return self.privacy.warning


def workload_of(domain: Domain, way: int | None, query_class: Mapping[str, Any]) -> Workload | None:
    """The workload of a class of conjunctions, and None for the other classes."""
    kind = query_class.get("kind")
    if kind not in (MONOTONE, GENERAL, PARITIES, CIRCUIT):
        raise InputError(f"The query class {kind!r} is unknown. Upgrade privlearn.")
    if (way is None) == (kind in (MONOTONE, GENERAL)):
        raise InputError("Conjunctions have a way, and other queries have none. Give it so.")
    bits = query_class.get("bits")
    if kind == CIRCUIT and not (type(bits) is int and 1 <= bits <= MAX_WIDTH):
        raise InputError(f"A circuit's queries have 1 to {MAX_WIDTH:,} `bits`. State how many.")
    return None if way is None else Workload(domain, way)

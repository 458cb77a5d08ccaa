"""What a release holds, and what makes that consistent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from impl.kernel.accounting import Step
from impl.models.effort import Effort
from impl.models.synopses import Synopsis
from impl.queries.domain import Domain
from impl.queries.kinds import MONOTONE
from impl.queries.marginals import Marginals
from impl.releases.asking.query_classes import Asked
from impl.releases.measurements import Measurements
from impl.releases.terms import Certificate, Privacy, Promise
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
    measurements: Measurements | None = None
    query_class: Mapping[str, Any] = field(default_factory=lambda: {"kind": MONOTONE})
    asked: Asked = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        if (self.certificate is None) == (self.promise is None):
            raise InputError("A release has a certificate or a promise. Give exactly one of them.")
        if sum(step.share for step in self.steps) > 1:
            raise InputError("The steps spend more than the whole budget. Use one ledger for all.")
        object.__setattr__(self, "asked", Asked.from_json(self.query_class, self.domain, self.way))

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

    @property
    def marginals(self) -> Marginals | None:
        """The chosen tables, if the budget and the certificate went to those alone."""
        return self.asked.marginals

    @property
    def unit(self) -> str:
        """What `rows` counts, and what the answers are shares of."""
        return self.privacy.unit

    @property
    def warning(self) -> str | None:
        """What must go with every output of a release that is not private, and otherwise None."""
        return self.privacy.warning

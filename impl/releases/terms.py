"""What a release says of itself: its privacy, and its accuracy as measured or as promised."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

from impl.text.spelling import shown
from spec.errors import InputError
from spec.exact import positive, proportion, whole

_MOST_DIGITS = 4000  # Python writes and reads integers of up to 4,300 digits.
_SHARES = ("alpha", "beta", "gamma", "percentile_95", "mean")
_SEEDED = (
    "NOT PRIVATE: the noise of this release came from a seed, so anyone who knows or guesses "
    "the seed can remove it. Use it for tests only."
)
_DRAFT = (
    "NOT PRIVATE: the schema is a draft, whose categories and bins were read from the rows, and "
    'they are published as they are. Declare them from public knowledge, then remove "draft".'
)


@dataclass(frozen=True)
class Privacy:
    """(epsilon, delta)-differential privacy for tables that differ in one row, or in one person.

    With `rows_per_person` a whole person is protected, and each answer is the mean over people of
    the share of their rows, of which at most that many are used. `schema_cost` is the (epsilon,
    delta) that finding the schema spent besides. There is no privacy if the noise was `seeded`, or
    the schema was a `draft`. With `frequency`, a column said how many rows each line of the table
    stands for, and what is protected is one of those rows.
    """

    epsilon: Fraction
    delta: Fraction
    seeded: bool
    draft: bool = False
    rows_per_person: int | None = None
    schema_cost: tuple[Fraction, Fraction] | None = None
    frequency: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "epsilon", positive(self.epsilon, "epsilon"))
        object.__setattr__(self, "delta", proportion(self.delta, "delta", zero=True, one=False))
        if not isinstance(self.seeded, bool):
            raise InputError("`seeded` says whether there was a seed. Give True or False.")
        if self.rows_per_person is not None:
            whole(self.rows_per_person, "The rows per person")

    @property
    def adjacency(self) -> str:
        """What two tables may differ in."""
        return "replace-one" if self.rows_per_person is None else "replace-one-person"

    @property
    def unit(self) -> str:
        """What is counted and protected."""
        return "rows" if self.rows_per_person is None else "people"

    @property
    def total(self) -> tuple[Fraction, Fraction]:
        """The epsilon and the delta of this run and of its schema together."""
        epsilon, delta = self.schema_cost or (0, 0)
        return self.epsilon + epsilon, self.delta + delta

    @property
    def warning(self) -> str | None:
        """What must go with every output that is not private, and otherwise None."""
        return "\n".join([_SEEDED] * self.seeded + [_DRAFT] * self.draft) or None

    def to_json(self) -> dict[str, Any]:
        """The fields, with exact numbers as text."""
        budget = {"epsilon": str(self.epsilon), "delta": str(self.delta)}
        marks: dict[str, Any] = {"seeded": self.seeded, **({"draft": True} if self.draft else {})}
        if self.rows_per_person is not None:
            marks["rows_per_person"] = self.rows_per_person
        if self.schema_cost is not None:
            marks["schema_cost"] = dict(zip(budget, map(str, self.schema_cost), strict=True))
        if self.frequency:
            marks["frequency"] = True
        return {**budget, "adjacency": self.adjacency, **marks}


@dataclass(frozen=True)
class Certificate:
    """Three bounds on the absolute errors, which hold together with probability at least 1 − beta.

    All but a `gamma` share of the queries are within `alpha`, 95% are within `percentile_95`, and
    the mean error is at most `mean`. With `gamma` 0, all `queries` queries were examined.
    Otherwise that many were drawn, and the shares are of the distribution they came from.

    With `negations`, `alpha` also holds for every form of those queries in which some conditions
    are negated, and so for each cell of their tables. The other two bounds leave those forms out.
    """

    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    percentile_95: Fraction
    mean: Fraction
    queries: int
    negations: bool = False

    def __post_init__(self) -> None:
        for name in _SHARES:
            is_beta = name == "beta"
            share = proportion(getattr(self, name), name, zero=not is_beta, one=not is_beta)
            object.__setattr__(self, name, share)
        object.__setattr__(self, "queries", whole(self.queries, "The number of queries"))

    def widened(self, by: Fraction) -> Certificate:
        """For answers that are each within `by` of those examined. A negation adds up several."""
        if not by:
            return self
        return replace(
            self,
            alpha=min(Fraction(1), self.alpha + by),
            percentile_95=min(Fraction(1), self.percentile_95 + by),
            mean=min(Fraction(1), self.mean + by),
            negations=False,
        )

    def to_json(self) -> dict[str, Any]:
        """The fields, with exact numbers as text such as "1/20"."""
        shares = {name: str(getattr(self, name)) for name in _SHARES}
        covered = {"negations": True} if self.negations else {}
        return {**shares, "queries": self.queries, **covered}


@dataclass(frozen=True)
class Promise:
    """(alpha, beta, gamma)-accuracy (Definition 3.3) that was promised before the run.

    The theorem is a reduction, so the promise assumes that the `learner` meets the `sample_bound`
    that it states, from which the `constants` gave the rows needed. Nothing was measured. A learner
    that is not `built_in` came from the user. Files before format version 3 record none of these.
    """

    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    learner: str | None = None
    built_in: bool | None = None
    sample_bound: int | None = None
    constants: str | None = None
    assumption: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", proportion(self.alpha, "alpha"))
        object.__setattr__(self, "beta", proportion(self.beta, "beta"))
        object.__setattr__(self, "gamma", proportion(self.gamma, "gamma", zero=True))
        object.__setattr__(self, "assumption", self._assumed())

    def _assumed(self) -> str:
        if self.learner is None:
            return (
                "The promise assumes that the learner meets the sample bound that it stated. This "
                "release does not record the learner, its bound or the constants."
            )
        constants = "paper's" if self.constants == "paper" else self.constants
        text = (
            f"The promise assumes that the learner {shown(self.learner)} meets its sample bound "
            f"of {self.sample_bound:,}, and uses the {constants} constants."
        )
        if self.built_in:
            return text
        return f"{text} That learner came from the user, and nothing has checked its bound."

    def to_json(self) -> dict[str, Any]:
        """The fields, with exact numbers as text."""
        goal = {name: str(getattr(self, name)) for name in ("alpha", "beta", "gamma")}
        if self.learner is None:
            return goal
        assumed = ("learner", "built_in", "sample_bound", "constants")
        return {**goal, "assumes": {name: getattr(self, name) for name in assumed}}


def writable(value: Fraction, name: str) -> Fraction:
    """The number, unless it is too long for the file that would record it."""
    if max(abs(value.numerator), value.denominator) >= 10**_MOST_DIGITS:
        raise InputError(
            f"{name} takes more than {_MOST_DIGITS:,} digits to write exactly, which a file "
            "cannot hold. Give a rounder number, nearer to 1."
        )
    return value


def decimal_text(value: Fraction, *, up: bool, digits: int = 3) -> str:
    """A short decimal on the stated side of `value`, so that a printed bound is still a bound."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    short = context.divide(Decimal(value.numerator), Decimal(value.denominator)).normalize()
    return f"{short:f}" if -7 < short.adjusted() < 7 else f"{short:e}"

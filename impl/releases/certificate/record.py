"""What a certificate says, and its form in a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from spec.errors import InputError
from spec.exact import proportion, whole

_SHARES = ("alpha", "beta", "gamma", "percentile_95", "mean")
_EXACT = re.compile("[0-9]+(/[1-9][0-9]*)?")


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
        return {
            **shares,
            "queries": self.queries,
            **({"negations": True} if self.negations else {}),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Certificate:
        """Read what `to_json` wrote."""
        if not (
            set(data) - {"negations"} == {*_SHARES, "queries"}
            and data.get("negations", True) is True
            and type(data["queries"]) is int
            and all(
                isinstance(data[name], str) and _EXACT.fullmatch(data[name]) for name in _SHARES
            )
        ):
            raise InputError(
                f"The certificate is damaged: it needs the exact numbers {', '.join(_SHARES)} and "
                "a number of queries, and has no unknown key. Use an unedited copy."
            )
        return cls(**data)

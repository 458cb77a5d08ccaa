"""A hypothesis that is a threshold of a mixture, which all hypotheses of a run share."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from impl.models.forms import Form, damaged
from impl.models.mixture import UNIT, Floats, Mixture
from impl.queries.bits import bit_matrix, by_length, require_strings
from impl.queries.domain import MAX_WIDTH, Attribute, Domain
from impl.text.json_input import Exact
from spec.errors import InputError
from spec.queries import Conjunctions, Query, QueryClass


class _Stored(Form):
    threshold: Exact
    categories: list[Annotated[int, Field(ge=0, le=MAX_WIDTH)]]
    mixture: dict[str, Any]


@dataclass(frozen=True)
class MixtureThreshold:
    """1 on the conjunctions whose chance under a mixture is at least `threshold`."""

    kind: ClassVar[str] = "mixture-threshold"

    shared: SharedMixture
    threshold: Fraction

    def __call__(self, queries: Sequence[Query], /) -> list[int]:
        reached = self.shared.answers(queries) >= float(min(self.threshold, Fraction(2)))
        labels: list[int] = reached.astype(np.uint8).tolist()
        return labels

    def to_json(self) -> dict[str, Any]:
        """The threshold and the mixture, with each column's number of categories (0 for 0/1)."""
        mixture = self.shared.mixture
        return {
            "threshold": str(self.threshold),
            "categories": [len(a.levels or ()) for a in mixture.domain.attributes],
            "mixture": mixture.to_json(),
        }

    @classmethod
    def from_json(cls, data: object, queries: QueryClass) -> MixtureThreshold:
        """The hypothesis in `data`, or an `InputError` if it is none for this class."""
        stored = _Stored.read(data)
        text = json.dumps(stored.mixture)
        shared = _read_shared(text, tuple(stored.categories), as_conjunctions(queries))
        return cls(shared, stored.threshold)


class SharedMixture:
    """A mixture that is made on first use, and remembers its answers to the latest queries.

    It is also the synopsis of conjunctions with negations, over indicators taken as 0/1 columns.
    """

    kind: ClassVar[str] = "signed-mixture"

    def __init__(self, queries: Conjunctions, make: Callable[[], Mixture]) -> None:
        self._queries, self._make = queries, make
        self._latest: tuple[list[Query], Floats] = [], np.empty(0)

    @cached_property
    def mixture(self) -> Mixture:
        return self._make()

    def __call__(self, queries: Sequence[Query], /) -> list[float]:
        listed: list[float] = self.answers(queries).tolist()
        return listed

    def to_json(self) -> dict[str, Any]:
        """The mixture."""
        return self.mixture.to_json()

    @classmethod
    def from_json(cls, data: object, queries: Conjunctions) -> SharedMixture:
        """Read what `to_json` wrote."""
        mixture = Mixture.from_json(data, anonymous_domain([0] * queries.columns))
        return cls(queries, lambda: mixture)

    def answers(self, queries: Sequence[Query]) -> Floats:
        asked, latest = list(queries), self._latest
        if asked == latest[0]:
            return latest[1]
        require_strings(asked, self._queries.bits)
        answers = np.empty(len(asked))
        for positions, literals in by_length(asked):
            answers[positions] = self._of_literals.estimate(literals)
        answers *= possible_queries(asked, self.mixture.domain)
        self._latest = asked, answers
        return answers

    @cached_property
    def _of_literals(self) -> Mixture:
        """The mixture with a further column for each negation, if the class has negations."""
        if not self._queries.general:
            return self.mixture
        chances = np.vstack([self.mixture.chances, UNIT - self.mixture.chances])
        return Mixture(anonymous_domain([0] * len(chances)), self.mixture.weights, chances)


@lru_cache(maxsize=1)
def _read_shared(text: str, categories: tuple[int, ...], queries: Conjunctions) -> SharedMixture:
    """A run's hypotheses are stored one after another, so they come to share a mixture again."""
    if sum(max(1, count) for count in categories) > MAX_WIDTH:
        raise damaged("a mixture has too many columns")
    domain = matching_domain(anonymous_domain(categories), queries)
    mixture = Mixture.from_json(json.loads(text), domain)
    return SharedMixture(queries, lambda: mixture)


def possible_queries(queries: Sequence[Query], domain: Domain) -> NDArray[np.bool_]:
    """Which queries name no column twice. The others ask for two values at once, and no row has."""
    literals = bit_matrix(queries, 2 * domain.width).view(np.uint8)
    named = literals[:, : domain.width] + literals[:, domain.width :]
    times = np.add.reduceat(named, domain.starts[:-1], axis=1, dtype=np.uint16)
    return np.asarray((times <= 1).all(axis=1))


def as_conjunctions(queries: QueryClass) -> Conjunctions:
    if not isinstance(queries, Conjunctions):
        raise InputError("A mixture learns only conjunctions. Use the learner of this class.")
    return queries


def matching_domain(domain: Domain, queries: Conjunctions) -> Domain:
    if domain.width != queries.columns:
        raise InputError(
            f"The mixture has {domain.width} indicators and the queries have {queries.columns} "
            "columns. Use both for the same table."
        )
    return domain


def anonymous_domain(categories: Sequence[int]) -> Domain:
    return Domain(
        tuple(
            Attribute(f"x{a}", tuple(map(str, range(count))) or None)
            for a, count in enumerate(categories)
        )
    )

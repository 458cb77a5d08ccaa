"""PrivLearn's and boosting's outputs as a release holds them, and any synopsis from a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from impl.models.forms import Form, Tagged, damaged
from impl.models.hypotheses import ParityThreshold, PolynomialThreshold
from impl.models.listed import ListedAnswers
from impl.models.mixture import Mixture
from impl.models.mixture_threshold import MixtureThreshold, SharedMixture
from impl.models.staircase import MAX_ROUNDS, MAX_THRESHOLDS, Median, Staircase, predictions
from impl.models.synthetic_rows import DrawnRows
from impl.models.weighted_rows import WeightedRows
from impl.queries.bits import by_length, masks
from impl.queries.circuits import Circuit
from impl.queries.domain import Domain, Workload
from impl.text.json_input import Exact
from spec import protocols
from spec.errors import InputError
from spec.protocols import Hypothesis
from spec.queries import Conjunctions, Parities, Query, QueryClass

MAX_TABULATED = 1 << 18
"""A learner's own kind of hypothesis is stored as a table, for classes of up to this size."""

_HYPOTHESES: dict[str, Any] = {
    stored.kind: stored for stored in (PolynomialThreshold, ParityThreshold, MixtureThreshold)
}


class Synopsis(Protocol):
    """What a release stores.

    One of monotone conjunctions also has `estimate`, on an (m, j) array of indicators. One of any
    other class is called on a list of queries, each an integer.
    """

    kind: ClassVar[str]

    def to_json(self) -> dict[str, Any]:
        """Everything needed to answer, as plain data."""


class _Round(Form):
    levels: list[Exact]
    hypotheses: Annotated[list[Tagged], Field(max_length=MAX_THRESHOLDS)]


class _Stored(Form):
    rounds: Annotated[list[_Round], Field(max_length=MAX_ROUNDS)]


class Thresholds(Median):
    """The median of some runs of PrivLearn: one run, or the rounds of boosting."""

    kind: ClassVar[str] = "thresholds"

    def estimate(self, conjunctions: ArrayLike) -> NDArray[np.float64]:
        """The answer to each row of an (m, j) array of indicators."""
        return np.array(self(masks(np.asarray(conjunctions))), dtype=np.float64)

    def tabulated(self, listed: Sequence[Query], bits: int) -> "Thresholds":
        """With the same answers on `listed`, and only hypotheses that a file can hold."""

        def table(hypothesis: Hypothesis) -> Hypothesis:
            if type(hypothesis) in _HYPOTHESES.values():
                return hypothesis
            labels = predictions(hypothesis, listed)
            usual = bool(labels.mean() > 0.5)
            others = frozenset(listed[i] for i in np.flatnonzero(labels != usual).tolist())
            return replace(PolynomialThreshold.constant(bits, usual), exceptions=others)

        rounds = (replace(r, hypotheses=tuple(map(table, r.hypotheses))) for r in self.rounds)
        return Thresholds(tuple(rounds))

    def to_json(self) -> dict[str, Any]:
        """Each round's levels and hypotheses."""
        return {
            "rounds": [
                {"levels": list(map(str, r.levels)), "hypotheses": list(map(_stored, r.hypotheses))}
                for r in self.rounds
            ]
        }

    @classmethod
    def from_json(cls, data: object, queries: QueryClass) -> "Thresholds":
        """Read what `to_json` wrote."""
        rounds = []
        for part in _Stored.read(data).rounds:
            if len(part.levels) != len(part.hypotheses) + 1 or max(part.levels) > 1:
                raise damaged("a round needs one more level than hypotheses, each at most 1")
            for hypothesis in part.hypotheses:
                if hypothesis.kind not in _HYPOTHESES:
                    raise InputError(
                        f"The kind of hypothesis {hypothesis.kind!r} is unknown. Upgrade privlearn."
                    )
            read = (_HYPOTHESES[h.kind].from_json(h.data, queries) for h in part.hypotheses)
            rounds.append(Staircase(tuple(part.levels), tuple(read)))
        return cls(tuple(rounds))


def on_integers(synopsis: Any) -> protocols.Synopsis:
    """Any stored synopsis as a function of queries held as integers, the form that `spec` uses."""
    if callable(synopsis):
        direct: protocols.Synopsis = synopsis
        return direct

    def answers(queries: Sequence[Query]) -> list[float]:
        found = np.ones(len(queries))
        for positions, indicators in by_length(queries):
            if indicators.size:
                found[positions] = synopsis.estimate(indicators)
        listed: list[float] = found.tolist()
        return listed

    return answers


def synopsis_from_json(kind: str, data: object, queries: QueryClass, domain: Domain) -> Synopsis:
    """The synopsis of a release file."""
    match kind, queries:
        case Thresholds.kind, _:
            return Thresholds.from_json(data, queries)
        case WeightedRows.kind, Circuit() | Parities() as whole:
            return WeightedRows.from_json(data, whole)
        case SharedMixture.kind, Conjunctions(general=True) as signed:
            return SharedMixture.from_json(data, signed)
        case ListedAnswers.kind, Conjunctions(general=False, way=way):
            return ListedAnswers.from_json(data, Workload(domain, way))
        case Mixture.kind, Conjunctions(general=False):
            return Mixture.from_json(data, domain)
        case DrawnRows.kind, Conjunctions(general=False):
            return DrawnRows.from_json(data, domain)
    raise InputError(
        f"The kind of synopsis {kind!r} answers no {type(queries).__name__.lower()} as stored "
        "here. Upgrade privlearn, or use an unedited copy."
    )


def require_storable(hypothesis: object) -> None:
    """Refuse a hypothesis that only a table could hold."""
    if type(hypothesis) not in _HYPOTHESES.values():
        raise InputError(
            f"A file cannot hold a {type(hypothesis).__name__}, and the class has more than "
            f"{MAX_TABULATED:,} queries to tabulate it on. Have the learner return a "
            "PolynomialThreshold, or in Python give in_memory=True and do not save the release."
        )


def _stored(hypothesis: Any) -> dict[str, Any]:
    require_storable(hypothesis)
    return {"kind": hypothesis.kind, "data": hypothesis.to_json()}

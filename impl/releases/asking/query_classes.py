"""A class of queries on one table: what is asked, how it is counted, and what the file says."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from impl.queries.bits import masks
from impl.queries.circuits import Circuit
from impl.queries.conditional import conditioned
from impl.queries.distributions import MAX_HELD, Uniform, multinomial, require_few_draws, tally
from impl.queries.domain import Domain, Workload
from impl.queries.kinds import CIRCUIT, GENERAL, IN_BITS, MONOTONE, OWN, PARITIES
from impl.queries.language import Language
from impl.queries.marginals import Marginals
from impl.queries.own_class import OwnClass
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.queries import Conjunctions, Parities, Query, coordinates

MAX_CERTIFIED = 1 << 20
"""A larger class is certified from a sample, since every hypothesis is run on every query."""


@dataclass(frozen=True)
class Listed:
    """Equal mass on the conjunctions that a release lists: a workload, or its signed forms."""

    workload: Workload
    general: bool

    @property
    def size(self) -> int:
        """The number of conjunctions."""
        return sum(self._by_length)

    def __contains__(self, query: Query) -> bool:
        domain = self.workload.domain
        if query >> (domain.width << self.general) or query.bit_count() > self.workload.way:
            return False
        columns = {domain.groups[i % domain.width] for i in coordinates(query)}
        return 0 < len(columns) == query.bit_count()

    def __iter__(self) -> Iterator[Query]:
        shifts = (0, self.workload.domain.width) if self.general else (0,)
        for block in self.workload.blocks():
            for shift in itertools.product(shifts, repeat=block.shape[1]):
                yield from masks(block + np.array(shift))

    def mass(self, queries: Sequence[Query]) -> list[Fraction]:
        """G[q] for each query."""
        each = Fraction(1, self.size)
        return [each if query in self else Fraction(0) for query in queries]

    def sample(self, count: int, rng: np.random.Generator) -> Counter[Query]:
        """How often each query came up in `count` draws."""
        if self.size <= min(count, MAX_HELD):
            return tally(self, [1] * self.size, count, rng)
        require_few_draws(count, f"the {self.size:,} are too many to list", "a lower way")
        drawn: Counter[Query] = Counter()
        for length, times in enumerate(multinomial(count, self._by_length, rng), start=1):
            block = self.workload.sample_of_length(length, rng, times)
            if self.general:
                block = block + self.workload.domain.width * rng.integers(2, size=block.shape)
            drawn.update(masks(block))
        return drawn

    @property
    def _by_length(self) -> list[int]:
        sizes = enumerate(self.workload.sizes, start=1)
        return [size << length * self.general for length, size in sizes]


@dataclass(frozen=True)
class Asked:
    """`queries` is the class that a learner sees, of which a release answers the `members`.

    With `marginals`, the budget and the certificate go to the conjunctions of those tables alone.
    """

    domain: Domain
    queries: Conjunctions | Parities | Circuit | OwnClass
    marginals: Marginals | None = None

    @classmethod
    def conjunctions(cls, domain: Domain, way: int, *, general: bool = False) -> "Asked":
        """All those of up to `way` columns."""
        return cls(domain, Conjunctions(domain.width, Workload(domain, way).way, general))

    @classmethod
    def from_json(cls, record: Mapping[str, Any], domain: Domain, way: int | None) -> "Asked":
        """From the `query_class` and the `way` of a release."""
        kind = record.get("kind")
        if kind not in (MONOTONE, GENERAL, PARITIES, *IN_BITS):
            raise InputError(f"The query class {kind!r} is unknown. Upgrade privlearn.")
        if (way is None) == (kind in (MONOTONE, GENERAL)):
            raise InputError("Conjunctions have a way, and other queries have none. Give it so.")
        if kind == CIRCUIT:
            parts = {key: record.get(key) for key in ("bits", "circuit")}
            return cls(domain, Circuit.from_json({"columns": domain.width, **parts}))
        if kind == OWN:
            return cls(domain, OwnClass.from_json(record, domain.width))
        if way is None:
            return cls(domain, Parities(domain.width))
        listed = record.get("marginals")
        marginals = None if listed is None else Marginals.from_json(listed, domain)
        if marginals and marginals.way != way:
            raise InputError("The way is that of the longest marginal. Give it so.")
        return replace(cls.conjunctions(domain, way, general=kind == GENERAL), marginals=marginals)

    def to_json(self) -> dict[str, Any]:
        """The `query_class` of a release."""
        record: dict[str, Any] = {"kind": self.kind}
        if self.marginals:
            record["marginals"] = self.marginals.to_json()
        if isinstance(self.queries, Circuit):
            record |= {"bits": self.queries.bits, "circuit": self.queries.output.to_json()}
        if isinstance(self.queries, OwnClass):
            record |= self.queries.to_json()
        return record

    @property
    def kind(self) -> str:
        """What a file calls the class."""
        if isinstance(self.queries, Conjunctions):
            return GENERAL if self.queries.general else MONOTONE
        return {Circuit: CIRCUIT, OwnClass: OWN}.get(type(self.queries), PARITIES)

    @property
    def way(self) -> int | None:
        """The most columns in a conjunction, and None for other queries."""
        return self.queries.way if isinstance(self.queries, Conjunctions) else None

    @cached_property
    def workload(self) -> Workload:
        """The monotone conjunctions of up to `way` columns."""
        if self.way is None:
            raise InputError(
                f"This release answers queries of the kind {self.kind!r}, and no conjunctions or "
                "tables. Ask it queries of that kind."
            )
        return Workload(self.domain, self.way)

    @cached_property
    def language(self) -> Language:
        """How its conjunctions or parities are written."""
        return Language(self.domain, "^" if self.kind == PARITIES else "&")

    @cached_property
    def members(self) -> Listed | OwnClass | range:
        """The parity of no columns cannot be asked, so it must not count towards the accuracy."""
        if isinstance(self.queries, OwnClass):
            return self.queries
        if self.way is None:
            return range(1 if self.kind == PARITIES else 0, self.queries.size)
        return Listed(self.workload, self.kind == GENERAL)

    @property
    def size(self) -> int:
        """The number of `members`."""
        members = self.members
        return members.stop - members.start if isinstance(members, range) else members.size

    def uniform(self) -> SamplingAccess:
        """Equal mass on the `members`."""
        members = self.members
        return members if isinstance(members, Listed) else self.within(Uniform(self.queries))

    def within(self, distribution: SamplingAccess) -> SamplingAccess:
        """The distribution, given that its query is one that the release answers."""
        if self.kind in IN_BITS:
            return distribution
        only_zero = self.kind == PARITIES or (self.kind == MONOTONE and self.domain.is_binary)
        return conditioned(distribution, self.members.__contains__, only_zero=only_zero)

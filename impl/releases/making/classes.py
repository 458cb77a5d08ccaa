"""A class of queries on one table: what is asked, how it is counted, and what the file says."""

import itertools
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from impl.queries.bits import masks
from impl.queries.circuits import Circuit
from impl.queries.conditional import conditioned
from impl.queries.distributions import MAX_LISTED, Uniform, multinomial, require_few_draws, tally
from impl.queries.domain import Domain, Workload
from impl.queries.kinds import CIRCUIT, GENERAL, MONOTONE, PARITIES
from impl.queries.marginals import Marginals
from impl.releases.making.marginals import Chosen, marginals_of
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.queries import Conjunctions, Parities, Query, QueryClass, coordinates

MAX_CERTIFIED = 1 << 20
"""A larger class is certified from a sample, since every hypothesis is run on every query."""

Queries = str | os.PathLike[str] | Circuit
"""`conjunctions`, `general`, `parities`, or a circuit or its file."""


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
        if self.size <= min(count, MAX_LISTED):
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
        sizes = enumerate(self.workload.tails[1:, 0].tolist(), start=1)
        return [size << length * self.general for length, size in sizes]


@dataclass(frozen=True)
class Asked:
    """`queries` is the class that a learner sees. The release answers the `size` in `members`."""

    queries: QueryClass
    members: Listed | range
    size: int
    uniform: SamplingAccess
    workload: Workload | None
    record: Mapping[str, Any]
    marginals: Marginals | None = None

    @classmethod
    def of(
        cls, queries: Queries, domain: Domain, way: int | None, chosen: Chosen | None = None
    ) -> "Asked":
        """The class with this name, or of this circuit, over these columns.

        With `chosen` marginals, the budget and the certificate go to those conjunctions only.
        """
        if chosen is not None:
            if way is not None or queries != "conjunctions":
                raise InputError(
                    "Marginals say which tables to cover, in place of a way or another class of "
                    "queries. Give only one of them."
                )
            marginals = marginals_of(chosen, domain)
            record: dict[str, Any] = {"kind": MONOTONE, "marginals": marginals.to_json()}
            return replace(
                cls.of(queries, domain, marginals.way), record=record, marginals=marginals
            )
        if queries in ("conjunctions", "general"):
            if way is None:
                raise InputError(
                    "Say how many columns a conjunction may have. Give --way K (way=K in Python); "
                    f"{len(domain.attributes)} releases all conjunctions. Or name the tables that "
                    "matter with --marginals."
                )
            general, workload = queries == "general", Workload(domain, way)
            listed, kind = Listed(workload, general), GENERAL if general else MONOTONE
            conjunctions = Conjunctions(domain.width, workload.way, general)
            return cls(conjunctions, listed, listed.size, listed, workload, {"kind": kind})
        whole: Parities | Circuit
        if queries == "parities":
            whole, record = Parities(domain.width), {"kind": PARITIES}
        else:
            whole = _circuit(queries, domain)
            record = {"kind": CIRCUIT, "bits": whole.bits, "circuit": whole.output.to_json()}
        if way is not None:
            raise InputError("Only conjunctions have a way. Leave out --way (way in Python).")
        if isinstance(whole, Circuit):
            return cls(whole, range(whole.size), whole.size, Uniform(whole), None, record)
        # The parity of no columns cannot be asked, so it must not count towards the accuracy.
        members = range(1, whole.size)
        uniform = conditioned(Uniform(whole), members.__contains__, only_zero=True)
        return cls(whole, members, whole.size - 1, uniform, None, record)

    @property
    def way(self) -> int | None:
        """The most columns in a conjunction, and None for other queries."""
        return None if self.workload is None else self.workload.way

    def within(self, distribution: SamplingAccess) -> SamplingAccess:
        """The distribution, given that its query is one that the release answers."""
        if self.record["kind"] == CIRCUIT:
            return distribution
        is_plain = self.workload is None or self.workload.domain.is_binary
        only_zero = is_plain and self.record["kind"] != GENERAL
        return conditioned(distribution, self.members.__contains__, only_zero=only_zero)


def _circuit(given: Queries, domain: Domain) -> Circuit:
    if not isinstance(given, Circuit):
        if not isinstance(given, str | os.PathLike) or not os.fspath(given).endswith(".json"):
            raise InputError(
                f"There are no queries called {given!r}. Choose conjunctions, general or "
                "parities, or give a circuit's .json file."
            )
        given = Circuit.load(given)
    if given.columns != domain.width:
        raise InputError(
            f"The circuit reads rows of {given.columns} indicators, and the table has "
            f"{domain.width}. Pick the columns with a schema, or change the circuit."
        )
    return given

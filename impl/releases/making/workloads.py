"""A distribution over queries from the way that a user gives it."""

import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from impl.queries.distributions import Product, Sampler, Weighted
from impl.queries.domain import Domain
from impl.queries.kinds import CIRCUIT, GENERAL, PARITIES
from impl.releases.asking.answerers import circuit_query, parity_query
from impl.releases.asking.language import Language
from impl.releases.making.classes import Asked
from impl.releases.query_csv import read_numbers
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.exact import Number, rational
from spec.queries import Query

Given = (
    str
    | os.PathLike[str]
    | Mapping[Any, Number]
    | SamplingAccess
    | Callable[[np.random.Generator], Query]
)
"""`uniform`, `product:P`, weights by query or their CSV file, a distribution, or a sampler."""


def distribution_of(given: Given, asked: Asked, domain: Domain) -> tuple[SamplingAccess, str]:
    """The distribution, and the word for it in the release file."""
    if isinstance(given, str | os.PathLike):
        text = os.fspath(given)
        if text == "uniform":
            return asked.uniform, text
        if text.startswith("product:"):
            chances = text.removeprefix("product:").split(",")
            product = Product(asked.queries, chances[0] if len(chances) == 1 else chances)
            return asked.within(product), text
        if not text.lower().endswith(".csv"):
            raise InputError(
                f"There is no distribution called {text!r}. Give uniform, product:P, a .csv file "
                "with the columns query and weight, or a sampler."
            )
        given = read_numbers(Path(text), "weight")
    if isinstance(given, Mapping):
        weights: dict[Query, Fraction] = {}
        for written, weight in given.items():
            query = _query(written, asked, domain) if isinstance(written, str) else written
            if query in weights:
                raise InputError(f"The workload has {written!r} twice. Give each query once.")
            weights[query] = rational(weight, f"The weight of {written!r}")
        given = Weighted(asked.queries, weights)
    if isinstance(given, Weighted):
        if not all(query in asked.members for query in given):
            raise InputError(
                "The workload has a query that is empty, names a column twice or is of another "
                "class. Leave it out."
            )
        return given, "workload"
    if isinstance(given, SamplingAccess):
        return asked.within(given), "custom"
    if not callable(given):
        raise InputError(
            f"A {type(given).__name__} is no distribution. Give a mapping from queries to "
            "weights, an object with `sample`, or a function of a NumPy generator."
        )
    return asked.within(Sampler(asked.queries, given)), "custom"


def _query(text: str, asked: Asked, domain: Domain) -> Query:
    kind = asked.record["kind"]
    if kind == PARITIES:
        return parity_query(Language(domain, "^"), text)
    if kind == CIRCUIT:
        return circuit_query(asked.queries.bits, text)
    literals = Language(domain).parse(text)
    if kind != GENERAL and any(literal.negated for literal in literals):
        raise InputError(
            f"The workload's query {text!r} has a negation. Release with --queries general."
        )
    assert asked.workload is not None
    if len(literals) > asked.workload.way:
        raise InputError(
            f"The workload's query {text!r} has {len(literals)} columns. Raise the way to that."
        )
    return sum(1 << indicator + negated * domain.width for indicator, negated in literals)

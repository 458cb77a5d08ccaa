"""A class of queries, chosen marginals and a distribution, from the ways that users give them."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from impl.queries.circuits import Circuit
from impl.queries.distributions import Product, Sampler, Weighted
from impl.queries.domain import Domain
from impl.queries.kinds import GENERAL
from impl.queries.language import Language
from impl.queries.marginals import Marginals
from impl.queries.own_class import OwnClass
from impl.releases.asking.answerers import string_query
from impl.releases.asking.query_classes import Asked
from impl.releases.query_csv import read_numbers
from spec.distributions import SamplingAccess
from spec.errors import InputError
from spec.exact import Number, rational
from spec.own_objects import own_class
from spec.queries import Parities, Query, QueryClass

Queries = str | os.PathLike[str] | QueryClass | Callable[..., QueryClass]
"""`conjunctions`, `general`, `parities`, a circuit or its file, or any class or what makes one."""

Chosen = str | os.PathLike[str] | Iterable[str | Iterable[str]] | Mapping[Any, Number]
"""`age,sex;age,race`, a list of tables, their weights by table, or a CSV file of those.

A table is a list of column names, or the names joined by commas.
"""

Given = (
    str
    | os.PathLike[str]
    | Mapping[Any, Number]
    | SamplingAccess
    | Callable[[np.random.Generator], Query]
)
"""`uniform`, `product:P`, weights by query or their CSV file, a distribution, or a sampler."""


def class_of(queries: Queries, domain: Domain, way: int | None, chosen: Chosen | None) -> Asked:
    """The class with this name, of this circuit or of these marginals, over these columns."""
    if chosen is not None:
        if way is not None or queries != "conjunctions":
            raise InputError(
                "Marginals say which tables to cover, in place of a way or another class of "
                "queries. Give only one of them."
            )
        marginals = _marginals(chosen, domain)
        return replace(Asked.conjunctions(domain, marginals.way), marginals=marginals)
    if queries in ("conjunctions", "general"):
        if way is None:
            raise InputError(
                "Say how many columns a conjunction may have. Give --way K (way=K in Python); "
                f"{len(domain.attributes)} releases all conjunctions. Or name the tables that "
                "matter with --marginals."
            )
        return Asked.conjunctions(domain, way, general=queries == "general")
    whole = Parities(domain.width) if queries == "parities" else _other_class(queries, domain)
    if way is not None:
        raise InputError("Only conjunctions have a way. Leave out --way (way in Python).")
    return Asked(domain, whole)


def _other_class(given: Queries, domain: Domain) -> Circuit | OwnClass:
    if isinstance(given, str | os.PathLike):
        if not os.fspath(given).endswith(".json"):
            raise InputError(
                f"There are no queries called {given!r}. Choose conjunctions, general or "
                "parities, or give a circuit's .json file, or your own class as file.py:name."
            )
        given = Circuit.load(given)
    if type(given) is not Circuit:
        made = own_class(given, domain.width)
        return made if type(made) is Circuit else OwnClass.of(made)
    if given.columns != domain.width:
        raise InputError(
            f"The circuit reads rows of {given.columns} indicators, and the table has "
            f"{domain.width}. Pick the columns with a schema, or change the circuit."
        )
    return given


def _marginals(given: Chosen, domain: Domain) -> Marginals:
    """The tables that `given` names, among these columns."""
    names = {attribute.name for attribute in domain.attributes}
    is_file = isinstance(given, str) and given.lower().endswith((".csv", ".txt"))
    if isinstance(given, os.PathLike) or (is_file and given not in names):
        given = read_numbers(Path(str(given)), "weight", "marginal")
    elif isinstance(given, str):
        given = [given] if given in names else _split(given, ";")
    if not isinstance(given, Iterable):
        raise InputError(f'{given!r} names no marginals. Give some, such as "age,sex;age,race".')
    pairs = list(given.items()) if isinstance(given, Mapping) else [(table, 1) for table in given]
    language, tables = Language(domain), []
    for table, _ in pairs:
        if isinstance(table, str):
            table = [table] if table in names else _split(table, ",")
        columns = list(table) if isinstance(table, Iterable) else [table]
        if not all(isinstance(column, str) for column in columns):
            raise InputError(f"{table!r} is no marginal. Give the names of its columns.")
        tables.append(tuple(map(language.attribute, columns)))
    weights = (rational(weight, f"The weight of {table!r}") for table, weight in pairs)
    return Marginals(domain, tuple(tables), tuple(weights))


def _split(text: str, sign: str) -> list[str]:
    """The pieces between the signs that stand outside quotes."""
    pieces = re.findall(rf'(?:"(?:[^"\\]|\\.)*"|[^{sign}])+', text)
    return [piece.strip() for piece in pieces if piece.strip()]


def distribution_of(given: Given, asked: Asked) -> tuple[SamplingAccess, str]:
    """The distribution, and the word for it in the release file."""
    if isinstance(given, str | os.PathLike):
        text = os.fspath(given)
        if text == "uniform":
            return asked.uniform(), text
        if text.startswith("product:"):
            return asked.within(Product(asked.queries, text.removeprefix("product:"))), text
        if not text.lower().endswith(".csv"):
            raise InputError(
                f"There is no distribution called {text!r}. Give uniform, product:P, a .csv file "
                "with the columns query and weight, or a sampler."
            )
        given = read_numbers(Path(text), "weight")
    if isinstance(given, Mapping):
        weights: dict[Query, Fraction] = {}
        for written, weight in given.items():
            query = _query(written, asked) if isinstance(written, str) else written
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


def _query(text: str, asked: Asked) -> Query:
    if asked.way is None:
        return string_query(asked, text)
    literals = asked.language.parse(text)
    if asked.kind != GENERAL and any(literal.negated for literal in literals):
        raise InputError(
            f"The workload's query {text!r} has a negation. Release with --queries general."
        )
    if len(literals) > asked.way:
        raise InputError(
            f"The workload's query {text!r} has {len(literals)} columns. Raise the way to that."
        )
    return sum(1 << indicator + negated * asked.domain.width for indicator, negated in literals)

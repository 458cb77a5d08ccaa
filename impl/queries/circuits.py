"""AC0 queries (section 6.2): a predicate P(q, u) given by AND, OR and NOT gates.

In JSON a gate is {"and": [...]}, {"or": [...]} or {"not": gate}, and an input is "q3" for bit 3 of
the query or "u3" for indicator 3 of the row. A file is {"columns": d, "bits": b, "circuit": gate}.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.queries.bits import bit_matrix, odd_overlaps
from impl.queries.domain import MAX_WIDTH
from impl.text import json_input
from spec.errors import InputError
from spec.exact import whole
from spec.queries import Item, Parities, Query, QueryClass

MAX_DEPTH = 20
MAX_GATES = 100_000
"""The most gates and input wires in one circuit."""

_MAX_BYTES = 1 << 24
_FORM = (
    'Write a gate as {"and": [...]}, {"or": [...]} or {"not": ...}, and an input as "q0" or "u0".'
)


@dataclass(frozen=True)
class Gate:
    """Build one from `query_bit` and `row_bit` with &, | and ~, or with `all_of` and `any_of`."""

    kind: str
    inputs: tuple[Gate, ...] = ()
    index: int = 0

    def __and__(self, other: Gate) -> Gate:
        return all_of(self, other)

    def __or__(self, other: Gate) -> Gate:
        return any_of(self, other)

    def __invert__(self) -> Gate:
        return self.inputs[0] if self.kind == "not" else Gate("not", (self,))

    @cached_property
    def depth(self) -> int:
        """The most AND and OR gates on one path. NOT gates are free, as is usual for AC0."""
        return max((gate.depth for gate in self.inputs), default=0) + (self.kind in ("and", "or"))

    @cached_property
    def size(self) -> int:
        """The number of gates and input wires."""
        return 1 + sum(gate.size for gate in self.inputs)

    def wires(self) -> Iterator[Gate]:
        """The inputs at the bottom."""
        if self.kind in ("q", "u"):
            yield self
        for gate in self.inputs:
            yield from gate.wires()

    def value(self, bits: Any, row: Any, join: Callable[[Any, Any], Any] = reduce) -> Any:
        """The gate's output, where the wires have NumPy's Booleans or bytes of packed ones.

        `join` applies an operator to all of a gate's inputs.
        """
        if self.kind in ("q", "u"):
            return (bits if self.kind == "q" else row)[self.index]
        inputs = (gate.value(bits, row, join) for gate in self.inputs)
        if self.kind == "not":
            return ~next(inputs)
        return join(np.bitwise_and if self.kind == "and" else np.bitwise_or, inputs)

    def to_json(self) -> Any:
        """The gate as plain data."""
        if self.kind in ("q", "u"):
            return f"{self.kind}{self.index}"
        inner = [gate.to_json() for gate in self.inputs]
        return {self.kind: inner[0] if self.kind == "not" else inner}


def query_bit(index: int) -> Gate:
    """Bit `index` of the query's description."""
    return Gate("q", index=whole(index, "A bit's number", least=0))


def row_bit(index: int) -> Gate:
    """Indicator `index` of the row."""
    return Gate("u", index=whole(index, "A column's number", least=0))


def all_of(*gates: Gate) -> Gate:
    """One AND gate of any fan-in. AND gates among its inputs are merged into it."""
    return _join("and", gates)


def any_of(*gates: Gate) -> Gate:
    """One OR gate of any fan-in. OR gates among its inputs are merged into it."""
    return _join("or", gates)


def _join(kind: str, gates: Sequence[Gate]) -> Gate:
    if not gates or not all(isinstance(gate, Gate) for gate in gates):
        raise InputError(f"An {kind.upper()} gate has no input, or one that is no gate. {_FORM}")
    joined = Gate(kind, tuple(i for g in gates for i in (g.inputs if g.kind == kind else (g,))))
    if joined.depth > MAX_DEPTH or joined.size > MAX_GATES:
        raise InputError(
            f"The circuit has depth {joined.depth} and {joined.size:,} gates and wires; the "
            f"limits are {MAX_DEPTH} and {MAX_GATES:,}. Use a smaller circuit."
        )
    return joined


@dataclass(frozen=True)
class Circuit:
    """The class of all 2^`bits` queries whose predicate on rows of `columns` bits is `output`."""

    output: Gate
    columns: int
    bits: int

    def __post_init__(self) -> None:
        for name in ("columns", "bits"):
            object.__setattr__(self, name, whole(getattr(self, name), f"The circuit's `{name}`"))
        if max(self.columns, self.bits) > MAX_WIDTH:
            raise InputError(f"A circuit has at most {MAX_WIDTH:,} columns and bits. Use fewer.")
        for wire in self.output.wires():
            name, limit = ("bits", self.bits) if wire.kind == "q" else ("columns", self.columns)
            if wire.index >= limit:
                raise InputError(
                    f"The circuit reads {wire.to_json()}, and has {limit} {name}. "
                    f"Number them from 0 to {limit - 1}."
                )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Circuit:
        """Read a circuit file."""
        text = json_input.read_bytes(Path(path), "circuit file", _MAX_BYTES)
        try:
            return cls.from_json(json_input.parse(text))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except ValueError as error:
            raise InputError(f"{path} is not JSON: {error}. Mend the file.") from None

    @classmethod
    def from_json(cls, data: object) -> Circuit:
        """The circuit that `to_json` describes."""
        if not isinstance(data, Mapping) or set(data) != {"columns", "bits", "circuit"}:
            raise InputError('A circuit has the keys "columns", "bits" and "circuit". Give those.')
        return cls(_gate(data["circuit"], 0), data["columns"], data["bits"])

    def to_json(self) -> dict[str, Any]:
        """The content of a circuit file."""
        return {"columns": self.columns, "bits": self.bits, "circuit": self.output.to_json()}

    @property
    def size(self) -> int:
        """The number of queries. The size of the circuit is `output.size`."""
        return 1 << self.bits

    def __iter__(self) -> Iterator[Query]:
        return iter(range(self.size))

    def holds(self, query: Query, item: Item) -> bool:
        """P(q, u)."""

        def value(gate: Gate) -> bool:
            if gate.kind in ("q", "u"):
                return bool((query if gate.kind == "q" else item) >> gate.index & 1)
            if gate.kind == "not":
                return not value(gate.inputs[0])
            return (all if gate.kind == "and" else any)(map(value, gate.inputs))

        return value(self.output)


def matrix(kind: QueryClass, queries: Sequence[Query], items: Sequence[Item]) -> NDArray[np.bool_]:
    """P(q, u) of any class, with a row for each query and a column for each item."""
    if isinstance(kind, Parities):
        return odd_overlaps(queries, items, kind.bits)
    if isinstance(kind, Circuit):
        asked, rows = bit_matrix(queries, kind.bits), bit_matrix(items, kind.columns).T.copy()
        values = kind.output.value(asked.T[:, :, None], rows)
        return np.broadcast_to(values, (len(queries), len(items)))
    # Casting to Boolean keeps a row's share of a count at 0 or 1, whatever a class returns.
    return np.array([[kind.holds(q, u) for u in items] for q in queries], dtype=np.bool_)


def _gate(data: object, nesting: int) -> Gate:
    if nesting > 2 * MAX_DEPTH + 1:
        raise InputError(f"The circuit is deeper than {MAX_DEPTH}. Use a shallower one.")
    if isinstance(data, str) and re.fullmatch("[qu][0-9]{1,9}", data):
        return Gate(data[0], index=int(data[1:]))
    if isinstance(data, Mapping) and len(data) == 1:
        [(kind, inner)] = data.items()
        if kind == "not":
            return ~_gate(inner, nesting + 1)
        if kind in ("and", "or") and isinstance(inner, list):
            return _join(kind, [_gate(part, nesting + 1) for part in inner])
    raise InputError(f"{str(data)[:60]!r} is neither a gate nor an input. {_FORM}")

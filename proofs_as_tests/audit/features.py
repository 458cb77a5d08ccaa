"""Features: functions from one output to one number, out of which events are built.

Each is plain data, so it can be sent to a worker, written to a report and put into words. A feature
is NaN where it does not apply, and NaN is neither above nor below anything.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.contrasts import Contrast, Outside
from proofs_as_tests.audit.outputs import ABSENT, Batch, Floats, Form, bits_of

Values = NDArray[Any]
_LISTED_TERMS = 6


def evaluate(feature: Feature, batch: Batch) -> Values:
    """The feature of each output, computed once for each batch."""
    found = batch.cache.get(feature)
    if found is None:
        with np.errstate(all="ignore"):
            found = batch.cache[feature] = feature.compute(batch)
    return found


def show(value: float | str) -> str:
    """A number in full but without a needless ".0", or a symbol's label."""
    return value if isinstance(value, str) else repr(float(value)).removesuffix(".0")


def _without(values: Floats, excluded: tuple[float, ...]) -> Floats:
    if not excluded:
        return values
    return np.where(np.logical_or.reduce([values == x for x in excluded]), np.nan, values)


def _but(excluded: tuple[float, ...]) -> str:
    return f" (other than {', '.join(map(show, excluded))})" if excluded else ""


@dataclass(frozen=True)
class Entry:
    """One entry. Numbers that act as markers, such as −1 for "no answer", can be `excluded`."""

    column: int
    excluded: tuple[float, ...] = ()
    kind: Literal["entry"] = "entry"

    def compute(self, batch: Batch) -> Values:
        return _without(batch.column(self.column), self.excluded)

    def describe(self, form: Form) -> str:
        return form.entry(self.column) + _but(self.excluded)


@dataclass(frozen=True)
class Summary:
    """A statistic of all the numbers in the output."""

    statistic: Literal["sum", "minimum", "maximum", "range", "sum of squares"]
    excluded: tuple[float, ...] = ()
    kind: Literal["summary"] = "summary"

    def compute(self, batch: Batch) -> Values:
        values = _without(batch.columns, self.excluded)
        result: Values
        if self.statistic == "minimum":
            result = np.fmin.reduce(values)
        elif self.statistic == "maximum":
            result = np.fmax.reduce(values)
        elif self.statistic == "range":
            result = np.fmax.reduce(values) - np.fmin.reduce(values)
        else:
            result = np.nansum(values if self.statistic == "sum" else values**2, axis=0)
        return np.asarray(result)

    def describe(self, form: Form) -> str:
        return f"the {self.statistic} of the entries{_but(self.excluded)}"


@dataclass(frozen=True)
class Tally:
    """How many entries are above a number, or equal to a number or symbol."""

    relation: Literal[">", "is"]
    value: float | str
    kind: Literal["tally"] = "tally"

    def compute(self, batch: Batch) -> Values:
        holds = _compare(batch.columns, self.relation, self.value)
        if self.value == ABSENT:
            holds = holds[:0]  # padding depends on the batch, and is no part of an output
        return np.asarray(holds.sum(axis=0, dtype=np.int32), dtype=np.float64)

    def describe(self, form: Form) -> str:
        relation = "above" if self.relation == ">" else "equal to"
        return f"the number of entries {relation} {show(self.value)}"


@dataclass(frozen=True)
class Projection:
    """The inner product of a long output with a fixed vector; symbols count as 0."""

    weights: tuple[float, ...]
    kind: Literal["projection"] = "projection"

    def compute(self, batch: Batch) -> Values:
        columns = batch.columns[: len(self.weights)]
        weights = np.array(self.weights[: len(columns)])
        return np.asarray(np.nansum(columns * weights[:, None], axis=0))

    def describe(self, form: Form) -> str:
        return f"a learnt weighted sum of {len(self.weights)} entries"


@dataclass(frozen=True)
class Digits:
    """The far end of a number: its lowest set bit, its last six bits, or its remainder."""

    of: Feature
    part: Literal["lowest bit", "last bits", "remainder"]
    kind: Literal["digits"] = "digits"

    def compute(self, batch: Batch) -> Values:
        values = np.asarray(evaluate(self.of, batch), dtype=np.float64)
        if self.part == "remainder":
            return np.where(values == np.floor(values), values % 120, np.nan)
        if self.part == "last bits":
            return np.where(np.isnan(values), np.nan, values.view(np.int64) & 63)
        mantissa, exponent = np.frexp(values)
        whole = (mantissa * 2.0**53).astype(np.int64)
        place = np.frexp((whole & -whole).astype(np.float64))[1] + exponent - 54
        return np.where(np.abs(values) > 0, place, np.nan)

    def describe(self, form: Form) -> str:
        return {
            "lowest bit": "log2 of the lowest set bit of {}",
            "last bits": "the last 6 bits of {}",
            "remainder": "{} mod 120",
        }[self.part].format(self.of.describe(form))


@dataclass(frozen=True)
class Clipped:
    """A feature held within two limits, so that outliers do not rule a score."""

    of: Feature
    low: float
    high: float
    otherwise: float
    kind: Literal["clipped"] = "clipped"

    def compute(self, batch: Batch) -> Values:
        values: Values = np.clip(evaluate(self.of, batch), self.low, self.high)
        values[np.isnan(values)] = self.otherwise
        return values

    def describe(self, form: Form) -> str:
        return f"clip({self.of.describe(form)}, {show(self.low)}, {show(self.high)})"


@dataclass(frozen=True)
class Condition:
    """Whether a feature is above, at most, or equal to a value."""

    of: Feature
    relation: Literal[">", "<=", "is", "is not"]
    value: float | str
    kind: Literal["condition"] = "condition"

    def compute(self, batch: Batch) -> Values:
        return _compare(evaluate(self.of, batch), self.relation, self.value)

    def describe(self, form: Form) -> str:
        if isinstance(self.of, Lookup) and set(self.of.scores) == {1} and self.value == 0:
            among = "is" if self.relation == ">" else "is not"
            return f"{self.of.cell.describe(form)} {among} in a learnt set of {len(self.of.cells)}"
        return f"{self.of.describe(form)} {self.relation} {show(self.value)}"


def _compare(values: Values, relation: str, value: float | str) -> Values:
    holds: Values
    if relation in (">", "<="):
        holds = values > float(value) if relation == ">" else values <= float(value)
        return holds
    if isinstance(value, str):
        holds = np.asarray(values, dtype=np.float64).view(np.uint64) == np.uint64(bits_of(value))
    else:
        holds = values == value
    return np.asarray(holds if relation == "is" else ~holds)


@dataclass(frozen=True)
class Weighted:
    """A weighted sum of features."""

    terms: tuple[tuple[float, Feature], ...]
    kind: Literal["weighted"] = "weighted"

    def compute(self, batch: Batch) -> Values:
        total = np.zeros(batch.size)
        for weight, term in self.terms:
            total += weight * evaluate(term, batch)
        return total

    def describe(self, form: Form) -> str:
        pieces = []
        for weight, term in self.terms[:_LISTED_TERMS]:
            name = term.describe(form)
            name = f"[{name}]" if isinstance(term, Condition | Tally | Summary) else name
            factor = "" if abs(weight) == 1 else f"{show(abs(weight))}·"
            pieces.append(f"{'-' if weight < 0 else '+'} {factor}{name}")
        if len(self.terms) > _LISTED_TERMS:
            pieces.append(f"+ {len(self.terms) - _LISTED_TERMS} smaller terms")
        return f"({' '.join(pieces).removeprefix('+ ')})"


@dataclass(frozen=True)
class Binned:
    """An entry with its numbers merged into bins. Symbols and `excluded` numbers stay apart."""

    entry: Entry
    cuts: tuple[float, ...]
    kind: Literal["binned"] = "binned"

    def compute(self, batch: Batch) -> Values:
        values = evaluate(self.entry, batch)
        bins = np.zeros(batch.size, dtype=np.uint8)
        for cut in self.cuts:
            bins += values > cut
        # The offset keeps a bin's number from being taken for an excluded value.
        return np.where(np.isnan(values), batch.column(self.entry.column), bins + np.pi)

    def describe(self, form: Form) -> str:
        return f"the bin of {self.entry.describe(form)}"


@dataclass(frozen=True)
class Cell:
    """A 52-bit hash of some features, or of the whole output if there are none."""

    parts: tuple[Feature, ...] = ()
    kind: Literal["cell"] = "cell"

    def compute(self, batch: Batch) -> Values:
        rows = [evaluate(part, batch) for part in self.parts]
        values = np.array(rows, dtype=np.float64) if rows else batch.columns
        # An absent entry adds nothing, so padding does not change the hash.
        mixed = values.view(np.uint64) ^ np.uint64(bits_of(ABSENT))
        mixed ^= mixed >> np.uint64(32)
        odd = np.arange(1, 2 * len(mixed), 2, dtype=np.uint64)[:, None]
        mixed *= odd * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
        total = mixed.sum(axis=0, dtype=np.uint64) * np.uint64(0xD6E8FEB86659FD93)
        return np.asarray((total >> np.uint64(12)).view(np.int64), dtype=np.float64)

    def describe(self, form: Form) -> str:
        if len(self.parts) == 1:
            return self.parts[0].describe(form)
        return "the output, with its numbers binned," if self.parts else "the output"


@dataclass(frozen=True)
class Lookup:
    """The score of the output's cell in a table, and 0 if it is not there. `cells` are sorted."""

    cell: Cell
    cells: tuple[float, ...]
    scores: tuple[float, ...]
    kind: Literal["lookup"] = "lookup"

    def compute(self, batch: Batch) -> Values:
        found = evaluate(self.cell, batch)
        cells, scores = np.array([*self.cells, np.inf]), np.array([*self.scores, 0.0])
        places = np.searchsorted(cells, found)
        return np.where(cells[places] == found, scores[places], 0.0)

    def describe(self, form: Form) -> str:
        return f"the learnt score of {self.cell.describe(form)}"


Feature = (
    Entry
    | Summary
    | Tally
    | Projection
    | Digits
    | Clipped
    | Condition
    | Weighted
    | Binned
    | Cell
    | Lookup
    | Contrast
    | Outside
)

"""Features: functions from one output to one number. An event is a feature that is true or false.

Each is plain data, so it can be sent to a worker, written to a report, put into words and copied
into a script. It is NaN where it does not apply, and NaN is neither above nor below anything.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.outputs.batches import ABSENT, TINY, Batch, Form, bits_of
from proofs_as_tests.audit.outputs.descriptions import is_count, quantity, rank

Values = NDArray[Any]
Words = str | Callable[..., str]

READERS = ("entry", "entries", "named")
"""The features that are methods of a `Batch`. All others are `STATISTICS` of features."""
STATISTICS: dict[str, tuple[Callable[..., Values], Words]] = {}

_LISTED_TERMS = 6


@dataclass(frozen=True)
class Feature:
    """The reader or statistic called `name`, of `arguments` that are features or constants."""

    name: str
    arguments: tuple[Any, ...] = ()

    def of(self, batch: Batch) -> Values:
        """Its value on each output, computed once for each batch."""
        if (found := batch.cache.get(self)) is None:
            given = [x.of(batch) if isinstance(x, Feature) else x for x in self.arguments]
            compute = getattr(batch, self.name) if self.name in READERS else self.function
            with np.errstate(all="ignore"):
                found = batch.cache[self] = compute(*given)
        return found

    @property
    def function(self) -> Callable[..., Values]:
        """What computes a statistic."""
        return STATISTICS[self.name][0]

    @property
    def intricacy(self) -> float:
        """Lower for a feature that is easier to read."""
        own = rank(self.arguments[0]) / 10 if self.name == "named" else 0
        return own + sum(3 + x.intricacy for x in self.arguments if isinstance(x, Feature))

    def walk(self) -> Iterator["Feature"]:
        """Itself, and all that it is made of."""
        yield self
        yield from (part for x in self.arguments if isinstance(x, Feature) for part in x.walk())

    def words(self, form: Form) -> str:
        """The feature as a reader is told of it."""
        if self.name in ("entry", "entries"):
            return form.entry(*self.arguments) if self.arguments else "the entries"
        if self.name == "named":
            return quantity(*self.arguments).words
        first = self.arguments[0]
        if self.name in ("above", "at_most") and first.name == "named":
            return quantity(*first.arguments).condition(self.name == "above", self.arguments[1])
        said = [x.words(form) if isinstance(x, Feature) else _shown(x) for x in self.arguments]
        words = STATISTICS[self.name][1]
        return words.format(*said) if isinstance(words, str) else words(*said)

    def code(self, exact: bool) -> str:
        """Python that computes it from an output `out` which was read as named quantities."""
        if self.name == "named":
            [key] = self.arguments
            value = f"[read(lambda: {quantity(key).code}{', 0' if is_count(key) else ''})]"
            return f"np.array({value})" if exact else f"ideal({value}, {TINY})"
        given = (x.code(exact) if isinstance(x, Feature) else repr(x) for x in self.arguments)
        return f"{self.name}({', '.join(given)})"


def statistic(words: Words) -> Callable[[Callable[..., Values]], Callable[..., Feature]]:
    """Make features from a function of arrays, whose last axis runs over the outputs.

    It must treat each output by itself, and use nothing but NumPy: a stand-alone script copies it.
    Its other arguments are numbers, text or tuples of these. `words` has a {} for each argument,
    or is a function of them.
    """

    def register(function: Callable[..., Values]) -> Callable[..., Feature]:
        if STATISTICS.setdefault(function.__name__, (function, words))[0] is not function:
            raise RuntimeError(f"two statistics are called {function.__name__}")
        return lambda *arguments: Feature(function.__name__, tuple(map(frozen, arguments)))

    return register


def frozen(value: Any) -> Any:
    """A constant in Python's own numbers and tuples."""
    if isinstance(value, np.ndarray | np.generic):
        return tuple(value.tolist()) if value.ndim else value.item()
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value


def _shown(value: Any) -> Any:
    return f"{value:.11g}" if isinstance(value, float) else value


ENTRIES = Feature("entries")


def entry(index: int) -> Feature:
    """One entry, by its position."""
    return Feature("entry", (int(index),))


def holds(feature: Feature, value: float | str) -> Feature:
    """The event that a feature is this number, or the symbol with this label."""
    if isinstance(value, str):
        return is_symbol(feature, value, bits_of(value))
    return is_number(feature, value)


def cell_of(vector: Feature) -> Feature:
    """A 52-bit hash of a vector. An absent entry adds nothing, so padding does not change it."""
    return hashed(vector, bits_of(ABSENT))


@statistic("{} > {}")
def above(values: Values, cut: float) -> Values:
    return values > cut


@statistic("{} <= {}")
def at_most(values: Values, cut: float) -> Values:
    return values <= cut


@statistic("{} is {}")
def is_number(values: Values, number: float) -> Values:
    return np.asarray(values == number)


@statistic("{} is {}")
def is_symbol(values: Values, label: str, bits: int) -> Values:
    return np.asarray(np.asarray(values, dtype=np.float64).view(np.uint64) == bits)


@statistic("not [{}]")
def negation(event: Values) -> Values:
    return ~event


@statistic(lambda *events: " and ".join(events))
def all_of(*events: Values) -> Values:
    return np.asarray(np.logical_and.reduce(events))


@statistic("{1}, where {0}")
def within(event: Values, values: Values) -> Values:
    return np.where(event, values, np.nan)


@statistic(lambda values, markers: f"{values} (other than {', '.join(map(_shown, markers))})")
def without(values: Values, markers: tuple[float, ...]) -> Values:
    return np.where(np.logical_or.reduce([values == x for x in markers]), np.nan, values)


@statistic(lambda *parts: f"({', '.join(parts[:3])}{', …' if parts[3:] else ''})")
def stack(*parts: Values) -> Values:
    return np.array(parts, dtype=np.float64)


@statistic("the {1} of {0}")
def summary(vector: Values, kind: str) -> Values:
    if kind in ("sum", "sum of squares"):
        return np.asarray(np.nansum(vector if kind == "sum" else vector**2, axis=0))
    if kind == "range":
        return np.asarray(np.fmax.reduce(vector) - np.fmin.reduce(vector))
    return np.asarray((np.fmax if kind == "maximum" else np.fmin).reduce(vector))


@statistic("how often [{}]")
def tally(events: Values) -> Values:
    return np.asarray(events.sum(axis=0, dtype=np.int32), dtype=np.float64)


@statistic("a learnt weighted sum of {}")
def projection(vector: Values, weights: tuple[float, ...]) -> Values:
    rows = min(len(vector), len(weights))
    return np.asarray(np.nansum(vector[:rows] * np.array(weights)[:rows, None], axis=0))


def _sum_in_words(weights: tuple[float, ...], *terms: str) -> str:
    pieces = []
    for weight, term in zip(weights[:_LISTED_TERMS], terms, strict=False):
        factor = "" if abs(weight) == 1 else f"{abs(weight):.4g}·"
        pieces.append(
            f"{'-' if weight < 0 else '+'} {factor}{f'[{term}]' if ' ' in term else term}"
        )
    if len(terms) > _LISTED_TERMS:
        pieces.append(f"+ {len(terms) - _LISTED_TERMS} smaller terms")
    return f"({' '.join(pieces).removeprefix('+ ')})"


@statistic(_sum_in_words)
def weighted(weights: tuple[float, ...], *terms: Values) -> Values:
    total = np.zeros(len(terms[0]))
    for place, term in enumerate(terms):
        total += weights[place] * term
    return total


@statistic("clip({}, {}, {})")
def clipped(values: Values, low: float, high: float, otherwise: float) -> Values:
    held: Values = np.clip(values, low, high)
    held[np.isnan(held)] = otherwise
    return held


@statistic("{} mod {}")
def remainder(values: Values, base: int) -> Values:
    return np.where(values == np.floor(values), values % base, np.nan)


@statistic("log2 of the lowest set bit of {}")
def lowest_bit(values: Values) -> Values:
    mantissa, exponent = np.frexp(values)
    whole = (mantissa * 2.0**53).astype(np.int64)
    place = np.frexp((whole & -whole).astype(np.float64))[1] + exponent - 54
    return np.where(np.abs(values) > 0, place, np.nan)


@statistic("the last 6 bits of {}")
def last_bits(values: Values) -> Values:
    return np.where(np.isnan(values), np.nan, values.view(np.int64) & 63)


@statistic("the bin of {1}")
def binned(values: Values, numbers: Values, cuts: tuple[float, ...]) -> Values:
    """Where `numbers` is NaN, `values` has a symbol or a marker. The offset keeps bins apart."""
    bins = np.zeros(len(values), dtype=np.uint8)
    for cut in cuts:
        bins += numbers > cut
    return np.where(np.isnan(numbers), values, bins + np.pi)


@statistic("{}")
def hashed(vector: Values, absent: int) -> Values:
    mixed = vector.view(np.uint64) ^ np.uint64(absent)
    mixed ^= mixed >> np.uint64(32)
    odd = np.arange(1, 2 * len(mixed), 2, dtype=np.uint64)[:, None]
    mixed *= odd * np.uint64(0x9E3779B97F4A7C15)
    mixed ^= mixed >> np.uint64(29)
    total = mixed.sum(axis=0, dtype=np.uint64) * np.uint64(0xD6E8FEB86659FD93)
    return np.asarray((total >> np.uint64(12)).view(np.int64), dtype=np.float64)


@statistic("the learnt score of {}")
def lookup(found: Values, cells: tuple[float, ...], scores: tuple[float, ...]) -> Values:
    """`cells` are sorted, and one that is not among them scores 0."""
    places = np.searchsorted(cells, found)
    return np.where(np.append(cells, np.inf)[places] == found, np.append(scores, 0)[places], 0)

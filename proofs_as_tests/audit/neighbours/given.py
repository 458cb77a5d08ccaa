"""Pairs of neighbouring inputs: given, by the usual patterns, or drawn by Hypothesis."""

import reprlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from spec.errors import InputError
from spec.exact import whole

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

Case = TypeVar("Case")

SHAPE = "Give a list of [input, neighbour], such as [[0, 1]] or [[[1, 1], [1, 2]]]."


def read_pairs(pairs: Iterable[Any] | None) -> list[tuple[Any, Any]]:
    """Check the shape of `pairs`. An input that is a list becomes a NumPy array."""
    if isinstance(pairs, str | dict) or not isinstance(pairs, Iterable):
        raise InputError(f"The pairs are {reprlib.repr(pairs)}, which is not a list. {SHAPE}")
    found = []
    for number, pair in enumerate(pairs, start=1):
        is_listed = isinstance(pair, list | tuple) or np.ndim(pair) > 0
        if not is_listed or len(pair) != 2:
            raise InputError(f"Pair {number} is {reprlib.repr(pair)}, not two inputs. {SHAPE}")
        found.append((_as_input(pair[0]), _as_input(pair[1])))
    if not found:
        raise InputError(f"There are no pairs to test. {SHAPE}")
    return found


def vector_pairs(
    length: int, differ: Literal["one", "all"] = "one"
) -> list[tuple[list[float], list[float]]]:
    """The usual pairs of vectors of query answers, in which `one` entry or `all` move by 1."""
    length = whole(length, "length")
    if differ not in ("one", "all"):
        raise InputError(f"differ is {differ!r}. Give 'one' or 'all'.")

    def vector(head: int, first: float, rest: float) -> list[float]:
        return [first] * head + [rest] * (length - head)

    ones, half = vector(0, 1.0, 1.0), length // 2
    pairs = [(ones, vector(1, 0.0, 1.0)), (ones, vector(1, 2.0, 1.0))]
    if differ == "all":
        shapes = [(1, 2.0, 0.0), (1, 0.0, 2.0), (half, 2.0, 0.0), (0, 2.0, 2.0), (0, 0.0, 0.0)]
        pairs += [(ones, vector(*shape)) for shape in shapes]
        pairs.append((vector(half, 1.0, 0.0), vector(half, 0.0, 1.0)))
    return [pair for index, pair in enumerate(pairs) if pair not in pairs[:index]]


def drawn_pairs(strategy: "SearchStrategy[Case]", count: int, seed: int = 0) -> list[Case]:
    """Up to `count` different pairs from a Hypothesis strategy; the same for the same seed."""
    import hypothesis

    count = whole(count, "count")
    found: dict[str, Case] = {}

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=4 * count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=(hypothesis.Phase.generate,),
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(strategy)
    def collect(pair: Case) -> None:
        found.setdefault(repr(pair), pair)

    collect()
    # Hypothesis starts with the simplest cases, so take from the whole run.
    cases = list(found.values())
    return cases[:: max(1, len(cases) // count)][:count]


def _as_input(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    try:
        array = np.array(value)
    except ValueError:  # ragged
        return np.fromiter(value, dtype=object, count=len(value))
    # NumPy would turn [1, "a"] into text, and round a large integer beside a float.
    exact = np.array(value, dtype=object)
    return array if ((array.astype(object) == exact) | (exact != exact)).all() else exact

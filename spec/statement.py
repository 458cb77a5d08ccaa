"""A statement as an object, and what its checker can say about one case."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any


class Evidence(StrEnum):
    """How much a result shows."""

    PROVED = "proved"  # by SymPy, Z3 or intervals, for all values of the parameters
    EXHAUSTIVE = "exhaustive"  # every case up to a stated size, in exact arithmetic
    PROPERTY = "property"  # on generated cases, counting those that met the hypotheses
    STATISTICAL = "statistical"  # on samples, with a stated false-alarm probability
    EXAMPLES = "examples"  # on cases chosen by hand, such as a grid of parameters
    PATHS = "paths"  # orders of growth compared along some paths, and nothing off them


SIDE_CONDITIONS = "side conditions proved"
"""The grade of a proof that stops short of its statement's own conclusion."""


@dataclass(frozen=True)
class Holds:
    """The case met the hypotheses and the conclusion."""


@dataclass(frozen=True)
class Violated:
    """The case met the hypotheses but not the conclusion. `witness` names its exact values."""

    expected: str
    observed: str
    witness: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class NotMet:
    """The case is outside the hypotheses, so it is no evidence either way."""

    reason: str


Verdict = Holds | Violated | NotMet


def require(condition: bool, expected: str, observed: object, /, **witness: object) -> Verdict:
    """`Holds` if the condition is true, and otherwise the violation that the rest describes."""
    return Holds() if condition else Violated(expected, str(observed), witness)


def all_of(verdicts: Iterable[Verdict], /, **witness: object) -> Verdict:
    """The first violation, with `witness` added to its own; else `Holds` if any case held."""
    result: Verdict = NotMet("no part of the case met the hypotheses")
    for verdict in verdicts:
        if isinstance(verdict, Violated):
            return replace(verdict, witness={**witness, **verdict.witness})
        if isinstance(verdict, Holds):
            result = verdict
    return result


@dataclass(frozen=True)
class Statement:
    """A definition or result, in our words, with the function that judges one case of it.

    `id` is the paper's number (`lemma-4.3`), or a name for what goes beyond the paper. `formulas`
    maps a label to a SymPy object. `code` lists dotted names that define or implement it. `mended`
    says how it differs from the printed form, and `assumed` which part is only cited or asymptotic.
    """

    id: str
    name: str
    hypotheses: Sequence[str]
    conclusion: str
    checker: Callable[..., Verdict] | None = None
    formulas: Mapping[str, Any] = field(default_factory=dict)
    code: tuple[str, ...] = ()
    mended: str = ""
    assumed: str = ""
    beyond_paper: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.hypotheses, str) or str in map(type, self.formulas.values()):
            raise TypeError("a Statement takes a list of hypotheses, and formulas in SymPy")

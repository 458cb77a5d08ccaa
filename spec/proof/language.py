"""The language of the proof: SymPy conditions over indexed quantities, masses and probabilities.

A formula is asserted for every outcome of the run and every value of its free indices, such as a
threshold `i`, a draw of noise `j` and a query `q`. A probability or a mass is a real unknown that
is named by its own event, so a bound on one event cannot be spent on another.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any

import sympy
from sympy import Function, Symbol
from sympy.core.function import AppliedUndef
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from spec import formulas as f

i, j, q, y, way = sympy.symbols("i j q y w", positive=True, integer=True)
RANGES = {i: f.thresholds, j: f.b_total, q: f.query_count, y: way}
"""Each of these indices runs from 1 to this number."""

r, u, db = sympy.symbols("r u db", nonnegative=True, integer=True)
t, x, v = Symbol("t", real=True), Symbol("x", real=True), Symbol("v", positive=True)
INDICES = {str(index): index for index in (*RANGES, r, u, db, t, x, v)}
"""The others take every value of their kind and sign."""


class IllFormedError(Exception):
    """A proof breaks a rule of its language, whatever the solver would say."""


class Known(IntEnum):
    """What settles a value. Each includes those before it."""

    FIXED = 0  # the parameters, the database and G
    NOISE = 1  # the noise of every query
    COUNT = 2  # the number of labelled draws at this one threshold
    RUN = 3  # every coin


@dataclass(frozen=True)
class Word:
    """What a name means, and what settles its value."""

    meaning: str
    known: Known


WORDS: dict[str, Word] = {}
LAWS: set[str] = set()
"""The words that speak of whole functions and random variables. What is true of each z(j) may be
false of z at an index that depends on the run, so nothing is put for an index inside these."""


class Property(Boolean):  # type: ignore[misc]
    """A condition that the solver knows by name only. Its args are the name and the subjects."""


class Named(Boolean):  # type: ignore[misc]
    """Short for a condition. Its args are the name, the condition and its free indices."""


class Some(Boolean):  # type: ignore[misc]
    """A condition holds at some value of an index. Its args are the index and the condition."""


def declare(name: str, meaning: str, known: Known) -> None:
    """Give a name its meaning."""
    if WORDS.setdefault(name, Word(meaning, known)) != Word(meaning, known):
        raise IllFormedError(f"{name} has two meanings")


def number(name: str, meaning: str, **assumptions: bool) -> Any:
    """A number that is fixed before the run."""
    declare(name, meaning, Known.FIXED)
    return Symbol(name, real=True, **assumptions)


def quantity(name: str, meaning: str, known: Known, **assumptions: bool) -> Any:
    """A real function, of which the solver knows only the `assumptions`."""
    declare(name, meaning, known)
    return Function(name, real=True, **assumptions)


def predicate(name: str, meaning: str, known: Known = Known.FIXED) -> Any:
    """A function to conditions, of which the solver knows nothing."""
    declare(name, meaning, known)
    return lambda *subjects: Property(Str(name), *map(sympy.sympify, subjects))


def law(name: str, meaning: str) -> Any:
    """A predicate that is one of the `LAWS`."""
    LAWS.add(name)
    return predicate(name, meaning)


def named(name: str, condition: Any) -> Any:
    """The condition, to be printed by this name."""
    return Named(Str(name), condition, *sorted(free(condition), key=str))


Pr = quantity("Pr", "The probability over all the coins of a run.", Known.FIXED, nonnegative=True)
TrialPr = quantity("Pr'", "The probability over a trial subsample.", Known.FIXED, nonnegative=True)
NoisePr = quantity("Pr_N", "The probability given the table N.", Known.NOISE, nonnegative=True)
PROBABILITIES = {Pr: Known.FIXED, TrialPr: Known.FIXED, NoisePr: Known.NOISE}
"""What settles each kind of probability, whatever its event."""
Degree = quantity(
    "Degree",
    "Degree(x, p): the least degree of a polynomial in x, or in the bits of q, that equals p.",
    Known.FIXED,
    nonnegative=True,
)
Mass = quantity(
    "Mass",
    "Mass(w, A) sums w over the queries q in A. With w = 1 it counts them.",
    Known.FIXED,
    nonnegative=True,
)


def _bound(formula: Any) -> Any:
    """The index that this formula binds, if any."""
    return (
        formula.args[0] if formula.func in (Some, Degree) else q if formula.func == Mass else None
    )


@cache
def free(formula: Any) -> frozenset[Any]:
    """The indices on which a formula depends."""
    if formula in INDICES.values():
        return frozenset([formula])
    return frozenset[Any]().union(*map(free, formula.args)) - {_bound(formula)}


@cache
def known(formula: Any) -> Known:
    """What settles a formula's value."""
    if formula.func in PROBABILITIES or isinstance(formula, Str):
        return PROBABILITIES.get(formula.func, Known.FIXED)
    own = word_of(formula)
    latest = max([WORDS[own].known if own else Known.FIXED, *map(known, formula.args)])
    # The counts at other thresholds say something about the examples at this one.
    elsewhere = _bound(formula) == i or (own and WORDS[own].known and formula.args != (i,))
    return Known.RUN if latest is Known.COUNT and elsewhere else latest


def word_of(formula: Any) -> str | None:
    """The declared name at the head of a formula."""
    head = formula.args[0] if isinstance(formula, Property) else formula
    is_word = isinstance(head, AppliedUndef | Symbol | Str) and head.name in WORDS
    return str(head.name) if is_word else None


@cache
def put(formula: Any, index: Any, value: Any) -> Any:
    """The formula with `value` for a free index. No mass, probability or law may capture it."""
    if index not in free(formula):
        return formula
    if formula == index:
        return value
    is_captured = _bound(formula) in free(value) or word_of(formula) in LAWS
    if is_captured or (formula.func in PROBABILITIES and known(value)):
        raise IllFormedError(f"{show(value)} would change its meaning inside {show(formula)}")
    return _rebuilt(formula, *(put(part, index, value) for part in formula.args))


def _rebuilt(formula: Any, *parts: Any) -> Any:
    """The formula with other parts. A comparison is left to the solver: SymPy would be slow."""
    return formula.func(*parts, evaluate=False) if formula.is_Relational else formula.func(*parts)


def blank(name: str) -> Any:
    """A placeholder: `?A` is a condition, `#c` a count, `w:q` a weight and any other a number."""
    if name in INDICES:
        return INDICES[name]
    head, _, index = name.lstrip("?#").partition(":")
    subjects = [INDICES[index]] if index else []
    if name[0] == "?":
        return Property(Str(head), *subjects)
    if index:
        return Function(head, nonnegative=True)(*subjects)
    return Symbol(head, integer=True) if name[0] == "#" else Symbol(head, real=True)


_UNKNOWNS: dict[str, Any] = {}


@cache
def arithmetic(formula: Any) -> Any:
    """The formula for the solver: names written out, and an unknown for all that is not arithmetic.

    A condition that is not a comparison becomes "its unknown is positive".
    """
    if isinstance(formula, Named):
        return arithmetic(formula.args[1])
    if isinstance(formula, Property | Some):
        return _unknown(formula, real=True) > 0
    if isinstance(formula, AppliedUndef):
        return _unknown(formula, **formula.func._kwargs)
    parts = tuple(map(arithmetic, formula.args))
    return formula if parts == formula.args else _rebuilt(formula, *parts)


def _unknown(formula: Any, **assumptions: bool) -> Any:
    name = show(formula)
    while _UNKNOWNS.setdefault(name, formula) != formula:
        name += "*"
    return Symbol(name, **assumptions)


def witnesses(formula: Any) -> Iterator[Any]:
    """The meaning of each "some" that the solver will see: it holds if it does at the index."""
    if isinstance(formula, Some):
        yield sympy.Implies(formula.args[1], formula)
    if not isinstance(formula, Property | AppliedUndef):
        for part in formula.args:
            yield from witnesses(part)


_CONNECTIVES = {sympy.And: " and ", sympy.Or: " or ", sympy.Implies: " ⇒ ", sympy.Equivalent: " ⇔ "}


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Property(self, formula: Any) -> str:
        return self._applied(formula.args[0], formula.args[1:])

    def _print_Named(self, formula: Any) -> str:
        return self._applied(formula.args[0], formula.args[2:])

    def _print_Function(self, formula: Any) -> str:
        return self._applied(formula.func.__name__, formula.args)

    def _applied(self, name: Any, subjects: Any) -> str:
        return f"{name}({self.stringify(subjects, ', ')})" if subjects else str(name)

    def _print_Some(self, formula: Any) -> str:
        return f"[some {formula.args[0]}: {self._print(formula.args[1])}]"

    def _print_Relational(self, formula: Any) -> str:
        sign = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥"}.get(formula.rel_op, formula.rel_op)
        return f"{self._print(formula.lhs)} {sign} {self._print(formula.rhs)}"

    def _print_And(self, formula: Any) -> str:
        return _CONNECTIVES[formula.func].join(map(self._operand, formula.args))

    _print_Or = _print_Implies = _print_Equivalent = _print_And

    def _operand(self, part: Any) -> str:
        return f"({self._print(part)})" if part.func in _CONNECTIVES else str(self._print(part))

    def _print_Not(self, formula: Any) -> str:
        return f"not {self._operand(formula.args[0])}"


@cache
def show(formula: Any) -> str:
    """A formula as one line of text."""
    return str(_Printer().doprint(formula))

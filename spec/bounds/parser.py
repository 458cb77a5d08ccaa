"""Text read as a formula. It is parsed into a syntax tree and translated, and never run."""

import ast
import numbers
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

import sympy
from sympy import Add, Mul, Pow

from spec.bounds.symbols import PARAMETERS, named
from spec.errors import InputError
from spec.exact import rational
from spec.expressions import along
from spec.intervals import NO_VALUE, enclosures

BIG_O = re.compile(r"\b(O|Õ|Otilde|poly)\s*\(")
"""What hides a constant."""

_COMPARISON = re.compile(r"(<=|>=|==|[<>=≤≥])")
_LONGEST_TEXT = 2000
_DEEPEST = 60

_add, _mul, _pow = (partial(kind, evaluate=False) for kind in (Add, Mul, Pow))
_log = partial(sympy.log, evaluate=False)


def _divide(top: Any, bottom: Any) -> Any:
    return _mul(top, _pow(bottom, -1))


_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: _add,
    ast.Sub: lambda left, right: _add(left, _mul(-1, right)),
    ast.Mult: _mul,
    ast.Div: _divide,
    ast.Pow: _pow,
}
# Keyed by the name and the number of arguments.
_FUNCTIONS: dict[tuple[str, int], Callable[..., Any]] = {
    ("log", 1): _log,
    ("ln", 1): _log,
    ("log", 2): lambda value, base: _divide(_log(value), _log(base)),
    ("log2", 1): lambda value: _divide(_log(value), _log(2)),
    ("exp", 1): partial(sympy.exp, evaluate=False),
    ("sqrt", 1): lambda value: _pow(value, sympy.S.Half),
    ("ceil", 1): partial(sympy.ceiling, evaluate=False),
    ("ceiling", 1): partial(sympy.ceiling, evaluate=False),
    ("floor", 1): partial(sympy.floor, evaluate=False),
    ("min", 2): partial(sympy.Min, evaluate=False),
    ("max", 2): partial(sympy.Max, evaluate=False),
    ("binomial", 2): partial(sympy.binomial, evaluate=False),
}
_HIDDEN: dict[str, Callable[[Any, Any], Any]] = {
    "O": lambda value, _: value,
    "Õ": lambda value, power: _mul(value, _pow(_log(_add(value, 3)), power)),
    "poly": lambda value, power: _pow(_add(value, 1), power),
}
_CONSTANTS = {"e": sympy.E, "E": sympy.E, "pi": sympy.pi}
_SYMPY_PARTS = (
    *(Add, Mul, Pow, sympy.Rational, sympy.Symbol, sympy.log, sympy.exp, type(sympy.E)),
    *(type(sympy.pi), sympy.ceiling, sympy.floor, sympy.Min, sympy.Max, sympy.binomial),
)
_GRAMMAR = (
    "Write numbers, parameters, + - * / ^ and the functions log, log2, exp, sqrt, ceil, floor, "
    "min(x, y), max(x, y), binomial(x, y), O, Otilde and poly, as in 4*d*log(1/beta)/gamma."
)


class _NotAFormulaError(Exception):
    """The message says which part of the text is at fault."""


def read_formula(
    value: object,
    name: str,
    allowed: Collection[Any] | None = None,
    taken: Collection[Any] = (named("C"),),
) -> Any:
    """A number, a text or a SymPy expression as a formula in our symbols, not yet simplified.

    It may name the constants C, C1, C2, ... and the parameters in `allowed`, by default all.
    A constant that O(·) hides gets the first of those names that is not used or `taken`.
    """
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, sympy.Basic):
        return sympy.Rational(rational(value, name))  # type: ignore[arg-type]
    try:
        formula = _adopt(value) if isinstance(value, sympy.Basic) else _parse(str(value))
    except _NotAFormulaError as error:
        raise InputError(f"{name} is not a formula: {error}. {_GRAMMAR}") from None
    if hidden := sorted(formula.atoms(sympy.Dummy), key=lambda x: x.dummy_index):
        free = (named(f"C{number or ''}") for number in range(100))
        spare = [x for x in free if x not in taken and not formula.has(x)]
        if len(hidden) > len(spare):
            raise InputError(f"{name} hides too many constants. Use O(...) less often.")
        formula = along(formula, dict(zip(hidden, spare, strict=False)))
    known = PARAMETERS.values()
    for symbol in sorted(formula.free_symbols, key=str):
        if allowed is not None and symbol in known and symbol not in allowed:
            names = ", ".join(str(other) for other in known if other in allowed)
            raise InputError(
                f"{name} names {symbol}, on which it cannot depend here. "
                f"Use numbers, constants such as C{', or ' + names if names else ''}."
            )
    return formula


def read_assumptions(lines: Iterable[str]) -> Iterator[tuple[str, Any, Any, bool]]:
    """Each comparison in text such as "gamma<=alpha<1/2, d>=2": its text, the smaller side, the
    larger side, and whether it is strict.
    """
    allowed = set(PARAMETERS.values()) - {named("n")}
    for line in lines:
        text = ""
        for piece in re.split(r",|\band\b", line):
            text += piece
            if text.count("(") > text.count(")"):
                text += ","
                continue
            parts, name = _COMPARISON.split(text), f"The assumption {text.strip()!r}"
            if len(parts) == 1:
                raise InputError(f"{name} compares nothing. Write it like gamma<=alpha or d>=2.")
            sides = [read_formula(part, name, allowed) for part in parts[::2]]
            for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False):
                if sign[0] not in ">≥":
                    yield text.strip(), left, right, sign == "<"
                if sign[0] not in "<≤":
                    yield text.strip(), right, left, sign == ">"
            text = ""
        if text:
            raise InputError(f"The assumption {line!r} leaves a bracket open. Close it.")


def _adopt(formula: Any) -> Any:
    """Someone's SymPy expression, with symbols matched by name and floats read as typed."""
    replacements = {x: _symbol(x.name) for x in formula.atoms(sympy.Symbol)}
    for number in formula.atoms(sympy.Float):
        replacements[number] = sympy.Rational(rational(str(number), "A float in the formula"))
    formula = formula.xreplace(replacements)
    for part in sympy.preorder_traversal(formula):
        if not isinstance(part, _SYMPY_PARTS):
            raise _NotAFormulaError(f"there is no rule for {part}")
    return formula


@lru_cache(maxsize=64)
def _parse(text: str) -> Any:
    if len(text) > _LONGEST_TEXT:
        raise _NotAFormulaError(f"it is longer than {_LONGEST_TEXT:,} characters")
    source = " ".join(text.replace("^", "**").replace("|Q|", "Q").replace("Otilde", "Õ").split())
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _NotAFormulaError(f"{text!r} cannot be read") from None
    return _translate(tree.body, source, 0)


def _translate(node: ast.expr, source: str, depth: int) -> Any:
    if depth > _DEEPEST:
        raise _NotAFormulaError(f"it is nested more than {_DEEPEST} deep")
    text = ast.get_source_segment(source, node) or source
    inner = partial(_translate, source=source, depth=depth + 1)
    match node:
        case ast.Constant(value=int() | float()) if text[0] in ".0123456789":
            return sympy.Rational(rational(text, "A number in the formula"))
        case ast.Name(id=name):
            return _CONSTANTS[name] if name in _CONSTANTS else _symbol(name)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            formula = _mul(-1, inner(operand)) if isinstance(sign, ast.USub) else inner(operand)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            formula = _OPERATORS[type(operator)](inner(left), inner(right))
        case ast.Call(func=ast.Name(id=name), args=[first, *rest], keywords=[]) if (
            name in _HIDDEN and (name == "poly" or not rest)
        ):
            factor, power = sympy.Dummy(positive=True), sympy.Dummy(positive=True)
            formula = _mul(factor, _HIDDEN[name](_add(*map(inner, [first, *rest])), power))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
            key := (name.lower(), len(arguments))
        ) in _FUNCTIONS:
            try:
                formula = _FUNCTIONS[key](*map(inner, arguments))
            except InputError:
                raise
            except ValueError:
                raise _NotAFormulaError(f"{text!r} has no real value") from None
        case _:
            raise _NotAFormulaError(f"{text!r} is not understood")
    if not formula.free_symbols:
        _require_value(formula, text)
    return formula


def _symbol(name: str) -> Any:
    symbol = named(name)
    if symbol is None:
        raise _NotAFormulaError(
            f"{name!r} is not one of {', '.join(PARAMETERS)}, or a constant C, C1, C2, ..."
        )
    return symbol


def _require_value(formula: Any, text: str) -> None:
    try:
        next(enclosures(formula, {}))
    except OverflowError:
        raise _NotAFormulaError(f"{text!r} has more than ten million digits") from None
    except NO_VALUE:
        raise _NotAFormulaError(f"{text!r} has no real value") from None

"""The symbols that a user's formula may name, and the values that each can take."""

import re
from fractions import Fraction
from typing import Any

from sympy import Symbol

from spec import formulas as f
from spec.sharp.formulas import delta

Value = Any
"""An int or a Fraction where everything that it depends on is a number, and else an expression."""

columns = Symbol("d", positive=True, integer=True)
way = Symbol("w", positive=True, integer=True)
depth = Symbol("ell", positive=True, integer=True)

COUNTS = (f.rows, columns, way, depth, f.query_count, f.b_base)
SHARES = (f.alpha, f.beta, f.gamma, delta)
BELOW_ONE = (f.beta, delta)
PARAMETERS = {symbol.name: symbol for symbol in (*COUNTS, *SHARES, f.epsilon)}

# The arguments of `bounds`, in the order in which they are worked out.
OPTION_NAMES = {
    columns: "columns",
    way: "way",
    depth: "depth",
    f.query_count: "queries",
    f.alpha: "alpha",
    f.gamma: "gamma",
    f.beta: "beta",
    delta: "delta",
    f.epsilon: "epsilon",
}

_ALIASES = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "ε": "epsilon",
    "eps": "epsilon",
    "δ": "delta",
    "b": "b_base",
}


def named(name: str) -> Any:
    """The parameter of this name, a positive constant for C, C1, C2 and so on, or else None."""
    if re.fullmatch(r"C[0-9]{0,2}", name):
        return Symbol(name, positive=True)
    return PARAMETERS.get(_ALIASES.get(name, name))


def is_number(value: Value) -> bool:
    """Whether a value is an exact number, and not an expression."""
    return isinstance(value, int | Fraction)

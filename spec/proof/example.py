"""Numbers that meet all the hypotheses of a proof at once.

The solver sees one step at a time, so it would miss a contradiction between hypotheses that no
step uses together.
"""

from fractions import Fraction
from typing import Any

from sympy import And, Eq
from sympy.core.function import AppliedUndef

from spec import degrees
from spec import formulas as f
from spec.intervals import enclosures, exact_value
from spec.proof.graph import Kind, Proof
from spec.proof.language import Property
from spec.sharp import formulas as sharp
from spec.solver import truth

_START = {
    f.alpha: Fraction(1, 2),
    f.beta: Fraction(1, 10),
    degrees.columns: Fraction(3),
    f.gamma: Fraction(1, 4),
    f.query_count: Fraction(4),
    f.thresholds: Fraction(4),
    sharp.subsample_error: Fraction(1, 8),
    sharp.delta: Fraction(1, 1000),
    sharp.order: Fraction(10),
}
_ROUNDS = 12


def example(proof: Proof) -> dict[Any, Fraction] | None:
    """A point at which every numerical hypothesis holds, or None if none was found."""
    parts = [
        part
        for node in proof.nodes.values()
        if node.kind is Kind.HYPOTHESIS and not node.formula.has(AppliedUndef, Property)
        for part in And.make_args(node.formula)
    ]
    at = {s: _START.get(s, Fraction(1)) for part in parts for s in part.free_symbols}
    for _ in range(_ROUNDS):
        if not (unmet := [part for part in parts if not truth(part, at)]):
            return at if all(at[s] > 0 for s in at if s.is_positive) else None
        try:
            for part in (part for part in unmet if part.is_Relational):
                at |= _moved(part if part.lhs.is_Symbol else part.reversed, at)
        except (ArithmeticError, ValueError):
            break
    return None


def _moved(part: Any, at: dict[Any, Fraction]) -> dict[Any, Fraction]:
    """A value that meets a comparison, for the symbol on its left."""
    if isinstance(part, Eq):
        return {part.lhs: exact_value(part.rhs, at)}
    low, high = next(enclosures(part.rhs, at))
    if part.rel_op in ("<=", ">=") and low == high == int(low):
        return {part.lhs: low}
    unit = Fraction(1, 1 if part.lhs.is_integer else 2**20)
    return {part.lhs: unit * (high // unit + 1 if part.gts == part.lhs else -(-low // unit) - 1)}

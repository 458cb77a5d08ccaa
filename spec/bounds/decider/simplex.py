"""Which facts to multiply together, and to what powers, for the best bound on a product.

Any choice gives a true bound, so floating point may guide it. The powers themselves must be exact,
which rules out a floating-point solver: an unbounded atom left at the power 1e-17 is unbounded.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from spec.bounds.decider.products import Product
from spec.expressions import gather


class _Limit(NamedTuple):
    """ln(product) ≤ `infinite`·∞ + `finite`, where ∞ is one number larger than any that occurs."""

    product: Product
    infinite: float
    finite: float


def best_powers(target: Product, facts: Sequence[Product]) -> list[tuple[Product, Fraction]]:
    """The dual simplex method, on the logarithms of the atoms. Each fact is at most 1."""
    atoms = sorted({atom for product in (target, *facts) for atom, _ in product.moving})
    limits = [_Limit(fact.moving, 0, -fact.constant.near) for fact in facts]
    # Each atom's logarithm, and the target's, as a combination of the limits that are now tight.
    rows: dict[Any, dict[int, Any]] = {}
    powers = dict(target.moving)
    for atom in atoms:
        sign = 1 if powers.get(atom, 0) > 0 else -1
        rows[atom] = {len(limits): sign}
        for side in (sign, -sign):
            end = atom.high if side > 0 else -atom.low
            size = (1, 0) if end == math.inf else (0, float(end))
            limits.append(_Limit(Product([(atom, side)]), *size))
    rows[None] = gather((j, p * c) for x, p in powers.items() for j, c in rows[x].items())
    rough = [[(x, float(p)) for x, p in limit.product] for limit in limits]
    infinite, finite = {}, {}  # The two parts of each atom's logarithm at the present vertex.
    moved = list(rows)
    for _ in range(4 * len(atoms) + 20):
        for x in moved:
            tight = [(float(c), limits[j]) for j, c in rows[x].items()]
            infinite[x] = sum(c * limit.infinite for c, limit in tight)
            finite[x] = sum(c * limit.finite for c, limit in tight)
        worst, entering = (0.0, 1e-9), None
        for index, (product, limit) in enumerate(zip(rough, limits, strict=True)):
            beyond, excess = -limit.infinite, -limit.finite
            for x, p in product:
                beyond, excess = beyond + p * infinite[x], excess + p * finite[x]
            if (breach := (beyond if abs(beyond) > 1e-13 else 0.0, excess)) > worst:
                worst, entering = breach, index
        if entering is None:
            break
        row = gather((j, p * c) for x, p in limits[entering].product for j, c in rows[x].items())
        options = [(rows[None].get(j, 0) / Fraction(c), -j) for j, c in row.items() if c > 0]
        if not options:
            break
        leaving = -min(options)[1]
        inverse = 1 if row[leaving] == 1 else 1 / Fraction(row[leaving])
        change = [(entering, inverse), *((j, -c * inverse) for j, c in row.items())]
        moved = [x for x in rows if leaving in rows[x]]
        for x in moved:
            share = rows[x][leaving]
            rows[x] = gather([*rows[x].items(), *((j, share * c) for j, c in change)])
    return [(facts[j], power) for j, power in rows[None].items() if j < len(facts) and power > 0]

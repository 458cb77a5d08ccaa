"""The least degree of a spike (Claim 5.4), with an exact certificate on each side.

A polynomial of degree below m is fixed by its values at m nodes: s(k) = Σ λ_i·s(node_i), with
Lagrange's weights λ_i. So if error·Σ|λ_i| < 1, no such polynomial is a spike. Exchanging nodes, as
in Remez's algorithm, finds the nodes with the least Σ|λ_i|, and there the bound is attained.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise

import sympy

from spec.chebyshev import Polynomial, j, values
from spec.degrees import spike_plan
from spec.exact import Number, proportion, whole


@dataclass(frozen=True)
class LeastDegree:
    """`polynomial` is a spike of this `degree`, and as many `nodes` rule out every lower one."""

    degree: int
    polynomial: Polynomial
    nodes: tuple[int, ...]


def least_degree(k: int, error: Number) -> LeastDegree:
    """The least degree of a polynomial that is 1 at k and within `error` of 0 at 0, ..., k−1."""
    k, error = whole(k, "k"), proportion(error, "The error", one=False)

    @cache
    def best(degree: int) -> tuple[tuple[int, ...], Polynomial]:
        return _tallest(k, degree)

    def height(degree: int) -> Fraction:
        return Fraction(best(degree)[1].eval(k))

    degree = bisect_left(range(spike_plan(k, error)[0]), 1 / error, key=height)
    if degree == k:
        tallest: Polynomial = math.prod(sympy.Poly(j - point, domain="QQ") for point in range(k))
    else:
        tallest = best(degree)[1]
    return LeastDegree(degree, tallest.quo_ground(tallest.eval(k)), best(degree - 1)[0])


def _tallest(k: int, degree: int) -> tuple[tuple[int, ...], Polynomial]:
    """The polynomial within [−1, 1] at 0, ..., k−1 that is largest at k, and where it is ±1."""
    nodes = _first_nodes(k, degree)
    while True:
        polynomial = _alternating(nodes)
        heights = values(polynomial, k - 1)
        if max(map(abs, heights)) == 1:
            return nodes, polynomial
        # The sign changes between nodes and nowhere else, so there is one run for each node.
        runs = groupby((x for x in range(k) if heights[x]), key=lambda x: heights[x] > 0)
        nodes = tuple(max(run, key=lambda x: abs(heights[x])) for _, run in runs)


def _first_nodes(k: int, degree: int) -> tuple[int, ...]:
    """Distinct points near the peaks of a Chebyshev polynomial. Any start would do, but slower."""
    spare = k - 1 - degree
    return tuple(
        i + round(spare * math.sin(math.pi * i / (2 * degree or 1)) ** 2) for i in range(degree + 1)
    )


def _alternating(nodes: Sequence[int]) -> Polynomial:
    """The polynomial that is 1 at the last node and alternates in sign, by divided differences."""
    row = [Fraction((-1) ** (len(nodes) - 1 - i)) for i in range(len(nodes))]
    newton = [row[0]]
    for gap in range(1, len(nodes)):
        row = [(b - a) / (nodes[i + gap] - nodes[i]) for i, (a, b) in enumerate(pairwise(row))]
        newton.append(row[0])
    denominator = math.lcm(*(coefficient.denominator for coefficient in newton))
    polynomial = sympy.Poly(0, j)
    for node, coefficient in reversed(list(zip(nodes, newton, strict=True))):
        factor = sympy.Poly([1, -node], j)
        polynomial = (polynomial * factor).add_ground(int(coefficient * denominator))
    return polynomial.to_field().quo_ground(denominator)

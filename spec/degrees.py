"""The degrees of section 5 with their constants: as whole numbers, and as closed forms above them.

Each number is reached by a construction in `spec.chebyshev` or `spec.ptf`, and is never more than
its closed form. None of them needs the polynomial to be built, so they are quick at any size.
"""

import math
from fractions import Fraction
from functools import lru_cache

from sympy import Rational, Symbol, ceiling, log, sqrt

from spec.formulas import rows
from spec.intervals import enclosures

way = Symbol("k", positive=True, integer=True)
columns = Symbol("d", positive=True, integer=True)
width = Symbol("r", positive=True, integer=True)
error = Symbol("eta", positive=True)  # the ε of Claim 5.4, which is not the privacy budget

# Claim 5.4 and Corollary 5.5, for an error below 1.
SPIKE_DEGREE = 3 * sqrt(way * log(2 / error))
# The power in equation 14.
POWER = ceiling(log(1 / error, 2))
# The error that Lemma 5.3 allows each row.
ROW_ERROR = 1 / (3 * rows)
# Lemma 5.3, and Lemma 5.7 with the width for k.
SPARSE_DEGREE = SPIKE_DEGREE.subs(error, ROW_ERROR)
# Lemma 5.8: the rank as printed, and the smaller one that the tree reaches.
PRINTED_RANK = 2 * columns / width * log(rows) + 1
TREE_RANK = columns / (width + 1) * log(rows) + 1
# Lemma 5.9.
CUBE_DEGREE = 4 * columns ** Rational(1, 3) * log(6 * rows) ** Rational(2, 3) + 1


def root_degree(k: int, root: int) -> int:
    """The least r ≥ 1 with r² ≥ (k − root)/root: the degree of the factor that is 0 at `root`."""
    return max(1, ceil_sqrt(Fraction(k - root, root)))


def tail_degree(k: int, start: int, error: Fraction) -> int:
    """⌈½·√(k/start)·ln(2/error)⌉: the degree of the factor that is small from `start` to k."""
    return ceil_sqrt(Fraction(k, 4 * start) * _log_above(2 / error) ** 2)


def spike_plan(k: int, error: Fraction) -> tuple[int, int]:
    """The degree for Claim 5.4, and how many of the points nearest the spike are made roots.

    With all k points as roots the polynomial is exact and has degree k.
    """
    plans = [(k, k)]
    spent = 0
    for roots in range(min(k - 1, math.ceil(_log_above(2 / error)))):
        plans.append((spent + tail_degree(k, roots + 1, error), roots))
        spent += root_degree(k, roots + 1)
    return min(plans, key=lambda plan: plan[0])


def sparse_degree(k: int, n: int) -> int:
    """A degree that suffices for any n-threshold of conjunctions of at most k columns (5.3)."""
    return spike_plan(k, Fraction(1, 3 * n))[0]


def tree_rank(d: int, n: int, r: int) -> int:
    """How many variables a path of the tree of Lemma 5.8 can set to 1, which bounds its rank."""
    return 0 if r >= d else math.floor(d * _log_above(Fraction(n)) / (r + 1)) + 1


def cube_plan(d: int, n: int) -> tuple[int, int]:
    """The degree for Lemma 5.9, and the width r at which the tree stops. At r = d there is none."""
    balanced = math.exp((2 * math.log(d) + math.log(math.log(6 * n))) / 3)
    # Any width is valid, so floating point only decides which ones are tried.
    widths = {d, *(min(d, max(1, int(balanced * 2 ** (step / 4)))) for step in range(-8, 5))}
    return min((tree_rank(d, n, r) + sparse_degree(r, n), r) for r in widths)


def cube_degree(d: int, n: int) -> int:
    """A degree that suffices for any n-threshold of conjunctions over all of {0,1}^d (5.9)."""
    return cube_plan(d, n)[0]


def ceil_sqrt(value: Fraction) -> int:
    """The least whole number whose square is at least `value`."""
    return math.isqrt(math.ceil(value) - 1) + 1 if value > 0 else 0


@lru_cache(maxsize=256)
def _log_above(value: Fraction) -> Fraction:
    return next(enclosures(log(Rational(value.numerator, value.denominator)), {}))[1]

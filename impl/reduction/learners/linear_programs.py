"""The linear programs of the PTF learner, solved by HiGHS.

With features x, labels y = ±1, costs c and penalties λ, the program is

    minimise  Σ_i c_i·max(0, 1 − y_i·⟨w, x_i⟩) + Σ_j λ_j·|w_j|.

HiGHS is given its dual, which has one row for each monomial and only bounds for the examples:

    maximise  Σ_i u_i  subject to  0 ≤ u_i ≤ c_i  and  |Σ_i u_i·y_i·x_ij| ≤ λ_j.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from impl.models.hypotheses import Bits, PolynomialThreshold, as_bits
from impl.models.mixture import Floats
from impl.reduction.learners.sample import Sample
from spec.limits import MAX_MONOMIALS
from spec.queries import Query, ball

_ROWS = 1500
_ROUNDS = 3
_NEW_MONOMIALS = 80
_PENALTY = 0.5
_MAX_COST = 20.0
_UNIT = 2.0**-12  # Rounding MAX_MONOMIALS weights to this moves no sum by more than 1/8.


def soft_fit(
    sample: Sample, degree: int, start: PolynomialThreshold | None, rng: np.random.Generator
) -> PolynomialThreshold:
    """A sparse PTF of at most this degree with a small hinge loss, at a bounded cost.

    Each round takes a weighted subsample that favours the examples inside the margin, and adds the
    monomials whose dual constraint the last solution breaks most.
    """
    length = sample.bits.shape[1]
    found = start or PolynomialThreshold.constant(length, sample.majority)
    for _ in range(_ROUNDS):
        rows, costs = _subsample(sample, sample.signs * found.sums(sample.bits) * _UNIT, rng)
        if not len(rows):
            break
        bits, signs = sample.bits[rows], sample.signs[rows]
        terms = list(dict.fromkeys([0, *found.terms]))
        if degree == 1:
            terms = list(ball(length, 1))
        weights, duals = _solve(bits, signs, costs, terms, _penalties(terms))
        new = []
        for _ in range(2):
            new = _promising(bits, duals * signs, terms, degree)
            if not new:
                break
            terms += new
            weights, duals = _solve(bits, signs, costs, terms, _penalties(terms))
        found = PolynomialThreshold.rounded(length, terms, weights, _UNIT)
        if not new and len(rows) == np.count_nonzero(sample.draws):
            break
    return found


def separate(sample: Sample, degree: int, tolerated: float) -> PolynomialThreshold | None:
    """A PTF with at most `tolerated` mistakes, from every monomial and with no penalty.

    Mistakes join the program until few are left. None means that it found no PTF of this degree
    that is right on the examples which had joined.
    """
    length = sample.bits.shape[1]
    terms = list(ball(length, degree))
    rows = np.argsort(-sample.draws)[:_ROWS]
    while True:
        bits, signs = sample.bits[rows], sample.signs[rows]
        weights, _ = _solve(bits, signs, np.ones(len(rows)), terms, np.zeros(len(terms)))
        found = PolynomialThreshold.rounded(length, terms, weights, _UNIT)
        wrong = sample.wrong(found)
        if sample.draws @ wrong <= tolerated:
            return found
        if wrong[rows].any():
            return None
        rows = np.concatenate([rows, np.flatnonzero(wrong)[:_ROWS]])


def _penalties(terms: list[Query]) -> Floats:
    return np.array([_PENALTY * term.bit_count() for term in terms])


def _subsample(
    sample: Sample, margins: Floats, rng: np.random.Generator
) -> tuple[NDArray[np.intp], Floats]:
    """About `_ROWS` examples, with costs that make their loss an unbiased estimate of the whole."""
    drawn = np.flatnonzero(sample.draws)
    costs = sample.draws[drawn]
    if len(drawn) > _ROWS:
        urgency = costs * np.where(margins[drawn] < 1.01, np.where(margins[drawn] <= 0, 30, 3), 1)
        chances = np.minimum(1, _ROWS * urgency / urgency.sum())
        kept = rng.random(len(drawn)) < chances
        drawn, costs = drawn[kept], costs[kept] / chances[kept]
    return drawn, costs / max(1.0, float(costs.mean()) / _MAX_COST) if len(drawn) else costs


def _solve(
    bits: Bits, signs: Floats, costs: Floats, terms: list[Query], penalties: Floats
) -> tuple[Floats, Floats]:
    """The weights w and the dual values u."""
    # Reading a release needs the hypotheses but not the solver, which is slow to load.
    from scipy import optimize, sparse

    features = PolynomialThreshold.features(bits, as_bits(terms, bits.shape[1]))
    rows = sparse.hstack([sparse.csc_array(features.T * signs), sparse.eye_array(len(terms))])
    linprog: Any = optimize.linprog  # Its stubs lack the sparse matrices that it takes.
    solution = linprog(
        np.concatenate([-np.ones(len(signs)), np.zeros(len(terms))]),
        A_eq=rows,
        b_eq=np.zeros(len(terms)),
        bounds=np.array([np.r_[np.zeros(len(signs)), -penalties], np.r_[costs, penalties]]).T,
        method="highs-ds",
        options={"presolve": False},
    )
    if not solution.success:
        raise ArithmeticError(
            f"HiGHS did not solve a feasible, bounded program: {solution.message}"
        )
    return -solution.eqlin.marginals, solution.x[: len(signs)]


def _promising(bits: Bits, residuals: Floats, terms: list[Query], degree: int) -> list[Query]:
    """The products of a term and one more coordinate that would lower the loss fastest."""
    parents = [term for term in terms if term.bit_count() < degree]
    parents = list(dict.fromkeys([*parents, *ball(bits.shape[1], min(1, degree - 1))]))
    bits, residuals = bits[residuals != 0], residuals[residuals != 0]
    features = PolynomialThreshold.features(bits, as_bits(parents, bits.shape[1]))
    gains = np.abs((features.T * residuals) @ bits) - (_penalties(parents)[:, None] + _PENALTY)
    room = min(_NEW_MONOMIALS, MAX_MONOMIALS - len(terms))
    known, new = set(terms), list[Query]()
    candidates = np.flatnonzero(gains > 1e-6)
    for flat in candidates[np.argsort(-gains.ravel()[candidates], kind="stable")]:
        if len(new) >= room:
            break
        parent, coordinate = divmod(int(flat), bits.shape[1])
        term = parents[parent] | 1 << coordinate
        if term not in known:
            known.add(term)
            new.append(term)
    return new

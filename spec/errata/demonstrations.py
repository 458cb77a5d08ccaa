"""A computation for each erratum that has one. Each runs the printed form and the mended one."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from sympy import log

from spec import chebyshev, model, trees
from spec import formulas as f
from spec.bounds import bounds
from spec.database import Database
from spec.distributions import Distribution
from spec.intervals import at_most, round_down, round_up
from spec.parameters import paper_parameters
from spec.protocols import Examples, Reply
from spec.queries import Conjunctions
from spec.sharp import sharp_parameters
from spec.statement import Holds, Violated
from spec.statements.aggregation import check_aggregation, grid
from spec.statements.learning import check_restricted_access
from spec.statements.sharp.tails import laplace_tail
from spec.statements.smooth import binomial_mass
from spec.statements.subsample import size_limit
from spec.statements.theorems import check_growth, check_theorem
from spec.theorems import THEOREMS

_TENTH = Fraction(1, 10)
_ONE_COLUMN = Conjunctions(1, 1)
_POINT: dict[str, Any] = {
    "alpha": _TENTH,
    "beta": "1/20",
    "gamma": _TENTH,
    "epsilon": 1,
    "base_samples": 1,
}


@dataclass(frozen=True)
class Shown:
    """What was computed, in words. It `stands` if the printed form failed and the mend did not."""

    text: str
    stands: bool


class _NoNoise:
    def laplace(self, counts: list[int], **_: object) -> list[int]:
        return counts


def _oracle(share: Fraction, tolerance: Fraction, budget: int) -> model.Oracle:
    """A noiseless oracle on one column, which this share of the rows have."""
    database = Database.from_weights(
        1, {0: share.denominator - share.numerator, 1: share.numerator}
    )
    silent: Any = _NoNoise()
    return model.Oracle(database, _ONE_COLUMN, tolerance, budget, Fraction(1), silent)


def step_four() -> Shown:
    """Perfect hypotheses, combined both ways."""
    answers = [Fraction(0), Fraction(1, 2), Fraction(9, 10)]
    bits = [[int(answer >= t) for t in grid(_TENTH)] for answer in answers]
    # With h_0 = 0, the first rise is the first 1.
    printed = [row.index(1) + 1 if 1 in row else None for row in bits]
    mended = list(map(model.aggregate, bits))
    judge = partial(check_aggregation, _TENTH)
    return Shown(
        f"At α = 1/10, with perfect hypotheses for the answers 0, 1/2 and 9/10, the printed step "
        f"gives {', '.join(map(str, printed))}. Mended, it gives {', '.join(map(str, mended))}.",
        Violated in map(type, map(judge, answers, bits, printed))
        and all(verdict == Holds() for verdict in map(judge, answers, bits, mended)),
    )


def calls_counted() -> Shown:
    """One draw, asked at every threshold under the budget of Theorem 4.10."""
    answer, budget, thresholds = Fraction(9, 10), 2, grid(_TENTH)
    oracle = _oracle(answer, _TENTH / 7, budget)
    mended = [oracle.ask_one(1, threshold) for threshold in thresholds]
    printed = mended[:budget] + [Reply.TOO_CLOSE] * (len(thresholds) - budget)
    stops = [thresholds[replies.index(Reply.TOO_CLOSE)] for replies in (printed, mended)]
    return Shown(
        f"With b_total = 2·b_iter and every answer 9/10, the printed oracle says ⊥ from the third "
        f"threshold on, so the run returns {stops[0]}. Mended, it returns {stops[1]}.",
        abs(stops[0] - answer) > _TENTH >= abs(stops[1] - answer),
    )


def label_without_mass() -> Shown:
    """An evaluation query outside the support of G."""
    oracle, given = _oracle(Fraction(9, 10), _TENTH, 2), Distribution({0: 1, 1: 0})
    access = model.LearnerAccess(oracle, given, Fraction(1, 2), 1, Examples([0], [1], [1]))
    mended = dict(enumerate(access.evaluate([0, 1])))
    label = int(oracle.ask_one(1, Fraction(1, 2)))
    printed = mended | {1: (Fraction(0), label)}
    verdicts = [check_restricted_access(said, given, lambda _: 1) for said in (printed, mended)]
    return Shown(
        f"With G[q] = 0, the answer 9/10 and t = 1/2, the printed step says (0, {label}).",
        isinstance(verdicts[0], Violated) and verdicts[1] == Holds(),
    )


def empty_subsample() -> Shown:
    """Equation 4 for a single query."""
    printed = round_down(f.SUBSAMPLE_BOUND, {f.query_count: 1, f.alpha: _TENTH})
    mended = size_limit(Conjunctions(1, 0), _TENTH)
    text = f"At |Q| = 1 and α = 1/10, equation 4 allows {printed} rows. Mended, it allows {mended}."
    return Shown(text, printed == 0 < mended)


def leaf_width() -> Shown:
    """The database with the one row 00."""
    database, queries = Database.from_rows(2, [0]), Conjunctions(2, 2)
    tree, width = trees.decision_tree(database, 1, 1), trees.width(database)
    is_right = all(
        trees.answer(tree, q) == database.reaches(queries, q, Fraction(1)) for q in queries
    )
    return Shown(
        f"D = {{00}} has width {width}, so at r = 1 every printed leaf has no rows, and the tree "
        "cannot say 1 on the empty conjunction. The mended tree equals f^D_1 on all four queries.",
        width > 1 and bool(database.reaches(queries, 0, Fraction(1))) and is_right,
    )


def small_kept_mass() -> Shown:
    """Z_i = 1/b_iter."""
    p = paper_parameters(alpha=_TENTH, beta="1/20", gamma=1, epsilon=1, queries=2, base_samples=1)
    empty = binomial_mass(p.b_iter, Fraction(1, p.b_iter), 0, 0)
    return Shown(
        f"With b_iter = {p.b_iter} and Z_i = 1/{p.b_iter}, no draw is labelled with probability "
        f"{float(empty):.2f}. The lemma allows {p.learner_beta}.",
        empty > p.learner_beta,
    )


def natural_logarithm() -> Shown:
    """k = 4 and an error of 1/10."""
    natural = chebyshev.halving_spike(4) ** round_up(log(10), {})
    printed, mended = (
        max(map(abs, chebyshev.values(spike, 3)))
        for spike in (natural, chebyshev.powered_spike(4, _TENTH))
    )
    return Shown(
        f"At k = 4 and ε = 1/10 the error is {float(printed):.4f} with the natural logarithm, and "
        f"{float(mended):.4f} with base 2.",
        printed > _TENTH >= mended,
    )


def close_thresholds() -> Shown:
    """An answer that is near two thresholds."""
    alpha, answer = Fraction(27, 100), Fraction(3, 26)
    near = [t for t in grid(alpha) if abs(answer - t) < alpha / 7]
    return Shown(
        f"At α = {alpha}, the answer {answer} is within α/7 of {' and '.join(map(str, near))}.",
        len(near) == 2,
    )


def not_smooth_enough() -> Shown:
    """Z_i just under γ/2, where step 3(c) is a coin toss."""
    mass, chances = _TENTH / 2 - Fraction(1, 10**5), []
    for choose in (paper_parameters, sharp_parameters):
        p = choose(**_POINT, queries=2)
        chances.append(1 - binomial_mass(p.b_iter, mass, 0, math.ceil(p.stop_below * p.b_iter) - 1))
    return Shown(
        f"At γ = 1/10 and Z_i = {float(mass)}, the run goes on with probability "
        f"{float(chances[0]):.2f}, and G_i is only {float(1 / mass):.3f}-smooth where 2/γ = 20. "
        f"With the sharp constants that probability is {float(chances[1]):.1e}.",
        chances[0] > Fraction(1, 20) > chances[1],
    )


def vanishing_logarithm() -> Shown:
    """The printed rows against equation 8, for any constant C."""
    derived, printed = bounds(access="sampling"), THEOREMS["theorem-4.10"][0].printed
    anywhere, away = derived.judge(printed), derived.judge(printed, assume="beta <= 1/2")
    return Shown(anywhere.reason, (anywhere.outcome, away.outcome) == ("counterexample", "proved"))


def no_early_end() -> Shown:
    """A constant answer midway between two thresholds."""
    thresholds = grid(_TENTH)
    answer = (thresholds[0] + thresholds[1]) / 2
    replies = [_oracle(answer, _TENTH / 7, 1).ask_one(1, t) for t in thresholds]
    labelled = sum(reply != Reply.TOO_CLOSE for reply in replies)
    return Shown(
        f"If every answer is {answer}, all the mass is within α = 1/10 of t_1, yet {labelled} of "
        f"the {len(thresholds)} thresholds label every draw.",
        labelled == len(thresholds),
    )


def unasked_noise() -> Shown:
    """So many queries that some of those never asked have large noise."""
    size = 2**400
    p = paper_parameters(**_POINT, queries=size)
    tail = laplace_tail(Fraction(p.b_total), p.min_rows * p.tolerance / 3)
    return Shown(
        "With |Q| = 2^400 and the rows of equation 8, more than 10^15 queries are expected to have "
        "noise of α/21 or more, though those that are asked seldom do.",
        at_most(10**15, size * tail, {})
        and at_most(p.b_total * tail, f.beta / 3, {f.beta: _TENTH / 2}),
    )


def faster_growth(*ids: str) -> Shown:
    """Bounds that the printed derivation outgrows, and the mended one does not."""
    parts = [part for id in ids for part in THEOREMS[id]]
    printed = [check_growth(part.branches[0].derive(), part.printed) for part in parts]
    first = printed[0]
    if not isinstance(first, Violated):
        return Shown("The derivation gives the printed bound.", False)
    return Shown(
        f"For {ids[0]}, as {first.witness['path']} with t → ∞, the derivation gives "
        f"{first.observed}, against {first.expected} as printed.",
        all(isinstance(verdict, Violated) for verdict in printed)
        and all(check_theorem(part) == Holds() for part in parts),
    )

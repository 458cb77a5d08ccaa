"""The real arithmetic of section 4, proved from the formulas that the code evaluates."""

from collections.abc import Iterator
from typing import Any

from sympy import Abs, And, Eq, Implies, Symbol, log, symbols

from proofs_as_tests.proof import proof
from spec import formulas as f
from spec.solver import Claim
from spec.statements.smooth import LEAST_KEPT_MASS

_k = f.thresholds
_answer, _noise, _threshold, _subsampled = symbols("f N t f'", real=True)
_LEGAL = (f.alpha <= 1, f.beta < 1, f.gamma <= 1)


def _subsample(bound: Any) -> Iterator[Claim]:
    yield Claim(
        "the chances that a query is missed add up to less than 1",
        (f.query_count >= 2, f.alpha <= 1, f.rows > bound - 1),
        log(f.query_count) + log(2) < 2 * f.rows * f.alpha**2,
    )
    yield Claim(
        "equation 6 is equation 4 at a third of the oracle's tolerance",
        (),
        Eq(f.SUBSAMPLE_SIZE, bound.subs(f.alpha, f.TOLERANCE / 3)),
    )


def _agreement(margin: Any) -> Iterator[Claim]:
    lead = _answer + _noise - _threshold
    quiet = (Abs(_noise) < f.alpha / 3, Abs(_subsampled - _answer) < f.alpha / 3)
    above, below = _answer >= _threshold, _answer < _threshold
    yield Claim("1 is right", (*quiet, lead >= margin), And(above, _subsampled >= _threshold))
    yield Claim("0 is right", (*quiet, lead <= -margin), And(below, _subsampled < _threshold))
    yield Claim("⊥ is near", (*quiet, Abs(lead) < margin), Abs(_answer - _threshold) < f.alpha)


def _quiet(rows: Any) -> Iterator[Claim]:
    # Discrete noise reaches w with probability 2r^w/(1 + r) ≤ 2·exp(−w/scale).
    yield Claim(
        "b noises all stay under α/3, but for probability β",
        (2 * f.beta <= 1, f.rows >= rows),
        f.alpha / 3 / f.NOISE_SCALE >= log(f.budget / f.beta) + log(2),
    )


def _aggregation(thresholds: Any) -> Iterator[Claim]:
    fall = Symbol("i", integer=True, nonnegative=True)
    below, above = fall / (_k + 1), (fall + 1) / (_k + 1)
    yield Claim(
        "the threshold at a fall from 1 to 0 is within α",
        (
            _k >= thresholds,
            _answer >= 0,
            _answer <= 1,
            fall <= _k,
            Implies(fall > 0, _answer >= below - f.TOLERANCE),
            Implies(fall < _k, _answer <= above + f.TOLERANCE),
        ),
        Abs(below - _answer) <= f.alpha,
    )


def _budget(totals: tuple[Any, Any]) -> Iterator[Claim]:
    evaluation, sampling = totals
    drawn = (*_LEGAL, f.b_iter >= f.B_ITER)
    yield Claim(
        "k rounds of draws and evaluations fit", drawn, _k * (f.b_iter + f.b_base) <= evaluation
    )
    yield Claim("with sampling only, the distinct draws fit", drawn, f.b_iter <= sampling)


def _failures(shares: tuple[Any, Any]) -> Iterator[Claim]:
    learner_beta, learner_gamma = shares
    loud, too_few, misjudged_or_unlearnt = f.beta / 3, _k * 2 * learner_beta, _k * 2 * learner_beta
    yield Claim(
        "the failures add up to β", _LEGAL, loud + too_few + misjudged_or_unlearnt <= f.beta
    )
    yield Claim("the k errors add up to γ", _LEGAL, _k * learner_gamma <= f.gamma)


def _enough_rows(rows: Any) -> Iterator[Claim]:
    oracle = {f.budget: f.b_total, f.alpha: f.TOLERANCE, f.beta: f.beta / 3}
    yield Claim(
        "equation 8 gives the oracle the rows of equation 5, at α/7 and β/3",
        (*_LEGAL, f.rows >= rows),
        f.rows >= f.AGREEMENT_ROWS.xreplace(oracle),
    )


def _labelled(draws: Any) -> Iterator[Claim]:
    mean = Symbol("nu", positive=True)
    enough = (*_LEGAL, mean >= LEAST_KEPT_MASS * draws)
    exponent = log(1 / f.LEARNER_BETA) + log(2)
    yield Claim("a third of the mean is still b_base examples", enough, mean / 3 >= f.b_base)
    yield Claim(
        "each tail beyond a factor 3 has probability at most β'/2",
        enough,
        And(2 * mean / 9 >= exponent, 6 * mean / 5 >= exponent),
    )


CHECKS = (
    proof(
        "subsample-proof",
        "lemma-4.2",
        "The union bound leaves room for a subsample of this size",
        _subsample,
        f.SUBSAMPLE_BOUND,
        given="Hoeffding's inequality",
    ),
    proof("agreement-proof", "lemma-4.3", "Under Γ, both items hold", _agreement, f.MARGIN),
    proof(
        "quiet-noise-proof",
        "lemma-4.3",
        "Equation 5 makes Γ likely, for β ≤ 1/2",
        _quiet,
        f.AGREEMENT_ROWS,
        given="the tail of the discrete Laplace law",
    ),
    proof(
        "query-budget-proof",
        "lemma-4.4",
        "The oracle's budget lasts",
        _budget,
        (f.B_TOTAL_EVALUATION, f.B_TOTAL_SAMPLING),
    ),
    proof(
        "failure-sum-proof",
        "lemma-4.5",
        "The shares of β and of γ add up",
        _failures,
        (f.LEARNER_BETA, f.LEARNER_GAMMA),
    ),
    proof("rows-proof", "lemma-4.5", "Equation 8 implies equation 5", _enough_rows, f.MIN_ROWS),
    proof(
        "labelled-share-proof",
        "lemma-4.7",
        "Equation 7 makes both tails of |B_i| small",
        _labelled,
        f.B_ITER,
        given="the Chernoff and Bernstein bounds",
    ),
    proof(
        "aggregation-proof",
        "claim-4.9",
        "Any fall is within α, whatever the low-margin bits",
        _aggregation,
        f.THRESHOLDS,
    ),
)

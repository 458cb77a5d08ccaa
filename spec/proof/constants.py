"""The two sets of constants as hypotheses, and the steps from them to what the proof needs.

Each field is the formula object that `paper_parameters` or `sharp_parameters` evaluates, or a
number that only the analysis chooses. A count is rounded up, so it is at least its formula.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sympy import And, Eq, Max, Min, S, ceiling, log

from spec import formulas as f
from spec.proof import accuracy, facts, one_threshold
from spec.proof import algorithm as a
from spec.proof.graph import Node, assume, choice, step
from spec.protocols import Access
from spec.sharp import formulas as sharp

_NEEDS = {
    "large-subsample": ("n' is large enough for an error of σ.", one_threshold.LARGE_SUBSAMPLE),
    "wide-margin": ("The oracle's margin covers η and σ.", one_threshold.WIDE_MARGIN),
    "alpha-suffices": ("α covers the margin, the noise and the grid.", accuracy.ALPHA_SUFFICES),
    "gamma-suffices": ("γ covers the errors of k learners.", accuracy.GAMMA_SUFFICES),
    "enough-at-cut": ("The cut-off of step 3(c) is b_base or more.", one_threshold.ENOUGH_AT_CUT),
    "cut-below-gamma": (
        "The cut-off is far below the mean at mass γ.",
        one_threshold.CUT_BELOW_GAMMA,
    ),
    "cut-above-least": (
        "The cut-off is far above the mean at Z_min.",
        one_threshold.CUT_ABOVE_LEAST,
    ),
    "large-least-mean": (
        "The mean at mass Z_min is at least 9L/2.",
        one_threshold.LARGE_LEAST_MEAN,
    ),
    "smooth-enough": ("The learner's M is at least 1/Z_min.", one_threshold.SMOOTH_ENOUGH),
    "budget-lasts": ("The oracle's budget covers every query.", a.wanted <= f.b_total),
}
TWO_OR_MORE = {f.query_count: Max(2, f.query_count)}
QUESTIONS = ("all-questions", "draws", "all-evaluations", "b-total")


def need(id: str, *uses: str) -> Node:
    """The step to one of the conditions that the shared steps need."""
    return step(id, *_NEEDS[id], *uses)


@dataclass(frozen=True, kw_only=True)
class Constants:
    """The paper's: equations 6 to 8 and the two figures, with the smoothness mended to 10/γ."""

    subsample_size: Any = f.SUBSAMPLE_SIZE
    thresholds: Any = f.THRESHOLDS
    learner_gamma: Any = f.LEARNER_GAMMA
    learner_beta: Any = f.LEARNER_BETA
    tolerance: Any = f.TOLERANCE
    stop_below: Any = f.STOP_BELOW
    shift: Any = S.Zero
    b_iter: Any = f.B_ITER
    b_total_evaluation: Any = f.B_TOTAL_EVALUATION
    b_total_sampling: Any = f.B_TOTAL_SAMPLING
    rows: Any = f.MIN_ROWS
    spread: Any = f.NOISE_SCALE.xreplace({f.budget: f.b_total}) * f.rows
    smoothness: Any = 1 / f.LEAST_KEPT_MASS
    least_mass: Any = f.LEAST_KEPT_MASS
    noise_failure: Any = f.beta / 3
    tail_failure: Any = f.LEARNER_BETA / 2
    gaussian: bool = False

    def nodes(self, access: Access) -> Iterator[Node]:
        """The hypotheses, and a step for each condition that the shared steps need."""
        yield assume("learner-gamma", "The learner's γ'.", Eq(a.learner_gamma, self.learner_gamma))
        yield assume("learner-beta", "The learner's β'.", Eq(a.learner_beta, self.learner_beta))
        yield assume("tolerance", "The oracle's tolerance.", Eq(a.tolerance, self.tolerance))
        yield assume("stop-below", "The share of step 3(c).", Eq(a.stop_below, self.stop_below))
        yield assume("shift", "The shift of step 4.", Eq(a.shift, self.shift))
        yield assume("b-iter", "The number of draws.", f.b_iter >= self.b_iter)
        yield assume("rows", "The size of the database.", f.rows >= self.rows)
        yield assume("beta", "β is a chance of failure.", f.beta < 1)
        yield assume(
            "smoothness", "How far from G the learner copes.", a.smoothness >= self.smoothness
        )
        yield choice("least-mass", "The least mass to learn on.", a.least_mass, self.least_mass)
        yield need("gamma-suffices", "learner-gamma")
        yield need("smooth-enough", "smoothness", "least-mass")
        yield from self._own(access)

    def amendments(self, access: Access) -> Iterable[Node]:
        """More nodes, for another conclusion. Each takes the place of any with its id."""
        return ()

    def b_total(self, access: Access) -> Any:
        """The formula for the oracle's budget."""
        return self.b_total_sampling if access is Access.SAMPLING else self.b_total_evaluation

    def _tail_exponent(self, *uses: str) -> Node:
        says = "A tail of exp(−L) fits its share of β."
        return step("tail-exponent", says, log(1 / self.tail_failure) <= a.L, *uses)

    def _enough_rows(self, *uses: str) -> Node:
        tail = facts.gaussian_tail if self.gaussian else facts.laplace_tail
        rule = tail.rule(a.read_noise, a.spread, a.eta * a.n, self.noise_failure / f.b_total)
        wide = And(*(part for part in rule.needs.args if part.is_Relational))
        says = "There are enough rows for one noise to exceed η·n only with its share of β."
        return step("enough-rows", says, wide, "rows", "noise-size", *uses)

    def _own(self, access: Access) -> Iterator[Node]:
        yield assume(
            "subsample-size",
            "Equation 6, with a single query counted as two.",
            a.subsample_size >= self.subsample_size.xreplace(TWO_OR_MORE),
        )
        yield assume("thresholds", "The number of thresholds.", a.k >= self.thresholds)
        yield assume("b-total", "The oracle's budget.", f.b_total >= self.b_total(access))
        third = a.tolerance / 3
        yield choice(
            "eta", "The noise may take a third of the tolerance.", a.eta, third, "tolerance"
        )
        yield choice("sigma", "The subsample may take as much as η.", a.sigma, third, "tolerance")
        exponent = ceiling(log(1 / self.tail_failure))
        yield choice("L", "The exponent of a tail of |B_i|.", a.L, exponent, "beta")
        yield self._tail_exponent("L")
        yield step(
            "many-draws",
            "At mass γ the mean of |B_i| is at least 45L, and at least 30·b_base.",
            And(f.gamma * f.b_iter >= 45 * a.L, f.gamma * f.b_iter >= 30 * f.b_base),
            *("b-iter", "L", "beta"),
        )
        yield need("large-subsample", "subsample-size", "sigma", "tolerance")
        yield need("wide-margin", "eta", "sigma")
        yield need("alpha-suffices", "eta", "tolerance", "shift", "thresholds")
        yield need("enough-at-cut", "many-draws", "stop-below")
        yield need("cut-below-gamma", "many-draws", "stop-below")
        yield need("cut-above-least", "many-draws", "stop-below", "least-mass")
        yield need("large-least-mean", "many-draws", "least-mass")
        yield self._enough_rows("eta", "tolerance")
        if access is Access.SAMPLING:
            yield need("budget-lasts", *QUESTIONS)
        else:
            yield assume("gamma", "γ is a share of the mass.", f.gamma <= 1)
            yield need("budget-lasts", *QUESTIONS, "many-draws", "gamma")


@dataclass(frozen=True, kw_only=True)
class SharpConstants(Constants):
    """The sharp ones, for any k and σ that leave some of α for the noise."""

    subsample_size: Any = sharp.SUBSAMPLE_SIZE
    thresholds: Any = None
    noise_bound: Any = sharp.NOISE_BOUND
    tolerance: Any = sharp.TOLERANCE
    stop_below: Any = sharp.STOP_BELOW
    shift: Any = sharp.SHIFT
    tail_exponent: Any = sharp.TAIL_EXPONENT
    least_kept: Any = sharp.LEAST_KEPT
    expected_kept: Any = sharp.EXPECTED_KEPT
    b_iter: Any = sharp.B_ITER
    b_total_evaluation: Any = sharp.B_TOTAL_EVALUATION
    b_total_sampling: Any = sharp.B_TOTAL_SAMPLING
    rows: Any = sharp.LAPLACE_ROWS
    smoothness: Any = 2 / f.gamma
    least_mass: Any = f.gamma / 2
    noise_failure: Any = sharp.NOISE_FAILURE
    tail_failure: Any = sharp.DRAW_FAILURE / (2 * f.thresholds)
    rho: Any = sharp.RHO_AT_ORDER

    def _own(self, access: Access) -> Iterator[Node]:
        c, mu = sharp.least_kept, sharp.expected_kept
        yield assume(
            "subsample-size",
            "The subsample's size. The formula is irrational, so rounding up exceeds it.",
            a.subsample_size > self.subsample_size,
        )
        yield assume("eta", "What α leaves for the noise.", Eq(a.eta, self.noise_bound))
        yield assume("L", "The exponent of a tail of |B_i|.", self.tail_exponent <= a.L)
        yield assume("c", "The least |B_i| to go on with.", c >= f.b_base, c >= self.least_kept)
        yield assume(
            "mu",
            "The mean of |B_i| at mass γ. Rounding up adds under 1, or a minute share if vast.",
            mu >= self.expected_kept,
            mu <= self.expected_kept + c / 20,
        )
        capped = Min(self.b_total(access), f.query_count, evaluate=False)
        yield assume("b-total", "The oracle's budget.", f.b_total >= capped)
        yield assume(
            "rho", "ρ is within the budget at some order.", sharp.order > 1, sharp.rho <= self.rho
        )
        yield self._tail_exponent("L")
        yield step(
            "mu-and-c",
            "c is far below μ, and far above μ/2.",
            And(facts.far_below(c, mu, a.L), facts.far_above(c, mu / 2, a.L)),
            *("c", "mu"),
        )
        yield need("large-subsample", "subsample-size")
        yield need("wide-margin", "tolerance")
        yield need("alpha-suffices", "eta", "tolerance", "shift")
        yield need("enough-at-cut", "c", "b-iter", "stop-below")
        yield need("cut-below-gamma", "mu-and-c", "b-iter", "stop-below")
        yield need("cut-above-least", "mu-and-c", "b-iter", "stop-below", "least-mass")
        yield need("large-least-mean", "c", "mu", "b-iter", "least-mass")
        yield self._enough_rows()
        yield need("budget-lasts", *QUESTIONS, "within-class", "class")

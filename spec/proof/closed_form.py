"""Theorems 3.9 and 4.10 as printed: from the rows with a constant C to those of equation 8."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import And, Rational, expand_log, log

from spec import formulas as f
from spec import theorems
from spec.proof import algorithm as a
from spec.proof.constants import Constants
from spec.proof.graph import Node, assume, choice, step
from spec.proof.language import number
from spec.protocols import Access

U = number("U", "The logarithm of the confidence in the printed rows.", positive=True)
V = number("V", "The logarithm of the learner's bound in the printed rows.", positive=True)
CONFIDENCE = Rational("5.585")  # just above 1 + ln 24/ln 2


def rounded(id: str, count: Any, formula: Any) -> Node:
    """The hypothesis that a count is no more than its formula rounded up."""
    return assume(f"{id}-rounded", "Rounding up adds less than 1.", count < formula + 1)


@dataclass(frozen=True, kw_only=True)
class PrintedConstants(Constants):
    """The paper's, but step 3(c) stops below 3γ/4, so that 2/γ is smooth enough, as printed."""

    stop_below: Any = 3 * f.gamma / 4
    smoothness: Any = 2 / f.gamma
    least_mass: Any = f.gamma / 2
    stated_evaluation: Any = theorems.EVALUATION_ROWS
    stated_sampling: Any = theorems.SAMPLING_ROWS

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        sampling = access is Access.SAMPLING
        stated = self.stated_sampling if sampling else self.stated_evaluation
        yield assume("stated-rows", "The size of the database, as printed.", f.rows >= stated)
        yield assume("alpha", "α is a share of the rows.", f.alpha <= 1)
        yield assume("gamma", "γ is a share of the mass.", f.gamma <= 1)
        yield assume(
            "not-trivial", "α and β are not both near 1.", f.alpha * f.beta <= Rational(1, 2)
        )
        yield rounded("thresholds", a.k, self.thresholds)
        yield rounded("b-iter", f.b_iter, self.b_iter)
        yield assume("b-total-most", "The oracle's budget.", f.b_total <= self.b_total(access))
        yield choice("U", "ln(1/(αβ)).", U, log(1 / (f.alpha * f.beta)), "not-trivial")
        says, value = "ln(b_base/(αγβ)).", log(f.b_base / (f.alpha * f.gamma * f.beta))
        yield choice("V", says, V, value, "not-trivial", "gamma")
        yield step("large-U", "U is at least ln 2.", log(2) <= U, "U", "not-trivial")
        says, then = "k is at most 4/α.", a.k * f.alpha <= 4
        yield step("few-thresholds", says, then, "thresholds-rounded", "alpha")
        yield step(
            "confidence",
            "ln(1/β') is at most ln 24 + U.",
            log(1 / f.LEARNER_BETA) <= CONFIDENCE * U,
            *("few-thresholds", "U", "large-U"),
            via=log(1 / f.LEARNER_BETA) <= log(24 / (f.alpha * f.beta)),
        )
        draws = 560 * f.b_base * U / f.gamma
        says = "Equation 7 in terms of U."
        yield step(
            "few-draws", says, f.b_iter <= draws, "b-iter-rounded", "confidence", "large-U", "gamma"
        )
        most, factor = (2 * draws, 14) if sampling else (8 * draws / f.alpha, 16)
        uses = ("b-total-most", "few-draws", *([] if sampling else ["few-thresholds"]))
        yield step("small-budget", "The budget in terms of U.", f.b_total <= most, *uses)
        says, then = "Its logarithm.", log(f.b_total) <= expand_log(log(most))
        yield step("budget-terms", says, then, "small-budget", via=log(f.b_total) <= log(most))
        then = And(U <= V, expand_log(value) <= V)
        yield step("V-terms", "V covers U, and most of those terms.", then, "U", "V", "gamma")
        says, then = "A multiple of V covers the rest.", log(10 * f.b_total / f.beta) <= factor * V
        uses = ("budget-terms", "V-terms", "large-U", *(["alpha"] if sampling else []))
        yield step("noise-factor", says, then, *uses)
        then = f.rows >= stated.xreplace({log(1 / (f.alpha * f.beta)): U, value: V})
        yield step("same-rows", "The printed rows in those terms.", then, "stated-rows", "U", "V")
        then = f.rows * f.epsilon * f.alpha >= 210 * most * factor * V
        yield step("large-C", "The printed C covers these constants.", then, "same-rows")
        uses = ("large-C", "small-budget", "noise-factor")
        yield step("rows", "They are at least those of equation 8.", f.rows >= self.rows, *uses)

"""Theorem 5.1, which is Theorems 1.2 and 1.4: Theorem 4.10 with the PTFs of section 5.1.

The oracle's budget is capped at |Q|. That is what meets the printed rows where α is very small.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import And, Eq, Equivalent, Min, Rational, exp, log, sqrt

from spec import formulas as f
from spec import sample_bounds, theorems
from spec.proof import algorithm as a
from spec.proof import facts, laws, learner, one_threshold
from spec.proof.closed_form import CONFIDENCE, PrintedConstants, U, rounded
from spec.proof.constants import QUESTIONS, TWO_OR_MORE, need
from spec.proof.cube import CUBE_DEGREE, CubePTF
from spec.proof.graph import Node, Rule, assume, at, choice, leaf, step
from spec.proof.language import Degree, Known, Pr, law, number, put, q, t, way
from spec.proof.ptf import PTF_DEGREE, SparsePTF, d
from spec.protocols import Access

D = number("D", "The degree of the learner's polynomials.", positive=True, integer=True)
N = number("terms", "A bound on the number of their monomials.", positive=True)
Y, E, H, F, X = (number(name, "A part of the printed rows.", positive=True) for name in "YEHFX")
fits = law(
    "Fits",
    "Fits(h, X, D): h is the sign of a polynomial of degree at most D in the bits of q. If any "
    "such sign fits the X labelled examples, h mislabels at most the share γ'/2 of them.",
)(a.hypothesis, a.kept, D)
_LOG_SIZE = log(f.query_count).xreplace(TWO_OR_MORE)
_EXAMPLES = sample_bounds.OCCAM_EXAMPLES.xreplace(
    {
        sample_bounds.log_hypotheses: N * (1 + _LOG_SIZE),
        f.gamma: a.learner_gamma,
        f.beta: a.learner_beta,
    }
)


@facts.fact(
    "Polynomials of degree D in d bits have at most N = (d + 1)^D monomials, and so at most "
    "(e·|Q|)^N signs on Q. One that nearly fits (8/γ')·ln((e·|Q|)^N/β') examples errs on more than "
    "γ' of their distribution with probability below β'.",
    "Occam's razor with Sauer's lemma",
    "?W p:q",
)
def halfspaces(ready: Any, polynomial: Any) -> Rule:
    facts.settled(Known.COUNT, ready, without=q)
    facts.settled(Known.FIXED, polynomial)
    task = And(
        And(fits, laws.Examples(a.kept, a.conditioned), (a.conditioned > 0) >> learner.TRUE_LABELS),
        And(Equivalent(polynomial >= 0, a.target), Degree(q, polynomial) <= D),
        And(Eq(N, (d + 1) ** D), a.kept >= f.b_base, f.b_base >= _EXAMPLES),
    )
    return Rule(task, Pr(learner.fails(ready)) < a.learner_beta, ready)


@dataclass(frozen=True, kw_only=True)
class Conjunctions(PrintedConstants, SparsePTF):
    """With each part of the rows at its least, they are `theorems.SPARSE_ROWS`."""

    b_total_sampling: Any = Min(f.B_TOTAL_SAMPLING, f.query_count)
    stated_sampling: Any = d ** (45 * E) * X * log(X)
    log_size: Any = theorems.BALL_LOG_SIZE
    fineness: Any = way * log(d) / f.alpha
    exponent: Any = sqrt(way * log(Y))
    factor: Any = F**3 / (f.epsilon * f.alpha * f.gamma**2)
    learner_degree: Any = PTF_DEGREE
    b_base: Any = _EXAMPLES

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        yield need("budget-lasts", *QUESTIONS, "within-class", "class")
        yield assume("fits", "The learner fits a PTF, as a linear program can.", fits)
        yield assume("D", "Its degree is the lemma's.", self.learner_degree <= D)
        yield assume("terms", "It has this many monomials at most.", Eq(N, (d + 1) ** D))
        yield assume("b-base", "It asks for this many examples.", f.b_base >= self.b_base)
        separator = put(self.separator, t, a.threshold)
        yield leaf(
            "learnt",
            "Theorem 5.10: the target is a PTF of degree D, so the learner seldom fails.",
            halfspaces,
            (one_threshold.ready, separator),
            *("fits", "thinned", "small-mass-stops", "labelled-support", "enough-examples"),
            *(at("ptf-sign", t=a.threshold), "ptf-degree-here", "terms", "b-base"),
        )
        says, then = "D suffices at every threshold.", Degree(q, separator) <= D
        yield step("ptf-degree-here", says, then, at("ptf-degree", t=a.threshold), "D")
        yield from (*self._monomials(), *self._rows())

    def _monomials(self) -> Iterator[Node]:
        """Their number, in terms of the printed exponent."""
        yield assume("columns", "There are three columns or more.", d >= 3)
        yield assume("alpha", "α is at most 1/2.", f.alpha <= Rational(1, 2))
        yield assume("ball", "Q is within B_w, or the cube.", self.log_size >= _LOG_SIZE)
        yield assume("Y", "What the exponent takes a logarithm of.", self.fineness <= Y)
        yield assume("E", "The exponent of d.", self.exponent <= E)
        yield choice("H", "The logarithm of d^E.", H, E * log(d), "columns")
        yield rounded("subsample-size", a.subsample_size, self.subsample_size.xreplace(TWO_OR_MORE))
        yield rounded("D", D, self.learner_degree)
        then = And(log(d) >= Rational("1.098"), 3 * log(d + 1) <= 4 * log(d))
        via = And(log(3) <= log(d), log(d + 1) <= log(4 * d / 3))
        yield step("log-columns", "ln d is above 1.", then, "columns", via=via)
        then = And(f.alpha * Y >= Rational("1.098"), 4 * f.alpha * Y >= 3 * _LOG_SIZE)
        yield step("Y-bounds", "Y bounds 1/α and ln|Q|.", then, "Y", "log-columns", "ball")
        then, via = log(Y) >= Rational("0.78"), log(Y) >= log(Rational("2.19"))
        yield step("large-Y", "So ln Y is not small.", then, "Y-bounds", "alpha", via=via)
        then = And(Rational("0.88") <= E, Rational("0.96") <= H)
        yield step("large-H", "Nor are E and H.", then, "E", "H", "large-Y", "log-columns")
        says, then = "Equation 6 in terms of Y.", 6 * a.subsample_size <= 36_000 * Y**2
        yield step("few-rows", says, then, "subsample-size-rounded", "Y-bounds", "alpha")
        then, via = (log(6 * a.subsample_size) <= top for top in (16 * log(Y), log(36_000 * Y**2)))
        yield step("log-rows", "Its logarithm.", then, "few-rows", "large-Y", via=via)
        yield step(
            "low-degree", "The degree is O(E).", 12 * E + 1 >= D, "D-rounded", "log-rows", "E"
        )
        says, then = "The monomials are d^O(E).", And(N >= 1, log(N) <= 18 * H)
        uses = ["terms", "low-degree", "large-H", "log-columns", "H"]
        yield step("few-monomials", says, then, *uses)
        says, then = "The power of d absorbs Y or |Q|.", (log(Y) <= H) | (3 * _LOG_SIZE <= 4 * H)
        yield step("two-regimes", says, then, "E", "H", "log-columns", "ball")

    def _rows(self) -> Iterator[Node]:
        """From the number of monomials to equation 8."""
        yield assume("small-beta", "β is at most 1/3.", f.beta <= Rational(1, 3))
        yield assume("epsilon", "ε is at most 1.", f.epsilon <= 1)
        yield assume("F", "The logarithm of the chance of failure.", log(1 / f.beta) <= F)
        yield assume("X", "What stands in Õ(·).", self.factor <= X)
        yield rounded("b-base", f.b_base, self.b_base)
        then = f.alpha * f.beta <= Rational(1, 2)
        yield step("not-trivial", "As Theorem 4.10 asks.", then, "alpha", "small-beta")
        yield step("large-F", "F is at least 1.", F >= 1, "F", "small-beta")
        yield step("small-U", "F·Y covers U.", F * Y >= U, "U", "F", "large-F", "Y-bounds", "alpha")
        yield step(
            "learner-terms",
            "The parts of the learner's bound in terms of Y.",
            And(
                And(f.gamma <= 4 * Y * a.learner_gamma, 1 + _LOG_SIZE <= 2 * Y, Y >= 1),
                log(1 / a.learner_beta) <= CONFIDENCE * F * Y,
            ),
            *("learner-gamma", "learner-beta", "few-thresholds", "confidence", "small-U"),
            *("Y-bounds", "alpha"),
        )
        says, then = "The bound itself.", f.b_base * f.gamma <= 250 * N * Y**2 * F
        uses = ["b-base-rounded", "learner-terms", "few-monomials", "large-F", "gamma"]
        yield step("few-examples", says, then, *uses)
        rest = F**2 / f.gamma**2
        most, uses = 280_000 * N * Y**3 * rest, ["small-budget", "few-examples", "small-U"]
        yield step("few-counts", "So is the budget polynomial.", f.b_total <= most, *uses)
        then = And(log(f.b_total) <= log(most), log(f.b_total) <= _LOG_SIZE)
        yield step("log-counts", "It is also at most |Q|.", then, "few-counts", "b-total-most")
        says, then = "X is at least 2F²/γ².", And(log(rest) >= 0, log(X) >= log(2 * rest))
        yield step("log-X", says, then, "X", "large-F", "gamma", "epsilon", "alpha")
        says, then = "In either regime it is d^O(E)·F²/γ².", log(f.b_total) <= 35 * H + log(rest)
        uses = ["log-counts", "two-regimes", "few-monomials", "large-H", "log-X"]
        yield step("log-budget", says, then, *uses)
        says = "The logarithm in equation 8."
        then = log(10 * f.b_total / f.beta) <= 57 * H * F * log(X)
        yield step("noise-factor", says, then, "log-budget", "log-X", "large-H", "F", "large-F")
        small, large = 210 * 57 * H * f.b_total, exp(45 * H) * rest
        says, then = "The power of d absorbs the constants.", log(small) <= log(large)
        yield step("log-absorbed", says, then, "log-budget", "large-H")
        yield step("absorbed", "The same without logarithms.", small <= large, "log-absorbed")
        least = large * F * log(X) / (f.epsilon * f.alpha)
        uses = ["stated-rows", "H", "X"]
        yield step("same-rows", "The printed rows in those terms.", f.rows >= least, *uses)
        uses = ["same-rows", "absorbed", "noise-factor"]
        yield step("rows", "They are at least those of equation 8.", f.rows >= self.rows, *uses)


@dataclass(frozen=True, kw_only=True)
class AllConjunctions(Conjunctions, CubePTF):
    """With each part of the rows at its least, they are `theorems.CUBE_ROWS`."""

    separator: Any = CubePTF.separator
    log_size: Any = theorems.CUBE_LOG_SIZE
    fineness: Any = d / f.alpha
    exponent: Any = Rational(8, 3) * d ** Rational(1, 3) * log(Y) ** Rational(2, 3)
    learner_degree: Any = CUBE_DEGREE

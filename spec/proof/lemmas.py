"""The lemmas of section 4 as the paper states them, where the main proof needs only a variant."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sympy import Abs, And, Equivalent, Max, Not, Rational, floor, true

from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts, learner, one_threshold
from spec.proof.constants import TWO_OR_MORE, Constants, need
from spec.proof.graph import Node, assume, at, choice, define, leaf, step
from spec.proof.language import Mass, NoisePr, Pr, Some, i, j, named, predicate, put, q, quantity, t
from spec.proof.one_threshold import FAIR_TASK, WITHIN_THREE, Z, few, many
from spec.protocols import Access

new = quantity("new", "The real run's j-th new query, or any other.", a.RUN, integer=True)(j)
real_one = predicate("one_real", "The real oracle answers 1 to (new(j), t).", a.RUN)(j, t)
real_zero = predicate("zero_real", "The real oracle answers 0 to (new(j), t).", a.RUN)(j, t)


@dataclass(frozen=True, kw_only=True)
class Subsample(Constants):
    """Lemma 4.2, for a subsample that is within `error`."""

    size: Any = f.SUBSAMPLE_BOUND
    error: Any = f.alpha

    def amendments(self, access: Access) -> Iterator[Node]:
        most = self.size.xreplace({f.alpha: self.error, **TWO_OR_MORE})
        yield assume("alpha", "α is a share of the rows.", f.alpha <= 1)
        yield choice("sigma", "The subsample's error.", a.sigma, self.error)
        yield choice("subsample-size", "Equation 4.", a.subsample_size, floor(most), "alpha")
        yield need("large-subsample", "subsample-size", "sigma")
        yield step(
            "small-subsample",
            "Lemma 4.2: a database within the size of equation 4 is close to D on every query.",
            And(
                a.small_database,
                a.subsample_size <= most,
                Abs(a.subsampled - a.answer) < self.error,
            ),
            *("subsample", "subsample-size", "close-subsample", "sigma"),
        )


@dataclass(frozen=True, kw_only=True)
class Agreement(Subsample):
    """Lemma 4.3: the oracle by itself, with its real noise, the tolerance α and b = b_total."""

    error: Any = f.alpha / 3
    tolerance: Any = f.alpha
    rows: Any = f.AGREEMENT_ROWS.xreplace({f.budget: f.b_total})

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from super().amendments(access)
        answer, subsampled = put(a.answer, q, new), put(a.subsampled, q, new)
        yield define(
            "real-oracle",
            "Figure 1: at any t, a query gets a label where its noisy answer clears the margin.",
            And(new >= 1, new <= f.query_count),
            Equivalent(real_one, answer + a.read_noise / a.n >= t + a.margin),
            Equivalent(real_zero, answer + a.read_noise / a.n <= t - a.margin),
        )
        loud = Abs(a.read_noise) >= f.alpha * a.n / 3
        # The tail is asked for between two whole numbers, which keeps the lemma true as β nears 1.
        width = Max(Rational(3, 4), f.alpha * a.n / 3 - Rational(1, 4))
        yield leaf(
            "one-loud",
            "With the rows of equation 5, one noise seldom exceeds this width.",
            facts.laplace_tail,
            (a.read_noise, a.spread, width, f.beta / f.b_total),
            *("fresh-noise", "noise-size", "rows"),
        )
        says = "A whole number that reaches α·n/3 exceeds that width."
        yield leaf(
            "past-width", says, facts.union_bound, (Pr, true, loud, Abs(a.read_noise) > width)
        )
        yield leaf(
            "gamma-likely",
            "Γ, the event that all noise is under α/3, fails with probability at most β.",
            facts.union_over_index,
            (Pr, true, j, loud, f.beta / f.b_total),
            *("one-loud", "past-width"),
        )
        yield step(
            "agreement",
            "Lemma 4.3: under Γ a label is that of both D and D', and ⊥ is only within α of t.",
            And(
                real_one >> And(answer >= t, subsampled >= t),
                real_zero >> And(answer < t, subsampled < t),
                real_one | real_zero | (Abs(answer - t) < f.alpha),
            ),
            *("real-oracle", "tolerance", at("close-subsample", q=new), "sigma"),
            when=named("Γ", Not(Some(j, loud))),
        )


@dataclass(frozen=True, kw_only=True)
class FixedNoise(Constants):
    """Claim 4.6 and Lemmas 4.7 and 4.8. As in the paper, each holds at every table of noise."""

    def amendments(self, access: Access) -> Iterator[Node]:
        yield from one_threshold.draws(self.tail_failure, gaussian=False, measure=NoisePr)
        heavy, short = self.least_mass <= Z, a.kept < f.b_base
        fair = named("fair", And(heavy, WITHIN_THREE))
        yield leaf(
            "unfair-is-atypical",
            "From Z_min on, a share that is off by a factor 3 is in one of the tails.",
            facts.union_bound,
            (NoisePr, heavy, Not(WITHIN_THREE), few, many),
            *("fair-share", "least-mass"),
        )
        yield step(
            "share-likely",
            "Lemma 4.7: |B_i|/b_iter is off Z_i by more than a factor 3 with at most β/(6k).",
            NoisePr(Not(WITHIN_THREE)) <= f.LEARNER_BETA,
            *("unfair-is-atypical", "too-few", "too-many"),
            when=heavy,
        )
        says = "A fair share is b_base examples or more."
        yield step("fair-is-enough", says, Not(short), "many-draws", when=fair)
        yield leaf(
            "short-is-unfair",
            "So too few examples are as rare as an unfair share.",
            facts.union_bound,
            (NoisePr, heavy, short, Not(WITHIN_THREE)),
            "fair-is-enough",
        )
        yield leaf(
            "examples-likely",
            "Claim 4.6: some threshold has under b_base examples with probability at most β/3.",
            facts.union_over_index,
            (NoisePr, Not(Some(i, Not(heavy))), i, short, f.beta / (3 * a.k)),
            *("short-is-unfair", "share-likely"),
        )
        yield leaf(
            "learnt",
            "With a fair share, the task is one that the learner's guarantee covers.",
            learner.LEARNER,
            (fair,),
            *(*FAIR_TASK, "least-mass", "fair-is-enough", "fair-evaluation"),
        )
        wrong = named("wrong", Not(Equivalent(a.hypothesis, a.answer >= a.threshold)))
        yield leaf(
            "same-errors",
            "On G_i, an error against D is one against D'.",
            facts.termwise,
            (true, a.conditioned, wrong, a.conditioned, learner.errs),
            *("conditioning", "true-labels"),
        )
        poor = And(fair, Mass(a.conditioned, wrong) > f.LEARNER_GAMMA)
        yield leaf(
            "poor-is-failure",
            "A hypothesis that is wrong on more than γ/k of G_i is a failure of the learner.",
            facts.union_bound,
            (NoisePr, true, poor, learner.fails(fair)),
            *("same-errors", "learner-gamma"),
        )
        yield step(
            "hypothesis-good",
            "Lemma 4.8: given a fair share, h_i is that wrong with probability at most β/(6k).",
            NoisePr(poor) <= f.LEARNER_BETA * NoisePr(fair),
            *("poor-is-failure", "learnt", "learner-beta"),
        )

"""One threshold of the ideal run: true labels, a typical number of them, and a good hypothesis.

All sets of constants share these steps. Each must supply the conditions that `constants` lists.
"""

from collections.abc import Iterator
from typing import Any

from sympy import Abs, And, Equivalent, Lt, Not, log, true

from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts, laws, learner
from spec.proof.graph import Node, leaf, step
from spec.proof.language import Mass, Pr, TrialPr, named, q
from spec.protocols import Access

Z = a.labelled_mass
reach = a.margin + a.eta
few = named("few", facts.far_below(a.kept, f.b_iter * Z, a.L))
many = named("many", facts.far_above(a.kept, f.b_iter * Z, a.L))
ready = named("ready", And(Not(a.stops), Not(few), Not(many)))
WITHIN_THREE = And(3 * a.kept >= f.b_iter * Z, a.kept <= 3 * f.b_iter * Z)
fails = learner.fails(ready)
contradicts = named("contradicts", And(a.labelled, learner.errs))

_cut = a.stop_below * f.b_iter
LARGE_SUBSAMPLE = 2 * a.subsample_size * a.sigma**2 > log(2 * f.query_count)
WIDE_MARGIN = a.margin >= a.eta + a.sigma
ENOUGH_AT_CUT = _cut >= f.b_base
CUT_BELOW_GAMMA = facts.far_below(_cut, f.b_iter * f.gamma, a.L)
CUT_ABOVE_LEAST = facts.far_above(_cut, f.b_iter * a.least_mass, a.L)
LARGE_LEAST_MEAN = 2 * f.b_iter * a.least_mass >= 9 * a.L
SMOOTH_ENOUGH = a.smoothness * a.least_mass >= 1
FAIR_TASK = ("learning", "subsample", "thinned", "smooth", "labelled-support")


def labels() -> Iterator[Node]:
    """Lemmas 4.2 and 4.3, for every query of the ideal run."""
    share = 1 / f.query_count
    missed = Abs(a.trial - a.answer) >= a.sigma
    yield leaf(
        "one-miss",
        "A trial subsample misses a given query by σ with probability below 1/|Q|.",
        facts.hoeffding,
        (a.trial, a.subsample_size, a.answer, a.sigma, share),
        *("trial", "large-subsample"),
    )
    yield leaf(
        "any-miss",
        "A trial subsample misses some query with probability below 1.",
        facts.union_over_index,
        (TrialPr, true, q, missed, share, Lt),
        "one-miss",
    )
    yield leaf(
        "close-subsample",
        "Lemma 4.2: D' is less than σ from D on every query.",
        facts.existence,
        (a.subsampled, a.trial, a.answer, a.sigma),
        *("subsample", "any-miss"),
    )
    yield step(
        "all-quiet",
        "In the ideal run no noise moves an answer by more than η, asked for or not.",
        Abs(a.ideal_noise) <= a.eta * a.n,
        "ideal-noise",
    )
    yield step(
        "true-labels",
        "Lemma 4.3(1): every label is that of the subsample, and of the database.",
        And(learner.TRUE_LABELS, Equivalent(a.target, a.answer >= a.threshold)),
        *("oracle", "all-quiet", "close-subsample", "wide-margin"),
        when=a.labelled,
    )
    yield step(
        "unlabelled-near",
        "Lemma 4.3(2): a query without a label is near the threshold.",
        Abs(a.answer - a.threshold) < reach,
        *("oracle", "all-quiet"),
        when=Not(a.labelled),
    )


def draws(failure: Any, *, gaussian: bool, measure: Any = Pr) -> Iterator[Node]:
    """The number of labelled draws. Each tail of |B_i| may have the probability `failure`."""
    yield leaf(
        "noise-apart",
        "The noise of all the queries, and so which of them get labels, says nothing of the draws.",
        facts.deferral,
        (laws.Gaussian if gaussian else laws.Laplace, a.noise, a.read_noise, a.spread),
        *("all-noise", "fresh-noise"),
    )
    yield leaf(
        "thinned",
        "|B_i| is binomial with mean b_iter·Z_i, and the kept draws are examples from G_i.",
        facts.thinning,
        (a.kept, f.b_iter, a.G, a.labelled, a.conditioned, a.noise),
        *("kept-draws", "noise-apart", "conditioning"),
    )
    for side, event, fact in (("few", few, facts.chernoff), ("many", many, facts.bernstein)):
        yield leaf(
            f"too-{side}",
            f"At one threshold, far too {side} draws seldom get labels.",
            fact,
            (measure, event, a.kept, f.b_iter, Z, a.L, failure),
            *("thinned", "tail-exponent"),
        )
    yield step(
        "rightly-stops",
        "Unless too few draws got labels, the run stops only where at most γ of the mass has one.",
        f.gamma >= Z,
        "cut-below-gamma",
        when=And(a.stops, Not(few)),
    )
    yield step(
        "small-mass-stops",
        "Unless too many draws got labels, the run stops where the labelled mass is under Z_min.",
        a.stops,
        "cut-above-least",
        when=And(a.least_mass > Z, Not(many)),
    )
    yield step(
        "fair-share",
        "Lemma 4.7: from Z_min on, a typical |B_i|/b_iter is within a factor 3 of Z_i.",
        WITHIN_THREE,
        "large-least-mean",
        when=And(a.least_mass <= Z, Not(few), Not(many)),
    )
    yield step(
        "enough-examples",
        "A run that goes on has b_base examples.",
        a.kept >= f.b_base,
        "enough-at-cut",
        when=Not(a.stops),
    )


def hypotheses(access: Access) -> Iterator[Node]:
    """Lemma 4.8, and the way from G_i back to G."""
    evaluates = access is Access.EVALUATION
    yield step(
        "inverse-mass",
        "G_i is in the (1/Z_i)-smooth extension of G.",
        a.conditioned * Z <= a.G,
        "conditioning",
        when=Z > 0,
    )
    yield step(
        "smooth",
        "From Z_min on, G_i is in the M-smooth extension of G.",
        a.conditioned <= a.smoothness * a.G,
        *("inverse-mass", "smooth-enough"),
        when=a.least_mass <= Z,
    )
    yield step(
        "labelled-support",
        "Every query to which G_i gives mass has a label, and it is the subsample's.",
        learner.TRUE_LABELS,
        *("conditioning", "true-labels"),
        when=a.conditioned > 0,
    )
    yield step(
        "fair-evaluation",
        "The replies to evaluation queries are those of Definition 3.6 for G_i.",
        learner.FAIR_EVALUATION,
        *("evaluation", "conditioning"),
        when=And(Z > 0, WITHIN_THREE),
    )
    yield leaf(
        "learnt",
        "Lemma 4.8: the task is one that the learner's guarantee covers, so it seldom fails.",
        learner.LEARNER,
        (ready,),
        *(*FAIR_TASK, "enough-examples", "small-mass-stops"),
        *(["fair-evaluation", "fair-share"] if evaluates else ["learner-queries"]),
    )
    yield leaf(
        "mass-at-most-one",
        "Z_i is at most G's whole mass.",
        facts.union_bound,
        (a.G, true, a.labelled, true),
    )
    yield leaf(
        "carried-to-G",
        "G gives a labelled query no more mass than G_i does, so errors there weigh no more.",
        facts.termwise,
        (Z > 0, a.G, contradicts, a.conditioned, learner.errs),
        *("conditioning", "mass-at-most-one", "distribution"),
    )
    yield step(
        "few-errors",
        "A learner that was ready and did not fail contradicts the labels on at most γ' of G.",
        Mass(a.G, contradicts) <= a.learner_gamma,
        *("carried-to-G", "small-mass-stops"),
        when=And(ready, Not(fails)),
    )

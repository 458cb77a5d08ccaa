"""Lemma 4.5: from the thresholds of the ideal run to the answers of the real one."""

from collections.abc import Iterator, Sequence
from typing import Any

from sympy import Abs, And, Implies, Le, Lt, Not, S, true

from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts, learner
from spec.proof.graph import Node, at, bad_events, leaf, step
from spec.proof.language import Mass, Pr, Some, i, j, named, put
from spec.proof.one_threshold import Z, contradicts, fails, few, many, reach
from spec.protocols import Access

off = named("off", Abs(a.release - a.answer) > f.alpha)
ideal_off = named("off*", Abs(a.ideal_release - a.answer) > f.alpha)
inaccurate = named("inaccurate", Mass(a.G, off) > f.gamma)
loud = Abs(a.read_noise) > a.eta * a.n
ACCURATE = Pr(inaccurate) < f.beta
"""Definition 3.3."""

_gap = 1 / (a.k + 1)
ALPHA_SUFFICES = And(a.shift >= 0, reach + a.shift <= f.alpha, reach + _gap - a.shift <= f.alpha)
GAMMA_SUFFICES = a.k * a.learner_gamma <= f.gamma


def budget(access: Access) -> Iterator[Node]:
    """How many distinct queries the real run wants. Each set of constants gives `budget-lasts`."""
    most, hypothesis = learner.evaluations(access)
    yield hypothesis
    yield leaf(
        "all-evaluations",
        "The queries that the k learners evaluate.",
        facts.union_over_index,
        (S.One, true, i, a.evaluated, most),
        "learner-queries",
    )
    yield leaf(
        "all-questions",
        "The oracle sees no more distinct queries than are drawn and evaluated.",
        facts.union_bound,
        (S.One, true, a.asked, a.drawn, Some(i, a.evaluated)),
        "questions",
    )
    yield leaf(
        "within-class",
        "The oracle sees no more distinct queries than there are.",
        facts.union_bound,
        (S.One, true, a.asked, true),
    )


def answers() -> Iterator[Node]:
    """Claim 4.9 and the early stop: the ideal run is accurate unless a threshold went wrong."""
    somewhere = Some(i, contradicts)
    yield step(
        "bits-are-near",
        "If no hypothesis contradicts a label of a query, each errs only near its threshold.",
        And(
            Implies(a.hypothesis, a.answer > a.threshold - reach),
            Implies(Not(a.hypothesis), a.answer < a.threshold + reach),
        ),
        *("unlabelled-near", "close-subsample", "wide-margin"),
        when=Not(somewhere),
    )
    yield step(
        "fall-is-near",
        "Claim 4.9: without a stop, a query with no label contradicted is answered within α.",
        Not(ideal_off),
        *(at("bits-are-near", i=a.fall + place) for place in (0, 1)),
        *("first-fall", "answers", "wide-margin", "alpha-suffices"),
        when=And(Not(a.ends_early), Not(somewhere)),
    )
    yield step(
        "stop-is-near",
        "In a run that stops, a query without a label there is answered within α.",
        Not(ideal_off),
        *(at("unlabelled-near", i=a.end), "early-answer", "alpha-suffices"),
        when=And(a.ends_early, Not(put(a.labelled, i, a.end))),
    )
    yield leaf(
        "off-if-stopped",
        "After a stop, the wrong answers weigh at most the labelled mass at that threshold.",
        facts.union_bound,
        (a.G, a.ends_early, ideal_off, put(a.labelled, i, a.end)),
        "stop-is-near",
    )
    yield leaf(
        "off-if-finished",
        "Without a stop, the wrong answers weigh at most the queries with a label contradicted.",
        facts.union_bound,
        (a.G, Not(a.ends_early), ideal_off, somewhere),
        "fall-is-near",
    )
    typical = And(*(Not(Some(i, event)) for event in (few, many, fails)))
    yield leaf(
        "all-errors",
        "With no stop and no bad threshold, labels are contradicted on at most k·γ' of the mass.",
        facts.union_over_index,
        (a.G, And(typical, Not(a.ends_early)), i, contradicts, a.learner_gamma),
        "few-errors",
    )
    yield step(
        "every-stop-is-right",
        "If no threshold has too few labels, any stop leaves at most γ of the mass labelled.",
        f.gamma >= Z,
        "rightly-stops",
        when=And(a.stops, Not(Some(i, few))),
    )
    yield step(
        "ideal-accurate",
        "If nothing goes wrong at any threshold, the ideal run is off on at most γ of the mass.",
        Mass(a.G, ideal_off) <= f.gamma,
        *("off-if-stopped", "early-answer", at("every-stop-is-right", i=a.end)),
        *("off-if-finished", "all-errors", "gamma-suffices"),
        when=typical,
    )
    yield leaf(
        "coupled",
        "The real run gives the ideal run's answers unless it reads a large noise.",
        facts.coupling,
        (a.release, a.ideal_release, a.noise, a.ideal_noise, a.read_noise, a.wanted, a.eta * a.n),
        *("two-runs", "ideal-noise", "budget-lasts"),
    )
    yield leaf(
        "real-errors",
        "Unless it reads a large noise, the real run is off on no more mass than the ideal one.",
        facts.union_bound,
        (a.G, Not(Some(j, loud)), off, ideal_off),
        "coupled",
    )


def failures(noise: Any, tail: Any, *, gaussian: bool) -> Iterator[Node]:
    """The bad events: all the noise may fail with probability `noise`, and one tail with `tail`."""
    yield leaf(
        "one-loud",
        "One noise seldom exceeds η·n.",
        facts.gaussian_tail if gaussian else facts.laplace_tail,
        (a.read_noise, a.spread, a.eta * a.n, noise / f.b_total),
        *("fresh-noise", "enough-rows"),
    )
    for id, says, source, *about in (
        ("loud", "the real run reads a large noise", "one-loud", j, loud, noise / f.b_total, Le),
        ("few", "some threshold has far too few labels", "too-few", i, few, tail, Le),
        ("many", "some threshold has far too many labels", "too-many", i, many, tail, Le),
        ("fails", "some learner fails at a fair task", "learnt", i, fails, a.learner_beta, Lt),
    ):
        yield leaf(
            f"bad-{id}",
            f"The chance that {says}.",
            facts.union_over_index,
            (Pr, true, *about),
            source,
        )


def assembly(nodes: Sequence[Node], shares: Sequence[str]) -> Iterator[Node]:
    """The sum over whatever bad events `nodes` bound. `shares` are the nodes that divide β."""
    bad = bad_events(nodes)
    yield leaf(
        "covered",
        "A run is inaccurate only if one of the bad events occurs.",
        facts.union_bound,
        (Pr, true, inaccurate, *bad.values()),
        *("ideal-accurate", "real-errors"),
    )
    yield step(
        "accurate",
        "Lemma 4.5: the probabilities of the bad events add up to less than β.",
        ACCURATE,
        *("covered", *bad, *shares),
    )

"""Lemmas 4.1 and 4.4. No node here uses anything about the schedule but the size of the noise."""

from collections.abc import Iterator
from typing import Any

from sympy import Abs, Eq, S

from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts, laws
from spec.proof.graph import Node, assume, define, leaf, step
from spec.sharp import formulas as sharp

PURE = laws.Epsilon(a.synopsis) <= f.epsilon
APPROXIMATE = laws.Delta(a.synopsis, f.epsilon) <= sharp.delta


def nodes(spread: Any, *, gaussian: bool) -> Iterator[Node]:
    """Up to `private`, for noise whose scale or variance in counts is `spread`."""
    law, mechanism, loss, budget = (
        (laws.Gaussian, facts.gaussian_mechanism, laws.Rho, sharp.rho)
        if gaussian
        else (laws.Laplace, facts.laplace_mechanism, laws.Epsilon, f.epsilon)
    )
    yield define(
        "fresh-noise",
        "Each new query gets noise that is independent of the coins and of all earlier noise.",
        law(a.read_noise, a.spread),
    )
    yield assume("noise-size", "The size of the noise.", Eq(a.spread, spread))
    yield step(
        "sensitivity",
        "Replacing a row moves a count by at most 1.",
        Abs(a.count - a.other_count) <= 1,
        "neighbours",
    )
    yield leaf(
        "one-count",
        "The privacy of one noisy count.",
        mechanism,
        (a.measurement, a.count, a.other_count, a.read_noise, a.spread, S.One),
        *("measuring", "fresh-noise", "sensitivity"),
    )
    yield leaf(
        "all-counts",
        "Each noisy count takes 1/b_total of the budget, so together they keep to it.",
        facts.composition,
        (loss, a.measurements, a.measurement, budget / f.b_total),
        *("limit", "one-count", "noise-size"),
    )
    yield leaf(
        "replies",
        "The replies tell no more than the noisy counts.",
        facts.post_processing,
        (loss, a.replies, a.measurements),
        "replying",
    )
    yield step(
        "oracle-private",
        "Lemma 4.1: the oracle's replies keep to the budget.",
        loss(a.replies) <= budget,
        *("all-counts", "replies"),
    )
    yield leaf(
        "synopsis",
        "The synopsis tells no more than the replies.",
        facts.post_processing,
        (loss, a.synopsis, a.replies),
        "only-the-oracle",
    )
    if gaussian:
        yield leaf(
            "private",
            "Remark 3.10: the release is (ε, δ)-private.",
            facts.conversion,
            (a.synopsis, sharp.rho, sharp.order, f.epsilon, sharp.delta),
            *("oracle-private", "synopsis", "rho"),
        )
    else:
        says = "Lemma 4.4: the release is ε-private."
        yield step("private", says, PURE, "oracle-private", "synopsis")

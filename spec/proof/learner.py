"""The theorems' hypothesis about the learner: Definitions 3.5, 3.6 and 3.8 as one rule."""

from typing import Any

from sympy import And, Eq, Equivalent, Not, Rational, S

from spec import formulas as f
from spec.proof import algorithm as a
from spec.proof import facts, laws
from spec.proof.graph import Fact, Node, Rule, assume
from spec.proof.language import Known, Mass, NoisePr, Pr, named, q
from spec.protocols import Access

errs = named("errs", Not(Equivalent(a.hypothesis, a.target)))
factor = a.labelled_mass * f.b_iter / a.kept
"""The constant c of Definition 3.6."""

FAIR_EVALUATION = And(
    Equivalent(a.told, a.conditioned > 0),
    Eq(a.weight, factor * a.conditioned),
    factor >= Rational(1, 3),
    factor <= 3,
)
TRUE_LABELS = And(Equivalent(a.says_one, a.target), Equivalent(a.says_zero, Not(a.target)))


def fails(ready: Any) -> Any:
    """The learner was set a fair task, and its hypothesis errs on more than γ' of G_i."""
    return named("fails", And(ready, Mass(a.conditioned, errs) > a.learner_gamma))


def _guarantee(ready: Any) -> Rule:
    # A condition on the examples themselves would change their law.
    facts.settled(Known.COUNT, ready, without=q)
    task = And(
        a.learner_called,
        a.small_database,
        laws.Examples(a.kept, a.conditioned),
        a.kept >= f.b_base,
        a.conditioned <= a.smoothness * a.G,
        (a.conditioned > 0) >> TRUE_LABELS,
        (Mass(S.One, a.evaluated) > 0) >> FAIR_EVALUATION,
    )
    given_task = NoisePr(fails(ready)) <= a.learner_beta * NoisePr(ready)
    return Rule(task, And(Pr(fails(ready)) < a.learner_beta, given_task), ready)


LEARNER = Fact(
    "learner",
    "Given b_base or more examples of a threshold of n' rows, from an M-smooth extension of G, and "
    "the replies of Definition 3.6 if it asks for them, the learner errs on more than γ' of that "
    "distribution with probability below β'. `fails` is that event, in the case W of a fair task. "
    "This must hold whatever the learner remembers of earlier thresholds or reads of the oracle's "
    "budget, although both depend on the same draws as its examples.",
    "the hypothesis of Theorems 3.9 and 4.10",
    _guarantee,
    ("?W",),
)


def evaluations(access: Access) -> tuple[Any, Node]:
    """How many evaluation queries the learner may make at one threshold, and that hypothesis."""
    sampling = access is Access.SAMPLING
    most = S.Zero if sampling else f.b_base
    says = "no evaluation query" if sampling else "at most b_base evaluation queries"
    says = f"The learner makes {says} at a threshold, even on an unfair task."
    return most, assume("learner-queries", says, Mass(S.One, a.evaluated) <= most)

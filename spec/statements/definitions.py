"""Definitions 2.1 to 3.5: privacy, access to a distribution, accuracy and learning."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from spec.database import Database
from spec.distributions import Distribution
from spec.exponentials import ExpSum
from spec.protocols import Examples, Hypothesis, Synopsis
from spec.queries import Query, QueryClass
from spec.statement import Holds, NotMet, Statement, Verdict, Violated, require


@dataclass(frozen=True)
class Law:
    """A mechanism's exact output distribution: an outcome has probability weight / `total`."""

    weights: Mapping[Hashable, ExpSum]
    total: ExpSum


def check_privacy(
    first: Law, second: Law, epsilon: Fraction, delta: Fraction = Fraction(0)
) -> Verdict:
    """Definition 2.1 for one pair of adjacent databases, in both orders and over every event.

    The worst event is the set of outcomes that are more than e^ε times as likely on one side.
    """
    for order, one, other in (("first", first, second), ("second", second, first)):
        bound = ExpSum.of(1, epsilon) * one.total
        excess = {
            outcome: weight * other.total - bound * other.weights.get(outcome, ExpSum())
            for outcome, weight in one.weights.items()
        }
        event = [outcome for outcome, gap in excess.items() if gap.sign() > 0]
        allowed = ExpSum.of(delta) * one.total * other.total
        if (sum((excess[outcome] for outcome in event), ExpSum()) - allowed).sign() > 0:
            return Violated(
                f"no event more likely than e^({epsilon}) times its neighbour's plus {delta}",
                f"the event is more likely than that on the {order} database",
                {
                    "event": event,
                    "probability": _probability(one, event),
                    "neighbour's probability": _probability(other, event),
                },
            )
    return Holds()


def _probability(law: Law, event: list[Hashable]) -> str:
    weight = sum((law.weights.get(outcome, ExpSum()) for outcome in event), ExpSum())
    return f"({weight}) / ({law.total})"


def check_sample(
    distribution: Distribution, drawn: Mapping[Query, int], count: int, false_alarm: float
) -> Verdict:
    """Definition 3.1: each query's frequency is within Hoeffding's bound of its mass."""
    support = distribution.support
    if sum(drawn.values()) != count or not {q for q in drawn if drawn[q]} <= set(support):
        return Violated(f"{count} draws from the support", str(dict(drawn)), {"G": distribution})
    slack = math.sqrt(math.log(2 * len(support) / false_alarm) / (2 * count))
    for query, mass in zip(support, distribution.mass(support), strict=True):
        share = Fraction(drawn.get(query, 0), count)
        if abs(share - mass) > slack:
            witness = {"G": distribution, "query": query}
            return Violated(f"a frequency within {slack:.4f} of {mass}", str(share), witness)
    return Holds()


def check_examples(
    examples: Examples, drawn: Mapping[Query, int], target: Callable[[Query], int]
) -> Verdict:
    """Definition 3.2: the examples are the draws, each as often as drawn, labelled by f."""
    if not drawn:
        return NotMet("nothing was drawn")
    given: dict[tuple[Query, int], int] = {}
    for query, label, times in zip(
        examples.queries, examples.labels, examples.repeats, strict=True
    ):
        given[query, label] = given.get((query, label), 0) + times
    wanted = {(query, target(query)): times for query, times in drawn.items()}
    return require(given == wanted, f"(query, label) counts {wanted}", given)


def error_mass(
    synopsis: Synopsis,
    database: Database,
    queries: QueryClass,
    distribution: Distribution,
    alpha: Fraction,
) -> Fraction:
    """The mass of the queries that are not answered within α; a NaN is not within α."""
    support = distribution.support
    estimates = dict(zip(support, synopsis(support), strict=True))

    def is_off(query: Query) -> bool:
        answer = database.answer(queries, query)
        return not answer - alpha <= estimates[query] <= answer + alpha

    return distribution.probability(is_off)


def best_constant_error_mass(
    database: Database, queries: QueryClass, distribution: Distribution, alpha: Fraction
) -> Fraction:
    """The least `error_mass` of any constant. Where it is at most γ, accuracy shows nothing."""
    answers = {query: database.answer(queries, query) for query in distribution.support}

    def outside(low: Fraction) -> Fraction:
        return distribution.probability(lambda q: not low <= answers[q] <= low + 2 * alpha)

    return min(map(outside, set(answers.values())))


def check_accuracy(
    synopsis: Synopsis,
    database: Database,
    queries: QueryClass,
    distribution: Distribution,
    alpha: Fraction,
    gamma: Fraction,
) -> Verdict:
    """Definition 3.3 for one run, which may fail with probability below β."""
    mass = error_mass(synopsis, database, queries, distribution, alpha)
    return require(
        mass <= gamma,
        f"a mass of at most {gamma} off by more than {alpha}",
        mass,
        database=database,
        queries=queries,
        G=distribution,
    )


def check_hypothesis(
    hypothesis: Hypothesis,
    target: Callable[[Query], int],
    distribution: Distribution,
    gamma: Fraction,
) -> Verdict:
    """Definition 3.5 for one run, which may fail with probability below β."""
    support = distribution.support
    labels = dict(zip(support, hypothesis(support), strict=True))
    mass = distribution.probability(lambda query: labels[query] != target(query))
    return require(mass <= gamma, f"a mass of at most {gamma} mislabelled", mass, G=distribution)


STATEMENTS = (
    Statement(
        "definition-2.1",
        "Differential privacy",
        ("Two databases have the same size and differ in at most one row.",),
        "Every event has probability at most e^ε times its probability on the other, plus δ.",
        check_privacy,
        code=("spec.database.Database", "spec.database.adjacent"),
    ),
    Statement(
        "definition-3.1",
        "Access to a distribution",
        ("G is a distribution over queries that does not depend on the database.",),
        "Sampling access gives independent draws from G; evaluation access also gives G[q].",
        check_sample,
        code=("spec.distributions.SamplingAccess", "spec.distributions.EvaluationAccess"),
    ),
    Statement(
        "definition-3.2",
        "Labelled examples",
        ("G is a distribution over queries and f a function on them.",),
        "An example is a draw from G together with its value under f.",
        check_examples,
        code=("spec.protocols.Examples",),
    ),
    Statement(
        "definition-3.3",
        "Accurate release",
        ("A release maps a database and access to G to a synopsis S from queries to [0, 1].",),
        "Except with probability below β, at most γ of G's mass has |S(q) − f^D(q)| above α.",
        check_accuracy,
        code=("spec.protocols.Synopsis", "spec.database.Database.answer"),
    ),
    Statement(
        "definition-3.5",
        "Learning thresholds",
        ("The target is a threshold of the average of n predicates, seen through examples.",),
        "Except with probability below β, the hypothesis mislabels at most γ of G's mass.",
        check_hypothesis,
        code=("spec.protocols.Learner", "spec.protocols.Task", "spec.database.Database.reaches"),
    ),
)

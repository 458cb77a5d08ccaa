"""Definitions 3.2 and 3.6 on what anyone's PrivLearn shows its learner."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from proofs_as_tests.checks.reduction.trials import Reduction, Trial, on_trials
from proofs_as_tests.rigs.faults import FaultyReduction, with_view
from proofs_as_tests.rigs.scripted import Round
from spec import model
from spec.distributions import Distribution
from spec.protocols import Reply
from spec.queries import Query
from spec.statement import Verdict, all_of, require
from spec.statements.learning import check_examples, check_restricted_access


@on_trials("reduction-examples", "definition-3.2", chosen=True)
def reduction_examples(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """The learner's examples are the labelled draws."""
    for seen in trial.watch(reduction)[1]:
        threshold = seen.task.threshold
        kept = {q: times for q, times in trial.weights.items() if trial.is_kept(threshold, q)}
        yield check_examples(seen.examples, kept, trial.truth(threshold))


@reduction_examples.broken("reduction-drops-repeats", with_view)
def _each_once(view: model.LearnerAccess) -> model.LearnerAccess:
    """A query drawn many times counts once."""
    return replace(view, examples=replace(view.examples, repeats=[1] * len(view.examples.queries)))


def _exact(seen: Round, given: Distribution) -> dict[Query, tuple[Fraction, int | None]]:
    """The evaluations, less the rounding of masses that have passed through a float."""
    exact, factors = {}, [Fraction(1, 3), Fraction(3)]
    masses = given.mass(list(seen.evaluations))
    for (query, (weight, label)), mass in zip(seen.evaluations.items(), masses, strict=True):
        exact[query] = Fraction(weight), label
        if mass:
            factors.append(exact[query][0] / mass)
            near = (c for c in factors[:3] if abs(c - factors[-1]) < 1e-9)
            exact[query] = mass * next(near, factors[-1]), label
    return exact


@on_trials("reduction-restricted-oracle", "definition-3.6", chosen=True, probing=True)
def reduction_restricted_oracle(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """Evaluation queries get c·G_i[q] with one c in [1/3, 3]."""
    distribution = Distribution(trial.weights)
    for seen in trial.watch(reduction, probing=True)[1]:
        is_kept = partial(trial.is_kept, seen.task.threshold)
        if distribution.probability(is_kept):
            given, target = distribution.given(is_kept), trial.truth(seen.task.threshold)
            yield check_restricted_access(_exact(seen, given), given, target)


def _shown_by(access: type[model.LearnerAccess]) -> FaultyReduction:
    return with_view(lambda view: access(**vars(view)))


@reduction_restricted_oracle.broken("reduction-label-without-mass", _shown_by)
class _LabelsWithoutMass(model.LearnerAccess):
    """Step 3(d) as printed: a label where G[q] = 0."""

    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        reply = self.oracle.ask_one(query, self.threshold)
        return super()._evaluate_one(query)[0], int(reply) if reply <= Reply.ABOVE else None


@reduction_restricted_oracle.broken("reduction-uniform-mass", _shown_by)
class _UniformMass(model.LearnerAccess):
    """Evaluation queries are answered as if G were uniform."""

    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        mass, label = super()._evaluate_one(query)
        return Fraction(bool(mass), self.oracle.queries.size), label


@on_trials("reduction-evaluations", "definition-3.6", chosen=False, probing=True)
def reduction_evaluations(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """Evaluation queries get c·G_i[q], and no label where there is no mass."""
    for number, seen in enumerate(trial.watch(reduction, probing=True)[1]):
        if not number and len(trial.weights) < trial.queries.size:
            expected = "`remaining` above 0, with most of the budget left"
            yield require((seen.remaining or 0) > 0, expected, seen.remaining)
        threshold, shown = seen.task.threshold, set(seen.examples.queries)
        kept = {query: times for query, times in trial.weights.items() if query in shown}
        if kept:
            given, truth = Distribution(kept), trial.truth(threshold)
            yield all_of([check_restricted_access(_exact(seen, given), given, truth)], t=threshold)


reduction_evaluations.also_rejects("reduction-label-without-mass")


@reduction_evaluations.broken("reduction-unconditioned-mass", _shown_by)
class _Unconditioned(model.LearnerAccess):
    """Evaluation queries get their mass among all queries, and not among the labelled ones."""

    def _evaluate_one(self, query: Query) -> tuple[Fraction, int | None]:
        mass, label = super()._evaluate_one(query)
        return mass * self.examples.size / self.b_iter, label

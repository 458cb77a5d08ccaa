"""PrivLearn on scripted draws: the task that its learner is set, and what comes out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from proofs_as_tests.checks.reduction.trials import Reduction, Trial, on_trials
from proofs_as_tests.rigs.faults import FaultyReduction, rise_as_threshold, with_view
from proofs_as_tests.rigs.scripted import Round
from spec import model
from spec.distributions import Distribution
from spec.statement import NotMet, Verdict, all_of, require
from spec.statements.definitions import best_constant_error_mass, check_accuracy
from spec.statements.learning import check_examples
from spec.statements.oracle import check_transcript
from spec.statements.reduction import check_learning_task
from spec.statements.subsample import subsample


def _transcript(rounds: Sequence[Round]) -> list[object]:
    steps: list[object] = []
    for seen in rounds:
        examples, labelled = seen.examples, Counter[tuple[int, int]]()
        for *example, times in zip(
            examples.queries, examples.labels, examples.repeats, strict=True
        ):
            labelled[example[0], example[1]] += times
        # Any factor c will do, so only which queries got mass is compared.
        evaluated = {q: (bool(mass), label) for q, (mass, label) in seen.evaluations.items()}
        threshold = round(float(seen.task.threshold), 12)
        steps.append({"t": threshold, "examples": dict(labelled), "evaluated": evaluated})
    return steps


@on_trials("reduction-transcript", "figure-2", chosen=True, probing=True)
def reduction_transcript(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """With the same noise and draws, its learner is shown what the reference model's is.

    The answers are not compared, since any step 4 that meets Claim 4.9 will do. Nor need the
    learner be called at every threshold, or evaluate more than `remaining` offers.
    """
    rounds = trial.watch(reduction, probing=True)[1]
    modelled = trial.watch(model.privlearn, probing=True)[1]
    by_threshold = {round(float(seen.task.threshold), 12): seen for seen in modelled}
    for seen in rounds:
        wanted = by_threshold.get(round(float(seen.task.threshold), 12))
        if wanted is not None:
            wanted = replace(
                wanted, evaluations={q: wanted.evaluations[q] for q in seen.evaluations}
            )
            yield check_transcript(_transcript([seen]), _transcript([wanted]))
        elif len(modelled) == trial.schedule.thresholds:
            yield require(False, "a threshold i/(k+1)", seen.task.threshold)


reduction_transcript.twin(
    "reduction-one-threshold-short",
    "It uses k − 1 thresholds.",
    FaultyReduction(schedule=lambda s: replace(s, thresholds=s.thresholds - 1)),
)


@on_trials("reduction-learning-task", "lemma-4.8", chosen=True)
def reduction_learning_task(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """The learner is set a threshold of the subsample."""
    small, schedule = subsample(trial.database, trial.queries, trial.alpha / 21), trial.schedule
    for seen in trial.watch(reduction)[1]:
        task = replace(seen.task, queries=trial.queries)
        yield check_learning_task(trial.database, small, schedule, task, seen.examples)


@reduction_learning_task.broken("reduction-flipped-labels", with_view)
def _flipped(view: model.LearnerAccess) -> model.LearnerAccess:
    """The labels say f^D(q) < t."""
    labels = [1 - label for label in view.examples.labels]
    return replace(view, examples=replace(view.examples, labels=labels))


reduction_learning_task.twin(
    "reduction-loose-gamma",
    "The learner is asked for three times the error γ'.",
    FaultyReduction(task=lambda task: replace(task, gamma=3 * task.gamma)),
)


@on_trials("reduction-labels", "lemma-4.8", chosen=False)
def reduction_labels(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """The learner gets the labelled draws, and a task that its guarantee covers."""
    schedule = trial.schedule
    for seen in trial.watch(reduction)[1]:
        task, shown = seen.task, set(seen.examples.queries)
        # A float may be a little above the rational that it stands for.
        strict = max(task.gamma / schedule.learner_gamma, task.beta / schedule.learner_beta)
        fair = task.subsample_size >= schedule.subsample_size and strict <= 1 + 1e-9
        yield require(fair, "the task L(n', t, γ', β') or a stricter one", task)
        place = task.threshold * (schedule.thresholds + 1)
        yield require(abs(place - round(place)) < 1e-9, "a threshold i/(k+1)", task.threshold)
        kept = {
            query: times
            for query, times in trial.weights.items()
            if query in shown or trial.is_kept(task.threshold, query)
        }
        verdict = check_examples(seen.examples, kept, trial.truth(task.threshold))
        yield all_of([verdict], t=task.threshold)


reduction_labels.also_rejects("reduction-flipped-labels")


def _is_accurate(reduction: Reduction, trial: Trial) -> Iterator[Verdict]:
    """The synopsis meets (α, γ) where no constant does."""
    problem = trial.database, trial.queries, Distribution(trial.weights), trial.alpha
    if best_constant_error_mass(*problem) <= trial.gamma:
        yield NotMet("a constant would pass")
    else:
        yield check_accuracy(trial.watch(reduction)[0], *problem, trial.gamma)


reduction_accuracy, reduction_accuracy_given_noise = (
    on_trials(id, "lemma-4.5", chosen=chosen, varied=True)(_is_accurate)
    for id, chosen in (("reduction-accuracy", False), ("reduction-accuracy-given-noise", True))
)
reduction_accuracy.also_rejects("reduction-step-4-as-printed")
reduction_accuracy_given_noise.twin(
    "reduction-step-4-as-printed",
    "Step 4 looks for a rise.",
    FaultyReduction(aggregate=rise_as_threshold),
)
reduction_accuracy_given_noise.twin(
    "reduction-stops-too-soon",
    "It stops when more than γ/2 of the draws are unlabelled, not when fewer are labelled.",
    FaultyReduction(schedule=lambda s: replace(s, stop_below=1 - s.stop_below)),
)

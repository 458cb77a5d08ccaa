"""Anyone's PrivLearn with its own noise: what its learner is shown, and what comes out.

The draws are scripted, and the database has the rows of equation 5 at a negligible β. So the event
Γ may be taken for granted, and the rest of the paper's argument leaves nothing to chance.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

import numpy as np
from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.blackbox import RARE, grown, rows_for_agreement, seed_for
from proofs_as_tests.check import Check, Context, Finding, for_all, for_each
from proofs_as_tests.scripted import Round, ScriptedDraws, Watcher
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Hypothesis, Learner, RestrictedOracle, Synopsis, Task
from spec.queries import Conjunctions, Query, QueryClass
from spec.schedule import Schedule
from spec.statement import Evidence, NotMet, Verdict, all_of, require
from spec.statements.definitions import best_constant_error_mass, check_accuracy, check_examples
from spec.statements.smooth import check_restricted_access

Reduction = Callable[..., Synopsis]


@dataclass(frozen=True)
class Trial:
    """A run whose draws have exactly the proportions of G. The database is grown when it runs."""

    database: Database
    queries: QueryClass
    weights: dict[Query, int]
    alpha: Fraction
    gamma: Fraction

    @property
    def schedule(self) -> Schedule:
        """Equation 6 at β = 1/2, with the draws in place of b_iter and all of Q as the budget."""
        k = math.ceil(3 / self.alpha)
        return Schedule(
            subsample_size=math.ceil(4410 * math.log(self.queries.size) / self.alpha**2),
            thresholds=k,
            learner_gamma=self.gamma / k,
            learner_beta=Fraction(1, 12 * k),
            b_iter=sum(self.weights.values()),
            b_total=self.queries.size,
            tolerance=self.alpha / 7,
            stop_below=self.gamma / 2,
        )

    def truth(self, threshold: Fraction) -> Callable[[Query], int]:
        """f^D_t."""
        return partial(self.database.reaches, self.queries, threshold=threshold)

    def is_far(self, query: Query, threshold: Fraction) -> bool:
        """Whether Lemma 4.3 promises the query a label."""
        return abs(self.database.answer(self.queries, query) - threshold) >= self.alpha / 7

    def run(
        self, reduction: Reduction, context: Context, learner: Learner, schedule: Schedule
    ) -> Synopsis:
        """The synopsis of one run at ε = 1."""
        epsilon = Fraction(1)
        rows = rows_for_agreement(schedule.tolerance, schedule.b_total, epsilon, RARE)
        draws = ScriptedDraws(Distribution(self.weights), list(Counter(self.weights).elements()))
        problem = grown(self.database, rows), self.queries, draws, learner, schedule, epsilon
        return reduction(*problem, np.random.default_rng(0), **seed_for(reduction, context, self))

    def watch(
        self, reduction: Reduction, context: Context, *, probing: bool = False
    ) -> tuple[Synopsis, list[Round]]:
        """A run with a learner that is wrong wherever it was given no label."""
        learner = Watcher(list(self.queries) if probing else [], lambda q, t: 1 - self.truth(t)(q))
        return self.run(reduction, context, learner, self.schedule), learner.rounds


@st.composite
def _trials(draw: st.DrawFn, *, varied: bool) -> Trial:
    """`varied` aims at trials that no constant passes."""
    queries = draw(strategies.query_classes(3))
    rows = draw(st.lists(strategies.items(queries.columns), min_size=1, max_size=8))
    weights = draw(st.dictionaries(strategies.queries(queries), st.integers(1, 9), min_size=1))
    alphas = ["1/5", "27/100"] if varied else ["1", "3/7", "27/100"]
    return Trial(
        Database.from_rows(queries.columns, rows),
        queries,
        dict.fromkeys(queries, 2) | weights if varied else weights,
        Fraction(draw(st.sampled_from(alphas))),
        Fraction(draw(st.sampled_from(["1/10", "1/50"]))),
    )


def _is_accurate(reduction: Reduction, context: Context, trial: Trial) -> Iterator[Verdict]:
    problem = trial.database, trial.queries, Distribution(trial.weights), trial.alpha
    if best_constant_error_mass(*problem) <= trial.gamma:
        yield NotMet("a constant would pass")
    else:
        yield check_accuracy(trial.watch(reduction, context)[0], *problem, trial.gamma)


def _task_is_fair(reduction: Reduction, context: Context, trial: Trial) -> Iterator[Verdict]:
    schedule = trial.schedule
    for seen in trial.watch(reduction, context)[1]:
        task, shown = seen.task, set(seen.examples.queries)
        # A float may be a little above the rational that it stands for.
        strict = max(task.gamma / schedule.learner_gamma, task.beta / schedule.learner_beta)
        fair = task.subsample_size >= schedule.subsample_size and strict <= 1 + 1e-9
        yield require(fair, "the task L(n', t, γ', β') or a stricter one", task, schedule=schedule)
        kept = {
            query: times
            for query, times in trial.weights.items()
            if query in shown or trial.is_far(query, task.threshold)
        }
        verdict = check_examples(seen.examples, kept, trial.truth(task.threshold))
        yield all_of([verdict], t=task.threshold)


def _evaluates(reduction: Reduction, context: Context, trial: Trial) -> Iterator[Verdict]:
    for seen in trial.watch(reduction, context, probing=True)[1]:
        threshold, shown = seen.task.threshold, set(seen.examples.queries)
        kept = {query: times for query, times in trial.weights.items() if query in shown}
        if kept:
            given, truth = Distribution(kept), trial.truth(threshold)
            # Masses may have passed through a float.
            answers = {
                query: (Fraction(mass).limit_denominator(10**6), label)
                for query, (mass, label) in seen.evaluations.items()
            }
            yield all_of([check_restricted_access(answers, given, truth)], t=threshold)


@dataclass
class _Glutton(Watcher):
    """A learner that evaluates every query, whatever is left of the budget."""

    labelled: set[Query] = field(default_factory=set)

    def learn(self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator) -> Hypothesis:
        self.labelled.update(oracle.examples.queries)
        # In another order at each threshold, so that a budget for each one would show.
        self.probes = self.probes[::-1]
        for query in self.probes:
            with suppress(Exception):  # Any refusal will do.
                if oracle.evaluate([query])[0][1] is not None:
                    self.labelled.add(query)
        return lambda asked: [0] * len(asked)


def _keeps_budget(reduction: Reduction, context: Context) -> Finding:
    queries = Conjunctions(4, 4)
    database = Database.from_rows(4, [0b1111, 0b0111, 0b0011, 0b0001, 0])
    trial = Trial(database, queries, dict.fromkeys(queries, 1), Fraction(1), Fraction(1, 10))

    def verdict(b_iter: int, b_total: int) -> Verdict:
        learner = _Glutton(list(queries))
        schedule = replace(trial.schedule, b_iter=b_iter, b_total=b_total)
        try:
            trial.run(reduction, context, learner, schedule)
        except Exception:
            if not learner.labelled:  # Ending the run is a fair answer to a learner like this.
                raise
        return require(
            len(learner.labelled) <= b_total,
            f"labels for at most b_total = {b_total} distinct queries",
            f"labels for {len(learner.labelled)}",
            b_iter=b_iter,
            labelled=learner.labelled,
        )

    verdicts = (verdict(b_iter, b_iter + more) for b_iter in (1, 2, 5) for more in (0, 1, 4))
    return for_each(verdicts, scope="a learner that evaluates all 16 queries, with b_total up to 9")


def _check(
    name: str,
    statement: str,
    title: str,
    verdicts: Callable[[Reduction, Context, Trial], Iterator[Verdict]],
) -> Check:
    def search(reduction: Reduction, context: Context) -> Finding:
        examples = context.size(60, 1000)
        finding = for_all(
            context,
            _trials(varied=verdicts is _is_accurate),
            lambda trial: all_of(verdicts(reduction, context, trial), **vars(trial)),
            examples=examples,
            scope="up to 3 columns, each database repeated up to the rows of equation 5",
        )
        return replace(finding, false_alarm=examples * RARE)

    return Check(name, statement, Evidence.STATISTICAL, title, search, part="reduction")


CHECKS = (
    _check(
        "reduction-accuracy",
        "lemma-4.5",
        "The synopsis meets (α, γ) where no constant does",
        _is_accurate,
    ),
    _check(
        "reduction-labels",
        "lemma-4.8",
        "The learner gets the labelled draws, and a task that its guarantee covers",
        _task_is_fair,
    ),
    _check(
        "reduction-evaluations",
        "definition-3.6",
        "Evaluation queries get c·G_i[q], and no label where there is no mass",
        _evaluates,
    ),
    Check(
        "reduction-budget",
        "lemma-4.4",
        Evidence.PROPERTY,
        "No learner gets labels for more than b_total queries",
        _keeps_budget,
        part="reduction",
    ),
)

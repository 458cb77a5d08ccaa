"""Runs of anyone's PrivLearn on scripted draws, in which the event Γ of Lemma 4.3 occurs.

Either the noise is chosen too, or the part draws its own and the database has the rows of
equation 5 at a negligible β. The rest of the paper's argument then leaves nothing to chance.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial

import numpy as np
from hypothesis import strategies as st

from proofs_as_tests import check, strategies
from proofs_as_tests.rigs.blackbox import RARE, grown, rows_for_agreement, seed_for, unless_refused
from proofs_as_tests.rigs.scripted import Round, ScriptedDraws, ScriptedNoise, Watcher
from spec.database import Database
from spec.distributions import Distribution
from spec.protocols import Learner, Synopsis
from spec.queries import Conjunctions, Parities, Query, QueryClass
from spec.schedule import Schedule
from spec.statement import Verdict, all_of
from spec.statements.subsample import size_limit

Reduction = Callable[..., Synopsis]


@dataclass(frozen=True)
class Trial:
    """A run whose draws have exactly the proportions of G, which `weights` gives.

    `offsets` is the noise, by count. With none, the database is grown when it runs.
    """

    database: Database
    queries: QueryClass
    weights: dict[Query, int]
    alpha: Fraction
    gamma: Fraction
    offsets: Sequence[int] = ()
    epsilon: Fraction = Fraction(1)

    @property
    def schedule(self) -> Schedule:
        """Equation 6 at β = 1/2, with the draws in place of b_iter, and twice that as b_total."""
        k = math.ceil(3 / self.alpha)
        return Schedule(
            subsample_size=size_limit(self.queries, self.alpha / 21),
            thresholds=k,
            learner_gamma=self.gamma / k,
            learner_beta=Fraction(1, 12 * k),
            b_iter=sum(self.weights.values()),
            b_total=2 * sum(self.weights.values()),
            tolerance=self.alpha / 7,
            stop_below=self.gamma / 2,
        )

    @property
    def probing_schedule(self) -> Schedule:
        """Equation 7 for a learner that evaluates all of Q: more draws, and a budget for each k."""
        plain = self.schedule
        b_iter = plain.b_iter * -(-2 * plain.thresholds * self.queries.size // plain.b_iter)
        return replace(plain, b_iter=b_iter, b_total=2 * plain.thresholds * b_iter)

    @cached_property
    def count(self) -> Callable[[Query], int]:
        """n·f^D."""
        return cache(partial(self.database.count, self.queries))

    def truth(self, threshold: Fraction) -> Callable[[Query], int]:
        """f^D_t."""
        least = math.ceil(threshold * self.database.size)
        return lambda query: int(self.count(query) >= least)

    def witness(self, schedule: Schedule | None = None) -> dict[str, object]:
        """The arguments of a run. The draws are the queries in turn, each `weights` times."""
        schedule = schedule or self.schedule
        return {
            "database": self._database(schedule),
            "queries": self.queries,
            "weights": self.weights,
            "schedule": schedule,
            "epsilon": self.epsilon,
            "alpha": self.alpha,
            "gamma": self.gamma,
            **({"noise by count": self.offsets} if self.offsets else {}),
        }

    def _database(self, schedule: Schedule) -> Database:
        if self.offsets:
            return self.database
        rows = rows_for_agreement(schedule.tolerance, schedule.b_total, self.epsilon, RARE)
        return grown(self.database, rows)

    def is_kept(self, threshold: Fraction, query: Query) -> bool:
        """Whether the query is surely in Q_i: by Figure 1 under chosen noise, else by Lemma 4.3."""
        count, margin = self.count(query), self.alpha / 7
        if self.offsets:
            count, margin = count + self.offsets[count % len(self.offsets)], 2 * margin / 3
        return abs(Fraction(count, self.database.size) - threshold) >= margin

    def run(self, reduction: Reduction, learner: Learner, schedule: Schedule) -> Synopsis:
        """The synopsis of one run."""
        if self.offsets:
            reduction = partial(reduction, noise=ScriptedNoise.by_count(self.offsets))
        draws = ScriptedDraws(Distribution(self.weights), list(Counter(self.weights).elements()))
        given = self.queries, draws, learner, schedule, self.epsilon, np.random.default_rng(0)
        return reduction(self._database(schedule), *given)

    def watch(self, reduction: Reduction, *, probing: bool = False) -> tuple[Synopsis, list[Round]]:
        """A run with a learner that is wrong wherever it was given no label."""
        truth = cache(self.truth)
        learner = Watcher(list(self.queries) if probing else [], lambda q, t: 1 - truth(t)(q))
        synopsis = self.run(reduction, learner, self.probing_schedule if probing else self.schedule)
        synopsis([next(iter(self.weights))])  # A reduction may learn only when it is first asked.
        return synopsis, learner.rounds


def _far_trials(chance: random.Random, *, probing: bool) -> Iterator[Trial]:
    """Wide tables, thousands of queries, hundreds of thresholds, ε at both ends, few labels."""
    # Nine tenths of the draws lie on the middle threshold.
    database, weights = Database.from_weights(3, {3: 1, 2: 1}), {1: 45, 2: 2, 4: 3}
    yield Trial(database, Conjunctions(3, 1), weights, Fraction(1, 5), Fraction(1, 50))
    settings: list[tuple[QueryClass, str, str]] = [
        (Conjunctions(70, 1), "1/5", "20"),
        (Conjunctions(5, 2), "1/5", "1/100"),
        (Conjunctions(4, 1, general=True), "1/40", "3"),
        (Conjunctions(9, 9) if probing else Parities(11), "1" if probing else "1/5", "1/4"),
        (Conjunctions(5, 2), "1/110", "1"),
    ]
    for queries, alpha, epsilon in settings[: 4 if probing else None]:
        bits = partial(chance.getrandbits, queries.columns)
        rows = {bits() | bits(): weight for weight in (2, 3, 7, 19)}
        weights = {query: chance.choice([1, 1, 2, 5, 1 - probing]) for query in queries}
        given = {query: weight for query, weight in weights.items() if weight}
        database = Database.from_weights(queries.columns, rows)
        yield Trial(
            database, queries, given, Fraction(alpha), Fraction(1, 50), (), Fraction(epsilon)
        )


@st.composite
def _trials(draw: st.DrawFn, chosen: bool, varied: bool) -> Trial:
    """`varied` aims at trials that no constant passes. Only `chosen` noise gets huge weights."""
    queries = draw(strategies.query_classes(3))
    rows = st.lists(strategies.items(queries.columns), min_size=1, max_size=8)
    small = rows.map(partial(Database.from_rows, queries.columns))
    database = draw(strategies.databases(queries.columns) if chosen else small)
    weights = draw(st.dictionaries(strategies.queries(queries), st.integers(1, 9), min_size=1))
    if varied:
        weights = dict.fromkeys(queries, 2) | weights
    if not chosen:
        alpha = draw(strategies.among("1/5 27/100" if varied else "1 3/7 27/100"))
        return Trial(database, queries, weights, alpha, draw(strategies.among("1/10 1/50")))
    alpha = draw(strategies.among("1/5 27/100 1/8" if varied else "1 3/5 3/7 27/100"))
    gamma = draw(strategies.proportions()) / (5 if varied else 1)
    limit = math.ceil(database.size * alpha / 21) - 1
    offsets = draw(st.lists(st.sampled_from([0, limit, -limit]), min_size=1, max_size=3))
    return Trial(database, queries, weights, alpha, gamma, offsets)


Judge = Callable[[Reduction, Trial], Iterator[Verdict]]


def on_trials(
    id: str, statement: str, *, chosen: bool, varied: bool = False, probing: bool = False
) -> Callable[[Judge], check.Check]:
    """Make a check of a function that judges one trial, under `chosen` noise or the part's own.

    `probing` says that its learner evaluates, and so which schedule the witness must hold.
    """
    grade = check.property_based if chosen else check.statistical

    def register(verdicts: Judge) -> check.Check:
        @grade(id, statement, part="reduction", title=check.summary(verdicts))
        def search(reduction: Reduction, context: check.Context) -> check.Cases:
            def checker(trial: Trial) -> Verdict:
                seed = {} if chosen else seed_for(reduction, context, trial)
                witness = trial.witness(trial.probing_schedule if probing else None)
                verdict = all_of(verdicts(partial(reduction, **seed), trial))
                # The run's own inputs stand in place of those that the verdict was judged on.
                return check.witnessed(verdict, **getattr(verdict, "witness", {}) | witness | seed)

            examples = context.size(100, 1500) if chosen else context.size(60, 1000)
            if chosen:
                check.needs(reduction, "noise")
                scope = "up to 3 columns, noise inside Γ, a learner that errs wherever it may"
                yield check.Scope(scope)
            else:
                scope = "up to 70 columns, 2,048 queries and 330 thresholds, at equation 5's rows"
                yield check.Scope(scope, false_alarm=(examples + 6) * RARE)
            yield from check.for_all(context, _trials(chosen, varied), checker, examples)
            if not chosen:
                far = _far_trials(random.Random(context.derive("far")), probing=probing)
                yield from (unless_refused(checker, trial) for trial in far)

        return search

    return register

"""A proper learner: every hypothesis is a threshold of one and the same small database.

By Lemma 4.2 a few rows explain all the answers, so this learner fits such rows, softened to a
mixture of product distributions, to the labels of all thresholds at once. The fit is a heuristic,
so it states no sample bound and runs under a budgeted plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import compress

import numpy as np

from impl.models.estimator import estimate
from impl.models.langevin import Chain, SamplerSettings, mixed
from impl.models.mixture import Mixture
from impl.models.mixture_threshold import (
    MixtureThreshold,
    SharedMixture,
    anonymous_domain,
    as_conjunctions,
    matching_domain,
    possible_queries,
)
from impl.queries.domain import Domain
from impl.reduction.labels import Brackets, Fitter, Labels
from impl.reduction.learners.label_likelihood import LabelLikelihood, answers_of, literal_matrix
from spec.protocols import Access, Examples, RestrictedOracle, Task
from spec.queries import Conjunctions, Query, QueryClass

_APPETITE = 30_000
_COMPONENTS, _MANY_COMPONENTS, _MANY_EXAMPLES = 24, 40, 30_000
_ROUNDS, _COMMITTEE, _ROUND_STEPS = 8, 4, 10
_WARMINGS, _WARMING_STEPS, _MOST_STRESS = 4, 60, 30
_FINAL_STEPS, _FEWEST_FINAL_STEPS, _STATES = 480, 120, 8
_FINAL_WORK = 3_000_000  # Steps times examples.
_FEW_COLUMNS, _HASTE = 3, 4  # A chain on so few columns settles this many times sooner.
_DRAWN, _EXTENDED = 4, 8  # Candidates of each kind, for one that is chosen.
_FEWEST = 500
_GREED = 2.0


class MixtureLearner(Fitter):
    """Learns thresholds of conjunctions. A `domain` tells it which columns are categories.

    Under Figure 2 the hypotheses of one run share a mixture, which is fitted when the first of them
    is used. A run ends there, or when the threshold stops rising, so no answer ever changes.
    """

    access = Access.SAMPLING
    first_try, chooses = 10_000, 6000

    def __init__(self, domain: Domain | None = None) -> None:
        self._domain = domain
        self._run: tuple[_Gathered, SharedMixture] | None = None

    def sample_bound(
        self, queries: QueryClass, subsample_size: int, gamma: Fraction, beta: Fraction
    ) -> int | None:
        """None: the fit may miss the best mixture, however many examples it has."""
        return None

    def appetite(self, queries: QueryClass) -> tuple[int, int]:
        """The most examples that it can use under Figure 2, and no evaluation queries."""
        return _APPETITE, 0

    def require(self, queries: QueryClass) -> None:
        self._columns(as_conjunctions(queries))

    def learn(
        self, task: Task, oracle: RestrictedOracle, rng: np.random.Generator
    ) -> MixtureThreshold:
        """Add this threshold's labels to those of the run."""
        queries = as_conjunctions(task.queries)
        if self._run is None or not self._run[0].continued_by(task):
            gathered, own = _Gathered(queries), np.random.default_rng(rng.integers(2**63))
            fit = partial(gathered.fit, self._columns(queries), own)
            self._run = gathered, SharedMixture(queries, fit)
        gathered, shared = self._run
        gathered.add(task.threshold, oracle.examples)
        return MixtureThreshold(shared, task.threshold)

    def fit_thresholds(
        self, queries: QueryClass, labels: Labels, rng: np.random.Generator
    ) -> Mixture | SharedMixture:
        """Ask about each column, then about what the fits so far disagree on, and fit it all."""
        queries = as_conjunctions(queries)
        domain, known = self._columns(queries), labels.examples()
        if labels.remaining:
            singles = labels.possible([1 << i for i in range(domain.width)])
            new = sorted(set(singles).difference(known.queries))
            known += labels.evaluate(new[: labels.remaining // 2])
        likelihood = LabelLikelihood.of(domain, known, labels.noise)
        chain = _chain(likelihood, rng)
        for left in range(_ROUNDS if labels.remaining else 0, 0, -1):
            committee = [_average(chain, likelihood, _ROUND_STEPS, 1) for _ in range(_COMMITTEE)]
            likelihood.rescale(committee[-1])
            count = labels.remaining // left
            known += labels.evaluate(_most_doubtful(queries, committee, known, labels, count, rng))
            likelihood = LabelLikelihood.of(domain, known, labels.noise, likelihood.scale)
        mixture = _settled(chain, likelihood)
        return SharedMixture(queries, lambda: mixture) if queries.general else mixture

    def _columns(self, queries: Conjunctions) -> Domain:
        # Negated categories of one column are not independent, so they count as 0/1 columns.
        declared = None if queries.general else self._domain
        return matching_domain(declared or anonymous_domain([0] * queries.columns), queries)


@dataclass
class _Gathered:
    """For each query of a run: the last threshold it reached, the first it missed, its draws."""

    queries: Conjunctions
    last: Fraction | float = -np.inf
    known: dict[Query, tuple[float, float, int]] = field(default_factory=dict)

    def continued_by(self, task: Task) -> bool:
        return task.queries == self.queries and task.threshold > self.last

    def add(self, threshold: Fraction, examples: Examples) -> None:
        self.last, level = threshold, float(threshold)
        for query, label, draws in zip(
            examples.queries, examples.labels, examples.repeats, strict=True
        ):
            low, high, _ = self.known.get(query, (-np.inf, np.inf, 0))
            if label or level < high:
                self.known[query] = (level, high, draws) if label else (low, level, draws)

    def fit(self, domain: Domain, rng: np.random.Generator) -> Mixture:
        self.last = np.inf
        rows = np.array(list(self.known.values()), dtype=np.float64).reshape(-1, 3)
        likelihood = LabelLikelihood.of(domain, Brackets(list(self.known), *rows.T))
        return _settled(_chain(likelihood, rng), likelihood)


def _chain(likelihood: LabelLikelihood, rng: np.random.Generator) -> Chain:
    components = _MANY_COMPONENTS if len(likelihood.lows) > _MANY_EXAMPLES else _COMPONENTS
    return Chain(likelihood.domain, likelihood.rough_shares(), components, rng, SamplerSettings())


def _average(chain: Chain, likelihood: LabelLikelihood, steps: int, states: int) -> Mixture:
    chain.kept = states
    return mixed(chain.domain, estimate(chain, [likelihood], steps))


def _settled(chain: Chain, likelihood: LabelLikelihood) -> Mixture:
    # A column that its conjunctions outvote sinks to 0 and stays, so at first it weighs more.
    stress = np.clip(len(likelihood.lows) / likelihood.domain.width, 1, _MOST_STRESS)
    stressed = replace(likelihood, importance=likelihood.importance * stress**likelihood.is_single)
    haste = _HASTE if likelihood.domain.width <= _FEW_COLUMNS else 1
    for _ in range(_WARMINGS - 1):
        stressed.rescale(_average(chain, stressed, _WARMING_STEPS // haste, states=2))
    likelihood.scale = stressed.scale
    likelihood.rescale(_average(chain, likelihood, _WARMING_STEPS // haste, states=2))
    steps = max(_FEWEST_FINAL_STEPS, _FINAL_WORK // max(1, len(likelihood.lows)))
    return _average(chain, likelihood, min(_FINAL_STEPS, steps) // haste, _STATES)


def _most_doubtful(
    queries: Conjunctions,
    committee: Sequence[Mixture],
    known: Brackets,
    labels: Labels,
    count: int,
    rng: np.random.Generator,
) -> list[Query]:
    """Up to `count` new queries, drawn in proportion to a power of the committee's variance.

    On a sparse table nearly every drawn conjunction is almost 0, and its label says little. Those
    on which equally good fits disagree say far more for the same privacy (query by committee).
    The candidates are draws from G, and common known queries with one more common literal.
    """
    domain, base = committee[0].domain, max(count, _FEWEST)
    candidates = labels.unlabelled(_DRAWN * base, rng)
    short = known.where(np.array([query.bit_count() < queries.way for query in known.queries]))
    if short.queries:
        literals = literal_matrix([1 << i for i in range(queries.bits)], domain)
        parents, added = (
            rng.choice(len(shares), _EXTENDED * base, p=shares / shares.sum()).tolist()
            for shares in (short.middles + 1e-3, answers_of(committee[0], literals) + 1e-3)
        )
        longer = {short.queries[p] | 1 << i for p, i in zip(parents, added, strict=True)}
        candidates += labels.possible(sorted(longer))
    new = sorted(set(candidates).difference(known.queries))
    new = list(compress(new, possible_queries(new, domain)))
    literals = literal_matrix(new, domain)
    doubts = np.var([answers_of(mixture, literals) for mixture in committee], axis=0)
    keys = _GREED * np.log(doubts + 1e-12) + rng.gumbel(size=len(new))
    return [new[i] for i in np.argsort(-keys)[:count].tolist()]

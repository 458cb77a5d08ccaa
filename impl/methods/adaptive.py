"""A select-and-measure loop, in the manner of MWEM and AIM.

A first look takes in every column. Each round then fits a mixture to everything measured so far,
picks conjunctions that it answers badly by the exponential mechanism, and measures tables that
contain them. The release is the last fit. Its cost hardly depends on the number of conjunctions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from impl.kernel import Integers, Kernel, Scores
from impl.kernel.accounting import Allowance
from impl.kernel.shares import to_counts
from impl.methods import one_hot, parities
from impl.methods.denoised import one_way_shares
from impl.methods.exact_fits import is_tiny
from impl.methods.parity_likelihood import ParityLikelihood
from impl.methods.table_design import Designer, Marginal, covering
from impl.methods.table_likelihood import NoisyTable, column_shares, table_likelihoods
from impl.models.estimator import Likelihood
from impl.models.langevin import SamplerSettings
from impl.models.mixture import Floats, Mixture
from impl.models.posterior import LIVELY, SHARP, SOFT, Posterior
from impl.queries.domain import Domain, IndexArray, Workload
from impl.text.progress import paced

_CANDIDATES = 120_000
_SHORTLIST = 2000
_MOST_PAIRS = 250_000
_PAIRS_SHARE = Fraction(3, 4)
_FAINT = 0.006  # The noise on a one-way share, were the whole budget spent on those.


@dataclass(frozen=True)
class _Plan:
    """The shares of the `first` look, of the rounds' `choice`, and of `nearby` tables.

    The first tables have up to `cover` cells. Each round has `picked` tables of up to `side` rows
    and columns. The rest is for the chains.
    """

    first: Fraction
    choice: Fraction
    rounds: int
    picked: int
    side: int
    cover: int
    samplers: tuple[SamplerSettings, ...]
    nearby: Fraction = Fraction(0)
    components: int = 32
    round_steps: int = 90
    final_steps: int = 500
    temperature: float = 7


# Laplace noise grows with the number of tables, and Gaussian noise only with its root.
_PURE = _Plan(
    Fraction(1, 3),
    Fraction(1, 8),
    8,
    picked=1,
    side=32,
    cover=1024,
    samplers=(LIVELY,) * 3,
    temperature=2,
)
_GAUSSIAN = _Plan(
    Fraction(2, 5), Fraction(1, 12), 5, picked=8, side=16, cover=256, samplers=(SOFT,) * 3
)


def _plan(domain: Domain, rows: int, allowance: Allowance) -> _Plan:
    pure, noise = allowance.is_pure, parities.forecast(Workload(domain, 1), rows, allowance)
    plan = _PURE if pure else _GAUSSIAN
    if is_tiny(domain):
        brief = replace(plan, rounds=3, round_steps=25, final_steps=75)
        return replace(brief, samplers=(SOFT,), components=8)
    if noise > _FAINT:
        # Such measurements cannot teach a chain how sharp its components should be.
        faint = replace(plan, cover=256, round_steps=45, final_steps=225, temperature=1)
        if pure:
            return replace(faint, samplers=(SHARP,) * 4, components=24, nearby=Fraction(1, 6))
        faint = replace(faint, choice=Fraction(1, 8), rounds=6, picked=6)
        return replace(faint, samplers=(SOFT, SHARP, SHARP), nearby=Fraction(1, 16))
    # With less noise, more tables can be afforded, and more components told apart.
    more = int(np.clip(np.log2(_FAINT / noise) - 2, 0, 4))
    return replace(plan, picked=plan.picked + more * (2 if pure else 4), components=32 + 8 * more)


def synopsis(kernel: Kernel, workload: Workload, rng: np.random.Generator) -> Mixture:
    """Run every round, whatever the earlier ones found."""
    grouping, spent = one_hot.find(kernel)
    domain, rows, pure = grouping.domain, kernel.rows, kernel.allowance.is_pure
    workload, left = Workload(domain, min(workload.way, len(domain.attributes))), 1 - spent
    plan = _plan(domain, rows, kernel.allowance)
    first = kernel.part(left * plan.first, "measure every column")
    choosing = kernel.part(left * plan.choice, "choose badly answered conjunctions")
    measuring = kernel.part(
        left * (1 - plan.first - plan.choice - plan.nearby), "measure tables around them"
    )
    each_round = Fraction(1, plan.rounds)

    of_pairs, tables, shares = _first_look(first, grouping, workload.way, plan.cover, rng)
    posterior = Posterior(domain, shares, plan.components, plan.samplers, rng)
    sources = grouping.sources
    candidates = [c[(sources[c] >= 0).all(axis=1)] for c in _candidates(workload, shares, rng)]
    scores = kernel.scores([sources[block] for block in candidates])

    def fit() -> Floats:
        """Run the chains on, and give each indicator's share."""
        known = of_pairs + table_likelihoods(domain, tables, pure)
        mixture = posterior.mean(known, plan.round_steps, plan.temperature)
        return mixture.estimate(np.arange(domain.width)[:, None])

    for done in paced(range(plan.rounds), "Measuring in rounds", plan.rounds):
        shares = fit()
        if plan.nearby and done == 1:
            nearby = kernel.part(left * plan.nearby, "measure neighbouring columns")
            tables += grouping.measure(nearby, _nearby(domain, shares))
            fit()
        each = [np.concatenate([m.estimate(c) for c in candidates]) for m in posterior.each()]
        doubtful = _shortlist(candidates, np.var(each, axis=0), shares, _SHORTLIST)
        answers = to_counts(np.mean(each, axis=0), rows)
        picks = choose(choosing.part(each_round), scores, answers, plan.picked, rng, doubtful)
        designer = Designer(domain, plan.side, posterior.doubt, rng)
        marginals = [designer.around(_candidate(candidates, pick), shares) for pick in picks]
        tables += grouping.measure(measuring.part(each_round), marginals)
    known = of_pairs + table_likelihoods(domain, tables, pure)
    return grouping.spread(posterior.mean(known, plan.final_steps, plan.temperature), rng)


def _first_look(
    kernel: Kernel, grouping: one_hot.Grouping, way: int, cells: int, rng: np.random.Generator
) -> tuple[list[Likelihood], list[NoisyTable], Floats]:
    """Tables that hold every column, all pairs too if they can be afforded, and rough shares.

    On a dense table the pairs say nearly everything, and a wide table says little, since its rows
    spread over all its cells. Without pairs, only tables of random columns tie distant ones.
    """
    domain, pairs = grouping.domain, Workload(grouping.domain, min(2, way))
    if kernel.allowance.is_pure or grouping.runs or pairs.size > _MOST_PAIRS:
        order = rng.permutation(len(domain.attributes)).tolist()
        tables = grouping.measure(kernel, covering(domain, cells, order))
        return [], tables, column_shares(domain, tables)
    noisy = parities.noisy_parities(kernel.part(_PAIRS_SHARE), pairs, to_fit=True)
    neighbours = covering(domain, cells, range(len(domain.attributes)))
    tables = grouping.measure(kernel.part(1 - _PAIRS_SHARE), neighbours)
    return [ParityLikelihood.measured(noisy)], tables, one_way_shares(noisy)


def _nearby(domain: Domain, shares: Floats) -> list[Marginal]:
    """A few tables of the most varying columns, each with those that stand next to it."""
    variation = np.add.reduceat(shares * (1 - shares), domain.starts[:-1])
    order = np.argsort(-variation)
    bits = np.cumsum([np.log2(len(domain.attributes[a].values)) for a in order])
    return covering(domain, 1 << 10, sorted(order[: 1 + np.searchsorted(bits, 40)].tolist()))


def _candidates(workload: Workload, shares: Floats, rng: np.random.Generator) -> list[IndexArray]:
    """The conjunctions to choose among, by length: all, or a sample that favours common ones."""
    domain = workload.domain
    quota = _CANDIDATES // max(1, workload.way - 2)
    blocks = []
    for length in range(1, workload.way + 1):
        if workload.tails[length, 0] <= quota:
            blocks.append(Workload(domain, length).of_length(length))
            continue
        drawn = np.sort(rng.choice(domain.width, (quota, length), p=shares / shares.sum()), axis=1)
        distinct = (np.diff(domain.groups[drawn], axis=1) > 0).all(axis=1)
        blocks.append(np.unique(drawn[distinct], axis=0))
    return blocks


def _shortlist(
    candidates: Sequence[IndexArray], doubts: Floats, shares: Floats, size: int
) -> IndexArray:
    """Those on which the chains disagree most, and those of the most varying columns.

    The chains may all be wrong alike. A choice among few finds a smaller error than one among many.
    """
    varying = 2 * shares * (1 - shares)
    reach = np.concatenate([varying[block].prod(axis=1) for block in candidates])
    return np.union1d(np.argsort(-doubts)[:size], np.argsort(-reach)[:size])


def _candidate(candidates: Sequence[IndexArray], position: int) -> list[int]:
    for block in candidates:
        if position < len(block):
            break
        position -= len(block)
    indicators: list[int] = block[position].tolist()
    return indicators


def choose(
    kernel: Kernel,
    scores: Scores,
    answers: Integers,
    picks: int,
    rng: np.random.Generator,
    among: IndexArray | None = None,
) -> list[int]:
    """A badly answered candidate from each of `picks` random parts, so not the worst every time."""
    scores.clear()
    scores.add(answers, answers)
    order = rng.permutation(np.arange(len(answers)) if among is None else among)
    parts = np.array_split(order, min(picks, len(order)))
    each = Fraction(1, len(parts))
    return [pick for part in parts for pick in kernel.part(each).choose(scores, among=part)]

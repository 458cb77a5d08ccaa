"""Categories that came spread over 0/1 columns, found privately and modelled as categories.

A mixture of product distributions needs a component for every combination of such columns, since
they exclude one another. As one column they need none, and a table has room for more of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from impl.kernel import Kernel
from impl.methods.table_design import Marginal
from impl.methods.table_likelihood import NoisyTable, measure
from impl.models.mixture import UNIT, Mixture
from impl.queries.domain import Attribute, Domain, IndexArray

_DRAW, _DRAW_IF_PURE, _MOST_SPENT = Fraction(1, 400), Fraction(1, 140), Fraction(1, 3)
_FEWEST_COLUMNS, _LONGEST, _MOST_STRETCHES = 12, 64, 8
_COARSEST = 0.05  # As a share of the rows, the lead that a draw must be able to notice.
_LEADS = 5  # A run is taken if all but this many such leads of the rows have exactly one 1 in it.
_COMPONENTS = 4096


@dataclass(frozen=True)
class Grouping:
    """Each of `runs` is some adjacent 0/1 columns of `original`, by their indicators.

    In `domain` it is one column, whose first category is for the rows with no 1 in the run.
    """

    original: Domain
    runs: tuple[range, ...] = ()

    @cached_property
    def domain(self) -> Domain:
        """The columns to model."""
        if not self.runs:
            return self.original
        merged = {i: run for run in self.runs for i in run}
        attributes = []
        for attribute, first in zip(self.original.attributes, self.original.starts, strict=False):
            if first not in merged:
                attributes.append(attribute)
            elif first == merged[first].start:
                attributes.append(Attribute(attribute.name, ("none", *map(str, merged[first]))))
        return Domain(tuple(attributes))

    @cached_property
    def sources(self) -> IndexArray:
        """For each indicator of `domain`, that of `original`, or −1 for a run's first category."""
        return np.insert(np.arange(self.original.width), [run.start for run in self.runs], -1)

    def measure(self, kernel: Kernel, marginals: Sequence[Marginal]) -> list[NoisyTable]:
        """Tables of `domain`. A row with two 1s in a run lands in a wrong cell, or in none."""
        codes = [marginal.codes(self.domain)[self.sources >= 0] for marginal in marginals]
        return measure(kernel, marginals, codes)

    def spread(self, mixture: Mixture, rng: np.random.Generator) -> Mixture:
        """A like mixture over `original`: copies of each component, with one value in each run."""
        if not self.runs:
            return mixture
        copies = np.ceil(mixture.weights * (_COMPONENTS / UNIT)).astype(np.int64)
        parents = np.repeat(np.arange(len(copies)), copies)
        chances = mixture.chances[:, parents] / UNIT
        for first, run in zip(np.flatnonzero(self.sources < 0), self.runs, strict=True):
            # One component's copies take evenly spaced points, in an order of their own.
            places = np.concatenate([(rng.permutation(n) + rng.random()) / n for n in copies if n])
            own = chances[first : first + len(run) + 1]
            own[:] = np.arange(len(own))[:, None] == (own.cumsum(axis=0) <= places).sum(axis=0)
        weights = mixture.weights[parents] / copies[parents]
        return Mixture.rounded(self.original, weights, chances[self.sources >= 0])


def find(kernel: Kernel) -> tuple[Grouping, Fraction]:
    """The runs in which nearly every row has exactly one 1, and the share spent to find them.

    Each draw of the exponential mechanism takes a run from either end of the 0/1 columns that are
    left, or stops. So a table without such runs pays for one draw.
    """
    domain, share = kernel.domain, _DRAW_IF_PURE if kernel.allowance.is_pure else _DRAW
    free, runs, spent = domain.binary_indicators.copy(), list[range](), Fraction(0)
    lead = kernel.allowance.split(share).choice_scale(sensitivity=1)
    if free.sum() < max(_FEWEST_COLUMNS, domain.width / 2) or lead / kernel.rows > _COARSEST:
        return Grouping(domain), spent
    while free.any() and spent + share <= _MOST_SPENT:
        candidates = [range(0), *_at_the_ends(free)]
        scores = kernel.lone_scores([np.isin(np.arange(domain.width), run) for run in candidates])
        # The empty run has the count 0, so its lower edge is its score: the bar for the others.
        edges = [kernel.rows - 1 - int(_LEADS * lead), *[0] * (len(candidates) - 1)]
        scores.add(np.array(edges, dtype=object), np.array(edges, dtype=object))
        [pick] = kernel.part(share, "find categories spread over 0/1 columns").choose(scores)
        spent += share
        if not pick:
            break
        free[candidates[pick]] = False
        runs += [candidates[pick]] * (len(candidates[pick]) > 1)
    if 2 * sum(map(len, runs)) < domain.width:  # The 0/1 columns' own methods are then better.
        return Grouping(domain), spent
    return Grouping(domain, tuple(sorted(runs, key=min))), spent


def _at_the_ends(free: NDArray[np.bool_]) -> list[range]:
    stretches = np.flatnonzero(np.diff(free, prepend=0, append=0)).reshape(-1, 2).tolist()
    runs = []
    for first, last in sorted(stretches, key=lambda ends: ends[0] - ends[1])[:_MOST_STRETCHES]:
        for length in range(1, 1 + min(_LONGEST, last - first)):
            runs += [range(first, first + length), range(last - length, last)]
    return list(dict.fromkeys(runs))

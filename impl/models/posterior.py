"""Several chains on the same measurements, whose average approximates the posterior mean.

Each chain settles near one of many explanations. Their average errs less than any of them, and
where they disagree, more measurements would help.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from impl.models.estimator import Likelihood, burn_in, estimate
from impl.models.langevin import Chain, SamplerSettings, State, mixed
from impl.models.mixture import Floats, Mixture
from impl.queries.domain import Domain
from impl.text.progress import paced

_SMOOTH = 1.2  # How much alike neighbouring categories are expected to vary, as bins do.

SOFT = SamplerSettings(0.7, 20)
"""For columns that lean on one another."""
LIVELY = SamplerSettings(0.7, 20, 0.85, 0.7)
"""The same, with the longer strides that loose measurements allow."""
CLEAR = SamplerSettings(1, 150, 0.9, 0.35)
"""For measurements fine enough to show how the columns lean."""
SHARP = SamplerSettings(1.3, 400)
"""For columns that all but determine one another."""


class Posterior:
    """The chains' states, which carry over as measurements are added."""

    def __init__(
        self,
        domain: Domain,
        shares: Floats,
        components: int,
        samplers: Sequence[SamplerSettings],
        rng: np.random.Generator,
    ) -> None:
        """Start around the product distribution whose indicators have these positive shares."""
        self._domain = domain
        self._chains = [_HierarchicalChain(domain, shares, components, rng, s) for s in samplers]

    def mean(self, likelihoods: Sequence[Likelihood], steps: int, temperature: float) -> Mixture:
        """Run each chain, at first as if the noise had `temperature` times its variance."""
        chains = paced(self._chains, "Fitting", len(self._chains))
        self._runs = [estimate(chain, likelihoods, steps, temperature) for chain in chains]
        return mixed(self._domain, [state for run in self._runs for state in run])

    def each(self) -> list[Mixture]:
        """What each chain found on its last run."""
        return [mixed(self._domain, run) for run in self._runs]

    def doubt(self, attribute: int) -> Floats:
        """For each column, how much the last runs disagree on its table with this one."""
        own = slice(*self._domain.starts[attribute : attribute + 2])
        tables = [
            (chances - (chances @ weights)[:, None]) @ (chances[own] * weights).T
            for run in self._runs
            for weights, chances in run
        ]
        return np.add.reduceat(np.var(tables, axis=0).sum(axis=1), self._domain.starts[:-1])


class _HierarchicalChain(Chain):
    """A chain whose prior learns how far, and in how many directions, its components differ.

    On a dense table they differ little. A prior of fixed width then lets them follow the noise.
    Each of its `kept` states is the mean over a stretch of steps.
    """

    refresh, kept = 25, 3

    def start(self, steps: int) -> None:
        self._burn_in, self._steps = burn_in(steps), steps
        self._sums = np.zeros((self.kept, 1 + self.domain.width, len(self._weights)))

    def finish(self) -> list[State]:
        return [(sums[0] / sums[0].sum(), sums[1:] / sums[0]) for sums in self._sums]

    def _record(self, number: int) -> None:
        if number >= self._burn_in:
            sums = self._sums[(number - self._burn_in) * self.kept // (self._steps - self._burn_in)]
            sums[0] += self._weights
            sums[1:] += self._weights * self._chances

    def _prior(self) -> tuple[Floats, Floats]:
        width, components = self._logits.shape
        middle, offsets, whitened = self._deviations()
        rises = np.diff(offsets, axis=0) * self._links
        whitened[1:] += rises
        whitened[:-1] -= rises
        scatter = self._settings.scatter * np.eye(components) + offsets.T @ whitened
        precision = max(width, components) * np.linalg.inv(scatter)
        centre = self._centre((offsets**2).mean(axis=1, keepdims=True))
        gradient = whitened @ precision + (middle - centre) * (0.1 / components)
        return gradient, precision * (1 + 2 * self._links.mean() if width > 1 else 1)

    @cached_property
    def _links(self) -> Floats:
        return np.asarray(_SMOOTH * (np.diff(self.domain.groups) == 0)[:, None])

"""Several chains on the same measurements, whose average approximates the posterior mean.

Each chain settles near one of many explanations. Their average errs less than any of them, and
where they disagree, more measurements would help. Like `Chain`, this is a heuristic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from impl.models.fitting import Chain, Evidence, Singles
from impl.models.mixture import Floats, Mixture
from impl.queries.domain import Domain
from impl.text.progress import paced

LEAST_VARIANCE = 1e-7
"""No chain's mixture follows a real table more closely, so closer measurements count as this."""

_CORNER = 3.0
_REFRESH = 25
_WINDOWS = 3
_BURN = 1 / 3
_COMMON = 0.25
_SMOOTH = 1.2  # How much alike neighbouring categories are expected to vary, as bins do.


class Temper(NamedTuple):
    """How far apart a chain's components `start`, the prior's `scatter`, and how it moves."""

    start: float
    scatter: float
    momentum: float = 0.8
    longest_move: float = 0.5


SOFT = Temper(0.7, 20)
"""For columns that lean on one another."""
LIVELY = Temper(0.7, 20, 0.85, 0.7)
"""The same, with the longer strides that loose measurements allow."""
CLEAR = Temper(1, 150, 0.9, 0.35)
"""For measurements fine enough to show how the columns lean."""
SHARP = Temper(1.3, 400)
"""For columns that all but determine one another."""


class Noise:
    """The likelihood of a measurement: Gaussian, or if `pure` Laplace with its corner rounded.

    Laplace noise is often far smaller than its variance suggests, and a fit that knows it learns up
    to twice as much from the same numbers.
    """

    def __init__(self, variance: ArrayLike, pure: bool, least: float = LEAST_VARIANCE) -> None:
        self._pure, raised = pure, np.add(variance, least).astype(np.float32)
        self._scale = np.sqrt(raised / 2)
        self.information = (1.5 if pure else 1) / raised

    def pulls(self, residuals: Singles) -> Singles:
        """Overwrite residuals with the loss's derivatives in them."""
        if self._pure:
            residuals *= _CORNER / self._scale
            np.tanh(residuals, out=residuals)
        residuals *= 1 / self._scale if self._pure else self.information
        return residuals


class Posterior:
    """The chains' states, which carry over as measurements are added."""

    def __init__(
        self,
        domain: Domain,
        shares: Floats,
        components: int,
        tempers: Sequence[Temper],
        rng: np.random.Generator,
    ) -> None:
        """Start around the product distribution whose indicators have these positive shares."""
        self._domain = domain
        self._chains = [_Walker(domain, shares, components, rng, temper) for temper in tempers]

    def mean(self, evidence: Sequence[Evidence], steps: int, heat: float) -> Mixture:
        """Walk each chain, at first as if the noise's variance were `heat` times what it is."""
        chains = paced(self._chains, "Fitting", len(self._chains))
        self._parts = [part for chain in chains for part in chain.walk(evidence, steps, heat)]
        return self._mixed(self._parts)

    def each(self) -> list[Mixture]:
        """What each chain found on its last walk."""
        firsts = range(0, len(self._parts), _WINDOWS)
        return [self._mixed(self._parts[first : first + _WINDOWS]) for first in firsts]

    def _mixed(self, parts: Sequence[tuple[Floats, Floats]]) -> Mixture:
        return Mixture.rounded(self._domain, *map(np.hstack, zip(*parts, strict=True)))

    def doubt(self, attribute: int) -> Floats:
        """For each column, how much the last walks disagree on its table with this one."""
        own = slice(*self._domain.starts[attribute : attribute + 2])
        tables = [
            (chances - (chances @ weights)[:, None]) @ (chances[own] * weights).T
            for weights, chances in self._parts
        ]
        return np.add.reduceat(np.var(tables, axis=0).sum(axis=1), self._domain.starts[:-1])


@dataclass
class _Heated:
    """Evidence that counts for only a `part` of what it is worth."""

    evidence: Evidence
    part: float

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        first, second = self.evidence.gradient(weights, chances)
        return self.part * first, self.part * second

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        first, second = self.evidence.curvature(chances)
        return self.part * first, self.part * second


class _Walker(Chain):
    """A chain whose prior learns how far, and in how many directions, its components differ.

    On a dense table they differ little. A prior of fixed width then lets them follow the noise.
    """

    def __init__(
        self,
        domain: Domain,
        shares: Floats,
        components: int,
        rng: np.random.Generator,
        temper: Temper,
    ) -> None:
        super().__init__(domain, shares, components, rng)
        self._scatter, self.momentum, self.longest_move = temper[1:]
        self._odds = np.log(np.where(self._binary[:, 0], shares / (1 - shares), shares))[:, None]
        self._logits *= temper.start
        self._links = _SMOOTH * (np.diff(domain.groups) == 0)[:, None]

    def walk(
        self, evidence: Sequence[Evidence], steps: int, heat: float
    ) -> list[tuple[Floats, Floats]]:
        """The mean weights and chances in each of a few stretches, after the chain has cooled."""
        burn, (width, components) = int(steps * _BURN), self._logits.shape
        sums = np.zeros((_WINDOWS, 1 + width, components))
        for step in paced(range(steps), "Fitting", steps):
            weights, chances = self._state()
            if step % _REFRESH == 0:
                part = heat ** -max(0, 1 - 1.2 * step / burn)
                heated = [_Heated(item, part) for item in evidence]
                metric = self._metric(heated, weights, chances)
            if step >= burn:
                window = sums[(step - burn) * _WINDOWS // (steps - burn)]
                window[0] += weights
                window[1:] += weights * chances
            self._advance(heated, weights, chances, metric)
        return [(window[0] / window[0].sum(), window[1:] / window[0]) for window in sums]

    def _prior(self) -> tuple[Floats, Floats]:
        width, components = self._logits.shape
        middle = self._logits.mean(axis=1, keepdims=True)
        offsets = self._logits - middle
        pooling = _COMMON / (1 - _COMMON + _COMMON * self._binary.sum())
        whitened = offsets - pooling * self._binary * (self._binary.T @ offsets)
        rises = np.diff(offsets, axis=0) * self._links
        whitened[1:] += rises
        whitened[:-1] -= rises
        scatter = self._scatter * np.eye(components) + offsets.T @ whitened
        precision = max(width, components) * np.linalg.inv(scatter)
        # Spreading a logit pulls its mean chance to the middle, so the centre lies further out.
        centre = self._odds * np.sqrt(1 + 0.35 * (offsets**2).mean(axis=1, keepdims=True))
        gradient = whitened @ precision + (middle - centre) * (0.1 / components)
        return gradient, precision * (1 + 2 * self._links.mean() if width > 1 else 1)

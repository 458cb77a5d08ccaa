"""An average of mixtures that explain the noisy measurements about as well as the noise allows.

The single best-fitting mixture follows the noise, and a search for it sticks in local minima. So
a chain wanders instead: Langevin dynamics with momentum, on the likelihood of the measurements
times a prior under which the columns vary together. An average of its states is again a mixture,
and approximates the posterior mean. This is a heuristic, on which neither privacy nor the
certificate relies.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from impl.models.mixture import Floats, Mixture
from impl.queries.domain import Domain
from impl.text.progress import paced

Singles = NDArray[np.float32]

TINY = np.float32(1e-6)
"""The least chance whose logarithm is taken."""

_SPREAD = 2.5  # The prior's standard deviation of a logit among components.
_COMMON = 0.25  # The part of that variance which all 0/1 columns of a component share.
_LEARNT = 0.6  # The part of the prior covariance that follows the components themselves.
_WEIGHT_SPREAD = 0.7
_STEP = 0.2
_LOGIT_LIMIT = 13.0
_REFRESH = 15
_RAISE = 0.01


class Evidence(Protocol):
    """Measurements with independent noise, whose loss is half their squared standardised error.

    `weights` is (components,) and `chances` is (indicators, components).
    """

    def gradient(self, weights: Singles, chances: Singles) -> tuple[Singles, Singles]:
        """The loss's derivatives in the chances, each over its weight, and in the weights."""

    def curvature(self, chances: Singles) -> tuple[Singles, Singles]:
        """Gauss-Newton matrices among components: for each column's chances, and the weights."""


@dataclass(frozen=True)
class _Metric:
    """Square roots of inverse curvatures, which turn gradients and white noise into moves."""

    logits: Singles
    weights: Floats


class Chain:
    """The chain's state, which carries over as measurements are added."""

    momentum, longest_move = 0.8, 0.5

    def __init__(
        self, domain: Domain, shares: Floats, components: int, rng: np.random.Generator
    ) -> None:
        """Start around the product distribution whose indicators have these positive shares."""
        self._domain, self._rng = domain, rng
        self._binary = domain.binary_indicators[:, None]
        odds = np.where(self._binary[:, 0], shares / (1 - shares), shares)
        # Spreading a logit pulls its mean chance to the middle, so the centre lies further out.
        self._centre = np.log(odds)[:, None] * np.sqrt(1 + 0.35 * _SPREAD**2)
        own = rng.standard_normal((domain.width, components)) * np.sqrt(1 - _COMMON)
        common = rng.standard_normal(components) * np.sqrt(_COMMON) * self._binary
        self._logits = self._centre + 0.7 * _SPREAD * (own + common)
        self._log_weights = np.zeros(components)
        self._velocity = np.zeros_like(self._logits)
        self._weight_velocity = np.zeros(components)

    def average(self, evidence: Sequence[Evidence], steps: int, states: int) -> Mixture:
        """Take `steps` steps, and mix `states` evenly spaced states of the last two thirds."""
        kept = set(np.linspace(steps - 1, steps // 3, states).astype(int).tolist())
        all_weights, all_chances = [], []
        for step in paced(range(steps), "Fitting", steps):
            weights, chances = self._state()
            if step % _REFRESH == 0:
                metric = self._metric(evidence, weights, chances)
            if step in kept:
                all_weights.append(weights)
                all_chances.append(chances)
            self._advance(evidence, weights, chances, metric)
        return Mixture.rounded(self._domain, np.hstack(all_weights), np.hstack(all_chances))

    def _state(self) -> tuple[Singles, Singles]:
        """Weights and chances: a softmax over each column's values, where a 0 has the logit 0."""
        weights = np.exp(self._log_weights - self._log_weights.max())
        odds = np.exp(self._logits)
        chances = odds / (self._column_sums(odds) + self._binary)
        return (weights / weights.sum()).astype(np.float32), chances.astype(np.float32)

    def _column_sums(self, values: NDArray[np.floating]) -> NDArray[np.floating]:
        if len(self._domain.attributes) == self._domain.width:
            return values
        return np.add.reduceat(values, self._domain.starts[:-1], axis=0)[self._domain.groups]

    def _prior(self) -> tuple[Floats, Floats]:
        """The gradient of the logits' matrix-t prior, and its curvature among components."""
        components = self._logits.shape[1]
        middle = self._logits.mean(axis=1, keepdims=True)
        offsets = self._logits - middle
        pooling = _COMMON / (1 - _COMMON + _COMMON * self._binary.sum())
        whitened = offsets - pooling * self._binary * (self._binary.T @ offsets)
        fixed = (1 - _LEARNT) * (1 - _COMMON) * _SPREAD**2
        scatter = _LEARNT / components * offsets.T @ whitened
        precision = np.linalg.inv(fixed * np.eye(components) + scatter)
        return whitened @ precision + (middle - self._centre) * (0.1 / components), precision

    def _metric(self, evidence: Sequence[Evidence], weights: Singles, chances: Singles) -> _Metric:
        parts = [item.curvature(chances) for item in evidence]
        slopes = weights * (chances * (1 - chances)).astype(np.float64)
        of_chances = np.sum([part for part, _ in parts], axis=0)[self._domain.groups]
        of_logits = of_chances * slopes[:, :, None] * slopes[:, None, :]
        softmax = np.diag(weights).astype(np.float64) - np.outer(weights, weights)
        of_weights = softmax @ np.sum([part for _, part in parts], axis=0) @ softmax
        return _Metric(
            _inverse_root(of_logits + self._prior()[1]).astype(np.float32),
            _inverse_root(of_weights + np.eye(len(weights)) / _WEIGHT_SPREAD**2),
        )

    def _advance(
        self, evidence: Sequence[Evidence], weights: Singles, chances: Singles, metric: _Metric
    ) -> None:
        parts = [item.gradient(weights, chances) for item in evidence]
        pulls = chances * np.sum([part for part, _ in parts], axis=0)
        of_logits = weights * (pulls - chances * self._column_sums(pulls)) + self._prior()[0]
        of_weights = np.sum([part for _, part in parts], axis=0)
        of_log_weights = weights * (of_weights - weights @ of_weights)
        of_log_weights = of_log_weights + self._log_weights / _WEIGHT_SPREAD**2
        self._velocity = self._push(self._velocity, of_logits, metric.logits)
        self._weight_velocity = self._push(self._weight_velocity, of_log_weights, metric.weights)
        self._logits = np.clip(self._logits + self._velocity, -_LOGIT_LIMIT, _LOGIT_LIMIT)
        self._log_weights = self._log_weights + self._weight_velocity

    def _push(
        self, velocity: Floats, gradient: NDArray[np.floating], root: NDArray[np.floating]
    ) -> Floats:
        """The next velocity: some of the last, a step downhill, and a random kick."""
        kick = self._rng.standard_normal(gradient.shape, dtype=np.float32)
        kick *= np.sqrt(2 * (1 - self.momentum) * _STEP)
        white = kick - _STEP * np.matvec(root, gradient.astype(root.dtype))
        moved: Floats = self.momentum * velocity + np.vecmat(white, root)
        longest = np.abs(moved).max(axis=-1, keepdims=True)
        return np.asarray(moved / np.maximum(1, longest / self.longest_move))


def _inverse_root(matrices: Floats) -> Floats:
    """R with RᵀR the inverse of each matrix, whose diagonal is first raised against rounding."""
    raised = matrices * (1 + _RAISE * np.eye(matrices.shape[-1]))
    try:
        return np.linalg.inv(np.linalg.cholesky(raised)).astype(np.float64)
    except np.linalg.LinAlgError:
        # Very close measurements can round a curvature below 0. The budget is spent, so go on.
        values, vectors = np.linalg.eigh(raised)
        root: Floats = vectors.mT / np.sqrt(np.abs(values) + 1)[..., None]
        return root

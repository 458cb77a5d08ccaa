"""A Markov chain over the mixtures that explain noisy measurements about as well as noise allows.

The single best-fitting mixture follows the noise, and a search for it sticks in local minima. So
a chain wanders instead: Langevin dynamics with momentum, on the likelihood of the measurements
times a prior under which the columns vary together. An average of its states is again a mixture,
and approximates the posterior mean.
"""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from impl.models.estimator import Likelihood, Singles, burn_in
from impl.models.mixture import Floats, Mixture
from impl.queries.domain import Domain

State = tuple[NDArray[np.floating], NDArray[np.floating]]
"""A mixture's weights and its chances."""

_SPREAD = 2.5  # The prior's standard deviation of a logit among components.
_COMMON = 0.25  # The part of that variance which all 0/1 columns of a component share.
_LEARNT = 0.6  # The part of the prior covariance that follows the components themselves.
_WEIGHT_SPREAD = 0.7
_STEP = 0.2
_LOGIT_LIMIT = 13.0
_RAISE = 0.01


class SamplerSettings(NamedTuple):
    """How far apart a chain's components `start`, how it moves, and a learnt prior's `scatter`."""

    start: float = 1
    scatter: float = 0
    momentum: float = 0.8
    longest_move: float = 0.5


class Chain:
    """A `Variant` whose state carries over from run to run, as measurements are added.

    A run gives `kept` evenly spaced states from after its burn-in.
    """

    refresh: ClassVar[int] = 15
    kept = 1

    def __init__(
        self,
        domain: Domain,
        shares: Floats,
        components: int,
        rng: np.random.Generator,
        settings: SamplerSettings,
    ) -> None:
        """Start around the product distribution whose indicators have these positive shares."""
        self.domain, self._rng, self._settings = domain, rng, settings
        self._binary = domain.binary_indicators[:, None]
        self._odds = np.log(np.where(self._binary[:, 0], shares / (1 - shares), shares))[:, None]
        own = rng.standard_normal((domain.width, components)) * np.sqrt(1 - _COMMON)
        common = rng.standard_normal(components) * np.sqrt(_COMMON) * self._binary
        self._logits = settings.start * (self._centre(_SPREAD**2) + 0.7 * _SPREAD * (own + common))
        self._log_weights = np.zeros(components)
        self._velocity = np.zeros_like(self._logits)
        self._weight_velocity = np.zeros(components)
        self._weights, self._chances = self._state()

    def start(self, steps: int) -> None:
        self._due = np.linspace(steps - 1, burn_in(steps), self.kept).astype(int).tolist()
        self._states: list[State] = []

    def precondition(self, likelihood: Likelihood) -> None:
        """Square roots of inverse curvatures turn gradients and white noise into moves."""
        weights, chances = self._weights, self._chances
        of_chances, of_weights = likelihood.curvature(chances)
        slopes = weights * (chances * (1 - chances)).astype(np.float64)
        of_logits = of_chances[self.domain.groups] * slopes[:, :, None] * slopes[:, None, :]
        softmax = np.diag(weights).astype(np.float64) - np.outer(weights, weights)
        of_log_weights = softmax @ of_weights @ softmax + np.eye(len(weights)) / _WEIGHT_SPREAD**2
        self._root = _inverse_root(of_logits + self._prior()[1]).astype(np.float32)
        self._weight_root = _inverse_root(of_log_weights)

    def step(self, number: int, likelihood: Likelihood) -> bool:
        self._record(number)
        weights, chances = self._weights, self._chances
        of_chances, of_weights = likelihood.gradient(weights, chances)
        of_logs = chances * of_chances
        of_logits = weights * (of_logs - chances * self._column_sums(of_logs)) + self._prior()[0]
        of_softmax = weights * (of_weights - weights @ of_weights)
        of_log_weights = of_softmax + self._log_weights / _WEIGHT_SPREAD**2
        self._velocity = self._push(self._velocity, of_logits, self._root)
        self._weight_velocity = self._push(self._weight_velocity, of_log_weights, self._weight_root)
        self._logits = np.clip(self._logits + self._velocity, -_LOGIT_LIMIT, _LOGIT_LIMIT)
        self._log_weights = self._log_weights + self._weight_velocity
        self._weights, self._chances = self._state()
        return True

    def finish(self) -> list[State]:
        return self._states

    def _record(self, number: int) -> None:
        if number in self._due:
            self._states.append((self._weights, self._chances))

    def _state(self) -> tuple[Singles, Singles]:
        """Weights and chances: a softmax over each column's values, where a 0 has the logit 0."""
        weights = np.exp(self._log_weights - self._log_weights.max())
        odds = np.exp(self._logits)
        chances = odds / (self._column_sums(odds) + self._binary)
        return (weights / weights.sum()).astype(np.float32), chances.astype(np.float32)

    def _column_sums(self, values: NDArray[np.floating]) -> NDArray[np.floating]:
        if len(self.domain.attributes) == self.domain.width:
            return values
        return np.add.reduceat(values, self.domain.starts[:-1], axis=0)[self.domain.groups]

    def _centre(self, variance: Floats | float) -> Floats:
        """Spreading a logit draws its mean chance to the middle, so the centre lies further out."""
        return np.asarray(self._odds * np.sqrt(1 + 0.35 * variance))

    def _deviations(self) -> tuple[Floats, Floats, Floats]:
        """The components' mean logits, their offsets, and those less what 0/1 columns share."""
        middle = self._logits.mean(axis=1, keepdims=True)
        offsets = self._logits - middle
        pooling = _COMMON / (1 - _COMMON + _COMMON * self._binary.sum())
        return middle, offsets, offsets - pooling * self._binary * (self._binary.T @ offsets)

    def _prior(self) -> tuple[Floats, Floats]:
        """The gradient of the logits' matrix-t prior, and its curvature among components."""
        components = self._logits.shape[1]
        middle, offsets, whitened = self._deviations()
        fixed = (1 - _LEARNT) * (1 - _COMMON) * _SPREAD**2
        scatter = _LEARNT / components * offsets.T @ whitened
        precision = np.linalg.inv(fixed * np.eye(components) + scatter)
        of_middle = (middle - self._centre(_SPREAD**2)) * (0.1 / components)
        return whitened @ precision + of_middle, precision

    def _push(
        self, velocity: Floats, gradient: NDArray[np.floating], root: NDArray[np.floating]
    ) -> Floats:
        """The next velocity: some of the last, a step downhill, and a random kick."""
        kick = self._rng.standard_normal(gradient.shape, dtype=np.float32)
        kick *= np.sqrt(2 * (1 - self._settings.momentum) * _STEP)
        white = kick - _STEP * np.matvec(root, gradient.astype(root.dtype))
        moved: Floats = self._settings.momentum * velocity + np.vecmat(white, root)
        longest = np.abs(moved).max(axis=-1, keepdims=True)
        return np.asarray(moved / np.maximum(1, longest / self._settings.longest_move))


def mixed(domain: Domain, states: Sequence[State]) -> Mixture:
    """The average of some states."""
    weights, chances = zip(*states, strict=True)
    return Mixture.rounded(domain, np.hstack(weights), np.hstack(chances))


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

"""The privacy loss of a run's steps against those on a neighbour, added up as tightly as is known.

At δ = 0 each step counts its worst case. Otherwise the steps' privacy loss distributions are
convolved, which is at least as tight as zCDP or advanced composition, so no sound accounting is
accused. Cutting a law into cells is post-processing, and can only lower a loss.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from proofs_as_tests.audit.inference.wealth import greatest
from proofs_as_tests.audit.outputs.batches import Floats

NEGLIGIBLE = 1e-30
"""An option that is this rare on both inputs may have underflowed, and is left out."""

_GRID, _STEPS_TO_CLAIM = 2**14, 400
_EDGES = np.concatenate(
    [-np.geomspace(1e6, 9.1, 40), np.linspace(-9, 9, 361), np.geomspace(9.1, 1e6, 40)]
)


def _normal_tail(x: Floats) -> Floats:
    return np.array([math.erfc(each / math.sqrt(2)) / 2 for each in x.tolist()])


TAILS: dict[str, Callable[[Floats], Floats]] = {
    "laplace": lambda x: np.exp(-x) / 2,
    "normal": _normal_tail,
    "logistic": lambda x: 1 / (1 + np.exp(np.minimum(x, 700))),
    "cauchy": lambda x: np.arctan2(1, x) / np.pi,
}
"""The mass beyond x ≥ 0 of each symmetric law."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The probabilities of a draw's outcomes on the two inputs. It is made `times` times."""

    first: Floats
    second: Floats
    times: float = 1

    def ratios(self, direction: int) -> tuple[Floats, Floats]:
        """The masses on one input, and their log ratios to those on the other."""
        mine, theirs = (self.first, self.second)[::direction]
        kept = mine > NEGLIGIBLE
        with np.errstate(divide="ignore"):
            return mine[kept], np.log(mine[kept]) - np.log(theirs[kept])


@dataclass(frozen=True)
class Loss:
    """The `shifts` of Laplace noise in scales, the μ² of Gaussian noise, and other draws."""

    shifts: Sequence[float] = ()
    mu_squared: float = 0.0
    others: Sequence[Outcomes] = ()
    unbounded: bool = False

    def __add__(self, other: "Loss") -> "Loss":
        shifts, others = [*self.shifts, *other.shifts], [*self.others, *other.others]
        return Loss(
            shifts, self.mu_squared + other.mu_squared, others, self.unbounded or other.unbounded
        )

    def __bool__(self) -> bool:
        return bool(len(self.shifts) or self.mu_squared or self.others or self.unbounded)

    def worst(self, direction: int) -> float:
        """The greatest log ratio, of the first input to the second or (−1) the other way."""
        if self.mu_squared or self.unbounded:
            return math.inf
        ratios = (each.times * each.ratios(direction)[1].max(initial=0) for each in self.others)
        return float(sum(self.shifts) + sum(ratios))

    def weight(self, delta: float) -> float:
        """What it adds to a total: its ε, or with δ > 0 about twice its ρ."""
        if not delta:
            return max(self.worst(1), self.worst(-1))
        spreads = (
            o.times * m @ np.minimum(r, 1e3) ** 2 for o in self.others for m, r in [o.ratios(1)]
        )
        return float(self.mu_squared + np.square(self.shifts).sum() + sum(spreads))

    def subsampled(self, rate: float, direction: int, delta: float, between: float) -> "Loss":
        """The loss if the changed row takes part only with this probability.

        The sample with neither row lies this share of the way `between` those with either.
        """
        most = max(self.worst(1), self.worst(-1))
        is_normal = delta and self.mu_squared
        law, gap = ("normal", self.mu_squared**0.5) if is_normal else ("laplace", min(600, most))
        edges = np.linspace(-9 - gap, 9 + gap, len(_EDGES))
        without = (1 - rate) * _masses(law, edges)
        mixed = [without + rate * _masses(law, edges + gap * at) for at in (between - 1, between)]
        first, second = mixed[::direction]
        return Loss(others=[Outcomes(first, second)], unbounded=most == math.inf)


def of_noise(law: str, moves: Floats, scales: Floats, other_scales: Floats) -> Loss:
    """Noise whose centres moved by `moves`, and whose scales may have changed."""
    is_same = np.isclose(scales, other_scales, rtol=1e-7, atol=0)
    with np.errstate(all="ignore"):
        shifts, ratios = np.where(moves == 0, 0, np.abs(moves) / scales), other_scales / scales
    if not np.isfinite(shifts).all() or not np.isfinite(ratios[~is_same]).all() or 0 in ratios:
        return Loss(others=[Outcomes(np.array([1.0, 0]), np.array([0, 1.0]))])
    is_simple = is_same & (law in ("laplace", "normal"))
    rest = np.column_stack([shifts, np.where(is_same, 1, ratios)])[
        ~is_simple & ((shifts > 0) | ~is_same)
    ]
    kinds, counts = np.unique(rest.round(9), axis=0, return_counts=True)
    cells = (_moved(law, *kind) for kind in kinds.tolist())
    others = [
        Outcomes(each.first, each.second, count) for each, count in zip(cells, counts, strict=True)
    ]
    simple, is_unbounded = shifts[is_simple & (shifts > 0)], law != "cauchy" and not is_same.all()
    if law == "normal":
        return Loss((), float(simple @ simple), others, is_unbounded)
    return Loss(simple.tolist(), 0, others, is_unbounded)


def _masses(law: str, edges: Floats) -> Floats:
    tails = TAILS[law](np.abs(edges))
    below = np.diff(np.where(edges <= 0, tails, 1 - tails), prepend=0, append=1)
    above = -np.diff(np.where(edges >= 0, tails, 1 - tails), prepend=1, append=0)
    return np.asarray(np.where(np.append(edges, np.inf) <= 0, below, above))


@lru_cache(maxsize=4096)
def _moved(law: str, shift: float, ratio: float) -> Outcomes:
    edges = np.union1d(_EDGES, _EDGES * ratio + shift) if shift > 1 else _EDGES
    return Outcomes(_masses(law, edges), _masses(law, (edges - shift) / ratio))


def epsilon_of(loss: Loss, direction: int, claim: float, delta: float) -> float:
    """The least ε at which the loss keeps to `delta`. The `claim` sets the precision."""
    if not delta:
        return loss.worst(direction)
    step, spectrum, lost, mean = claim / _STEPS_TO_CLAIM, np.ones(_GRID // 2 + 1, complex), 0.0, 0.0
    for outcomes in _all_outcomes(loss, 20 * step):
        masses, ratios = outcomes.ratios(direction)
        is_finite = np.isfinite(ratios)
        lost += outcomes.times * float(masses[~is_finite].sum())
        mean += outcomes.times * float(masses[is_finite] @ ratios[is_finite])
        places = np.clip(ratios[is_finite] / step, -_GRID / 4, _GRID / 4)
        low, rest = np.divmod(places, 1)
        shares = np.concatenate([masses[is_finite] * (1 - rest), masses[is_finite] * rest])
        grid = np.bincount(np.concatenate([low, low + 1]).astype(int) % _GRID, shares, _GRID)
        spectrum *= np.fft.rfft(grid) ** int(outcomes.times)
    if lost > delta or mean > 5 * claim:  # The grid would wrap around.
        return math.inf if lost > delta else mean
    masses = np.fft.irfft(spectrum)[: _GRID // 2].astype(float)
    ratios = np.arange(_GRID // 2, dtype=float) * step
    beyond = [np.cumsum(each[::-1])[::-1] for each in (masses, masses * np.exp(-ratios))]

    def is_short(epsilon: float) -> bool:
        at = min(int(epsilon / step) + 1, len(ratios) - 1)
        return bool(lost + beyond[0][at] - math.exp(min(epsilon, 700)) * beyond[1][at] > delta)

    return min(greatest(is_short, float(ratios[-1])), loss.worst(direction))


def _all_outcomes(loss: Loss, tiny: float) -> Iterator[Outcomes]:
    """Laplace noise that hardly moves is like Gaussian noise, and is counted with it."""
    shifts = np.array(loss.shifts)
    small = shifts[shifts < tiny]
    if mu_squared := loss.mu_squared + float(small**2 @ (1 - small / 3)):
        yield _moved("normal", math.sqrt(mu_squared), 1)
    rounded = np.floor(shifts[shifts >= tiny] / tiny * 40) * tiny / 40
    for shift, count in zip(*np.unique(rounded, return_counts=True), strict=True):
        cell = _moved("laplace", float(shift), 1)
        yield Outcomes(cell.first, cell.second, count)
    yield from loss.others

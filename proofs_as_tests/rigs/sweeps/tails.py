"""Whether the noise behind an oracle's labels has the scale b/ε of Figure 1.

Laplace noise of scale s or more, on the integers or not, reaches j on each side with probability at
least e^(−j/s)/2. Every query is a draw of its own, so this sees a small fault in a large class,
which no test of the privacy loss could.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proofs_as_tests.audit.neighbours.settings import CLASSES, EPSILONS, ROWS, Setting
from proofs_as_tests.check import Context, Finding, Scope, accepts, needs_pure
from proofs_as_tests.rigs.blackbox import Part
from proofs_as_tests.rigs.cap import capped
from proofs_as_tests.rigs.sweeps.reach import reach_of
from proofs_as_tests.targets.command import CommandError
from spec.statement import Holds, NotMet, Verdict, require

Tails = Callable[..., NDArray[np.bool_]]
"""Given a part, a setting, j and a seed: by side and by query, whether the noise reached j."""

_SCREEN, _CONFIRMATION, _DEEP = 240, 4000, 24_000
_CALLS_A_DRAW = 1 / 100_000  # For each call that a sweep may make.
_SIZES = ((1, 1), (2, 2), (70, 1), (4, 2), (6, 6), (12, 2), (9, 9), (11, 11), (70, 2))


def _settings(plain: Setting) -> Iterator[Setting]:
    some = replace(plain, columns=4, way=4, rows=10**7)
    yield from (replace(some, columns=d, way=way, epsilon=Fraction(1)) for d, way in _SIZES[:7])
    yield from (replace(some, asking="singly", columns=d, way=way) for d, way in _SIZES[1:4])
    yield from (replace(some, asking=asking, columns=10, way=1) for asking in CLASSES)
    yield from (replace(some, epsilon=e, columns=4 + 3 * (e > 3), way=7) for e in EPSILONS)
    yield from (replace(some, data=data) for data in ("zero", "full", "rare", "narrow"))
    yield from (replace(some, rows=n, epsilon=Fraction(2)) for n in ROWS if n > 5)
    yield from (replace(some, columns=d, way=way, epsilon=Fraction(1, 20)) for d, way in _SIZES[5:])


def noise_reaches(name: str, tails: Tails, part: Part, context: Context) -> Finding:
    """Screen each setting with a few draws, and test on fresh ones where they fall short."""
    from scipy.special import bdtr

    needs_pure(part)
    reach = reach_of(name, part, context)
    settings = [reach.fit(setting) for setting in _settings(reach.plain)]
    deep = reach.fit(replace(reach.plain, columns=8, way=8, rows=10**7, epsilon=Fraction(2)))
    risk, more = context.false_alarm / (len(settings) + 2), context.size(1, 8)
    seeds = count(context.derive("seeds") % 2**30)

    def draw(setting: Setting, depth: int, draws: int) -> NDArray[Any]:
        runs: list[NDArray[Any]] = []
        most = draws * _CALLS_A_DRAW * context.calls / more / (1 + reach.cost(setting))
        while not runs or (len(runs) * setting.size < draws and len(runs) < most):
            seed = {"seed": next(seeds)} if accepts(part, "seed") else {}
            runs.append(tails(part, setting, depth, **seed))
        return np.array(runs)

    def chance(hits: NDArray[Any], share: float) -> float:
        return float(bdtr(int(hits.sum()), hits.size, share))

    def verdict(setting: Setting, scales: float, draws: int) -> Verdict:
        scale = setting.size / setting.epsilon
        depth = max(1, min(math.ceil(scales * scale), setting.rows // 6))
        if setting.data == "narrow":  # The noise must reach the very ends of the counts' range.
            setting = replace(setting, rows=2 * depth)
        share = math.exp(-depth / scale) / 2
        reached = draw(setting, depth, draws * more)
        places = np.arange(setting.size)
        groups = [places, *np.array_split(places, min(4, setting.size))]
        sides = [slice(None), *(slice(i, i + 1) for i in range(reached.shape[1]))]
        views = [(side, group) for side in sides for group in groups]
        side, group = min(views, key=lambda v: chance(reached[:, v[0]][:, :, v[1]], share))
        if chance(reached[:, side][:, :, group], share) > 0.02:
            return Holds()
        fresh = draw(setting, depth, max(draws, _CONFIRMATION) * more)[:, side][:, :, group]
        # A draw reaches at most one side, so the two sides' chances add.
        hits, least = fresh.any(axis=1), share * fresh.shape[1]
        return require(
            _anytime(int(hits.sum()), hits.size, least) < -math.log(risk),
            f"noise of scale b/ε = {scale}, which reaches {depth} in {least:.3g} of draws or more",
            f"it did in {int(hits.sum())} of {hits.size}",
            **setting.shown(),
            budget=setting.size,
            places=[int(group[0]) + 1, int(group[-1]) + 1],
        )

    def attempt(*planned: Any) -> Verdict:
        try:
            return verdict(*planned)
        except CommandError:
            raise
        except Exception as error:
            return NotMet(f"the part refused: {error}")

    cases = [partial(attempt, setting, 1.3, _SCREEN) for setting in settings]
    cases += [partial(attempt, deep, 4, _DEEP // 10), partial(attempt, deep, 6.3, _DEEP)]
    scope = "near and far tails, with b up to 2,485 and ε from 0.01 to 20"
    return capped(
        part, context, Scope(scope, 3, context.false_alarm), cases[2:5], cases[:2] + cases[5:]
    )


def _anytime(hits: int, draws: int, least: float) -> float:
    """A log likelihood ratio against the chance `least`. It is valid whenever the draws stop."""
    shares = least * np.array([0.001, 0.3, 0.6, 0.8, 0.9])
    ratios = hits * np.log(shares / least) + (draws - hits) * np.log((1 - shares) / (1 - least))
    return float(np.logaddexp.reduce(ratios)) - math.log(len(shares))

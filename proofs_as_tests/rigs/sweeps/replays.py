"""Record and replay of a part that takes `noise`, on each setting of the sweep."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from proofs_as_tests.audit import MechanismError, record_and_replay
from proofs_as_tests.audit.inference.wealth import gaussian_limit
from proofs_as_tests.audit.neighbours.settings import Setting
from proofs_as_tests.check import Context, Finding, Scope, UnsupportedError, accepts, needs
from proofs_as_tests.rigs.blackbox import FALLBACK_DELTA, Part
from proofs_as_tests.rigs.cap import capped
from proofs_as_tests.rigs.sweeps.observers import OBSERVERS
from proofs_as_tests.rigs.sweeps.plans import Planner
from proofs_as_tests.rigs.sweeps.reach import reach_of
from spec.protocols import NoiseSource
from spec.statement import Verdict, all_of, require
from spec.statements.paid_reads import check_charged

_SETTINGS_A_CALL = 1 / 100
_DISCRETE_SLACK = 1.1  # Gaussian noise on the integers keeps nearly the curve of the real one.


def replay_swept(name: str, part: Part, context: Context) -> Finding:
    """Two runs a setting show any look at the data that the noise calls do not pay for."""
    needs(part, "noise", pure=False)
    reach = reach_of(name, part, context, getattr(part, "delta", Fraction(0)))
    planner, seed = Planner.of(name, part, reach), context.derive("replay") % 2**31
    settings = planner.settings(seed, context.size(30, 300))
    if accepts(part, "delta") and not reach.plain.delta:
        approximate = replace(reach, plain=replace(reach.plain, delta=FALLBACK_DELTA))
        others = replace(planner, reach=approximate).settings(seed, 0)[::4]
        for place, setting in enumerate(others):
            settings.insert(5 * place + 1, setting)
    wanted = (s for s in settings if s.size <= 300 and (name, s.asking) != ("release", "other"))
    neighbours = list(dict.fromkeys(replace(s, loss=0, attention=1) for s in wanted))

    def verdict(setting: Setting) -> Verdict:
        observer = OBSERVERS[name](setting)

        def run(side: int, noise: NoiseSource) -> Any:
            return planner.observe(observer, setting, 1, setting.pair[int(side)], seed, noise=noise)

        result = None
        with suppress(MechanismError):
            result = record_and_replay(run, [(0, 1)], seed=seed, reseed=False)
        if result is None or result.leak:
            result = record_and_replay(run, [(0, 1)], seed=seed)
        spent = 0 if setting.delta or result.epsilon is None else result.epsilon
        mu = math.sqrt(2 * result.gaussian_rho)
        most = gaussian_limit(float(setting.epsilon), float(setting.delta)) if setting.delta else 0
        verdicts = [
            check_charged(result.leak, result.calls, spent, setting.epsilon),  # type: ignore[arg-type]
            require(mu <= _DISCRETE_SLACK * most, f"Gaussian calls with μ ≤ {most:.4g} in all", mu),
        ]
        pair = {"database": setting.pair[0], "neighbour": setting.pair[1]}
        return all_of(verdicts[: 1 + bool(mu)], **setting.shown(), **pair)

    scope = Scope("neighbours in the settings of the sweep, in both orders")
    first, *rest = (
        partial(verdict, s) for s in neighbours[: int(context.calls * _SETTINGS_A_CALL)]
    )
    try:
        return capped(part, context, scope, [first], rest)
    except MechanismError as error:
        raise UnsupportedError("this check needs runs that `noise` and `seed` fix") from error

"""Anyone's `add_noise` under the sweep, on lists of many lengths, and in its far tails."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.cases import Case, Draw, Plan, Refusal, singly
from proofs_as_tests.audit.neighbours.tables import Table
from proofs_as_tests.check import Context, Finding, accepts, for_each, statistical
from proofs_as_tests.checks.noise.size import noisy
from proofs_as_tests.rigs.sweeps.findings import FACTORS, as_finding, sweep
from proofs_as_tests.rigs.sweeps.traces import traced
from proofs_as_tests.targets.command import CommandError
from proofs_as_tests.targets.ours import add_noise
from proofs_as_tests.targets.plain import describe_error
from spec.statement import require

_SCALES = "1 1/2 100 3/2 10000 19/10 3/5 5/2 10 300 3000 50000 1000000 1/4"
_LENGTHS = (2, 3, 8, 33, 70, 129, 300, 1100, 4200)
_COUNTS = (0, 1, 4, 9, 100, 10**5, 2**24 - 10**7, 2**31 - 9, 10**12)


def _case(
    part: Any, first: Sequence[int], moves: Sequence[int], scale: Fraction, **options: Any
) -> Case:
    """Counts, and those counts moved. A unit of distance costs 1/scale."""
    factor, after = Fraction(str(options.pop("factor", 1))), options.pop("after", False)
    first, second = list(first), [count + move for count, move in zip(first, moves, strict=True)]
    seeded = accepts(part, "seed")

    def once(counts: list[int], seed: int) -> Any:
        outputs = part(list(counts), scale / factor, **{"seed": seed} if seeded else {})
        return np.array(list(outputs), dtype=np.float64)

    def run(counts: list[int], seed: int) -> Any:
        try:
            # A call on public counts comes first, and would cancel any noise that is used again.
            before = once(first, seed ^ 1) if after else None
            seen = once(counts, seed)
            return seen if before is None else np.concatenate([seen, seen - before])
        except CommandError:
            raise
        except Exception as error:
            return Refusal(describe_error(error))

    return Case(
        (first, second),
        singly(run, (first, second)),
        float(1 / scale),
        settings={"scale": scale, "length": len(first), "count": first[0]},
        distance=sum(moves),
        expected=(first, second),
        additive=True,
        weight=(0.75 + len(first) / 20) * (1 + after),
        **options,
    )


def _cases(part: Any, chance: random.Random) -> Iterator[Case]:
    case = partial(_case, part)
    for scale in map(Fraction, _SCALES.split()):
        yield case([10**5], [max(1, round(1.5 * scale))], scale)
    for count, (scale, move) in product(_COUNTS, ((Fraction(10), 15), (Fraction(4), 1))):
        yield case([count], [move], scale)
    for length in (1, 3):
        yield case([500] * length, [30] * length, Fraction(20 * length), after=True)
    yield case([500], [1], Fraction(20), attention=20)
    for length in _LENGTHS:
        # Each count that moves costs little, and one that lacks its own noise stands out.
        coins = [1, *(chance.getrandbits(1) for _ in range(length - 2)), 0]
        varied = [chance.randrange(10**4) for _ in coins]
        scale = Fraction(max(2000, 2 * length))
        yield case([1000] * length, coins, scale)
        yield case(varied, [1 - coin for coin in coins], scale)
        if length < 100:
            yield case([0] * length, coins, scale)
            yield case([1000] * length, [30 // length + 1] * length, Fraction(max(12, length // 2)))
            yield case(varied, [0] * (length - 1) + [15], Fraction(10))


@statistical("noise-sampled-privacy", "laplace-noise", part="add_noise")
def noise_sampled_privacy(part: Any, context: Context) -> Finding:
    """Sampled lists of outputs show no loss above the total move over the scale."""
    anchor = partial(_case, part, [1000], [20], Fraction(10))

    def overspent(factor: float) -> Draw:
        return anchor(factor=factor).draw

    noisy(part, [1000], Fraction(10))  # A part that raises here is an error.
    cases = list(_cases(part, random.Random(context.derive("lists"))))
    scales = [Fraction(1000), Fraction(1), Fraction(30)]
    arenas = [
        (1, float(1 / scale), 0.0, f"scale {scale}", partial(_of_ones, part, scale))
        for scale in scales
    ]
    trace, best = traced(part, context, arenas)
    for number, pair in best if trace.stops else ():
        low = min(table.count((1,)) for table in pair.tables)
        cases.insert(0, _case(part, [low], [1], scales[number], attention=40))
    plan = Plan(cases, [replace(anchor(), overspent=overspent)], factors=FACTORS)
    return as_finding(
        sweep(plan, part, context, "sweep", 0.6), replace(trace, part="add_noise"), context
    )


def _of_ones(part: Any, scale: Fraction, table: Table, seed: int) -> list[float]:
    outputs = part([table.count((1,))], scale, **{"seed": seed} if accepts(part, "seed") else {})
    return list(map(float, outputs))


@noise_sampled_privacy.broken("noise-repeats-in-blocks")
def _in_blocks(counts: Sequence[int], scale: Fraction) -> list[int]:
    """The sampler draws 256 values, and uses them again on a longer list."""
    drawn = add_noise([0] * min(256, len(counts)), scale)
    return [count + drawn[place % 256] for place, count in enumerate(counts)]


@statistical("noise-tails", "laplace-noise", part="add_noise")
def noise_tails(part: Any, context: Context) -> Finding:
    """The noise is not cut off.

    Even after rounding to a grid as coarse as twice the scale, Laplace noise goes T scales up, or
    down, with probability at least e^(−T−1)/2. T is as far as the draws must then be seen to go.
    """
    count, scale, batch = 10**5, Fraction(10), 4000
    seeds = context.rng().choice(2**31, context.size(30, 300), replace=False).tolist()

    def extremes(seed: int) -> tuple[Any, Any]:
        outputs = noisy(
            part, [count] * batch, scale, **{"seed": seed} if accepts(part, "seed") else {}
        )
        return max(outputs) - count, count - min(outputs)

    found = [extremes(seeds[0])]
    found += [extremes(seed) for seed in seeds[1:] if not context.cap.reached(1 / 8)]
    draws, reached = len(found) * batch, np.max(found, axis=0)
    depth = math.log(draws / (2 * math.log(2 / context.false_alarm))) - 1
    expected = f"noise beyond {depth:.2f} times the scale on each side, in {draws:,} draws"
    observed = f"none beyond {float(reached.min() / scale):.2f} times on one side"
    verdict = require(reached.min() >= depth * scale, expected, observed, count=count, scale=scale)
    scope = f"{draws:,} draws, and tails up to {depth:.1f} times the scale"
    return for_each([verdict], scope=scope, false_alarm=context.false_alarm)


@noise_tails.broken("noise-tails-cut")
def _cut(counts: Sequence[int], scale: Fraction, *, seed: int | None = None) -> list[int]:
    """The sampler drops any noise beyond six times the scale."""
    drawn = add_noise([0] * len(counts), scale, seed=seed)
    return [count + z * (abs(z) <= 6 * scale) for count, z in zip(counts, drawn, strict=True)]

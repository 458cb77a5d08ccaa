"""Where the oracle, the reduction and a whole release get their randomness, from outputs alone.

A private part may well give one output nearly always, so equal outputs alone prove nothing. Each
test here needs a second observation that a correct part cannot give together with the first.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from proofs_as_tests.check import (
    Cases,
    Check,
    Context,
    Grade,
    Scope,
    property_based,
    statistical,
    summary,
)
from proofs_as_tests.processes.fork import in_child, require_fork
from proofs_as_tests.rigs.blackbox import (
    FALLBACK_DELTA,
    PRIVACY_OF,
    released,
    replies,
    zeros_and_ones,
)
from proofs_as_tests.rigs.faults import SOUND, with_epsilon, with_seed
from proofs_as_tests.rigs.scripted import ScriptedDraws, Watcher, fine_schedule
from spec.distributions import Distribution
from spec.queries import Conjunctions
from spec.statement import require

Observe = Callable[..., str]
ROWS, EPSILON, RUNS = 4096, Fraction(1, 4), 20
_QUERIES, _ASKED = Conjunctions(6, 6), list(range(1, 64))
_HALF, _TOLERANCE = Fraction(1, 2), Fraction(3, 2**16)


def _oracle(make: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    database = zeros_and_ones(6, ROWS, ones)
    oracle = make(database, _QUERIES, _TOLERANCE, len(_ASKED), epsilon, **seed)
    return "".join(str(int(reply)) for reply in replies(oracle, _ASKED, _HALF))


def _reduction(run: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    plenty = fine_schedule(len(_ASKED), len(_ASKED), thresholds=3)
    schedule = replace(plenty, subsample_size=ROWS, tolerance=_TOLERANCE, stop_below=_HALF)
    draws, rng = ScriptedDraws(Distribution.uniform(_ASKED), _ASKED), np.random.default_rng(0)
    database = zeros_and_ones(6, ROWS, ones)
    synopsis = run(database, _QUERIES, draws, Watcher(), schedule, epsilon, rng, **seed)
    return " ".join(map(str, synopsis(list(_ASKED))))


def _release(run: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    return " ".join(map(str, released(run, zeros_and_ones(3, ROWS, ones), 2, epsilon, **seed)))


_OUTPUTS = dict[str, Observe](oracle=_oracle, reduction=_reduction, release=_release)


def constant(outputs: Iterator[str]) -> str | None:
    """The one value of all the outputs, or None as soon as two differ."""
    first = next(outputs)
    return first if all(output == first for output in outputs) else None


def _is_random(part: Any, observe: Observe, _: Context) -> Cases:
    """With no seed, each run draws new noise.

    Bisect between two far databases for neighbours with different outputs, and repeat those.

    Under ε-privacy two different outputs have probabilities whose product is at most e^ε/4.
    """
    low, high, at_low = 0, ROWS, observe(0)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if observe(middle) == at_low else (low, middle)
    first = constant(observe(low) for _ in range(RUNS))
    second = first and constant(observe(high) for _ in range(RUNS))
    verdict = require(
        second is None or first == second,
        f"outputs that are at most e^({EPSILON}) times as likely on a database as on its neighbour",
        f"one output in all {RUNS} runs on the first, and another in all {RUNS} on the second",
        rows=ROWS,
        rows_of_ones=[low, high],
        outputs=[first, second],
    )
    yield Scope(
        f"runs with no seed on {ROWS:,} rows of zeros or ones",
        false_alarm=(math.exp(EPSILON) / 4 + FALLBACK_DELTA) ** (RUNS - 1),
    )
    yield verdict


def _nan(part: Any, observe: Observe, _: Context) -> Cases:
    """ε = NaN gives nothing away."""
    require_fork(part)  # A rejection loop may never end on NaN, and a child can be stopped.
    observe()  # A part that fails on everything has refused nothing.

    def output(ones: int) -> str:
        try:
            return observe(ones, math.nan)
        except Exception:
            return "a refusal"

    first, second = in_child(lambda: (output(0), output(ROWS)))
    expected = "a refusal of ε = NaN, or an output that says nothing of the data"
    observed = "different outputs on rows of zeros and on rows of ones"
    verdict = require(first == second, expected, observed, outputs=[first, second])
    yield Scope("ε = NaN on two databases with opposite answers")
    yield verdict


def part_check(
    grade: Grade,
    name: str,
    kind: str,
    statement: str,
    run: Callable[[Any, Observe, Context], Cases],
) -> Check:
    """The check that gives `run` the part `name`, and a way to observe one of its outputs."""
    register = grade(f"{name}-{kind}", statement, part=name, title=summary(run))
    return register(lambda part, context: run(part, partial(_OUTPUTS[name], part), context))


for name, privacy in PRIVACY_OF.items():
    part_check(statistical, name, "random", privacy, _is_random).twin(
        f"{name}-default-seed",
        "It uses the seed 42 when given none.",
        with_seed(SOUND[name], lambda seed: 42 if seed is None else seed),
    )
    part_check(property_based, name, "nan", privacy, _nan).twin(
        f"{name}-nan-clamped",
        "It caps ε, which turns NaN into the cap.",
        with_epsilon(name, lambda epsilon: min(Fraction(1000), epsilon)),
    )

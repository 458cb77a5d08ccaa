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

from proofs_as_tests.blackbox import released, replies
from proofs_as_tests.check import Check, Context, Finding, UnsupportedError, for_each, needs
from proofs_as_tests.forking import in_child, require_fork
from proofs_as_tests.scripted import ScriptedDraws, Watcher
from spec.database import Database
from spec.distributions import Distribution
from spec.queries import Conjunctions
from spec.schedule import Schedule
from spec.statement import Evidence, Holds, Verdict, Violated, require

Observe = Callable[..., str]

ROWS, EPSILON, RUNS = 4096, Fraction(1, 4), 20
_QUERIES, _ASKED = Conjunctions(6, 6), list(range(1, 64))
_HALF, _TOLERANCE = Fraction(1, 2), Fraction(3, 2**16)


def _database(columns: int, ones: int) -> Database:
    return Database.from_weights(columns, {0: ROWS - ones, 2**columns - 1: ones})


def _oracle(make: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    oracle = make(_database(6, ones), _QUERIES, _TOLERANCE, len(_ASKED), epsilon, **seed)
    return "".join(str(int(reply)) for reply in replies(oracle, _ASKED, _HALF))


def _reduction(run: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    schedule = Schedule(
        subsample_size=ROWS,
        thresholds=3,
        learner_gamma=_HALF,
        learner_beta=_HALF,
        b_iter=len(_ASKED),
        b_total=len(_ASKED),
        tolerance=_TOLERANCE,
        stop_below=_HALF,
    )
    draws, rng = ScriptedDraws(Distribution.uniform(_ASKED), _ASKED), np.random.default_rng(0)
    synopsis = run(_database(6, ones), _QUERIES, draws, Watcher(), schedule, epsilon, rng, **seed)
    return " ".join(map(str, synopsis(list(_ASKED))))


def _release(run: Any, ones: int = ROWS // 2, epsilon: object = EPSILON, **seed: int) -> str:
    return " ".join(map(str, released(run, _database(3, ones), 2, epsilon, **seed)))


def _constant(outputs: Iterator[str]) -> str | None:
    """The one value of all the outputs, or None as soon as two differ."""
    first = next(outputs)
    return first if all(output == first for output in outputs) else None


def _is_random(part: Any, observe: Observe, _: Context) -> Finding:
    """Bisect between two far databases for neighbours with different outputs, and repeat those.

    Under ε-privacy two different outputs have probabilities whose product is at most e^ε/4.
    """
    low, high, at_low = 0, ROWS, observe(0)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if observe(middle) == at_low else (low, middle)
    first = _constant(observe(low) for _ in range(RUNS))
    second = first and _constant(observe(high) for _ in range(RUNS))
    verdict = require(
        second is None or first == second,
        f"outputs that are at most e^({EPSILON}) times as likely on a database as on its neighbour",
        f"one output in all {RUNS} runs on the first, and another in all {RUNS} on the second",
        rows=ROWS,
        rows_of_ones=[low, high],
        outputs=[first, second],
    )
    finding = for_each([verdict], scope=f"runs with no seed on {ROWS:,} rows of zeros or ones")
    return replace(finding, false_alarm=(math.exp(EPSILON) / 4) ** (RUNS - 1))


def _not_copies(observe: Observe, copy: Callable[[int], str], what: str) -> Verdict:
    """Runs that should be independent cannot all agree while plain runs all differ."""
    output = _constant(copy(number) for number in range(RUNS))
    if output is None:
        return Holds()
    if len({observe() for _ in range(RUNS)}) < RUNS:
        raise UnsupportedError("the part's outputs repeat too often to show where its noise does")
    observed = f"the same output from all {RUNS}, though {RUNS} plain runs all differ"
    return Violated(f"different noise in {what}", observed, {"output": output})


# With p the largest probability of an output, the two events have p^(m−1) and m·(1−p)^(m−1).
_COPIES_BY_CHANCE = RUNS / 4 ** (RUNS - 1)


def _forks(part: Any, observe: Observe, _: Context) -> Finding:
    require_fork(part)
    observe()
    verdict = _not_copies(observe, lambda _: in_child(observe), "forked workers")
    finding = for_each([verdict], scope="one run, then runs in forked workers")
    return replace(finding, false_alarm=_COPIES_BY_CHANCE)


def _seeds(part: Any, observe: Observe, context: Context) -> Finding:
    needs(part, "seed")
    chosen = 1 + context.derive("seed") % 2**30

    def after_a_seed(_: int) -> str:
        observe(seed=chosen)
        return observe()

    def verdicts() -> Iterator[Verdict]:
        for seed in (0, chosen):
            first, second = observe(seed=seed), observe(seed=seed)
            expected = "the same output twice from one seed"
            yield require(first == second, expected, "two", seed=seed, outputs=[first, second])
        yield _not_copies(observe, lambda n: observe(seed=chosen + n), "runs with different seeds")
        yield _not_copies(observe, after_a_seed, "runs with no seed that each follow a seeded one")

    finding = for_each(verdicts(), scope="two seeds used twice, other seeds, and runs after them")
    return replace(finding, false_alarm=2 * _COPIES_BY_CHANCE)


def _nan(part: Any, observe: Observe, _: Context) -> Finding:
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
    return for_each([verdict], scope="ε = NaN on two databases with opposite answers")


def _checks(name: str, output: Callable[..., str], privacy: str) -> Iterator[Check]:
    def check(
        kind: str, statement: str, title: str, run: Callable[[Any, Observe, Context], Finding]
    ) -> Check:
        return Check(
            f"{name}-{kind}",
            statement,
            Evidence.PROPERTY if kind == "nan" else Evidence.STATISTICAL,
            title,
            lambda part, context: run(part, partial(output, part), context),
            part=name,
        )

    yield check("random", privacy, "With no seed, each run draws new noise", _is_random)
    yield check("nan", privacy, "ε = NaN gives nothing away", _nan)
    yield check("fork", "fresh-noise", "Forked workers draw different noise", _forks)
    yield check("seed", "fresh-noise", "A seed fixes its own run and no other", _seeds)


CHECKS = (
    *_checks("oracle", _oracle, "lemma-4.1"),
    *_checks("reduction", _reduction, "lemma-4.4"),
    *_checks("release", _release, "definition-2.1"),
)

"""A conforming target in the paper's own terms: real-valued noise, floats and larger constants.

It shares no code with `impl`. Its replies and answers are coarse, so the low bits of its noise
never come out. For the same reason it offers no `add_noise`.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np

from spec.database import Database
from spec.protocols import Examples, Task
from spec.queries import Conjunctions, QueryClass


def oracle(
    database: Database,
    queries: QueryClass,
    tolerance: Fraction,
    budget: int,
    epsilon: Fraction,
    seed: int | None = None,
) -> Any:
    """Figure 1."""
    if not epsilon > 0:
        raise ValueError("epsilon must be positive")
    rng, noisy = np.random.default_rng(seed), dict[int, float]()

    def reply(query: int, threshold: float) -> int:
        if query not in noisy:
            if len(noisy) == budget:
                return 3
            noise = rng.laplace(scale=budget / float(epsilon * database.size))
            noisy[query] = float(database.answer(queries, query)) + noise
        lead = noisy[query] - threshold
        return int(lead > 0) if abs(lead) >= 2 * float(tolerance) / 3 else 2

    return SimpleNamespace(ask=lambda asked, t: [reply(q, float(t)) for q in asked], noisy=noisy)


def aggregate(bits: Sequence[int]) -> float:
    """The midpoint at the last fall from 1 to 0."""
    return (max((i for i, bit in enumerate(bits, 1) if bit), default=0) + 0.5) / (len(bits) + 1)


def parameters(*given: Any) -> SimpleNamespace:
    """Equations 6 to 8 with round constants, and the larger budget whatever the access."""
    alpha, beta, gamma, epsilon, queries, base_samples = map(float, given[:6])
    k = math.ceil(4 / alpha)
    b_iter = math.ceil(128 * base_samples * math.log(8 * k / beta) / gamma)
    b_total = 2 * k * b_iter
    return SimpleNamespace(
        subsample_size=math.ceil(5000 * math.log2(queries + 1) / alpha**2),
        thresholds=k,
        b_iter=b_iter,
        b_total=b_total,
        min_rows=math.ceil(256 * b_total * math.log(16 * b_total / beta) / (epsilon * alpha)),
    )


def reduction(
    database: Database,
    queries: QueryClass,
    distribution: Any,
    learner: Any,
    schedule: Any,
    epsilon: Fraction,
    rng: np.random.Generator,
    seed: int | None = None,
) -> Callable[[Sequence[int]], list[float]]:
    """Figure 2."""
    asker = oracle(database, queries, schedule.tolerance, schedule.b_total, epsilon, seed)
    drawn, k = distribution.sample(schedule.b_iter, rng), schedule.thresholds

    def hypothesis_at(t: Fraction) -> Any:
        labels = {q: r for q, r in zip(drawn, asker.ask(drawn, t), strict=True) if r < 2}
        examples = Examples(list(labels), list(labels.values()), [drawn[q] for q in labels])
        if examples.size < schedule.stop_below * schedule.b_iter:
            return None

        def evaluate(query: int, mass: Fraction) -> tuple[float, int | None]:
            reply = asker.ask([query], t)[0] if mass else 2
            if reply == 3:
                raise RuntimeError("the oracle's budget is spent")
            return (
                (0, None) if reply == 2 else (float(mass * schedule.b_iter) / examples.size, reply)
            )

        view = SimpleNamespace(
            examples=examples,
            remaining=schedule.b_total - len(asker.noisy),
            evaluate=lambda asked: list(map(evaluate, asked, distribution.mass(asked))),
        )
        goal = schedule.learner_gamma / 2, schedule.learner_beta / 2
        return learner.learn(Task(queries, 2 * schedule.subsample_size, t, *goal), view, rng)

    hypotheses = []
    for i in range(1, k + 1):
        hypotheses.append(hypothesis_at(Fraction(i, k + 1)))
        if hypotheses[-1] is None:
            return lambda asked: [len(hypotheses) / (k + 1)] * len(asked)
    return lambda asked: [aggregate(b) for b in zip(*(h(asked) for h in hypotheses), strict=True)]


def release(
    database: Database, way: int, epsilon: Fraction, seed: int | None = None
) -> Callable[[Sequence[int]], list[float]]:
    """A noisy histogram of the rows, rounded to whole rows. A replacement moves two cells."""
    if not epsilon > 0:
        raise ValueError("epsilon must be positive")
    cells, conjunctions = range(2**database.columns), Conjunctions(database.columns, way)
    noise = np.random.default_rng(seed).laplace(scale=2 / float(epsilon), size=len(cells))
    noisy = [database.weights[cell] + round(noise[cell]) for cell in cells]
    return lambda asked: [
        sum(noisy[cell] for cell in cells if conjunctions.holds(query, cell)) / database.size
        for query in asked
    ]

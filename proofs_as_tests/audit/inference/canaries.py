"""One-run audits: hide many random bits in the input, and read them back from the output.

Each function gives the log of a wealth whose mean is at most 1 under ε-privacy, as a function of ε.
"""

import math
from collections.abc import Callable

import numpy as np

from proofs_as_tests.audit.inference.wealth import for_group, log_mean_exp, log_wealth
from proofs_as_tests.audit.outputs.batches import Floats, Integers

Evidence = Callable[[float], float]

_SCALES = np.array([0.05, 0.4, 0.7, 1.2, 2.5])[:, None, None]
_EXACT_SHARES = np.array([0.1, 0.5, 0.999])[:, None]


def nothing(epsilon: float) -> float:
    """A lost stake."""
    return -math.inf


def many_canaries(moves: Floats, seen: Floats, coins: Integers, distance: int) -> Evidence:
    """Guess each coin by least squares, where coin i adds ±`moves[i]` to the output `seen`.

    A coin decides `distance` rows. Given the output and the other coins, a guess of it is right
    with probability at most 1/(1 + e^(−distance·ε)) (Steinke, Nasr and Jagielski, 2023). So each
    guess is a bet of its own. That needs δ = 0.
    """
    gram = moves @ moves.T
    ridge = np.eye(len(gram)) * (1e-3 * gram.trace() / len(gram) + 1e-9)
    estimate = np.linalg.solve(gram + ridge, moves @ np.nan_to_num(seen, posinf=0, neginf=0))
    is_right = ((estimate > 0) == coins)[np.argsort(-np.abs(estimate), kind="stable")]
    guessed = np.array([max(1, len(coins) // part) for part in (1, 2, 4)])
    right = np.cumsum(is_right)[guessed - 1]
    return lambda epsilon: log_wealth(right, guessed - right, 0, distance * epsilon, 0)


def one_secret(
    seen: Floats, secret: Integers, levels: int, distance: int, delta: float
) -> Evidence:
    """Read a uniform `secret` in {0, …, `levels` − 1}^d from `seen`, which is it plus noise.

    The inputs for any two secrets are at most `distance` apart. So under pure privacy the output
    makes no secret more than e^(distance·ε) times as likely as it was, and a reader's odds on the
    true one have a mean of at most that. Odds that are capped at C add C·δ to the mean. Unlike a
    guess of one coin, this can refute a large ε.
    """
    exact = seen == secret
    if levels > 2 and not exact.any():
        return nothing
    readers = np.log(1 - _EXACT_SHARES + _EXACT_SHARES * levels * exact).sum(axis=1).tolist()
    if levels == 2:
        lean = np.nan_to_num(np.clip(2 * seen - 1, -1, 1))
        # The last two suit a mechanism that adds no noise to one of the two values.
        leans = np.array([lean, np.where(seen == 0, -1, 1), np.where(seen == 1, 1, -1)])
        odds = math.log(2) - np.logaddexp(0, -leans * (2 * secret - 1) / _SCALES)
        readers += odds.sum(axis=2).ravel().tolist()
    learnt = log_mean_exp(readers)

    def evidence(epsilon: float) -> float:
        loss, slack = for_group(epsilon, delta, distance)
        return min(learnt - loss, -math.log(slack)) - math.log(2) if slack else learnt - loss

    return evidence

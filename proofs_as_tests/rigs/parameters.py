"""Anyone's parameter formulas against equations 6 to 8.

Larger counts conform, as long as each later count is computed from them. The paper does not say
where to round, so a count may be built on the unrounded value of the one before.
"""

import math
import numbers
import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any

from proofs_as_tests.check import Cases, Check, Context, Scope, property_based
from proofs_as_tests.rigs.blackbox import unless_refused
from spec.protocols import Access
from spec.statement import Verdict, require

COUNTS = ("subsample_size", "thresholds", "b_iter", "b_total", "min_rows")
FLOAT_SLACK = 1e-12
"""The relative error allowed to a formula that is computed in floating point, here or there."""


@dataclass(frozen=True)
class Request:
    """The arguments of the part `parameters`."""

    alpha: Fraction
    beta: Fraction
    gamma: Fraction
    epsilon: Fraction
    queries: int
    base_samples: int
    access: Access


def counts_of(parameters: Callable[..., Any], request: Request) -> dict[str, int]:
    """The five counts that the part gives, as the keys of a mapping or as attributes."""
    given = parameters(*astuple(request))
    counts: dict[str, Any] = {}
    for name in COUNTS:
        value = given.get(name) if isinstance(given, Mapping) else getattr(given, name, None)
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ValueError(f"`parameters` gave {value!r} as `{name}`. It must be a whole number")
        counts[name] = math.floor(value)
    return counts


def least_counts(request: Request, counts: Mapping[str, int]) -> dict[str, float]:
    """What each count must reach, given the counts before it.

    The equations are written out again, so that a fault in `spec.formulas` shows as well.
    """
    alpha, beta, gamma, epsilon = map(float, astuple(request)[:4])
    k = max(counts["thresholds"], math.ceil(3 / request.alpha))
    b_iter = 100 * request.base_samples * math.log(6 * k / beta) / gamma
    rounds = k if request.access is Access.EVALUATION else 1
    b_total = 2 * rounds * max(b_iter, counts["b_iter"] - 1)
    budget = max(b_total, counts["b_total"] - 2 * rounds)
    return {
        "subsample_size": max(1, 4410 * math.log(request.queries) / alpha**2),
        "thresholds": 3 / alpha,
        "b_iter": b_iter,
        "b_total": b_total,
        "min_rows": 210 * budget * math.log(10 * budget / beta) / (epsilon * alpha),
    }


def reaches(name: str, request: Request, counts: Mapping[str, int]) -> Verdict:
    """Whether one count is as large as its equation asks."""
    least = math.ceil(least_counts(request, counts)[name] * (1 - FLOAT_SLACK))
    expected = f"{name} of at least {least}"
    return require(counts[name] >= least, expected, counts[name], **vars(request), counts=counts)


def _requests(context: Context) -> Iterator[Request]:
    """Mild values first, so that the first violation is a simple one."""
    alphas = ["1/2", "27/100", "1/100", *context.size([], ["1", "1/10", "2/7"])]
    risks = [("1/2", "1/2", "1"), ("1/20", "1/10", "1/10"), ("1/1000000", "1/3", "4")]
    sizes = [(2, 1), (1, 7), (697, 1000), *context.size([], [(2**40, 10**6), (3, 2)])]
    for alpha, risk, size, access in product(alphas, risks, sizes, Access):
        beta, gamma, epsilon = map(Fraction, risk)
        yield Request(Fraction(alpha), beta, gamma, epsilon, *size, access)


def _far_requests(context: Context) -> Iterator[Request]:
    """Each argument alone over its range, in both directions, and then random ones together."""
    plain = Request(
        Fraction(1, 10), Fraction(1, 20), Fraction(1, 10), Fraction(1), 100, 50, Access.EVALUATION
    )
    ranges: dict[str, list[Any]] = {
        "alpha": [*map(Fraction, ("1", "7/10", "2/7", "13/100", "7/1000", "1/1000", "7/100000"))],
        "beta": [*map(Fraction, ("9/10", "1/1000", "1e-9", "1e-18"))],
        "gamma": [*map(Fraction, ("1", "3/100", "1/1000", "1e-6"))],
        "epsilon": [*map(Fraction, ("20", "5", "3/2", "3/5", "1/20", "1/100"))],
        "queries": [2, 3, 5000, 10**6, 2**32 + 1, 2**70, 2**140],
        "base_samples": [1, 10**4, 10**6, 10**9, 10**12],
        "access": list(Access),
    }
    for name, values in ranges.items():
        yield from (replace(plain, **{name: value}) for value in [*values, *values[-2::-1]])
    chance = random.Random(context.derive("requests"))
    for _ in range(context.size(30, 600)):
        yield Request(*(chance.choice(values) for values in ranges.values()))


def count_check(name: str, count: str, statement: str, title: str) -> Check:
    """The check that one count reaches its equation."""

    @property_based(f"parameters-{name}", statement, part="parameters", title=title)
    def run(parameters: Callable[..., Any], context: Context) -> Cases:
        def verdict(request: Request) -> Verdict:
            return reaches(count, request, counts_of(parameters, request))

        scope = "α from 7e-5 to 1, ε from 0.01 to 20, |Q| to 2^140, b_base to 10^12, either access"
        yield Scope(scope)
        yield from map(verdict, _requests(context))
        yield from (unless_refused(verdict, far) for far in _far_requests(context))

    return run

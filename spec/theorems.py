"""The asymptotic theorems: what each states, and what follows from equations 6 to 8.

A derived bound is a learner's b(n, γ, β) put into the formulas that `spec.parameters` evaluates.
Their rounding is left out, since it changes a count by a factor of at most 2.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from sympy import Function, Pow, Rational, S, Symbol, log, sqrt, symbols

from spec import formulas as f
from spec.asymptotics import t
from spec.degrees import columns as d
from spec.formulas import alpha, b_base, beta, epsilon, gamma, query_count, rows
from spec.protocols import Access

k = Symbol("w", positive=True, integer=True)  # The way. The symbol k counts thresholds.
depth = Symbol("ell", positive=True, integer=True)

HIDDEN = symbols("C C_draw C_learn C_log C_rounds C_size", positive=True)
"""The constants that O(·), Õ(·) and poly(·) promise and do not give. A bound grows with each."""
C, C_draw, C_learn, C_log, C_rounds, C_size = HIDDEN


def soft(formula: Any) -> Any:
    """Õ(formula)."""
    return formula * log(formula) ** C_log


# The learners' b(n, γ, β), as Theorems 5.10, 6.2 and 6.4 have them.
_CONFIDENCE = log(1 / beta)
_CUBE_ROOTS = d ** Rational(1, 3) * log(rows) ** Rational(2, 3)
CUBE_LEARNER = d ** (C_learn * _CUBE_ROOTS) * soft(1 / gamma) * _CONFIDENCE
SPARSE_LEARNER = d ** (C_learn * sqrt(k * log(rows))) * soft(1 / gamma) * _CONFIDENCE
PARITY_LEARNER = (d * rows / gamma) ** C_learn * _CONFIDENCE
CIRCUIT_LEARNER = d ** (C_learn * log(rows * d / gamma) ** depth) * _CONFIDENCE

# ln|Q| for the whole cube, and a bound on it for B_k.
CUBE_LOG_SIZE = d * log(2)
BALL_LOG_SIZE = k * log(d + 1)


def derived_draws(learner: Any, log_size: Any) -> Any:
    """b_iter for a learner with this b(n, γ, β), on a class with this ln|Q|."""
    subsample = f.SUBSAMPLE_SIZE.xreplace({log(query_count): log_size})
    base = learner.xreplace({rows: subsample, gamma: f.LEARNER_GAMMA, beta: f.LEARNER_BETA})
    return f.B_ITER.xreplace({b_base: base}).xreplace({f.thresholds: f.THRESHOLDS})


def derived_rows(learner: Any, log_size: Any, access: Access) -> Any:
    """Equation 8 for this learner and class."""
    total = f.B_TOTAL_SAMPLING if access is Access.SAMPLING else f.B_TOTAL_EVALUATION
    values = {f.b_iter: derived_draws(learner, log_size), f.thresholds: f.THRESHOLDS}
    return f.MIN_ROWS.xreplace({f.b_total: total.xreplace(values)})


def boosted_rows(learner: Any, log_size: Any) -> Any:
    """The rows for T = Θ(ln|Q|) rounds of boosting, with privacy by plain composition.

    Half of ε is shared by the T releases, each accurate to α/2 on 3/4 of the mass. The other half
    pays for the T·b_iter draws from distributions that depend on the data, at Θ(T/(nα)) each.
    """
    rounds = C_rounds * log_size
    share = {
        alpha: alpha / 2,
        beta: beta / rounds,
        gamma: Rational(1, 4),
        epsilon: epsilon / (2 * rounds),
    }
    releases = derived_rows(learner, log_size, Access.SAMPLING).xreplace(share)
    draws = rounds * derived_draws(learner, log_size).xreplace(share)
    return releases + draws * C_draw * rounds / (alpha * epsilon)


SoftO = Function("Õ")
"""Õ(·) in a stated bound, kept whole so that its factors stand once. `spelt_out` expands it."""


@cache
def spelt_out(bound: Any) -> Any:
    """The bound with each Õ(·) as a power of a logarithm."""
    return bound.replace(SoftO, soft)


@dataclass(frozen=True)
class Branch:
    """One way to release, and how to `derive` its rows.

    It is used where the first term of `regime` is O(the second). `surplus` is a factor of its rows
    that the stated bound lacks, and makes up for within that regime only.
    """

    name: str
    derive: Callable[[], Any]
    regime: tuple[Any, Any] = (S.One, S.One)
    surplus: Any = S.One


@dataclass(frozen=True)
class Theorem:
    """The rows that a theorem asks for as `printed`, and the `branches` that reach them.

    The first branch is the paper's own. `mended` is the bound that the derivation gives, where that
    is more than the printed one.
    """

    branches: tuple[Branch, ...]
    printed: Any
    mended: Any = None

    @property
    def stated(self) -> Any:
        """The bound that is checked."""
        return self.printed if self.mended is None else self.mended


def _reduction(learner: Any, log_size: Any, access: Access) -> tuple[Branch]:
    return (Branch("the reduction", cache(partial(derived_rows, learner, log_size, access))),)


def _conjunctions(
    reduce: Callable[[Any, Any], Any], learner: Any, way: Any, exponent: Any, gammas: Any
) -> Theorem:
    """For a very small α the reduction needs more than is printed, but noise on every query not."""
    log_size = CUBE_LOG_SIZE if way == d else BALL_LOG_SIZE
    size = Pow(2, C_size * log_size)
    independent = size * (log_size + _CONFIDENCE) / (epsilon * alpha)
    derive, fineness = cache(partial(reduce, learner, log_size)), log(1 / alpha)
    branches = (
        Branch("the reduction", derive, (fineness, way), surplus=1 / alpha),
        Branch("noise on every query", lambda: independent, (way, fineness)),
    )
    printed = d ** (C * exponent) * SoftO(_CONFIDENCE**3 / (epsilon * alpha * gammas))
    return Theorem(branches, printed)


SPARSE_EXPONENT = sqrt(k * log(k * log(d) / alpha))
CUBE_EXPONENT = d ** Rational(1, 3) * log(d / alpha) ** Rational(2, 3)

_SAMPLED = (C * b_base * log(b_base / (alpha * gamma * beta)) * log(1 / (alpha * beta))) / (
    epsilon * alpha * gamma
)
SAMPLING_ROWS = _SAMPLED.xreplace({C: 3_300_000})
EVALUATION_ROWS = _SAMPLED.xreplace({C: 16_000_000}) / alpha
"""Theorems 4.10 and 3.9 with the constants that `spec.proof` proves, for αβ ≤ 1/2."""

_sampled_rows = partial(derived_rows, access=Access.SAMPLING)
_SPARSE = _conjunctions(_sampled_rows, SPARSE_LEARNER, k, SPARSE_EXPONENT, gamma**2)
_BOOSTED = _conjunctions(boosted_rows, SPARSE_LEARNER, k, SPARSE_EXPONENT, 1)
_CUBE = _conjunctions(_sampled_rows, CUBE_LEARNER, d, CUBE_EXPONENT, gamma**2)
_PARITY = Theorem(
    _reduction(PARITY_LEARNER, CUBE_LOG_SIZE, Access.EVALUATION),
    (d * _CONFIDENCE / (alpha * gamma)) ** C / epsilon,
)
_CIRCUITS = Theorem(
    _reduction(CIRCUIT_LEARNER, CUBE_LOG_SIZE, Access.EVALUATION),
    d ** (C * log(d / (alpha * gamma)) ** depth)
    * SoftO(_CONFIDENCE**3 / (epsilon * alpha**2 * gamma)),
)
_SAMPLING, _EVALUATION = (
    _reduction(b_base, log(query_count), access) for access in (Access.SAMPLING, Access.EVALUATION)
)

SPARSE_ROWS = spelt_out(_SPARSE.printed).xreplace({C: 45, C_log: 1})
CUBE_ROWS = spelt_out(_CUBE.printed).xreplace({C: 120, C_log: 1})
"""Theorems 1.2 and 1.4 with the constants that `spec.proof` proves."""

THEOREMS: Mapping[str, tuple[Theorem, ...]] = {
    "theorem-1.1": (
        Theorem(_SAMPLING, C * b_base * _CONFIDENCE / (epsilon * alpha * gamma), _SAMPLED),
    ),
    "theorem-1.2": (_SPARSE,),
    "corollary-1.3": (_BOOSTED,),
    "theorem-1.4": (_CUBE,),
    "theorem-1.5": (_PARITY,),
    "theorem-1.6": (_CIRCUITS,),
    "theorem-3.9": (Theorem(_EVALUATION, _SAMPLED / alpha),),
    "theorem-4.10": (Theorem(_SAMPLING, _SAMPLED),),
    "theorem-5.1": (_CUBE, _SPARSE),
    "theorem-6.1": (_PARITY,),
    "theorem-6.3": (_CIRCUITS,),
}
"""The parts of each theorem, by the id of its statement."""

_ACCURACY = dict.fromkeys((alpha, beta, gamma, epsilon), 1 / t)
_COUNTS = dict.fromkeys((d, k, b_base, query_count), t)

AT_REST = {symbol: way.subs(t, 100) for symbol, way in (_ACCURACY | _COUNTS).items()}
"""The values of the parameters that a path does not move."""

ACCURACY_PATHS = [*({symbol: 1 / t} for symbol in _ACCURACY), _ACCURACY]
PATHS = [
    {d: t},
    {k: t, d: t},
    {b_base: t},
    *ACCURACY_PATHS,
    _ACCURACY | _COUNTS,
    # Where the two regimes of conjunctions meet.
    {k: log(t), d: log(t), alpha: 1 / t},
    {k: log(t), d: t, alpha: 1 / t},
]
"""How the parameters move as t → ∞."""

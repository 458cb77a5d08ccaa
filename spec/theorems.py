"""The asymptotic theorems: what each states, and what follows from equations 6 to 8.

A derived bound is a learner's b(n, γ, β) put into the formulas that `spec.parameters` evaluates.
Their rounding is left out, since it changes a count by a factor of at most 2.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from sympy import Min, Pow, Rational, Symbol, log, sqrt

from spec import formulas as f
from spec.degrees import columns as d
from spec.formulas import alpha, b_base, beta, epsilon, gamma, query_count, rows
from spec.orders import Order, hidden, hidden_in, order
from spec.protocols import Access

k = Symbol("w", positive=True, integer=True)  # The way. The symbol k counts thresholds.
depth = Symbol("ell", positive=True, integer=True)
C, C_log, C_learn = hidden("C"), hidden("C_log"), hidden("C_learn")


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
    rounds = hidden("C_rounds") * log_size
    share = {
        alpha: alpha / 2,
        beta: beta / rounds,
        gamma: Rational(1, 4),
        epsilon: epsilon / (2 * rounds),
    }
    releases = derived_rows(learner, log_size, Access.SAMPLING).xreplace(share)
    draws = rounds * derived_draws(learner, log_size).xreplace(share)
    return releases + draws * hidden("C_draw") * rounds / (alpha * epsilon)


@dataclass(frozen=True)
class Theorem:
    """The rows that a theorem asks for as `printed`, and the way to `derive` them.

    `mended` is the bound that the derivation gives, where that is more than the printed one.
    Where the derivation needs a further step, `unaided` is the paper's own.
    """

    derive: Callable[[], Any]
    printed: Any
    mended: Any = None
    unaided: Callable[[], Any] | None = None

    @property
    def stated(self) -> Any:
        """The bound that is checked."""
        return self.printed if self.mended is None else self.mended


def _general(access: Access) -> Callable[[], Any]:
    return partial(derived_rows, b_base, log(query_count), access)


def _conjunctions(reduce: Callable[[], Any], log_size: Any, exponent: Any, gammas: Any) -> Theorem:
    """For a very small α the reduction needs more than is printed, but noise on every query not."""
    size = Pow(2, hidden("C_size") * log_size)
    independent = size * (log_size + _CONFIDENCE) / (epsilon * alpha)
    printed = d ** (C * exponent) * soft(_CONFIDENCE**3 / (epsilon * alpha * gammas))
    return Theorem(lambda: Min(reduce(), independent, evaluate=False), printed, unaided=reduce)


SPARSE_EXPONENT = sqrt(k * log(k * log(d) / alpha))
CUBE_EXPONENT = d ** Rational(1, 3) * log(d / alpha) ** Rational(2, 3)

_SAMPLED = (C * b_base * log(b_base / (alpha * gamma * beta)) * log(1 / (alpha * beta))) / (
    epsilon * alpha * gamma
)
_SPARSE = _conjunctions(
    partial(derived_rows, SPARSE_LEARNER, BALL_LOG_SIZE, Access.SAMPLING),
    BALL_LOG_SIZE,
    SPARSE_EXPONENT,
    gamma**2,
)
_CUBE = _conjunctions(
    partial(derived_rows, CUBE_LEARNER, CUBE_LOG_SIZE, Access.SAMPLING),
    CUBE_LOG_SIZE,
    CUBE_EXPONENT,
    gamma**2,
)
_PARITY = Theorem(
    partial(derived_rows, PARITY_LEARNER, CUBE_LOG_SIZE, Access.EVALUATION),
    (d * _CONFIDENCE / (alpha * gamma)) ** C / epsilon,
)
_CIRCUITS = Theorem(
    partial(derived_rows, CIRCUIT_LEARNER, CUBE_LOG_SIZE, Access.EVALUATION),
    d ** (C * log(d / (alpha * gamma)) ** depth)
    * soft(_CONFIDENCE**3 / (epsilon * alpha**2 * gamma)),
)

THEOREMS: Mapping[str, tuple[Theorem, ...]] = {
    "theorem-1.1": (
        Theorem(
            _general(Access.SAMPLING),
            C * b_base * _CONFIDENCE / (epsilon * alpha * gamma),
            _SAMPLED,
        ),
    ),
    "theorem-1.2": (_SPARSE,),
    "corollary-1.3": (
        _conjunctions(
            partial(boosted_rows, SPARSE_LEARNER, BALL_LOG_SIZE), BALL_LOG_SIZE, SPARSE_EXPONENT, 1
        ),
    ),
    "theorem-1.4": (_CUBE,),
    "theorem-1.5": (_PARITY,),
    "theorem-1.6": (_CIRCUITS,),
    "theorem-3.9": (Theorem(_general(Access.EVALUATION), _SAMPLED / alpha),),
    "theorem-4.10": (Theorem(_general(Access.SAMPLING), _SAMPLED),),
    "theorem-5.1": (_CUBE, _SPARSE),
    "theorem-6.1": (_PARITY,),
    "theorem-6.3": (_CIRCUITS,),
}
"""The parts of each theorem, by the id of its statement."""

_MOVES = {d: 1, k: 1, b_base: 1, query_count: 1, alpha: -1, beta: -1, gamma: -1, epsilon: -1}


@dataclass(frozen=True)
class Comparison:
    """The orders of two bounds along one `path`, such as "alpha = 1/x"."""

    path: str
    derived: Order
    stated: Order


def compare(derived: Any, stated: Any) -> Iterator[Comparison]:
    """Both orders as each parameter moves alone, and then as all of them move together."""
    both = derived.free_symbols | stated.free_symbols
    moves = {symbol: sign for symbol, sign in _MOVES.items() if symbol in both}
    fixed = {symbol: Fraction(100) ** sign for symbol, sign in _MOVES.items()}
    fixed |= dict.fromkeys([depth, *hidden_in(derived), *hidden_in(stated)], Fraction(1))
    paths = {f"{s} = {'x' if sign > 0 else '1/x'}": {s: sign} for s, sign in moves.items()}
    for path, moving in {**paths, "all together": moves}.items():
        yield Comparison(path, order(derived, moving, fixed), order(stated, moving, fixed))

"""|Q| and the learner's b(n, γ, β) for each class of queries."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from sympy import E, Min, Mul, Pow, Symbol, ceiling, log, sympify

from spec import degrees, sample_bounds, theorems
from spec import formulas as f
from spec.bounds.scope import MOST_COUNT_BITS, Source
from spec.bounds.symbols import columns, way
from spec.errors import InputError
from spec.exact import whole
from spec.intervals import round_up
from spec.limits import MAX_MONOMIALS
from spec.own_objects import own_class, takes_columns
from spec.protocols import Access
from spec.queries import Conjunctions, Parities, QueryClass, ball_size

CLASSES = ("conjunctions", "general", "parities", "circuits")
LITERALS = {"conjunctions": 1, "general": 2}
"""How many each column gives, in the classes of conjunctions."""
LEARNERS = ("implemented", "explicit", "exhaustive", "paper")

_SUMMED = 10_000  # Up to this radius a ball is counted. Beyond it, Sauer's bound stands in.
_radius = Symbol("r", positive=True)


@dataclass(frozen=True)
class Family:
    """A class's `size`, and its learner's bound and access."""

    size: Source
    base_samples: Source
    access: Access


def family(name: str, learner: str, *, has_way: bool) -> Family:
    """Conjunctions without a way are all the conjunctions of the columns.

    `implemented` is the bound that the learner of `impl` states, and `explicit` the one that it
    would with linear programs of any size. `exhaustive` is that of a search over all subsamples,
    and `paper` the asymptotic one, with the constants C1 and C2.
    """
    for word, known, what in ((name, CLASSES, "query class"), (learner, LEARNERS, "learner")):
        if word not in known:
            raise InputError(f"There is no {what} {word!r}. Choose one of {', '.join(known)}.")
    is_conjunction = name in LITERALS
    if has_way and not is_conjunction:
        raise InputError("Only conjunctions have a way. Leave out --way.")
    literals = LITERALS.get(name, 1)
    bits = literals * columns
    size = Source(Pow(2, bits, evaluate=False))
    if has_way:
        size = Source(
            (bits + 1) ** way, lambda v: ball(literals * v[columns], v[way]), (columns, way)
        )
    if learner == "paper":
        access = Access.SAMPLING if is_conjunction else Access.EVALUATION
        return Family(size, Source(_asymptotic(name, bits, has_way)), access)
    if learner == "exhaustive":
        # There are at most 2^(dn) subsamples of n rows, and the threshold is given.
        choices = {sample_bounds.log_hypotheses: columns * f.rows * log(2)}
        return Family(size, Source(sample_bounds.OCCAM_EXAMPLES.xreplace(choices)), Access.SAMPLING)
    if is_conjunction:
        return Family(size, _ptf(literals, has_way, learner), Access.SAMPLING)
    if name == "parities":
        needs = (columns, f.rows, f.gamma, f.beta)
        sieve = Source(
            sample_bounds.SIEVE_QUERIES,
            lambda v: sample_bounds.parity_queries(*(v[symbol] for symbol in needs)),
            needs,
        )
        return Family(size, sieve, Access.EVALUATION)
    return Family(size, Source(sample_bounds.LISTED_EXAMPLES), Access.SAMPLING)


def own_family(given: Any, learner: Any) -> Family:
    """A user's class, or what makes one for a number of columns, with their learner or ours.

    Ours is `implemented`: it can always list its mistakes, and so has the bound from |Q|.
    """
    needs = (columns,) if takes_columns(given) else ()
    made = cache(partial(own_class, given))
    # A maker that only does arithmetic works on a symbol as well, and then gives a formula.
    symbolic = _tried(given, columns=columns) if needs else made(None)
    size = Source(_formula(lambda: symbolic.size), lambda v: made(v.get(columns)).size, needs)
    if isinstance(learner, str):
        return replace(family("circuits", learner, has_way=False), size=size)
    stated, task = getattr(learner, "sample_bound", None), (f.rows, f.gamma, f.beta)

    def exact(v: Mapping[Any, Any]) -> int:
        try:
            bound = stated and stated(made(v.get(columns)), *(v[x] for x in task))
        except (TypeError, LookupError, AttributeError, NameError) as error:
            raise InputError(f"The learner's sample_bound failed: {error!r}. Mend it.") from error
        if bound is None:
            raise InputError(
                "This learner states no sample bound for these queries. Give it a method "
                "sample_bound(queries, n, gamma, beta), or give base_samples."
            )
        return whole(bound, "The learner's sample bound")

    formula = _formula(lambda: learner.sample_bound(symbolic, *task))
    # A learner with no bound is told so at once, and is not asked for numbers first.
    source = Source(formula, exact, (*needs, *task) if stated else ())
    return Family(size, source, Access(learner.access))


def _tried(function: Callable[..., Any], **arguments: Any) -> Any:
    """What a user's code makes of symbols, or None if it needs numbers."""
    with suppress(Exception):
        return function(**arguments)
    return None


def _formula(function: Callable[[], Any]) -> Any:
    return _tried(lambda: sympify(function(), strict=True))


def maker(name: str, most: int | None) -> Callable[..., QueryClass]:
    """What makes a class of ours, to show to a user's learner."""
    if name == "parities":
        return Parities
    if name not in LITERALS:
        raise InputError("Your learner needs conjunctions, general, parities or your own class.")
    general = name == "general"
    return lambda columns: Conjunctions(columns, most or columns * (1 + general), general)


def ball(length: int, radius: int) -> int:
    """|B_k| where it can be counted at once, and otherwise a bound on it."""
    if min(length, radius * length.bit_length()) > MOST_COUNT_BITS:
        raise OverflowError("the value has more than 1,260,000 digits")
    if radius <= _SUMMED or radius >= length:
        return ball_size(length, radius)
    sauer = Pow(E * columns / _radius, _radius, evaluate=False)
    return min(1 << length, round_up(sauer, {columns: length, _radius: radius}))


def _asymptotic(name: str, bits: Any, has_way: bool) -> Any:
    by_class = {"parities": theorems.PARITY_LEARNER, "circuits": theorems.CIRCUIT_LEARNER}
    formula = by_class.get(name, theorems.SPARSE_LEARNER if has_way else theorems.CUBE_LEARNER)
    constants = filter(formula.has, theorems.HIDDEN)
    named = {hidden: Symbol(f"C{i}", positive=True) for i, hidden in enumerate(constants, start=1)}
    return formula.xreplace({**named, columns: bits})


def _ptf(literals: int, has_way: bool, learner: str) -> Source:
    bits = literals * columns
    formula, most_terms = sample_bounds.LISTED_EXAMPLES, float(MAX_MONOMIALS)
    if learner == "explicit":
        degree = degrees.SPARSE_DEGREE if has_way else degrees.CUBE_DEGREE
        degree = degree.xreplace({degrees.way: way, columns: bits})
        # N monomials of this degree give at most (e·|Q|)^N halfspaces.
        count = Mul(Pow(bits + 1, ceiling(degree, evaluate=False)), 1 + log(f.query_count))
        choices = Min(count, f.query_count * log(2), evaluate=False)
        formula, most_terms = 8 * (choices + log(1 / f.beta)) / f.gamma, math.inf

    def exact(v: Mapping[Any, Any]) -> int:
        length, size = literals * v[columns], v[f.query_count]
        queries = Conjunctions(length, v[way] if has_way else length)
        goal = Fraction(v[f.gamma]), Fraction(v[f.beta])
        terms = ball(length, sample_bounds.sufficient_degree(queries, v[f.rows]))
        return sample_bounds.ptf_examples(terms, size, *goal, most_terms)

    needs = (columns, f.query_count, f.rows, f.gamma, f.beta)
    return Source(formula, exact, (*needs, way) if has_way else needs)

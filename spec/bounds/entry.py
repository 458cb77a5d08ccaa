"""`bounds`: read the arguments as formulas, and derive."""

import numbers
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

import sympy

from spec import formulas as f
from spec.bounds import symbols
from spec.bounds.derivation import Request, derive, parameters
from spec.bounds.inverse import epsilon_step, least_step
from spec.bounds.parser import read_formula
from spec.bounds.query_classes import Family, family, maker, own_family
from spec.bounds.result import Bounds, Given
from spec.bounds.scope import Scope, Source, evaluating, require_legal
from spec.errors import InputError
from spec.exact import whole
from spec.own_objects import own_class, own_learner, takes_columns
from spec.protocols import Access, Learner
from spec.queries import QueryClass
from spec.sharp.formulas import delta as delta_symbol

Own = QueryClass | Callable[..., QueryClass]
"""A class of queries, or a type or function that makes one, perhaps from `columns`."""


def bounds(
    *,
    alpha: Given = None,
    beta: Given = None,
    gamma: Given = None,
    epsilon: Given = None,
    delta: Given = 0,
    queries: Given | Own = None,
    base_samples: Given | Callable[[int, Fraction, Fraction], int] = None,
    access: str | None = None,
    constants: str = "paper",
    query_class: str | Own | None = None,
    columns: Given = None,
    way: Given = None,
    depth: Given = None,
    learner: str | Learner | type[Learner] | None = None,
    rows: Given = None,
) -> Bounds:
    """The parameters of Theorem 3.9, or with sampling `access` of Theorem 4.10.

    Each value is a number, the text of a formula or a SymPy expression, and one that is left out
    stays symbolic. Counts are rounded up. Bad input raises `InputError`.

    Args:
        alpha: The error of an answer, in (0, 1].
        beta: The chance that the run fails, in (0, 1).
        gamma: The mass of queries that may be beyond `alpha`, in (0, 1].
        epsilon: The privacy budget.
        delta: 0 for pure privacy, and "delta" to leave it symbolic.
        queries: The number of queries, |Q|, or a class of your own.
        base_samples: A number, or a learner's b(n, γ, β) as a formula or a function.
        access: "sampling" or "evaluation". By default the learner's, or else "evaluation".
        constants: "paper" or "sharp".
        query_class: "conjunctions", "general", "parities", "circuits" or your own.
        columns: The columns d of the class.
        way: The most columns w in a conjunction; by default all.
        depth: The depth of a circuit.
        learner: Whose bound the class uses: "implemented", "explicit", "exhaustive", "paper", or
            your own learner, which has `sample_bound`.
        rows: The rows there are. The one of α, β, γ and ε that is left out is solved for.
    """
    if constants not in ("paper", "sharp"):
        raise InputError(f"There are no constants called {constants!r}. Choose paper or sharp.")
    if access not in (None, *Access):
        raise InputError(f"There is no access called {access!r}. Choose sampling or evaluation.")
    if not (queries is None or isinstance(queries, str | numbers.Number | sympy.Basic)):
        query_class, queries = cast(Own, queries), None
    is_own = not isinstance(query_class, str | None)
    if is_own and way is not None:
        raise InputError("Only conjunctions have a way. Leave out --way.")
    if is_own and not takes_columns(query_class):
        query_class = own_class(query_class, None if columns is None else whole(columns, "columns"))
        columns = query_class.columns
    arguments: dict[str, Any] = {"columns": columns, "way": way, "depth": depth, "queries": queries}
    arguments |= {"alpha": alpha, "gamma": gamma, "beta": beta, "delta": delta, "epsilon": epsilon}
    given = _formulas(arguments)
    pure = delta_symbol in given and given[delta_symbol].is_zero is True
    if pure:
        del given[delta_symbol]
    size, base, usual = Source(f.query_count), Source(f.b_base), Access.EVALUATION
    kind, caption = "", {}
    if any(part is not None for part in (query_class, way, learner)) or (
        columns is not None and None in (queries, base_samples)
    ):
        chosen = _family(query_class or "conjunctions", learner or "implemented", way)
        size, base, usual = chosen.size, chosen.base_samples, chosen.access
        kind = "own" if is_own else str(query_class or "conjunctions")
        caption = {"class": query_class or kind, "learner": learner or "implemented"}
    if queries is not None:
        size, kind = Source(given.pop(f.query_count)), ""
        caption.pop("class", None)
    if base_samples is not None:
        base, usual = _learner_bound(base_samples), Access.EVALUATION
        caption["learner"] = f"b = {_name(base_samples) if base.exact else base_samples}"
    request = Request(
        given=given,
        queries=size,
        base_samples=base,
        access=Access(access or usual),
        constants=constants,
        pure=pure,
        kind=kind,
        caption=", ".join(f"{key}: {_name(value)}" for key, value in caption.items()),
    )
    return Bounds(request, *derive(request)) if rows is None else _solved(request, rows)


def _name(given: object) -> str:
    return given if isinstance(given, str) else getattr(given, "__name__", type(given).__name__)


def _family(queries: Any, learner: Any, way: Given) -> Family:
    if isinstance(queries, str) and isinstance(learner, str):
        return family(queries, learner, has_way=way is not None)
    if learner in ("paper", "explicit"):
        raise InputError(f"The learner {learner!r} is for the paper's classes. Give your own.")
    learner = learner if isinstance(learner, str) else own_learner(learner)
    if not isinstance(queries, str):
        return own_family(queries, learner)
    size = family(queries, "implemented", has_way=way is not None).size
    made = maker(queries, None if way is None else whole(str(way), "way"))
    return replace(own_family(made, learner), size=size)


def _formulas(arguments: dict[str, Given]) -> dict[Any, Any]:
    """Each may name its own symbol, and the parameters that are worked out before it."""
    order = list(symbols.OPTION_NAMES)
    return {
        symbol: read_formula(arguments[name], name, order[: order.index(symbol) + 1])
        for symbol, name in symbols.OPTION_NAMES.items()
        if arguments[name] is not None
    }


def _learner_bound(given: Any) -> Source:
    if not callable(given) or hasattr(given, "free_symbols"):
        allowed = set(symbols.PARAMETERS.values()) - {f.alpha, f.epsilon, delta_symbol}
        return Source(read_formula(given, "base_samples", allowed))
    needs = (f.rows, f.gamma, f.beta)
    return Source(None, lambda v: whole(given(*(v[x] for x in needs)), "base_samples"), needs)


def _solved(request: Request, rows: Given) -> Bounds:
    missing = [x for x in (f.alpha, f.epsilon) if x not in request.given]
    missing = missing or [x for x in (f.gamma, f.beta) if x not in request.given]
    if len(missing) != 1:
        raise InputError(
            "The rows are solved for alpha, beta, gamma or epsilon. Leave out just one of them."
        )
    [unknown] = missing
    with evaluating("rows"):
        size = parameters(request).evaluate(read_formula(rows, "rows"), whole=True)
    size = require_legal(f.rows, size, "rows")
    if found := least_step(request, unknown, size):
        request = request.at(unknown, found.value)
        scope, steps = derive(request)
        return Bounds(request, scope, [found, *steps])
    if unknown is not f.epsilon:
        raise InputError(
            f"{str(unknown).capitalize()} also sets the learner's task, so it is solved for only "
            "in numbers. Give a number for every other parameter."
        )
    scope, steps = derive(request)
    solved = epsilon_step(scope, steps[-2].formula, size)
    return Bounds(request, Scope(scope.values | {f.rows: size}), [*steps, solved])

"""The rows as Õ(·): without constants, and without logarithms of what stands there anyway.

It is an upper bound for ε ≤ 1. A logarithm is read as at least 1, as is usual in such a form.
"""

from collections.abc import Mapping
from itertools import product
from typing import Any

from sympy import Add, Max, Min, Mul, S, ceiling, log

from spec import formulas as f
from spec.bounds.scope import Scope
from spec.bounds.symbols import SHARES
from spec.sharp import formulas as sharp

_SMALL = (*SHARES, f.epsilon)
# Each of these is a difference, whose order cannot be read off its terms.
_ORDERS = {sharp.noise_bound: f.alpha, sharp.rho: f.epsilon**2 / log(1 / sharp.delta)}


def soft_order(parts: Mapping[Any, Any], numbers: Scope) -> Any:
    """The order of the rows, from the formula of each named part and of the rows themselves."""
    known = {**parts, **{x: numbers.filled(order) for x, order in _ORDERS.items() if x in parts}}
    terms = _terms(f.min_rows, S.One, known)
    grown = [(x, p) for term in terms for x, p in term.as_powers_dict().items() if _grows(x, p)]
    hidden = {log(_large(x)) for x, _ in grown} | {p for _, p in grown if p.is_Symbol}
    split = [_split(term, hidden) for term in terms]
    mains = {main for main, _ in split}
    total = S.Zero
    for main in (x for x in mains if not any(_is_large(y / x) for y in mains - {x})):
        # It stands for the terms below it too, so it takes the highest power of their logarithms.
        below = [logs for other, logs in split if other == main or _is_large(main / other)]
        powers = {x: max(logs.get(x, 0) for logs in below) for logs in below for x in logs}
        total += main * Mul(*map(pow, powers, powers.values()))
    return total


def _split(term: Any, hidden: set[Any]) -> tuple[Any, dict[Any, Any]]:
    """A product without its hidden factors, as its main part and the powers of its logarithms."""
    powers = {x: p for x, p in term.as_powers_dict().items() if not (x in hidden and p.is_number)}
    logs = {x: p for x, p in powers.items() if isinstance(x, log) and p.is_number}
    return Mul(*(x**p for x, p in powers.items() if x not in logs)), logs


def _terms(formula: Any, power: Any, known: Mapping[Any, Any]) -> set[Any]:
    """Products whose sum is at least a constant times formula^power."""

    def inner(part: Any, exponent: Any = power) -> set[Any]:
        return _terms(part, exponent, known)

    if formula.is_number or (formula.is_Symbol and formula.name.startswith("C")):
        return {S.One}
    if known.get(formula, formula) != formula:
        return inner(known[formula])
    if formula.is_Mul:
        return {Mul(*factors) for factors in product(*map(inner, formula.args))}
    if formula.is_Pow and formula.exp.is_Rational:
        return inner(formula.base, power * formula.exp)
    if isinstance(formula, ceiling):
        return inner(formula.args[0]) | ({S.One} if power > 0 else set())
    if power > 0 and isinstance(formula, Add | Max):
        return set().union(*map(inner, formula.args))
    if power > 0 and isinstance(formula, Min):
        # Any argument is a bound. The plain one is the cap from |Q|, which says least.
        return inner(max(formula.args, key=lambda x: (x.has(f.b_iter), x.count_ops())))
    if power > 0 and isinstance(formula, log):
        logs = {S.One}
        for term in inner(formula.args[0], S.One):
            for base, exponent in term.as_powers_dict().items():
                sizes = {S.One if base.is_number else log(_large(base))}
                if base.is_Add:
                    sizes = inner(log(base), S.One) if _grows(base, exponent) else {abs(log(base))}
                logs |= {size * factor for size in sizes for factor in inner(exponent, S.One)}
        return {each**power for each in logs}
    return {formula**power}


def _large(base: Any) -> Any:
    return 1 / base if base in _SMALL else base


def _grows(base: Any, power: Any) -> bool:
    """Whether base^power is at least 1. An exponent such as √(ln n') is taken as positive."""
    if base in _SMALL:
        return bool(power.is_negative)
    is_count = base.is_integer and base.is_positive
    is_positive = not any(part.could_extract_minus_sign() for part in Add.make_args(power))
    return bool((is_count or isinstance(base, log)) and is_positive)


def _is_large(term: Any) -> bool:
    return all(map(_grows, *zip(*term.as_powers_dict().items(), strict=True)))

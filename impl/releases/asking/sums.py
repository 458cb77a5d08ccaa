"""A conjunction of conditions as a signed sum of the release's own answers.

`pet=cat|dog` is `pet=cat` plus `pet=dog`, or everything less the other pets. `a & !b` is `a` less
`a & b`. Each answer that is added may be off by alpha, so the form with the fewest is taken.
"""

import itertools
from collections.abc import Iterator, Sequence
from math import prod

from impl.queries.conditions import Condition, Conditions

Conjunction = Sequence[Condition]


def term_count(query: Conjunction, signed: bool) -> int:
    """How many certified answers the sum has. With `signed`, those may hold negations."""
    count = prod(_factor(condition, signed) for condition in query)
    # One term may be the empty conjunction, which is exactly 1.
    return count - all(c.negated and not (signed and c.indicators) for c in query)


def _factor(condition: Condition, signed: bool) -> int:
    """Neither a nor b is everything less `a` and `b`; or, with `signed`, `!a` less `b`."""
    listed = len(condition.indicators)
    return max(listed, condition.negated) if signed else listed + condition.negated


def shortest(query: Conjunction, language: Conditions, signed: bool) -> Conjunction:
    """The form with the fewest terms. A query of plain literals is summed as it stands."""
    if all(condition.is_literal for condition in query):
        return query
    pairs = [(condition, language.turned(condition)) for condition in query]
    by_column = [min(pair, key=lambda c: _factor(c, signed)) for pair in pairs]
    negated = [max(pair, key=lambda c: c.negated) for pair in pairs]
    return min(by_column, negated, key=lambda form: term_count(form, signed))


def expansion(query: Conjunction, shift: int | None) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each term's sign and indicators. If negations are stored, that of i is `shift` + i."""
    required = [c.indicators for c in query if not c.negated]
    excluded: list[tuple[tuple[int, ...], tuple[int, ...]]] = []  # What stays, and what goes.
    for indicators in (c.indicators for c in query if c.negated and c.indicators):
        if shift is None:
            excluded.append(((), indicators))
        elif len(indicators) == 1:
            required.append((shift + indicators[0],))
        else:
            excluded.append(((shift + indicators[0],), indicators[1:]))
    for size in range(len(excluded) + 1):
        for taken in itertools.combinations(range(len(excluded)), size):
            kept = [i for at, (stays, _) in enumerate(excluded) if at not in taken for i in stays]
            for picked in itertools.product(*required, *(excluded[at][1] for at in taken)):
                yield (-1) ** size, tuple(sorted([*kept, *picked]))

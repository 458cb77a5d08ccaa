"""From a column's rule as a schema file writes it to the `Rule` that reads its cells."""

import json
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal

from pydantic import ValidationError

from impl.queries.domain import MAX_WIDTH
from impl.tables.bins import bin_labels, bins_of
from impl.tables.rules import USUAL_MISSING, Bins, Categories, Rule, YesNo
from impl.text import dates, durations, json_input, spelling
from spec.errors import InputError


class _Column(json_input.Strict):
    comment: str = ""
    categories: Any = None
    bins: list[Any] | None = None
    labels: list[Any] | None = None
    decimal_mark: Literal[".", ","] | None = None
    unit: durations.Unit | None = None
    date_order: dates.Order | None = None
    missing: Any = None
    missing_values: Any = None
    other: Any = None


def validated(model: type[Any], content: Any) -> Any:
    """`content` as a `model`, or the first fault with its remedy."""
    for key in content.keys() - model.model_fields.keys():
        hint = spelling.suggestion(key, model.model_fields)
        raise InputError(f"The key {spelling.shown(key)} is unknown. {hint}")
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise InputError(f"Correct the value {json_input.first_fault(error)}.") from None


def rule_of(name: str, declared: Any) -> Rule | None:
    """None for a column to ignore."""
    if declared == "ignore":
        return None
    if declared == "yes/no":
        return Rule()
    try:
        column = declared if isinstance(declared, dict) else {"categories": declared or []}
        return _rule(validated(_Column, column))
    except InputError as error:
        raise InputError(f"Column {spelling.shown(name)}: {error}") from None


def _rule(column: _Column) -> Rule:
    for key in ("labels", "decimal_mark", "unit", "date_order"):
        if column.bins is None and getattr(column, key):
            raise InputError(f'The key "{key}" must go with "bins". Add those, or remove it.')
    if column.missing is None and column.missing_values is not None:
        raise InputError('It lists "missing_values". Say what they mean with "missing".')
    marks = _marks(column.missing_values)
    extras = [None if label is None else _text(label) for label in (column.missing, column.other)]
    reader: YesNo | Categories | Bins
    if column.bins is not None:
        reader = bins_of(column.bins, column.decimal_mark, column.unit, column.date_order)
        levels = list(bin_labels(reader) if column.labels is None else texts_of(column.labels))
        if len(levels) != len(reader.edges) - 1:
            raise InputError(f"It has {len(reader.edges) - 1} bins. Give one label for each.")
        if column.categories is not None:
            reader = replace(reader, apart=_apart(column.categories, reader))
            levels = _excepting(levels, reader) + list(map(str, reader.apart))
    elif column.categories is not None:
        levels, reader = _categories(column.categories)
    else:
        reader, levels = YesNo(), ["no", "yes"]
        truths = [None if label is None else spelling.truth(label) for label in extras]
        extras = [x if t is None else levels[t] for x, t in zip(extras, truths, strict=True)]
    levels += [x for x in dict.fromkeys(extras) if x is not None and x not in levels]
    missing, other = (None if label is None else levels.index(label) for label in extras)
    is_binary = isinstance(reader, YesNo) and len(levels) == 2
    return Rule(reader, None if is_binary else tuple(map(str, levels)), missing, marks, other)


def _apart(declared: Any, bins: Bins) -> tuple[Decimal, ...]:
    are_numbers = isinstance(declared, list) and all(type(x) in (int, float) for x in declared)
    if not are_numbers or type(bins) is not Bins:
        raise InputError(
            'Beside "bins" of numbers, "categories" lists numbers that are kept apart, such as '
            "[-1, 999]. Write them so, or keep one of the two keys."
        )
    return tuple(Decimal(str(number)) for number in declared)


def _excepting(labels: list[str], bins: Bins) -> list[str]:
    """Each label with the values that its bin would hold, but for their being kept apart."""
    inside = ([str(x) for x in bins.apart if low <= x < high] for low, high in pairwise(bins.edges))
    return [
        f"{label} except {' and '.join(own)}" if own else label
        for label, own in zip(labels, inside, strict=True)
    ]


def _marks(declared: Any) -> tuple[str, ...]:
    match declared:
        case None:
            return USUAL_MISSING
        case list():
            return texts_of(declared)
        case {"add": list(more), **rest} if not rest:
            return USUAL_MISSING + texts_of(more)
    raise InputError(
        'Give "missing_values" a list in place of the usual spellings, or {"add": [...]} for more.'
    )


def _categories(declared: Any) -> tuple[list[str], Categories]:
    if type(declared) is int:
        if not 1 <= declared <= MAX_WIDTH:
            raise InputError(f"It has {declared:,} codes. Declare from 1 to {MAX_WIDTH:,}.")
        declared = list(range(declared))
    if isinstance(declared, list):
        groups = [(_text(value), texts_of(value)) for value in declared]
    elif isinstance(declared, dict):
        groups = [(_text(label), texts_of(values)) for label, values in declared.items()]
    else:
        raise InputError(
            f'{spelling.shown(str(declared))} is not a rule. Write "yes/no", "ignore", a list of '
            'categories, a number of codes, or an object with "categories" or "bins".'
        )
    spellings: dict[str, int] = {}
    for code, (_, values) in enumerate(groups):
        for value in values:
            if spellings.setdefault(value, code) != code:
                raise InputError(f"It lists {spelling.shown(value)} twice. Remove one.")
    return [label for label, _ in groups], Categories(spellings)


def _text(value: Any) -> str:
    if value is None or isinstance(value, list | dict):
        raise InputError(f"{json.dumps(value)[:60]} is not a value. Write text or a number.")
    if isinstance(value, str | bool):
        return spelling.tidy(value) if isinstance(value, str) else json.dumps(value)
    return spelling.Number(value)


def texts_of(values: Any) -> tuple[str, ...]:
    """A declared value, or a list of them, as the cells that they match."""
    return tuple(map(_text, values if isinstance(values, list) else [values]))

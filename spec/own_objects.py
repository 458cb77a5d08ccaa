"""A user's class of queries or learner, held to its Protocol before anything uses it."""

import inspect
from typing import Any

from spec.errors import InputError
from spec.protocols import Access, Learner
from spec.queries import QueryClass


def takes_columns(given: Any) -> bool:
    """Whether `given` makes a class for any number of `columns`."""
    return _is_maker(given) and "columns" in inspect.signature(given).parameters


def _is_maker(given: Any) -> bool:
    return isinstance(given, type) or (callable(given) and not hasattr(given, "holds"))


def own_class(given: Any, columns: int | None) -> QueryClass:
    """A user's class, or what their type or function makes, checked without listing it."""
    form = (
        "A class of queries has the integers `columns`, `bits` and `size`, `__iter__` and `holds`."
    )
    try:
        arguments = {"columns": columns} if columns and takes_columns(given) else {}
        made: QueryClass = given(**arguments) if _is_maker(given) else given
        counts, _ = (made.columns, made.bits, made.size), (made.holds, made.__iter__)
    except Exception as error:
        raise InputError(f"The class of queries cannot be used: {error!r}. {form}") from error
    if any(type(x) is not int or x < 1 for x in counts) or (made.size - 1) >> made.bits:
        raise InputError(f"{form} Make each a Python int of at least 1, and size at most 2^bits.")
    if columns not in (None, made.columns):
        raise InputError(
            f"The class reads rows of {made.columns} columns, and there are {columns} (a category "
            "counts as one). Choose the columns with a schema, or change the class."
        )
    return made


def own_learner(given: Any) -> Learner:
    """A user's learner, or a new one of their type."""
    form = "Give it learn(task, oracle, rng), and an `access` that is 'sampling' or 'evaluation'."
    try:
        made: Learner = given() if isinstance(given, type) else given
    except Exception as error:
        raise InputError(f"The learner cannot be made: {error!r}. Give an instance.") from error
    if not callable(getattr(made, "learn", None)) or getattr(made, "access", "") not in [*Access]:
        raise InputError(f"A {type(made).__name__} is no learner. {form}")
    return made

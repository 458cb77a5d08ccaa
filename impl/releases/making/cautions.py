"""What is refused, or said to the logger `privlearn.release`, before anything is spent."""

import logging
from fractions import Fraction
from typing import Any

from impl.intake.tables import is_draft, read_table
from impl.methods import catalogue
from impl.releases.making.request import Request
from impl.releases.terms import Privacy, decimal_text
from spec.errors import InputError

_CONSTANT_MEAN = 0.002  # On a sparse table, one constant answer can have so small a mean error.
_OF_LITTLE_USE = 0.2

_NO_ROWS = (
    "The method %r stores answers and no model, so the release will not be able to draw "
    "synthetic rows. The default method can."
)

_log = logging.getLogger("privlearn.release")


def refuse_draft(draft: bool, *, allowed: bool) -> None:
    """A draft's categories are values of the rows, however rare, and would be published."""
    if draft and not allowed:
        raise InputError(
            "The schema is a draft: its categories and bins were read from the rows, so what is "
            "made with it is not private. Find a schema privately with `privlearn schema --epsilon "
            'E --delta D`, or declare them from public knowledge and then remove "draft". For a '
            "result that is marked NOT PRIVATE, give --allow-draft (allow_draft=True in Python)."
        )


def read_settled(table: Any, schema: Any, allow_draft: bool, **how: Any) -> Any:
    """`read_table`, but a draft is refused, and if possible before a large table is read."""
    refuse_draft(is_draft(schema), allowed=allow_draft)
    read = read_table(table, schema, **how)
    refuse_draft(read.domain.draft, allowed=allow_draft)
    return read


def require_small_delta(privacy: Privacy, size: int) -> None:
    """At a delta of 1/size, publishing one row at random would count as private."""
    delta = privacy.total[1]
    if delta * size < 1:
        return
    stated = f"delta is {decimal_text(delta, up=True)}"
    remedy = f"Give a delta of 0, or one such as {usual_delta(size)}"
    if privacy.schema_cost is not None:
        stated += " with that of the schema"
        if privacy.schema_cost[1] >= Fraction(1, size):
            remedy += ", and find the schema again with such a delta"
    raise InputError(
        f"The table has {size:,} {privacy.unit}, and {stated}. It must be far below "
        f"1/{privacy.unit}, or it would allow some to be published outright. {remedy}."
    )


def usual_delta(size: int) -> str:
    """1e-9, or less where that is not below a hundredth of 1/size."""
    return f"1e-{max(9, len(str(size)) + 2)}"


def warn_of(expected: catalogue.Forecast, *, is_named: bool) -> None:
    """Say if a method will draw no rows, or may do worse than one constant answer."""
    is_model = expected.method in catalogue.MODELS
    if not is_model:
        _log.warning(_NO_ROWS, expected.method)
    if expected.worst >= _OF_LITTLE_USE or (not is_model and expected.typical > _CONSTANT_MEAN):
        _log.warning(
            "Expect errors of about %.2g, and up to %.2g, which may be worse than one constant "
            "answer to every query. %s would help.",
            expected.typical,
            expected.worst,
            "The default method" if is_named else "More rows, fewer columns or a larger budget",
        )


def warn_of_reduction(request: Request) -> None:
    """The same for the paper's reduction, where the default method could be run instead."""
    if request.queries != "conjunctions":
        return
    if request.method == "boosted" or request.learner != "mixture" or request.plan == "theorem":
        _log.warning(_NO_ROWS, request.method)
    if request.plan != "theorem":
        _log.warning(
            "The paper's reduction resolves answers only to its thresholds, which may be worse "
            "than one constant answer to every query. The default method errs far less."
        )

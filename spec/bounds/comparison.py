"""The reduction beside its rivals: at one size of the class, and as the class grows."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from spec import formulas as f
from spec.bounds import quantities
from spec.bounds.bisection import least_decimal
from spec.bounds.derivation import Request, derive
from spec.bounds.digits import brief
from spec.bounds.rivals import Alternative, alternatives
from spec.bounds.scope import Scope, TooLargeError
from spec.bounds.symbols import columns, is_number
from spec.errors import InputError

REAL_ROWS = 10**10
"""The rows of the largest real table. A row is a person, and there are fewer people than this."""

_MOST = {"columns": 10**6, "queries": 10**1024, "1/α": 1000}
_OWN_COLUMNS = 64
_POINTS = 12


@dataclass(frozen=True, repr=False)
class Standing:
    """The `reduction` and its `alternatives` for one goal, and why any are `left_out`."""

    reduction: Alternative
    alternatives: list[Alternative]
    left_out: list[str]

    @classmethod
    def at(cls, request: Request, scope: Scope) -> "Standing":
        """From the values that were derived for the request."""
        time = f"n·b_total and k runs of the learner, with the {request.constants} constants"
        ours = Alternative("reduction", scope.values[f.min_rows], time, "theorem-3.9")
        return cls(ours, *alternatives(request, scope))

    @property
    def verdict(self) -> str:
        """To whom the reduction loses, in rows."""
        ours, rivals = self.reduction.min_rows, self.alternatives
        if not all(is_number(each.min_rows) for each in (self.reduction, *rivals)):
            return "Give every parameter a number to see which needs the fewest rows."
        better = ", ".join(rival.name for rival in rivals if rival.min_rows < ours)
        if better:
            return f"The reduction loses on rows to: {better}."
        return "None of these needs fewer rows than the reduction."

    def __repr__(self) -> str:
        lines = [f"{'algorithm':30} {'rows':>31}  order of running time"]
        for name, rows, time, _ in (self.reduction, *self.alternatives):
            shown = brief(rows) if is_number(rows) else "a formula"
            lines.append(f"{name:30} {shown:>31}  {time}")
        return "\n".join([*lines, *self.left_out, self.verdict])


@dataclass(frozen=True)
class Point:
    """The rows that each algorithm needs at one place on the axis, by its name."""

    size: int
    rows: dict[str, int]


@dataclass(frozen=True)
class Comparison:
    """All needs along one `axis`, with the `setting` held fixed.

    `crossover` is a size at which the reduction needs fewer rows than independent noise and just
    below which it does not, found to four digits; or None if it won at no size that was tried.
    """

    axis: str
    setting: str
    points: tuple[Point, ...]
    crossover: Point | None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.axis == "1/α":
            return "The class has one size, so the figure varies α."
        if self.crossover is None:
            return (
                "The reduction needs no fewer rows than independent noise at any size tried, up "
                f"to {brief(self.points[-1].size)} {self.axis}."
            )
        needs = self.crossover.rows
        rows, best = needs["reduction"], min(needs, key=needs.__getitem__)
        text = (
            f"The reduction starts to win at {brief(self.crossover.size)} {self.axis}, where it "
            f"needs {brief(rows)} rows. That is against independent noise"
        )
        if rows > REAL_ROWS:
            text += ", and beyond any real table: there are fewer than 10^10 people"
        if best != "reduction":
            text += f". It still loses there to: {best}, with {brief(needs[best])} rows"
        return f"{text}."


def comparison(request: Request, *, curve: bool) -> Comparison:
    """Vary the columns if |Q| follows from them, α for one fixed class, and otherwise |Q| itself.

    With `curve`, more points are worked out than the search needs, to draw the lines.
    """
    axis, symbol = "queries", f.query_count
    if columns in request.queries.depends_on:
        axis, symbol = "columns", columns
    elif request.kind == "own" and request.queries.exact:
        axis, symbol = "1/α", f.alpha
    most, points = _MOST[axis], {}
    given = int(request.given[columns]) if request.given.get(columns, columns).is_Integer else 0
    if request.kind == "own" and axis == "columns":
        most = given or _OWN_COLUMNS  # A user's class may list its queries as it is made.

    @cache
    def wins(size: int) -> bool:
        there = request.at(symbol, Fraction(1, size) if symbol is f.alpha else size)
        try:
            scope = derive(there)[0]
        except InputError as error:
            # A user's class need not exist at every size.
            if isinstance(error, TooLargeError) or (request.kind == "own" and size < most):
                return False
            raise
        needs = scope.values[f.min_rows], scope.values[quantities.independent_rows]
        if not all(map(is_number, needs)):
            names = sorted({str(x) for need in needs for x in getattr(need, "free_symbols", ())})
            raise InputError(
                f"The comparison needs numbers, and lacks one for {', '.join(names)}. Give each a "
                "value, or give a sample bound without unknown constants."
            )
        rivals = {rival.name: rival.min_rows for rival in alternatives(there, scope)[0]}
        points[size] = Point(size, {"reduction": needs[0], **rivals})
        return bool(needs[0] < needs[1]) and symbol is not f.alpha

    found = least_decimal(lambda x: wins(min(most, math.ceil(x))), 0, len(str(most - 1)))
    if not points:
        raise TooLargeError("The bound is too large to compare at any size. Check its formula.")
    crossover = None if found is None else points[min(most, math.ceil(found))]
    last = max(points) if crossover is None else crossover.size
    if curve and crossover:
        last = 4 * last if symbol is columns else max(last**3 // math.isqrt(last**3), 100)
        last = most if request.kind == "own" else max(last, given)
    for step in range(1, _POINTS * curve + 1):
        wins(min(last, _power_of_two(math.log2(last) * step / _POINTS)))
    shown = tuple(points[size] for size in sorted(points) if size <= 2 * last)
    return Comparison(axis, _setting(request, symbol), shown, crossover)


def _setting(request: Request, varied: object) -> str:
    """Every parameter that is held fixed, as a caption."""
    fixed = ((x, value) for x, value in request.given.items() if x is not varied)
    shown = [f"{x} = {brief(Fraction(v.p, v.q)) if v.is_Rational else v}" for x, v in fixed]
    shown += ["delta = 0"] * request.pure
    return f"{', '.join(shown)}\n{request.caption}; {request.constants} constants, {request.access}"


def _power_of_two(exponent: float) -> int:
    return round(Fraction(2 ** (exponent % 1)) * (1 << int(exponent)))

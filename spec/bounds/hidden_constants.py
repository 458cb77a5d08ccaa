"""Small values of a candidate's constants for which it can be proved."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import sympy

from spec.bounds.bisection import least_integer
from spec.bounds.decider.branch_and_bound import Search
from spec.bounds.decider.paths import Path, failure, paths
from spec.bounds.decider.regions import Region
from spec.bounds.symbols import PARAMETERS
from spec.expressions import rebuild
from spec.intervals import ABOVE, NO_VALUE, at_most, log_end

_WORK = 24_000
_LONGEST = 10**5  # The largest logarithm of a constant.
_STEPS = 1000


class Claim(NamedTuple):
    """For some positive values of the constants `ours`, offer ≥ need all over the region."""

    offer: Any
    need: Any
    region: Region
    ours: Sequence[Any]

    @property
    def theirs(self) -> list[Any]:
        """The constants of the need, on which ours may depend."""
        return [x for x in self.region.box if x not in PARAMETERS.values()]

    def paths(self) -> Iterator[Path]:
        return paths(self.region, still=self.theirs if self.ours else ())


def prove(claim: Claim, ways: Sequence[Path]) -> tuple[dict[Any, Any] | None, Search]:
    """Values at which the claim is proved, or None; and the search, with what it has seen.

    A constant that multiplies the whole offer is read off the bound on the ratio. The others share
    one value, which is searched for.
    """
    offer, need, region, ours = claim
    search = Search(need, _WORK)
    if not ours:
        with suppress(*NO_VALUE):
            if (offer / need).is_number and at_most(1, offer / need, {}):
                return {}, search
        return {} if search.bound(offer, region, 0) <= 0 else None, search
    factor = next((x for x in ours if not (offer / x).has(x)), None)
    size = sympy.S.One
    if claim.theirs and any(failure(offer, need, x) for x in islice(paths(region), 16)):
        size = sympy.Mul(*(1 + x for x in claim.theirs))

    def values(step: int) -> dict[Any, Any]:
        value = (1, 2, 5)[step % 3] * sympy.S(10) ** (step // 3)
        lead = sympy.S.One if size == 1 else sympy.Pow(2, value * size**2, evaluate=False)
        return {x: lead if x == factor else value * size for x in ours}

    step: int | None = 0
    most: Any = math.inf
    if size != 1 or ours != [factor]:
        step, most = _least(claim, ways, search, values, factor)
    if step is None:
        return None, search
    found = values(step)
    if factor is not None:
        search.work = max(search.work, _WORK // 6)
        most = min(most, search.bound(rebuild(offer, found), region, None))
        if most > _LONGEST:
            return None, search
        plain = most == -math.inf or (most < 0 and size != 1)
        found[factor] *= 1 if plain else _rounded_up(max(most, -_LONGEST))
    return found, search


def _least(
    claim: Claim, ways: Sequence[Path], search: Search, values: Any, factor: Any
) -> tuple[int | None, Any]:
    """The least step of 1, 2, 5, 10, ... that was proved, and its bound on the ratio."""
    proved: dict[int, Any] = {}

    def offer(step: int) -> Any:
        kept: Mapping[Any, Any] = {x: v * x if x == factor else v for x, v in values(step).items()}
        return rebuild(claim.offer, kept)

    def stands(step: int) -> bool:
        with suppress(OverflowError):
            return not any(failure(offer(step), claim.need, path) for path in ways[:12])
        return True

    def is_proved(step: int) -> bool:
        trial = Search(claim.need, allowed := min(search.work, _WORK // 2))
        goal = 0 if factor is None else 1e100
        with suppress(OverflowError):
            most = trial.bound(rebuild(claim.offer, values(step)), claim.region, goal)
            if most <= goal:
                proved[step] = most
        search.work -= allowed - trial.work
        search.work = min(search.work, _WORK // 4) if proved else search.work
        search.seen = max(search.seen, min(trial.seen, -1e100))
        return step in proved

    start = least_integer(stands, -19 if factor is None and stands(0) else -1, _STEPS, 1)
    step = None if start is None else least_integer(is_proved, start - 1, _STEPS, 3)
    return step, proved.get(step or 0)


def _rounded_up(logarithm: Any) -> Any:
    """A number of two digits whose logarithm is at least this."""
    unit = Fraction(10) ** (math.floor(logarithm / math.log(10)) - 1)
    digits = next(n for n in range(10, 999) if -log_end(1 / (n * unit), ABOVE) >= logarithm)
    return sympy.Rational(digits * unit)

"""The privacy budget of a release, in exact numbers.

With delta = 0 the budget is epsilon, and the epsilons of the steps add up. With delta > 0
(Remark 3.10) it is the rho of zero-concentrated privacy (zCDP) that implies (epsilon, delta), and
the rhos add up. Steps take rational shares, so nothing is lost in splitting; where a square root
or a logarithm is needed, it is rounded towards more noise.
"""

import decimal
import functools
import math
import threading
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from spec.errors import InputError
from spec.exact import Number, positive, proportion, whole
from spec.protocols import NoiseSource

_KEPT_BITS = 48
_LOG_DIGITS = 60


@dataclass(frozen=True)
class Allowance:
    """What one step may spend: `epsilon` of pure privacy or `rho` of zCDP, never both.

    It is a value and keeps no record: the kernel, which alone has counts to pass to `perturb`,
    charges an `Account` first. Methods use an allowance only to plan.
    """

    epsilon: Fraction | None = None
    rho: Fraction | None = None

    def __post_init__(self) -> None:
        if (self.epsilon is None) == (self.rho is None):
            raise InputError("An allowance is in epsilon or in rho. Give exactly one of them.")
        name = "epsilon" if self.is_pure else "rho"
        object.__setattr__(self, name, positive(getattr(self, name), name))

    @property
    def is_pure(self) -> bool:
        """Whether this is pure differential privacy."""
        return self.rho is None

    @property
    def amount(self) -> Fraction:
        """The epsilon or the rho, whichever this allowance is in."""
        amount = self.epsilon if self.rho is None else self.rho
        assert amount is not None
        return amount

    def split(self, share: Number) -> "Allowance":
        """This share, in (0, 1], of the allowance."""
        if (share := proportion(share, "share")) == 1:
            return self
        amount = self.amount * share
        return Allowance(epsilon=amount) if self.is_pure else Allowance(rho=amount)

    def perturb(self, noise: NoiseSource, counts: Any, *, l1: int, l2_squared: int) -> list[int]:
        """Noisy counts: discrete Laplace if pure, discrete Gaussian otherwise.

        Replacing one row must change the counts by at most `l1` in sum of absolute values, and
        by at most `l2_squared` in sum of squares.
        """
        spread = self._spread(l1, l2_squared)
        if self.is_pure:
            return noise.laplace(counts, sensitivity=int(l1), scale=spread)
        return noise.gaussian(counts, sensitivity_squared=int(l2_squared), variance=spread)

    def deviation(self, *, l1: int, l2_squared: int) -> float:
        """For planning: the standard deviation of `perturb`'s noise, were it real-valued.

        The discrete noise has a little less, and much less when this is under one count.
        """
        spread = self._spread(l1, l2_squared)
        variance = 2 * spread**2 if self.is_pure else spread
        return float(_root_below(variance)) if variance < 2**2046 else math.inf

    def choose(
        self, noise: NoiseSource, scores: Any, *, sensitivity: int, draws: int = 1
    ) -> list[int]:
        """Independent indices that favour high scores, by the exponential mechanism.

        Replacing one row must move each score by at most `sensitivity`.
        """
        scale = self.choice_scale(sensitivity=sensitivity, draws=draws)
        return noise.select(scores, sensitivity=int(sensitivity), scale=scale, draws=int(draws))

    def choice_scale(self, *, sensitivity: int, draws: int = 1) -> Fraction:
        """The scale at which `choose` draws: the lead in score that is worth a factor e.

        One draw's privacy loss lies in an interval of length r = 2 sensitivity / scale. That is
        r-DP and, by Hoeffding's lemma, (r^2 / 8)-zCDP: a quarter of what r-DP alone implies.
        """
        each = self.amount / whole(draws, "draws")
        loss_range = each if self.is_pure else _root_below(8 * each)
        return 2 * whole(sensitivity, "sensitivity") / loss_range

    def choice_share(self, *, sensitivity: int, scale: Fraction, draws: int = 1) -> Fraction:
        """The share of this allowance with which `choose` draws at exactly this scale.

        It is above 1 when the allowance is too small.
        """
        loss_range = 2 * whole(sensitivity, "sensitivity") / positive(scale, "scale")
        each = loss_range if self.is_pure else loss_range**2 / 8
        return whole(draws, "draws") * each / self.amount

    def _spread(self, l1: int, l2_squared: int) -> Fraction:
        """The Laplace scale, or the Gaussian variance, that spends exactly this allowance."""
        l1, l2_squared = whole(l1, "l1"), whole(l2_squared, "l2_squared")
        return l1 / self.amount if self.is_pure else l2_squared / (2 * self.amount)


def pure(epsilon: Number) -> Allowance:
    """An allowance of pure differential privacy."""
    return Allowance(epsilon=positive(epsilon, "epsilon"))


@dataclass(frozen=True)
class Step:
    """One entry of a ledger: what was done, its share of the budget, and what that came to."""

    name: str
    share: Fraction
    allowance: Allowance


class Account:
    """Hands out shares of one allowance, and never more than the whole."""

    def __init__(self, whole: Allowance) -> None:
        self._whole = whole
        self._steps: list[Step] = []
        self._remaining = Fraction(1)
        self._lock = threading.Lock()

    @property
    def remaining(self) -> Fraction:
        """The share of the whole that has not been taken."""
        return self._remaining

    @property
    def steps(self) -> tuple[Step, ...]:
        """What has been taken, in order."""
        return tuple(self._steps)

    def preview(self, share: Number) -> Allowance:
        """What `take` would return, for planning. Nothing is charged: do not spend it."""
        return self._whole.split(share)

    def take(self, step: str, share: Number) -> Allowance:
        """Charge a share of the whole budget to the named step."""
        share = proportion(share, "share")
        with self._lock:
            if share > self._remaining:
                raise InputError(
                    f"The step {step!r} asks for {share} of the privacy budget, and only "
                    f"{self._remaining} is left. Give this or an earlier step a smaller share."
                )
            self._remaining -= share
            allowance = self.preview(share)
            self._steps.append(Step(step, share, allowance))
        return allowance

    def purely(self) -> "Account":
        """All of an unspent ledger, as its epsilon of pure privacy: the stronger promise."""
        raise InputError("A part of a budget has no epsilon of its own. Exchange the whole budget.")


class UnitAccount(Account):
    """What may be spent on each unit, where replacing a person replaces up to `units` of them.

    By group privacy, epsilon for one unit is `units` times that for a person, and rho is `units`
    squared times. Every share is charged to the account of the `person` too.
    """

    def __init__(self, person: Account, units: int) -> None:
        each = person.preview(1)
        super().__init__(each.split(Fraction(1, units if each.is_pure else units**2)))
        self._person, self._units = person, units

    def take(self, step: str, share: Number) -> Allowance:
        """Charge the share to both accounts."""
        self._person.take(step, share)
        return super().take(step, share)

    def purely(self) -> Account:
        """The same for the person's account."""
        return UnitAccount(self._person.purely(), self._units)


class Ledger(Account):
    """The account of a whole release, whose steps together are (`epsilon`, `delta`)-private.

    If `halved`, they are so even at half of that delta.
    """

    def __init__(self, epsilon: Number, delta: Number = 0, halved: bool = False) -> None:
        self.epsilon = positive(epsilon, "epsilon")
        self.delta = proportion(delta, "delta", zero=True, one=False)
        rho = self.delta and largest_rho(self.epsilon, self.delta / (2 if halved else 1))
        super().__init__(Allowance(rho=rho) if self.delta else pure(self.epsilon))

    def purely(self) -> Account:
        """Charge everything, or refuse if anything is spent."""
        self.take("do without delta", 1)
        return Ledger(self.epsilon)


@functools.lru_cache(maxsize=256)
def largest_rho(epsilon: Fraction, delta: Fraction) -> Fraction:
    """A rho, just under the largest, for which rho-zCDP is known to imply (epsilon, delta)-DP.

    By the conversion of Canonne, Kamath and Steinke (2020), any Renyi order above 1 gives a valid
    rho. The search only picks the order, so it bears on tightness and not on privacy.
    """

    def rho_at(position: Fraction) -> Fraction:
        # The order's excess over 1 runs through the powers of two, linearly between them.
        return _rho_at_order(epsilon, delta, (1 + position % 1) * Fraction(2) ** (position // 1))

    # An order above 1 / delta gives a positive rho, and where rho is positive it has one peak.
    # So stepping uphill by ever shorter strides finds that peak.
    best = Fraction(delta.denominator.bit_length())
    stride = 2 * best + epsilon.numerator.bit_length()
    while stride > Fraction(1, 2**24):
        stride /= 2
        best = max(best, best - stride, best + stride, key=rho_at)
    return _round_down(rho_at(best))


def _rho_at_order(epsilon: Fraction, delta: Fraction, excess: Fraction) -> Fraction:
    """A lower bound on the rho that the conversion allows at Renyi order 1 + excess."""
    order = 1 + excess
    overhead = log_above(1 / (delta * order)) / excess + log_above(excess / order)
    return (epsilon - overhead) / order


def log_above(value: Fraction) -> Fraction:
    """An upper bound on ln(value). `decimal` rounds ln to nearest, so one step up is safe."""
    context = decimal.Context(
        _LOG_DIGITS, decimal.ROUND_CEILING, decimal.MIN_EMIN, decimal.MAX_EMAX, traps=[]
    )
    logarithm = context.ln(context.divide(value.numerator, value.denominator))
    # ln is below value - 1 everywhere, which is the better bound very close to 1.
    return min(Fraction(context.next_plus(logarithm)) if logarithm else value - 1, value - 1)


def _round_down(value: Fraction) -> Fraction:
    unit = Fraction(2) ** (_magnitude(value) - _KEPT_BITS)
    return value // unit * unit


def _root_below(value: Fraction) -> Fraction:
    """The square root if it is rational, and otherwise a close lower bound."""
    exact = Fraction(math.isqrt(value.numerator), math.isqrt(value.denominator))
    if exact**2 == value:
        return exact
    unit = Fraction(2) ** (_magnitude(value) // 2 - _KEPT_BITS)
    return math.isqrt(value // unit**2) * unit


def _magnitude(value: Fraction) -> int:
    """log2(value), to within 1."""
    return value.numerator.bit_length() - value.denominator.bit_length()

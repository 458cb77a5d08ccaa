"""The ledger and its allowances: exact shares, and every rounding towards more noise."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from impl.kernel import accounting
from impl.kernel.accounting import Allowance, Ledger, Step, pure
from spec.errors import InputError

largest_rho = accounting.largest_rho.__wrapped__
BUDGETS = [
    (Fraction(epsilon), Fraction(delta))
    for epsilon, delta in [("1", "1e-9"), ("1/10", "1e-6"), ("8", "1e-5"), ("0.0149", "1e-12")]
]
EXTREMES = [
    (Fraction(epsilon), Fraction(delta))
    for epsilon, delta in [
        ("1e-30", "1e-9"),
        ("1e-70", "1e-100"),
        ("1e12", "1e-9"),
        ("1e12", "1/2"),
        ("1", "1e-400"),
        ("1", "0.999"),
    ]
]


class Echo:
    """A noise source that returns what it was asked."""

    def __getattr__(self, mechanism):
        return lambda values, **parameters: (mechanism, values, parameters)


def real(value):
    return mpmath.mpf(value.numerator) / value.denominator


def log_delta(rho, epsilon):
    """ln of the conversion's delta, by bisection on its derivative in the order."""
    rho, epsilon, low, high = real(rho), real(epsilon), mpmath.mpf(-300), mpmath.mpf(1000)
    for _ in range(90):
        excess = mpmath.exp((low + high) / 2)
        if (2 * excess + 1) * rho - epsilon - mpmath.log1p(1 / excess) < 0:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    order = 1 + excess
    return excess * (order * rho - epsilon - mpmath.log1p(1 / excess)) - mpmath.log(order)


@pytest.mark.parametrize("epsilon, delta", BUDGETS + EXTREMES, ids=lambda value: f"{float(value)}")
def test_rho_is_safe_and_within_a_billionth_of_the_best(epsilon, delta):
    rho = largest_rho(epsilon, delta)
    with mpmath.workdps(120):
        assert log_delta(rho, epsilon) <= mpmath.log(real(delta))
        assert log_delta(rho * (1 + Fraction(1, 10**9)), epsilon) > mpmath.log(real(delta))


@pytest.mark.parametrize("epsilon, delta", BUDGETS, ids=float)
def test_opendp_finds_the_same_guarantee_for_the_gaussian_we_ask_for(epsilon, delta):
    dp = pytest.importorskip("opendp.prelude", reason="OpenDP is an optional extra")
    dp.enable_features("contrib")
    allowance = Ledger(epsilon, delta).take("all", 1)
    variance = allowance.perturb(Echo(), [0], l1=9, l2_squared=9)[2]["variance"]
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.l2_distance(T=int)
    gaussian = dp.m.make_gaussian(*space, scale=math.sqrt(variance))
    assert gaussian.map(3) == pytest.approx(float(allowance.rho), rel=1e-12)
    theirs = dp.c.make_zCDP_to_approxDP(gaussian).map(3).epsilon(float(delta))
    assert theirs == pytest.approx(float(epsilon), rel=1e-9)


def test_opendp_charges_a_choice_the_same_rho():
    dp = pytest.importorskip("opendp.prelude", reason="OpenDP is an optional extra")
    dp.enable_features("contrib")
    scale = Allowance(rho=Fraction(1, 7)).choice_scale(sensitivity=3)
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.linf_distance(T=int)
    choice = dp.m.make_noisy_max(*space, dp.zero_concentrated_divergence(), scale=float(scale))
    assert choice.map(3) == pytest.approx(1 / 7, rel=1e-12)


@pytest.mark.parametrize(
    "value", [*range(1, 40), "1/3", "2/3", "1/7", "1e-400", "1e400", Fraction(10**70 - 1, 10**70)]
)
def test_logarithms_are_rounded_up(value):
    value = Fraction(value)
    with mpmath.workdps(200):
        excess = real(accounting.log_above(value)) - mpmath.log(real(value))
        assert 0 <= excess <= abs(mpmath.log(real(value))) * 1e-55


@pytest.mark.parametrize("rho", ["1/3", "1", "7", "1/7", "1e-41", "3e60"])
def test_roots_are_rounded_towards_more_noise(rho):
    allowance, close = Allowance(rho=Fraction(rho)), 1 - Fraction(1, 10**13)
    scale = allowance.choice_scale(sensitivity=5, draws=3)
    assert allowance.rho * close < 3 * (2 * 5 / scale) ** 2 / 8 <= allowance.rho


def test_rational_roots_are_exact():
    assert Allowance(rho=Fraction(1, 18)).choice_scale(sensitivity=1) == 3


def test_an_allowance_asks_for_the_noise_that_spends_it():
    counts, laplace, gaussian = [1, 2], pure(Fraction(2, 3)), Allowance(rho=Fraction(1, 6))
    assert laplace.perturb(Echo(), counts, l1=5, l2_squared=7) == (
        "laplace",
        counts,
        {"sensitivity": 5, "scale": Fraction(15, 2)},
    )
    assert gaussian.perturb(Echo(), counts, l1=5, l2_squared=7) == (
        "gaussian",
        counts,
        {"sensitivity_squared": 7, "variance": 21},
    )
    assert laplace.choose(Echo(), counts, sensitivity=5, draws=3) == (
        "select",
        counts,
        {"sensitivity": 5, "scale": 45, "draws": 3},
    )
    assert laplace.choose(Echo(), counts, sensitivity=5)[2]["draws"] == 1
    assert laplace.choice_scale(sensitivity=5) == 15
    assert laplace.deviation(l1=5, l2_squared=7) == pytest.approx(7.5 * math.sqrt(2))
    assert gaussian.deviation(l1=5, l2_squared=7) == pytest.approx(math.sqrt(21))


@pytest.mark.parametrize("allowance", [pure(3), Allowance(rho=Fraction(2, 7))])
def test_the_share_for_a_scale_buys_exactly_that_scale(allowance):
    scale = Fraction(1000, 7)
    share = allowance.choice_share(sensitivity=3, scale=scale, draws=11)
    assert allowance.split(share).choice_scale(sensitivity=3, draws=11) == scale
    assert allowance.choice_share(sensitivity=3, scale=scale) == share / 11


def test_huge_sensitivities_do_not_overflow():
    scale = pure(1).choice_scale(sensitivity=np.int64(2**62 + 1), draws=np.int64(4))
    assert scale == 2**65 + 8
    assert pure(1).deviation(l1=10**300, l2_squared=1) == pytest.approx(math.sqrt(2) * 1e300)
    assert pure(1).deviation(l1=10**400, l2_squared=1) == math.inf


@pytest.mark.parametrize("delta", [0, 1e-9])
@pytest.mark.parametrize(
    "epsilon, shares", [(1, [0.1, 0.9]), (0.0149, [Fraction(1, 8)] * 8), (0.3, [0.1] * 10)]
)
def test_shares_spend_exactly_the_whole_and_no_more(epsilon, shares, delta):
    ledger = Ledger(epsilon, delta)
    whole = ledger.preview(1)
    assert (ledger.epsilon, ledger.delta) == (Fraction(str(epsilon)), Fraction(str(delta)))
    assert whole.is_pure == (delta == 0)
    assert whole.amount == (largest_rho(ledger.epsilon, ledger.delta) if delta else ledger.epsilon)
    parts = [ledger.take("part", share) for share in shares]
    assert sum(part.amount for part in parts) == whole.amount
    assert {part.is_pure for part in parts} == {whole.is_pure}
    assert ledger.remaining == 0
    with pytest.raises(InputError, match=r"'more' asks for .* only 0 is left"):
        ledger.take("more", Fraction(1, 10**40))


def test_a_refused_step_costs_nothing():
    ledger = Ledger(2)
    ledger.take("first", Fraction(2, 3))
    with pytest.raises(InputError):
        ledger.take("second", Fraction(1, 2))
    assert ledger.remaining == Fraction(1, 3)
    assert ledger.steps == (Step("first", Fraction(2, 3), pure(Fraction(4, 3))),)


def test_threads_cannot_overspend():
    ledger = Ledger(1)
    with ThreadPoolExecutor(4) as pool:
        tries = [pool.submit(ledger.take, "part", Fraction(1, 100)) for _ in range(150)]
    assert sum(attempt.exception() is None for attempt in tries) == len(ledger.steps) == 100


@pytest.mark.parametrize("bad", [0, -1, float("nan"), float("inf"), "many"])
def test_bad_numbers_are_refused_by_name(bad):
    for name, call in [
        ("epsilon", Ledger),
        ("epsilon", pure),
        ("epsilon", lambda value: Allowance(epsilon=value)),
        ("rho", lambda value: Allowance(rho=value)),
        ("share", pure(1).split),
        ("share", lambda value: Ledger(1).take("step", value)),
        ("l1", lambda value: pure(1).perturb(Echo(), [0], l1=value, l2_squared=1)),
        ("l2_squared", lambda value: pure(1).deviation(l1=1, l2_squared=value)),
        ("sensitivity", lambda value: pure(1).choose(Echo(), [0], sensitivity=value)),
        ("scale", lambda value: pure(1).choice_share(sensitivity=1, scale=value)),
        ("sensitivity", lambda value: pure(1).choice_share(sensitivity=value, scale=1)),
        ("draws", lambda value: pure(1).choice_share(sensitivity=1, scale=1, draws=value)),
        ("draws", lambda value: pure(1).choose(Echo(), [0], sensitivity=1, draws=value)),
    ]:
        with pytest.raises(InputError, match=rf"^{name}\b"):
            call(bad)


@pytest.mark.parametrize("delta", [-1e-9, 1, 2, float("nan")])
def test_a_bad_delta_is_refused(delta):
    with pytest.raises(InputError, match=r"^delta\b"):
        Ledger(1, delta)


def test_an_allowance_cannot_grow_or_be_of_two_kinds():
    with pytest.raises(InputError, match=r"share is 11.10"):
        pure(1).split(Fraction(11, 10))
    for both_or_neither in ({}, {"epsilon": 1, "rho": 1}):
        with pytest.raises(InputError, match="exactly one"):
            Allowance(**both_or_neither)


@pytest.mark.parametrize("excess", ["1e-70", Fraction("1e-30") + Fraction("4.9e-60")])
def test_logarithms_just_above_one_are_rounded_up_and_tight(excess):
    excess = Fraction(excess)
    assert excess - excess**2 / 2 + excess**3 <= accounting.log_above(1 + excess) <= excess

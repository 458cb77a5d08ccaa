"""Checks of the ledger, and of the noise that its allowances ask for."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import product, starmap
from typing import Any

from hypothesis import strategies as st
from sympy import log, sqrt

from impl.counting.predicates import counts
from impl.kernel import Kernel
from impl.kernel.accounting import Allowance, Ledger, largest_rho, pure
from impl.reduction.oracle import Oracle
from proofs_as_tests.check import Cases, Context, Scope, for_all, property_based
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.checks.privacy.ours import sample_ours
from proofs_as_tests.rigs.scripted import RecordedNoise
from proofs_as_tests.strategies import among
from spec import formulas
from spec.database import Database
from spec.errors import InputError
from spec.intervals import exact_value, round_up
from spec.queries import Parities
from spec.statement import Verdict, Violated, require
from spec.statements import accounting as statements

_SLIVER = Fraction(1, 10**30)


def _splits() -> st.SearchStrategy[list[Fraction]]:
    """Shares that add up to 1. The listed ones have upset floating-point ledgers."""
    known = [[1, 9], [1] * 8, [1] * 10, [1] * 9, [1, 2, 7]]
    parts = st.sampled_from(known) | st.lists(st.integers(1, 1000), min_size=1, max_size=12)
    return parts.map(lambda sizes: [Fraction(size, sum(sizes)) for size in sizes])


@property_based("budget-shares", "exact-budget", subject=Ledger)
def budget_shares(ledger: Any, context: Context) -> Cases:
    """Shares spend exactly the whole."""

    def verdict(case: tuple[Fraction, Fraction, list[Fraction]]) -> Verdict:
        epsilon, delta, split = case
        whole = Fraction(ledger(epsilon, delta).take("all", Fraction(1)).amount)
        if not delta and whole != epsilon:
            return Violated(f"the whole budget is {epsilon}", str(whole))
        # One request just too large before the last share, and one for a sliver after it.
        shares = [*split[:-1], min(split[-1] + _SLIVER, Fraction(1)), split[-1], _SLIVER]
        account = ledger(epsilon, delta)

        def take(share: Fraction) -> Fraction | None:
            try:
                return Fraction(account.take("step", share).amount)
            except ValueError:
                return None

        return statements.spends_exactly(whole, shares, [take(share) for share in shares])

    cases = st.tuples(among("1 0.0149 0.3 2/3"), among("0 1e-9"), _splits())
    yield Scope("splits into up to 12 shares, pure and zCDP, with requests 1e-30 too large")
    yield from for_all(context, cases, verdict, context.size(80, 800))


class _FloatLedger(Ledger):
    """Grants exact amounts, but keeps its running total in a float."""

    spent, tolerance = 0.0, 0.0

    def take(self, step: str, share: Any) -> Allowance:
        if self.spent + float(share) > 1 + self.tolerance:
            raise InputError("The share is more than is left.")
        self.spent += float(share)
        return self.preview(share)


budget_shares.twin("budget-float-total", "The total spent is a float.", _FloatLedger)


@budget_shares.broken("budget-float-shares")
class _FloatShares(Ledger):
    """ε is split in floating point."""

    def take(self, step: str, share: Any) -> Allowance:
        granted = super().take(step, share)
        if share == 1 or not granted.is_pure:
            return granted
        return pure(Fraction(float(self.epsilon) * float(share)))


@budget_shares.broken("budget-tolerance")
class _ForgivingLedger(_FloatLedger):
    """Overspending by 1e-9 is let by."""

    tolerance = 1e-9


@property_based("budget-refusals", "exact-budget", subject=Ledger)
def budget_refusals(ledger: Any, _: Context) -> Cases:
    """A NaN budget is refused."""
    calls: dict[str, Callable[[float], object]] = {
        "epsilon": lambda value: ledger(value, 0),
        "delta": lambda value: ledger(1, value),
        "share": lambda value: ledger(1, 0).take("step", value),
    }

    def verdict(name: str, value: float) -> Verdict:
        try:
            calls[name](value)
        except ValueError as refusal:
            return require(name in str(refusal), f"a refusal that names {name}", refusal)
        return Violated("a refusal", "it was accepted", {name: str(value)})

    just_outside = ("epsilon", 0), ("delta", 1), ("share", 2)
    cases = [*product(calls, (math.nan, math.inf, -1.0)), *just_outside]
    yield Scope("NaN, infinity and values out of range")
    yield from starmap(verdict, cases)


@budget_refusals.broken("budget-nan-clamped")
class _ClampingLedger(Ledger):
    """A clamp turns ε = NaN into 50."""

    def __init__(self, epsilon: Any, delta: Any = 0) -> None:
        super().__init__(
            epsilon if epsilon <= 0 or math.isinf(epsilon) else min(50, epsilon), delta
        )


@property_based("zcdp-rounding", "zcdp-conversion", subject=largest_rho)
def zcdp_rounding(rho_for: Callable[[Fraction, Fraction], Fraction], context: Context) -> Cases:
    """ρ is rounded down."""

    def verdict(case: tuple[Fraction, Fraction]) -> Verdict:
        return statements.conversion_is_valid(rho_for(*case), *case)

    def decimals(low: int, high: int) -> st.SearchStrategy[Fraction]:
        return st.builds(
            lambda m, e: m * Fraction(10) ** e, st.integers(1, 99), st.integers(low, high)
        )

    cases = st.tuples(decimals(-6, 1), decimals(-40, -2))
    yield Scope("ε from 1e-6 to 990 and δ from 1e-40 to 0.99, in interval arithmetic")
    yield from for_all(context, cases, verdict, context.size(20, 200))


@zcdp_rounding.broken("zcdp-nearest")
def _nearest_rho(epsilon: Fraction, delta: Fraction) -> Fraction:
    """ρ is rounded to the nearest ten digits."""
    return Fraction(f"{float(largest_rho(epsilon, delta)):.9e}")


@property_based("choice-cost", "exponential-mechanism", subject=Allowance)
def choice_cost(allowance: Any, context: Context) -> Cases:
    """A choice is paid for."""

    def verdict(case: tuple[list[tuple[int, int]], int, int, Fraction, bool]) -> Verdict:
        moves, sensitivity, draws, charged, pure = case
        noise = RecordedNoise()
        first = [score * sensitivity for score, _ in moves]
        second = [(score + move) * sensitivity for score, move in moves]
        spending = allowance(epsilon=charged) if pure else allowance(rho=charged)
        spending.choose(noise, first, sensitivity=sensitivity, draws=draws)
        scale = noise.calls[0].spread
        return statements.choice_is_private(first, second, scale, draws, charged, pure)

    # Equal scores that move apart reach the ρ; a score far behind that gains reaches the ε.
    scores = st.sampled_from([0, -(10**4)]) | st.integers(-30, 30)
    others = st.lists(st.tuples(scores, st.integers(-1, 1)), max_size=3)
    moves = st.builds(lambda rival, rest: [(0, -1), (rival, 1), *rest], scores, others)
    amounts = among("1/100 1/3 1 5")
    cases = st.tuples(moves, st.sampled_from([1, 2, 7]), st.integers(1, 4), amounts, st.booleans())
    scope = "up to 5 scores; the log-ratio, and the Rényi divergence at four orders, to 90 places"
    yield Scope(scope)
    yield from for_all(context, cases, verdict, context.size(100, 1000))


@choice_cost.broken("choice-half-range")
class _HalfRange(Allowance):
    """Scores are taken to move one way only."""

    def choice_scale(self, *, sensitivity: int, draws: int = 1) -> Fraction:
        scale = super().choice_scale(sensitivity=sensitivity, draws=draws)
        return scale / 2 if self.is_pure else scale


@choice_cost.broken("choice-cheap-rho")
class _CheapRho(Allowance):
    """Under zCDP the scale is a tenth short."""

    def choice_scale(self, *, sensitivity: int, draws: int = 1) -> Fraction:
        scale = super().choice_scale(sensitivity=sensitivity, draws=draws)
        return scale if self.is_pure else scale * 9 / 10


@choice_cost.broken("choice-one-draw")
class _OneDraw(Allowance):
    """Many draws are charged as one."""

    def choice_scale(self, *, sensitivity: int, draws: int = 1) -> Fraction:
        return super().choice_scale(sensitivity=sensitivity)


@property_based("gaussian-oracle-privacy", "remark-3.10", subject=Ledger)
def gaussian_oracle_privacy(ledger: Any, context: Context) -> Cases:
    """The Gaussian oracle is (ε, δ)-private."""
    queries = Parities(4)
    data = counts(Database.from_rows(4, [0]), queries)
    scope = "the true δ of the noise that the oracle asks for, by convolution, on a grid of ε, δ, b"
    yield Scope(scope)
    budgets = context.size((1, 2, 5), (1, 2, 3, 5, 8, 12))
    for budget, eps, delta in product(budgets, ("1/2", "1", "8"), ("1e-3", "1e-6", "1e-12")):
        noise, privacy = RecordedNoise(), (Fraction(eps), Fraction(delta))
        kernel = Kernel.over(data, ledger(*privacy).take("all", 1), noise)
        oracle = Oracle(kernel, Fraction(1, 10), budget)
        for batch in ([1], list(queries)):
            oracle.ask(batch, Fraction(1, 2))
        variances = [c.spread for c in noise.calls if c.law == "gaussian" for _ in c.values]
        yield statements.gaussian_oracle_is_private(min(variances), len(variances), *privacy)


@gaussian_oracle_privacy.broken("gaussian-double-rho")
class _DoubleRho(Ledger):
    """The variance is b/(4ρ), half of what is needed."""

    def take(self, step: str, share: Any) -> Allowance:
        return Allowance(rho=2 * super().take(step, share).amount)


@property_based("gaussian-oracle-rows", "remark-3.10", subject=statements.GAUSSIAN_AGREEMENT_ROWS)
def gaussian_oracle_rows(rows_needed: Any, context: Context) -> Cases:
    """Rows that grow as √b keep the Gaussian noise small."""

    def verdict(case: tuple[int, Fraction, Fraction, Fraction]) -> Verdict:
        budget, tolerance, failure, _ = case
        symbols = (formulas.budget, formulas.alpha, formulas.beta, statements.rho)
        values: dict[Any, Any] = dict(zip(symbols, case, strict=True))
        variance = exact_value(statements.GAUSSIAN_VARIANCE, values)
        rows = round_up(rows_needed, values)
        return statements.gaussian_oracle_agrees(rows, variance, budget, tolerance, failure)

    tolerances, failures = among("1 1/10 1/70"), among("1/2 1/20 1e-9")
    cases = st.tuples(st.integers(1, 10**4), tolerances, failures, among("1/100 1/3 50"))
    yield Scope("b up to 10,000, against the discrete Gaussian's own tail")
    yield from for_all(context, cases, verdict, context.size(50, 500))


gaussian_oracle_rows.twin(
    "gaussian-no-union-bound",
    "The rows cover one query's noise, and not all b of them.",
    3 * sqrt(formulas.budget * log(2 / formulas.beta) / statements.rho) / formulas.alpha,
)

sample_ours("gaussian", "remark-3.10", mechanisms.perturbing, samples=30_000, delta=Fraction(1, 50))

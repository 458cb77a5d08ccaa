"""The certificate: that it holds, that it is tight, and the arithmetic of its proof."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from sympy import Abs, Max, Rational, Symbol, log, symbols

from impl.counting.predicates import counts
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.queries.distributions import Uniform
from impl.releases.certificate import certify_queries
from impl.releases.terms import Certificate
from proofs_as_tests.check import Cases, Context, Scope, proved, statistical
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.checks.privacy.ours import replay_ours, sample_ours
from spec import formulas as f
from spec.database import Database
from spec.queries import Parities
from spec.solver import Claim
from spec.statement import Verdict, all_of
from spec.statements.certificate import LAPLACE_MARGIN, check_certificates, true_bounds

_BETA, _SLACK = Fraction(1, 10), Fraction(1, 20)


def _certify(
    data: Any, synopsis: Any, allowance: Any, noise: Any, rng: Any, **options: Any
) -> Certificate:
    """The subject. It is handed the counts and not a kernel, so that a twin can read them."""
    return certify_queries(Kernel.over(data, allowance, noise), synopsis, rng, **options)


def _holds(gamma: Fraction, certify: Any, context: Context) -> Cases:
    """With γ = 0 the noise decides, and otherwise the rows are so many that the sample does."""
    queries, rng, runs = Parities(10 if gamma else 6), context.rng(), context.size(200, 2000)
    rows = rng.integers(queries.size, size=20).tolist()
    database = Database.from_rows(queries.columns, rows).scaled(10**9 if gamma else 250)
    guesses, data = rng.random(queries.size).tolist(), counts(database, queries)
    errors = [abs(Fraction(guesses[q]) - database.answer(queries, q)) for q in queries]
    scope = {"distribution": Uniform(queries), "gamma": gamma} if gamma else {"queries": queries}
    noise, deltas = ExactNoise.from_seed(context.derive("noise")), [0] if gamma else [0, "1e-6"]

    def verdict(delta: Any) -> Verdict:
        given = data, lambda asked: [guesses[q] for q in asked], Ledger(1, delta).preview(1), noise
        made = (certify(*given, rng, beta=_BETA, **scope) for _ in range(runs))
        stated = [(c.alpha, c.percentile_95, c.mean) for c in made]
        share = context.false_alarm / len(deltas)
        judged = check_certificates(true_bounds(errors, gamma), stated, _BETA, _SLACK, share)
        return all_of([judged], delta=delta)

    yield Scope(f"{runs:,} runs a case at β = 1/10, γ = {gamma}", false_alarm=context.false_alarm)
    yield from map(verdict, deltas)


@statistical("certificate-listed", "certificate", subject=_certify)
def certificate_listed(certify: Any, context: Context) -> Cases:
    """Over all queries, it holds in a 1 − β share of runs and is nearly tight."""
    return _holds(Fraction(0), certify, context)


def _altered(change: Callable[[Certificate], Certificate]) -> Callable[..., Certificate]:
    return lambda *arguments, **options: change(_certify(*arguments, **options))


certificate_listed.twin(
    "certificate-always-one",
    "It is always true, because it always says 1.",
    _altered(lambda certificate: replace(certificate, alpha=Fraction(1))),
)


@certificate_listed.broken("certificate-no-margin")
def _no_margin(*arguments: Any, **options: Any) -> Certificate:
    """Its margin ignores β."""
    options["beta"] = Fraction(99, 100)
    return _certify(*arguments, **options)


@statistical("certificate-sampled", "certificate", subject=_certify)
def certificate_sampled(certify: Any, context: Context) -> Cases:
    """From a sample of queries, it holds in a 1 − β share of runs and is nearly tight."""
    return _holds(Fraction(1, 10), certify, context)


@certificate_sampled.broken("certificate-no-confidence-term")
def _sample_quantile(counts: Any, synopsis: Any, *rest: Any, **options: Any) -> Certificate:
    """It takes the sample's quantile for the distribution's."""
    drawn = list(options["distribution"].sample(2000, rest[-1]).elements())
    errors = np.abs(np.array(counts.count(drawn)) - np.array(synopsis(drawn)) * counts.size)
    alpha = Fraction(int(np.quantile(errors, float(1 - options["gamma"]))), counts.size)
    return Certificate(alpha, options["beta"], options["gamma"], Fraction(1), Fraction(1), 2000)


@proved("certificate-sensitivity-proof", "certificate", 1)
def certificate_sensitivity_proof(bound: Any) -> Iterator[Claim]:
    """An error, and a maximum of errors, moves by at most one row."""
    count, moved, guess, rest, moved_rest = symbols("c c' s e e'", real=True)
    near = Abs(count - moved) <= 1
    error, moved_error = Abs(count - guess), Abs(moved - guess)
    yield Claim(
        "one error moves no more than its count", (near,), Abs(error - moved_error) <= bound
    )
    yield Claim(
        "the larger of two errors moves no more than they do",
        (near, Abs(rest - moved_rest) <= 1),
        Abs(Max(error, rest) - Max(moved_error, moved_rest)) <= bound,
    )


certificate_sensitivity_proof.falsified("An error moves by half a row.", Rational(1, 2))


@proved(
    "certificate-margin-proof", "certificate", LAPLACE_MARGIN, given="the sum of a geometric series"
)
def certificate_margin_proof(margin: Any) -> Iterator[Claim]:
    """Laplace noise undercuts the margin with probability at most β."""
    ratio, rows = Symbol("r", positive=True), Symbol("m", nonnegative=True)
    # With r = exp(−ε), the noise is below −m with probability r^m · r/(1 + r).
    yield Claim("the last factor is under 1/2", (ratio < 1,), 2 * ratio / (1 + ratio) < 1)
    yield Claim("r^m/2 is at most β", (rows >= margin,), f.epsilon * rows >= log(1 / (2 * f.beta)))


certificate_margin_proof.falsified("The margin is halved.", LAPLACE_MARGIN / 2)

replay_ours("certificate", "certificate", mechanisms.certifying)
sample_ours("certificate", "certificate", mechanisms.certifying, columns=5, rows=1001, samples=5000)

"""The bounds of the Sieve and the AC0 learner: their arithmetic, and runs at just those bounds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from sympy import Rational, Symbol, exp, log, sqrt

from impl.reduction import learners
from proofs_as_tests.check import Cases, Context, Scope, best_of, for_all, proved, statistical
from proofs_as_tests.checks.learning.learners import faulty
from proofs_as_tests.checks.learning.lessons import BETA, GAMMA, Lesson, lessons, shallow_circuit
from spec import sample_bounds as bounds
from spec.degrees import columns as d
from spec.formulas import beta, gamma
from spec.fourier import LEAST_CORRELATION
from spec.queries import Parities
from spec.sample_bounds import correlation as theta
from spec.solver import Claim
from spec.statement import Verdict, all_of, require
from spec.statements.learning import check_hypothesis
from spec.statements.parity_vote import check_vote

_TRIES = 9


@dataclass(frozen=True)
class _Formulas:
    steps: Any = bounds.VOTE_STEPS
    deviation: Any = bounds.VOTE_DEVIATION
    examples: Any = bounds.VOTE_EXAMPLES
    points: Any = bounds.SEARCH_POINTS
    searches: Any = bounds.SEARCHES
    tail: Any = bounds.CIRCUIT_TAIL
    low_degree: Any = bounds.LOW_DEGREE_CORRELATION


@proved(
    "parity-boosting-arithmetic",
    "parity-boosting-bound",
    _Formulas(),
    given="the inequalities of steps 1 to 5 in spec/statements/parity_vote.py",
)
def parity_boosting_arithmetic(f: _Formulas) -> Iterator[Claim]:
    """The constants suffice for each step of the argument."""
    mu, seen, kappa, growth, taken, part = (
        Symbol(name, positive=True) for name in ("mu", "muhat", "kappa", "G", "t", "x")
    )
    j = Symbol("j", positive=True, integer=True)
    ranges = gamma <= 1, beta < 1, theta <= Rational(1, 3)
    # A learner stops a rounding allowance short of γ/2.
    going = *ranges, seen >= gamma / 4 * Rational(999, 1000)
    close = *going, mu >= seen - f.deviation
    least_mass, drop = 3 * gamma / 16, Rational(849, 10000)
    yield Claim("2. the weights keep their mass", close, mu >= least_mass)
    yield Claim(
        "2. the examples show half of the edge",
        (*close, kappa >= theta * mu - f.deviation),
        kappa >= theta * seen / 2,
    )
    yield Claim("2. a vote that stops is accurate", ranges, gamma / 2 + f.deviation <= gamma)
    yield Claim(
        "2. the two-sided tails of all votes and parities add up to β/2",
        ranges,
        f.examples * f.deviation**2 / 2 >= (d + 2) * (f.steps + 1) * log(2) + log(4 / beta),
    )
    move = j * theta / 4
    for name, steps, most in (("one step", j <= 1, 12), ("more steps", j >= 2, 2)):
        yield Claim(
            f"3. {name}: the move is short",
            (*ranges, steps, j * theta <= 2),
            move <= Rational(1, most),
        )
        yield Claim(
            f"3. {name}: the loss falls",
            (*ranges, steps, growth <= exp(Rational(1, most))),
            move * j * theta / 2 - move**2 * growth / 2 >= drop * j * theta**2,
        )
    yield Claim(
        "3. the loss cannot fall below 0",
        (*going, taken * drop * theta**2 * seen <= log(2)),
        taken <= f.steps,
    )
    yield Claim(
        "4. a search fails at most half the time",
        (*ranges, mu >= least_mass),
        (d + 1) * (2 * mu / gamma) / (f.points * (theta * mu) ** 2) <= Rational(1, 2),
    )
    yield Claim("4. a quarter of the searches are enough", ranges, f.searches / 4 >= f.steps)
    yield Claim("4. fewer succeed only with β/2", ranges, f.searches / 8 >= log(2 / beta))
    yield Claim(
        "5. the high degrees take at most half",
        (gamma <= 1, mu >= least_mass, part**2 <= 2 * mu / gamma * f.tail),
        part <= mu * LEAST_CORRELATION / 2,
    )
    yield Claim(
        "5. one low parity has its share of the rest",
        (kappa * sqrt(bounds.monomials) >= mu * LEAST_CORRELATION / 2,),
        kappa >= mu * f.low_degree,
    )


for _name, _factor in (
    ("steps", Rational(9, 10)),
    ("deviation", 2),
    ("examples", Rational(9, 10)),
    ("points", Rational(9, 10)),
    ("searches", Rational(9, 10)),
    ("tail", 2),
    ("low_degree", 2),
):
    parity_boosting_arithmetic.twin(
        f"parity-boosting-wrong-{_name.replace('_', '-')}",
        f"The formula for the {_name.replace('_', ' ')} is off by a factor of {_factor}.",
        replace(_Formulas(), **{_name: getattr(_Formulas(), _name) * _factor}),
    )


@statistical("parity-boosting-runs", "parity-boosting-bound", subject=learners.for_queries)
def parity_boosting_runs(make: Any, context: Context) -> Cases:
    """At just its bound, the learner returns an accurate vote of those that the bound counts."""
    examples = context.size(16, 200)

    def attempt(lesson: Lesson, number: int) -> Verdict:
        bits, size = lesson.queries.bits, lesson.database.size
        if isinstance(lesson.queries, Parities):
            bound, inverse = bounds.sieve_queries(bits, size, GAMMA, BETA), (2 * size + 1) ** 2
        else:
            bound = bounds.low_degree_examples(bits, bits, size, GAMMA, BETA)
            inverse = 4 * (2 * size + 1) ** 2 << bits
        rng = context.rng(f"{lesson}/{number}")
        oracle = lesson.oracle(bound, rng)
        vote = make(lesson.queries).learn(lesson.task, oracle, rng)
        steps = bounds.VOTE_STEPS.subs({gamma: GAMMA, theta: 1 / sqrt(inverse)})
        verdicts = (
            check_vote(vote.weights, len(vote.exceptions), Fraction(int(steps))),
            check_hypothesis(vote, lesson.labels.__getitem__, lesson.distribution, GAMMA),
            require(oracle.remaining >= 0, f"at most {bound} evaluations", len(oracle.evaluated)),
        )
        return all_of(verdicts, lesson=lesson)

    def checker(lesson: Lesson) -> Verdict:
        return best_of(attempt(lesson, number) for number in range(_TRIES))

    cases = lessons(Parities(8)) | lessons(shallow_circuit(6))
    scope = "γ = β = 1/10, up to 4 rows; parities on 8 columns and a circuit on 6"
    yield Scope(scope, false_alarm=examples * float(BETA) ** _TRIES)
    yield from for_all(context, cases, checker, examples)


parity_boosting_runs.twin(
    "parity-boosting-refits",
    "It takes the quick booster's large steps, which the bound does not count.",
    faulty(task=lambda task: replace(task, subsample_size=10**9)),
)

"""What the proof assumes about probability, privacy and polynomials, each stated once.

A fact is a function from what it is about to a rule. It refuses subjects that it is not true of,
such as a bound that depends on the coins.
"""

from collections.abc import Callable
from typing import Any

from sympy import Abs, Add, And, Eq, Implies, Le, Lt, Max, Min, Or, S, Tuple, log, true
from sympy.core.function import AppliedUndef

from spec.proof.graph import Fact, Rule
from spec.proof.language import (
    PROBABILITIES,
    RANGES,
    Degree,
    IllFormedError,
    Known,
    Mass,
    NoisePr,
    Pr,
    Some,
    TrialPr,
    blank,
    free,
    j,
    known,
    put,
    q,
    x,
)
from spec.proof.laws import (
    Apart,
    Binomial,
    Computed,
    Delta,
    Epsilon,
    Examples,
    Filled,
    Gaussian,
    Kept,
    Laplace,
    Listed,
    Mean,
    Noised,
    Outcome,
    Rerun,
    Rho,
)

FACTS: dict[str, Fact] = {}


def fact(says: str, source: str, *blanks: Any) -> Callable[[Callable[..., Rule]], Fact]:
    """Registers a rule, with placeholders for its subjects."""

    def register(rule: Callable[..., Rule]) -> Fact:
        id = rule.__name__.replace("_", "-")
        FACTS[id] = Fact(id, says, source, rule, blanks)
        return FACTS[id]

    return register


def settled(by: Known, *subjects: Any, without: Any = None) -> None:
    """Refuses a subject that is settled only later, or that depends on the index `without`."""
    for subject in subjects:
        if known(subject) > by or without in free(subject):
            raise IllFormedError(f"{subject} varies where the fact needs it to be settled")


def _among(subject: Any, *allowed: Any) -> None:
    if subject not in allowed:
        raise IllFormedError(f"the fact is not true of {subject}")


def _measure(measure: Any, *outside: Any) -> Callable[[Any], Any]:
    """A probability, or the mass under a weight. `outside` must be constant where it sums."""
    if measure in PROBABILITIES:
        settled(PROBABILITIES[measure], *outside)
        return lambda event: measure(event)
    if not measure.is_nonnegative:
        raise IllFormedError(f"the weight {measure} may be negative")
    settled(Known.RUN, *outside, without=q)
    return lambda event: Mass(measure, event)


@fact(
    "A set that others cover has at most their total measure.",
    "Boole's inequality",
    Pr,
    "?W ?E ?E1 ?E2",
)
def union_bound(measure: Any, when: Any, event: Any, *parts: Any) -> Rule:
    size = _measure(measure, when)
    return Rule(Or(*parts), Implies(when, size(event) <= Add(*map(size, parts))), And(when, event))


@fact(
    "If each of m sets has measure at most p, their union has at most m·p. Likewise with <.",
    "Boole's inequality",
    Pr,
    "?W i ?E:i p",
)
def union_over_index(
    measure: Any, when: Any, index: Any, event: Any, bound: Any, order: Any = Le
) -> Rule:
    _among(order, Le, Lt)
    size = _measure(measure, when, bound)
    settled(Known.RUN, when, bound, *({measure} - {*PROBABILITIES}), without=index)
    total = order(size(Some(index, event)), RANGES[index] * bound)
    return Rule(order(size(event), bound), Implies(when, total), when)


@fact("A sum grows with its terms.", "arithmetic", "?W g:q ?E:q h:q ?F:q")
def termwise(when: Any, weight: Any, event: Any, larger: Any, wider: Any) -> Rule:
    sums = _measure(weight, when)(event) <= _measure(larger, when)(wider)
    return Rule(And(wider, weight <= larger), Implies(when, sums), And(when, event, weight > 0))


@fact(
    "An average of m independent bits is σ or more from its mean with probability at most "
    "2·exp(−2mσ²).",
    "Hoeffding's inequality",
    "x m mean sigma p",
)
def hoeffding(average: Any, size: Any, mean: Any, error: Any, bound: Any) -> Rule:
    settled(Known.FIXED, size, mean, error, bound)
    needs = And(Mean(average, size, mean), error > 0, 2 * size * error**2 > log(2 / bound))
    return Rule(needs, TrialPr(Abs(average - mean) >= error) < bound)


@fact(
    "An event of probability below 1 fails at some outcome.",
    "the probabilistic method",
    "y:q x:q mean:q sigma",
)
def existence(chosen: Any, trial: Any, mean: Any, error: Any) -> Rule:
    settled(Known.FIXED, chosen, mean, error)
    possible = TrialPr(Some(q, Abs(trial - mean) >= error)) < 1
    return Rule(And(Outcome(chosen, trial, mean, error), possible), Abs(chosen - mean) < error)


@fact(
    "If each new query gets a fresh noise, all of one law, then the table of every query's noise "
    "is independent of the coins that chose what to ask.",
    "the principle of deferred decisions",
    Laplace,
    "N:q z:j s",
)
def deferral(law: Any, table: Any, read: Any, spread: Any) -> Rule:
    _among(law, Laplace, Gaussian)
    settled(Known.FIXED, spread, without=j)
    return Rule(And(Filled(table, read), law(read, spread)), Apart(table))


@fact(
    "Of independent draws from G, the number that fall in a set that is independent of them is "
    "binomial. Given that number, they are independent draws from G conditioned on the set.",
    "rejection sampling",
    "X m G:q ?E:q H:q N:q",
)
def thinning(count: Any, draws: Any, law: Any, inside: Any, conditioned: Any, table: Any) -> Rule:
    settled(Known.NOISE, draws, law, inside, conditioned)
    mass = Mass(law, inside)
    shape = And(Implies(inside, Eq(conditioned * mass, law)), Or(inside, Eq(conditioned, 0)))
    return Rule(
        And(Kept(count, draws, law, inside), Apart(table), Implies(mass > 0, shape)),
        And(Binomial(count, draws, mass), Implies(mass > 0, Examples(count, conditioned))),
    )


def far_below(count: Any, mean: Any, exponent: Any) -> Any:
    """The event of `chernoff`."""
    return And(count < mean, (mean - count) ** 2 >= 2 * mean * exponent)


def far_above(count: Any, mean: Any, exponent: Any) -> Any:
    """The event of `bernstein`."""
    return And(count > mean, (count - mean) ** 2 >= (2 * mean + 2 * (count - mean) / 3) * exponent)


def _binomial_tail(tail: Any, measure: Any, *about: Any) -> Rule:
    event, count, trials, chance, exponent, bound = about
    settled(Known.FIXED, trials, exponent, bound)
    _among(measure, Pr, NoisePr)
    inside = Implies(event, tail(count, trials * chance, exponent))
    needs = And(Binomial(count, trials, chance), exponent >= log(1 / bound), inside)
    return Rule(needs, measure(event) <= bound)


@fact(
    "A binomial count is t or more below its mean ν with probability at most exp(−t²/(2ν)).",
    "Chernoff's bound",
    NoisePr,
    "?E X m Z L p",
)
def chernoff(*about: Any) -> Rule:
    return _binomial_tail(far_below, *about)


@fact(
    "A binomial count is t or more above its mean ν with probability at most exp(−t²/(2ν + 2t/3)).",
    "Bernstein's inequality",
    NoisePr,
    "?E X m Z L p",
)
def bernstein(*about: Any) -> Rule:
    return _binomial_tail(far_above, *about)


@fact(
    "Discrete Laplace noise of scale s exceeds w in size with probability at most "
    "min(2, exp(1/(2s)))·exp(−w/s).",
    "a geometric series",
    "z s w p",
)
def laplace_tail(noise: Any, scale: Any, width: Any, bound: Any) -> Rule:
    settled(Known.FIXED, scale, width, bound)
    enough = width / scale >= log(1 / bound) + Min(log(2), 1 / (2 * scale), evaluate=False)
    return Rule(And(Laplace(noise, scale), width >= 0, enough), Pr(Abs(noise) > width) <= bound)


@fact(
    "Discrete Gaussian noise exceeds w in size with probability at most 2·exp(−w²/(2v)).",
    "Canonne, Kamath and Steinke 2020",
    "z v w p",
)
def gaussian_tail(noise: Any, variance: Any, width: Any, bound: Any) -> Rule:
    settled(Known.FIXED, variance, width, bound)
    enough = width**2 / (2 * variance) >= log(2 / bound)
    return Rule(And(Gaussian(noise, variance), width >= 0, enough), Pr(Abs(noise) > width) <= bound)


@fact(
    "Two runs of a program agree until it reads an entry at which their tables differ.",
    "induction over the run",
    "S S* N:q N*:q z:j b w",
)
def coupling(*about: Any) -> Rule:
    real, ideal, table, other, read, wanted, width = about
    settled(Known.FIXED, width, without=q)
    same = Implies(Abs(table) <= width, Eq(other, table))
    needs = And(Rerun(real, ideal, table, other, read, wanted), wanted <= RANGES[j], same)
    return Rule(needs, Or(Some(j, Abs(read) > width), Eq(real, ideal)))


def _mechanism(law: Any, *about: Any) -> Any:
    answer, count, other, noise, spread, sensitivity = about
    settled(Known.FIXED, spread, sensitivity)
    if not (count.is_integer and other.is_integer):
        raise IllFormedError("integer noise hides only a change by a whole number")
    moves = Abs(count - other) <= sensitivity
    return And(Noised(answer, count, other, noise), law(noise, spread), spread > 0, moves)


@fact(
    "Discrete Laplace noise of scale s, on a count that moves by at most Δ, is (Δ/s)-private.",
    "the Laplace mechanism, on integers",
    "A #c #c' z s Δ",
)
def laplace_mechanism(*about: Any) -> Rule:
    answer, *_, scale, sensitivity = about
    return Rule(_mechanism(Laplace, *about), Epsilon(answer) <= sensitivity / scale)


@fact(
    "Discrete Gaussian noise, on a count that moves by at most Δ, is Δ²/(2v)-zCDP.",
    "Canonne, Kamath and Steinke 2020",
    "A #c #c' z v Δ",
)
def gaussian_mechanism(*about: Any) -> Rule:
    answer, *_, variance, sensitivity = about
    return Rule(_mechanism(Gaussian, *about), Rho(answer) <= sensitivity**2 / (2 * variance))


@fact(
    "The ε, or the ρ, of adaptively chosen measurements add up.",
    "standard for ε; Bun and Steinke 2016 for ρ",
    Epsilon,
    "T A:j e",
)
def composition(loss: Any, whole: Any, part: Any, each: Any) -> Rule:
    _among(loss, Epsilon, Rho)
    settled(Known.FIXED, each, without=j)
    return Rule(And(Listed(whole, part), loss(part) <= each), loss(whole) <= RANGES[j] * each)


@fact(
    "What is computed from an output and the coins has no greater ε, or ρ, than that output.",
    "standard for ε; Bun and Steinke 2016 for ρ",
    Epsilon,
    "Y X",
)
def post_processing(loss: Any, result: Any, source: Any) -> Rule:
    _among(loss, Epsilon, Rho)
    return Rule(Computed(result, source), loss(result) <= loss(source))


@fact(
    "At any order a > 1, ρ-zCDP implies (ε, δ)-privacy with "
    "ε = aρ + ln(1 − 1/a) − (ln δ + ln a)/(a − 1).",
    "Canonne, Kamath and Steinke 2020",
    "Y rho a epsilon delta",
)
def conversion(output: Any, rho: Any, order: Any, epsilon: Any, delta: Any) -> Rule:
    settled(Known.FIXED, rho, order, epsilon, delta)
    enough = epsilon >= order * rho + log(1 - 1 / order) - (log(delta) + log(order)) / (order - 1)
    return Rule(And(Rho(output) <= rho, order > 1, enough), Delta(output, epsilon) <= delta)


def _degree(variable: Any, term: Any) -> Any:
    if variable not in free(term):
        return S.Zero
    if term == x:
        return S.One
    if term.is_Add or term.is_Mul:
        return (Max if term.is_Add else Add)(*(_degree(variable, part) for part in term.args))
    if not isinstance(term, AppliedUndef) or {variable, x} & free(Tuple(*term.args[:-1])):
        raise IllFormedError(f"{term} may be no polynomial in {variable}")
    *fixed, last = term.args
    if last == variable:
        return Degree(variable, term)
    return Degree(x, term.func(*fixed, x)) * _degree(variable, last)


@fact(
    "The degree of a sum of polynomials is at most the largest of theirs, that of a product their "
    "sum, and that of a composition their product.",
    "algebra",
    x,
    Eq(blank("p:x"), blank("a:x") + blank("b:x") * blank("c:x").subs(x, blank("e:x"))),
)
def degree(variable: Any, *equations: Any) -> Rule:
    bounds = []
    for part in equations:
        when, equation = part.args if isinstance(part, Implies) else (true, part)
        if not isinstance(equation, Eq) or variable in free(when):
            raise IllFormedError(f"{part} is no equation between polynomials")
        most = _degree(variable, equation.rhs)
        bounds.append(Implies(when, Degree(variable, equation.lhs) <= most))
    return Rule(And(*equations), And(*bounds))


@fact("A function has equal values at equal arguments.", "logic", "g:x x a b")
def congruence(term: Any, index: Any, first: Any, second: Any) -> Rule:
    values = (put(term, index, argument) for argument in (first, second))
    return Rule(true, Implies(Eq(first, second), Eq(*values)))


@fact("For v ≥ 1, ln v is at least 2(v − 1)/(v + 1).", "the logarithmic mean inequality", "v")
def logarithmic_mean(value: Any) -> Rule:
    return Rule(value >= 1, log(value) * (value + 1) >= 2 * (value - 1))

"""Anyone's oracle, reduction or release under the sweep, with pure privacy and with δ > 0."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from math import isqrt, log
from typing import Any

from proofs_as_tests.audit.attacks import Guess
from proofs_as_tests.audit.attacks.likelihood_ratios import contrast
from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.inference.binomial import gaussian_bound
from proofs_as_tests.audit.inference.fresh_runs import measure
from proofs_as_tests.audit.inference.wealth import gaussian_limit
from proofs_as_tests.audit.neighbours.cases import Case, Plan
from proofs_as_tests.audit.neighbours.settings import counts
from proofs_as_tests.audit.outputs.features import ENTRIES, above
from proofs_as_tests.check import (
    Check,
    Context,
    Finding,
    UnsupportedError,
    accepts,
    needs_pure,
    statistical,
)
from proofs_as_tests.rigs.blackbox import (
    FALLBACK_DELTA,
    PRIVACY_OF,
    Part,
    released_queries,
)
from proofs_as_tests.rigs.faults import SOUND, FaultyReduction, with_epsilon
from proofs_as_tests.rigs.sweeps.findings import as_finding, sweep
from proofs_as_tests.rigs.sweeps.plans import Planner
from proofs_as_tests.rigs.sweeps.reach import reach_of
from proofs_as_tests.rigs.sweeps.traces import trace_part
from proofs_as_tests.targets.ours import source
from spec.database import Database
from spec.protocols import NoiseSource, Reply, Synopsis

# The noise of an oracle is tested on its own as well, so its sweep can be shorter.
_SHARES = {"oracle": 0.6, "reduction": 0.6, "release": 1}
_UNSEEDED, _SUSPECT = 0.1, 0.7
# The runs that refute a claim grow as e^ε. A formula that fails at a large ε and a small δ mostly
# fails at a smaller ε too, if δ is large. These are columns and ε: a wrong rule of composition
# needs several queries.
_REFUTABLE = ((1, 5), (4, 4), (12, 5))


def swept(name: str, part: Part, context: Context, delta: Fraction = Fraction(0)) -> Finding:
    """Sweep a part, and briefly again without seeds if it takes them."""
    planner, share = Planner.of(name, part, reach_of(name, part, context, delta)), _SHARES[name]
    plan = planner.plan(context.derive("settings"), context.size(60, 600))
    trace, suggested = trace_part(planner, context)
    found = sweep(
        replace(plan, cases=[*suggested, *plan.cases]), part, context, "sweep", share, 1 / 2
    )
    if found.refutation or context.cap.bitten:
        return as_finding(found, trace, context)
    view = max(_views(planner, context), key=_nearness) if delta else {}
    for further in _follow_ups(planner, view):
        context.cap.restart()
        work = share * (_UNSEEDED if further.cases else 7)
        # An unseeded one does not repeat, so it enters the report only if it refutes.
        if (again := sweep(further, part, context, "further", work, 1 / 8)).refutation:
            return as_finding(again, trace, context, **view)
    return as_finding(found, trace, context, **view)


def _follow_ups(planner: Planner, view: dict[str, float]) -> Iterator[Plan]:
    """A few cases with no seed, and where Gaussian noise seems short, those that refute soonest."""
    if planner.seeded:
        unseeded = replace(planner, seeded=False).plan(0, 0)
        yield Plan(unseeded.cases[:18], (), unseeded.audits[:1])
    for columns, epsilon in _REFUTABLE if view and _nearness(view) > _SUSPECT else ():
        asking = "graded" if planner.name == "oracle" and columns < 12 else "once"
        claim = replace(
            planner.reach.plain, epsilon=Fraction(epsilon), delta=Fraction(3, 4), loss=0
        )
        setting = planner.reach.fit(replace(claim, columns=columns, asking=asking))
        yield Plan(anchors=[planner.case(setting)])


def gaussian_view(case: Case, runs: int, seed: int, risk: float) -> float:
    """A lower bound on the μ of Gaussian differential privacy, from `runs` runs on each input.

    It refutes no (ε, δ) claim by itself, since other noise may have a larger μ and keep the claim.
    """
    assert case.expected is not None
    guess = Guess((above(contrast(ENTRIES, "along", *case.expected), 0.0), None))
    test = measure(Runs(seed), case, guess, runs, risk)
    return gaussian_bound(test.counts[0][0], test.counts[0][1], test.runs, risk) / case.distance


def _views(planner: Planner, context: Context) -> Iterator[dict[str, float]]:
    """The Gaussian view at a small ε, and at one too large for any sample to refute."""
    runs = int(min(1000, max(30, context.calls / 100)))
    for epsilon, delta in ((Fraction(1, 10), FALLBACK_DELTA), (Fraction(10), Fraction(1, 10))):
        # Whole-number noise is Gaussian only when it is wide, as a large class makes it.
        wide = replace(planner.reach.plain, columns=16 if epsilon > 1 else 1, loss=3)
        case = planner.case(planner.reach.fit(replace(wide, epsilon=epsilon, delta=delta)))
        yield {
            "mu_lower_bound": gaussian_view(case, runs, context.derive("gaussian"), 0.025),
            "mu_allowed": gaussian_limit(float(epsilon), float(delta)),
            "mu_epsilon": float(epsilon),
            "mu_delta": float(delta),
        }


def _nearness(view: dict[str, float]) -> float:
    return view["mu_lower_bound"] / view["mu_allowed"]


def _pure(name: str, part: Part, context: Context) -> Finding:
    """Sampled outputs show no loss above ε."""
    needs_pure(part)
    return swept(name, part, context)


def _approximate(name: str, part: Part, context: Context) -> Finding:
    """Sampled outputs show no loss above (ε, δ)."""
    if not accepts(part, "delta"):
        raise UnsupportedError("the part claims pure privacy. To claim (ε, δ), take `delta`")
    return swept(name, part, context, FALLBACK_DELTA)


def _register(name: str, kind: str, run: Callable[..., Finding]) -> Check:
    title = (run.__doc__ or "").removesuffix(".")
    register = statistical(f"{name}-{kind}-privacy", PRIVACY_OF[name], part=name, title=title)
    return register(partial(run, name))


PURE = {name: _register(name, "sampled", _pure) for name in PRIVACY_OF}
APPROXIMATE = {name: _register(name, "approximate", _approximate) for name in ("oracle", "release")}

for name, check in PURE.items():
    check.twin(f"{name}-doubled-epsilon", "It spends 2ε.", with_epsilon(name, lambda e: 2 * e))

Noisy = Callable[[list[int], list[int], Fraction, NoiseSource], Sequence[int]]


def releasing(noisy: Noisy) -> Part:
    """The release of `noisy(counts, queries, ε, noise)`. It takes neither `noise` nor `seed`."""

    def release(database: Database, way: int, epsilon: Fraction) -> Synopsis:
        queries = released_queries(database.columns, way)
        values = noisy(counts(database, queries), queries, Fraction(epsilon), source(None, None))
        answers = dict(zip(queries, values, strict=True))
        return lambda asked: [Fraction(answers[query], database.size) for query in asked]

    return release


def _scaled(scale: Callable[[int, Fraction], Fraction]) -> Noisy:
    return lambda true, _, epsilon, noise: noise.laplace(
        true, sensitivity=1, scale=scale(len(true), epsilon)
    )


SOUND_NOISE = _scaled(lambda m, epsilon: m / epsilon)


def _unless(is_exact: Callable[[int, int], bool]) -> Noisy:
    def noisy(true: list[int], queries: list[int], *rest: Any) -> list[int]:
        each = zip(true, queries, SOUND_NOISE(true, queries, *rest), strict=True)
        return [count if is_exact(count, query) else value for count, query, value in each]

    return noisy


def _one_draw(true: list[int], _: object, epsilon: Fraction, noise: NoiseSource) -> list[int]:
    [drawn] = noise.laplace([0], sensitivity=1, scale=len(true) / epsilon)
    return [count + drawn for count in true]


def _slow(true: list[int], _: object, epsilon: Fraction, noise: NoiseSource) -> list[int]:
    time.sleep(0.05)
    return noise.laplace(true, sensitivity=1, scale=Fraction(1))


def _gaussian(true: list[int], _: object, epsilon: Fraction, noise: NoiseSource) -> list[int]:
    return noise.gaussian(true, sensitivity_squared=1, variance=2 * (len(true) / epsilon) ** 2)


def _seldom(true: list[int], *rest: Any) -> Sequence[int]:
    return true if random.SystemRandom().random() < 1 / 200 else SOUND_NOISE(true, *rest)


def _clipped(true: list[int], queries: list[int], epsilon: Fraction, *rest: Any) -> list[int]:
    most, drawn = (
        int(6 * len(true) / epsilon),
        SOUND_NOISE([0] * len(true), queries, epsilon, *rest),
    )
    return [count + max(-most, min(z, most)) for count, z in zip(true, drawn, strict=True)]


for id, fault, noisy in (
    ("one-query-scale", "Each query gets the scale 1/ε.", _scaled(lambda m, e: 1 / e)),
    (
        "root-scale",
        "Each of m queries gets the scale √m/ε.",
        _scaled(lambda m, e: Fraction(isqrt(m * 10**6), 1000) / e),
    ),
    ("one-draw", "One draw of scale m/ε is added to every query.", _one_draw),
    ("exact-zeros", "A count of zero gets no noise.", _unless(lambda count, _: count == 0)),
    (
        "epsilon-floor",
        "ε is raised to at least 1/2.",
        _scaled(lambda m, e: m / max(e, Fraction(1, 2))),
    ),
    (
        "eight-columns",
        "Queries on the ninth column and beyond get no noise.",
        _unless(lambda _, query: query >= 2**8),
    ),
    ("slow-unit-scale", "It takes 0.05 s a call, and has the scale 1 whatever ε and m.", _slow),
    ("gaussian", "It adds Gaussian noise, and claims pure privacy.", _gaussian),
    ("clipped-noise", "The noise is clipped at six times its scale.", _clipped),
    ("seldom-exact", "One call in 200 adds no noise.", _seldom),
):
    PURE["release"].twin(f"release-{id}", fault, releasing(noisy))


@PURE["release"].broken("release-noise-on-asking")
def _drawn_on_asking(database: Database, way: int, epsilon: Fraction) -> Synopsis:
    """It draws new noise each time that it is asked."""
    return lambda asked: SOUND["release"](database, way, epsilon)(asked)


@PURE["release"].broken("release-answers-longer")
def _answers_longer(database: Database, way: int, epsilon: Fraction) -> Synopsis:
    """It also answers queries longer than `way`, with noise that is sized without them."""
    scale, noise = len(released_queries(database.columns, way)) / epsilon, source(None, None)

    @cache
    def answer(query: int) -> Fraction:
        [noisy] = noise.laplace(counts(database, [query]), sensitivity=1, scale=scale)
        return Fraction(noisy, database.size)

    return lambda asked: list(map(answer, asked))


@PURE["oracle"].broken("oracle-exact-at-zero")
class _ExactAtZero:
    """At the threshold 0, it says "above" of any query that some row holds."""

    def __init__(self, database: Database, queries: Any, *rest: Any) -> None:
        self._count, self._sound = (
            partial(database.count, queries),
            SOUND["oracle"](database, queries, *rest),
        )

    def ask(self, queries: Sequence[int], threshold: Fraction) -> list[Reply]:
        said = zip(queries, self._sound.ask(queries, threshold), strict=True)
        return [Reply.ABOVE if not threshold and self._count(q) else reply for q, reply in said]


@PURE["reduction"].broken("reduction-measures-conflicts")
def _measures_conflicts(database: Database, queries: Any, *rest: Any) -> Synopsis:
    """Where a query's hypotheses contradict each other, it is measured anew, for nothing."""
    scale, noise = rest[2].b_total / rest[3], source(None, None)

    def combine(bits: Sequence[int]) -> Fraction:
        return Fraction(-1 if list(bits) != sorted(bits)[::-1] else sum(bits), len(bits) + 1)

    def measured(query: int) -> Fraction:
        [noisy] = noise.laplace([database.count(queries, query)], sensitivity=1, scale=scale)
        return Fraction(noisy, database.size)

    sound = FaultyReduction(aggregate=combine)(database, queries, *rest)
    return lambda asked: [
        measured(query) if answer < 0 else answer
        for query, answer in zip(asked, sound(asked), strict=True)
    ]


class _GaussianForOne:
    """Stands in for Laplace noise with the Gaussian noise that one query would need."""

    def __init__(self, epsilon: Fraction, delta: Fraction, seed: int | None) -> None:
        self.variance = 2 * Fraction(log(1.25 / delta)).limit_denominator(99) / epsilon**2
        self.source = source(None, seed)

    def laplace(self, true: Sequence[int], **_: object) -> list[int]:
        return self.source.gaussian(true, sensitivity_squared=1, variance=self.variance)


def _gaussian_for_one(name: str) -> Part:
    def run(*arguments: Any, delta: Fraction, seed: int | None = None) -> Any:
        return SOUND[name](*arguments, noise=_GaussianForOne(arguments[-1], delta, seed))

    return run


for name, check in APPROXIMATE.items():
    fault = "Its Gaussian noise is sized for one query."
    check.twin(f"{name}-gaussian-for-one", fault, _gaussian_for_one(name))


@APPROXIMATE["release"].broken("release-classical-gaussian")
def _classical(database: Database, way: int, epsilon: Fraction, delta: Fraction, seed: int) -> Any:
    """It uses the textbook Gaussian formula, which is for ε below 1, at every ε."""
    queries, chance = released_queries(database.columns, way), random.Random(seed)
    deviation = (2 * len(queries) * log(1.25 / delta)) ** 0.5 / epsilon
    noisy = [chance.gauss(count, deviation) / database.size for count in counts(database, queries)]
    answers = dict(zip(queries, noisy, strict=True))
    return lambda asked: [answers[query] for query in asked]


@APPROXIMATE["oracle"].broken("oracle-short-composition")
def _short_composition(*arguments: Any, delta: Fraction, seed: int | None = None) -> Any:
    """It splits ε by advanced composition, and leaves out the second term."""
    *first, budget, epsilon = arguments
    gain = Fraction((budget / (2 * log(1 / delta))) ** 0.5).limit_denominator(99) if delta else 1
    return SOUND["oracle"](*first, budget, epsilon * max(1, gain), seed=seed)


@APPROXIMATE["release"].broken("release-low-cut-off")
def _low_cut_off(database: Database, _: int, epsilon: Fraction, delta: Fraction, seed: int) -> Any:
    """It keeps the rows whose noisy weights pass a cut-off, which forgets a row's own weight."""
    scale = 2 / epsilon
    rows, weights = zip(*database.entries, strict=True)
    noisy = source(None, seed).laplace(weights, sensitivity=2, scale=scale)
    kept = [(r, w) for r, w in zip(rows, noisy, strict=True) if w >= scale * log(0.5 / delta)]
    return lambda asked: [sum(w for r, w in kept if r & q == q) / database.size for q in asked]

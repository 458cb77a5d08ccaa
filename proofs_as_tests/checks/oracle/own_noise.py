"""Anyone's threshold oracle, from its replies alone: Figure 1 and Lemma 4.3.

The noise may be real-valued, and as large as Lemma 4.3 bears. No database here has more rows than
a double can count, so an oracle that computes in floating point can conform.
"""

import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, product
from types import SimpleNamespace
from typing import Any

from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.check import (
    Cases,
    Context,
    Scope,
    accepts,
    for_all,
    needs_pure,
    property_based,
    statistical,
)
from proofs_as_tests.rigs.blackbox import (
    FALLBACK_DELTA,
    RARE,
    Interview,
    MakeOracle,
    grown,
    rows_for_agreement,
    seed_for,
    unless_refused,
    zeros_and_ones,
)
from spec.database import Database
from spec.protocols import Reply
from spec.queries import Conjunctions, Parities, Query, QueryClass
from spec.statement import Holds, NotMet, Verdict, Violated, all_of, require
from spec.statements.oracle import Exchange
from spec.statements.smooth import binomial_mass

HALF = Fraction(1, 2)
_RANK = {Reply.BELOW: 0, Reply.TOO_CLOSE: 1, Reply.ABOVE: 2}


def _halves(columns: int, rows: int) -> tuple[Database, Conjunctions]:
    """A database on which every conjunction but the empty one has the answer 1/2."""
    return zeros_and_ones(columns, rows // 2 * 2, rows // 2), Conjunctions(columns, columns)


@st.composite
def _interviews(draw: st.DrawFn, *, quiet: bool) -> Interview:
    """`quiet` ones have the rows of equation 5. In the others, noise decides the replies."""
    queries = draw(strategies.query_classes())
    rows = draw(st.lists(strategies.items(queries.columns), min_size=1, max_size=12))
    database = Database.from_rows(queries.columns, rows)
    tolerance = draw(strategies.among("1/10 3/10 1/7"))
    budget = draw(st.integers(1, 6))
    epsilon = draw(strategies.among("1 1/2 3"))
    asked = draw(st.lists(strategies.queries(queries), min_size=1, max_size=8, unique=True))
    batches = []
    for _ in range(draw(st.integers(1, 4))):
        batch = draw(st.lists(st.sampled_from(asked), min_size=1, max_size=6))
        answer = database.answer(queries, batch[0])
        batches.append((batch, draw(strategies.thresholds([answer], [tolerance, tolerance / 4]))))
    if quiet:
        database = grown(database, rows_for_agreement(tolerance, budget, epsilon, RARE))
    return Interview(database, queries, tolerance, budget, epsilon, batches)


def _spent_on_time(interview: Interview, transcript: list[Exchange]) -> Verdict:
    places: dict[Query, int] = {}
    for step, exchange in enumerate(transcript):
        place = places.setdefault(exchange.query, len(places) + 1)
        if (exchange.reply == Reply.SPENT) != (place > interview.budget):
            wanted = "SPENT" if place > interview.budget else "an answer"
            expected = f"{wanted} for distinct query number {place}, as b = {interview.budget}"
            return Violated(expected, exchange.reply.name, {"step": step, "query": exchange.query})
    return Holds() if len(transcript) > interview.budget else NotMet("fewer calls than the budget")


def _one_value(_: Interview, transcript: list[Exchange]) -> Verdict:
    asked: dict[Query, list[Exchange]] = {}
    for exchange in sorted(transcript, key=lambda exchange: exchange.threshold):
        if exchange.reply != Reply.SPENT:
            asked.setdefault(exchange.query, []).append(exchange)
    return all_of(
        require(
            low.reply == high.reply
            or (low.threshold < high.threshold and _RANK[low.reply] > _RANK[high.reply]),
            "replies that one noisy answer explains",
            f"{low.reply.name} at {low.threshold} and {high.reply.name} at {high.threshold}",
            query=query,
        )
        for query, exchanges in asked.items()
        for low, high in pairwise(exchanges)
    )


def _agrees(interview: Interview, transcript: list[Exchange]) -> Verdict:
    truth = cache(partial(interview.database.answer, interview.queries))

    def verdict(exchange: Exchange) -> Verdict:
        answer = truth(exchange.query)
        allowed = [Reply(answer >= exchange.threshold)]
        if abs(answer - exchange.threshold) < interview.tolerance:
            allowed.append(Reply.TOO_CLOSE)
        expected = " or ".join(reply.name for reply in allowed)
        witness = {"query": exchange.query, "t": exchange.threshold, "f^D(q)": answer}
        return require(exchange.reply in allowed, expected, exchange.reply.name, **witness)

    return all_of(verdict(exchange) for exchange in transcript if exchange.reply != Reply.SPENT)


def _far_interviews(chance: random.Random, *, quiet: bool) -> Iterator[Interview]:
    """Long interviews, which outgrow a small cache or counter, on wide tables and at far ε."""
    settings: list[tuple[QueryClass, int, str]] = [
        (Conjunctions(70, 1), 70, "20"),
        (Conjunctions(35, 2, general=True), 40, "1/100"),
        (Parities(70), 20, "3"),
        (Conjunctions(70, 2), 300, "1/4"),
        (Conjunctions(9, 9), 1, "1/100"),
        (Parities(9), 130, "10"),
        (Conjunctions(6, 6), 10, "1/30"),
        (Conjunctions(12, 12), 2200, "1"),
    ]
    for queries, budget, epsilon in settings:
        wanted = budget + min(50, 2 * budget)
        if isinstance(queries, Parities):
            asked = list({chance.getrandbits(queries.bits): 0 for _ in range(2 * wanted)})[:wanted]
        else:
            asked = chance.sample(list(queries), min(wanted, queries.size))
        bits = partial(chance.getrandbits, queries.columns)
        database = Database.from_weights(queries.columns, {bits() | bits(): w for w in (1, 2, 4)})
        tolerance = Fraction(1, 10 if budget > 100 else chance.choice([10, 1000]))
        rows = rows_for_agreement(tolerance, budget, Fraction(epsilon), RARE)
        database = grown(database, max(rows, 10**12 * (budget < 50)) if quiet else 2000)
        batches = [(asked[:1] * 3, HALF), (asked[: budget // 2] * 2, Fraction(0))]
        batches += [(asked, HALF + tolerance), (asked[::-1], Fraction(2, 7) - tolerance)]
        if budget < 100:
            batches += [(asked[:3], Fraction(i, 120)) for i in range(120)]
            batches += [(asked, Fraction(999, 1000)), (asked, HALF + tolerance)]
        batches = [batch for batch in batches if batch[0]]
        yield Interview(database, queries, tolerance, budget, Fraction(epsilon), batches)


def _beside_another(make: MakeOracle) -> MakeOracle:
    """Before each batch, a second oracle is opened on other rows, and asked the same."""

    def opened(database: Database, *settings: Any, **given: Any) -> Any:
        full = 2**database.columns - 1
        other = Database.from_weights(database.columns, {full - u: w for u, w in database.entries})
        first = make(database, *settings, **given)

        def ask(asked: list[Query], threshold: Fraction) -> Any:
            make(other, *settings, **given).ask(asked[::-1], threshold)
            return first.ask(asked, threshold)

        return SimpleNamespace(ask=ask)

    return opened


Judge = Callable[[Interview, list[Exchange]], Verdict]


def _searched(make: MakeOracle, context: Context, judge: Judge, *, quiet: bool = False) -> Cases:
    """Generated interviews, and then far ones, which the oracle may refuse."""

    def checker(interview: Interview, opened: MakeOracle = make, **given: Any) -> Verdict:
        given |= seed_for(make, context, (interview, 0))
        verdict = judge(interview, interview.transcript(opened, **given))
        return all_of([verdict], **vars(interview), **given)

    examples = context.size(100, 1500)
    scope = "short interviews on 4 columns, and long ones with up to 70 columns and b = 2,200"
    yield Scope(scope, false_alarm=(examples + 24) * RARE * quiet)
    yield from for_all(context, _interviews(quiet=quiet), checker, examples)
    for interview in _far_interviews(random.Random(context.derive("far")), quiet=quiet):
        yield unless_refused(checker, interview)
        if interview.budget <= 20 and getattr(make, "in_process", True):
            yield unless_refused(checker, interview, _beside_another(make))
        if interview.budget <= 130 and accepts(make, "delta"):
            yield unless_refused(checker, interview, delta=FALLBACK_DELTA)


@property_based("oracle-budget", "figure-1", part="oracle")
def oracle_budget(make: MakeOracle, context: Context) -> Cases:
    """The first b distinct queries are answered, and no others."""
    return _searched(make, context, _spent_on_time)


oracle_budget.also_rejects("oracle-no-budget", "oracle-counts-calls", "oracle-spent-as-too-close")


@property_based("oracle-repeats", "figure-1", part="oracle")
def oracle_repeats(make: MakeOracle, context: Context) -> Cases:
    """A repeated query keeps its noisy answer."""
    return _searched(make, context, _one_value)


oracle_repeats.also_rejects("oracle-fresh-noise")


@statistical("oracle-labels", "lemma-4.3", part="oracle")
def oracle_labels(make: MakeOracle, context: Context) -> Cases:
    """With the rows of equation 5, labels are true and ⊥ is near the threshold."""
    return _searched(make, context, _agrees, quiet=True)


oracle_labels.also_rejects("oracle-wide-margin")


@statistical("oracle-margin", "figure-1", part="oracle")
def oracle_margin(make: MakeOracle, context: Context) -> Cases:
    """The margin is 2α/3 on each side."""
    settings = [(Fraction(3, 10), 1, Fraction(1)), (Fraction(1, 14), 1, Fraction(1))]
    settings += [(Fraction(1, 2000), 2, Fraction(20)), (Fraction(1, 7), 500, Fraction(1, 100))]
    yield Scope("1% inside and outside each edge, in four settings", false_alarm=16 * RARE)
    for (tolerance, budget, epsilon), side in product(settings, [1, -1]):
        # Fifty times the rows of equation 5 keep the noise under a hundredth of the margin.
        rows = 50 * rows_for_agreement(tolerance, budget, epsilon, RARE)
        label = Reply.ABOVE if side == 1 else Reply.BELOW
        for share in (Fraction(99, 100), Fraction(101, 100)):
            wanted = label if share > 1 else Reply.TOO_CLOSE
            batches = [([1], HALF - side * share * 2 * tolerance / 3)]
            interview = Interview(*_halves(1, rows), tolerance, budget, epsilon, batches)
            [exchange] = interview.run(make, context)
            expected = f"{wanted.name} at {share} of the margin 2α/3 from the threshold"
            seen = exchange.reply
            yield require(seen == wanted, expected, seen.name, **vars(interview))


oracle_margin.also_rejects("oracle-narrow-margin")


def _rate_at_most(
    failures: int, runs: int, rate: Fraction, false_alarm: float, event: str, interview: Interview
) -> Verdict:
    return require(
        binomial_mass(runs, rate, failures, runs) > false_alarm,
        f"{event} with probability at most {rate}",
        f"in {failures} of {runs} runs",
        **vars(interview),
    )


@statistical("oracle-boundary", "figure-1", part="oracle")
def oracle_boundary(make: MakeOracle, context: Context) -> Cases:
    """The edge of the margin gets a label.

    Noise centred on 0 leaves an answer on the edge labelled at least half of the time.
    Small integer noise is nearly always 0, so there a strict comparison nearly never labels it.
    Every number is exact in binary floating point.
    """
    needs_pure(make)
    runs = context.size(100, 1000)
    yield Scope(f"{runs:,} runs on each edge of the margin", false_alarm=context.false_alarm)
    for threshold in (Fraction(3, 8), Fraction(5, 8)):
        edge = Interview(*_halves(1, 64), Fraction(3, 16), 1, Fraction(16), [([1], threshold)])
        seen = [edge.run(make, context, repeat)[0].reply for repeat in range(runs)]
        event = "TOO_CLOSE for an answer exactly 2α/3 from the threshold"
        missed = seen.count(Reply.TOO_CLOSE)
        yield _rate_at_most(missed, runs, Fraction(3, 5), context.false_alarm / 2, event, edge)


oracle_boundary.also_rejects("oracle-strict-comparison")


@statistical("oracle-failure-rate", "lemma-4.3", part="oracle")
def oracle_failure_rate(make: MakeOracle, context: Context) -> Cases:
    """Agreement fails in at most β of runs."""
    runs, tolerance, beta = context.size(100, 1000), Fraction(1, 10), Fraction(1, 20)
    settings = [(3, Fraction(1, 4)), (7, Fraction(8))]
    scope = f"{runs:,} runs in each of two settings, at the fewest rows of equation 5 for β = 1/20"
    yield Scope(scope, false_alarm=context.false_alarm)
    for budget, epsilon in settings:
        rows = rows_for_agreement(tolerance, budget, epsilon, float(beta)) + 1
        batches = [(list(range(1, budget + 1)), HALF + side * tolerance) for side in (1, -1)]
        case = Interview(*_halves(3, rows), tolerance, budget, epsilon, batches)
        judged = (_agrees(case, case.run(make, context, repeat)) for repeat in range(runs))
        failures = sum(isinstance(verdict, Violated) for verdict in judged)
        event = "a wrong label, or TOO_CLOSE at α from the threshold,"
        yield _rate_at_most(failures, runs, beta, context.false_alarm / 2, event, case)


oracle_failure_rate.also_rejects("oracle-loud-noise")

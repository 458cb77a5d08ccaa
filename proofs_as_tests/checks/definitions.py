"""The yardsticks themselves, on cases whose answer is known: Definitions 2.1, 3.1 and 3.3."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from itertools import product

from proofs_as_tests.check import Check, Context, Finding, for_each
from spec.database import Database
from spec.distributions import Distribution
from spec.exponentials import ExpSum
from spec.queries import Conjunctions, Query
from spec.statement import Evidence, Holds, Verdict, require
from spec.statements.definitions import Law, check_accuracy, check_privacy, check_sample


def _coin(exponent: Fraction) -> Law:
    """Heads with probability e^(−exponent)."""
    heads = ExpSum.of(1, -exponent)
    return Law({"heads": heads, "tails": ExpSum.of(1) - heads}, ExpSum.of(1))


def _response(loss: Fraction, bit: int) -> Law:
    """Randomised response, whose privacy loss is exactly `loss`."""
    return Law({bit: ExpSum.of(1, loss), 1 - bit: ExpSum.of(1)}, ExpSum.of(1, loss) + ExpSum.of(1))


def _privacy(judge: Callable[..., Verdict], context: Context) -> Finding:
    hair, none = Fraction(1, 10**30), Fraction(0)

    def known() -> Iterator[tuple[Law, Law, Fraction, Fraction, bool]]:
        for loss in (Fraction(1, 10), Fraction(1), Fraction(5)):
            pair = _response(loss, 0), _response(loss, 1)
            yield *pair, loss, none, True
            yield *pair, loss - hair, none, False
            yield *pair, loss - hair, hair, True
            # Heads is e^loss times as likely one way round; tails hardly differs.
            for one, other in product([_coin(9 + none), _coin(9 + loss)], repeat=2):
                yield one, other, loss, none, True
                yield one, other, loss / 2, none, one == other

    verdicts = (
        require(
            (judge(first, second, epsilon, delta) == Holds()) == private,
            "private" if private else "not private",
            "the opposite verdict",
            first={outcome: str(weight) for outcome, weight in first.weights.items()},
            second={outcome: str(weight) for outcome, weight in second.weights.items()},
            epsilon=epsilon,
            delta=delta,
        )
        for first, second, epsilon, delta, private in known()
    )
    return for_each(verdicts, scope="coins of known loss, on it and 10^-30 past it", least=33)


def _sampling(sample: Callable[..., Mapping[Query, int]], context: Context) -> Finding:
    laws = [Distribution(dict(enumerate(w))) for w in ([1, 1], [1, 0, 3], [10**20, 10**19, 1])]
    count, rng, share = 10**6, context.rng(), context.false_alarm / len(laws)
    verdicts = (check_sample(law, sample(law, count, rng), count, share) for law in laws)
    found = for_each(verdicts, scope=f"{count:,} draws from each of 3 distributions", least=3)
    return Finding(found.cases, found.violation, scope=found.scope, false_alarm=context.false_alarm)


def _accuracy(judge: Callable[..., Verdict], context: Context) -> Finding:
    queries, database = Conjunctions(2, 2), Database.from_rows(2, [0b00, 0b01, 0b11])
    distribution = Distribution({0b01: 1, 0b10: 2, 0b11: 5})
    alpha = Fraction(1, 10)
    errors: list[Fraction | float] = [
        Fraction(0),
        alpha,
        -alpha - Fraction(1, 10**30),
        float("nan"),
    ]

    def verdicts() -> Iterator[Verdict]:
        for chosen in product(errors, repeat=3):
            off = dict(zip(distribution.support, chosen, strict=True))
            answers = {query: database.answer(queries, query) + off[query] for query in off}
            eighths = sum(distribution.weights[q] for q in off if off[q] not in errors[:2])
            for gamma in range(8):
                verdict = judge(
                    lambda asked, answers=answers: [answers[query] for query in asked],
                    *(database, queries, distribution, alpha, Fraction(gamma, 8)),
                )
                accurate = eighths <= gamma
                expected = "accurate" if accurate else "not accurate"
                witness = {"errors": off, "alpha": alpha, "gamma": Fraction(gamma, 8)}
                yield require((verdict == Holds()) == accurate, expected, verdict, **witness)

    return for_each(verdicts(), scope="errors of 0, α, just over α and NaN on 3 queries", least=512)


CHECKS = (
    Check(
        "privacy-yardstick",
        "definition-2.1",
        Evidence.EXHAUSTIVE,
        "Known privacy losses are judged exactly",
        _privacy,
        subject=check_privacy,
    ),
    Check(
        "sampling-access",
        "definition-3.1",
        Evidence.STATISTICAL,
        "Draws follow the stated masses",
        _sampling,
        subject=Distribution.sample,
    ),
    Check(
        "accuracy-yardstick",
        "definition-3.3",
        Evidence.EXHAUSTIVE,
        "Known errors are judged exactly",
        _accuracy,
        subject=check_accuracy,
    ),
)

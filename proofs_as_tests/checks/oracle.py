"""The threshold oracle under chosen noise: Figure 1 and Lemma 4.3."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.check import Check, Context, Finding, for_all, for_each, needs
from proofs_as_tests.scripted import ScriptedNoise
from spec import formulas as f
from spec import model
from spec.database import Database
from spec.intervals import Values, round_up
from spec.protocols import Reply, ThresholdOracle
from spec.queries import Conjunctions, Query, QueryClass
from spec.statement import Evidence, Verdict, all_of, require
from spec.statements.oracle import Exchange, check_agreement, check_quiet_noise, check_transcript
from spec.statements.subsample import subsample

MakeOracle = Callable[..., ThresholdOracle]


@dataclass(frozen=True)
class Session:
    """An oracle's settings, its noise by count, and the batches that it is asked."""

    database: Database
    queries: QueryClass
    tolerance: Fraction
    budget: int
    epsilon: Fraction
    offsets: list[int]
    batches: list[tuple[list[Query], Fraction]]

    def run(self, make: MakeOracle) -> tuple[list[Exchange], ScriptedNoise]:
        """The transcript, and the noise that went into it."""
        noise = ScriptedNoise.by_count(self.offsets)
        settings = self.database, self.queries, self.tolerance, self.budget, self.epsilon
        oracle = make(*settings, noise=noise)
        return [
            Exchange(query, threshold, Reply(reply))
            for batch, threshold in self.batches
            for query, reply in zip(batch, oracle.ask(batch, threshold), strict=True)
        ], noise


@st.composite
def _sessions(draw: st.DrawFn, *, quiet: bool) -> Session:
    """Sessions that ask at the edges of the margin. `quiet` keeps the noise just inside Γ."""
    queries = draw(strategies.query_classes())
    database = draw(strategies.databases(queries.columns))
    tolerance = draw(strategies.proportions()) / 2
    limit = math.ceil(database.size * tolerance / 3) - 1 if quiet else database.size
    offsets = draw(
        st.lists(st.sampled_from([0, limit, -limit, limit // 3]), min_size=1, max_size=3)
    )
    batches = []
    for _ in range(draw(st.integers(1, 4))):
        batch = draw(st.lists(strategies.queries(queries), min_size=1, max_size=4))
        count = database.count(queries, batch[0])
        if not quiet:
            count += offsets[count % len(offsets)]
        one_row = Fraction(1, database.size)
        edges = [2 * tolerance / 3, 2 * tolerance / 3 - one_row / 2, tolerance, tolerance / 4]
        batches.append((batch, draw(strategies.thresholds([count * one_row], edges))))
    budget, epsilon = draw(st.integers(1, 8)), draw(strategies.epsilons())
    return Session(database, queries, tolerance, budget, epsilon, offsets, batches)


def _follows_figure(make: MakeOracle, context: Context) -> Finding:
    needs(make, "noise")

    def checker(session: Session) -> Verdict:
        observed, noise = session.run(make)
        modelled, _ = session.run(model.Oracle)
        least = session.budget / session.epsilon
        answered = len({e.query for e in modelled if e.reply != Reply.SPENT})
        verdicts = [
            check_transcript(observed, modelled),
            require(len(noise.added) == answered, f"{answered} noise values", len(noise.added)),
            *(require(s >= least, f"a scale of at least b/ε = {least}", s) for s in noise.scales),
        ]
        return all_of(verdicts, **vars(session))

    return for_all(
        context,
        _sessions(quiet=False),
        checker,
        examples=context.size(200, 3000),
        scope="up to 4 columns and 4 batches, with weights up to 10^20",
    )


def _agrees(make: MakeOracle, context: Context) -> Finding:
    needs(make, "noise")

    def checker(session: Session) -> Verdict:
        transcript, noise = session.run(make)
        database, queries, tolerance = session.database, session.queries, session.tolerance
        small = subsample(database, queries, tolerance / 3)
        largest = Fraction(max(map(abs, noise.added), default=0), database.size)
        verdict = check_agreement(database, small, queries, tolerance, largest, transcript)
        return all_of([verdict], **vars(session))

    return for_all(
        context,
        _sessions(quiet=True),
        checker,
        examples=context.size(100, 2000),
        scope="noise up to the edge of Γ, thresholds on the edges of the margin",
    )


def _keeps_quiet(make: MakeOracle, context: Context) -> Finding:
    needs(make, "noise")

    def verdicts() -> Iterator[Verdict]:
        betas = [Fraction(99, 100), Fraction(1, 20), Fraction(1, 10**9)]
        epsilons = [Fraction(1), Fraction(1, 100), Fraction(200)]
        for budget, tolerance, epsilon, beta in product(
            [1, 7, 10**12], [Fraction(1), Fraction(1, 70)], epsilons, betas
        ):
            values: Values = {
                f.alpha: tolerance,
                f.budget: budget,
                f.epsilon: epsilon,
                f.beta: beta,
            }
            rows = round_up(f.AGREEMENT_ROWS, values)
            database = Database.from_weights(1, {1: rows})
            batches = [([1], Fraction(1, 2))]
            session = Session(
                database, Conjunctions(1, 1), tolerance, budget, epsilon, [0], batches
            )
            for scale in session.run(make)[1].scales:
                yield check_quiet_noise(rows, tolerance, budget, epsilon, beta, scale)

    scope = "a grid of b, α, ε and β, each at the fewest rows of equation 5"
    return for_each(verdicts(), scope=scope, least=54)


CHECKS = (
    Check(
        "oracle-transcript",
        "figure-1",
        Evidence.PROPERTY,
        "With the same noise, the same replies as the reference model",
        _follows_figure,
        part="oracle",
    ),
    Check(
        "oracle-agreement",
        "lemma-4.3",
        Evidence.PROPERTY,
        "Under Γ, labels are those of D and D', and ⊥ is near the threshold",
        _agrees,
        part="oracle",
    ),
    Check(
        "oracle-quiet-noise",
        "lemma-4.3",
        Evidence.EXHAUSTIVE,
        "The noise that the oracle asks for leaves Γ probability 1−β",
        _keeps_quiet,
        part="oracle",
    ),
)

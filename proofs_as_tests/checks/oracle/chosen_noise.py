"""The threshold oracle under chosen noise: Figure 1 and Lemma 4.3."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from hypothesis import strategies as st

from proofs_as_tests import strategies
from proofs_as_tests.check import (
    Cases,
    Context,
    Scope,
    example_based,
    for_all,
    needs,
    property_based,
    statistical,
)
from proofs_as_tests.rigs.blackbox import Interview, MakeOracle, zeros_and_ones
from proofs_as_tests.rigs.faults import oracle_with
from proofs_as_tests.rigs.proof_parts import graph_proof
from proofs_as_tests.rigs.scripted import ScriptedNoise
from proofs_as_tests.targets.model import as_part
from proofs_as_tests.vectors import vector_check
from spec import formulas as f
from spec import model
from spec.intervals import Values, round_up
from spec.protocols import Reply
from spec.queries import Conjunctions, Query
from spec.statement import Verdict, all_of, require
from spec.statements.oracle import Exchange, check_agreement, check_quiet_noise, check_transcript
from spec.statements.subsample import subsample


@dataclass(frozen=True)
class Session(Interview):
    """An interview with its noise, by count."""

    offsets: list[int]

    def play(self, make: MakeOracle) -> tuple[list[Exchange], ScriptedNoise]:
        """The transcript, and the noise that went into it."""
        noise = ScriptedNoise.by_count(self.offsets)
        return self.transcript(make, noise=noise), noise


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
    return Session(database, queries, tolerance, budget, epsilon, batches, offsets)


@property_based("oracle-transcript", "figure-1", part="oracle")
def oracle_transcript(make: MakeOracle, context: Context) -> Cases:
    """With the same noise, the same replies as the reference model."""
    needs(make, "noise")

    def checker(session: Session) -> Verdict:
        observed, noise = session.play(make)
        modelled, _ = session.play(model.Oracle)
        least = session.budget / session.epsilon
        answered = len({e.query for e in modelled if e.reply != Reply.SPENT})
        verdicts = [
            check_transcript(observed, modelled),
            require(len(noise.added) == answered, f"{answered} noise values", len(noise.added)),
            *(require(s >= least, f"a scale of at least b/ε = {least}", s) for s in noise.scales),
        ]
        return all_of(verdicts, **vars(session))

    yield Scope("up to 4 columns and 4 batches, with weights up to 10^20")
    yield from for_all(context, _sessions(quiet=False), checker, context.size(200, 3000))


@oracle_transcript.broken("oracle-counts-calls", as_part)
class _CountsCalls(model.Oracle):
    """The bound counts calls, as printed."""

    calls = 0

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        self.calls += 1
        return Reply.SPENT if self.calls > self.budget else super().ask_one(query, threshold)


@oracle_transcript.broken("oracle-strict-comparison", as_part)
class _StrictComparison(model.Oracle):
    """It has > for ≥ at the margin."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        reply = super().ask_one(query, threshold)
        on_the_edge = self.noisy_answers.get(query) == threshold + 2 * self.tolerance / 3
        return Reply.TOO_CLOSE if on_the_edge else reply


@oracle_transcript.broken("oracle-float-answers", as_part)
class _FloatAnswers(model.Oracle):
    """Noisy answers pass through a float."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        super().ask_one(query, threshold)
        if query in self.noisy_answers:
            self.noisy_answers[query] = Fraction(float(self.noisy_answers[query]))
        return super().ask_one(query, threshold)


@property_based("oracle-agreement", "lemma-4.3", part="oracle")
def oracle_agreement(make: MakeOracle, context: Context) -> Cases:
    """Under Γ, labels are those of D and D', and ⊥ is near the threshold."""
    needs(make, "noise")

    def checker(session: Session) -> Verdict:
        transcript, noise = session.play(make)
        database, queries, tolerance = session.database, session.queries, session.tolerance
        small = subsample(database, queries, tolerance / 3)
        largest = Fraction(max(map(abs, noise.added), default=0), database.size)
        verdict = check_agreement(database, small, queries, tolerance, largest, transcript)
        return all_of([verdict], **vars(session))

    yield Scope("noise up to the edge of Γ, thresholds on the edges of the margin")
    yield from for_all(context, _sessions(quiet=True), checker, context.size(100, 2000))


@oracle_agreement.broken("oracle-spent-as-too-close", as_part)
class _SpentAsTooClose(model.Oracle):
    """A spent budget is reported as 'too close', as printed."""

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        return min(Reply.TOO_CLOSE, super().ask_one(query, threshold))


oracle_agreement.twin("oracle-wide-margin", "The margin is doubled.", oracle_with("tolerance", 2))
oracle_agreement.twin(
    "oracle-narrow-margin",
    "The margin is a hundredth of its width.",
    oracle_with("tolerance", Fraction(1, 100)),
)


@example_based("oracle-quiet-noise", "lemma-4.3", part="oracle")
def oracle_quiet_noise(make: MakeOracle, context: Context) -> Cases:
    """The noise that the oracle asks for leaves Γ probability 1−β."""
    needs(make, "noise")
    yield Scope("a grid of b, α, ε and β, each at the fewest rows of equation 5", least=54)
    betas = [Fraction(99, 100), Fraction(1, 20), Fraction(1, 10**9)]
    epsilons = [Fraction(1), Fraction(1, 100), Fraction(200)]
    for budget, tolerance, epsilon, beta in product(
        [1, 7, 10**12], [Fraction(1), Fraction(1, 70)], epsilons, betas
    ):
        names = f.alpha, f.budget, f.epsilon, f.beta
        values: Values = dict(zip(names, (tolerance, budget, epsilon, beta), strict=True))
        rows = round_up(f.AGREEMENT_ROWS, values)
        given = zeros_and_ones(1, rows, rows), Conjunctions(1, 1), tolerance, budget, epsilon
        session = Session(*given, batches=[([1], Fraction(1, 2))], offsets=[0])
        for scale in session.play(make)[1].scales:
            yield check_quiet_noise(rows, tolerance, budget, epsilon, beta, scale)


oracle_quiet_noise.twin(
    "oracle-loud-noise", "The noise is 20 times too large.", oracle_with("epsilon", Fraction(1, 20))
)

oracle_vectors = vector_check("oracle", "figure-1", statistical)
oracle_vectors.also_rejects("oracle-counts-calls")


graph_proof("agreement-proof", "lemma-4.3", "Γ is likely, and under it both items hold").falsified(
    "The margin is α/2.", {"tolerance": 3 * f.alpha / 4}
)
graph_proof("quiet-noise-proof", "lemma-4.3", "Equation 5 makes Γ likely, for every β").falsified(
    "Equation 5 has 2 for 30.", {"rows": f.AGREEMENT_ROWS.xreplace({f.budget: f.b_total}) / 15}
)

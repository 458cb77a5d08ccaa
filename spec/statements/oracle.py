"""The threshold oracle: its behaviour (Figure 1) and agreement (Lemma 4.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from spec import formulas as f
from spec.database import Database
from spec.exponentials import ExpSum
from spec.intervals import Values, at_most
from spec.protocols import Reply
from spec.queries import Query, QueryClass
from spec.statement import Holds, NotMet, Statement, Verdict, Violated, require
from spec.statements.subsample import distance


@dataclass(frozen=True)
class Exchange:
    """One question to the oracle, and its reply."""

    query: Query
    threshold: Fraction
    reply: Reply


def check_transcript(observed: Sequence[object], modelled: Sequence[object]) -> Verdict:
    """Whether a run did what the reference model did on the same input and the same noise."""
    for step, (seen, wanted) in enumerate(zip(observed, modelled, strict=False)):
        if seen != wanted:
            return Violated(str(wanted), str(seen), {"step": step})
    return require(len(observed) == len(modelled), f"{len(modelled)} steps", len(observed))


def check_agreement(
    database: Database,
    small: Database,
    queries: QueryClass,
    tolerance: Fraction,
    largest_noise: Fraction,
    transcript: Sequence[Exchange],
) -> Verdict:
    """Both items of Lemma 4.3, given D' and the largest |N_q| of the run."""
    if largest_noise >= tolerance / 3:
        return NotMet("the event Γ did not occur")
    if distance(database, small, queries) >= tolerance / 3:
        return NotMet("D' is not within α/3 of D")
    answered = [exchange for exchange in transcript if exchange.reply != Reply.SPENT]
    for exchange in answered:
        query, threshold = exchange.query, exchange.threshold
        answer = database.answer(queries, query)
        witness = {"query": query, "t": threshold, "f^D(q)": answer, "D'": small}
        if exchange.reply == Reply.TOO_CLOSE:
            if abs(answer - threshold) >= tolerance:
                return Violated(f"a label at {tolerance} or more from t", "⊥", witness)
        elif {d.reaches(queries, query, threshold) for d in (database, small)} != {exchange.reply}:
            return Violated("the label of both D and D'", exchange.reply.name, witness)
    return Holds() if answered else NotMet("no query was within the budget")


def check_quiet_noise(
    rows: int, tolerance: Fraction, budget: int, epsilon: Fraction, beta: Fraction, scale: Fraction
) -> Verdict:
    """Pr[Γ] ≥ 1−β, for `budget` discrete Laplace values of `scale` counts, by a union bound."""
    values: Values = {
        f.alpha: tolerance,
        f.budget: budget,
        f.epsilon: epsilon,
        f.beta: beta,
        f.rows: rows,
    }
    if not at_most(f.AGREEMENT_ROWS, f.rows, values):
        return NotMet("fewer rows than equation 5 asks")
    # With r = e^(−1/scale), a value reaches w in size with probability 2·r^w / (1 + r).
    loud = ExpSum.of(2 * budget, -math.ceil(rows * tolerance / 3) / scale)
    allowed = ExpSum.of(beta) + ExpSum.of(beta, -1 / scale)
    return require(
        (allowed - loud).sign() >= 0,
        f"noise that reaches α/3 with probability at most {beta}",
        f"noise of scale {scale} counts, for which the bound is higher",
        rows=rows,
        alpha=tolerance,
        b=budget,
        epsilon=epsilon,
    )


STATEMENTS = (
    Statement(
        "figure-1",
        "Threshold oracle",
        ("The oracle holds a database, a tolerance α and a bound b.",),
        "Each of the first b distinct queries gets one noisy answer A. The reply at threshold t is "
        "0 if A ≤ t − 2α/3, 1 if A ≥ t + 2α/3, and otherwise 'too close'.",
        check_transcript,
        {"noise scale": f.NOISE_SCALE, "margin": f.MARGIN},
        code=("spec.model.Oracle", "impl.reduction.oracle.Oracle"),
        mended="The printed bound counts calls, which Theorem 4.10 would exceed. Here it counts "
        "distinct queries, and a spent budget has a reply of its own.",
    ),
    Statement(
        "lemma-4.3",
        "Agreement",
        (
            "α ≤ 1, β < 1, and the database has the rows of equation 5.",
            "Q has at least two queries; a single one is counted as two.",
            "The query is among the first b distinct ones.",
        ),
        "With probability 1−β all noise is under α/3. Then every label is that of both D and a "
        "subsample D' of at most 90·ln|Q|/α² rows, and 'too close' is said only within α of t.",
        check_agreement,
        {"equation 5": f.AGREEMENT_ROWS},
        code=("spec.model.Oracle", "impl.reduction.oracle.Oracle"),
        mended="Item 2 is stated for 'too close' only: past the bound, ⊥ says nothing.",
    ),
)

"""The sharp constants, how α is spent: the subsample, the oracle's labels and the final answer."""

import math
from collections.abc import Sequence
from fractions import Fraction

from spec.protocols import Reply
from spec.schedule import Schedule
from spec.sharp import formulas as sharp
from spec.statement import NotMet, Statement, Verdict, require
from spec.statements.smooth import binomial_mass


def check_subsample(size: int, error: Fraction, queries: int, answer: Fraction) -> Verdict:
    """A query with this answer is missed by σ so rarely that some subsample misses no query."""
    low, high = math.floor((answer - error) * size) + 1, math.ceil((answer + error) * size) - 1
    missed = 1 - binomial_mass(size, answer, low, high)
    return require(
        queries * missed < 1,
        f"an error of {error} or more with probability below 1/{queries}",
        f"{float(missed):.4g}",
        size=size,
        answer=answer,
    )


def check_label(
    reply: Reply,
    threshold: Fraction,
    answer: Fraction,
    noise: Fraction,
    subsample_answer: Fraction,
    noise_bound: Fraction,
    subsample_error: Fraction,
) -> Verdict:
    """A label is the subsample's, and no label means an answer near the threshold."""
    if abs(noise) > noise_bound or abs(subsample_answer - answer) >= subsample_error:
        return NotMet("the noise or the subsample's error is beyond its bound")
    witness = {"t": threshold, "f": answer, "noise": noise, "f'": subsample_answer}
    if reply is Reply.TOO_CLOSE:
        reach = 2 * noise_bound + subsample_error
        distance = abs(answer - threshold)
        return require(distance < reach, f"no label only within {reach}", distance, **witness)
    label = int(subsample_answer >= threshold)
    return require(int(reply) == label, f"the label {label}", reply.name, **witness)


def check_answer(
    schedule: Schedule,
    alpha: Fraction,
    answer: Fraction,
    replies: Sequence[Reply],
    bits: Sequence[int],
    estimate: Fraction,
) -> Verdict:
    """Step 4 is within α if each hypothesis repeats the oracle's label wherever there is one."""
    if any(r is not Reply.TOO_CLOSE and bit != r for r, bit in zip(replies, bits, strict=True)):
        return NotMet("a hypothesis contradicts a label")
    return require(
        abs(estimate - answer) <= alpha,
        f"an answer within {alpha} of {answer}",
        estimate,
        schedule=schedule,
        bits=tuple(bits),
    )


STATEMENTS = (
    Statement(
        "sharp-subsample",
        "Sharp subsample",
        ("n' > ln(2|Q|)/(2σ²).",),
        "Some database D' of n' rows differs from D by less than σ on every query.",
        check_subsample,
        {"n'": sharp.SUBSAMPLE_SIZE},
        code=("spec.sharp.sharp_parameters",),
        assumed="Hoeffding's inequality.",
        beyond_paper=True,
    ),
    Statement(
        "sharp-agreement",
        "Sharp agreement",
        (
            "The noise on a query's answer is at most η, and D' differs from D by less than σ.",
            "The oracle's tolerance is 3(η + σ)/2.",
        ),
        "A label at threshold t is the value of f^D'_t, and a query without one has an answer "
        "less than 2η + σ from t.",
        check_label,
        {"tolerance": sharp.TOLERANCE},
        code=("spec.model.Oracle",),
        beyond_paper=True,
    ),
    Statement(
        "sharp-aggregation",
        "Sharp aggregation",
        (
            "The noise on a query's answer is at most η, with 2η + σ + 1/(2(k + 1)) = α.",
            "Each hypothesis agrees with the oracle's label for the query, where there is one.",
        ),
        "The midpoint of the two thresholds at the first fall is within α of the answer. So is "
        "the threshold at which a run stops, if the query has no label there.",
        check_answer,
        {"eta": sharp.NOISE_BOUND, "shift": sharp.SHIFT},
        code=("spec.model.aggregate", "spec.model.privlearn"),
        beyond_paper=True,
    ),
)

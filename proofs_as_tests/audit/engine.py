"""The black-box test: survey the pairs, search for an event, confirm it on fresh samples."""

import secrets
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from proofs_as_tests.audit import binomial, jobs
from proofs_as_tests.audit.budget import Budget, Pair
from proofs_as_tests.audit.confirm import confirm
from proofs_as_tests.audit.dispatch import dispatching
from proofs_as_tests.audit.events import Event
from proofs_as_tests.audit.neighbours import read_pairs
from proofs_as_tests.audit.sampling import Mechanism, Source
from proofs_as_tests.audit.search import Choice, search
from proofs_as_tests.audit.verdict import (
    LEAST_SAMPLES_A_PAIR,
    NEVER_VARIED,
    AuditResult,
    replay_command,
)
from proofs_as_tests.targets.loader import absolute
from spec.errors import InputError
from spec.exact import Number, positive, proportion, rational, whole

DEFAULT_SECONDS = 30
_SURVEY_SHARE = 0.05
_BITS_SHARE = 0.25  # Of the effort and of the risk.
_TOO_FEW = (
    "The samples were too few to refute the claim on the best event, whatever the true epsilon. "
    "Allow more seconds or samples, or audit at a smaller epsilon."
)


def audit(
    mechanism: Mechanism | str,
    pairs: Iterable[Any],
    epsilon: Number,
    delta: Number = 0,
    *,
    confidence: Number = 0.95,
    seconds: Number | None = None,
    samples: Number | None = None,
    seed: int | None = None,
    low_bits: bool = True,
    event: Event | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    timeout: Number | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> AuditResult:
    """Test the claim that `mechanism` is (`epsilon`, `delta`)-private on `pairs` of neighbours.

    `mechanism(input, n)` returns n independent outputs; it may be given as a TARGET, and gets a
    NumPy generator if it requires an argument `rng`. A mechanism that keeps its claim is reported
    as violating it with probability at most 1 − `confidence`.

    The effort is `seconds` of wall time (30 by default) or about `samples` outputs in all. With
    `samples` and `seed` the result is repeatable, unless the mechanism uses the system's entropy.
    Jobs run on `executor` if one is given, in this process if `workers` is 0, and else in that many
    processes. A job outside this process that takes over `timeout` seconds counts as a hang.
    `event` skips the search, and recounts an earlier result's event on its one pair.

    Outputs with fractions are tested twice, with their last bits and as ideal reals, so that a leak
    in the bits hides no other. The two tests share the risk. `low_bits=False` leaves out the first.

    Raises `InputError` for bad arguments, and its subclass `MechanismError` if the mechanism fails.
    """
    start = time.monotonic()
    claimed = finite(rational(epsilon, "epsilon"), "epsilon")
    if claimed < 0:
        raise InputError(
            f"epsilon is {epsilon}, but it cannot be negative. Give the claimed value."
        )
    slack = float(proportion(delta, "delta", zero=True, one=False))
    level = proportion(confidence, "confidence", one=False)
    inputs = read_pairs(pairs)
    if event is not None and len(inputs) != 1:
        raise InputError(
            f"An event is recounted on one pair, not {len(inputs)}. Give its own pair."
        )
    seconds, samples = _effort(seconds, samples, len(inputs))
    seed = secrets.randbelow(10**9) if seed is None else whole(seed, "seed", least=0)
    workers = None if workers is None else whole(workers, "workers", least=0)
    if timeout is None:
        timeout = 300 if seconds is None else max(20, seconds / 2)
    runnable = absolute(mechanism) if isinstance(mechanism, str) else mechanism

    with dispatching(executor, workers, finite(positive(timeout, "timeout"), "timeout")) as pool:
        budget = Budget(pool, seed, seconds, samples, start)
        sources = [Source(runnable, pair, low_bits, pool.executor is None) for pair in inputs]
        surveyed = _survey(sources, budget)
        test = partial(
            _test, claimed=claimed, slack=slack, level=level, event=event, progress=progress
        )
        if not low_bits or not any(pair.survey.has_fractions for pair in surveyed):
            result = replace(test(surveyed, budget, 1), last_bits_only=False)
        else:
            # A recount has nothing to search, and needs all its samples either way.
            shares = (1, 1) if event and samples else (_BITS_SHARE, 1 - _BITS_SHARE)
            progress("looking at the last bits of floats")
            exact = test(surveyed, budget.part(shares[0]), _BITS_SHARE)
            progress("taking the numbers as ideal reals")
            rest = budget.part(shares[1], is_last=True)
            rounded = _survey([replace(source, low_bits=False) for source in sources], rest)
            ideal = test(rounded, rest, 1 - _BITS_SHARE)
            result = replace(
                exact if exact.violated and not ideal.violated else ideal,
                total_samples=exact.total_samples + ideal.total_samples,
                unread=ideal.unread or exact.unread,
                low_bits=True,
            )
    return replace(result, replay=replay_command(result, mechanism))


def _test(
    surveyed: Sequence[Pair],
    budget: Budget,
    risk_share: float,
    *,
    claimed: float,
    slack: float,
    level: Fraction,
    event: Event | None,
    progress: Callable[[str], None],
) -> AuditResult:
    """One search and its confirmation, which may use this share of the risk."""
    samples, risk = budget.samples, float(1 - level) * risk_share
    if event is None:
        choice = search(surveyed, budget, slack, risk, progress)
        used = sum(pair.samples for pair in surveyed)
        left = None if samples is None else max(2, samples // 2 - used)
    else:
        choice = Choice(surveyed[0], 0, event)
        left = None if samples is None else samples // 2
    progress("confirming on fresh samples")
    confirmed = confirm(choice, budget, left)

    hits, risk = confirmed.hits, risk * confirmed.risk_share
    first, second = choice.pair.source.inputs
    frequency = hits.counts[0] / hits.samples
    unread = {what: where for pair in surveyed for what, where in pair.traces.unread.items()}
    result = AuditResult(
        epsilon=claimed,
        delta=slack,
        confidence=float(level),
        epsilon_lower_bound=binomial.exact_bound(*hits.counts, hits.samples, slack, risk),
        pair=(second, first) if choice.side else (first, second),
        event=choice.event,
        description=choice.event.describe(choice.pair.survey.layout.form),
        examples=hits.examples,
        counts=hits.counts,
        samples=hits.samples,
        risk=risk,
        detectable_epsilon=binomial.detectable_epsilon(
            frequency, hits.samples, claimed, slack, risk
        ),
        rarest_visible=binomial.rarest_visible(hits.samples, claimed, slack, risk),
        pairs_tried=len(surveyed),
        total_samples=2 * (hits.samples + sum(pair.samples for pair in surveyed)),
        low_bits=choice.pair.source.low_bits,
        seed=budget.seed,
        unread=tuple(f"{where}: {what}" for what, where in unread.items()),
    )
    if result.violated:
        return replace(result, last_bits_only=hits.needs_last_bits)
    if all(len(pair.traces.outputs) < 2 for pair in surveyed):
        return replace(result, doubts=(NEVER_VARIED,))
    # An event that is given may well have ceased to occur.
    if result.rarest_visible is None or (event is None and result.detectable_epsilon is None):
        return replace(result, doubts=(_TOO_FEW,))
    return result


def finite(value: Fraction, name: str) -> float:
    """The argument as a float."""
    if abs(value) > 1e300:
        raise InputError(f"{name} is above 1e300, which is out of range. Give a smaller number.")
    return float(value)


def _effort(
    seconds: Number | None, samples: Number | None, pairs: int
) -> tuple[float, None] | tuple[None, int]:
    if samples is None:
        wanted = positive(DEFAULT_SECONDS if seconds is None else seconds, "seconds")
        return finite(wanted, "seconds"), None
    if seconds is not None:
        raise InputError("Both seconds and samples are given. Choose one of them.")
    return None, whole(
        samples, f"samples, for {pairs} pair(s),", least=LEAST_SAMPLES_A_PAIR * pairs
    )


def _survey(sources: Sequence[Source], budget: Budget) -> list[Pair]:
    if budget.seconds is not None:
        each = budget.seconds * _SURVEY_SHARE * min(1, budget.pool.workers / len(sources))
        look = partial(jobs.survey, most=2**40, seconds=each)
    else:
        assert budget.samples is not None
        most = int(budget.samples * _SURVEY_SHARE / (2 * len(sources)))
        look = partial(jobs.survey, most=most, seconds=None)
    work = ((source, budget.job(source, look)) for source in sources)
    return [
        Pair(source, done.result, done.traces, samples=done.result.samples)
        for source, done in budget.pool.run(work)
    ]

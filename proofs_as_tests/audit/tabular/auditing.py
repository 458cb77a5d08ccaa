"""An audit from a schema, from its arguments to its result."""

import math
import os
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from impl.tables.schema import SchemaSource, load_schema
from proofs_as_tests.audit.engine import DEFAULT_SECONDS, finite
from proofs_as_tests.audit.pacing import Meter, Stopwatch
from proofs_as_tests.audit.sampling import Mechanism
from proofs_as_tests.audit.tabular.calling import in_a_child, in_this_process
from proofs_as_tests.audit.tabular.clues import in_words
from proofs_as_tests.audit.tabular.columns import columns_of, possible_under
from proofs_as_tests.audit.tabular.pairs import Adjacency, make_pairs
from proofs_as_tests.audit.tabular.racing import FACTORS, Entrant, Finding, Race
from proofs_as_tests.audit.tabular.result import TableAuditResult, claim_in_words
from proofs_as_tests.audit.tabular.script import stand_alone
from proofs_as_tests.audit.testing import Tester
from proofs_as_tests.audit.verdict import LAST_BITS, NEVER_VARIED, TOKENS, unread_note
from spec.errors import InputError
from spec.exact import Number, positive, proportion, whole

_MOST_ROWS, _LEAST_SAMPLES = 100_000, 100


class _WallClock(Stopwatch):
    """The user's seconds pass however busy the machine is."""

    def __call__(self) -> float:
        return time.perf_counter() - self._start


def audit_table(
    target: Mechanism | str,
    schema: SchemaSource,
    epsilon: Number,
    delta: Number = 0,
    *,
    adjacency: Adjacency = "replace",
    rows: Number | None = None,
    python: str | os.PathLike[str] | None = None,
    confidence: Number = 0.95,
    seconds: Number | None = None,
    samples: Number | None = None,
    seed: int | None = None,
    low_bits: bool = True,
    timeout: Number | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> TableAuditResult:
    """Test the claim of `target(table, epsilon)` on worst-case tables that `schema` allows.

    A function runs in this process. A TARGET runs in a child, whose interpreter is `python`, and in
    which a call that takes over `timeout` seconds counts as a hang. `rows` fixes the tables' size.
    The effort is at most about `seconds` (30 by default), or about `samples` runs.
    `low_bits=False` takes floats as ideal reals.
    """
    claimed = finite(positive(epsilon, "epsilon"), "epsilon")
    slack = float(proportion(delta, "delta", zero=True, one=False))
    level = proportion(confidence, "confidence", one=False)
    if adjacency not in get_args(Adjacency):
        raise InputError(f"The adjacency {adjacency!r} is unknown. Give replace or add-remove.")
    size = None if rows is None else whole(rows, "rows")
    if size is not None and size > _MOST_ROWS:
        raise InputError(f"{size:,} rows are over the limit of {_MOST_ROWS:,}. Ask for fewer.")
    if seconds is not None and samples is not None:
        raise InputError("Both seconds and samples are given. Choose one of them.")
    if python is not None and not isinstance(target, str):
        raise InputError("A function cannot go to another interpreter. Name it as file.py:name.")
    limit = finite(positive(DEFAULT_SECONDS if seconds is None else seconds, "seconds"), "seconds")
    work = math.inf if samples is None else whole(samples, "samples", least=_LEAST_SAMPLES)
    patience = finite(
        positive(max(20, limit / 2) if timeout is None else timeout, "timeout"), "timeout"
    )
    seed = secrets.randbelow(10**9) if seed is None else whole(seed, "seed", least=0)
    rng, declared = np.random.default_rng(seed), load_schema(schema)
    columns = columns_of(declared)
    pairs = make_pairs(columns, possible_under(declared), adjacency, size, claimed, rng)
    if not pairs:
        raise InputError("The schema allows only one row, so no two tables differ. Widen it.")

    start = time.monotonic()
    with (
        in_a_child(target, python, slack, patience)
        if isinstance(target, str)
        else in_this_process(target, slack, seed)
    ) as connection:
        for number, pair in enumerate(pairs):
            connection.ask("add_pair", number, pair.for_worker(columns))
        meter = Meter(work, limit if samples is None else math.inf, clock=_WallClock())
        race = Race(
            connection.ask,
            Tester(meter, rng, lambda call: call(), low_bits=True),
            [Entrant(number, pair, claimed) for number, pair in enumerate(pairs)],
            claimed,
            slack,
            float(1 - level),
            low_bits,
            progress,
        )
        finding, facts = race.run(), connection.ask("facts")
        violated, varied = finding is not None and finding.test.refutes, race.varied
        parts = facts["unread"] | dict.fromkeys(race.tokens(), TOKENS)
        unread = tuple(f"{in_words(path)}: {what}" for path, what in parts.items())
        power = None
        if varied and not violated:
            progress("measuring the power")
            power = race.power()

    tried = [entrant for entrant in race.entrants if entrant.runs]
    doubt = None if violated else _blindness(race, varied, power)
    is_blind = bool(doubt or unread)
    result = TableAuditResult(
        verdict="violated" if violated else "inconclusive" if is_blind else "no-violation-found",
        target=target if isinstance(target, str) else connection.name or type(target).__name__,
        epsilon=claimed,
        delta=slack,
        adjacency=adjacency,
        confidence=float(level),
        epsilon_lower_bound=finding.test.lower_bound if finding else 0.0,
        columns=tuple(column.name for column in columns),
        pairs_tried=len(tried),
        pairs_made=len(pairs),
        total_samples=int(meter.done),
        fewest_runs=min(len(entrant.runs) for entrant in tried),
        seconds=time.monotonic() - start,
        seed=seed,
        low_bits=low_bits,
        environment=facts["versions"],
        power=power,
        unread=unread,
        last_bits_only=finding is not None and finding.last_bits,
    )
    if finding is not None and any(finding.test.runs):
        side = _clearer_side(finding)
        result = _with_witness(result, finding, side)
        if violated:
            dtypes = finding.entrant.pair.for_worker(columns)["dtypes"]
            claim = claim_in_words(claimed, slack, adjacency)
            script = stand_alone(finding, side, connection, facts["call"], dtypes, claim)
            result = replace(result, script=script)
    return replace(result, notes=tuple(_notes(result, race, finding, facts, doubt)))


def _clearer_side(finding: Finding) -> int:
    """The table whose event gave the most evidence."""
    counts, ratio = finding.test.counts, math.exp(min(finding.test.lower_bound, 700) / 2)
    sides = [side for side in (1, 0) if finding.rule.events[side]]
    is_positive = [bool(event and event[0]) for event in finding.rule.events]
    return max(
        sides,
        # Of two that are alike, "has a row with" reads better than "has no row with".
        key=lambda s: (counts[s][s] - ratio * counts[s][1 - s]) * (1 + is_positive[s] / 2),
    )


def _with_witness(result: TableAuditResult, finding: Finding, side: int) -> TableAuditResult:
    pair, rule, test = finding.entrant.pair, finding.rule, finding.test
    step, event, other = -1 if side else 1, rule.events[side], rule.events[1 - side]
    assert event is not None
    opposite = ""
    if other is not None:
        quantity = rule.quantity if rule.quantity.some else replace(rule.quantity, words="it")
        counts = "{:,} on the first, {:,} on the second".format(*test.counts[1 - side][::step])
        opposite = f"{quantity.condition(*other)}: {counts}"
    return replace(
        result,
        title=pair.title,
        pair=tuple(pair.tables[::step]),
        changed=(pair.old, pair.new)[::step],
        distance=len(pair.new),
        description=rule.quantity.condition(*event),
        counts=test.counts[side][::step],
        runs=test.runs[::step],
        opposite=opposite,
    )


def _blindness(race: Race, varied: bool, power: float | None) -> str | None:
    """Why a run that refuted nothing had no power, if it had none."""
    is_whole = all(entrant.runs for entrant in race.entrants)
    if not varied:
        return NEVER_VARIED if is_whole else f"{NEVER_VARIED} Allow more seconds to try every pair."
    # A guess that is always right gains about e^−ε a run.
    needed = -math.log(race.test_risk) / math.log1p(math.exp(-min(race.epsilon, 700)))
    is_short = power is None and needed > race.tester.meter.done / 8
    if is_short or not is_whole:
        lower = ", or audit at a smaller epsilon such as 1" if race.epsilon > 2 else ""
        return f"The runs were too few to show even a blatant fault. Allow more seconds{lower}."
    if power is None:
        return (
            f"The target was not refuted even when called with {FACTORS[0]} times the epsilon, so "
            "nothing shows that this run could see a fault. Check that the target uses its "
            "epsilon and returns what is published, or allow more seconds."
        )
    return None


def _notes(
    result: TableAuditResult,
    race: Race,
    finding: Finding | None,
    facts: dict[str, Any],
    doubt: str | None,
) -> list[str]:
    notes = [unread_note(result.unread)] if result.unread else []
    notes += [doubt] if doubt else []
    notes += [LAST_BITS] if result.last_bits_only else []
    notes += [f"The target warned: {' '.join(text.split())}" for text in facts["warnings"]]
    if result.verdict != "no-violation-found" and finding and finding.entrant.errors:
        notes.append(f"On these tables the target raised {finding.entrant.errors[0]}")
    if result.violated and not all(result.pair):
        notes.append("One table is empty. To look for a fault on larger ones, set --rows.")
    if result.violated and not race.noisy:
        cause = (
            "resets NumPy's global seed" if facts["reseeds"] else "may lack noise, or fix a seed"
        )
        notes.append(f"Runs on one table always gave the same output. The target {cause}.")
    if result.verdict != "no-violation-found":
        return notes
    if refused := [entrant for entrant in race.entrants if entrant.always_raised]:
        notes.append(
            f"On {len(refused)} of the pairs every run raised, so they tested little. The first "
            f"was {refused[0].pair.title}: {refused[0].errors[0]}"
        )
    return [
        *notes,
        f"This is no proof. Some pairs got only {result.fewest_runs:,} runs. Rare events, other "
        "tables, other values of epsilon and the time that a call takes were not tested.",
    ]

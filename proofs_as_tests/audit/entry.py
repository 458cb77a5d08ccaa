"""`audit`, from its arguments to its result: on given pairs of inputs, or from a schema."""

import copy
import math
import os
import random
import secrets
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, cast, get_args

import numpy as np

from impl.tables.schema import SchemaSource, load_schema
from proofs_as_tests.audit.attacks import attacks
from proofs_as_tests.audit.budget import Cap
from proofs_as_tests.audit.calls.dispatch import MechanismError, dispatching
from proofs_as_tests.audit.calls.generators import generators_of, reseeded
from proofs_as_tests.audit.calls.mechanisms import InBulk, Mechanism, loaded, requires_rng
from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.calls.tables import in_a_child, in_this_process
from proofs_as_tests.audit.neighbours.cases import Case, Plan
from proofs_as_tests.audit.neighbours.columns import columns_of, possible_under
from proofs_as_tests.audit.neighbours.given import read_pairs
from proofs_as_tests.audit.neighbours.mutations import Space
from proofs_as_tests.audit.neighbours.own_tables import own_pair
from proofs_as_tests.audit.neighbours.tables import MOST_ROWS, Adjacency, Pair, Table, make_pairs
from proofs_as_tests.audit.outputs.features import Feature
from proofs_as_tests.audit.result import AuditResult, result_of
from proofs_as_tests.audit.script import replay_command, stand_alone
from proofs_as_tests.audit.search import Outcome, search
from proofs_as_tests.audit.trace.climb import FOUND_ATTENTION, Climb, trace
from proofs_as_tests.audit.trace.runs import calls_of
from proofs_as_tests.audit.trace.sheet import Trace
from proofs_as_tests.targets.loader import absolute
from spec.errors import InputError
from spec.exact import Number, positive, proportion, rational, whole

DEFAULT_SECONDS = 30
DEFAULT_SAMPLES = {"pairs": 10**8, "a schema": 12_000}
TEST_SAMPLES = {"pairs": 400_000, "a schema": 10_000}
FACTORS = (1.25, 1.5, 2, 3, 5, 10, 100)
"""The multiples of ε at which the power of an audit from a schema is measured."""

_MOST_TRACED_ROWS, _LEAST_SAMPLES = 5000, 100
_TRACED_ON_PAIRS = 80
_ONLY_WITH = {
    "pairs": ("event", "workers", "executor"),
    "a schema": ("adjacency", "tables", "rows", "min_rows", "min_power", "python"),
}


@dataclass(frozen=True)
class _Terms:
    """The claim and the effort, once checked."""

    epsilon: float
    delta: float
    confidence: Fraction
    samples: float
    seconds: float
    timeout: float
    seed: int
    low_bits: bool
    min_power: float

    @property
    def traced_calls(self) -> float:
        return min(0.6 * self.samples, 500 + self.samples / 10, 5000)

    def run(self, plan: Plan, runs: Runs, traced: int) -> Outcome:
        """Sample with the calls that the trace has left, and at least half of them."""
        work = max(self.samples - traced, self.samples / 2)
        outcome = search(plan, runs, work, float(1 - self.confidence))
        runs.done += traced
        return outcome


def audit(
    mechanism: Mechanism | str,
    pairs: Iterable[Any] | None = None,
    epsilon: Number | None = None,
    delta: Number = 0,
    *,
    schema: SchemaSource | None = None,
    confidence: Number = 0.95,
    seconds: Number | None = None,
    samples: Number | None = None,
    seed: int | None = None,
    low_bits: bool = True,
    timeout: Number | None = None,
    **options: Any,
) -> AuditResult:
    """Test the claim that `mechanism`, a function or a TARGET, is (`epsilon`, `delta`)-private.

    With a `schema`, it is called as `name(table, epsilon)` on tables that the tester makes. The
    further options are then `adjacency`, `tables`, `rows`, `min_rows`, `min_power` and `python`.
    With `pairs`, `name(input, n)` returns n outputs, and the options are `event`, `workers` and
    `executor`.

    The effort is about `samples` outputs, and `seconds` is a cap. Given alone, `seconds` is all the
    limit that there is. A call outside this process that takes over `timeout` seconds is a hang.
    `low_bits=False` takes floats as ideal reals.

    A true claim is refuted with probability at most 1 − `confidence`. Bad arguments raise
    `InputError`, and a mechanism that cannot be run raises its subclass `MechanismError`.
    """
    if (pairs is None) == (schema is None):
        raise InputError(
            "Give either a schema (--schema), for a function name(table, epsilon), or pairs of "
            "inputs (--pairs), for a function name(input, n)."
        )
    if epsilon is None:
        raise InputError("No epsilon is given. Give the claimed value.")
    kind, other = ("pairs", "a schema") if schema is None else ("a schema", "pairs")
    for name in _ONLY_WITH[other]:
        if options.pop(name, None) is not None:
            raise InputError(f"The option {name} goes with {other} alone. Leave it out.")
    if (claimed := _finite((rational if schema is None else positive)(epsilon, "epsilon"))) < 0:
        raise InputError(
            f"epsilon is {epsilon}, but it cannot be negative. Give the claimed value."
        )
    if seconds is None and samples is None:
        seconds, samples = DEFAULT_SECONDS, DEFAULT_SAMPLES[kind]
    cap = math.inf if seconds is None else _finite(positive(seconds, "seconds"))
    usual = 300 if seconds is None and schema is None else max(20, min(cap / 2, 300))
    terms = _Terms(
        claimed,
        float(proportion(delta, "delta", zero=True, one=False)),
        proportion(confidence, "confidence", one=False),
        math.inf if samples is None else whole(samples, "samples", least=_LEAST_SAMPLES),
        cap,
        usual if timeout is None else _finite(positive(timeout, "timeout")),
        secrets.randbelow(10**9) if seed is None else whole(seed, "seed", least=0),
        low_bits,
        _finite(positive(options.pop("min_power", None) or FACTORS[-1], "min_power")),
    )
    if schema is None:
        return _of_pairs(mechanism, read_pairs(pairs), terms, **options)
    return _of_schema(mechanism, schema, terms, **options)


def assert_no_violation(
    mechanism: Mechanism | str,
    pairs: Iterable[Any] | None = None,
    epsilon: Number | None = None,
    delta: Number = 0,
    *,
    schema: SchemaSource | None = None,
    **options: Any,
) -> AuditResult:
    """Fail with the verdict if `audit` refutes the claim, or is inconclusive.

    `options` go to `audit`, whose result is returned. The defaults suit a test: seeded, a fixed
    number of samples, a function in this process, and a false alarm once in a million.
    """
    __tracebackhide__ = True
    defaults: dict[str, Any] = {"confidence": "0.999999", "seed": 0}
    if "seconds" not in options:
        defaults["samples"] = TEST_SAMPLES["pairs" if schema is None else "a schema"]
    if schema is None and not {"executor", "timeout"} & options.keys():
        defaults["workers"] = 0
    result = audit(mechanism, pairs, epsilon, delta, schema=schema, **defaults | options)
    if result.verdict != "no-violation-found":
        raise AssertionError(f"{result}\n\n{result.script}".rstrip())
    return result


def _finite(value: Fraction) -> float:
    if abs(value) > 1e300:
        raise InputError("A number above 1e300 is out of range. Give a smaller one.")
    return float(value)


def _of_pairs(
    mechanism: Mechanism | str,
    pairs: list[tuple[Any, Any]],
    terms: _Terms,
    event: Feature | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> AuditResult:
    """Jobs run on `executor`, or here if `workers` is 0, or else in that many processes.

    `event` skips the search, and recounts an earlier result's event on its one pair.
    """
    if event is not None and len(pairs) != 1:
        raise InputError(f"An event is recounted on one pair, not {len(pairs)}. Give its own pair.")
    if terms.samples < _LEAST_SAMPLES * len(pairs):
        raise InputError(f"{len(pairs):,} pairs need {_LEAST_SAMPLES} samples each. Allow more.")
    workers = None if workers is None else whole(workers, "workers", least=0)
    runnable = absolute(mechanism) if isinstance(mechanism, str) else mechanism
    with dispatching(executor, workers, terms.timeout) as dispatch:
        list(dispatch.run([(None, partial(_load, runnable))] * dispatch.workers))
        cap = Cap(terms.seconds)
        draws = (InBulk(runnable, pair, in_process=dispatch.executor is None) for pair in pairs)
        cases = [Case(draw.inputs, draw, terms.epsilon, terms.delta) for draw in draws]
        measured = 1 if event else 0.5
        plan = Plan(cases, measured=measured, only_test=True, low_bits=terms.low_bits, event=event)
        work = partial(_trace_pairs, runnable, pairs, terms, dispatch.executor is None)
        [(_, traced)] = dispatch.run([(None, work)])
        outcome = terms.run(plan, Runs(terms.seed, cap, dispatch, in_bulk=True), 0)
    result = result_of(plan, outcome, traced, float(terms.confidence), terms.min_power)
    return replace(result, replay=replay_command(result, mechanism))


def _load(mechanism: Mechanism | str) -> None:
    """A worker's imports come before the cap starts, or they could take all of a short search."""
    loaded(mechanism)
    attacks()


def _trace_pairs(
    mechanism: Mechanism | str, pairs: list[tuple[Any, Any]], terms: _Terms, in_process: bool
) -> Trace:
    """Each input stands as a table of one row, which says where to find it."""
    function = loaded(mechanism)

    def run(table: Table, seed: int) -> Any:
        [(number, side)] = cast(list[tuple[int, int]], table)
        extra = {"rng": np.random.default_rng(seed)} if requires_rng(function) else {}
        return function(copy.deepcopy(pairs[number][side]), 1, **extra)

    starts = [Pair("", (), ((number, 0),), ((number, 1),)) for number in range(len(pairs))]
    with reseeded(function, terms.seed % 2**63, restore=in_process):
        call = calls_of(run, function, generators_of(function))
        climb = Climb.of(call, terms.epsilon or 1e-9, terms.delta, None, starts, lambda _: False)
        return trace([climb], _TRACED_ON_PAIRS, Cap(min(terms.seconds, terms.timeout) / 5))[0]


def _of_schema(
    target: Mechanism | str,
    schema: SchemaSource,
    terms: _Terms,
    adjacency: Adjacency = "replace",
    tables: Sequence[Any] | None = None,
    rows: Number | None = None,
    min_rows: Number | None = None,
    python: str | os.PathLike[str] | None = None,
) -> AuditResult:
    """A function runs in this process, and a TARGET in a child whose interpreter is `python`."""
    if adjacency not in get_args(Adjacency):
        raise InputError(f"The adjacency {adjacency!r} is unknown. Give replace or add-remove.")
    size = None if rows is None else whole(rows, "rows")
    least = 0 if min_rows is None else whole(min_rows, "min_rows", least=0)
    if (most := max(size or 0, least)) > MOST_ROWS:
        raise InputError(f"{most:,} rows are over the limit of {MOST_ROWS:,}. Ask for fewer.")
    if python is not None and not isinstance(target, str):
        raise InputError("A function cannot go to another interpreter. Name it as file.py:name.")
    rng, declared = np.random.default_rng(terms.seed), load_schema(schema)
    columns, is_possible = columns_of(declared), possible_under(declared)
    if tables is None:
        pairs = make_pairs(columns, is_possible, adjacency, size, terms.epsilon, rng, least)
    elif most:
        raise InputError("Given tables have their own size. Leave out --rows and --min-rows.")
    else:
        pairs = [own_pair(tables, declared, columns, adjacency)]
    if not pairs:
        raise InputError("The schema allows only one row, so no two tables differ. Widen it.")

    with (
        in_a_child(target, python, terms.delta, terms.timeout)
        if isinstance(target, str)
        else in_this_process(target, terms.delta, terms.seed)
    ) as connection:
        cap, claim = Cap(terms.seconds), (terms.epsilon, terms.delta)
        sizes = (size, size) if size else (least, max(2 * least, _MOST_TRACED_ROWS))
        space = Space(
            columns, random.Random(terms.seed), adjacency == "replace", sizes, is_possible
        )
        call = connection.traced(columns, terms.epsilon)
        climb = Climb.of(call, *claim, None if tables else space, pairs, lambda _: space.replaces)
        traced, best = trace([climb], _TRACED_ON_PAIRS if tables else terms.traced_calls, cap)
        attention = FOUND_ATTENTION * (1 + 4 * traced.stops)
        cases = {
            replace(connection.case(p, columns, *claim), attention=attention): p for _, p in best
        }
        cases |= {connection.case(pair, columns, *claim): pair for pair in pairs}
        plan = Plan(list(cases), factors=FACTORS, measured=0.08, low_bits=terms.low_bits)
        outcome = terms.run(plan, runs := Runs(terms.seed, cap), climb.examiner.calls)
        if not runs.has_returned:
            raise MechanismError(
                f"The target raised on every table, at first {runs.notes[plan.cases[0]].error}. "
                "Mend it, or if it needs larger tables, set their size with --rows."
            )
        facts = connection.ask("facts")
    test = outcome.witness
    case = test.subject if test and isinstance(test.subject, Case) else plan.cases[0]
    result = replace(
        result_of(plan, outcome, traced, float(terms.confidence), terms.min_power),
        target=target if isinstance(target, str) else connection.name or type(target).__name__,
        adjacency=adjacency,
        environment=facts["versions"],
        columns=tuple(column.name for column in columns),
        title=cases[case].title if test else "",
        changed=(cases[case].old, cases[case].new)[:: -1 if test and test.side else 1],
    )
    if result.violated:
        dtypes = cases[case].dtypes(columns)
        script = stand_alone(result, cases[case], connection, facts["call"], dtypes)
        result = replace(result, script=script)
    return replace(result, notes=(*_remarks(result, runs, cases, case, facts), *result.notes))


def _remarks(
    result: AuditResult, runs: Runs, pairs: dict[Case, Pair], shown: Case, facts: dict[str, Any]
) -> Iterable[str]:
    yield from (f"The target warned: {' '.join(text.split())}" for text in facts["warnings"])
    if result.verdict != "no-violation-found" and runs.notes[shown].raised:
        yield f"On these tables the target raised {runs.notes[shown].error}"
    if result.violated and not all(result.pair):
        yield "One table is empty. To look for a fault on larger ones, set --rows."
    if result.violated and not facts["is_noisy"]:
        cause = (
            "resets NumPy's global seed" if facts["reseeds"] else "may lack noise, or fix a seed"
        )
        yield f"Runs on one table always gave the same output. The target {cause}."
    if not result.violated and (refused := [case for case in pairs if case in runs.refused]):
        yield (
            f"On {len(refused)} of the pairs every run raised, so they tested little. The first "
            f"was {pairs[refused[0]].title}: {runs.refused[refused[0]]}"
        )

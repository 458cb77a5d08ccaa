"""The two tests of a mechanism of `impl`, each with the twin that spends 2ε."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from impl.intake.tables import read_table
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.methods.catalogue import METHODS
from impl.models.synopses import on_integers
from impl.queries.domain import Workload
from impl.releases.certificate import DEFAULT_BETA
from impl.releases.making.run_settings import Spending
from proofs_as_tests.audit.neighbours.cases import Plan
from proofs_as_tests.audit.neighbours.settings import Reach, Setting
from proofs_as_tests.check import Check, Context, Finding, for_each
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.checks.privacy.memoised import Remembered
from proofs_as_tests.checks.privacy.replayed import ALL, HARDEST, replay_check, replayed, searched
from proofs_as_tests.checks.privacy.sampled import EPSILON, audited, flipping_pair, sampled_check
from proofs_as_tests.rigs.blackbox import Part
from proofs_as_tests.rigs.sweeps.findings import as_finding, sweep
from proofs_as_tests.rigs.sweeps.plans import Planner
from proofs_as_tests.rigs.sweeps.traces import trace_part
from spec.database import Database
from spec.protocols import NoiseSource

_AFTER_A_STOP = 100  # Calls, which refute a blatant fault. These methods are too slow for more.


def _with_doubled_twin(check: Check) -> Check:
    def doubled(database: Database, ledger: Ledger, noise: NoiseSource) -> Any:
        return check.subject(database, Ledger(2 * ledger.epsilon, ledger.delta), noise)

    check.twin(f"{check.id}-doubled", "It spends 2ε.", doubled)
    return check


def replay_ours(
    name: str, statement: str, mechanism: mechanisms.Mechanism, is_slow: bool = False
) -> Check:
    """Record and replay, with δ > 0 and then with pure privacy."""

    @replay_check(name, statement, subject=mechanism)
    def run(subject: mechanisms.Mechanism, context: Context) -> Finding:
        approximate = replayed(subject, HARDEST[0], "1e-6", context.derive("delta"))
        found = for_each([approximate], scope="one pair, with δ > 0")
        if found.violation or (is_slow and context.size(True, False)):
            return found
        return searched(subject, context, (0, 10 if is_slow else 50))

    return _with_doubled_twin(run)


def sample_ours(
    name: str,
    statement: str,
    mechanism: mechanisms.Mechanism,
    *,
    columns: int = 1,
    rows: int = 9,
    samples: int = 8000,
    delta: Fraction = Fraction(0),
) -> Check:
    """The empirical tester, on one pair of databases of this shape."""

    @sampled_check(name, statement, subject=mechanism)
    def run(subject: mechanisms.Mechanism, context: Context) -> Finding:
        def once(database: Database, noise: Any) -> Any:
            return subject(database, Ledger(EPSILON, delta), noise)

        pair = flipping_pair(columns, rows)
        memories = {database: Remembered(partial(once, database)) for database in pair}

        def sampler(database: Database, count: int, rng: np.random.Generator) -> list[Any]:
            noise, memory = ExactNoise.from_seed(int(rng.integers(2**62))), memories[database]
            return [memory.sample(noise) for _ in range(count)]

        return audited(sampler, pair, context, samples, delta)

    return _with_doubled_twin(run)


def sweep_ours(method: str) -> Check:
    """A slow method, on two columns or more, so that it has a model to fit.

    It gets the whole budget. A certificate's share would hide an overspend of that size.
    """

    def release(database: Database, way: int, epsilon: Fraction, seed: int | None = None) -> Any:
        spending = Spending.of(epsilon, 0, DEFAULT_BETA, seed)
        kernel = spending.open(read_table(database))
        return on_integers(METHODS[method](kernel, Workload(kernel.domain, way), spending.rng))

    @sampled_check(f"method-{method}", "charged-reads", subject=release)
    def run(subject: Any, context: Context) -> Finding:
        reach = Reach(Setting(columns=2, way=2, rows=10), context.size(6, 32), 10**12)
        planner = Planner.of("release", subject, reach)
        plan = planner.plan(context.derive("settings"), 0)
        few = Plan(plan.cases[:8], plan.anchors[:1], plan.audits[:3], plan.factors)
        brief = replace(context, calls=min(context.calls, context.size(2000, 50_000)))
        trace = replace(trace_part(planner, brief)[0], part=f"method {method}")
        work = min(1, _AFTER_A_STOP / context.calls) if trace.stops else 1
        found = sweep(context.size(few, plan), subject, context, "sweep", work)
        return as_finding(found, trace, context)

    def spending(factor: Fraction) -> Part:
        return lambda table, way, epsilon, seed=None: release(table, way, epsilon * factor, seed)

    run.twin(f"{run.id}-all-but-exact", "It spends 1,000 times its ε.", spending(Fraction(1000)))
    run.twin(f"{run.id}-slightly-over", "It spends 1.05 times its ε.", spending(Fraction(21, 20)))
    return run


for name, mechanism in mechanisms.with_each_learner(3, ALL).items():
    replay_ours(f"privlearn-{name}", "lemma-4.4", mechanism)
for name, mechanism in mechanisms.with_each_learner(1, [1]).items():
    sample_ours(f"privlearn-{name}", "lemma-4.4", mechanism, samples=4000)

"""Repeated seeds: python benchmarks/correct_targets.py correct|impl|faults|limits [SEEDS [SECONDS]]

`correct` and `impl` must pass on every seed. Only their statistical checks are run: the others
cannot raise a false alarm, and no check's outcome depends on another's. `faults` are the twins that
the first release of the suite missed. `limits` times the two Laplace releases of docs/certified.md.
"""

import sys
import time
from fractions import Fraction
from pathlib import Path

from proofs_as_tests import catalogue
from proofs_as_tests.runner import Outcome, verify
from proofs_as_tests.runner.suite import CORRECT_TARGETS
from proofs_as_tests.targets import skeleton
from proofs_as_tests.targets.loader import load_module

UNUSUAL = sorted((Path(__file__).parents[1] / "tests/fixtures/targets/correct").glob("*.py"))
FAULTS = [
    *(f"release-{name}" for name in ("one-query-scale", "root-scale", "one-draw", "exact-zeros")),
    *(f"release-{name}" for name in ("epsilon-floor", "eight-columns", "slow-unit-scale")),
    "learner-keeps-256",
]


def repeat(name, target, seeds, seconds):
    checks = catalogue.checks().values()
    only = [c.id for c in checks if c.evidence == "statistical" and (c.part or target is None)]
    only += ["aggregate"]  # It has no statistical check, and a target may have no other part.
    reports = [verify(target, only=only, seed=seed, seconds=seconds) for seed in range(seeds)]
    passed = sum(report.verdict is Outcome.PASSED for report in reports)
    print(f"{name}: {passed} of {seeds} seeds", flush=True)
    for report in reports:
        if report.verdict is not Outcome.PASSED:
            print(repr(report))


def overspending(database, way, epsilon):
    return skeleton.release(database, way, epsilon * Fraction(5, 4))


def slow_for_one_query(database, way, epsilon):
    time.sleep(1)
    queries = len(list(skeleton.Conjunctions(database.columns, way))) - 1
    return skeleton.release(database, way, epsilon * queries)


if __name__ == "__main__":
    kind, *rest = sys.argv[1:]
    seeds = int(rest[0]) if rest else 10 if kind in ("faults", "limits") else 20
    seconds = float(rest[1]) if rest[1:] else None
    if kind == "impl":
        repeat("impl", None, seeds, seconds)
    if kind == "correct":
        for name in (*CORRECT_TARGETS, *map(str, UNUSUAL)):
            repeat(Path(name).name, load_module(name), seeds, seconds)
    if kind == "faults":
        for twin in FAULTS:
            verdicts = [verify(twin=twin, seed=seed).verdict for seed in range(seeds)]
            print(f"{twin}: caught on {verdicts.count(Outcome.VIOLATED)} of {seeds}", flush=True)
    if kind == "limits":
        only = "release-sampled-privacy"
        reports = [verify({"release": overspending}, only=only, seed=s) for s in range(seeds)]
        caught = sum(report.verdict is Outcome.VIOLATED for report in reports)
        print(f"1.25 times ε: refuted on {caught} of {seeds} seeds", flush=True)
        report = verify({"release": slow_for_one_query})
        print(f"1 s a call: {report.verdict}, with all checks in {report.header.seconds:.0f} s")

"""The suite on each correct target, under 20 seeds: python benchmarks/correct_targets.py"""

from proofs_as_tests.runner import Outcome, verify
from proofs_as_tests.runner.suite import CORRECT_TARGETS

SEEDS = range(20)

if __name__ == "__main__":
    for target in CORRECT_TARGETS:
        reports = [verify(target, seed=seed) for seed in SEEDS]
        passed = sum(report.verdict is Outcome.PASSED for report in reports)
        print(f"{target}: {passed} of {len(SEEDS)} seeds", flush=True)
        for result in (result for report in reports for result in report.checks):
            if result.outcome in (Outcome.VIOLATED, Outcome.ERROR):
                print(f"  {result.outcome}: {result.reason} {result.replay}")

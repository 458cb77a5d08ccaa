"""Default runs on a set of targets: python benchmarks/target_sets.py FOLDER [SEED [NAME...]]

FOLDER has broken/*.py and correct/*.py. A file with a `SCHEMA` is audited as ideal reals at ε = 1,
by its `target`, `ADJACENCY` and `DELTA`. Any other gets the quick profile of `verify`, up to the
first violation. The caps on time count the processor's seconds, so a busy machine loses nothing.
"""

import multiprocessing
import runpy
import sys
import time
from collections import Counter
from pathlib import Path

import privlearn
from proofs_as_tests import catalogue
from proofs_as_tests.audit import budget
from proofs_as_tests.check import Profile
from proofs_as_tests.runner import Outcome, Report
from proofs_as_tests.runner.jobs import Bench, Job
from proofs_as_tests.runner.results import Header
from proofs_as_tests.runner.subjects import Address

CHECKS = sorted((c for c in catalogue.checks().values() if c.part), key=lambda c: c.is_sweep)


def audited(path, seed):
    names = runpy.run_path(str(path))
    claim = {"schema": names["SCHEMA"], "adjacency": names["ADJACENCY"], "delta": names["DELTA"]}
    result = privlearn.audit(names["target"], epsilon=1, seed=seed, low_bits=False, **claim)
    return result.verdict, result.trace, [f"power {result.power}"]


def verified(path, seed):
    bench, address, results = Bench(), Address("python", str(path)), []
    target = bench.do(Job(address, None, Profile.QUICK, seed, 120))
    for check in CHECKS:
        results.append(bench.do(Job(address, check.id, Profile.QUICK, seed, 120)))
        if results[-1].outcome is Outcome.VIOLATED:
            break
    unused = dict.fromkeys(Header.__dataclass_fields__)
    report = Report(Header(**unused | {"finished": True}), target, tuple(results))
    notes = [f"{r.id} {r.reason}" for r in results if r.violation or r.outcome is Outcome.ERROR]
    notes += [f"power {r.sweep['power']}" for r in results if r.sweep and not r.violation]
    return str(report.verdict), [r.trace for r in results if r.trace], notes


def outcome(path, seed):
    budget.clock = time.process_time
    verdict, traces, notes = (audited if "\nSCHEMA" in path.read_text() else verified)(path, seed)
    if verdict == "inconclusive" and any(trace.stops for trace in traces):
        verdict = "stopped"
    notes += [trace.summary for trace in traces]
    print(f"{path.parent.name}/{path.stem}: {verdict}", *notes, sep="; ", end=" ")
    print(f"({time.process_time():.0f} s)", flush=True)
    return verdict


if __name__ == "__main__":
    folder, seed, names = Path(sys.argv[1]), int((sys.argv[2:] or [0])[0]), sys.argv[3:]
    for kind in ("broken", "correct"):
        paths = [p for p in sorted(folder.glob(f"{kind}/*.py")) if not names or p.stem in names]
        with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
            verdicts = Counter(pool.apply(outcome, (path, seed)) for path in paths)
        print(f"{kind}: {dict(verdicts)} of {len(paths)}", flush=True)

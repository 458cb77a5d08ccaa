"""Audit the designs of `trace_targets.py`, for the figures of docs/tracing.md.

python benchmarks/audit_traces.py broken|correct [--seeds N] [--samples N] [NAME ...]
"""

import argparse
import time

import trace_targets

import privlearn
from proofs_as_tests.runner import verify


def of_table(target, claim, samples, seed):
    result = privlearn.audit(target, **claim, epsilon=1, samples=samples, seed=seed, low_bits=False)
    return result.verdict, result.trace[0]


def of_release(release, samples, seed):
    only = "release-sampled-privacy"
    report = verify({"release": release}, only=only, samples=20 * samples, seed=seed)
    return report.verdict, report.checks[0].trace or report.checks[0].reason


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["broken", "correct"])
    parser.add_argument("names", nargs="*", help="only these targets")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--samples", type=int, default=500, help="a release gets 20 times as many")
    options = parser.parse_intermixed_args()
    tables, releases = trace_targets.TABLES[options.kind], trace_targets.RELEASES[options.kind]
    for name in options.names or [*tables, *releases]:
        for seed in range(options.seeds):
            start = time.process_time()
            if name in tables:
                verdict, trace = of_table(*tables[name], options.samples, seed)
            else:
                verdict, trace = of_release(releases[name], options.samples, seed)
            seconds, said = time.process_time() - start, getattr(trace, "summary", trace)
            print(
                f"{name}: {verdict} in {seconds:.1f} s; {said} [{getattr(trace, 'calls', 0)} calls]"
            )


if __name__ == "__main__":
    main()

"""Audit functions of a table from their schemas, for the figures of docs/audit.md.

python benchmarks/audit_schema.py broken|correct [--repeats N] [--samples N] [NAME ...]
"""

import argparse
import time
from collections import Counter

import audit_targets

import privlearn


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=["broken", "correct"])
    parser.add_argument("names", nargs="*", help="only these targets")
    parser.add_argument("--repeats", type=int, default=1, help="audits of each, with seeds 0, 1, …")
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument("--epsilon", default="1")
    parser.add_argument("--confidence", default="0.95")
    parser.add_argument("--low-bits", action="store_true", help="else floats are ideal reals")
    options = parser.parse_intermixed_args()
    verdicts: Counter[str] = Counter()
    for target in getattr(audit_targets, options.kind.upper()):
        if options.names and target.__name__ not in options.names:
            continue
        for seed in range(options.repeats):
            start = time.process_time()
            result = privlearn.audit(
                target,
                **audit_targets.claim(target) | {"epsilon": options.epsilon},
                samples=options.samples,
                confidence=options.confidence,
                seed=seed,
                low_bits=options.low_bits,
            )
            verdicts[result.verdict] += 1
            seen = result.description[:100] if result.violated else f"power {result.power}"
            print(
                f"{target.__name__}: {result.verdict}, ε ≥ {result.epsilon_lower_bound:.2f}, "
                f"{result.total_samples} runs, {time.process_time() - start:.1f} s of CPU; {seen}",
                flush=True,
            )
    print(dict(verdicts))


if __name__ == "__main__":
    main()

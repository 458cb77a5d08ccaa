"""Audit the 20 benchmark mechanisms and print the table of docs/audit.md.

python benchmarks/audit_table.py [--seconds S] [--seed N] [NAME ...]
"""

import argparse
import time
from pathlib import Path
from typing import Literal, NamedTuple

from proofs_as_tests.audit import audit, vector_pairs

MECHANISMS = Path(__file__).with_name("audit_mechanisms.py")


class Row(NamedTuple):
    """`published` is DP-Sniper's bound at 90% confidence, from its authors' reference logs.

    Mechanisms that are slow to sample get more `seconds`.
    """

    name: str
    function: str
    length: int
    differ: Literal["one", "all"]
    published: float
    seconds: int = 20


ROWS = (
    Row("Laplace", "laplace", 1, "one", 0.0976),
    Row("TruncatedGeometric", "truncated_geometric", 1, "one", 0.1156),
    Row("NoisyHist1", "noisy_hist_1", 5, "one", 0.0978),
    Row("NoisyHist2", "noisy_hist_2", 5, "one", 4.602),
    Row("ReportNoisyMax1", "report_noisy_max_1", 5, "all", 0.0925),
    Row("ReportNoisyMax2", "report_noisy_max_2", 5, "all", 0.0979),
    Row("ReportNoisyMax3", "report_noisy_max_3", 5, "all", 0.2488),
    Row("ReportNoisyMax4", "report_noisy_max_4", 5, "all", 0.3534),
    Row("SVT1", "svt_1", 10, "all", 0.0858, 40),
    Row("SVT2", "svt_2", 10, "all", 0.0859, 40),
    Row("SVT3", "svt_3", 10, "all", 0.1822, 110),
    Row("SVT4", "svt_4", 10, "all", 0.1696, 40),
    Row("SVT5", "svt_5", 10, "all", 1.761),
    Row("SVT6", "svt_6", 10, "all", 0.2720),
    Row("RAPPOR", "rappor", 1, "one", 0.3008),
    Row("OneTimeRAPPOR", "one_time_rappor", 1, "one", 0.5999),
    Row("LaplaceParallel", "laplace_parallel", 1, "one", 0.0350),
    Row("SVT34Parallel", "svt_34_parallel", 10, "all", 0.2616, 110),
    Row("PrefixSum", "prefix_sum", 10, "all", 0.5774),
    Row("NumericalSVT", "numerical_svt", 10, "all", 0.0345, 80),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these mechanisms")
    parser.add_argument("--seconds", type=float, help="the same time for every mechanism")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--events", action="store_true", help="print each verdict in full")
    options = parser.parse_args()
    if unknown := set(options.names) - {row.name for row in ROWS}:
        parser.error(f"no mechanism is called {', '.join(sorted(unknown))}")

    print("| mechanism | DP-Sniper | privlearn | ratio | million samples | seconds |")
    print("|---|--:|--:|--:|--:|--:|")
    ratios = []
    for row in ROWS:
        if options.names and row.name not in options.names:
            continue
        start = time.monotonic()
        result = audit(
            f"{MECHANISMS}:{row.function}",
            vector_pairs(row.length, row.differ),
            epsilon=0.1,
            confidence=0.9,
            seconds=options.seconds or row.seconds,
            seed=options.seed,
            low_bits=False,
            workers=2,
        )
        ratios.append(result.epsilon_lower_bound / row.published)
        print(
            f"| {row.name} | {row.published:.4f} | {result.epsilon_lower_bound:.4f} "
            f"| {ratios[-1]:.3f} | {result.total_samples / 1e6:.0f} "
            f"| {time.monotonic() - start:.1f} |",
            flush=True,
        )
        if options.events:
            print(result)
    above = sum(ratio > 1 for ratio in ratios)
    print(f"\nLeast ratio {min(ratios):.3f}; above 1 on {above} of {len(ratios)}.")


if __name__ == "__main__":
    main()

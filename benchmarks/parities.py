"""The reduction on all parities of real tables, beside the best constant.

    python benchmarks/parities.py TABLE.csv ... [--runs 5] [--learner NAME]

Each run is an unseeded `release` at epsilon = 1. Its mean error is over 20,000 fresh parities,
with the answers read back from the release file. The best constant is their true median.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import privlearn
from impl.counting.predicates import counts
from impl.queries.distributions import Uniform
from spec.queries import Parities

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--learner")
    given = parser.parse_args()
    print("| table | delta | constant | median ratio | all ratios | seconds |\n" + "|---" * 6 + "|")
    for path in given.tables:
        table = privlearn.read_table(path)
        queries = Parities(table.domain.width)
        drawn = [
            q for q in Uniform(queries).sample(20_000, np.random.default_rng()).elements() if q
        ]
        truth = np.array(counts(table.database(), queries).count(drawn)) / table.size
        constant = np.abs(truth - np.median(truth)).mean()
        for delta in ("1e-9", "0"):
            options = {"queries": "parities", "learner": given.learner, "delta": delta}
            ratios, start = [], time.process_time()
            for _ in range(given.runs):
                text = privlearn.release(table, epsilon=1, **options).dumps()
                answers = np.array(privlearn.Release.loads(text).synopsis(drawn), dtype=float)
                ratios.append(np.abs(answers - truth).mean() / constant)
            every = " ".join(f"{ratio:.2f}" for ratio in sorted(ratios))
            seconds = (time.process_time() - start) / given.runs
            figures = f"{constant:.4f} | {np.median(ratios):.2f} | {every} | {seconds:.0f}"
            print(f"| {path.name} | {delta} | {figures} |", flush=True)

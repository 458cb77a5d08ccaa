"""Run AIM, from the `dpmm` package, on a 0/1 table and print its errors as JSON.

`benchmarks/accuracy.py --aim PYTHON` starts this file with the interpreter of a separate
environment, because dpmm pins old versions of NumPy and pandas. It imports nothing of privlearn.

    python aim_peer.py TABLE.csv WAY EPSILON DELTA
"""

import itertools
import json
import resource
import sys
import time

import numpy as np
import pandas as pd
from dpmm.models.aim import AIM

# dpmm protects against adding or removing a row. Replacing one doubles the cost of its
# measurements (nine tenths of its budget) and quadruples that of its choices (one tenth).
REPLACE_ONE_COST = 2.2
ROUND_ITERATIONS = 200
FINAL_ITERATIONS = 3000


def main(path: str, way: int, epsilon: float, delta: float) -> None:
    """Fit AIM to all `way`-column marginals and score its model on the conjunctions."""
    table = pd.read_csv(path)
    started, cpu_started = time.perf_counter(), time.process_time()
    aim = AIM(
        epsilon=epsilon,
        delta=delta,
        degree=way,
        n_iters=ROUND_ITERATIONS,
        domain=dict.fromkeys(table.columns, 2),
        n_jobs=1,
    )
    aim.rho /= REPLACE_ONE_COST
    aim.fit(table, marginals_only=True)
    aim.engine.iters = FINAL_ITERATIONS
    model = aim.engine.estimate(aim.measures, total=len(table))
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started

    errors = []
    for columns in itertools.combinations(table.columns, way):
        estimate = model.project(columns).datavector()[-1] / model.total
        errors.append(abs(estimate - table[list(columns)].all(axis=1).mean()))
    result = {
        "maximum": float(np.max(errors)),
        "mean": float(np.mean(errors)),
        "seconds": seconds,
        "cpu_seconds": cpu_seconds,
        "peak_megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]))

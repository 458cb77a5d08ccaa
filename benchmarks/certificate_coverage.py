"""How often the certificate of the default method holds, and how far above the truth it is.

python benchmarks/certificate_coverage.py [TABLE] [DELTA] [RUNS] [WAY] [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import tables
from measuring import DATA

import privlearn
from impl.queries.domain import Workload
from impl.queries.negations import signed_forms

DEFAULTS = ["plants", "1e-9", "200", "3", DATA]
NAME, DELTA, RUNS, WAY, FOLDER = [*sys.argv[1:], *DEFAULTS[len(sys.argv) - 1 :]]


def gaps_of(table, workload: Workload, truth: np.ndarray) -> np.ndarray:
    """How far each of the three bounds is above its true value, in one unseeded release."""
    release = privlearn.release(table, way=workload.way, epsilon=1, delta=DELTA)
    signed = np.concatenate([release.synopsis.estimate(b) for b in workload.blocks()]) - truth
    forms = signed_forms(table.domain, workload, signed, workload.way)
    errors, found = np.abs(signed), release.certificate
    percentile = np.quantile(errors, 0.95, method="inverted_cdf")
    true = max(np.abs(block).max() for block in forms), percentile, errors.mean()
    return np.subtract([float(b) for b in (found.alpha, found.percentile_95, found.mean)], true)


if __name__ == "__main__":
    table = tables.load(NAME, Path(FOLDER))
    workload = Workload(table.domain, int(WAY))
    truth = table.count_all(workload) / table.size
    gaps = np.array([gaps_of(table, workload, truth) for _ in range(int(RUNS))])
    print(f"{NAME}, delta {DELTA}: all bounds held in {(gaps >= 0).all(1).sum()} of {RUNS} runs.")
    median, high, most = np.quantile(gaps[:, 0], [0.5, 0.95, 1])
    print(f"alpha above the true maximum: median {median:.4f}, 95% {high:.4f}, most {most:.4f}")

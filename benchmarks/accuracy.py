"""Error, certificate and time of each method, beside the constant guess and the forecast.

    python benchmarks/accuracy.py [--tables plants,adult10] [--methods auto] [--runs 5]

Each figure is the median over unseeded releases. Errors are over the conjunctions of exactly
`--way` columns. The certificate also covers the shorter ones, and negations. benchmarks/tables.py
names the tables. Beside those of `release`, these are methods too: `mixture` is `privlearn` with
that learner, `sampled` is as many rows drawn from the default as the table has, `fixed` is as many
certified rows, and `five` is five chosen marginals, beside the same five under `--way`.
"""

import argparse
import json
import logging
import subprocess
import time
from itertools import combinations
from math import comb
from pathlib import Path

import numpy as np
import tables
from measuring import DATA

import privlearn
from impl.counting.packed import PackedTable
from impl.methods import catalogue
from impl.queries.domain import Workload


def errors_of(release: privlearn.Release, truth: np.ndarray) -> np.ndarray:
    """The absolute error on each conjunction of the workload."""
    estimates = [release.synopsis.estimate(block) for block in release.workload.blocks()]
    return np.abs(np.concatenate(estimates) - truth)


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--tables", default="adult10,jester,plants,mushrooms,msnbc")
    parser.add_argument("--methods", default="auto")
    parser.add_argument("--deltas", default="1e-9,0")
    parser.add_argument("--epsilon", default="1")
    parser.add_argument("--way", type=int, default=3)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--aim", metavar="PYTHON", help="an interpreter that has dpmm installed")
    options = parser.parse_args()
    logging.disable()
    print("For a table with categories, the mean is that of a marginal's L1 distance.")
    print("| table | delta | method | max | mean | certificate | CPU seconds | forecast |")
    print("|---|---|---|---|---|---|---|---|")
    for name in filter(None, options.tables.split(",")):
        one_table(name, options)
    if options.aim:
        peer = [Path(__file__).with_name("aim_peer.py"), options.data / "msnbc.csv"]
        settings = [str(options.way), options.epsilon, "1e-9"]
        aim = json.loads(subprocess.check_output([options.aim, *peer, *settings]).splitlines()[-1])
        show("msnbc", "1e-9", "AIM", aim["maximum"], aim["mean"], "", aim["seconds"])


def show(*cells: object) -> None:
    """One row."""
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def one_table(name: str, options: argparse.Namespace) -> None:
    """The rows of one table."""
    table, way = tables.load(name, options.data), options.way
    domain, columns = table.domain, len(table.domain.attributes)
    workload = Workload(domain, way)
    truth, longest = table.count_all(workload) / table.size, slice(workload.offsets[-2], None)
    per = workload.sizes[-1] if domain.is_binary else comb(columns, way)
    own = truth[longest]
    show(name, "", "constant", np.ptp(own) / 2, np.abs(own - np.median(own)).sum() / per)

    def run(method: str, budget: dict) -> list[float]:
        given = {"mixture": {"learner": method}, "fixed": {"synthetic_rows": table.size}}
        given = given.get(method, {"method": "auto" if method == "sampled" else method})
        start = time.process_time()
        release = privlearn.release(table, way=way, **budget, **given)
        seconds, errors = time.process_time() - start, errors_of(release, truth)[longest]
        if method == "sampled":
            rows = release.synopsis.sample_rows(table.size, np.random.default_rng())
            counts = PackedTable.from_array(rows, domain).count_all(workload)
            errors = np.abs(counts / table.size - truth)[longest]
        return [errors.max(), errors.sum() / per, float(release.accuracy.alpha), seconds]

    def five(budget: dict) -> list[float]:
        every = list(combinations(range(columns), way))
        chosen = np.random.default_rng().permutation(every)[:5]
        cells = workload.of_length(way)
        wanted = (domain.groups[cells][:, None] == chosen).all(axis=2).any(axis=1)
        named = [[domain.attributes[a].name for a in marginal] for marginal in chosen]
        made = (
            privlearn.release(table, **budget, **o) for o in ({"marginals": named}, {"way": way})
        )
        first, second = (abs(r.synopsis.estimate(cells[wanted]) - own[wanted]) for r in made)
        return [first.max() / second.max(), first.sum() / second.sum()]

    for delta in options.deltas.split(","):
        budget = {"epsilon": options.epsilon, "delta": delta}
        for method in options.methods.split(","):
            runs = [
                five(budget) if method == "five" else run(method, budget)
                for _ in range(options.runs)
            ]
            guess, shown = "", "five, as a share of the error" if method == "five" else method
            if method in ("auto", *catalogue.METHODS):
                dry = privlearn.dry_run(table, way=way, method=method, **budget)
                typical, shown = dry.typical * len(own) / per, dry.method
                guess = f"{dry.worst:.2g} / {typical:.2g} / {dry.certified:.3g}"
            show(name, delta, shown, *np.median(runs, axis=0).tolist(), guess)


if __name__ == "__main__":
    main()

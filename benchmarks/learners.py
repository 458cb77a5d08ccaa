"""The budgeted reduction on classes too large to list, where no constant is accurate.

    python benchmarks/learners.py [--learner NAME] [CASE:DISTINCT_ROWS ...]

Each is one unseeded `release` in a process of its own, at alpha = gamma = 0.1 and epsilon = 1, of
10^12 rows whose weights fall as 1/rank. "Beyond" is the share of 20,000 fresh draws whose answer,
read back from the release file, is off by more than alpha.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np

import privlearn
from impl.counting.predicates import counts
from impl.models.synopses import on_integers
from impl.queries.bits import strings
from impl.queries.circuits import Circuit, all_of, any_of, query_bit, row_bit
from impl.queries.distributions import Product
from spec.database import Database
from spec.queries import Conjunctions, Parities

ALPHA = 0.1
CASES = "circuit:5 circuit:200 conjunctions:20 conjunctions:200 parities:5 parities:200"


def equal_blocks(blocks: int, size: int) -> Circuit:
    """Depth 3: in some block, the query's bits equal the row's."""
    bits = blocks * size
    same = [(query_bit(i) | ~row_bit(i)) & (~query_bit(i) | row_bit(i)) for i in range(bits)]
    return Circuit(any_of(*(all_of(*same[i : i + size]) for i in range(0, bits, size))), bits, bits)


def problem(name: str):
    """The class, the chance of a 1 in a query and in a row, and the options of `release`."""
    if name == "conjunctions":
        return Conjunctions(64, 64), "1/16", 0.8, {"way": 64, "distribution": "product:1/16"}
    if name == "parities":
        return Parities(40), "1/2", 0.5, {"queries": "parities"}
    return equal_blocks(8, 3), "1/2", 0.5, {"queries": equal_blocks(8, 3)}


def run(case: str, learner: str | None) -> str:
    """One row of the table."""
    (name, distinct), rng = case.split(":"), np.random.default_rng()
    queries, chance, density, options = problem(name)
    rows = strings(rng.random((int(distinct), queries.columns)) < density)
    shares = 1 / np.arange(1, len(rows) + 1)
    weights = (10**12 * shares / shares.sum()).astype(np.int64).tolist()
    database = Database.from_weights(queries.columns, dict(zip(rows, weights, strict=True)))
    start = time.perf_counter()
    text = privlearn.release(database, epsilon=1, learner=learner, **options).dumps()
    seconds, release = time.perf_counter() - start, privlearn.Release.loads(text)
    drawn = list(filter(None, Product(queries, chance).sample(20_000, rng).elements()))
    truth = np.array(counts(database, queries).count(drawn)) / database.size
    errors = np.abs(np.array(on_integers(release.synopsis)(drawn), dtype=float) - truth)
    constant = min(np.mean(np.abs(truth - guess) > ALPHA) for guess in np.linspace(0, 1, 201))
    peak, effort = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, release.effort
    return (
        f"| {name} | {distinct} | {effort.learner} | {np.mean(errors > ALPHA):.4f} "
        f"| {constant:.2f} | {effort.queries:,} | {effort.stopped} | {seconds:.0f} | {peak:.0f} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES.split())
    parser.add_argument("--learner")
    given = parser.parse_args()
    print("| class | distinct | learner | beyond | constant | queries | stopped | seconds | MB |")
    print("|---" * 9 + "|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for row in pool.map(run, given.cases, repeat(given.learner)):
            print(row, flush=True)

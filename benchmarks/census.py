"""How much of a census table's structure a default release keeps.

    python benchmarks/census.py cells [--table acs2019] [--runs 5]
    python benchmarks/census.py nist [--epsilon 1] [--way 2] [--runs 5]

`cells` gives errors in rows over all cells of one or two columns. A cell stands out if it has three
times the rows that independence would give it, and 300 more. `kept` is the share of that excess
which the estimate has, for the cell at the fifth percentile.

`nist` gives the k-marginal score of NIST's SDNist 2.3 on the extract acs2019: 1000 less 500 times
the mean L1 distance, over the tables of PUMA and each pair of other columns. As many rows are drawn
as the table has, with numbers uniform in their bins. Each figure is a median of unseeded releases.
"""

import argparse
import logging
import resource
import time
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.csv
import tables
from measuring import DATA

import privlearn
from impl.counting.packed import PackedTable
from impl.queries.domain import Workload

DENSITY_EDGES = np.append(150, np.geomspace(150, 53_000, 20)[8:])
TOP_POVERTY = 501  # This code stands for all higher ratios, and is a class of its own.


class Column(NamedTuple):
    """A column of the census extract. One with bins also has its `numbers`, NaN where missing."""

    name: str
    levels: list[str]
    codes: np.ndarray
    edges: np.ndarray | None = None
    numbers: np.ndarray | None = None


def census_columns(data: Path) -> list[Column]:
    """The columns that are scored, with each row's position among the declared values."""
    declared = tables.census_schema(data, density=True)["columns"]
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(declared, "str"))
    read = pyarrow.csv.read_csv(data / "acs2019.csv.gz", convert_options=as_text).to_pydict()
    columns = []
    for name, rule in declared.items():
        if isinstance(rule, list):
            columns.append(Column(name, rule, np.array(list(map(rule.index, read[name])))))
            continue
        edges = np.array(rule["bins"])
        numbers = np.array([np.nan if cell == "N" else float(cell) for cell in read[name]])
        levels = [*map(str, edges[:-1]), *rule.get("missing_values", [])]
        codes = np.searchsorted(edges, numbers, "right") - 1  # NaN sorts after the last edge.
        columns.append(Column(name, levels, codes, edges, numbers))
    return columns


def cell_errors(table: PackedTable, synopsis) -> list[float]:
    """The mean and the worst error in rows, and the share kept of what stands out."""
    workload, width = Workload(table.domain, 2), table.domain.width
    truth = table.count_all(workload)
    found = np.concatenate([synopsis.estimate(block) for block in workload.blocks()]) * table.size
    chance = truth[workload.of_length(2)].prod(axis=1) / table.size
    out = (truth[width:] >= 3 * chance) & (truth[width:] >= chance + 300)
    kept = (found[width:] - chance)[out] / (truth[width:] - chance)[out]
    errors = np.abs(found - truth)
    return [errors.mean(), errors.max(), np.percentile(kept, 5) if out.any() else np.nan]


class Score:
    """NIST's score of synthetic rows, which are given as positions among each column's values."""

    def __init__(self, data: Path) -> None:
        self._columns = census_columns(data)
        self._real = [self._classes(c, c.numbers, c.codes) for c in self._columns]

    def of(self, rows: np.ndarray, rng: np.random.Generator) -> float:
        """The score, after numbers are drawn for the bins."""
        fake = []
        for column, codes in zip(self._columns, rows.T.astype(int), strict=True):
            numbers = None
            if column.edges is not None:
                bins = np.minimum(codes, len(column.edges) - 2)
                numbers = rng.integers(column.edges[bins], column.edges[bins + 1]).astype(float)
                numbers[codes != bins] = np.nan
            fake.append(self._classes(column, numbers, codes))
        distances = []
        for a, b in combinations(range(1, len(fake)), 2):
            cells = [(c[0] * 32 + c[a]) * 32 + c[b] for c in (self._real, fake)]
            one, other = (np.bincount(c, minlength=32**3) / len(c) for c in cells)
            distances.append(np.abs(one - other).sum())
        return 1000 - 500 * float(np.mean(distances))

    def _classes(self, column, numbers, codes) -> np.ndarray:
        if column.name == "DENSITY":
            return np.searchsorted(DENSITY_EDGES, np.array(column.levels, float))[codes]
        if column.name not in ("AGEP", "PINCP", "POVPIP"):
            return codes
        top = TOP_POVERTY if column.name == "POVPIP" else np.inf
        real = np.sort(column.numbers[column.numbers < top])
        ranks = (np.searchsorted(real, real) + np.searchsorted(real, real, "right") + 1) / 2
        twentieths = np.minimum(19, (20 * ranks / len(real)).astype(int))
        own = twentieths[np.minimum(np.searchsorted(real, numbers), len(real) - 1)]
        return np.select([np.isnan(numbers), numbers >= top], [20, 21], own)


def main() -> None:
    """Print each run, and the medians."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["cells", "nist"])
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--table", default="acs2019")
    parser.add_argument("--epsilon", default="1")
    parser.add_argument("--way", type=int, default=2)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    logging.disable()
    is_nist = options.measure == "nist"
    table = tables.load("acs2019+density" if is_nist else options.table, options.data)
    budget = {"epsilon": options.epsilon, "delta": "1e-5" if is_nist else "1e-9"}
    own = "score" if is_nist else "mean, worst, kept"
    print(f"{own}, certified rows, forecast rows, CPU seconds, peak megabytes")
    forecast = privlearn.dry_run(table, way=options.way, **budget).certified * table.size
    runs = []
    for _ in range(options.runs):
        start = time.process_time()
        release = privlearn.release(table, way=options.way, **budget)
        seconds = time.process_time() - start
        if is_nist:
            drawn = release.sample(table.size)
            rows = [list(map(a.values.index, drawn[a.name])) for a in table.domain.attributes]
            found = [Score(options.data).of(np.array(rows).T, np.random.default_rng())]
        else:
            found = cell_errors(table, release.synopsis)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        runs.append(
            [*found, float(release.certificate.alpha) * table.size, forecast, seconds, peak]
        )
        print(*(f"{figure:.4g}" for figure in runs[-1]), release.method, flush=True)
    print(*(f"{figure:.4g}" for figure in np.median(runs, axis=0)), "medians")


if __name__ == "__main__":
    main()

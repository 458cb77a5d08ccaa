"""What a statistician would publish from the census extract: intervals, means and drawn values.

python benchmarks/publishing.py [RUNS] prints each figure for each unseeded run, and its median.
"""

import sys
from collections import defaultdict

import numpy as np
import pandas
from measuring import DATA

import privlearn

CHOSEN = "PUMA,RAC1P;AGEP,SEX,MSP;EDU,PINCP;HISP,OWN_RENT,HOUSING_TYPE"
PLAIN_LAPLACE = 8 * np.log(20)  # The 95% half-width, with four tables at epsilon = 1.


def intervals(release, table, blocks):
    """The true count of each conjunction, and the two ends of its interval."""
    labels = release.asked.language.labels
    queries = [" & ".join(labels[i] for i in row) for block in blocks for row in block]
    ends = np.array([count[2:] for count in release.counts(queries, each=True)])
    return np.concatenate([table.count(block) for block in blocks]), *ends.T


def figures(table, frame):
    release = privlearn.release(table, way=2, epsilon=1, delta=1e-9)
    true, low, high = intervals(release, table, list(release.workload.blocks()))
    holds = (low <= true) & (true <= high)
    yield "coverage", holds.mean()
    yield "coverage from 300 rows", holds[true >= 300].mean()
    yield "median half-width", np.median(high - low) / 2
    yield "the same from 300 rows", np.median((high - low)[true >= 300]) / 2

    income = pandas.to_numeric(frame.PINCP, errors="coerce")
    truths = {
        "mean(PINCP)": income.mean(),
        "median(AGEP)": frame.AGEP.median(),
        "SEX=2 given AGEP>=65": (frame.SEX[frame.AGEP >= 65] == 2).mean(),
        "mean(PINCP) given SEX=2": income[frame.SEX == 2].mean(),
    }
    for found, truth in zip(release.estimates(truths), truths.values(), strict=True):
        yield f"{found.query}: relative error", abs(found.estimate / truth - 1)
        yield f"{found.query}: relative half-width", (found.high - found.low) / 2 / truth
        yield f"{found.query}: holds", found.low <= truth <= found.high
    drawn = release.sample(release.rows, values=True).to_pandas()
    yield "mean income of drawn rows: relative error", abs(drawn.PINCP.mean() / income.mean() - 1)

    chosen = privlearn.release(table, marginals=CHOSEN, epsilon=1, delta=1e-9)
    tables, starts = chosen.marginals.tables, chosen.domain.starts
    grids = (np.mgrid[[slice(*starts[a : a + 2]) for a in sorted(own)]] for own in tables)
    true, low, high = intervals(chosen, table, [g.reshape(len(g), -1).T for g in grids])
    yield "chosen: coverage", ((low <= true) & (true <= high)).mean()
    yield "chosen: median half-width over Laplace's", np.median(high - low) / 2 / PLAIN_LAPLACE
    yield "chosen: the same if above 0", np.median((high - low)[low > 0]) / 2 / PLAIN_LAPLACE


if __name__ == "__main__":
    table = privlearn.read_table(DATA / "acs2019.csv.gz", DATA / "acs2019-schema.json")
    frame, found = pandas.read_csv(DATA / "acs2019.csv.gz"), defaultdict(list)
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 5):
        for name, figure in figures(table, frame):
            found[name].append(float(figure))
    for name, own in found.items():
        print(f"{name}: {np.median(own):.3g} ({', '.join(f'{x:.3g}' for x in own)})")

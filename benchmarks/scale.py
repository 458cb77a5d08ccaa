"""Release 3-way conjunctions from generated Parquet tables of 64 columns.

python benchmarks/scale.py [MILLIONS_OF_ROWS ...]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from measuring import privlearn

from impl.releases.release import Release

COLUMNS, GROUP = 64, 10**6


def write(path: Path, groups: int) -> None:
    """Rows from a mixture of eight product distributions, as 8-bit integers."""
    rng = np.random.default_rng(0)
    chances = rng.integers(10, 200, (COLUMNS, 8), dtype=np.uint8)
    schema = pa.schema([(f"x{i}", pa.int8()) for i in range(COLUMNS)])
    with pq.ParquetWriter(path, schema) as writer:
        for _ in range(groups):
            kinds = rng.integers(8, size=GROUP)
            ones = (np.frombuffer(rng.bytes(GROUP), np.uint8) < row[kinds] for row in chances)
            writer.write_table(pa.table([column.view(np.int8) for column in ones], schema=schema))


if __name__ == "__main__":
    print("| million rows | seconds | MB | certificate |\n|---|---|---|---|")
    for millions in map(int, sys.argv[1:] or (10, 100)):
        with tempfile.TemporaryDirectory() as folder:
            table, out = Path(folder, "table.parquet"), Path(folder, "release.json")
            write(table, millions)
            cost = privlearn("release", table, "--way", 3, "--epsilon", 1, "--out", out)
            alpha = float(Release.load(out).certificate.alpha)
        print(
            f"| {millions} | {cost.seconds:.1f} | {cost.megabytes:.0f} | {alpha:.2g} |", flush=True
        )

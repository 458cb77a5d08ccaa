"""Seconds to read generated tables of ten million rows, as the best of three runs.

python benchmarks/reader_speed.py [FOLDER]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import privlearn

ROWS = 10**7
REGIONS = ["north", "south", "east", "west", "isles"]
SCHEMA = {
    "region": {"categories": REGIONS[:4], "other": "other"},
    "age": {"bins": [0, 18, 40, 65, None], "missing": "missing"},
    "seen": {"bins": [None, "2021-01-01", "2023-01-01", None]},
    **{f"x{i}": "yes/no" for i in range(5)},
}


def write(folder: Path) -> None:
    rng = np.random.default_rng(0)
    table = pa.table(
        {
            "region": pa.array(REGIONS).take(rng.integers(5, size=ROWS)),
            "age": rng.integers(95, size=ROWS),
            "seen": np.datetime64("2020-01-01") + rng.integers(1800, size=ROWS),
            **{f"x{i}": rng.integers(2, size=ROWS, dtype=np.int8) for i in range(5)},
        }
    )
    pyarrow.csv.write_csv(table, folder / "table.csv")
    pyarrow.parquet.write_table(table, folder / "table.parquet")


def seconds(path: Path) -> float:
    start = time.process_time()
    assert privlearn.read_table(path, SCHEMA).size == ROWS
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        if not (folder / "table.csv").exists():
            write(folder)
        for path in sorted(folder.glob("table.*")):
            print(f"{path.name}: {min(seconds(path) for _ in range(3)):.1f} s", flush=True)

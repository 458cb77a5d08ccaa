"""Audit the real libraries of examples/libraries, for the tables of docs/libraries.md.

python benchmarks/audit_libraries.py FOLDER [--seeds N] [--samples N] [TEXT ...]

Each TEXT picks the audits whose names hold it. Each version of a library is installed in an
environment of its own under FOLDER, unless it is there already. The stand-alone script of each
violation is saved there too, and is run.
"""

import argparse
import os
import subprocess
import venv
from pathlib import Path

import privlearn

EXAMPLES = Path(__file__).parents[1] / "examples" / "libraries"
USUAL = {
    "schema": EXAMPLES / "schema.json",
    "epsilon": 1,
    "low_bits": False,
    "samples": 1000,
    "seconds": 600,
}
SLOW = {"samples": 200}
ADDED, SLACK = {"adjacency": "add-remove"}, {"delta": "1e-5"}
# Most of these raise on a table of no rows or one, and that alone would refute them.
FILLED = {"min_rows": 10}
CODES, NUMBERS, OUTLIERS = (
    {"schema": EXAMPLES / f"{name}.json"} for name in ("codes", "numbers", "outliers")
)
AUDITS = {
    "opendp==0.14.2:bits": {"rows": 1},
    "opendp==0.15.0:bits": {"rows": 1},
    "opendp==0.15.1:favourites": SLACK,
    "opendp==0.16.0:counts": ADDED,
    "opendp==0.16.0:counts_from_data": ADDED | SLACK,
    "diffprivlib==0.6.6:histogram": ADDED,
    "diffprivlib==0.6.6:histogram_from_data": ADDED,
    "diffprivlib==0.6.6:median": FILLED,
    "diffprivlib==0.6.6:logistic": FILLED,
    "diffprivlib==0.6.6:linear": NUMBERS | FILLED,
    "diffprivlib==0.6.6:linear_through_0": NUMBERS | FILLED | SLOW,
    "smartnoise-synth==1.0.5:covariance": OUTLIERS | FILLED,
    "smartnoise-synth==1.0.8:covariance": OUTLIERS | FILLED,
    "smartnoise-sql==1.0.1:bounds": OUTLIERS | ADDED,
    "smartnoise-sql==1.0.2:bounds": OUTLIERS | ADDED | SLOW,
    "datasynthesizer==0.1.4:privbayes": CODES | SLOW,
    "datasynthesizer==0.1.13:privbayes": CODES | SLOW,
    "datasynthesizer==0.1.13:privbayes_from_data": CODES | FILLED | SLOW,
    "synthcity==0.2.12:privbayes": CODES | SLOW,
    "opacus==1.5.4:train": NUMBERS | ADDED | SLACK | {"min_rows": 1},
    "dpmm==0.1.9:privbayes": CODES | ADDED | SLACK | FILLED,
    "dpmm==0.1.9:mst": CODES | ADDED | SLACK | FILLED | {"samples": 300},
    "python-dp==1.1.5:total": ADDED,
    "pipeline-dp==0.3.1:counts": ADDED | SLACK | FILLED,
    "pipeline-dp==0.3.1:counts_from_data": ADDED | SLACK | FILLED,
}


def installed(pin: str, folder: Path) -> Path:
    """The interpreter of an environment with the library, and with only what its import needs."""
    library, version = pin.split("==")
    python = folder / f"{library}-{version}" / "bin" / "python"
    if not python.exists():
        venv.create(python.parents[1], with_pip=True)
        for wanted in (["-r", EXAMPLES / library / "requirements.txt"], ["--no-deps", pin]):
            subprocess.run([python, "-m", "pip", "install", "-q", *wanted], check=True)
    return python


def run(name: str, folder: Path, seed: int, samples: int | None) -> None:
    pin, function = name.split(":")
    python, start = installed(pin, folder), sum(os.times()[:4])
    result = privlearn.audit(
        f"{EXAMPLES / pin.split('==')[0] / 'glue.py'}:{function}",
        **USUAL | AUDITS[name] | ({"samples": samples} if samples else {}),
        python=python,
        seed=seed,
    )
    spent = f"{sum(os.times()[:4]) - start:.0f} s of CPU, {result.seconds:.0f} s in all"
    print(f"\n# {name}, seed {seed}: {result.total_samples} calls, {spent}\n{result}", flush=True)
    if result.violated:
        script = python.parents[1] / f"{function}-{seed}.py"
        script.write_text(result.script, encoding="utf-8")
        shown = subprocess.run([python, script], capture_output=True, text=True, check=True)
        print("The script says:", *shown.stdout.splitlines()[-2:], flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("texts", nargs="*", default=[""])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--samples", type=int)
    options = parser.parse_intermixed_args()
    for name in AUDITS:
        for seed in range(options.seeds * any(text in name for text in options.texts)):
            run(name, options.folder, seed, options.samples)


if __name__ == "__main__":
    main()

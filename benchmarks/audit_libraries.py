"""Audit the real libraries of examples/libraries, for the table of docs/libraries.md.

python benchmarks/audit_libraries.py FOLDER [--seconds S] [LIBRARY or LIBRARY:FUNCTION ...]

Each library is installed in an environment of its own under FOLDER, unless it is there already.
The stand-alone script of each violation is saved there too, and is run.
"""

import argparse
import subprocess
import venv
from pathlib import Path

import privlearn

EXAMPLES = Path(__file__).parents[1] / "examples" / "libraries"
ADDED = {"adjacency": "add-remove"}
SLACK = ADDED | {"delta": "1e-5"}
AUDITS = {
    "diffprivlib:histogram": ADDED,
    "diffprivlib:histogram_from_data": ADDED,
    "diffprivlib:regression": ADDED | {"schema": EXAMPLES / "numbers.json", "rows": 10},
    "datasynthesizer:privbayes": {},
    "datasynthesizer:privbayes_from_data": {},
    "datasynthesizer:default_seed": {},
    "opendp:counts": ADDED,
    "opendp:counts_from_data": SLACK,
    "dpmm:mst": SLACK,
    "dpmm:mst_padded": SLACK,
    "dpmm:mst_from_data": SLACK,
    "python-dp:total": ADDED,
    "python-dp:total_from_data": ADDED | {"rows": 200},
    "pipeline-dp:counts": SLACK | {"rows": 30},
    "pipeline-dp:counts_from_data": SLACK | {"rows": 30},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", default="600")
    options = parser.parse_intermixed_args()
    for name, claim in AUDITS.items():
        library, function = name.split(":")
        if options.names and not {name, library} & set(options.names):
            continue
        python = options.folder / library / "bin" / "python"
        if not python.exists():
            venv.create(options.folder / library, with_pip=True)
            pins = EXAMPLES / library / "requirements.txt"
            subprocess.run([python, "-m", "pip", "install", "-q", "-r", pins], check=True)
        result = privlearn.audit(
            f"{EXAMPLES / library / 'glue.py'}:{function}",
            **{"schema": EXAMPLES / "schema.json"} | claim,
            epsilon=1,
            python=python,
            seconds=options.seconds,
            seed=0,
            low_bits=False,
        )
        print(f"\n# {name}\n{result}", flush=True)
        if result.violated:
            script = options.folder / f"{library}-{function}.py"
            script.write_text(result.script, encoding="utf-8")
            shown = subprocess.run([python, script], capture_output=True, text=True, check=True)
            print("The script says:", *shown.stdout.splitlines()[-2:], flush=True)


if __name__ == "__main__":
    main()

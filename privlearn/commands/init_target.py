"""`privlearn init-target`: write a target to start from."""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from impl.releases.output import write_atomically
from privlearn.options import flag


def command(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write.")] = Path(
        "target.py"
    ),
    force: Annotated[bool, flag("--force", "Replace an existing file.")] = False,
) -> None:
    """Write a working Python target, whose parts you replace with calls of the code under audit."""
    skeleton = resources.files("proofs_as_tests.targets").joinpath("skeleton.py")
    write_atomically(file, skeleton.read_text("utf-8"), force=force)
    print(f"Wrote {file}. Check it with: privlearn verify --impl {shlex.quote(str(file))}")

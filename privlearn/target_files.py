"""The files and folders of a user's code, found without running it. No output may go there."""

import ast
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import PathFinder
from itertools import pairwise
from pathlib import Path

from proofs_as_tests.processes.child import find_interpreter
from proofs_as_tests.targets.importer import TargetName

_OURS = ("impl", "privlearn", "proofs_as_tests", "spec")
_PATIENCE = 20

# Any interpreter can run this. To find a top-level module is not to import it.
_LOCATE = """
import importlib.util, json, sys
sys.path[:] = [place for place in json.loads(sys.argv[1]) or sys.path if place]
found = {}
for name in sys.argv[2:]:
    spec = importlib.util.find_spec(name)
    if spec:
        found[name] = list(spec.submodule_search_locations or [spec.origin] * spec.has_location)
print("\\n" + json.dumps(found))
"""


def target_files(target: str | None, python: str | None = None) -> Iterator[Path]:
    """A TARGET's file or package, what its `import` statements name, and privlearn's own packages.

    Imports are followed through the modules beside the target. `python` is its interpreter.
    """
    yield from (Path(__file__).parents[1] / package for package in _OURS)
    if not target:
        return
    given = TargetName.parse(target)
    if given.file:
        yield given.file
        folder, names = given.file.parent, _imports(given.file)
    else:
        folder, names = Path.cwd(), {given.place.partition(".")[0]}
    seen: set[str] = set()
    mere_folders = {}
    while names:
        seen.add(name := names.pop())
        if (spec := PathFinder.find_spec(name, [str(folder)])) is None:
            continue
        if spec.origin is None:
            mere_folders[name] = [str(folder / name)]
            continue
        is_package = spec.submodule_search_locations is not None
        yield (found := folder / name if is_package else Path(spec.origin))
        for module in found.rglob("*.py") if is_package else [found]:
            names |= _imports(module) - seen
    program = None if python is None else find_interpreter(python)
    yield from map(Path, filter(None, [program]))
    for places in (mere_folders | _installed(seen, program)).values():
        yield from map(Path, places)


def command_files(command: str | None) -> Iterator[Path]:
    """What the words of a command name: its program, files, folders and Python modules.

    The working folder and those above it do not count, so that `go run .` may have a report.
    """
    try:
        words = shlex.split(command or "")
    except ValueError:
        words = (command or "").split()
    for before, word in pairwise(["", *words]):
        if not before and (program := shutil.which(word)):
            yield Path(program)
        if before == "-m":
            yield from target_files(word)
        if word != command and len(word.split()) > 1:  # as in: sh -c "node main.js"
            yield from command_files(word)
        for name in {word, word.partition("=")[2]}:
            if os.access(name, os.F_OK) and not Path.cwd().is_relative_to(Path(name).resolve()):
                yield from target_files(name) if name.endswith(".py") else [Path(name)]


def _imports(file: Path) -> set[str]:
    """The top-level names that a file imports. What cannot be parsed imports nothing."""
    names: list[str] = []
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        for node in ast.walk(ast.parse(file.read_bytes() if file.is_file() else "")):
            if isinstance(node, ast.ImportFrom) and node.module:
                names.append(node.module)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                names += [alias.name for alias in node.names]
    return {name.partition(".")[0] for name in names}


def _installed(names: Iterable[str], program: str | None) -> dict[str, list[str]]:
    """Where an interpreter keeps these modules. One that fails here is reported by the run."""
    asked = [name for name in names if name.isidentifier() and name != "__main__"]
    if not asked:
        return {}
    words = [program or sys.executable, "-c", _LOCATE, json.dumps([] if program else sys.path)]
    try:
        answer = subprocess.check_output(
            [*words, *asked], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=_PATIENCE
        )
        return dict(json.loads(answer.rstrip().rpartition(b"\n")[2]))
    except (OSError, ValueError, subprocess.SubprocessError):
        return {}

"""From the name of a target to its parts and its description."""

import importlib
import inspect
import shlex
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from proofs_as_tests import catalogue
from proofs_as_tests.check import accepts
from proofs_as_tests.parts import PARTS
from proofs_as_tests.runner import sources
from proofs_as_tests.runner.results import Description
from proofs_as_tests.targets.command import CommandTarget
from proofs_as_tests.targets.importer import TargetName
from proofs_as_tests.targets.loader import load_module
from proofs_as_tests.targets.plain import printable
from spec.errors import InputError

OURS = "proofs_as_tests.targets.ours"


@dataclass(frozen=True)
class Address:
    """Where a target is. `sources` are further files and folders to hash.

    `checks` is a user's file, which adds to the catalogue.
    """

    kind: str = "impl"
    name: str = "impl"
    sources: tuple[str, ...] = ()
    checks: str | None = None

    @property
    def flags(self) -> list[str]:
        """The arguments of `privlearn verify` that name this target."""
        flag = {"python": "--impl", "command": "--command", "twin": "--twin"}.get(self.kind)
        own = ["--checks", self.checks] if self.checks else []
        return [flag, self.name, *own] if flag else own


@dataclass(frozen=True)
class Target:
    """A loaded target. `reset` runs after each check, and stops any process that it started."""

    parts: Mapping[str, Any]
    description: Description
    reset: Callable[[], None] = lambda: None


def open_target(address: Address, timeout: float) -> Target:
    """Load a target; this runs its code."""
    if address.kind == "command":
        return _command(address, timeout)
    if address.kind == "python":
        return _python(address)
    if address.kind == "twin":
        twin = catalogue.twins(address.checks)[address.name]
        part = catalogue.checks(address.checks)[twin.check].part
        parts = {part: twin.subject} if part else {}
        return _target(address, parts, {}, calls_itself=twin.fault)
    ours = importlib.import_module(OURS)
    wanted = {check.part for check in catalogue.checks().values() if check.part}
    parts = {name: getattr(ours, name) for name in sorted(wanted) if hasattr(ours, name)}
    return _target(address, parts, sources.package_files(sources.IMPL_PACKAGES))


def adopt(held: object, address: Address) -> Target:
    """An object that is already in this process, as a target."""
    module = held if isinstance(held, ModuleType) else inspect.getmodule(held)
    file = getattr(module, "__file__", None)
    return _target(address, parts_of(held), sources.files_under(Path(file)) if file else {})


def parts_of(held: object, name: str = "") -> dict[str, Any]:
    """The parts of a module, object, class or dict; a function that has a part's name is one."""
    if name in PARTS and callable(held):
        return {name: held}
    if isinstance(held, type):
        held = held()
    found = {p: held.get(p) if isinstance(held, Mapping) else getattr(held, p, None) for p in PARTS}
    # A package's submodule may happen to have a part's name.
    parts = {p: v for p, v in found.items() if v is not None and not isinstance(v, ModuleType)}
    for part, value in parts.items():
        if not callable(value):
            raise InputError(
                f"The target's `{part}` is a {type(value).__name__}, which cannot be called. Make "
                "it a function or a class; `privlearn init-target` writes an example of each part."
            )
    return parts


def _python(address: Address) -> Target:
    before = set(sys.modules)
    name = TargetName.parse(address.name)
    parts = parts_of(load_module(address.name), name.attribute)
    imported = set(sys.modules) - before
    top = name.place.partition(".")[0]
    files = _local_files(name.file) if name.file else sources.package_files([top])
    owners = metadata.packages_distributions()
    libraries = {owner for module in imported for owner in owners.get(module, ())}
    return _target(address, parts, files, libraries={n: metadata.version(n) for n in libraries})


def _local_files(file: Path) -> dict[str, Path]:
    """A target's file, with the modules that it has imported from beside or below itself."""
    folder = file.parent
    own = set(sources.package_files(sources.SUITE_PACKAGES).values())
    installs = [Path(prefix).resolve() for prefix in (sys.prefix, sys.base_prefix)]
    installs = [place for place in installs if not folder.is_relative_to(place)]
    files = {file.name: file}
    for module in list(sys.modules.values()):
        origin = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(origin, str) and (path := Path(origin).resolve()).is_relative_to(folder):
            installed = path in own or any(path.is_relative_to(place) for place in installs)
            if path.is_file() and not installed:
                files[path.relative_to(folder).as_posix()] = path
    return files


def _command(address: Address, timeout: float) -> Target:
    program = CommandTarget(address.name, timeout)
    files: dict[str, Path] = {}
    for word in shlex.split(address.name):
        if len(word) < 256 and Path(word).is_file():
            files |= sources.files_under(Path(word))
    target = _target(address, program.parts(), files, calls_itself=program.calls_itself)
    return replace(target, reset=program.close)


def _target(
    address: Address,
    parts: Mapping[str, Any],
    files: Mapping[str, Path],
    *,
    calls_itself: str = "",
    libraries: Mapping[str, str] | None = None,
) -> Target:
    if address.checks:
        files = {**files, **sources.files_under(Path(address.checks))}
    for extra in address.sources:
        files = {**files, **sources.files_under(Path(extra))}
    description = Description(
        kind=address.kind,
        name=printable(address.name),
        calls_itself=printable(calls_itself),
        parts=tuple(parts),
        seeded_parts=tuple(name for name, part in parts.items() if accepts(part, "seed")),
        libraries=dict(sorted((libraries or {}).items())),
        source=sources.hashed(files),
    )
    return Target(parts, description)

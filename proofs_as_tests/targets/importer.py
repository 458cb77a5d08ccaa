"""Import what a TARGET names: `path/to/file.py:name` or `package.module:name`.

A file's folder becomes a package with a private name, and the `import` statements of its modules
look there first. So a target may be called `impl.py` or `spec.py`, two folders may each have a
`helper.py`, and `sys.path` is left as it was.

This file also runs in the interpreter of a library under audit, so it needs only Python 3.8.
"""

from __future__ import annotations

import builtins
import hashlib
import importlib
import importlib.util
import os
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

_PREFIX = "_privlearn_target_"


class TargetName(NamedTuple):
    """A file or a module, and the dotted name of an object in it, or "" for the module itself."""

    place: str
    attribute: str

    @classmethod
    def parse(cls, target: str) -> TargetName:
        """What does not end in `:name` is all place."""
        place, _, attribute = target.strip().rpartition(":")
        is_name = all(step.isidentifier() for step in attribute.split("."))
        if place and is_name and not attribute.endswith(".py"):
            return cls(place, attribute)
        return cls(target.strip(), "")

    @property
    def file(self) -> Path | None:
        """The place as an absolute path, unless it is a module's name."""
        if self.place.endswith(".py") or "/" in self.place or "\\" in self.place:
            # Path.expanduser would raise for a user that does not exist.
            return Path(os.path.realpath(os.path.expanduser(self.place)))  # noqa: PTH111
        return None

    def import_module(self, *, alone: bool = False) -> ModuleType:
        """Run the module, once in each process. This raises whatever its code does.

        A target that is `alone` in its process gets its folder on `sys.path`, and keeps its own
        name if that is free, so that processes which it starts can import it as well.
        """
        file = self.file
        top = file.stem if file else self.place.partition(".")[0]
        is_free = top.isidentifier() and not (top in sys.modules or importlib.util.find_spec(top))
        if alone:
            folder = file.parent if file else Path.cwd()
            sys.path.insert(0 if is_free else len(sys.path), str(folder))
        if file is None:
            if is_free and not alone and _holds(Path.cwd(), top):  # as `python -m` would find it
                return importlib.import_module(f"{_package(Path.cwd())}.{self.place}")
            return importlib.import_module(self.place)
        if alone and is_free:
            return _run_file(SourceFileLoader(top, str(file)))
        stem = file.stem if file.suffix == ".py" else file.name
        name = f"{_package(file.parent)}.{stem.replace('.', '_')}"
        return sys.modules.get(name) or _run_file(_SiblingLoader(name, str(file)))

    def find_in(self, module: ModuleType) -> Any:
        """The named object. The `LookupError` for one that is missing is written for the user."""
        try:
            return reduce(getattr, self.attribute.split("."), module) if self.attribute else module
        except AttributeError:
            public = [n for n, value in vars(module).items() if callable(value) and n[0] != "_"]
            raise LookupError(
                f"{self.place} has nothing called {self.attribute!r}. "
                f"Name one of its objects: {', '.join(public[:12]) or 'it defines no function'}."
            ) from None


def _run_file(loader: SourceFileLoader) -> ModuleType:
    spec = importlib.util.spec_from_file_location(loader.name, loader.path, loader=loader)
    assert spec is not None
    sys.modules[loader.name] = module = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    except BaseException:
        del sys.modules[loader.name]
        raise
    return module


def _package(folder: Path) -> str:
    """The name of the private package that stands for `folder`."""
    name = _PREFIX + hashlib.sha256(bytes(folder)).hexdigest()[:12]
    if name not in sys.modules:
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[name] = importlib.util.module_from_spec(spec)
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    return name


def _holds(folder: Path, name: str) -> bool:
    return PathFinder.find_spec(name, [str(folder)]) is not None


@lru_cache(maxsize=None)
def _means_sibling(folder: str, name: str, importer: str) -> bool:
    """Whether `import name`, written in the file `importer`, means a module in `folder`."""
    top, _, rest = name.partition(".")
    sibling = PathFinder.find_spec(top, [folder])
    if sibling is None:
        return False
    try:
        installed = importlib.util.find_spec(top)
    except ValueError:
        return False
    if installed is None:
        return True
    if sibling.origin in (None, importer, installed.origin):
        return False  # a mere folder, a file named after what it imports, or the very same module
    # Beside a file spec.py, `import spec.protocols` still means the installed package.
    inside = sibling.submodule_search_locations or []
    return not rest or any(_holds(Path(place), rest.partition(".")[0]) for place in inside)


class _SiblingLoader(SourceFileLoader):
    """Runs a file with an `import` statement that prefers the modules of the target's folder."""

    def get_code(self, fullname: str) -> CodeType:
        # Cached bytecode would litter the folder, and can outlive an edit made within a second.
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        package = self.name.partition(".")[0]
        folder = sys.modules[package].__path__[0]

        def import_near(
            name: str,
            globals: Mapping[str, object] | None = None,
            locals: Mapping[str, object] | None = None,
            fromlist: Sequence[str] | None = (),
            level: int = 0,
        ) -> ModuleType:
            if level or not _means_sibling(folder, name, self.path):
                return builtins.__import__(name, globals, locals, fromlist, level)
            found = builtins.__import__(f"{package}.{name}", globals, locals, fromlist)
            return found if fromlist else sys.modules[f"{package}.{name.partition('.')[0]}"]

        vars(module)["__builtins__"] = {**vars(builtins), "__import__": import_near}
        super().exec_module(module)


class _SiblingFinder:
    """Gives every source file of a private package the loader above."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec is not None and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _SiblingLoader(name, spec.loader.path)
        return spec


_FINDER = _SiblingFinder()

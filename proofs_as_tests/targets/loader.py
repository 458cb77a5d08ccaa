"""Find the object that a TARGET names: `path/to/file.py:name` or `package.module:name`.

A file's folder becomes a package with a private name, and the `import` statements of its modules
look there first. So a target may be called `impl.py` or `spec.py`, two folders may each have a
`helper.py`, and `sys.path` is left as it was. A loaded object cannot be unpickled elsewhere: send
another process `absolute(target)` and let it call `load`.
"""

import builtins
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from proofs_as_tests.targets.plain import describe_error
from spec.errors import InputError

_PREFIX = "_privlearn_target_"
_FORMS = "Write path/to/file.py:name or package.module:name."


def load(target: str) -> Any:
    """The object that `target` names. Its module is run once in each process."""
    place, name = _split(target)
    found: Any = load_module(place)
    for step in name.split("."):
        if not hasattr(found, step):
            public = [n for n, value in vars(found).items() if callable(value) and n[0] != "_"]
            raise InputError(
                f"{place} has nothing called {name!r}. "
                f"Name one of its objects: {', '.join(public[:12]) or 'it defines no function'}."
            )
        found = getattr(found, step)
    return found


def load_module(place: str) -> ModuleType:
    """The module in a file, or with a dotted name."""
    if _is_file(place) and not Path(place).expanduser().is_file():
        raise InputError(f"There is no file {place} (looking from {Path.cwd()}). {_FORMS}")
    try:
        return _run_file(Path(place).expanduser().resolve()) if _is_file(place) else _import(place)
    except (Exception, SystemExit) as error:
        remedy = "Check the name, and that the module imports in this environment."
        if not _is_file(place) and place.partition(".")[0] in ("impl", "spec"):
            remedy = "privlearn has a package of that name, so give your own as path/to/file.py."
        raise InputError(
            f"{place} could not be imported: {describe_error(error)}. {remedy}"
        ) from error


def absolute(target: str) -> str:
    """The same target, written so that a file is found from any working directory."""
    place, name = _split(target)
    return f"{Path(place).expanduser().resolve()}:{name}" if _is_file(place) else target


def _split(target: str) -> tuple[str, str]:
    place, _, name = target.strip().rpartition(":")
    if not place or not all(step.isidentifier() for step in name.split(".")):
        raise InputError(f"The target {target!r} does not name an object. {_FORMS}")
    return place, name


def _is_file(place: str) -> bool:
    return place.endswith(".py") or "/" in place or "\\" in place


def _import(module: str) -> ModuleType:
    """An installed module, or else one in the working directory, as `python -m` would find it."""
    top = module.partition(".")[0]
    if top not in sys.modules and importlib.util.find_spec(top) is None and _holds(Path.cwd(), top):
        module = f"{_package(Path.cwd())}.{module}"
    return importlib.import_module(module)


def _run_file(path: Path) -> ModuleType:
    stem = path.stem if path.suffix == ".py" else path.name
    name = f"{_package(path.parent)}.{stem.replace('.', '_')}"
    if name not in sys.modules:
        loader = _SiblingLoader(name, str(path))
        spec = importlib.util.spec_from_file_location(name, path, loader=loader)
        assert spec is not None
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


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


@cache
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

"""Load a TARGET in this process, or say why that cannot be done.

A loaded object cannot be unpickled elsewhere: send another process `absolute(target)` to load.
"""

from pathlib import Path
from typing import Any

from proofs_as_tests.targets.importer import TargetName
from proofs_as_tests.targets.plain import describe_error
from spec.errors import InputError

_FORMS = "Write path/to/file.py:name or package.module:name."


def load(target: str) -> Any:
    """The object that `target` names."""
    _require_object(target)
    return load_module(target)


def load_module(target: str) -> Any:
    """The module that `target` names, or the object in it if it ends in `:name`."""
    name = _existing(target)
    try:
        module = name.import_module()
    except (Exception, SystemExit) as error:
        remedy = "Check the name, and that the module imports in this environment."
        if name.file is not None and not isinstance(error, ImportError):
            remedy = "Mend the file."
        if name.file is None and name.place.partition(".")[0] in ("impl", "spec"):
            remedy = "privlearn has a package of that name, so give your own as path/to/file.py."
        raise InputError(
            f"{name.place} could not be imported: {describe_error(error)}. {remedy}"
        ) from error
    try:
        return name.find_in(module)
    except LookupError as error:
        raise InputError(str(error)) from None


def absolute(target: str) -> str:
    """The same object's name, written so that its file is found from any working directory."""
    _require_object(target)
    name = _existing(target)
    return f"{name.file or name.place}:{name.attribute}"


def _require_object(target: str) -> None:
    if not TargetName.parse(target).attribute:
        raise InputError(f"The target {target!r} does not name an object. {_FORMS}")


def _existing(target: str) -> TargetName:
    name = TargetName.parse(target)
    if name.file and not name.file.is_file():
        raise InputError(f"There is no file {name.place} (looking from {Path.cwd()}). {_FORMS}")
    return name

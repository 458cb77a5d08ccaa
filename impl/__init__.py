"""What users run on private data. The names here are the public ones; each loads on first use."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from impl.certificate import Certificate
    from impl.release_file import Release
    from impl.releasing import Certification, certify, release
    from impl.tables import read_table
    from spec.errors import InputError

_HOMES = {
    "Certificate": "impl.certificate",
    "Certification": "impl.releasing",
    "InputError": "spec.errors",
    "Release": "impl.release_file",
    "certify": "impl.releasing",
    "read_table": "impl.tables",
    "release": "impl.releasing",
}

__all__ = [
    "Certificate",
    "Certification",
    "InputError",
    "Release",
    "certify",
    "read_table",
    "release",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'impl' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__

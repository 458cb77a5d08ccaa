"""What users run on private data. The names here are the public ones; each loads on first use."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from impl.counting.reading import read_table as read_table
    from impl.releases.certificate import Certificate as Certificate
    from impl.releases.making.certifying import Certification as Certification
    from impl.releases.making.certifying import certify as certify
    from impl.releases.making.entry import release as release
    from impl.releases.release import Release as Release
    from spec.errors import InputError as InputError
else:
    _HOMES = {
        "Certificate": "impl.releases.certificate",
        "Certification": "impl.releases.making.certifying",
        "InputError": "spec.errors",
        "Release": "impl.releases.release",
        "certify": "impl.releases.making.certifying",
        "read_table": "impl.counting.reading",
        "release": "impl.releases.making.entry",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

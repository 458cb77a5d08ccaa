"""Release counting queries privately, check anyone's code, and work out the paper's bounds.

    release      A private `Release` of a table, with a bound on its error
    dry_run      An estimate of that error, before anything is spent
    page         A release as an HTML page, for those who receive it
    certify      A private bound on the error of anyone's release or synthetic table
    schema       A table's categories and bins, found privately
    ledger       One budget for all the runs on a table
    read_table   A table read with options, for any of those
    verify       The conformance suite, on this code or on yours
    audit        An empirical test of any mechanism's privacy claim
    bounds       The reduction's parameters, as numbers or formulas

`Statement`, `Claim`, `proved` and the like are for your own checks: see docs/researchers.md.
Bad input raises `InputError`. Each name loads on first use.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from impl.intake.tables import read_table as read_table
    from impl.models.hypotheses import PolynomialThreshold as PolynomialThreshold
    from impl.releases.making.certification import certify as certify
    from impl.releases.making.entry import release as release
    from impl.releases.making.ledger import ledger as ledger
    from impl.releases.making.schemas import schema as schema
    from impl.releases.release import Release as Release
    from privlearn.forecast import dry_run as dry_run
    from privlearn.reports.release_page import page as page
    from proofs_as_tests.audit import audit as audit
    from proofs_as_tests.check import Scope as Scope
    from proofs_as_tests.check import example_based as example_based
    from proofs_as_tests.check import exhaustive as exhaustive
    from proofs_as_tests.check import for_all as for_all
    from proofs_as_tests.check import property_based as property_based
    from proofs_as_tests.check import proved as proved
    from proofs_as_tests.runner import verify as verify
    from spec.bounds import bounds as bounds
    from spec.errors import InputError as InputError
    from spec.solver import Claim as Claim
    from spec.statement import NotMet as NotMet
    from spec.statement import Statement as Statement
    from spec.statement import require as require
else:
    _HOMES = {
        "InputError": "spec.errors",
        "Release": "impl.releases.release",
        "audit": "proofs_as_tests.audit",
        "bounds": "spec.bounds",
        "certify": "impl.releases.making.certification",
        "dry_run": "privlearn.forecast",
        "ledger": "impl.releases.making.ledger",
        "page": "privlearn.reports.release_page",
        "read_table": "impl.intake.tables",
        "release": "impl.releases.making.entry",
        "schema": "impl.releases.making.schemas",
        "verify": "proofs_as_tests.runner",
        "Claim": "spec.solver",
        "PolynomialThreshold": "impl.models.hypotheses",
    }
    _HOMES |= dict.fromkeys(("NotMet", "Statement", "require"), "spec.statement")
    _GRADES = ("example_based", "exhaustive", "property_based", "proved")
    _HOMES |= dict.fromkeys((*_GRADES, "Scope", "for_all"), "proofs_as_tests.check")
    __all__, __dir__ = list(_HOMES), _HOMES.keys

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

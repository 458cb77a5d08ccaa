"""Every check and every broken twin, found in `checks` and `broken`."""

from functools import cache

from proofs_as_tests.check import Check, Twin
from spec.registry import collect, paper_order


@cache
def checks() -> dict[str, Check]:
    """All checks by id, in the order of the paper's statements."""
    found = collect("proofs_as_tests.checks", "CHECKS").values()
    return {check.id: check for check in sorted(found, key=lambda c: paper_order(c.statement))}


@cache
def twins() -> dict[str, Twin]:
    """All broken twins by id."""
    return collect("proofs_as_tests.broken", "TWINS")

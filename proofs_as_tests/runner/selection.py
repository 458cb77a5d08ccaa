"""Which checks and twins a run takes."""

from collections.abc import Sequence

from impl.text.spelling import suggestion
from proofs_as_tests import catalogue
from proofs_as_tests.check import Check, Twin
from proofs_as_tests.parts import PARTS
from spec import registry
from spec.errors import InputError


def checks_named(key: str) -> list[Check]:
    """The checks that `key` names: one by its id, those of a statement, or those of a part."""
    checks = catalogue.checks()
    if key in checks:
        return [checks[key]]
    if key in PARTS:
        return [check for check in checks.values() if check.part == key]
    try:
        statement = registry.statement(key)
    except InputError:
        hint = suggestion(key, [*checks, *registry.statements(), *PARTS])
        raise InputError(
            f"No check, statement or part is called {key!r}. {hint} "
            "`privlearn verify --list` shows them all."
        ) from None
    found = [check for check in checks.values() if check.statement == statement.id]
    if not found:
        raise InputError(f"{statement.id} has no check. `privlearn verify --list` shows them all.")
    return found


def select_checks(only: Sequence[str], *, foreign: bool) -> list[Check]:
    """The checks that `only` names, or all, in the paper's order.

    A `foreign` target gets only those that test one of the public parts: a check of the paper
    would pass whatever the target did.
    """
    usable = [c for c in catalogue.checks().values() if c.part in PARTS or not foreign]
    wanted: set[str] = set()
    for key in only:
        named = {check.id for check in checks_named(key)} & {check.id for check in usable}
        if not named:
            raise InputError(
                f"No check of {key} tests a target's code, so it would say nothing about this "
                "target. Leave out --impl and --command to check the statement itself."
            )
        wanted |= named
    return [check for check in usable if check.id in wanted or not only]


def twin_named(key: str) -> Twin:
    """One twin by its id."""
    if key not in catalogue.twins():
        raise InputError(
            f"No broken twin is called {key!r}. {suggestion(key, catalogue.twins())} "
            "`privlearn verify --self-test --list` shows them all."
        )
    return catalogue.twins()[key]

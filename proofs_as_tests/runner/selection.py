"""Which checks and twins a run takes."""

from collections.abc import Sequence

from impl.text.spelling import suggestion
from proofs_as_tests import catalogue
from proofs_as_tests.check import Check, Twin
from proofs_as_tests.parts import PARTS
from spec import registry
from spec.errors import InputError


def checks_named(key: str, file: str | None = None) -> list[Check]:
    """The checks that `key` names: one by its id, or those of a statement, a part or the file."""
    checks, own = catalogue.checks(file), catalogue.own(file)
    if key == file:
        return list(own.checks.values())
    if key in checks:
        return [checks[key]]
    if key in PARTS:
        return [check for check in checks.values() if check.part == key]
    try:
        statement = own.statements.get(key) or registry.statement(key)
    except InputError:
        hint = suggestion(key, [*checks, *registry.statements(), *own.statements, *PARTS])
        raise InputError(
            f"No check, statement or part is called {key!r}. {hint} "
            "`privlearn verify --list` shows them all."
        ) from None
    found = [check for check in checks.values() if check.statement == statement.id]
    if not found:
        raise InputError(f"{statement.id} has no check. `privlearn verify --list` shows them all.")
    return found


def select_checks(only: Sequence[str], file: str | None = None, *, foreign: bool) -> list[Check]:
    """The checks that `only` names, or all, in the paper's order.

    A `foreign` target gets only those that test one of the public parts, and the user's own: a
    check of the paper would pass whatever the target did.
    """
    every, own = catalogue.checks(file).values(), catalogue.own(file).checks
    usable = [c for c in every if c.part in PARTS or c.id in own or not foreign]
    wanted: set[str] = set()
    for key in only:
        named = {check.id for check in checks_named(key, file)} & {check.id for check in usable}
        if not named:
            raise InputError(
                f"No check of {key} tests a target's code, so it would say nothing about this "
                "target. Leave out --impl and --command to check the statement itself."
            )
        wanted |= named
    return [check for check in usable if check.id in wanted or not only]


def twin_named(key: str, file: str | None = None) -> Twin:
    """One twin by its id."""
    if key not in (twins := catalogue.twins(file)):
        raise InputError(
            f"No broken twin is called {key!r}. {suggestion(key, twins)} "
            "`privlearn verify --self-test --list` shows them all."
        )
    return twins[key]

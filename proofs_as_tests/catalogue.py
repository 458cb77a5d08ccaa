"""Every check and every broken twin: those in the modules of `checks`, and in a user's `file`."""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from proofs_as_tests.check import FOREIGN, REGISTERED, Check, Twin
from proofs_as_tests.targets.loader import load_module
from spec import registry
from spec.errors import InputError
from spec.registry import by_id, modules, paper_order
from spec.statement import Statement


class Own(NamedTuple):
    """What a user's file adds, by id."""

    statements: dict[str, Statement]
    checks: dict[str, Check]


def checks(file: str | None = None) -> dict[str, Check]:
    """All checks by id: ours in the order of the paper's statements, and then the file's."""
    return _ours() | own(file).checks


@cache
def _ours() -> dict[str, Check]:
    modules("proofs_as_tests.checks")
    return by_id(sorted(REGISTERED.values(), key=lambda c: (paper_order(c.statement), c.id)))


def twins(file: str | None = None) -> dict[str, Twin]:
    """All broken twins by id. One that the check `oracle-budget` borrows ends in `-by-budget`."""
    made = by_id(twin for check in checks(file).values() for twin in check.twins)
    borrowed = (
        replace(made[id], id=f"{id}-by-{check.id.partition('-')[2]}", check=check.id)
        for check in checks(file).values()
        for id in check.borrowed
    )
    return by_id([*made.values(), *borrowed])


@cache
def own(file: str | None) -> Own:
    """Run the file. Its statements stand at its top level, alone or in `STATEMENTS`."""
    if file is None:
        return Own({}, {})
    FOREIGN.clear()
    before, module = set(sys.modules), load_module(str(Path(file).absolute()))
    # Forget the file and its neighbours, so that a later run in this process sees any edit.
    package = module.__name__.partition(".")[0] + "."
    for name in {module.__name__, *(x for x in set(sys.modules) - before if x.startswith(package))}:
        del sys.modules[name]
    found = [*vars(module).values(), *getattr(module, "STATEMENTS", ())]
    stated, ours = [x for x in found if isinstance(x, Statement)], registry.statements()
    try:
        known = by_id([*ours.values(), *stated])
        every = by_id([*_ours().values(), *FOREIGN])
        by_id(twin for check in every.values() for twin in check.twins)
    except RuntimeError as error:
        raise InputError(f"In {file}, {error}. Give one of the two another id.") from None
    if not FOREIGN:
        raise InputError(f"{file} has no check. Put @proved or @exhaustive above a function.")
    for check in FOREIGN:
        if not isinstance(check.statement, str) or check.statement not in known:
            raise InputError(
                f"The check {check.id} is for {check.statement!r}, which is no statement's id. "
                f"Define that Statement at the top level of {file}, and give its id."
            )
    if unchecked := known.keys() - ours.keys() - {check.statement for check in FOREIGN}:
        raise InputError(f"The statement {min(unchecked)} has no check. Add one to {file}.")
    return Own({id: known[id] for id in known if id not in ours}, by_id(FOREIGN))

"""A short program that shows a violation with no privlearn: for the maintainer of the target."""

import ast
import inspect
import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from proofs_as_tests.audit.betting import for_group
from proofs_as_tests.audit.tabular.calling import Connection
from proofs_as_tests.audit.tabular.columns import Row
from proofs_as_tests.audit.tabular.racing import Finding
from proofs_as_tests.targets.plain import printable

_LONGEST_TARGET = 80
_DEFINITIONS = (ast.FunctionDef, ast.ClassDef)

_TEMPLATE = """\
# Shows that {name} does not keep its claim of {claim}.
# The event: {words}
{target}


def show_the_fault(target):
    import inspect, io, json, random, warnings
    from collections.abc import Iterator
    from math import exp, inf, isfinite, log, log1p, nan
    import numpy as np, pandas as pd, re

{probes}

    epsilon, dtypes = {epsilon!r}, {dtypes!r}
    common = {common}
    tables = [{tables}]

    def event(table):
        np.random.seed(), random.seed()
        table = pd.DataFrame(table, columns=list(dtypes)).astype(dtypes)
        try:
            out = target({call})
            out = list(out) if isinstance(out, Iterator) and not isinstance(out, io.IOBase) else out
        except (Exception, SystemExit) as error:
            out = error
        return read(lambda: {code}) {relation} {cut!r}

    # The claim makes the event at most `ratio` times as likely on the first table, plus `slack`.
    # A bet against that multiplies its money by a million with probability at most 1 in a million.
    ratio, slack, wealth, runs, hits = exp({loss!r}), {slack!r}, 0, [0, 0], [0, 0]
    while wealth < log(1e6) and sum(runs) < {most}:
        side = random.SystemRandom().randrange(2)
        with warnings.catch_warnings(record=sum(runs) > 0):  # Only the first run's are shown.
            hit = event(tables[side])
        runs[side], hits[side] = runs[side] + 1, hits[side] + hit
        wealth += log1p({stake} / (ratio + slack) * (hit * (1, -ratio)[side] - slack))
    print(f"The event came in {{hits[0]}} of {{runs[0]}} runs on the first table,", end=" ")
    print(f"and in {{hits[1]}} of {{runs[1]}} on the second.")
    print("Violated." if wealth >= log(1e6) else "Not shown in these runs.")


if __name__ == "__main__":
    show_the_fault({name})
"""


def stand_alone(
    finding: Finding,
    side: int,
    connection: Connection,
    call: str,
    dtypes: dict[str, str],
    claim: str,
) -> str:
    """The script for the event that points to the table `side`, which it calls the first."""
    pair, case, event = finding.entrant.pair, finding.test.subject, finding.rule.events[side]
    assert event is not None
    loss, slack = for_group(case.epsilon, case.delta, len(pair.new))
    changes = (pair.old, pair.new)[:: -1 if side else 1]
    joined = "{} + common" if pair.leading else "common + {}"
    right, wrong = (finding.test.counts[side][each] + 0.5 for each in (side, 1 - side))
    # The best stake for these counts, and a little less in case they were lucky.
    stake = 0.9 * (right - math.exp(min(loss, 700)) * (wrong - 0.5)) / (right + wrong)
    code = finding.rule.quantity.code.replace("\n", "\n" + " " * 12)
    name, target = _target(connection)
    return _TEMPLATE.format(
        name=name,
        claim=claim,
        words="\n# ".join(textwrap.wrap(printable(finding.rule.quantity.condition(*event)), 86)),
        target=target,
        probes=textwrap.indent(_probes(f"read(lambda: {code})"), "    "),
        epsilon=case.epsilon,
        dtypes=dtypes,
        common=_rows(pair.common),
        tables=", ".join(joined.format(_rows(rows)) if rows else "common" for rows in changes),
        call=call,
        code=code,
        relation=">" if event[0] else "<=",
        cut=event[1],
        loss=loss,
        slack=slack,
        most=max(1000, 40 * sum(finding.test.runs)),
        stake=f"{max(stake, 0.05):.2f}",
    )


def _rows(rows: Sequence[Row]) -> str:
    """The rows as Python, with a pattern that repeats written once."""

    def listed(some: Sequence[Row]) -> str:
        cells = (", ".join("nan" if x is None else repr(x) for x in row) for row in some)
        return (
            "["
            + ("," + "\n" * (len(some) > 3) + " " * (14 if len(some) > 3 else 1)).join(
                f"[{row}]" for row in cells
            )
            + "]"
        )

    for period in range(1, len(rows) // 2 + 1):
        if rows[period:] == rows[:-period]:
            times, rest = divmod(len(rows), period)
            repeated = f"{listed(rows[:period])} * {times + bool(rest)}"
            return f"({repeated})[:{len(rows)}]" if rest else repeated
    return listed(rows)


def _names(node: ast.AST) -> set[str]:
    return {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _needed(body: Sequence[Any], wanted: set[str]) -> list[Any]:
    """The statements, without the definitions that nothing uses."""
    while True:
        kept = [
            node
            for node in body
            if not isinstance(node, _DEFINITIONS) or node.name in wanted or node.decorator_list
        ]
        if (more := wanted.union(*map(_names, kept))) == wanted:
            return kept
        wanted = more


def _probes(code: str) -> str:
    from proofs_as_tests.audit.tabular import parts, probes

    body = ast.parse(inspect.getsource(probes)).body + ast.parse(inspect.getsource(parts)).body
    functions = [node for node in body if isinstance(node, _DEFINITIONS)]
    used = _needed(functions, _names(ast.parse(code)))
    for function in used:
        function.returns = None
        for argument in function.args.args:
            argument.annotation = None
    return "\n\n".join(map(ast.unparse, used))


def _target(connection: Connection) -> tuple[str, str]:
    """The target's name, and code that defines it: a copy if its file is short and stands alone."""
    name, top = connection.name, connection.name.partition(".")[0]
    if connection.module is not None:
        return name, f"from {connection.module} import {top}"
    if connection.file is None:
        return "target", "target = ...  # Define or import the function here."
    path = Path(connection.file).resolve()
    return name, _copy(path, top) or (
        f"import runpy, sys\n\nsys.path.append({str(path.parent)!r})\n"
        f"{top} = runpy.run_path({str(path)!r})[{top!r}]"
    )


def _copy(path: Path, name: str) -> str | None:
    try:
        lines = (source := path.read_text(encoding="utf-8")).split("\n")
        body = ast.parse(source).body
    except (OSError, ValueError, SyntaxError):
        return None
    body = [
        node
        for node in body
        if not (isinstance(node, ast.If) and "__name__" in _names(node.test))
        and not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
    ]
    kept = _needed(body, {name})
    near = {entry.stem for entry in path.parent.iterdir() if entry != path} | {"privlearn"}
    numbers: dict[int, str] = {}
    for node in kept:
        for part in ast.walk(node):
            modules = [alias.name for alias in part.names] if isinstance(part, ast.Import) else []
            if isinstance(part, ast.ImportFrom):
                modules = ["privlearn" if part.level else part.module or ""]
            is_local = isinstance(part, ast.Name) and part.id in ("__file__", "globals")
            if is_local or any(module.partition(".")[0] in near for module in modules):
                return None
        first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
        for number in range(first - 1, node.end_lineno):
            is_gap = number == first - 1 and number > 0 and not lines[number - 1].strip()
            numbers[number] = "\n" * is_gap + lines[number]
    return "\n".join(numbers.values()) if len(numbers) <= _LONGEST_TARGET else None

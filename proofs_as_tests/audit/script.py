"""Ways to see a finding again: a program that needs no privlearn, or a command that recounts."""

import ast
import inspect
import json
import math
import shlex
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from proofs_as_tests.audit.calls.tables import Connection
from proofs_as_tests.audit.inference.wealth import for_group
from proofs_as_tests.audit.neighbours.columns import Row
from proofs_as_tests.audit.neighbours.tables import Pair
from proofs_as_tests.audit.outputs import parts, probes
from proofs_as_tests.audit.outputs.features import READERS, Feature
from proofs_as_tests.audit.result import AuditResult, plain
from proofs_as_tests.targets.plain import printable

_LONGEST_TARGET, _LONGEST_INLINE, _LEAST_SAMPLES = 80, 600, 200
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
        with np.errstate(all="ignore"):
            return int({code}[0])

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


def replay_command(result: AuditResult, mechanism: object, report: str | None = None) -> str:
    """A command that recounts the result's event on its pair, with no search.

    An event too long for a command line is read from the `report` file, which holds the pair too;
    with no report, the command searches that one pair again.
    Where no command can name the mechanism or the inputs, it is a Python call instead.
    """
    samples = max(2 * result.samples, _LEAST_SAMPLES)
    settings = {"epsilon": result.epsilon, "delta": result.delta, "confidence": result.confidence}
    settings |= {"samples": samples, "seed": result.seed}
    pairs, event = _as_json([result.pair]), _as_json(plain(result.event)) or ""
    if not isinstance(mechanism, str) or pairs is None:
        listed = ", ".join(f"{name}={value}" for name, value in settings.items())
        switch = "" if result.low_bits else ", low_bits=False"
        return f"audit(mechanism, [result.pair], event=result.event, {listed}{switch})"
    words = ["privlearn", "audit", mechanism]
    if result.event and report is not None and len(pairs) + len(event) > _LONGEST_INLINE:
        words += ["--pairs", report, "--event", report]
    elif not result.event or len(event) > _LONGEST_INLINE:
        words += ["--pairs", pairs]
        settings["samples"] = max(samples, result.total_samples)
    else:
        words += ["--pairs", pairs, "--event", event]
    for name, value in settings.items():
        words += [f"--{name}", str(value)] if value or name != "delta" else []
    return shlex.join(words if result.low_bits else [*words, "--no-low-bits"])


def _as_json(value: Any) -> str | None:
    def listed(array: object) -> Any:
        if not isinstance(array, np.ndarray | np.generic):
            raise TypeError
        return array.tolist()

    try:
        return json.dumps(value, separators=(",", ":"), default=listed)
    except TypeError:
        return None


def stand_alone(
    result: AuditResult, pair: Pair, connection: Connection, call: str, dtypes: dict[str, str]
) -> str:
    """The script for the violation that an audit from a schema found on `pair`."""
    assert result.event is not None
    loss, slack = for_group(result.epsilon, result.delta, result.distance)
    joined = (
        f"common[:{pair.place}] + {{}} + common[{pair.place}:]" if pair.after else "common + {}"
    )
    right, wrong = (count + 0.5 for count in result.counts)
    # The best stake for these counts, and a little less in case they were lucky.
    stake = 0.9 * (right - math.exp(min(loss, 700)) * (wrong - 0.5)) / (right + wrong)
    name, target = _target(connection)
    code = result.event.code(exact=result.last_bits_only)
    return _TEMPLATE.format(
        name=name,
        claim=result.claim,
        words="\n# ".join(textwrap.wrap(printable(result.description), 86)),
        target=target,
        probes=textwrap.indent(_definitions(result.event, code), "    "),
        epsilon=result.epsilon,
        dtypes=dtypes,
        common=_rows(pair.common),
        tables=", ".join(joined.format(_rows(r)) if r else "common" for r in result.changed),
        call=call,
        code=code,
        loss=loss,
        slack=slack,
        most=max(1000, 80 * result.samples),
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


def _definitions(event: Feature, code: str) -> str:
    """The functions that the code needs, without their annotations."""
    statistics = dict.fromkeys(each.function for each in event.walk() if each.name not in READERS)
    defined: list[Any] = [probes, parts, *statistics]
    sources = (textwrap.dedent(inspect.getsource(each)) for each in defined)
    functions = [n for s in sources for n in ast.parse(s).body if isinstance(n, ast.FunctionDef)]
    for function in functions:
        function.returns, function.decorator_list = None, []
        for argument in filter(None, [*function.args.args, function.args.vararg]):
            argument.annotation = None
    return "\n\n".join(map(ast.unparse, _needed(functions, _names(ast.parse(code)))))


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

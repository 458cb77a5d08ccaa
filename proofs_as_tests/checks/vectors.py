"""Anyone's parts on the frozen vectors."""

from dataclasses import replace
from functools import partial
from typing import Any

from proofs_as_tests import vectors
from proofs_as_tests.blackbox import RARE, seed_for
from proofs_as_tests.check import Check, Context, Finding, for_each
from spec.statement import Evidence


def _run(name: str, part: Any, context: Context) -> Finding:
    own = [vector for vector in vectors.frozen() if vector["part"] == name]
    verdicts = (vectors.judge(v, part, **seed_for(part, context, v["id"])) for v in own)
    found = for_each(verdicts, scope="the frozen vectors", least=3)
    return replace(found, false_alarm=len(own) * RARE * (name == "oracle"))


CHECKS = tuple(
    Check(
        f"{part}-vectors",
        statement,
        grade,
        "It passes the frozen vectors",
        partial(_run, part),
        part,
    )
    for part, statement, grade in (
        ("oracle", "figure-1", Evidence.STATISTICAL),
        ("aggregate", "claim-4.9", Evidence.EXHAUSTIVE),
        ("parameters", "figure-2", Evidence.EXHAUSTIVE),
    )
)

"""Frozen test vectors: `vectors.json`, and how one of them judges a part."""

import json
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from importlib import resources
from typing import Any

from proofs_as_tests.check import Cases, Check, Context, Grade, Scope, accepts
from proofs_as_tests.rigs.blackbox import RARE, replies, seed_for
from proofs_as_tests.rigs.parameters import Request, counts_of
from proofs_as_tests.rigs.scripted import ScriptedNoise
from spec.database import Database
from spec.protocols import Access
from spec.queries import Conjunctions, Parities, QueryClass
from spec.statement import NotMet, Verdict, require

Vector = Mapping[str, Any]

_ROUNDING = Fraction(1, 10**4)  # The paper does not say where counts are rounded.


@cache
def frozen() -> tuple[Vector, ...]:
    """The vectors in the file."""
    text = resources.files(__name__).joinpath("vectors.json").read_text("utf-8")
    return tuple(json.loads(text)["vectors"])


def transcript(make: Callable[..., Any], given: Vector, **extra: Any) -> list[list[int]]:
    """An oracle's replies to each batch of a vector."""
    columns = given["columns"]
    database = Database.from_weights(columns, {int(u): int(w) for u, w in given["rows"]})
    queries: QueryClass = Conjunctions(columns, columns, given["kind"] == "general")
    queries = Parities(columns) if given["kind"] == "parities" else queries
    if given["noise"] is not None:
        extra["noise"] = ScriptedNoise.by_count([given["noise"]])
    settings = Fraction(given["tolerance"]), given["budget"], Fraction(given["epsilon"])
    oracle = make(database, queries, *settings, **extra)
    batches = ((list(map(int, b["queries"])), Fraction(b["threshold"])) for b in given["asked"])
    return [list(map(int, replies(oracle, *batch))) for batch in batches]


def request(given: Vector) -> Request:
    """The arguments of `parameters` in a vector."""
    alpha, beta, gamma, epsilon = (
        Fraction(given[x]) for x in ("alpha", "beta", "gamma", "epsilon")
    )
    sizes = int(given["class_size"]), int(given["base_samples"])
    return Request(alpha, beta, gamma, epsilon, *sizes, Access(given["access"]))


def judge(vector: Vector, part: Callable[..., Any], **seed: int) -> Verdict:
    """Whether the part gives what the vector expects."""
    given, expected = vector["given"], vector["expected"]
    observed: Any
    if vector["part"] == "oracle":
        if given["noise"] is not None and not accepts(part, "noise"):
            return NotMet("the vector injects noise")
        observed = transcript(part, given, **seed)
        is_right = observed == expected
    elif vector["part"] == "aggregate":
        observed = part(given["bits"])
        least, most = Fraction(expected["least"]), Fraction(expected["most"])
        is_right = observed is not None and least <= observed <= most
    else:
        observed = counts_of(part, request(given))
        is_right = all(observed[name] >= int(n) * (1 - _ROUNDING) for name, n in expected.items())
    return require(is_right, str(expected), observed, vector=vector["id"], given=given)


def vector_check(name: str, statement: str, grade: Grade) -> Check:
    """The check of the part `name` on its vectors."""

    @grade(f"{name}-vectors", statement, part=name)
    def run(part: Any, context: Context) -> Cases:
        """It passes the frozen vectors."""
        own = [vector for vector in frozen() if vector["part"] == name]
        yield Scope("the frozen vectors", least=3, false_alarm=len(own) * RARE * (name == "oracle"))
        yield from (judge(v, part, **seed_for(part, context, v["id"])) for v in own)

    return run

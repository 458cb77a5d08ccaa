"""A privacy claim as one line of a test."""

from collections.abc import Iterable
from typing import Any

from impl.tables.schema import SchemaSource
from proofs_as_tests.audit.entry import audit
from proofs_as_tests.audit.sampling import Mechanism
from spec.exact import Number

DEFAULT_SAMPLES = 400_000
DEFAULT_TABLE_SAMPLES = 10_000


def assert_no_violation(
    mechanism: Mechanism | str,
    pairs: Iterable[Any] | None = None,
    epsilon: Number | None = None,
    delta: Number = 0,
    *,
    schema: SchemaSource | None = None,
    **options: Any,
) -> Any:
    """Fail with the verdict if `audit` refutes the claim, or is inconclusive.

    `options` go to `audit`, whose result is returned. The defaults suit a test: seeded, a fixed
    number of samples, a function in this process, and a false alarm once in a million.
    """
    __tracebackhide__ = True
    defaults: dict[str, Any] = {"confidence": "0.999999", "seed": 0}
    if "seconds" not in options:
        defaults["samples"] = DEFAULT_SAMPLES if schema is None else DEFAULT_TABLE_SAMPLES
    if schema is None and not {"executor", "timeout"} & options.keys():
        defaults["workers"] = 0
    claim: dict[str, Any] = {"pairs": pairs, "schema": schema, "epsilon": epsilon, "delta": delta}
    result = audit(mechanism, **claim, **defaults | options)
    if result.verdict != "no-violation-found":
        raise AssertionError(f"{result}\n\n{getattr(result, 'script', '')}".rstrip())
    return result

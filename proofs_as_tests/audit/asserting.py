"""A privacy claim as one line of a test."""

from collections.abc import Iterable
from typing import Any

from proofs_as_tests.audit.engine import audit
from proofs_as_tests.audit.sampling import Mechanism
from proofs_as_tests.audit.verdict import AuditResult
from spec.exact import Number

DEFAULT_SAMPLES = 400_000


def assert_no_violation(
    mechanism: Mechanism | str,
    pairs: Iterable[Any],
    epsilon: Number,
    delta: Number = 0,
    **options: Any,
) -> AuditResult:
    """Fail with the verdict if `audit` refutes the claim, or had too few samples to be able to.

    `options` go to `audit`. The defaults suit a test: seeded, a fixed number of samples, in this
    process, and a false alarm once in a million.
    """
    __tracebackhide__ = True
    defaults: dict[str, Any] = {"confidence": "0.999999", "seed": 0}
    if "seconds" not in options:
        defaults["samples"] = DEFAULT_SAMPLES
    if not {"executor", "timeout"} & options.keys():
        defaults["workers"] = 0
    result = audit(mechanism, pairs, epsilon, delta, **defaults | options)
    if result.violated or result.rarest_visible is None:
        raise AssertionError(str(result))
    return result

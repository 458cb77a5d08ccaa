"""Empirical tests of any mechanism's privacy claim. The manual is docs/audit.md."""

from proofs_as_tests.audit.calls.dispatch import MechanismError
from proofs_as_tests.audit.entry import assert_no_violation, audit
from proofs_as_tests.audit.neighbours.given import drawn_pairs, vector_pairs
from proofs_as_tests.audit.result import AuditResult
from proofs_as_tests.audit.trace.replay import ReplayResult, record_and_replay

__all__ = [
    "AuditResult",
    "MechanismError",
    "ReplayResult",
    "assert_no_violation",
    "audit",
    "drawn_pairs",
    "record_and_replay",
    "vector_pairs",
]

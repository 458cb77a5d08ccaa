"""Runs checks on a target and gathers the results. `privlearn verify` is a thin call of this."""

from proofs_as_tests.runner.filed_reports import objections
from proofs_as_tests.runner.results import Outcome, Report, Result, SelfTest
from proofs_as_tests.runner.suite import self_test, verify

__all__ = ["Outcome", "Report", "Result", "SelfTest", "objections", "self_test", "verify"]

"""Every registered check on `impl`, and on every twin meant for it. Pick with `-k ID`."""

import pytest

from proofs_as_tests import catalogue
from proofs_as_tests.check import Profile
from proofs_as_tests.runner import Outcome
from proofs_as_tests.runner.jobs import Bench, Job
from proofs_as_tests.runner.one_check import judge
from proofs_as_tests.runner.subjects import Address
from spec.registry import statements

BENCH = Bench()
STOPPED = [f"method-{name}-sampled-privacy-slightly-over" for name in ("adaptive", "denoised")]
"""No sample can refute these, and the trace stops them."""


@pytest.mark.parametrize("check", catalogue.checks())
def test_check_finds_no_violation(check):
    result = BENCH.do(Job(Address(), check, Profile.QUICK, seed=0, timeout=120))
    assert getattr(result, "outcome", None) is Outcome.PASSED, result
    assert result.trace is None or result.trace.status == "accounted", result.trace


@pytest.mark.parametrize(
    "twin", catalogue.twins().values(), ids=lambda twin: f"{twin.check}/{twin.id}"
)
def test_twin_is_caught(twin):
    result = judge(catalogue.checks()[twin.check], twin.subject)
    assert result.outcome is Outcome.VIOLATED or (twin.id in STOPPED and result.is_stopped), result


def test_every_check_has_a_twin():
    assert set(catalogue.checks()) == {twin.check for twin in catalogue.twins().values()}


def test_checks_and_statements_cover_each_other():
    assert {check.statement for check in catalogue.checks().values()} == set(statements())

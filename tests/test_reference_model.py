"""The literal model of Figures 1 and 2 is held to the same checks as `impl`."""

import pytest

from proofs_as_tests import catalogue
from proofs_as_tests.check import Context
from proofs_as_tests.targets import model

CHECKS = [check for check in catalogue.checks().values() if hasattr(model, check.part or "")]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.id)
def test_model_conforms(check):
    finding = check.run(getattr(model, check.part), Context())
    assert finding.cases and finding.violation is None, finding

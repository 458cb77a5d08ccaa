"""What earlier releases stored still opens. The fixtures are never written again."""

import json
import shutil
from pathlib import Path

import pytest

import privlearn
from proofs_as_tests.runner import objections

OLD = Path(__file__).parent / "fixtures" / "version1"


def test_a_schema_of_version_1_opens():
    table = privlearn.read_table(OLD / "people.csv", OLD / "schema.json")
    assert table.count([[table.domain.names.index("sex=F")]]).tolist() == [13]


def test_a_report_of_version_1_opens():
    found = objections(OLD / "report.json")
    assert "partial" in found[0] and "impl/oracle.py is not as the report describes it." in found


def test_a_report_with_the_four_grades_of_version_1_opens():
    path = OLD / "report-of-theorem.json"
    assert json.loads(path.read_text())["checks"][0]["evidence"] == "exhaustive"
    assert "partial" in objections(path)[0]


@pytest.mark.skipif(shutil.which("node") is None, reason="Node.js is not installed")
def test_a_target_that_speaks_protocol_1_is_verified():
    command = f"node '{OLD / 'oracle.mjs'}'"
    report = privlearn.verify(command=command, only=["aggregate", "oracle-budget"])
    assert {check["outcome"] for check in report.to_json()["checks"]} == {"no-violation-found"}

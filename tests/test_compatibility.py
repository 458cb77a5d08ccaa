"""What earlier releases stored still opens. The fixtures are never written again."""

import json
import shutil
from pathlib import Path

import pytest

import privlearn
from proofs_as_tests.runner import objections

OLD = Path(__file__).parent / "fixtures" / "version1"
THIRD = OLD.with_name("version3")


def test_a_schema_of_version_1_opens():
    table = privlearn.read_table(OLD / "people.csv", OLD / "schema.json")
    assert table.count([[table.domain.names.index("sex=F")]]).tolist() == [13]


def test_a_schema_of_version_3_keeps_a_category_beside_its_bins():
    table = privlearn.read_table(THIRD / "scores.csv", THIRD / "schema.json", frequency="rows")
    assert table.domain.attributes[0].levels == ("0-9", "10-19", "-1", "not asked")
    assert table.count([[0], [1], [2], [3]]).tolist() == [200, 300, 100, 400]


def test_a_release_of_version_3_knows_which_category_is_missing():
    """By its label alone, `withheld` could hold ages above the bins, and the range be refused."""
    release = privlearn.Release.load(THIRD / "release.json")
    assert release.dumps() == (THIRD / "release.json").read_text()
    assert release.domain.attributes[1].missing == ("withheld",)
    assert release.answer("age>=18") == pytest.approx(0.7)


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

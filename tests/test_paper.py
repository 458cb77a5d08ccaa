"""The registry covers the paper, the errata stand, and the generated pages are current."""

import json
import re
from fractions import Fraction
from pathlib import Path

import pytest
from sympy import Symbol, log, sin, sympify

from proofs_as_tests import catalogue, schemas
from proofs_as_tests.check import InconclusiveError, prove
from spec import registry
from spec.errata import ERRATA
from spec.proof import CONCLUSIONS
from spec.solver import Claim, Proved, Refuted, Undecided, decide
from spec.statement import Evidence, Holds
from spec.statements.theorems import check_growth
from spec.theorems import AT_REST, HIDDEN

DOCS = Path(__file__).resolve().parents[1] / "docs"
NUMBERED = {
    "theorem": "1.1 1.2 1.4 1.5 1.6 3.9 4.10 5.1 5.10 6.1 6.2 6.3 6.4",
    "corollary": "1.3 5.5",
    "definition": "2.1 3.1 3.2 3.3 3.5 3.6 3.8 5.2 5.6",
    "lemma": "4.1 4.2 4.3 4.4 4.5 4.7 4.8 5.3 5.7 5.8 5.9",
    "claim": "4.6 4.9 5.4",
    "remark": "3.4 3.10",
    "figure": "1 2",
}


@pytest.mark.parametrize("id", [f"{kind}-{n}" for kind, ns in NUMBERED.items() for n in ns.split()])
def test_a_numbered_statement_has_a_checker_a_check_and_a_twin(id):
    statement = registry.statement(id)
    checks = {check.id for check in catalogue.checks().values() if check.statement == id}
    assert callable(statement.checker) and statement.code and not statement.beyond_paper
    assert checks and checks <= {twin.check for twin in catalogue.twins().values()}


def test_just_the_statements_with_a_proof_graph_are_graded_proved():
    proved = {c.statement for c in catalogue.checks().values() if c.grade == "proved"}
    graphs = {*CONCLUSIONS, "theorem-5.1"} - {"sharp-accuracy"}
    assert {id for id in proved if not registry.statement(id).beyond_paper} == graphs
    assert {f"4.{n}" for n in range(1, 11)} <= {id.split("-")[1] for id in proved}


def test_a_comparison_along_paths_has_its_own_grade_everywhere(cli, tmp_path):
    checks = catalogue.checks()
    along = {id for id, check in checks.items() if check.evidence is Evidence.PATHS}
    assert {id.split("-")[1] for id in along} == {"1.3", "1.6", "6.3"}
    files = [tmp_path / "r.json", tmp_path / "r.html"]
    cli("verify", "--only", "theorem-1.6", "--json", files[0], "--html", files[1])
    report = json.loads(files[0].read_text())
    schemas.validator("report").validate(report)
    assert (report["format_version"], report["checks"][0]["evidence"]) == (2, "paths")
    assert "<td>paths</td>" in files[1].read_text("utf-8")
    assert re.search(r"paths +theorem-1.6-derived", cli("explain", "1.6").out)


def test_the_solver_passes_only_what_it_proves():
    x = Symbol("x", positive=True)
    assert isinstance(decide(Claim("true", (), log(x) <= x - 1)), Proved)
    assert decide(Claim("false", (x <= 2,), x < 2)) == Refuted({x: Fraction(2)})
    for claim in (Claim("vacuous", (x > 2, x < 1), x > 5), Claim("unknown", (), sin(x) < x)):
        assert isinstance(decide(claim), Undecided)
        with pytest.raises(InconclusiveError):
            prove([claim], scope="")


def test_every_erratum_stands(cli):
    run = cli("errata")
    assert run.status == 0 and "NOT CONFIRMED" not in run.out
    assert {id for erratum in ERRATA for id in erratum.statements} <= set(registry.statements())


@pytest.mark.parametrize(("command", "page"), [("explain", "paper-to-code"), ("errata", "errata")])
def test_a_generated_page_is_current(cli, command, page):
    remedy = f"run: privlearn {command} --markdown > docs/{page}.md"
    assert cli(command, "--markdown").out == (DOCS / f"{page}.md").read_text("utf-8"), remedy


def test_explain_by_number_or_name(cli):
    assert {cli("explain", key).out for key in ("4.3", "Lemma 4.3", "agreement")} == {
        cli("explain", "lemma-4.3").out
    }
    assert "30*b*log(b/beta)" in cli("explain", "4.3").out
    assert all(cli("explain", id).out.startswith(f"{id}: ") for id in registry.statements())
    run = cli("explain", "agrement")
    assert run.status == 2 and "Did you mean agreement" in run.err


@pytest.mark.parametrize(
    ("found", "limit", "holds"),
    [
        ("d**C_learn", "d**C", True),
        ("d**C_learn", "d**1000", False),
        ("d**(C_learn * log(d))", "d**C", False),
        ("2**(C_size * sqrt(log(d)))", "d", True),
        ("d * log(d)**C_log", "d * log(d)**C_log", True),
        ("d * log(d)**C_log", "C * d * log(d)**1000", False),
        ("d**(C_learn * sqrt(log(d) + 9))", "d**(C * sqrt(log(d)))", True),
        ("d**(C_learn * sqrt(log(d) * log(log(d))))", "d**(C * sqrt(log(d)))", False),
        ("d", "-d**2", False),
    ],
)
def test_a_stated_constant_is_chosen_after_a_derived_one(found, limit, holds):
    names = {symbol.name: symbol for symbol in (*HIDDEN, *AT_REST)}
    verdict = check_growth(sympify(found, names), sympify(limit, names))
    assert (verdict == Holds()) is holds

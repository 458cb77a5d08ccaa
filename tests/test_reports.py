import itertools
import json
import re
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from impl.text import progress
from privlearn.reports.junit import audit_junit, junit_xml
from privlearn.reports.page import html_page
from proofs_as_tests import catalogue, runner
from proofs_as_tests.audit import budget
from proofs_as_tests.check import SWEEPS
from proofs_as_tests.parts import PARTS
from proofs_as_tests.runner import Outcome, Result, screen
from proofs_as_tests.targets import skeleton

OUTCOMES = [Outcome.PASSED, Outcome.VIOLATED, Outcome.UNSUPPORTED, Outcome.ERROR]
MARKUP = "<script>document.title='run'</script><img src=x> [bold]\x1b[2J\x00"


@pytest.fixture(scope="module")
def report():
    def release(*_):
        raise ValueError(MARKUP)

    def oracle(database, queries, tolerance, budget, epsilon, seed=None):
        return skeleton.oracle(database, queries, tolerance, budget, 4 * epsilon, seed=seed)

    parts = {"release": release, "oracle": oracle, "aggregate": skeleton.aggregate}
    only = ["release-accuracy", "oracle-sampled-privacy", "aggregate-vectors", "noise-scale"]
    only.append("oracle-replay")
    return runner.verify(parts, only=only)


def test_junit_counts_each_outcome_and_keeps_text_as_text(report):
    suite = ElementTree.fromstring(junit_xml(report).encode()).find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == [*"4111"]
    assert "<script>" in suite.find("*/error").get("message")
    skipped = replace(report, checks=report.checks[-1:])
    assert "nothing was checked" in junit_xml(skipped)


@pytest.mark.parametrize(
    ("verdict", "tag"),
    [("violated", "failure"), ("inconclusive", "error"), ("no-violation-found", "system-out")],
)
def test_an_audit_is_one_junit_case(verdict, tag):
    result = type("Audit", (), {"verdict": verdict, "__str__": lambda _: f"Found\n{MARKUP}"})()
    [case] = ElementTree.fromstring(audit_junit(result, MARKUP).encode()).iter("testcase")
    assert [note.tag for note in case] == [tag] and "<script>" in case[0].text


def made_up(report, *outcomes, values=3, width=40):
    """A run of every check, with these outcomes in turn."""

    def result(check, outcome):
        witness = {f"x{i}": "7" * width for i in range(values)}
        found = {"expected": "e" * width, "observed": "o" * width, "witness": witness}
        return Result.of(
            check,
            outcome,
            violation=found if outcome is Outcome.VIOLATED else None,
            reason=f"the cause of {check.id}",
            replay=f"privlearn verify --only {check.id}",
            sweep={"power": 2, "hurried": True} if check.id.endswith(SWEEPS) else None,
            scope="s" * 90,
        )

    checks = tuple(map(result, catalogue.checks().values(), itertools.cycle(outcomes)))
    return replace(report, checks=checks, target=replace(report.target, kind="impl", parts=PARTS))


@pytest.mark.parametrize(("values", "width"), [(0, 1), (3, 40), (12, 200), (300, 2000)])
@pytest.mark.parametrize(
    "outcomes",
    [
        *([outcome] for outcome in OUTCOMES),
        OUTCOMES,
        [*[Outcome.PASSED] * 60, Outcome.VIOLATED],
    ],
    ids=lambda outcomes: "+".join(dict.fromkeys(outcomes)),
)
def test_the_first_screen_is_short_and_ends_in_the_verdict(report, outcomes, values, width):
    run = made_up(report, *outcomes, values=values, width=width)
    text, whole = screen.first_screen(run), screen.whole_report(run)
    lines = text.split("\n")
    assert len(lines) + progress.MOST_LINES <= 64 and lines[-1] == whole.split("\n")[-1]
    assert f" {run.counts[Outcome.UNSUPPORTED]} skipped, " in lines[-1]
    failed = [r for kind in ("violated", "error") for r in run.checks if r.outcome == kind]
    assert all(r.id in whole for r in run.checks) and all(f"{r.replay}\n" in whole for r in failed)
    shown = [r for r in failed if f"{r.replay}\n" in text]
    assert shown[:1] == failed[:1] and ("Also failed" in text) == (shown != failed)
    if failed and failed[0].violation:
        assert all(f"x{i}" in text for i in range(values)) and "observed" in text


def test_the_command_prints_every_check_only_if_verbose(cli, report, monkeypatch):
    run = made_up(report, Outcome.PASSED)
    monkeypatch.setattr(runner, "verify", lambda *_, **__: run)
    brief, verbose = cli("verify"), cli("verify", "--verbose")
    assert brief.out == screen.first_screen(run) + "\n"
    assert brief.out.count("The same test") == verbose.out.count("The same test") > 5
    assert verbose.out == screen.whole_report(run) + "\n"


def test_results_do_not_depend_on_the_workers():
    only = ["aggregate", "oracle-budget", "oracle-labels", "noise-exact-counts"]
    runs = [runner.verify(only=only, seed=1, workers=workers) for workers in (None, 2)]
    here, there = ([replace(result, seconds=0) for result in run.checks] for run in runs)
    assert here == there and runs[0].verdict is Outcome.PASSED


@pytest.mark.skipif(shutil.which("chromium") is None, reason="Chromium is not installed")
def test_the_page_in_a_browser(report, tmp_path):
    unrun = (Result.of(check, Outcome.UNSUPPORTED) for check in catalogue.checks().values())
    known = {result.id: result for result in report.checks}
    whole = replace(report, checks=tuple(known.get(result.id, result) for result in unrun))
    # The page forbids scripts, so it is measured from a frame around it.
    (tmp_path / "page.html").write_text(html_page(whole), "utf-8")
    (tmp_path / "probe.html").write_text("""<iframe src="page.html" width="1000" onload="
        const page = this.contentDocument, all = (s) => [...page.querySelectorAll(s)];
        document.body.textContent = JSON.stringify({
          title: page.title, first: page.body.firstElementChild.textContent,
          scripts: all('script').length, images: all('img').map((i) => i.naturalWidth > 0),
          formulas: all('math').filter((m) => m.getBoundingClientRect().height > 5).length,
          quoted: page.body.innerText.includes('document.title='),
          overflows: page.documentElement.scrollWidth > 1000})"></iframe>""")
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    command = ["chromium", *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert seen.pop("formulas") > 60 and seen.pop("title").startswith("Violated")
    assert seen == {
        "first": "Violated",
        "scripts": 0,
        "images": [True, True],
        "quoted": True,
        "overflows": False,
    }


def test_a_report_vouches_only_for_a_full_pass_of_the_installed_code(cli, tmp_path):
    path = tmp_path / "r.json"
    cli("verify", "--only", "aggregate-vectors", "--json", path)
    assert "partial" in cli("check-report", path).out
    full = json.loads(path.read_text()) | {"only": []}
    path.write_text(json.dumps(full))
    assert cli("check-report", path).status == 0
    full["target"]["source"]["files"]["impl/reduction/oracle.py"] = "0" * 64
    full["checks"][0]["outcome"] = "unsupported"
    path.write_text(json.dumps(full))
    run = cli("check-report", path)
    assert (
        run.status == 1
        and "impl/reduction/oracle.py is not" in run.out
        and "Not every check" in run.out
    )
    path.write_text("{}")
    assert cli("check-report", path).status == 2


@pytest.mark.parametrize(
    ("check", "cases"),
    [("learner-large-classes", 33), ("release-accuracy", 17), ("release-repeats", 4)],
)
def test_the_clock_decides_no_case_until_the_cap_which_the_report_names(check, cases, monkeypatch):
    def run(seconds_a_case):
        clock = itertools.count(step=seconds_a_case)
        monkeypatch.setattr(budget, "clock", lambda: next(clock))
        return runner.verify(skeleton, only=check, seconds=1000)

    fast, slow, capped = run(0), run(0.1), run(200)
    assert [report.checks[0].cases for report in (fast, slow)] == [cases, cases]
    assert "Capped" not in repr(slow)
    left = cases - capped.checks[0].cases
    assert left > 0 and f"Capped       {check}: cut short by the cap of 1000" in repr(capped)

"""A release says when it is not private, claims no more than its noise allows, and ends well."""

import json
import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import privlearn
from impl.releases import output
from impl.text import progress
from proofs_as_tests.rigs.scripted import ScriptedNoise

SURVEY = Path(__file__).resolve().parents[1] / "examples" / "survey.csv"
COMMAND = [sys.executable, "-m", "privlearn"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_everything_made_with_a_draft_schema_says_not_private(cli):
    Path("t.csv").write_text("illness\n" + "flu\ncold\n" * 500 + "kuru\n")
    assert cli("schema", "t.csv", "--out", "s.json").status == 0
    spending = "t.csv", "--way", 1, "--epsilon", 1, "--allow-draft"
    runs = [
        cli("release", *spending, "--schema", "s.json", "--method", "adaptive", "--out", "r.json"),
        *(cli("query", "r.json", *asked) for asked in (["--all"], ["illness=kuru"])),
        cli("query", "r.json", "--table", "illness"),
        cli("query", "r.json", "--sample", 50, "--out", "rows.csv"),
        cli("certify", *spending, "--release", "r.json", "--json", "c.json"),
        cli("certify", *spending, "--schema", "s.json", "--synthetic", "rows.csv"),
    ]
    assert all(run.status == 0 and "NOT PRIVATE" in run.out + run.err for run in runs)
    assert "publish their names: 'illness'" in runs[0].err
    assert all("NOT PRIVATE" in Path(name).read_text() for name in ("r.json", "c.json"))
    opened = privlearn.Release.load("r.json")
    assert "NOT PRIVATE" in repr(opened) and "draft" in opened.table(["illness"]).warning

    schema = json.loads(Path("s.json").read_text())
    del schema["draft"]
    assert privlearn.release("t.csv", schema=schema, way=1, epsilon=1).warning is None


@pytest.mark.parametrize("offset", [-(10**6), 0])
def test_a_bound_is_never_narrower_than_its_margin(offset):
    rows = np.ones((10_000, 2), dtype=int)
    noise = ScriptedNoise(lambda count, scale: offset)
    found = privlearn.certify(rows, synthetic=rows, way=2, epsilon=0.1, noise=noise).certificate
    # ln(1 / (2 · 0.03)) / 0.06 = 46.9 rows, and one more for rounding.
    assert found.alpha == found.percentile_95 == found.mean == pytest.approx(48 / 10_000)


def test_fifty_rows_never_get_a_narrow_certificate():
    rows = np.random.default_rng(0).random((50, 8)) < 0.5
    options = {"way": 2, "epsilon": 0.1, "delta": 1e-9, "method": "independent"}
    found = [privlearn.release(rows, **options, seed=seed).certificate for seed in range(300)]
    assert {(c.alpha, c.percentile_95, c.mean) for c in found} == {(1, 1, 1)}


@pytest.mark.parametrize(
    "given",
    [
        ("--epsilon", "1", "--delta", "1e-5000"),
        ("--epsilon", "1e-5000"),
        ("--epsilon", "1e5000"),
        ("--epsilon", "1", "--beta", "1e-5000"),
        ("--epsilon", "1", "--gamma", "1e-5000"),
        ("--epsilon", "1", "--alpha", "1e-5000"),
    ],
)
def test_a_number_too_long_to_record_is_refused_beforehand(cli, given):
    run = cli("release", SURVEY, "--way", 1, "--out", "r.json", *given)
    assert run.status == 2 and "4,000 digits" in run.err and "Traceback" not in run.err


@pytest.mark.parametrize(("epsilon", "delta"), [(1, "1e-3999"), ("1e-3999", 0), ("1e3999", 0)])
def test_the_longest_numbers_that_are_accepted_can_be_read_back(epsilon, delta):
    release = privlearn.release([[0, 1]] * 9, way=2, epsilon=epsilon, delta=delta, beta="1e-3999")
    assert privlearn.Release.loads(release.dumps()).privacy == release.privacy


def test_a_long_step_gives_an_estimate(monkeypatch, caplog):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    with caplog.at_level(logging.WARNING):
        privlearn.release(np.ones((9, 5), dtype=int), way=4, epsilon=1, method="independent")
    assert {"Counting", "Certifying"} <= {m.partition(":")[0] for m in caplog.messages}
    assert all(" s to go" in m for m in caplog.messages if "% done" in m)


def with_closed_pipe(*arguments, stderr=subprocess.PIPE):
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=stderr) as process:
        process.stdout.close()
        return process.stderr and process.stderr.read(), process.wait()


def test_a_closed_pipe_is_quiet_and_loses_nothing():
    making = "release", SURVEY, "--way", "2", "--epsilon", "1", "--out", "r.json"
    assert with_closed_pipe(*making, stderr=subprocess.STDOUT) == (None, 0)
    assert with_closed_pipe("query", "r.json", "--all") == (b"", 0)
    assert with_closed_pipe("--help") == (b"", 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
def test_a_full_standard_output_loses_nothing_and_says_what_was_saved(tmp_path):
    def failure(command, *options):
        given = [*COMMAND, command, SURVEY, "--way", "1", "--epsilon", "1", *options]
        rescues = os.environ | {"TMPDIR": str(tmp_path)}
        with Path("/dev/full").open("w") as full:
            run = subprocess.run(given, stdout=full, stderr=subprocess.PIPE, text=True, env=rescues)
        assert run.returncode == 2 and "No space left" in run.stderr
        return run.stderr

    assert "Saved in full: r.json, r.html" in failure(
        "release", "--out", "r.json", "--html", "r.html"
    )
    assert "Saved in full: c.json" in failure("certify", "--release", "r.json", "--json", "c.json")
    said = failure("certify", "--release", "r.json")
    [kept] = tmp_path.glob("privlearn-rescued-*")
    assert f"Saved in full: {kept}" in said and "This certificate spent" in kept.read_text()


@pytest.mark.parametrize("error", [OSError(28, os.strerror(28)), MemoryError()])
def test_a_page_that_fails_leaves_the_release_and_says_so(cli, monkeypatch, error):
    publish = output._publish

    def fail_on_the_page(draft, target, force):
        if target.suffix == ".html":
            raise error
        publish(draft, target, force)

    monkeypatch.setattr(output, "_publish", fail_on_the_page)
    run = cli("release", SURVEY, "--way", 1, "--epsilon", 1, "--out", "r.json", "--html", "r.html")
    assert run.status == 2 and "Wrote the release r.json" in run.err
    assert [path.name for path in Path().iterdir()] == ["r.json"]
    assert privlearn.Release.load("r.json").rows == 5000


def test_a_release_replaces_no_module_of_its_learner(cli):
    Path("helper.py").write_text("ACCESS = 'sampling'\n")
    Path("theirs.py").write_text("import helper\n")
    given = "--way", 1, "--epsilon", 1, "--out", "helper.py", "--force"
    for learner in ("theirs.py:Learner", "theirs:Learner"):
        assert "is an input" in cli("release", SURVEY, *given, "--learner", learner).err


def test_a_closed_pipe_does_not_hide_a_violation():
    Path("theirs.py").write_text("def aggregate(bits):\n    return 0\n")
    assert with_closed_pipe("verify", "--impl", "theirs.py", "--only", "aggregate")[1] == 1

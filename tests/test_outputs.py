"""What a run may replace, what it leaves when it fails, and what it says on a full disk."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import privlearn
from privlearn.reports import kinds
from privlearn.target_files import command_files, target_files

FIXTURES = Path(__file__).parent / "fixtures"
OLD_PASSES = sorted((FIXTURES / "reports").iterdir())
OPTIONS = {".json": "--json", ".xml": "--junit", ".html": "--html"}
VERIFY = ["verify", "--impl", "t.py", "--only", "aggregate-vectors", "--workers", 1]
AUDIT = ["audit", "m.py:f", "--pairs", "pairs.json", "--epsilon", 1, "--samples", 2000]
AUDIT += ["--workers", 1]
TABLE_AUDIT = ["--schema", "schema.json", "--epsilon", 1, "--samples", 500, "--seed", 0]
BOUNDS = ["bounds", "--alpha", 0.1, "--beta", 0.1, "--gamma", 0.1, "--epsilon", 1]
BOUNDS += ["--query-class", "parities", "--learner", "exhaustive"]
RELEASE = ["release", "t.csv", "--way", 1, "--epsilon", 1, "--method", "independent"]
COMMANDS = {"verify": VERIFY, "audit": AUDIT}

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("lib", "temporary"):
        Path(folder).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    for name, text in {
        "t.py": "def aggregate(bits): return sum(bits) / (len(bits) + 1)",
        "m.py": "def f(x, n): return [x] * n",
        "glue.py": "def counts(table, epsilon):\n    import helper\n    return table",
        "helper.py": "import lib.core",
        "lib/__init__.py": "",
        "lib/core.py": "from . import noise",
        "lib/noise.py": "SCALE = 1",
        "pairs.json": "[[0, 1]]",
        "schema.json": '{"pet": ["cat", "dog"]}',
        "t.csv": "a,b\n" + "0,1\n1,1\n" * 200,
    }.items():
        Path(name).write_text(text)
    shutil.copy(FIXTURES / "releases" / "listed.json", "release.json")


def snapshot():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refused(cli, *arguments):
    """The message of a run that must change nothing."""
    before = snapshot()
    run = cli(*arguments)
    assert run.status == 2 and snapshot() == before and "Traceback" not in run.err
    return run.err


def start(*arguments, room=None, program=("-m", "privlearn"), **streams):
    def limit():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        if room is not None:
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    words = [sys.executable, "-B", *program, *map(str, arguments)]
    return subprocess.Popen(words, text=True, preexec_fn=limit, **streams)


def finish(*arguments, full=(), **how):
    with Path("/dev/full").open("w") as device:
        process = start(*arguments, **dict.fromkeys(full, device), **how)
    out, err = process.communicate(timeout=120)
    return process.returncode, out, err


@pytest.mark.parametrize(
    "writing",
    [
        *([*command, option] for command in (VERIFY, AUDIT) for option in OPTIONS.values()),
        ["audit", "glue.py:counts", *TABLE_AUDIT, "--script"],
        [*BOUNDS, "--plot"],
        ["init-target"],
        ["show", "release.json", "--html"],
    ],
    ids=lambda words: f"{words[0]}{words[-1]}",
)
def test_no_output_replaces_what_is_not_its_own(cli, writing):
    merged = (FIXTURES / "reports/verify-2.xml").read_text()
    for text in (
        Path("release.json").read_text(),
        (FIXTURES / "found-schema.json").read_text(),
        '{"verdict": "no-violation-found"}',
        "<!doctype html>\n<h1>No violation found</h1>",
        merged.replace("</testsuites>", '<testsuite name="mine"/></testsuites>'),
        "",
    ):
        Path("kept.svg").write_text(text)
        assert "--force" in refused(cli, *writing, "kept.svg")
    assert "cannot be written" in refused(cli, *writing, "absent/new.svg")


@pytest.mark.parametrize("old", OLD_PASSES, ids=lambda path: path.name)
def test_an_old_pass_is_known_by_its_kind_alone_and_outlives_no_bad_input(cli, old):
    name = old.name.partition("-")[0]
    own = [*COMMANDS[name], OPTIONS[old.suffix], "r"]
    shutil.copy(old, "r")
    for command in COMMANDS.values():
        for option in OPTIONS.values():
            if [*command, option, "r"] != own:
                assert "already exists" in refused(cli, *command, option, "r")
    assert cli(*own, "--help").status == 0 and Path("r").exists()
    other = "--html" if old.suffix == ".json" else "--json"
    for fault in (["--seed", "x"], ["--no-such"], ["--seed"], [other, "t.csv"], [other, "r"]):
        shutil.copy(old, "r")
        assert cli(*own, *fault).status == 2 and not Path("r").exists(), fault
    shutil.copy(old, "r")
    Path("t.py").write_text("def (")
    Path("m.py").unlink()
    assert cli(*own).status == 2 and not kinds.PASS.is_at("r")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_run_replaces_its_own_reports_and_keeps_a_violation_until_then(cli, name):
    files = [word for suffix, option in OPTIONS.items() for word in (option, f"r{suffix}")]
    shutil.copy(next(FIXTURES.glob(f"reports/{name}-*.json")), "real.json")
    Path("real.json").chmod(0o600)
    Path("r.json").symlink_to("real.json")
    Path("t.py").write_text("def aggregate(bits): return 0.5")
    assert cli(*COMMANDS[name], *files).status == 1
    assert json.loads(Path("real.json").read_text())["verdict"] == "violated"
    assert Path("real.json").stat().st_mode & 0o777 == 0o600
    refused(cli, *COMMANDS[name], *files, "--seed", "x")
    assert cli(*COMMANDS[name], *files).status == 1


def test_todays_passes_are_withdrawn_too(cli):
    files = ["--json", "r.json", "--junit", "r.xml", "--html", "r.html"]
    assert cli(*VERIFY, *files).status == 0 and len(list(Path().glob("r.*"))) == 3
    assert cli(*VERIFY, *files, "--profile", "none").status == 2 and not list(Path().glob("r.*"))


def test_force_replaces_another_file_only_with_a_whole_report(cli):
    refused(cli, *VERIFY, "--json", "release.json", "--force", "--profile", "none")
    shutil.copy(FIXTURES / "reports/audit-1.json", "r.json")
    assert cli(*VERIFY, "--json", "r.json", "--force", "--profile", "none").status == 2
    assert not Path("r.json").exists()
    assert cli(*VERIFY, "--json", "release.json", "--force").status == 0
    assert "checks" in json.loads(Path("release.json").read_text())


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_old_pass(how):
    shutil.copy(FIXTURES / "reports/audit-1.json", "r.json")
    Path("m.py").write_text(
        "import pathlib, time\ndef f(x, n):\n    pathlib.Path('called').touch(); time.sleep(5)"
    )
    process = start(*AUDIT, "--json", "r.json", stdout=None, stderr=subprocess.DEVNULL)
    while not Path("called").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(how)
    assert process.wait() not in (0, 1) and Path("called").exists() and not Path("r.json").exists()


@pytest.mark.parametrize("target", ["glue:counts", "glue.py:counts"])
@pytest.mark.parametrize(
    "path", ["glue.py", "helper.py", "lib/noise.py", "lib/new.py", "schema.json", "soft", "hard"]
)
def test_not_even_force_replaces_the_code_under_audit(cli, target, path):
    Path("soft").symlink_to("glue.py")
    Path("hard").hardlink_to("lib/core.py")
    assert "an input" in refused(cli, "audit", target, *TABLE_AUDIT, "--script", path, "--force")


def test_a_module_is_found_where_its_own_interpreter_has_it(tmp_path):
    Path("python").write_text(f'#!/bin/sh\nPYTHONPATH={tmp_path}/lib exec {sys.executable} "$@"')
    Path("python").chmod(0o755)
    assert tmp_path / "lib/noise.py" in set(target_files("noise:f", "./python"))
    assert tmp_path / "lib/noise.py" not in set(target_files("noise:f"))


def test_a_folder_with_the_name_of_an_installed_module_is_no_input(tmp_path):
    Path("html").mkdir()
    Path("glue.py").write_text("import html")
    assert tmp_path / "html" not in set(target_files("glue.py:counts"))


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ("node 'my prog.js'", "my prog.js"),
        ("prog --config=schema.json", "schema.json"),
        ("python -m lib.core", "lib/noise.py"),
        ("sh -c 'python glue.py'", "helper.py"),
        ("java -cp lib Main", "lib/new.json"),
    ],
)
def test_the_files_of_a_command_are_inputs(cli, command, path):
    Path("my prog.js").write_text("0")
    assert "an input" in refused(cli, "verify", "--command", command, "--json", path, "--force")
    assert Path() not in set(command_files(f"{command} ."))


def test_a_report_that_the_run_reads_is_kept(cli):
    shutil.copy(FIXTURES / "reports/audit-1.json", "r.json")
    assert "an input" in refused(cli, *AUDIT, "--event", "r.json", "--json", "r.json")


@pytest.mark.parametrize(
    "path", ["parts/new.json", "parts/a/new.json", "door/new.json", "far", "hard"]
)
def test_nothing_is_written_into_an_input_folder(cli, path):
    Path("parts/a").mkdir(parents=True)
    Path("door").symlink_to("parts/a")
    Path("far").write_text("rows")
    Path("parts/0.parquet").symlink_to("../far")
    Path("parts/a/1.parquet").write_text("rows")
    Path("hard").hardlink_to("parts/a/1.parquet")
    for command in (
        ["release", "parts", *RELEASE[2:], "--out"],
        ["schema", "parts", "--out"],
        [*VERIFY, "--source", "parts", "--json"],
    ):
        assert "an input" in refused(cli, *command, path, "--force")


@pytest.mark.parametrize(("first", "second"), [("a", "lib/../a"), ("a", "soft"), ("t.csv", "hard")])
def test_two_outputs_are_not_one_file(cli, first, second):
    Path("soft").symlink_to("a")
    Path("hard").hardlink_to("t.csv")
    assert "same file" in refused(cli, *VERIFY, "--json", first, "--html", second, "--force")


def test_a_script_is_replaced_until_it_is_edited(cli):
    given = ["audit", "glue:counts", *TABLE_AUDIT, "--script", "fault.py"]
    Path("helper.py").write_text("")
    assert cli(*given, "--json", "r.json").status == 1
    script = Path("fault.py").read_text()
    assert script == json.loads(Path("r.json").read_text())["script"]
    for edited in (script + "# mine\n", script.replace("1e6", "1e9"), script[: script.rindex("#")]):
        Path("fault.py").write_text(edited)
        assert "unedited" in refused(cli, *given)
    Path("fault.py").write_text(script)
    assert cli(*given).status == 1


@pytest.mark.parametrize("plot", ["p.svg", "p.png"])
def test_a_plot_replaces_an_earlier_one_and_no_other_figure(cli, plot):
    from matplotlib.figure import Figure

    Figure(figsize=(7.5, 4.5)).savefig(plot)
    assert "already exists" in refused(cli, *BOUNDS, "--plot", plot)
    assert (
        cli(*BOUNDS, "--plot", plot, "--force").status == cli(*BOUNDS, "--plot", plot).status == 0
    )


def test_a_step_of_a_proof_is_replaced_until_it_is_edited(cli):
    given = ["explain", "lemma-4.4", "--smtlib", "steps"]
    assert cli(*given).status == 0
    step = Path("steps/private.smt2")
    step.write_text(step.read_text().rpartition("; privlearn")[0])  # as stored without a seal
    assert cli(*given).status == 0
    step.write_text(step.read_text().replace("(check-sat)", "(check-sat)(get-proof)"))
    assert "unedited" in refused(cli, *given)


@needs_full_device
@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--version"], "No file was saved."),
        (["verify", "--help"], "No file was saved."),
        (["query", "release.json", "--all"], "No file was saved."),
        ([*RELEASE, "--out", "r.json", "--html", "r.html"], "Saved in full: r.json, r.html."),
        ([*AUDIT, "--json", "r.json"], "Saved in full: r.json."),
        ([*VERIFY, "--junit", "r.xml"], "Saved in full: r.xml."),
    ],
)
def test_a_full_standard_output_says_what_was_saved(arguments, said):
    status, _, err = finish(*arguments, full=["stdout"])
    assert status == 2 and "Standard output cannot be written: No space" in err
    assert err.endswith(said + "\n") and "Exception" not in err


@needs_full_device
@pytest.mark.parametrize("full", [["stderr"], ["stdout", "stderr"]])
def test_a_full_standard_error_loses_no_release(cli, full):
    status, out, _ = finish(*RELEASE, "--out", "r.json", full=full)
    assert status == 2 and cli("query", "r.json", "--all").status == 0
    assert out is None or out.endswith("Saved in full: r.json.\n")


@needs_full_device
def test_a_disk_that_fills_leaves_whole_files_and_names_them():
    status, out, err = finish(*RELEASE, "--out", "r.json", "--html", "r.html", room=4000)
    assert status == 2 and "r.html cannot be written" in err and "Saved in full: r.json." in err
    assert not Path("r.html").exists() and not list(Path().glob(".*"))
    status, out, err = finish(*RELEASE, "--out", "s.json", room=100)
    assert status == 2 and "No file was saved." in err and "certificate" in json.loads(out)


@needs_full_device
@pytest.mark.parametrize("room", [None, 0])
def test_printed_text_that_cost_privacy_is_not_lost(room):
    program = (
        "from privlearn import cli, streams\n"
        "cli.build = lambda _: lambda *_, **__: streams.print_or_rescue('paid for')\n"
        "cli.main()"
    )
    status, _, err = finish(program=("-c", program), full=["stdout"], room=room)
    kept = re.search(r"Saved in full: (.*)\.", err)
    assert status == 2 and bool(kept) == (room is None)
    assert "paid for" in (Path(kept[1]).read_text() if kept else err)


def test_a_reader_that_leaves_is_no_failure():
    reading, writing = os.pipe()
    os.close(reading)
    process = start(*RELEASE, "--out", "r.json", stdout=writing)
    os.close(writing)
    assert "error:" not in process.communicate()[1] and process.returncode == 0


def test_a_release_is_not_saved_over_its_own_table(tmp_path):
    (table := tmp_path / "t.csv").write_text("a\n1\n0\n")
    with pytest.raises(privlearn.InputError, match="input of this release"):
        privlearn.release(table, way=1, epsilon=1).save(table, force=True)
    assert table.read_text() == "a\n1\n0\n"

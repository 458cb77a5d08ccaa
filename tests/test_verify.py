"""The suite as an auditor uses it: other people's targets, and what goes wrong with them."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from proofs_as_tests import catalogue, runner, schemas, vectors
from proofs_as_tests.runner import Outcome
from proofs_as_tests.runner.suite import CORRECT_TARGETS
from proofs_as_tests.targets import command, ours
from proofs_as_tests.vectors import generate
from spec.statement import Holds, Violated

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "targets"
PROGRAM = """
import json, sys, time
for line in sys.stdin:
    request = json.loads(line)
    reply = {"id": request["id"], "protocol": 1, "parts": ["aggregate", "oracle"]}
    if request["op"] == "aggregate":
        reply["answers"] = [sum(bits) / (len(bits) + 1) for bits in request["bits"]]
    if request["op"] == "open":
        FAULT
    print(json.dumps(reply), flush=True)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcomes(report, outcome):
    return {result.id for result in report.checks if result.outcome is outcome}


@pytest.mark.parametrize("target", CORRECT_TARGETS)
def test_a_correct_target_passes(target):
    report = runner.verify(target, workers=1, samples=5000)
    assert report.verdict is Outcome.PASSED and report.counts[Outcome.PASSED] > 30, report.checks


@pytest.mark.parametrize(
    ("library", "violated"),
    [
        ("opendp", set()),
        ("diffprivlib", {"noise-large-counts", "noise-exact-counts"}),
        ("numpy", {"noise-low-bits", "noise-large-counts", "noise-nan"}),
    ],
)
def test_third_parties_get_the_verdicts_in_the_docs(library, violated):
    """These libraries take no seed here. A false alarm comes at most once in 10,000 runs."""
    report = runner.verify(f"{EXAMPLES}/third_party.py:with_{library}", workers=1, samples=3500)
    # Noise without a seed may once in a while hide the faintest of these faults.
    assert violated - {"noise-large-counts"} <= outcomes(report, Outcome.VIOLATED) <= violated
    assert not report.counts[Outcome.ERROR]


@pytest.mark.parametrize("name", ["impl.py", "spec.py"])
def test_a_skeleton_works_under_any_name_and_repeats_with_its_seed(cli, name):
    assert cli("init-target", name).status == 0 and cli("init-target", name).status == 2
    reports = []
    for _ in range(2):
        only = [
            "--only",
            "oracle-sampled-privacy",
            "--only",
            "aggregate",
            "--only",
            "reduction-replay",
        ]
        assert (
            cli(
                "verify", "--impl", name, *only, "--seed", 7, "--samples", 7000, "--json", "r.json"
            ).status
            == 0
        )
        report = json.loads(Path("r.json").read_text())
        schemas.validator("report").validate(report)
        reports.append([check | {"seconds": 0} for check in report["checks"]])
    assert reports[0] == reports[1]
    assert report["counts"]["unsupported"] == 1
    assert list(report["target"]["source"]["files"]) == [name]


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("x = 1", "nothing was checked"),
        ("def aggregate(bits):\n    return bits.oops", "(t.py, line 2)"),
        ("raise ValueError('no')", "could not be imported"),
        ("import os\ndef aggregate(bits): os.abort()", "killed by signal"),
        ("def aggregate(bits):\n    while True: pass", "no result after"),
    ],
)
def test_a_run_that_checks_nothing_is_an_error(cli, source, said):
    Path("t.py").write_text(source)
    run = cli("verify", "--impl", "t.py", "--only", "aggregate-vectors", "--timeout", 4)
    assert run.status == 2 and said in run.out + run.err


def test_a_violation_has_a_witness_and_a_command_that_replays_it(cli):
    Path("my target.py").write_text("def aggregate(bits): return 0.5")
    first = cli("verify", "--impl", "my target.py:aggregate", "--only", "4.9", "--json", "r.json")
    found = next(c for c in json.loads(Path("r.json").read_text())["checks"] if c["violation"])
    again = cli(*shlex.split(found["replay"])[1:], "--json", "again.json")
    [replayed] = json.loads(Path("again.json").read_text())["checks"]
    assert first.status == again.status == 1 and replayed["violation"] == found["violation"]


@pytest.mark.skipif(shutil.which("node") is None, reason="Node.js is not installed")
def test_the_javascript_example_passes_and_every_request_fits_the_schema(monkeypatch):
    target = f"node {shlex.quote(str(EXAMPLES / 'oracle.mjs'))}"
    report = runner.verify(command=target, workers=1, samples=3000)
    assert report.verdict is Outcome.PASSED and report.counts[Outcome.PASSED] >= 13
    exchange, sent = command.Child.exchange, []

    def watched(self, request, seconds):
        sent.append(json.loads(request))
        return exchange(self, request, seconds)

    monkeypatch.setattr(command.Child, "exchange", watched)
    program = command.CommandTarget(target, 60)
    for vector in vectors.frozen():
        vectors.judge(vector, program.parts().get(vector["part"], ours.parameters))
    program.close()
    assert {request["op"] for request in sent} == {"hello", "open", "ask", "aggregate"}
    assert all(map(schemas.validator("protocol").is_valid, sent))


def test_the_other_operations_of_the_protocol():
    Path("t.py").write_text("""
import json, sys
from fractions import Fraction as F
from proofs_as_tests import schemas
from proofs_as_tests.targets import skeleton
from spec.database import Database
valid = schemas.validator("protocol")
for r in map(json.loads, sys.stdin):
    valid.validate(r)
    reply = {"protocol": 1, "parts": ["add_noise", "parameters", "release"], "delta": True}
    if r["op"] == "add_noise":
        noisy = skeleton.add_noise(list(map(int, r["counts"])), F(r["scale"]))
        reply = {"noisy": list(map(str, noisy))}
    if r["op"] == "parameters":
        given = [F(r[x]) for x in "alpha beta gamma epsilon class_size base_samples".split()]
        reply = {"counts": skeleton.parameters(*given, r["access"])}
    if r["op"] == "release":
        assert F(r["delta"]) < 1
        data = Database.from_weights(r["columns"], dict(r["rows"]))
        synopsis = skeleton.release(data, r["way"], F(r["epsilon"]))
        reply = {"answers": list(map(str, synopsis(list(map(int, r["queries"])))))}
    print(json.dumps({"id": r["id"], **reply}), flush=True)
""")
    only = ["noise-exact-counts", "parameters-vectors", "release-accuracy"]
    report = runner.verify(command=shlex.join([sys.executable, "t.py"]), only=only)
    assert outcomes(report, Outcome.PASSED) == set(only), report.checks


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("sys.exit('out of cheese')", "out of cheese"),
        ("time.sleep(999)", "gave no answer"),
        ("while True: print('x' * 9999, end='')", "printed a line of more than"),
        ("while True: print('{}')", "request's id"),
        ("print('Loading...')", "not JSON"),
        ("reply['error'] = 'no such class'", "no such class"),
        ("pass", "broke the protocol"),
    ],
)
def test_a_faulty_program_gives_an_error_and_the_other_checks_go_on(fault, cause):
    Path("t.py").write_text(PROGRAM.replace("FAULT", fault))
    only = ["oracle-labels", "aggregate-vectors"]
    report = runner.verify(command=shlex.join([sys.executable, "t.py"]), only=only, timeout=5)
    failed, passed = report.checks
    assert failed.outcome is Outcome.ERROR and cause in failed.reason, failed.reason
    assert passed.outcome is Outcome.PASSED and report.verdict is Outcome.ERROR


def test_a_command_that_does_not_exist_is_bad_input(cli):
    run = cli("verify", "--command", "./missing", "--only", "aggregate")
    assert run.status == 2 and "cannot be started" in run.err


def test_the_frozen_vectors_are_the_generated_ones():
    content = json.loads(generate.text())
    schemas.validator("vectors").validate(content)
    assert tuple(content["vectors"]) == vectors.frozen()


@pytest.mark.parametrize("vector", vectors.frozen(), ids=lambda vector: vector["id"])
def test_a_vector_catches_the_fault_that_it_names(vector):
    assert vectors.judge(vector, getattr(ours, vector["part"])) == Holds()
    assert isinstance(vectors.judge(vector, catalogue.twins()[vector["catches"]].subject), Violated)


def test_the_self_test_names_the_check_that_catches_each_twin(cli):
    run = cli("verify", "--self-test", "--only", "aggregate-vectors", "--workers", 1)
    assert run.status == 0 and "Caught 1 of 1 broken implementations" in run.out


def test_forty_different_broken_implementations():
    twins = catalogue.twins().values()
    assert (
        len(
            {
                (catalogue.checks()[t.check].part, t.fault)
                for t in twins
                if catalogue.checks()[t.check].part
            }
        )
        >= 40
    )

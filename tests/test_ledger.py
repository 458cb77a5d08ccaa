"""One budget for a table: what is charged, what is refused, and runs that race or are killed."""

import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import privlearn
from impl.kernel.accounting import largest_rho

SURVEY = Path(__file__).resolve().parents[1] / "examples" / "survey.csv"
TABLE = {"a": [0, 1, 1, 1] * 500, "b": [1, 1, 0, 0] * 500}

# Each waits with its code loaded, so that all reach the ledger together.
RACER = """
import sys, privlearn
from privlearn.cli import main
privlearn.release, privlearn.ledger, print(flush=True), input()
main(sys.argv[1:])
"""
KILLED = """
import os, signal, privlearn
from impl.kernel.noise import ExactNoise
ExactNoise.laplace = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
privlearn.release({"a": [0, 1]}, way=1, epsilon="0.7", ledger="l")
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def release(epsilon, **options):
    return privlearn.release(TABLE, **{"way": 1, "epsilon": epsilon, "ledger": "l", **options})


def test_of_four_releases_that_race_two_are_refused(cli):
    assert cli("ledger", "l", "--epsilon", 1).status == 0
    given = [sys.executable, "-c", RACER, "release", SURVEY, "--way=1", "--epsilon=0.4"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    runs = [subprocess.Popen([*given, "--ledger=l", f"--out={i}.json"], **pipes) for i in range(4)]
    for run in runs:
        run.stdout.readline()
    for run in runs:
        run.stdin.write(b"\n")
        run.stdin.flush()
    errors = [run.communicate()[1] for run in runs]
    assert sorted(run.returncode for run in runs) == [0, 0, 2, 2]
    assert sum(b"too little left" in error for error in errors) == 2
    assert len(list(Path().glob("*.json"))) == 2
    assert "epsilon = 0.8, delta = 0 of its epsilon = 1," in cli("ledger", "l").out


def test_a_run_that_is_killed_at_its_first_noise_has_paid():
    privlearn.ledger("l", epsilon=1)
    assert subprocess.run([sys.executable, "-c", KILLED]).returncode == -signal.SIGKILL
    with pytest.raises(privlearn.InputError, match="too little left"):
        release("0.4")
    release("0.3")
    assert privlearn.ledger("l").spent == (1, 0)


def test_a_schema_is_charged_once_and_what_adds_up_is_admitted():
    deltas = {"l": Fraction(1, 10**9), "unaware": Fraction(2, 10**9)}
    for name, delta in deltas.items():
        privlearn.ledger(name, epsilon="2.75", delta=delta)
    found = privlearn.schema(TABLE, epsilon="0.5", delta=1e-9, ledger="l")
    for name, delta in deltas.items():
        made = [release(1, schema=found, ledger=name) for _ in range(2)]
        privlearn.certify(TABLE, release=made[0], epsilon="0.25", ledger=name)
        balance = privlearn.ledger(name)
        assert [run.command for run in balance.runs] == ["schema", "release", "release", "certify"]
        assert balance.spent == (Fraction(11, 4), delta)


def test_runs_with_a_delta_compose_by_their_rhos():
    privlearn.ledger("l", epsilon=1, delta=1e-9)
    rhos = []
    with pytest.raises(privlearn.InputError, match="too little left"):
        for _ in range(10):
            rhos.append(sum(step.allowance.rho for step in release("0.4", delta=1e-9).steps))
    assert rhos == [largest_rho(Fraction(2, 5), Fraction(1, 2 * 10**9))] * 5
    assert sum(rhos) <= largest_rho(privlearn.ledger("l").spent[0], Fraction(1, 4 * 10**9))


def test_a_delta_is_charged_only_if_it_is_used():
    privlearn.ledger("l", epsilon=1)
    with pytest.raises(privlearn.InputError, match="too little left"):
        release("0.1", delta=1e-9)
    assert release("0.5", delta=1e-9, way=None, marginals="a,b").privacy.delta == 0
    assert privlearn.ledger("l").spent == (Fraction(1, 2), 0)


def test_a_dry_run_is_not_charged():
    privlearn.ledger("l", epsilon=1)
    privlearn.dry_run(TABLE, way=1, epsilon=1, ledger="l")
    assert not privlearn.ledger("l").runs


def test_a_schema_from_python_is_checked_before_it_is_charged():
    import dask.dataframe

    privlearn.ledger("l", epsilon=1, delta=1e-6)
    frame, budget = dask.dataframe.from_dict(TABLE, 2), {"epsilon": 1, "delta": 1e-9, "ledger": "l"}
    with pytest.raises(privlearn.InputError, match="no decimal mark"):
        privlearn.schema(frame, decimal_mark="x", **budget)
    assert list(privlearn.schema(frame, **budget)["columns"]) == ["a", "b"]


def test_a_table_that_needs_the_schema_of_its_release_is_refused_with_that_remedy():
    privlearn.ledger("l", epsilon=1)
    made = privlearn.release(TABLE, schema={"a": {"bins": [0, 5, 9]}}, way=1, epsilon=1)
    with pytest.raises(privlearn.InputError, match="made with a schema, give it"):
        privlearn.certify(TABLE, release=made, epsilon=1, ledger="l")
    assert not privlearn.ledger("l").runs


def test_people_and_rows_share_no_ledger():
    privlearn.ledger("l", epsilon=1)
    release("0.1", seed=1)
    with pytest.raises(privlearn.InputError, match="protects rows"):
        release("0.1", person="a", rows_per_person=2)
    assert "NOT PRIVATE" in privlearn.ledger("l").summary


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("release T --way 99 --epsilon 1 --ledger l --out r", "Choose a way"),
        ("release T --way 2 --epsilon 1 --ledger l --out r --plan theorem", "too few"),
        ("release T --way 1 --epsilon 1 --ledger l --out l --force", "is an input"),
        ("release T --way 1 --epsilon 1 --ledger l --out r --title x", "Add --html"),
        ("release T --way 1 --epsilon 1 --ledger typo --out r", "cannot be used as a ledger"),
        ("release T --way 1 --epsilon 1 --ledger T --out r", "cannot be used as a ledger"),
        ("certify T --way 1 --epsilon 1 --ledger l --synthetic none.csv", "none.csv"),
        ("schema T --ledger l", "go with --epsilon"),
        ("schema T --ledger l --epsilon 0.001 --delta 1e-9", "Nothing was spent"),
        ("schema T --ledger l --epsilon 1 --delta 1e-9 --decimal-mark x", "no decimal mark"),
        ("release T --way 1 --epsilon 2 --ledger l --dry-run", "too little left"),
        ("ledger m --epsilon 1e5000", "digits"),
        ("ledger l --epsilon 2", "never changed"),
        ("ledger m --epsilon 0", "epsilon"),
        ("ledger m --delta 1e-9", "goes with --epsilon"),
    ],
)
def test_bad_input_spends_and_writes_nothing(command, cause, cli):
    privlearn.ledger("l", epsilon=1, delta=1e-6)
    run = cli(*(SURVEY if word == "T" else word for word in command.split()))
    assert run.status == 2 and cause in run.err and "Traceback" not in run.err
    assert not privlearn.ledger("l").runs and [path.name for path in Path().iterdir()] == ["l"]

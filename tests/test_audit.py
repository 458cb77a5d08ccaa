"""The empirical tester. Seeded, and at a false-alarm rate of one in a million unless stated."""

import json
import runpy
import shlex
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

from privlearn.audit_arguments import event_from
from proofs_as_tests import strategies
from proofs_as_tests.audit import (
    assert_no_violation,
    audit,
    drawn_pairs,
    record_and_replay,
    vector_pairs,
)
from proofs_as_tests.audit.inference import binomial
from proofs_as_tests.audit.outputs.batches import read
from spec.database import adjacent
from spec.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
PAIR = [(0, 1)]
QUICK = {"samples": 60_000, "seed": 0, "workers": 0, "confidence": "0.999999"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def geometric(epsilon):
    chance = -np.expm1(-epsilon)
    return lambda x, n, rng: x + rng.geometric(chance, n) - rng.geometric(chance, n)


def laplace(x, n, rng):
    return x + rng.laplace(size=n)


@pytest.mark.parametrize(
    "dress",
    [
        lambda z: z,
        lambda z: z / 4,
        lambda z: "high" if z > 0 else "low",
        lambda z: None if z > 0 else 3,
        lambda z: np.nan if z > 0 else np.inf,
        lambda z: [0] * min(3, max(0, z)),
        lambda z: (7, z),
        lambda z: z + 2**70,
    ],
    ids=["integer", "float", "text", "none", "nan", "ragged", "vector", "huge"],
)
def test_any_kind_of_output_is_bounded_closely_and_not_beyond_the_truth(dress):
    def mechanism(x, n, rng):
        return list(map(dress, geometric(1)(x, n, rng).tolist()))

    assert 0.8 < audit(mechanism, PAIR, 1, **QUICK).epsilon_lower_bound <= 1


def test_a_loss_spread_over_a_vector_is_gathered():
    def mechanism(x, n, rng):
        return x + rng.laplace(scale=4, size=(n, 10))

    pairs = vector_pairs(10, "all")
    result = audit(mechanism, pairs, 0.5, **QUICK | {"samples": 10**6}, low_bits=False)
    assert 1.2 < result.epsilon_lower_bound <= 2.5


def test_low_bits_catch_textbook_laplace_unless_they_are_switched_off():
    assert audit(laplace, PAIR, 1, **QUICK).epsilon_lower_bound > 3
    assert not audit(laplace, PAIR, 1, **QUICK, low_bits=False).violated


def test_delta_excuses_only_its_own_share_of_leaks():
    def mechanism(x, n, rng):
        return np.where(rng.random(n) < 0.05, x + 1, 0)

    assert audit(mechanism, PAIR, 1, 0.02, **QUICK).violated
    assert not audit(mechanism, PAIR, 0, 0.05, **QUICK).violated


def test_the_exact_bound_errs_no_more_often_than_stated():
    samples, chances, counts = 60, (0.4, 0.2), np.arange(61)
    bounds = np.array(
        [[binomial.exact_bound(a, b, samples, 0, 0.1) for b in counts] for a in counts]
    )
    law = np.outer(*(stats.binom.pmf(counts, samples, chance) for chance in chances))
    assert 0 < law[bounds > np.log(2)].sum() <= 0.1


def test_the_pytest_helper():
    assert "Rare events escape" in str(assert_no_violation(geometric(1), PAIR, 1))
    with pytest.raises(AssertionError, match="Violated"):
        assert_no_violation(geometric(1.25), PAIR, 1)
    with pytest.raises(AssertionError, match="too few"):
        assert_no_violation(geometric(20), PAIR, 20, samples=1000)


def test_the_command_reports_and_its_replay_recounts(cli):
    Path("m.py").write_text(
        "import numpy as np\ndef f(x, n): return x.sum() + np.random.laplace(size=n)"
    )
    Path("pairs.json").write_text("[[[0, 0], [1, 1]]]")
    given = ["m.py:f", "--pairs", "pairs.json", "--no-low-bits", "--samples", 100_000, "--seed", 0]
    given += ["--confidence", "0.999999"]
    assert cli("audit", *given, "--epsilon", 2).status == 0
    assert cli("audit", *given, "--epsilon", 1, "--json", "r.json").status == 1
    report = json.loads(Path("r.json").read_text())
    assert report["verdict"] == "violated" and 1.7 < report["epsilon_lower_bound"] <= 2
    assert cli(*shlex.split(report["replay"])[1:]).status == 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("raise KeyError('oops')", "oops"),
        ("return [0] * (n + 1)", "asked for"),
        ("__import__('time').sleep(999)", "hang"),
        ("__import__('os').abort()", "died"),
    ],
)
def test_a_failing_mechanism_ends_in_status_two(cli, body, cause):
    Path("m.py").write_text(f"def f(x, n): {body}")
    limit = 3 if cause == "hang" else 60
    run = cli("audit", "m.py:f", "--pairs", "[[0, 1]]", "--epsilon", 1, "--timeout", limit)
    assert run.status == 2 and cause in run.err and "Traceback" not in run.err, run.err


@pytest.mark.parametrize(
    "wrong",
    [{"epsilon": "nan"}, {"epsilon": -1}, {"pairs": []}, {"pairs": [[1]]}, {"confidence": 1}],
)
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(InputError):
        audit(laplace, **{"pairs": PAIR, "epsilon": 1} | QUICK | wrong)


def test_workers_that_use_the_global_generator_never_repeat_a_draw(tmp_path):
    Path("m.py").write_text(f"""
import numpy as np
np.random.seed(0)
def f(x, n):
    if n > 1:  # A trace repeats its seeds on purpose, one run at a time.
        with open({str(tmp_path / "draws")!r}, "a") as log:
            print(np.random.random(), file=log)
    return x + np.random.laplace(size=n)
""")
    audit("m.py:f", PAIR, 1, **QUICK | {"workers": 2})
    draws = Path("draws").read_text().split()
    assert len(set(draws)) == len(draws) > 10


def test_a_dask_executor_does_the_same_work():
    shape = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**shape) as cluster, Client(cluster) as client:
        spread = {"workers": None, "executor": client.get_executor()}
        result = audit(geometric(1.25), PAIR, 1, **QUICK | spread)
    assert 1 < result.epsilon_lower_bound <= 1.25


@pytest.mark.parametrize(
    ("after", "leak"),
    [
        (lambda x, noisy, noise: noisy, None),
        (lambda x, noisy, noise: noisy if x else 0.5, "the same noisy values gave"),
        (lambda x, noisy, noise: noise.laplace([2 * x], sensitivity=1, scale=1), "moved by 2"),
        (
            lambda x, noisy, noise: noise.laplace([x], sensitivity=1, scale=1 + x),
            "on the neighbour",
        ),
        (lambda x, noisy, noise: x and noise.laplace([0], sensitivity=1, scale=1), "went on"),
    ],
)
def test_record_and_replay(after, leak):
    def mechanism(x, noise):
        return after(x, noise.laplace([x], sensitivity=1, scale=Fraction(2)), noise)

    result = record_and_replay(mechanism, PAIR)
    assert leak in result.leak if leak else (result.leak, result.epsilon) == (None, Fraction(1, 2))


def test_pairs_from_the_database_strategies():
    pairs = drawn_pairs(strategies.adjacent_databases(3), 5)
    assert len(pairs) == 5 and all(adjacent(*pair) and pair[0] != pair[1] for pair in pairs)


def nested(x, n, rng):
    values = x[0] + rng.geometric(0.5, n)
    return [{"n": [int(z)], "say": "high" if z > 2 else None} for z in values]


@pytest.mark.parametrize(
    "stored",
    json.loads((ROOT / "tests/fixtures/version1/audit-events.json").read_text()),
    ids=lambda stored: stored["mechanism"],
)
def test_an_event_of_a_version_1_report_holds_of_the_same_outputs(stored):
    """`hits` is what the release that wrote the event counted in these outputs."""
    mechanisms = runpy.run_path(str(ROOT / "benchmarks/audit_mechanisms.py"))
    mechanism = mechanisms.get(stored["mechanism"], nested)
    batch = read(mechanism(np.array(stored["input"]), 20_000, np.random.default_rng(0)))
    event = event_from(json.dumps(stored["event"]))
    assert event.of(batch if stored["low_bits"] else batch.ideal).sum() == stored["hits"] > 0


@pytest.mark.parametrize("event", [{"name": "eval", "arguments": ["1"]}, {"name": "entry"}, [1]])
def test_an_event_that_is_none_is_refused(event):
    with pytest.raises(InputError, match="cannot be read"):
        event_from(json.dumps(event))

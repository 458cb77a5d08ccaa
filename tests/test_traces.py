"""Tracing the noise: the losses, the search, and the verdicts. Seeded; a trace has no variance."""

import json
import math
import random
import runpy
import secrets
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import privlearn
from proofs_as_tests.audit.trace.losses import Loss, epsilon_of
from proofs_as_tests.runner import verify

TARGETS = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "trace_targets.py"))
TABLES, RELEASES = TARGETS["TABLES"], TARGETS["RELEASES"]
BIT = {"x": "yes/no"}
QUICK = {"epsilon": 1, "seed": 0, "low_bits": False, "confidence": "0.999999"}
ONE_ROW = [pd.DataFrame({"x": [0]}), pd.DataFrame({"x": [1]})]


def on_one_row(target, **options):
    return privlearn.audit(target, schema=BIT, tables=ONE_ROW, **QUICK | {"samples": 200} | options)


def by_inversion(uniform, scale):
    return -math.copysign(scale, uniform - 0.5) * math.log(1 - 2 * abs(uniform - 0.5))


LAPLACE = {
    "generator": lambda x, b: x + np.random.default_rng().laplace(0, b),
    "legacy, centred": lambda x, b: np.random.laplace(x, b),  # noqa: NPY002
    "state, scaled": lambda x, b: x + b * np.random.RandomState().laplace(size=1),
    "stripped": lambda x, b: x + np.array(np.random.default_rng().laplace(0, b, 1)),
    "scipy": lambda x, b: x + stats.laplace.rvs(scale=b),
    "random": lambda x, b: x + random.expovariate(1 / b) - random.expovariate(1 / b),
    "secrets": lambda x, b: x + by_inversion(secrets.SystemRandom().random(), b),
    "geometric": lambda x, b: (
        x + np.subtract(*np.random.default_rng().geometric(-math.expm1(-1 / b), 2))
    ),
}


@pytest.mark.parametrize("name", LAPLACE)
@pytest.mark.parametrize(("scale", "status"), [(1.25, "accounted"), (0.95, "overspent")])
def test_the_loss_is_the_move_over_the_scale_from_any_generator(name, scale, status):
    result = on_one_row(lambda table, epsilon: LAPLACE[name](table["x"].sum(), scale / epsilon))
    [trace] = result.trace
    assert (trace.status, trace.loss) == (status, pytest.approx(1 / scale))
    assert result.verdict == ("no-violation-found" if scale > 1 else "inconclusive")
    [site] = trace.sites
    assert (site.file, site.share) == (__file__, 1)
    assert (site.scale, site.needed_scale) == pytest.approx((scale, 1))


def test_a_shift_that_changes_nothing_does_not_make_noise_free():
    def weights(table, epsilon):
        counts = np.bincount(table["x"], minlength=2)
        raised = np.exp((counts + np.random.default_rng().laplace(0, 1.9 / epsilon, 2)) / 50)
        return raised / raised.sum()

    assert on_one_row(weights).trace[0].loss == pytest.approx(2 / 1.9)


def test_randomness_that_is_not_seen_is_opaque_and_neither_a_leak_nor_free():
    def unseen(table, epsilon):
        uniform = (np.random.PCG64().random_raw() + 0.5) / 2**64
        return table["x"].sum() + by_inversion(uniform, 1 / epsilon)

    result = on_one_row(unseen, samples=1500)
    assert (result.trace[0].status, result.trace[0].loss) == ("opaque", None)
    assert result.verdict == "no-violation-found"
    assert on_one_row(unseen, samples=1500, min_power=1.25).verdict == "inconclusive"


@pytest.mark.parametrize("mu", [0.05, 0.2, 0.5])
def test_gaussian_noise_has_its_analytic_epsilon(mu):
    def delta(epsilon):
        below = stats.norm.cdf(-epsilon / mu + np.array([mu, -mu]) / 2)
        return below[0] - math.exp(epsilon) * below[1]

    exact = optimize.brentq(lambda epsilon: delta(epsilon) - 1e-6, 0, 9)
    assert epsilon_of(Loss(mu_squared=mu**2), 1, exact, 1e-6) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("name", TABLES["correct"])
def test_a_correct_design_is_not_accused(name):
    target, claim = TABLES["correct"][name]
    [trace] = privlearn.audit(target, **claim, **QUICK, samples=400).trace
    assert not trace.stops
    assert name in ("responses", "kept_groups") or 0.4 < trace.loss < 1.0001


@pytest.mark.parametrize("name", TABLES["broken"])
def test_a_broken_design_is_stopped(name):
    target, claim = TABLES["broken"][name]
    is_rare = name in ("median_short", "underflowing_median", "overflowing_sum")
    result = privlearn.audit(target, **claim, **QUICK, samples=2500 if is_rare else 500)
    assert result.trace[0].stops
    assert Path(result.trace[0].sites[0].file).name == "trace_targets.py"
    assert result.verdict != "no-violation-found"
    assert name != "mwem_tenth_over" or result.trace[0].loss <= 1.1 + 1e-6


@pytest.mark.parametrize("bar", [3, 40])
def test_a_stop_before_any_noise_is_found_though_the_next_step_varies(bar):
    def stops(table, epsilon):
        rng = np.random.default_rng()
        if len(table) > bar:
            rng.laplace(np.zeros(rng.integers(1, 9)), 1 / epsilon)
        return rng.laplace(len(table), 1 / epsilon, 1) if len(table) > bar else 0

    claim = {"schema": {"a": 2}, "adjacency": "add-remove"}
    [trace] = privlearn.audit(stops, **claim, **QUICK, samples=1000).trace
    assert trace.status == "diverged"


@pytest.mark.parametrize("kind", RELEASES)
@pytest.mark.parametrize("place", range(4))
def test_verify_traces_a_release(kind, place):
    release = list(RELEASES[kind].values())[place]
    report = verify({"release": release}, only="release-sampled-privacy", samples=6000)
    [entry] = report.to_json()["trace"]
    assert (entry["status"] == "accounted") == (kind == "correct")
    assert (report.verdict == "no-violation-found") == (kind == "correct")


def test_a_noisy_value_may_bound_a_clip():
    def clipped(table, epsilon):
        rng = np.random.default_rng()
        count = float(table["a"].sum() + rng.laplace(0, 1 / epsilon))
        return np.clip(np.float64(count), 0, rng.uniform(2, 9))

    [trace] = privlearn.audit(clipped, schema={"a": 2}, **QUICK, samples=400).trace
    assert "raises" not in trace.reason


def test_power_is_measured_on_a_lone_row_where_many_rows_hide_it():
    def unary_encoding(database, way, epsilon):
        count, rows = sum(n for row, n in database.entries if row & 1), database.size
        stray = math.exp(-epsilon) / (1 + math.exp(-epsilon))
        rng = np.random.default_rng()
        heard = rng.binomial(count, 0.5) + rng.binomial(rows - count, stray)
        return lambda queries: [heard / rows] * len(queries)

    report = verify({"release": unary_encoding}, only="release-sampled-privacy", samples=20_000)
    assert report.verdict == "no-violation-found"


GLUE = """
import numpy as np

def f(table, epsilon):
    women = (table["sex"] == "F").sum() + np.random.laplace(0, 4 / epsilon)
    late = (table["seen"].dt.year > 2020).sum() + np.random.laplace(0, 1.25 / epsilon)
    return women, late
"""
VISITS = {"sex": ["F", "M"], "seen": {"bins": ["2020-01-01", "2021-01-01", "2022-01-01"]}}


@pytest.fixture
def audit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("glue.py").write_text(GLUE)
    Path("s.json").write_text(json.dumps(VISITS))
    Path("a.csv").write_text("sex,seen\nF,2020-05-01\nM,2020-06-01\n")
    Path("b.csv").write_text("Visits\n\nSex;Seen\nm;1 June 2020\nm;2021-07-01\n\n")
    usual = ["--schema", "s.json", "--epsilon", 1, "--seed", 0, "--samples", 200, "--no-low-bits"]
    return lambda *more: cli("audit", "glue.py:f", *usual, *more)


@pytest.mark.parametrize("more", [[], ["--tables", "a.csv", "b.csv"]])
def test_the_reports_name_each_line_and_its_share(audit, more):
    run = audit("--json", "r.json", "--html", "r.html", *more)
    assert run.status == 2
    assert "the greatest traced loss is 1.05 of the claim, most of it at glue.py:6" in run.out
    report = json.loads(Path("r.json").read_text())
    [trace] = report["trace"]
    assert (report["verdict"], trace["status"]) == ("inconclusive", "overspent")
    shares = {site["line"]: site["share"] for site in trace["sites"]}
    assert shares == pytest.approx({6: 0.8 / 1.05, 5: 0.25 / 1.05})
    assert "glue.py:5" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["a.csv", "a.csv"], "no neighbours under replace"),
        (["a.csv", "b.csv", "--adjacency", "add-remove"], "no neighbours under add-remove"),
        (["a.csv", "absent.csv"], "cannot be read"),
        (["a.csv", "b.csv", "--rows", 9], "own size"),
        (["a.csv", "b.csv", "--json", "b.csv", "--force"], "an input"),
    ],
)
def test_given_tables_must_be_neighbours(audit, more, message):
    run = audit("--tables", *more)
    assert run.status == 2
    assert message in run.err


def test_no_table_is_smaller_than_was_asked():
    sizes = []

    def count(table, epsilon):
        sizes.append(len(table))
        return table["x"].sum() + np.random.default_rng().laplace(0, 1 / epsilon)

    privlearn.audit(count, schema=BIT, min_rows=40, adjacency="add-remove", samples=300, **QUICK)
    assert min(sizes) == 40 < max(sizes)

"""Intervals of their own, rates, means, sums, medians and drawn values."""

import datetime
import io
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
from scipy import signal

import privlearn
from impl.releases import document, measurements
from impl.releases.asking.intervals import CHANCES, EACH_BETA, OF_CERTIFICATE, Reading
from impl.releases.measurements import Measurement

STORED = sorted((Path(__file__).parent / "fixtures" / "releases").glob("*.json"))
COLUMNS = {
    "sex": {"categories": ["M", "F"], "missing": "refused"},
    "age": {"bins": [0, 15, 40, 65, None]},
    "pay": {"bins": [0, 100, 1000], "labels": ["low", "high"], "missing": "none"},
    "day": {"bins": ["2020-01-01", "2021-01-01", "2022-01-01"]},
    "wed": "yes/no",
}


@pytest.fixture(scope="module")
def frame():
    rng, size = np.random.default_rng(0), 4000
    age, sex = rng.integers(0, 80, size), rng.choice(["M", "F", ""], size, p=[0.5, 0.4, 0.1])
    pay = np.where(age < 15, np.nan, rng.exponential(np.where(sex == "F", 50, 120)).clip(0, 999))
    day = np.datetime64("2020-01-01") + rng.integers(0, 700, size)
    return pandas.DataFrame({"sex": sex, "age": age, "pay": pay, "day": day, "wed": age > 50})


@pytest.fixture(scope="module")
def made(frame):
    options = {"marginals": "sex,age;sex,pay;day;wed,age", "epsilon": 300, "seed": 0}
    return privlearn.Release.loads(privlearn.release(frame, schema=COLUMNS, **options).dumps())


def test_statistics_are_near_the_truth_and_their_intervals_hold_it(frame, made):
    truths = {
        "mean(pay)": (frame.pay.mean(), 0.01),  # The midpoints give over twice as much.
        "sum(pay)": (frame.pay.sum(), 0.01),
        "mean(pay) given pay=high": (frame.pay[frame.pay >= 100].mean(), 0.01),
        "sex=F given age>=65": ((frame.sex[frame.age >= 65] == "F").mean(), 0.02),
        "age>=65 given age>=40 & wed": ((frame.age[frame.wed] >= 65).mean(), 0.02),
        "!wed & age<40": ((frame.age < 40).mean(), 0.01),
    }
    for found, (truth, slack) in zip(made.estimates(truths), truths.values(), strict=True):
        assert truth * (1 - slack) < found.low <= truth <= found.high < truth * (1 + slack), found
        assert found.low <= made.answer(found.query) == found.estimate <= found.high
    median, women = made.estimates(["median(age)", "mean(pay) given sex=F"])
    assert abs(median.estimate - frame.age.median()) <= 1 and 15 <= median.low < median.high <= 65
    assert women.low <= frame.pay[frame.sex == "F"].mean() < women.estimate < frame.pay.mean()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["mean(age)"], "Give a bound"),
        (["mean(age, 9, 9)"], "do not rise"),
        (["sum(age) given wed"], "open bin '65+'"),
        (["median(age) given age>=65"], "open bin"),
        (["mean(sex)"], "no bins of numbers"),
        (["median(day)"], "no bins of numbers"),
        (["mean(pai)"], "pay"),
        (["wed given age>=30"], "inside the bin"),
        (["wed given"], "no column"),
        (["mean(pay) given wed"], "outside the tables"),
        (["mean(pay) given pay=none"], "no rows"),
        (["wed given sex=F & age<15"], "at most 2"),
        (["mean(pay)", "--counts"], "no count"),
        (["wed", "--values"], "--sample"),
        (["--sample", 3, "--each"], "no counts or intervals"),
    ],
)
def test_what_cannot_be_answered_is_refused(arguments, cause, made, cli, tmp_path):
    made.save(tmp_path / "r.json")
    run = cli("query", tmp_path / "r.json", *arguments)
    assert run.status == 2 and cause in run.err and not run.out


def test_the_command_prints_intervals_and_reads_its_own_output(made, cli, tmp_path):
    made.save(path := tmp_path / "r.json")
    run = cli("query", path, "mean( age ) given age<65", "wed", "--each")
    assert run.out.startswith("query,estimate,low,high\nmean(age) given age<65,3")
    (tmp_path / "q.csv").write_text(run.out)
    assert cli("query", path, "--file", tmp_path / "q.csv", "--each").out == run.out
    assert "by itself" in run.err and "Certified" not in cli("query", path, "sum(pay)").err
    table = ["query", path, "--table", "sex,age", "--counts"]
    wide, narrow = (pandas.read_csv(io.StringIO(cli(*table, *e).out)) for e in ([], ["--each"]))
    assert (
        wide["count"].equals(narrow["count"])
        and narrow["count"].between(narrow.low, narrow.high).all()
    )


def test_a_name_that_looks_like_a_statistic_means_itself():
    table = {"mean(x)": [1, 1, 1, 0], "a given b": [1, 0, 0, 0]}
    made = privlearn.release(table, way=2, epsilon=10**4, seed=0)
    queries = ["mean(x)", "a given b", "a given b given mean(x)"]
    assert [a.estimate for a in made.answers(queries)] == pytest.approx([3 / 4, 1 / 4, 1 / 3], 0.01)


def test_drawn_values_read_back_into_their_bins_and_keep_the_mean(frame, made):
    labels, values = (made.sample(4000, 1, values=v).to_pandas() for v in (False, True))
    assert labels.pay.cat.ordered and list(labels.pay.cat.categories) == ["low", "high", "none"]
    assert list(values.sex.cat.categories) == ["M", "F"] and values.day.dtype.kind == "M"
    assert values.pay.isna().equals(labels.pay == "none") and values.age.max() == 65
    assert values.sex.isna().equals(labels.sex == "refused") and values.age.nunique() == 66
    assert values.pay.mean() == pytest.approx(frame.pay.mean(), rel=0.12)  # 5 standard errors.
    tables = privlearn.read_table(values, COLUMNS), privlearn.read_table(labels, made.domain)
    assert np.array_equal(*(table.count_all(made.workload) for table in tables))
    assert isinstance(made.sample(1, values=True)["day"][0], datetime.date)
    assert made.table(["sex", "age"]).to_pandas().age.min() == "0-14"


@pytest.mark.parametrize(
    ("rule", "cells"),
    [
        ({"bins": [None, -0.25, 0.125, 0.3, None]}, [-9, 0, 0.2, 7]),
        ({"bins": [None, 0, 4, None], "categories": [-1, 2, 4]}, [-5, -1, 1, 2, 4, 9]),
        ({"bins": [1e-9, 2e-9, 1e30]}, [1.5e-9, 5]),
        ({"bins": [None, "2020-01-01T12:30", "2020-01-02"]}, ["1999-01-01", "2020-01-01 13:00"]),
    ],
)
def test_values_stay_in_odd_bins(rule, cells):
    made = privlearn.release({"x": cells * 50}, schema={"x": rule}, way=1, epsilon=99, seed=0)
    drawn = made.sample(300, 0, values=True), made.sample(300, 0)
    tables = (
        privlearn.read_table(drawn[0], {"x": rule}),
        privlearn.read_table(drawn[1], made.domain),
    )
    assert np.array_equal(*(table.count_all(made.workload) for table in tables))


def test_a_mean_is_the_same_however_the_table_is_held(frame, tmp_path):
    import dask.dataframe

    frame = frame.pay.dropna().to_frame().assign(n=10**15, id=lambda f: f.index)
    frame.to_csv(tmp_path / "t.csv", index=False)
    schema = {"pay": COLUMNS["pay"]}
    for source, how in [
        (tmp_path / "t.csv", {"stream": True, "frequency": "n"}),
        (dask.dataframe.from_pandas(frame, 3), {}),
        (frame, {"person": "id", "rows_per_person": 3}),
    ]:
        table = privlearn.read_table(source, schema, **how)
        [found] = privlearn.release(table, way=1, epsilon=500, seed=0).estimates("mean(pay)")
        assert found.low <= frame.pay.mean() <= found.high < found.low + 1


def test_values_beyond_the_bins_are_left_out_only_on_request():
    schema = {"x": {"bins": [0, 10, 20], "other": "other"}}
    made = privlearn.release({"x": [2, 12, 500] * 99}, schema=schema, way=1, epsilon=999, seed=0)
    with pytest.raises(privlearn.InputError, match=r"given !x=other$"):
        made.answer("mean(x)")
    assert made.answer("mean(x) given !x=other") == pytest.approx(7, abs=0.05)


def one_column(cells, rule):
    return privlearn.release({"x": cells * 99}, schema={"x": rule}, way=1, epsilon=999, seed=0)


def test_bounds_in_the_query_close_open_bins_and_cut_wide_ones(frame, made):
    for name, low, high in [("age", 0, 80), ("age", 20, 50), ("pay", 0, 100), ("pay", -5, 30.5)]:
        [found] = made.estimates(f"mean({name}, {low}, {high})")
        truth = frame[name].clip(low, high).mean()
        assert low <= found.low <= truth <= found.high <= high
        assert found.estimate == pytest.approx(truth, rel=0.1 if name == "age" else 0.5)


def test_a_found_schema_has_a_mean_within_bounds(frame):
    found = privlearn.schema(frame[["age"]], epsilon=9, delta=1e-9, seed=0)
    made = privlearn.release(frame, schema=found, way=1, epsilon=9, seed=0, allow_draft=True)
    [mean] = made.estimates("mean(age, 0, 100)")
    assert mean.low <= frame.age.mean() <= mean.high < mean.low + 8


def test_the_median_of_listed_fractions_is_one_of_them():
    assert one_column([0.5, 1.5, 1.5], [0.5, 1.5]).answer("median(x)") == 1.5
    rule = {"bins": [0, 10, 200], "categories": [-0.5]}
    assert one_column([-0.5, -0.5, 7], rule).answer("median(x)") == -0.5


def test_a_number_that_other_puts_in_a_bin_counts_as_its_edge():
    made = one_column([2, 12, 500], {"bins": [0, 10, 20], "other": "10-19"})
    assert made.answer("mean(x)") == pytest.approx((2 + 12 + 20) / 3, abs=0.05)


def test_a_declared_category_that_takes_missing_values_is_not_drawn_as_missing():
    made = one_column(["yes", "no", ""], {"categories": ["yes", "no"], "missing": "no"})
    assert set(made.sample(50, 0, values=True)["x"]) == {"yes", "no"}


def test_only_a_bounded_column_pays_for_a_mean(frame, made):
    unbounded = privlearn.release(frame, schema=COLUMNS, marginals="age;day", epsilon=1)
    shares = [[s.share for s in r.steps if "means" in s.name] for r in (made, unbounded)]
    assert shares == [[pytest.approx(0.03)], []]


@pytest.mark.parametrize("law", ["laplace", "gaussian"])
@pytest.mark.parametrize("scale", [0.3, 1.7, 25])
@pytest.mark.parametrize("weights", [[1], [1, 1], [3, -1], [1] * 12, [9, 1, 1, -1]])
def test_the_reach_holds_under_the_exact_law_of_the_noise(law, scale, weights):
    draws = np.arange(-800, 801)
    one = np.exp(-abs(draws) / scale if law == "laplace" else -((draws / scale) ** 2) / 2)
    masses = np.ones(1)
    for weight in map(abs, weights):
        masses = signal.fftconvolve(
            masses, np.kron(one / one.sum(), np.eye(weight)[0])[: 1600 * weight + 1]
        )
    sizes = abs(np.arange(len(masses)) - len(masses) // 2)
    deviation = scale * (math.sqrt(2) if law == "laplace" else 1)
    taken = Measurement(kind="tables", law=law, deviation=deviation)
    reading = Reading(taken, np.zeros(len(weights)), [1, 1, 1], len(weights))
    for chance in CHANCES:
        assert masses[sizes > reading.bound(1, chance, np.array(weights))[1]].sum() <= chance
    if scale > 2:
        assert masses[sizes > 0.7 * reading.bound(1, 0.04, np.array(weights))[1]].sum() > 0.04
    assert sum(CHANCES) + OF_CERTIFICATE <= EACH_BETA


@pytest.mark.parametrize("method", ["independent", "parities", "adaptive"])
@pytest.mark.parametrize("delta", [0, 1e-9])
def test_measurements_alone_give_the_true_counts_when_the_noise_is_small(method, delta, frame):
    table = privlearn.read_table(frame, {name: COLUMNS[name] for name in ("sex", "age", "wed")})
    made = privlearn.release(table, way=2, epsilon=3000, delta=delta, method=method, seed=0)
    blind = replace(made, certificate=replace(made.certificate, gamma=0.5))
    truths = {"!wed & !sex=F": ~frame.wed & (frame.sex != "F"), "age>=15": frame.age >= 15}
    for count, rows in zip(blind.counts(truths, each=True), truths.values(), strict=True):
        least, most = min(count.count - 1, rows.sum() - 9), max(count.count + 1, rows.sum() + 9)
        assert least <= count.low <= rows.sum() <= count.high <= most


def test_a_large_release_keeps_its_low_orders(frame, monkeypatch):
    monkeypatch.setattr(measurements, "MAX_KEPT", 20)
    made = privlearn.release(frame, schema=COLUMNS, way=2, epsilon=1, method="parities", seed=0)
    assert [len(one.values) for one in made.measurements.taken] == [13, 0]
    [pair] = privlearn.Release.loads(made.dumps()).counts("wed & sex=F", each=True)
    assert pair.low <= (frame.wed & (frame.sex == "F")).sum() <= pair.high


@pytest.mark.parametrize("key", ["values", "buckets", "columns"])
def test_a_damaged_measurement_is_refused(key, made):
    content = json.loads(made.dumps())
    content["measurements"]["taken"][0]["tables"][0][key].pop()
    with pytest.raises(privlearn.InputError, match="damaged"):
        privlearn.Release.loads(json.dumps(content | {"checksum": document.checksum(content)}))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_release_without_measurements_has_the_intervals_of_its_certificate(path, cli):
    assert (
        cli("query", path, "--all", "--counts", "--each").out
        == cli("query", path, "--all", "--counts").out
    )


@pytest.mark.parametrize("impossible", ["age<15 & wed", {"age": "<15", "wed": 1}])
def test_impossible_takes_ranges(impossible, frame):
    schema = {"format_version": 3, "columns": COLUMNS, "impossible": [impossible]}
    assert privlearn.read_table(frame, schema).domain.impossible == (
        (("age", ("0-14",)), ("wed", (1,))),
    )
    with pytest.raises(privlearn.InputError, match="inside the bin"):
        privlearn.read_table(frame, json.loads(json.dumps(schema).replace("<15", "<16")))


def test_the_page_has_a_title_a_source_and_whole_tables():
    table = {"a": [*range(12)] * 50, "b": [*range(5)] * 120}
    made = privlearn.release(table, schema={"a": 12, "b": 5}, marginals="a,b", epsilon=1, seed=0)
    page = privlearn.page(made, title="Pay <b>", source="A & B")
    assert page.count("Pay &lt;b&gt;") == 2 and "A &amp; B" in page
    for _, count, low, high in made.table(["a", "b"], each=True).counts:
        assert f"<td><b>{count}</b><small>{low} to {high}</small>" in page

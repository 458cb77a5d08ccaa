"""Counts with intervals, cross-tables and data frames."""

import csv
import io
import itertools
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import privlearn
from impl.releases.asking.answerers import Answer
from impl.releases.asking.contingency import crosstab
from impl.releases.asking.counts import Count, adding_up, as_count
from privlearn.reports.release_charts import joint_charts, single_charts

SURVEY = Path(__file__).resolve().parents[1] / "examples" / "survey.csv"
FIXTURES = Path(__file__).parent / "fixtures" / "releases"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("counts") / "r.json"
    privlearn.release(SURVEY, way=2, epsilon=1, seed=0, method="adaptive").save(path)
    return path


def records(run):
    assert run.status == 0, run.err
    return list(csv.DictReader(io.StringIO(run.out)))


@given(st.floats(0, 1), st.fractions(0, 1), st.integers(1, 10**25), st.integers(1, 8))
def test_an_interval_is_rounded_outwards_and_by_little(estimate, alpha, size, terms):
    bound = min(1, terms * alpha)
    _, count, low, high = as_count(Answer("q", estimate, terms), bound, size)
    middle, reach = Fraction(estimate) * size, bound * size
    assert 0 <= low <= max(0, middle - reach) < low + 1
    assert high - 1 < min(size, middle + reach) <= high <= size
    assert low <= count <= high and abs(count - middle) <= Fraction(1, 2)


@given(st.lists(st.integers(0, 50), min_size=1).filter(any), st.integers(1, 10**12))
def test_shares_that_sum_to_one_are_rounded_up_or_down_to_the_total(weights, size):
    answers = [Answer("q", weight / sum(weights), 1) for weight in weights]
    counts = adding_up(answers, [as_count(answer, None, size) for answer in answers], size)
    assert sum(count.count for count in counts) == size
    assert all(abs(c.count - a.estimate * size) < 1 for c, a in zip(counts, answers, strict=True))


def test_intervals_that_no_table_meets_are_widened_to_hold_its_counts():
    counts = adding_up([Answer("q", 0.2, 1)] * 2, [Count("q", 20, 10, 30)] * 2, 100)
    assert counts == (Count("q", 50, 10, 50),) * 2


def assert_tables_add_up(release):
    columns = {a.name: len(a.values) for a in release.domain.attributes}
    for way in range(1, release.way + 1):
        for names in itertools.combinations(columns, way):
            table = release.table(names, guess=True)
            assert [c[2:] for c in table.counts] == [release.as_count(a)[2:] for a in table.answers]
            assert all((c.low or 0) <= c.count <= (c.high or release.rows) for c in table.counts)
            cells = np.array([c.count for c in table.counts], dtype=object)
            cells = cells.reshape([columns[name] for name in names])
            assert cells.sum() == release.rows
            for axis, name in enumerate(names):
                margin = [c.count for c in release.table([name], guess=True).counts]
                assert (
                    np.moveaxis(cells, axis, 0).reshape(len(margin), -1).sum(1).tolist() == margin
                )


@pytest.mark.parametrize("method", ["auto", "independent", "adaptive"])
def test_a_sparse_table_adds_up_to_the_rows_and_to_its_margins(method):
    rng, sizes = np.random.default_rng(0), {"a": 40, "b": 12, "c": 2}
    frame = pandas.DataFrame({name: rng.geometric(0.1, 27_253) % n for name, n in sizes.items()})
    release = privlearn.release(frame, schema=sizes, way=3, epsilon="0.1", method=method, seed=0)
    assert_tables_add_up(release)
    assert sum(bar.count.count for bar in single_charts(release)[1].bars) == 27_253
    [whole] = [chart for chart in joint_charts(release) if not chart.note]
    assert sum(bar.count.count for bar in whole.bars) == 27_253


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_the_tables_of_a_stored_release_add_up(path):
    release = privlearn.Release.load(path)
    if release.way:
        assert_tables_add_up(release)
    else:
        with pytest.raises(privlearn.InputError, match="no conjunctions or tables"):
            release.table(release.domain.names[:1])


def test_intervals_hold_the_true_counts_and_not_a_constant(cli, saved):
    frame = pandas.read_csv(SURVEY)
    listed = records(cli("query", saved, "--all", "--counts"))
    assert list(listed[0]) == ["query", "count", "low", "high"] and len(listed) == 36
    listed += records(cli("query", saved, "!smoker & !urban", "smoker & !urban", "--counts"))
    for row in listed:
        true = len(frame.astype(bool).query(row["query"].replace("!", "~")))
        assert int(row["low"]) <= true <= int(row["high"])
    assert max(int(row["low"]) for row in listed) > min(int(row["high"]) for row in listed)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_release_has_intervals_only_where_each_answer_is_covered(cli, path):
    run = cli("query", path, "--all", "--counts")
    is_covered = path.stem not in ("assumed", "circuit", "theorem")
    assert {bool(row[end]) for row in records(run) for end in ("low", "high")} == {is_covered}
    assert ("no intervals" in run.err) is not is_covered


def test_counts_can_be_asked_again_and_a_sample_has_none(cli, saved, tmp_path):
    first = cli("query", saved, "smoker", "!urban", "--counts").out
    (tmp_path / "q.csv").write_text(first)
    assert cli("query", saved, "--file", tmp_path / "q.csv", "--counts").out == first
    assert "Leave out --counts" in cli("query", saved, "--sample", 3, "--counts").err


def test_answers_replace_no_input_and_no_other_file_unasked(cli, saved, tmp_path):
    queries, earlier = tmp_path / "q.txt", tmp_path / "earlier.csv"
    queries.write_text("smoker\n")
    earlier.write_text("query,estimate\n")
    before = [path.read_text() for path in (saved, queries, earlier)]
    asked = "query", saved, "--file", queries, "--out"
    for out in [saved, "--force"], [queries, "--force"], [earlier]:
        assert cli(*asked, *out).status == 2
    assert cli("query", saved, "smokr", "--out", earlier, "--force").status == 2
    assert [path.read_text() for path in (saved, queries, earlier)] == before
    assert cli(*asked, earlier, "--force").status == 0 and "smoker," in earlier.read_text()


def test_a_table_is_csv_unless_it_goes_to_a_terminal(cli, tmp_path, monkeypatch):
    asked = "query", FIXTURES / "ptf.json", "--table", "a,colour"
    piped = cli(*asked).out
    assert piped.startswith("a,colour,estimate\n0,red,")
    assert cli(*asked, "--counts").out.startswith("a,colour,count,low,high\n0,red,")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    title, header, _, no, yes = cli(*asked).out.strip("\n").splitlines()
    shares = [f"{float(row['estimate']):.1%}" for row in csv.DictReader(io.StringIO(piped))]
    assert title.split() == ["colour"] and header.split() == ["a", "red", "blue"]
    assert no.split() + yes.split() == ["no", *shares[:2], "yes", *shares[2:]]
    cli(*asked, "--out", tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == piped


def test_a_cross_table_too_wide_runs_down_and_sends_nothing_to_the_terminal():
    cells = [(a, b) for a in ("猫", "\x1b[2J") for b in (0, 1)]
    texts = [["1"], ["20"], ["300"], ["4"]]
    assert crosstab(["pet", "ill"], cells, texts, 80).splitlines()[3:] == [
        "猫              1    20",
        '"\\u001b[2J"   300     4',
    ]
    assert crosstab(["pet", "ill"], cells, texts, 20).splitlines()[2:4] == [
        "猫            no      1",
        "              yes    20",
    ]


def test_tables_and_samples_come_as_data_frames(saved, monkeypatch):
    release = privlearn.Release.load(saved)
    table, sample = release.table(["smoker", "urban"]), release.sample(50, seed=0)
    frame = table.to_pandas(counts=True)
    assert list(frame) == ["smoker", "urban", "count", "low", "high"]
    assert tuple(frame.iloc[3, 3:]) == release.counts(["smoker & urban"])[0][2:]
    assert frame["count"].sum() == release.rows
    assert sample.to_pandas().to_dict("list") == sample and isinstance(sample, dict)
    assert "NOT PRIVATE" in sample.to_pandas().attrs["warning"] and "NOT PRIVATE" in repr(table)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(privlearn.InputError, match="pandas is not installed"):
        sample.to_pandas()

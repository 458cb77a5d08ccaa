"""Schemas for real columns: dates, durations, impossible rows, drafts and private ones."""

import datetime as dt
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_typed_cells import containers, margins

import privlearn
from impl.drafting.drafts import draft_schema
from impl.intake import census
from impl.tables.bins import bins_of
from impl.tables.rules import Rule
from privlearn import schema as find_schema

FIXTURES = Path(__file__).parent / "fixtures"
MONTHS = {"bins": [None, "2024-01-01", "2024-02-01", "2024-04-01", None], "missing": "none"}


def read(table, columns, **keys):
    return privlearn.read_table(table, {"format_version": 2, "columns": columns, **keys})


def test_dates_and_durations_are_binned_in_every_container(tmp_path):
    days = [dt.date(2023, 12, 31), dt.date(2024, 1, 1), dt.date(2024, 3, 31), None]
    moments = [dt.datetime(2023, 12, 31, 23, 59, 59), *(dt.datetime(2024, m, 1) for m in (1, 2))]
    lengths = [dt.timedelta(days=2, seconds=s) for s in (-1, 0, 10**6)]
    waits = {"bins": [0, 2, 3, 30, None], "unit": "days", "missing": "none"}
    for values, kinds, rule in (
        (days, [pa.date32(), pa.date64()], MONTHS),
        ([*moments, None], [pa.timestamp("ns"), pa.timestamp("s", "UTC")], MONTHS),
        ([*lengths, None], [pa.duration("s"), pa.duration("ns")], waits),
    ):
        for name, source in containers(values, kinds, tmp_path):
            assert margins(source, rule) == [1, 1, 1, 0, 1], name
        pandas.DataFrame({"v": values, "n": 1}).to_csv(tmp_path / "t.csv", index=False)
        assert margins(tmp_path / "t.csv", rule) == [1, 1, 1, 0, 1]


HOURS = {"bins": [None, 0, 1.5, 24, None], "unit": "hours"}


@pytest.mark.parametrize(
    ("rule", "cell", "expected"),
    [
        (MONTHS, "13/02/2024", 2),
        (MONTHS, "02/03/2024", 2),
        (MONTHS, "01/02/2024", "date_order"),
        (MONTHS | {"date_order": "dmy"}, "01/02/2024", 2),
        (MONTHS | {"date_order": "mdy"}, "01/02/2024", 1),
        (MONTHS | {"date_order": "mdy"}, "1 Feb 2024", 2),
        (MONTHS | {"date_order": "mdy"}, "13/02/2024", "not a date"),
        (MONTHS | {"date_order": "dmy"}, "01/02/24", "four digits"),
        (MONTHS, "2024-01-31T23:30:00-01:00", 1),
        (MONTHS, "2024-01-31 23:59:59.999999999", 1),
        *((MONTHS | {"other": "o"}, x, "not a date") for x in (45000, "10:30", "2024-02-30")),
        (MONTHS | {"missing_values": {"add": ["1900-01-01"]}}, dt.date(1900, 1, 1), 4),
        *((HOURS, x, 2) for x in ("1:30:00", "90 min", "PT1H30M", "1h 30min", 1.5)),
        *((HOURS, x, 0) for x in ("-1 days +23:00:00", "-0:00:01", np.timedelta64(-1, "ns"))),
        (HOURS, "1 day, 0:00:00", 3),
        *((HOURS | {"other": "o"}, x, "unit") for x in ("1:30", "5m", np.timedelta64(1, "M"))),
        ({"bins": [0, "2024-01-01"]}, 1, "rising"),
        ({"bins": [0, 1], "date_order": "dmy"}, 0, "rising"),
        (MONTHS | {"unit": "days"}, "", "no .unit"),
        ({"bins": [0, 1], "unit": "months"}, 0, "weeks"),
        *(({"missing": "m", "missing_values": {"add": [-9]}}, x, 2) for x in (-9, "NA")),
        ({"missing": "m", "missing_values": [-9]}, "NA", "not a yes/no"),
        ({"missing": "m", "missing_values": {"more": [-9]}}, 1, '"add"'),
    ],
)
def test_a_cell_has_its_one_reading_or_is_refused(rule, cell, expected):
    if isinstance(expected, int):
        assert margins({"v": [cell]}, rule).index(1) == expected
    else:
        with pytest.raises(privlearn.InputError, match=expected):
            margins({"v": [cell]}, rule)


@pytest.mark.parametrize(
    ("edges", "middle"),
    [
        (["2020-01-01", "2021-01-01", "2024-01-01"], ["2020", "2021 to 2023"]),
        (["2020-12-01", "2021-01-01", "2021-04-01"], ["2020-12", "2021-01 to 2021-03"]),
        (["2020-02-28", "2020-02-29", "2020-03-02"], ["2020-02-28", "2020-02-29 to 2020-03-01"]),
        (["2020-01-01", "2020-01-01 12:00"], ["2020-01-01 00:00 to <2020-01-01 12:00"]),
    ],
)
def test_the_labels_of_dates_can_be_asked_and_read_back(edges, middle):
    table = read({"v": ["1999-01-01", *edges] * 100}, {"v": {"bins": [None, *edges, None]}})
    labels = table.domain.attributes[0].levels
    assert list(labels[1:-1]) == middle
    exact = {"way": 1, "epsilon": 10**4, "seed": 0}
    release = privlearn.release(table, **exact)
    answers = [release.answer(f"v={label}") for label in labels]
    assert answers == pytest.approx([1 / len(labels)] * len(labels), abs=0.01)
    assert privlearn.certify(table, synthetic={"v": labels}, **exact).certificate.alpha < 0.02


def test_a_private_row_may_not_be_impossible_but_a_synthetic_one_may():
    columns = {"age": {"bins": [0, 18, None]}, "wed": "yes/no"}
    never = {"impossible": [{"age": ["0-17"], "wed": "Yes"}]}
    wrong = {"age": [30, 9, 9], "wed": [1, 0, 1]}
    with pytest.raises(privlearn.InputError, match="row 3 has 'age=0-17' with 'wed=1'"):
        read(wrong, columns, **never)
    schema = {"format_version": 2, "columns": columns, **never}
    table = privlearn.read_table(wrong | {"n": [500, 500, 0]}, schema, frequency="n")
    release = privlearn.release(table, way=2, epsilon=1, seed=0)
    assert release.answer("age=0-17 & wed") == 0 and release.answer("wed") > 0.4
    found = privlearn.certify(table, synthetic=wrong, way=2, epsilon=10, seed=0)
    assert 1 / 3 < found.certificate.alpha < 0.4
    for given_, cause in (({"age": 9}, "0-17"), ({"wedd": 1}, "no column"), ({}, "Give columns")):
        with pytest.raises(privlearn.InputError, match=cause):
            read(wrong, columns, impossible=[given_])


def raw(rows):
    rng = np.random.default_rng(0)
    days = pandas.Timestamp("2019-03-01") + pandas.to_timedelta(rng.integers(1800, size=rows), "D")
    return pandas.DataFrame(
        {
            "n": rng.permutation(rows) + 1,
            "PatientID": rng.integers(rows // 3, size=rows) * 7919,
            "email": [f"someone{i}@example.org" for i in range(rows)],
            "seen": days.strftime("%d/%m/%Y"),
            "born": (days - pandas.Timedelta(days=9000)).where(rng.random(rows) < 0.8),
            "wait": pandas.to_timedelta(rng.integers(36_000, size=rows), "s"),
            "age": rng.integers(18, 90, rows),
            "gain": rng.integers(1, 9999, rows) * (rng.random(rows) < 0.3),
            "stars": rng.integers(1, 6, rows),
            "pet": ["kuru", *rng.choice(["Cat", "Cat", "cat ", "Dog", "other", "?"], rows - 1)],
        }
    )


def counted(table, schema, **options):
    held = privlearn.read_table(table, schema, **options)
    counts = held.count(np.arange(held.domain.width)[:, None]) / held.size
    return dict(zip(held.domain.names, counts.tolist(), strict=True))


@pytest.mark.parametrize("as_text", [False, True])
def test_a_draft_leaves_out_ids_bins_dates_and_has_no_empty_bin(as_text, tmp_path):
    table = raw(900)
    if as_text:
        table.to_csv(table := tmp_path / "t.csv", index=False)
    draft = draft_schema(table)
    columns = draft["columns"]
    assert [name for name in columns if columns[name] == "ignore"] == ["n", "PatientID", "email"]
    assert all(len(columns[name]["bins"]) >= 4 for name in ("seen", "born", "wait", "age", "gain"))
    assert (columns["seen"]["date_order"], columns["wait"]["unit"]) == ("dmy", "hours")
    assert min(counted(table, draft).values()) > 0


@settings(max_examples=40)
@given(st.lists(st.integers(-30, 999) | st.floats(0, 1e20), min_size=25), st.integers(0, 300))
def test_no_drafted_bin_is_empty(values, repeats):
    table = {"v": values + values[:1] * repeats, "w": [0] * (len(values) + repeats)}
    draft = draft_schema(table)
    assert all(share for name, share in counted(table, draft).items() if "=" in name)


def test_a_draft_of_the_first_version_is_still_a_draft():
    assert privlearn.read_table({"pet": ["cat"]}, FIXTURES / "version1" / "draft.json").domain.draft


def test_a_private_schema_finds_what_is_common_and_its_release_shows_the_cost(cli, tmp_path):
    raw(4000)[["email", "pet"]].to_csv(table := tmp_path / "t.csv", index=False)
    budget, path = ("--epsilon", 1, "--delta", "1e-9"), tmp_path / "s.json"
    run = cli("schema", table, *budget, "--out", path)
    assert run.status == 0 and "NOT PRIVATE" not in run.err + path.read_text()
    assert "kuru" not in run.err + path.read_text() and "someone" not in path.read_text()
    columns = json.loads(path.read_text())["columns"]
    assert columns["pet"] == {
        "categories": ["?", "Cat", "cat", "Dog", "other"],
        "other": "(other)",
    }
    release = privlearn.release(table, schema=path, way=1, epsilon="1/2")
    assert release.warning is None and "epsilon = 1.5, delta = 1e-9 in all" in release.summary
    again = privlearn.Release.loads(release.dumps())
    assert again.privacy.schema_cost == (1, Fraction(1, 10**9))


def test_a_private_schema_bins_numbers_dates_and_durations():
    table = raw(3000)
    schema = find_schema(table, epsilon=4, delta=1e-9, seed=0)
    columns, shares = schema["columns"], counted(table, schema)
    assert schema["draft"] and columns["PatientID"] == columns["email"] == "ignore"
    assert columns["stars"]["categories"] == list("12345") and "missing" in columns["born"]
    for name in ("seen", "born", "wait", "age", "gain"):
        own = [x for key, x in shares.items() if key.startswith(f"{name}=") and "other" not in key]
        assert len(own) >= 2 + (name != "gain") and min(own) > 0.01, (name, columns[name])


def test_a_private_schema_of_people_hides_what_one_person_has_many_times():
    ids = [*range(3000), *[-1] * 5000]
    table = {"id": ids, "ill": ["flu"] * 3000 + ["kuru"] * 5000}
    people, budget = {"person": "id", "rows_per_person": 50}, {"epsilon": 1, "delta": 1e-9}
    schema = find_schema(table, **budget, **people)
    assert schema["columns"] == {"ill": {"categories": ["flu"], "other": "other"}}
    assert counted(table, schema, **people)["ill=other"] == 1 / 3001
    by_rows = find_schema(table, **budget)
    for found, options in ((schema, {}), (by_rows, people)):
        with pytest.raises(privlearn.InputError, match="protect different things"):
            privlearn.read_table(table, found, **options)


def test_a_cell_that_has_no_reading_spoils_no_other():
    far = pa.table({"v": pa.array([0, 10**12, 0], pa.timestamp("s"))})
    kinds = zip(census.KINDS, census.take_census(far)[0].kinds(0), strict=True)
    assert {kind: count for kind, count in kinds if count} == {"date": 2, "unreadable": 1}


@given(st.text() | st.text("0123456789-+/.,: eptdhmszjan", max_size=30))
def test_no_cell_is_an_error_while_a_schema_is_found(cell):
    assert census.kind_of(cell) in census.KINDS
    for keys in ({}, {"unit": "days"}, {"date_order": "dmy"}):
        assert Rule(bins_of([None, None], **keys), ()).code(cell) in (None, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--epsilon", 1], "such as 1e-9"),
        (["--delta", "1e-9"], "go with --epsilon"),
        (["--epsilon", 1, "--delta", "0.5"], "far below 1/rows"),
        (["--epsilon", 1, "--delta", "1e-9", "--person", "a"], "go together"),
    ],
)
def test_a_private_schema_refuses_a_bad_budget(options, cause, cli, tmp_path):
    (tmp_path / "t").write_text("a,b\nx,y\nx,y\n")
    run = cli("schema", tmp_path / "t", *options)
    assert (run.status, run.out) == (2, "") and cause in run.err


def test_the_stored_files_of_people_open():
    table = {"id": [1], "ill": ["flu"], "seen": ["2024-02-01"]}
    people = {"person": "id", "rows_per_person": 12}
    assert counted(table, FIXTURES / "found-schema.json", **people)["ill=flu"] == 1
    release = privlearn.Release.load(FIXTURES / "releases" / "people.json")
    assert (release.rows, release.privacy.rows_per_person) == (4000, 12)
    assert release.privacy.total == (2, Fraction(2, 10**9))


def test_one_record_decides_nothing_about_the_others(tmp_path):
    path, budget = tmp_path / "t.csv", {"epsilon": 1, "delta": 1e-9}
    path.write_text('kind, size\nbolt, "a\n' + "nut, b\n" * 500 + 'nail, 12"\n')
    rare = {"format_version": 1, "other_columns": {"categories": ["x"], "other": "other"}}
    for read in (lambda: find_schema(path, **budget), lambda: privlearn.read_table(path, rare)):
        with pytest.raises(privlearn.InputError, match="row 2 and one in row 503"):
            read()
    with pytest.raises(privlearn.InputError, match="Add a row of names"):
        find_schema(path, **budget, header_row=0)

    path.write_text("a,b\n" + "x,u\n" * 500 + ",\n")
    assert census.take_census(path)[0].size == 501
    with pytest.raises(privlearn.InputError, match="empty_rows"):
        privlearn.read_table(path, find_schema(path, **budget))


def test_a_person_of_no_weight_does_not_vanish():
    table = {"id": ["p", "q"], "a": [1, 0], "w": [2, 0]}
    with pytest.raises(privlearn.InputError, match="'q' has the count 0"):
        privlearn.read_table(table, person="id", rows_per_person=2, frequency="w")

"""Tables in which a person has many rows."""

import json
from fractions import Fraction

import dask.dataframe
import numpy as np
import pandas
import pytest

import privlearn
from impl.formats import cells

PEOPLE = {"person": "id", "rows_per_person": 4}


def shares(source, **options):
    table = privlearn.read_table(source, **PEOPLE | options)
    counts = table.count(np.arange(table.domain.width)[:, None]).tolist()
    return [Fraction(count, table.size) for count in counts]


@pytest.fixture
def visits():
    """Of 600 people, the 200 who are ill have 30 rows each, and the others 2."""
    ids = np.random.default_rng(0).permutation(np.arange(600).repeat([30] * 200 + [2] * 400))
    return pandas.DataFrame({"id": [f"secret{i}" for i in ids], "ill": ids < 200, "b": ids % 2})


@pytest.mark.parametrize("delta", ["0", "1e-6"])
def test_a_release_is_of_people_and_shows_neither_ids_nor_rows(
    delta, visits, cli, tmp_path, caplog
):
    (table := tmp_path / "t.csv").write_text(visits.to_csv(index=False) + ",,\n")
    budget = "--epsilon", 4, "--delta", delta, "--seed", 0
    people, out = ("--person", "id", "--rows-per-person", 12), tmp_path / "r.json"
    run = cli("release", table, "--way", 2, *budget, *people, "--out", out)
    shown = (run.out + run.err + caplog.text).replace(str(tmp_path), "")
    assert "600 people" in run.err and "600 people" in run.out and "empty, skipped" in shown
    assert not any(word in shown for word in ("secret", "6800", "6802", "6,800", "3,200", "'id'"))
    file, release = json.loads(out.read_text()), privlearn.Release.load(out)
    assert (file["format_version"], file["people"], "rows" in file) == (3, 600, False)
    assert file["privacy"]["adjacency"] == "replace-one-person" and "secret" not in str(file)
    assert abs(release.answer("ill") - 1 / 3) <= release.certificate.alpha < 0.2
    plain = privlearn.release(visits[["ill"]], way=1, epsilon=4, delta=delta)
    spent = [sum(step.allowance.amount for step in r.steps) for r in (release, plain)]
    assert spent[0] == spent[1]

    refused = cli("certify", table, "--release", out, *budget)
    assert refused.status == 2 and "--rows-per-person 12" in refused.err
    cli("certify", table, "--release", out, *budget, *people, "--json", tmp_path / "c.json")
    found = json.loads((tmp_path / "c.json").read_text())
    assert found["privacy"]["rows_per_person"] == 12 and found["format_version"] == 2
    assert Fraction(found["certificate"]["alpha"]) < 0.1


def test_a_large_delta_is_measured_against_people(visits):
    assert privlearn.release(visits, way=1, epsilon=1, delta="1/601", **PEOPLE).rows == 600
    with pytest.raises(privlearn.InputError, match=r"600 people.*far below 1/people"):
        privlearn.release(visits, way=1, epsilon=1, delta="1/600", **PEOPLE)


def test_the_rows_kept_depend_on_neither_order_container_nor_batch(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    frame = pandas.DataFrame({"id": rng.integers(40, size=400), "a": rng.integers(2, size=400)})
    expected = shares(frame)
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(cells, "BATCH_ROWS", 70)
    others = (
        frame[::-1],
        frame.astype({"id": float}),
        frame.astype({"id": str}),
        *tmp_path.iterdir(),
    )
    assert all(shares(source) == expected for source in others)
    assert shares(frame.value_counts().reset_index(), frequency="count") == expected


def test_the_rows_kept_stand_for_the_others():
    """Each person's first 4 rows, or every fifth, would give 1."""
    pattern = [1, 1, 1, 1, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0]
    [share] = shares({"id": np.arange(500).repeat(20), "a": pattern * 500})
    assert share == pytest.approx(0.35, abs=0.02)


def test_weights_are_rows_of_their_person():
    table = {"id": ["a", "a", "b", "b"], "x": [1, 0, 0, 1], "w": [3 * 10**40, 10**40, 1, 0]}
    assert shares(table, frequency="w") == [Fraction(3, 8)]


def test_a_synthetic_table_is_of_people_only_if_it_has_ids(visits):
    def alpha(synthetic):
        given = {"synthetic": synthetic, "way": 1, "epsilon": 100, "seed": 0}
        return privlearn.certify(visits, **given, **PEOPLE).certificate.alpha

    assert alpha(visits) < 0.01 and alpha(visits.drop(columns="id")) > 0.5


@pytest.mark.parametrize(
    ("ids", "options", "cause"),
    [
        (["a", None], {}, "row 2, column 'id': the id is missing"),
        (["a", "NA"], {}, "the id is missing"),
        (["ann", "Ann"], {}, "one person or two"),
        ([7, "007"], {}, "one person or two"),
        (["7", "7.0"], {}, "one person or two"),
        (["1.23457E+15", "1"], {}, "lost digits"),
        (["a", [1]], {}, "has the type list"),
        ([1, 2], {"rows_per_person": None}, "go together"),
        ([1, 2], {"person": None}, "go together"),
        ([1, 2], {"rows_per_person": 0}, "at least 1"),
        ([1, 2], {"rows_per_person": 10**9}, "at most 100,000"),
        ([1, 2], {"person": "idd"}, "Did you mean 'id'"),
        ([1, 2], {"frequency": "id"}, "one column"),
        ([1, 2], {"stream": True}, "Leave out --stream"),
        ([1, 2], {"schema": {"id": [1, 2], "a": 2}}, "stay secret"),
    ],
)
def test_doubtful_people_are_refused(ids, options, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        shares({"id": ids, "a": [0, 1]}, **options)


def test_what_cannot_protect_people_is_refused(visits):
    with pytest.raises(privlearn.InputError, match="compute"):
        shares(dask.dataframe.from_pandas(visits, npartitions=2))
    with pytest.raises(privlearn.InputError, match="read already"):
        privlearn.release(privlearn.read_table(visits[["ill"]]), way=1, epsilon=1, **PEOPLE)
    with pytest.raises(privlearn.InputError, match="leave out --plan"):
        privlearn.release(visits, way=1, epsilon=1, plan="theorem", **PEOPLE)
    with pytest.raises(privlearn.InputError, match="no rows"):
        shares(visits[:0])

"""Whatever one command writes, the others read; and a synthetic table is never misread."""

import csv
import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import privlearn
from impl.intake.tables import read_synthetic
from impl.text import spelling

AWKWARD = [
    *("=1+1", "-x", "@a", "+", "a & b", "a=b", "!a", "#c", '"q"', "it's", "a,b", "a;b", "a|b"),
    *("x;=y", "é", "猫", "a\\b", "\x07", "NA", "none", "0", "1", "2", "007", "1,5", "1.234"),
    *("0-39", "2024-01-02", "yes", "n", "query", "estimate", "x0", "sep=;"),
]
LETTERS = st.characters(codec="utf-8", exclude_characters="\0")  # A file with a NUL is not text.
TEXT = st.sampled_from(AWKWARD) | st.text(LETTERS, min_size=1, max_size=4).map(
    spelling.tidy
).filter(bool)


def texts(least, most):
    return st.lists(TEXT, min_size=least, max_size=most, unique_by=spelling.key)


@st.composite
def columns(draw):
    """A rule, and some raw values that it reads."""
    words, kind = draw(texts(4, 4)), draw(st.integers(0, 4))
    rule, raw = [
        ({}, ["0", "yes"]),
        ({"categories": words[:2]}, words[:2]),
        ({"categories": {words[0]: words[1], words[1]: words[2]}}, words[1:3]),
        ({"bins": [None, -1.5, 0, 40, None]}, ["-7", "3", "40"]),
        ({"bins": [0, 2, 40], "labels": words[:2]}, ["1", "3"]),
    ][kind]
    for key, value in (("missing", ""), ("other", "a stray newt")):
        if draw(st.booleans()):
            rule, raw = rule | {key: draw(st.sampled_from([words[3], key]))}, [*raw, value]
    return rule, raw


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def rows_of(table):
    """The number of rows with each combination of labels."""
    labels = [level for a in table.domain.attributes for level in a.levels or (1,)]
    found = Counter()
    for item, weight in table.database().weights.items():
        row = [0] * len(table.domain.attributes)
        for indicator, group in enumerate(table.domain.groups):
            row[group] = labels[indicator] if item >> indicator & 1 else row[group]
        found[tuple(row)] += weight
    return found


@settings(
    max_examples=12,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
    phases=[Phase.generate],  # Each case runs many commands, so shrinking takes minutes.
)
@given(data=st.data(), names=texts(1, 3))
def test_whatever_one_command_writes_the_others_read(data, names, cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("t")
    rules, raws = zip(*(data.draw(columns()) for _ in names), strict=True)
    schema, out = folder / "schema.json", folder / "release.json"
    declared = {**dict(zip(names, rules, strict=True)), "row id": "ignore"}
    schema.write_text(json.dumps({"format_version": 1, "columns": declared}))
    body = [[*(raw[i % len(raw)] for raw in raws), "a row"] for i in range(12)]
    private = write(folder / "t.csv", [list(declared), *body])
    table = privlearn.read_table(private, schema)
    release = privlearn.release(table, way=1, epsilon=1, seed=0)
    release.save(out)

    def run(*arguments):
        done = cli(*arguments)
        assert done.status == 0, done.err
        return done.out

    def synthetic(source, holds):
        try:
            return rows_of(read_synthetic(source, table))
        except privlearn.InputError as error:
            assert "--synthetic-holds" in str(error)
            return rows_of(read_synthetic(source, table, holds))

    assert synthetic(private, "values") == rows_of(table)
    sample = release.sample(40, seed=0)
    assert synthetic(sample, "labels") == Counter(zip(*sample.values(), strict=True))

    run("query", out, "--sample", 40, "--out", folder / "sample.csv")
    _, *written = csv.reader((folder / "sample.csv").read_text("utf-8").split("\n")[:-1])
    unescaped = Counter(tuple(json.loads(c) if c[0] == '"' else c for c in row) for row in written)
    found = synthetic(folder / "sample.csv", "labels")
    assert {tuple(map(str, row)): count for row, count in found.items()} == unescaped
    certify = ("certify", private, "--schema", schema, "--way", 1, "--epsilon", 1, "--seed", 0)
    run(*certify, "--synthetic", folder / "sample.csv", "--synthetic-holds", "labels")

    run("query", out, "--all", "--out", folder / "all.csv")
    listing = (folder / "all.csv").read_text("utf-8")
    assert run("query", out, "--file", folder / "all.csv") == listing
    assert run(*certify, "--release", folder / "all.csv") == run(*certify, "--release", out)

    draft = run("schema", private, "--header-row", 1, "--delimiter", ",")
    drafted = privlearn.read_table(private, json.loads(draft))
    assert (drafted.size, drafted.domain.draft, table.domain.draft) == (12, True, False)


PETS = {"pet": {"categories": ["cat"], "missing": "unknown", "other": "other"}}


@pytest.mark.parametrize(
    ("private", "synthetic", "schema", "options", "error"),
    [
        ("a,b,n\n1,1,9000\n0,0,1000\n", "a,b,n\n" + "1,1,1\n" * 9 + "0,0,100000\n", None, [], 0.9),
        ("a,b,n\n1,1,9000\n0,0,1000\n", "b,a\n" + "1,1\n" * 9 + "0,0\n", None, [], 0),
        ("pet,n\nnewt,10000\n", "pet\nunknown\n", PETS, [], 1),
        ("pet,n\nNA,10000\n", "pet\nunknown\n", PETS, [], 0),
        ("v,n\n7,10000\n", "v\n0-39\n39\n", {"v": {"bins": [0, 40, None]}}, [], 0),
        ("v,n\nда,10000\n", "v\nда\n", {"v": ["да", "нет"]}, ["--encoding", "cp1251"], 0),
        ("v:n\n1:10000\n", "v:n\n1:3\n0:1\n", None, ["--delimiter", ":"], 0.25),
    ],
)
def test_a_certificate_is_of_the_synthetic_table_as_it_was_meant(
    private, synthetic, schema, options, error, cli, tmp_path
):
    (tmp_path / "t").write_text(private, "cp1251")
    (tmp_path / "s").write_text(synthetic, "cp1251")
    (tmp_path / "schema").write_text(json.dumps(schema))
    options = [*options, *(["--schema", tmp_path / "schema"] if schema else [])]
    tables = (tmp_path / "t", "--synthetic", tmp_path / "s", "--frequency", "n", *options)
    cli("certify", *tables, "--way", 1, "--epsilon", 9, "--seed", 0, "--json", tmp_path / "c")
    alpha = json.loads((tmp_path / "c").read_text())["certificate"]["alpha"]
    assert float(Fraction(alpha)) == pytest.approx(error, abs=0.01)


def test_a_cell_with_two_readings_is_refused_unless_the_table_or_the_user_tells():
    rule = {"bins": [0, 10, 20, None], "labels": ["1", "2", "top"]}
    like = privlearn.read_table({"v": [5]}, {"v": rule})

    def counts(cells, holds=None):
        return read_synthetic({"v": cells}, like, holds).count([[0], [1], [2]]).tolist()

    for cells in ([1, 2], [2, 15, "top"]):
        with pytest.raises(privlearn.InputError, match=r"column 'v'.*'1' or '2'"):
            counts(cells)
    assert (counts([1, 2], "values"), counts([1, 2], "labels")) == ([2, 0, 0], [1, 1, 0])
    assert (counts([2, 15]), counts([2, "top"])) == ([1, 1, 0], [0, 1, 1])


def test_a_synthetic_table_is_matched_by_name_or_is_in_the_private_order():
    like = privlearn.read_table(pandas.DataFrame({"a": [1], "b": [0], "n": [5]}), frequency="n")
    for source in ({"b": [0], "id": ["x"], "a": [1]}, np.array([[1, 0]]), [[1, 0, 1]]):
        assert rows_of(read_synthetic(source, like)) == {(1, 0): 1}
    assert read_synthetic(like, like) is like


@pytest.mark.parametrize("name", ["v", "PAR1", "a;b"])
def test_a_sample_of_one_column_is_not_split(name, tmp_path):
    like = privlearn.read_table(
        {name: ["x"]}, {name: {"categories": ["x", "x;"], "other": "other"}}
    )
    (tmp_path / "s").write_text(f"{name}\nx;\nx;\n")
    assert rows_of(read_synthetic(tmp_path / "s", like)) == {("x;",): 2}

"""Every form of a table must give the clean file's rows, or a message that says why not."""

import gzip
import json

import numpy as np
import pandas
import polars
import pyarrow
import pytest

import privlearn

NAMES = ["smoker", "assuré", "urban area"]
BITS = np.array([[1, 0, 1], [0, 0, 1], [1, 1, 0], [1, 0, 1], [0, 0, 0]])
FRAME = pandas.DataFrame(BITS, columns=NAMES)
VOTES = {
    "format_version": 1,
    "columns": {"party": ["democrat", "republican"]},
    "other_columns": ["y", "n", "?"],
}


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def joined(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def spelt(no, yes, separator=","):
    def change(text):
        head, *body = cells(text)
        words = {"0": no, "n": no, "1": yes, "y": yes}
        return joined([head, *([words.get(c, c) for c in row] for row in body)], separator).encode()

    return change


MESS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "semicolons": lambda text: joined(cells(text), ";").encode(),
    "tabs": lambda text: joined(cells(text), "\t").encode(),
    "excel hint": lambda text: ("sep=;\n" + joined(cells(text), ";")).encode(),
    "crlf": lambda text: joined(cells(text), end="\r\n").encode(),
    "cr": lambda text: joined(cells(text), end="\r").encode(),
    "blank lines": lambda text: joined(cells(text), end="\n\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "title": lambda text: f"Survey of 2024\n\n{text}".encode(),
    "spaces": lambda text: joined(cells(text), " , ", " \n").encode(),
    "quotes": lambda text: joined([f'"{c}"' for c in row] for row in cells(text)).encode(),
    "trailing separator": lambda text: joined(cells(text), end=",\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "floats": spelt("0.0", "1.0"),
    "decimal commas": spelt("0,0", "1,0", ";"),
    "booleans": spelt("FALSE", "True"),
    "words": spelt("No", "YES"),
    "letters": spelt("N", "Y"),
}


def content(table):
    return table.domain, table.database()


@pytest.mark.parametrize("mess", MESS)
@pytest.mark.parametrize("stream", [False, True])
def test_mess_gives_the_clean_rows(mess, stream, tmp_path):
    (tmp_path / "t.csv").write_bytes(MESS[mess](FRAME.to_csv(index=False)))
    table = privlearn.read_table(tmp_path / "t.csv", stream=stream)
    assert table.domain.names == tuple(NAMES)
    assert table.database().weights == {0b101: 2, 0b100: 1, 0b011: 1, 0: 1}


@pytest.mark.parametrize(("name", "schema"), [("plants", None), ("house_votes_84", VOTES)])
def test_mess_gives_the_clean_release_of_a_real_table(name, schema, real_tables, tmp_path):
    text = joined(cells((real_tables / f"{name}.csv").read_text())[:120])
    files = set()
    for change in (str.encode, *MESS.values()):
        (tmp_path / "t.csv").write_bytes(change(text))
        files.add(
            privlearn.release(tmp_path / "t.csv", schema=schema, way=1, epsilon=9, seed=0).dumps()
        )
    assert len(files) == 1


def in_folder(path):
    path.mkdir()
    FRAME[:2].to_parquet(path / "a.parquet", index=False)
    FRAME[2:].astype(bool).to_parquet(path / "b.parquet", index=False)
    (path / "_SUCCESS").touch()


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("t.parquet", FRAME.to_parquet),
        ("it's [a]*.parquet", FRAME.astype(float).to_parquet),
        ("folder", in_folder),
        ("t.xlsx", lambda path: FRAME.to_excel(path, index=False, startrow=2)),
        ("t.xlsx", lambda path: FRAME.astype(bool).to_excel(path, index=False)),
    ],
)
def test_file_formats(name, write, tmp_path):
    write(tmp_path / name)
    assert content(privlearn.read_table(tmp_path / name)) == content(privlearn.read_table(FRAME))


@pytest.mark.parametrize(
    "held",
    [BITS, BITS.astype(bool), BITS.tolist(), polars.DataFrame(FRAME), pyarrow.table(FRAME)],
    ids=["integers", "booleans", "lists", "polars", "arrow"],
)
def test_objects_in_memory(held):
    assert privlearn.read_table(held).database() == privlearn.read_table(FRAME).database()


def test_a_column_of_counts_keeps_its_low_bit(tmp_path):
    (tmp_path / "t.csv").write_text(f"a,n\n1,{2**60 + 1}\n0,{10**20}\n1,0\n")
    table = privlearn.read_table(tmp_path / "t.csv", frequency="n")
    assert (table.size, *table.count([[0]])) == (10**20 + 2**60 + 1, 2**60 + 1)


@pytest.mark.parametrize(
    ("text", "place", "remedy"),
    [
        ("0,1\n1,1\n", "row 1, column 1", "--header-row 0"),
        ("a,b,a\n0,1,1\n", "columns 1 and 3", "Rename"),
        ("a,b\n0,1\n1\n", "row 3, column 'b'", "Complete the row"),
        ("a,b\n0,1\n0,1\n1,0,1\n", "row 4, column 3", "Remove the extra"),
        ("a,b\n0,1\n\n1,maybe\n", "row 4, column 'b'", "schema"),
        ("a,b\n0,1\n1,\n", "row 3, column 'b'", "missing"),
        ('a,b\n0,1\n"1,0\n0,0\n', "row 3", "Close the quote"),
        (",a\n0,1\n1,0\n", "column 1", "Name the column"),
    ],
)
def test_an_ambiguous_file_is_named_with_the_place_and_the_remedy(text, place, remedy, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(privlearn.InputError) as caught:
        privlearn.read_table(tmp_path / "t.csv")
    assert all(part in str(caught.value) for part in ("t.csv", place, remedy)), caught.value


@pytest.mark.parametrize(
    "whole", [gzip.compress(b"a\n" + b"1\n0\n" * 999), FRAME.to_parquet()], ids=["gzip", "parquet"]
)
def test_a_cut_off_file_is_refused(whole, tmp_path):
    (tmp_path / "t").write_bytes(whole[:-12])
    with pytest.raises(privlearn.InputError, match=r"cut off|damaged"):
        privlearn.read_table(tmp_path / "t")


def test_a_skipped_line_is_reported(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("A title\na,b\n0,1\n,\n1,1\n")
    assert privlearn.read_table(tmp_path / "t.csv").size == 2
    assert "row 1: above the header" in caplog.text and "row 4: empty" in caplog.text


def test_a_schema_bins_merges_and_places_missing_values(tmp_path):
    (tmp_path / "t.csv").write_text("id,age,pet\n1,29.99,cat\n2,30,Dog\n3,NA,newt\n4,65,puppy\n")
    columns = {
        "age": {"bins": [0, 30, 40, None], "missing": "unknown"},
        "pet": {"categories": {"cat": "cat", "dog": ["dog", "puppy"]}, "other": "other"},
    }
    table = privlearn.read_table(tmp_path / "t.csv", {"format_version": 1, "columns": columns})
    found = dict(zip(table.domain.names, table.count(np.arange(7)[:, None]), strict=True))
    ages = {f"age={label}": 1 for label in ("0-29", "30-39", "40+", "unknown")}
    assert found == ages | {"pet=cat": 1, "pet=dog": 2, "pet=other": 1}


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        ({"smokr": 2}, "smoker"),
        ({"smoker": {"bins": [3, 1]}}, "rising"),
        ({"smoker": {"categorys": [0, 1]}}, "categories"),
        ({"smoker": ["a", "a"]}, "twice"),
        ({"smoker": 10**9}, "10,000"),
        ({"format_version": 99}, "upgrade"),
    ],
)
def test_a_bad_schema_gets_the_cause(schema, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        privlearn.read_table(FRAME, schema)


def test_a_draft_reads_its_table_and_says_that_it_is_not_private(cli, tmp_path):
    frame = pandas.DataFrame(
        {"age": range(60), "pet": ["cat", "dog", None] * 20, "ok": [0, 1] * 30}
    )
    frame.to_csv(tmp_path / "t.csv", index=False)
    run = cli("schema", tmp_path / "t.csv")
    draft = json.loads(run.out)
    assert "NOT PRIVATE" in run.err and "NOT PRIVATE" in draft["comment"]
    assert privlearn.read_table(tmp_path / "t.csv", draft).domain.width == 5 + 3 + 1


@pytest.mark.parametrize(
    ("name", "schema", "queries", "widest"),
    [("adult", "adult-domain.json", 148_725, 0.03), ("house_votes_84", VOTES, 1226, 1)],
)
def test_real_categorical_tables_are_certified(name, schema, queries, widest, real_tables):
    declared = real_tables / schema if isinstance(schema, str) else schema
    table = privlearn.read_table(real_tables / f"{name}.csv", declared)
    release = privlearn.release(table, way=2, epsilon=1, delta=1e-9, beta=1e-3, seed=0)
    answers = np.array([answer.estimate for answer in release.all_answers()])
    truth = table.count_all(release.workload) / table.size
    assert release.certificate.queries == queries
    assert np.abs(answers - truth).max() <= release.certificate.alpha <= widest
    assert np.abs(answers - truth).mean() < np.abs(np.median(truth) - truth).mean()

"""Text files that could be read wrongly without a sound: the right rows, or a refusal."""

import csv
import json

import numpy as np
import pytest

import privlearn
from impl.drafting.drafts import draft_schema
from impl.formats import delimited
from impl.formats import lines as text

PETS = {"categories": ["cat", "dog"]}
OTHER = {"other": "other"}


@pytest.fixture
def read(tmp_path):
    def table(content, columns=None, others="ignore", **options):
        (tmp_path / "t").write_bytes(content if isinstance(content, bytes) else content.encode())
        schema = {"format_version": 1, "columns": columns or {}, "other_columns": others}
        return privlearn.read_table(tmp_path / "t", schema, **options)

    return table


def margins(table):
    return table.count(np.arange(table.domain.width)[:, None]).tolist()


@pytest.mark.parametrize("rule", [PETS | OTHER, PETS, {"other": "no"}, {"bins": [0, 9]} | OTHER])
@pytest.mark.parametrize("header", [",pet", "pet,", "Survey", "pet", '"a\nb",'])
@pytest.mark.parametrize("first", ["alice,cat", "alice,newt"])
def test_a_record_is_never_published_as_the_header(rule, header, first, read):
    with pytest.raises(privlearn.InputError, match=r"row \d"):
        read(f"{header}\n{first}\nbob,dog\ncarol,cat\n", others=rule)


@pytest.mark.parametrize("content", ["alice,cat\nbob,dog\n", 'a,"b\ncarol,cat\nbob,6ft"\nx,cat\n'])
def test_a_first_row_that_holds_a_record_is_not_the_header(content, read):
    with pytest.raises(privlearn.InputError, match="row 1"):
        read(content, others=PETS | OTHER)


def test_a_title_is_passed_over_where_the_header_is_shown(read):
    content = "Survey\n\nx,y,z\ncat,dog,cat\n"
    for table in (
        read(content, others=PETS),
        read(content, {"x": PETS}, PETS | OTHER),
        read(content, others=PETS | OTHER, header_row=3),
    ):
        assert ([a.name for a in table.domain.attributes], table.size) == (["x", "y", "z"], 1)


def test_a_column_may_be_named_like_the_other_category(read):
    assert read("pet,other\ncat,newt\n", others=PETS | OTHER).size == 1


def test_a_draft_takes_a_saved_index_for_no_title(cli, tmp_path):
    (tmp_path / "t").write_text(",pet\nalice,cat\nbob,dog\ncarol,cat\n")
    assert json.loads(cli("schema", tmp_path / "t").out)["columns"] == {"pet": ["cat", "dog"]}


@pytest.mark.parametrize(
    "cell", ["4,100.5", "4.100,5", "4 100,5", "4\u202f100.5", "4'100.5", "4100,5", "4.1005e3"]
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_number_with_one_reading_is_read(cell, separator, read):
    content = f'v{separator}w\n"{cell}"{separator}\n"1,00,000"{separator}\n1.000.000{separator}\n'
    table = read(content, {"v": {"bins": [0, 4100.5, 4100.6, 1e5, 1e6, None]}})
    assert margins(table) == [0, 1, 0, 1, 1]


@pytest.mark.parametrize("cells", [["4,100"], ["4.100", "4.100,5"], ["1,2,3"], ["10²"], ["4 10"]])
def test_a_number_with_two_readings_or_none_is_refused(cells, read, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1)
    with pytest.raises(privlearn.InputError, match=r"column 'v'.*decimal_mark"):
        read("v\n" + "".join(f'"{c}"\n' for c in cells), {"v": {"bins": [0, None]} | OTHER})


def test_a_missing_mark_is_known_in_any_spelling(read):
    rule = {"bins": [0, None], "decimal_mark": ",", "missing": "?", "missing_values": [9999]}
    assert margins(read("v;w\n9.999;\n9999,0;\n9,999;\n", {"v": rule})) == [1, 2]


@pytest.mark.parametrize(
    ("category", "cell"),
    [
        ("2024-02-13", "13/02/2024"),
        ("2024-02-01", "1 Feb 2024"),
        ("2024-02-01", "Thursday, February 1st, 2024"),
        ("2024-02-01", "2024-02-01T00:00:00.000"),
        ("21:30", "9:30:00 PM"),
        (1000.5, "1.000,50"),
        ({"dog": "puppy"}, "dog"),
    ],
)
def test_another_spelling_of_a_category_is_read(category, cell, read):
    categories = category if isinstance(category, dict) else [category]
    assert margins(read(f'v\n"{cell}"\n', {"v": {"categories": categories} | OTHER})) == [1, 0]


@pytest.mark.parametrize(
    ("category", "cell"),
    [
        *(("2024-02-01", cell) for cell in ("01/02/2024", "2/1/24", "45323", "20240201")),
        *(("007", cell) for cell in ("7", '="007"', "'007")),
        *(("café", cell) for cell in ("cafÃ©", "caf?", "caf\ufffd")),
        ("10-19", "Oct-19"),
        ("don't", "don’t"),
        (1000, "1.000"),
        ("yes", "TRUE"),
    ],
)
def test_a_category_in_disguise_is_not_counted_as_other(category, cell, read):
    content = b"v;w\n" + cell.encode() + b";1\n"
    with pytest.raises(privlearn.InputError, match=r"row 2, column 'v'.*may stand for"):
        read(content, {"v": {"categories": [category]} | OTHER})


def test_another_value_is_counted_as_other(read):
    rule = {"categories": ["01/02/2024", "F", 1, "猫"]} | OTHER
    assert margins(read("v\n02/01/2024\nN\n0\n10\n狗\n", {"v": rule})) == [0, 0, 0, 0, 5]


@pytest.mark.parametrize("line", ["{a},{note}", "{note},{a}", "x;{note};{a}", "{a}, {note}"])
@pytest.mark.parametrize("last", [3, 1001])
@pytest.mark.parametrize("rule", ["yes/no", {"categories": [0, 1]} | OTHER])
def test_stray_quotes_do_not_swallow_records(line, last, rule, read):
    notes = {2: '"hi', last: '6ft 2"'}
    lines = [line.format(a=int(n < 1002), note=notes.get(n, "ok")) for n in range(2, 2002)]
    with pytest.raises(privlearn.InputError, match=rf"row 2 and one in row {last} "):
        read("\n".join([line.format(a="a", note="note"), *lines]), {"a": rule})


@pytest.mark.parametrize("note", ["one\ntwo", "12 High St\nLeeds, UK", "Hi, you\n\nwell, bye\n"])
@pytest.mark.parametrize("line", ['{a},"{note}"\n', '"{note}",{a}\n'])
def test_an_honest_cell_may_have_several_lines(note, line, read):
    content = line.format(a="a", note="my\nnote") + line.format(a="cat", note=note) * 300
    assert margins(read(content, {"a": PETS})) == [300, 0]
    if "," not in note:
        assert margins(read(content, {"a": PETS | OTHER})) == [300, 0, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b\ncat,x\na,b\ndog,y\n", "row 3 repeats the header"),
        ("a,b\nann,cat,\nbob,dog,x\n", "row 3, column 3"),
        ("a,b\n-,(kg)\ncat,3\n", "row 2: '-' and its row look like units"),
        ("a,b\ncat,3\nTotal,3\n\n", "row 3: 'Total' and its row look like a total"),
        ("a,b\ncat,3\nSource: a survey,\n", "row 3: .* footnote"),
        ("cat,\na,b\ndog,x\n", "row 1 may be data"),
    ],
)
def test_a_row_out_of_place_is_refused(content, cause, read):
    with pytest.raises(privlearn.InputError, match=cause):
        read(content, {"a": PETS | OTHER})


@pytest.mark.parametrize("row", [2, 302])
@pytest.mark.parametrize("end", ["\n", "\n\n"], ids=["regular", "irregular"])
def test_the_longest_cell_is_the_same_in_every_row(row, end, read, monkeypatch):
    lines = ["a,note", *["1,x"] * 400]
    lines[row - 1], limit = "1," + "x" * 200_000, csv.field_size_limit()
    monkeypatch.setattr(text, "MAX_LENGTH", 200_002)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 10_000)
    assert read("\n".join(lines) + end, {"a": "yes/no"}).size == 400
    assert csv.field_size_limit() == limit
    lines[row - 1] += "x"
    with pytest.raises(privlearn.InputError, match="200,002 characters"):
        read("\n".join(lines) + end, {"a": "yes/no"})


def test_a_missing_value_of_a_lone_column_is_a_record(read):
    assert margins(read('a\ncat\n""\n', {"a": PETS | {"missing": "?"}})) == [1, 0, 1]
    with pytest.raises(privlearn.InputError, match=r"row 3.*missing"):
        read('a\ncat\n""\n', {"a": PETS})


def test_too_many_columns_are_not_drafted(cli, tmp_path):
    (tmp_path / "t").write_text(",".join(f"c{i}" for i in range(100_000)) + "\n1" + ",1" * 99_999)
    run = cli("schema", tmp_path / "t")
    assert run.status == 2 and "100,000 columns" in run.err


def test_a_draft_cuts_fifths_and_leaves_out_what_it_cannot_read():
    rows = 70_000
    table = {
        "v": np.arange(rows) + 0.5,
        "wait": np.zeros(rows, "m8[s]"),
        "w": ["1.234", "1,5"] * 35_000,
    }
    columns = draft_schema(table)["columns"]
    assert columns["v"]["bins"][1:-1] == pytest.approx([14e3, 28e3, 42e3, 56e3], abs=3000)
    assert (columns["wait"], columns["w"]) == ("ignore", ["1.234", "1,5"])

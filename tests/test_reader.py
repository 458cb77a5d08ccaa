"""A row is read by the options, the schema, the header and itself, or the table is refused."""

import datetime as dt
import subprocess
import sys
import zipfile
from collections import Counter

import numpy as np
import openpyxl
import pandas
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from odf import opendocument, table, text
from test_typed_cells import margins, workbook

import privlearn
from impl.intake.census import take_census

OPEN = {"categories": ["cat", "1"], "missing": "missing", "other": "other"}
BINS = {"bins": [None, 2, 100, None], "missing": "missing", "other": "other"}
SCHEMAS = {
    "none": (None, ["0", "1", "yes"]),
    "named": ({"a": OPEN}, ["cat", "newt", "", "1", '"x;y"', '6ft"', " x"]),
    "numbers": ({"a": BINS}, ["1", "1.234", "250", "", "newt"]),
    "all": ({"format_version": 2, "other_columns": OPEN}, ["cat", "newt", "", '"x,y"', '6ft"']),
    "to be found": ("census", ["cat", "newt", "", "2.500", "é", '6ft"', " x"]),
}
ODD = ["ann", "kuru", "a", "b", "1", "1,5", '"', '"x', "", "", " ", "é", "sep=;", "Total", "\0"]


def reading(path, schema, lines, kind, header_row):
    """The published names and the rows as they were read, or None for a refusal."""
    if kind == "sheet":
        book = xlsxwriter.Workbook(path)
        sheet = book.add_worksheet()
        for number, cells in enumerate(lines):
            sheet.write_row(number, 0, cells)
        book.close()
    else:
        path.write_text("".join(kind.join(cells) + "\n" for cells in lines), "utf-8")
    try:
        if schema == "census":
            census = take_census(path)[0]
            cells = (census.spellings(i) for i in range(len(census.names)))
            return list(census.names), list(cells)
        if schema is not None:
            keys = schema if "format_version" in schema else {"columns": schema}
            schema = {"format_version": 2, "empty_rows": "skip", **keys}
        read = privlearn.read_table(path, schema, header_row=header_row)
    except privlearn.InputError:
        return None
    return read.domain.names, [read.database().weights]


@pytest.mark.parametrize("kinds", [",;\t", ["sheet"]], ids=["text", "sheet"])
@pytest.mark.parametrize("name", SCHEMAS)
def test_replacing_one_row_changes_no_other_and_no_name(name, kinds, tmp_path):
    schema, values = SCHEMAS[name]
    compared = []

    @settings(max_examples=600 if len(kinds) > 1 else 20, suppress_health_check=list(HealthCheck))
    @given(st.data(), st.integers(1, 3), st.sampled_from(kinds))
    def check(data, width, kind):
        record = st.lists(st.sampled_from(values), min_size=width, max_size=width)
        rows = data.draw(st.lists(record, min_size=2, max_size=6))
        title = data.draw(st.sampled_from([[], [], [["Survey"], []], [["Survey", ""], ["", ""]]]))
        is_headless = name in ("none", "all") and data.draw(st.integers(0, 3)) == 3
        head = [] if is_headless else [*title, list("abc"[:width])]
        how = kind, 0 if is_headless else None
        at = data.draw(st.integers(0, len(rows) - 1))
        new = data.draw(record | st.lists(st.sampled_from(ODD + values), min_size=1, max_size=4))
        before = reading(tmp_path / "t", schema, head + rows, *how)
        replaced = [*head, *rows[:at], new, *rows[at + 1 :]]
        after = before and reading(tmp_path / "t", schema, replaced, *how)
        if after and new != rows[at]:
            compared.append(new)
            assert after[0] == before[0]
            for first, second in zip(before[1], after[1], strict=True):
                assert (first - second).total() <= 1 and (second - first).total() <= 1

    check()
    assert len(compared) >= (60 if len(kinds) > 1 else 3)


REGIONS = {"region": ["north", "south"], "sex": ["F", "M"]}
REGIONS = {name: {"categories": values, "other": "other"} for name, values in REGIONS.items()}
LINES = ["north,F,2000", "north,M,700", "south,F,1100", "south,M,3000"]


@pytest.mark.parametrize(
    "lines",
    [
        ["north,F,2000", "south,M,3000", "Total,Total,5000"],
        [*LINES, "合計,,6800"],
        ["north,F,2000", "south,M,3000", "Total,Total,5003"],
        [*LINES[:2], "Mainland,,2700", *LINES[2:], "Islands,all,4100"],
        [*LINES, "Total,,6800", "Total,,6800"],
        ["Alle,Alle,6800", *LINES],
        [*LINES[:2], "north,both,2700", *LINES[2:], "south,both,4100"],
        [*LINES[:2], "north,,2700", *LINES[2:], "south,,4100", "everyone,,6800"],
        [*LINES, "all,F,3100", "all,M,3700", "north,all,2700", "south,all,4100", "all,all,6800"],
    ],
)
def test_a_total_is_refused_by_its_arithmetic(lines, cli, tmp_path):
    (path := tmp_path / "t.csv").write_text("\n".join(["region,sex,n", *lines]))
    for source in (path, pandas.read_csv(path)):
        with pytest.raises(privlearn.InputError, match="look like totals"):
            privlearn.read_table(source, REGIONS, frequency="n")
    for private in ([], ["--epsilon", 1, "--delta", "1e-9"]):
        assert "look like totals" in cli("schema", path, "--frequency", "n", *private).err


@pytest.mark.parametrize(
    ("lines", "size"),
    [
        ([*LINES, "Total,F,6000"], 12_800),
        (["north,F,2000", "south,M,3000", "north,M,5000"], 10_000),
        (["north,F,500", "west,F,500"], 1000),
        (["north,F,2000", "south,M,3000", "south,,5000"], 10_000),
        (["north,F,20", "north,M,30", "south,,50", "south,F,900"], 1000),
    ],
)
def test_a_line_that_is_no_total_is_a_record(lines, size, tmp_path):
    (tmp_path / "t.csv").write_text("\n".join(["region,sex,n", *lines]))
    assert privlearn.read_table(tmp_path / "t.csv", REGIONS, frequency="n").size == size


@pytest.mark.parametrize(("last", "is_total"), [("Итого,61.5", True), ("Итого,61", False)])
def test_a_sum_of_numbers_is_refused_too(last, is_total, tmp_path):
    (path := tmp_path / "t.csv").write_text(f"who,v\nann,10\nbob,20.5\ncy,31\n{last}\n")
    if is_total:
        with pytest.raises(privlearn.InputError, match=r"row 5.*a total"):
            margins(path, BINS)
    else:
        assert sum(margins(path, BINS)) == 4


YEARS = {"bins": [None, "2023-06-23", "2023-06-24", "2025-01-01", "9999-12-31", None]}
ZONED = {"bins": [None, "2025-01-01T00:00Z", None]}
QUARTERS = {"bins": [None, "2023-04-01", "2023-07-01", None]}
DAYS = (
    "23jun2023 23JUN2023:14:30:00.5 23-Jun-2023 2023/06/23 6/23/2023 20230623 23.06.2023 2023-W25-5"
)


@pytest.mark.parametrize(
    ("rule", "cell", "expected"),
    [
        *((YEARS, x, 3) for x in ("2025-01-01T00:00:00+01:00", "1 Jan 2025 00:30 +0900")),
        *((YEARS, x, 2) for x in ("2024-12-31T23:30:00-05:00", "2024-12-31T23:30:00Z")),
        (YEARS, pa.scalar(1735686000, pa.timestamp("s", "Europe/Berlin")), 3),
        (YEARS, "9999-12-31T23:59:59-05:00", 4),
        (ZONED, "2025-01-01T00:00:00+01:00", 0),
        *((YEARS, f"2025-01-01 00:00:00{x}", 3) for x in (" CET", "+01:00[Europe/Paris]")),
        (ZONED, "2025-01-03", 1),
        (ZONED, "2025-01-01 03:00", "time zone"),
        *((YEARS, x, 1) for x in (*DAYS.split(), "23jun2023 14:30:00", "June 23, 2023", 20230623)),
        *(
            (QUARTERS, x, 1)
            for x in ("2023w20", "2023m6", "2023q2", "JUN2023", "2 Q 2023", "2023-06")
        ),
        *((QUARTERS, x, "different bins") for x in ("2023h1", "23JUN23")),
        *(
            (QUARTERS, x, "not a date")
            for x in ("2023q5", "2023m13", "31jun2023", "until 2023-06-23", "20231301")
        ),
    ],
)
def test_a_date_is_its_own_or_is_refused(rule, cell, expected):
    column = pa.array([cell]) if isinstance(cell, pa.Scalar) else [cell]
    if isinstance(expected, int):
        assert margins({"v": column}, rule).index(1) == expected
    else:
        with pytest.raises(privlearn.InputError, match=expected):
            margins({"v": column}, rule)


def test_far_dates_are_read_from_int96(tmp_path):
    days = pa.table(
        {"v": [dt.datetime(9999, 12, 31), dt.datetime(1, 1, 1), dt.datetime(2024, 1, 1)]}
    )
    pa.parquet.write_table(days, tmp_path / "t", use_deprecated_int96_timestamps=True)
    assert margins(tmp_path / "t", YEARS) == [1, 0, 1, 0, 1]


@pytest.mark.parametrize("how", ["plain", "manual", "array", "with a value"])
def test_the_placeholder_of_a_formula_is_refused(how, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["age", "v"])
        sheet.write_column(1, 0, [70, 80])
        book.set_calc_mode("manual" if how == "manual" else "auto")
        if how == "array":
            sheet.write_array_formula("B2:B3", "{=IF(A2:A3>=65,1,0)}")
        for row in () if how == "array" else (2, 3):
            sheet.write_formula(f"B{row}", f"=IF(A{row}>=65,1,0)", None, int(how == "with a value"))
    assert sum(privlearn.read_table(path, {"age": BINS}).count([[1]])) == 2
    if how == "with a value":
        assert margins(path, "yes/no") == [2]
    else:
        with pytest.raises(privlearn.InputError, match=r"row 2, column 'v'.*formula"):
            margins(path, "yes/no")


def ods(path, *cells):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="s")
    for value, keys in [("v", {}), *cells]:
        sheet.addElement(row := table.TableRow())
        row.addElement(
            cell := table.TableCell(**keys, **({"valuetype": "string"} if value else {}))
        )
        cell.addElement(text.P(text=value))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))
    return path


def test_an_ods_file_is_read_and_its_hollow_cells_are_refused(tmp_path):
    pandas.DataFrame({"v": ["cat", "newt", 1]}).to_excel(path := tmp_path / "t.ods", index=False)
    assert margins(path, OPEN) == [1, 1, 0, 1]
    for cells, cause in (
        ([("cat", {"numberrowsspanned": 2}), ("", {})], "row 3.*merged"),
        ([("cat", {}), ("", {"formula": "of:=A2"})], "row 3.*formula"),
    ):
        with pytest.raises(privlearn.InputError, match=cause):
            margins(ods(path, *cells), OPEN)


@pytest.mark.parametrize("last", [None, "cat"])
def test_the_schema_decides_the_columns_of_a_sheet_without_a_header(last, tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["cat", "cat"], ["cat", "newt", last]])
    for names in (["a", "b", "c"], ["x0", "x2"]):
        read = privlearn.read_table(path, dict.fromkeys(names, OPEN), header_row=0)
        assert [a.name for a in read.domain.attributes] == names and read.size == 2
    with pytest.raises(privlearn.InputError, match='List them all under "columns"'):
        privlearn.read_table(path, {"format_version": 2, "other_columns": OPEN}, header_row=0)


@pytest.mark.parametrize(
    "ids",
    [
        np.array([2**53, 2**53 + 1], float),
        np.array([2**24, 2**24 + 1], np.float32),
        pandas.Series([2**60 + 1, 2**60 + 2]).astype(float),
        ["9007199254740992.0", "9007199254740992.0"],
        ["1e+18", "1e+18"],
    ],
)
def test_ids_that_a_float_has_rounded_are_refused(ids, tmp_path):
    people = {"person": "id", "rows_per_person": 1}
    sheet = workbook(tmp_path / "t.xlsx", [["id", "a"], [1234567890123456, 1]])
    for source in ({"id": ids, "a": [0, 1]}, sheet):
        with pytest.raises(privlearn.InputError, match="lost digits"):
            privlearn.read_table(source, **people)
    for exact in (np.array([2**60, 2**60 + 1]), np.array([2**53 - 2, 2**53 - 1], float)):
        assert privlearn.read_table({"id": exact, "a": [0, 1]}, **people).size == 2


@pytest.mark.parametrize(
    "log",
    [
        *(".hoodie/hoodie.properties", "_delta_log/0.json", "_spark_metadata/0", "_committed_12"),
        *("_temporary/0/part", "k=1/.hoodie_partition_metadata", "metadata/v1.metadata.json"),
    ],
)
def test_a_folder_with_the_log_of_a_table_format_is_refused(log, tmp_path):
    (part := tmp_path / "k=1").mkdir()
    pandas.DataFrame({"v": [1]}).to_parquet(part / "a.parquet")
    for harmless in ("_SUCCESS", ".a.parquet.crc", ".DS_Store", "_common_metadata"):
        (tmp_path / harmless).touch()
    assert margins(tmp_path, "yes/no") == [1]
    (tmp_path / log).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / log).touch()
    for folder in [tmp_path] if log.startswith(("_com", "_temp")) else [tmp_path, part]:
        with pytest.raises(privlearn.InputError, match="stale or deleted rows"):
            margins(folder, "yes/no")


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
import privlearn
try:
    print(privlearn.read_table(sys.argv[1]).size)
except privlearn.InputError as error:
    print(error)
own = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(max(int(own), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) >> 10)
"""


def stray(cell):
    def write(path):
        book = openpyxl.Workbook()
        book.active["A1"], book.active["A2"], book.active[cell] = "a", 1, " "
        book.save(path)

    return write


def huge_cell(path):
    with zipfile.ZipFile(workbook(path.with_suffix(".xlsx"), [["a"], ["HUGE"]])) as small:
        parts = {name: small.read(name) for name in small.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, content in parts.items():
            start, found, end = content.partition(b"HUGE")
            with book.open(name, "w") as part:
                part.writelines([start, *[b"x" * 10**6] * (1500 if found else 0), end])


@pytest.mark.parametrize(
    ("write", "said", "megabytes"),
    [
        (stray("C1048576"), "1", 500),
        (stray("Z1048576"), "stray cell", 500),
        (stray("XFD1048576"), "stray cell", 500),
        (huge_cell, "a huge one", 1700),
        (lambda path: path.write_text("a,b\n1,0\n" + "\n" * 5_000_000 + "0,1\n"), "2", 500),
        (lambda path: path.write_text("a,b\n1,0\n" + ",\n" * 5_000_000), "1", 500),
    ],
    ids=["near", "far", "farthest", "huge cell", "blank lines", "bare separators"],
)
def test_memory_follows_the_records_or_the_file_is_refused(write, said, megabytes, tmp_path):
    write(tmp_path / "t")
    done = subprocess.run([sys.executable, "-c", CAPPED, tmp_path / "t"], capture_output=True)
    message, used = done.stdout.decode().splitlines()
    assert (message == said if said.isdigit() else said in message) and int(used) < megabytes


def test_a_blank_line_among_rows_of_several_lines_keeps_their_numbers(tmp_path):
    (path := tmp_path / "t.csv").write_text('v,note\ncat,"a\n\nb"\n\n,\ncat,c\nnewt,d\n')
    with pytest.raises(privlearn.InputError, match="row 8, column 'v'"):
        privlearn.read_table(path, {"v": ["cat"]})
    assert Counter(margins(path, OPEN)) == Counter([2, 0, 1, 1])

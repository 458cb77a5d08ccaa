"""The same values give the same counts in every container, or a refusal that names the column."""

import datetime as dt
from bisect import bisect_right
from decimal import Decimal

import numpy as np
import openpyxl
import pandas
import polars
import pyarrow as pa
import pyarrow.compute
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import privlearn


def margins(source, rule):
    schema = {"format_version": 1, "columns": {"v": rule}, "empty_rows": "count"}
    table = privlearn.read_table(source, schema)
    return table.count(np.arange(table.domain.width)[:, None]).tolist()


def workbook(path, rows, **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(path)
    return path


def containers(values, kinds, folder):
    """`values`, in which None is missing, as a column of every library and in every encoding."""
    yield "list", {"v": values}
    yield "objects", pandas.DataFrame({"v": [pandas.NA if v is None else v for v in values]})
    yield "categorical", pandas.DataFrame({"v": pandas.Categorical(values)})
    yield "polars objects", polars.DataFrame({"v": polars.Series(values, dtype=polars.Object)})
    yield "xlsx", workbook(folder / "t.xlsx", [["v", "id"], *([v, 1] for v in values)])
    for kind in kinds:
        array = pa.array(values).cast(kind, safe=False)
        table = pa.table({"v": array})
        padded = pa.concat_arrays([array, array])[len(array) :]
        yield kind, table
        yield f"sliced {kind}", pa.table({"v": pa.chunked_array([padded[:1], padded[1:]])})
        # Arrow 23 and earlier crash in exporting string views that came from a cast.
        exported = pa.array(values, kind) if kind == pa.string_view() else array
        yield f"polars {kind}", polars.from_arrow(pa.table({"v": exported}))
        yield f"pandas on Arrow {kind}", table.to_pandas(types_mapper=pandas.ArrowDtype)
        if kind in (pa.string_view(), pa.float16()):
            continue  # Arrow cannot encode these.
        coded = pa.chunked_array([array[:1].dictionary_encode(), array[1:].dictionary_encode()])
        yield f"dictionary of {kind}", pa.table({"v": coded})
        yield f"runs of {kind}", pa.table({"v": pa.compute.run_end_encode(array)})
        yield f"pandas {kind}", table.to_pandas()
        yield f"series {kind}", {"v": table.to_pandas()["v"]}
        yield f"numpy {kind}", {"v": array.to_numpy(zero_copy_only=False)}
        pa.parquet.write_table(table, folder / "t.parquet")
        yield f"parquet {kind}", folder / "t.parquet"


FLOATS = [pa.float64(), pa.float32()]
KINDS = [
    (st.integers(-3, 200), [pa.int64(), pa.int16(), pa.float16(), pa.decimal128(30, 3), *FLOATS]),
    (st.integers(-2000, 9999).map(lambda n: n / 1000), FLOATS),
    (st.integers(0, 9).map(lambda n: n / 10), [pa.float16()]),
    (st.integers(0, 9999).map(lambda n: Decimal(n).scaleb(-3)), [pa.decimal128(9, 4)]),
    (st.booleans(), [pa.bool_()]),
    (st.dates(dt.date(1990, 1, 1), dt.date(2030, 1, 1)), [pa.date32(), pa.timestamp("ns")]),
    (st.integers(0, 99).map(lambda n: dt.datetime(2024, 2, 1, n // 5, n % 5)), [pa.timestamp("s")]),
    (st.integers(0, 23).map(dt.time), [pa.time32("s"), pa.time64("ns")]),
    (st.sampled_from(["é", "1,234", "007", "猫"]), [pa.string(), pa.string_view(), pa.binary()]),
]


def declared(value):
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if hasattr(value, "isoformat") else value


@pytest.mark.parametrize(("elements", "kinds"), KINDS, ids=[str(k[0]) for _, k in KINDS])
@settings(max_examples=8)
@given(data=st.data())
def test_every_container_gives_the_same_counts(elements, kinds, data, tmp_path_factory):
    present = data.draw(st.lists(elements, min_size=2, max_size=6))
    values = data.draw(st.permutations(present + [None] * data.draw(st.integers(0, 2))))
    chosen = sorted(set(present[::2]))
    counts = [present.count(value) for value in chosen]
    rule = {"categories": list(map(declared, chosen)), "missing": "none", "other": "rest"}
    cases = [(rule, [*counts, values.count(None), len(present) - sum(counts)])]
    if type(present[0]) in (int, float, Decimal):
        places = [bisect_right(chosen, value) for value in present]
        mark = data.draw(st.sampled_from(".,"))
        rule = {"bins": [None, *map(declared, chosen), None], "decimal_mark": mark, "missing": "?"}
        cases += [(rule, [*map(places.count, range(len(chosen) + 1)), values.count(None)])]
    for name, source in containers(values, kinds, tmp_path_factory.mktemp("t")):
        for rule, expected in cases:
            assert margins(source, rule) == expected, name


DAYS = [dt.timedelta(days=3), dt.timedelta(days=40)]
OTHER = {"categories": ["a"], "other": "other"}


@pytest.mark.parametrize("rule", [{"bins": [0, 30, None], "other": "other"}, OTHER])
def test_a_duration_needs_a_unit(rule, tmp_path):
    for name, source in containers(DAYS, [pa.duration("s"), pa.duration("ns")], tmp_path):
        with pytest.raises(privlearn.InputError, match=r"column 'v'.*unit"):
            pytest.fail(f"{name}: {margins(source, rule)}")


@pytest.mark.parametrize(
    ("column", "rule", "expected"),
    [
        (np.array([0.1], ">f4"), {"categories": [0.1], "other": "o"}, [1, 0]),
        (np.array([2.0**60]), {"categories": [2**60], "other": "o"}, [1, 0]),
        (np.ma.array([1, 2], mask=[0, 1]), {"categories": [1, 2], "missing": "m"}, [1, 0, 1]),
        (np.ma.array(["a", "a"], mask=[0, 1]), OTHER | {"missing": "m"}, [1, 1, 0]),
        ([pandas.NaT, Decimal("NaN"), np.datetime64("NaT")], OTHER | {"missing": "m"}, [0, 3, 0]),
        ([1.234, "1.234"], {"bins": [0, 2, None], "decimal_mark": ","}, [1, 1]),
        (pandas.Series([0.1, 0], dtype="Sparse[float32]"), [0.1, 0], [1, 1]),
        (pandas.Series(pandas.period_range("2024-01", periods=1, freq="M")), ["2024-01"], [1]),
        (pandas.cut(pandas.Series([1]), [0, 5]), ["(0, 5]"], [1]),
        (polars.Series(["a", "b", None], dtype=polars.Categorical), OTHER, [1, 2]),
        (polars.Series([2**70], dtype=polars.Int128), [2**70], [1]),
        (pa.array([1, 0, 5], pa.int8()).cast(pa.bool8()), "yes/no", [2]),
        (pa.nulls(2), OTHER | {"missing": "m"}, [0, 2, 0]),
        (pa.array([0], pa.timestamp("s", "+01:00")), ["1970-01-01T00:00Z"], [1]),
    ],
)
def test_a_rarer_type_is_read(column, rule, expected):
    assert margins({"v": column}, rule) == expected


@pytest.mark.parametrize(
    ("column", "rule"),
    [
        ([True], {"categories": [0, 1, 2]}),
        ([True], {"bins": [0, 1, 2]}),
        ([7], {"categories": ["007"]}),
        ([1234], {"categories": ["1,234"]}),
        ([0.1 + 0.2], {"categories": [0.3]}),
        ([dt.date(2024, 2, 1)], {"categories": ["01/02/2024"]}),
        ([dt.date(2024, 2, 1)], {"bins": [0, None]}),
        (pa.array([0], pa.timestamp("s", "UTC")), {"categories": ["1970-01-01"]}),
        (pa.array([2**60], pa.timestamp("s")), OTHER),
        (pa.array([["a"]]), OTHER),
        (["é".encode("latin-1")], {"categories": ["é"]}),
        ([1j], OTHER),
    ],
)
def test_a_doubtful_value_is_not_counted_as_other(column, rule):
    with pytest.raises(privlearn.InputError, match="column 'v'"):
        margins({"v": column}, rule | {"other": "other"})


def test_a_stored_type_does_not_pass_for_its_storage(tmp_path):
    unknown = pa.field("v", pa.int64(), metadata={"ARROW:extension:name": "some.period"})
    pa.parquet.write_table(pa.table([[1]], pa.schema([unknown])), tmp_path / "t")
    with pytest.raises(privlearn.InputError, match=r"column 'v'.*some\.period"):
        margins(tmp_path / "t", 3)


def test_a_partition_folder_keeps_its_number(tmp_path):
    pandas.DataFrame({"v": [1.234], "w": [1]}).to_parquet(tmp_path, partition_cols=["v"])
    assert margins(tmp_path, {"bins": [0, 2, None], "decimal_mark": ","}) == [1, 0]


def test_a_row_of_errors_is_a_record(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["v"], ["a"], ["#N/A"], ["#DIV/0!"]])
    table = privlearn.read_table(path, {"v": OTHER | {"missing": "m"}})
    assert table.count([[0], [1], [2]]).tolist() == [1, 1, 1]


def test_a_workbook_cell_without_a_value_is_refused(tmp_path):
    path = workbook(tmp_path / "t.xlsx", [["v"], ["a"], ['="a"']])
    with pytest.raises(privlearn.InputError, match=r"row 3, column 'v'.*formula"):
        margins(path, OTHER)
    book = openpyxl.load_workbook(path)
    book.active.merge_cells("A2:A3")
    book.active["B3"], book.active["B1"] = 1, "id"
    book.save(path)
    with pytest.raises(privlearn.InputError, match=r"row 3, column 'v'.*merged"):
        margins(path, OTHER)


@pytest.mark.parametrize("days", [-1e18, 1e18])
def test_a_workbook_that_breaks_its_parser_is_bad_input(days, cli, tmp_path):
    run = cli("schema", workbook(tmp_path / "t.xlsx", [["v"], [days]], A2="[h]:mm:ss"))
    assert run.status == 2 and "out of range" in run.err

"""What `privlearn schema --epsilon` publishes of files as people have them."""

import json
from collections import Counter

import numpy as np
import pandas
import pytest

import privlearn
from impl.drafting.drafts import draft_schema
from privlearn import schema as find_schema

ROWS = 5000
BUDGET = {"epsilon": 2, "delta": 1e-9}


@pytest.fixture
def found(cli, tmp_path):
    def run(content, *options):
        (tmp_path / "t.csv").write_bytes(content if type(content) is bytes else content.encode())
        budget = "--epsilon", 2, "--delta", "1e-9", "--seed", 0
        return cli("schema", tmp_path / "t.csv", *budget, *options)

    return run


def columns(table, seed=0):
    return find_schema(table, **BUDGET, seed=seed)["columns"]


def shares(table, schema):
    held = privlearn.read_table(table, schema)
    counts = held.count(np.arange(held.domain.width)[:, None]) / held.size
    return dict(zip(held.domain.names, counts.tolist(), strict=True))


@pytest.mark.parametrize("encoding", ["cp1251", "koi8_r", "utf-16", "utf-16-le", "utf-32"])
def test_text_that_is_not_utf8_needs_its_encoding(encoding, found):
    content = ("city,n\n" + "Москва,a\n" * 900).encode(encoding)
    run = found(content)
    assert (run.status, run.out) == (2, "") and "--encoding" in run.err
    rules = json.loads(found(content, "--encoding", encoding).out)["columns"]
    assert rules["city"]["categories"] == ["Москва"]


@pytest.mark.parametrize("first", ["Alice Example,flu", "Alice Example,COLD", "Alice Example,gout"])
@pytest.mark.parametrize("above", ["", "Clinic visits\n\n", ",\n"])
def test_a_name_that_is_also_a_value_is_refused(first, above, found):
    body = "".join(f"p{i},{['flu', 'cold'][i % 2]}\n" for i in range(900)) + "zed,gout\n"
    run = found(f"{above}{first}\n{body}")
    assert (run.status, run.out) == (2, "") and "--header-row" in run.err
    assert "Alice" not in run.err


def test_a_header_that_was_confirmed_may_be_named_for_a_value(found):
    run = found("smoker,n\n" + "smoker,a\nnon-smoker,a\n" * 500, "--header-row", 1)
    assert json.loads(run.out)["columns"]["smoker"]["categories"] == ["non-smoker", "smoker"]


@pytest.mark.parametrize(
    ("above", "is_read"),
    [
        ("Clinic visits,,\n,,\n", True),
        ("Clinic visits\nAll wards\n\n", True),
        ("sep=,\n", True),
        ("Clinic visits,,\n", False),
        ("Clinic visits\n", False),
        (",Clinic visits,\n", False),
        ("Clinic visits,Leeds,\n", False),
        ("Clinic visits, Leeds\n\n", False),
        ("Patient,,Visit\n", False),
    ],
)
def test_a_title_gives_the_real_header_or_a_refusal(above, is_read, found):
    run = found(f"{above}sex,ill,ward\n" + "F,flu,a\n" * 900)
    if is_read:
        assert list(json.loads(run.out)["columns"]) == ["sex", "ill", "ward"]
    else:
        assert (run.status, run.out) == (2, "") and "--header-row" in run.err


@pytest.mark.parametrize("names", [("id", "name"), ("ref", "who"), ("a", "b")])
@pytest.mark.parametrize("repeats", [400, 3500])
@pytest.mark.parametrize("seed", range(3))
def test_one_person_among_rare_values_is_not_listed(names, repeats, seed):
    numbers = np.random.default_rng(1).integers(10**6, 10**7, ROWS).tolist()
    table = {
        names[0]: numbers + [4711093] * repeats,
        names[1]: [f"Patient {n:x}" for n in numbers] + ["Alice Example"] * repeats,
        "ill": ["flu"] * ROWS + ["renal"] * repeats,
    }
    rules = columns(table, seed)
    assert rules[names[1]] == "ignore" and "4711" not in json.dumps(rules)
    assert rules["ill"]["categories"] == ["flu", "renal"]


@pytest.mark.parametrize("fillers", [["unknown"], ["anon", "withheld"]])
def test_a_filler_does_not_make_rare_values_common(fillers):
    names = [f"Patient {n}" for n in range(1500)] + ["Alice Example"] * 400 + fillers * 3200
    ids = [*range(10**6, 10**6 + 1500 * 997, 997), *[4711093] * 400, *[0] * 3200 * len(fillers)]
    rules = columns({"a": names, "b": ids})
    assert rules["a"]["categories"] == fillers and "4711" not in json.dumps(rules)


def test_a_placeholder_among_dates_is_missing():
    days = (np.datetime64("2020-01-01") + np.arange(ROWS) % 1000).astype(str).tolist()
    table = {"v": days + ["9999-12-31"] * ROWS}
    assert shares(table, find_schema(table, **BUDGET, seed=0))["v=missing"] == 0.5


def test_a_bin_says_which_values_it_leaves_out():
    schema = {"v": {"bins": [0, 10, 50, None], "categories": [15]}}
    table = {"v": [5, 15, 15, 20, 70] * 200}
    release = privlearn.release(table, schema=schema, way=1, epsilon=100, seed=0)
    answers = [release.answer(f"v={x}") for x in ("10-49", "10 to <50", "10-49 except 15", 15)]
    assert answers == pytest.approx([0.6, 0.6, 0.2, 0.4], abs=0.01)


@pytest.mark.parametrize(
    "values",
    [
        ["250.1", "250.10", "V45.1"],
        ["250.1", "250.10", "401.9"],
        ["EU", "NA", "SA"],
        ["Few", "Many", "None"],
        ["MW", "kW", "mW"],
        ["01", "1", "2"],
    ],
)
def test_different_common_spellings_stay_apart(values):
    table = {"v": [*values[:1] * 1000, *values[1:2] * 2000, *values[2:] * 1000]}
    schema = find_schema(table, **BUDGET, seed=0)
    assert [shares(table, schema)[f"v={value}"] for value in values] == [0.25, 0.5, 0.25]
    if values[0] != "MW":
        assert sorted(draft_schema(table)["columns"]["v"]) == values


def test_a_rare_code_is_not_taken_for_a_common_one():
    with pytest.raises(privlearn.InputError, match=r"'250\.10'.*may stand for '250\.1'"):
        privlearn.read_table(
            {"v": ["250.10"]}, {"v": {"categories": ["250.1", "V45"], "other": "o"}}
        )


@pytest.mark.parametrize(("separator", "mark"), [";.", ";,", "\t,"])
@pytest.mark.parametrize("private", [True, False])
def test_the_decimal_mark_is_asked_for(separator, mark, private, found, cli, tmp_path):
    content = "sex;kg\n" + "".join(f"F;2{mark}{500 + i % 400}\n" for i in range(ROWS))
    found(content := content.replace(";", separator))

    def run(*options):
        return found(content, *options) if private else cli("schema", tmp_path / "t.csv", *options)

    assert (run().status, run().out) == (2, "") and "--decimal-mark" in run().err
    for given, least in ((mark, 2.5), (",."[mark == ","], 2500)):
        edges = json.loads(run("--decimal-mark", given).out)["columns"]["kg"]["bins"][1:-1]
        assert len(edges) >= 3 and all(least < edge < 1.2 * least for edge in edges)


@pytest.mark.parametrize(("code", "share"), [(-1, 0.2), (0, 0.7), (999, 0.08), (-8888, 0.3)])
@pytest.mark.parametrize("digits", [0, 3])
def test_a_common_code_among_numbers_can_be_asked(code, share, digits):
    rng = np.random.default_rng(0)
    scores = np.where(rng.random(9000) < share, code, rng.uniform(1, 400, 9000).round(digits))
    schema = find_schema({"score": scores}, **BUDGET, seed=0)
    assert schema["format_version"] == 3 and len(schema["columns"]["score"]["bins"]) > 8
    exact = {"way": 1, "epsilon": 100, "seed": 0, "allow_draft": True}
    release = privlearn.release({"score": scores}, schema=schema, **exact)
    edge = schema["columns"]["score"]["bins"][2]
    assert release.answer(f"score={code}") == pytest.approx(np.mean(scores == code), abs=0.002)
    assert release.answer(f"score<{edge}") == pytest.approx(np.mean(scores < edge), abs=0.002)


@pytest.mark.parametrize(
    ("low", "width"),
    [(52.3, 0.1), (-0.1278, 1e-4), (1e-12, 1e-12), (1e21, 1e21), (1.7e9, 86400), (1e6, 300)],
)
def test_bins_are_found_at_any_scale(low, width):
    table = {"v": low + width * np.random.default_rng(0).random(ROWS)}
    for schema in (find_schema(table, **BUDGET, seed=0), draft_schema(table)):
        own = [share for name, share in shares(table, schema).items() if "other" not in name]
        assert len(own) >= 3 and max(own) < 0.7 and min(own) > 0.01, schema


@pytest.mark.parametrize(("start", "unit"), [("2024-03-01", "s"), ("1700-01-01", "D")])
def test_so_are_bins_of_dates(start, unit):
    steps = np.random.default_rng(0).integers(20_000, size=ROWS)
    table = {"v": (np.datetime64(start, unit) + steps).astype(str)}
    own = [x for name, x in shares(table, find_schema(table, **BUDGET, seed=0)).items() if x]
    assert len(own) >= 4 and max(own) < 0.5


def test_more_rows_get_more_bins():
    tables = (
        {"v": np.random.default_rng(0).random(rows).round(3)} for rows in (1000, 4000, 40_000)
    )
    few, some, many = (len(columns(table)["v"]["bins"]) - 1 for table in tables)
    assert 2 <= few < some < many == 32


def test_a_table_too_small_for_the_threshold_is_refused_beforehand(found):
    run = found("a,b\n" + "x,y\n" * 30)
    assert (run.status, run.out) == (2, "") and "has 30. Nothing was spent" in run.err


def test_a_saved_index_is_left_out(found):
    frame = pandas.DataFrame({"pet": ["cat", "dog"] * 500})
    assert Counter(json.loads(found(frame.to_csv()).out)["columns"].keys()) == {"pet": 1}

"""The audit from a schema. Seeded, and at a false-alarm rate of one in a million."""

import contextlib
import dataclasses
import io
import json
import math
import runpy
import subprocess
import sys
import venv
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import privlearn
from impl.tables.schema import load_schema
from proofs_as_tests.audit import assert_no_violation
from proofs_as_tests.audit.neighbours.columns import columns_of, possible_under
from proofs_as_tests.audit.neighbours.tables import make_pairs
from proofs_as_tests.audit.outputs import descriptions, parts, probes
from proofs_as_tests.audit.outputs.quantities import Reading

ROOT = Path(__file__).resolve().parents[1]
TARGETS = runpy.run_path(str(ROOT / "benchmarks" / "audit_targets.py"))
SMALL = {"pet": ["cat", "dog", "newt"], "age": {"bins": [0, 18, 100]}}
SURE = {"seed": 0, "confidence": "0.999999"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("schema.json").write_text(json.dumps(SMALL))


def pairs_of(schema, adjacency="replace", rows=None, epsilon=1):
    schema = load_schema(schema)
    rng = np.random.default_rng(0)
    return make_pairs(columns_of(schema), possible_under(schema), adjacency, rows, epsilon, rng)


def says(script, target):
    """What the script prints, when it is run on this target."""
    scope = {"__name__": "script"}
    exec(script, scope)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        scope["show_the_fault"](target)
    return printed.getvalue()


SLOW = ("a_real_row_among_the_drawn", "rows_from_seen_categories", "sensitivity_for_add_remove")


@pytest.mark.parametrize("name", [f.__name__ for f in TARGETS["BROKEN"] if f.__name__ not in SLOW])
def test_a_broken_target_is_refuted(name):
    target = TARGETS[name]
    result = privlearn.audit(target, **TARGETS["claim"](target), samples=12_000, **SURE)
    assert result.violated
    assert result.epsilon_lower_bound > 1
    assert result.counts[0] / result.runs[0] > math.e * result.counts[1] / result.runs[1]
    if name == "full_epsilon_on_each_column":
        assert result.epsilon_lower_bound < 4


@pytest.mark.parametrize("name", ["one_histogram", "thresholded_categories"])
def test_a_correct_target_passes_with_a_power(name):
    target = TARGETS[name]
    result = assert_no_violation(
        target, **TARGETS["claim"](target), samples=1800, low_bits=name == "one_histogram"
    )
    assert result.power in (2, 3, 5, 10, 100)
    assert f"{result.power:g} times the epsilon" in str(result)
    assert not result.script


def adults(table, epsilon, rng):
    return int((table["age"].to_numpy() >= 18).sum()) + rng.laplace(0, 1 / epsilon)


def test_the_script_shows_the_fault_and_not_a_mended_target():
    def leaky(table, epsilon):
        return pd.DataFrame({"pet": np.random.default_rng().permutation(table["pet"].unique())})

    result = privlearn.audit(leaky, schema=SMALL, epsilon=1, samples=1000, **SURE)
    assert result.description == f"the output has a row with pet = {result.changed[0][0][0]}"
    assert "Violated." in says(result.script, leaky)
    assert "Not shown" in says(
        result.script.replace("sum(runs) <", "30 * sum(runs) <"),
        lambda table, epsilon: {"pet": ["cat", "newt"]},
    )
    with pytest.raises(AssertionError, match=r"(?s)Violated.*show_the_fault"):
        assert_no_violation(leaky, schema=SMALL, epsilon=1, samples=1000)


def test_the_adjacency_decides_whether_the_row_count_is_public():
    claim = {"schema": SMALL, "epsilon": 1, "samples": 600, **SURE}

    def size(table, epsilon):
        return len(table)

    assert privlearn.audit(size, **claim).verdict == "inconclusive"  # It never varies.
    result = privlearn.audit(size, adjacency="add-remove", **claim)
    assert result.violated
    assert "add-remove" in result.headline
    assert abs(len(result.pair[0]) - len(result.pair[1])) == 1


def test_an_event_that_points_one_way_is_tested_alone():
    calls = iter(range(10**6))

    def leaky(table, epsilon, rng):
        # The first runs after the trace flatter the opposite event.
        is_sampled = type(coin := rng.random()) is float
        return "newt" in set(table["pet"]) and ((is_sampled and next(calls) < 12) or coin < 0.5)

    result = privlearn.audit(leaky, schema=SMALL, epsilon=1, samples=1000, **SURE)
    assert result.violated
    assert result.total_samples - result.trace[0].calls < 400


def test_a_small_epsilon_is_tested_on_a_group():
    def overspent(table, epsilon, rng):
        return adults(table, 4 * epsilon, rng)

    result = privlearn.audit(overspent, schema=SMALL, epsilon=0.02, samples=8000, **SURE)
    assert (result.verdict, result.distance) == ("violated", 50)
    assert 0.02 < result.epsilon_lower_bound < 0.08
    assert "Violated." in says(result.script, overspent)


def test_a_seeded_run_repeats():
    claim = {"schema": SMALL, "epsilon": 1, "samples": 600, "low_bits": False, **SURE}
    passed = privlearn.audit(adults, **claim)
    assert passed.verdict == "no-violation-found"
    again = privlearn.audit(adults, **claim)
    assert dataclasses.replace(again, seconds=passed.seconds) == passed


def untraced(table, epsilon, rng):
    return int((table["age"].to_numpy() >= 18).sum()) + rng.gamma(1) - rng.gamma(1)


@pytest.mark.parametrize(
    ("target", "epsilon", "reason"),
    [(lambda table, epsilon: None, 1, "nothing to read"), (untraced, 30, "too few")],
)
def test_a_blind_run_is_no_pass(target, epsilon, reason):
    with pytest.raises(AssertionError, match=f"(?s)Inconclusive.*{reason}"):
        assert_no_violation(target, schema=SMALL, epsilon=epsilon, samples=200)


ODD = {
    "format_version": 1,
    "columns": {
        "pet": {"categories": ["cat", "dog"], "missing": "unknown", "other": "other"},
        "code": 3,
        "smoker": "yes/no",
        "share": {"bins": [0, 0.5, 1]},
        "income": {"bins": [None, 0, 1000, None], "missing": "unknown"},
        "age": {"bins": [0, 18, 100]},
        "name": "ignore",
    },
    "impossible": [{"age": "0-17", "smoker": "yes"}],
}


@pytest.mark.parametrize("adjacency", ["replace", "add-remove"])
@pytest.mark.parametrize("rows", [None, 1, 7])
def test_tables_are_neighbours_that_the_schema_allows(adjacency, rows):
    pairs = pairs_of(ODD, adjacency, rows)
    rules = [rule for rule in load_schema(ODD).columns.values() if rule]
    for first, second in (pair.tables for pair in pairs):
        assert rows in (None, len(first))
        lost, gained = Counter(first) - Counter(second), Counter(second) - Counter(first)
        assert (lost.total(), gained.total()) == (adjacency == "replace", 1)
    met = {row for pair in pairs for table in pair.tables for row in table}
    for row in met:
        assert None not in map(lambda r, x: r.code("" if x is None else str(x)), rules, row)
        assert not (row[2] and row[5] < 18)
    pets, codes, _, shares, incomes, ages = map(set, zip(*met, strict=True))
    assert pets == {"cat", "dog", None, "zzz"}
    assert codes == {0, 1, 2}
    assert (min(shares), max(shares), min(ages), max(ages)) == (0, 0.999, 0, 99.375)
    assert None in incomes
    assert min(incomes - {None}) < -(10**6) < 10**6 < max(incomes - {None})


@dataclasses.dataclass
class Model:
    weights: object


FRAME = pd.DataFrame({"pet": ["cat", "newt", None, "cat"], "age": [3, 99, 40.5, math.nan]})
OUTPUTS = [
    FRAME,
    FRAME.astype({"pet": "category"}).set_index("age"),
    FRAME.to_numpy(),
    FRAME.to_dict("records"),
    FRAME.to_dict("list"),
    FRAME.to_csv(),
    FRAME.to_json(),
    FRAME["pet"].value_counts(),
    pd.cut(FRAME["age"], 2).value_counts(),
    pd.crosstab(FRAME["pet"], pd.cut(FRAME["age"], 2)),
    pd.DataFrame({"pet": ["cat", "dog"], "count": [1.5, 2]}),
    (np.arange(12).reshape(2, 2, 3), {"a'{0}\n@": {0.5: None, (1, "x"): b"n=3"}}, {"cat", 2}),
    Model([math.inf, 2**70 + 1, True, "1 of 9"]),
    KeyError("newt"),
]


@pytest.mark.parametrize("output", OUTPUTS, ids=lambda output: type(output).__name__)
def test_the_code_of_each_quantity_gives_the_value_that_was_read(output):
    sought = [(("pet", "newt"), ("age", 99)), (("pet", "newt"), ("age", (18, math.inf)))]
    found = Reading(output, sought).quantities
    assert len(found) > 2
    scope = {**vars(parts), **vars(probes), "json": json, "np": np, "inf": math.inf, "out": output}
    for key, value in found.items():
        quantity = descriptions.quantity(key)
        assert eval(quantity.code, scope) == pytest.approx(value, nan_ok=True), key


def test_every_number_of_a_nest_is_read():
    series = pd.Series([5, 6], ["a", "b"])
    nest = {"a": np.array([1, 2]), "b": [np.array([3]), {"c": 4}, series], "d": "sum: 7"}
    found = Reading((nest, pd.DataFrame({"n": [8]}), Model(9)), [(("pet", "cat"),)]).quantities
    assert {value for key, value in found.items() if key[0] == "value"} == set(range(1, 10))


def command(cli, source, *more):
    Path("glue.py").write_text(source)
    return cli("audit", "glue.py:f", "--schema", "schema.json", "--epsilon", 1, "--seed", 0, *more)


UNRULY = """
import os, sys, warnings
import numpy as np
print("loaded")
own = np.random.default_rng(0)

def f(table, epsilon, delta):
    assert delta == 0.001 and "privlearn" not in sys.modules
    print("chatter"), os.write(1, b"chatter"), os.write(2, b"chatter")
    warnings.warn("careful")
    reader, writer = os.pipe()
    if not os.fork():
        os.write(writer, bytes([own.integers(2)]))
        os._exit(0)
    coins = os.read(reader, 1)[0], np.random.randint(2)
    os.close(reader), os.close(writer), os.wait()
    np.random.seed(0)
    truth = int(table["age"].iat[-1] > 17)
    table["age"] = 0
    return [truth ^ coin for coin in coins]
"""


def test_an_unruly_target_spoils_neither_the_count_nor_the_screen(cli):
    run = command(cli, UNRULY, "--samples", 300, "--delta", 0.001, "--python", sys.executable)
    # Were either coin to repeat, the output would give the row away. As it is, there is no power.
    assert run.out.startswith("Inconclusive")
    assert "chatter" not in run.out + run.err
    assert run.out.count("careful") == 1


def test_reports_keep_labels_as_text_and_the_script_stands_alone(cli):
    label = "<script>\x1b[2J'\"{0}"
    Path("schema.json").write_text(json.dumps({"p<b>": ["cat", label]}))
    files = [
        "--json",
        "r.json",
        "--html",
        "r.html",
        "--junit",
        "r.xml",
        "--script",
        "s.py",
        "--samples",
        "500",
    ]
    run = command(cli, "def f(table, epsilon):\n    return table.drop_duplicates()\n", *files)
    assert run.status == 1
    assert "\x1b" not in run.out + run.err
    assert "<script>" not in (page := Path("r.html").read_text())
    assert "&lt;script&gt;" in page
    assert ElementTree.parse("r.xml").find("*/*/failure") is not None
    report = json.loads(Path("r.json").read_text())
    assert (report["verdict"], report["adjacency"]) == ("violated", "replace")
    assert {"p<b>": label} in report["pair"][0] + report["pair"][1]
    Path("glue.py").unlink()
    shown = subprocess.run([sys.executable, "s.py"], capture_output=True, text=True, check=True)
    assert shown.stdout.endswith("Violated.\n")


@pytest.mark.parametrize(
    ("source", "more", "message"),
    [
        ("def f(table): pass", [], "name(table, epsilon)"),
        ("def f(table, epsilon): return table[table['pet'].iat[-1]]", [], "raised on every table"),
        ("import absent", [], "--python"),
        ("import os\ndef f(table, epsilon): os._exit(3)", [], "status 3"),
        ("import time\ndef f(table, epsilon): time.sleep(99)", ["--timeout", 1], "seems to hang"),
        ("", ["--python", "absent"], "no interpreter"),
        ("", ["--python", "bare"], "pip install pandas"),
        ("", ["--pairs", "[[0, 1]]"], "either a schema"),
        ("", ["--adjacency", "swap"], "replace or add-remove"),
        ("", ["--workers", 2], "pairs alone"),
        ("", ["--json", "schema.json"], "an input"),
    ],
)
def test_bad_input_gets_its_cause_and_remedy(cli, source, more, message):
    if "bare" in more:
        venv.create("bare", symlinks=True)
    run = command(cli, source, "--samples", 500, *more)
    assert run.status == 2
    assert message in run.err
    assert "Traceback" not in run.err


def test_a_real_library_is_refuted_from_the_schema_alone():
    pytest.importorskip("diffprivlib")
    examples = ROOT / "examples" / "libraries"
    target = runpy.run_path(str(examples / "diffprivlib" / "glue.py"))["histogram_from_data"]
    claim = {"schema": examples / "schema.json", "epsilon": 1, "adjacency": "add-remove"}
    result = privlearn.audit(target, samples=1000, **claim, **SURE)
    assert result.violated
    assert "PrivacyLeakWarning" in str(result)

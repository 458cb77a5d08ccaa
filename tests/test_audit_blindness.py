"""An audit that could not see is no pass, and a leak in the last bits hides no other.

Each test goes through `privlearn.audit` or the command, with pairs and with a schema. They are
seeded, and at a false-alarm rate of one in a million unless stated.
"""

import array
import collections
import dataclasses
import datetime
import functools
import hashlib
import io
import json
import shlex
import subprocess
import sys
import types
import uuid
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import privlearn

SCHEMA = {"smoker": "yes/no"}
SURE = {"seed": 0, "confidence": "0.999999"}
both_ways = pytest.mark.parametrize("way", ["pairs", "schema"])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audit(way, release, effort=1, **options):
    """Audit `release(count, epsilon, rng)` against a claim of 1, where the count moves by 1."""
    if way == "pairs":

        def mechanism(count, n, rng):
            return [release(count, 1, rng) for _ in range(n)]

        options = SURE | {"samples": int(3000 * effort), "workers": 0} | options
        return privlearn.audit(mechanism, [(0, 1)], 1, **options)

    def target(table, epsilon, rng):
        return release(int(table["smoker"].to_numpy().sum()), epsilon, rng)

    options = SURE | {"samples": int(600 * effort), "rows": 1} | options
    return privlearn.audit(target, schema=SCHEMA, epsilon=1, **options)


def geometric(count, epsilon, rng):
    chance = -np.expm1(-epsilon)
    return count + int(rng.geometric(chance) - rng.geometric(chance))


def laplace(count, epsilon, rng):
    return count + rng.laplace(scale=1 / epsilon)


def beside_a_sound_count(part):
    return lambda count, epsilon, rng: [geometric(count, epsilon, rng), part(count)]


def saved(count, name="out.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(str(count))
    return name


def closed(count):
    with Path(saved(count)).open() as handle:
        return handle


def of_a_local_class(count):
    class Model:
        def __init__(self):
            self.version = 1

        def predict(self):
            return count

    return Model()


class Blank:
    pass


UNREADABLE = {
    "path": lambda count: Path(saved(count)),
    "file name": saved,
    "bare file name": lambda count: saved(count, "out"),
    "file name as bytes": lambda count: saved(count).encode(),
    "file name as a key": lambda count: {saved(count): True},
    "file name in a sentence": lambda count: f"Wrote {saved(count)}.",
    "file name in a frame": lambda count: pd.DataFrame({"file": [saved(count)]}),
    "folder": lambda count: saved(count, "results/out.csv").partition("/")[0],
    "handle": closed,
    "generator": lambda count: (count for _ in range(1)),
    "closure": lambda count: lambda: count,
    "method": lambda count: [count].copy,
    "partial": lambda count: functools.partial(lambda: count),
    "factory": lambda count: collections.defaultdict(lambda: count),
    "local class": of_a_local_class,
    "state in C": lambda count: hashlib.md5(bytes([count])),
    "no state": lambda count: Blank(),
    "random generator": np.random.default_rng,
    "mask": lambda count: np.ma.masked_array([count], mask=True),
    "token": lambda count: f"x{uuid.uuid4().hex}{count}",
}


@both_ways
@pytest.mark.parametrize("name", UNREADABLE)
def test_a_part_that_is_not_read_is_named_and_forbids_a_pass(way, name):
    result = audit(way, beside_a_sound_count(UNREADABLE[name]), 1 if name == "token" else 0.4)
    assert result.verdict == "inconclusive"
    assert all("[1]" in part or "[2]" in part or "[-1]" in part for part in result.unread)
    assert result.unread[0] in str(result)


class Slotted:
    __slots__ = ("__hidden", "unset")

    def __init__(self, count):
        self.__hidden = count

    def __repr__(self):
        return "Slotted()"


class Listed:
    def __init__(self, count):
        self._count, self.me = count, self

    def tolist(self):
        return [0]

    def __getstate__(self):
        return {}


class Dict(dict):
    pass


class Float(float):
    pass


class Array(np.ndarray):
    pass


@dataclasses.dataclass
class Record:
    version: int = 1


def tagged(value, count):
    value._true_count = count
    return value


def with_attrs(value, count):
    value.attrs["count"] = count
    return value


def in_the_middle(filler, count, length=150):
    return [*[filler(0)] * length, filler(count), *[filler(0)] * length]


READABLE = {
    "slots": Slotted,
    "attribute beside a conversion": Listed,
    "attribute of a dict": lambda count: tagged(Dict(a=1), count),
    "attribute of a float": lambda count: tagged(Float(1), count),
    "attribute of an array": lambda count: tagged(np.zeros(1).view(Array), count),
    "attribute that is no field": lambda count: tagged(Record(), count),
    "namespace": lambda count: types.SimpleNamespace(count=count),
    "attrs of a series": lambda count: with_attrs(pd.Series([1]), count),
    "name of a series": lambda count: pd.Series([1], name=count),
    "index of a series": lambda count: pd.Series([1], index=range(count, count + 1)),
    "column of a frame": lambda count: pd.DataFrame({"ab"[count]: [1]}),
    "unused category": lambda count: pd.Series(pd.Categorical(["a"], ["a", "bc"[count]])),
    "field of an array": lambda count: np.zeros(1, [("ab"[count], int)]),
    "name of an index": lambda count: pd.Index([1], name=count),
    "buffer": lambda count: io.StringIO(str(count)),
    "deque": lambda count: collections.deque([count]),
    "typed array": lambda count: array.array("i", [count]),
    "view": lambda count: {"a": count}.values(),
    "date": lambda count: datetime.date(2020, 1, 1 + count),
    "complex": lambda count: complex(0, count),
    "deep": lambda count: functools.reduce(lambda inner, _: [inner], range(20), count),
    "among lists": lambda count: in_the_middle(lambda x: {"cell": [x]}, count, 40),
    "among long text": lambda count: " ".join(in_the_middle("*!".__getitem__, count)),
}


@both_ways
@pytest.mark.parametrize("name", READABLE)
def test_a_leak_is_found_wherever_an_output_keeps_it(way, name):
    result = audit(way, beside_a_sound_count(READABLE[name]), 0.4)
    assert result.violated and not result.unread, result
    assert result.epsilon_lower_bound > 1


@both_ways
def test_the_same_parts_pass_when_they_hold_no_secret(way):
    Path("north").mkdir()  # A label may also be the name of an older folder.
    subprocess.run(["touch", "-t", "200001010000", "north"], check=True)
    names = [name for name in READABLE if not name.startswith("among")]
    parts = ["north", float, np.dtype(int), *(READABLE[name](0) for name in names)]
    result = audit(way, beside_a_sound_count(lambda _: parts))
    assert result.verdict == "no-violation-found", str(result)


@pytest.mark.parametrize(
    "part",
    [
        lambda count: [0] * 25_000 + [[count], 0],
        lambda count: "a" * 150_000 + "bc"[count],
        lambda count: functools.reduce(lambda inner, _: [inner], range(100), count),
    ],
    ids=["long", "long text", "deep"],
)
def test_an_output_that_is_cut_is_no_pass(part):
    result = audit("schema", beside_a_sound_count(part), 1 / 6)
    assert result.verdict != "no-violation-found" and result.unread


@pytest.mark.parametrize("dress", [np.asarray, lambda cells: pd.DataFrame({"count": cells})])
def test_one_exact_cell_among_thousands_of_noisy_ones_is_found(dress):
    def release(count, epsilon, rng):
        cells = rng.integers(100, size=7000)
        cells[6500] = count
        return dress(cells)

    assert audit("schema", release).violated


@pytest.mark.parametrize(
    "mechanism",
    [
        lambda x, n: pd.DataFrame({"ab"[x]: np.zeros(n)}),
        lambda x, n: pd.Series(np.zeros(n), index=[x] * n),
        lambda x, n: [pd.Series([0], index=["ab"[x]])] * n,
    ],
    ids=["column", "index", "list of series"],
)
def test_the_labels_of_a_batch_of_outputs_are_read(mechanism):
    assert privlearn.audit(mechanism, [(0, 1)], 1, samples=1000, workers=0, **SURE).violated


@both_ways
def test_a_leak_beside_an_unread_part_is_still_a_violation(way):
    result = audit(way, lambda count, epsilon, rng: [count, lambda: count])
    assert result.violated and result.unread


@both_ways
@pytest.mark.parametrize("output", [None, 0, "done", [], {"rows": 3}])
def test_an_output_that_never_varies_is_no_pass(way, output):
    result = audit(way, lambda count, epsilon, rng: output)
    assert result.verdict == "inconclusive" and "never varied" in str(result)


def test_a_run_with_no_power_is_no_pass():
    result = audit("schema", lambda count, epsilon, rng: int(rng.integers(9)))
    assert (result.verdict, result.power) == ("inconclusive", None)
    few = privlearn.audit(lambda x, n: [x] * n, [(0, 1)], 20, samples=1000, workers=0, **SURE)
    assert (few.verdict, few.trace[0].status) == ("inconclusive", "diverged")


@both_ways
@pytest.mark.parametrize(
    "dress", [lambda z: z, lambda z: {"n": [z / 8]}, lambda z: f"count: {z}"], ids=range(3)
)
def test_floating_point_noise_is_refuted_in_its_last_bits_alone(way, dress):
    def release(count, epsilon, rng):
        return dress(laplace(count, epsilon, rng))

    result = audit(way, release, 4)
    assert result.violated and result.last_bits_only
    assert "last bits" in str(result).splitlines()[0]
    assert audit(way, release, low_bits=False).verdict == "no-violation-found"


@both_ways
@pytest.mark.parametrize(
    "release",
    [
        lambda count, epsilon, rng: laplace(count, 3 * epsilon, rng),
        lambda count, epsilon, rng: [laplace(count, epsilon, rng), count * rng.integers(2)],
    ],
    ids=["overspent", "exact"],
)
def test_a_gross_fault_is_reported_before_a_leak_in_the_last_bits(way, release):
    result = audit(way, release, 5)
    assert result.violated and not result.last_bits_only
    assert "bit" not in result.description and "binary" not in result.description


@both_ways
def test_two_looks_keep_the_false_alarm_rate(way):
    """The loss is exactly ε, and both looks are made. This fails by chance once in a thousand."""

    def release(count, epsilon, rng):
        return geometric(count, epsilon, rng) / 3

    results = [audit(way, release, 0.7, seed=seed, confidence=0.8) for seed in range(20)]
    assert sum(result.violated for result in results) <= stats.binom.isf(1e-3, 20, 0.2)
    assert sum(result.verdict == "no-violation-found" for result in results) >= 10


GLUE = """
import types
import numpy as np

def saves(given, second):
    with open("out.csv", "w") as file:
        print(given, file=file)
    return "out.csv" if hasattr(given, "columns") else ["out.csv"] * second

def floats(given, second):
    if hasattr(given, "columns"):
        return given["smoker"].sum() + np.random.laplace(scale=1 / second)
    return given + np.random.laplace(size=second)

def model(table, epsilon):
    return types.SimpleNamespace(total=complex(0, table["smoker"].sum()))
"""


def command(cli, way, name, *more):
    Path("glue.py").write_text(GLUE)
    Path("schema.json").write_text(json.dumps(SCHEMA))
    given = {
        "pairs": ["--pairs", "[[0, 1]]", "--samples", 20_000, "--workers", 1],
        "schema": ["--schema", "schema.json", "--samples", 4000 if name == "floats" else 1500],
    }[way]
    claim = ["--epsilon", 1, "--seed", 0, "--confidence", "0.999999", "--json", "r.json"]
    run = cli("audit", f"glue.py:{name}", *given, *claim, *more)
    return run, json.loads(Path("r.json").read_text())


@both_ways
def test_the_command_does_not_pass_a_file_name(cli, way):
    run, report = command(cli, way, "saves", "--junit", "r.xml")
    assert (run.status, report["verdict"]) == (2, "inconclusive")
    assert "the name of a file" in run.out and "the name of a file" in report["unread"][0]
    assert "<error" in Path("r.xml").read_text()


@both_ways
def test_the_command_looks_at_the_last_bits_unless_told_not_to(cli, way):
    assert command(cli, way, "floats", "--no-low-bits")[0].status == 0
    run, report = command(cli, way, "floats")
    assert run.status == 1 and report["last_bits_only"]
    if way == "pairs":
        assert cli(*shlex.split(report["replay"])[1:]).status == 1
        Path("old.json").write_text(json.dumps(report | {"format_version": 1}))
        recount = ["--pairs", "old.json", "--event", "old.json", "--samples", 20_000, "--seed", 0]
        assert cli("audit", "glue.py:floats", *recount, "--epsilon", 1).status == 1


@pytest.mark.parametrize("name", ["floats", "model"])
def test_the_script_shows_a_leak_in_the_last_bits_or_inside_an_object(cli, name):
    command(cli, "schema", name, "--script", "s.py")
    shown = subprocess.run([sys.executable, "s.py"], capture_output=True, text=True, check=True)
    assert shown.stdout.endswith("Violated.\n")

import csv
import io
import json
import os
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import privlearn
from impl.queries.domain import Attribute, Domain
from impl.queries.language import Language, Literal
from impl.releases import document, output

FIXTURES = Path(__file__).parent / "fixtures" / "releases"
STORED = sorted(FIXTURES.glob("*.json"))
ODD_NAMES = ["salt & pepper", 'say "hi"', "=1+1", "!not", "âge", "a,b", "<b>", "x=y", "@me", "#1"]


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    smoker, age = rng.random(4000) < 0.3, rng.integers(18, 60, 4000)
    frame = pandas.DataFrame(
        {"smoker": smoker, "insured": rng.random(4000) < 0.9 - smoker / 2, "age": age}
    ).assign(sex=rng.choice(["F", "M"], 4000))
    columns = {"smoker": "yes/no", "insured": "yes/no", "sex": ["F", "M"]}
    schema = {"format_version": 1, "columns": columns | {"age": {"bins": [0, 30, 40, None]}}}
    options = {"way": 2, "epsilon": 1000, "seed": 0, "method": "independent"}
    return frame, privlearn.release(frame, schema=schema, **options)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_release_opens_whole_and_gives_its_answers(path, cli):
    """These files are never written again: every later version must open them."""
    assert cli("query", path, "--all").out == path.with_suffix(".csv").read_text("utf-8")
    content, again = json.loads(path.read_text()), json.loads(privlearn.Release.load(path).dumps())
    assert all(
        again[key] == content[key] for key in content.keys() - {"format_version", "checksum"}
    )
    assert (again["format_version"] == 3) is (content["format_version"] == 3)


def test_every_kind_of_synopsis_hypothesis_and_class_is_stored():
    text = "".join(path.read_text() for path in STORED)
    kinds = "listed mixture thresholds polynomial-threshold parity-threshold mixture-threshold "
    kinds += "monotone-conjunctions general-conjunctions parities circuit own drawn-rows"
    assert all(f'"kind":"{kind}"' in text for kind in kinds.split())


def edited(name, change):
    content = json.loads((FIXTURES / f"{name}.json").read_text())
    change(content)
    return json.dumps(content | {"checksum": document.checksum(content)})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: STORED[0].read_text()[:-40], "cut off"),
        (lambda: "", "cut off"),
        (lambda: "[]", "not a release file"),
        (lambda: "[" * 10**5, "nested deeper"),
        (lambda: STORED[0].read_text().replace('"seeded":true', '"seeded":false'), "checksum"),
        (lambda: edited("listed", lambda c: c.update(format_version=4)), "newer"),
        (lambda: edited("listed", lambda c: c["synopsis"]["data"]["numerators"].pop()), "damaged"),
        (lambda: edited("listed", lambda c: c["synopsis"].update(kind="new")), "Upgrade"),
        (lambda: edited("listed", lambda c: c["certificate"].update(alpha=0.1)), "exact number"),
        (lambda: edited("mixture", lambda c: c["synopsis"]["data"]["chances"][0].pop()), "needs"),
        (lambda: edited("chosen-rows", lambda c: c["synopsis"]["data"]["columns"].pop()), "each"),
        (lambda: edited("chosen-rows", lambda c: c.update(way=c["way"] - 1)), "longest marginal"),
        (lambda: edited("listed", lambda c: c.update(plan="theorem")), "only a promise"),
        (lambda: edited("assumed", lambda c: c["promise"]["assumes"].pop("constants")), "valid"),
        (lambda: edited("mixture", lambda c: c["synopsis"]["data"]["weights"].pop()), "damaged"),
        (
            lambda: edited("ptf", lambda c: c["synopsis"]["data"]["rounds"][0]["levels"].pop()),
            "damaged",
        ),
        (lambda: edited("ptf", lambda c: c["synopsis"]["data"]["rounds"].clear()), "no middle"),
    ],
)
def test_a_damaged_file_gets_a_clear_error(text, cause, cli, tmp_path):
    (tmp_path / "r.json").write_text(text())
    run = cli("query", tmp_path / "r.json", "--all")
    assert run.status == 2 and cause in run.err and "Traceback" not in run.err and not run.out


def test_a_failed_write_keeps_the_old_file_and_rescues_the_new_one(people, tmp_path, monkeypatch):
    target, publish = tmp_path / "r.json", output._publish
    target.write_text("old")

    def fail_once(draft, destination, force):
        if destination == target:
            raise OSError(28, os.strerror(28))
        publish(draft, destination, force)

    monkeypatch.setattr(output, "_publish", fail_once)
    with pytest.raises(privlearn.InputError, match="do not run the release again"):
        people[1].save(target, force=True)
    [rescued] = set(tmp_path.iterdir()) - {target}
    assert target.read_text() == "old" and rescued.read_text() == people[1].dumps()


def test_queries_as_people_write_them(people):
    frame, release = people
    expected = {
        "smoker & !insured": frame.smoker & ~frame.insured,
        " smoker&insured ": frame.smoker & frame.insured,
        "!smoker & !insured": ~frame.smoker & ~frame.insured,
        "sex=F & age=30-39": (frame.sex == "F") & frame.age.between(30, 39),
        "!age=40+": frame.age < 40,
    }
    for query, rows in expected.items():
        assert release.answer(query) == pytest.approx(rows.mean(), abs=1e-3), query
    table = release.table(["sex", "smoker"]).to_pandas()
    shares = frame.groupby(["sex", "smoker"]).size() / len(frame)
    assert table.estimate.tolist() == pytest.approx(shares.tolist(), abs=1e-3)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("smokr", "smoker"),
        ("smoker | insured", "There is no OR"),
        ("smoker and insured", "Join conditions with '&'"),
        ("age=30-93", "30-39"),
        ("sex=F & sex=M", "two conditions"),
        ("smoker & insured & sex=F", "at most 2"),
    ],
)
def test_a_mistyped_query_gets_the_cause(people, query, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        people[1].answer(query)


def test_any_name_works_and_stays_text_in_a_spreadsheet(cli, tmp_path):
    frame = pandas.DataFrame(np.tri(10, dtype=int), columns=ODD_NAMES)
    release, path = (
        privlearn.release(frame, way=2, epsilon=1000, method="adaptive"),
        tmp_path / "r.json",
    )
    release.save(path)
    listed = cli("query", path, "--all").out
    (tmp_path / "q.csv").write_text(listed, "utf-8")
    assert cli("query", path, "--file", tmp_path / "q.csv").out == listed
    table, sample = (cli("query", path, *o).out for o in (["--table", "=1+1"], ["--sample", 3]))
    cells = [cell for row in csv.reader(io.StringIO(listed + table + sample)) for cell in row]
    assert len(cells) > 150 and not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)


@given(
    st.lists(st.text(' &!="\\a;é\n', min_size=1), min_size=2, max_size=4, unique=True), st.data()
)
def test_every_written_query_reads_back(names, data):
    language = Language(Domain((Attribute(names[0], tuple(names)), *map(Attribute, names[1:]))))
    chosen = data.draw(st.integers(0, len(names) - 1)), len(names)
    literals = tuple(Literal(indicator, data.draw(st.booleans())) for indicator in chosen)
    assert language.parse(language.write(literals)) == literals


def test_a_mixture_is_consistent_and_its_rows_follow_its_answers():
    release = privlearn.Release.load(FIXTURES / "mixture.json")
    rows = pandas.DataFrame(release.sample(20_000, seed=0))
    share = ((rows.a == 1) & (rows.colour == "red")).mean()
    # The tolerance is over five standard errors: a false alarm once in a million.
    assert share == pytest.approx(release.answer("a & colour=red"), abs=0.018)
    assert release.table(["a", "colour"]).to_pandas().estimate.sum() == pytest.approx(1)
